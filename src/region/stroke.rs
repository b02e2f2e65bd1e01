//! Stroking: the region along a curve, as the union of a band for each smooth part, a wedge for each corner, and caps.

use super::offset::{Join, corner, right_of, sideways};
use super::{Fill, Region, headings};
use crate::space::{Vec3, epsilon};
use crate::spline::{Impossible, NurbsCurve, arcs, construct};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cap {
    Flat,
    Round,
}

/// What a curve and the lines from its ends to a point enclose.
fn sector(point: Vec3, mut curves: Vec<NurbsCurve>) -> Result<Region, Impossible> {
    let (start, end) = (curves[0].ends()[0], curves[curves.len() - 1].ends()[1]);
    curves.extend([construct::line(end, point), construct::line(point, start)]);
    Region::filled(&curves, Fill::NonZero)
}

/// Between two distances to the right of a smooth curve.
fn band(curve: &NurbsCurve, sides: [f64; 2]) -> Result<Region, Impossible> {
    let [left, right] =
        sides.map(|distance| if distance == 0.0 { Ok(curve.clone()) } else { sideways(curve, distance) });
    let (left, right) = (left?, right?);
    let [start, end] = [0, 1].map(|end| construct::line(left.ends()[end], right.ends()[end]));
    Region::filled(&[start, right, end.reversed(), left.reversed()], Fill::NonZero)
}

/// What a band covers beyond the centre of an arc winds backward, and must not cancel the rest. So such an arc
/// is cut into spans.
fn parts(curve: &NurbsCurve, [left, right]: [f64; 2]) -> Vec<NurbsCurve> {
    let cut = |part: NurbsCurve| match part.circular() {
        Some(arc) if arc.radius < if arc.sweep > 0.0 { -left } else { right } => part.spans(),
        _ => vec![part],
    };
    curve.smooth_parts().into_iter().flat_map(cut).collect()
}

impl Region {
    /// `sides` has the distances of its left and right edge to the right of the curve, which lies between them.
    pub fn stroke(curve: &NurbsCurve, sides: [f64; 2], cap: Cap, join: Join) -> Result<Region, Impossible> {
        let parts = parts(curve, sides);
        let gap = super::gap(&curve.hull_bounds().grown(sides[1] - sides[0]));
        let mut regions: Vec<Region> =
            parts.iter().map(|part| band(part, sides)).collect::<Result<_, _>>()?;
        for before in 0..parts.len() - usize::from(!curve.is_closed()) {
            let after = (before + 1) % parts.len();
            let vertex = parts[after].ends()[0];
            let turn = [headings(&parts[before])[1], headings(&parts[after])[0]];
            // Where the curve turns right back, either side is the outer one.
            let turns_back = (turn[0] + turn[1]).norm() <= epsilon::PARALLEL;
            let outer = sides
                [usize::from(if turns_back { sides[0] == 0.0 } else { turn[0].cross(&turn[1]).z > 0.0 })];
            let ends = turn.map(|heading| vertex + right_of(heading) * outer);
            if (ends[1] - ends[0]).norm() > gap {
                regions.push(sector(vertex, corner(vertex, turn, ends, outer, join))?);
            } else if outer == 0.0 && turn[0].dot(&turn[1]) < 0.0 && before != after {
                // Inside an acute corner, each band would reach across the other part of the curve.
                let beyond = [-sides[1], -sides[0]];
                for (trimmed, other) in [(before, after), (after, before)] {
                    regions[trimmed] = regions[trimmed].difference(&band(&parts[other], beyond)?)?;
                }
            }
        }
        if cap == Cap::Round && !curve.is_closed() {
            for (end, part, sense) in [(0, &parts[0], -1.0), (1, &parts[parts.len() - 1], 1.0)] {
                let heading = headings(part)[end];
                let [left, right] = sides.map(|distance| part.ends()[end] + right_of(heading) * distance);
                let half_circle = arcs::tangent(left, heading * sense, right)?;
                regions.push(Region::filled(&[half_circle, construct::line(right, left)], Fill::NonZero)?);
            }
        }
        Region::union(&regions.iter().collect::<Vec<_>>())
    }
}
