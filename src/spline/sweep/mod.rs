//! Swept surfaces: a profile carried along a path by a moving frame, with mitred or round corners.
//!
//! The path is cut into legs at its corners. At a corner both legs end on the plane that halves it,
//! by sliding each point of the profile along the path. That is exact for a straight leg; on a
//! curved one the slide fades out within three times its own length. At a round corner only the inner side
//! slides, and the outer side turns about the corner.

mod pose;
mod wall;

pub use pose::Pose;

use std::collections::BTreeMap;

use super::frames::{Framing, Leg, Station, across};
use super::parts::Feature;
use super::{Curve, Impossible, Limit};
use crate::diagnostic::place;
use crate::space::{Affine, Angle, Bounds, Digest, Digester, Mat3, Vec3, direction, epsilon};

/// The cosine of the most that a stretch turns: a little more than a quarter turn.
const COS_STRETCH: f64 = -0.05;
/// The angle of a revolution is rounded to so many parts of a degree, which makes a quarter turn exact.
const DEGREE_PARTS: f64 = 1e8;

/// How a sweep goes round a corner of its path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bend {
    Mitred,
    Round,
}

/// How a profile is turned and resized along a path.
#[derive(Clone, Copy)]
pub struct Steering {
    /// Where the profile's y starts.
    pub up: Option<Vec3>,
    pub framing: Framing,
    pub twist: Angle,
    pub scale: f64,
    pub bend: Bend,
}

/// A sweep that is a simpler solid, which `placement` takes to its place.
pub enum Plain {
    /// Up Z from the profile as it is.
    Extrusion { placement: Affine, length: f64 },
    /// About Z, of the profile once `profile` has moved it.
    Revolution { profile: Affine, placement: Affine, angle: Angle },
}

/// A range of the parameters of one leg.
#[derive(Clone, Copy, Debug)]
pub struct Stretch {
    stage: usize,
    range: [f64; 2],
    motion: Motion,
}

#[derive(Clone, Copy, Debug)]
enum Motion {
    Along,
    /// About the corner at the end of the leg. The parameter is the angle in radians.
    Turning {
        axis: Vec3,
    },
}

#[derive(Debug)]
pub struct Sweep {
    stages: Vec<Stage>,
    length: f64,
    /// In degrees, at the start and added over the whole path.
    roll: f64,
    twist: f64,
    scale: f64,
    /// How far the profile reaches from its origin.
    reach: f64,
    bend: Bend,
    pub closed: bool,
    pub digest: Digest,
}

#[derive(Debug)]
struct Stage {
    leg: Leg,
    /// The length of the path before it.
    passed: f64,
    /// At each end, the slide of a point is its offset from the path times this.
    mitres: [Vec3; 2],
    is_straight: bool,
}

/// Where the profile's origin and axes are.
struct Plane {
    origin: Vec3,
    axes: [Vec3; 2],
}

impl Plane {
    fn place(&self, point: &Vec3) -> Vec3 {
        self.origin + self.axes[0] * point.x + self.axes[1] * point.y
    }
}

fn roll_between(station: &Station, target: &Vec3) -> f64 {
    Angle::radians(libm::atan2(
        station.across.cross(target).dot(&station.tangent),
        station.across.dot(target),
    ))
    .degrees
}

