//! True offsets of a solid's mesh, and the rolling ball that two of them make: its opening and closing.
//!
//! The solid is convolved with a ball (`convolution.rs`), which gives each face an exact surface where the solid has one
//! (`patches.rs`). That is trimmed to its outer boundary (`trim`). No grid is involved, so nothing thin is lost, and flat
//! faces cost nothing.
//!
//! For a rolling ball, every point of the first offset goes back to the very point of the solid that it came from. So the
//! result is the solid's own mesh, but for the joins round the offset's new edges.

mod convolution;
mod feet;
mod finish;
mod miss;
mod patches;
mod planes;
mod raw;
mod sectors;
mod tidy;
mod trim;
mod voids;

use rayon::prelude::*;

use super::boolean::mismatched;
use super::fault::Meshed;
use super::kernel::KNIFE;
use crate::brep::{Brep, INWARD, Join, Support};
use crate::mesh::{Mesh, Plane, Triangle};
use crate::space::{Vec3, direction};
use convolution::{Edges, Motion};
pub use finish::outer_boundary;
use finish::{Finish, HAIR, SLIVER};
use miss::Miss;
use patches::Role;
use planes::onto_planes;
use raw::{Raw, is_upright};
use trim::{Free, Trimmed};

/// A vertex is taken to be on its true edge if that is within this many allowances.
const MAX_MOVE: f64 = 2.0;
/// On facets, a ball fits if it does to within this share of the allowance.
const FACET_PLAY: f64 = 0.25;
/// The joins of facets come back from an offset as slivers up to this share of the allowance.
const FACET_SLIVER: f64 = 0.1;

/// One offset of a solid.
struct Step<'a> {
    solid: &'a Brep,
    /// Positive outward.
    distance: f64,
    hair: f64,
    /// The shells and handles of the solid that the operation began with.
    parts: usize,
    /// Whether all the faces of that one have surfaces.
    is_exact: bool,
}

/// Everything within a distance of a solid, or if that is negative, everything that deep inside it. With where that
/// has failed.
pub fn offset(mut solid: Mesh, distance: f64, allowance: f64) -> Meshed<(Mesh, Option<Miss>)> {
    if solid.is_empty() {
        return Ok((solid, None));
    }
    let hair = HAIR * (solid.bounds().reach() + distance.max(0.0));
    solid.make_edges_true();
    let solid = &Brep::new(solid, allowance);
    let step = Step::new(solid, distance, hair);
    let mut raw = step.along_normals()?;
    let mut lifts = raw.lifts();
    let trimmed = step.trimmed(&mut raw, &mut lifts, hair)?;
    let is_buried =
        |piece: &Triangle| raw.patches[raw.mesh.triangle(piece.face).face as usize].role == Role::Buried;
    let has_burrs = step.has_burrs(&trimmed.mesh, &lifts);
    let is_in_doubt = has_burrs || trimmed.mesh.triangles.iter().any(is_buried);
    let mesh = step.finished(trimmed.mesh, raw, has_burrs)?;
    let miss = is_in_doubt.then(|| Miss::of(&mesh, solid, distance)).flatten();
    Ok((mesh, miss))
}

