//! Removes folds and crossings from a closed mesh of a known surface.
//!
//! Around each triangle that clashes with another, the edge collapses and flips are tried, and the one
//! that stays nearest to the surface is taken if it leaves no more clashes. What is left is tried again
//! with twice the allowance, up to a limit. The topology is kept.

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::distance::point_to_triangle;
use super::{Mesh, Surgery, Triangle};
use crate::space::{Bounds, Bvh, Vec3};

/// How far from a knot the mesh may change, in its own sizes or in cells.
const ZONE: f64 = 8.0;

pub struct Untangling<'a> {
    /// How far a point near the surface is from it.
    pub distance: &'a (dyn Fn(&Vec3) -> f64 + Sync),
    /// Whether a place will be kept. Elsewhere knots are left.
    pub matters: &'a (dyn Fn(&Vec3) -> bool + Sync),
    pub allowance: f64,
    /// The size of the grid that the mesh was made on.
    pub cell: f64,
    /// How far the allowance may grow.
    pub limit: f64,
    /// Triangles that reach no further than this through each other only touch.
    pub depth: f64,
}

#[derive(Default)]
pub struct Untangled {
    /// The vertices that were removed, each after its distance from the new mesh.
    pub lost: Vec<(f64, Vec3)>,
    /// The corners of the triangles that could not be parted within the allowance.
    pub stubborn: Vec<Vec3>,
    /// A place where triangles still clash.
    pub knot: Option<Vec3>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Change {
    Flip(u32, u32),
    Collapse { gone: u32, kept: u32 },
}

/// Triangles with their places in the mesh.
type Patch = SmallVec<[(u32, Triangle); 10]>;

struct Work<'a> {
    job: &'a Untangling<'a>,
    surgery: Surgery<'a>,
    /// Boxes round the knots, and the triangles that meet them.
    zones: Vec<Bounds>,
    zone_tree: Bvh,
    bvh: Bvh,
    lost: Vec<Vec3>,
}

impl Untangling<'_> {
    /// Vertices keep their indices, and unused ones are left in place.
    pub fn apply(&self, mesh: &mut Mesh) -> Untangled {
        let mut knots = mesh.knots(&mesh.suspects(), self.depth);
        knots.retain(|index| {
            let [a, b, c] = mesh.corners(&mesh.triangles[*index as usize]);
            [a, b, c, (a + b + c) / 3.0].iter().any(self.matters)
        });
        if knots.is_empty() {
            return Untangled::default();
        }
        let around = |index: u32| Bounds::of(mesh.corners(&mesh.triangles[index as usize]));
        let zone = |knot: &u32| around(*knot).grown(ZONE * around(*knot).size().max().max(self.cell));
        let zones: Vec<Bounds> = knots.iter().map(zone).collect();
        let zone_tree = Bvh::new(zones.iter().copied());
        let is_near = |index: &u32| {
            let mut found = false;
            zone_tree.meeting(&around(*index), |_| found = true);
            found
        };
        let bvh =
            mesh.bvh((0..mesh.triangles.len() as u32).into_par_iter().filter(is_near).collect::<Vec<_>>());
        let mut work =
            Work { job: self, surgery: Surgery::new(mesh), zones, zone_tree, bvh, lost: Vec::new() };
        let (mut allowance, mut stubborn) = (self.allowance, Vec::new());
        while allowance <= self.limit.max(self.allowance) {
            let mut stuck = Vec::new();
            while let Some(index) = knots.pop() {
                let Some(partner) = work.partner(index) else { continue };
                match work.loosen([index, partner], allowance) {
                    Some(made) => knots.extend(made.iter().map(|(index, _)| *index).chain([index, partner])),
                    None => {
                        let mesh = &*work.surgery.mesh;
                        stubborn.extend(
                            [index, partner]
                                .iter()
                                .flat_map(|at| mesh.corners(&mesh.triangles[*at as usize])),
                        );
                        stuck.push(index)
                    }
                }
            }
            stuck.sort_unstable();
            stuck.dedup();
            (knots, allowance) = (stuck, 2.0 * allowance);
        }
        let left = knots.into_iter().find(|index| work.partner(*index).is_some());
        let lost = work.lost.iter().map(|point| (work.distance_to(point), *point)).collect();
        let knot = left.map(|index| mesh.corners(&mesh.triangles[index as usize])[0]);
        mesh.triangles.retain(|triangle| !triangle.repeats_a_corner());
        Untangled { lost, stubborn, knot }
    }
}