impl Sweep {
    /// `reach` is how far the profile goes from its origin.
    pub fn new(
        path: &Curve,
        Steering { up, framing, twist, scale, bend }: Steering,
        reach: f64,
    ) -> Result<Sweep, Impossible> {
        let [from, to] = path.domain();
        let stops = [vec![from], path.nurbs.corners(), vec![to]].concat();
        let has_length = |leg: &Curve| {
            leg.nurbs.hull_bounds().size().max() > epsilon::COINCIDENT * path.nurbs.hull_bounds().reach()
        };
        let curves: Vec<Curve> =
            stops.windows(2).map(|span| path.part([span[0], span[1]])).filter(has_length).collect();
        let heading = |curve: &Curve| {
            curve
                .tangent(curve.domain()[0], Limit::Right)
                .ok_or_else(|| Impossible("the path stands still".into()))
        };
        let first = heading(curves.first().ok_or_else(|| Impossible("the path has no length".into()))?)?;
        let up = up.unwrap_or(if across(Vec3::z(), &first).is_some() { Vec3::z() } else { Vec3::y() });
        let start = across(up, &first)
            .ok_or_else(|| Impossible("`up` must not point along the start of the path".into()))?;

        let (mut stages, mut length) = (Vec::<Stage>::new(), 0.0);
        for curve in curves {
            let carried = stages
                .last()
                .filter(|_| framing == Framing::Minimal)
                .map(|before| Ok(before.leg.ends()[1].turned_to(&heading(&curve)?)));
            let leg = Leg::new(curve, framing, carried.unwrap_or(Ok::<_, Impossible>(up))?)?;
            length += leg.ruler.length();
            stages.push(Stage {
                passed: length - leg.ruler.length(),
                mitres: [Vec3::zeros(); 2],
                is_straight: leg.is_straight(),
                leg,
            });
        }
        let (closed, count, mut leftover) = (path.nurbs.is_closed(), stages.len(), 0.0);
        for next in 1..count + usize::from(closed) {
            let (end, start) = (*stages[next - 1].leg.ends()[1], *stages[next % count].leg.ends()[0]);
            let normal = direction(end.tangent + start.tangent)
                .filter(|normal| normal.dot(&end.tangent) > epsilon::KINK);
            let normal = normal.ok_or_else(|| {
                Impossible(format!("the path turns back on itself at {}", place(end.point)))
            })?;
            stages[next - 1].mitres[1] = -normal / normal.dot(&end.tangent);
            stages[next % count].mitres[0] = -normal / normal.dot(&start.tangent);
            leftover =
                roll_between(&Station { across: end.turned_to(&start.tangent), ..start }, &start.across);
            if leftover.abs() > 1e-6 && (next < count || framing != Framing::Minimal) {
                return Err(Impossible(format!(
                    "this frame jumps at the corner at {}; use \"minimal\"",
                    place(end.point)
                )));
            }
        }
        let digester = path.nurbs.digest(Digester::new("sweep")).numbers(&up).numbers(&[
            f64::from(framing as u8),
            twist.degrees,
            scale,
            f64::from(bend as u8),
        ]);
        let (roll, twist) = (
            roll_between(stages[0].leg.ends()[0], &start),
            twist.degrees + if leftover.abs() > 1e-9 { leftover } else { 0.0 },
        );
        Ok(Sweep { stages, length, roll, twist, scale, reach, bend, closed, digest: digester.finish() })
    }

    pub fn greatest_scale(&self) -> f64 {
        self.scale.max(1.0)
    }

    /// How far the profile reaches from the path, at most.
    pub fn reach(&self) -> f64 {
        self.reach * self.greatest_scale()
    }

    pub fn bounds(&self) -> Bounds {
        let around = |stage: &Stage| {
            let slide = stage.mitres.iter().map(|mitre| mitre.norm()).fold(1.0, f64::max);
            let step = stage
                .leg
                .stations
                .windows(2)
                .map(|pair| (pair[1].point - pair[0].point).norm())
                .fold(0.0, f64::max);
            let bulge = if stage.is_straight { 0.0 } else { step / 8.0 };
            Bounds::of(stage.leg.stations.iter().map(|station| station.point))
                .grown(self.reach() * slide + bulge)
        };
        self.stages.iter().map(around).fold(Bounds::EMPTY, |all, bounds| all.union(&bounds))
    }

    /// For the points of the profile that slide at these ends of the stage.
    fn plane(&self, stage: &Stage, t: f64, is_sliding: [bool; 2]) -> Plane {
        let station @ Station { point, tangent, .. } = stage.leg.station(t);
        let (leg_length, slides) = (
            stage.leg.ruler.length(),
            stage.mitres.map(|mitre| (mitre.norm_squared() - 1.0).max(0.0).sqrt()),
        );
        let is_plain = self.twist == 0.0 && self.scale == 1.0 && slides == [0.0; 2];
        let gone = if is_plain { 0.0 } else { stage.leg.ruler.length_to(t) };
        let axes_of = |station: &Station, gone: f64| {
            let share = (stage.passed + gone) / self.length;
            let (roll, size) =
                (Angle::degrees(self.roll + self.twist * share), 1.0 + (self.scale - 1.0) * share);
            let side = station.across.cross(&station.tangent);
            [side * roll.cos() + station.across * roll.sin(), station.across * roll.cos() - side * roll.sin()]
                .map(|axis| axis * size)
        };
        let mut axes = axes_of(&station, gone);
        for (end, away) in [gone, leg_length - gone]
            .into_iter()
            .enumerate()
            .filter(|(end, _)| is_sliding[*end] && slides[*end] > 0.0)
        {
            let fade = 3.0 * slides[end] * self.reach();
            let left = (1.0 - away / fade).max(0.0);
            let weight =
                if stage.is_straight || fade >= leg_length { 1.0 - away / leg_length } else { left * left };
            // At a round bend, the points that do not slide there must not slide on the way either.
            let there = axes_of(
                stage.leg.ends()[end],
                if self.bend == Bend::Round { end as f64 * leg_length } else { gone },
            );
            (0..2).for_each(|k| axes[k] += tangent * (weight * there[k].dot(&stage.mitres[end])));
        }
        Plane { origin: point, axes }
    }

    /// The legs, cut where their lines and arcs end.
    pub fn features(&self) -> Vec<Stretch> {
        let of_stage = |(stage, Stage { leg, .. }): (usize, &Stage)| {
            let joints = leg.curve.nurbs.joints();
            joints
                .array_windows()
                .map(|range| Stretch { stage, range: *range, motion: Motion::Along })
                .collect::<Vec<_>>()
        };
        self.stages.iter().enumerate().flat_map(of_stage).collect()
    }

