//! The surfaces that the curves of a swept profile leave.

use std::sync::Arc;

use super::{Bend, Motion, Plane, Stretch, Sweep};
use crate::space::{Affine, Angle, Bounds, Digest, Digester, Mat3, Vec3, epsilon};
use crate::spline::fit::{self, Unfit};
use crate::spline::{
    Breaks, Jet, Limit, Net, NurbsCurve, NurbsSurface, Surface, skin, solve_rising, weighted,
};

impl Sweep {
    /// Those of one curve along a stretch, which face to the right of the curve.
    pub fn walls(self: &Arc<Self>, profile: &NurbsCurve, stretch: Stretch) -> Vec<Wall> {
        let stage = &self.stages[stretch.stage];
        let pieces = match self.bend {
            Bend::Mitred => vec![profile.clone()],
            Bend::Round => split_where_zero(profile, self.slopes(stage)),
        };
        let wall = |piece: NurbsCurve| {
            let [from, to] = piece.domain();
            // Not the middle, where symmetry likes to put a point that only touches.
            let slides = self.slides(stage, &piece.point(from + (to - from) * 0.4142));
            Wall { sweep: self.clone(), stretch, slides, profile: piece }
        };
        pieces.into_iter().map(wall).collect()
    }

    /// The surface that a curve leaves as it takes each [`Sweep::pose`] of a stretch.
    pub fn whole_wall(self: &Arc<Self>, profile: &NurbsCurve, stretch: Stretch) -> Wall {
        Wall {
            sweep: self.clone(),
            stretch,
            slides: [self.bend == Bend::Mitred; 2],
            profile: profile.clone(),
        }
    }

    /// What a piece of the profile leaves as it turns about the corner after a stage, unless that has no area.
    fn round_bend(&self, index: usize, piece: &NurbsCurve) -> Option<Arc<dyn Surface>> {
        let stage = &self.stages[index];
        let (angle, axis) = self.corner_after(index)?;
        let arriving = stage.leg.ends()[1].tangent;
        let outward = arriving.cross(&axis);
        let Plane { origin, axes: [x, y] } = self.plane(stage, stage.leg.ends()[1].t, [false; 2]);
        let linear = Mat3::from_columns(&[outward, axis, Vec3::zeros()]).transpose()
            * Mat3::from_columns(&[x, y, Vec3::zeros()]);
        let meridian = piece.transformed(&Affine::linear(linear));
        if meridian.hull_bounds().max.x <= epsilon::JOINED * self.reach {
            return None;
        }
        let placement = Affine { linear: Mat3::from_columns(&[outward, arriving, axis]), shift: origin };
        Some(Arc::new(skin::revolved(&meridian, Angle::radians(angle)).transformed(&placement)))
    }
}

/// A curve cut wherever its dot product with one of these vectors changes sign.
fn split_where_zero(curve: &NurbsCurve, vectors: [Vec3; 2]) -> Vec<NurbsCurve> {
    let [from, to] = curve.domain();
    let noise = epsilon::COINCIDENT * curve.hull_bounds().reach();
    let pieces = curve.gentle_pieces();
    let samples: Vec<f64> =
        pieces.iter().flat_map(|piece| [0.0, 0.5].map(|s| piece.parameter(s))).chain([to]).collect();
    let mut cuts = vec![from];
    for vector in vectors.into_iter().filter_map(|vector| vector.try_normalize(epsilon::KINK / 2.0)) {
        let height = |t: f64| curve.point(t).dot(&vector);
        let clear: Vec<f64> = samples.iter().copied().filter(|t| height(*t).abs() > noise).collect();
        for span in clear.windows(2).filter(|span| height(span[0]) * height(span[1]) < 0.0) {
            let rise = height(span[1]) - height(span[0]);
            let t = solve_rising([span[0], span[1]], (span[0] + span[1]) / 2.0, |t| {
                (height(t) * rise.signum(), rise.abs() / (span[1] - span[0]))
            });
            cuts.push(curve.snapped(t, epsilon::COINCIDENT));
        }
    }
    cuts.sort_by(f64::total_cmp);
    cuts.dedup_by(|next, kept| *next - *kept <= epsilon::COINCIDENT * (to - from));
    cuts.push(to);
    cuts.windows(2).map(|span| curve.part([span[0], span[1]])).collect()
}

