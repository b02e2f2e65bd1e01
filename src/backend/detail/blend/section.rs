//! Cross-sections of a blend: where a rolling ball, or a chamfer, touches the two faces at one place of a chain.
//!
//! The ball's centre is where the offsets of the faces meet in the plane across the edge, by Newton's method. If a contact
//! leaves its face for one that is tangent to it, the ball rolls on there.

use smallvec::{SmallVec, smallvec};

use super::chain::Chain;
use crate::brep::{Brep, settle};
use crate::mesh::Plane;
use crate::space::{Vec3, direction, epsilon};

/// Faces whose normals have a sine below this are tangent, and the blend has shrunk to a point.
const VANISHING: f64 = 5e-3;
/// A face is asked for its contact from this share of the way there, since the centre may lie on its axis.
const TOWARD_CONTACT: f64 = 0.02;
/// The shares of its radius through which a ball grows, where its path may be much shorter than the edge.
const GROWTH: [f64; 5] = [0.5, 0.8, 0.93, 0.98, 1.0];
const MAX_SWITCHES: usize = 4;
const MAX_HALVINGS: usize = 10;
/// The halvings that find where a contact goes from one face to the next.
const TRANSITION_HALVINGS: usize = 30;
/// What is nearer than this share of a step to its end is taken to be at it.
const AT_END: f64 = 1e-5;

#[derive(Clone, Copy)]
pub enum Size {
    Radius(f64),
    /// The distances from the edge on the left and on the right face.
    Chamfer([f64; 2]),
}

#[derive(Clone, Copy)]
pub struct Section {
    pub place: f64,
    pub edge: Vec3,
    pub heading: Vec3,
    /// The outward normals at the edge.
    pub normals: [Vec3; 2],
    /// The faces that it touches, and their tangent planes there.
    pub faces: [u32; 2],
    pub contacts: [Plane; 2],
    /// Of the ball, or the middle of the chamfer.
    pub center: Vec3,
}

/// How the ball is found for a point of the edge.
#[derive(Clone, Copy, PartialEq)]
pub enum Pairing {
    /// Its centre is in the plane across the edge.
    AcrossEdge,
    /// Its centre is the nearest point of its path. That still holds where the edge bends so tightly toward the ball
    /// that those planes cross, as it does up a mitre between two rounds.
    Nearest,
}

/// Where a face is curved just as the ball is, the ball turns on the spot.
struct Pivot {
    faces: [u32; 2],
    /// Which of them are so curved.
    sides: [bool; 2],
    center: Vec3,
    places: [f64; 2],
}

pub struct Roller<'a> {
    pub brep: &'a Brep,
    pub chain: &'a Chain,
    pub size: Size,
    /// 1 on a convex chain, and -1 on a concave one.
    pub sense: f64,
    pub pairing: Pairing,
    pivots: Vec<Pivot>,
}

impl Section {
    /// Whether a contact runs backward from here to the next.
    pub fn folds_before(&self, next: &Section, brep: &Brep) -> bool {
        let along = self.heading + next.heading;
        let least =
            -self.faces.iter().map(|face| brep.slack(*face) / 10.0).fold(brep.noise, f64::max) * along.norm();
        (0..2).any(|side| (next.contacts[side].foot - self.contacts[side].foot).dot(&along) < least)
    }

    /// How far the edge is ahead of the ball or behind it, as a share of the blend's width.
    pub fn skew(&self) -> f64 {
        let onward = direction(self.contacts[0].normal.cross(&self.contacts[1].normal)).unwrap_or_default();
        onward.dot(&(self.edge - self.center)).abs() / self.width().max(f64::MIN_POSITIVE)
    }

    /// From the edge to the further contact.
    pub fn width(&self) -> f64 {
        self.contacts.iter().map(|contact| (contact.foot - self.edge).norm()).fold(0.0, f64::max)
    }
}

