//! Undoes tangles: crossings of triangles that are far smaller than the tolerance, where exact faces graze each other.
//!
//! They are too deep for a move of a few f32 steps. So short edges are collapsed, greedily, wherever fewer pairs meet
//! afterwards and the surface stays where it was.

use super::has_no_area;
use crate::mesh::intersection::Surroundings;
use crate::mesh::{Editor, Face, Mesh, Triangle, TriangleBvh};
use crate::space::{distinct, parallel};

/// A tangle has a triangle whose sides are below this many allowances. Only so many of those are looked at, since a large
/// boolean leaves very many that are sound.
const CRUMB: f64 = 2.5;
const MAX_CRUMBS: usize = 500;
/// In a mesh with more triangles, so few would tell little.
const MAX_SEARCHED: usize = 200_000;
/// Gentle collapses are tried first. The others are for flaps, which are slivers as long as the facets beside them.
const STAGES: [Stage; 2] = [
    Stage { longest: 8.0, max_move: 0.1, least_gain: 1 },
    Stage { longest: 100.0, max_move: 0.2, least_gain: 0 },
];
/// More pairs than this are no tangle, but surfaces that cross.
const MAX_PAIRS: usize = 400;
const MAX_PASSES: usize = 16;

/// What a collapse may do, with lengths in allowances.
#[derive(Clone, Copy)]
struct Stage {
    longest: f64,
    /// Of the surface.
    max_move: f64,
    /// How many fewer pairs must meet afterwards.
    least_gain: usize,
}

/// That of a face, or 0 if it has no exact curved surface.
fn allowance(face: &Face) -> f64 {
    face.exact().map_or(0.0, |surface| surface.allowance)
}

/// The triangles of faces that may cross, and the smallest of the others that might be in a tangle.
pub fn suspects(mesh: &Mesh) -> Vec<u32> {
    let may_cross = |triangle: &Triangle| mesh.faces[triangle.face as usize].may_cross;
    [crumbs(mesh), parallel::indices_where(&mesh.triangles, may_cross)].concat()
}

fn crumbs(mesh: &Mesh) -> Vec<u32> {
    if mesh.triangles.len() > MAX_SEARCHED {
        return Vec::new();
    }
    let limits: Vec<f64> =
        mesh.faces.iter().map(|face| if face.may_touch { CRUMB * allowance(face) } else { 0.0 }).collect();
    let size = |triangle: &Triangle| {
        let [a, b, c] = mesh.corners(triangle);
        (b - a).norm_squared().max((c - a).norm_squared())
    };
    let is_crumb = |triangle: &Triangle| {
        size(triangle) < limits[triangle.face as usize] * limits[triangle.face as usize]
    };
    let mut crumbs = parallel::indices_where(&mesh.triangles, is_crumb);
    if crumbs.len() > MAX_CRUMBS {
        crumbs
            .select_nth_unstable_by_key(MAX_CRUMBS, |index| (size(mesh.triangle(*index)).to_bits(), *index));
        crumbs.truncate(MAX_CRUMBS);
    }
    crumbs
}

/// Gives the pairs that still meet. The editor has to be finished.
pub fn collapse_tangles(editor: &mut Editor, pairs: Vec<[u32; 2]>) -> Vec<[u32; 2]> {
    let mesh = editor.mesh();
    let corners = pairs.iter().take(MAX_PAIRS).flatten().flat_map(|index| mesh.triangle(*index).corners);
    let around = corners.flat_map(|corner| editor.star(corner));
    let allowance =
        around.map(|index| allowance(&mesh.faces[mesh.triangle(*index).face as usize])).fold(0.0, f64::max);
    STAGES.into_iter().fold(pairs, |pairs, stage| collapse_in_passes(editor, pairs, stage, allowance))
}

fn collapse_in_passes(
    editor: &mut Editor,
    mut pairs: Vec<[u32; 2]>,
    stage: Stage,
    allowance: f64,
) -> Vec<[u32; 2]> {
    for _ in 0..MAX_PASSES {
        if allowance == 0.0 || !(1..=MAX_PAIRS).contains(&pairs.len()) {
            break;
        }
        let mesh = editor.mesh();
        let length = |[a, b]: &[u32; 2]| (mesh.point(*a) - mesh.point(*b)).norm();
        let sides = pairs.iter().flatten().flat_map(|index| mesh.triangle(*index).edges());
        let mut edges = distinct(
            sides
                .filter(|edge| length(edge) <= stage.longest * allowance)
                .flat_map(|[a, b]| [[a, b], [b, a]]),
        );
        edges.sort_by(|a, b| length(a).total_cmp(&length(b)));
        let stars = edges.iter().flat_map(|[gone, _]| editor.star(*gone));
        let mut changeable = distinct(stars.chain(pairs.iter().flatten()).copied());
        let surroundings = Surroundings::of(mesh, &changeable, stage.longest * allowance);
        // A vertex that has taken in another stays for this pass, so that no box grows by more than the margin.
        let mut kept = Vec::new();
        for edge in edges {
            if !kept.contains(&edge[0]) && try_collapse(editor, &surroundings, edge, stage, allowance) {
                kept.push(edge[1]);
            }
        }
        if kept.is_empty() {
            break;
        }
        changeable.retain(|index| !editor.mesh().triangle(*index).repeats_a_corner());
        pairs = surroundings.meeting_pairs(editor.mesh(), &changeable);
    }
    pairs
}

fn try_collapse(
    editor: &mut Editor,
    surroundings: &Surroundings,
    [gone, kept]: [u32; 2],
    stage: Stage,
    allowance: f64,
) -> bool {
    if editor.sides([gone, kept]).is_none() || !editor.can_collapse(gone, kept) {
        return false;
    }
    let mut star = editor.sorted_star(gone).to_vec();
    let meeting = surroundings.meeting_pairs(editor.mesh(), &star).len();
    let before: Vec<(u32, Triangle)> =
        star.iter().map(|index| (*index, *editor.mesh().triangle(*index))).collect();
    let old = TriangleBvh::new(before.iter().map(|(_, triangle)| editor.mesh().corners(triangle)).collect());
    // The tip of a whisker is far from what is left, but takes nothing with it.
    let is_whisker = star.len() == 3
        && before.iter().all(|(_, triangle)| editor.mesh().is_thin(triangle, stage.max_move * allowance));
    editor.collapse(gone, kept);
    let mesh = editor.mesh();
    star.retain(|index| !mesh.triangle(*index).repeats_a_corner());
    let new =
        TriangleBvh::new(editor.star(kept).iter().map(|index| mesh.corners(mesh.triangle(*index))).collect());
    let is_sound = |triangle: &Triangle| {
        !has_no_area(mesh, triangle)
            && old.passes_within(&mesh.centroid(triangle), stage.max_move * allowance)
    };
    let is_better = (is_whisker || new.passes_within(&mesh.point(gone), stage.max_move * allowance))
        && star.iter().all(|index| is_sound(mesh.triangle(*index)))
        && meeting > 0
        && surroundings.meeting_pairs(mesh, &star).len() + stage.least_gain <= meeting;
    if !is_better {
        before.into_iter().for_each(|(index, triangle)| editor.replace_triangle(index, triangle));
    }
    is_better
}
