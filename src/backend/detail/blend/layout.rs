//! All the bands of one pass with their ends, and how they are put together as tools.

use std::collections::{BTreeMap, BTreeSet};

use super::band::{Band, Cut, Strip};
use super::ends::{Closing, Corner, End, Meeting, Tip};
use super::tool::{Rim, Tools};
use super::{Misfit, Trouble};
use crate::backend::boolean;
use crate::backend::tessellate::plain_box;
use crate::brep::{Brep, Join};
use crate::mesh::{Mesh, Plane};
use crate::space::{Bounds, Bvh, DisjointSets, Frame, Vec3};

/// A tool at a corner comes within this many allowances of its vertex.
const NEAR: f64 = 4.0;

pub struct Layout<'a> {
    pub brep: &'a Brep,
    pub bands: &'a [Band<'a>],
    pub strips: &'a [Strip],
    pub corners: &'a [Corner],
    pub ends: &'a [[Option<End>; 2]],
}

impl Layout<'_> {
    /// The tools of the convex or of the concave chains, in the groups that are applied at once.
    ///
    /// Those at a reflex corner abut in the planes of the solid's faces. Their union would have both sides of such a plane,
    /// and could leave a crack in it. So they go in different rounds, by greedy colouring.
    pub fn rounds(&self, join: Join) -> Result<Vec<Vec<Mesh>>, Misfit> {
        let tools = self.tools(join)?;
        let is_reflex = |corner: &&Corner| matches!(corner.meeting, Meeting::Reflex(_));
        let places = self.corners.iter().filter(is_reflex).map(|corner| self.brep.mesh.point(corner.vertex));
        let corners = Bvh::new(places.map(|place| Bounds::of([place]).grown(NEAR * self.brep.allowance)));
        let mut taken: BTreeSet<(usize, usize)> = BTreeSet::new();
        let mut rounds: Vec<Vec<Mesh>> = Vec::new();
        for tool in tools {
            let mut met = Vec::new();
            corners.meeting(&tool.bounds(), |corner| met.push(corner));
            let is_free = |round: &usize| met.iter().all(|corner| !taken.contains(&(*corner, *round)));
            let round = (0..rounds.len()).find(is_free).unwrap_or(rounds.len());
            taken.extend(met.iter().map(|corner| (*corner, round)));
            rounds.resize_with(rounds.len().max(round + 1), Vec::new);
            rounds[round].push(tool);
        }
        Ok(rounds)
    }

    fn tools(&self, join: Join) -> Result<Vec<Mesh>, Misfit> {
        let is_wanted = |band: usize| self.bands[band].roller.chain.join == join;
        let mut tools = self.assembled(is_wanted)?.0.finish();
        for corner in self.corners.iter().filter(|corner| is_wanted(corner.tips[0].band)) {
            if let Meeting::Reflex(cuts) = &corner.meeting {
                tools.push(self.round_reflex_corner(corner, cuts)?);
            }
        }
        for tip in self.corners.iter().flat_map(|corner| &corner.tips).filter(|tip| is_wanted(tip.band)) {
            if let Some(End { closing: Closing::Clipped(face), .. }) = self.ends[tip.band][tip.end] {
                let at = self.bands[tip.band].roller.chain.middle();
                let beyond = self.beyond(*tip, face).ok_or(Misfit::at(at))?;
                let clipped = tools.into_iter().map(|tool| boolean::subtract(tool, vec![beyond.clone()]));
                tools = clipped
                    .collect::<Result<_, _>>()
                    .map_err(|fault| Misfit { at, trouble: Trouble::Fault(fault) })?;
            }
        }
        Ok(tools)
    }

    /// A box round what lies beyond the plane of a face at one end of a band. Nothing if more of the band does.
    fn beyond(&self, Tip { band, end }: Tip, face: u32) -> Option<Mesh> {
        let Plane { foot, normal } = self.brep.face(face).support.plane()?;
        let sections = &self.strips[band].sections;
        let up = sections[end * (sections.len() - 1)].heading;
        let frame = Frame::new(foot, normal * -self.bands[band].roller.sense, up)?;
        let local = |ring: &Vec<Vec3>| Bounds::of(ring.iter().map(|point| frame.localization().point(point)));
        let mut rings: Vec<Bounds> = self.strips[band].rings.iter().map(local).collect();
        if end == 1 {
            rings.reverse();
        }
        let is_beyond = |ring: &Bounds| ring.max.z > self.brep.noise;
        let count = rings.iter().take_while(|ring| is_beyond(ring)).count();
        let all = rings.iter().take(count + 1).fold(Bounds::EMPTY, |all, ring| all.union(ring));
        let mut bounds = all.grown(self.brep.allowance);
        bounds.min.z = 0.0;
        let mut solid = plain_box(&bounds);
        solid.transform(&frame.placement());
        Some(solid).filter(|_| count > 0 && !rings[count..].iter().any(is_beyond))
    }

    /// Some of the bands, closed, with the rims of each.
    pub fn assembled(
        &self,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Result<(Tools<'_>, BTreeMap<usize, [Rim; 2]>), Misfit> {
        let Layout { brep, bands, strips, ends, .. } = *self;
        let corners = || self.corners.iter().filter(|corner| is_wanted(corner.tips[0].band));
        let must_part = self.overlapping_themselves();
        let mut tools = Tools::new(brep);
        let mut rims: BTreeMap<usize, [Rim; 2]> = BTreeMap::new();
        let mut partings: Vec<(Rim, usize)> = Vec::new();
        for (index, band) in bands.iter().enumerate().filter(|(index, _)| is_wanted(*index)) {
            match &ends[index] {
                [Some(start), Some(end)] if must_part[index] => {
                    let middle = band
                        .square_cut(band.roller.chain.length() / 2.0)
                        .ok_or(Misfit::at(band.roller.chain.middle()))?;
                    let [first, before] = tools.add_strip(band, &band.strip([&start.cut, &middle])?);
                    let [after, last] = tools.add_strip(band, &band.strip([&middle, &end.cut])?);
                    partings.extend([(before, index), (after, index)]);
                    rims.insert(index, [first, last]);
                }
                [start, _] => {
                    let [first, last] = tools.add_strip(band, &strips[index]);
                    if start.is_none() {
                        tools.join(&first, &last);
                    }
                    rims.insert(index, [first, last]);
                }
            }
        }
        for Corner { tips, meeting, .. } in corners() {
            for (a, b) in tips.iter().flat_map(|a| tips.iter().map(move |b| (a, b))).filter(|(a, b)| a != b) {
                let (a, b) = (&rims[&a.band][a.end], &rims[&b.band][b.end]);
                match meeting {
                    Meeting::Mitre => tools.join(a, b),
                    Meeting::Patch(_) => tools.join_contacts(a, b),
                    _ => {}
                }
            }
        }
        tools.weld(rims.values_mut().flatten().chain(partings.iter_mut().map(|(rim, _)| rim)));
        let beside = |band: usize| bands[band].sections[0].faces[0];
        partings.iter().for_each(|(rim, band)| tools.add_cap(rim, Closing::Flat, beside(*band)));
        for (band, rims) in &rims {
            for (rim, end) in
                rims.iter().zip(ends[*band].iter().flatten()).filter(|(_, end)| end.closing != Closing::Open)
            {
                tools.add_cap(rim, end.closing, beside(*band));
            }
        }
        for Corner { vertex, tips, meeting } in corners() {
            if let Meeting::Patch(center) = meeting {
                let rims: Vec<&Rim> = tips.iter().map(|tip| &rims[&tip.band][tip.end]).collect();
                tools.add_patch(&rims, &bands[tips[0].band], *vertex, *center);
            }
        }
        Ok((tools, rims))
    }

    /// For each band, whether it overlaps one that it is joined to. The kernel needs those as separate solids.
    fn overlapping_themselves(&self) -> Vec<bool> {
        let mut joined = DisjointSets::new(self.bands.len());
        for corner in
            self.corners.iter().filter(|corner| matches!(corner.meeting, Meeting::Mitre | Meeting::Patch(_)))
        {
            corner.tips.iter().for_each(|tip| joined.join(tip.band as u32, corner.tips[0].band as u32));
        }
        let mut must_part = vec![false; self.bands.len()];
        for Corner { tips, .. } in self
            .corners
            .iter()
            .filter(|corner| matches!(corner.meeting, Meeting::Overlap | Meeting::Reflex(_)))
        {
            for (index, tip) in tips.iter().enumerate() {
                must_part[tip.band] |= tips[..index]
                    .iter()
                    .any(|other| joined.find(other.band as u32) == joined.find(tip.band as u32));
            }
        }
        must_part
    }

    /// What both bands cover as they go on past a corner to these cuts.
    fn round_reflex_corner(&self, corner: &Corner, cuts: &[Cut; 2]) -> Result<Mesh, Misfit> {
        let at = self.brep.mesh.point(corner.vertex);
        let mut pieces = Vec::new();
        for (tip, far) in corner.tips.iter().zip(cuts) {
            let band = &self.bands[tip.band];
            let near = self.ends[tip.band][tip.end].as_ref().ok_or_else(|| Misfit::at(at))?;
            let strip: Strip = band.strip(if tip.end == 1 { [&near.cut, far] } else { [far, &near.cut] })?;
            let mut tools = Tools::new(self.brep);
            let mut rims = tools.add_strip(band, &strip);
            tools.weld(rims.iter_mut());
            let closing =
                if let Closing::On(face) = near.closing { Closing::HiddenOn(face) } else { near.closing };
            tools.add_cap(&rims[1 - tip.end], closing, band.sections[0].faces[0]);
            tools.add_cap(&rims[tip.end], Closing::Flat, band.sections[0].faces[0]);
            pieces.extend(tools.finish());
        }
        boolean::intersect(pieces).map_err(|fault| Misfit { at, trouble: Trouble::Fault(fault) })
    }
}
