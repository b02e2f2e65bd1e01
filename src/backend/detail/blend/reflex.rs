//! The mitre of two bands round a reflex corner, as at the foot of a rib.
//!
//! Each ends a little past the corner, and what both cover from there on is a further tool. Where their faces lean
//! differently one band is taller, and that one ends on the face of the other, extended, or on a plane in its stead.

use std::f64::consts::FRAC_PI_2;

use super::Misfit;
use super::band::Cut;
use super::ends::{Arrival, Closing, End, Exit, MAX_OVERLAP, Meeting, PAST_WIDTH};
use super::section::Size;
use crate::brep::Brep;
use crate::mesh::Plane;
use crate::space::{Angle, Vec3, angle_between, direction};

/// The share of the way to the mitre at which a band ends.
const TOWARD_MITRE: f64 = 0.25;
/// A band is the taller if it is so by this many allowances.
const TALLER: f64 = 2.0;
/// The cosine of the least turn at which one face of a corner cuts the band of the other without grazing it.
const COS_STEEP: f64 = 0.55;

pub struct Reflex<'a> {
    brep: &'a Brep,
    pair: [&'a Arrival<'a>; 2],
    /// For each, the face of the other that it does not share.
    ahead: [u32; 2],
    /// For each, the normal of its own such face.
    normals: [Vec3; 2],
    /// Where each meets the third edge, which is between those faces.
    tops: Option<[Vec3; 2]>,
}

impl<'a> Reflex<'a> {
    /// `outer_sides` are those on which the two share no face.
    pub fn new(brep: &'a Brep, pair: [&'a Arrival<'a>; 2], outer_sides: [usize; 2], ahead: [u32; 2]) -> Self {
        let top =
            |k: usize| Some(pair[k].slid_onto(brep, ahead[k]).ok()?[outer_sides[k] * pair[k].band.steps]?.1);
        let normals = [0, 1].map(|k| pair[k].section.normals[outer_sides[k]]);
        Reflex { brep, pair, ahead, normals, tops: top(0).zip(top(1)).map(Into::into) }
    }

    pub fn ends(&self) -> Result<(Meeting, Vec<End>), Misfit> {
        let pair = self.pair;
        let ends = vec![self.end(0)?, self.end(1)?];
        let [a, b] = pair.map(Arrival::heading);
        let half_turn = ((a + b).norm() / (a - b).norm()).min(MAX_OVERLAP);
        let width = pair[0].section.width().max(pair[1].section.width());
        let further = |k: usize| {
            let past = |(_, point): &(f64, Vec3)| (point - pair[k].section.edge).dot(&pair[k].heading());
            let to_other = ends[1 - k].cut.iter().map(past).fold(0.0, f64::max) + PAST_WIDTH * width;
            Ok(pair[k].past((width * (1.0 + half_turn)).max(to_other), &[])?.cut)
        };
        Ok((Meeting::Reflex([further(0)?, further(1)?]), ends))
    }

    fn end(&self, k: usize) -> Result<End, Misfit> {
        let arrival = self.pair[k];
        let exits = vec![Exit { face: self.ahead[k], side: -arrival.band.roller.sense }];
        let is_round = matches!(arrival.band.roller.size, Size::Radius(_));
        let cut = if !self.is_taller(k) && (self.is_grazing() || !self.has_curved_edge(k)) {
            Some(self.cut_short_of_mitre(k).ok_or_else(|| arrival.misfit())?)
        } else if is_round || !self.is_grazing() {
            None
        } else {
            self.cut_through_tops(k)
        };
        Ok(match cut {
            Some(cut) => End { cut, closing: Closing::Flat, exits },
            None => End { exits, ..arrival.onto(self.brep, self.ahead[k])? },
        })
    }

    fn is_grazing(&self) -> bool {
        self.normals[0].dot(&self.normals[1]) > COS_STEEP
    }

    /// Whether the third edge leaves its tangent below the top of a band.
    fn has_curved_edge(&self, k: usize) -> bool {
        let axis = direction(self.normals[0].cross(&self.normals[1]));
        let sag = |(tops, axis): ([Vec3; 2], Vec3)| (tops[k] - self.pair[k].section.edge).cross(&axis).norm();
        self.tops.zip(axis).map(sag).is_some_and(|sag| sag > TALLER * self.brep.allowance)
    }

    /// Whether it would leave a ledge above the other.
    fn is_taller(&self, k: usize) -> bool {
        let height = |top: Vec3| (top - self.pair[k].section.edge).norm();
        let excess = self.tops.map_or(0.0, |tops| height(tops[k]) - height(tops[1 - k]));
        excess > TALLER * self.brep.allowance
            && match self.pair[k].band.roller.size {
                // A grazing cut is long, and a round is thin at its top.
                Size::Radius(radius) if self.is_grazing() => excess * excess / radius > self.brep.allowance,
                _ => true,
            }
    }

    fn cut_on(&self, k: usize, plane: Plane) -> Option<Cut> {
        self.pair[k].band.cut_onto(self.pair[k].section.place, |_| Some(plane))?.into_iter().collect()
    }

    /// A curved face may sweep far back along a chamfer. If it bends away, a plane through the two tops does as well.
    fn cut_through_tops(&self, k: usize) -> Option<Cut> {
        let (brep, face, tops) = (self.brep, self.ahead[k], self.tops?);
        let normal = direction((tops[k] - tops[1 - k]).cross(&self.pair[1 - k].heading()));
        let plane = Plane { foot: tops[1 - k], normal: normal.filter(|_| brep.slack(face) > 0.0)? };
        let sense = self.pair[k].band.roller.sense;
        let cut = self.cut_on(k, plane)?;
        let is_clear = |index: usize| {
            brep.height(face, &cut[index].1).is_some_and(|height| height * sense <= brep.slack(face))
        };
        let band = self.pair[k].band;
        [0, band.steps, band.apex()].into_iter().all(is_clear).then_some(cut)
    }

    /// On a plane through the third edge, which is past the other's face, extended.
    fn cut_short_of_mitre(&self, k: usize) -> Option<Cut> {
        let Arrival { band, section, .. } = self.pair[k];
        let (normal, other, heading) = (self.normals[k], self.normals[1 - k], self.pair[k].heading());
        let axis = direction(normal.cross(&other))?;
        let back = direction(axis * axis.dot(&heading) - heading)?;
        let turn = angle_between(&normal, &other);
        let (least, mitre) = (turn.max(FRAC_PI_2), FRAC_PI_2 + turn / 2.0);
        let angle = Angle::radians(least + TOWARD_MITRE * (mitre - least));
        let spoke = back * angle.cos() - normal * (band.roller.sense * angle.sin());
        let plane = |axis: Vec3| Some(Plane { foot: section.edge, normal: direction(axis.cross(&spoke))? });
        let along_tangent = plane(axis)?;
        // A third edge that is curved may bend past that, and leave a gap.
        let chord = self.tops.map(|tops| tops[k] - section.edge).filter(|chord| {
            self.has_curved_edge(k)
                && along_tangent.normal.dot(chord) * along_tangent.normal.dot(&heading) > 0.0
        });
        self.cut_on(k, chord.and_then(plane).unwrap_or(along_tangent))
    }
}
