//! The band of one chain: rings of points along it, each the outline of a tool's cross-section.
//!
//! A ring runs along the blend from the left contact to the right one, and back round the edge. Beside a flat face it lies
//! in that face. Beside a curved one it keeps clear of the facets: in the air for a convex edge, and in the solid for a
//! concave one. The contacts lie on the facets. If the chords between them do not, the blend runs a little past them.

use std::f64::consts::SQRT_2;

use rayon::prelude::*;

use super::section::{Pairing, Roller, Section, Size};
use super::{Misfit, Trouble};
use crate::backend::tessellate::{arc_steps, circle_segments};
use crate::brep::Form;
use crate::mesh::{Plane, nearest_on_planes};
use crate::space::{Angle, Vec3, angle_between, direction};

/// How far a ring keeps from a curved face, in multiples of what its facets stray.
const CLEARANCE: f64 = 3.5;
const WIDE_CLEARANCE: f64 = 10.0;
/// The least slope at which a blend runs past its contact.
const LEAST_SLOPE: f64 = 0.02;
/// Rings that lean further along the edge than this share of their width may cross each other. Those that are only so
/// many allowances wide do not count.
const MAX_SKEW: f64 = 0.4;
const NARROW: f64 = 10.0;
/// The most times that the run past a contact is shortened.
const MAX_SHORTENINGS: usize = 3;
/// The shares of that run which are tried where the face ends sooner.
const RUN_SHARES: [f64; 3] = [1.0, 0.5, 0.25];
/// A point of a surface is on its face if it is within this many allowances of the facets.
const ON_FACE: f64 = 1.1;
/// The chords that an end covers are looked for within this many widths, and are at most so many.
const LONGEST_END: f64 = 3.0;
const MAX_CHORDS_AT_END: usize = 200;
/// The most steps in which a ring's end is slid onto a surface.
const MAX_SLIDES: usize = 24;
/// The fewest sections that are worth a thread.
const BATCH: usize = 32;
/// A chord lies on the facets if it is within this many times the noise of them.
const ON_FACETS: f64 = 4.0;

/// Where a band ends: for each point of its rings, a place on the chain and the point there.
pub type Cut = Vec<(f64, Vec3)>;

/// How the back of a band is laid out.
#[derive(Clone, Copy, PartialEq)]
pub enum Backing {
    Close,
    /// Further from curved faces, and always square to the edge. It is for when a close one has left a skin.
    Wide,
}

pub struct Band<'a> {
    pub roller: Roller<'a>,
    backing: Backing,
    /// The steps across the blend, and from each contact back to the edge.
    pub steps: usize,
    pub back_steps: usize,
    /// Its first and last steps across are half as long, since a contact lies on facets, which already stray.
    /// Not so if it overruns: it would cross the facets at a grazing angle.
    is_eased: bool,
    /// Whether the blend runs past each contact.
    pub overruns: [bool; 2],
    /// Those of the whole chain.
    pub sections: Vec<Section>,
}

/// A band between two cuts.
pub struct Strip {
    pub sections: Vec<Section>,
    pub rings: Vec<Vec<Vec3>>,
}

/// The most chords of one border with a curved face that the band may cover at an end.
fn chords_at_ends(Roller { brep, chain, .. }: &Roller, sections: &[Section]) -> usize {
    let at_end = |(vertex, section): (u32, &Section)| {
        let is_curved = |index: &&u32| {
            brep.border(**index)
                .faces
                .iter()
                .any(|face| !section.faces.contains(face) && brep.slack(*face) > 0.0)
        };
        let others = brep.borders_at(vertex).iter().filter(is_curved);
        let is_near = |point: &&Vec3| (*point - section.edge).norm() <= LONGEST_END * section.width();
        others.map(|index| brep.border(*index).points.iter().filter(is_near).count()).max()
    };
    let ends = chain.ends.into_iter().flatten().zip([&sections[0], &sections[sections.len() - 1]]);
    ends.filter_map(at_end).max().unwrap_or(1).min(MAX_CHORDS_AT_END)
}

