//! The union of many solids in one pass, where their faces cross and none rests on another.
//!
//! Each solid is shifted by a hair, which puts them in general position (`solid.rs`). Every two that meet give the
//! segments in which their triangles cross (`loops.rs`). The winding number of the other solids is carried along each
//! solid's edges (`winding.rs`) and along the segments. What lies in none of them is kept (`exposed.rs`). So no triangle is
//! cut twice and nothing buried is built, where a cascade of booleans does both at each level.
//!
//! A solid that rests on another, or shares a curved surface with one, is left out for the general boolean. The result
//! must have its edges paired, and a volume between the largest solid's and that of all.

mod exposed;
mod loops;
mod solid;
mod winding;

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::audit::{self, Expected};
use crate::mesh::{Closure, Mesh, Triangle};
use crate::space::{Bounds, Bvh, epsilon, parallel};
use exposed::{Cuts, Exposed};
use loops::Loops;
use solid::{Place, Solid};

/// No more than one solid in so many may be left out.
const SOLIDS_PER_LEFT_OUT: usize = 4;

pub struct United {
    pub mesh: Mesh,
    /// For each solid, whether it is still to be added.
    pub is_left_out: Vec<bool>,
}

/// Two solids whose boxes meet.
struct Pair {
    solids: [usize; 2],
    loops: Loops,
    /// The number of its first crossing, among those of all pairs.
    first_crossing: u32,
}

pub fn unite(meshes: &[&Mesh]) -> Option<United> {
    let bounds: Vec<Bounds> = meshes.par_iter().map(|mesh| mesh.bounds()).collect();
    let snap = epsilon::COPLANAR * bounds.iter().map(Bounds::reach).fold(0.0, f64::max);
    // What is thinner than that is cleaned away, which for a solid near the origin may be too much.
    if bounds.iter().any(|bounds| epsilon::CLEAR * snap > bounds.size().min()) {
        return None;
    }
    let solids: Vec<Solid> = meshes
        .iter()
        .zip(bounds)
        .zip(0..)
        .map(|((mesh, bounds), seed)| Solid::new(mesh, bounds, snap, seed))
        .collect();
    let (pairs, is_left_out) = pairs(&solids)?;
    let crossings: Vec<Place> =
        parallel::joined(pairs.iter().map(|pair| pair.loops.crossings.clone()).collect());
    let mut pairs_of: Vec<Vec<&Pair>> = vec![Vec::new(); solids.len()];
    pairs.iter().for_each(|pair| pair.solids.iter().for_each(|solid| pairs_of[*solid].push(pair)));

    let kept: Vec<usize> = (0..solids.len()).filter(|solid| !is_left_out[*solid]).collect();
    let cuts = kept.par_iter().map(|solid| Cuts::new(&solids, *solid, &pairs_of[*solid], &crossings));
    let cuts: Vec<Cuts> = cuts.collect::<Option<_>>()?;
    let mut at_crossings = vec![0; crossings.len()];
    for (crossing, winding) in cuts.iter().flat_map(|cuts| &cuts.at_crossings) {
        at_crossings[*crossing as usize] = *winding;
    }
    let parts = cuts.into_par_iter().map(|cuts| cuts.exposed(&at_crossings));
    let parts: Vec<Exposed> = parts.collect::<Option<_>>()?;
    let meshes: Vec<&Mesh> = kept.iter().map(|solid| meshes[*solid]).collect();
    let mesh = joined(&meshes, &crossings, parts);
    if mesh.unpaired_edge(Closure::Solid).is_some() {
        return None;
    }
    let volumes: Vec<Expected> = meshes.par_iter().map(|mesh| Expected::of(mesh)).collect();
    let (mesh, volume) = audit::cleaned(mesh, snap)?;
    let is_plausible = volumes.iter().all(|each| volume > each.volume || each.is_met_by(volume, snap)) && {
        let all: Expected = volumes.into_iter().sum();
        volume < all.volume || all.is_met_by(volume, snap)
    };
    if is_plausible { Some(United { mesh, is_left_out }) } else { None }
}

/// With the solids that are left out, so that those of every pair cross. Nothing if those are too many.
fn pairs(solids: &[Solid]) -> Option<(Vec<Pair>, Vec<bool>)> {
    let bvh = Bvh::new(solids.iter().map(|solid| solid.bounds));
    let mut meeting = Vec::new();
    for (second, solid) in solids.iter().enumerate() {
        bvh.meeting(&solid.bounds, |first| meeting.extend((first < second).then_some([first, second])));
    }
    let most = solids.len() / SOLIDS_PER_LEFT_OUT;
    let contacts = AtomicUsize::new(0);
    let loops = |pair: &[usize; 2]| {
        let loops = Loops::between(pair.map(|solid| &solids[solid]));
        if loops.is_none() && contacts.fetch_add(1, Ordering::Relaxed) >= most { None } else { Some(loops) }
    };
    let found: Vec<Option<Loops>> = meeting.par_iter().map(loops).collect::<Option<_>>()?;
    let mut is_left_out = vec![false; solids.len()];
    for ([first, second], _) in meeting.iter().zip(&found).filter(|(_, loops)| loops.is_none()) {
        is_left_out[*second] |= !is_left_out[*first];
    }
    let mut pairs = Vec::new();
    let mut first_crossing = 0;
    for (solids, loops) in meeting.into_iter().zip(found) {
        if let Some(loops) = loops.filter(|_| solids.iter().all(|solid| !is_left_out[*solid])) {
            let count = loops.crossings.len() as u32;
            pairs.push(Pair { solids, loops, first_crossing });
            first_crossing += count;
        }
    }
    Some((pairs, is_left_out))
}

/// One mesh of what is exposed of each solid. Its points are the crossings, then each solid's vertices and the triple
/// points that it is the first to have.
fn joined(meshes: &[&Mesh], crossings: &[Place], mut parts: Vec<Exposed>) -> Mesh {
    let mut mesh =
        Mesh { points: crossings.iter().map(|place| place.unshifted).collect(), ..Mesh::default() };
    let mut at_triples = FxHashMap::default();
    let mut numbers = Vec::new();
    for (solid, part) in meshes.iter().zip(&parts) {
        let firsts = [mesh.points.len(), mesh.faces.len()].map(|first| first as u32);
        mesh.points.extend(&solid.points);
        mesh.faces.extend(solid.faces.iter().cloned());
        let triples = part
            .triples
            .iter()
            .map(|(key, point)| *at_triples.entry(*key).or_insert_with(|| mesh.add_point(*point)));
        numbers.push((firsts, triples.collect::<Vec<u32>>()));
    }
    let crossings = crossings.len() as u32;
    parts.par_iter_mut().zip(meshes).zip(numbers).for_each(
        |((part, solid), ([first_point, first_face], triples))| {
            let vertices = solid.points.len() as u32;
            let number = |point: u32| match point.checked_sub(crossings) {
                None => point,
                Some(vertex) if vertex < vertices => first_point + vertex,
                Some(triple) => triples[(triple - vertices) as usize],
            };
            for Triangle { corners, face } in &mut part.triangles {
                (*corners, *face) = (corners.map(number), *face + first_face);
            }
        },
    );
    mesh.triangles = parallel::joined(parts.into_iter().map(|part| part.triangles).collect());
    mesh.faces.iter_mut().for_each(|face| face.may_touch = true);
    mesh.merge_faces();
    mesh
}