impl<'a> Roller<'a> {
    pub fn new(brep: &'a Brep, chain: &'a Chain, size: Size) -> Roller<'a> {
        let mut roller = Roller {
            brep,
            chain,
            size,
            sense: chain.join.sense(),
            pairing: Pairing::AcrossEdge,
            pivots: Vec::new(),
        };
        let mut first = 0;
        for run in chain.faces.chunk_by(|a, b| a == b) {
            let places = [first, first + run.len()].map(|index| chain.places[index]);
            roller.pivots.extend(roller.pivot(run[0], places));
            first += run.len();
        }
        roller
    }

    /// If a face is a cylinder of the ball's radius along this stretch: two planes through its axis, and its normals.
    fn axis_of(&self, face: u32, radius: f64, [from, to]: [f64; 2]) -> Option<([Plane; 2], [Vec3; 3])> {
        let plane = |share: f64| self.brep.tangent_plane(face, &self.chain.point(from + (to - from) * share));
        let planes =
            [plane(0.0).filter(|_| self.brep.face(face).support.is_exact())?, plane(0.4)?, plane(0.8)?];
        let foci = planes.map(|plane| plane.foot - plane.normal * (self.sense * radius));
        let axis = planes[0].normal.cross(&planes[1].normal).try_normalize(epsilon::KINK)?;
        let on_axis =
            [planes[0].normal, axis.cross(&planes[0].normal)].map(|normal| Plane { foot: foci[0], normal });
        let is_on = |focus: &Vec3| (focus - foci[0]).cross(&axis).norm() <= epsilon::JOINED * radius;
        foci.iter().all(is_on).then(|| (on_axis, planes.map(|plane| plane.normal)))
    }

    fn pivot(&self, faces: [u32; 2], places: [f64; 2]) -> Option<Pivot> {
        let Size::Radius(radius) = self.size else { return None };
        let axes = faces.map(|face| self.axis_of(face, radius, places));
        let start = axes.iter().flatten().next()?.0[0].foot;
        let planes = |point: &Vec3| {
            let mut planes = SmallVec::new();
            for (face, axis) in faces.iter().zip(&axes) {
                match axis {
                    Some((on_axis, _)) => planes.insert_many(0, *on_axis),
                    None => planes.push(self.offset_plane(*face, point, radius)?),
                }
            }
            Some(planes)
        };
        let center = settle(&start, self.brep.noise, self.brep.allowance, planes)?;
        let depth = self.sense * radius;
        let is_on = |face: u32, point: Vec3, height: f64| {
            self.brep
                .height(face, &point)
                .is_some_and(|found| (found - height).abs() <= epsilon::JOINED * radius)
        };
        let holds = faces.iter().zip(&axes).all(|(face, axis)| match axis {
            Some((_, normals)) => normals.iter().all(|normal| is_on(*face, center + normal * depth, 0.0)),
            None => is_on(*face, center, -depth),
        });
        Some(Pivot { faces, sides: axes.map(|axis| axis.is_some()), center, places }).filter(|_| holds)
    }

    /// The plane in which the ball's centre lies if it touches a face, for a centre near this one.
    pub fn offset_plane(&self, face: u32, center: &Vec3, radius: f64) -> Option<Plane> {
        let Plane { foot, normal } = self.brep.tangent_plane(face, center)?;
        Some(Plane { foot: foot - normal * (self.sense * radius), normal })
    }

    pub fn section(&self, place: f64) -> Option<Section> {
        let Roller { brep, chain, .. } = *self;
        let pivot = self.pivots.iter().find(|pivot| (pivot.places[0]..=pivot.places[1]).contains(&place));
        let chord = chain.chord_at(place);
        let mut faces = pivot.map_or(chain.faces[chord], |pivot| pivot.faces);
        let near = chain.point(place);
        let is_exact = |face: &u32| brep.face(*face).support.is_exact();
        let is_beyond = !(0.0..=chain.length()).contains(&place);
        let has_true_edge = faces.iter().any(is_exact) && (is_beyond || chain.places[chord] != place);
        let edge = if has_true_edge { brep.meeting(&faces, &near).unwrap_or(near) } else { near };
        let planes = [brep.tangent_plane(faces[0], &edge)?, brep.tangent_plane(faces[1], &edge)?];
        let normals = planes.map(|plane| plane.normal);
        let mut section =
            Section { place, edge, heading: Vec3::zeros(), normals, faces, contacts: planes, center: edge };
        let Some(heading) =
            (normals[0].cross(&normals[1]) * self.sense).try_normalize(VANISHING).or_else(|| {
                let are_flat = faces.iter().all(|face| brep.face(*face).support.plane().is_some());
                direction(chain.points[chord + 1] - chain.points[chord]).filter(|_| are_flat)
            })
        else {
            section.heading = direction(chain.points[chord + 1] - chain.points[chord])?;
            section.contacts = normals.map(|normal| Plane { foot: edge, normal });
            if let Size::Radius(radius) = self.size {
                section.center = edge - normals[0] * (self.sense * radius);
            }
            return Some(section).filter(|_| normals[0].dot(&normals[1]) > 0.0);
        };
        section.heading = heading;
        if let (Some(Pivot { sides, center, .. }), Size::Radius(radius)) = (pivot, self.size) {
            section.center = *center;
            for side in 0..2 {
                section.contacts[side] = match sides[side] {
                    true => {
                        Plane { foot: center + normals[side] * (self.sense * radius), normal: normals[side] }
                    }
                    false => brep.tangent_plane(faces[side], center)?,
                };
            }
            return Some(section);
        }
        for _ in 0..MAX_SWITCHES {
            section = self.touching(Section { faces, ..section })?;
            faces = [0, 1].map(|side| self.face_under(faces[side], &section.contacts[side].foot));
            if faces == section.faces {
                break;
            } else if let Some(end) = self.end_of_pivot(faces, place) {
                return Some(Section { place, ..self.section(end)? });
            }
        }
        Some(section)
    }

    /// The nearest place at which the ball turns on the spot between these faces.
    fn end_of_pivot(&self, faces: [u32; 2], place: f64) -> Option<f64> {
        let length = self.chain.length();
        let distance = |end: &f64| match (end - place).abs() {
            distance if self.chain.ends.is_none() => distance.min(length - distance),
            distance => distance,
        };
        let ends = self.pivots.iter().filter(|pivot| pivot.faces == faces).flat_map(|pivot| pivot.places);
        ends.min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    /// The section with its contacts on its faces.
    fn touching(&self, section: Section) -> Option<Section> {
        let Roller { brep, sense, .. } = *self;
        let Section { edge, heading, faces, normals, .. } = section;
        let across = Plane { foot: edge, normal: heading };
        match self.size {
            Size::Radius(radius) => {
                let known = std::cell::Cell::new(section.contacts.map(|contact| contact.normal));
                let contacts = |center: &Vec3| {
                    let toward = |side: usize| center + known.get()[side] * (sense * radius * TOWARD_CONTACT);
                    let planes = [
                        brep.tangent_plane(faces[0], &toward(0))?,
                        brep.tangent_plane(faces[1], &toward(1))?,
                    ];
                    known.set(planes.map(|plane| plane.normal));
                    Some(planes)
                };
                let on_path = |radius: f64, start: &Vec3, across: Option<Plane>| {
                    let planes = |center: &Vec3| {
                        let offset =
                            |Plane { foot, normal }| Plane { foot: foot - normal * (sense * radius), normal };
                        Some(contacts(center)?.map(offset).into_iter().chain(across).collect())
                    };
                    settle(start, brep.noise, brep.allowance, planes)
                };
                let center = match self.pairing {
                    Pairing::AcrossEdge => on_path(radius, &edge, Some(across))?,
                    Pairing::Nearest => {
                        let onward = || direction(known.get()[0].cross(&known.get()[1]) * sense);
                        let (mut center, mut reached) = (edge, 0.0);
                        for radius in GROWTH.map(|share| share * radius) {
                            let [a, b] = known.get();
                            let start = center - (a + b) * (sense * (radius - reached) / (1.0 + a.dot(&b)));
                            let on_path =
                                |start: &Vec3, across: Option<Plane>| on_path(radius, start, across);
                            center = nearest_on_path(
                                &edge,
                                on_path(&start, None)?,
                                brep.allowance / 10.0,
                                onward,
                                on_path,
                            )?;
                            reached = radius;
                        }
                        center
                    }
                };
                let contacts = contacts(&center)?;
                let touches = |side: usize| {
                    let Plane { foot, normal } = contacts[side];
                    (foot - normal * (sense * radius) - center).norm() <= brep.allowance
                        && normal.dot(&normals[side]) > COS_TURNED
                };
                Some(Section { contacts, center, ..section }).filter(|_| touches(0) && touches(1))
            }
            Size::Chamfer(distances) => {
                let contact = |side: usize| {
                    let inward =
                        if side == 0 { normals[0].cross(&heading) } else { heading.cross(&normals[1]) };
                    let planes = |point: &Vec3| {
                        let spoke = direction(point - edge)?;
                        let round = Plane { foot: edge + spoke * distances[side], normal: spoke };
                        Some(smallvec![brep.tangent_plane(faces[side], point)?, across, round])
                    };
                    let point =
                        settle(&(edge + inward * distances[side]), brep.noise, brep.allowance, planes)?;
                    brep.tangent_plane(faces[side], &point).filter(|_| (point - edge).dot(&inward) > 0.0)
                };
                let contacts = [contact(0)?, contact(1)?];
                Some(Section { contacts, center: (contacts[0].foot + contacts[1].foot) / 2.0, ..section })
            }
        }
    }

    /// A face, or the one tangent to it that is nearer to a point.
    pub fn face_under(&self, face: u32, point: &Vec3) -> u32 {
        let brep = self.brep;
        let mut neighbours = brep.tangent_neighbours(face).peekable();
        let to_face = if neighbours.peek().is_some() { brep.facets(face).distance(point) } else { 0.0 };
        if to_face <= brep.noise {
            return face;
        }
        let nearer = neighbours
            .map(|other| (brep.facets(other).distance(point), other))
            .filter(|(distance, _)| *distance < to_face - brep.noise);
        nearer.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(face, |(_, other)| other)
    }

    /// As many as the tolerance needs, with one at each vertex of the chain and wherever a contact changes its face. The
    /// faces of each are those of the step that follows it. The error is a place that has none.
    pub fn sections(&self, [from, to]: [f64; 2]) -> Result<Vec<Section>, f64> {
        let margin = self.brep.noise;
        let inner = self.chain.places[1..self.chain.faces.len()]
            .iter()
            .copied()
            .filter(|place| from + margin < *place && *place < to - margin);
        let mut sections = vec![self.section(from).ok_or(from)?];
        for place in inner.chain([to]) {
            let next = self.section(place).ok_or(place)?;
            self.add_transitions(&mut sections, &next)?;
            self.add_steps(&mut sections, next, MAX_HALVINGS)?;
        }
        Ok(sections)
    }

    fn add_transitions(&self, sections: &mut Vec<Section>, next: &Section) -> Result<(), f64> {
        let at = |place: f64| self.section(place).ok_or(place);
        for _ in 0..MAX_SWITCHES {
            let last = sections[sections.len() - 1];
            let margin = AT_END * (next.place - last.place);
            if last.faces == next.faces {
                break;
            }
            let (first, mut high) = (at(last.place + margin)?, at(next.place - margin)?);
            sections.last_mut().into_iter().for_each(|last| last.faces = first.faces);
            if first.faces == high.faces {
                break;
            }
            let mut low = first;
            for _ in 0..TRANSITION_HALVINGS {
                match at((low.place + high.place) / 2.0)? {
                    middle if middle.faces == first.faces => low = middle,
                    middle => high = middle,
                }
            }
            // The two differ by what the facets stray, and a contact with a flat face must stay in it.
            let flat_faces = |section: &Section| {
                section.faces.iter().filter(|face| self.brep.slack(**face) == 0.0).count()
            };
            let transition = if flat_faces(&low) > flat_faces(&high) {
                Section { faces: high.faces, ..low }
            } else {
                high
            };
            self.add_steps(sections, transition, MAX_HALVINGS)?;
        }
        Ok(())
    }

    fn add_steps(&self, sections: &mut Vec<Section>, next: Section, halvings: usize) -> Result<(), f64> {
        let last = sections[sections.len() - 1];
        let is_straight = last.faces.iter().all(|face| self.brep.face(*face).support.plane().is_some());
        if halvings > 0 && !is_straight {
            let place = (last.place + next.place) / 2.0;
            let middle = Section { faces: last.faces, ..self.section(place).ok_or(place)? };
            if self.strays([&last, &middle, &next]) {
                self.add_steps(sections, middle, halvings - 1)?;
                return self.add_steps(sections, next, halvings - 1);
            }
        }
        sections.push(next);
        Ok(())
    }

    /// Whether the middle section is too far from the chords between the others.
    fn strays(&self, sections: [&Section; 3]) -> bool {
        let allowance = self.brep.allowance;
        let off_chord = |[a, middle, b]: [Vec3; 3]| {
            direction(b - a).map_or((middle - a).norm(), |along| (middle - a).cross(&along).norm())
        };
        let [left, right] = [0, 1].map(|side| sections.map(|section| section.contacts[side].foot));
        let crown = sections.map(|section| self.profile(section, 0.5));
        let normal = direction((right[2] - left[0]).cross(&(left[2] - right[0]))).unwrap_or_default();
        let sag = |[a, middle, b]: [Vec3; 3]| {
            let (along, normal) = (
                direction(b - a).unwrap_or_default(),
                direction(middle - sections[1].center).unwrap_or_default(),
            );
            (middle - a - along * along.dot(&(middle - a))).dot(&normal).abs()
        };
        let inner = match self.size {
            // The other half of the allowance is for the steps across.
            Size::Radius(_) => 2.0 * [left, crown, right].map(sag).into_iter().fold(0.0, f64::max),
            Size::Chamfer(_) => {
                off_chord(crown) + (left[0] + right[2] - left[2] - right[0]).dot(&normal).abs() / 4.0
            }
        };
        inner.max(off_chord(left)).max(off_chord(right)) > allowance
    }

    /// The point of the blend at a share of the way from the left contact to the right one.
    pub fn profile(&self, section: &Section, share: f64) -> Vec3 {
        let [left, right] = section.contacts.map(|contact| contact.foot);
        match self.size {
            Size::Radius(_) => {
                section.center + slerp([left, right].map(|contact| contact - section.center), share)
            }
            Size::Chamfer(_) => left.lerp(&right, share),
        }
    }
}

