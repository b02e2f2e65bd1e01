//! Removes folds and crossings from a closed mesh of a known surface.
//!
//! Around each triangle that clashes with another, the edge collapses and flips are tried, and the one
//! that stays nearest to the surface is taken if it leaves no more clashes, and keeps near the vertices
//! that went before. What is left is tried again with twice the allowance, up to a limit. The topology is
//! kept. Changes stay within zones round the knots, so clusters of zones that do not meet are worked on
//! in parallel.

mod work;

use rayon::prelude::*;

use super::{Mesh, Triangle, take_out};
use crate::space::{Bounds, Bvh, DisjointSets, Vec3, parallel};
use work::Work;

/// How far from a knot the mesh may change, in its own sizes or in cells.
const ZONE: f64 = 8.0;
/// Triangles that follow each other mostly lie together, so this many are looked up as one at first.
const RUN: usize = 32;

pub struct Untangling<'a> {
    /// How far the furthest of some points near the surface is from it.
    pub distance: &'a (dyn Fn(&[Vec3]) -> f64 + Sync),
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

/// Knots whose zones meet, and the triangles that meet those zones. Both are in order.
#[derive(Clone, Default)]
struct Cluster {
    knots: Vec<u32>,
    triangles: Vec<u32>,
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
        let (zones, zone_of) = self.zones(mesh, &knots);
        let tree = Bvh::new(zones.iter().copied());
        let mut sets = DisjointSets::new(zones.len());
        zones.iter().zip(0..).for_each(|(zone, at)| tree.meeting(zone, |other| sets.join(at, other as u32)));
        let (count, cluster_of) = sets.labels();
        let mut clusters = vec![Cluster::default(); count];
        for (knot, zone) in knots.into_iter().zip(zone_of) {
            clusters[cluster_of[zone] as usize].knots.push(knot);
        }
        for (cluster, triangle) in members(mesh, &tree, &cluster_of) {
            clusters[cluster as usize].triangles.push(triangle);
        }
        // The largest are started first, so that no thread is left alone with one.
        let mut order: Vec<(usize, &Cluster)> = clusters.iter().enumerate().collect();
        order.sort_by_key(|(_, cluster)| std::cmp::Reverse(cluster.knots.len()));
        let loosened = |(label, cluster): (usize, &Cluster)| {
            let may_change = |own: &Bounds| {
                let mut found = false;
                tree.meeting(own, |zone| {
                    found |= cluster_of[zone] as usize == label && zones[zone].holds(own)
                });
                found
            };
            (label, self.loosen(mesh, cluster, &may_change))
        };
        let mut outcomes: Vec<_> = order.into_iter().par_bridge().map(loosened).collect();
        outcomes.sort_by_key(|(label, _)| *label);
        let (mut all, mut removed) = (Untangled::default(), Vec::new());
        for (_, (changed, Untangled { lost, stubborn, knot })) in outcomes {
            for (index, triangle) in changed {
                mesh.triangles[index as usize] = triangle;
                removed.extend(triangle.repeats_a_corner().then_some(index));
            }
            all.lost.extend(lost);
            all.stubborn.extend(stubborn);
            all.knot = all.knot.or(knot);
        }
        removed.sort_unstable();
        take_out(&mut mesh.triangles, &removed);
        all
    }

    /// Boxes round the knots, and which one each knot is in. One that lies well within another's box shares it.
    fn zones(&self, mesh: &Mesh, knots: &[u32]) -> (Vec<Bounds>, Vec<usize>) {
        let zone = |at: usize, share: f64| {
            let own = Bounds::of(mesh.corners(&mesh.triangles[knots[at] as usize]));
            own.grown(share * ZONE * own.size().max().max(self.cell))
        };
        let tree = Bvh::new((0..knots.len()).map(|at| zone(at, 0.0)));
        let (mut zones, mut zone_of) = (Vec::new(), vec![None; knots.len()]);
        for at in 0..knots.len() {
            if zone_of[at].is_none() {
                let own = zone(at, 1.0);
                tree.meeting(&own, |other| {
                    zone_of[other] = zone_of[other].or(own.holds(&zone(other, 0.6)).then_some(zones.len()))
                });
                zones.push(own);
            }
        }
        (zones, zone_of.into_iter().flatten().collect())
    }

    /// The triangles that change, with their places in the mesh, and the outcome.
    fn loosen(
        &self,
        mesh: &Mesh,
        Cluster { knots, triangles }: &Cluster,
        may_change: &dyn Fn(&Bounds) -> bool,
    ) -> (Vec<(u32, Triangle)>, Untangled) {
        let originals = || triangles.iter().map(|index| mesh.triangles[*index as usize]);
        let mut part = mesh.subset(originals());
        let (mut vertices, mut faces) = (vec![0; part.points.len()], vec![0; part.faces.len()]);
        for (own, original) in part.triangles.iter().zip(originals()) {
            (0..3).for_each(|k| vertices[own.corners[k] as usize] = original.corners[k]);
            faces[own.face as usize] = original.face;
        }
        let knots = knots.iter().map(|knot| triangles.partition_point(|index| index < knot) as u32);
        let outcome = Work::new(self, &mut part, may_change).run(knots.collect());
        let restored = part.triangles.iter().map(|own| Triangle {
            corners: own.corners.map(|corner| vertices[corner as usize]),
            face: faces[own.face as usize],
        });
        let placed = triangles.iter().copied().zip(restored);
        (placed.filter(|(index, own)| *own != mesh.triangles[*index as usize]).collect(), outcome)
    }
}

/// Each triangle that meets a zone, in order, after the cluster of that zone.
fn members(mesh: &Mesh, zones: &Bvh, cluster_of: &[u32]) -> Vec<(u32, u32)> {
    let around = |triangle| Bounds::of(mesh.corners(triangle));
    let found = parallel::batches(mesh.triangles.len(), &|range| {
        let mut found = Vec::new();
        for (run, first) in mesh.triangles[range.clone()].chunks(RUN).zip(range.step_by(RUN)) {
            if !zones.meets(&run.iter().fold(Bounds::EMPTY, |all, own| all.union(&around(own)))) {
                continue;
            }
            for (triangle, index) in run.iter().zip(first as u32..) {
                let start = found.len();
                zones.meeting(&around(triangle), |zone| {
                    if !found[start..].contains(&(cluster_of[zone], index)) {
                        found.push((cluster_of[zone], index));
                    }
                });
            }
        }
        found
    });
    found.concat()
}
