//! How bands end at a corner of the solid.
//!
//! - One alone ends on the face that its edge ends on, extended if need be. If its edge goes on, it ends square.
//! - If that face is flat and tangent to one of its own, as the side of an arm is to its boss, it is clipped by that plane.
//! - Two make a mitre. If they are alike they share a cut, and otherwise they overlap, or go round a reflex corner (`reflex.rs`).
//! - Three or more meet in a ball, or for chamfers in a triangle, if there is one that touches all their faces.

use std::collections::BTreeMap;

use super::band::{Band, Cut};
use super::reflex::Reflex;
use super::section::{Section, Size};
use super::{Misfit, Trouble};
use crate::brep::{Brep, Join, settle};
use crate::mesh::Plane;
use crate::space::{Vec3, direction, distinct, epsilon};

/// An edge ends on a face if the sine of its angle to that is above this.
const LEAST_STEEPNESS: f64 = 0.02;
/// The most that a band runs past a corner into its neighbour, in multiples of its width.
pub const MAX_OVERLAP: f64 = 4.0;
/// What a band runs past a curved face, in allowances and as a share of its width.
const PAST_ALLOWANCES: f64 = 3.0;
pub const PAST_WIDTH: f64 = 0.05;
const MAX_STEPS: usize = 30;

/// One end of a band: its index, and 0 for its start or 1 for its end.
#[derive(Clone, Copy, PartialEq)]
pub struct Tip {
    pub band: usize,
    pub end: usize,
}

#[derive(Clone)]
pub struct End {
    pub cut: Cut,
    pub closing: Closing,
    pub exits: Vec<Exit>,
}

/// A face that a band passes before it ends, beyond which it need not lie on its own.
#[derive(Clone, Copy)]
pub struct Exit {
    pub face: u32,
    /// 1 if it goes on outside that face, and else -1.
    pub side: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Closing {
    Flat,
    /// It lies on this face.
    On(u32),
    /// The same, against a cap that is like it. It has no exact surface, so that neither is pushed through the other.
    HiddenOn(u32),
    /// It is flat, and what lies beyond the plane of this face is cut off.
    Clipped(u32),
    /// It is joined to other bands.
    Open,
}

/// What the bands at one vertex do together.
pub struct Corner {
    pub vertex: u32,
    pub tips: Vec<Tip>,
    pub meeting: Meeting,
}

pub enum Meeting {
    Alone,
    Mitre,
    Overlap,
    /// Round a reflex corner each goes on to this cut, and what both then cover is a tool too.
    Reflex([Cut; 2]),
    /// With its centre, if the bands are round.
    Patch(Option<Vec3>),
}

/// Those of one band. A closed band has none.
type Ends = [Option<End>; 2];

/// With the ends of each band.
pub fn corners(brep: &Brep, bands: &[Band]) -> Result<(Vec<Corner>, Vec<Ends>), Misfit> {
    let mut tips_at: BTreeMap<u32, Vec<Tip>> = BTreeMap::new();
    for (band, ends) in
        bands.iter().enumerate().filter_map(|(index, band)| Some((index, band.roller.chain.ends?)))
    {
        (0..2).for_each(|end| tips_at.entry(ends[end]).or_default().push(Tip { band, end }));
    }
    let mut ends = vec![[None, None]; bands.len()];
    let mut corners = Vec::new();
    for (vertex, tips) in tips_at {
        let arrivals: Vec<Arrival> =
            tips.iter().map(|tip| Arrival::new(&bands[tip.band], tip.end, vertex)).collect();
        let (meeting, found) = meet(brep, vertex, &arrivals)?;
        tips.iter().zip(found).for_each(|(tip, end)| ends[tip.band][tip.end] = Some(end));
        corners.push(Corner { vertex, tips, meeting });
    }
    Ok((corners, ends))
}

/// A band as it comes to a vertex.
pub struct Arrival<'a> {
    pub band: &'a Band<'a>,
    vertex: u32,
    pub section: Section,
    /// 1 if places grow toward the vertex, and else -1.
    onward: f64,
}

