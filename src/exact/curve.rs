//! The curve of an edge: a segment, an arc of a circle or an ellipse, or a NURBS curve.

use std::f64::consts::TAU;

use crate::space::{Affine, Angle, Bounds, Frame, Mat3, Vec3, epsilon};
use crate::spline::{NurbsCurve, Pieces, construct};

/// An arc is traced in steps of at most this share of a turn.
const STEPS_PER_TURN: f64 = 32.0;
/// A spline is traced in at least so many steps.
const LEAST_STEPS: usize = 8;
const NEWTON_STEPS: usize = 8;

#[derive(Clone, Debug)]
pub enum EdgeCurve {
    /// Over 0 to 1.
    Line([Vec3; 2]),
    /// Between two ascending angles, in radians.
    Arc(Ellipse, [f64; 2]),
    Spline(NurbsCurve),
}

/// The semi-axes are at right angles. It runs from the first toward the second.
#[derive(Clone, Copy, Debug)]
pub struct Ellipse {
    pub center: Vec3,
    pub axes: [Vec3; 2],
}

impl Ellipse {
    /// Counter-clockwise about the axis. Circles with parallel axes count their angles from one direction.
    pub fn circle(center: Vec3, axis: Vec3, radius: f64) -> Option<Ellipse> {
        let frame = standard_frame(center, axis)?;
        Some(Ellipse { center, axes: [frame.x * radius, frame.y * radius] })
    }

    pub fn radii(&self) -> [f64; 2] {
        self.axes.map(|axis| axis.norm())
    }

    pub fn is_circle(&self) -> bool {
        let [a, b] = self.radii();
        (a - b).abs() <= 100.0 * epsilon::ROUNDING * a
    }

    pub fn normal(&self) -> Vec3 {
        self.axes[0].cross(&self.axes[1]).normalize()
    }

    pub fn reversed(&self) -> Ellipse {
        Ellipse { axes: [self.axes[0], -self.axes[1]], ..*self }
    }

    pub fn point(&self, angle: f64) -> Vec3 {
        let (sin, cos) = libm::sincos(angle);
        self.center + self.axes[0] * cos + self.axes[1] * sin
    }

    /// Of the nearest point, for a point that is near the ellipse.
    pub fn angle_of(&self, point: &Vec3) -> f64 {
        let [x, y] = self.axes.map(|axis| axis.dot(&(point - self.center)) / axis.norm_squared());
        let mut angle = libm::atan2(y, x);
        for _ in 0..if self.is_circle() { 0 } else { NEWTON_STEPS } {
            let velocity = self.point(angle + TAU / 4.0) - self.center;
            angle += ((point - self.point(angle)).dot(&velocity) / velocity.norm_squared()).clamp(-0.1, 0.1);
        }
        angle
    }

    /// From one point to another, or all round from the first.
    pub fn arc(self, from: &Vec3, to: Option<&Vec3>) -> EdgeCurve {
        let start = self.angle_of(from);
        let sweep = to.map_or(TAU, |to| (self.angle_of(to) - start).rem_euclid(TAU));
        EdgeCurve::Arc(self, [start, start + if sweep > 0.0 { sweep } else { TAU }])
    }
}

/// A frame round an axis whose X is the same for every axis along or against that one.
pub(super) fn standard_frame(origin: Vec3, axis: Vec3) -> Option<Frame> {
    let normal = crate::space::direction(axis)?;
    // The skew direction makes ties unlikely.
    let upward = normal * normal.dot(&Vec3::new(0.113, 0.347, 1.0)).signum();
    let is_upright = upward.xy().norm() < 1e-3;
    let x = Frame::new(origin, upward, if is_upright { Vec3::y() } else { Vec3::z() })?.x;
    Some(Frame { origin, x, y: normal.cross(&x), normal })
}

impl EdgeCurve {
    pub fn domain(&self) -> [f64; 2] {
        match self {
            EdgeCurve::Line(_) => [0.0, 1.0],
            EdgeCurve::Arc(_, range) => *range,
            EdgeCurve::Spline(curve) => curve.domain(),
        }
    }

    pub fn point(&self, t: f64) -> Vec3 {
        match self {
            EdgeCurve::Line([from, to]) => from + (to - from) * t,
            EdgeCurve::Arc(ellipse, _) => ellipse.point(t),
            EdgeCurve::Spline(curve) => curve.point(t),
        }
    }

    /// The point at a share of the domain.
    pub fn at(&self, share: f64) -> Vec3 {
        let [from, to] = self.domain();
        self.point(from + (to - from) * share)
    }

    /// The length of two chords, which is nearly its own if it is short.
    pub fn span(&self) -> f64 {
        let [start, middle, end] = [0.0, 0.5, 1.0].map(|share| self.at(share));
        (middle - start).norm() + (end - middle).norm()
    }

