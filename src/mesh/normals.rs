//! Vertex normals for shading: smooth within a face, split where it has a sharp edge.
//!
//! They are asked of the true surface when a file needs them, so booleans carry nothing per vertex.

use rayon::prelude::*;

use super::{Curved, Mesh, Stars, Triangle};
use crate::space::{Affine, Vec3, direction};

#[derive(Clone, Debug, Default)]
pub enum Shading {
    #[default]
    Flat,
    /// No true surface is known: triangles that meet at a shallow angle are taken to be smooth.
    ByAngle,
    Curved(Curved),
}

/// The cosine of the largest angle between facets that [`Shading::ByAngle`] smooths: 31 degrees,
/// just over the step of the coarsest circle.
pub const SMOOTH_FACETS: f64 = 0.857;
/// The cosine of 2 degrees. True normals either side of a vertex that differ by more mark a crease.
const SAME_NORMAL: f64 = 0.9994;
/// How far into a triangle to step to leave a crease at its corner.
const INSIDE: f64 = 0.02;

impl Mesh {
    /// The unit normal of each triangle, with `fallback` for a degenerate one.
    pub(super) fn facet_normals(&self, fallback: Vec3) -> Vec<Vec3> {
        self.triangles
            .iter()
            .map(|triangle| direction(self.area_vector(triangle)).unwrap_or(fallback))
            .collect()
    }
}

/// A unit normal for each corner of each triangle.
pub fn corner_normals(mesh: &Mesh) -> Vec<[Vec3; 3]> {
    let stars = Stars::new(mesh);
    let facets = mesh.facet_normals(Vec3::z());
    let surfaces: Vec<Option<(&Curved, Affine)>> = (mesh.faces.iter())
        .map(|face| match &face.shading {
            Shading::Curved(curved) => Some((curved, curved.placement.inverse()?)),
            _ => None,
        })
        .collect();
    let true_normal = |face: u32, point: &Vec3| {
        let (curved, to_surface) = surfaces[face as usize].as_ref()?;
        curved.normal(to_surface, point)
    };
    // Most vertices lie inside one face, so one answer serves all their triangles.
    let at_vertices: Vec<Option<(u32, Option<Vec3>)>> = (mesh.points.par_iter().enumerate())
        .map(|(vertex, point)| {
            let face = mesh.triangle(*stars.of(vertex as u32).first()?).face;
            Some((face, true_normal(face, point)))
        })
        .collect();
    let averaged = |facet: &Vec3, corner: u32| {
        let alike =
            stars.of(corner).iter().filter(|index| facets[**index as usize].dot(facet) > SMOOTH_FACETS);
        direction(alike.map(|index| mesh.area_vector(mesh.triangle(*index))).sum())
    };
    let on_surface = |triangle: &Triangle, facet: &Vec3, corner: u32| {
        let outward = |normal: Vec3| normal * normal.dot(facet).signum();
        let point = mesh.point(corner);
        let at_vertex = match at_vertices[corner as usize] {
            Some((face, normal)) if face == triangle.face => normal.map(outward),
            _ => true_normal(triangle.face, &point).map(outward),
        };
        if at_vertex.is_some_and(|normal| normal.dot(facet) > SAME_NORMAL) {
            return at_vertex;
        }
        let inside = outward(true_normal(triangle.face, &point.lerp(&mesh.centroid(triangle), INSIDE))?);
        at_vertex.filter(|normal| normal.dot(&inside) > SAME_NORMAL).or(Some(inside))
    };
    let of_triangle = |(triangle, facet): (&Triangle, &Vec3)| {
        triangle.corners.map(|corner| match mesh.faces[triangle.face as usize].shading {
            Shading::Flat => *facet,
            Shading::ByAngle => averaged(facet, corner).unwrap_or(*facet),
            Shading::Curved(_) => on_surface(triangle, facet, corner).unwrap_or(*facet),
        })
    };
    mesh.triangles.par_iter().zip(&facets).map(of_triangle).collect()
}