    /// The legs cut where their curvature may jump, and so short that none comes back over itself.
    pub fn stretches(&self) -> Vec<Stretch> {
        let mut stretches = Vec::new();
        for (stage, Stage { leg, .. }) in self.stages.iter().enumerate() {
            let joints = leg.curve.nurbs.joints();
            let mut first = &leg.stations[0];
            for next in &leg.stations[1..] {
                if joints.contains(&next.t) || next.tangent.dot(&first.tangent) < COS_STRETCH {
                    stretches.push(Stretch { stage, range: [first.t, next.t], motion: Motion::Along });
                    first = next;
                }
            }
        }
        stretches
    }

    /// The places on a stretch at which one of these points of the profile travels backward.
    pub fn folds(&self, Stretch { stage, range, .. }: Stretch, points: &[Vec3]) -> Vec<Vec3> {
        let stage = &self.stages[stage];
        let slides: Vec<[bool; 2]> = points.iter().map(|point| self.slides(stage, point)).collect();
        let places = |station: &Station| -> Vec<Vec3> {
            let mut planes = BTreeMap::new();
            let place = |(point, slides): (&Vec3, &[bool; 2])| {
                planes.entry(*slides).or_insert_with(|| self.plane(stage, station.t, *slides)).place(point)
            };
            points.iter().zip(&slides).map(place).collect()
        };
        let [first, last] = range.map(|t| stage.leg.station(t));
        let inner = stage.leg.stations.iter().filter(|station| range[0] < station.t && station.t < range[1]);
        let stations: Vec<&Station> = [&first].into_iter().chain(inner).chain([&last]).collect();
        let mut behind = places(stations[0]);
        let mut folds = Vec::new();
        for pair in stations.windows(2) {
            let ahead = pair[0].tangent + pair[1].tangent;
            let noise = epsilon::COINCIDENT * pair[0].point.amax().max(self.reach);
            let before = std::mem::replace(&mut behind, places(pair[1]));
            folds.extend(
                behind
                    .iter()
                    .zip(before)
                    .filter(|(now, before)| (*now - before).dot(&ahead) < -noise)
                    .map(|(now, _)| now),
            );
        }
        folds
    }

    /// For each end of a stage, how far forward a point of the profile must slide for each unit of its x and y.
    fn slopes(&self, stage: &Stage) -> [Vec3; 2] {
        [0, 1].map(|end| {
            let plane = self.plane(stage, stage.leg.ends()[end].t, [false; 2]);
            Vec3::new(plane.axes[0].dot(&stage.mitres[end]), plane.axes[1].dot(&stage.mitres[end]), 0.0)
        })
    }

    /// Whether a point of the profile slides at each end of a stage. At a round bend only the inner side does.
    fn slides(&self, stage: &Stage, point: &Vec3) -> [bool; 2] {
        if self.bend == Bend::Mitred {
            return [true; 2];
        }
        let [start, end] = self.slopes(stage).map(|slope| slope.dot(point));
        [start > 0.0, end < 0.0]
    }

    /// Its exact form, if it is a plain extrusion or revolution.
    pub fn plain(&self) -> Option<Plain> {
        let [stage] = &self.stages[..] else { return None };
        let [start, end] = stage.leg.ends();
        let Plane { origin, axes: [x, y] } = self.plane(stage, start.t, [false; 2]);
        let placement = Affine { linear: Mat3::from_columns(&[x, y, start.tangent]), shift: origin };
        match stage.leg.curve.nurbs.feature() {
            _ if self.twist != 0.0 || self.scale != 1.0 => None,
            Feature::Line => Some(Plain::Extrusion { placement, length: (end.point - start.point).norm() }),
            Feature::Arc(center) => {
                let outward = (origin - center).normalize();
                let axis = outward.cross(&start.tangent);
                let is_rigid =
                    stage.leg.stations.iter().all(|station| {
                        (station.across - start.across).dot(&axis).abs() <= epsilon::COINCIDENT
                    });
                let degrees = Angle::radians(self.length / (origin - center).norm()).degrees;
                let angle = Angle::degrees(if self.closed {
                    360.0
                } else {
                    (degrees * DEGREE_PARTS).round() / DEGREE_PARTS
                });
                let meridian = Mat3::from_columns(&[outward, axis, Vec3::zeros()]).transpose();
                let linear = meridian * Mat3::from_columns(&[x, y, Vec3::zeros()]);
                let profile = Affine { linear, shift: Vec3::x() * (origin - center).norm() };
                let placement =
                    Affine { linear: Mat3::from_columns(&[outward, start.tangent, axis]), shift: center };
                Some(Plain::Revolution { profile, placement, angle })
                    .filter(|_| is_rigid && degrees < 360.0 + epsilon::JOINED)
            }
            Feature::Spline => None,
        }
    }
}
