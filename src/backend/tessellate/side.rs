//! One edge of a patch, as a curve: a side of its domain, or a curve of its trim.

use super::cell::{off_chord, thirds};
use super::grid::{Grid, in_cells};
use super::patch::PreparedPatch;
use super::polyline;
use super::rim::Edge;
use crate::backend::fault::Meshed;
use crate::space::{Bounds, Bvh, Vec3};
use crate::spline::{Limit, NurbsCurve, construct, solve_rising};

/// Parameters that differ by less than this share of their range are the same.
const SAME_PARAMETER: f64 = 1e-9;
/// The foot of a point is found to this share of the patch's noise.
const FOOT_PRECISION: f64 = 1e-3;
/// A trim gets a vertex where it passes a grid line, unless it has one within this many cells.
const STOP_SPACING: f64 = 0.4;

/// Where a side lies among the parameters.
enum Track<'a> {
    /// Along u (0) or v (1), with the other at `level`.
    Straight {
        along: usize,
        level: f64,
    },
    Trim(&'a NurbsCurve),
}

pub struct Side<'a> {
    owner: &'a PreparedPatch,
    /// The index of its patch.
    pub patch: usize,
    /// Whether the patch is on its left.
    pub forward: bool,
    track: Track<'a>,
    /// Parameters and points, close enough for the curve to be nearly straight between them.
    samples: Vec<(f64, Vec3)>,
    pieces: Bvh,
    pub bounds: Bounds,
}

/// The parameters at which a curve among the parameters passes one of the lines along u or v.
fn passes(curve: &NurbsCurve, fine: &[f64], lines: &[Vec<f64>; 2]) -> Vec<f64> {
    let mut found = Vec::new();
    for (span, d) in fine.windows(2).flat_map(|span| [(span, 0), (span, 1)]) {
        let [from, to] = [span[0], span[1]].map(|t| curve.point(t)[d]);
        let between = lines[d].partition_point(|line| *line <= from.min(to))
            ..lines[d].partition_point(|line| *line <= from.max(to));
        for line in
            lines[d][between].iter().filter(|_| (to - from).abs() > SAME_PARAMETER * from.abs().max(to.abs()))
        {
            found.push(solve_rising(
                [span[0], span[1]],
                span[0] + (span[1] - span[0]) * (line - from) / (to - from),
                |t| {
                    let jet = curve.derivatives(t, 1, Limit::Right);
                    ((jet[0][d] - line) * (to - from).signum(), jet[1][d] * (to - from).signum())
                },
            ));
        }
    }
    found.sort_by(f64::total_cmp);
    found
}

impl<'a> Side<'a> {
    /// The curves of the trim, or else four sides counter-clockwise: least v, greatest u, greatest v,
    /// least u. Those follow rising u or v, so the last two run against the outline.
    pub fn all(owner: &'a PreparedPatch, patch: usize) -> Vec<Side<'a>> {
        let probe = &owner.probe;
        let straight = |number: usize| {
            let along = number % 2;
            let far = matches!(number, 1 | 2);
            let level = owner.layers[0].domain()[1 - along][usize::from(far)];
            let across = if far { probe.samples[0].size()[1 - along] - 1 } else { 0 };
            let point = |k: usize| probe.samples[0][if along == 0 { [k, across] } else { [across, k] }];
            (
                number < 2,
                Track::Straight { along, level },
                thirds(&probe.lines[along]).into_iter().enumerate().map(|(k, t)| (t, point(k))).collect(),
            )
        };
        let trimmed = |curve: &'a NurbsCurve| {
            let fine = polyline::fine_and_stops(curve).0;
            let (fine, _) = polyline::merged(passes(curve, &fine, &probe.lines), &fine);
            (
                true,
                Track::Trim(curve),
                thirds(&fine)
                    .into_iter()
                    .map(|t| (t, owner.layers[0].point(curve.point(t).xy().into())))
                    .collect(),
            )
        };
        let tracks: Vec<_> = match &owner.trim {
            Some(trim) => trim.curves().map(trimmed).collect(),
            None => (0..4).map(straight).collect(),
        };
        let side = |(forward, track, samples): (bool, Track<'a>, Vec<(f64, Vec3)>)| {
            let boxes = || {
                samples.windows(2).map(|pair| {
                    Bounds::of([pair[0].1, pair[1].1]).grown((pair[1].1 - pair[0].1).norm() / 4.0)
                })
            };
            let bounds = boxes().fold(Bounds::EMPTY, |all, piece| all.union(&piece));
            Side { owner, patch, forward, track, pieces: Bvh::new(boxes()), bounds, samples }
        };
        tracks.into_iter().map(side).collect()
    }

    pub fn to_edge(&self) -> Edge {
        let surface = self.owner.layers[0].clone();
        let (path, [from, to]) = match self.track {
            Track::Straight { along, level } => {
                let [from, to] = surface.domain()[along];
                let end = |t: f64| Vec3::ith(along, t) + Vec3::ith(1 - along, level);
                (construct::line(end(from), end(to)), [from, to])
            }
            Track::Trim(curve) => (curve.clone(), curve.domain()),
        };
        let [start, end] = path.domain();
        let on_path = |(t, point): &(f64, Vec3)| (start + (end - start) * ((t - from) / (to - from)), *point);
        Edge { surface, samples: self.samples.iter().map(on_path).collect(), path }
    }

