//! Knot vectors and their B-spline basis functions, by the Cox–de Boor recurrence.
//!
//! Without inner knots, a clamped basis is the Bernstein polynomials.

use smallvec::{SmallVec, smallvec};

use super::Impossible;
use crate::diagnostic::{number, plural};

/// The values of the `degree + 1` basis functions that are not zero on one span.
pub type Basis = SmallVec<[f64; 8]>;

/// Knots that suit a degree and a number of control points. They may be clamped or not.
#[derive(Clone, Debug, PartialEq)]
pub struct KnotVector {
    degree: usize,
    knots: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum KnotError {
    #[error("the degree must be from 1 to {}, but it is {degree}", KnotVector::MAX_DEGREE)]
    Degree { degree: usize },
    #[error("degree {degree} needs at least {} control points, but there {}", degree + 1, are(*points))]
    TooFewPoints { degree: usize, points: usize },
    #[error("{} of degree {degree} need {} knots, but there {}", plural(*points, "control point"), points + degree + 1, are(*found))]
    Count { degree: usize, points: usize, found: usize },
    #[error("knots must never decrease, but {} follows {} at index {index}", number(*value), number(*previous))]
    Decreasing { index: usize, previous: f64, value: f64 },
    #[error("the knot {} is repeated {found} times, but degree {degree} allows {allowed} {place}", number(*value))]
    Multiplicity { value: f64, found: usize, degree: usize, allowed: usize, place: &'static str },
    #[error("the knots leave no domain: those at index {first} and {last} must differ")]
    EmptyDomain { first: usize, last: usize },
}

fn are(count: usize) -> String {
    if count == 1 { "is 1".into() } else { format!("are {count}") }
}

impl KnotVector {
    pub const MAX_DEGREE: usize = 100;

    pub fn new(degree: usize, points: usize, knots: Vec<f64>) -> Result<Self, KnotError> {
        Self::check_degree(degree, points)?;
        if knots.len() != points + degree + 1 {
            return Err(KnotError::Count { degree, points, found: knots.len() });
        }
        if let Some(at) = knots.windows(2).position(|pair| pair[1] < pair[0]) {
            return Err(KnotError::Decreasing { index: at + 1, previous: knots[at], value: knots[at + 1] });
        }
        let (from, to) = (knots[degree], knots[points]);
        for run in knots.chunk_by(|a, b| a == b) {
            let inside = from < run[0] && run[0] < to;
            let (allowed, place) =
                if inside { (degree, "inside the domain") } else { (degree + 1, "at an end") };
            if run.len() > allowed {
                return Err(KnotError::Multiplicity {
                    value: run[0],
                    found: run.len(),
                    degree,
                    allowed,
                    place,
                });
            }
        }
        if from == to {
            return Err(KnotError::EmptyDomain { first: degree, last: points });
        }
        Ok(KnotVector { degree, knots })
    }

    /// Other programs give a joint's control point twice, with a knot more. The second is left out, so this also gives
    /// the control points that are kept.
    pub fn of_file(
        degree: usize,
        points: usize,
        mut knots: Vec<f64>,
    ) -> Result<(Self, Vec<usize>), Impossible> {
        let mut kept: Vec<usize> = (0..points).collect();
        if knots.len() == points + degree + 1 {
            for index in (degree + 1..points).rev() {
                if index < kept.len()
                    && knots[index] == knots[index + degree]
                    && knots[index] < knots[kept.len()]
                {
                    knots.remove(index);
                    kept.remove(index);
                }
            }
        }
        let knots = KnotVector::new(degree, kept.len(), knots)?;
        let span = knots.knots[knots.knots.len() - 1] - knots.knots[0];
        if span.is_normal() && span < crate::space::epsilon::MAX_REACH {
            Ok((knots, kept))
        } else {
            Err(Impossible("its knots leave it no domain".into()))
        }
    }

    /// Evenly spaced on 0 to 1, with the ends repeated so that the curve reaches its end points.
    pub fn clamped_uniform(degree: usize, points: usize) -> Result<Self, KnotError> {
        Self::check_degree(degree, points)?;
        let spans = points - degree;
        let knots = (0..=points + degree).map(|i| i.saturating_sub(degree).min(spans) as f64 / spans as f64);
        Ok(KnotVector { degree, knots: knots.collect() })
    }

    /// For knots that are valid by construction.
    pub(super) fn trusted(degree: usize, knots: Vec<f64>) -> Self {
        debug_assert!(knots.is_sorted() && knots[degree] < knots[knots.len() - degree - 1]);
        KnotVector { degree, knots }
    }

    /// Clamped knots from distinct values, each inner one with how often it is repeated.
    pub(super) fn from_breaks(degree: usize, breaks: impl IntoIterator<Item = (f64, usize)>) -> Self {
        let breaks: Vec<(f64, usize)> = breaks.into_iter().collect();
        let repeats =
            |at: usize| if at == 0 || at + 1 == breaks.len() { degree + 1 } else { breaks[at].1.min(degree) };
        Self::trusted(
            degree,
            (0..breaks.len()).flat_map(|at| std::iter::repeat_n(breaks[at].0, repeats(at))).collect(),
        )
    }

    /// The same knots stretched over another domain, or backward if `to` is less than `from`.
    pub(super) fn mapped(&self, [from, to]: [f64; 2]) -> Self {
        let [low, high] = self.domain();
        let moved =
            |knot: &f64| if *knot == high { to } else { from + (to - from) * ((knot - low) / (high - low)) };
        let mut knots: Vec<f64> = self.knots.iter().map(moved).collect();
        knots.sort_by(f64::total_cmp);
        Self::trusted(self.degree, knots)
    }

    fn check_degree(degree: usize, points: usize) -> Result<(), KnotError> {
        if !(1..=Self::MAX_DEGREE).contains(&degree) {
            Err(KnotError::Degree { degree })
        } else if points <= degree {
            Err(KnotError::TooFewPoints { degree, points })
        } else {
            Ok(())
        }
    }

    pub fn degree(&self) -> usize {
        self.degree
    }

    pub fn knots(&self) -> &[f64] {
        &self.knots
    }

    /// How many control points go with these knots.
    pub fn points(&self) -> usize {
        self.knots.len() - self.degree - 1
    }

    pub fn domain(&self) -> [f64; 2] {
        [self.knots[self.degree], self.knots[self.points()]]
    }

    /// The distinct knots of the domain, each with how often it is repeated there.
    pub fn breaks(&self) -> impl Iterator<Item = (f64, usize)> {
        self.knots[self.degree..=self.points()].chunk_by(|a, b| a == b).map(|run| (run[0], run.len()))
    }

    /// The index of the last knot at or before `t`, within the spans that have length.
    pub fn span(&self, t: f64) -> usize {
        let [from, to] = self.domain();
        let t = t.max(from);
        self.knots.partition_point(|&knot| knot <= t && knot < to) - 1
    }

    /// The span that ends at or after `t`.
    pub fn span_before(&self, t: f64) -> usize {
        self.span(t.next_down())
    }

    /// The index of the first control point that matters at `t`, and the weights of those that do.
    pub fn basis(&self, t: f64) -> (usize, Basis) {
        let span = self.span(t);
        (span - self.degree, self.basis_of_degree(span, self.degree, t))
    }

    /// As [`basis`](Self::basis), for the derivative of the given order.
    pub fn basis_derivative(&self, t: f64, order: usize) -> (usize, Basis) {
        self.basis_derivative_on(self.span(t), t, order)
    }

    /// The same by the polynomial of one span, which at its end gives the limit from the left.
    pub fn basis_derivative_on(&self, span: usize, t: f64, order: usize) -> (usize, Basis) {
        if order > self.degree {
            return (span - self.degree, smallvec![0.0; self.degree + 1]);
        }
        let mut values = self.basis_of_degree(span, self.degree - order, t);
        for degree in self.degree - order + 1..=self.degree {
            let mut carried = 0.0;
            for (i, value) in values.iter_mut().enumerate() {
                let slope =
                    degree as f64 * *value / (self.knots[span + i + 1] - self.knots[span + i + 1 - degree]);
                *value = carried - slope;
                carried = slope;
            }
            values.push(carried);
        }
        (span - self.degree, values)
    }

    /// [`basis`](Self::basis) and its first derivative together, which share all but their last step.
    pub fn basis_and_slopes(&self, t: f64) -> (usize, Basis, Basis) {
        let (span, degree) = (self.span(t), self.degree);
        let mut values = self.basis_of_degree(span, degree - 1, t);
        let mut slopes = Basis::new();
        let (mut carried, mut carried_slope) = (0.0, 0.0);
        for (value, (low, high)) in
            values.iter_mut().zip(self.knots[span + 1 - degree..].iter().zip(&self.knots[span + 1..]))
        {
            let (rising, slope) =
                (*value * ((t - low) / (high - low)), degree as f64 * *value / (high - low));
            *value = carried + *value * ((high - t) / (high - low));
            slopes.push(carried_slope - slope);
            (carried, carried_slope) = (rising, slope);
        }
        values.push(carried);
        slopes.push(carried_slope);
        (span - degree, values, slopes)
    }

    fn basis_of_degree(&self, span: usize, degree: usize, t: f64) -> Basis {
        let mut values: Basis = smallvec![1.0];
        for degree in 1..=degree {
            let mut carried = 0.0;
            for (i, value) in values.iter_mut().enumerate() {
                let (low, high) = (self.knots[span + i + 1 - degree], self.knots[span + i + 1]);
                let rising = *value * ((t - low) / (high - low));
                *value = carried + *value * ((high - t) / (high - low));
                carried = rising;
            }
            values.push(carried);
        }
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uniform_cubic_basis_has_its_textbook_values() {
        let knots = KnotVector::new(3, 4, (0..8).map(f64::from).collect()).unwrap();
        let close =
            |found: Basis, wanted: [f64; 4]| found.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 1e-15);
        assert!(close(knots.basis(3.0).1, [1.0 / 6.0, 4.0 / 6.0, 1.0 / 6.0, 0.0]));
        assert!(close(knots.basis(3.5).1, [1.0 / 48.0, 23.0 / 48.0, 23.0 / 48.0, 1.0 / 48.0]));
        assert!(close(knots.basis_derivative(4.0, 1).1, [0.0, -0.5, 0.0, 0.5]));
        assert!(close(knots.basis_derivative(3.0, 2).1, [1.0, -2.0, 1.0, 0.0]));
    }
}
