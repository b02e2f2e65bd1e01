//! Loosens one cluster of knots, in a mesh of the triangles that meet its zones.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Untangled, Untangling};
use crate::mesh::crossing::{Contact, Facet};
use crate::mesh::distance::point_to_triangle;
use crate::mesh::{Mesh, Surgery, Triangle};
use crate::space::{Bounds, Bvh, Vec3};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Change {
    Flip(u32, u32),
    Collapse { gone: u32, kept: u32 },
}

/// Triangles with their places in the mesh.
type Patch = SmallVec<[(u32, Triangle); 10]>;

pub struct Work<'a> {
    job: &'a Untangling<'a>,
    surgery: Surgery<'a>,
    /// Whether a box lies within one of the zones.
    may_change: &'a dyn Fn(&Bounds) -> bool,
    bvh: Bvh,
    /// The vertices that were removed, by the one that they were merged into.
    lost: FxHashMap<u32, Vec<u32>>,
}

impl<'a> Work<'a> {
    pub fn new(job: &'a Untangling, mesh: &'a mut Mesh, may_change: &'a dyn Fn(&Bounds) -> bool) -> Self {
        let bvh = mesh.bvh(0..mesh.triangles.len() as u32);
        Work { job, surgery: Surgery::new(mesh), may_change, bvh, lost: FxHashMap::default() }
    }

    /// Triangles that are removed keep their places, with a repeated corner.
    pub fn run(mut self, mut knots: Vec<u32>) -> Untangled {
        let Untangling { allowance, limit, .. } = *self.job;
        let doubled = |last: &f64| (0.0 < *last && *last < limit).then(|| limit.min(2.0 * last));
        // What only touches is worth no more than the first allowance.
        let contacts = std::iter::once(Contact::Touch).chain(std::iter::repeat(Contact::Clash));
        let mut stubborn = Vec::new();
        let mut is_waiting = vec![false; self.surgery.mesh.triangles.len()];
        for (allowance, contact) in std::iter::successors(Some(allowance), doubled).zip(contacts) {
            let mut stuck = Vec::new();
            knots.iter().for_each(|index| is_waiting[*index as usize] = true);
            while let Some(index) = knots.pop() {
                if !std::mem::take(&mut is_waiting[index as usize]) {
                    continue;
                }
                let Some(partner) = self.partner(index, contact) else { continue };
                if let Some(made) = self.loosen([index, partner], allowance) {
                    for index in made.iter().map(|(index, _)| *index).chain([index, partner]) {
                        is_waiting[index as usize] = true;
                        knots.push(index);
                    }
                } else {
                    stubborn.extend([index, partner].into_iter().flat_map(|at| self.corners(at)));
                    stuck.push(index)
                }
            }
            stuck.sort_unstable();
            stuck.dedup();
            knots = stuck;
        }
        let left = knots.into_iter().find(|index| self.partner(*index, Contact::Clash).is_some());
        let mut lost: Vec<u32> = self.lost.values().flatten().copied().collect();
        lost.sort_unstable();
        let distance = |vertex: u32| self.distance_to(vertex, f64::INFINITY, |_| true).unwrap_or(0.0);
        let lost =
            lost.into_iter().map(|own| (distance(own), self.surgery.mesh.points[own as usize])).collect();
        Untangled { lost, stubborn, knot: left.map(|index| self.corners(index)[0]) }
    }

    fn corners(&self, index: u32) -> [Vec3; 3] {
        self.surgery.mesh.corners(&self.surgery.mesh.triangles[index as usize])
    }

    fn facet(&self, triangle: &Triangle) -> Facet {
        self.surgery.mesh.facet(triangle, self.job.depth)
    }

    /// From a vertex to the nearest of the triangles that count, if that is below `limit`.
    fn distance_to(&self, vertex: u32, limit: f64, counts: impl Fn(&u32) -> bool) -> Option<f64> {
        let (mesh, point) = (&*self.surgery.mesh, self.surgery.mesh.points[vertex as usize]);
        let squared = |index: usize| {
            let own =
                Some(&mesh.triangles[index]).filter(|own| !own.repeats_a_corner() && counts(&(index as u32)));
            own.map_or(f64::INFINITY, |own| point_to_triangle(&point, &mesh.corners(own)))
        };
        self.bvh.nearest(&Bounds::of([point]), limit * limit, squared).map(|(_, squared)| squared.sqrt())
    }

