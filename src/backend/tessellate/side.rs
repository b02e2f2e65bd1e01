//! One of the four edges of a patch, as a curve.

use super::cell::thirds;
use super::probe::Probe;
use crate::mesh::Bvh;
use crate::space::{Bounds, Vec3};
use crate::spline::NurbsSurface;

/// Sides are numbered counter-clockwise: least v, greatest u, greatest v, least u. Each is
/// parametrised by rising u or v, so the last two run against the outline.
pub struct Side<'a> {
    surface: &'a NurbsSurface,
    /// Whether it runs along u (0) or v (1).
    pub along: usize,
    level: f64,
    /// Parameters and points, close enough for the curve to be nearly straight between them.
    samples: Vec<(f64, Vec3)>,
    pieces: Bvh,
    pub bounds: Bounds,
}

impl<'a> Side<'a> {
    pub fn new(surface: &'a NurbsSurface, probe: &Probe, number: usize) -> Side<'a> {
        let (along, far) = (number % 2, matches!(number, 1 | 2));
        let level = surface.knots()[1 - along].domain()[usize::from(far)];
        let across = if far { probe.samples.size()[1 - along] - 1 } else { 0 };
        let point = |k: usize| probe.samples[if along == 0 { [k, across] } else { [across, k] }];
        let samples: Vec<(f64, Vec3)> =
            thirds(&probe.lines[along]).into_iter().enumerate().map(|(k, t)| (t, point(k))).collect();
        let boxes = || {
            samples
                .windows(2)
                .map(|pair| Bounds::of([pair[0].1, pair[1].1]).grown((pair[1].1 - pair[0].1).norm() / 4.0))
        };
        let bounds = boxes().fold(Bounds::EMPTY, |all, piece| all.union(&piece));
        Side { surface, along, level, pieces: Bvh::new(boxes()), bounds, samples }
    }

    pub fn ends(&self) -> [(f64, Vec3); 2] {
        [self.samples[0], self.samples[self.samples.len() - 1]]
    }

    fn at(&self, t: f64) -> [f64; 2] {
        if self.along == 0 { [t, self.level] } else { [self.level, t] }
    }

    pub fn point(&self, t: f64) -> Vec3 {
        self.surface.point(self.at(t))
    }

    /// Parameters in `range` that cut it into `count` nearly equal lengths, and the whole length.
    pub fn divide(&self, range: [f64; 2], count: usize) -> (Vec<f64>, f64) {
        let inner = self.samples.iter().copied().filter(|(t, _)| range[0] < *t && *t < range[1]);
        let [first, last] = range.map(|t| (t, self.point(t)));
        let path: Vec<(f64, Vec3)> = [first].into_iter().chain(inner).chain([last]).collect();
        let steps = || path.windows(2).map(|pair| (pair[0].0, pair[1].0, (pair[1].1 - pair[0].1).norm()));
        let length: f64 = steps().map(|step| step.2).sum();
        let (mut cuts, mut passed) = (Vec::new(), 0.0);
        for (from, to, step) in steps() {
            while cuts.len() + 1 < count {
                let beyond = length * (cuts.len() + 1) as f64 / count as f64 - passed;
                if beyond >= step {
                    break;
                }
                cuts.push(from + (to - from) * beyond / step);
            }
            passed += step;
        }
        (cuts, length)
    }

    /// The parameter in `range` nearest to `point`, with the distance, if that is at most `gap`.
    pub fn locate(&self, point: &Vec3, range: [f64; 2], gap: f64) -> Option<(f64, f64)> {
        let mut best: Option<(f64, f64)> = None;
        self.pieces.meeting(&Bounds::of([*point]).grown(gap), |piece| {
            let (from, to) = (self.samples[piece].0.max(range[0]), self.samples[piece + 1].0.min(range[1]));
            if from <= to {
                let t = self.foot(point, from, to);
                let distance = (self.point(t) - point).norm();
                if distance <= gap && best.is_none_or(|best| (distance, t) < (best.1, best.0)) {
                    best = Some((t, distance));
                }
            }
        });
        best
    }

    /// Newton's method on a nearly straight piece, kept inside a shrinking bracket.
    fn foot(&self, point: &Vec3, mut low: f64, mut high: f64) -> f64 {
        let (from, to, mut t) = (low, high, (low + high) / 2.0);
        for _ in 0..60 {
            let (here, tangents) = self.surface.tangents(self.at(t));
            let step = (point - here).dot(&tangents[self.along]) / tangents[self.along].norm_squared();
            *(if step > 0.0 { &mut low } else { &mut high }) = t;
            let next = (t + step).clamp(from, to);
            let next = if (low..=high).contains(&next) { next } else { (low + high) / 2.0 };
            if (next - t).abs() <= 1e-12 * (to - from) {
                return next;
            }
            t = next;
        }
        t
    }
}
