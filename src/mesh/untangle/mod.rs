//! Untangling: removes self-intersections and folds from a closed mesh of a known surface, by local remeshing.
//!
//! Around each triangle that intersects another, edge collapses and flips are tried. The one that stays
//! nearest to the surface is taken if it leaves no more intersections, and keeps near the vertices that
//! were removed before. What is left is tried again with twice the allowance, up to a limit. The topology is
//! kept. Changes stay within zones round the intersections, so clusters of zones that do not meet are worked
//! on in parallel.

mod cluster;

use rayon::prelude::*;

use super::{FarthestPoint, Mesh, Triangle, swap_remove_all};
use crate::mesh::intersection::Apart;
use crate::space::{Bounds, Bvh, DisjointSets, Vec3, parallel};
use cluster::Remeshing;

/// How far from an intersecting triangle the mesh may change, in its own sizes or in typical edges.
const ZONE: f64 = 8.0;
/// A triangle shares another's zone if that holds this share of its own.
const SHARED_ZONE: f64 = 0.6;
/// Triangles that follow each other mostly lie together, so this many are looked up as one at first.
const RUN: usize = 32;

pub struct Untangling<'a> {
    /// How far the farthest of some points near the surface is from it.
    pub distance: &'a (dyn Fn(&[Vec3]) -> f64 + Sync),
    /// Whether a place will be kept. Elsewhere intersections are left.
    pub matters: &'a (dyn Fn(&Vec3) -> bool + Sync),
    pub allowance: f64,
    /// How far the allowance may grow.
    pub max_allowance: f64,
    /// The length of a typical edge.
    pub edge_length: f64,
    /// Triangles that reach no further than this through each other only touch.
    pub depth: f64,
}

#[derive(Default)]
pub struct Untangled {
    /// The vertices that were removed, each with its distance from the new mesh.
    pub removed: Vec<FarthestPoint>,
    /// The corners of the triangles that could not be parted within the first allowance.
    pub unresolved: Vec<Vec3>,
    /// A place where triangles still intersect.
    pub intersection: Option<Vec3>,
}

/// Intersecting triangles whose zones meet, and all the triangles that meet those zones. Both are in order.
#[derive(Clone, Default)]
struct Cluster {
    intersecting: Vec<u32>,
    triangles: Vec<u32>,
}