    /// The triangles that meet a box.
    fn within(&self, around: &Bounds) -> Vec<(u32, Facet)> {
        let mut found = Vec::new();
        self.bvh.meeting(around, |index| {
            let own = &self.surgery.mesh.triangles[index];
            // The tree's boxes only ever grow.
            if !own.repeats_a_corner() && around.meets(&Bounds::of(self.corners(index as u32))) {
                found.push((index as u32, self.facet(own)));
            }
        });
        found
    }

    /// A triangle that this one is in contact with.
    fn partner(&self, index: u32, least: Contact) -> Option<u32> {
        let own = Some(&self.surgery.mesh.triangles[index as usize]).filter(|own| !own.repeats_a_corner())?;
        let own = self.facet(own);
        self.within(&own.bounds)
            .iter()
            .find(|(_, other)| own.contact(other) >= Some(least))
            .map(|(index, _)| *index)
    }

    /// The contacts that `patch` would have in the place of `replaced`, counted until there are `enough`.
    fn clashes(&self, patch: &Patch, replaced: &Patch, near: &[(u32, Facet)], enough: usize) -> usize {
        let facets: SmallVec<[Facet; 10]> = patch.iter().map(|(_, own)| self.facet(own)).collect();
        let against =
            |other: &Facet, own: &[Facet]| own.iter().filter(|own| own.contact(other).is_some()).count();
        let mut count = facets.iter().enumerate().map(|(at, own)| against(own, &facets[..at])).sum();
        let around = facets.iter().fold(Bounds::EMPTY, |all, own| all.union(&own.bounds));
        for (index, other) in near {
            if count >= enough {
                break;
            } else if around.meets(&other.bounds) && replaced.iter().all(|(gone, _)| gone != index) {
                count += against(other, &facets);
            }
        }
        count
    }

    /// The triangles before and after a change.
    fn trial(&self, change: Change) -> Option<[Patch; 2]> {
        match change {
            Change::Collapse { gone, kept } => {
                let before: Patch = self.surgery.star(gone).collect();
                let moved = |(index, triangle): &(u32, Triangle)| {
                    let corners = triangle.corners.map(|corner| if corner == gone { kept } else { corner });
                    Some((*index, Triangle { corners, ..*triangle }))
                        .filter(|(_, moved)| !moved.repeats_a_corner())
                };
                let after = before.iter().filter_map(moved).collect();
                Some([before, after])
            }
            Change::Flip(from, to) => {
                let ((left, apex), (right, opposite)) =
                    (self.surgery.beside(from, to)?, self.surgery.beside(to, from)?);
                let before = [left, right].map(|index| (index, self.surgery.mesh.triangles[index as usize]));
                let after = [(left, [from, opposite, apex]), (right, [to, apex, opposite])]
                    .map(|(index, corners)| (index, Triangle { corners, ..before[1].1 }));
                Some([before, after].map(|patch| patch.into_iter().collect()))
            }
        }
    }

    fn squared_distances(&self, vertex: u32, patch: &Patch) -> impl Iterator<Item = f64> {
        let mesh = &*self.surgery.mesh;
        patch.iter().map(move |(_, own)| point_to_triangle(&mesh.points[vertex as usize], &mesh.corners(own)))
    }

    /// How far the vertex that a change removes would be from the mesh.
    fn loss(&self, change: Change, after: &Patch) -> f64 {
        let Change::Collapse { gone, .. } = change else { return 0.0 };
        self.squared_distances(gone, after).fold(f64::INFINITY, f64::min).sqrt()
    }

    /// Whether a change takes the mesh too far from a vertex that went earlier. Small changes could otherwise
    /// wear a thin edge away.
    fn wears(&self, before: &Patch, after: &Patch, allowance: f64) -> bool {
        let mut corners: SmallVec<[u32; 32]> = before.iter().flat_map(|(_, own)| own.corners).collect();
        corners.sort_unstable();
        corners.dedup();
        let is_near = |vertex: u32, patch| {
            self.squared_distances(vertex, patch).any(|own| own <= allowance * allowance)
        };
        let mut earlier = corners.iter().filter_map(|corner| self.lost.get(corner)).flatten();
        earlier.any(|vertex| {
            let stays = |index: &u32| before.iter().all(|(own, _)| own != index);
            !is_near(*vertex, after)
                && is_near(*vertex, before)
                && self.distance_to(*vertex, allowance, stays).is_none()
        })
    }

