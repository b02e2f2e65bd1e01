//! Curve subdivision of a chain of at least two points: the Lane–Riesenfeld algorithm, which is Chaikin's corner cutting
//! at degree 2 and the cubic B-spline rule at degree 3, and the four-point scheme. An open chain keeps its ends.

use crate::space::Vec3;
use crate::spline::basis::bernstein;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CurveScheme {
    /// Toward a uniform B-spline of this degree.
    LaneRiesenfeld(usize),
    /// Through every point (Dyn, Levin and Gregory, 1987).
    FourPoint,
}

impl CurveScheme {
    pub fn step(self, points: &[Vec3], closed: bool) -> Vec<Vec3> {
        match self {
            CurveScheme::LaneRiesenfeld(degree) => averaged(points, closed, degree),
            CurveScheme::FourPoint => interpolated(points, closed),
        }
    }
}

/// Doubling every point and averaging `degree` times, as one mask. An open chain goes on by reflection in its ends.
fn averaged(points: &[Vec3], closed: bool, degree: usize) -> Vec<Vec3> {
    let (count, mask) = (points.len() as isize, bernstein(degree + 1, 0.5));
    let (first, last) = (points[0], points[points.len() - 1]);
    let point = |index: isize| {
        if closed {
            return points[index.rem_euclid(count) as usize];
        }
        let (rounds, at) = (index.div_euclid(2 * count - 2), index.rem_euclid(2 * count - 2));
        let within =
            if at < count { points[at as usize] } else { last * 2.0 - points[(2 * count - 2 - at) as usize] };
        within + (last - first) * (2 * rounds) as f64
    };
    let refined = |index: isize| {
        let terms = mask.iter().zip(0..).map(|(share, k)| (share, index + degree as isize / 2 + 1 - k));
        terms.filter(|(_, twice)| twice % 2 == 0).map(|(share, twice)| point(twice / 2) * (2.0 * share)).sum()
    };
    match closed {
        true => (0..2 * count).map(refined).collect(),
        false => [first]
            .into_iter()
            .chain((degree as isize % 2..2 * count - 2).map(refined))
            .chain([last])
            .collect(),
    }
}

fn interpolated(points: &[Vec3], closed: bool) -> Vec<Vec3> {
    let (count, last) = (points.len(), points.len() - 1);
    // The second difference. It is carried on to an end, which keeps a parabola one.
    let bend = |k: usize| match k % count {
        k if closed => points[(k + last) % count] + points[(k + 1) % count] - points[k] * 2.0,
        k if count > 2 => {
            let k = k.clamp(1, last - 1);
            points[k - 1] + points[k + 1] - points[k] * 2.0
        }
        _ => Vec3::zeros(),
    };
    let of_edge = |k: usize| {
        [points[k], points[k].lerp(&points[(k + 1) % count], 0.5) - (bend(k) + bend(k + 1)) / 16.0]
    };
    (0..if closed { count } else { last })
        .flat_map(of_edge)
        .chain((!closed).then_some(points[last]))
        .collect()
}
