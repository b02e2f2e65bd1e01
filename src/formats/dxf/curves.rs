//! The exact curves of DXF entities, and of the edges of a hatch, in their own coordinates.

use std::f64::consts::TAU;

use super::groups::Record;
use crate::formats::Parsed;
use crate::space::{Affine, Angle, Mat3, Vec3, direction, epsilon};
use crate::spline::{End, Impossible, Interpolation, KnotVector, NurbsCurve, Spacing, construct, weighted};

/// A segment with less bulge than this is straight.
const STRAIGHT: f64 = 1e-7;
/// An arc that lacks less than this many degrees of a whole turn is one, which allows for 2π to six digits.
pub const WHOLE_TURN: f64 = 1e-3;
/// The highest that other programs write.
const MAX_DEGREE: f64 = 32.0;

/// A corner of a polyline, and the tangent of a quarter of the angle that the segment after it turns through.
pub type Vertex = (Vec3, f64);

/// From an entity's object coordinates to its owner's, by the arbitrary axis algorithm of the DXF reference.
pub fn object_coordinates(entity: &Record) -> Parsed<Affine> {
    let z = normal(entity)?;
    let is_near_pole = z.x.abs() < 1.0 / 64.0 && z.y.abs() < 1.0 / 64.0;
    let x = if is_near_pole { Vec3::y() } else { Vec3::z() }.cross(&z).normalize();
    Ok(Affine::linear(Mat3::from_columns(&[x, z.cross(&x), z])))
}

pub fn normal(entity: &Record) -> Parsed<Vec3> {
    Ok(direction(entity.point_or(210, Vec3::z())?).unwrap_or(Vec3::z()))
}

pub fn vertices(polyline: &Record) -> Parsed<Vec<Vertex>> {
    polyline.runs(10).map(|vertex| Ok((vertex.point(10)?, vertex.number_or(42, 0.0)?))).collect()
}

/// The segments from each vertex to the next.
pub fn segments<'a>(vertices: impl Iterator<Item = &'a Vertex> + Clone) -> Vec<NurbsCurve> {
    let segment = |(&(from, bulge), &(to, _)): (&Vertex, &Vertex)| {
        if bulge.abs() < STRAIGHT {
            return construct::line(from, to);
        }
        let chord = to - from;
        let center = (from + to) / 2.0 + Vec3::z().cross(&chord) * ((1.0 - bulge * bulge) / (4.0 * bulge));
        let spoke = from - center;
        let unit = construct::arc(1.0, Angle::degrees(0.0), Angle::radians(4.0 * libm::atan(bulge)));
        placed(unit, center, [spoke, Vec3::z().cross(&spoke)]).with_ends([from, to])
    };
    vertices.clone().zip(vertices.skip(1)).filter(|(from, to)| from.0 != to.0).map(segment).collect()
}

pub fn ring(vertices: &[Vertex]) -> Vec<NurbsCurve> {
    segments(vertices.iter().chain(vertices.first()))
}

fn placed(unit: NurbsCurve, center: Vec3, [x, y]: [Vec3; 2]) -> NurbsCurve {
    unit.transformed(&Affine { linear: Mat3::from_columns(&[x, y, Vec3::zeros()]), shift: center })
}

/// From the first axis toward the second, between two parameters in degrees. If they are equal it is whole.
pub fn elliptic(center: Vec3, axes: [Vec3; 2], [from, to]: [f64; 2]) -> NurbsCurve {
    let sweep =
        Some((to - from).rem_euclid(360.0)).filter(|sweep| (WHOLE_TURN..360.0 - WHOLE_TURN).contains(sweep));
    let from = from.rem_euclid(360.0);
    placed(
        construct::arc(1.0, Angle::degrees(from), Angle::degrees(from + sweep.unwrap_or(360.0))),
        center,
        axes,
    )
}

pub fn circular(entity: &Record, degrees: [f64; 2]) -> Parsed<NurbsCurve> {
    let radius = entity.number(40)?.abs();
    Ok(elliptic(entity.point(10)?, [Vec3::x() * radius, Vec3::y() * radius], degrees))
}

pub fn ellipse(entity: &Record) -> Parsed<NurbsCurve> {
    let major = entity.point(11)?;
    let minor = normal(entity)?.cross(&major) * entity.number(40)?;
    let range = [entity.number_or(41, 0.0)?, entity.number_or(42, TAU)?].map(f64::to_degrees);
    Ok(elliptic(entity.point(10)?, [major, minor], range))
}

/// The codes of a spline's degree and weights.
pub const OF_ENTITY: [u16; 2] = [71, 41];
const OF_EDGE: [u16; 2] = [94, 42];

