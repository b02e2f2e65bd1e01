//! Turns the surface records of a mesh's faces into geometry with parameters, and back.

use std::f64::consts::TAU;

use super::poles::clear_axis;
use super::{EdgeCurve, Ellipse, Geometry, Meridian};
use crate::mesh::{ExactSurface, Face, Generatrix, Plane, SurfaceRecord};
use crate::space::{Affine, Angle, Bounds, Mat3, Vec2, Vec3, direction, epsilon};
use crate::spline::{NurbsCurve, NurbsSurface, construct, fit, skin};

/// A surface that has no end is cut off this share of a face's size beyond the face.
const MARGIN: f64 = 0.05;
/// How closely a spline follows a surface that has no spline form, in millimetres.
pub const FIT: f64 = 3e-7;
/// A surface is the quadric or torus that it follows to within this share of its reach.
pub const SAME_SURFACE: f64 = 1e-10;

impl Geometry {
    /// The record for the triangles of a face on it.
    pub fn record(&self) -> Face {
        let (frame, record) = match self {
            Geometry::Plane(_) => return Face::default(),
            Geometry::Spline(patch) => return Face::curved(SurfaceRecord::Evaluated(patch.clone())),
            Geometry::Revolved(frame, Meridian::Circle { major: 0.0, minor }) => {
                return Face::curved(SurfaceRecord::Rounded {
                    core: Bounds::of([frame.origin]),
                    radius: *minor,
                });
            }
            Geometry::Revolved(frame, Meridian::Circle { major, minor }) => {
                (frame, Generatrix::Circle { center: Vec2::x() * *major, radius: *minor })
            }
            Geometry::Revolved(frame, line) => (frame, Generatrix::line([0.0, 1.0].map(|v| line.point(v)))),
        };
        let mut face = Face::curved(SurfaceRecord::Revolved(record));
        face.transform(&frame.placement());
        face
    }

    /// The surface of a record, at least as far as it is under some points of one face. The first is well inside that
    /// face, and `rim` has those on its border.
    pub fn of_record(surface: &ExactSurface, over: &[Vec3], rim: &[Vec3]) -> Option<Geometry> {
        let (record, placement) = surface.record();
        let back = placement.inverse()?;
        let local: Vec<Vec3> = over.iter().map(|point| back.point(point)).collect();
        let geometry = match record {
            SurfaceRecord::Rounded { core, radius } => {
                let center = core.clamp(&local[0]);
                match (0..3).find(|axis| core.min[*axis] < center[*axis] && center[*axis] < core.max[*axis]) {
                    Some(axis) => Geometry::revolved(
                        center,
                        Vec3::ith(axis, 1.0),
                        Meridian::Line { radius: *radius, slope: 0.0 },
                    )?,
                    None => Geometry::revolved(
                        center,
                        Vec3::z(),
                        Meridian::Circle { major: 0.0, minor: *radius },
                    )?,
                }
            }
            SurfaceRecord::Extruded(curve) => extruded(curve, &local)?,
            SurfaceRecord::Revolved(curve) => revolved(curve)?,
            SurfaceRecord::Evaluated(surface) => {
                let surface = surface.parametric(&local)?;
                match Geometry::recognised(
                    &*surface,
                    SAME_SURFACE * Bounds::of(local.iter().copied()).reach(),
                ) {
                    Some((geometry, _)) => geometry,
                    None => Geometry::spline(surface.fitted(FIT).ok()?),
                }
            }
            SurfaceRecord::Offset { middle, .. } | SurfaceRecord::Parallel { middle, .. } => {
                let feet: Vec<Vec3> =
                    local.iter().filter_map(|point| Some(middle.nearest_plane(point)?.foot)).collect();
                let base =
                    Geometry::of_record(middle, Some(&feet[..]).filter(|feet| !feet.is_empty())?, &[])?;
                let Plane { foot, normal } = base.tangent_plane(&local[0])?;
                let (SurfaceRecord::Offset { distance, .. } | SurfaceRecord::Parallel { distance, .. }) =
                    record
                else {
                    return None;
                };
                base.parallel(distance.copysign(normal.dot(&(local[0] - foot))), &feet)?
            }
        };
        geometry.transformed(
            placement,
            &local,
            &rim.iter().map(|point| back.point(point)).collect::<Vec<_>>(),
        )
    }

