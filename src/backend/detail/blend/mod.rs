//! Fillets and chamfers of chosen edges, as tool solids that are added or subtracted.
//!
//! Edges that continue each other make chains (`chain.rs`). A ball rolls along each (`section.rs`), which gives a band of
//! rings (`band.rs`). The bands get their ends (`ends.rs`), are checked against their faces (`fit.rs`), and are closed
//! into tools (`tool.rs`) with exact surfaces (`surface.rs`).
//!
//! Where convex and concave edges meet, the odd one out is done first, and the others then run on over it.

mod band;
mod chain;
mod ends;
mod fit;
mod section;
mod surface;
mod tool;

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::{Goal, Misfit, Trouble};
use crate::backend::boolean;
use crate::brep::{Brep, Join};
use crate::mesh::Mesh;
use crate::scene::Profile;
use crate::space::{DisjointSets, Vec3};
use band::{Band, Cut, Strip};
use chain::{Chain, chains};
use ends::{Closing, Corner, End, Meeting};
use fit::Layout;
use section::{Roller, Size};
use tool::{Rim, Tools};

/// The shares of an edge at which it is compared with those before a blend.
const LANDMARKS: [f64; 5] = [0.1, 0.3, 0.5, 0.7, 0.9];
/// One of those must pass within this many allowances.
const NEAR: f64 = 3.0;

/// For [`Goal::Check`] the mesh may be empty.
pub fn blended(brep: &Brep, edges: &[u32], profile: &Profile, goal: Goal) -> Result<Mesh, Misfit> {
    in_turn(brep, edges, &BTreeSet::new(), profile, goal)
}

/// A chain does not run on into an edge that is `barred`.
fn in_turn(
    brep: &Brep,
    edges: &[u32],
    barred: &BTreeSet<u32>,
    profile: &Profile,
    goal: Goal,
) -> Result<Mesh, Misfit> {
    let chains = chains(brep, edges, barred);
    let is_first = going_first(brep, &chains);
    if !is_first.contains(&true) {
        return all_at_once(brep, &chains, profile, goal);
    }
    let those = |wanted: bool| {
        chains.iter().zip(&is_first).filter(move |(_, is_first)| **is_first == wanted).map(|(chain, _)| chain)
    };
    let first: Vec<u32> = those(true).flat_map(|chain| chain.edges.iter().copied()).collect();
    let next = Brep::new(in_turn(brep, &first, barred, profile, Goal::Solid)?, brep.allowance);
    let later: BTreeSet<u32> = those(false).flat_map(|chain| chain.edges.iter().copied()).collect();
    let origins = origins(brep, &next);
    let (left, barred): (BTreeSet<u32>, BTreeSet<u32>) =
        origins.keys().partition(|edge| later.contains(&origins[edge]));
    let found: BTreeSet<u32> = left.iter().map(|edge| origins[edge]).collect();
    if let Some(lost) = those(false).find(|chain| !chain.edges.iter().any(|edge| found.contains(edge))) {
        return Err(Misfit::at(lost.middle()));
    }
    // The end of a chamfer is a new edge that the others do not run on into.
    let continues = |link: u32, end: u32| {
        next.borders_at(end)
            .iter()
            .any(|edge| left.contains(edge) && next.border(*edge).join == next.border(link).join)
    };
    let is_link = |edge: &u32| {
        !origins.contains_key(edge) && next.border(*edge).ends().iter().all(|end| continues(*edge, *end))
    };
    let edges: Vec<u32> = left.iter().copied().chain(next.edges().filter(is_link)).collect();
    in_turn(&next, &edges, &barred, profile, goal)
}

/// For each edge of a solid that was one before a blend, that edge.
fn origins(old: &Brep, new: &Brep) -> BTreeMap<u32, u32> {
    let edges: Vec<u32> = new.edges().collect();
    let points: Vec<Vec3> =
        edges.iter().flat_map(|edge| LANDMARKS.map(|share| new.border(*edge).at(share).0)).collect();
    let found = old.edges_at(&points, NEAR * old.allowance);
    let origin = |(edge, found): (u32, &[Option<u32>])| {
        let is_same = |origin: &u32| {
            old.border(*origin).join == new.border(edge).join
                && found.iter().filter(|other| **other == Some(*origin)).count() * 2 > found.len()
        };
        Some((edge, found.iter().flatten().copied().find(is_same)?))
    };
    edges.into_iter().zip(found.chunks(LANDMARKS.len())).filter_map(origin).collect()
}

/// For each chain, whether it must be done before the others. That is never so of all.
fn going_first(brep: &Brep, chains: &[Chain]) -> Vec<bool> {
    let mut joins_at: BTreeMap<u32, Vec<Join>> = BTreeMap::new();
    for chain in chains {
        chain.ends.into_iter().flatten().for_each(|end| joins_at.entry(end).or_default().push(chain.join));
    }
    let odd_one = |end: u32| {
        let count =
            |join: Join| brep.borders_at(end).iter().filter(|edge| brep.border(**edge).join == join).count();
        let is_mixed = [Join::Convex, Join::Concave].iter().all(|join| joins_at[&end].contains(join));
        Some(if count(Join::Concave) < count(Join::Convex) { Join::Concave } else { Join::Convex })
            .filter(|_| is_mixed)
    };
    let odd_ones =
        |chain: &Chain| chain.ends.into_iter().flatten().filter_map(odd_one).collect::<Vec<Join>>();
    let leads = |chain: &Chain| odd_ones(chain).contains(&chain.join);
    let is_free = |chain: &Chain| leads(chain) && odd_ones(chain).iter().all(|odd| *odd == chain.join);
    if chains.iter().any(is_free) {
        chains.iter().map(is_free).collect()
    } else {
        chains.iter().map(|chain| leads(chain) && chain.join == Join::Convex).collect()
    }
}

