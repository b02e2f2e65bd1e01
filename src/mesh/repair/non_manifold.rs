//! Non-manifold vertex splitting and edge splitting, where sheets only touch, by the cutting of Guéziec, Taubin,
//! Lazarus and Horn (2001).
//!
//! The triangles round a non-manifold edge are sorted by angle, and each is paired with the next one across the
//! inside. Then every fan of paired triangles gets a vertex of its own.

use rustc_hash::FxHashMap;

use crate::mesh::{Closure, Mesh, Topology};
use crate::space::{DisjointSets, Vec3, direction, perpendiculars};

/// Triangles that leave an edge within this many radians of each other have the outside between them.
const COPLANAR_ANGLE: f64 = 1e-4;

pub struct Spoke {
    pub halfedge: usize,
    /// Whether the back of its triangle faces the next one round the edge.
    pub opens: bool,
}

impl Mesh {
    /// Gives the old triangle that each is a part of. In a solid it fails at a half-edge without a partner.
    pub(super) fn split_non_manifold(
        &mut self,
        topology: Topology,
        closure: Closure,
    ) -> Result<Vec<u32>, Vec3> {
        // A half-edge stands here for the corner that it starts at.
        let mut fans = DisjointSets::new(topology.halfedges().len());
        let mut pair_up = |[a, b]: [usize; 2]| {
            fans.join(a as u32, topology.next(b) as u32);
            fans.join(b as u32, topology.next(a) as u32);
        };
        let mut middles = FxHashMap::default();
        for edge in topology.edges() {
            let halfedges = topology.halfedges_of_edge(edge);
            let first = topology.first_halfedge(edge);
            if let Some(twin) =
                topology.twin(first).filter(|twin| topology.start(*twin) != topology.start(first))
            {
                pair_up([first, twin]);
            } else if halfedges.len() > 1 {
                let middle = (self.points[topology.start(first)] + self.points[topology.end(first)]) / 2.0;
                let pairs = self.radial_pairs(&topology, edge);
                if closure == Closure::Solid && 2 * pairs.len() < halfedges.len() {
                    return Err(middle);
                }
                // Fans may come together round both ends, so only a vertex between keeps the edges apart.
                for pair in pairs {
                    pair_up(pair);
                    let vertex = self.add_point(middle);
                    middles.extend(pair.map(|halfedge| (halfedge, vertex)));
                }
                for halfedge in halfedges {
                    middles.entry(halfedge).or_insert_with(|| self.add_point(middle));
                }
            }
        }
        let mut is_taken = vec![false; self.points.len()];
        for halfedge in topology.halfedges() {
            let first = fans.find(halfedge as u32) as usize;
            let vertex = topology.start(halfedge);
            if first != halfedge {
                self.triangles[halfedge / 3].corners[halfedge % 3] =
                    self.triangles[first / 3].corners[first % 3];
            } else if std::mem::replace(&mut is_taken[vertex], true) {
                self.triangles[halfedge / 3].corners[halfedge % 3] = self.add_point(self.points[vertex]);
            }
        }
        Ok(self.split_halfedges(|halfedge| middles.get(&halfedge).copied().into_iter().collect()))
    }

    /// The half-edges of an edge, in the order of their triangles round it.
    pub(super) fn radial_order(&self, topology: &Topology, edge: usize) -> Vec<Spoke> {
        let [from, to] = topology.ends(topology.first_halfedge(edge));
        let (x, y) = perpendiculars(direction(self.points[to] - self.points[from]).unwrap_or(Vec3::z()));
        // Turning about the edge, the inside starts at a triangle that runs against it.
        let opens = |halfedge: usize| topology.start(halfedge) != from;
        let angle = |halfedge: usize| {
            let apex = self.points[topology.start(topology.previous(halfedge))] - self.points[from];
            let bias = if opens(halfedge) { COPLANAR_ANGLE } else { -COPLANAR_ANGLE };
            (libm::atan2(apex.dot(&y), apex.dot(&x)) + bias).rem_euclid(std::f64::consts::TAU)
        };
        let mut around: Vec<(f64, usize)> =
            topology.halfedges_of_edge(edge).map(|halfedge| (angle(halfedge), halfedge)).collect();
        around.sort_by(|a, b| a.0.total_cmp(&b.0));
        around.into_iter().map(|(_, halfedge)| Spoke { halfedge, opens: opens(halfedge) }).collect()
    }

    /// Matches the half-edges of an edge like brackets.
    fn radial_pairs(&self, topology: &Topology, edge: usize) -> Vec<[usize; 2]> {
        let mut openers = Vec::new();
        let mut early_closers = Vec::new();
        let mut pairs = Vec::new();
        for Spoke { halfedge, opens } in self.radial_order(topology, edge) {
            if opens {
                openers.push(halfedge);
            } else if let Some(opener) = openers.pop() {
                pairs.push([opener, halfedge]);
            } else {
                early_closers.push(halfedge);
            }
        }
        pairs.extend(openers.into_iter().rev().zip(early_closers).map(<[usize; 2]>::from));
        pairs
    }
}
