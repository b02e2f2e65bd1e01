//! Circular arcs between two points: with a starting direction, through a third point, or with a radius.

use super::{Impossible, NurbsCurve, construct};
use crate::diagnostic::{place, rounded, rounded_up};
use crate::space::{Affine, Angle, Mat3, Vec3, circumcenter, epsilon};

/// The arc that leaves `start` along the unit vector `heading`. It is a line if `end` is straight ahead.
pub fn tangent(start: Vec3, heading: Vec3, end: Vec3) -> Result<NurbsCurve, Impossible> {
    let chord = end - start;
    let ahead = chord.dot(&heading);
    let aside = chord - heading * ahead;
    if aside.norm() <= epsilon::PARALLEL * chord.norm() {
        return match ahead > 0.0 {
            true => Ok(construct::line(start, end)),
            false => Err(Impossible(format!(
                "{} is straight behind the end at {}, so no tangent arc leads there",
                place(end),
                place(start)
            ))),
        };
    }
    let radius = chord.norm_squared() / (2.0 * aside.norm());
    let inward = aside.normalize();
    let sweep = Angle::radians(2.0 * libm::atan2(aside.norm(), ahead));
    let placement = Affine {
        linear: Mat3::from_columns(&[-inward, heading, Vec3::zeros()]),
        shift: start + inward * radius,
    };
    Ok(construct::arc(radius, Angle::degrees(0.0), sweep).transformed(&placement).with_ends([start, end]))
}

pub fn through([start, via, end]: [Vec3; 3]) -> Result<NurbsCurve, Impossible> {
    let normal = (via - start).cross(&(end - via));
    if normal.norm() <= epsilon::PARALLEL * (via - start).norm() * (end - via).norm() {
        return Err(Impossible(format!(
            "{}, {} and {} lie on one line, so no arc goes through them",
            place(start),
            place(via),
            place(end)
        )));
    }
    tangent(start, normal.cross(&(start - circumcenter([start, via, end]))).normalize(), end)
}

/// The shorter arc in the plane z = 0. It turns left if `radius` is positive.
pub fn with_radius(start: Vec3, end: Vec3, radius: f64) -> Result<NurbsCurve, Impossible> {
    let chord = end - start;
    let sine = chord.norm() / (2.0 * radius);
    if sine.abs() > 1.0 + epsilon::JOINED {
        return Err(Impossible(format!(
            "an arc of radius {} cannot span the {} mm from {} to {}; the smallest radius that fits is {}",
            rounded(radius.abs()),
            rounded(chord.norm()),
            place(start),
            place(end),
            rounded_up(chord.norm() / 2.0)
        )));
    }
    // The square root would turn the rounding of a half circle's sine into a kink.
    let cosine = if 1.0 - sine.abs() <= epsilon::ROUNDING { 0.0 } else { (1.0 - sine * sine).sqrt() };
    tangent(start, (chord * cosine + chord.cross(&Vec3::z()) * sine).normalize(), end)
}