/// The offset by a radius and back: the closing if that is positive, and the opening if it is negative.
pub fn rolled(solid: &Brep, radius: f64, allowance: f64) -> Meshed<Mesh> {
    let hair = HAIR * (solid.mesh.bounds().reach() + radius.max(0.0));
    if radius.abs() <= 8.0 * hair {
        return Ok(solid.mesh.copy());
    }
    let rough = (0..solid.faces.len() as u32).filter(|face| !solid.face(*face).support.is_exact());
    let play = rough.map(|face| solid.slack(face).min(FACET_PLAY * allowance)).fold(4.0 * hair, f64::max);
    let distance = radius - play.min(radius.abs() / 2.0).copysign(radius);
    let there = Step::new(solid, distance, hair);
    let mut raw = there.along_normals()?;
    let mut lifts = raw.lifts();
    let trimmed = there.trimmed(&mut raw, &mut lifts, 0.0)?;
    if trimmed.mesh.is_empty() {
        return Ok(Mesh::default());
    }
    let slack = 2.0 * MAX_MOVE * solid.allowance;
    let reach = radius.abs() - slack..radius.abs() + slack;
    let (mut between, goals) = feet::with_feet(trimmed, &raw, hair / 4.0, reach);
    onto_planes(&mut between, &raw.patches, allowance);
    let patch_of = between.triangles.iter().map(|triangle| triangle.face).collect();
    let read_off = if there.is_exact { Brep::with_exact_planes } else { Brep::new };
    let back = Step { solid: &read_off(between, solid.allowance), distance: -distance, ..there };
    let motion = Motion {
        brep: back.solid,
        centers: centers(back.solid),
        goals,
        patch_of,
        distance: back.distance,
        edges: Edges::Opening,
    };
    let mut raw = motion.convolved(raw.patches.iter().map(|patch| patch.returned(solid)).collect())?;
    let sliver = (2.0 * hair).max(solid.allowance * if there.is_exact { SLIVER } else { FACET_SLIVER });
    let mut lifts = raw.cleaned(2.0 * hair, sliver, &back.solid.mesh, back.distance);
    let trimmed = back.trimmed(&mut raw, &mut lifts, 0.0)?;
    let has_burrs = back.has_burrs(&trimmed.mesh, &lifts);
    let mesh = back.finished(trimmed.mesh, raw, has_burrs)?;
    // Where a wall thins to a line, its sides may pass through each other facet by facet.
    let may_have_tunnels =
        there.is_exact && mesh.count_shells_and_handles() > there.parts + solid.faces.len();
    Ok(match may_have_tunnels.then(|| knife_edge(&mesh)).flatten() {
        Some(at) => mismatched(mesh, at),
        None => mesh,
    })
}

/// A place where two triangles nearly lie back to back.
fn knife_edge(mesh: &Mesh) -> Option<Vec3> {
    let normal = |triangle: &Triangle| direction(mesh.area_vector(triangle)).unwrap_or_default();
    mesh.place_of_neighbours(|a, b| normal(a).dot(&normal(b)) < KNIFE)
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

impl Step<'_> {
    fn new(solid: &Brep, distance: f64, hair: f64) -> Step<'_> {
        let is_exact = solid.faces.iter().all(|face| !face.support.is_faceted());
        Step { solid, distance, hair, parts: solid.mesh.count_shells_and_handles(), is_exact }
    }

    fn along_normals(&self) -> Meshed<Raw> {
        let Step { solid: brep, distance, .. } = *self;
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
                // A sliver may have joined a face whose surface it leaves.
                let height = Some(normal.dot(&(center - foot)))
                    .filter(|height| height.abs() <= MAX_MOVE * brep.allowance);
                center + normal * (distance - height.unwrap_or(0.0))
            })
        };
        let goals: Vec<[Vec3; 3]> =
            brep.mesh.triangles.par_iter().zip(&brep.face_of).with_min_len(256).map(goals).collect();
        let (patches, patch_of) = patches::moved_faces(brep, distance);
        let goals = goals.into_flattened();
        Motion { brep, centers, goals, patch_of, distance, edges: Edges::Any }.convolved(patches)
    }

    /// Its faces are taken to go `further` than they do.
    fn trimmed(&self, raw: &mut Raw, lifts: &mut Vec<Vec3>, further: f64) -> Meshed<Trimmed> {
        raw.sink_folds(lifts, self.distance, self.hair);
        let nudge = |(point, foot): (&Vec3, &Vec3)| point + (point - foot) * (further / self.distance.abs());
        let nudged: Vec<Vec3> = raw.mesh.points.iter().zip(&raw.feet).map(nudge).collect();
        let free = if self.distance > 0.0 { Free::Outside } else { Free::Inside };
        let mut trimmed = trim::trimmed(&raw.mesh, free, &nudged, finish::jitter(self.hair))?;
        voids::drop_false_shells(&mut trimmed, lifts, self.solid, self.distance, 2.0 * self.hair);
        Ok(trimmed)
    }

    fn has_burrs(&self, trimmed: &Mesh, lifts: &[Vec3]) -> bool {
        let is_burr = |piece: &Triangle| {
            !is_upright(&trimmed.area_vector(piece), &lifts[piece.face as usize], self.distance)
                && !trimmed.is_thin(piece, finish::noise(self.hair))
        };
        !self.is_exact || trimmed.triangles.iter().any(is_burr)
    }

    fn finished(&self, mesh: Mesh, raw: Raw, has_burrs: bool) -> Meshed<Mesh> {
        let Step { solid, hair, parts, is_exact, .. } = *self;
        let finish = Finish { hair, allowance: solid.allowance, parts, is_exact, has_burrs };
        finish.of(mesh, raw.mesh, |mesh| onto_planes(mesh, &raw.patches, solid.allowance))
    }
}
