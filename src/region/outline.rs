//! Boundary extraction from a planar arrangement, under a fill rule such as even-odd or non-zero.
//!
//! The edges between inside and outside are chained into outlines, and given back their curves.
//! A degenerate outline, with no area beyond rounding, is dropped.

use super::arrangement::{Arrangement, Edge};
use super::{Fill, Outline, Region};
use crate::diagnostic::place;
use crate::space::Vec3;
use crate::spline::{Impossible, construct};

/// The multiples of the gap that are tried in turn where curves graze each other.
const OTHER_GAPS: [f64; 4] = [1.0 / 16.0, 8.0, 1.0 / 256.0, 64.0];

/// A stretch of one curve, backward if its parameters fall.
struct Run {
    curve: usize,
    range: [f64; 2],
    ends: [Vec3; 2],
}

impl Arrangement {
    /// Curves that run about one gap apart are the same at one place and distinct at the next, and then their edges
    /// make no closed outline. They are clearly the same with a wider gap, or clearly distinct with a narrower one.
    pub fn region(&self, fill: Fill) -> Result<Region, Impossible> {
        self.extract(fill).or_else(|why| {
            let again = |factor: &f64| {
                Arrangement::with_gap(self.curves.clone(), self.gap * factor).extract(fill).ok()
            };
            OTHER_GAPS.iter().find_map(again).ok_or(why)
        })
    }

    pub(super) fn extract(&self, fill: Fill) -> Result<Region, Impossible> {
        let is_inside = |winding: i32| match fill {
            Fill::EvenOdd => winding % 2 != 0,
            Fill::NonZero => winding != 0,
            Fill::AtLeast(least) => winding >= least,
        };
        let border =
            self.edges.iter().zip(self.windings()).filter_map(|(edge, sides)| match sides.map(is_inside) {
                [true, false] => Some(*edge),
                [false, true] => Some(Edge {
                    range: [edge.range[1], edge.range[0]],
                    ends: [edge.ends[1], edge.ends[0]],
                    ..*edge
                }),
                _ => None,
            });
        let border: Vec<Edge> = border.collect();
        let mut leaving = vec![Vec::new(); self.vertices.len()];
        border.iter().enumerate().for_each(|(index, edge)| leaving[edge.ends[0] as usize].push(index));
        let (mut used, mut region) = (vec![false; border.len()], Region::default());
        for start in 0..border.len() {
            let (mut chain, mut at) = (Vec::new(), start);
            while !std::mem::replace(&mut used[at], true) {
                chain.push(border[at]);
                let onward = leaving[border[at].ends[1] as usize]
                    .iter()
                    .copied()
                    .filter(|next| !used[*next] || *next == start);
                at = onward
                    .max_by(|a, b| {
                        self.turn(&border[at], &border[*a]).total_cmp(&self.turn(&border[at], &border[*b]))
                    })
                    .unwrap_or(start);
            }
            let Some(last) = chain.last() else { continue };
            let [first, reached] =
                [chain[0].ends[0], last.ends[1]].map(|vertex| self.vertices[vertex as usize]);
            // Where curves graze, a crumb of edge may be judged wrongly. Anything larger is a real fault.
            if (first - reached).norm() > 1e4 * self.gap {
                return Err(Impossible(format!(
                    "these outlines graze each other too closely to be told apart at {}",
                    place(reached)
                )));
            }
            region.outlines.extend(self.outline(&chain));
        }
        Ok(region)
    }

    /// How far to the left one edge turns from another. Taking the leftmost keeps areas that touch apart.
    fn turn(&self, before: &Edge, after: &Edge) -> f64 {
        let lengths = [before, after]
            .map(|edge| (self.vertices[edge.ends[0] as usize] - self.vertices[edge.ends[1] as usize]).norm());
        let (near, corner) = (lengths[0].min(lengths[1]) / 4.0, self.vertices[after.ends[0] as usize]);
        let (arriving, leaving) = (
            corner - self.along(before, 1.0 - near / lengths[0]),
            self.along(after, near / lengths[1]) - corner,
        );
        libm::atan2(arriving.cross(&leaving).z, arriving.dot(&leaving))
    }

    /// Nothing if it is too thin to be anything but rounding.
    fn outline(&self, chain: &[Edge]) -> Option<Outline> {
        let is_line = |run: &Run| self.curves[run.curve].degree() == 1;
        let continues = |before: &Run, after: &Run| {
            let (chord, offset) = (after.ends[1] - before.ends[0], after.ends[0] - before.ends[0]);
            let is_straight = chord.cross(&offset).norm() <= self.gap / 100.0 * chord.norm()
                && offset.dot(&(chord - offset)) > 0.0;
            let [from, to] = before.range;
            let slip = (after.range[0] - to) / (to - from);
            let is_same = before.curve == after.curve
                && slip.abs() < 1e-6
                && (to - from) * (after.range[1] - after.range[0]) > 0.0;
            is_same || is_line(before) && is_line(after) && is_straight
        };
        let mut runs: Vec<Run> = Vec::new();
        for edge in chain {
            let (curve, piece) = &self.pieces[edge.piece];
            let run = Run {
                curve: *curve,
                range: edge.range.map(|s| piece.parameter(s)),
                ends: edge.ends.map(|vertex| self.vertices[vertex as usize]),
            };
            match runs.last_mut() {
                Some(last) if continues(last, &run) => {
                    (last.range[1], last.ends[1]) = (run.range[1], run.ends[1])
                }
                _ => runs.push(run),
            }
        }
        let start = runs[0].ends[0];
        runs.last_mut()?.ends[1] = start;
        if let [first, .., last] = &runs[..]
            && continues(last, first)
        {
            let last = runs.pop()?;
            (runs[0].range[0], runs[0].ends[0]) = (last.range[0], last.ends[0]);
        }
        let curve = |run: &Run| match (&self.curves[run.curve], run.range) {
            (_, [from, to]) if is_line(run) || from == to => construct::line(run.ends[0], run.ends[1]),
            (whole, [from, to]) if from < to => whole.part([from, to]).with_ends(run.ends),
            (whole, [from, to]) => whole.part([to, from]).reversed().with_ends(run.ends),
        };
        let outline: Outline = runs.iter().map(curve).collect();
        (super::moments(&outline).0.abs() > 4.0 * self.gap * super::hull_bounds(&outline).size().max())
            .then_some(outline)
    }
}
