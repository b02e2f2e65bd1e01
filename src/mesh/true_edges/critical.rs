//! Cuts two faces anew round a critical point of the gap between them.
//!
//! The cut is a closed loop round an extremum, where the solid has a neck or a hole, and two branches past a saddle. If other faces pass through a saddle, it is a
//! corner of them all (`corner.rs`).

use rustc_hash::FxHashSet;

use super::corner;
use super::gap::{CriticalPoint, Gap};
use super::refill::{Arc, Cavity};
use super::stretch::{MAX_EDGES, beside, beyond, is_of_cut, loose_ends, widened};
use crate::mesh::{Editor, Mesh};
use crate::space::{Vec3, distinct, epsilon};

/// The gaps, in allowances, out to which the faces are replaced, in the order tried.
pub const REACHES: [f64; 6] = [3.0, 6.0, 1.5, 0.5, 0.15, 12.0];
/// Branches that pass nearer to a saddle than this share of the allowance meet in it, and are parted by as much.
pub const LEAST_WAIST: f64 = 0.3;
/// A wall thinner than so many steps of an f32 is taken to be parted.
const THINNEST: f64 = 8.0;
/// An edge is long from this many radii of the cavity, and is halved at most so often.
const LONG: f64 = 2.0;
const MAX_HALVINGS: usize = 8;

/// What is near a critical point, as measured in its axes.
pub struct Zone<'a> {
    pub gap: &'a Gap<'a>,
    pub point: &'a CriticalPoint,
    radius: f64,
}

/// Whether it has replaced an edge of a chain. `of_faces` has the triangles of the two faces, which may be in several pieces there.
pub fn recut(
    editor: &mut Editor,
    gap: &Gap,
    point: &CriticalPoint,
    (chain, edge): (&[[u32; 2]], [u32; 2]),
    of_faces: impl Iterator<Item = u32>,
) -> bool {
    let (mesh, widest) = (editor.mesh(), Zone::new(gap, point, REACHES.into_iter().fold(0.0, f64::max)));
    let near = of_faces.filter(|index| widest.has_triangle(mesh, *index));
    let starts: Vec<u32> = near.map(|index| mesh.triangle(index).corners[0]).collect();
    let is_corner = point.is_saddle() && wide_waist(gap, point).is_none();
    in_zones(editor, gap, point, &starts, |editor, zone, triangles| {
        between_two(editor, zone, edge, &triangles)
            .or_else(|| is_corner.then(|| corner::recut(editor, zone, chain, edge)).flatten())
    })
}

/// Whether it has joined two faces whose facets do not meet, by the neck round an extremum. A triangle of each is beside that.
pub fn open_neck(editor: &mut Editor, gap: &Gap, extremum: &CriticalPoint, pair: [u32; 2]) -> bool {
    let [first, second] = pair.map(|index| *editor.mesh().triangle(index));
    let turn = -editor.mesh().area_vector(&first).dot(&extremum.axes[0].cross(&extremum.axes[1]));
    in_zones(editor, gap, extremum, &[first.corners, second.corners].concat(), |editor, _, triangles| {
        let arc = closed_loop(gap, extremum, turn)?;
        Cavity { gap, sides: &gap.sides, center: extremum.at, triangles, cut: Vec::new() }
            .refill(editor, &[arc])
    })
}

/// Tries an edit on zones of each reach, with the triangles of the two faces there that can be reached from some vertices.
/// Nothing is changed if it fails on all.
fn in_zones(
    editor: &mut Editor,
    gap: &Gap,
    point: &CriticalPoint,
    starts: &[u32],
    edit: impl Fn(&mut Editor, &Zone, Vec<u32>) -> Option<()>,
) -> bool {
    REACHES.iter().any(|reach| {
        let zone = Zone::new(gap, point, *reach);
        let is_of_gap = |mesh: &Mesh, index: u32| gap.side_of(mesh, index).is_some();
        let mut triangles = zone.flooded(editor, starts, is_of_gap);
        let splits = zone.halve_long_edges(editor, &mut triangles);
        let is_done = edit(editor, &zone, triangles).is_some();
        if !is_done {
            splits.into_iter().rev().for_each(|[middle, end]| editor.collapse(middle, end));
        }
        is_done
    })
}

