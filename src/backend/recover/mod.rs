//! Recovers the exact body of a mesh whose faces know their surfaces.
//!
//! The mesh gives the faces (`faces.rs`) and the network of borders between them (`network.rs`). Corners and edges
//! are then put where the surfaces truly meet (`meeting.rs`, `curves.rs`), and what only faceting made is collapsed
//! (`topology.rs`). The result is meshed again and compared with the mesh (`check.rs`). If that fails, a finer mesh
//! is tried, and then the faces at fault are left as facets.

mod check;
mod curves;
mod faces;
mod guide;
mod layout;
mod meeting;
mod network;
mod remedies;
mod report;
mod topology;

use std::sync::Arc;

use super::assembly::Source;
use super::fault::Fault;
use super::{Body, Content, Mesher, Settings, SharedState};
use crate::diagnostic::Result;
use crate::exact::ExactBody;
use crate::mesh::{Mesh, round_to_f32};
use crate::scene::{Discrete, Kind};
use crate::space::{Affine, Vec3};
use faces::Faces;
use report::Faceting;

/// The tolerance is divided by each of these in turn. They are not powers of 4, which would keep the old vertices.
const FINER: [f64; 3] = [5.0, 30.0, 150.0];
/// That is not tried if it would take about more triangles than this.
const MAX_REFINED: f64 = 4e5;
/// Before any face is left as facets, surfaces may miss each other by this share of the allowance.
const LOOSE: f64 = 2e-3;
/// How often more faces are left as facets, before all are.
const MAX_ROUNDS: usize = 12;

pub struct Recovered {
    pub body: Arc<ExactBody>,
    /// The faces of each shell. A solid has its outer shell and then its voids, and a surface has one.
    pub pieces: Vec<Vec<Vec<u32>>>,
    pub faceting: Faceting,
}

/// A place at which recovery failed, and the faces that may be at fault.
pub struct Flaw {
    at: Vec3,
    faces: Vec<u32>,
}

type Attempt<T> = std::result::Result<T, Vec<Flaw>>;

/// Of the body after a move.
pub fn recover(body: &Body, transform: &Affine) -> Result<Recovered> {
    let Source { shape, placement, allowance, .. } = &body.source;
    let stretch = transform.linear.column_iter().map(|column| column.norm()).fold(0.0, f64::max);
    let moved = |read: &Arc<ExactBody>| match transform.after(placement) {
        whole if whole == Affine::IDENTITY => Some(read.clone()),
        whole => read.similar(&whole).map(Arc::new),
    };
    if let Kind::Discrete(Discrete::Exact { body: read, .. }) = &shape.kind
        && let Some(read) = moved(read)
        && let Some(pieces) = check::pieces_as_read(&read, body.closure, stretch * allowance)
    {
        return Ok(Recovered { body: read, pieces, faceting: Faceting::default() });
    }
    let faces_of = |mut mesh: Mesh, finer: f64| {
        mesh.transform(transform);
        Faces::new(mesh, body.closure, stretch * allowance / finer, stretch * report::gap_of_files(shape))
    };
    let mut faces = faces_of(body.mesh.copy(), 1.0);
    let mut outcome = attempt(&faces, shape, transform.after(placement));
    // An offset that just uses up a face leaves a trace of it, which other programs cannot tell from a gap.
    let has_trace =
        |recovered: &Recovered| recovered.body.shortest_edge() < LOOSE * faces.precision.allowance;
    if outcome.as_ref().is_ok_and(|recovered| recovered.faceting.is_empty() && has_trace(recovered)) {
        faces.loosen(LOOSE * faces.precision.allowance);
        outcome = attempt(&faces, shape, transform.after(placement)).or(outcome);
    }
    let may_refine =
        |finer: &f64| !shape.has_field() && body.mesh.triangles.len() as f64 * finer <= MAX_REFINED;
    for finer in FINER.into_iter().filter(|finer| outcome.is_err() && may_refine(finer)) {
        let Some(mut faces) = remeshed(&body.source, finer).map(|mesh| faces_of(mesh, finer)) else {
            continue;
        };
        for _ in 0..MAX_ROUNDS {
            match attempt(&faces, shape, transform.after(placement)) {
                Ok(recovered) => return Ok(recovered),
                // What is thinner than the tolerance even in a finer mesh was made by its facets.
                Err(flaws) if faces.absorb(&flaws) => {}
                Err(_) => break,
            }
        }
    }
    if outcome.is_err() {
        faces.loosen(LOOSE * faces.precision.allowance);
        outcome = attempt(&faces, shape, transform.after(placement));
    }
    for _ in 0..MAX_ROUNDS {
        match outcome {
            Err(flaws) if faces.give_up(&flaws) => {
                outcome = attempt(&faces, shape, transform.after(placement))
            }
            _ => break,
        }
    }
    outcome.or_else(|flaws| {
        let at = flaws.first().map_or(Vec3::zeros(), |flaw| flaw.at);
        let mut mesh = faces.mesh;
        mesh.forget_surfaces();
        let refusal = |_| Fault::Unrecovered(at).diagnose(shape.span);
        round_to_f32(&mut mesh, body.closure).map_err(drop).map_err(refusal)?;
        let facets = Faces::all_facets(mesh, body.closure, faces.precision, at);
        attempt(&facets, shape, transform.after(placement)).map_err(drop).map_err(refusal)
    })
}

/// `placement` leads from the shape's coordinates to those of the faces.
fn attempt(faces: &Faces, shape: &crate::scene::Shape, placement: Affine) -> Attempt<Recovered> {
    let layout = faces.layout();
    let body = topology::body(&layout, network::Network::new(&layout))?;
    let pieces = check::pieces(&body, &layout)?;
    Ok(Recovered { body: Arc::new(body), pieces, faceting: Faceting::new(&layout, shape, placement) })
}

fn remeshed(Source { shape, placement, allowance, settings }: &Source, finer: f64) -> Option<Mesh> {
    let mut mesher =
        Mesher::new(Settings { tolerance: allowance / finer, ..*settings }, SharedState::default());
    let assembly = mesher.measure(shape).ok()?;
    let Content::Body(leaf) = &assembly.roots[0].content else { return None };
    let mut mesh = leaf.place(&assembly.bodies[leaf.job].mesh);
    mesh.transform(placement);
    Some(mesh).filter(|mesh| !mesh.is_empty())
}
