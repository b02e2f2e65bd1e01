//! Curve flattening: chooses points along a curve so that the chords between them stay within a tolerance.

use super::cell::{chord_error, off_chord, thirds};
use super::circle::{arc_steps, circle_segments};
use super::grid::{AIM, LIMIT, spread, turn_need};
use super::probe::halved;
use crate::backend::fault::{Fault, Meshed};
use crate::scene::Part;
use crate::space::{Affine, Angle, Vec3};
use crate::spline::Curve;
use crate::spline::NurbsCurve;

/// An arc's sweep is rounded to so many parts of a degree, which makes a quarter turn exact.
const DEGREE_PARTS: f64 = 1e9;

/// Parameters for curves that run side by side. Each is tame between two of `fine`, and those of
/// `fine` that are listed in `stops` are kept. The first and last must be.
pub fn parameters(
    curves: &[impl Fn(f64) -> Vec3],
    fine: &[f64],
    stops: &[usize],
    tolerance: f64,
    noise: f64,
) -> Meshed<Vec<f64>> {
    let worst = |lines: &[f64], measure: &dyn Fn(&[Vec3; 4]) -> f64| -> Vec<f64> {
        let rows: Vec<Vec<Vec3>> =
            curves.iter().map(|curve| thirds(lines).into_iter().map(curve).collect()).collect();
        let of = |k: usize| {
            rows.iter().map(|row| measure(&std::array::from_fn(|i| row[3 * k + i]))).fold(0.0, f64::max)
        };
        (0..lines.len() - 1).map(of).collect()
    };
    let needs = worst(fine, &|row| (chord_error(row) / (AIM * tolerance)).sqrt().max(turn_need(row, noise)));
    Fault::afford(4.0 * needs.iter().sum::<f64>())?;
    let mut lines = spread(fine, &needs, stops);
    loop {
        let mut errors = worst(&lines, &chord_error);
        for t in fine {
            let k = lines.partition_point(|line| line <= t).clamp(1, lines.len() - 1);
            let off = curves
                .iter()
                .map(|curve| off_chord(&curve(*t), &curve(lines[k - 1]), &curve(lines[k])).norm());
            errors[k - 1] = off.fold(errors[k - 1], f64::max);
        }
        let finer =
            halved(&lines, &errors.iter().map(|error| *error > LIMIT * tolerance).collect::<Vec<_>>());
        Fault::afford(4.0 * finer.len() as f64)?;
        if finer == std::mem::replace(&mut lines, finer.clone()) {
            return Ok(lines);
        }
    }
}

/// Parameters between which a curve is tame, and those that are joints of conics or corners.
pub fn fine_and_stops(curve: &NurbsCurve) -> (Vec<f64>, Vec<f64>) {
    let pieces = curve.gentle_pieces();
    let fine = pieces
        .iter()
        .flat_map(|piece| [0.0, 0.5].map(|s| piece.parameter(s)))
        .chain([curve.domain()[1]])
        .collect();
    let joints =
        curve.knots().breaks().filter(|(_, repeats)| *repeats >= curve.degree() && curve.degree() <= 2);
    (fine, joints.map(|(knot, _)| knot).chain(curve.domain()).collect())
}

/// `fine` with the stops among them, and where those are.
pub fn merged(mut fine: Vec<f64>, stops: &[f64]) -> (Vec<f64>, Vec<usize>) {
    fine.extend(stops);
    fine.sort_by(f64::total_cmp);
    fine.dedup();
    let mut places: Vec<usize> = stops.iter().map(|stop| fine.partition_point(|t| t < stop)).collect();
    places.sort_unstable();
    places.dedup();
    (fine, places)
}

/// A point, and then that point turned about Z through a centre by each of these degrees.
fn round_center(start: Vec3, center: Vec3, turns: impl Iterator<Item = f64>) -> Vec<Vec3> {
    let turned =
        |degrees| center + Affine::rotation(Vec3::z(), Angle::degrees(degrees)).point(&(start - center));
    [start].into_iter().chain(turns.map(turned)).collect()
}

/// The points of an arc at stations that include both its ends, without its last. Nothing for any other curve.
pub fn at_stations(curve: &NurbsCurve, stations: &[Angle]) -> Option<Vec<Vec3>> {
    let arc = curve.circular()?;
    let inner = stations[1..stations.len() - 1].iter().map(|station| station.degrees * arc.sweep.signum());
    Some(round_center(curve.ends()[0], arc.center, inner))
}

/// The points of a smooth curve, without its last. A circle gets the very points that a cylinder has.
pub fn flatten(curve: &NurbsCurve, allowance: f64) -> Meshed<Vec<Vec3>> {
    let start = curve.ends()[0];
    if curve.degree() == 1 {
        return Ok(vec![start]);
    }
    if let Some(arc) = curve.circular() {
        let sweep = (Angle::radians(arc.sweep).degrees * DEGREE_PARTS).round() / DEGREE_PARTS;
        let steps = arc_steps(circle_segments(arc.radius, allowance)?, sweep.abs());
        return Ok(round_center(start, arc.center, (1..steps).map(|k| sweep * k as f64 / steps as f64)));
    }
    let lines = shared_parameters(curve, &[|t| curve.point(t)], allowance)?;
    Ok(lines[..lines.len() - 1].iter().map(|t| curve.point(*t)).collect())
}

/// The points of each curve of a part, from its start to its end.
pub fn polylines(part: &Part<Vec<Curve>>, allowance: f64) -> crate::diagnostic::Result<Vec<Vec<Vec3>>> {
    let polyline = |curve: &Curve| {
        let smooth: Meshed<Vec<Vec<Vec3>>> =
            curve.nurbs.smooth_parts().iter().map(|part| flatten(part, allowance)).collect();
        Ok(smooth?.into_iter().flatten().chain([curve.nurbs.ends()[1]]).collect())
    };
    part.shape.iter().map(polyline).collect::<Meshed<_>>().map_err(|fault| fault.diagnose(part.span))
}

/// Parameters for `layers` that run beside a smooth curve.
pub fn shared_parameters(
    curve: &NurbsCurve,
    layers: &[impl Fn(f64) -> Vec3],
    allowance: f64,
) -> Meshed<Vec<f64>> {
    let (fine, stops) = fine_and_stops(curve);
    let (fine, stops) = merged(fine, &stops);
    parameters(
        layers,
        &fine,
        &stops,
        allowance,
        crate::space::epsilon::COINCIDENT * curve.hull_bounds().reach(),
    )
}