fn meet(brep: &Brep, vertex: u32, arrivals: &[Arrival]) -> Result<(Meeting, Vec<End>), Misfit> {
    let misfit = || Misfit::at(arrivals[0].section.edge);
    let edges =
        brep.borders_at(vertex).iter().filter(|index| brep.border(**index).join != Join::Tangent).count();
    if let [a, b] = arrivals
        && let Some(found) = mitre(brep, [a, b])?
    {
        return Ok(found);
    } else if arrivals.len() >= 3 && arrivals.len() == edges {
        let patch = match arrivals[0].band.roller.size {
            Size::Radius(radius) => ball(brep, arrivals, radius).map(|(center, cuts)| (Some(center), cuts)),
            Size::Chamfer(_) => facet(brep, arrivals).map(|cuts| (None, cuts)),
        };
        if let Some((center, cuts)) = patch {
            let end = |cut: Cut| End { cut, closing: Closing::Open, exits: Vec::new() };
            return Ok((Meeting::Patch(center), cuts.into_iter().map(end).collect()));
        } else if edges == 3 {
            return Err(misfit());
        }
    }
    let ends = arrivals.iter().map(|arrival| arrival.alone(brep)).collect::<Result<_, _>>()?;
    Ok((if arrivals.len() == 1 { Meeting::Alone } else { Meeting::Overlap }, ends))
}

