//! Polygonisation: the region that a cutter would make of some closed outlines and open lines.
//!
//! What is drawn twice counts once. Lines that meet end to end become outlines (`loops.rs`), and outlines nest by the
//! even-odd rule. Other lines that land on something at two places add what they cut off from the outside, as a panel
//! does that shares a side with another (`panels.rs`).

mod loops;
mod panels;

use rayon::prelude::*;

use super::{Fill, Region, RegionDistance, hull_bounds};
use crate::space::{Bounds, Bvh, Vec3, epsilon};
use crate::spline::{Impossible, NurbsCurve, Pieces};

/// Ends meet across a gap of this share of the drawing's size, and of no more than so many millimetres. That allows
/// for files with two decimals.
const GAP_SHARE: f64 = 1e-3;
const WIDEST_GAP: f64 = 0.05;
/// Two curves are one if they are nowhere further apart than this share of their size, and so many millimetres.
const REPEAT_SHARE: f64 = 1e-4;
const WIDEST_REPEAT: f64 = 0.002;

/// Curves that follow each other.
#[derive(Clone)]
pub struct Line {
    pub curves: Vec<NurbsCurve>,
    /// Lines of one colour or layer are joined to each other first.
    pub pen: u32,
}

#[derive(Default)]
pub struct Linework {
    pub outlines: Vec<Region>,
    pub lines: Vec<Line>,
}

pub struct Enclosed {
    pub region: Region,
    /// An end of each line that bounds nothing, since it is open there.
    pub loose: Vec<Vec3>,
    /// A point of each line that has the same on both sides.
    pub dividing: Vec<Vec3>,
}

impl Line {
    fn ends(&self) -> [Vec3; 2] {
        [self.curves[0].ends()[0], self.curves[self.curves.len() - 1].ends()[1]]
    }

    /// `end` is 0 or 1.
    fn move_end(&mut self, end: usize, to: Vec3) {
        let index = end * (self.curves.len() - 1);
        let mut ends = self.curves[index].ends();
        if ends[end] != to {
            ends[end] = to;
            self.curves[index] = self.curves[index].with_ends(ends);
        }
    }
}

impl Linework {
    pub fn is_empty(&self) -> bool {
        self.outlines.is_empty() && self.lines.is_empty()
    }

    pub fn enclosed(self) -> Result<Enclosed, Impossible> {
        let Linework { mut outlines, mut lines } = self;
        let all = outlines.iter().flat_map(Region::curves).chain(lines.iter().flat_map(|line| &line.curves));
        let gap = (GAP_SHARE * hull_bounds(all).size().max()).min(WIDEST_GAP);
        drop_repeats(&mut lines, |line| line.curves.iter().collect());
        let (rings, mut lines) = loops::join(lines, gap);
        let filled: Vec<_> = rings.par_iter().map(|ring| Region::filled(ring, Fill::EvenOdd)).collect();
        outlines.extend(filled.into_iter().collect::<Result<Vec<_>, _>>()?);
        outlines.retain(|outline| !outline.is_empty());
        drop_repeats(&mut outlines, |outline| outline.curves().collect());
        let (panels, loose_ends) = panels::cut_off(&mut lines, &outlines, gap)?;
        let region = Region::exclusion(&outlines.iter().chain(&panels).collect::<Vec<_>>())?;
        let mut enclosed = Enclosed { region, loose: Vec::new(), dividing: Vec::new() };
        let border =
            (!lines.is_empty() && !enclosed.region.is_empty()).then(|| RegionDistance::new(&enclosed.region));
        let is_off = |point: &Vec3| border.as_ref().is_none_or(|border| border.measure(point).0.abs() > gap);
        for (line, loose_end) in lines.iter().zip(loose_ends) {
            match (samples(&line.curves).find(is_off), loose_end) {
                (None, _) => {}
                (Some(_), Some(end)) => enclosed.loose.push(end),
                (Some(point), None) => enclosed.dividing.push(point),
            }
        }
        Ok(enclosed)
    }
}

/// Points along some curves, each from its middle outward.
pub fn samples<'a>(curves: impl IntoIterator<Item = &'a NurbsCurve>) -> impl Iterator<Item = Vec3> {
    curves.into_iter().flat_map(|curve| {
        let [from, to] = curve.domain();
        [0.5, 0.3, 0.7, 0.1, 0.9, 0.0, 1.0].map(|share| curve.point(from + (to - from) * share))
    })
}

/// Keeps the first of any items whose curves cover the same points.
fn drop_repeats<T: Sync>(items: &mut Vec<T>, curves_of: impl Fn(&T) -> Vec<&NurbsCurve> + Sync) {
    let exact_bounds =
        |item: &T| curves_of(item).iter().fold(Bounds::EMPTY, |all, curve| all.union(&curve.bounds()));
    let boxes: Vec<Bounds> = items.par_iter().map(exact_bounds).collect();
    let corners = Bvh::new(boxes.iter().map(|bounds| Bounds::of([bounds.min])));
    let is_repeat = |index: usize| {
        let bounds = &boxes[index];
        let gap = (REPEAT_SHARE * bounds.size().max())
            .min(WIDEST_REPEAT)
            .max(4.0 * epsilon::F32_STEP * bounds.reach());
        let covers = |a: usize, b: usize| {
            let pieces = Pieces::of(curves_of(&items[a]));
            samples(curves_of(&items[b])).all(|point| pieces.closest(&point).1 <= gap)
        };
        let mut found = false;
        corners.meeting(&Bounds::of([bounds.min]).grown(gap), |other| {
            found = found
                || other < index
                    && (boxes[other].max - bounds.max).amax() <= gap
                    && covers(other, index)
                    && covers(index, other);
        });
        found
    };
    let mut repeats = (0..items.len()).into_par_iter().map(is_repeat).collect::<Vec<_>>().into_iter();
    items.retain(|_| repeats.next() == Some(false));
}
