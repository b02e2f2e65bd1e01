//! The Minkowski sum of a region and a convex one, by convolution (Guibas, Ramshaw and Stolfi, 1983).
//!
//! Each point of an outline moves by the point of the convex region that has the same heading, and the sum is what the
//! result winds round. Lines and arcs stay exact. Where the convex region covers a whole hole the count is one too
//! few, so a copy of it at a point of each hole makes that good.

use std::f64::consts::TAU;

use super::offset::sideways;
use super::{Fill, Region, headings, moments};
use crate::space::{Affine, Vec3, epsilon};
use crate::spline::{Impossible, Limit, NurbsCurve, fit, solve_rising};

/// The steps in which each gentle piece is searched for a heading.
const STEPS: usize = 4;

/// The outline of the convex region. A position on it is the index of a curve plus a share of that curve's domain. An
/// angle is that of a heading, in radians. Both go on round it.
struct Convex<'a> {
    curves: &'a [NurbsCurve],
    /// The angles at which each curve starts and ends, ascending.
    angles: Vec<[f64; 2]>,
}

/// From one heading to another, between minus and plus a half turn.
fn turn(from: &Vec3, to: &Vec3) -> f64 {
    libm::atan2(from.cross(to).z, from.dot(to))
}

fn heading(curve: &NurbsCurve, t: f64) -> Vec3 {
    curve.tangent(t, Limit::Right).unwrap_or(Vec3::x())
}

/// Parameters along a curve, so close that its heading changes little between two, each with its angle.
fn angles_along(curve: &NurbsCurve, mut angle: f64) -> Vec<(f64, f64)> {
    let mut found = vec![(curve.domain()[0], angle)];
    for piece in curve.gentle_pieces().iter().filter(|piece| !piece.is_line()) {
        for t in (1..=STEPS).map(|step| piece.parameter(step as f64 / STEPS as f64)) {
            angle += turn(&heading(curve, found[found.len() - 1].0), &heading(curve, t));
            found.push((t, angle));
        }
    }
    found.push((curve.domain()[1], angle));
    found
}

/// The parameter between two of [`angles_along`] at which a curve has an angle that lies between theirs.
fn parameter_at(curve: &NurbsCurve, [(from, first), (to, last)]: [(f64, f64); 2], angle: f64) -> f64 {
    let start = heading(curve, from);
    let miss = |t: f64| (first + turn(&start, &heading(curve, t)) - angle) * (last - first).signum();
    solve_rising([from, to], (from + to) / 2.0, |t| (miss(t), (last - first).abs() / (to - from)))
}

/// The angle by which an outline turns where a curve starts. A cusp is taken to point outward.
fn turn_before(outline: &[NurbsCurve], index: usize) -> f64 {
    let angle = turn(
        &headings(&outline[(index + outline.len() - 1) % outline.len()])[1],
        &headings(&outline[index])[0],
    );
    if angle < epsilon::KINK - TAU / 2.0 { angle + TAU } else { angle }
}