impl Work<'_> {
    fn distance_to(&self, point: &Vec3) -> f64 {
        let mesh = &*self.surgery.mesh;
        let squared = |index: usize| {
            let own = Some(&mesh.triangles[index]).filter(|own| !own.repeats_a_corner());
            own.map_or(f64::INFINITY, |own| point_to_triangle(point, &mesh.corners(own)))
        };
        self.bvh
            .nearest(&Bounds::of([*point]), f64::INFINITY, squared)
            .map_or(0.0, |(_, squared)| squared.sqrt())
    }

    /// A triangle that this one clashes with.
    fn partner(&self, index: u32) -> Option<u32> {
        let (mesh, mut found) = (&*self.surgery.mesh, None);
        let own = Some(&mesh.triangles[index as usize]).filter(|own| !own.repeats_a_corner())?;
        self.bvh.meeting(&Bounds::of(mesh.corners(own)), |at| {
            let other = &mesh.triangles[at];
            if found.is_none() && !other.repeats_a_corner() && mesh.clash(own, other, self.job.depth) {
                found = Some(at as u32);
            }
        });
        found
    }

    /// The clashes that `patch` would have in the place of `replaced`, counted until there are `enough`.
    fn clashes(&self, patch: &[(u32, Triangle)], replaced: &[(u32, Triangle)], enough: usize) -> usize {
        let (mesh, mut count) = (&*self.surgery.mesh, 0);
        for (at, (_, own)) in patch.iter().enumerate() {
            count += patch[..at].iter().filter(|(_, other)| mesh.clash(own, other, self.job.depth)).count();
        }
        for (_, own) in patch {
            if count >= enough {
                break;
            }
            let around = Bounds::of(mesh.corners(own));
            self.bvh.meeting(&around, |index| {
                let other = &mesh.triangles[index];
                // The tree's boxes only ever grow.
                let stays = count < enough
                    && around.meets(&Bounds::of(mesh.corners(other)))
                    && !other.repeats_a_corner()
                    && replaced.iter().all(|(gone, _)| *gone as usize != index);
                count += usize::from(stays && mesh.clash(own, other, self.job.depth));
            });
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

    /// How far the vertex that a change removes would be from the mesh.
    fn loss(&self, change: Change, after: &Patch) -> f64 {
        let (Change::Collapse { gone, .. }, mesh) = (change, &*self.surgery.mesh) else { return 0.0 };
        let point = mesh.points[gone as usize];
        let squares = after.iter().map(|(_, triangle)| point_to_triangle(&point, &mesh.corners(triangle)));
        squares.fold(f64::INFINITY, f64::min).sqrt()
    }

    /// How far triangles are from the surface, at their centres and the middles of their sides.
    fn sag(&self, patch: &Patch) -> f64 {
        let places = patch.iter().flat_map(|(_, triangle)| {
            let [a, b, c] = self.surgery.mesh.corners(triangle);
            [(a + b + c) / 3.0, (a + b) / 2.0, (b + c) / 2.0, (c + a) / 2.0]
        });
        places.map(|place| (self.job.distance)(&place)).fold(0.0, f64::max)
    }

    fn is_possible(&self, change: Change, before: &Patch) -> bool {
        let (own, mut is_inside) =
            (Bounds::of(before.iter().flat_map(|(_, own)| self.surgery.mesh.corners(own))), false);
        self.zone_tree.meeting(&own, |zone| is_inside |= self.zones[zone].union(&own) == self.zones[zone]);
        is_inside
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
            let (loss, is_involved) =
                (self.loss(change, &after), before.iter().any(|(own, _)| knot.contains(own)));
            (is_involved && loss <= allowance && thin(&after) <= thin(&before))
                .then_some((loss, change, before, after))
        };
        let mut choices: Vec<_> = changes.into_iter().filter_map(priced).collect();
        choices.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut had, mut gaining, mut level) = (FxHashMap::default(), None, Vec::new());
        for (_, change, before, after) in
            choices.into_iter().filter(|(_, change, before, _)| self.is_possible(*change, before))
        {
            if Some(self.sag(&after)).is_some_and(|sag| sag > allowance && sag > self.sag(&before)) {
                continue;
            }
            let mut own = |item: &(u32, Triangle)| {
                *had.entry(item.0).or_insert_with(|| self.clashes(&[*item], &[*item], usize::MAX))
            };
            let within = before
                .iter()
                .enumerate()
                .flat_map(|(at, (_, a))| before[..at].iter().map(move |(_, b)| (a, b)));
            let counted_twice = within.filter(|(a, b)| self.surgery.mesh.clash(a, b, self.job.depth)).count();
            let had = before.iter().map(&mut own).sum::<usize>().saturating_sub(counted_twice);
            // Without a gain only a collapse is progress, since it leaves one vertex fewer.
            let may_be_level = level.is_empty() && matches!(change, Change::Collapse { .. });
            let has = self.clashes(&after, &before, had + usize::from(may_be_level));
            if has < had {
                gaining = Some((change, after));
                break;
            } else if has == had && may_be_level {
                level.push((change, after));
            }
        }
        let (change, after) = gaining.or(level.pop())?;
        match change {
            Change::Collapse { gone, kept } => self.surgery.collapse(gone, kept),
            Change::Flip(from, to) => self.surgery.flip(from, to),
        }
        .then_some(())?;
        if let Change::Collapse { gone, .. } = change {
            self.lost.push(self.surgery.mesh.points[gone as usize]);
        }
        for (index, triangle) in &after {
            self.bvh.widen(*index as usize, &Bounds::of(self.surgery.mesh.corners(triangle)));
        }
        Some(after)
    }
}
