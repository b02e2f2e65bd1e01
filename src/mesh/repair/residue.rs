//! Closes patches whose cells say nothing, because the patches pass through each other.
//!
//! The flow along an edge is how many more triangles run one way than the other. A greedy search reverses patches, and
//! drops flat ones, while that shortens the total flow. The loops of flow that are left are filled.

use rustc_hash::FxHashMap;

use super::filling::fill;
use super::soup::{Patches, Soup};
use crate::mesh::{Triangle, loops};

const MOST_SWEEPS: usize = 8;

impl Soup {
    /// 1 if it runs toward the higher vertex, or else -1.
    pub(super) fn way(&self, halfedge: usize) -> i32 {
        if self.topology.start(halfedge) < self.topology.end(halfedge) { 1 } else { -1 }
    }

    /// The weight of each of the `members`, which meet at these edges.
    pub(super) fn by_least_flow(
        &self,
        members: &[usize],
        edges: &[usize],
        patches: &Patches,
        is_flat: impl Fn(usize) -> bool,
    ) -> Vec<i32> {
        let topology = &self.topology;
        // What each patch adds to the flow of each of its edges, by their places in `edges`.
        let mut shares = FxHashMap::<usize, Vec<(usize, i32)>>::default();
        let mut flows = vec![0; edges.len()];
        for (at, edge) in edges.iter().enumerate() {
            for halfedge in topology.halfedges_of_edge(*edge) {
                flows[at] += self.way(halfedge);
                let of_patch =
                    shares.entry(patches.of_triangle[topology.face(halfedge)] as usize).or_default();
                match of_patch.last_mut().filter(|(last, _)| *last == at) {
                    Some((_, share)) => *share += self.way(halfedge),
                    None => of_patch.push((at, self.way(halfedge))),
                }
            }
        }
        let length = |at: usize| {
            let [from, to] = topology.ends(topology.first_halfedge(edges[at]));
            (self.mesh.points[from] - self.mesh.points[to]).norm()
        };
        let mut smallest_first: Vec<usize> = (0..members.len()).collect();
        smallest_first.sort_by(|a, b| patches.areas[members[*a]].total_cmp(&patches.areas[members[*b]]));
        let mut weights = vec![1; members.len()];
        for member in std::iter::repeat_n(smallest_first, MOST_SWEEPS).flatten() {
            let (shares, now) = (&shares[&members[member]], weights[member]);
            let cost = |weight: &i32| -> f64 {
                shares
                    .iter()
                    .map(|(at, share)| f64::from((flows[*at] + (weight - now) * share).abs()) * length(*at))
                    .sum()
            };
            let choices = [now, 1, -1].into_iter().chain(is_flat(members[member]).then_some(0));
            let best = choices.min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(now);
            shares.iter().for_each(|(at, share)| flows[*at] += (best - now) * share);
            weights[member] = best;
        }
        weights
    }

    pub(super) fn fill_residue(&mut self) {
        let topology = &self.topology;
        let flow =
            |edge: usize| topology.halfedges_of_edge(edge).map(|halfedge| self.way(halfedge)).sum::<i32>();
        let unbalanced = topology.edges().filter(|edge| flow(*edge) != 0);
        let halfedges: Vec<usize> = unbalanced.flat_map(|edge| topology.halfedges_of_edge(edge)).collect();
        let Some(face) = halfedges.first().map(|first| self.mesh.triangles[topology.face(*first)].face)
        else {
            return;
        };
        let rings = loops(
            halfedges
                .iter()
                .map(|halfedge| topology.ends(*halfedge))
                .map(|[from, to]| [to as u32, from as u32]),
        );
        for ring in rings {
            let filling = fill(&self.mesh.points, &ring);
            self.note_filling(&ring, &filling);
            let triangles = filling.into_iter().map(|corners| Triangle { corners, face });
            triangles
                .filter(|triangle| !triangle.repeats_a_corner())
                .for_each(|triangle| self.add_filling(triangle));
        }
        self.topology = self.mesh.topology();
    }
}
