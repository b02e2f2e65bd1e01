//! A curve as a scene holds it, and its differential geometry: curvature and torsion.

use std::sync::{Arc, OnceLock};

use super::{NurbsCurve, Pieces, Ruler, fit, solve_rising};
use crate::space::{Affine, Angle, Vec3, direction, epsilon};

/// From which side a parameter is approached, where the two differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    Left,
    Right,
}

/// A curve that has no NURBS form.
pub trait Formula: Send + Sync + std::fmt::Debug {
    /// The point and its derivatives up to `order`.
    fn derivatives(&self, t: f64, order: usize) -> Vec<Vec3>;
}

/// A formula answers queries exactly. Its spline, within [`epsilon::FIT`] of it at every parameter,
/// serves wherever control points are needed.
#[derive(Clone, Debug)]
pub struct Curve {
    pub nurbs: Arc<NurbsCurve>,
    formula: Option<Arc<Moved>>,
    /// Made when first needed, and shared by copies.
    aids: Arc<(OnceLock<Ruler>, OnceLock<Pieces>)>,
}

#[derive(Clone, Debug)]
struct Moved {
    formula: Arc<dyn Formula>,
    placement: Affine,
    /// The formula's parameter is `origin + sense * t`.
    origin: f64,
    sense: f64,
}

/// About Z from the X axis, over 0 to 1.
#[derive(Debug)]
pub struct Helix {
    pub radius: f64,
    pub pitch: f64,
    pub turns: f64,
}

impl Formula for Helix {
    fn derivatives(&self, t: f64, order: usize) -> Vec<Vec3> {
        let derivative = |k: usize| {
            let angle = Angle::degrees(360.0 * self.turns * t + 90.0 * k as f64);
            let radius = self.radius * libm::pow(std::f64::consts::TAU * self.turns, k as f64);
            Vec3::new(
                radius * angle.cos(),
                radius * angle.sin(),
                self.pitch * self.turns * [t, 1.0, 0.0][k.min(2)],
            )
        };
        (0..=order).map(derivative).collect()
    }
}

impl From<NurbsCurve> for Curve {
    fn from(nurbs: NurbsCurve) -> Curve {
        Curve::new(nurbs, None)
    }
}

impl Curve {
    fn new(nurbs: NurbsCurve, formula: Option<Moved>) -> Curve {
        Curve { nurbs: Arc::new(nurbs), formula: formula.map(Arc::new), aids: Arc::default() }
    }

    pub fn ruler(&self) -> &Ruler {
        // The ruler's copy has aids of its own, or the two would keep each other alive.
        self.aids.0.get_or_init(|| Ruler::new(Curve { aids: Arc::default(), ..self.clone() }))
    }

    /// The parameter of the point nearest to `target`.
    pub fn closest(&self, target: &Vec3) -> f64 {
        let (t, [from, to]) =
            (self.aids.1.get_or_init(|| Pieces::of([&*self.nurbs])).closest(target).0, self.domain());
        let margin = if self.formula.is_some() { epsilon::JOINED * (to - from) } else { return t };
        solve_rising([(t - margin).max(from), (t + margin).min(to)], t, |t| {
            let jet = self.derivatives(t, 2, Limit::Right);
            ((jet[0] - target).dot(&jet[1]), jet[1].norm_squared() + (jet[0] - target).dot(&jet[2]))
        })
    }

    /// `fitted` must follow the formula at equal parameters, as [`fit::curve`] gives it.
    pub fn of_formula(formula: impl Formula + 'static, fitted: NurbsCurve) -> Curve {
        let moved =
            Moved { formula: Arc::new(formula), placement: Affine::IDENTITY, origin: 0.0, sense: 1.0 };
        Curve::new(fitted, Some(moved))
    }

    pub fn helix(helix: Helix) -> Result<Curve, fit::Unfit> {
        let quarters = Some((4.0 * helix.turns.abs()).ceil())
            .filter(|count| *count < 1e5)
            .ok_or(fit::Unfit::TooIntricate)?;
        let fitted =
            fit::curve(&super::Breaks::even(quarters as usize).lines, |t| Ok(helix.derivatives(t, 0)[0]))?;
        Ok(Curve::of_formula(helix, fitted))
    }

    pub fn domain(&self) -> [f64; 2] {
        self.nurbs.domain()
    }

    pub fn transformed(&self, transform: &Affine) -> Curve {
        let formula = self
            .formula
            .as_deref()
            .cloned()
            .map(|moved| Moved { placement: transform.after(&moved.placement), ..moved });
        Curve::new(self.nurbs.transformed(transform), formula)
    }

    pub fn reversed(&self) -> Curve {
        let [from, to] = self.domain();
        let formula = self.formula.as_deref().cloned().map(|moved| Moved {
            origin: moved.origin + moved.sense * (from + to),
            sense: -moved.sense,
            ..moved
        });
        Curve::new(self.nurbs.reversed(), formula)
    }

    pub fn part(&self, range: [f64; 2]) -> Curve {
        Curve::new(self.nurbs.part(range), self.formula.as_deref().cloned())
    }

    pub fn derivatives(&self, t: f64, order: usize, limit: Limit) -> Vec<Vec3> {
        let Some(Moved { formula, placement, origin, sense }) = self.formula.as_deref() else {
            return self.nurbs.derivatives(t, order, limit);
        };
        let raw = formula.derivatives(origin + sense * t, order).into_iter().enumerate();
        raw.map(|(k, value)| {
            if k == 0 {
                placement.point(&value)
            } else {
                placement.linear * value * if k % 2 == 1 { *sense } else { 1.0 }
            }
        })
        .collect()
    }

    pub fn point(&self, t: f64) -> Vec3 {
        if self.formula.is_some() { self.derivatives(t, 0, Limit::Right)[0] } else { self.nurbs.point(t) }
    }

    pub fn velocity(&self, t: f64) -> Vec3 {
        if self.formula.is_some() { self.derivatives(t, 1, Limit::Right)[1] } else { self.nurbs.velocity(t) }
    }

    pub fn tangent(&self, t: f64, limit: Limit) -> Option<Vec3> {
        let fitted = self.nurbs.tangent(t, limit);
        // At a corner of a formula, only the spline knows the two sides apart.
        let exact = self.formula.as_ref().and_then(|_| direction(self.velocity(t)));
        exact.filter(|exact| fitted.is_none_or(|fitted| exact.dot(&fitted) > 0.999)).or(fitted)
    }

    /// Toward the centre of the osculating circle, as long as one over its radius.
    pub fn curvature_vector(&self, t: f64, limit: Limit) -> Option<Vec3> {
        let [_, velocity, acceleration] = self.derivatives(t, 2, limit)[..] else { return None };
        let speed = velocity.norm_squared();
        let bend = velocity.cross(&acceleration).cross(&velocity) / (speed * speed);
        let is_straight = velocity.cross(&acceleration).norm()
            <= epsilon::COINCIDENT * velocity.norm() * acceleration.norm();
        Some(if is_straight { Vec3::zeros() } else { bend })
            .filter(|_| speed > 0.0 && bend.iter().all(|c| c.is_finite()))
    }

    /// Zero where the curve is straight.
    pub fn torsion(&self, t: f64) -> Option<f64> {
        let [_, first, second, third] = self.derivatives(t, 3, Limit::Right)[..] else { return None };
        let plane = first.cross(&second);
        Some(if self.curvature_vector(t, Limit::Right)? == Vec3::zeros() {
            0.0
        } else {
            plane.dot(&third) / plane.norm_squared()
        })
    }
}
