//! What a drawing holds, in any format, and the one region that is made of it.
//!
//! Filled shapes are united, and lines enclose what a cutter would leave.

use super::{Parsed, Remark, Unreadable};
use crate::diagnostic::{plural, rounded};
use crate::region::{Enclosed, Linework, Region, RegionDistance, samples};
use crate::space::{Bvh, Vec3, epsilon};
use crate::spline::{Impossible, NurbsCurve};

pub struct Drawing {
    pub region: Region,
    pub remarks: Vec<Remark>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Ink {
    White,
    Other,
}

/// What a white shape does.
#[derive(Clone, Copy, PartialEq)]
pub enum White {
    Solid,
    Cut,
}

/// The ways out that a format has.
pub struct Hints {
    pub loose_lines: &'static str,
    pub choosing: &'static str,
}

#[derive(Default)]
pub struct Artwork {
    /// In the order in which they are painted.
    pub fills: Vec<(Region, Ink)>,
    pub linework: Linework,
    /// How many fills are painted before the first line.
    pub under_lines: usize,
}

impl From<Impossible> for Unreadable {
    fn from(Impossible(reason): Impossible) -> Unreadable {
        Unreadable::new(reason)
    }
}

pub fn check_reach(curves: &[NurbsCurve]) -> Result<(), Impossible> {
    let is_near = |point: Vec3| point.iter().all(|c| c.abs() <= epsilon::MAX_REACH);
    if curves.iter().flat_map(NurbsCurve::control_points).all(is_near) {
        return Ok(());
    }
    Err(Impossible(format!("it reaches further than {:e} mm from the origin", epsilon::MAX_REACH)))
}

fn place(point: &Vec3) -> String {
    let [x, y] = [point.x, point.y].map(|c| rounded((c * 1e6).round() / 1e6));
    format!("({x}, {y})")
}

impl Artwork {
    pub fn fill(&mut self, region: Region, ink: Ink) {
        if !region.is_empty() {
            self.fills.push((region, ink));
            self.under_lines += usize::from(self.linework.is_empty());
        }
    }

    /// Where nothing is said of `white` it is solid, with a remark if that hides anything.
    pub fn drawing(self, white: Option<White>, hints: &Hints, mut remarks: Vec<Remark>) -> Parsed<Drawing> {
        let Artwork { mut fills, linework, under_lines } = self;
        let Enclosed { region: cut_out, loose, dividing } = linework.enclosed()?;
        if let Some(first) = loose.first() {
            let lines = plural(loose.len(), "line");
            let what = format!("left out {lines} that nothing closes or fills, as at {}", place(first));
            remarks.push(Remark { what, hint: hints.loose_lines });
        }
        if let Some(first) = dividing.first() {
            let lines = plural(dividing.len(), "line");
            let what = format!("left out {lines} with the same on both sides, as at {}", place(first));
            remarks.push(Remark { what, hint: hints.choosing });
        }
        let cuts = |ink: Ink| ink == Ink::White && white == Some(White::Cut);
        if let Some(at) =
            swallowed(&cut_out, fills.iter().filter(|(_, ink)| !cuts(*ink)).map(|(fill, _)| fill))
        {
            let what = format!("a filled mark at {} is lost in the outline round it", place(&at));
            remarks.push(Remark { what, hint: hints.choosing });
        }
        fills.insert(under_lines, (cut_out, Ink::Other));
        fills.retain(|(fill, _)| !fill.is_empty());
        let region = if white == Some(White::Cut) {
            painted(&fills)?
        } else {
            if let Some(at) = white.is_none().then(|| white_on_colour(&fills)).flatten() {
                remarks.push(Remark {
                    what: format!("white meets another colour at {}, and both are solid", place(&at)),
                    hint: "to make white a hole, add `white: \"cut\"`; to keep it, add `white: \"solid\"`",
                });
            }
            Region::union(&fills.iter().map(|(fill, _)| fill).collect::<Vec<_>>())?
        };
        if !region.is_empty() {
            return Ok(Drawing { region, remarks });
        } else if !fills.is_empty() {
            return Err(Unreadable::new("nothing is left of it once white is cut away"));
        }
        let why = remarks.first().map_or(String::new(), |Remark { what, hint }| format!(" ({what}; {hint})"));
        Err(Unreadable::new(format!("it has no filled shape or closed outline{why}")))
    }
}

/// The painter's algorithm, where white wipes out what is under it.
fn painted(fills: &[(Region, Ink)]) -> Result<Region, Impossible> {
    fills.chunk_by(|a, b| a.1 == b.1).try_fold(Region::default(), |below, coat| {
        let paint = Region::union(&coat.iter().map(|(fill, _)| fill).collect::<Vec<_>>())?;
        if coat[0].1 == Ink::White { below.difference(&paint) } else { Region::union(&[&below, &paint]) }
    })
}

/// A point of a fill that lies wholly in the region, and not only along its outline.
fn swallowed<'a>(region: &Region, mut fills: impl Iterator<Item = &'a Region>) -> Option<Vec3> {
    /// A fill and an outline of one shape agree to about this share of its size.
    const ALIKE: f64 = 1e-4;
    let bounds = region.hull_bounds();
    let distance = std::cell::LazyCell::new(|| RegionDistance::new(region));
    let gap = ALIKE * bounds.size().max();
    fills.find_map(|fill| {
        let depths = || samples(fill.curves()).map(|point| (point, -distance.measure(&point).0));
        let is_within = bounds.meets(&fill.hull_bounds()) && depths().all(|(_, depth)| depth >= -gap);
        is_within.then(|| depths().find(|(_, depth)| *depth > gap))?.map(|(point, _)| point)
    })
}

fn white_on_colour(fills: &[(Region, Ink)]) -> Option<Vec3> {
    let of_ink = |wanted: Ink| fills.iter().filter(move |(_, ink)| *ink == wanted).map(|(fill, _)| fill);
    let others: Vec<&Region> = of_ink(Ink::Other).collect();
    let bvh = Bvh::new(others.iter().map(|other| other.hull_bounds()));
    of_ink(Ink::White).find_map(|white| {
        let mut found = None;
        bvh.meeting(&white.hull_bounds(), |other| {
            let shared =
                || Some(Region::intersection(&[white, others[other]]).ok()?.curves().next()?.ends()[0]);
            found = found.or_else(shared);
        });
        found
    })
}
