//! Moves vertices to where they belong, and keeps the triangles round them upright.
//!
//! A triangle that a move turns over is righted by an edge flip, or by collapsing the neighbour that the vertex has
//! passed. If that fails, the move is rolled back. A chord that strays, or a triangle that sags, is split.

use rayon::prelude::*;
use smallvec::SmallVec;

use super::gap::COS_WEDGE;
use super::{Gap, Locus, sorted};
use crate::mesh::surface::unit;
use crate::mesh::{Editor, ExactSurface, Mesh, Triangle};
use crate::space::{Bounds, Vec3, direction, distinct, parallel};

/// The least cosine of the angle between a triangle and its surface.
const COS_UPRIGHT: f64 = 0.5;
/// The least height of a new triangle, as a share of the allowance. Rounding could turn a thinner one over.
const LEAST_HEIGHT: f64 = 1e-3;
/// Two triangles lie in one plane if the cosine of their angle is above this.
const COS_COPLANAR: f64 = 1.0 - 1e-12;
/// A vertex within this share of the allowance of its place has arrived.
const ARRIVED: f64 = 0.01;
/// Facets in a wedge are folded if the sine of their angle is below this share of that of their surfaces.
const FOLDED: f64 = 0.3;
/// The short side of a needle is no longer than this share of the allowance.
const NEEDLE: f64 = 0.5;
/// The most flips and collapses that help one move.
const MAX_HELPS: usize = 24;
/// A vertex takes in neighbours up to this many times as far away as it has moved.
const REACH: f64 = 3.0;

pub struct Mover<'a> {
    editor: Editor<'a>,
    surfaces: &'a [Option<ExactSurface>],
    /// The vertices whose triangles have changed.
    changed: Vec<u32>,
}

/// A vertex, where it belongs, and the allowance there.
struct Move {
    vertex: u32,
    target: Vec3,
    allowance: f64,
}

/// The triangles that an edit may have changed, as they were before it.
#[derive(Default)]
struct Journal(SmallVec<[Entry; 12]>);

struct Entry {
    index: u32,
    triangle: Triangle,
    /// The normal of its facet.
    outward: Vec3,
}

impl Journal {
    fn note(&mut self, mesh: &Mesh, triangles: &[u32]) {
        for index in triangles {
            if self.outward(*index).is_none() {
                let triangle = *mesh.triangle(*index);
                let outward = unit(mesh.area_vector(&triangle)).unwrap_or_default();
                self.0.push(Entry { index: *index, triangle, outward });
            }
        }
    }

    fn has_wedge(&self) -> bool {
        (1..self.0.len())
            .any(|at| self.0[..at].iter().any(|b| self.0[at].outward.dot(&b.outward) < COS_WEDGE))
    }

    fn outward(&self, index: u32) -> Option<Vec3> {
        self.0.iter().find(|entry| entry.index == index).map(|entry| entry.outward)
    }
}

impl<'a> Mover<'a> {
    pub fn new(editor: Editor<'a>, surfaces: &'a [Option<ExactSurface>]) -> Self {
        Mover { editor, surfaces, changed: Vec::new() }
    }

    /// Moves the ends of these edges, or splits those whose ends are in place. Gives the edges that then stray.
    pub fn round(&mut self, edges: &[[u32; 2]]) -> Vec<[u32; 2]> {
        let ends = parallel::distinct(edges.as_flattened().to_vec());
        let target = |vertex: &u32| {
            self.target(*vertex).map(|(target, allowance)| Move { vertex: *vertex, target, allowance })
        };
        let moves: Vec<Move> = ends.par_iter().filter_map(target).collect();
        let first_change = self.changed.len();
        let are_done = self.move_together(&moves);
        let mut moved = Vec::new();
        for (Move { vertex, target, allowance }, is_done) in moves.into_iter().zip(are_done) {
            if is_done || self.try_move(vertex, target, allowance) || self.try_remove(vertex, allowance) {
                moved.push(vertex);
            }
        }
        let unmoved =
            edges.par_iter().filter(|edge| edge.iter().all(|end| moved.binary_search(end).is_err()));
        let splits: Vec<_> = unmoved.filter_map(|edge| Some((*edge, self.middle_target(*edge)?))).collect();
        for (edge, (target, allowance)) in splits {
            self.try_split(edge, target, allowance);
        }
        let mesh = self.editor.mesh();
        let triangles = self.triangles_at(&self.changed[first_change..]);
        let strays = |left: u32, [from, to]: [u32; 2]| {
            let right = self.editor.left_of(to, from).map(|(right, _)| right);
            right.is_some_and(|right| {
                self.is_border([left, right])
                    && (from < to || triangles.binary_search(&right).is_err())
                    && mesh.edge_strays([from, to], [left, right], self.surfaces)
            })
        };
        let strays_of = |&index: &u32| {
            mesh.triangle(index).edges().into_iter().filter(move |edge| strays(index, *edge)).map(sorted)
        };
        let longest_side = |index: &u32| {
            let triangle = mesh.triangle(*index);
            sorted(triangle.opposite_edge(mesh.widest_vertex(triangle)))
        };
        let mut pending: Vec<[u32; 2]> = triangles.par_iter().flat_map_iter(strays_of).collect();
        pending.extend(mesh.sagging(&triangles, self.surfaces).iter().map(longest_side));
        parallel::distinct(pending)
    }

