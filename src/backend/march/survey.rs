//! Measures how far a mesh is from its field, at each triangle's centre and the middle of its longest side.

use rayon::prelude::*;

use super::atlas::Atlas;
use crate::mesh::{Mesh, Triangle};
use crate::space::{Bounds, Vec3, direction};

/// A distance between mesh and surface, and where it is.
#[derive(Clone, Copy, Debug, Default)]
pub struct Deviation {
    pub distance: f64,
    pub place: Vec3,
}

impl Deviation {
    pub fn or_greater(self, other: Deviation) -> Deviation {
        if other.distance > self.distance { other } else { self }
    }
}

/// Follows one mesh through changes that move no vertex.
pub struct Survey<'a> {
    atlas: &'a Atlas,
    /// Places outside this do not count.
    matters: Bounds,
    cell: f64,
    allowance: f64,
    /// The triangles that were measured last, and what was found.
    known: Vec<([u32; 3], Deviation)>,
}

impl<'a> Survey<'a> {
    pub fn new(atlas: &'a Atlas, matters: Bounds, cell: f64, allowance: f64) -> Self {
        Survey { atlas, matters, cell, allowance, known: Vec::new() }
    }

    /// The deviation of each triangle.
    pub fn measure(&mut self, mesh: &Mesh) -> impl Iterator<Item = &Deviation> + Clone + use<'_> {
        // The known triangles that start at each vertex, as chains.
        let mut latest = vec![u32::MAX; mesh.points.len()];
        let chain = |(([first, ..], _), index): (&([u32; 3], _), u32)| {
            std::mem::replace(&mut latest[*first as usize], index)
        };
        let earlier: Vec<u32> = self.known.iter().zip(0..).map(chain).collect();
        let of = |triangle: &Triangle| {
            let chain = std::iter::successors(Some(latest[triangle.corners[0] as usize]), |at| {
                earlier.get(*at as usize).copied()
            });
            let known =
                chain.filter_map(|at| self.known.get(at as usize)).find(|known| known.0 == triangle.corners);
            known.copied().unwrap_or_else(|| (triangle.corners, self.triangle(mesh, triangle)))
        };
        self.known = mesh.triangles.par_iter().map(of).collect();
        self.known.iter().map(|(_, deviation)| deviation)
    }

    fn triangle(&self, mesh: &Mesh, triangle: &Triangle) -> Deviation {
        let (corners, facet) =
            (mesh.corners(triangle), direction(mesh.area_vector(triangle)).unwrap_or_default());
        let longest = triangle.others(mesh.facing_longest(triangle)).map(|end| mesh.points[end as usize]);
        let at = |place: Vec3| {
            let plane = self.atlas.plane(&place);
            let by_slope = plane.map_or(f64::INFINITY, |plane| (plane.foot - place).norm());
            let mut distance = corners.iter().map(|corner| (corner - place).norm()).fold(by_slope, f64::min);
            // A weak slope overstates the distance, so the surface itself is looked for.
            for along in plane.map(|plane| plane.normal).into_iter().chain([facet]) {
                if distance > self.allowance {
                    let found = self.atlas.project(&place, &along, distance.min(self.cell));
                    distance = found.map_or(distance, |(plane, _)| distance.min((plane.foot - place).norm()));
                }
            }
            Deviation { distance: distance.min(self.cell), place }
        };
        let places = [corners.iter().sum::<Vec3>() / 3.0, (longest[0] + longest[1]) / 2.0];
        let matters = |place: &Vec3| self.matters.clamp(place) == *place;
        places.into_iter().filter(matters).map(at).fold(Deviation::default(), Deviation::or_greater)
    }
}
