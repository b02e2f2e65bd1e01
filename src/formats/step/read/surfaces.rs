//! The surfaces of faces. Those that are swept or offset become the plane, quadric, torus or spline that they are.

use super::super::entity::Entity;
use super::curves::{Curve, Extent, MAX_NESTING};
use super::splines;
use super::units::Units;
use crate::exact::{Geometry, Meridian, with_margin};
use crate::formats::Parsed;
use crate::space::{Bounds, Frame, Vec3, epsilon};
use crate::spline::{construct, skin};

/// A spline is the quadric or torus that it follows to within this share of its size.
const SAME_SURFACE: f64 = 1e-9;

/// With 1 if its normal is that of the entity, and else -1. `over` has points on the edges of the face.
pub fn surface(entity: &Entity, units: Units, over: &[Vec3], depth: usize) -> Parsed<(Geometry, f64)> {
    if depth == MAX_NESTING {
        return Err(entity.fault("is defined by itself"));
    }
    let frame = |index: usize| units.frame(&entity.field(index).entity()?);
    let basis = || surface(&entity.field(1).entity()?, units, over, depth + 1);
    let curve = || Curve::read(&entity.field(1).entity()?, units, Extent::Trimmed, depth + 1);
    let revolved =
        |frame: Frame, meridian: Meridian| Geometry::revolved(frame.origin, frame.normal, meridian);
    let as_given = |geometry: Option<Geometry>| geometry.map(|geometry| (geometry, 1.0));
    let simplest =
        |geometry: Geometry| geometry.simplest(SAME_SURFACE * Bounds::of(over.iter().copied()).size().norm());
    let sign = |agrees: bool| if agrees { 1.0 } else { -1.0 };
    let found = match entity.kind() {
        _ if splines::is_spline(entity) => Some(simplest(Geometry::spline(splines::surface(entity, units)?))),
        "PLANE" => as_given(Some(Geometry::Plane(frame(1)?))),
        "CYLINDRICAL_SURFACE" => {
            as_given(revolved(frame(1)?, Meridian::Line { radius: units.radius(entity, 2)?, slope: 0.0 }))
        }
        "CONICAL_SURFACE" => {
            let slope = libm::tan(entity.field(3).number()? * units.angle);
            as_given(cone(frame(1)?, units.length(entity, 2)?, slope, over))
        }
        "SPHERICAL_SURFACE" => {
            as_given(revolved(frame(1)?, Meridian::Circle { major: 0.0, minor: units.radius(entity, 2)? }))
        }
        "TOROIDAL_SURFACE" | "DEGENERATE_TOROIDAL_SURFACE" => {
            let (frame, major, minor) = (frame(1)?, units.length(entity, 2)?, units.radius(entity, 3)?);
            let is_inner = entity.field(4).word() == "F";
            let sheets = [major, -major]
                .map(|major| if is_inner { -major } else { major })
                .into_iter()
                .filter(|major| *major > -minor);
            as_given(nearest(
                sheets.filter_map(|major| revolved(frame, Meridian::Circle { major, minor })),
                over,
            ))
        }
        "SURFACE_OF_LINEAR_EXTRUSION" => {
            let ((curve, agrees), (along, _)) = (curve()?, units.vector(entity.field(2))?);
            let geometry = match curve {
                Curve::Line { origin, step } => Geometry::plane(origin, step.cross(&along)),
                _ => curve.bounded().and_then(|curve| Geometry::extruded(&curve, along, over)),
            };
            geometry.map(simplest).map(|(geometry, sense)| (geometry, sense * sign(agrees)))
        }
        "SURFACE_OF_REVOLUTION" => {
            let (whole, _) = Curve::read(&entity.field(1).entity()?, units, Extent::Untrimmed, depth + 1)?;
            if let Some(spindle) = spindle(&whole, frame(2)?, over) {
                return Ok((spindle, 1.0));
            }
            let (curve, agrees) = curve()?;
            revolution(&curve, frame(2)?, over)
                .map(simplest)
                .map(|(geometry, sense)| (geometry, sense * sign(agrees)))
        }
        "OFFSET_SURFACE" => {
            let (geometry, sense) = basis()?;
            geometry.parallel(sense * units.length(entity, 2)?, over).map(|geometry| (geometry, sense))
        }
        "RECTANGULAR_TRIMMED_SURFACE" => {
            let (geometry, sense) = basis()?;
            Some((geometry, sense * sign(entity.field(6).truth()? == entity.field(7).truth()?)))
        }
        _ => return Err(entity.unsupported("a surface")),
    };
    found.ok_or_else(|| entity.fault("has no area, or no end"))
}