impl<'a> Zone<'a> {
    /// Out to where the gap has changed by so many allowances.
    fn new(gap: &'a Gap, point: &'a CriticalPoint, reach: f64) -> Self {
        Zone { gap, point, radius: (reach * gap.allowance + point.gap.abs()).sqrt() }
    }

    pub fn has_edge(&self, mesh: &Mesh, edge: &[u32; 2]) -> bool {
        self.point.distance(edge.map(|end| mesh.point(end))) <= self.radius
    }

    fn has_triangle(&self, mesh: &Mesh, index: u32) -> bool {
        mesh.triangle(index).edges().iter().any(|edge| self.has_edge(mesh, edge))
    }

    /// Those of its triangles that pass a test, by a flood fill from some vertices. They are in ascending order.
    pub fn flooded(&self, editor: &Editor, starts: &[u32], test: impl Fn(&Mesh, u32) -> bool) -> Vec<u32> {
        let mesh = editor.mesh();
        let (mut pending, mut found) = (starts.to_vec(), Vec::new());
        let (mut seen_vertices, mut seen_triangles) = (FxHashSet::default(), FxHashSet::default());
        while let Some(vertex) = pending.pop() {
            for index in if seen_vertices.insert(vertex) { editor.star(vertex) } else { &[] } {
                if seen_triangles.insert(*index) && test(mesh, *index) && self.has_triangle(mesh, *index) {
                    found.push(*index);
                    pending.extend(mesh.triangle(*index).corners);
                }
            }
        }
        distinct(found)
    }

    /// Halves the long edges of curved faces, so that the cavity has no long strips, and keeps the list of its triangles up to
    /// date. Gives each new vertex, with the end toward which a collapse undoes its split.
    fn halve_long_edges(&self, editor: &mut Editor, triangles: &mut Vec<u32>) -> Vec<[u32; 2]> {
        let mut splits = Vec::new();
        for _ in 0..MAX_HALVINGS {
            let (mesh, first_added) = (editor.mesh(), editor.mesh().triangles.len() as u32);
            let is_long = |edge: &[u32; 2]| {
                let [from, to] = edge.map(|end| self.point.local(&mesh.point(end)));
                let faces = || editor.sides(*edge).map(|sides| sides.map(|index| mesh.triangle(index).face));
                (to - from).norm() > LONG * self.radius
                    && self.has_edge(mesh, edge)
                    && faces()
                        .is_some_and(|[left, right]| left == right && !mesh.faces[left as usize].is_flat())
            };
            let sides = triangles.iter().flat_map(|index| mesh.triangle(*index).edges());
            let long: Vec<[u32; 2]> = sides.filter(|edge| edge[0] < edge[1] && is_long(edge)).collect();
            if long.is_empty() {
                break;
            }
            for edge in long {
                let middle = edge.iter().map(|end| editor.mesh().point(*end)).sum::<Vec3>() / 2.0;
                splits.push([editor.split_edge(edge, middle), edge[1]]);
            }
            triangles.extend(first_added..editor.mesh().triangles.len() as u32);
            triangles.retain(|index| self.has_triangle(editor.mesh(), *index));
        }
        splits
    }
}

fn between_two(editor: &mut Editor, zone: &Zone, edge: [u32; 2], triangles: &[u32]) -> Option<()> {
    let (mesh, gap, point) = (editor.mesh(), zone.gap, zone.point);
    let sides = triangles.iter().flat_map(|index| mesh.triangle(*index).edges());
    let near: Vec<[u32; 2]> =
        sides.filter(|edge| zone.has_edge(mesh, edge) && is_of_cut(editor, gap, *edge)).collect();
    let cut = with_strays_beyond(editor, gap, near).filter(|cut| cut.contains(&edge))?;
    let beside = beside(editor, gap, &cut)?;
    let arcs = if point.is_saddle() {
        branches(editor, gap, point, &cut)?
    } else if loose_ends(&cut, 0).is_empty() {
        let place = |vertex: u32| point.local(&mesh.point(vertex));
        vec![closed_loop(gap, point, cut.iter().map(|[from, to]| place(*from).cross(&place(*to)).z).sum())?]
    } else {
        return None;
    };
    // Beyond the zone, the true cut may leave the triangles beside the old one.
    let wider = widened(editor, gap, &beside);
    [beside, wider].into_iter().find_map(|beside| {
        let triangles = distinct(triangles.iter().copied().chain(beside));
        Cavity { gap, sides: &gap.sides, center: point.at, triangles, cut: cut.clone() }.refill(editor, &arcs)
    })
}