    /// Gives the triangles that have changed.
    pub fn finish(self) -> (Editor<'a>, Vec<u32>) {
        let changed = self.triangles_at(&self.changed);
        (self.editor, changed)
    }

    fn triangles_at(&self, vertices: &[u32]) -> Vec<u32> {
        parallel::distinct(vertices.iter().flat_map(|vertex| self.editor.star(*vertex)).copied().collect())
    }

    /// Whether two triangles are of different faces or planes.
    fn is_border(&self, sides: [u32; 2]) -> bool {
        self.is_border_by(sides, &Journal::default())
    }

    /// The same, while they are being edited.
    fn is_border_by(&self, sides: [u32; 2], journal: &Journal) -> bool {
        let mesh = self.editor.mesh();
        let [left, right] = sides.map(|index| mesh.triangle(index).face);
        left != right
            || mesh.faces[left as usize].is_flat()
                && self.facet_normal(sides[0], journal).dot(&self.facet_normal(sides[1], journal))
                    <= COS_COPLANAR
    }

    fn facet_normal(&self, index: u32, journal: &Journal) -> Vec3 {
        let mesh = self.editor.mesh();
        journal
            .outward(index)
            .or_else(|| direction(mesh.area_vector(mesh.triangle(index))))
            .unwrap_or_default()
    }

    /// The far ends of the borders at a vertex.
    fn border_ends(&self, vertex: u32, journal: &Journal) -> Vec<u32> {
        let is_border = |end: &u32| {
            self.editor.sides([vertex, *end]).is_none_or(|sides| self.is_border_by(sides, journal))
        };
        self.editor.neighbours(vertex).into_iter().filter(is_border).collect()
    }

    /// Where a vertex belongs, and the allowance there, unless it has arrived.
    fn target(&self, vertex: u32) -> Option<(Vec3, f64)> {
        let mesh = self.editor.mesh();
        let locus = Locus::of(mesh, self.surfaces, &self.editor.sorted_star(vertex))?;
        let target = locus.nearest(&mesh.point(vertex)).filter(|_| !self.editor.is_on_boundary(vertex))?;
        let has_arrived = (target - mesh.point(vertex)).norm() <= ARRIVED * locus.allowance;
        if has_arrived { None } else { Some((target, locus.allowance)) }
    }

    /// `outward` is near the normal that the triangle should have.
    fn is_upright(&self, triangle: &Triangle, outward: &Vec3, allowance: f64) -> bool {
        let mesh = self.editor.mesh();
        let area = mesh.area_vector(triangle);
        let is_along = |normal: Vec3| area.dot(&normal) > COS_UPRIGHT * area.norm();
        let surface_normal = || {
            let plane =
                self.surfaces[triangle.face as usize].as_ref()?.tangent_plane(&mesh.centroid(triangle))?;
            Some(plane.normal * plane.normal.dot(outward).signum())
        };
        !mesh.is_thin(triangle, LEAST_HEIGHT * allowance) && is_along(surface_normal().unwrap_or(*outward))
    }

    /// Makes all the moves that need no help, and tells which those are.
    fn move_together(&mut self, moves: &[Move]) -> Vec<bool> {
        let before = |Move { vertex, .. }: &Move| {
            let mut journal = Journal::default();
            journal.note(self.editor.mesh(), self.editor.star(*vertex));
            let outward: SmallVec<[Vec3; 8]> = journal.0.iter().map(|entry| entry.outward).collect();
            Some((self.editor.mesh().point(*vertex), outward)).filter(|_| !journal.has_wedge())
        };
        let mut befores: Vec<_> = moves.par_iter().map(before).collect();
        let mut suspects: Vec<usize> = (0..moves.len()).filter(|index| befores[*index].is_some()).collect();
        suspects.iter().for_each(|index| self.editor.move_vertex(moves[*index].vertex, moves[*index].target));
        while !suspects.is_empty() {
            let overturns = |index: &usize| {
                let Move { vertex, allowance, .. } = moves[*index];
                let mut star = self
                    .editor
                    .star(vertex)
                    .iter()
                    .zip(befores[*index].iter().flat_map(|(_, outward)| outward));
                star.any(|(triangle, outward)| {
                    !self.is_upright(self.editor.mesh().triangle(*triangle), outward, allowance)
                })
            };
            let failed: Vec<usize> = suspects.into_par_iter().filter(overturns).collect();
            for index in &failed {
                befores[*index]
                    .take()
                    .into_iter()
                    .for_each(|(start, _)| self.editor.move_vertex(moves[*index].vertex, start));
            }
            let neighbours =
                failed.iter().flat_map(|index| self.editor.link(moves[*index].vertex)).map(|[next, _]| next);
            suspects = distinct(
                neighbours.filter_map(|vertex| moves.binary_search_by_key(&vertex, |each| each.vertex).ok()),
            );
        }
        self.changed.extend(
            moves.iter().zip(&befores).filter(|(_, before)| before.is_some()).map(|(each, _)| each.vertex),
        );
        befores.iter().map(Option::is_some).collect()
    }

