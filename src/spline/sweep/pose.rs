//! Where the profile of a sweep stands, and how fast each of its points travels.

use super::{Bend, Motion, Plane, Stretch, Sweep};
use crate::space::{Affine, Angle, Vec3, angle_between, direction, epsilon};
use crate::spline::Limit;

/// The steps in which the place of a greatest or least curvature is narrowed down, each by a third.
const NARROWINGS: usize = 60;
/// The fewest steps along a stretch.
const LEAST_STEPS: usize = 2;

pub struct Pose {
    pub(super) plane: Plane,
    /// The speed of the origin, and by how much it falls with each unit of offset from there.
    pace: f64,
    bend: Vec3,
}

impl Pose {
    pub fn place(&self, point: &Vec3) -> Vec3 {
        self.plane.place(point)
    }

    /// The profile's outlines run counter-clockwise about it.
    pub fn normal(&self) -> Vec3 {
        self.plane.axes[0].cross(&self.plane.axes[1]).try_normalize(0.0).unwrap_or(Vec3::z())
    }

    /// Of a placed point. It is negative beyond the axis of the bend.
    pub fn speed(&self, point: &Vec3) -> f64 {
        self.pace - (point - self.plane.origin).dot(&self.bend)
    }

    /// The nearest point of that axis, unless it is further off.
    pub fn axis_within(&self, distance: f64) -> Option<Vec3> {
        let foot = self.plane.origin + self.bend * (self.pace / self.bend.norm_squared());
        Some(foot).filter(|_| self.pace <= distance * self.bend.norm())
    }
}

impl Sweep {
    /// At a round corner no point slides, so the legs on its inner side overlap.
    pub fn pose(&self, Stretch { stage, range: [from, to], motion }: Stretch, t: f64) -> Pose {
        let stage = &self.stages[stage];
        match motion {
            Motion::Along => {
                // Just inside the stretch, since the curvature may jump at its ends.
                let inner = t.clamp(from.next_up(), to.next_down());
                let bend = stage.leg.curve.curvature_vector(inner, Limit::Right).unwrap_or_default();
                Pose { plane: self.plane(stage, t, [self.bend == Bend::Mitred; 2]), pace: 1.0, bend }
            }
            Motion::Turning { axis } => {
                let end = stage.leg.ends()[1];
                let turn = Affine::rotation(axis, Angle::radians(t)).linear;
                let Plane { origin, axes } = self.plane(stage, end.t, [false; 2]);
                let plane = Plane { origin, axes: axes.map(|along| turn * along) };
                Pose { plane, pace: 0.0, bend: turn * axis.cross(&end.tangent) }
            }
        }
    }

    /// Where a stretch has sections before any step is halved.
    pub fn first_stations(&self, Stretch { stage, range: [from, to], motion }: Stretch) -> Vec<f64> {
        let stations =
            self.stages[stage].leg.stations.iter().filter(|station| from < station.t && station.t < to);
        let steps = match motion {
            Motion::Along if !self.stages[stage].is_straight => stations.count() / 2,
            _ => 0,
        };
        let turns = (self.twist.abs() / 90.0) as usize;
        let steps = steps.max(turns).max(LEAST_STEPS);
        (0..steps).map(|step| from + (to - from) * step as f64 / steps as f64).chain([to]).collect()
    }

    /// The turns about the corners of the path, if those are round.
    pub fn round_corners(&self) -> Vec<Stretch> {
        let turn = |stage: usize| {
            let (angle, axis) = self.corner_after(stage)?;
            Some(Stretch { stage, range: [0.0, angle], motion: Motion::Turning { axis } })
        };
        (0..self.stages.len()).filter(|_| self.bend == Bend::Round).filter_map(turn).collect()
    }

    /// The angle in radians by which the path turns after a stage, and the axis of that.
    pub(super) fn corner_after(&self, stage: usize) -> Option<(f64, Vec3)> {
        let next = self.stages.get(stage + 1).or(self.stages.first().filter(|_| self.closed))?;
        let (arriving, leaving) = (self.stages[stage].leg.ends()[1].tangent, next.leg.ends()[0].tangent);
        let angle = Some(angle_between(&arriving, &leaving)).filter(|angle| *angle > epsilon::KINK)?;
        Some((angle, direction(arriving.cross(&leaving))?))
    }

    /// The stretches, cut again where the curvature is greatest or least, if the profile may reach the axis there.
    pub fn monotone_stretches(&self) -> Vec<Stretch> {
        let mut monotone = Vec::new();
        for stretch @ Stretch { stage, range: [from, to], .. } in self.stretches() {
            let curvature = |t: f64| self.pose(stretch, t).bend.norm();
            let inner = self.stages[stage].leg.stations.iter().map(|station| station.t);
            let margin = epsilon::KINK * (to - from);
            let inner = inner.filter(|t| from + margin < *t && *t < to - margin);
            let samples: Vec<f64> =
                [from, from + margin].into_iter().chain(inner).chain([to - margin, to]).collect();
            let mut cuts = vec![from];
            for three in samples.windows(3) {
                let [before, here, after] = [0, 1, 2].map(|k| curvature(three[k]));
                let is_extreme = (here - before) * (here - after) > 0.0
                    && (2.0 * here - before - after).abs() > epsilon::JOINED * here;
                if is_extreme && before.max(here).max(after) * self.reach() > 0.5 {
                    let sign = (here - before).signum();
                    let cut = greatest([three[0], three[2]], |t| sign * curvature(t));
                    cuts.extend(
                        Some(cut).filter(|cut| cuts[cuts.len() - 1] + margin < *cut && *cut < to - margin),
                    );
                }
            }
            cuts.push(to);
            monotone.extend(cuts.windows(2).map(|range| Stretch { range: [range[0], range[1]], ..stretch }));
        }
        monotone
    }
}

/// Where a function that has one peak is greatest, by ternary search.
fn greatest([mut from, mut to]: [f64; 2], function: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..NARROWINGS {
        let third = (to - from) / 3.0;
        if function(from + third) < function(to - third) { from += third } else { to -= third }
    }
    (from + to) / 2.0
}