    pub fn part(&self, range: [f64; 2]) -> EdgeCurve {
        match self {
            EdgeCurve::Line(_) => EdgeCurve::Line(range.map(|t| self.point(t))),
            EdgeCurve::Arc(ellipse, _) => EdgeCurve::Arc(*ellipse, range),
            EdgeCurve::Spline(curve) => EdgeCurve::Spline(curve.part(range)),
        }
    }

    pub fn reversed(&self) -> EdgeCurve {
        match self {
            EdgeCurve::Line([from, to]) => EdgeCurve::Line([*to, *from]),
            EdgeCurve::Arc(ellipse, [from, to]) => EdgeCurve::Arc(ellipse.reversed(), [-to, -from]),
            EdgeCurve::Spline(curve) => EdgeCurve::Spline(curve.reversed()),
        }
    }

    /// The parameter of the nearest point.
    pub fn closest(&self, point: &Vec3) -> f64 {
        match self {
            EdgeCurve::Line([from, to]) => ((point - from).dot(&(to - from))
                / (to - from).norm_squared().max(f64::MIN_POSITIVE))
            .clamp(0.0, 1.0),
            EdgeCurve::Arc(ellipse, [from, to]) => {
                let middle = (from + to) / 2.0;
                let past = (ellipse.angle_of(point) - middle + TAU / 2.0).rem_euclid(TAU) - TAU / 2.0;
                (middle + past).max(*from).min(*to)
            }
            EdgeCurve::Spline(curve) => Pieces::of([curve]).closest(point).0,
        }
    }

    pub fn distance(&self, point: &Vec3) -> f64 {
        (self.point(self.closest(point)) - point).norm()
    }

    /// A box that holds it, not the smallest.
    pub fn bounds(&self) -> Bounds {
        match self {
            EdgeCurve::Line(ends) => Bounds::of(*ends),
            _ => self.nurbs().hull_bounds(),
        }
    }

    /// Ascending parameters from end to end, between which it turns only a little.
    pub fn stations(&self) -> Vec<f64> {
        let even = |[from, to]: [f64; 2], steps: usize| {
            (0..steps).map(move |step| from + (to - from) * step as f64 / steps as f64)
        };
        let domain = self.domain();
        let mut stations: Vec<f64> = match self {
            EdgeCurve::Line(_) => vec![0.0],
            EdgeCurve::Arc(_, [from, to]) => {
                even(domain, (((to - from) / TAU * STEPS_PER_TURN).ceil() as usize).max(4)).collect()
            }
            EdgeCurve::Spline(curve) => {
                let pieces = curve.gentle_pieces();
                let steps = LEAST_STEPS.div_ceil(pieces.len().max(1)).max(curve.degree().min(3));
                pieces.iter().flat_map(|piece| even([0.0, 1.0].map(|s| piece.parameter(s)), steps)).collect()
            }
        };
        stations.push(domain[1]);
        stations
    }

    /// The same points, at other parameters if it is an arc.
    pub fn nurbs(&self) -> NurbsCurve {
        match self {
            EdgeCurve::Line([from, to]) => construct::line(*from, *to),
            EdgeCurve::Arc(Ellipse { center, axes: [x, y] }, range) => {
                let [from, to] = range.map(Angle::radians);
                let placement =
                    Affine { linear: Mat3::from_columns(&[*x, *y, Vec3::zeros()]), shift: *center };
                construct::arc(1.0, from, to).transformed(&placement)
            }
            EdgeCurve::Spline(curve) => curve.clone(),
        }
    }

    /// The part of a spline that runs forward from one point to another, or all round from the first. On a closed
    /// curve it may pass the start. Nothing if the points are in the wrong order on an open one.
    pub fn of_spline(curve: &NurbsCurve, from: &Vec3, to: Option<&Vec3>, gap: f64) -> Option<EdgeCurve> {
        /// Parameters this near a knot, as a share of the domain, are taken to be on it.
        const AT_KNOT: f64 = 1e-9;
        let domain = curve.domain();
        let ends = curve.ends();
        let is_closed = (ends[0] - ends[1]).norm() <= gap;
        let pieces = std::cell::OnceCell::new();
        let parameter = |point: &Vec3, end: usize| {
            let to_end = (ends[end] - point).norm();
            if to_end <= epsilon::COINCIDENT * point.amax() {
                return domain[end];
            }
            let (t, distance) = pieces.get_or_init(|| Pieces::of([curve])).closest(point);
            let is_at_end = to_end <= 2.0 * distance || to_end <= gap && is_closed;
            if is_at_end { domain[end] } else { curve.snapped(t, AT_KNOT) }
        };
        let [start, stop] = [parameter(from, 0), parameter(to.unwrap_or(from), 1)];
        if start < stop {
            return Some(EdgeCurve::Spline(curve.part([start, stop])));
        }
        let period = domain[1] - domain[0];
        is_closed.then(|| EdgeCurve::Spline(curve.periodic_part([start, stop + period])))
    }
}
