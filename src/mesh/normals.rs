//! Normals for shading: smooth within a face, split where it has a sharp edge.
//!
//! They are asked of the true surface when a file needs them, so booleans carry nothing per vertex.

use std::sync::Arc;

use rayon::prelude::*;

use super::surgery::Stars;
use super::{Mesh, Triangle};
use crate::space::{Affine, Vec3, direction};

/// A surface that knows its normal, up to sign, at points on or near it.
pub trait TrueNormal: Send + Sync {
    fn normal(&self, point: &Vec3) -> Option<Vec3>;
}

impl<F: Fn(&Vec3) -> Option<Vec3> + Send + Sync> TrueNormal for F {
    fn normal(&self, point: &Vec3) -> Option<Vec3> {
        self(point)
    }
}

#[derive(Clone, Debug, Default)]
pub enum Shading {
    #[default]
    Flat,
    /// No true surface is known: triangles that meet at a shallow angle are taken to be smooth.
    ByAngle,
    Curved(Curved),
}

#[derive(Clone)]
pub struct Curved {
    pub surface: Arc<dyn TrueNormal>,
    /// From the surface's coordinates to the mesh's.
    pub placement: Affine,
}

impl Curved {
    /// `to_surface` is the inverse of the placement.
    pub(super) fn normal(&self, to_surface: &Affine, point: &Vec3) -> Option<Vec3> {
        direction(to_surface.linear.tr_mul(&self.surface.normal(&to_surface.point(point))?))
    }
}

impl std::fmt::Debug for Curved {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("Curved")
    }
}

/// The cosine of the largest angle between facets that [`Shading::ByAngle`] smooths: 31 degrees,
/// just over the step of the coarsest circle.
const SMOOTH_FACETS: f64 = 0.857;
/// The cosine of 2 degrees. True normals either side of a vertex that differ by more mark a crease.
const SAME_NORMAL: f64 = 0.9994;
/// How far into a triangle to step to leave a crease at its corner.
const INSIDE: f64 = 0.02;

/// A unit normal for each corner of each triangle.
pub fn corner_normals(mesh: &Mesh) -> Vec<[Vec3; 3]> {
    let stars = Stars::new(mesh);
    let facets: Vec<Vec3> =
        mesh.triangles.iter().map(|t| direction(mesh.area_vector(t)).unwrap_or(Vec3::z())).collect();
    let to_surface: Vec<Option<Affine>> = (mesh.faces.iter())
        .map(|face| match &face.shading {
            Shading::Curved(curved) => curved.placement.inverse(),
            _ => None,
        })
        .collect();
    let ask = |face: u32, point: &Vec3| {
        let (Shading::Curved(curved), Some(to_surface)) =
            (&mesh.faces[face as usize].shading, &to_surface[face as usize])
        else {
            return None;
        };
        curved.normal(to_surface, point)
    };
    // Most vertices lie inside one face, so one answer serves all their triangles.
    let at_vertex: Vec<Option<(u32, Option<Vec3>)>> = (mesh.points.par_iter().enumerate())
        .map(|(vertex, point)| {
            let face = mesh.triangles[*stars.of(vertex as u32).first()? as usize].face;
            Some((face, ask(face, point)))
        })
        .collect();
    let at_corner = |triangle: &Triangle, facet: &Vec3, corner: u32| match &mesh.faces[triangle.face as usize]
        .shading
    {
        Shading::Flat => None,
        Shading::ByAngle => {
            let near = stars.of(corner).iter().filter(|t| facets[**t as usize].dot(facet) > SMOOTH_FACETS);
            direction(near.map(|t| mesh.area_vector(&mesh.triangles[*t as usize])).sum())
        }
        Shading::Curved(_) => {
            let outward = |normal: Vec3| normal * normal.dot(facet).signum();
            let point = mesh.points[corner as usize];
            let known = at_vertex[corner as usize].filter(|(face, _)| *face == triangle.face);
            let exact = known.map_or_else(|| ask(triangle.face, &point), |(_, normal)| normal).map(outward);
            if exact.is_some_and(|normal| normal.dot(facet) > SAME_NORMAL) {
                return exact;
            }
            let center = mesh.corners(triangle).iter().sum::<Vec3>() / 3.0;
            let inside = outward(ask(triangle.face, &point.lerp(&center, INSIDE))?);
            exact.filter(|normal| normal.dot(&inside) > SAME_NORMAL).or(Some(inside))
        }
    };
    (mesh.triangles.par_iter().zip(&facets))
        .map(|(triangle, facet)| {
            triangle.corners.map(|corner| at_corner(triangle, facet, corner).unwrap_or(*facet))
        })
        .collect()
}