impl<'a> Arrival<'a> {
    fn new(band: &'a Band<'a>, end: usize, vertex: u32) -> Arrival<'a> {
        let section = band.sections[end * (band.sections.len() - 1)];
        Arrival { band, vertex, section, onward: if end == 1 { 1.0 } else { -1.0 } }
    }

    pub fn heading(&self) -> Vec3 {
        self.section.heading * self.onward
    }

    /// Those of its edge, which its contacts may have left.
    fn faces(&self) -> [u32; 2] {
        let chain = self.band.roller.chain;
        chain.faces[chain.chord_at(self.section.place)]
    }

    pub fn misfit(&self) -> Misfit {
        Misfit::at(self.section.edge)
    }

    /// The other faces at the vertex that it runs into, the steepest first, each with the sine of that angle. That
    /// is positive if it leaves the solid there from a convex edge, or enters it from a concave one.
    fn faces_ahead(&self, brep: &Brep) -> Vec<(u32, f64)> {
        let faces = distinct(brep.borders_at(self.vertex).iter().flat_map(|index| brep.border(*index).faces));
        let steepness = |face: u32| {
            let normal = brep.tangent_plane(face, &self.section.edge)?.normal;
            Some((face, self.band.roller.sense * normal.dot(&self.heading())))
        };
        let others = faces.into_iter().filter(|face| !self.faces().contains(face));
        let mut ahead: Vec<(u32, f64)> =
            others.filter_map(steepness).filter(|(_, sine)| sine.abs() > LEAST_STEEPNESS).collect();
        ahead.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        ahead
    }

    pub fn slid_onto(&self, brep: &Brep, face: u32) -> Result<Vec<Option<(f64, Vec3)>>, Misfit> {
        self.band
            .cut_onto(self.section.place, |point| brep.tangent_plane(face, point))
            .ok_or_else(|| self.misfit())
    }

    /// A square end so far past the vertex.
    pub fn past(&self, distance: f64, exits: &[u32]) -> Result<End, Misfit> {
        let exits = exits.iter().map(|face| Exit { face: *face, side: self.band.roller.sense }).collect();
        let cut =
            self.band.square_cut(self.section.place + self.onward * distance).ok_or_else(|| self.misfit())?;
        Ok(End { cut, closing: Closing::Flat, exits })
    }

    fn beyond(&self, place: f64) -> f64 {
        self.onward * (place - self.section.place)
    }

    pub fn onto(&self, brep: &Brep, face: u32) -> Result<End, Misfit> {
        let mut cut =
            self.slid_onto(brep, face)?.into_iter().collect::<Option<Cut>>().ok_or_else(|| self.misfit())?;
        if brep.face(face).support.plane().is_some() {
            return Ok(End { cut, closing: Closing::On(face), exits: Vec::new() });
        }
        let mut followed = 0;
        for side in (0..2).filter(|side| brep.slack(self.faces()[*side]) == 0.0) {
            followed += usize::from(self.follow_border(brep, &mut cut, side, face).is_some());
        }
        if followed == 2 {
            cut[self.band.apex()].1 = brep.mesh.point(self.vertex);
        }
        Ok(End { cut, closing: Closing::On(face), exits: Vec::new() })
    }

    /// Lays one side of a cut on the chords between a flat face and the curved face that it ends on, so that its cap
    /// meets their facets without a ledge.
    fn follow_border(&self, brep: &Brep, cut: &mut Cut, side: usize, face: u32) -> Option<()> {
        let band = self.band;
        let mut borders = brep.borders_at(self.vertex).iter().map(|index| brep.border(*index));
        let border = borders
            .find(|border| border.faces.contains(&face) && border.faces.contains(&self.faces()[side]))?;
        let mut points: Vec<Vec3> = border.vertices.iter().map(|vertex| brep.mesh.point(*vertex)).collect();
        let (place, contact) = cut[side * band.steps];
        let heading = band.roller.section(place)?.heading;
        let inward = direction((contact - self.section.edge).cross(&heading).cross(&-heading))?;
        let short_of = |point: &Vec3| (contact - point).dot(&inward);
        let [first, last] = [1, points.len() - 2].map(|index| short_of(&points[index]));
        if border.ends()[0] != self.vertex || border.is_closed() && last < first {
            points.reverse();
        }
        let past = points
            .iter()
            .position(|point| short_of(point) <= brep.noise)
            .filter(|past| (1..=band.back_steps).contains(past))?;
        let [before, after] = [past - 1, past].map(|index| short_of(&points[index]));
        let crossing = points[past - 1].lerp(&points[past], (before / (before - after)).min(1.0));
        let followed = points[1..past].iter().chain(std::iter::repeat(&crossing));
        for (step, point) in (1..=band.back_steps + 1).zip(followed) {
            let index = if side == 0 { (band.apex() + step) % cut.len() } else { band.apex() - step };
            cut[index].1 = *point;
        }
        Some(())
    }

    /// The third face, if it is flat, and one of the band's faces narrows to a cusp between it and the other.
    fn flat_face_at_cusp(&self, brep: &Brep) -> Option<u32> {
        let borders: Vec<_> = brep.borders_at(self.vertex).iter().map(|index| brep.border(*index)).collect();
        let tangent = borders.iter().find(|border| border.join == Join::Tangent)?;
        let third = tangent.faces.into_iter().find(|face| !self.faces().contains(face))?;
        let opposite = if self.band.roller.chain.join == Join::Convex { Join::Concave } else { Join::Convex };
        let is_cusp = borders.len() == 3
            && borders.iter().any(|border| border.join == opposite && border.faces.contains(&third));
        Some(third).filter(|third| is_cusp && brep.slack(*third) == 0.0)
    }

    fn alone(&self, brep: &Brep) -> Result<End, Misfit> {
        let has_vanished = self.section.width() <= brep.noise;
        if has_vanished || self.band.roller.chain.stops_short[usize::from(self.onward > 0.0)] {
            return self.past(0.0, &[]);
        }
        if let Some(face) = self.flat_face_at_cusp(brep) {
            return Ok(End { closing: Closing::Clipped(face), ..self.past(0.0, &[])? });
        }
        let ahead = self.faces_ahead(brep);
        let unknown = Misfit { at: self.section.edge, trouble: Trouble::Corner };
        let Some((face, sine)) = ahead.first().copied() else {
            return if self.section.width() <= brep.allowance { self.past(0.0, &[]) } else { Err(unknown) };
        };
        let join = self.band.roller.chain.join;
        let mut others = brep.borders_at(self.vertex).iter().map(|index| brep.border(*index).join);
        let runs_out = sine > 0.0 && others.all(|other| other == join || other == Join::Tangent);
        if runs_out && (brep.slack(face) > 0.0 || ahead.len() > 1) {
            let slid = self.slid_onto(brep, face)?;
            let beyond = |found: &Option<(f64, Vec3)>| {
                found.map_or(self.section.width(), |(place, _)| self.beyond(place))
            };
            let margin = PAST_ALLOWANCES * brep.slack(face) + PAST_WIDTH * self.section.width();
            return self.past(
                slid.iter().map(beyond).fold(0.0, f64::max) + margin,
                &ahead.iter().map(|(face, _)| *face).collect::<Vec<_>>(),
            );
        }
        let is_one_face = ahead.iter().all(|(other, _)| {
            brep.face(*other).group == brep.face(face).group || {
                let [a, b] = [face, *other].map(|face| brep.face(face).support.plane());
                a.zip(b).is_some_and(|(a, b)| a.normal.cross(&b.normal).norm() <= epsilon::PARALLEL)
            }
        });
        if runs_out || is_one_face { self.onto(brep, face) } else { Err(unknown) }
    }
}