    /// `over` and `rim` are points of a face and of its border, before the move.
    fn transformed(self, placement: &Affine, over: &[Vec3], rim: &[Vec3]) -> Option<Geometry> {
        let (frame, meridian) = match self {
            _ if *placement == Affine::IDENTITY => return Some(self),
            Geometry::Plane(frame) => {
                return Geometry::plane(
                    placement.point(&frame.origin),
                    placement.inverse()?.linear.tr_mul(&frame.normal),
                );
            }
            Geometry::Spline(patch) => return Some(Geometry::spline(patch.nurbs.transformed(placement))),
            Geometry::Revolved(frame, meridian) => (frame, meridian),
        };
        let [x, y, axis] = [frame.x, frame.y, frame.normal].map(|axis| placement.linear * axis);
        let (across, along) = (x.norm(), axis.norm());
        let is_even = |z: Vec3| Affine::linear(Mat3::from_columns(&[x, y, z])).uniform_scale().is_some();
        let origin = placement.point(&frame.origin);
        match meridian {
            Meridian::Line { radius, slope } if is_even(axis * (across / along)) => Geometry::revolved(
                origin,
                axis,
                Meridian::Line { radius: radius * across, slope: slope * across / along },
            ),
            Meridian::Circle { major, minor } if is_even(axis) => Geometry::revolved(
                origin,
                axis,
                Meridian::Circle { major: major * across, minor: minor * across },
            ),
            Meridian::Circle { major: 0.0, .. } => {
                // Each point stands alone, since they are in no order.
                let spokes: Vec<Vec<Vec3>> =
                    rim.iter().filter_map(|point| Some(vec![direction(point - frame.origin)?])).collect();
                let turned = Geometry::revolved(
                    frame.origin,
                    clear_axis(&spokes, &[Vec3::z(), Vec3::x(), Vec3::y()]),
                    meridian,
                )?;
                Some(Geometry::spline(turned.nurbs(over).transformed(placement)))
            }
            _ => Some(Geometry::spline(self.nurbs(over).transformed(placement))),
        }
    }

    /// The surface at a distance along its normal, at least beside these points of it.
    pub fn parallel(&self, distance: f64, over: &[Vec3]) -> Option<Geometry> {
        match *self {
            Geometry::Plane(frame) => Geometry::plane(frame.origin + frame.normal * distance, frame.normal),
            Geometry::Revolved(frame, Meridian::Line { radius, slope }) => Some(Geometry::Revolved(
                frame,
                Meridian::Line { radius: radius + distance * libm::hypot(1.0, slope), slope },
            )),
            Geometry::Revolved(frame, Meridian::Circle { major, minor }) => {
                Some(Geometry::Revolved(frame, Meridian::Circle { major, minor: (minor + distance).abs() }))
            }
            Geometry::Spline(_) => {
                mapped(self, over, |Plane { foot, normal }| Some(foot + normal * distance))
                    .map(Geometry::spline)
            }
        }
    }

    /// The same surface with the same normal, as far as it is under these points or further.
    pub fn nurbs(&self, over: &[Vec3]) -> NurbsSurface {
        match self {
            Geometry::Spline(patch) => patch.nurbs.clone(),
            Geometry::Plane(_) => {
                let [us, vs] = [0, 1].map(|d| self.range_under(over, d));
                let [low, high] = vs.map(|v| {
                    construct::line(self.point(Vec2::new(us[0], v)), self.point(Vec2::new(us[1], v)))
                });
                skin::translated(&low, high.ends()[0] - low.ends()[0])
            }
            Geometry::Revolved(frame, meridian) => {
                let range = match (meridian, &self.poles()[..]) {
                    (Meridian::Line { .. }, poles) => {
                        let mut range = self.range_under(over, 1);
                        for pole in poles {
                            range =
                                range.map(|v| if (v > pole.value) == pole.is_high { pole.value } else { v });
                        }
                        range
                    }
                    (_, [low, high]) => [low.value, high.value],
                    _ => [0.0, TAU],
                };
                let profile = match *meridian {
                    Meridian::Line { .. } => EdgeCurve::Line(range.map(|v| meridian.point(v).push(0.0))),
                    Meridian::Circle { major, minor } => EdgeCurve::Arc(
                        Ellipse { center: Vec3::x() * major, axes: [Vec3::x() * minor, Vec3::y() * minor] },
                        range,
                    ),
                };
                skin::revolved(&profile.nurbs(), Angle::degrees(360.0)).transformed(&frame.placement())
            }
        }
    }

    /// The values of a parameter under some points, with a margin. It must not wrap round.
    fn range_under(&self, over: &[Vec3], d: usize) -> [f64; 2] {
        with_margin(over.iter().map(|point| self.parameters(point, None)[d]), over)
    }
}

/// From the least to the greatest of some lengths on a face with these points, and a little more.
pub fn with_margin(values: impl Iterator<Item = f64>, over: &[Vec3]) -> [f64; 2] {
    let [low, high] = values
        .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)]);
    let margin =
        (MARGIN * (high - low)).max(MARGIN * MARGIN * Bounds::of(over.iter().copied()).size().norm());
    [low - margin, high + margin]
}