/// Of several that are parts of one surface, that which the points lie on. In a tie it is the first.
fn nearest(sheets: impl Iterator<Item = Geometry>, over: &[Vec3]) -> Option<Geometry> {
    let miss = |sheet: &Geometry| over.iter().map(|point| sheet.distance(point)).fold(0.0, f64::max);
    sheets.reduce(|best, next| if 2.0 * miss(&next) + epsilon::JOINED < miss(&best) { next } else { best })
}

/// The nappe that the points are on.
fn cone(frame: Frame, radius: f64, slope: f64, over: &[Vec3]) -> Option<Geometry> {
    let radii = over.iter().map(|point| radius + slope * frame.normal.dot(&(point - frame.origin)));
    let side = if radii.sum::<f64>() < 0.0 { -1.0 } else { 1.0 };
    let is_surface = slope.abs() < epsilon::COINCIDENT.recip() && (slope != 0.0 || radius != 0.0);
    Geometry::revolved(
        frame.origin,
        frame.normal,
        Meridian::Line { radius: side * radius, slope: side * slope },
    )
    .filter(|_| is_surface)
}

/// The apple or the lemon of a circle that crosses the axis it is turned about. The loops of the face tell which way
/// that faces.
fn spindle(curve: &Curve, frame: Frame, over: &[Vec3]) -> Option<Geometry> {
    let Curve::Ellipse(circle) = curve else { return None };
    let (center, minor) = (frame.localization().point(&circle.center), circle.radii()[0]);
    let (major, normal) = (center.xy().norm(), circle.normal());
    let is_coplanar = normal.dot(&frame.normal).abs() <= epsilon::PARALLEL
        && normal.dot(&(circle.center - frame.origin)).abs() <= epsilon::JOINED * minor;
    let crosses = circle.is_circle() && is_coplanar && epsilon::JOINED * minor < major && major < minor;
    let sheet = |major: f64| {
        Geometry::revolved(
            frame.origin + frame.normal * center.z,
            frame.normal,
            Meridian::Circle { major, minor },
        )
    };
    nearest([major, -major].into_iter().filter(|_| crosses).filter_map(sheet), over)
}

/// The side that a cone or a plane faces is left to the loops of the face.
fn revolution(curve: &Curve, frame: Frame, over: &[Vec3]) -> Option<Geometry> {
    let local = frame.localization();
    let profile = match curve {
        Curve::Line { origin, step } => {
            let (start, along) = (local.point(origin), (local.linear * step).normalize());
            if along.z.abs() <= epsilon::COINCIDENT {
                return Geometry::plane(*origin, frame.normal);
            }
            let [level, slope] =
                [start - along * (start.z / along.z), along / along.z].map(|vector| vector.xy());
            if level.perp(&slope).abs() <= epsilon::PARALLEL * (1.0 + level.norm()) * slope.norm().max(1.0) {
                let radial = slope.try_normalize(epsilon::COINCIDENT).or(level.try_normalize(0.0))?;
                let slope = Some(slope.dot(&radial)).filter(|slope| slope.abs() > epsilon::COINCIDENT);
                return cone(frame, level.dot(&radial), slope.unwrap_or(0.0), over);
            }
            let heights = with_margin(over.iter().map(|point| local.point(point).z), over);
            let [from, to] = heights.map(|height| (level + slope * height).push(height));
            Some(construct::line(from, to)).filter(|_| heights[0] < heights[1])?
        }
        _ => curve.bounded()?.transformed(&local),
    };
    Some(Geometry::spline(skin::turned(&profile).transformed(&frame.placement())))
}