impl Untangling<'_> {
    /// Vertices keep their indices, and unused ones are left in place.
    pub fn apply(&self, mesh: &mut Mesh) -> Untangled {
        let all: Vec<u32> = (0..mesh.triangles.len() as u32).collect();
        let mut intersecting =
            mesh.triangles_in_contact(&mesh.intersection_candidates(&all, Apart::Folded), self.depth);
        intersecting.retain(|index| {
            let [a, b, c] = mesh.corners(mesh.triangle(*index));
            [a, b, c, (a + b + c) / 3.0].iter().any(self.matters)
        });
        if intersecting.is_empty() {
            return Untangled::default();
        }
        let (zones, zone_of) = self.zones(mesh, &intersecting);
        let zone_tree = Bvh::new(zones.iter().copied());
        let mut sets = DisjointSets::new(zones.len());
        for (zone, index) in zones.iter().zip(0..) {
            zone_tree.meeting(zone, |other| sets.join(index, other as u32));
        }
        let (count, cluster_of) = sets.labels();
        let mut clusters = vec![Cluster::default(); count];
        for (triangle, zone) in intersecting.into_iter().zip(zone_of) {
            clusters[cluster_of[zone] as usize].intersecting.push(triangle);
        }
        for (cluster, triangle) in members(mesh, &zone_tree, &cluster_of) {
            clusters[cluster as usize].triangles.push(triangle);
        }

        // The largest are started first, so that no thread is left alone with one.
        let mut order: Vec<(usize, &Cluster)> = clusters.iter().enumerate().collect();
        order.sort_by_key(|(_, cluster)| std::cmp::Reverse(cluster.intersecting.len()));
        let untangle = |(label, cluster): (usize, &Cluster)| {
            let may_change = |bounds: &Bounds| {
                let mut is_in_a_zone = false;
                zone_tree.meeting(bounds, |zone| {
                    is_in_a_zone |= cluster_of[zone] as usize == label && zones[zone].holds(bounds);
                });
                is_in_a_zone
            };
            (label, self.untangle_cluster(mesh, cluster, &may_change))
        };
        let mut outcomes: Vec<_> = order.into_iter().par_bridge().map(untangle).collect();
        outcomes.sort_by_key(|(label, _)| *label);

        let mut all = Untangled::default();
        let mut collapsed = Vec::new();
        for (_, (changed, outcome)) in outcomes {
            for (index, triangle) in changed {
                mesh.triangles[index as usize] = triangle;
                if triangle.repeats_a_corner() {
                    collapsed.push(index);
                }
            }
            all.removed.extend(outcome.removed);
            all.unresolved.extend(outcome.unresolved);
            all.intersection = all.intersection.or(outcome.intersection);
        }
        collapsed.sort_unstable();
        swap_remove_all(&mut mesh.triangles, &collapsed);
        all
    }

    /// Boxes round the intersecting triangles, and which one each is in.
    fn zones(&self, mesh: &Mesh, intersecting: &[u32]) -> (Vec<Bounds>, Vec<usize>) {
        let zone_around = |at: usize, share: f64| {
            let bounds = Bounds::of(mesh.corners(mesh.triangle(intersecting[at])));
            bounds.grown(share * ZONE * bounds.size().max().max(self.edge_length))
        };
        let tree = Bvh::new((0..intersecting.len()).map(|at| zone_around(at, 0.0)));
        let mut zones = Vec::new();
        let mut zone_of = vec![None; intersecting.len()];
        for at in 0..intersecting.len() {
            if zone_of[at].is_none() {
                let zone = zone_around(at, 1.0);
                tree.meeting(&zone, |other| {
                    if zone_of[other].is_none() && zone.holds(&zone_around(other, SHARED_ZONE)) {
                        zone_of[other] = Some(zones.len());
                    }
                });
                zones.push(zone);
            }
        }
        (zones, zone_of.into_iter().flatten().collect())
    }

    /// The triangles that change, each after its index in the mesh, and the outcome.
    fn untangle_cluster(
        &self,
        mesh: &Mesh,
        Cluster { intersecting, triangles }: &Cluster,
        may_change: &dyn Fn(&Bounds) -> bool,
    ) -> (Vec<(u32, Triangle)>, Untangled) {
        let originals = || triangles.iter().map(|index| *mesh.triangle(*index));
        let mut part = mesh.subset(originals());
        let mut global_vertices = vec![0; part.points.len()];
        let mut global_faces = vec![0; part.faces.len()];
        for (local, global) in part.triangles.iter().zip(originals()) {
            (0..3).for_each(|k| global_vertices[local.corners[k] as usize] = global.corners[k]);
            global_faces[local.face as usize] = global.face;
        }
        let local_index = |global: &u32| triangles.partition_point(|index| index < global) as u32;
        let outcome =
            Remeshing::new(self, &mut part, may_change).run(intersecting.iter().map(local_index).collect());
        let restored = part.triangles.iter().map(|local| Triangle {
            corners: local.corners.map(|corner| global_vertices[corner as usize]),
            face: global_faces[local.face as usize],
        });
        let numbered = triangles.iter().copied().zip(restored);
        (numbered.filter(|(index, triangle)| triangle != mesh.triangle(*index)).collect(), outcome)
    }
}

/// Each triangle that meets a zone, in order, after the cluster of that zone.
fn members(mesh: &Mesh, zones: &Bvh, cluster_of: &[u32]) -> Vec<(u32, u32)> {
    let bounds = |triangle| Bounds::of(mesh.corners(triangle));
    let found = parallel::batches(mesh.triangles.len(), &|range| {
        let mut found = Vec::new();
        for (run, first) in mesh.triangles[range.clone()].chunks(RUN).zip(range.step_by(RUN)) {
            if !zones.meets(&run.iter().fold(Bounds::EMPTY, |all, triangle| all.union(&bounds(triangle)))) {
                continue;
            }
            for (triangle, index) in run.iter().zip(first as u32..) {
                let start = found.len();
                zones.meeting(&bounds(triangle), |zone| {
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
