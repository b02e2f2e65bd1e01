//! True offsets of a solid's mesh, and the rolling ball that two of them make.
//!
//! The solid is convolved with a ball (`convolution.rs`), which gives each face an exact surface where the solid has one
//! (`patches.rs`). That is trimmed to its outer boundary (`trim`). No grid is involved, so nothing thin is lost, and flat
//! faces cost nothing.
//!
//! For a rolling ball, every point of the first offset goes back to the very point of the solid that it came from. So the
//! result is the solid's own mesh, but for the joins round the offset's new edges.

mod convolution;
mod feet;
mod patches;
mod raw;
mod sectors;
mod tidy;
mod trim;
mod voids;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::fault::Meshed;
use crate::brep::{Brep, Join, Support};
use crate::mesh::{Face, Mesh, Plane, Triangle, nearest_on_planes};
use crate::space::{Vec3, direction, epsilon};
use convolution::{Edges, Motion};
use raw::Raw;
use patches::Patch;
use trim::{Free, Trimmed};
use voids::drop_false_shells;

/// Shares of the reach. Faces that meet exactly at the distance are taken to pass each other, or for a rolling ball to stay
/// apart, by the hair. That is well above the jitter, and below what f32 can tell.
const JITTER: f64 = 0.5 * epsilon::COPLANAR;
const HAIR: f64 = 5e-8;
/// On facets, a ball fits if it does to within this share of the allowance.
/// A vertex is taken to be on its true edge if that is within this many allowances.
const MAX_MOVE: f64 = 2.0;
const UPRIGHT: f64 = 0.7;
const FACET_PLAY: f64 = 0.25;
/// The offsets of facets cross each other in slivers. Those up to this share of the allowance high are removed.
const FACET_SLIVER: f64 = 0.1;

/// Everything within a distance of a solid, or if that is negative, everything that deep inside it.
pub fn offset(mut solid: Mesh, distance: f64, allowance: f64) -> Meshed<Mesh> {
    if solid.is_empty() {
        return Ok(solid);
    }
    let reach = solid.bounds().reach() + distance.max(0.0);
    tick("start");
    solid.make_edges_true();
    let brep = Brep::new(solid, allowance);
    tick("brep");
    let mut raw = away(&brep, distance, brep.allowance)?;
    let trimmed = trimmed(&mut raw, &brep, distance, HAIR * reach, reach)?;
    finished(trimmed.mesh, raw, reach, &brep)
}

/// The offset by a radius and back: the closing if that is positive, and the opening if it is negative.
pub fn rolled(mut solid: Mesh, radius: f64, allowance: f64) -> Meshed<Mesh> {
    let reach = solid.bounds().reach() + radius.max(0.0);
    if solid.is_empty() || radius.abs() <= 4.0 * HAIR * reach {
        return Ok(solid);
    }
    tick("start");
    solid.make_edges_true();
    let brep = Brep::new(solid, allowance);
    tick("brep");
    let roughness = (0..brep.faces.len() as u32).filter(|face| !brep.face(*face).support.is_exact());
    let play = roughness.map(|face| brep.slack(face).min(FACET_PLAY * allowance)).fold(HAIR * reach, f64::max);
    let distance = radius - play.min(radius.abs() / 2.0).copysign(radius);
    let mut raw = away(&brep, distance, brep.allowance)?;
    let there = trimmed(&mut raw, &brep, distance, 0.0, reach)?;
    if there.mesh.is_empty() {
        return Ok(Mesh::default());
    }
    let returned = raw.patches.iter().map(|patch| patch.returned(&brep)).collect();
    tick("shells");
    let (mut between, goals) = feet::with_feet(there, &raw, HAIR * reach / 4.0);
    onto_planes(&mut between, &raw.patches, allowance);
    topo("feet", &between);
    let patch_of = between.triangles.iter().map(|triangle| triangle.face).collect();
    let between = Brep::new(between, brep.allowance);
    tick("brep");
    let motion = Motion {
        brep: &between,
        centers: centers(&between),
        goals,
        patch_of,
        distance: -distance,
        allowance: brep.allowance,
        edges: Edges::Opening,
    };
    let mut back = motion.convolved(returned)?;
    tick(&format!("back {}", back.mesh.triangles.len()));
    let sliver = if is_exact(&brep) { 0.0 } else { FACET_SLIVER * brep.allowance };
    back.clean(2.0 * HAIR * reach, sliver.max(2.0 * HAIR * reach));
 tick("cleaned");
    let trimmed = trimmed(&mut back, &between, -distance, 0.0, reach)?;
    finished(trimmed.mesh, back, reach, &brep)
}

/// Its faces are taken to go `further` than they do.
fn trimmed(raw: &mut Raw, brep: &Brep, distance: f64, further: f64, reach: f64) -> Meshed<Trimmed> {
    tick("raw");
    raw.sink_folds(distance, HAIR * reach);
    let nudge = |(point, foot): (&Vec3, &Vec3)| point + (point - foot) * (further / distance.abs());
    let nudged: Vec<Vec3> = raw.mesh.points.iter().zip(&raw.feet).map(nudge).collect();
    let free = if distance > 0.0 { Free::Outside } else { Free::Inside };
    let mut trimmed = trim::trimmed(&raw.mesh, free, &nudged, JITTER * reach)?;
    drop_false_shells(&mut trimmed, raw, brep, distance, 2.0 * HAIR * reach);
    Ok(trimmed)
}

