//! One curve of a drafted region, as it moves sideways.

use crate::backend::fault::Meshed;
use crate::backend::tessellate::{arc_steps, circle_segments, shared_parameters};
use crate::exact::{FIT, with_margin};
use crate::mesh::{Face, Generatrix, Plane, SurfaceRecord, TrueSurface};
use crate::region::right_of;
use crate::space::{Affine, Angle, Vec2, Vec3, epsilon};
use crate::spline::fit::{self, Unfit};
use crate::spline::{Circular, Curve, Limit, NurbsCurve, NurbsSurface, Pieces, skin, weighted};

/// A place on it is a share of its domain, or for an arc of its angle. It goes on past its ends: an arc round its
/// circle, and any other curve along its tangent.
pub struct Side {
    curve: Curve,
    arc: Option<Circular>,
}

impl Side {
    pub fn new(curve: &NurbsCurve) -> Side {
        Side { arc: curve.circular(), curve: curve.over([0.0, 1.0]).into() }
    }

    pub fn is_line(&self) -> bool {
        self.curve.nurbs.degree() == 1
    }

    pub fn heading(&self, share: f64) -> Vec3 {
        self.curve.tangent(share, Limit::Right).unwrap_or(Vec3::x())
    }

    /// For an arc, how far to its right its centre is.
    pub fn focus(&self) -> Option<f64> {
        self.arc.map(|arc| -arc.radius.copysign(arc.sweep))
    }

    /// Whether an arc that went on so far past both its ends would meet itself.
    pub fn overruns(&self, share: f64) -> bool {
        self.arc.is_some_and(|arc| {
            (2.0 * share - 1.0).abs() * arc.sweep.abs() > std::f64::consts::TAU + epsilon::COINCIDENT
        })
    }

    /// The point at a distance to its right. It goes no further than the centre of curvature, past which the wall
    /// would be inside out.
    pub fn point(&self, share: f64, distance: f64) -> Vec3 {
        if let Some(Circular { center, radius, sweep }) = self.arc {
            let spoke = match share {
                1.0 => self.curve.point(1.0) - center,
                _ => Affine::rotation(Vec3::z(), Angle::radians(sweep * share))
                    .point(&(self.curve.point(0.0) - center)),
            };
            return center + spoke * (1.0 + distance * sweep.signum() / radius).max(0.0);
        }
        let t = share.clamp(0.0, 1.0);
        let heading = self.heading(t);
        let bend =
            self.curve.curvature_vector(t, Limit::Right).map_or(0.0, |bend| bend.dot(&right_of(heading)));
        let beyond = if t == share { 0.0 } else { (share - t) * self.curve.ruler().length() };
        self.curve.point(t) + heading * beyond + right_of(heading) * distance / (bend * distance).max(1.0)
    }

    /// The shares at which it needs vertices, if it moves as far as `distance` and is stretched to `span` of itself.
    pub fn shares(&self, distance: f64, span: f64, allowance: f64) -> Meshed<Vec<f64>> {
        let steps = match self.arc {
            _ if self.is_line() => 1,
            Some(Circular { radius, sweep, .. }) => {
                let segments = circle_segments(radius + (distance * sweep.signum()).max(0.0), allowance)?;
                arc_steps(segments, f64::from(Angle::radians(sweep.abs() * span).degrees as f32))
            }
            None => {
                let layers = [0.0, distance].map(|distance| move |t: f64| self.point(t, distance));
                return shared_parameters(&self.curve.nurbs, &layers, allowance);
            }
        };
        Ok((0..=steps).map(|step| step as f64 / steps as f64).collect())
    }

    /// Its wall, which moves to its right by `slope` for each unit of height.
    pub fn face(&self, slope: f64) -> Face {
        if self.is_line() {
            return Face::default();
        } else if let Some(Circular { center, radius, sweep }) = self.arc {
            let slant =
                Generatrix::line([Vec2::new(radius, 0.0), Vec2::new(radius + slope * sweep.signum(), 1.0)]);
            let mut face = Face::curved(SurfaceRecord::Revolved(slant));
            face.transform(&Affine::translation(center));
            return face;
        }
        let upright = SurfaceRecord::Extruded(Generatrix::of(&self.curve.nurbs));
        let plane = move |point: &Vec3| {
            let Plane { foot, normal } = upright.tangent_plane(point)?;
            Plane::from_gradient(
                point,
                (point - foot).dot(&normal) - slope * point.z,
                normal - Vec3::z() * slope,
            )
        };
        let curve = self.curve.nurbs.clone();
        let nurbs = move |over: &[Vec3]| Side::new(&curve).wall(slope, over);
        Face::evaluated(plane).with_parametric(nurbs)
    }

    /// As a ruled surface that reaches under some points.
    fn wall(&self, slope: f64, over: &[Vec3]) -> Option<NurbsSurface> {
        let heights = with_margin(over.iter().map(|point| point.z), over);
        let (pieces, length) = (Pieces::of([&*self.curve.nurbs]), self.curve.ruler().length());
        let share = |point: &Vec3| {
            let t = pieces.closest(&point.xy().push(0.0)).0;
            t + (point - self.curve.point(t)).dot(&self.heading(t)) / length
        };
        let [from, to] =
            with_margin(over.iter().map(|point| share(point) * length), over).map(|along| along / length);
        let is_ring =
            self.curve.nurbs.is_closed() && (self.heading(0.0) - self.heading(1.0)).norm() <= epsilon::KINK;
        let [from, to] = if is_ring && (from < 0.0 || to > 1.0) { [0.0, 1.0] } else { [from, to] };
        let knots =
            self.curve.nurbs.knots().breaks().map(|(knot, _)| knot).filter(|knot| from < *knot && *knot < to);
        let breaks: Vec<f64> = [from].into_iter().chain(knots).chain([to]).collect();
        let rails = |t: f64| {
            Ok::<_, Unfit>(heights.map(|z| weighted(&self.point(t, slope * z).xy().push(z), 1.0)).to_vec())
        };
        let rails = fit::curves(&breaks, fit::DEGREE, FIT, rails).ok()?;
        Some(skin::through_rails(&rails))
    }
}
