//! Mends curved faces whose borders have moved into them, by edge collapses and flips.

use std::collections::VecDeque;

use super::Moved;
use crate::mesh::{Editor, Mesh, Triangle};
use crate::space::{Vec3, distinct};

const MAX_PASSES: usize = 64;
/// A vertex within this many allowances of a border would leave a sliver.
const NEAR_BORDER: f64 = 4.0;

impl Moved<'_> {
    /// Its height over its longest side, as seen from its surface. That is negative if it is overturned.
    fn quality(&self, mesh: &Mesh, triangle: &Triangle) -> f64 {
        let [a, b, c] = mesh.corners(triangle);
        let longest = [b - a, c - b, a - c].iter().map(Vec3::norm_squared).fold(0.0, f64::max);
        let plane = self.tangent_plane(triangle.face, &mesh.centroid(triangle));
        plane.map_or(0.0, |plane| plane.normal.dot(&mesh.area_vector(triangle)) / longest)
    }

    /// Rights the triangles of curved faces that a border has run over, by collapses and flips. It gives a place at
    /// which one is left.
    pub(super) fn remove_overrun(&mut self, has_changed: &[bool]) -> Option<Vec3> {
        let mut mesh = std::mem::take(&mut self.mesh);
        let mut pending: Vec<u32> = (0..mesh.triangles.len() as u32).collect();
        let mut editor = Editor::new(&mut mesh);
        // A collapse that is barred at first may be free once others are done.
        while self.remove_passed_vertices(&mut editor) > 0 {}
        let is_faulty = |mesh: &Mesh, index: u32| {
            let triangle = mesh.triangle(index);
            has_changed[triangle.face as usize]
                && self.is_curved(triangle.face)
                && !triangle.repeats_a_corner()
                && self.quality(mesh, triangle) < 0.0
        };
        for _ in 0..MAX_PASSES {
            pending.retain(|index| is_faulty(editor.mesh(), *index));
            let mut touched: Vec<u32> = Vec::new();
            for index in &pending {
                if is_faulty(editor.mesh(), *index) {
                    let changed = self.right(&mut editor, *index);
                    touched.extend(changed.into_iter().flat_map(|vertex| editor.star(vertex)));
                }
            }
            if touched.is_empty() {
                break;
            }
            pending = distinct(pending.into_iter().chain(touched));
        }
        let left = pending.into_iter().find(|index| is_faulty(editor.mesh(), *index));
        let at = left.map(|index| mesh.centroid(mesh.triangle(index)));
        mesh.drop_collapsed_triangles();
        self.mesh = mesh;
        at
    }

    /// The faces of the B-rep at a vertex.
    fn owners_at(&self, editor: &Editor, vertex: u32) -> Vec<Option<u32>> {
        distinct(editor.star(vertex).iter().map(|index| self.owner(editor.mesh().triangle(*index))))
    }

    /// Collapses into each border the inner vertices beside it that are now on the other side of the face across it.
    /// It gives their number.
    fn remove_passed_vertices(&self, editor: &mut Editor) -> usize {
        let mut removed = 0;
        let brep = self.brep;
        let edges = brep.edges().map(|edge| brep.border(edge));
        let mut pending: VecDeque<(u32, [u32; 2])> =
            edges.flat_map(|edge| edge.vertices.iter().map(|vertex| (*vertex, edge.faces))).collect();
        while let Some((kept, faces)) = pending.pop_front() {
            let is_passed = |vertex: &u32| {
                let [Some(owner)] = self.owners_at(editor, *vertex)[..] else { return false };
                if !faces.contains(&owner) || brep.face(owner).support.plane().is_some() {
                    return false;
                }
                let across = faces[usize::from(faces[0] == owner)];
                let point = editor.mesh().point(*vertex);
                let new = self.shifts[across as usize]
                    .tangent_plane(brep, across, &point)
                    .map(|plane| plane.normal.dot(&(point - plane.foot)));
                let heights = brep.height(across, &brep.mesh.point(*vertex)).zip(new);
                heights.is_some_and(|(old, new)| {
                    new * old.signum() < (NEAR_BORDER * brep.allowance).min(old.abs() / 2.0)
                })
            };
            for gone in editor.neighbours(kept).into_iter().filter(is_passed).collect::<Vec<u32>>() {
                let distance = |other: &u32| (editor.mesh().point(*other) - editor.mesh().point(gone)).norm();
                let is_on_border = |other: &u32| {
                    faces.iter().all(|face| self.owners_at(editor, *other).contains(&Some(*face)))
                };
                let mut targets: Vec<u32> =
                    editor.neighbours(gone).into_iter().filter(is_on_border).collect();
                targets.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
                if let Some(target) = targets.into_iter().find(|target| editor.try_collapse(gone, *target)) {
                    pending.push_back((target, faces));
                    removed += 1;
                }
            }
        }
        removed
    }

    /// Gives a vertex whose triangles it has changed, if it has.
    fn right(&self, editor: &mut Editor, index: u32) -> Option<u32> {
        let mesh = editor.mesh();
        let triangle = *mesh.triangle(index);
        let gain = |[from, to]: [u32; 2]| {
            let pair = editor
                .flipped(from, to)
                .filter(|pair| pair.iter().all(|(index, _)| mesh.triangle(*index).face == triangle.face))?;
            let [old, new] = [pair.map(|(index, _)| *mesh.triangle(index)), pair.map(|(_, new)| new)]
                .map(|pair| self.quality(mesh, &pair[0]).min(self.quality(mesh, &pair[1])));
            Some((new, [from, to])).filter(|_| new > old.max(0.0))
        };
        if let Some((_, [from, to])) =
            triangle.edges().into_iter().filter_map(gain).max_by(|a, b| a.0.total_cmp(&b.0))
        {
            return Some(from).filter(|_| editor.try_flip(from, to));
        }
        let length = |[a, b]: &[u32; 2]| (mesh.point(*a) - mesh.point(*b)).norm();
        let may_go = |[gone, kept]: &[u32; 2]| {
            let (ours, theirs) = (self.owners_at(editor, *gone), self.owners_at(editor, *kept));
            // A vertex of a border goes only into a corner that has passed it, or if it is the tip of an ear.
            let is_ear = || {
                let is_border = |end: u32| {
                    editor
                        .sides([*gone, end])
                        .is_some_and(|[a, b]| mesh.triangle(a).face != mesh.triangle(b).face)
                };
                ours.len() == 2 && triangle.opposite_edge(*gone).into_iter().all(is_border)
            };
            (ours.len() == 1 || ours.len() < theirs.len() || is_ear())
                && ours.iter().all(|owner| theirs.contains(owner))
        };
        let mut edges: Vec<[u32; 2]> =
            triangle.edges().into_iter().flat_map(|[a, b]| [[a, b], [b, a]]).filter(may_go).collect();
        edges.sort_by(|a, b| length(a).total_cmp(&length(b)));
        edges.into_iter().find(|[gone, kept]| editor.try_collapse(*gone, *kept)).map(|[_, kept]| kept)
    }
}
