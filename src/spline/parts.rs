//! A curve's features: its lines, its circular arcs, and the smooth stretches between those and its corners.

use super::{NurbsCurve, construct};
use crate::space::{Vec3, circumcenter, epsilon};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Feature {
    Line,
    /// With its centre.
    Arc(Vec3),
    Spline,
}

impl Feature {
    /// Whether a curve of this kind is one feature with the next, if it runs into that smoothly.
    pub fn runs_into(self, next: Feature, gap: f64) -> bool {
        match (self, next) {
            (Feature::Arc(ours), Feature::Arc(theirs)) => (ours - theirs).norm() <= gap,
            _ => self == next,
        }
    }
}

impl NurbsCurve {
    /// What the whole of it is. It may lie anywhere in space.
    pub fn feature(&self) -> Feature {
        if self.is_straight() {
            return Feature::Line;
        } else if !self.is_rational() {
            return Feature::Spline;
        }
        let [from, to] = self.domain();
        let steps = 2 * self.points.len() + 1;
        let points: Vec<Vec3> =
            (0..steps).map(|k| self.point(from + (to - from) * k as f64 / steps as f64)).collect();
        let [a, b, c] = [0, 1, 2].map(|third| points[third * steps / 3]);
        let center = circumcenter([a, b, c]);
        let normal = (b - a).cross(&(c - a)).normalize();
        let noise = 4.0 * epsilon::COINCIDENT * self.hull_bounds().reach();
        let is_on_circle = |point: &Vec3| {
            ((point - center).norm() - (a - center).norm()).abs() <= noise
                && (point - a).dot(&normal).abs() <= noise
        };
        if points.iter().all(is_on_circle) { Feature::Arc(center) } else { Feature::Spline }
    }

    /// The parameters of its ends, its corners, and the ends of its lines and arcs, in order.
    pub fn joints(&self) -> Vec<f64> {
        let [from, to] = self.domain();
        let inner = self
            .knots
            .breaks()
            .filter(|(knot, repeats)| *repeats >= self.degree() && from < *knot && *knot < to);
        let knots = [vec![from], inner.map(|(knot, _)| knot).collect(), vec![to]].concat();
        let mut joints = [vec![from], self.corners(), vec![to]].concat();
        if knots.len() > 2 {
            let features: Vec<Feature> =
                knots.windows(2).map(|span| self.part([span[0], span[1]]).feature()).collect();
            let gap = self.joining_gap();
            let changes =
                |(_, pair): &(&f64, &[Feature])| pair[0] == Feature::Line || !pair[0].runs_into(pair[1], gap);
            joints.extend(knots[1..].iter().zip(features.windows(2)).filter(changes).map(|(knot, _)| knot));
        }
        joints.sort_by(f64::total_cmp);
        joints.dedup();
        joints
    }

    /// It is cut at its joints, and its straight parts become plain lines.
    pub fn smooth_parts(&self) -> Vec<NurbsCurve> {
        let plain = |part: NurbsCurve| {
            if part.is_straight() { construct::line(part.ends()[0], part.ends()[1]) } else { part }
        };
        self.joints().windows(2).map(|span| plain(self.part([span[0], span[1]]))).collect()
    }
}
