//! Curves with exact NURBS forms: Bézier curves, uniform B-splines, circular arcs as rational quadratics,
//! cubic Hermite splines and Catmull–Rom splines.

use super::{Homogeneous, Impossible, KnotVector, NurbsCurve, weighted};
use crate::space::{Angle, Vec3};

fn plain(points: impl IntoIterator<Item = Vec3>) -> Vec<Homogeneous> {
    points.into_iter().map(|point| weighted(&point, 1.0)).collect()
}

/// A Bézier curve over 0 to 1, of two points or more.
pub fn bezier(points: Vec<Homogeneous>) -> NurbsCurve {
    NurbsCurve::new(KnotVector::from_breaks(points.len() - 1, [(0.0, 0), (1.0, 0)]), points)
}

pub fn line(from: Vec3, to: Vec3) -> NurbsCurve {
    bezier(plain([from, to]))
}

/// A uniform B-spline over 0 to 1: clamped, or periodic if `closed`.
pub fn uniform(points: &[Vec3], degree: usize, closed: bool) -> Result<NurbsCurve, Impossible> {
    let count = points.len();
    if !closed {
        return Ok(NurbsCurve::new(
            KnotVector::clamped_uniform(degree, count)?,
            plain(points.iter().copied()),
        ));
    }
    KnotVector::clamped_uniform(degree, degree + 1)?;
    if count < 3 {
        return Err(Impossible(format!("a closed curve needs at least 3 points, but there are {count}")));
    }
    unclamped(&points.iter().copied().cycle().take(count + degree).collect::<Vec<_>>(), degree)
}

/// A B-spline over 0 to 1 whose knots are all evenly spaced.
pub fn unclamped(points: &[Vec3], degree: usize) -> Result<NurbsCurve, Impossible> {
    let count = KnotVector::clamped_uniform(degree, points.len())?.points();
    let knots = (0..=count + degree).map(|i| (i as f64 - degree as f64) / (count - degree) as f64).collect();
    Ok(NurbsCurve::new(KnotVector::new(degree, count, knots)?, plain(points.iter().copied())))
}

/// An arc about the origin over 0 to 1, in equal pieces of a quarter turn or less.
pub fn arc(radius: f64, from: Angle, to: Angle) -> NurbsCurve {
    let sweep = to.degrees - from.degrees;
    let pieces = (sweep.abs() / 90.0 - 1e-9).ceil().max(1.0) as usize;
    let spoke = |step: usize| {
        let angle = Angle::degrees(from.degrees + sweep * step as f64 / pieces as f64);
        Vec3::new(angle.cos(), angle.sin(), 0.0)
    };
    let whole = Angle::degrees(sweep / pieces as f64);
    let mut points = plain([spoke(0) * radius]);
    for step in 0..pieces {
        let shoulder = (spoke(step) + spoke(step + 1)) * radius / (1.0 + whole.cos());
        points.extend([
            weighted(&shoulder, Angle::degrees(whole.degrees / 2.0).cos()),
            weighted(&(spoke(step + 1) * radius), 1.0),
        ]);
    }
    NurbsCurve::new(
        KnotVector::from_breaks(2, (0..=pieces).map(|step| (step as f64 / pieces as f64, 2))),
        points,
    )
}

/// The cubic that is at point `i` with tangent `i` when its parameter is `i`. There are two or more of each.
pub fn hermite(points: &[Vec3], tangents: &[Vec3]) -> NurbsCurve {
    hermite_at(&(0..points.len()).map(|i| i as f64).collect::<Vec<_>>(), points, tangents)
}

/// The same at other rising parameters.
pub fn hermite_at(parameters: &[f64], points: &[Vec3], tangents: &[Vec3]) -> NurbsCurve {
    let last = points.len() - 1;
    let inner = (0..last).flat_map(|i| {
        let step = parameters[i + 1] - parameters[i];
        [points[i] + tangents[i] * step / 3.0, points[i + 1] - tangents[i + 1] * step / 3.0]
    });
    let controls = plain([points[0]].into_iter().chain(inner).chain([points[last]]));
    NurbsCurve::new(KnotVector::from_breaks(3, parameters.iter().map(|t| (*t, 2))), controls)
}

/// The uniform Catmull–Rom spline over 0 to 1, through two points or more.
pub fn catmull_rom(points: &[Vec3], closed: bool) -> NurbsCurve {
    let count = points.len();
    let tangent = |i: usize| match closed {
        true => (points[(i + 1) % count] - points[(i + count - 1) % count]) / 2.0,
        false => {
            let (before, after) = (i.saturating_sub(1), (i + 1).min(count - 1));
            (points[after] - points[before]) / (after - before) as f64
        }
    };
    let stops = 0..count + usize::from(closed);
    hermite(
        &stops.clone().map(|i| points[i % count]).collect::<Vec<_>>(),
        &stops.map(tangent).collect::<Vec<_>>(),
    )
    .over([0.0, 1.0])
}