    /// How far triangles are from the surface, at their centres and the middles of their sides.
    fn sag(&self, patch: &Patch) -> f64 {
        let places = patch.iter().flat_map(|(_, triangle)| {
            let [a, b, c] = self.surgery.mesh.corners(triangle);
            [(a + b + c) / 3.0, (a + b) / 2.0, (b + c) / 2.0, (c + a) / 2.0]
        });
        (self.job.distance)(&places.collect::<Vec<_>>())
    }

    fn around(&self, patch: &Patch) -> Bounds {
        Bounds::of(patch.iter().flat_map(|(index, _)| self.corners(*index)))
    }

    fn is_possible(&self, change: Change, before: &Patch) -> bool {
        (self.may_change)(&self.around(before))
            && match change {
                Change::Collapse { gone, kept } => self.surgery.can_collapse(gone, kept),
                Change::Flip(from, to) => self.surgery.can_flip(from, to),
            }
    }

    /// Makes the best change at two clashing triangles, and gives the triangles that it made.
    fn loosen(&mut self, knot: [u32; 2], allowance: f64) -> Option<Patch> {
        let mut changes = Vec::new();
        for corner in knot.iter().flat_map(|index| self.surgery.mesh.triangles[*index as usize].corners) {
            for other in self.surgery.neighbours(corner) {
                changes.extend([
                    Change::Collapse { gone: corner, kept: other },
                    Change::Flip(corner.min(other), corner.max(other)),
                ]);
            }
        }
        changes.sort_unstable();
        changes.dedup();
        let priced = |change: Change| {
            let [before, after] = self.trial(change)?;
            let thin = |patch: &Patch| {
                patch.iter().filter(|(_, own)| self.surgery.mesh.is_thin(own, self.job.depth)).count()
            };
            let loss = before.iter().any(|(own, _)| knot.contains(own)).then(|| self.loss(change, &after))?;
            (loss <= allowance && thin(&after) <= thin(&before)).then_some((loss, change, before, after))
        };
        let mut choices: Vec<_> = changes.into_iter().filter_map(priced).collect();
        // Beyond the first allowance the choice shows in the deviation, so it is worth sounding them all.
        if allowance > self.job.allowance {
            choices.iter_mut().for_each(|(loss, _, _, after)| *loss = loss.max(self.sag(after)));
        }
        choices.sort_by(|a, b| a.0.total_cmp(&b.0));
        let reach =
            choices.iter().fold(Bounds::EMPTY, |all, (_, _, before, _)| all.union(&self.around(before)));
        let near = self.within(&reach);
        // All collapses of one vertex replace the same triangles.
        let mut known = Vec::<(Patch, usize)>::new();
        let helps = |(_, change, before, after): &(f64, Change, Patch, Patch)| {
            if !self.is_possible(*change, before)
                || Some(self.sag(after)).is_some_and(|sag| sag > allowance && sag > self.sag(before))
            {
                return false;
            }
            let had =
                known.iter().find(|(patch, _)| patch == before).map(|(_, had)| *had).unwrap_or_else(|| {
                    known.push((before.clone(), self.clashes(before, before, &near, usize::MAX)));
                    known[known.len() - 1].1
                });
            // Without a gain only a collapse is progress, since it leaves one vertex fewer.
            let too_many = had + usize::from(matches!(change, Change::Collapse { .. }));
            self.clashes(after, before, &near, too_many) < too_many && !self.wears(before, after, allowance)
        };
        let (_, change, _, after) = choices.into_iter().find(helps)?;
        match change {
            Change::Collapse { gone, kept } => self.surgery.collapse(gone, kept),
            Change::Flip(from, to) => self.surgery.flip(from, to),
        }
        .then_some(())?;
        if let Change::Collapse { gone, kept } = change {
            let earlier = self.lost.remove(&gone).unwrap_or_default();
            self.lost.entry(kept).or_default().extend(earlier.into_iter().chain([gone]));
        }
        for (index, triangle) in &after {
            self.bvh.widen(*index as usize, &Bounds::of(self.surgery.mesh.corners(triangle)));
        }
        Some(after)
    }
}
