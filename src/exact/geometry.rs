//! The surface under a face, with its parameters: where they wrap round, and where they collapse to a pole.

use std::f64::consts::TAU;
use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::SplinePatch;
use super::curve::standard_frame;
use crate::mesh::{Plane, TrueSurface};
use crate::space::{Bounds, Frame, Vec2, Vec3, direction, epsilon};
use crate::spline::{NurbsSurface, Surface, projected};

/// Its normal is Su × Sv.
#[derive(Clone, Debug)]
pub enum Geometry {
    Plane(Frame),
    /// About the frame's normal. u is the angle in radians, and v follows the meridian.
    Revolved(Frame, Meridian),
    Spline(Arc<SplinePatch>),
}

/// A curve of radius and height. Only its part at a positive radius counts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Meridian {
    /// Of a cone, or without slope of a cylinder. v is the height.
    Line { radius: f64, slope: f64 },
    /// Of a torus, or with no major radius of a sphere. v is the angle round the tube. If the major radius is
    /// negative, the surface is the lemon inside a spindle torus.
    Circle { major: f64, minor: f64 },
}

/// A side of the domain that is one point.
#[derive(Clone, Copy, Debug)]
pub struct Pole {
    /// The parameter that is constant there, and its value.
    pub fixed: usize,
    pub value: f64,
    /// Whether that is its greatest value.
    pub is_high: bool,
    pub point: Vec3,
}

impl Meridian {
    pub fn point(self, v: f64) -> Vec2 {
        match self {
            Meridian::Line { radius, slope } => Vec2::new(radius + slope * v, v),
            Meridian::Circle { major, minor } => {
                let (sin, cos) = libm::sincos(v);
                Vec2::new(major + minor * cos, minor * sin)
            }
        }
    }

    /// The nearest point, and the unit normal there.
    fn nearest(self, target: Vec2) -> (Vec2, Vec2) {
        match self {
            Meridian::Line { radius, slope } => {
                let normal = Vec2::new(1.0, -slope).normalize();
                (target - normal * normal.dot(&(target - Vec2::x() * radius)), normal)
            }
            Meridian::Circle { major, minor } => {
                let normal = (target - Vec2::x() * major).try_normalize(0.0).unwrap_or(Vec2::x());
                (Vec2::x() * major + normal * minor, normal)
            }
        }
    }

    fn parameter(self, target: Vec2) -> f64 {
        match self {
            Meridian::Line { .. } => self.nearest(target).0.y,
            Meridian::Circle { major, .. } => libm::atan2(target.y, target.x - major),
        }
    }

    /// The values of v at which it meets the axis, each with whether it ends there.
    fn on_axis(self) -> SmallVec<[(f64, bool); 2]> {
        match self {
            Meridian::Line { radius, slope } if slope != 0.0 => smallvec![(-radius / slope, slope < 0.0)],
            Meridian::Circle { major, minor } if major <= minor * (1.0 + epsilon::COINCIDENT) => {
                let end = libm::acos((-major / minor).clamp(-1.0, 1.0));
                smallvec![(-end, false), (end, true)]
            }
            _ => SmallVec::new(),
        }
    }
}

impl Geometry {
    pub fn plane(origin: Vec3, normal: Vec3) -> Option<Geometry> {
        standard_frame(origin, normal).map(Geometry::Plane)
    }

    /// Its angles count from where those of circles about that axis do.
    pub fn revolved(origin: Vec3, axis: Vec3, meridian: Meridian) -> Option<Geometry> {
        Some(Geometry::Revolved(standard_frame(origin, axis)?, meridian))
    }

    /// A plane, if the patch is flat.
    pub fn spline(nurbs: NurbsSurface) -> Geometry {
        let middle = nurbs.domain().map(|[from, to]| (from + to) / 2.0);
        let (origin, noise) = (nurbs.point(middle), epsilon::COPLANAR * nurbs.bounds().reach());
        let holds_net = |normal: &Vec3| {
            nurbs.net().items().iter().all(|point| (projected(point) - origin).dot(normal).abs() <= noise)
        };
        let plane = nurbs.normal(middle).filter(holds_net).and_then(|normal| Geometry::plane(origin, normal));
        plane.unwrap_or_else(|| Geometry::Spline(Arc::new(SplinePatch::new(nurbs))))
    }

    pub fn as_plane(&self) -> Option<Plane> {
        let Geometry::Plane(frame) = self else { return None };
        Some(Plane { foot: frame.origin, normal: frame.normal })
    }

    pub fn point(&self, uv: Vec2) -> Vec3 {
        match self {
            Geometry::Plane(frame) => frame.origin + frame.x * uv.x + frame.y * uv.y,
            Geometry::Revolved(frame, meridian) => {
                let (sin, cos) = libm::sincos(uv.x);
                let at = meridian.point(uv.y);
                frame.origin + (frame.x * cos + frame.y * sin) * at.x + frame.normal * at.y
            }
            Geometry::Spline(patch) => patch.jet(uv, 0).point,
        }
    }

