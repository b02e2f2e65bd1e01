//! Adaptive refinement of a mesh whose vertices are on their surfaces, by splitting the edges that sag.

use crate::mesh::{Editor, Mesh};
use crate::space::{Vec3, distinct};

const MAX_PASSES: usize = 8;

/// `place` is given the middle of an inner edge and the faces to its sides, and says where a new vertex belongs, if one does.
pub fn split_edges(mesh: &mut Mesh, place: impl Fn(&Vec3, [u32; 2]) -> Option<Vec3>) {
    let mut notes = vec![(); mesh.points.len()];
    split_noted_edges(mesh, &mut notes, |[(from, ()), (to, ())], faces| {
        Some((place(&((from + to) / 2.0), faces()?)?, ()))
    });
}

/// The same where each vertex has a note. `place` is given the ends with theirs, and may ask for the faces.
pub fn split_noted_edges<T: Copy>(
    mesh: &mut Mesh,
    notes: &mut Vec<T>,
    place: impl Fn([(Vec3, T); 2], &dyn Fn() -> Option<[u32; 2]>) -> Option<(Vec3, T)>,
) {
    let mut pending: Vec<[u32; 2]> =
        mesh.triangles.iter().flat_map(|triangle| triangle.edges()).filter(|[a, b]| a < b).collect();
    let mut editor = Editor::new(mesh);
    for _ in 0..MAX_PASSES {
        let split = |edge: [u32; 2]| {
            let mesh = editor.mesh();
            let ends = edge.map(|end| (mesh.point(end), notes[end as usize]));
            let faces = || Some(editor.sides(edge)?.map(|index| mesh.triangle(index).face));
            Some((edge, place(ends, &faces)?, (ends[0].0 - ends[1].0).norm()))
        };
        let mut splits: Vec<([u32; 2], (Vec3, T), f64)> = pending.into_iter().filter_map(split).collect();
        splits.sort_by(|a, b| b.2.total_cmp(&a.2));
        notes.extend(splits.iter().map(|(_, (_, note), _)| *note));
        let added: Vec<u32> =
            splits.into_iter().map(|(edge, (target, _), _)| editor.split_edge(edge, target)).collect();
        let edges_at = |vertex: u32| {
            editor.neighbours(vertex).into_iter().map(move |other| [other.min(vertex), other.max(vertex)])
        };
        pending = distinct(added.into_iter().flat_map(edges_at));
    }
}