/// Nothing unless the two share a face.
fn mitre(brep: &Brep, pair: [&Arrival; 2]) -> Result<Option<(Meeting, Vec<End>)>, Misfit> {
    let [ours, theirs] = pair.map(Arrival::faces);
    let is_tangent = |a: u32, b: u32| {
        let mut borders = brep.borders_at(pair[0].vertex).iter().map(|index| brep.border(*index));
        a == b
            || borders.any(|border| {
                border.join == Join::Tangent && border.faces.contains(&a) && border.faces.contains(&b)
            })
    };
    // As both arrive, the left face of one is the right face of the other.
    let opposite = |side: usize| if pair[0].onward == pair[1].onward { 1 - side } else { side };
    let Some(shared) = (0..2).find(|side| is_tangent(ours[*side], theirs[opposite(*side)])) else {
        return Ok(None);
    };
    let outer_sides = [1 - shared, 1 - opposite(shared)];
    if let Some(ends) = shared_cut(brep, pair) {
        return Ok(Some((Meeting::Mitre, ends)));
    }
    let ahead = [theirs[outer_sides[1]], ours[outer_sides[0]]];
    let normal = brep.tangent_plane(ahead[0], &pair[0].section.edge).ok_or_else(|| pair[0].misfit())?.normal;
    let steepness = pair[0].band.roller.sense * normal.dot(&pair[0].heading());
    if steepness >= -LEAST_STEEPNESS {
        let end = |k: usize| {
            let Arrival { band, section, .. } = pair[k];
            let slid = pair[k].slid_onto(brep, ahead[k])?;
            let beyond = slid[outer_sides[k] * band.steps].map_or(0.0, |(place, _)| pair[k].beyond(place));
            let is_exact =
                [ahead[k], section.faces[0], section.faces[1]].iter().all(|face| brep.slack(*face) == 0.0);
            // A corner that is all but straight may open a little.
            let margin = (-steepness).max(0.0) * section.width()
                + if is_exact { 0.0 } else { PAST_ALLOWANCES * brep.allowance };
            pair[k].past(beyond.clamp(0.0, MAX_OVERLAP * section.width()) + margin, &[ahead[k]])
        };
        return Ok(Some((Meeting::Overlap, vec![end(0)?, end(1)?])));
    }
    Reflex::new(brep, pair, outer_sides, ahead).ends().map(Some)
}

/// The ends of two straight bands on the plane that halves their corner, if they are the same there.
fn shared_cut(brep: &Brep, pair: [&Arrival; 2]) -> Option<Vec<End>> {
    let is_straight = |arrival: &&Arrival| arrival.section.faces.iter().all(|face| brep.slack(*face) == 0.0);
    let halving =
        Plane { foot: pair[0].section.edge, normal: direction(pair[0].heading() - pair[1].heading())? };
    let cut = |arrival: &Arrival| -> Option<Cut> {
        arrival.band.cut_onto(arrival.section.place, |_| Some(halving))?.into_iter().collect()
    };
    let cuts = [cut(Some(pair[0]).filter(is_straight)?)?, cut(Some(pair[1]).filter(is_straight)?)?];
    let is_shared =
        |(_, point): &(f64, Vec3)| cuts[1].iter().any(|(_, other)| (other - point).norm() <= brep.noise);
    let are_same = cuts[0].len() == cuts[1].len() && cuts[0].iter().all(is_shared);
    Some(cuts.map(|cut| End { cut, closing: Closing::Open, exits: Vec::new() }).to_vec()).filter(|_| are_same)
}

