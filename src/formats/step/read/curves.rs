//! The curves of edges, and those that surfaces are swept from.

use super::super::entity::{Entity, Field};
use super::splines;
use super::units::Units;
use crate::exact::{EdgeCurve, Ellipse};
use crate::formats::Parsed;
use crate::space::{Frame, Vec3, epsilon};
use crate::spline::{NurbsCurve, construct, join, weighted};

/// A curve or a surface may be defined by another so many times over.
pub const MAX_NESTING: usize = 12;
const MAX_CONTROL_POINTS: usize = 100_000;

/// A curve before an edge's vertices cut a piece out of it.
pub enum Curve {
    /// Its parameter counts in steps.
    Line {
        origin: Vec3,
        step: Vec3,
    },
    Ellipse(Ellipse),
    /// Round the frame's X, with this focal distance.
    Parabola(Frame, f64),
    Hyperbola(Frame, [f64; 2]),
    Spline(NurbsCurve),
}

/// How much of a trimmed curve is meant.
#[derive(Clone, Copy, PartialEq)]
pub enum Extent {
    /// An edge has vertices to end it, and files are careless with the trims of such curves.
    Untrimmed,
    Trimmed,
}

impl Curve {
    /// With whether it runs the way that its entity does.
    pub fn read(entity: &Entity, units: Units, extent: Extent, depth: usize) -> Parsed<(Curve, bool)> {
        if depth == MAX_NESTING {
            return Err(entity.fault("is defined by itself"));
        }
        let frame = || units.frame(&entity.field(1).entity()?);
        let conic = |radii: [usize; 2]| -> Parsed<Curve> {
            let Frame { origin, x, y, .. } = frame()?;
            Ok(Curve::Ellipse(Ellipse {
                center: origin,
                axes: [x * units.radius(entity, radii[0])?, y * units.radius(entity, radii[1])?],
            }))
        };
        let curve = match entity.kind() {
            _ if splines::is_spline(entity) => Curve::Spline(splines::curve(entity, units)?),
            _ if ["SURFACE_CURVE", "SEAM_CURVE", "INTERSECTION_CURVE", "BOUNDED_SURFACE_CURVE"]
                .iter()
                .any(|kind| entity.is(kind)) =>
            {
                return Curve::read(
                    &entity.field_of("SURFACE_CURVE", 1, 0).entity()?,
                    units,
                    extent,
                    depth + 1,
                );
            }
            "LINE" => {
                let (along, length) = units.vector(entity.field(2))?;
                Curve::Line {
                    origin: units.point(entity.field(1))?,
                    step: along * if length > 0.0 { length } else { 1.0 },
                }
            }
            "CIRCLE" => conic([2, 2])?,
            "ELLIPSE" => conic([2, 3])?,
            "PARABOLA" => Curve::Parabola(frame()?, units.radius(entity, 2)?),
            "HYPERBOLA" => Curve::Hyperbola(frame()?, [units.radius(entity, 2)?, units.radius(entity, 3)?]),
            "POLYLINE" => {
                let points = entity.field(1).list(|point| units.point(point))?;
                let line = construct::uniform(&points, 1, false)
                    .map_err(|_| entity.fault("has fewer than two points"))?;
                Curve::Spline(line.over([0.0, (points.len() - 1) as f64]))
            }
            "TRIMMED_CURVE" => {
                let (basis, agrees) = Curve::read(&entity.field(1).entity()?, units, extent, depth + 1)?;
                let agrees = agrees == entity.field(4).truth()?;
                return Ok((
                    if extent == Extent::Trimmed { basis.trimmed(entity, agrees, units)? } else { basis },
                    agrees,
                ));
            }
            "COMPOSITE_CURVE" => Curve::Spline(composite(entity, units, depth)?),
            _ => return Err(entity.unsupported("a curve")),
        };
        Ok((curve, true))
    }

    fn point(&self, t: f64, units: Units) -> Vec3 {
        match self {
            Curve::Line { origin, step } => origin + step * t,
            Curve::Ellipse(ellipse) => ellipse.point(t * units.angle),
            Curve::Parabola(frame, focal) => frame.origin + (frame.x * t + frame.y * 2.0) * t * *focal,
            Curve::Hyperbola(frame, [a, b]) => {
                frame.origin + frame.x * *a * libm::cosh(t) + frame.y * *b * libm::sinh(t)
            }
            Curve::Spline(curve) => curve.point(t.clamp(curve.domain()[0], curve.domain()[1])),
        }
    }

