//! The loops of a face as polygons in its surface's parameters, found by projecting points of its edges.
//!
//! Parameters are unwrapped along each loop. A loop that passes through a pole runs along that side of the domain,
//! in the direction that keeps the face on its left.

use super::{Coedge, ExactBody, ExactFace, Geometry, Pole};
use crate::space::{Vec2, Vec3, epsilon};

/// A step of more than this share of a period is followed in halves, at most so many times.
const LONG_STEP: f64 = 0.2;
const MAX_HALVINGS: usize = 4;
/// A turn at a pole of less than this share of a period is a whole turn: the loop leaves by the seam that it came by.
const NO_TURN: f64 = 1e-6;
/// A point is at a pole within so many of the body's gaps.
const AT_POLE: f64 = 4.0;
/// Steps into which a straight edge is cut where the surface's parameters may bend along it.
const LINE_STEPS: usize = 8;

pub struct Outline {
    pub rings: Vec<Ring>,
}

pub struct Ring {
    pub nodes: Vec<Node>,
    /// Added to the first node, this gives where the last leads. It is zero unless the loop runs round the surface.
    pub shift: Vec2,
}

#[derive(Clone, Copy, Debug)]
pub struct Node {
    pub uv: Vec2,
    /// Its place in the loop.
    pub coedge: usize,
    /// An index into the points of that edge.
    pub sample: usize,
    /// Whether the segment that follows runs along a pole, and so has no length in space.
    pub enters_pole: bool,
}

impl Ring {
    pub fn is_closed(&self) -> bool {
        self.shift == Vec2::zeros()
    }

    /// The parameters at the start and end of the segment after a node.
    pub fn segment(&self, index: usize) -> [Vec2; 2] {
        [
            self.nodes[index].uv,
            self.nodes.get(index + 1).map_or(self.nodes[0].uv + self.shift, |next| next.uv),
        ]
    }

    pub fn segments(&self) -> impl Iterator<Item = [Vec2; 2]> {
        (0..self.nodes.len()).map(|index| self.segment(index))
    }

    /// Positive if it runs counter-clockwise.
    pub fn area(&self) -> f64 {
        self.segments().map(|[a, b]| (a - self.nodes[0].uv).perp(&(b - self.nodes[0].uv))).sum::<f64>() / 2.0
    }

    /// Its least and greatest parameters.
    pub fn extent(&self) -> [Vec2; 2] {
        let first = self.nodes[0].uv;
        self.nodes.iter().fold([first; 2], |[low, high], node| [low.inf(&node.uv), high.sup(&node.uv)])
    }

    pub(super) fn contains(&self, point: Vec2) -> bool {
        let is_crossed = |[a, b]: &[Vec2; 2]| {
            (a.y > point.y) != (b.y > point.y) && point.x < a.x + (b.x - a.x) * (point.y - a.y) / (b.y - a.y)
        };
        self.segments().filter(is_crossed).count() % 2 == 1
    }

    /// The whole periods by which another ring must move to lie inside this one, if it can.
    pub fn shift_to_hold(&self, inner: &Ring, geometry: &Geometry) -> Option<Vec2> {
        let [low, high] = self.extent();
        // Rings may touch, so several points vote.
        let probes =
            [1, 3, 5].map(|sixth| inner.segment(sixth * inner.nodes.len() / 6)).map(|[a, b]| (a + b) / 2.0);
        let shifts = |d: usize| match geometry.period(d) {
            Some(period) => {
                let [first, last] =
                    [low[d], high[d]].map(|end| ((end - probes[0][d]) / period).floor() as i64);
                (first..=last + 1).map(|turns| turns as f64 * period).collect()
            }
            None => vec![0.0],
        };
        let (along_u, along_v) = (shifts(0), shifts(1));
        let mut all = along_u.iter().flat_map(|u| along_v.iter().map(|v| Vec2::new(*u, *v)));
        all.find(|shift| probes.iter().filter(|probe| self.contains(*probe + shift)).count() >= 2)
    }
}

impl Outline {
    /// `points` gives those of an edge, from its first end to its second. Those at poles must be ends.
    pub fn new<'a>(face: &ExactFace, gap: f64, points: impl Fn(u32) -> &'a [Vec3]) -> Outline {
        Outline { rings: face.loops.iter().map(|coedges| ring(face, coedges, gap, &points)).collect() }
    }

    /// Moves the holes by whole periods into the first ring.
    pub fn nested(mut self, geometry: &Geometry) -> Outline {
        if let Some((outer, holes)) =
            self.rings.split_first_mut().filter(|_| (0..2).any(|d| geometry.period(d).is_some()))
        {
            for hole in holes {
                let shift = outer.shift_to_hold(hole, geometry).unwrap_or_default();
                hole.nodes.iter_mut().for_each(|node| node.uv += shift);
            }
        }
        self
    }
}