    /// The parameters at which its patch wants vertices.
    pub fn asked(&self, grid: &Grid, tolerance: f64) -> Meshed<Vec<f64>> {
        let PreparedPatch { flat, probe, layers, .. } = self.owner;
        let lines = match self.track {
            Track::Straight { along, .. } => grid.lines[along].clone(),
            Track::Trim(curve) => {
                let (coarse, mut stops) = polyline::fine_and_stops(curve);
                if flat.is_none() {
                    stops.extend(passes(curve, &coarse, &probe.creases));
                    let place = |t: f64| {
                        Vec3::from_fn(
                            |d, _| if d < 2 { in_cells(&grid.lines[d], curve.point(t)[d]) } else { 0.0 },
                        )
                    };
                    let (fixed, mut last): (Vec<Vec3>, _) =
                        (stops.iter().map(|t| place(*t)).collect(), place(coarse[0]));
                    for t in passes(curve, &coarse, &grid.lines) {
                        if fixed.iter().chain([&last]).all(|other| (other - place(t)).norm() > STOP_SPACING) {
                            stops.push(t);
                            last = place(t);
                        }
                    }
                }
                let mut fine: Vec<f64> = self.samples.iter().step_by(3).map(|(t, _)| *t).collect();
                let width = curve.domain()[1] - curve.domain()[0];
                stops.sort_by(f64::total_cmp);
                stops.dedup_by(|next, kept| {
                    *next - *kept < SAME_PARAMETER * width && *next != curve.domain()[1]
                });
                fine.retain(|t| {
                    (stops[stops
                        .partition_point(|stop| *stop < t - SAME_PARAMETER * width)
                        .min(stops.len() - 1)]
                        - t)
                        .abs()
                        > SAME_PARAMETER * width
                });
                let (fine, stops) = polyline::merged(fine, &stops);
                let curves: Vec<_> = layers.iter().map(|layer| |t: f64| layer.point(self.at(t))).collect();
                polyline::parameters(&curves, &fine, &stops, tolerance, probe.noise)?
            }
        };
        Ok(if flat.is_some() { bends_only(self, &lines, probe.noise) } else { lines })
    }

    pub fn is_trim(&self) -> bool {
        matches!(self.track, Track::Trim(_))
    }

    pub fn ends(&self) -> [(f64, Vec3); 2] {
        [self.samples[0], self.samples[self.samples.len() - 1]]
    }

    /// The patch's parameters at one of its own.
    pub fn at(&self, t: f64) -> [f64; 2] {
        match self.track {
            Track::Straight { along: 0, level } => [t, level],
            Track::Straight { level, .. } => [level, t],
            Track::Trim(curve) => curve.point(t).xy().into(),
        }
    }

    pub fn point(&self, t: f64) -> Vec3 {
        self.owner.layers[0].point(self.at(t))
    }

    /// Parameters in `range` that cut it into `count` nearly equal lengths, and the whole length.
    pub fn divide(&self, range: [f64; 2], count: usize) -> (Vec<f64>, f64) {
        let inner = self.samples.iter().copied().filter(|(t, _)| range[0] < *t && *t < range[1]);
        let [first, last] = range.map(|t| (t, self.point(t)));
        let path: Vec<(f64, Vec3)> = [first].into_iter().chain(inner).chain([last]).collect();
        let steps = || path.windows(2).map(|pair| (pair[0].0, pair[1].0, (pair[1].1 - pair[0].1).norm()));
        let length: f64 = steps().map(|step| step.2).sum();
        let mut cuts = Vec::new();
        let mut passed = 0.0;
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
            let from = self.samples[piece].0.max(range[0]);
            let to = self.samples[piece + 1].0.min(range[1]);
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

    fn foot(&self, point: &Vec3, from: f64, to: f64) -> f64 {
        solve_rising([from, to], (from + to) / 2.0, |t| {
            let jet = self.owner.layers[0].jet(self.at(t), 1);
            let velocity = match self.track {
                Track::Straight { along, .. } => jet.tangents[along],
                Track::Trim(curve) => curve.derivatives(t, 1, Limit::Right)[1]
                    .iter()
                    .zip(jet.tangents)
                    .map(|(rate, tangent)| tangent * *rate)
                    .sum(),
            };
            let along = (jet.point - point).dot(&velocity);
            (
                if along.abs() <= FOOT_PRECISION * self.owner.probe.noise * velocity.norm() {
                    0.0
                } else {
                    along
                },
                velocity.norm_squared(),
            )
        })
    }
}

/// The grid's lines, without those that fall on a straight part of the side.
fn bends_only(side: &Side, lines: &[f64], noise: f64) -> Vec<f64> {
    let mut kept = vec![lines[0]];
    let mut last = side.point(lines[0]);
    for pair in lines[1..].windows(2) {
        let (here, next) = (side.point(pair[0]), side.point(pair[1]));
        let beyond = side.point((pair[0] + pair[1]) / 2.0);
        if [here, beyond].iter().any(|point| off_chord(point, &last, &next).norm() > noise) {
            kept.push(pair[0]);
            last = here;
        }
    }
    kept.push(lines[lines.len() - 1]);
    kept
}