    fn try_move(&mut self, vertex: u32, target: Vec3, allowance: f64) -> bool {
        if self.editor.star(vertex).is_empty() {
            return false;
        }
        let mut journal = Journal::default();
        journal.note(self.editor.mesh(), &self.editor.sorted_star(vertex));
        let start = self.editor.mesh().point(vertex);
        self.editor.move_vertex(vertex, target);
        for _ in 0..MAX_HELPS {
            let mesh = self.editor.mesh();
            let is_overturned = |entry: &&Entry| {
                let triangle = mesh.triangle(entry.index);
                !triangle.repeats_a_corner() && !self.is_upright(triangle, &entry.outward, allowance)
            };
            let overturned: Vec<u32> =
                journal.0.iter().filter(is_overturned).map(|entry| entry.index).collect();
            if overturned.is_empty()
                && journal.has_wedge()
                && (self.folds_at(vertex) || self.meets_neighbours(vertex))
            {
                break;
            } else if overturned.is_empty() {
                let is_changed = |entry: &&Entry| *mesh.triangle(entry.index) != entry.triangle;
                self.changed
                    .extend(journal.0.iter().filter(is_changed).flat_map(|entry| entry.triangle.corners));
                self.changed.push(vertex);
                return true;
            }
            let reach = REACH * (target - start).norm();
            let is_helped =
                overturned.iter().any(|index| self.try_flip_upright(*index, &mut journal, allowance))
                    || self.try_take_in(vertex, &overturned, reach, &mut journal);
            if !is_helped {
                break;
            }
        }
        journal.0.iter().for_each(|entry| self.editor.replace_triangle(entry.index, entry.triangle));
        self.editor.move_vertex(vertex, start);
        false
    }

    /// Whether a wedge at a vertex is much thinner than it truly is.
    fn folds_at(&self, vertex: u32) -> bool {
        let mesh = self.editor.mesh();
        let folds = |edge: [u32; 2]| {
            let sides = self.editor.sides(edge)?;
            let [a, b] = sides.map(|index| unit(mesh.area_vector(mesh.triangle(index))).unwrap_or_default());
            let gap = Gap::between(mesh, self.surfaces, sides).filter(|_| a.dot(&b) < COS_WEDGE)?;
            Some(
                a.cross(&b).norm()
                    < FOLDED * gap.sine_at(&mesh.point(edge[0]).lerp(&mesh.point(edge[1]), 0.5))?,
            )
        };
        let mut edges = self.editor.star(vertex).iter().flat_map(|index| mesh.triangle(*index).edges());
        edges.any(|edge| folds(edge) == Some(true))
    }

    /// Whether a triangle at a vertex meets one at any of its neighbours.
    fn meets_neighbours(&self, vertex: u32) -> bool {
        let mesh = self.editor.mesh();
        let boxed = |index: &u32| (*index, Bounds::of(mesh.corners(mesh.triangle(*index))));
        let star: Vec<(u32, Bounds)> = self.editor.star(vertex).iter().map(boxed).collect();
        self.triangles_at(&self.editor.neighbours(vertex)).iter().map(boxed).any(|(other, other_bounds)| {
            star.iter().any(|(index, bounds)| {
                other != *index
                    && bounds.meets(&other_bounds)
                    && mesh.triangles_meet(mesh.triangle(*index), mesh.triangle(other))
            })
        })
    }

