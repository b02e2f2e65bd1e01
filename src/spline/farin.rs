//! Farin points (weight points): the weights of a rational curve as points on the legs of its control polygon.

use super::{Impossible, NurbsCurve, projected, weighted};
use crate::diagnostic::{place, plural};
use crate::space::{Vec3, epsilon};

impl NurbsCurve {
    pub fn farin_points(&self) -> Vec<Vec3> {
        self.points.windows(2).map(|leg| projected(&(leg[0] + leg[1]))).collect()
    }

    /// The first weight stays, and so does the ratio across a leg that has no length.
    pub fn with_farin_points(&self, given: &[Vec3]) -> Result<NurbsCurve, Impossible> {
        let legs = self.points.len() - 1;
        if given.len() != legs {
            let legs = plural(legs, "leg");
            return Err(Impossible(format!(
                "each leg of the control polygon takes one point: it has {legs}, but this list has {}",
                given.len()
            )));
        }
        let mut points = vec![self.points[0]];
        for (index, (leg, point)) in self.points.windows(2).zip(given).enumerate() {
            let [from, to] = [projected(&leg[0]), projected(&leg[1])];
            let share = match from == to {
                true => leg[1].w / (leg[0].w + leg[1].w),
                false => (point - from).dot(&(to - from)) / (to - from).norm_squared(),
            };
            let is_inside = (epsilon::COINCIDENT..=1.0 - epsilon::COINCIDENT).contains(&share);
            if !is_inside || (from.lerp(&to, share) - point).norm() > self.joining_gap() {
                return Err(Impossible(format!(
                    "point {index} must lie between the control points {} and {}, but it is {}",
                    place(from),
                    place(to),
                    place(*point)
                )));
            }
            points.push(weighted(&to, points[index].w * share / (1.0 - share)));
        }
        Ok(NurbsCurve::new(self.knots.clone(), points))
    }
}
