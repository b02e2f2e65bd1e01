//! The boundary of a mesh: its edges that have only one triangle, and the loops that they make.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Mesh, Stars, Triangle};
use crate::space::distinct;

/// Chains directed edges into loops of three vertices or more. An edge and its reverse cancel.
pub fn loops(edges: impl IntoIterator<Item = [u32; 2]>) -> Vec<Vec<u32>> {
    let mut successors: FxHashMap<u32, SmallVec<[u32; 2]>> = FxHashMap::default();
    for [from, to] in edges.into_iter().filter(|[from, to]| from != to) {
        let back = successors.entry(to).or_default();
        match back.iter().position(|vertex| *vertex == from) {
            Some(at) => _ = back.remove(at),
            None => successors.entry(from).or_default().push(to),
        }
    }
    let mut loops = Vec::new();
    for start in distinct(successors.keys().copied()) {
        let mut ring = Vec::new();
        let mut vertex = start;
        while let Some(next) = successors.get_mut(&vertex).and_then(SmallVec::pop) {
            ring.push(vertex);
            vertex = next;
            if vertex == start && ring.len() >= 3 {
                loops.push(std::mem::take(&mut ring));
            }
        }
    }
    loops
}

impl Mesh {
    /// The directed edges that have a triangle to their left and none to their right.
    pub fn boundary_edges(&self) -> Vec<[u32; 2]> {
        let stars = Stars::new(self);
        let edges = self.triangles.iter().flat_map(Triangle::edges);
        edges.filter(|edge| stars.across(self, *edge).is_none()).collect()
    }

    pub fn boundary_loops(&self) -> Vec<Vec<u32>> {
        loops(self.boundary_edges())
    }
}