impl<'a> Band<'a> {
    pub fn new(mut roller: Roller<'a>, backing: Backing) -> Result<Band<'a>, Misfit> {
        let Roller { brep, chain, .. } = roller;
        let mut sections = roller.sections([0.0, chain.length()]);
        let runs_on = |sections: &Result<Vec<Section>, f64>| {
            let is_askew =
                |section: &Section| section.width() > NARROW * brep.allowance && section.skew() > MAX_SKEW;
            sections.as_ref().is_ok_and(|sections| {
                !sections.iter().any(is_askew)
                    && !sections.array_windows().any(|[a, b]| a.folds_before(b, brep))
            })
        };
        let has_free_edge = chain.edges.iter().any(|edge| matches!(brep.border(*edge).form, Form::Free));
        if matches!(roller.size, Size::Radius(_))
            && has_free_edge
            && backing == Backing::Close
            && !runs_on(&sections)
        {
            roller.pairing = Pairing::Nearest;
            match roller.sections([0.0, chain.length()]) {
                others if runs_on(&others) => sections = others,
                _ => roller.pairing = Pairing::AcrossEdge,
            }
        }
        let sections = sections.map_err(|place| Misfit::at(chain.point(place)))?;
        let is_curved = |face: &u32| brep.face(*face).support.plane().is_none();
        let chords_at_ends = chords_at_ends(&roller, &sections);
        let steps = match roller.size {
            // An end runs across a chamfer in a curve if it is on a curved face, or if the chamfer is curved.
            Size::Chamfer(_) if chain.ends.is_some() => {
                let sag = |step: &[Section]| {
                    let curvature =
                        (step[1].heading - step[0].heading).norm() / (step[1].place - step[0].place);
                    curvature * libm::pow(step[0].width(), 2.0) / 4.0
                };
                let at_ends = [&sections[..2], &sections[sections.len() - 2..]].map(sag);
                let steps = (at_ends[0].max(at_ends[1]) / brep.allowance).sqrt().ceil() as usize;
                steps.clamp(chords_at_ends.max(1), MAX_CHORDS_AT_END)
            }
            Size::Chamfer(_) => 1,
            Size::Radius(radius) => {
                let angles = sections
                    .iter()
                    .map(|section| angle_between(&section.contacts[0].normal, &section.contacts[1].normal));
                let chords = circle_segments(radius, brep.allowance / 2.0)
                    .map_err(|fault| Misfit { at: chain.middle(), trouble: Trouble::Fault(fault) })?;
                arc_steps(chords, Angle::radians(angles.fold(0.0, f64::max)).degrees).max(2)
            }
        };
        let sides = || {
            sections
                .iter()
                .flat_map(|section| [0, 1].map(|side| (section, side)))
                .filter(|(section, side)| is_curved(&section.faces[*side]))
        };
        let sag = |(section, side): (&Section, usize)| {
            brep.height(section.faces[side], &((section.edge + section.contacts[side].foot) / 2.0))
                .map(f64::abs)
        };
        let back_steps =
            (sides().filter_map(sag).fold(0.0, f64::max) / brep.allowance).sqrt().ceil().max(1.0) as usize;
        let back_steps = back_steps.max(chords_at_ends);
        let mut band =
            Band { roller, backing, steps, back_steps, is_eased: false, overruns: [false; 2], sections };
        band.overruns = [0, 1].map(|side| !band.follows_facets(side));
        band.is_eased = matches!(band.roller.size, Size::Radius(_))
            && band.overruns == [false; 2]
            && band.sections.iter().flat_map(|section| &section.faces).any(is_curved);
        band.steps += usize::from(band.is_eased);
        Ok(band)
    }

    fn follows_facets(&self, side: usize) -> bool {
        let brep = self.roller.brep;
        self.sections.par_windows(2).with_min_len(BATCH).all(|step| {
            let face = step[0].faces[side];
            let slack = brep.slack(face);
            slack == 0.0 || {
                let [a, b] = [0, 1].map(|end| self.contact(&step[end], side));
                // What is further off is past an end of the face, and is cut away.
                let is_off = |share: &f64| {
                    let is_within =
                        |distance: f64| brep.facets(face).passes_within(&a.lerp(&b, *share), distance);
                    !is_within(ON_FACETS * brep.noise) && is_within(2.0 * slack)
                };
                ![0.3, 0.7].iter().any(is_off)
            }
        })
    }

    /// A contact, moved along its normal onto the facets.
    fn contact(&self, section: &Section, side: usize) -> Vec3 {
        let (brep, face) = (self.roller.brep, section.faces[side]);
        let Plane { foot, normal } = section.contacts[side];
        let slack = brep.slack(face);
        let height = || {
            let facets = brep.facets(face);
            let [a, b, c] = facets
                .triangle(facets.nearest(&foot).filter(|nearest| nearest.distance <= 2.0 * slack)?.triangle);
            let facet = (b - a).cross(&(c - a));
            Some((foot - a).dot(&facet) / normal.dot(&facet)).filter(|height| height.abs() <= 2.0 * slack)
        };
        if slack == 0.0 { foot } else { foot - normal * height().unwrap_or(0.0) }
    }

    /// How far a ring is outside a face.
    pub fn clearance(&self, face: u32) -> f64 {
        let clearance = if self.backing == Backing::Wide { WIDE_CLEARANCE } else { CLEARANCE };
        self.roller.sense * clearance * self.roller.brep.slack(face)
    }

    /// The index in a ring of the point behind the edge.
    pub fn apex(&self) -> usize {
        self.steps + self.back_steps + 1
    }

    /// `overruns` tells on which sides the blend may run past its contact.
    pub fn ring(&self, section: &Section, overruns: [bool; 2]) -> Vec<Vec3> {
        let brep = self.roller.brep;
        let mut ring: Vec<Vec3> = vec![self.contact(section, 0)];
        let short = if self.is_eased { 0.5 } else { 0.0 };
        let share = |step: usize| (step as f64 - short) / (self.steps as f64 - 2.0 * short);
        ring.extend((1..self.steps).map(|step| self.roller.profile(section, share(step))));
        ring.push(self.contact(section, 1));
        let at_edge = self.roller.chain.faces[self.roller.chain.chord_at(section.place)];
        let back = |side: usize| -> Vec<Vec3> {
            let (face, Plane { foot, normal }) = (section.faces[side], section.contacts[side]);
            // The contact may be on a flat face, and the edge on a curved one that runs on from it.
            let clearance =
                self.roller.sense * self.clearance(face).abs().max(self.clearance(at_edge[side]).abs());
            let under = |point: Vec3| {
                let face = if face == at_edge[side] { face } else { self.roller.face_under(face, &point) };
                brep.tangent_plane(face, &point)
            };
            let lifted =
                |point: Vec3| under(point).map_or(point, |plane| plane.foot + plane.normal * clearance);
            let (contact, inner) =
                if side == 0 { (ring[0], ring[1]) } else { (ring[self.steps], ring[self.steps - 1]) };
            // A run that left its face would break through the next one.
            let is_on_face = |point: &Vec3| {
                let mut faces = [face].into_iter().chain(brep.tangent_neighbours(face));
                faces.any(|face| brep.facets(face).passes_within(point, ON_FACE * brep.allowance))
            };
            let run_past = |way: Vec3| {
                let mut length = clearance.abs() / way.dot(&normal).abs().max(LEAST_SLOPE);
                // A face that bends away is left sooner, and a longer run would cut back into it.
                for _ in 0..MAX_SHORTENINGS {
                    let excess =
                        brep.height(face, &(foot + way * length)).map_or(1.0, |height| height / clearance);
                    if excess <= SQRT_2 {
                        break;
                    }
                    length /= excess.sqrt();
                }
                let ends = RUN_SHARES.into_iter().map(|share| under(foot + way * (share * length)));
                ends.flatten().find(|end| is_on_face(&end.foot)).map(|end| end.foot + end.normal * clearance)
            };
            let past =
                direction(foot - inner).filter(|_| overruns[side] && clearance != 0.0).and_then(run_past);
            let first = past.unwrap_or(if clearance == 0.0 { contact } else { foot + normal * clearance });
            let inner = (1..self.back_steps)
                .map(|step| lifted(foot.lerp(&section.edge, step as f64 / self.back_steps as f64)));
            [first].into_iter().chain(inner).collect()
        };
        let (left, right) = (back(0), back(1));
        let beside_edge = [0, 1].map(|side| {
            let normal = section.normals[side];
            Plane { foot: section.edge + normal * self.clearance(at_edge[side]), normal }
        });
        ring.extend(right);
        ring.push(nearest_on_planes(&section.edge, &beside_edge));
        ring.extend(left.into_iter().rev());
        ring
    }

    /// A cut across the chain, through a section.
    pub fn cut_through(&self, section: &Section, overruns: [bool; 2]) -> Cut {
        self.ring(section, overruns).into_iter().map(|point| (section.place, point)).collect()
    }

    pub fn square_cut(&self, place: f64) -> Option<Cut> {
        Some(self.cut_through(&self.roller.section(place)?, self.overruns))
    }

    /// Slides each point of the ring at a place along the band, until it lies in the plane that is given for it.
    pub fn cut_onto(
        &self,
        place: f64,
        plane_at: impl Fn(&Vec3) -> Option<Plane>,
    ) -> Option<Vec<Option<(f64, Vec3)>>> {
        let brep = self.roller.brep;
        let start = self.roller.section(place)?;
        let height = |point: &Vec3| {
            plane_at(point).map(|plane| (plane.normal.dot(&(point - plane.foot)), plane.normal))
        };
        let slid = |(index, mut point): (usize, Vec3)| {
            let (mut at, (mut miss, normal)) = (place, height(&point)?);
            let mut slope = normal.dot(&start.heading);
            for _ in 0..MAX_SLIDES {
                if miss.abs() <= brep.noise / 1e3 {
                    break;
                }
                let next = Some(at - miss / slope).filter(|next| next.is_finite() && *next != at);
                let Some(next) = next else { break };
                point = self.ring(&self.roller.section(next)?, self.overruns)[index];
                let (left, _) = height(&point)?;
                (slope, at, miss) = ((left - miss) / (next - at), next, left);
            }
            let (_, normal) = height(&point)?;
            Some((at, point - normal * miss)).filter(|_| miss.abs() <= brep.allowance / 10.0)
        };
        Some(self.ring(&start, self.overruns).into_iter().enumerate().map(slid).collect())
    }

    /// The whole band, if it is closed.
    pub fn closed_strip(&self) -> Strip {
        let mut rings: Vec<Vec<Vec3>> = self
            .sections
            .par_iter()
            .with_min_len(BATCH)
            .map(|section| self.ring(section, self.overruns))
            .collect();
        let last = rings.len() - 1;
        rings[last] = rings[0].clone();
        Strip { sections: self.sections.clone(), rings }
    }

    /// A point that would lie beyond a cut is held at it.
    pub fn strip(&self, [start, end]: [&Cut; 2]) -> Result<Strip, Misfit> {
        let Roller { brep, chain, .. } = self.roller;
        if start.iter().zip(end).take(self.steps + 1).any(|(from, to)| from.0 > to.0 + brep.noise) {
            return Err(Misfit::at(chain.middle()));
        }
        let from = start.iter().map(|(place, _)| *place).fold(f64::INFINITY, f64::min);
        let to = end.iter().map(|(place, _)| *place).fold(from, f64::max);
        let sections = self.roller.sections([from, to]).map_err(|place| Misfit::at(chain.point(place)))?;
        let last = sections.len() - 1;
        let ring = |(row, section): (usize, &Section)| -> Vec<Vec3> {
            let held = |point: Vec3, start: &(f64, Vec3), end: &(f64, Vec3)| match section.place {
                place if row < last && place <= start.0 + brep.noise => start.1,
                place if place >= end.0 - brep.noise => end.1,
                _ => point,
            };
            let points = self.ring(section, self.overruns).into_iter().zip(start).zip(end);
            points.map(|((point, start), end)| held(point, start, end)).collect()
        };
        Ok(Strip { rings: sections.iter().enumerate().map(ring).collect(), sections })
    }
}
