//! Tidies an offset that will go back to its solid, and keeps for each corner the point of the solid that it comes from.

use std::cell::LazyCell;
use std::ops::Range;

use super::raw::Raw;
use super::trim::Trimmed;
use crate::mesh::{Editor, Mesh, Stars, Triangle};
use crate::space::{Vec3, direction};

/// The mesh without its edges up to `length` or its redundant vertices, and the foot under the start of each half-edge.
/// A true foot is within `reach` of its vertex.
pub fn with_feet(
    Trimmed { mut mesh, weights }: Trimmed,
    raw: &Raw,
    length: f64,
    reach: Range<f64>,
) -> (Mesh, Vec<Vec3>) {
    let parents: Vec<&Triangle> = mesh.triangles.iter().map(|piece| raw.mesh.triangle(piece.face)).collect();
    let foot = |index: usize, corner: usize| -> Vec3 {
        let feet = parents[index].corners.map(|vertex| raw.feet[vertex as usize]);
        feet.iter().zip(weights[index][corner]).map(|(foot, weight)| foot * weight).sum()
    };
    mesh.triangles.iter_mut().zip(&parents).for_each(|(piece, parent)| piece.face = parent.face);
    mesh.faces = raw.mesh.faces.clone();
    let mut editor = Editor::new(&mut mesh);
    collapse_short_edges(&mut editor, length);
    let before = editor.mesh().copy();
    let stars = Stars::new(&before);
    editor.remove_redundant_vertices(length);
    // A corner that has moved to another vertex takes the foot that its own plane had there.
    let normal = |index: usize| direction(raw.mesh.area_vector(parents[index])).unwrap_or_default();
    let foot_at = |index: usize, corner: usize, vertex: u32| {
        if before.triangles[index].corners[corner] == vertex {
            return foot(index, corner);
        }
        let likeness = |other: &usize| {
            f64::from(parents[*other].face == parents[index].face) + normal(*other).dot(&normal(index))
        };
        let around = stars.of(vertex).iter().map(|other| *other as usize);
        let around = around.filter(|other| !before.triangles[*other].repeats_a_corner());
        let twin = around.max_by(|a, b| likeness(a).total_cmp(&likeness(b))).unwrap_or(index);
        foot(twin, before.triangles[twin].corners.iter().position(|each| *each == vertex).unwrap_or(corner))
    };
    let alive = mesh.triangles.iter().enumerate().filter(|(_, piece)| !piece.repeats_a_corner());
    let mut feet: Vec<Vec3> =
        alive.flat_map(|(index, piece)| [0, 1, 2].map(|at| foot_at(index, at, piece.corners[at]))).collect();
    mesh.drop_collapsed_triangles();
    replace_stray_feet(&mesh, &mut feet, reach);
    (mesh, feet)
}

/// A scrap that closes a pinhole or a fold has no true foot. Each such corner takes the nearest of those at its vertex.
fn replace_stray_feet(mesh: &Mesh, feet: &mut [Vec3], reach: Range<f64>) {
    let vertex = |halfedge: usize| mesh.triangles[halfedge / 3].corners[halfedge % 3];
    let is_true =
        |halfedge: usize, foot: &Vec3| reach.contains(&(mesh.point(vertex(halfedge)) - foot).norm());
    let stars = LazyCell::new(|| Stars::new(mesh));
    for stray in 0..feet.len() {
        if is_true(stray, &feet[stray]) {
            continue;
        }
        let around =
            stars.of(vertex(stray)).iter().flat_map(|index| 3 * *index as usize..3 * *index as usize + 3);
        let others = around.filter(|other| vertex(*other) == vertex(stray) && is_true(*other, &feet[*other]));
        let gap = |other: &usize| (feet[*other] - feet[stray]).norm();
        feet[stray] = feet[others.min_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or(stray)];
    }
}

fn collapse_short_edges(editor: &mut Editor, length: f64) {
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for index in 0..editor.mesh().triangles.len() as u32 {
            let (mesh, triangle) = (editor.mesh(), *editor.mesh().triangle(index));
            let is_short = |[a, b]: &[u32; 2]| {
                a > b && (mesh.point(*a) - mesh.point(*b)).norm_squared() <= length * length
            };
            if let Some([gone, kept]) = triangle.edges().into_iter().find(is_short) {
                has_changed |= !triangle.repeats_a_corner() && editor.try_collapse(gone, kept);
            }
        }
    }
}