/// u follows the profile and v the path.
#[derive(Debug)]
pub struct Wall {
    sweep: Arc<Sweep>,
    stretch: Stretch,
    slides: [bool; 2],
    profile: NurbsCurve,
}

impl Wall {
    /// The surface that continues it round a bend at its end, if there is one.
    pub fn round_bend(&self) -> Option<Arc<dyn Surface>> {
        let is_last = self.stretch.range[1] == self.sweep.stages[self.stretch.stage].leg.ends()[1].t;
        if is_last && !self.slides[1] {
            self.sweep.round_bend(self.stretch.stage, &self.profile)
        } else {
            None
        }
    }

    fn plane(&self, v: f64) -> Plane {
        match self.stretch.motion {
            Motion::Along => self.sweep.plane(&self.sweep.stages[self.stretch.stage], v, self.slides),
            Motion::Turning { .. } => self.sweep.pose(self.stretch, v).plane,
        }
    }
}

impl Surface for Wall {
    fn domain(&self) -> [[f64; 2]; 2] {
        [self.profile.domain(), self.stretch.range]
    }

    fn breaks(&self, along: usize) -> Breaks {
        if along == 0 {
            let [from, to] = self.profile.domain();
            let joints = self.profile.knots.breaks().filter(|(knot, repeats)| {
                from < *knot && *knot < to && *repeats == 2 && self.profile.degree() == 2
            });
            return Breaks::of_spline(&self.profile.knots, joints.map(|(knot, _)| knot).collect());
        }
        let stations = &self.sweep.stages[self.stretch.stage].leg.stations;
        let steps = (self.sweep.twist.abs() / 15.0 / (stations.len() * self.sweep.stages.len()) as f64)
            .clamp(1.0, 1e6)
            .ceil() as usize;
        let inner = stations.windows(2).flat_map(|pair| {
            (0..steps).map(|k| pair[0].t + (pair[1].t - pair[0].t) * k as f64 / steps as f64)
        });
        let mut lines: Vec<f64> = inner.step_by(2).chain([stations[stations.len() - 1].t]).collect();
        lines.dedup();
        Breaks { lines, creases: Vec::new() }.within(self.stretch.range)
    }

    fn bounds(&self) -> Bounds {
        self.sweep.bounds()
    }

    fn digest(&self) -> Digest {
        self.profile
            .digest(Digester::new("wall"))
            .digests([self.sweep.digest])
            .numbers(&[self.stretch.stage as f64])
            .numbers(&self.stretch.range)
            .finish()
    }

    fn points(&self, us: &[f64], vs: &[f64]) -> Net<Vec3> {
        let (points, planes): (Vec<Vec3>, Vec<Plane>) = (
            us.iter().map(|u| self.profile.point(*u)).collect(),
            vs.iter().map(|v| self.plane(*v)).collect(),
        );
        Net::from_fn([us.len(), vs.len()], |i, j| planes[j].place(&points[i]))
    }

    fn fitted(&self, allowance: f64) -> Result<NurbsSurface, Unfit> {
        let profile = self.profile.clamped();
        let row = |v: f64| {
            let plane = self.plane(v);
            Ok(profile.control_points().map(|point| weighted(&plane.place(&point), 1.0)).collect())
        };
        let rails = fit::curves(&fit::coarse_breaks(self, 1), fit::DEGREE, allowance, row)?;
        let net = Net::from_fn([rails.len(), rails[0].points.len()], |i, j| {
            rails[i].points[j] * profile.points[i].w
        });
        Ok(NurbsSurface::new([profile.knots.clone(), rails[0].knots.clone()], net))
    }

    /// Only meshing asks, and only for tangents. The one along the path is a central difference.
    fn jet(&self, [u, v]: [f64; 2], order: usize) -> Jet {
        let (plane, profile_jet) = (self.plane(v), self.profile.derivatives(u, order.min(1), Limit::Right));
        let mut jet = Jet { point: plane.place(&profile_jet[0]), ..Jet::default() };
        if order > 0 {
            let [from, to] = self.domain()[1];
            let step = 1e-4 * (to - from) / self.sweep.stages[self.stretch.stage].leg.stations.len() as f64;
            let (before, after) = ((v - step).max(from), (v + step).min(to));
            let along = (self.plane(after).place(&profile_jet[0])
                - self.plane(before).place(&profile_jet[0]))
                / (after - before);
            jet.tangents = [plane.place(&profile_jet[1]) - plane.origin, along];
        }
        jet
    }
}
