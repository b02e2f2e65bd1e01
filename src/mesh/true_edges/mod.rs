//! True edges: brings the edges that booleans have cut onto the intersection of the true surfaces.
//!
//! A cut edge is within the tolerance of both its faces. Where they meet at a grazing angle, it can still be far
//! from where they truly meet (`gap.rs`). Its ends are then moved there (`locus.rs`), and a chord that still strays is
//! split (`mover.rs`). Where that fails, the two faces are cut anew (`recut.rs`). Edits that leave the mesh out of tolerance
//! or intersecting itself are undone (`undo.rs`). An edge is missing altogether where the facets of two shells pass each other
//! (`near_misses.rs`).

mod corner;
mod critical;
mod gap;
mod locus;
mod mover;
mod near_misses;
mod recut;
mod refill;
mod side;
mod stretch;
mod undo;

use rayon::prelude::*;

use super::{Editor, ExactSurface, Mesh, Triangle, sorted};
use crate::space::{Vec3, distinct, epsilon, parallel};
use gap::Gap;
pub(super) use locus::Locus;
use mover::Mover;

const MAX_ROUNDS: usize = 12;
/// If so many times the first edges are pending, each split makes its neighbours sag, as along the crease of a folded face.
const MAX_SPREAD: usize = 32;
/// Up to so many changed triangles are each tested for crossings. Of more, only those are that lie against others.
const MAX_TESTED: usize = 10_000;
/// Round a saddle, the cosine of the angle between facets is above this.
const COS_GRAZING: f64 = 0.98;
/// An edge beside a corner is reported only from so many allowances. Nearer than that, it may be the true edge of a third face,
/// beyond a sliver that is narrower than the allowance.
const AT_CORNER: f64 = 3.0;
/// In allowances. Where faces are all but parallel, a whole step of Newton's method would go far past their cut.
const LONGEST_STEP: f64 = 10.0;

/// A place where a mesh is not as its faces truly are.
pub struct Miss {
    pub at: Vec3,
    pub distance: f64,
}

impl Mesh {
    /// Gives the place of an edge that is left far from where it belongs, if there is one.
    pub fn make_edges_true(&mut self) -> Option<Miss> {
        // Only the kernel cuts one curved face by another.
        if !self.faces.iter().any(|face| face.may_touch || face.is_flat()) {
            return None;
        }
        let surfaces: Vec<Option<ExactSurface>> = self.faces.iter().map(|face| face.exact()).collect();
        if surfaces.iter().all(Option::is_none) {
            return None;
        }
        let mut editor = Editor::new(self);
        let mut pending = stray_borders(&editor, &surfaces);
        if pending.is_empty() {
            return None;
        }
        editor.let_faces_touch();
        let original = editor.mesh().copy();
        let mut mover = Mover::new(editor, &surfaces);
        let mut tried = pending.clone();
        let most = MAX_SPREAD * pending.len();
        for _ in 0..MAX_ROUNDS {
            pending = mover.round(&pending);
            if pending.len() > most {
                break;
            }
            tried.extend(&pending);
        }
        let (mut editor, changed) = mover.finish();
        let suspects = if changed.len() <= MAX_TESTED {
            changed.clone()
        } else {
            let mesh = editor.mesh();
            distinct([mesh.touching_triangles(), mesh.sagging(&changed, &surfaces)].concat())
        };
        undo::undo_faults(&original, &mut editor, &surfaces, suspects);
        tried.extend(changed.iter().flat_map(|index| grazing_sides(&editor, *index)));
        let left = recut_strays(&mut editor, &surfaces, parallel::distinct(tried));
        let strays: Vec<Miss> =
            left.par_iter().filter_map(|edge| far_stray(&editor, *edge, &surfaces)).collect();
        editor.finish();
        strays.into_iter().max_by(|a, b| a.distance.total_cmp(&b.distance))
    }

    fn sagging(&self, triangles: &[u32], surfaces: &[Option<ExactSurface>]) -> Vec<u32> {
        let found = parallel::indices_where(triangles, |index| self.sags(self.triangle(*index), surfaces));
        found.into_iter().map(|at| triangles[at as usize]).collect()
    }

    /// Whether the centre of a triangle, or the middle of a side, is further than the allowance from its surface.
    fn sags(&self, triangle: &Triangle, surfaces: &[Option<ExactSurface>]) -> bool {
        let Some(surface) = &surfaces[triangle.face as usize] else { return false };
        let [a, b, c] = self.corners(triangle);
        let samples = [(a + b + c) / 3.0, (a + b) / 2.0, (b + c) / 2.0, (c + a) / 2.0];
        samples.iter().any(|point| {
            surface.tangent_plane(point).is_some_and(|plane| plane.distance(point) > surface.allowance)
        })
    }

