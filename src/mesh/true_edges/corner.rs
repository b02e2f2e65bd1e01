//! Makes a corner of a point at which two faces are tangent and others pass, as where two rods of one radius end in an elbow.
//!
//! Every edge that comes near such a point truly ends in it. So all that is round it goes, and each edge that leads in is traced
//! to one new vertex.

use super::critical::{LEAST_WAIST, Zone, with_strays_beyond};
use super::gap::Gap;
use super::refill::{Arc, Cavity};
use super::side::Side;
use super::stretch::is_of_cut;
use crate::mesh::{Editor, Mesh, sorted};
use crate::space::{Vec3, direction, distinct, epsilon};

/// A face passes through the point if it is within this share of the allowance.
const THROUGH: f64 = 0.01;
/// So many steps from the corner, tangent edges are further apart than their chords stray.
const STATIONS: usize = 3;
/// A station is left out if it is within this share of a step of the edge's start.
const CROWDED: f64 = 0.25;

/// Of the piece of the zone that a chain is on. It fails unless this edge of that is replaced.
pub fn recut(editor: &mut Editor, zone: &Zone, chain: &[[u32; 2]], edge: [u32; 2]) -> Option<()> {
    let (mesh, gap, apex) = (editor.mesh(), zone.gap, zone.point.at);
    let near = zone.flooded(editor, chain.as_flattened(), |_, _| true);
    let sides = sides_through(mesh, zone, &near).filter(|sides| sides.len() > 2)?;
    let side_of = |index: u32| sides.iter().position(|side| side.holds(mesh, index));
    let sides_at = |edge: [u32; 2]| editor.sides(edge).map(|triangles| triangles.map(side_of));
    let is_border = |edge: &[u32; 2]| sides_at(*edge).is_none_or(|[left, right]| left != right);
    let edges = near.iter().flat_map(|index| mesh.triangle(*index).edges());
    let (of_gap, others): (Vec<_>, Vec<_>) = edges
        .filter(|edge| zone.has_edge(mesh, edge) && is_border(edge))
        .partition(|edge| is_of_cut(editor, gap, *edge));
    let cut = distinct(with_strays_beyond(editor, gap, of_gap)?.into_iter().chain(others).map(sorted));
    let is_inner = |vertex: &u32| {
        let mut spokes = editor.link(*vertex).map(|[next, _]| sorted([*vertex, next]));
        spokes.all(|spoke| !is_border(&spoke) || cut.contains(&spoke))
    };
    let inner: Vec<u32> = distinct(cut.iter().flatten().copied()).into_iter().filter(is_inner).collect();
    let stars = inner.iter().flat_map(|vertex| editor.star(*vertex)).copied();
    let beside = cut.iter().filter_map(|edge| editor.sides(*edge)).flatten();
    let triangles = distinct(near.iter().copied().chain(stars).chain(beside));
    if !cut.contains(&edge) || triangles.iter().any(|index| side_of(*index).is_none()) {
        return None;
    }
    let leading_in =
        cut.iter().flat_map(|[a, b]| [[*a, *b], [*b, *a]]).filter(|[from, _]| !inner.contains(from));
    let leading_in: Vec<[u32; 2]> = leading_in.collect();
    let vertex = mesh.points.len() as u32;
    let step = gap.allowance.sqrt() * zone.point.axes[0].norm().min(zone.point.axes[1].norm());
    let arc = |&[from, to]: &[u32; 2]| {
        let [left, right] = sides_at([from, to])?;
        let gap = Gap::between(mesh, gap.surfaces, editor.sides([from, to])?);
        let points = match gap.filter(|gap| !gap.runs_on([from, to].map(|end| mesh.point(end)))) {
            Some(gap) => traced_in(&gap, [mesh.point(from), apex], step)?,
            None => Vec::new(),
        };
        Some(Arc { ends: Some([from, vertex]), points, sides: [left?, right?] })
    };
    let arcs: Vec<Arc> = leading_in.iter().map(arc).collect::<Option<_>>()?;
    let last = |(arc, [from, _]): (&Arc, &[u32; 2])| arc.points.last().copied().unwrap_or(mesh.point(*from));
    let place = retreated(zone, &sides, arcs.iter().zip(&leading_in).map(last));
    editor.add_vertex(place);
    Cavity { gap, sides: &sides, center: apex, triangles, cut }.refill(editor, &arcs)
}

/// Those of the gap, and then the others of these triangles. Nothing unless all pass through the point.
fn sides_through<'a>(
    mesh: &Mesh,
    Zone { gap, point, .. }: &Zone<'a>,
    triangles: &[u32],
) -> Option<Vec<Side<'a>>> {
    let mut sides = gap.sides.to_vec();
    for index in triangles {
        if !sides.iter().any(|side| side.holds(mesh, *index)) {
            let side = Side::of(mesh, gap.surfaces, *index)?;
            if side.tangent_plane(&point.at)?.distance(&point.at) > THROUGH * gap.allowance {
                return None;
            }
            sides.push(side);
        }
    }
    Some(sides)
}

/// The corner, moved a little toward one of some points if it then stays on all its faces. Another corner may be at the same
/// place, as the tip of a second fin is.
fn retreated(Zone { gap, point, .. }: &Zone, sides: &[Side], toward: impl Iterator<Item = Vec3>) -> Vec3 {
    let is_on = |side: &Side, place: &Vec3| {
        let most = epsilon::COPLANAR * place.amax() + THROUGH * side.allowance();
        side.tangent_plane(place).is_some_and(|plane| plane.distance(place) <= most)
    };
    let ways = toward.filter_map(|target| direction(target - point.at));
    let mut places = ways.map(|way| point.at + way * (LEAST_WAIST * gap.allowance));
    places.find(|place| sides.iter().all(|side| is_on(side, place))).unwrap_or(point.at)
}

/// The points of an edge on the way to the corner. The last ones are whole steps from that, so that the chords of two edges
/// that are tangent there do not cross.
fn traced_in(gap: &Gap, [start, apex]: [Vec3; 2], step: f64) -> Option<Vec<Vec3>> {
    let steps = (start - apex).norm() / step;
    let stations = (1..=STATIONS).rev().map(|count| count as f64).filter(|count| count + CROWDED < steps);
    let stations = stations.map(|count| gap.closed_from(apex.lerp(&start, count / steps), step / 2.0));
    let stations: Vec<Vec3> = stations.collect::<Option<_>>()?;
    match stations.first() {
        Some(first) => Some([gap.traced([start, *first])?, stations].concat()),
        None => Some(stations),
    }
}
