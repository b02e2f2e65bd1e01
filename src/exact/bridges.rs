//! Parts a crescent whose two cusps meet, as where a hole is tangent to the outer loop. Other programs take that for
//! a hole that crosses the loop, so a bridge is laid across the crescent, and each half is a face.

use super::{Coedge, EdgeCurve, ExactBody, ExactFace, FIT, Geometry, Outline};
use crate::space::{Vec2, angle_between};
use crate::spline::fit::{self, Unfit};
use crate::spline::weighted;

/// Edges make a cusp if their chords, over this share of their lengths, are within so many radians of each other.
const ARM: f64 = 1e-3;
const CUSP: f64 = 0.05;

impl ExactBody {
    /// The faces must have been cut open.
    pub fn bridge_crescents(&mut self) {
        for face in std::mem::take(&mut self.faces) {
            let halves = self.bridged(&face);
            self.faces.extend(halves.unwrap_or_else(|| vec![face]));
        }
    }

    /// Whether a coedge that is a spline, or follows one, starts at a cusp.
    fn is_cusp(&self, before: Coedge, after: Coedge) -> bool {
        let arm = |Coedge { edge, is_forward }: Coedge| {
            let [from, to] = if is_forward { [0.0, ARM] } else { [1.0, 1.0 - ARM] };
            self.edge(edge).curve.at(to) - self.edge(edge).curve.at(from)
        };
        let is_spline = |coedge: &Coedge| matches!(self.edge(coedge.edge).curve, EdgeCurve::Spline(_));
        before.edge != after.edge
            && [before, after].iter().any(is_spline)
            && angle_between(&arm(before.reversed()), &arm(after)) < CUSP
    }

    fn bridged(&mut self, face: &ExactFace) -> Option<Vec<ExactFace>> {
        let outer = face.loops.first().filter(|_| !matches!(face.geometry, Geometry::Plane(_)))?;
        let count = outer.len();
        let start = |at: usize| self.ends(outer[at])[0];
        let cusps: Vec<usize> =
            (0..count).filter(|at| self.is_cusp(outer[(at + count - 1) % count], outer[*at])).collect();
        let (first, second) = cusps
            .iter()
            .find_map(|a| Some((*a, *cusps.iter().find(|b| *b > a && start(**b) == start(*a))?)))?;
        let outline = self.outline(face).nested(&face.geometry);
        let place = |at: usize| {
            let last = self.stations(outer[at].edge, &face.geometry).len() - 1;
            let sample = if outer[at].is_forward { 0 } else { last };
            outline.rings[0]
                .nodes
                .iter()
                .find(|node| (node.coedge, node.sample) == (at, sample))
                .map(|node| node.uv)
        };
        let others = || (0..first).chain(second + 1..count);
        let pairs = (first + 1..second).flat_map(|a| others().map(move |b| [a.min(b), a.max(b)]));
        let mut spans = pairs.filter_map(|[a, b]| Some(([a, b], [place(a)?, place(b)?])));
        let ([from, to], ends) =
            spans.find(|([a, b], ends)| start(*a) != start(*b) && is_inside(&outline, *ends))?;
        let point = |t: f64| face.geometry.point(ends[0].lerp(&ends[1], t));
        let line = EdgeCurve::Line([point(0.0), point(1.0)]);
        let curve = match [0.3, 0.7].iter().all(|t| line.distance(&point(*t)) <= FIT) {
            true => line,
            false => EdgeCurve::Spline(
                fit::curves(&[0.0, 1.0], fit::DEGREE, FIT, |t| {
                    Ok::<_, Unfit>(vec![weighted(&point(t), 1.0)])
                })
                .ok()?
                .remove(0),
            ),
        };
        let vertices = [start(from), start(to)];
        let bridge = Coedge::forward(self.add_edge(vertices, curve));
        let halves = [
            [&outer[from..to], &[bridge.reversed()]].concat(),
            [&outer[to..], &outer[..from], &[bridge]].concat(),
        ];
        let parted = ExactFace { loops: [&halves[..], &face.loops[1..]].concat(), ..face.clone() };
        let outline = self.outline(&parted);
        Some(ExactBody::regions(parted, &outline))
    }
}

/// Whether a segment between two nodes runs through the face.
fn is_inside(Outline { rings }: &Outline, [from, to]: [Vec2; 2]) -> bool {
    let side = |[a, b]: [Vec2; 2], point: Vec2| (b - a).perp(&(point - a));
    let [from, to] = [from.lerp(&to, ARM), to.lerp(&from, ARM)];
    let crosses = |segment @ [a, b]: [Vec2; 2]| {
        side([from, to], a) * side([from, to], b) <= 0.0 && side(segment, from) * side(segment, to) < 0.0
    };
    rings[0].contains((from + to) / 2.0) && !rings.iter().flat_map(|ring| ring.segments()).any(crosses)
}
