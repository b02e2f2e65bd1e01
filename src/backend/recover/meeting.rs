//! The points at which surfaces meet, by Newton's method.
//!
//! Each surface gives a linear condition, its tangent plane. Where two are tangent those say the same, and that their
//! normals are parallel fixes the point instead. Gram-Schmidt orthogonalization with pivoting picks the conditions
//! that say most.

use smallvec::SmallVec;

use super::faces::Precision;
use crate::exact::{FIT, Geometry, Side};
use crate::mesh::Plane;
use crate::space::{Mat3, Vec3, perpendiculars};

const MAX_STEPS: usize = 60;
/// A condition that adds less than this to the others is passed over: always, or if it is met as well as it can be.
const DEGENERATE: f64 = 1e-7;
const WEAK: f64 = 0.02;
/// Beside the tangent planes, parallel normals count this much.
const TANGENCY_WEIGHT: f64 = 0.5;
/// Fitted surfaces may miss each other by this share of the allowance.
const FITTED_GAP: f64 = 0.1;

#[derive(Clone)]
pub struct Meeting<'a> {
    pub surfaces: Vec<&'a Geometry>,
    /// The pairs of those that are tangent.
    pub tangent: SmallVec<[[usize; 2]; 2]>,
    /// Sides of patches, which the point must be on too.
    pub rails: Vec<&'a Side>,
    pub precision: Precision,
}

/// It is met where `gradient · step = -value`.
struct Condition {
    gradient: Vec3,
    value: f64,
    least: f64,
}

impl Meeting<'_> {
    fn has_spline(&self) -> bool {
        !self.rails.is_empty() || self.surfaces.iter().any(|surface| matches!(surface, Geometry::Spline(_)))
    }

    /// A miss that only shows how well the surfaces are known.
    pub fn blur(&self) -> f64 {
        self.precision.gap + if self.has_spline() { 2.0 * FIT } else { self.precision.noise / 100.0 }
    }

    /// The widest miss with which the surfaces still meet.
    pub fn widest_gap(&self) -> f64 {
        let Precision { allowance, noise, gap, .. } = self.precision;
        4.0 * gap + if self.has_spline() { FITTED_GAP * allowance } else { noise }
    }

    /// How far a point is from the furthest.
    pub fn miss(&self, point: &Vec3) -> f64 {
        let rails = self.rails.iter().map(|rail| rail.pieces.closest(point).1);
        self.surfaces.iter().map(|surface| surface.distance(point)).chain(rails).fold(0.0, f64::max)
    }

    fn cross(&self, pair: [usize; 2], point: &Vec3) -> Option<Vec3> {
        let [a, b] = pair.map(|index| self.surfaces[index].tangent_plane(point));
        Some(a?.normal.cross(&b?.normal))
    }

    /// Of the angle between two of the surfaces.
    pub fn sine(&self, pair: [usize; 2], point: &Vec3) -> f64 {
        self.cross(pair, point).map_or(1.0, |cross| cross.norm())
    }

    fn conditions(&self, point: &Vec3) -> Option<SmallVec<[Condition; 8]>> {
        let mut all = SmallVec::new();
        for (index, surface) in self.surfaces.iter().enumerate() {
            let Plane { foot, normal } = surface.tangent_plane(point)?;
            let height = normal.dot(&(point - foot));
            let least = if self.tangent.iter().any(|pair| pair.contains(&index)) { WEAK } else { DEGENERATE };
            all.push(Condition { gradient: normal, value: height, least });
            // A point beyond the side of a patch must come back to it.
            let aside = point - foot - normal * height;
            if aside.norm() > self.blur() {
                all.push(Condition { gradient: aside.normalize(), value: aside.norm(), least: WEAK });
            }
        }
        for rail in &self.rails {
            let (foot, along) = rail.pieces.foot(point);
            let (x, y) = perpendiculars(along.try_normalize(0.0)?);
            let is_past_end = along.dot(&(point - foot)).abs() > self.blur();
            let axes = [x, y, along].into_iter().take(2 + usize::from(is_past_end));
            all.extend(axes.map(|gradient| Condition {
                gradient,
                value: gradient.dot(&(point - foot)),
                least: DEGENERATE,
            }));
        }
        for pair in &self.tangent {
            let (here, jacobian) = self.turning(*pair, point)?;
            // Surfaces that also bend alike give no hold.
            if jacobian.norm() * self.precision.stray > WEAK * WEAK {
                let scale = TANGENCY_WEIGHT / jacobian.norm();
                all.extend((0..3).map(|k| Condition {
                    gradient: jacobian.row(k).transpose() * scale,
                    value: here[k] * scale,
                    least: WEAK,
                }));
            }
        }
        Some(all)
    }

    /// The cross product of two normals, and its derivatives.
    fn turning(&self, pair: [usize; 2], point: &Vec3) -> Option<(Vec3, Mat3)> {
        let (here, step) = (self.cross(pair, point)?, self.precision.stray / 1e4);
        let [x, y, z] =
            [0, 1, 2].map(|axis| Some((self.cross(pair, &(point + Vec3::ith(axis, step)))? - here) / step));
        Some((here, Mat3::from_columns(&[x?, y?, z?])))
    }

    /// The point near `start` that is on all the surfaces, and that differs from it only at right angles to `across`
    /// if that unit vector is given. With its miss.
    pub fn near(&self, start: &Vec3, across: Option<Vec3>) -> Option<(Vec3, f64)> {
        let Precision { noise, stray, .. } = self.precision;
        // The normals of a fitted surface jump a little at its knots.
        let enough = if self.has_spline() && !self.tangent.is_empty() { self.widest_gap() } else { noise };
        let (mut point, mut last) = (*start, f64::INFINITY);
        for _ in 0..MAX_STEPS {
            let step = self.step(self.conditions(&point)?, across);
            let length = step.norm();
            point += step * (stray / 4.0 / length).min(1.0);
            if length <= self.blur().min(noise) / 10.0
                || length <= enough && length >= last / 2.0
                || (point - start).norm() > stray
            {
                break;
            }
            last = length;
        }
        Some((point, self.miss(&point)))
            .filter(|(_, miss)| *miss <= self.widest_gap() && (point - start).norm() <= stray)
    }

    fn step(&self, mut conditions: SmallVec<[Condition; 8]>, across: Option<Vec3>) -> Vec3 {
        let met = if self.rails.is_empty() { self.blur() } else { self.widest_gap() };
        let mut step = Vec3::zeros();
        let mut fixed = across.map(|axis| (axis, 0.0));
        for _ in 0..3 - usize::from(across.is_some()) {
            if let Some((axis, length)) = fixed {
                for Condition { gradient, value, .. } in &mut conditions {
                    *value += gradient.dot(&axis) * length;
                    *gradient -= axis * gradient.dot(&axis);
                }
            }
            let says_more = |Condition { gradient, value, least }: &&Condition| {
                // After a long step, what is left of a weak condition only shows that the surfaces are curved.
                let is_clear =
                    value.abs() > met && step.norm() < WEAK * gradient.norm() * self.precision.stray;
                gradient.norm() > *least && (gradient.norm() > WEAK || is_clear)
            };
            let Some(best) = conditions
                .iter()
                .filter(says_more)
                .max_by(|a, b| a.gradient.norm().total_cmp(&b.gradient.norm()))
            else {
                break;
            };
            let (axis, length) = (best.gradient.normalize(), -best.value / best.gradient.norm());
            step += axis * length;
            fixed = Some((axis, length));
        }
        step
    }
}
