//! Cuts two faces anew where their edge could not be moved: round a critical point of the gap between them, or along a
//! stretch of a thin wedge.
//!
//! The stray edges go, with the triangles of both faces beside them. The true cut is traced between the loose ends
//! (`gap.rs`), and the cavity in each face is filled up to it (`refill.rs`). If that fails, a wider cavity is tried.

use rustc_hash::FxHashSet;

use super::gap::{CriticalPoint, Gap};
use super::refill::Cavity;
use crate::mesh::{Editor, ExactSurface, Mesh, sorted};
use crate::space::{Vec3, distinct, epsilon};

/// The gaps, in allowances, out to which the cut round a critical point is replaced, in the order tried.
const REACHES: [f64; 6] = [3.0, 6.0, 1.5, 0.5, 0.15, 12.0];
/// Faces that are more allowances apart there are told apart by their facets.
const MAX_GAP: f64 = 2.0;
/// Branches that pass nearer to a saddle than this share of the allowance meet in it, and are parted by as much.
const LEAST_WAIST: f64 = 0.3;
/// A wall thinner than so many steps of an f32 is taken to be parted.
const THINNEST: f64 = 8.0;
/// How many sound edges to each side of a stray one are replaced with it, in the order tried.
const MARGINS: [usize; 3] = [0, 1, 3];
/// An edge is long from this many radii of the cavity, and is halved at most so often.
const LONG: f64 = 2.0;
const MAX_HALVINGS: usize = 8;
/// The most edges that are replaced at once.
const MAX_EDGES: usize = 400;

/// A stretch of the true cut from one vertex to another, with the first face to its left.
pub struct Arc {
    /// None if it is a closed loop.
    pub ends: Option<[u32; 2]>,
    pub points: Vec<Vec3>,
}

/// Whether an edge between two faces is further than the allowance from their cut.
fn strays(editor: &Editor, gap: &Gap, edge: [u32; 2]) -> bool {
    gap.is_missed_by(edge.map(|end| editor.mesh().point(end)))
}

/// The ends of each edge are in ascending order. Gives the triangles that it has added.
pub fn recut(editor: &mut Editor, surfaces: &[Option<ExactSurface>], edges: &[[u32; 2]]) -> Vec<u32> {
    let first_added = editor.mesh().triangles.len() as u32;
    let mut given_up: FxHashSet<[u32; 2]> = FxHashSet::default();
    let mut of_faces = vec![Vec::new(); surfaces.len()];
    editor
        .mesh()
        .triangles
        .iter()
        .zip(0..)
        .for_each(|(triangle, index)| of_faces[triangle.face as usize].push(index));
    for edge in edges {
        let gap = editor.sides(*edge).and_then(|sides| Gap::between(editor.mesh(), surfaces, sides));
        let Some(gap) = gap.filter(|gap| !given_up.contains(edge) && strays(editor, gap, *edge)) else {
            continue;
        };
        let chain = stretch(editor, &gap, *edge, 0);
        let point = critical_point_beside(editor.mesh(), &gap, &chain);
        let is_done = point.is_some_and(|point| {
            REACHES.iter().any(|reach| {
                let old = gap.faces.iter().flat_map(|face| &of_faces[*face as usize]).copied();
                let candidates = old.chain(first_added..editor.mesh().triangles.len() as u32).collect();
                let radius = (reach * gap.allowance + point.gap.abs()).sqrt();
                let triangles = shortened(editor, &gap, &point, radius, candidates);
                round_point(editor, &gap, &point, *edge, radius, triangles).is_some()
            })
        }) || !gap.runs_on(edge.map(|end| editor.mesh().point(end)))
            && MARGINS.iter().any(|margin| along_stretch(editor, &gap, *edge, *margin).is_some());
        if !is_done {
            given_up.extend(chain.into_iter().map(sorted));
        }
    }
    let is_kept = |index: &u32| !editor.mesh().triangle(*index).repeats_a_corner();
    (first_added..editor.mesh().triangles.len() as u32).filter(is_kept).collect()
}

fn critical_point_beside(mesh: &Mesh, gap: &Gap, chain: &[[u32; 2]]) -> Option<CriticalPoint> {
    let chords = || chain.iter().map(|edge| edge.map(|end| mesh.point(end)));
    let miss = |end: &Vec3| gap.miss_of(end).unwrap_or(0.0);
    let point = gap.critical_point_from(chords().flatten().max_by(|a, b| miss(a).total_cmp(&miss(b)))?)?;
    let is_near = chords().any(|chord| point.distance(chord) <= (REACHES[1] * gap.allowance).sqrt());
    Some(point).filter(|point| is_near && point.gap.abs() <= MAX_GAP * gap.allowance)
}

