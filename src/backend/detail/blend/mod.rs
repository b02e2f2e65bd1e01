//! Fillets and chamfers of chosen edges, as tool solids that are added or subtracted.
//!
//! Edges that continue each other make chains (`chain.rs`). A ball rolls along each (`section.rs`), which gives a band of
//! rings (`band.rs`). The bands get their ends (`ends.rs`), are checked against their faces (`fit.rs`), and are closed
//! into tools (`tool.rs`) with exact surfaces (`surface.rs`). Where no boolean is needed, their blends are
//! spliced straight into the mesh (`splice.rs`). Otherwise the result is searched for what the tools have missed (`leftovers.rs`).
//!
//! Where convex and concave edges meet, the odd one out is done first, and the others then run on over it.
//!
//! The fillets of all edges of one kind are also the opening or closing of a solid, if the ball has room (`clearance.rs`), but for
//! a scoop where one ends on a face (`scoop`).

mod band;
mod chain;
mod clearance;
mod ends;
mod fit;
mod layout;
mod leftovers;
mod reflex;
mod scoop;
mod section;
mod splice;
mod surface;
mod tool;

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::{Goal, Misfit, Trouble};
use crate::backend::boolean;
use crate::brep::{Brep, Join};
use crate::mesh::Mesh;
use crate::scene::Profile;
use crate::space::Vec3;
use band::{Backing, Band};
use chain::{Chain, chains};
use clearance::Clearance;
use ends::{Corner, End, Meeting};
use layout::Layout;
use scoop::{Scoop, Scoops};
use section::{Roller, Size};

/// The shares of an edge at which it is compared with those before a blend.
const LANDMARKS: [f64; 5] = [0.1, 0.3, 0.5, 0.7, 0.9];
/// One of those must pass within this many allowances.
const NEAR: f64 = 3.0;

/// For [`Goal::Check`] the mesh may be empty.
pub fn blended(brep: &Brep, edges: &[u32], profile: &Profile, goal: Goal) -> Result<Mesh, Misfit> {
    in_turn(brep, edges, &BTreeSet::new(), profile, goal)
}

