//! Rational Bézier pieces, for searching along a curve.
//!
//! They are in the Bernstein basis, and are subdivided by de Casteljau's algorithm.

use smallvec::SmallVec;

use super::{Homogeneous, NurbsCurve, projected, solve_rising};
use crate::space::{Bounds, Vec3, epsilon, greater, lesser};

/// The cosine of the most that a leg of a gentle piece's polygon turns from its chord: 12 degrees.
const GENTLE: f64 = 0.978;

/// Its own parameter runs from 0 to 1.
#[derive(Clone, Debug)]
pub struct Bezier {
    points: SmallVec<[Homogeneous; 4]>,
    /// The parameters of its ends on the curve that it came from.
    pub range: [f64; 2],
}

/// As [`solve_rising`], by the secant method, between two parameters with their values.
fn solve_between([(from, below), (to, above)]: [(f64, f64); 2], function: impl Fn(f64) -> f64) -> f64 {
    let start = from + (to - from) * below / (below - above);
    let mut last = if start - from < to - start { (to, above) } else { (from, below) };
    solve_rising([from, to], start, |s| {
        let value = function(s);
        let (before, value_before) = std::mem::replace(&mut last, (s, value));
        (value, (value - value_before) / (s - before))
    })
}

impl NurbsCurve {
    /// The curve as pieces that are each nearly straight, and crossed at a fairly even speed.
    pub fn gentle_pieces(&self) -> Vec<Bezier> {
        let noise = epsilon::COINCIDENT * self.hull_bounds().reach();
        let mut pending: Vec<(Bezier, usize)> = self
            .spans()
            .iter()
            .rev()
            .map(|span| (Bezier { points: span.points.as_slice().into(), range: span.domain() }, 0))
            .collect();
        let mut pieces = Vec::new();
        while let Some((piece, halvings)) = pending.pop() {
            if halvings == 45 || piece.is_gentle(noise) {
                pieces.push(piece);
            } else {
                let [first, second] = piece.halves();
                pending.extend([(second, halvings + 1), (first, halvings + 1)]);
            }
        }
        pieces
    }
}

impl Bezier {
    fn is_gentle(&self, noise: f64) -> bool {
        let [start, end] = self.ends();
        let (chord, weights) = (end - start, self.points.iter().map(|point| point.w));
        let legs = self.points.windows(2).map(|pair| projected(&pair[1]) - projected(&pair[0]));
        let is_even = weights.clone().fold(0.0, f64::max) <= 2.0 * weights.fold(f64::MAX, f64::min);
        self.bounds().size().max() <= noise
            || is_even && { legs }
                .all(|leg| leg.norm() <= noise / 16.0 || leg.dot(&chord) > GENTLE * leg.norm() * chord.norm())
    }

    fn halves(&self) -> [Bezier; 2] {
        let (mut second, mut first) = (self.points.clone(), SmallVec::new());
        for level in (0..second.len()).rev() {
            first.push(second[0]);
            (0..level).for_each(|i| second[i] = (second[i] + second[i + 1]) / 2.0);
        }
        let middle = self.parameter(0.5);
        [
            Bezier { points: first, range: [self.range[0], middle] },
            Bezier { points: second, range: [middle, self.range[1]] },
        ]
    }

    /// The parameter on the whole curve.
    pub fn parameter(&self, s: f64) -> f64 {
        if s == 1.0 { self.range[1] } else { self.range[0] + (self.range[1] - self.range[0]) * s }
    }

    pub fn is_line(&self) -> bool {
        self.points.len() == 2
    }

    pub fn ends(&self) -> [Vec3; 2] {
        [projected(&self.points[0]), projected(&self.points[self.points.len() - 1])]
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.points.iter().map(projected))
    }

    /// How far it may be from its chord, rounding included.
    pub fn thickness(&self) -> f64 {
        let beside = |point: &Homogeneous| crate::space::distance_to_segment(&projected(point), self.ends());
        self.points.iter().map(beside).fold(0.0, greater)
            + crate::space::epsilon::ROUNDING * self.bounds().reach()
    }

    pub fn point(&self, s: f64) -> Vec3 {
        self.point_and_velocity(s).0
    }

    pub fn point_and_velocity(&self, s: f64) -> (Vec3, Vec3) {
        // The last two points of de Casteljau's scheme, each by Horner's rule in the Bernstein basis.
        let degree = self.points.len() - 1;
        let (mut before, mut after, mut weight) = (self.points[0], self.points[1], 1.0);
        for (index, pair) in self.points.windows(2).enumerate().skip(1) {
            weight *= s * (degree - index) as f64 / index as f64;
            (before, after) = (before * (1.0 - s) + pair[0] * weight, after * (1.0 - s) + pair[1] * weight);
        }
        let (here, slope) = (before * (1.0 - s) + after * s, (after - before) * degree as f64);
        let point = projected(&here);
        (point, (slope.xyz() - point * slope.w) / here.w)
    }

    /// The parameter nearest to a point that is close, compared with the radius of a gentle piece.
    pub fn foot(&self, point: &Vec3) -> f64 {
        let [start, end] = self.ends();
        let along = (point - start).dot(&(end - start)) / (end - start).norm_squared().max(f64::MIN_POSITIVE);
        solve_rising([0.0, 1.0], along.clamp(0.01, 0.99), |s| {
            let (here, velocity) = self.point_and_velocity(s);
            ((here - point).dot(&velocity), velocity.norm_squared())
        })
    }

    /// The parameter nearest to a point, if that is so near that the distance has no other minimum.
    pub fn only_foot(&self, target: &Vec3) -> Option<f64> {
        let degree = self.points.len() - 1;
        if self.points.iter().any(|point| point.w != 1.0) {
            return None;
        }
        let point = |index: usize| self.points[index].xyz();
        let leg = |index: usize| point(index + 1) - point(index);
        let chord = point(degree) - point(0);
        let speed = (0..degree).map(|index| leg(index).dot(&chord)).fold(f64::INFINITY, lesser);
        let bend = (1..degree).map(|index| (leg(index) - leg(index - 1)).norm_squared()).fold(0.0, greater);
        let furthest = (0..=degree).map(|index| (point(index) - target).norm_squared()).fold(0.0, greater);
        // The squared distance is convex if it is below the squared speed over the acceleration.
        if speed <= 0.0 || (furthest * bend).sqrt() * chord.norm_squared() >= speed * speed {
            return None;
        }
        let [start, end] = [(0, 0), (degree, degree - 1)]
            .map(|(at, along)| (point(at) - target).dot(&leg(along)) * degree as f64);
        let slope = |s: f64| {
            let (point, velocity) = self.point_and_velocity(s);
            (point - target).dot(&velocity)
        };
        Some(if start >= 0.0 {
            0.0
        } else if end <= 0.0 {
            1.0
        } else {
            solve_between([(0.0, start), (1.0, end)], slope)
        })
    }

    /// The ends, and wherever between them `slope` of the point and velocity turns from negative to positive.
    pub fn minima(&self, slope: impl Fn(Vec3, Vec3) -> f64) -> SmallVec<[f64; 4]> {
        let slope = |s: f64| {
            let (point, velocity) = self.point_and_velocity(s);
            slope(point, velocity)
        };
        let stops = [1e-9, 0.25, 0.5, 0.75, 1.0 - 1e-9].map(|s| (s, slope(s)));
        let turns = stops.windows(2).filter(|pair| pair[0].1 < 0.0 && pair[1].1 >= 0.0);
        let found = turns.map(|pair| solve_between([pair[0], pair[1]], slope));
        [0.0, 1.0].into_iter().chain(found).collect()
    }
}