/// Halves the long edges of curved faces that pass near a critical point, so that the cavity has no long strips. Gives those
/// triangles that are then near, of these and the new ones.
fn shortened(
    editor: &mut Editor,
    gap: &Gap,
    point: &CriticalPoint,
    radius: f64,
    mut triangles: Vec<u32>,
) -> Vec<u32> {
    let is_near = |mesh: &Mesh, edge: &[u32; 2]| point.distance(edge.map(|end| mesh.point(end))) <= radius;
    let is_inside = |mesh: &Mesh, index: u32| {
        let triangle = mesh.triangle(index);
        !triangle.repeats_a_corner()
            && gap.side_of(mesh, index).is_some()
            && triangle.edges().iter().any(|edge| is_near(mesh, edge))
    };
    triangles.retain(|index| is_inside(editor.mesh(), *index));
    for _ in 0..MAX_HALVINGS {
        let (mesh, first_added) = (editor.mesh(), editor.mesh().triangles.len() as u32);
        let is_long = |edge: &[u32; 2]| {
            let [from, to] = edge.map(|end| point.local(&mesh.point(end)));
            let faces = editor.sides(*edge).map(|sides| sides.map(|index| mesh.triangle(index).face));
            (to - from).norm() > LONG * radius
                && is_near(mesh, edge)
                && faces.is_some_and(|[left, right]| left == right && !mesh.faces[left as usize].is_flat())
        };
        let sides = triangles.iter().flat_map(|index| mesh.triangle(*index).edges());
        let long: Vec<[u32; 2]> = sides.filter(|edge| edge[0] < edge[1] && is_long(edge)).collect();
        for edge in long {
            editor.split_edge(edge, edge.iter().map(|end| editor.mesh().point(*end)).sum::<Vec3>() / 2.0);
        }
        triangles.extend(first_added..editor.mesh().triangles.len() as u32);
        triangles.retain(|index| is_inside(editor.mesh(), *index));
    }
    triangles
}

/// Whether an edge has the first face to its left and the second to its right.
fn is_of_cut(editor: &Editor, gap: &Gap, edge: [u32; 2]) -> bool {
    editor
        .sides(edge)
        .is_some_and(|sides| sides.map(|index| gap.side_of(editor.mesh(), index)) == [Some(0), Some(1)])
}

/// The edges that run on from one end of an edge, as far as they stray, and then some more.
fn beyond(editor: &Editor, gap: &Gap, edge: [u32; 2], end: usize, margin: usize) -> Vec<[u32; 2]> {
    let (mut chain, mut last, mut left) = (Vec::new(), edge, margin);
    while chain.len() < MAX_EDGES {
        let onward = |other: u32| if end == 0 { [other, last[0]] } else { [last[1], other] };
        let mut candidates =
            editor.neighbours(last[end]).into_iter().map(onward).filter(|next| is_of_cut(editor, gap, *next));
        let (Some(next), None) = (candidates.next(), candidates.next()) else { break };
        let is_inner =
            editor.star(last[end]).iter().all(|index| gap.side_of(editor.mesh(), *index).is_some());
        let is_stray = strays(editor, gap, next);
        if next == edge || !is_inner || left == 0 && !is_stray {
            break;
        }
        left -= usize::from(!is_stray);
        chain.push(next);
        last = next;
    }
    chain
}

/// With those to both sides, in order.
fn stretch(editor: &Editor, gap: &Gap, edge: [u32; 2], margin: usize) -> Vec<[u32; 2]> {
    let [before, after] = [0, 1].map(|end| beyond(editor, gap, edge, end, margin));
    before.into_iter().rev().chain([edge]).chain(after).collect()
}

/// The vertices at which chains of edges start, if `end` is 0, or else end.
fn loose_ends(cut: &[[u32; 2]], end: usize) -> Vec<u32> {
    cut.iter()
        .map(|edge| edge[end])
        .filter(|vertex| cut.iter().all(|edge| edge[1 - end] != *vertex))
        .collect()
}

/// The triangles beside chains of edges, and at their inner vertices. Nothing if one is of a third face.
fn beside(editor: &Editor, gap: &Gap, cut: &[[u32; 2]]) -> Option<Vec<u32>> {
    let starts = loose_ends(cut, 0);
    let inner =
        cut.iter().filter(|[from, _]| !starts.contains(from)).flat_map(|[from, _]| editor.star(*from));
    let triangles =
        distinct(inner.copied().chain(cut.iter().filter_map(|edge| editor.sides(*edge)).flatten()));
    triangles.iter().all(|index| gap.side_of(editor.mesh(), *index).is_some()).then_some(triangles)
}

fn along_stretch(editor: &mut Editor, gap: &Gap, edge: [u32; 2], margin: usize) -> Option<()> {
    let chain = stretch(editor, gap, edge, margin);
    let ends = [chain[0][0], chain[chain.len() - 1][1]];
    let places = ends.map(|end| editor.mesh().point(end));
    if loose_ends(&chain, 0).is_empty()
        || places.iter().any(|end| gap.miss_of(end).is_none_or(|miss| miss > gap.allowance))
    {
        return None;
    }
    let arc = Arc { ends: Some(ends), points: gap.traced(places)? };
    let mut triangles = beside(editor, gap, &chain)?;
    for _ in 0..margin {
        let corners = triangles.iter().flat_map(|index| editor.mesh().triangle(*index).corners);
        let around = corners.flat_map(|corner| editor.star(corner)).copied();
        triangles = distinct(around.filter(|index| gap.side_of(editor.mesh(), *index).is_some()));
    }
    let center = editor.mesh().point(chain[chain.len() / 2][0]);
    Cavity { gap, center, triangles, cut: chain }.refill(editor, &[arc])
}

