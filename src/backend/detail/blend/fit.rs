//! Whether blends fit their faces. A boolean succeeds at any size, so this is settled before.
//!
//! Each contact must stay on its face, move forward, and keep out of what another blend takes from that face. And no other
//! face may pass through a blend.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::Misfit;
use super::band::Strip;
use super::ends::{Closing, Corner, End, Exit, Meeting};
use super::layout::Layout;
use super::section::Section;
use crate::brep::BrepFace;
use crate::mesh::closest_on_triangle;
use crate::space::{Bounds, Bvh, Vec3, distance_to_segment};

/// The most points at which a contact is looked at in one step.
const MAX_SAMPLES: f64 = 200.0;
/// A contact may be off a curved face, or off a curved border, by this many allowances.
const OFF_CURVED: f64 = 2.0;
const OFF_FLAT: f64 = 2.0;
/// Within this many widths of a corner at which bands overlap, they may do so.
const NEAR_CORNER: f64 = 8.0;

/// What one step of a strip takes from one face.
struct Margin {
    strip: usize,
    face: u32,
    /// The two contacts, and the two points of the edge.
    contacts: [Vec3; 2],
    edge: [Vec3; 2],
    /// How far it may be from the true one.
    slack: f64,
}

fn distance_to(point: &Vec3, corners: [Vec3; 3]) -> f64 {
    let weights = closest_on_triangle(point, &corners);
    (corners.iter().zip(weights).map(|(corner, weight)| corner * weight).sum::<Vec3>() - point).norm()
}

impl Margin {
    fn bounds(&self) -> Bounds {
        Bounds::of(self.contacts.into_iter().chain(self.edge)).grown(self.slack)
    }

    /// Whether a point of the face is in it, and not merely on its contact. It may be so far off its plane.
    fn covers(&self, point: &Vec3, slack: f64) -> bool {
        let ([a, b], [d, c]) = (self.contacts, self.edge);
        distance_to_segment(point, [a, b]) > 2.0 * slack.max(self.slack)
            && [[a, b, c], [a, c, d]].into_iter().any(|corners| distance_to(point, corners) <= self.slack)
    }
}