pub fn spline(record: &Record, [degree_code, weight_code]: [u16; 2]) -> Parsed<NurbsCurve> {
    let no_spline = |Impossible(why)| record.fault(format_args!("is no spline: {why}"));
    let points = record.points(10)?;
    if points.is_empty() {
        return through_fit_points(record)?.map_err(no_spline);
    }
    let degree = record.number_or(degree_code, 3.0)?;
    if !(1.0..=MAX_DEGREE).contains(&degree) {
        return Err(record.fault(format_args!("has degree {degree}, which is not from 1 to {MAX_DEGREE}")));
    }
    let mut weights = record.numbers(weight_code)?;
    if weights.is_empty() {
        weights.resize(points.len(), 1.0);
    }
    let is_usable =
        |weight: &f64| (epsilon::MAX_WEIGHT_RATIO.recip()..epsilon::MAX_WEIGHT_RATIO).contains(weight);
    if weights.len() != points.len() || !weights.iter().all(is_usable) {
        return Err(record.fault("needs a weight above 0 for each control point"));
    }
    let knots = record.numbers(40)?;
    if knots.is_empty() {
        return construct::uniform(&points, (degree as usize).min(points.len() - 1), record.has(70, 1)?)
            .map_err(no_spline);
    }
    let (knots, kept) = KnotVector::of_file(degree as usize, points.len(), knots).map_err(no_spline)?;
    Ok(NurbsCurve::new(knots, kept.iter().map(|index| weighted(&points[*index], weights[*index])).collect()))
}

/// As AutoCAD makes it: a cubic by chord length, with natural ends unless tangents are given.
fn through_fit_points(record: &Record) -> Parsed<Result<NurbsCurve, Impossible>> {
    let mut points = record.points(11)?;
    points.dedup();
    if points.len() < 2 {
        return Err(record.fault("has no control points, and fewer than two fit points"));
    }
    let length: f64 = points.windows(2).map(|pair| (pair[1] - pair[0]).norm()).sum();
    let end = |code: u16| -> Parsed<End> {
        Ok(direction(record.point_or(code, Vec3::zeros())?)
            .map_or(End::Natural, |way| End::Derivative(way * length)))
    };
    let ends = [end(12)?, end(13)?];
    Ok(Interpolation { degree: 3, spacing: Spacing::Chord, ends, closed: record.has(70, 1)? }.curve(&points))
}

/// The loops round a hatch.
pub fn boundaries(hatch: &Record) -> Parsed<Vec<Vec<NurbsCurve>>> {
    /// The flags of a path that is a polyline, and of one that keeps the pattern off some text.
    const POLYLINE: u32 = 2;
    const TEXT_BOX: u32 = 8;
    let mut loops = Vec::new();
    // The style and the pattern follow the last path, and have points of their own.
    for path in hatch.before(&[75, 76, 98]).runs(92) {
        if path.has(92, TEXT_BOX)? {
            continue;
        }
        loops.push(match path.has(92, POLYLINE)? {
            true => ring(&vertices(&path)?),
            false => bridged(path.runs(72).map(|record| edge(&record)).collect::<Parsed<_>>()?),
        });
    }
    Ok(loops)
}

fn edge(record: &Record) -> Parsed<NurbsCurve> {
    // An arc that runs clockwise has its angles measured so.
    let turning = |counter_clockwise: &dyn Fn([f64; 2]) -> Parsed<NurbsCurve>| {
        let [from, to] = [record.number(50)?, record.number(51)?];
        match record.number_or(73, 1.0)? != 0.0 {
            true => counter_clockwise([from, to]),
            false => Ok(counter_clockwise([-to, -from])?.reversed()),
        }
    };
    match record.number(72)? as i32 {
        1 => Ok(construct::line(record.point(10)?, record.point(11)?)),
        2 => turning(&|degrees| circular(record, degrees)),
        3 => turning(&|degrees| {
            let (major, ratio) = (record.point(11)?, record.number(40)?);
            // These are angles from the centre, where an ELLIPSE has parameters.
            let parameter = |angle: Angle| libm::atan2(angle.sin(), ratio * angle.cos()).to_degrees();
            let axes = [major, Vec3::z().cross(&major) * ratio];
            Ok(elliptic(record.point(10)?, axes, degrees.map(Angle::degrees).map(parameter)))
        }),
        4 => spline(record, OF_EDGE),
        other => Err(record.fault(format_args!("has an edge of type {other}, which DXF does not know"))),
    }
}

/// Edges as one loop. Programs leave gaps between them, and do not all write them the same way round.
fn bridged(mut edges: Vec<NurbsCurve>) -> Vec<NurbsCurve> {
    let nearness = |point: Vec3, edge: &NurbsCurve| edge.ends().map(|end| (end - point).norm());
    if let [first, second, ..] = &mut edges[..] {
        let [start, end] = first.ends().map(|end| nearness(end, second)).map(|[a, b]| a.min(b));
        if start < end {
            *first = first.reversed();
        }
    }
    for index in 1..edges.len() {
        let [start, end] = nearness(edges[index - 1].ends()[1], &edges[index]);
        if end < start {
            edges[index] = edges[index].reversed();
        }
    }
    let pairs = edges.iter().zip(edges.iter().cycle().skip(1));
    pairs.flat_map(|(edge, next)| [edge.clone(), construct::line(edge.ends()[1], next.ends()[0])]).collect()
}
