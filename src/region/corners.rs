//! Fillets and chamfers at the corners of a region.
//!
//! A fillet's centre is where the offsets of the corner's two sides meet. A side runs on through smooth joints as far
//! as the next corner, and may be used up. The result is checked for outlines that cross.

use super::arrangement::Arrangement;
use super::offset::sideways;
use super::tangents::{balls, limit};
use super::{Outline, Region, headings};
use crate::diagnostic::{place, rounded, rounded_down};
use crate::space::{Affine, Angle, Vec3, angle_between, epsilon};
use crate::spline::{Impossible, Limit, NurbsCurve, Pieces, arcs, construct, intersections};

/// A blend of fewer gaps than this is rounding, and its corner stays sharp.
const LEAST_GAPS: f64 = 100.0;
/// The largest blend that fits is looked for up to this many times the region's size.
const MAX_SIZES: f64 = 100.0;
/// The share of a curve at which it is seen which way a cusp turns.
const PAST_CUSP: f64 = 0.01;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Blend {
    /// An arc of the given radius.
    Fillet,
    /// A line whose ends are at the given distance from the corner.
    Chamfer,
}

/// A closed outline. A position on it is the index of a curve plus a share of that curve's domain, and goes on
/// round it in both directions.
struct Ring<'a> {
    curves: &'a [NurbsCurve],
    /// The positions of its corners, in order.
    corners: Vec<isize>,
    gap: f64,
}

/// What takes the place of a corner, between two positions.
struct Bridge {
    ends: [f64; 2],
    curve: NurbsCurve,
}

fn corner_positions(outline: &[NurbsCurve]) -> Vec<isize> {
    let before = outline.iter().cycle().skip(outline.len() - 1);
    let turns =
        before.zip(outline).map(|(before, after)| angle_between(&headings(before)[1], &headings(after)[0]));
    turns.zip(0..).filter(|(turn, _)| *turn > epsilon::KINK).map(|(_, position)| position).collect()
}

impl Region {
    /// Where its outlines change direction.
    pub fn corners(&self) -> Vec<Vec3> {
        let of_outline = |outline: &Outline| -> Vec<Vec3> {
            corner_positions(outline).into_iter().map(|at| outline[at as usize].ends()[0]).collect()
        };
        self.outlines.iter().flat_map(of_outline).collect()
    }

    /// How far the sharpest convex corner moves when the sides move outward by 1, at most.
    pub fn longest_mitre(&self) -> f64 {
        /// Curved sides may meet further out than their tangents do.
        const CURVED: f64 = 2.0;
        let mut longest: f64 = 1.0;
        for outline in &self.outlines {
            for (before, after) in outline.iter().zip(outline.iter().cycle().skip(1)) {
                let (arriving, leaving) = (headings(before)[1], headings(after)[0]);
                let factor = if before.degree().max(after.degree()) > 1 { CURVED } else { 1.0 };
                if arriving.cross(&leaving).z > epsilon::KINK {
                    longest = longest.max(factor * 2.0 / (arriving + leaving).norm());
                }
            }
        }
        longest
    }

    /// `sizes` has one for each of [`Region::corners`], and 0 leaves a corner sharp.
    pub fn with_blends(&self, blend: Blend, sizes: &[f64]) -> Result<Region, Impossible> {
        let capped =
            |cap: f64| self.try_blends(blend, &sizes.iter().map(|size| size.min(cap)).collect::<Vec<_>>());
        capped(f64::INFINITY).map_err(|_| {
            let greatest = sizes.iter().copied().fold(0.0, f64::max);
            let beyond = greatest.min(MAX_SIZES * self.hull_bounds().size().norm());
            let largest = limit([0.0, beyond], |cap| capped(cap).is_ok());
            let fault = capped(largest + (beyond - largest) * epsilon::KINK).err().unwrap_or_default();
            let corners = self.corners();
            let too_large = corners.iter().zip(sizes).filter(|(_, size)| **size > largest);
            let distance = |corner: &Vec3| (corner - fault).norm();
            let (at, size) = too_large
                .min_by(|a, b| distance(a.0).total_cmp(&distance(b.0)))
                .unwrap_or((&fault, &greatest));
            let what = if blend == Blend::Fillet { "radius" } else { "chamfer" };
            Impossible(format!(
                "a {what} of {} does not fit the corner at {}; the largest that fits is {}",
                rounded(*size),
                place(*at),
                rounded_down(largest)
            ))
        })
    }

