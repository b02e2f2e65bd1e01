//! Curves and surfaces as mathematics. A curve of the plane is one of space with z = 0.

mod approximate;
pub mod arcs;
mod banded;
pub mod basis;
mod bezier;
mod blossom;
mod compatible;
pub mod construct;
mod continuity;
mod curve;
mod degree_elevation;
mod edit;
mod farin;
pub mod fit;
mod frames;
mod interpolate;
mod knot_insertion;
mod knots;
mod length;
mod loft;
mod nearest;
mod net;
mod nurbs_curve;
mod nurbs_surface;
mod parts;
mod projection;
mod removal;
pub mod skin;
mod spacing;
mod surface;
mod surface_edits;
mod sweep;
mod triangle;
mod volume;
mod wrapped;

pub use approximate::{approximate, approximate_net};
pub use bezier::Bezier;
pub use continuity::{Continuity, Rim, Smoothness, smoothness_of_patches};
pub use curve::{Curve, Formula, Helix, Limit};
pub use edit::join;
pub use frames::Framing;
pub use interpolate::{End, Interpolation};
pub use knots::KnotVector;
pub use length::{Ruler, integrate};
pub use loft::Lofting;
pub use nearest::{Pieces, intersections};
pub use net::Net;
pub use nurbs_curve::{Circular, NurbsCurve};
pub use nurbs_surface::NurbsSurface;
pub use parts::Feature;
pub use projection::{closest_on_patch, fine_lines};
pub use spacing::Spacing;
pub use surface::{Breaks, Jet, Placed, Surface};
pub use sweep::{Bend, Plain, Pose, Steering, Stretch, Sweep};
pub use triangle::BezierTriangle;
pub use volume::{BezierVolume, Deformed};
pub use wrapped::Wrapped;

use crate::space::Vec3;

/// A control point times its weight, with the weight last.
pub type Homogeneous = nalgebra::Vector4<f64>;

pub fn weighted(point: &Vec3, weight: f64) -> Homogeneous {
    (point * weight).push(weight)
}

pub fn projected(point: &Homogeneous) -> Vec3 {
    point.xyz() / point.w
}

/// Why a construction is impossible, in words for the user.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Impossible(pub String);

impl From<knots::KnotError> for Impossible {
    fn from(error: knots::KnotError) -> Self {
        Impossible(error.to_string())
    }
}

fn blend(points: &[Homogeneous], basis: &[f64]) -> Homogeneous {
    points.iter().zip(basis).map(|(point, weight)| point * *weight).sum()
}

/// Where a rising function is zero between `low` and `high`, or the nearer end. The function gives
/// its value and slope; Newton's steps are taken while they stay inside the bracket.
pub fn solve_rising([from, to]: [f64; 2], start: f64, mut function: impl FnMut(f64) -> (f64, f64)) -> f64 {
    let (mut low, mut high, mut t) = (from, to, start);
    for step in 0..100 {
        let (value, slope) = function(t);
        if value == 0.0 {
            break;
        }
        *(if value < 0.0 { &mut low } else { &mut high }) = t;
        let newton = (t - value / slope).clamp(from, to);
        let next = if (low..=high).contains(&newton) && slope > 0.0 && (step < 8 || step % 2 == 0) {
            newton
        } else {
            (low + high) / 2.0
        };
        if (next - std::mem::replace(&mut t, next)).abs() <= 1e-14 * (to - from) {
            break;
        }
    }
    t
}

#[cfg(test)]
mod tests;
