//! Knot insertion by the Oslo algorithm (Cohen, Lyche and Riesenfeld), in its blossom form.
//!
//! The curve stays the same. Splitting, clamping and Bézier extraction are all knot insertion.

use super::{Impossible, KnotVector, NurbsCurve};
use crate::diagnostic::{number, plural};

impl NurbsCurve {
    /// The same curve over knots that hold all of its own within their domain.
    pub(super) fn refined(&self, knots: KnotVector) -> NurbsCurve {
        let (all, from) = (knots.knots(), knots.domain()[0]);
        let point = |i: usize| {
            self.blossom_on(self.knots.span(all[i].max(from)), all[i + 1..=i + self.degree()].iter().copied())
        };
        NurbsCurve { points: (0..knots.points()).map(point).collect(), knots }
    }

    /// The part between two parameters, clamped.
    pub fn part(&self, [from, to]: [f64; 2]) -> NurbsCurve {
        let all = self.knots.knots();
        let inner = &all[all.partition_point(|knot| *knot <= from)..all.partition_point(|knot| *knot < to)];
        let end = |t: f64| vec![t; self.degree() + 1];
        self.refined(KnotVector::trusted(self.degree(), [&end(from), inner, &end(to)].concat()))
    }

    /// The same for a closed curve, whose parameter goes on round and round.
    pub fn periodic_part(&self, [from, to]: [f64; 2]) -> NurbsCurve {
        /// A piece shorter than this share of the domain is only rounding.
        const NOISE: f64 = 1e-9;
        let [start, end] = self.domain();
        let period = end - start;
        let first = ((from - start) / period + NOISE).floor();
        let turns = (((to - start) / period - NOISE).ceil() - first).max(1.0) as usize;
        let mut knots = Vec::new();
        let mut points: Vec<super::Homogeneous> = Vec::new();
        for shift in (0..turns).map(|turn| (first + turn as f64) * period) {
            let range = [from, to].map(|t| self.snapped((t - shift).max(start).min(end), NOISE));
            let piece = self.part(if range[0] < range[1] { range } else { [start, end] });
            let scale = points.pop().map_or(1.0, |last| last.w / piece.points[0].w);
            let skipped = knots.pop().map_or(0, |_| self.degree() + 1);
            knots.extend(piece.knots.knots()[skipped..].iter().map(|knot| knot + shift));
            points.extend(piece.points.iter().map(|point| point * scale));
        }
        NurbsCurve { knots: KnotVector::trusted(self.degree(), knots), points }
    }

    /// The nearest knot if that is within this share of the domain, so that a part has no span that is only rounding.
    pub fn snapped(&self, t: f64, share: f64) -> f64 {
        let (knots, [from, to]) = (self.knots.knots(), self.domain());
        let after = knots.partition_point(|knot| *knot < t).clamp(1, knots.len() - 1);
        let nearest = if t - knots[after - 1] < knots[after] - t { knots[after - 1] } else { knots[after] };
        if (nearest - t).abs() < share * (to - from) { nearest } else { t }
    }

    /// With its ends as its first and last control points.
    pub fn clamped(&self) -> NurbsCurve {
        let (all, [from, to]) = (self.knots.knots(), self.domain());
        if all[0] == from && all[all.len() - 1] == to { self.clone() } else { self.part([from, to]) }
    }

    pub fn with_knot(&self, t: f64, times: usize) -> Result<NurbsCurve, Impossible> {
        let all = self.knots.knots();
        let (first, end) = (all.partition_point(|knot| *knot < t), all.partition_point(|knot| *knot <= t));
        if end - first + times > self.degree() {
            let (room, degree) =
                (plural(self.degree().saturating_sub(end - first), "more time"), self.degree());
            return Err(Impossible(format!(
                "at degree {degree}, the knot {} can be inserted {room} at most",
                number(t)
            )));
        }
        Ok(self.refined(KnotVector::trusted(
            self.degree(),
            [&all[..end], &vec![t; times], &all[end..]].concat(),
        )))
    }

    /// One Bézier curve for each span, over that span.
    pub fn spans(&self) -> Vec<NurbsCurve> {
        let breaks: Vec<f64> = self.knots.breaks().map(|(knot, _)| knot).collect();
        breaks.windows(2).map(|span| self.part([span[0], span[1]])).collect()
    }
}