    /// The same, but the error is only a place where there is no room.
    pub fn try_blends(&self, blend: Blend, mut sizes: &[f64]) -> Result<Region, Vec3> {
        let gap = super::gap(&self.hull_bounds());
        let mut outlines = Vec::new();
        for outline in &self.outlines {
            // The two sides of a lone corner must be different curves.
            let halves = |curve: &NurbsCurve| {
                let [from, to] = curve.domain();
                vec![curve.part([from, (from + to) / 2.0]), curve.part([(from + to) / 2.0, to])]
            };
            let curves = if let [only] = &outline[..] { &halves(only) } else { outline };
            let ring = Ring { curves, corners: corner_positions(curves), gap };
            let blended = ring.blended(blend, sizes.split_off(..ring.corners.len()).unwrap_or_default())?;
            outlines.push(blended.unwrap_or_else(|| outline.clone()));
        }
        let region = Region { outlines };
        let arrangement = Arrangement::new(region.curves().cloned().collect());
        match arrangement.edges.iter().zip(arrangement.windings()).find(|(_, sides)| *sides != [1, 0]) {
            Some((edge, _)) => Err(arrangement.along(edge, 0.5)),
            None => Ok(region),
        }
    }
}

impl Ring<'_> {
    fn curve(&self, index: isize) -> &NurbsCurve {
        &self.curves[index.rem_euclid(self.curves.len() as isize) as usize]
    }

    fn position(&self, index: isize, t: f64) -> f64 {
        let [from, to] = self.curve(index).domain();
        index as f64 + (t - from) / (to - from)
    }

    fn parameter(&self, index: isize, position: f64) -> f64 {
        let [from, to] = self.curve(index).domain();
        self.curve(index)
            .snapped((from + (to - from) * (position - index as f64)).clamp(from, to), epsilon::COINCIDENT)
    }

    fn point(&self, position: f64) -> Vec3 {
        let index = position.floor() as isize;
        self.curve(index).point(self.parameter(index, position))
    }

    /// Nothing if no corner has a size.
    fn blended(&self, blend: Blend, sizes: &[f64]) -> Result<Option<Outline>, Vec3> {
        let chosen = sizes.iter().enumerate().filter(|(_, size)| **size > LEAST_GAPS * self.gap);
        let bridge = |(corner, size): (usize, &f64)| {
            self.bridge(corner, blend, *size).ok_or_else(|| self.point(self.corners[corner] as f64))
        };
        let bridges: Vec<Bridge> = chosen.map(bridge).collect::<Result<_, _>>()?;
        let mut outline = Outline::new();
        for (index, bridge) in bridges.iter().enumerate() {
            let next = &bridges[(index + 1) % bridges.len()];
            let turn = if index + 1 == bridges.len() { self.curves.len() as f64 } else { 0.0 };
            let (from, to) = (bridge.ends[1], next.ends[0] + turn);
            if from > to && (self.point(from) - self.point(to)).norm() > self.gap {
                return Err(self.point(from));
            }
            outline.push(bridge.curve.clone());
            for index in from.floor() as isize..to.ceil() as isize {
                let range = [from, to].map(|position| self.parameter(index, position));
                outline.extend(Some(range).filter(|[a, b]| a < b).map(|range| self.curve(index).part(range)));
            }
        }
        outline.retain(|curve| curve.hull_bounds().size().max() > self.gap);
        let starts: Vec<Vec3> = outline.iter().map(|curve| curve.ends()[0]).collect();
        let joined = |(index, curve): (usize, &NurbsCurve)| {
            curve.with_ends([starts[index], starts[(index + 1) % starts.len()]])
        };
        Ok(if bridges.is_empty() { None } else { Some(outline.iter().enumerate().map(joined).collect()) })
    }

    fn bridge(&self, corner: usize, blend: Blend, size: f64) -> Option<Bridge> {
        let (at, count) = (self.corners[corner], self.curves.len() as isize);
        let (first, last) = match self.corners.len() {
            1 => (at - count / 2, at - count / 2 + count),
            corners => (
                at - (at - self.corners[(corner + corners - 1) % corners]).rem_euclid(count),
                at + (self.corners[(corner + 1) % corners] - at).rem_euclid(count),
            ),
        };
        let ends = self.on_lines(at, blend, size).or_else(|| match blend {
            Blend::Fillet => self.rolled([first, at, last], size),
            Blend::Chamfer => {
                let behind =
                    (first..at).rev().find_map(|index| self.at_distance(index, at, size).reduce(f64::max));
                Some([
                    behind?,
                    (at..last).find_map(|index| self.at_distance(index, at, size).reduce(f64::min))?,
                ])
            }
        })?;
        let [start, end] = ends.map(|position| self.point(position));
        let index = (ends[0].floor() as isize).clamp(first, at - 1);
        let curve = match blend {
            Blend::Fillet if start != end => arcs::tangent(
                start,
                self.curve(index).tangent(self.parameter(index, ends[0]), Limit::Right)?,
                end,
            )
            .ok()?,
            _ => construct::line(start, end),
        };
        Some(Bridge { ends, curve })
    }

    /// By formula, if both sides are lines that are long enough.
    fn on_lines(&self, at: isize, blend: Blend, size: f64) -> Option<[f64; 2]> {
        let side = |index: isize| {
            Some(self.curve(index))
                .filter(|curve| curve.degree() == 1)
                .map(|line| line.ends()[1] - line.ends()[0])
        };
        let (arriving, leaving) = (side(at - 1)?, side(at)?);
        let (a, b) = (arriving.normalize(), leaving.normalize());
        let reach = if blend == Blend::Fillet { size * (b - a).norm() / (b + a).norm() } else { size };
        let [behind, ahead] = [arriving, leaving].map(|side| (reach / side.norm()).min(1.0));
        Some([at as f64 - behind, at as f64 + ahead])
            .filter(|_| reach <= arriving.norm().min(leaving.norm()) + self.gap / 2.0)
    }

    /// Where a ball that rolls into the corner touches its sides, which run from `first` to `at` and on to `last`.
    fn rolled(&self, [first, at, last]: [isize; 3], radius: f64) -> Option<[f64; 2]> {
        let corner = self.point(at as f64);
        let sine = headings(self.curve(at - 1))[1].cross(&headings(self.curve(at))[0]).z;
        // At a cusp only the curves themselves tell which way it turns.
        let probe = self.point(at as f64 + PAST_CUSP);
        let (foot, heading) = Pieces::of([self.curve(at - 1)]).foot(&probe);
        let turn = if sine.abs() > epsilon::KINK { sine } else { heading.cross(&(probe - foot)).z };
        let distance = -radius.copysign(turn);
        let offsets = |indices: std::ops::Range<isize>| -> Vec<(isize, NurbsCurve)> {
            let has_room = |index: &isize| {
                self.curve(*index)
                    .circular()
                    .is_none_or(|arc| arc.radius + distance * arc.sweep.signum() > self.gap)
            };
            indices
                .filter(has_room)
                .filter_map(|index| Some((index, sideways(self.curve(index), distance).ok()?)))
                .collect()
        };
        let (behind, ahead) = (offsets(first..at), offsets(at..last));
        let pairs = behind.iter().flat_map(|a| ahead.iter().map(move |b| (a, b)));
        let all = pairs.flat_map(|((i, a), (j, b))| {
            balls([a, b], &corner)
                .into_iter()
                .map(|ball| [self.position(*i, ball.touches[0]), self.position(*j, ball.touches[1])])
        });
        all.min_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])))
    }

    /// The positions on one curve that are at a distance from a corner.
    fn at_distance(&self, index: isize, corner: isize, distance: f64) -> impl Iterator<Item = f64> {
        let circle = construct::arc(distance, Angle::degrees(0.0), Angle::degrees(360.0));
        let circle = circle.transformed(&Affine::translation(self.point(corner as f64)));
        let pieces = Pieces::of([self.curve(index)]);
        let points = intersections(self.curve(index), &circle).unwrap_or_default();
        points.into_iter().map(move |point| self.position(index, pieces.closest(&point).0))
    }
}
