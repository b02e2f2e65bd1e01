//! Meshes an exact body by its own topology: each edge is sampled once, and each face is filled between its edges'
//! samples.
//!
//! Faces therefore fit together however wide the gaps between their surfaces are. A face may ask for more samples, and
//! its neighbours are then filled again.

mod band;
mod cells;
mod face;
mod flat;
mod polygon;
mod samples;
mod strip;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::USABLE;
use crate::backend::fault::{Fault, Meshed};
use crate::exact::{ExactBody, ExactFace};
use crate::mesh::{Closure, Face, Mesh, Triangle};
use crate::space::{distinct, epsilon};
use face::{Filled, Filling, Remedy};
use samples::{Corner, Samples};

/// How often chords that cross are halved, before the curves themselves are taken to cross.
const SPLITTING_ROUNDS: usize = 7;

/// Face `i` of the mesh is face `i` of the body, which must have been cut open. The edges of a face may cross each
/// other by `overlap`. With what the mesh is, unless triangles do not pair up at an edge.
pub fn exact_body(body: &ExactBody, allowance: f64, overlap: f64) -> Meshed<(Mesh, Option<Closure>)> {
    let mut samples = Samples::new(body, USABLE * allowance)?;
    let long = all(body.faces.par_iter().map(|face| face::long_segments(face, &samples)).collect())?;
    samples.split(long.concat());
    let mut filled: Vec<Filled> = body.faces.iter().map(|_| Filled::default()).collect();
    let mut pending: Vec<u32> = (0..body.faces.len() as u32).collect();
    let mut shunned = FxHashSet::default();
    for round in 0.. {
        let last_resort = Remedy::CutEars(overlap);
        let remedy = if round < SPLITTING_ROUNDS && shunned.is_empty() { Remedy::Split } else { last_resort };
        let fill = |index: &u32| {
            let fill = |remedy: Remedy| face::fill(&body.faces[*index as usize], &samples, &shunned, remedy);
            match fill(remedy)? {
                Filling::Wants(splits) if splits.is_empty() => fill(last_resort),
                filling => Ok(filling),
            }
        };
        let fillings = all(pending.par_iter().map(fill).collect())?;
        let mut splits = Vec::new();
        for (index, filling) in pending.into_iter().zip(fillings) {
            match filling {
                Filling::Done(triangles) => filled[index as usize] = triangles,
                Filling::Wants(more) => splits.extend(more),
            }
        }
        pending = distinct(splits.iter().flat_map(|split| samples.faces_of(split.edge).iter().copied()));
        if !pending.is_empty() {
            samples.split(splits);
            continue;
        }
        Fault::afford(filled.iter().map(|face| face.triangles.len() as f64).sum())?;
        let mesh = joined(body, &samples, &filled);
        let closure = [Closure::Solid, Closure::Sheet]
            .into_iter()
            .find(|closure| mesh.unpaired_edge(*closure).is_none());
        if shunned.is_empty() && closure.is_none() {
            (shunned, pending) = shared_chords(&filled);
        }
        if pending.is_empty() {
            return Ok((mesh, closure));
        }
    }
    unreachable!("the loop ends only by returning")
}

/// Or one fault for all the faces that could not be filled.
fn all<T>(results: Vec<Meshed<T>>) -> Meshed<Vec<T>> {
    let (mut done, mut unfilled) = (Vec::with_capacity(results.len()), Vec::new());
    for result in results {
        match result {
            Err(Fault::Unfilled(faces)) => unfilled.extend(faces),
            other => done.push(other?),
        }
    }
    if unfilled.is_empty() { Ok(done) } else { Err(Fault::Unfilled(unfilled)) }
}

/// The pairs of samples that more than two triangles have as a side, and the faces of those.
fn shared_chords(filled: &[Filled]) -> (FxHashSet<[Corner; 2]>, Vec<u32>) {
    let mut users: FxHashMap<[Corner; 2], Vec<u32>> = FxHashMap::default();
    for (face, index) in filled.iter().zip(0..) {
        for side in face.triangles.iter().flat_map(|[a, b, c]| [[*a, *b], [*b, *c], [*c, *a]]) {
            if side.iter().all(|corner| !matches!(corner, Corner::Inner(_))) {
                users.entry([side[0].min(side[1]), side[0].max(side[1])]).or_default().push(index);
            }
        }
    }
    users.retain(|_, faces| faces.len() > 2);
    (users.keys().copied().collect(), distinct(users.into_values().flatten()))
}

fn joined(body: &ExactBody, samples: &Samples, filled: &[Filled]) -> Mesh {
    let mut mesh = Mesh { points: samples.vertices.clone(), ..Mesh::default() };
    let mut firsts = Vec::with_capacity(body.edges.len());
    for points in (0..body.edges.len() as u32).map(|edge| samples.points(edge)) {
        firsts.push(mesh.points.len() as u32);
        mesh.points.extend(points.iter().skip(1).take(points.len().saturating_sub(2)));
    }
    let noise = epsilon::COPLANAR * mesh.bounds().reach();
    mesh.faces = body.faces.par_iter().map(|face| record(face, samples, noise)).collect();
    for (Filled { inner, triangles }, face) in filled.iter().zip(0..) {
        let first_inner = mesh.points.len() as u32;
        let number = |corner: Corner| match corner {
            Corner::Vertex(vertex) => vertex,
            Corner::Sample { edge, index } => firsts[edge as usize] + index - 1,
            Corner::Inner(index) => first_inner + index,
        };
        mesh.points.extend(inner);
        mesh.triangles
            .extend(triangles.iter().map(|corners| Triangle { corners: corners.map(number), face }));
    }
    mesh
}

/// A plane whose border could not be brought into it is not known to be flat.
fn record(face: &ExactFace, samples: &Samples, noise: f64) -> Face {
    let mut border = face.coedges().flat_map(|coedge| samples.points(coedge.edge));
    let is_rough =
        face.geometry.as_plane().is_some_and(|plane| border.any(|point| plane.distance(point) > noise));
    Face {
        material: face.material,
        may_touch: true,
        ..if is_rough { Face::faceted() } else { face.geometry.record() }
    }
}