    fn trimmed(self, entity: &Entity, agrees: bool, units: Units) -> Parsed<Curve> {
        let end = |index: usize| -> Parsed<Vec3> {
            let mut selects = entity.field(index).items()?;
            let point = match selects.clone().find(|select| select.id().is_ok()) {
                Some(point) => units.point(point)?,
                None => self.point(selects.next().unwrap_or(entity.field(index)).number()?, units),
            };
            Some(point)
                .filter(|point| point.amax() <= epsilon::MAX_REACH)
                .ok_or_else(|| entity.fault("reaches too far"))
        };
        let ends = if agrees { [end(2)?, end(3)?] } else { [end(3)?, end(2)?] };
        let piece = self.between(ends).ok_or_else(|| entity.fault("is trimmed to nothing"))?;
        Ok(Curve::Spline(piece.nurbs()))
    }

    /// From one point on it forward to another, or all round if they are the same. Nothing if that leaves no length.
    pub fn between(&self, ends @ [from, to]: [Vec3; 2]) -> Option<EdgeCurve> {
        let is_closed = (to - from).norm() <= epsilon::COINCIDENT * from.amax().max(1.0);
        let end = Some(&to).filter(|_| !is_closed);
        let height = |frame: &Frame, point: Vec3| frame.y.dot(&(point - frame.origin));
        let conic = |middle: Vec3, weight: f64, ends: [Vec3; 2]| {
            let points = vec![weighted(&ends[0], 1.0), weighted(&middle, weight), weighted(&ends[1], 1.0)];
            points
                .iter()
                .flatten()
                .all(|c| c.is_finite())
                .then(|| EdgeCurve::Spline(construct::bezier(points)))
        };
        match self {
            Curve::Ellipse(ellipse) if ellipse.is_circle() => {
                Some(Ellipse::circle(ellipse.center, ellipse.normal(), ellipse.radii()[0])?.arc(&from, end))
            }
            Curve::Ellipse(ellipse) => Some(ellipse.arc(&from, end)),
            Curve::Spline(curve) if !curve.is_straight() => {
                let gap = (10.0 * epsilon::JOINED * curve.hull_bounds().size().norm()).max(epsilon::JOINED);
                // Where the vertices are in the other order, the file has its flag wrong.
                EdgeCurve::of_spline(curve, &from, end, gap).or_else(|| match end {
                    Some(to) => Some(EdgeCurve::of_spline(curve, to, Some(&from), gap)?.reversed()),
                    // A closed edge whose curve has a wide gap is still all of that curve.
                    None => {
                        let whole = EdgeCurve::Spline(curve.clone());
                        (2.0 * (whole.at(1.0) - whole.at(0.0)).norm() < whole.span()).then_some(whole)
                    }
                })
            }
            _ if is_closed => None,
            Curve::Line { .. } | Curve::Spline(_) => Some(EdgeCurve::Line(ends)),
            Curve::Parabola(frame, focal) => {
                let [s, t] = ends.map(|end| height(frame, end) / 2.0 / focal);
                conic(
                    frame.origin + (frame.x * s * t + frame.y * (s + t)) * *focal,
                    1.0,
                    [s, t].map(|t| self.point(t, Units::PLAIN)),
                )
            }
            Curve::Hyperbola(frame, [_, b]) => {
                let [s, t] = ends.map(|end| libm::asinh(height(frame, end) / b));
                let weight = libm::cosh((t - s) / 2.0);
                let middle = frame.origin + (self.point((s + t) / 2.0, Units::PLAIN) - frame.origin) / weight;
                conic(middle, weight, [s, t].map(|t| self.point(t, Units::PLAIN)))
            }
        }
    }

    /// Nothing if it has no end.
    pub fn bounded(&self) -> Option<NurbsCurve> {
        match self {
            Curve::Spline(curve) => Some(curve.clone()),
            Curve::Ellipse(ellipse) => Some(EdgeCurve::Arc(*ellipse, [0.0, std::f64::consts::TAU]).nurbs()),
            _ => None,
        }
    }
}

fn composite(entity: &Entity, units: Units, depth: usize) -> Parsed<NurbsCurve> {
    let mut size = 0;
    let mut reached: Option<Vec3> = None;
    let mut piece = |segment: Field| {
        let segment = segment.entity()?;
        let parent = segment.field(2).entity()?;
        let (curve, agrees) = Curve::read(&parent, units, Extent::Trimmed, depth + 1)?;
        let mut curve = curve
            .bounded()
            .ok_or_else(|| parent.fault("has no end, so it cannot be part of a composite curve"))?;
        if agrees != segment.field(1).truth()? {
            curve = curve.reversed();
        }
        size += curve.knots().points();
        if size > MAX_CONTROL_POINTS {
            return Err(entity.fault(format_args!("has more than {MAX_CONTROL_POINTS} control points")));
        }
        // Segments meet only as closely as the file's numbers allow.
        let [start, end] = curve.ends();
        let joint = reached.replace(end).filter(|joint| {
            (joint - start).norm() < epsilon::KINK.sqrt() * curve.hull_bounds().size().norm()
        });
        Ok(curve.with_ends([joint.unwrap_or(start), end]))
    };
    join(&entity.field(1).list(&mut piece)?).map_err(|why| entity.fault(format_args!("is no curve: {why}")))
}
