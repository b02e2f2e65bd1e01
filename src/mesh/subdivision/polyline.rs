//! Subdivision of a chain of at least two points. An open chain keeps its ends.

use crate::space::Vec3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CurveScheme {
    /// Toward a quadratic B-spline.
    Chaikin,
    /// Toward a cubic B-spline.
    Cubic,
    /// Through every point (Dyn, Levin and Gregory, 1987).
    FourPoint,
}

impl CurveScheme {
    pub fn step(self, points: &[Vec3], closed: bool) -> Vec<Vec3> {
        let (count, last) = (points.len(), points.len() - 1);
        // The second difference. The four-point rule carries it on to an end, which keeps a parabola one.
        let bend = |k: usize| match k % count {
            k if closed => points[(k + last) % count] + points[(k + 1) % count] - points[k] * 2.0,
            k if count > 2 && (self == CurveScheme::FourPoint || 0 < k && k < last) => {
                let k = k.clamp(1, last - 1);
                points[k - 1] + points[k + 1] - points[k] * 2.0
            }
            _ => Vec3::zeros(),
        };
        let of_edge = |k: usize| {
            let between = |share: f64| points[k].lerp(&points[(k + 1) % count], share);
            match self {
                CurveScheme::Chaikin => [between(0.25), between(0.75)],
                CurveScheme::Cubic => [points[k] + bend(k) / 8.0, between(0.5)],
                CurveScheme::FourPoint => [points[k], between(0.5) - (bend(k) + bend(k + 1)) / 16.0],
            }
        };
        let first = (!closed && self == CurveScheme::Chaikin).then_some(points[0]);
        let edges = (0..if closed { count } else { last }).flat_map(of_edge);
        first.into_iter().chain(edges).chain((!closed).then_some(points[last])).collect()
    }
}
