//! Texture coordinates. Like normals, they are asked of a face's surface when a file needs them.

use std::sync::Arc;

use rayon::prelude::*;

use super::Mesh;
use super::surgery::Stars;
use crate::space::{Affine, Vec2, Vec3};

/// How far into a triangle to step to tell which side of a seam it is on.
const INSIDE: f64 = 0.02;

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
    let shared = |(vertex, point): (usize, &Vec3)| {
        let face = mesh.triangles[*stars.of(vertex as u32).first()? as usize].face;
        let (mapping, back) = charts[face as usize].as_ref()?;
        let found = mapping.coordinates(&back.point(point), &back.point(point))?;
        (!mapping.may_be_seam(&found)).then_some((face, found))
    };
    let shared: Vec<Option<(u32, Vec2)>> = mesh.points.par_iter().enumerate().map(shared).collect();
    let of_triangle = |triangle: &super::Triangle| {
        let own = |corner: u32| {
            let ((mapping, back), point) =
                (charts[triangle.face as usize].as_ref()?, mesh.points[corner as usize]);
            let near = point.lerp(&(mesh.corners(triangle).iter().sum::<Vec3>() / 3.0), INSIDE);
            mapping.coordinates(&back.point(&point), &back.point(&near))
        };
        triangle.corners.map(|corner| {
            let known =
                shared[corner as usize].filter(|(face, _)| *face == triangle.face).map(|(_, found)| found);
            // Rounding gives one value to the triangles that each ask for themselves.
            known.or_else(|| own(corner)).unwrap_or_default().map(|c| (c * 1e6).round() / 1e6 + 0.0)
        })
    };
    Some(mesh.triangles.par_iter().map(of_triangle).collect())
}