/// The centre of the ball that touches all the faces, and the cut of each band there.
fn ball(brep: &Brep, arrivals: &[Arrival], radius: f64) -> Option<(Vec3, Vec<Cut>)> {
    let roller = &arrivals[0].band.roller;
    let faces = distinct(arrivals.iter().flat_map(Arrival::faces));
    let planes =
        |center: &Vec3| faces.iter().map(|face| roller.offset_plane(*face, center, radius)).collect();
    let center = settle(&arrivals[0].section.edge, brep.noise, brep.allowance, planes)?;
    let cut =
        |arrival: &Arrival| {
            let mut section = arrival.section;
            for _ in 0..MAX_STEPS {
                let step = (center - section.edge).dot(&section.heading);
                if step.abs() <= brep.noise / 1e3 {
                    break;
                }
                section = arrival.band.roller.section(section.place + step)?;
            }
            let contact = |side: usize| brep.tangent_plane(section.faces[side], &center);
            let slack = section.faces.iter().map(|face| brep.slack(*face)).fold(brep.noise, f64::max);
            Some(arrival.band.cut_through(
                &Section { contacts: [contact(0)?, contact(1)?], center, ..section },
                [false; 2],
            ))
            .filter(|_| (section.center - center).norm() <= 4.0 * slack)
        };
    Some((center, arrivals.iter().map(cut).collect::<Option<_>>()?))
}

/// For each of three chamfers, its cut on the plane through the points at which their borders cross.
fn facet(brep: &Brep, arrivals: &[Arrival]) -> Option<Vec<Cut>> {
    if arrivals.len() != 3 {
        return None;
    }
    let mut sections: Vec<Section> = arrivals.iter().map(|arrival| arrival.section).collect();
    let mut places = vec![[0.0; 2]; arrivals.len()];
    for (first, ours) in arrivals.iter().enumerate() {
        let side = usize::from(ours.onward > 0.0);
        let other_side = |theirs: &Arrival| usize::from(theirs.onward < 0.0);
        let agreement =
            |theirs: &Arrival| ours.section.normals[side].dot(&theirs.section.normals[other_side(theirs)]);
        let others = arrivals.iter().enumerate().filter(|(index, _)| *index != first);
        let (second, theirs) = others.max_by(|a, b| agreement(a.1).total_cmp(&agreement(b.1)))?;
        let sides = [side, other_side(theirs)];
        let mut pair = [ours.section, theirs.section];
        for _ in 0..MAX_STEPS {
            let miss = pair[1].contacts[sides[1]].foot - pair[0].contacts[sides[0]].foot;
            let normal = pair[0].heading.cross(&pair[1].heading);
            let [a, b] = [1, 0].map(|k| miss.cross(&pair[k].heading).dot(&normal) / normal.norm_squared());
            if a.abs().max(b.abs()) <= brep.noise / 1e3 {
                break;
            }
            pair = [
                ours.band.roller.section(pair[0].place + a)?,
                theirs.band.roller.section(pair[1].place + b)?,
            ];
        }
        let crossing = pair[0].contacts[sides[0]];
        if (crossing.foot - pair[1].contacts[sides[1]].foot).norm() > brep.allowance {
            return None;
        }
        for (k, index) in [first, second].into_iter().enumerate() {
            (sections[index].contacts[sides[k]], places[index][sides[k]]) = (crossing, pair[k].place);
        }
    }
    let [a, b, c] =
        [0, 1, 2].map(|index| sections[index].contacts[usize::from(arrivals[index].onward > 0.0)].foot);
    let plane = Plane { foot: a, normal: direction((b - a).cross(&(c - a)))? };
    let skew = |((arrival, section), [left, right]): ((&Arrival, Section), [f64; 2])| {
        let (band, middle) = (arrival.band, (left + right) / 2.0);
        let mut cut = band
            .cut_through(&Section { contacts: section.contacts, ..band.roller.section(middle)? }, [false; 2]);
        let slid = band.cut_onto(middle, |_| Some(plane))?;
        for (index, point) in cut.iter_mut().enumerate() {
            match index {
                _ if 0 < index && index < band.steps => *point = slid[index]?,
                _ if index == 0 || index > band.apex() => point.0 = left,
                _ if index < band.apex() => point.0 = right,
                _ => {}
            }
        }
        Some(cut)
    };
    arrivals.iter().zip(sections).zip(places).map(skew).collect()
}