fn is_exact(brep: &Brep) -> bool {
    brep.faces.iter().all(|face| !face.support.is_faceted())
}

fn centers(brep: &Brep) -> Vec<Vec3> {
    let mut centers = brep.mesh.points.clone();
    for border in brep.borders.iter().filter(|border| border.join != Join::Tangent) {
        for (vertex, point) in border.vertices.iter().zip(&border.points) {
            if (point - brep.mesh.point(*vertex)).norm() <= MAX_MOVE * brep.allowance {
                centers[*vertex as usize] = *point;
            }
        }
    }
    centers
}

/// The raw offset along a solid's normals.
fn away(brep: &Brep, distance: f64, allowance: f64) -> Meshed<Raw> {
    /// The tip of a cone has a normal only this share of the way into a triangle.
    const INWARD: f64 = 1e-8;
    let centers = centers(brep);
    let goals = |(triangle, face): (&Triangle, &u32)| {
        let facet = direction(brep.mesh.area_vector(triangle)).unwrap_or(Vec3::z());
        triangle.corners.map(|corner| {
            let center = centers[corner as usize];
            let plane = match &brep.face(*face).support {
                Support::Facets(_) => None,
                _ => brep.tangent_plane(*face, &center.lerp(&brep.mesh.centroid(triangle), INWARD)),
            };
            let Plane { foot, normal } = plane.unwrap_or(Plane { foot: center, normal: facet });
            center + normal * (distance - normal.dot(&(center - foot)))
        })
    };
    let goals: Vec<[Vec3; 3]> = brep.mesh.triangles.par_iter().zip(&brep.face_of).with_min_len(256).map(goals).collect();
    let (patches, patch_of) = patches::moved_faces(brep, distance);
    let goals = goals.into_flattened();
    Motion { brep, centers, goals, patch_of, distance, allowance, edges: Edges::Any }.convolved(patches)
}

fn finished(mut mesh: Mesh, raw: Raw, reach: f64, brep: &Brep) -> Meshed<Mesh> {
    let length = 4.0 * HAIR * reach;
    let is_burr = |piece: &Triangle| {
        let (area, lift) = (mesh.area_vector(piece), raw.lift(raw.mesh.triangle(piece.face)));
        area.dot(&lift).abs() < UPRIGHT * area.norm() * lift.norm() && !mesh.is_thin(piece, length)
    };
    let has_burrs = !is_exact(brep) || mesh.triangles.iter().any(is_burr);
    mesh.triangles.iter_mut().for_each(|triangle| triangle.face = raw.mesh.triangle(triangle.face).face);
    mesh.faces = raw.mesh.faces.into_iter().map(|face| Face { may_touch: true, ..face }).collect();
    tick("shells");
    topo("unfinished", &mesh);
    tidy::clean(&mut mesh, length, length);
    if has_burrs {
        mesh = tidy::without_burrs(mesh, brep.allowance, length, JITTER * reach)?;
    }
    onto_planes(&mut mesh, &raw.patches, brep.allowance);
    mesh.merge_faces();
    mesh.compact();
    topo("finished", &mesh);
    Ok(mesh)
}

/// Puts the vertices of flat faces exactly into their planes, the largest first, as far as that takes them no further than
/// `limit`.
fn onto_planes(mesh: &mut Mesh, patches: &[Patch], limit: f64) {
    let mut flats: Vec<(u32, u32)> = Vec::new();
    for Triangle { corners, face } in &mesh.triangles {
        flats.extend(patches[*face as usize].plane.iter().flat_map(|_| corners.map(|corner| (corner, *face))));
    }
    flats.sort_unstable();
    flats.dedup();
    for at_vertex in flats.chunk_by(|a, b| a.0 == b.0) {
        let mut found: SmallVec<[(Plane, f64); 4]> =
            at_vertex.iter().filter_map(|(_, face)| patches[*face as usize].plane).collect();
        found.sort_by(|a, b| b.1.total_cmp(&a.1));
        let planes: SmallVec<[Plane; 4]> = found.iter().map(|(plane, _)| *plane).collect();
        let point = &mut mesh.points[at_vertex[0].0 as usize];
        let mut places = (1..=planes.len()).rev().map(|count| nearest_on_planes(point, &planes[..count]));
        *point = places.find(|place| (place - *point).norm() <= limit).unwrap_or(*point);
    }
}

pub fn tick(what: &str) { static T: std::sync::OnceLock<std::time::Instant> = std::sync::OnceLock::new(); if std::env::var("DBG").is_ok() { eprintln!("# {:.1} {what}", T.get_or_init(std::time::Instant::now).elapsed().as_secs_f64()*1e3); } }
pub fn topo(what: &str, mesh: &Mesh) { if std::env::var("DBG2").is_ok() { let mut m = Mesh { faces: vec![Face::default()], ..mesh.copy() }; m.triangles.iter_mut().for_each(|t| t.face=0); let mut l: Vec<_> = m.shells().iter().map(|s| (s.triangles.len(), s.count_shells_and_handles(), s.volume() as f32, s.area() as f32)).collect(); l.sort_by_key(|e| !e.0); tick(&format!("{what} {} {:?}", l.len(), &l[..l.len().min(10)])); } else { tick(what) } }
pub fn knob(name: &str, default: f64) -> f64 { std::env::var(name).map_or(default, |v| v.parse().unwrap()) }
