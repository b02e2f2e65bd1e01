//! Finds self-intersections: places where a mesh passes through itself, or is folded onto itself.
//!
//! A bounding volume hierarchy pairs up triangles that are near each other, and the narrow phase tests
//! each pair. For a mesh that follows a smooth surface, the broad phase first rules out most triangles.

mod broad_phase;
mod exact;
mod narrow_phase;
mod surroundings;

use rayon::prelude::*;

pub(super) use broad_phase::Apart;
pub(super) use narrow_phase::{Contact, Facet, triangle_intersection};
pub(super) use surroundings::Surroundings;

use super::{Mesh, Triangle};
use crate::space::{Bounds, Bvh, Vec3, parallel};

impl Mesh {
    pub(super) fn bvh(&self, triangles: impl IntoIterator<Item = u32>) -> Bvh {
        let boxed = |index: u32| (Bounds::of(self.corners(self.triangle(index))), index);
        Bvh::in_parallel(triangles.into_iter().map(boxed))
    }

    /// A point where two triangles cross, each reaching more than `depth` to both sides of the other.
    pub fn self_intersection(&self, depth: f64) -> Option<Vec3> {
        let bvh = self.bvh(0..self.triangles.len() as u32);
        self.triangles.par_iter().find_map_first(|triangle| {
            let corners = self.corners(triangle);
            let mut found = None;
            bvh.meeting(&Bounds::of(corners), |other| {
                let other = &self.triangles[other];
                if found.is_none() && triangle.shared_corners(other) < 2 {
                    found = triangle_intersection(&corners, &self.corners(other), depth);
                }
            });
            found
        })
    }

    /// A point where it passes through itself or lies flat on itself, over more than `depth`.
    pub(super) fn self_contact(&self, depth: f64) -> Option<Vec3> {
        /// In a mesh with more triangles, only those are tested that come near one that faces 60 degrees apart. A shell
        /// has such a place wherever one part of it enters another, or folds over.
        const TESTED_WHOLE: usize = 200_000;
        let mut candidates: Vec<u32> = (0..self.triangles.len() as u32).collect();
        if candidates.len() > TESTED_WHOLE {
            candidates = self.intersection_candidates(&candidates, Apart::Folded);
        }
        let bvh = self.bvh(candidates.iter().copied());
        candidates.par_iter().find_map_first(|index| {
            let triangle = self.triangle(*index);
            let facet = Facet::new(self, triangle, depth);
            let mut found = None;
            bvh.meeting(&facet.bounds, |other_index| {
                let other = &self.triangles[other_index];
                if found.is_none()
                    && other_index > *index as usize
                    && facet.contact(&Facet::new(self, other, depth)) == Some(Contact::Intersection)
                    && self.triangles_meet(triangle, other)
                {
                    let crossing =
                        triangle_intersection(&self.corners(triangle), &self.corners(other), depth);
                    found = crossing
                        .or(Some(facet.bounds.intersection(&Bounds::of(self.corners(other))).center()));
                }
            });
            found
        })
    }

    /// Some of the triangles at each place where faces that may touch others do so or cross shallowly, by the exact
    /// test. They are in ascending order.
    pub(super) fn touching_triangles(&self) -> Vec<u32> {
        let may_touch = |triangle: &Triangle| {
            self.faces[triangle.face as usize].may_touch && !triangle.repeats_a_corner()
        };
        let meet = |a: u32, b: u32| self.triangles_meet(self.triangle(a), self.triangle(b));
        if !self.faces.iter().any(|face| face.may_touch) {
            return Vec::new();
        }
        self.intersection_candidates(
            &parallel::indices_where(&self.triangles, may_touch),
            Apart::Opposed(&meet),
        )
    }

    /// Those of the `candidates` that have any [`Contact`] with a later one.
    pub(super) fn triangles_in_contact(&self, candidates: &[u32], depth: f64) -> Vec<u32> {
        let bvh = self.bvh(candidates.iter().copied());
        let has_contact = |index: &u32| {
            let facet = Facet::new(self, self.triangle(*index), depth);
            let mut found = false;
            bvh.meeting(&facet.bounds, |other| {
                if !found && other > *index as usize {
                    found = facet.contact(&Facet::new(self, &self.triangles[other], depth)).is_some();
                }
            });
            found
        };
        candidates.par_iter().copied().filter(has_contact).collect()
    }
}
