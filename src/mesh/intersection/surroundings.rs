//! The triangles near a few others, in a bounding volume hierarchy that leaves out the rest of a large mesh.

use rayon::prelude::*;

use crate::mesh::{Mesh, Triangle};
use crate::space::{Bounds, Bvh, parallel};

const RUN: usize = 16;

pub struct Surroundings {
    pub bvh: Bvh,
}

impl Surroundings {
    /// It stays true of these triangles while no vertex moves more than `margin`.
    pub fn of(mesh: &Mesh, triangles: &[u32], margin: f64) -> Surroundings {
        let bounds = |triangle: &Triangle| Bounds::of(mesh.corners(triangle)).grown(margin);
        let boxed = |index: &u32| (bounds(mesh.triangle(*index)), *index);
        let zone = Bvh::in_parallel(triangles.iter().map(boxed));
        let near = parallel::batches(mesh.triangles.len(), &|range| {
            let mut near = Vec::new();
            // Triangles that follow each other lie near each other, so most runs are ruled out at once.
            for (run, first) in mesh.triangles[range.clone()].chunks(RUN).zip(range.step_by(RUN)) {
                if zone
                    .meets(&Bounds::of(run.iter().flat_map(|triangle| mesh.corners(triangle))).grown(margin))
                {
                    let is_near = |(triangle, _): &(&Triangle, u32)| {
                        !triangle.repeats_a_corner() && zone.meets(&bounds(triangle))
                    };
                    near.extend(run.iter().zip(first as u32..).filter(is_near).map(|(_, index)| index));
                }
            }
            near
        });
        Surroundings { bvh: Bvh::in_parallel(near.iter().flatten().map(boxed)) }
    }

    /// The pairs that meet, by the exact test, and have one of these triangles, which must be in ascending order.
    pub fn meeting_pairs(&self, mesh: &Mesh, triangles: &[u32]) -> Vec<[u32; 2]> {
        let partners = |index: &u32| {
            let triangle = mesh.triangle(*index);
            let mut found = Vec::new();
            self.bvh.meeting(&Bounds::of(mesh.corners(triangle)), |other| {
                let other = other as u32;
                let is_new = other > *index || triangles.binary_search(&other).is_err();
                if is_new
                    && !mesh.triangle(other).repeats_a_corner()
                    && mesh.triangles_meet(triangle, mesh.triangle(other))
                {
                    found.push([*index, other]);
                }
            });
            found.sort_unstable();
            found
        };
        triangles.par_iter().flat_map_iter(partners).collect()
    }
}
