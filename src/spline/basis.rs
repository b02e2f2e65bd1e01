//! Whole bases: all Bernstein polynomials or B-spline basis functions at one parameter, by the de Casteljau and
//! Cox–de Boor recurrences, and the change from the power basis to the Bézier form.

use super::{NurbsCurve, construct, weighted};
use crate::space::Vec3;

pub fn bernstein(degree: usize, t: f64) -> Vec<f64> {
    (0..degree).fold(vec![1.0], |lower, _| {
        let padded = [&[0.0], &lower[..], &[0.0]].concat();
        padded.windows(2).map(|pair| t * pair[0] + (1.0 - t) * pair[1]).collect()
    })
}

/// There are at least `degree + 2` knots, which rise and hold `t` between them. The last span includes its end.
pub fn b_splines(degree: usize, knots: &[f64], t: f64) -> Vec<f64> {
    let last = knots[knots.len() - 1];
    let span = knots.partition_point(|knot| *knot <= t && *knot < last) - 1;
    let steps = (0..knots.len() - 1).map(|index| f64::from(index == span)).collect();
    (1..=degree).fold(steps, |lower: Vec<f64>, degree| {
        let rise =
            |i: usize| if lower[i] == 0.0 { 0.0 } else { (t - knots[i]) / (knots[i + degree] - knots[i]) };
        (0..lower.len() - 1).map(|i| rise(i) * lower[i] + (1.0 - rise(i + 1)) * lower[i + 1]).collect()
    })
}

/// The Bézier curve over 0 to 1 that is the sum of `coefficients[k] * t^k`. There are two or more.
pub fn from_powers(coefficients: &[Vec3]) -> NurbsCurve {
    let degree = coefficients.len() - 1;
    let point = |i: usize| {
        let terms = (0..=i).map(|k| coefficients[k] * binomial(i, k) / binomial(degree, k));
        weighted(&terms.sum(), 1.0)
    };
    construct::bezier((0..=degree).map(point).collect())
}

pub fn binomial(n: usize, k: usize) -> f64 {
    (0..k).fold(1.0, |product, i| product * (n - i) as f64 / (i + 1) as f64)
}
