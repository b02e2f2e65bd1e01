//! What is done to the faces of a mesh where recovery has failed.

use super::Flaw;
use super::faces::{Faces, Footing};
use super::network::OFF_RAIL;
use crate::mesh::{Plane, closest_on_triangle};
use crate::space::{Vec3, distinct};

impl Faces {
    /// Whether a face is nowhere much further than the allowance from the surface of another, and faces the same way.
    fn lies_on(&self, thin: u32, host: u32) -> bool {
        let Footing::Exact(geometry, sense) = &self.all[host as usize].footing else { return false };
        self.all[thin as usize].triangles.iter().all(|triangle| {
            let triangle = self.mesh.triangle(*triangle);
            let is_along = |plane: Plane| sense * plane.normal.dot(&self.mesh.area_vector(triangle)) >= 0.0;
            self.mesh
                .corners(triangle)
                .iter()
                .chain([&self.mesh.centroid(triangle)])
                .all(|point| geometry.distance(point) <= OFF_RAIL * self.precision.allowance)
                && geometry.tangent_plane(&self.mesh.centroid(triangle)).is_some_and(is_along)
        })
    }

    /// Gives each face at a flaw that is nowhere further than the allowance from a curved neighbour's surface to that
    /// neighbour. Such a face shows where the facets of tangent surfaces cross. Says whether there was any.
    pub fn absorb(&mut self, flaws: &[Flaw]) -> bool {
        let mut has_changed = false;
        for flaw in flaws {
            let around = |face: &u32| {
                let across = self.all[*face as usize]
                    .triangles
                    .iter()
                    .flat_map(|triangle| self.neighbours[*triangle as usize])
                    .flatten();
                distinct(across.map(|triangle| self.face_of[triangle as usize]).filter(|other| other != face))
            };
            let lies_on = |[thin, host]: &[u32; 2]| self.lies_on(*thin, *host);
            let suspects =
                distinct(flaw.faces.iter().flat_map(|face| around(face).into_iter().chain([*face])));
            let pairs = suspects.iter().flat_map(|thin| around(thin).into_iter().map(|host| [*thin, host]));
            for [thin, host] in pairs.filter(lies_on).collect::<Vec<_>>() {
                if !self.all[host as usize].triangles.is_empty() {
                    let triangles = std::mem::take(&mut self.all[thin as usize].triangles);
                    triangles.iter().for_each(|triangle| self.face_of[*triangle as usize] = host);
                    has_changed |= !triangles.is_empty();
                    self.all[host as usize].triangles.extend(triangles);
                }
            }
        }
        self.join_equals();
        has_changed
    }

    /// Lets surfaces miss each other by a gap. Those that are then the same become one face.
    pub fn loosen(&mut self, gap: f64) {
        self.precision.gap = self.precision.gap.max(gap);
        self.join_equals();
    }

    /// Leaves a curved face at each flaw as facets: the nearest, and of several that are as near the smallest. If
    /// none of the faces at fault is curved, their neighbours count. Says whether there was any.
    pub fn give_up(&mut self, flaws: &[Flaw]) -> bool {
        let is_curved = |face: &u32| match &self.all[*face as usize].footing {
            Footing::Exact(geometry, _) => geometry.as_plane().is_none(),
            _ => false,
        };
        let mut chosen: Vec<(u32, Vec3)> = Vec::new();
        for Flaw { at, faces } in flaws {
            let mut suspects: Vec<u32> = faces.iter().copied().filter(is_curved).collect();
            if suspects.is_empty() {
                let triangles = faces.iter().flat_map(|face| &self.all[*face as usize].triangles);
                let across = triangles.flat_map(|triangle| self.neighbours[*triangle as usize]).flatten();
                suspects = distinct(across.map(|triangle| self.face_of[triangle as usize]).filter(is_curved));
            }
            let rank = |face: &u32| {
                let triangles = &self.all[*face as usize].triangles;
                let distance = |index: &u32| {
                    let corners = self.mesh.corners(self.mesh.triangle(*index));
                    (corners
                        .iter()
                        .zip(closest_on_triangle(at, &corners))
                        .map(|(corner, share)| corner * share)
                        .sum::<Vec3>()
                        - at)
                        .norm()
                };
                (
                    (triangles.iter().map(distance).fold(f64::INFINITY, f64::min) / self.precision.stray)
                        as u64,
                    triangles.len(),
                )
            };
            if !chosen.iter().any(|(face, _)| faces.contains(face)) {
                chosen.extend(suspects.into_iter().min_by_key(rank).map(|face| (face, *at)));
            }
        }
        chosen.iter().for_each(|(face, at)| self.all[*face as usize].footing = Footing::GivenUp(*at));
        !chosen.is_empty()
    }
}