/// A spline through the images of a surface's points, at least of those under `over`. `image` is given the tangent
/// plane at each.
pub fn mapped(
    geometry: &Geometry,
    over: &[Vec3],
    image: impl Fn(Plane) -> Option<Vec3>,
) -> Option<NurbsSurface> {
    let patch = super::SplinePatch::new(geometry.nurbs(over));
    let places: Vec<Vec2> = over.iter().map(|point| patch.parameters(point, None)).collect();
    let rounds = [0, 1]
        .map(|d| patch.period(d).map(|period| arc_under(places.iter().map(|uv| uv[d]).collect(), period)));
    let breaks = [0, 1].map(|d| {
        let knots = &patch.nurbs.knots()[d];
        let [from, to] = knots.domain();
        let margin = |low: f64, high: f64| MARGIN * (high - low).max(MARGIN * (to - from));
        let [low, high] = match rounds[d] {
            Some(Some([low, high])) => [low - margin(low, high), high + margin(low, high)],
            Some(None) => [from, to],
            None => {
                let [low, high] =
                    places.iter().fold([to, from], |[low, high], uv| [low.min(uv[d]), high.max(uv[d])]);
                // A face that runs all round may hold a pole.
                let has_pole = |end: f64| {
                    rounds[1 - d] == Some(None)
                        && patch.poles.iter().any(|pole| (pole.fixed, pole.value) == (d, end))
                };
                [
                    if has_pole(from) { from } else { (low - margin(low, high)).max(from) },
                    if has_pole(to) { to } else { (high + margin(low, high)).min(to) },
                ]
            }
        };
        let clear = epsilon::JOINED * (to - from);
        let all = [-1.0, 0.0, 1.0]
            .into_iter()
            .flat_map(|turns| knots.breaks().skip(1).map(move |(knot, _)| knot + turns * (to - from)));
        let inner = all.filter(|knot| low + clear < *knot && *knot < high - clear);
        [low].into_iter().chain(inner).chain([high]).collect()
    });
    fit::modest_surface(breaks, FIT, |at| {
        patch.plane_at(at.into()).and_then(&image).ok_or(fit::Unfit::TooIntricate)
    })
    .ok()
}

/// The range that holds some values of a parameter that wraps round, unless that is over half a turn.
fn arc_under(mut values: Vec<f64>, period: f64) -> Option<[f64; 2]> {
    values.sort_by(f64::total_cmp);
    let gaps = values.iter().zip(values.iter().skip(1).copied().chain([values.first()? + period]));
    let (last, first) = gaps.max_by(|a, b| (a.1 - a.0).total_cmp(&(b.1 - b.0)))?;
    (first - last > period / 2.0).then_some([first - period, *last])
}

fn extruded(curve: &Generatrix, over: &[Vec3]) -> Option<Geometry> {
    match curve {
        Generatrix::Line { point, normal } => Geometry::plane(point.push(0.0), normal.push(0.0)),
        Generatrix::Circle { center, radius } => Geometry::revolved(
            center.push(0.0),
            Vec3::z(),
            Meridian::Line { radius: radius.abs(), slope: 0.0 },
        ),
        Generatrix::Spline(curve, _) => Geometry::extruded(curve, Vec3::z(), over),
    }
}

fn revolved(curve: &Generatrix) -> Option<Geometry> {
    match curve {
        Generatrix::Line { point, normal } if normal.x.abs() <= epsilon::COPLANAR => {
            Geometry::plane(Vec3::z() * point.y, Vec3::z())
        }
        Generatrix::Line { point, normal } => {
            let slope =
                Some(-normal.y / normal.x).filter(|slope| slope.abs() > epsilon::COPLANAR).unwrap_or(0.0);
            Geometry::revolved(Vec3::z() * point.y, Vec3::z(), Meridian::Line { radius: point.x, slope })
        }
        Generatrix::Circle { center, radius } => {
            let major =
                Some(center.x).filter(|major| major.abs() > epsilon::COPLANAR * radius.abs()).unwrap_or(0.0);
            Geometry::revolved(
                Vec3::z() * center.y,
                Vec3::z(),
                Meridian::Circle { major, minor: radius.abs() },
            )
        }
        Generatrix::Spline(curve, _) => {
            Some(Geometry::spline(skin::revolved(&curve.clamped(), Angle::degrees(360.0))))
        }
    }
}

impl Geometry {
    /// A curve moved along a unit vector, far enough to pass under some points. u follows the curve.
    pub fn extruded(curve: &NurbsCurve, along: Vec3, over: &[Vec3]) -> Option<Geometry> {
        let ends = curve.control_points().map(|point| point.dot(&along));
        let [first, last] = ends
            .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], each| [low.min(each), high.max(each)]);
        let [low, high] =
            with_margin(over.iter().flat_map(|point| [first, last].map(|end| point.dot(&along) - end)), over);
        let start = curve.clamped().transformed(&Affine::translation(along * low));
        (low < high).then(|| Geometry::spline(skin::translated(&start, along * (high - low))))
    }
}
