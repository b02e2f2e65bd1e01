//! Parametrisation of the points that a curve is fitted to: uniform, chord length, centripetal,
//! Foley–Nielson or universal.

use super::{Impossible, KnotVector, solve_rising};
use crate::diagnostic::{number, place};
use crate::space::{Bounds, Vec3, angle_between, epsilon};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spacing {
    Uniform,
    Chord,
    /// By the square root of the chord (Lee).
    Centripetal,
    /// By the chord, lengthened beside sharp turns (Foley and Nielson).
    Foley,
    /// Where each basis function over uniform knots is greatest (Lim).
    Universal,
}

impl Spacing {
    /// Rising parameters from 0 to 1, averaged over rows of points. A row that is all one point, as
    /// at a pole, has no say. If `closed`, each row ends with its first point again.
    pub(super) fn parameters(
        self,
        rows: &[Vec<Vec3>],
        degree: usize,
        closed: bool,
    ) -> Result<Vec<f64>, Impossible> {
        let count = rows[0].len();
        let noise = epsilon::ROUNDING * Bounds::of(rows.iter().flatten().copied()).reach();
        if let Some(at) =
            (1..count).find(|at| rows.iter().all(|row| (row[*at] - row[at - 1]).norm() <= noise))
        {
            let what = if rows.len() == 1 { "points" } else { "lines of points" };
            return Err(Impossible(format!(
                "{what} {} and {at} are both at {}; remove one",
                at - 1,
                place(rows[0][at])
            )));
        }
        if self == Spacing::Universal && !closed {
            return Ok(peaks(&KnotVector::clamped_uniform(degree, count)?));
        }
        let mut steps = vec![0.0; count - 1];
        for row in rows.iter().filter(|row| row.iter().any(|point| (point - row[0]).norm() > noise)) {
            let row_steps = self.steps(row, closed);
            let total: f64 = row_steps.iter().sum();
            steps.iter_mut().zip(row_steps).for_each(|(sum, step)| *sum += step / total);
        }
        let reached: Vec<f64> =
            steps.iter().scan(0.0, |sum, step| Some(*sum + step).inspect(|next| *sum = *next)).collect();
        Ok([0.0].into_iter().chain(reached.iter().map(|sum| sum / reached[count - 2])).collect())
    }

    fn steps(self, row: &[Vec3], closed: bool) -> Vec<f64> {
        let chords: Vec<Vec3> = row.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let step = |at: usize| match self {
            Spacing::Uniform | Spacing::Universal => 1.0,
            Spacing::Chord => chords[at].norm(),
            Spacing::Centripetal => chords[at].norm().sqrt(),
            Spacing::Foley => {
                let beside = [(at > 0, at + chords.len() - 1), (at + 1 < chords.len(), at + 1)];
                let extra = beside.into_iter().filter(|(exists, _)| *exists || closed).map(|(_, other)| {
                    let (chord, other) = (chords[at], chords[other % chords.len()]);
                    let turn = angle_between(&chord, &other).min(std::f64::consts::FRAC_PI_2);
                    1.5 * turn * other.norm() / (chord.norm() + other.norm()).max(f64::MIN_POSITIVE)
                });
                chords[at].norm() * (1.0 + extra.sum::<f64>())
            }
        };
        (0..chords.len()).map(step).collect()
    }
}

fn peaks(knots: &KnotVector) -> Vec<f64> {
    let peak = |i: usize| {
        let support = [knots.knots()[i], knots.knots()[i + knots.degree() + 1]];
        let fall = |t: f64, order: usize| {
            let (first, values) = knots.basis_derivative(t, order);
            i.checked_sub(first).and_then(|k| values.get(k)).map_or(0.0, |value| -value)
        };
        // Without a slope the search bisects, and so stays away from the flat ends of the support.
        solve_rising(support, (support[0] + support[1]) / 2.0, |t| (fall(t, 1), 0.0))
    };
    [0.0].into_iter().chain((1..knots.points() - 1).map(peak)).chain([1.0]).collect()
}

/// Parameters that a user gave for so many points, brought to the range from 0 to 1.
pub(super) fn normalized(given: &[f64], count: usize) -> Result<Vec<f64>, Impossible> {
    if given.len() != count {
        return Err(Impossible(format!("this needs {count} parameters, but the list has {}", given.len())));
    } else if let Some(pair) = given.windows(2).find(|pair| pair[1] <= pair[0]) {
        return Err(Impossible(format!(
            "parameters must rise, but {} follows {}",
            number(pair[1]),
            number(pair[0])
        )));
    }
    Ok(given.iter().map(|t| (t - given[0]) / (given[count - 1] - given[0])).collect())
}
