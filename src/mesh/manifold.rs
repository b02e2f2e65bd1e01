//! Tests whether a mesh is an oriented manifold along its edges, and whether it is watertight.
//!
//! Each directed edge may occur once, and in a watertight mesh its reverse occurs too. Only indices are
//! looked at: two vertices at one place are different vertices.

use super::{Closure, Mesh, Stars, Triangle};
use crate::space::Vec3;
use crate::space::parallel::{self, Grouped};

impl Mesh {
    /// Whether it is watertight, and each vertex has one fan of three or more triangles.
    pub(super) fn is_closed_manifold(&self) -> bool {
        let stars = Stars::new(self);
        let batches = parallel::batches(self.points.len(), &|range| {
            let mut link = Vec::new();
            range.into_iter().all(|vertex| {
                link.clear();
                link.extend(
                    stars
                        .of(vertex as u32)
                        .iter()
                        .map(|index| self.triangle(*index).opposite_edge(vertex as u32)),
                );
                link.sort_unstable_by_key(|[from, _]| *from);
                let next = |at: &usize| link.binary_search_by_key(&link[*at][1], |[from, _]| *from).ok();
                // One cycle through all edges of the link passes no vertex twice.
                let back_after =
                    || std::iter::successors(next(&0), next).take(link.len()).position(|at| at == 0);
                link.len() >= 3 && back_after() == Some(link.len() - 1)
            })
        });
        !self.is_empty() && batches.into_iter().all(|holds| holds)
    }

    /// A point on the first edge that is used twice in one direction or, in a solid, has no reverse.
    pub fn unpaired_edge(&self, closure: Closure) -> Option<Vec3> {
        // An edge is listed at its lower end, as twice its upper end and one more if it runs down.
        let entry = |from: u32, to: u32| (from.min(to), from.max(to) << 1 | u32::from(to < from));
        let entries =
            |&Triangle { corners: [a, b, c], .. }: &Triangle, _| [entry(a, b), entry(b, c), entry(c, a)];
        let edges = Grouped::new(self.points.len(), &self.triangles, entries);
        let faults = parallel::batches(self.points.len(), &|range| {
            let mut listed = Vec::new();
            range.into_iter().find_map(|vertex| {
                edges.of(vertex as u32).clone_into(&mut listed);
                listed.sort_unstable();
                let mut fault = listed.windows(2).find(|pair| pair[0] == pair[1]);
                if fault.is_none() && closure == Closure::Solid {
                    fault = listed.chunks(2).find(|pair| pair.get(1) != Some(&(pair[0] ^ 1)));
                }
                fault.map(|pair| (self.points[vertex] + self.point(pair[0] / 2)) / 2.0)
            })
        });
        faults.into_iter().flatten().next()
    }
}