fn round_point(
    editor: &mut Editor,
    gap: &Gap,
    point: &CriticalPoint,
    edge: [u32; 2],
    radius: f64,
    triangles: Vec<u32>,
) -> Option<()> {
    let mesh = editor.mesh();
    let is_near = |edge: &[u32; 2]| point.distance(edge.map(|end| mesh.point(end))) <= radius;
    let sides = triangles.iter().flat_map(|index| mesh.triangle(*index).edges());
    let near: Vec<[u32; 2]> = sides.filter(|edge| is_near(edge) && is_of_cut(editor, gap, *edge)).collect();
    if near.len() > MAX_EDGES {
        return None;
    }
    let mut cut = near.clone();
    for end in 0..2 {
        let loose = loose_ends(&near, end);
        cut.extend(
            near.iter()
                .filter(|edge| loose.contains(&edge[end]))
                .flat_map(|edge| beyond(editor, gap, *edge, end, 0)),
        );
    }
    let cut = Some(distinct(cut)).filter(|cut| cut.contains(&edge))?;
    let triangles = distinct(triangles.into_iter().chain(beside(editor, gap, &cut)?));
    let arcs = if point.is_saddle() {
        branches(editor, gap, point, &cut)?
    } else {
        vec![closed_loop(editor, gap, point, &cut)?]
    };
    Cavity { gap, center: point.at, triangles, cut }.refill(editor, &arcs)
}

/// The cut round an extremum, in place of closed loops. The first face lies outside it if it does of those.
fn closed_loop(editor: &Editor, gap: &Gap, extremum: &CriticalPoint, cut: &[[u32; 2]]) -> Option<Arc> {
    let place = |vertex: u32| extremum.local(&editor.mesh().point(vertex));
    let turn: f64 = cut.iter().map(|[from, to]| place(*from).cross(&place(*to)).z).sum();
    let [x, y] = [extremum.waist(0)?, extremum.waist(1)? * turn.signum()];
    if !loose_ends(cut, 0).is_empty() || x.norm().min(y.norm()) <= gap.allowance {
        return None;
    }
    let corners = [x, y, -x, -y].map(|step| gap.closed_from(extremum.at + step, step.norm() / 2.0));
    let mut points = Vec::new();
    for (from, to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
        points.push((*from)?);
        points.extend(gap.traced([(*from)?, (*to)?])?);
    }
    Some(Arc { ends: None, points })
}

/// The two curves of the cut past a saddle, in place of edges with four loose ends.
fn branches(editor: &Editor, gap: &Gap, saddle: &CriticalPoint, cut: &[[u32; 2]]) -> Option<Vec<Arc>> {
    let mesh = editor.mesh();
    let [starts, ends] = [0, 1].map(|end| <[u32; 2]>::try_from(loose_ends(cut, end)).ok());
    let (starts, ends) = (starts?, ends?);
    let is_wide = |waist: &Vec3| {
        waist.norm() > LEAST_WAIST * gap.allowance
            && saddle.gap.abs() > THINNEST * epsilon::F32_STEP * saddle.at.amax()
    };
    let waist = (0..2).find_map(|axis| Some((axis, saddle.waist(axis).filter(is_wide)?)));
    // Branches that meet in the saddle are joined so as to part the first face, which lies to the left of each.
    let (start, outward) = (mesh.point(starts[0]), mesh.area_vector(mesh.triangle(editor.sides(cut[0])?[0])));
    let (here, left) =
        (saddle.local(&start), saddle.local(&(saddle.at + outward.cross(&(saddle.at - start)))));
    let axis = waist.map_or(usize::from(here.x * left.x < here.y * left.y), |(axis, _)| axis);
    let arc = |start: u32| {
        let side_of = |vertex: u32| saddle.local(&mesh.point(vertex))[axis].signum();
        let end = ends.into_iter().find(|end| side_of(*end) == side_of(start))?;
        let middle = match waist {
            Some((_, step)) => gap.closed_from(saddle.at + step * side_of(start), step.norm() / 2.0)?,
            None => saddle.at + saddle.axes[axis].normalize() * side_of(start) * LEAST_WAIST * gap.allowance,
        };
        let halves =
            [gap.traced([mesh.point(start), middle])?, vec![middle], gap.traced([middle, mesh.point(end)])?];
        Some(Arc { ends: Some([start, end]), points: halves.concat() })
    };
    starts.into_iter().map(arc).collect()
}