/// Some edges of the cut, and the stray ones that run on from them. Nothing if they are too many.
pub fn with_strays_beyond(editor: &Editor, gap: &Gap, near: Vec<[u32; 2]>) -> Option<Vec<[u32; 2]>> {
    if near.len() > MAX_EDGES {
        return None;
    }
    let mut cut = near.clone();
    for end in 0..2 {
        let loose = loose_ends(&near, end);
        let last = near.iter().filter(|edge| loose.contains(&edge[end]));
        cut.extend(last.flat_map(|edge| beyond(editor, gap, *edge, end, 0)));
    }
    Some(distinct(cut))
}

/// The cut round an extremum, from its first axis toward its second if `turn` is positive.
fn closed_loop(gap: &Gap, extremum: &CriticalPoint, turn: f64) -> Option<Arc> {
    let [x, y] = [extremum.waist(0)?, extremum.waist(1)? * turn.signum()];
    if x.norm().min(y.norm()) <= gap.allowance {
        return None;
    }
    let corners = [x, y, -x, -y].map(|step| gap.closed_from(extremum.at + step, step.norm() / 2.0));
    let mut points = Vec::new();
    for (from, to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
        points.push((*from)?);
        points.extend(gap.traced([(*from)?, (*to)?])?);
    }
    Some(Arc::of_cut(None, points))
}

/// The axis along which the branches pass a saddle, and the step to one, unless they meet in it.
fn wide_waist(gap: &Gap, saddle: &CriticalPoint) -> Option<(usize, Vec3)> {
    let is_wide = |waist: &Vec3| {
        waist.norm() > LEAST_WAIST * gap.allowance
            && saddle.gap.abs() > THINNEST * epsilon::F32_STEP * saddle.at.amax()
    };
    (0..2).find_map(|axis| Some((axis, saddle.waist(axis).filter(is_wide)?)))
}

/// The curves of the cut past a saddle, in place of edges with loose ends. One of the two may be hidden in another solid.
fn branches(editor: &Editor, gap: &Gap, saddle: &CriticalPoint, cut: &[[u32; 2]]) -> Option<Vec<Arc>> {
    let mesh = editor.mesh();
    let [starts, ends] = [0, 1].map(|end| loose_ends(cut, end));
    if starts.len() != ends.len() || !(1..=2).contains(&starts.len()) {
        return None;
    }
    let waist = wide_waist(gap, saddle);
    // Branches that meet in the saddle are joined so as to part the first face, which lies to the left of each.
    let (start, outward) = (mesh.point(starts[0]), mesh.area_vector(mesh.triangle(editor.sides(cut[0])?[0])));
    let (here, left) =
        (saddle.local(&start), saddle.local(&(saddle.at + outward.cross(&(saddle.at - start)))));
    let axis = waist.map_or(usize::from(here.x * left.x < here.y * left.y), |(axis, _)| axis);
    let arc = |start: u32| {
        let side_of = |vertex: u32| saddle.local(&mesh.point(vertex))[axis].signum();
        let end = ends.iter().copied().find(|end| side_of(*end) == side_of(start))?;
        let middle = match waist {
            Some((_, step)) => gap.closed_from(saddle.at + step * side_of(start), step.norm() / 2.0)?,
            None => saddle.at + saddle.axes[axis].normalize() * side_of(start) * LEAST_WAIST * gap.allowance,
        };
        let halves =
            [gap.traced([mesh.point(start), middle])?, vec![middle], gap.traced([middle, mesh.point(end)])?];
        Some(Arc::of_cut(Some([start, end]), halves.concat()))
    };
    starts.iter().copied().map(arc).collect()
}
