//! One section of a loft, and how it is turned and started to line up with another by arc length.

use crate::space::{Vec3, angle_between, epsilon};
use crate::spline::{Curve, Impossible, Limit, NurbsCurve, Ruler, join};

/// Points compared when two sections are aligned.
const SAMPLES: usize = 120;
/// A loft passes through a section's plane if the sine of its angle to that is above this.
const CROSSING: f64 = 0.1;
/// A start within this share of the length from a corner is moved there.
const NEAR_CORNER: f64 = 1e-3;

pub struct Section {
    /// Clamped, and over 0 to 1.
    pub curve: NurbsCurve,
    ruler: Ruler,
    /// The shares of its length at which it has corners, without the start.
    corners: Vec<f64>,
    starts_at_corner: bool,
    /// Evenly spaced by length, from `center`.
    pub spokes: Vec<Vec3>,
    pub center: Vec3,
}

impl Section {
    pub fn new(curve: NurbsCurve) -> Section {
        let curve = curve.clamped().over([0.0, 1.0]);
        let ruler = Ruler::new(Curve::from(curve.clone()));
        let corners = curve
            .corners()
            .into_iter()
            .map(|t| ruler.length_to(t) / ruler.length())
            .filter(|share| 0.0 < *share && *share < 1.0)
            .collect();
        let turn = curve
            .tangent(1.0, Limit::Left)
            .zip(curve.tangent(0.0, Limit::Right))
            .map_or(0.0, |(a, b)| angle_between(&a, &b));
        let mut section = Section {
            curve,
            ruler,
            corners,
            starts_at_corner: turn > epsilon::KINK,
            spokes: Vec::new(),
            center: Vec3::zeros(),
        };
        let points = section.spokes_from(0.0);
        section.center = points.iter().sum::<Vec3>() / SAMPLES as f64;
        section.spokes = points.iter().map(|point| point - section.center).collect();
        section
    }

    pub fn at(&self, share: f64) -> Vec3 {
        self.curve.point(self.ruler.parameter_at(share * self.ruler.length()))
    }

    /// One that is nearly at a knot is taken to be at it.
    pub fn parameter_at(&self, share: f64) -> f64 {
        self.curve.snapped(self.ruler.parameter_at(share * self.ruler.length()), epsilon::JOINED)
    }

    pub fn share_at(&self, t: f64) -> f64 {
        self.ruler.length_to(t) / self.ruler.length()
    }

    /// Where to start it when there is nothing to line up with.
    pub fn first_corner(&self) -> f64 {
        self.corners.first().copied().filter(|_| !self.starts_at_corner).unwrap_or(0.0)
    }

    fn spokes_from(&self, start: f64) -> Vec<Vec3> {
        (0..SAMPLES)
            .map(|k| self.at((start + (k as f64 + 0.5) / SAMPLES as f64).rem_euclid(1.0)) - self.center)
            .collect()
    }

    /// The root mean square of its spokes.
    pub fn radius(&self) -> f64 {
        (self.spokes.iter().map(Vec3::norm_squared).sum::<f64>() / SAMPLES as f64).sqrt()
    }

    pub fn area_vector(&self) -> Vec3 {
        (0..SAMPLES).map(|k| self.spokes[k].cross(&self.spokes[(k + 1) % SAMPLES])).sum()
    }

    /// How well some spokes line up with this section's.
    fn agreement<'a>(&self, spokes: impl Iterator<Item = &'a Vec3>) -> f64 {
        self.spokes.iter().zip(spokes).map(|(a, b)| a.dot(b)).sum()
    }

    pub fn runs_against(&self, before: &Section) -> bool {
        let (ours, theirs, travel) = (self.area_vector(), before.area_vector(), self.center - before.center);
        let crosses = |normal: &Vec3| normal.dot(&travel).abs() > CROSSING * normal.norm() * travel.norm();
        if !self.curve.is_closed() {
            before.agreement(self.spokes.iter().rev())
                > before.agreement(self.spokes.iter())
                    + epsilon::COINCIDENT * before.agreement(before.spokes.iter())
        } else if crosses(&ours) && crosses(&theirs) {
            ours.dot(&travel) * theirs.dot(&travel) < 0.0
        } else {
            ours.dot(&theirs) < 0.0
        }
    }

    /// The share of its length at which to start, so as to line up with `before`.
    pub fn best_start(&self, before: &Section) -> f64 {
        let score = |start: f64| before.agreement(self.spokes_from(start).iter());
        // A start is moved only for a real gain, so a tie keeps the one given.
        let margin = epsilon::COINCIDENT * before.agreement(before.spokes.iter());
        let best = |scored: &mut dyn Iterator<Item = (f64, f64)>| {
            scored.reduce(|a, b| if b.1 > a.1 + margin { b } else { a }).map_or(0.0, |found| found.0)
        };
        if before.starts_at_corner
            && (self.starts_at_corner || !self.corners.is_empty())
            && self.corners.len() < SAMPLES
        {
            let corners =
                self.starts_at_corner.then_some(0.0).into_iter().chain(self.corners.iter().copied());
            return best(&mut corners.map(|start| (start, score(start))));
        }
        let shifted =
            |k: usize| (k as f64 / SAMPLES as f64, before.agreement(self.spokes.iter().cycle().skip(k)));
        let (mut start, mut step) = (best(&mut (0..SAMPLES).map(shifted)), 1.0 / SAMPLES as f64);
        for _ in 0..3 {
            let [left, middle, right] = [-step, 0.0, step].map(|offset| score(start + offset));
            let bend = 2.0 * middle - left - right;
            start += if bend > 0.0 { (step * (right - left) / (2.0 * bend)).clamp(-step, step) } else { 0.0 };
            step /= 8.0;
        }
        let is_near = |share: &f64| (start - share - (start - share).round()).abs() < NEAR_CORNER;
        [0.0].iter().chain(&self.corners).copied().find(is_near).unwrap_or(start.rem_euclid(1.0))
    }

    pub fn started_at(self, share: f64) -> Result<Section, Impossible> {
        let t = self.parameter_at(share);
        if t == 0.0 || t == 1.0 {
            return Ok(self);
        }
        Ok(Section::new(join(&[self.curve.part([t, 1.0]), self.curve.part([0.0, t])])?))
    }
}