impl ExactBody {
    /// Parameters of an edge that are close enough to follow it on any surface.
    pub fn stations(&self, edge: u32, geometry: &Geometry) -> Vec<f64> {
        let stations = self.edge(edge).curve.stations();
        if stations.len() > 2 || !matches!(geometry, Geometry::Spline(_)) {
            return stations;
        }
        (0..=LINE_STEPS).map(|step| step as f64 / LINE_STEPS as f64).collect()
    }

    /// With a node at each of the [`stations`](Self::stations).
    pub fn outline(&self, face: &ExactFace) -> Outline {
        let trace = |Coedge { edge, .. }: Coedge| {
            let (stations, edge_of_body) = (self.stations(edge, &face.geometry), self.edge(edge));
            let mut points: Vec<Vec3> = stations.iter().map(|t| edge_of_body.curve.point(*t)).collect();
            [points[0], points[stations.len() - 1]] =
                edge_of_body.ends.map(|end| self.vertices[end as usize]);
            (edge, points)
        };
        let points: rustc_hash::FxHashMap<u32, Vec<Vec3>> = face.coedges().map(trace).collect();
        Outline::new(face, self.gap, |edge| &points[&edge])
    }
}

/// The distance within which a point is at a pole.
pub(super) fn pole_reach(pole: &Pole, gap: f64) -> f64 {
    AT_POLE * gap.max(epsilon::COINCIDENT * pole.point.amax())
}

fn ring<'a>(face: &ExactFace, coedges: &[Coedge], gap: f64, points: &impl Fn(u32) -> &'a [Vec3]) -> Ring {
    let geometry = &face.geometry;
    let poles = geometry.poles();
    let mut stops: Vec<(Node, Vec3)> = Vec::new();
    for (coedge, Coedge { edge, is_forward }) in coedges.iter().enumerate() {
        let points = points(*edge);
        let last = points.len() - 1;
        let samples = (0..last).map(|step| if *is_forward { step } else { last - step });
        stops.extend(
            samples.map(|sample| {
                (Node { uv: Vec2::zeros(), coedge, sample, enters_pole: false }, points[sample])
            }),
        );
    }
    let poles_at =
        |point: Vec3| poles.iter().filter(move |pole| (pole.point - point).norm() <= pole_reach(pole, gap));
    let is_regular = |point: &Vec3| poles_at(*point).next().is_none();
    let first = stops.iter().position(|(_, point)| is_regular(point)).unwrap_or(0);
    stops.rotate_left(first);
    let start = geometry.parameters(&stops[0].1, None);
    let mut nodes: Vec<Node> = Vec::with_capacity(stops.len() + 2);
    let mut last = (stops[0].1, start);
    // The pole that has been entered, and the node there.
    let mut entered: Option<(&Pole, Node)> = None;
    for (node, point) in stops.iter().chain(&stops[..1]) {
        let distance = |pole: &&Pole| (pole.value - last.1[pole.fixed]).abs();
        if let Some(pole) =
            poles_at(*point).min_by(|a, b| distance(a).total_cmp(&distance(b))).filter(|_| !nodes.is_empty())
        {
            let mut uv = last.1;
            uv[pole.fixed] = pole.value;
            nodes.push(Node { uv, enters_pole: true, ..*node });
            entered = Some((pole, Node { uv, ..*node }));
            continue;
        }
        let uv = match entered.take() {
            None => followed(geometry, last, point, MAX_HALVINGS),
            Some((pole, mut leaving)) => {
                let uv = after_pole(face, pole, last.1, point);
                leaving.uv[1 - pole.fixed] = uv[1 - pole.fixed];
                nodes.push(leaving);
                uv
            }
        };
        nodes.push(Node { uv, ..*node });
        last = (*point, uv);
    }
    nodes.pop();
    let turns = |d: usize| {
        geometry.period(d).map_or(0.0, |period| ((last.1[d] - start[d]) / period).round() * period)
    };
    Ring { nodes, shift: Vec2::new(turns(0), turns(1)) }
}

/// The parameters of a point that is reached in a straight line from a known one.
fn followed(geometry: &Geometry, (from, near): (Vec3, Vec2), to: &Vec3, halvings: usize) -> Vec2 {
    let uv = geometry.parameters(to, Some(near));
    let is_long =
        |d: usize| geometry.period(d).is_some_and(|period| (uv[d] - near[d]).abs() > LONG_STEP * period);
    if halvings == 0 || !(0..2).any(is_long) {
        return uv;
    }
    let middle = (from + to) / 2.0;
    followed(geometry, (middle, followed(geometry, (from, near), &middle, halvings - 1)), to, halvings - 1)
}

/// The parameters of the first point after a pole, given those of the last before it.
fn after_pole(face: &ExactFace, pole: &Pole, before: Vec2, point: &Vec3) -> Vec2 {
    let free = 1 - pole.fixed;
    let mut uv = face.geometry.parameters(point, None);
    if let Some(period) = face.geometry.period(free) {
        let heading = face.sense * if pole.is_high == (pole.fixed == 0) { 1.0 } else { -1.0 };
        let turn = ((uv[free] - before[free]) * heading).rem_euclid(period);
        uv[free] = before[free] + heading * if turn < NO_TURN * period { turn + period } else { turn };
    }
    uv
}