    /// Flips an edge of a triangle within its face, if that leaves two upright ones.
    fn try_flip_upright(&mut self, index: u32, journal: &mut Journal, allowance: f64) -> bool {
        let outward = self.facet_normal(index, journal);
        let helping = |[from, to]: [u32; 2]| {
            let flipped = self.editor.flipped(from, to)?;
            let other = flipped[1].0;
            let helps = !self.is_border_by([index, other], journal)
                && flipped.iter().all(|(_, triangle)| self.is_upright(triangle, &outward, allowance));
            if helps { Some(([from, to], other)) } else { None }
        };
        let Some(([from, to], other)) =
            self.editor.mesh().triangle(index).edges().into_iter().find_map(helping)
        else {
            return false;
        };
        journal.note(self.editor.mesh(), &[other]);
        self.editor.try_flip(from, to)
    }

    /// Collapses into a vertex the nearest corner of its overturned triangles that lies inside a face, or on
    /// a border that runs on to it.
    fn try_take_in(&mut self, vertex: u32, overturned: &[u32], reach: f64, journal: &mut Journal) -> bool {
        let mesh = self.editor.mesh();
        let distance = |other: &u32| (mesh.point(*other) - mesh.point(vertex)).norm();
        let at_vertex = overturned
            .iter()
            .map(|index| mesh.triangle(*index))
            .filter(|each| each.corners.contains(&vertex));
        let is_free = |other: &u32| {
            let ends = self.border_ends(*other, journal);
            ends.is_empty() || ends.len() == 2 && ends.contains(&vertex)
        };
        let passed = at_vertex
            .flat_map(|triangle| triangle.opposite_edge(vertex))
            .filter(|other| {
                distance(other) <= reach && is_free(other) && self.editor.can_collapse(*other, vertex)
            })
            .min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let Some(passed) = passed else { return false };
        journal.note(mesh, &self.editor.sorted_star(passed));
        self.editor.collapse(passed, vertex);
        true
    }

    /// Collapses a vertex along the one border that runs through it, toward the nearer end that allows it.
    fn try_remove(&mut self, vertex: u32, allowance: f64) -> bool {
        let mesh = self.editor.mesh();
        let mut ends = self.border_ends(vertex, &Journal::default());
        let distance = |end: &u32| (mesh.point(*end) - mesh.point(vertex)).norm();
        ends.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        let kept = ends.iter().copied().find(|end| self.can_remove(vertex, *end, allowance));
        let Some(kept) = kept.filter(|_| ends.len() == 2) else { return false };
        self.editor.collapse(vertex, kept);
        self.changed.push(kept);
        true
    }

    /// Whether a collapse keeps the topology, and leaves the triangles upright.
    fn can_remove(&self, gone: u32, kept: u32, allowance: f64) -> bool {
        let stays_upright = |index: &u32| {
            let triangle = self.editor.mesh().triangle(*index);
            triangle.corners.contains(&kept)
                || self.is_upright(
                    &triangle.with_corner(gone, kept),
                    &self.facet_normal(*index, &Journal::default()),
                    allowance,
                )
        };
        self.editor.star(gone).iter().all(stays_upright) && self.editor.can_collapse(gone, kept)
    }

    /// Where the middle of an edge belongs, and the allowance there.
    fn middle_target(&self, edge: [u32; 2]) -> Option<(Vec3, f64)> {
        let mesh = self.editor.mesh();
        let locus = Locus::of(mesh, self.surfaces, &self.editor.sides(edge)?)?;
        let middle = (mesh.point(edge[0]) + mesh.point(edge[1])) / 2.0;
        Some((locus.nearest_from_afar(&middle)?, locus.allowance))
    }

    /// A vertex that a cut has just missed makes a needle with the edge, which any bend turns over. It is collapsed into the end
    /// beside it.
    fn remove_needles_at(&mut self, [from, to]: [u32; 2], allowance: f64) {
        for [start, end] in [[from, to], [to, from]] {
            let Some((_, apex)) = self.editor.left_of(start, end) else { continue };
            let mesh = self.editor.mesh();
            let is_beside = |end: &u32| (mesh.point(*end) - mesh.point(apex)).norm() <= NEEDLE * allowance;
            if let Some(kept) = [from, to].into_iter().find(is_beside)
                && self.border_ends(apex, &Journal::default()).is_empty()
                && self.can_remove(apex, kept, allowance)
            {
                self.editor.collapse(apex, kept);
                self.changed.push(kept);
            }
        }
    }

    /// Gives an edge a new vertex at `target`, unless the edge has gone.
    fn try_split(&mut self, edge: [u32; 2], target: Vec3, allowance: f64) {
        if self.editor.sides(edge).is_none() {
            return;
        }
        self.remove_needles_at(edge, allowance);
        let middle = (self.editor.mesh().point(edge[0]) + self.editor.mesh().point(edge[1])) / 2.0;
        let vertex = self.editor.split_edge(edge, middle);
        if !self.try_move(vertex, target, allowance) {
            self.editor.collapse(vertex, edge[1]);
        }
    }
}