    fn edge_strays(&self, edge: [u32; 2], sides: [u32; 2], surfaces: &[Option<ExactSurface>]) -> bool {
        // A plane that is square to a face cuts it no further from the truth than its facets are.
        let [left, right] = sides.map(|index| self.triangle(index));
        let has_plane = [left, right].iter().any(|triangle| self.faces[triangle.face as usize].is_flat());
        let [left, right] = [left, right].map(|triangle| self.area_vector(triangle));
        if has_plane && left.dot(&right).abs() <= epsilon::PARALLEL * left.norm() * right.norm() {
            return false;
        }
        let chord = edge.map(|end| self.point(end));
        Gap::between(self, surfaces, sides).is_some_and(|gap| !gap.runs_on(chord) && gap.is_missed_by(chord))
    }
}

/// The edges between two faces that are further than the allowance from where those meet.
fn stray_borders(editor: &Editor, surfaces: &[Option<ExactSurface>]) -> Vec<[u32; 2]> {
    let mesh = editor.mesh();
    let at_vertex = |vertex: u32, found: &mut Vec<[u32; 2]>| {
        let star = editor.star(vertex);
        if star.iter().all(|index| mesh.triangle(*index).face == mesh.triangle(star[0]).face) {
            return;
        }
        for left in editor.fan(vertex).iter().filter(|left| surfaces[left.face as usize].is_some()) {
            let edge = [vertex, left.next];
            // An edge between two curved faces is taken from the side of the first.
            let is_border = |right: &u32| {
                let face = mesh.triangle(*right).face;
                face > left.face || mesh.faces[face as usize].is_flat()
            };
            let right = editor.left_of(left.next, vertex).map(|(right, _)| right).filter(is_border);
            if right.is_some_and(|right| mesh.edge_strays(edge, [left.triangle, right], surfaces)) {
                found.push(sorted(edge));
            }
        }
    };
    let of_batch = |vertices: std::ops::Range<usize>| {
        let mut found = Vec::new();
        vertices.for_each(|vertex| at_vertex(vertex as u32, &mut found));
        found
    };
    distinct(parallel::batches(mesh.points.len(), &of_batch).concat())
}

/// The sides of a triangle at which another face is nearly parallel to it.
fn grazing_sides(editor: &Editor, index: u32) -> impl Iterator<Item = [u32; 2]> {
    let (mesh, left) = (editor.mesh(), editor.mesh().triangle(index));
    let grazes = move |[from, to]: &[u32; 2]| {
        let right = editor.left_of(*to, *from).map(|(right, _)| mesh.triangle(right));
        right.filter(|right| right.face != left.face).is_some_and(|right| {
            let [a, b] = [left, right].map(|triangle| mesh.area_vector(triangle));
            a.dot(&b).abs() > COS_GRAZING * a.norm() * b.norm()
        })
    };
    left.edges().into_iter().filter(grazes).map(sorted)
}

/// Cuts anew those of these edges that still stray, and gives the ones that may do so even then.
fn recut_strays(
    editor: &mut Editor,
    surfaces: &[Option<ExactSurface>],
    edges: Vec<[u32; 2]>,
) -> Vec<[u32; 2]> {
    let strays = |edge: &[u32; 2]| {
        let gap = editor.sides(*edge).and_then(|sides| Gap::between(editor.mesh(), surfaces, sides));
        gap.is_some_and(|gap| stretch::strays(editor, &gap, *edge))
    };
    let mut left: Vec<[u32; 2]> = edges.into_par_iter().filter(strays).collect();
    if !left.is_empty() {
        let before = editor.mesh().copy();
        recut::recut(editor, surfaces, &left);
        let added = editor.triangles_from(before.triangles.len());
        undo::undo_faults(&before, editor, surfaces, added.clone());
        left.extend(added.iter().flat_map(|index| editor.mesh().triangle(*index).edges()));
    }
    left
}

/// Faces that only touch have no edge.
fn far_stray(editor: &Editor, edge: [u32; 2], surfaces: &[Option<ExactSurface>]) -> Option<Miss> {
    let (mesh, sides) = (editor.mesh(), editor.sides(edge)?);
    let chord = edge.map(|end| mesh.point(end));
    let gap = Gap::between(mesh, surfaces, sides).filter(|gap| !gap.runs_on(chord))?;
    let corners = sides.iter().flat_map(|index| mesh.triangle(*index).corners);
    let is_at_corner =
        corners.flat_map(|corner| editor.star(corner)).any(|other| gap.side_of(mesh, *other).is_none());
    let most = if is_at_corner { AT_CORNER } else { 1.0 };
    let miss = |at: Vec3| {
        let estimate = gap
            .miss_of(&at)
            .filter(|miss| *miss > gap.allowance && gap.grazes_at(&at) && gap.crosses_near(&at))?;
        let distance = gap
            .closed_from(at, estimate.min(LONGEST_STEP * gap.allowance))
            .map_or(estimate, |nearest| (nearest - at).norm());
        (distance > most * gap.allowance).then_some(Miss { at, distance })
    };
    [(chord[0] + chord[1]) / 2.0, chord[0], chord[1]]
        .into_iter()
        .filter_map(miss)
        .max_by(|a, b| a.distance.total_cmp(&b.distance))
}