fn size(brep: &Brep, chain: &Chain, profile: &Profile, named: &[u32]) -> Size {
    match *profile {
        Profile::Round(radius) => Size::Radius(radius),
        Profile::Chamfer { size, other, .. } => {
            let is_named =
                |side: usize| chain.faces.iter().any(|faces| named.binary_search(&faces[side]).is_ok());
            let runs_into_named = |side: usize| {
                named.iter().any(|face| brep.face(*face).group == brep.face(chain.faces[0][side]).group)
            };
            let is_right = !is_named(0) && (is_named(1) || runs_into_named(1));
            Size::Chamfer(if is_right { [other, size] } else { [size, other] })
        }
    }
}

/// No convex chain may end where a concave one does.
fn all_at_once(brep: &Brep, chains: &[Chain], profile: &Profile, goal: Goal) -> Result<Mesh, Misfit> {
    let named = match profile {
        Profile::Chamfer { on, .. } if !on.is_empty() => brep.faces_at(on),
        _ => Vec::new(),
    };
    let bands = in_order(
        chains
            .par_iter()
            .map(|chain| Band::new(Roller::new(brep, chain, size(brep, chain, profile, &named)))),
    )?;
    let (corners, ends) = ends::corners(brep, &bands)?;
    let strip = |(band, ends): (&Band, &[Option<End>; 2])| match ends {
        [Some(start), Some(end)] => band.strip([&start.cut, &end.cut]),
        _ => Ok(band.closed_strip()),
    };
    let strips = in_order(bands.par_iter().zip(&ends).map(strip))?;
    let layout = Layout { brep, bands: &bands, strips: &strips, corners: &corners, ends: &ends };
    layout.check()?;
    if goal == Goal::Check {
        return Ok(Mesh::default());
    }
    let at = chains.first().map_or(Vec3::zeros(), Chain::middle);
    let failed = |fault| Misfit { at, trouble: Trouble::Fault(fault) };
    let [mut added, removed] = [Join::Concave, Join::Convex].map(|join| layout.tools(join));
    added.iter_mut().for_each(|added| added.insert(0, brep.mesh.copy()));
    let solid = boolean::subtract(boolean::unite(added?).map_err(failed)?, removed?);
    let mut solid = solid.map_err(failed)?;
    let parts = brep.mesh.count_shells_and_handles();
    if solid.count_shells_and_handles() != parts {
        // The ridge between two facets can stick out through the back of a tool.
        solid.retain_shells(|shell| shell.volume.abs() > brep.allowance * shell.area / 2.0);
    }
    if std::env::var("DBG").is_ok() {
        eprintln!("parts {} was {}", solid.count_shells_and_handles(), brep.mesh.count_shells_and_handles());
        for s in solid.shells().iter().take(6) {
            eprintln!(
                "shell {} {} {:?} {:?}",
                s.triangles.len(),
                s.volume(),
                s.bounds().min.as_slice(),
                s.bounds().max.as_slice()
            );
        }
        if std::env::var("KEEP").is_ok() {
            return Ok(solid);
        }
    }
    if solid.count_shells_and_handles() == parts { Ok(solid) } else { Err(Misfit::at(at)) }
}

/// The results, or the first error among them.
fn in_order<T: Send>(
    results: impl IndexedParallelIterator<Item = Result<T, Misfit>>,
) -> Result<Vec<T>, Misfit> {
    results.collect::<Vec<_>>().into_iter().collect()
}

impl Layout<'_> {
    /// Those of the convex or of the concave chains.
    fn tools(&self, join: Join) -> Result<Vec<Mesh>, Misfit> {
        let Layout { brep, bands, strips, ends, .. } = *self;
        let is_wanted = |band: usize| bands[band].roller.chain.join == join;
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
                [Some(_), Some(_)] => _ = rims.insert(index, tools.add_strip(band, &strips[index])),
                _ => {
                    let [first, last] = tools.add_strip(band, &strips[index]);
                    tools.join(&first, &last);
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
        let mut extra = Vec::new();
        for corner @ Corner { vertex, tips, meeting } in corners() {
            match meeting {
                Meeting::Patch(center) => {
                    let rims: Vec<&Rim> = tips.iter().map(|tip| &rims[&tip.band][tip.end]).collect();
                    tools.add_patch(&rims, &bands[tips[0].band], *vertex, *center);
                }
                Meeting::Reflex(cuts) => extra.push(self.round_reflex_corner(corner, cuts)?),
                _ => {}
            }
        }
        Ok([tools.finish(), extra].concat())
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
            rims.iter().for_each(|rim| tools.add_cap(rim, Closing::Flat, band.sections[0].faces[0]));
            pieces.extend(tools.finish());
        }
        boolean::intersect(pieces).map_err(|fault| Misfit { at, trouble: Trouble::Fault(fault) })
    }
}
