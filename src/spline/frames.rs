//! Frames along a smooth path: rotation-minimising frames, Frenet frames, and those with a fixed up vector.
//!
//! The rotation-minimising frame is carried by double reflection (Wang, Jüttler, Zheng and Liu)
//! through stations a few degrees apart, and from the station before to any other parameter.

use super::{Curve, Impossible, Limit, Ruler};
use crate::diagnostic::place;
use crate::space::{Vec3, direction, epsilon};

/// Stations in each gentle piece of a path.
const STATIONS: usize = 6;

/// How a profile's y axis is steered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    /// It turns no more than it must.
    Minimal,
    /// It keeps its angle to the direction in which the path bends.
    Frenet,
    /// It stays as near to `up` as it can.
    Fixed,
}

#[derive(Clone, Copy, Debug)]
pub struct Station {
    pub t: f64,
    pub point: Vec3,
    pub tangent: Vec3,
    /// A unit vector across the path.
    pub across: Vec3,
}

/// A stretch of a path that has no corner.
#[derive(Debug)]
pub struct Leg {
    pub curve: Curve,
    pub ruler: Ruler,
    pub stations: Vec<Station>,
    framing: Framing,
    up: Vec3,
}

fn reflected(vector: Vec3, normal: Vec3) -> Vec3 {
    direction(normal).map_or(vector, |normal| vector - normal * (2.0 * vector.dot(&normal)))
}

/// The unit vector across `tangent` that is nearest to `vector`.
pub fn across(vector: Vec3, tangent: &Vec3) -> Option<Vec3> {
    let rest = vector - tangent * vector.dot(tangent);
    direction(rest).filter(|_| rest.norm() > epsilon::KINK * vector.norm())
}

impl Station {
    /// Its vector after the least rotation that turns its tangent into another.
    pub fn turned_to(&self, tangent: &Vec3) -> Vec3 {
        reflected(self.across, self.tangent + tangent)
    }
}

impl Leg {
    /// `up` is the first station's vector for the minimal frame, and every station's aim for the fixed one.
    pub fn new(curve: Curve, framing: Framing, up: Vec3) -> Result<Leg, Impossible> {
        let pieces = curve.nurbs.gentle_pieces();
        let inner = pieces
            .iter()
            .flat_map(|piece| (1..=STATIONS).map(|k| piece.parameter(k as f64 / STATIONS as f64)));
        let mut leg = Leg { ruler: Ruler::new(curve.clone()), stations: Vec::new(), framing, up, curve };
        for t in [leg.curve.domain()[0]].into_iter().chain(inner) {
            let before = leg.stations.last();
            let next = leg
                .advance(before, t)
                .filter(|next| before.is_none_or(|before| before.across.dot(&next.across) > 0.0));
            let at = || place(leg.curve.point(t));
            let next = next.ok_or_else(|| match framing {
                Framing::Minimal => Impossible(format!("the path turns back on itself at {}", at())),
                Framing::Frenet => Impossible(format!(
                    "the path is straight at {}, so it has no Frenet frame; use \"minimal\"",
                    at()
                )),
                Framing::Fixed => {
                    Impossible(format!("the path runs along `up` at {}; use the frame \"minimal\"", at()))
                }
            })?;
            leg.stations.push(next);
        }
        Ok(leg)
    }

    pub fn is_straight(&self) -> bool {
        self.curve.nurbs.is_straight()
    }

    pub fn ends(&self) -> [&Station; 2] {
        [&self.stations[0], &self.stations[self.stations.len() - 1]]
    }

    pub fn station(&self, t: f64) -> Station {
        let before = &self.stations[self.stations.partition_point(|station| station.t <= t).max(1) - 1];
        if before.t == t {
            *before
        } else {
            self.advance(Some(before), t).unwrap_or(Station { t, point: self.curve.point(t), ..*before })
        }
    }

    fn advance(&self, before: Option<&Station>, t: f64) -> Option<Station> {
        let (point, tangent) = (
            self.curve.point(t),
            self.curve.tangent(t, Limit::Right).or(before.map(|before| before.tangent))?,
        );
        let aim = match (self.framing, before) {
            (_, Some(before)) if before.tangent.dot(&tangent) < 0.0 => return None,
            (Framing::Frenet, _) => self.curve.curvature_vector(t, Limit::Right)?,
            (Framing::Fixed, _) | (_, None) => self.up,
            // So short a chord is mostly rounding.
            (_, Some(before)) if (point - before.point).amax() <= epsilon::JOINED * point.amax() => {
                before.turned_to(&tangent)
            }
            (_, Some(before)) => {
                let chord = point - before.point;
                reflected(reflected(before.across, chord), reflected(before.tangent, chord) - tangent)
            }
        };
        Some(Station { t, point, tangent, across: across(aim, &tangent)? })
    }
}
