//! Offsetting by winding numbers: grows or shrinks a region.
//!
//! Every curve is moved sideways, gaps at corners are joined, and what the result winds round is
//! kept (Chen and McMains). Lines and circles stay exact; other curves are fitted. That rule is wrong
//! only where a whole outline is within reach, and such ghosts are found by their distance and side.

use super::arrangement::Arrangement;
use super::{Fill, Region, headings};
use crate::space::{Affine, Angle, Vec3};
use crate::spline::{Impossible, Limit, NurbsCurve, Pieces, construct, fit};

/// A mitre longer than this many distances is cut off, as in SVG's default.
const MITRE_LIMIT: f64 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Join {
    Round,
    Mitre,
    Bevel,
}

pub fn right_of(heading: Vec3) -> Vec3 {
    Vec3::new(heading.y, -heading.x, 0.0)
}

impl Region {
    /// Outward if `distance` is positive.
    pub fn offset(&self, distance: f64, join: Join) -> Result<Region, Impossible> {
        let gap = super::gap(&self.hull_bounds().grown(distance.abs()));
        if distance.abs() <= 100.0 * gap {
            return Ok(self.clone());
        }
        let mut raw = Vec::new();
        for outline in &self.outlines {
            let mut moved =
                outline.iter().map(|curve| sideways(curve, distance)).collect::<Result<Vec<_>, _>>()?;
            for (before, after) in (0..outline.len()).map(|index| (index, (index + 1) % outline.len())) {
                let (from, to) = (moved[before].ends()[1], moved[after].ends()[0]);
                if (to - from).norm() <= 100.0 * gap {
                    moved[before] = moved[before].with_ends([moved[before].ends()[0], to]);
                } else {
                    let turn = [headings(&outline[before])[1], headings(&outline[after])[0]];
                    raw.extend(corner(outline[after].ends()[0], turn, [from, to], distance, join));
                }
            }
            raw.extend(moved);
        }
        let mut region = Arrangement::new(raw).region(Fill::AtLeast(1))?;
        let (original, inside) =
            (Pieces::of(self.curves()), Arrangement::new(self.curves().cloned().collect()));
        let is_clear = |curve: &NurbsCurve| {
            let middle = curve.point((curve.domain()[0] + curve.domain()[1]) / 2.0);
            original.closest(&middle).1 >= distance.abs() * (1.0 - 1e-3) - 100.0 * gap
                && (inside.winding(&middle, None) > 0) == (distance < 0.0)
        };
        region.outlines.retain(|outline| outline.iter().any(is_clear));
        Ok(region)
    }
}

/// A smooth curve, moved to its right. It keeps its parameters.
pub(super) fn sideways(curve: &NurbsCurve, distance: f64) -> Result<NurbsCurve, Impossible> {
    if curve.degree() == 1 {
        return Ok(curve.transformed(&Affine::translation(right_of(headings(curve)[0]) * distance)));
    }
    if let Some(arc) = curve.circular() {
        let factor = 1.0 + distance * arc.sweep.signum() / arc.radius;
        let scaling = Affine::scaling(Vec3::new(factor, factor, 1.0));
        return Ok(curve.transformed(&Affine { shift: arc.center - scaling.point(&arc.center), ..scaling }));
    }
    let breaks: Vec<f64> = curve.knots().breaks().map(|(knot, _)| knot).collect();
    let point = |t: f64| {
        // Both sides of a joint get one direction, so that a kink too slight for a corner leaves no jump.
        let at = breaks.partition_point(|knot| *knot <= t).clamp(1, breaks.len() - 1);
        let heading = |t: f64, limit| curve.tangent(t, limit).unwrap_or_default();
        let kink = heading(breaks[at], Limit::Right) - heading(breaks[at], Limit::Left);
        let along = heading(t, Limit::Right) + kink * ((t - breaks[at - 1]) / (breaks[at] - breaks[at - 1]));
        Ok(curve.point(t) + right_of(along) * distance)
    };
    fit::curve(&breaks, point).map_err(|_: fit::Unfit| {
        Impossible(format!(
            "the curve from {} has a cusp, so it has no offset; split it there",
            crate::diagnostic::place(curve.ends()[0])
        ))
    })
}

/// What joins the moved ends of two curves that meet at `vertex` with these headings.
pub(super) fn corner(
    vertex: Vec3,
    [arriving, leaving]: [Vec3; 2],
    [from, to]: [Vec3; 2],
    distance: f64,
    join: Join,
) -> Vec<NurbsCurve> {
    let (sine, cosine) = (arriving.cross(&leaving).z, arriving.dot(&leaving));
    let through = |middle: Vec3| vec![construct::line(from, middle), construct::line(middle, to)];
    // At a cusp either answer winds correctly, as long as the far side is covered.
    let opens = sine * distance > 0.0 || cosine < 0.0 && sine.abs() < crate::space::epsilon::KINK;
    match join {
        _ if !opens => through(vertex),
        Join::Round => {
            let start = Angle::radians(libm::atan2((from - vertex).y, (from - vertex).x));
            let sweep = Angle::radians(libm::atan2(sine.abs(), cosine).copysign(distance));
            let arc = construct::arc(distance.abs(), start, Angle::degrees(start.degrees + sweep.degrees));
            vec![arc.transformed(&Affine::translation(vertex)).with_ends([from, to])]
        }
        Join::Mitre if MITRE_LIMIT * MITRE_LIMIT * (1.0 + cosine) >= 2.0 => {
            through(vertex + right_of(arriving + leaving) * distance / (1.0 + cosine))
        }
        _ => vec![construct::line(from, to)],
    }
}