/// By the secant method. `on_path` gives the point of the path that lies in a plane, and `onward` its direction there.
fn nearest_on_path(
    point: &Vec3,
    mut here: Vec3,
    precision: f64,
    onward: impl Fn() -> Option<Vec3>,
    on_path: impl Fn(&Vec3, Option<Plane>) -> Option<Vec3>,
) -> Option<Vec3> {
    /// The first step is short, since the path may bend tightly.
    const FIRST_GAIN: f64 = 1e-3;
    const MAX_STEPS: usize = 40;
    let (mut gain, mut miss) = (FIRST_GAIN, onward()?.dot(&(point - here)));
    for _ in 0..MAX_STEPS {
        if miss.abs() <= precision {
            return Some(here);
        }
        let (normal, step) = (onward()?, gain * miss);
        let foot = here + normal * step;
        here = on_path(&foot, Some(Plane { foot, normal }))?;
        let left = onward()?.dot(&(point - here));
        (gain, miss) = ((step / (miss - left)).abs().min(4.0 * gain).min(1.0), left);
    }
    None
}

/// The cosine of the most that a face's normal may turn between the edge and the contact.
const COS_TURNED: f64 = -0.2;

/// Spherical linear interpolation between vectors of one length.
pub fn slerp([from, to]: [Vec3; 2], share: f64) -> Vec3 {
    let angle = crate::space::angle_between(&from, &to);
    if angle <= epsilon::KINK {
        return from.lerp(&to, share);
    }
    (from * libm::sin(angle * (1.0 - share)) + to * libm::sin(angle * share)) / libm::sin(angle)
}
