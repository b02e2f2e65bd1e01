//! Changes of basis that keep a curve: new knots, a part of the domain, a higher degree.
//!
//! All are one idea. A control point is the curve's blossom at the knots that it spans, so the
//! control points for any finer knots can be read off (the Oslo algorithm).

use smallvec::SmallVec;

use super::{Homogeneous, Impossible, KnotVector, NurbsCurve, projected};
use crate::diagnostic::{number, plural};
use crate::space::Vec3;

impl NurbsCurve {
    /// De Boor's algorithm on one span, with a parameter of its own for each level.
    fn blossom_on(&self, span: usize, ascending: impl DoubleEndedIterator<Item = f64>) -> Homogeneous {
        let (knots, degree) = (self.knots.knots(), self.degree());
        let mut points = SmallVec::<[Homogeneous; 8]>::from_slice(&self.points[span - degree..=span]);
        for (level, t) in (1..=degree).rev().zip(ascending.rev()) {
            for i in 0..level {
                let (low, high) = (knots[span + i + 1 - level], knots[span + i + 1]);
                points[i] =
                    points[i] * ((high - t) / (high - low)) + points[i + 1] * ((t - low) / (high - low));
            }
        }
        points[0]
    }

    /// The blossom at `degree` parameters, of the span in the middle of them.
    pub fn blossom(&self, parameters: &[f64]) -> Vec3 {
        let mut sorted = parameters.to_vec();
        sorted.sort_by(f64::total_cmp);
        projected(
            &self.blossom_on(
                self.knots.span((sorted[0] + sorted[sorted.len() - 1]) / 2.0),
                sorted.into_iter(),
            ),
        )
    }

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

    /// The same curve at a degree at least its own, clamped, and as smooth as before.
    pub fn elevated(&self, degree: usize) -> NurbsCurve {
        (self.degree() + 1..=degree).fold(self.clamped(), |curve, degree| {
            let knots = KnotVector::from_breaks(
                degree,
                curve.knots.breaks().map(|(knot, repeats)| (knot, repeats + 1)),
            );
            let all = knots.knots();
            let point = |i: usize| {
                let without =
                    |left_out: usize| (1..=degree).filter(move |k| *k != left_out).map(|k| all[i + k]);
                (1..=degree)
                    .map(|left_out| curve.blossom_on(curve.knots.span(all[i]), without(left_out)))
                    .sum::<Homogeneous>()
                    / degree as f64
            };
            NurbsCurve { points: (0..knots.points()).map(point).collect(), knots }
        })
    }

    /// One Bézier curve for each span, over that span.
    pub fn spans(&self) -> Vec<NurbsCurve> {
        let breaks: Vec<f64> = self.knots.breaks().map(|(knot, _)| knot).collect();
        breaks.windows(2).map(|span| self.part([span[0], span[1]])).collect()
    }
}