/// What a ball leaves when it rolls over a whole solid and rounds the edges of one kind. Nothing unless that is just their
/// fillets: they must be closed, meet in balls or end in scoops, and the ball must reach everything else.
pub fn rolled(brep: &Brep, join: Join, radius: f64) -> Option<Mesh> {
    let (rounded, kept): (Vec<u32>, Vec<u32>) =
        brep.edges().partition(|edge| brep.border(*edge).join == join);
    let is_exact = |face: u32| brep.face(face).support.is_exact() || brep.slack(face) == 0.0;
    if rounded.is_empty() || !(0..brep.faces.len() as u32).all(is_exact) {
        return None;
    }
    let ends = rounded.iter().flat_map(|edge| brep.border(*edge).ends().map(|end| (*edge, end)));
    let is_kept = |edge: &u32| kept.binary_search(edge).is_ok();
    let mixed = ends.filter(|(_, end)| brep.borders_at(*end).iter().any(is_kept));
    let scoops: Scoops =
        mixed.map(|(edge, end)| Some((end, Scoop::new(brep, edge, end, radius)?))).collect::<Option<_>>()?;
    let clearance = Clearance::new(brep, join, radius);
    let finish = |layout: &Layout| {
        let is_rolled = |corner: &Corner| {
            matches!(corner.meeting, Meeting::Patch(_)) || scoops.contains_key(&corner.vertex)
        };
        let has_room = layout.corners.iter().all(is_rolled)
            && clearance.along_blends(layout)
            && clearance.over_edges(&kept, &scoops);
        match has_room {
            true if scoops.is_empty() => applied(layout).map(Some),
            true => Ok(layout.spliced(&scoops)),
            false => Ok(None),
        }
    };
    let chains = chains(brep, &rounded, &BTreeSet::new());
    let solid = all_at_once(brep, &chains, &Profile::Round(radius), Backing::Close, finish).ok()??;
    Some(solid).filter(|solid| clearance.on_faces(solid))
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
        let finish =
            |layout: &Layout| if goal == Goal::Check { Ok(Mesh::default()) } else { applied(layout) };
        return match all_at_once(brep, &chains, profile, Backing::Close, finish) {
            Err(Misfit { trouble: Trouble::Skin, .. }) => {
                all_at_once(brep, &chains, profile, Backing::Wide, finish)
            }
            result => result,
        };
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
    if !chains.iter().any(is_free) {
        return chains.iter().map(|chain| leads(chain) && chain.join == Join::Convex).collect();
    }
    // Two rounds would mitre where they are meant to meet a third in a ball, and one would run on over another with which
    // it is meant to mitre.
    let mut is_first: Vec<bool> = chains.iter().map(is_free).collect();
    let mut firsts_at: BTreeMap<u32, usize> = BTreeMap::new();
    let mut added: Vec<usize> = (0..chains.len()).filter(|index| is_first[*index]).collect();
    while !added.is_empty() {
        added
            .iter()
            .flat_map(|index| chains[*index].ends)
            .flatten()
            .for_each(|end| *firsts_at.entry(end).or_default() += 1);
        let completes = |chain: &Chain| {
            let is_last = |end: u32| {
                firsts_at.get(&end).is_some_and(|firsts| *firsts >= 2 || joins_at[&end].len() == 2)
            };
            odd_ones(chain).is_empty() && chain.ends.into_iter().flatten().any(is_last)
        };
        added = (0..chains.len()).filter(|index| !is_first[*index] && completes(&chains[*index])).collect();
        added.iter().for_each(|index| is_first[*index] = true);
    }
    is_first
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
fn all_at_once<T>(
    brep: &Brep,
    chains: &[Chain],
    profile: &Profile,
    backing: Backing,
    finish: impl Fn(&Layout) -> Result<T, Misfit>,
) -> Result<T, Misfit> {
    let named = match profile {
        Profile::Chamfer { on, .. } if !on.is_empty() => brep.faces_at(on),
        _ => Vec::new(),
    };
    let bands = in_order(
        chains
            .par_iter()
            .map(|chain| Band::new(Roller::new(brep, chain, size(brep, chain, profile, &named)), backing)),
    )?;
    let (corners, ends) = ends::corners(brep, &bands)?;
    let strip = |(band, ends): (&Band, &[Option<End>; 2])| match ends {
        [Some(start), Some(end)] => band.strip([&start.cut, &end.cut]),
        _ => Ok(band.closed_strip()),
    };
    let strips = in_order(bands.par_iter().zip(&ends).map(strip))?;
    let layout = Layout { brep, bands: &bands, strips: &strips, corners: &corners, ends: &ends };
    layout.check()?;
    finish(&layout)
}

fn applied(layout: &Layout) -> Result<Mesh, Misfit> {
    if let Some(solid) = layout.spliced(&Scoops::new()) {
        return Ok(solid);
    }
    let brep = layout.brep;
    let at = layout.bands.first().map_or(Vec3::zeros(), |band| band.roller.chain.middle());
    let failed = |fault| Misfit { at, trouble: Trouble::Fault(fault) };
    let mut solid = brep.mesh.copy();
    for tools in layout.rounds(Join::Concave)? {
        solid = boolean::unite([solid].into_iter().chain(tools).collect()).map_err(failed)?;
    }
    for tools in layout.rounds(Join::Convex)? {
        solid = boolean::subtract(solid, tools).map_err(failed)?;
    }
    let (parts, mut found) =
        rayon::join(|| brep.mesh.count_shells_and_handles(), || solid.count_shells_and_handles());
    if found != parts {
        // The ridge between two facets can stick out through the back of a tool.
        solid.retain_shells(|shell| shell.volume.abs() > brep.allowance * shell.area / 2.0);
        found = solid.count_shells_and_handles();
    }
    let (skin, fold) = rayon::join(|| leftovers::skin(brep, &solid), || leftovers::fold(brep, &solid));
    match skin.or(fold) {
        Some(at) => Err(Misfit { at, trouble: Trouble::Skin }),
        None if found == parts => Ok(solid),
        None => Err(Misfit::at(at)),
    }
}

/// The results, or the first error among them.
fn in_order<T: Send>(
    results: impl IndexedParallelIterator<Item = Result<T, Misfit>>,
) -> Result<Vec<T>, Misfit> {
    results.collect::<Vec<_>>().into_iter().collect()
}
