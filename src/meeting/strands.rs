//! Traced points as cubic Hermite splines, and those joined across seams, poles and the borders of patches.

use crate::space::{Bounds, Vec3, angle_between, distance_to_segment};
use crate::spline::{Impossible, NurbsCurve, Pieces, construct, join};

/// The most that a curve turns between two nodes, in radians.
const MAX_TURN: f64 = 0.15;

#[derive(Clone, Copy)]
pub struct Node {
    pub point: Vec3,
    /// A unit vector.
    pub tangent: Vec3,
}

impl Node {
    pub fn reversed(self) -> Node {
        Node { tangent: -self.tangent, ..self }
    }

    /// Whether the curve stays within `allowance` of the chord to the next node, and turns little.
    pub fn leads_to(&self, next: &Node, allowance: f64) -> bool {
        let chord = next.point - self.point;
        let turn = angle_between(&self.tangent, &chord) + angle_between(&chord, &next.tangent);
        turn <= MAX_TURN && turn * chord.norm() / 8.0 <= allowance
    }
}

pub struct Strand {
    nodes: Vec<Node>,
    bounds: Bounds,
}

impl Strand {
    pub fn new(nodes: Vec<Node>) -> Strand {
        Strand { bounds: Bounds::of(nodes.iter().map(|node| node.point)), nodes }
    }

    pub fn passes(&self, point: &Vec3, distance: f64) -> bool {
        (self.bounds.clamp(point) - point).norm() <= distance
            && self
                .nodes
                .windows(2)
                .any(|pair| distance_to_segment(point, [pair[0].point, pair[1].point]) <= distance)
    }

    pub fn ends(&self) -> [Vec3; 2] {
        [0, self.nodes.len() - 1].map(|at| self.nodes[at].point)
    }

    /// The point at a share of the length of its chords.
    pub fn at(&self, share: f64) -> Vec3 {
        let chords = || self.nodes.windows(2).map(|pair| (pair[0].point, pair[1].point - pair[0].point));
        let mut left = chords().map(|(_, chord)| chord.norm()).sum::<f64>() * share;
        for (from, chord) in chords() {
            if left < chord.norm() {
                return from + chord * (left / chord.norm());
            }
            left -= chord.norm();
        }
        self.nodes[0].point
    }

    /// A trace starts and ends with ever shorter steps. Those within `reach` of an end go, and the end takes the
    /// tangent from before them, since it may be a point that has none.
    fn without_stubs(&self, reach: f64) -> Vec<Node> {
        let mut nodes = self.nodes.clone();
        for _ in 0..2 {
            while let [_, .., before, end] = nodes[..]
                && (end.point - before.point).norm() <= reach
            {
                nodes.splice(nodes.len() - 2.., [Node { point: end.point, ..before }]);
            }
            nodes.reverse();
        }
        nodes
    }

    /// Nothing if it is smaller than the allowance. Its parameter is about its length.
    pub fn curve(&self, allowance: f64) -> Option<NurbsCurve> {
        /// Nodes are left out only if the spline passes within this share of the allowance of them.
        const SPARE: f64 = 0.05;
        /// The most nodes that one span replaces.
        const LONGEST: usize = 64;
        if self.bounds.size().norm() <= allowance {
            return None;
        }
        let (nodes, mut kept) = (&self.without_stubs(allowance), vec![0]);
        let middle = |pair: &[Node]| {
            let span = spline(pair);
            span.point(span.domain()[1] / 2.0)
        };
        let middles: Vec<Vec3> = nodes.windows(2).map(middle).collect();
        for next in 2..nodes.len() {
            let last = kept[kept.len() - 1];

            let follows = || {
                let span = Pieces::of([&spline(&[nodes[last], nodes[next]])]);
                let mut skipped =
                    nodes[last + 1..next].iter().map(|node| &node.point).chain(&middles[last..next]);
                skipped.all(|point| span.closest(point).1 <= SPARE * allowance)
            };
            if next - last > LONGEST || !follows() {
                kept.push(next - 1);
            }
        }
        Some(spline(&kept.into_iter().chain([nodes.len() - 1]).map(|at| nodes[at]).collect::<Vec<_>>()))
    }
}

fn spline(nodes: &[Node]) -> NurbsCurve {
    let (points, tangents): (Vec<Vec3>, Vec<Vec3>) =
        nodes.iter().map(|node| (node.point, node.tangent)).unzip();
    let mut lengths = vec![0.0];
    for at in 1..points.len() {
        // With this speed a span follows an arc best.
        let cosine = libm::cos(angle_between(&tangents[at - 1], &tangents[at]) / 4.0);
        lengths.push(lengths[at - 1] + (points[at] - points[at - 1]).norm() / (cosine * cosine));
    }
    construct::hermite_at(&lengths, &points, &tangents)
}

/// Curves over 0 to 1. Where several could go on from an end, the straightest does.
pub fn joined(mut pieces: Vec<NurbsCurve>, gap: f64) -> Result<Vec<NurbsCurve>, Impossible> {
    let heading = |curve: &NurbsCurve, end: usize| {
        curve.tangent(curve.domain()[end], crate::spline::Limit::Right).unwrap_or_default()
    };
    let is_loop = |curve: &NurbsCurve| {
        let [start, end] = curve.ends();
        (start - end).norm() <= gap && curve.hull_bounds().size().norm() > 2.0 * gap
    };
    let mut curves = Vec::new();
    pieces.reverse();
    while let Some(mut curve) = pieces.pop() {
        for _ in 0..2 {
            while !is_loop(&curve) {
                let (end, along) = (curve.ends()[1], heading(&curve, 1));
                let open = pieces.iter().enumerate().filter(|(_, piece)| !is_loop(piece));
                let sides = open.flat_map(|(index, piece)| [0, 1].map(|side| (index, piece, side)));
                let meeting = sides.filter(|(_, piece, side)| (piece.ends()[*side] - end).norm() <= gap);
                let ranked = meeting.map(|(index, piece, side)| {
                    (along.dot(&heading(piece, side)) * [1.0, -1.0][side], index, side)
                });
                let Some((_, index, side)) = ranked.max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
                let next = if side == 0 { pieces.remove(index) } else { pieces.remove(index).reversed() };
                curve = join(&[curve, next.with_ends([end, next.ends()[1]])])?;
            }
            curve = curve.reversed();
        }
        let closed = if is_loop(&curve) { curve.with_ends([curve.ends()[0]; 2]) } else { curve };
        curves.push(closed.over([0.0, 1.0]));
    }
    Ok(curves)
}
