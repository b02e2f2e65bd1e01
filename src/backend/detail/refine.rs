//! Adaptive refinement of a mesh whose vertices are on their surfaces, by splitting the edges that sag.

use crate::mesh::{Editor, Mesh};
use crate::space::{Vec3, distinct};

const MAX_PASSES: usize = 8;

/// `place` is given the middle of an inner edge and the faces to its sides, and says where a new vertex belongs, if one does.
pub fn split_edges(mesh: &mut Mesh, place: impl Fn(&Vec3, [u32; 2]) -> Option<Vec3>) {
    let mut pending: Vec<[u32; 2]> =
        mesh.triangles.iter().flat_map(|triangle| triangle.edges()).filter(|[a, b]| a < b).collect();
    let mut editor = Editor::new(mesh);
    for _ in 0..MAX_PASSES {
        let split = |edge @ [a, b]: [u32; 2]| {
            let mesh = editor.mesh();
            let middle = (mesh.point(a) + mesh.point(b)) / 2.0;
            let target = place(&middle, editor.sides(edge)?.map(|index| mesh.triangle(index).face))?;
            Some((edge, target, (mesh.point(a) - mesh.point(b)).norm()))
        };
        let mut splits: Vec<([u32; 2], Vec3, f64)> = pending.into_iter().filter_map(split).collect();
        splits.sort_by(|a, b| b.2.total_cmp(&a.2));
        let added: Vec<u32> =
            splits.into_iter().map(|(edge, target, _)| editor.split_edge(edge, target)).collect();
        let edges_at = |vertex: u32| {
            editor.neighbours(vertex).into_iter().map(move |other| [other.min(vertex), other.max(vertex)])
        };
        pending = distinct(added.into_iter().flat_map(edges_at));
    }
}