    /// Of the nearest point. Where they wrap round, they are those nearest to `near`.
    pub fn parameters(&self, point: &Vec3, near: Option<Vec2>) -> Vec2 {
        let uv = match self {
            Geometry::Plane(frame) => return frame.localization().point(point).xy(),
            Geometry::Revolved(frame, meridian) => {
                let local = frame.localization().point(point);
                Vec2::new(
                    libm::atan2(local.y, local.x),
                    meridian.parameter(Vec2::new(local.xy().norm(), local.z)),
                )
            }
            Geometry::Spline(patch) => patch.parameters(point, near),
        };
        let Some(near) = near else { return uv };
        Vec2::from_fn(|d, _| {
            self.period(d).map_or(uv[d], |period| uv[d] + period * ((near[d] - uv[d]) / period).round())
        })
    }

    /// At the nearest point.
    pub fn tangent_plane(&self, point: &Vec3) -> Option<Plane> {
        match self {
            Geometry::Plane(Frame { origin, normal, .. }) => {
                Some(Plane { foot: point - normal * normal.dot(&(point - origin)), normal: *normal })
            }
            Geometry::Revolved(frame, meridian) => {
                let height = frame.normal.dot(&(point - frame.origin));
                let across = point - frame.origin - frame.normal * height;
                let (foot, normal) = meridian.nearest(Vec2::new(across.norm(), height));
                let radial = direction(across).unwrap_or(frame.x);
                let in_space = |flat: Vec2| radial * flat.x + frame.normal * flat.y;
                Some(Plane { foot: frame.origin + in_space(foot), normal: in_space(normal) })
            }
            Geometry::Spline(patch) => patch.tangent_plane(point),
        }
    }

    /// From the surface as far as it reaches.
    pub fn distance(&self, point: &Vec3) -> f64 {
        self.tangent_plane(point).map_or(f64::INFINITY, |plane| (plane.foot - point).norm())
    }

    pub fn period(&self, along: usize) -> Option<f64> {
        match self {
            Geometry::Plane(_) => None,
            Geometry::Revolved(_, Meridian::Circle { major, minor }) if along == 1 => {
                (*major > minor * (1.0 + epsilon::COINCIDENT)).then_some(TAU)
            }
            Geometry::Revolved(..) => (along == 0).then_some(TAU),
            Geometry::Spline(patch) => patch.period(along),
        }
    }

    pub fn poles(&self) -> SmallVec<[Pole; 2]> {
        match self {
            Geometry::Plane(_) => SmallVec::new(),
            Geometry::Revolved(frame, meridian) => {
                let pole = |(value, is_high): (f64, bool)| Pole {
                    fixed: 1,
                    value,
                    is_high,
                    point: frame.origin + frame.normal * meridian.point(value).y,
                };
                meridian.on_axis().into_iter().map(pole).collect()
            }
            Geometry::Spline(patch) => patch.poles.clone(),
        }
    }

    /// Whether both are one cylinder, cone, sphere or torus, to within a distance.
    pub fn is_same_as(&self, other: &Geometry, gap: f64) -> bool {
        let (Geometry::Revolved(_, ours), Geometry::Revolved(_, theirs)) = (self, other) else {
            return false;
        };
        let (middle, step) = match (*ours, *theirs) {
            (Meridian::Line { radius, slope }, Meridian::Line { .. }) => {
                (slope.signum() * (radius.abs() + 1.0), slope.signum() * (radius.abs() + 1.0))
            }
            (Meridian::Circle { .. }, Meridian::Circle { .. }) => (0.0, 0.1),
            _ => return false,
        };
        let mut places = (0..3)
            .flat_map(|u| (0..3).map(move |v| Vec2::new(2.0 * f64::from(u), middle + step * f64::from(v))));
        places.all(|uv| other.distance(&self.point(uv)) <= gap)
    }

    /// Whether it has no boundary, like a sphere or a torus. A loop on it then bounds a face on either side.
    pub fn is_closed(&self) -> bool {
        let poles = self.poles();
        let is_capped = |d: usize| poles.iter().filter(|pole| pole.fixed == d).count() == 2;
        (0..2).any(|d| self.period(d).is_some() && (self.period(1 - d).is_some() || is_capped(1 - d)))
    }

    /// A box that, with the edges of a face on it, holds that face.
    pub(super) fn bulge(&self) -> Bounds {
        match self {
            Geometry::Plane(_) | Geometry::Revolved(_, Meridian::Line { .. }) => Bounds::EMPTY,
            Geometry::Revolved(frame, Meridian::Circle { major, minor }) => {
                let reach = frame.normal.map(|c| major.max(0.0) * (1.0 - c * c).max(0.0).sqrt() + minor);
                Bounds { min: frame.origin - reach, max: frame.origin + reach }
            }
            Geometry::Spline(patch) => patch.nurbs.bounds(),
        }
    }
}