impl Convex<'_> {
    fn new(curves: &[NurbsCurve]) -> Convex<'_> {
        let mut angle = turn(&Vec3::x(), &headings(&curves[0])[0]);
        let range = |index: usize| {
            let start = angle;
            let end = angles_along(&curves[index], start).last().map_or(start, |last| last.1.max(start));
            angle = end + turn_before(curves, (index + 1) % curves.len()).max(0.0);
            [start, end]
        };
        Convex { curves, angles: (0..curves.len()).map(range).collect() }
    }

    /// The curve at a position, with the parameter there.
    fn locate(&self, position: f64) -> (&NurbsCurve, f64) {
        let curve = &self.curves[position.floor().rem_euclid(self.curves.len() as f64) as usize];
        let [from, to] = curve.domain();
        (curve, from + (to - from) * (position - position.floor()))
    }

    fn point(&self, position: f64) -> Vec3 {
        let (curve, t) = self.locate(position);
        curve.point(t)
    }

    /// The position of a point that has this angle.
    fn support(&self, angle: f64) -> f64 {
        let turns = ((angle - self.angles[0][0]) / TAU).floor();
        let angle = angle - turns * TAU;
        let index = self.angles.partition_point(|[start, _]| *start <= angle).max(1) - 1;
        let curve = &self.curves[index];
        let marks = if angle < self.angles[index][1] {
            angles_along(curve, self.angles[index][0])
        } else {
            Vec::new()
        };
        let share = marks.windows(2).find(|pair| angle < pair[1].1).map_or(1.0, |pair| {
            let [from, to] = curve.domain();
            (parameter_at(curve, [pair[0], pair[1]], angle) - from) / (to - from)
        });
        turns * self.curves.len() as f64 + index as f64 + share
    }

    /// Its outline from one position to another, which may be behind it.
    fn between(&self, from: f64, to: f64) -> Vec<NurbsCurve> {
        let (low, high) = (from.min(to), from.max(to));
        let part = |index: f64| {
            let (curve, _) = self.locate(index);
            let [start, end] = curve.domain();
            let range = [low, high].map(|position| {
                curve.snapped(
                    (start + (end - start) * (position - index)).clamp(start, end),
                    epsilon::COINCIDENT,
                )
            });
            let part = Some(range)
                .filter(|[a, b]| b - a > epsilon::ROUNDING * (end - start))
                .map(|range| curve.part(range))?;
            Some(if from < to { part } else { part.reversed() })
        };
        (low.floor() as isize..high.ceil() as isize).filter_map(|index| part(index as f64)).collect()
    }

    /// A curve in pieces whose headings stay within one of its own curves or corners, each with its angles.
    fn pieces(&self, curve: &NurbsCurve, angle: f64) -> Vec<(NurbsCurve, Vec<(f64, f64)>)> {
        let marks = angles_along(curve, angle);
        let mut cuts = curve.domain().to_vec();
        for pair in marks.windows(2).filter(|pair| pair[0].1 != pair[1].1) {
            let (low, high) = (pair[0].1.min(pair[1].1), pair[0].1.max(pair[1].1));
            let joints = self.angles.as_flattened().iter().map(|joint| low + (joint - low).rem_euclid(TAU));
            cuts.extend(
                joints
                    .filter(|joint| *joint <= high)
                    .map(|joint| parameter_at(curve, [pair[0], pair[1]], joint)),
            );
        }
        let [from, to] = curve.domain();
        cuts.iter_mut().for_each(|cut| *cut = curve.snapped(*cut, epsilon::COINCIDENT));
        cuts.sort_by(f64::total_cmp);
        cuts.retain(|cut| to - cut > epsilon::COINCIDENT * (to - from));
        cuts.dedup_by(|next, kept| *next - *kept <= epsilon::COINCIDENT * (to - from));
        cuts.push(to);
        let piece = |range: &[f64]| {
            let part = curve.part([range[0], range[1]]);
            let marks = angles_along(&part, angle_at(curve, &marks, range[0]));
            (part, marks)
        };
        cuts.windows(2).map(piece).collect()
    }

    /// One of [`Convex::pieces`] as it is moved, with the positions that move its ends.
    fn moved(&self, piece: &NurbsCurve, marks: &[(f64, f64)]) -> Result<(NurbsCurve, [f64; 2]), Impossible> {
        let [from, to] = piece.domain();
        let middle = self.support(angle_at(piece, marks, (from + to) / 2.0));
        if middle.fract() == 0.0 || piece.degree() == 1 {
            return Ok((piece.transformed(&Affine::translation(self.point(middle))), [middle; 2]));
        }
        let position = |t: f64| self.support(angle_at(piece, marks, t)).clamp(middle.floor(), middle.ceil());
        let curve = match self.locate(middle).0.circular() {
            Some(arc) => sideways(piece, arc.radius)?.transformed(&Affine::translation(arc.center)),
            None => {
                fit::curve(&marks[..marks.len() - 1].iter().map(|mark| mark.0).collect::<Vec<_>>(), |t| {
                    Ok(piece.point(t) + self.point(position(t)))
                })
                .map_err(|_: fit::Unfit| Impossible("these outlines are too intricate to be summed".into()))?
            }
        };
        let ends = [from, to].map(|t| piece.point(t) + self.point(position(t)));
        Ok((curve.with_ends(ends), [from, to].map(position)))
    }

    fn convolution(&self, outline: &[NurbsCurve]) -> Result<Vec<NurbsCurve>, Impossible> {
        let first_angle = turn(&Vec3::x(), &headings(&outline[0])[0]);
        let mut angle = first_angle;
        // Each moved piece, with where it started and its positions.
        let mut pieces = Vec::new();
        for (index, curve) in outline.iter().enumerate() {
            for (piece, marks) in self.pieces(curve, angle) {
                pieces.push((piece.ends()[0], self.moved(&piece, &marks)?));
                angle = marks[marks.len() - 1].1;
            }
            angle += turn_before(outline, (index + 1) % outline.len());
        }
        let round_trip = ((angle - first_angle) / TAU).round() * self.curves.len() as f64;
        let mut reached = pieces.last().map_or(0.0, |(_, (_, [_, end]))| end - round_trip);
        let mut curves = Vec::new();
        for (start, (curve, positions)) in pieces {
            let link = self.between(std::mem::replace(&mut reached, positions[1]), positions[0]);
            curves.extend(
                link.iter().map(|curve| curve.transformed(&Affine::translation(start))).chain([curve]),
            );
        }
        Ok(curves)
    }
}

fn angle_at(curve: &NurbsCurve, marks: &[(f64, f64)], t: f64) -> f64 {
    let (before, angle) = marks[marks.partition_point(|mark| mark.0 <= t).max(1) - 1];
    angle + turn(&heading(curve, before), &heading(curve, t))
}

impl Region {
    /// Whether it is one piece that holds the line between any two of its points.
    fn is_convex(&self) -> bool {
        let [outline] = &self.outlines[..] else { return false };
        (0..outline.len()).all(|index| {
            turn_before(outline, index) >= -epsilon::KINK
                && angles_along(&outline[index], 0.0)
                    .windows(2)
                    .all(|pair| pair[1].1 - pair[0].1 >= -epsilon::JOINED)
        })
    }

    /// Nothing if neither is convex.
    pub fn minkowski_sum(&self, other: &Region) -> Option<Result<Region, Impossible>> {
        if self.is_empty() || other.is_empty() {
            return Some(Ok(Region::default()));
        }
        [(self, other), (other, self)]
            .into_iter()
            .find(|(_, convex)| convex.is_convex())
            .map(|(any, convex)| any.convolved(convex))
    }

    fn convolved(&self, other: &Region) -> Result<Region, Impossible> {
        let convex = Convex::new(&other.outlines[0]);
        let mut curves = Vec::new();
        for outline in &self.outlines {
            curves.extend(convex.convolution(outline)?);
            if moments(outline).0 < 0.0 {
                curves
                    .extend(other.transformed(&Affine::translation(outline[0].ends()[0])).curves().cloned());
            }
        }
        let gap = super::gap(&super::hull_bounds(&curves));
        curves.retain(|curve| curve.hull_bounds().size().max() > gap);
        Region::filled(&curves, Fill::AtLeast(1))
    }
}
