//! Undoes the edits that have left a mesh out of tolerance, or pushed it through itself, as through a thin wall.
//!
//! A vertex that has only moved can go back alone. Flips, collapses and splits that share a vertex make one patch,
//! whose border is as it was, and go back together.

use std::collections::BTreeMap;

use crate::mesh::intersection::Surroundings;
use crate::mesh::{Editor, ExactSurface, Mesh, Triangle};
use crate::space::{DisjointSets, distinct};

/// The `suspects` are the triangles that may be at fault, in ascending order.
pub fn undo_faults(
    original: &Mesh,
    editor: &mut Editor,
    surfaces: &[Option<ExactSurface>],
    mut suspects: Vec<u32>,
) {
    if suspects.is_empty() {
        return;
    }
    let (mut sets, mut patches) = patches(original, editor.mesh());
    while !suspects.is_empty() {
        let mesh = editor.mesh();
        let meeting = Surroundings::of(mesh, &suspects, 0.0).meeting_pairs(mesh, &suspects).into_flattened();
        let sagging = mesh.sagging(&suspects, surfaces).into_iter();
        let faulty = distinct(sagging.chain(meeting).flat_map(|index| mesh.triangle(index).corners));
        let mut vertices = faulty.clone();
        let mut restored = Vec::new();
        for index in faulty.into_iter().filter_map(|vertex| patches.remove(&sets.find(vertex))).flatten() {
            let removed = Triangle { corners: [0; 3], face: 0 };
            let old = original.triangles.get(index as usize);
            editor.replace_triangle(index, old.copied().unwrap_or(removed));
            restored.extend(old.into_iter().flat_map(|triangle| triangle.corners));
        }
        vertices.extend(&restored);
        for vertex in vertices {
            if let Some(old) =
                original.points.get(vertex as usize).filter(|old| **old != editor.mesh().point(vertex))
            {
                editor.move_vertex(vertex, *old);
                restored.push(vertex);
            }
        }
        suspects = distinct(restored.into_iter().flat_map(|vertex| editor.star(vertex)).copied());
    }
}

/// The sets of vertices that make patches, and by the name of each set, the triangles that have changed in it.
fn patches(original: &Mesh, edited: &Mesh) -> (DisjointSets, BTreeMap<u32, Vec<u32>>) {
    let old = |index: u32| original.triangles.get(index as usize);
    let changed: Vec<u32> = (0..edited.triangles.len() as u32)
        .filter(|index| old(*index) != Some(edited.triangle(*index)))
        .collect();
    let mut sets = DisjointSets::new(edited.points.len());
    for index in &changed {
        let new = edited.triangle(*index);
        old(*index)
            .into_iter()
            .chain([new])
            .flat_map(|triangle| triangle.corners)
            .for_each(|corner| sets.join(corner, new.corners[0]));
    }
    let mut patches = BTreeMap::<u32, Vec<u32>>::new();
    for index in changed {
        patches.entry(sets.find(edited.triangle(index).corners[0])).or_default().push(index);
    }
    (sets, patches)
}
