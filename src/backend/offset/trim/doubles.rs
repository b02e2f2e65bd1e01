//! Parts the edges that have more than two triangles, by giving all pairs but one a vertex in the middle.

use rustc_hash::FxHashSet;

use super::{ends, next};
use crate::mesh::{Closure, Mesh, sorted};

/// The mesh must have each edge as often in one direction as in the other. `split` is told of each half-edge that is
/// halved. Its triangle keeps the first half, and a copy with the second half is added.
pub fn part_double_edges(mesh: &mut Mesh, mut split: impl FnMut(u32)) {
    if mesh.unpaired_edge(Closure::Solid).is_none() {
        return;
    }
    loop {
        let keyed = |halfedge: u32| {
            let [from, to] = ends(&mesh.triangles, halfedge);
            (sorted([from, to]), from < to, halfedge)
        };
        let mut all: Vec<([u32; 2], bool, u32)> = (0..3 * mesh.triangles.len() as u32).map(keyed).collect();
        all.sort_unstable();
        let mut changed = FxHashSet::default();
        for group in all.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() > 2) {
            let (down, up) = group.split_at(group.partition_point(|entry| !entry.1));
            let face = |halfedge: u32| mesh.triangle(halfedge / 3).face;
            let pairs = down.iter().flat_map(|down| up.iter().map(|up| [down.2, up.2]));
            // A diagonal of one face is likeliest to be the stray.
            let Some(pair) = pairs.max_by_key(|[down, up]| face(*down) == face(*up)) else { continue };
            if pair.iter().any(|halfedge| changed.contains(&(halfedge / 3))) {
                continue;
            }
            let middle = mesh.add_point(group[0].0.iter().map(|end| mesh.point(*end) / 2.0).sum());
            for halfedge in pair {
                split(halfedge);
                let triangle = &mut mesh.triangles[halfedge as usize / 3];
                let mut copy = *triangle;
                triangle.corners[next(halfedge) as usize % 3] = middle;
                copy.corners[halfedge as usize % 3] = middle;
                mesh.triangles.push(copy);
                changed.insert(halfedge / 3);
            }
        }
        if changed.is_empty() {
            return;
        }
    }
}
