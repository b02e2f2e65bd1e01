//! Texture (UV) coordinates. Like normals, they are asked of a face's surface when a file needs them.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Mesh, Stars, Triangle};
use crate::space::{Affine, Vec2, Vec3};

/// How far into a triangle to step to tell which side of a seam it is on.
const INSIDE: f64 = 0.02;
/// Coordinates are rounded to one part in this many, so that triangles which each ask for themselves agree.
const RESOLUTION: f64 = 1e6;

/// A surface that knows the coordinates of points on or near it.
pub trait Mapping: Send + Sync {
    /// Where a point has several, `near` is on the side that is meant.
    fn coordinates(&self, point: &Vec3, near: &Vec3) -> Option<Vec2>;

    /// Whether the point with these coordinates may have others too.
    fn may_be_seam(&self, coordinates: &Vec2) -> bool;
}

#[derive(Clone)]
pub struct Chart {
    pub(super) mapping: Arc<dyn Mapping>,
    /// From the surface's space to the mesh's.
    pub(super) placement: Affine,
}

impl Chart {
    pub fn new(mapping: Arc<dyn Mapping>) -> Chart {
        Chart { mapping, placement: Affine::IDENTITY }
    }
}

impl std::fmt::Debug for Chart {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("Chart")
    }
}

/// Coordinates for each corner of each triangle, if any face has them. Other faces get zeros.
pub fn corner_coordinates(mesh: &Mesh) -> Option<Vec<[Vec2; 3]>> {
    let charts: Vec<Option<(&dyn Mapping, Affine)>> = (mesh.faces.iter())
        .map(|face| face.chart.as_ref().and_then(|chart| Some((&*chart.mapping, chart.placement.inverse()?))))
        .collect();
    if mesh.triangles.iter().all(|triangle| charts[triangle.face as usize].is_none()) {
        return None;
    }
    let stars = Stars::new(mesh);
    // Most vertices lie inside one face, so one answer serves all their triangles.
    let at_vertex = |(vertex, point): (usize, &Vec3)| {
        let face = mesh.triangle(*stars.of(vertex as u32).first()?).face;
        let (mapping, to_surface) = charts[face as usize].as_ref()?;
        let local = to_surface.point(point);
        let coordinates = mapping.coordinates(&local, &local).filter(|found| !mapping.may_be_seam(found))?;
        Some((face, coordinates))
    };
    let at_vertices: Vec<Option<(u32, Vec2)>> = mesh.points.par_iter().enumerate().map(at_vertex).collect();
    let at_corner = |triangle: &Triangle, corner: u32| match at_vertices[corner as usize] {
        Some((face, coordinates)) if face == triangle.face => Some(coordinates),
        _ => {
            let (mapping, to_surface) = charts[triangle.face as usize].as_ref()?;
            let point = mesh.point(corner);
            let near = point.lerp(&mesh.centroid(triangle), INSIDE);
            mapping.coordinates(&to_surface.point(&point), &to_surface.point(&near))
        }
    };
    let rounded = |coordinates: Vec2| coordinates.map(|c| (c * RESOLUTION).round() / RESOLUTION + 0.0);
    let of_triangle = |triangle: &Triangle| {
        triangle.corners.map(|corner| rounded(at_corner(triangle, corner).unwrap_or_default()))
    };
    Some(mesh.triangles.par_iter().map(of_triangle).collect())
}