impl Layout<'_> {
    pub fn check(&self) -> Result<(), Misfit> {
        let margins: Vec<Margin> = (0..self.strips.len()).flat_map(|strip| self.margins(strip)).collect();
        let bvh = Bvh::new(margins.iter().map(Margin::bounds));
        let overlaps: Vec<&Corner> = self
            .corners
            .iter()
            .filter(|corner| matches!(corner.meeting, Meeting::Overlap | Meeting::Reflex(_)))
            .collect();
        let fault = |margin: &Margin| {
            let width = (margin.contacts[0] - margin.edge[0])
                .norm()
                .max((margin.contacts[1] - margin.edge[1]).norm());
            let steps = ((margin.contacts[1] - margin.contacts[0]).norm() / width)
                .clamp(1.0, MAX_SAMPLES)
                .ceil()
                .max(1.0);
            let is_faulty = |share: &f64| {
                let point = margin.contacts[0].lerp(&margin.contacts[1], *share);
                let may_overlap = |other: usize| {
                    let has = |corner: &Corner, band: usize| corner.tips.iter().any(|tip| tip.band == band);
                    overlaps.iter().any(|corner| {
                        has(corner, margin.strip)
                            && has(corner, other)
                            && (self.brep.mesh.point(corner.vertex) - point).norm() <= NEAR_CORNER * width
                    })
                };
                let mut is_covered = false;
                bvh.meeting(&Bounds::of([point]), |index| {
                    let other = &margins[index];
                    is_covered = is_covered
                        || other.face == margin.face
                            && other.covers(&point, margin.slack)
                            && !may_overlap(other.strip);
                });
                (is_covered || !self.is_on_face(margin, &point))
                    && !self.has_left(margin.strip, &point, width)
            };
            let share = (0..=steps as usize).map(|step| step as f64 / steps).find(is_faulty)?;
            Some(margin.edge[0].lerp(&margin.edge[1], share))
        };
        let face_bounds = |face: &BrepFace| {
            Bounds::of(
                face.triangles
                    .iter()
                    .flat_map(|index| self.brep.mesh.corners(self.brep.mesh.triangle(*index))),
            )
        };
        let faces = Bvh::new(self.brep.faces.iter().map(face_bounds));
        let strips = || (0..self.strips.len()).into_par_iter();
        let at = strips()
            .find_map_first(|strip| self.fold(strip))
            .or_else(|| margins.par_iter().find_map_first(fault));
        at.or_else(|| strips().find_map_first(|strip| self.crossing(strip, &faces)))
            .map_or(Ok(()), |at| Err(Misfit::at(at)))
    }

    fn margins(&self, strip: usize) -> impl Iterator<Item = Margin> {
        let (brep, band, Strip { sections, rings }) = (self.brep, &self.bands[strip], &self.strips[strip]);
        let margin = move |(row, side): (usize, usize)| {
            let is_straight = sections[row..=row + 1]
                .iter()
                .flat_map(|section| &section.faces)
                .all(|face| brep.slack(*face) == 0.0);
            let [contacts, edge] =
                [side * band.steps, band.apex()].map(|index| [rings[row][index], rings[row + 1][index]]);
            let slack = if is_straight { OFF_FLAT * brep.noise } else { OFF_CURVED * brep.allowance };
            Margin { strip, face: sections[row].faces[side], contacts, edge, slack }
        };
        (0..rings.len() - 1).flat_map(|row| [(row, 0), (row, 1)]).map(margin)
    }

    fn is_on_face(&self, margin: &Margin, point: &Vec3) -> bool {
        let mut faces = [margin.face].into_iter().chain(self.brep.tangent_neighbours(margin.face));
        faces.any(|face| {
            self.brep.facets(face).passes_within(point, margin.slack.max(OFF_CURVED * self.brep.slack(face)))
        }) || self.is_at_curved_end(margin.strip, point)
    }

    /// Whether a point is on the surface of a curved face that its strip ends on, whose facets may fall short of it.
    fn is_at_curved_end(&self, strip: usize, point: &Vec3) -> bool {
        let faces = self.ends[strip]
            .iter()
            .flatten()
            .filter_map(|end| if let Closing::On(face) = end.closing { Some(face) } else { None })
            .filter(|face| self.brep.slack(*face) > 0.0);
        faces
            .filter_map(|face| self.brep.height(face, point))
            .any(|height| height.abs() <= OFF_CURVED * self.brep.allowance)
    }

    /// Whether a point is past a face through which its strip runs out.
    fn has_left(&self, strip: usize, point: &Vec3, width: f64) -> bool {
        let is_past = |Exit { face, side }: &Exit| {
            self.brep.height(*face, point).is_some_and(|height| height * side >= -self.brep.allowance)
        };
        let mut ends = self.ends[strip].iter().flatten();
        ends.any(|End { cut, exits, closing }| match *closing {
            Closing::Clipped(face) => is_past(&Exit { face, side: -self.bands[strip].roller.sense }),
            _ => (cut[0].1 - point).norm() <= NEAR_CORNER * width && exits.iter().any(is_past),
        })
    }

    /// A place at which the blend runs backward, as it does round a bend that is too tight for it.
    fn fold(&self, strip: usize) -> Option<Vec3> {
        let folds = |step: &&[Section]| step[0].folds_before(&step[1], self.brep);
        let sections = &self.strips[strip].sections;
        // Many short steps may each go back by less than the slack.
        let stride = sections.len().div_ceil(MAX_SAMPLES as usize);
        let sparse: Vec<_> = sections.iter().step_by(stride).copied().collect();
        sections
            .windows(2)
            .chain(sparse.windows(2).filter(|step| step[0].heading.dot(&step[1].heading) > 0.0))
            .find(folds)
            .map(|step| step[0].edge)
    }

    /// A place at which another face passes through the blend.
    fn crossing(&self, strip: usize, faces: &Bvh) -> Option<Vec3> {
        let (brep, band, Strip { sections, rings }) = (self.brep, &self.bands[strip], &self.strips[strip]);
        let at_ends = band
            .roller
            .chain
            .ends
            .into_iter()
            .flatten()
            .flat_map(|vertex| brep.borders_at(vertex))
            .flat_map(|index| brep.border(*index).faces);
        let touched: BTreeSet<u32> = sections
            .iter()
            .flat_map(|section| section.faces)
            .chain(band.roller.chain.faces.iter().flatten().copied())
            .chain(at_ends)
            .collect();
        let exempt_faces: BTreeSet<u32> =
            touched.iter().flat_map(|face| brep.tangent_neighbours(*face).chain([*face])).collect();
        let is_crossed = |row: &usize| {
            let [near, far] = [0, 1].map(|next| &rings[row + next][..=band.steps]);
            let mut is_crossed = false;
            faces.meeting(&Bounds::of(near.iter().chain(far).copied()), |face| {
                let face = face as u32;
                let depth = brep.slack(face).max(brep.noise) * OFF_CURVED;
                let triangles =
                    |k: usize| [[near[k], near[k + 1], far[k + 1]], [near[k], far[k + 1], far[k]]];
                is_crossed = is_crossed
                    || !exempt_faces.contains(&face)
                        && (0..band.steps)
                            .flat_map(triangles)
                            .any(|corners| brep.facets(face).intersects(&corners, depth));
            });
            is_crossed
        };
        (0..rings.len() - 1).find(is_crossed).map(|row| (sections[row].edge + sections[row + 1].edge) / 2.0)
    }
}
