//! Finds where a field changes sign on many segments at once.
//!
//! It is regula falsi with the Anderson–Björck correction, bisecting every third step so that a
//! jump or an infinity is cornered too.

use crate::field::{Batch, Tape};
use crate::space::Vec3;

/// A root is placed to this share of its segment, and kept this far from the ends.
const PRECISION: f64 = 1e-7;
/// A search that converges fast ends with a step this short, since what is left is far shorter still.
const LAST_STEP: f64 = 1e-4;
const MAX_STEPS: usize = 80;

/// A segment with the field's values at its ends: the first inside, the second not.
#[derive(Clone, Copy)]
pub struct Crossing {
    pub ends: [Vec3; 2],
    pub values: [f64; 2],
}

struct Search {
    crossing: usize,
    bracket: [f64; 2],
    values: [f64; 2],
    t: f64,
}

impl Search {
    fn guess(&self, bisect: bool) -> f64 {
        let share = self.values[0] / (self.values[0] - self.values[1]);
        let usable = !bisect && self.values.iter().all(|value| value.is_finite()) && share.is_finite();
        self.bracket[0] + (self.bracket[1] - self.bracket[0]) * if usable { share } else { 0.5 }
    }
}

/// The point on each segment, or a point at which the field is NaN.
pub fn find(tape: &Tape, crossings: &[Crossing], batch: &mut Batch) -> Result<Vec<Vec3>, Vec3> {
    let point = |search: &Search, t: f64| {
        let [from, to] = crossings[search.crossing].ends;
        from + (to - from) * t
    };
    let mut roots = vec![Vec3::zeros(); crossings.len()];
    let start = |(crossing, Crossing { values, .. }): (usize, &Crossing)| Search {
        crossing,
        bracket: [0.0, 1.0],
        values: *values,
        t: 0.0,
    };
    let mut open: Vec<Search> = crossings.iter().enumerate().map(start).collect();
    open.iter_mut().for_each(|search| search.t = search.guess(false));
    for step in 1..=MAX_STEPS {
        let points: Vec<Vec3> = open.iter().map(|search| point(search, search.t)).collect();
        let values = batch.evaluate(tape, &points);
        if let Some(at) = values.iter().position(|value| value.is_nan()) {
            return Err(points[at]);
        }
        let mut values = values.into_iter();
        open.retain_mut(|search| {
            let value = values.next().unwrap_or_default();
            let end = usize::from(value >= 0.0);
            let progress = 1.0 - value / search.values[end];
            let settled = value.abs()
                <= PRECISION * crossings[search.crossing].values.iter().fold(f64::MAX, |m, v| m.min(v.abs()));
            search.bracket[end] = search.t;
            search.values[end] = value;
            let secant = search.guess(false);
            // A value of zero may be a plateau, whose edge is what is wanted; one probe beside it tells.
            let on_plateau = value == 0.0 && (step == 1 || progress.is_nan());
            let done = settled && !on_plateau
                || search.bracket[1] - search.bracket[0] <= PRECISION
                || step == MAX_STEPS;
            if done || !on_plateau && progress > 0.9 && (secant - search.t).abs() <= LAST_STEP {
                roots[search.crossing] = point(search, secant.clamp(PRECISION, 1.0 - PRECISION));
                return false;
            }
            if step > 1 {
                search.values[1 - end] *= if progress > 0.0 { progress } else { 0.5 };
            }
            search.t = match (on_plateau, step) {
                (true, 1) => (search.t - PRECISION / 2.0).max(0.0),
                _ => search.guess(on_plateau || step > 4 && step % 3 == 0),
            };
            true
        });
        if open.is_empty() {
            break;
        }
    }
    Ok(roots)
}
