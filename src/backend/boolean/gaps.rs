//! Finds curved faces that lie on one surface, but whose facets leave a gap between them and so never cross.
//!
//! A face can be narrower than one facet of the other, as the back of a letter on a cylinder is. Round faces are matched
//! before they are meshed, so only spline faces are looked at, at a few points of each shell.

use rayon::prelude::*;

use super::coincident::Coincidence;
use crate::mesh::{ExactSurface, Face, Mesh, Triangle, TriangleBvh};
use crate::scene::Operation;
use crate::space::{Bounds, Vec3, direction, epsilon};

/// The triangles of one face of one shell that are tried, at most.
const SAMPLES: usize = 12;
/// The cosine of the angle up to which the facets on one surface differ.
const COS_ALIKE: f64 = 0.85;

/// How far apart the facets of coinciding faces of these solids may be without being matched.
pub fn play<'a>(solids: impl IntoIterator<Item = &'a Mesh> + Clone) -> f64 {
    let faces = || solids.clone().into_iter().flat_map(|solid| &solid.faces);
    let Some(free) = faces().filter_map(Face::free_form_allowance).reduce(f64::max) else { return 0.0 };
    free + faces().filter_map(Face::exact).map(|surface| surface.allowance).fold(0.0, f64::max)
}

/// Each pair of faces once.
pub fn across_gaps(operands: [&Mesh; 2], operation: Operation, play: f64, snap: f64) -> Vec<Coincidence> {
    if play == 0.0 {
        return Vec::new();
    }
    let from = |side: usize| seen_from(side, operands, operation, [epsilon::CLEAR * snap, play]);
    let mut found = [from(0), from(1)].concat();
    found.sort_by_key(|coincidence| coincidence.faces);
    found.dedup_by_key(|coincidence| coincidence.faces);
    found
}

/// A gap counts if its width is between these.
fn seen_from(
    side: usize,
    operands: [&Mesh; 2],
    operation: Operation,
    [least, most]: [f64; 2],
) -> Vec<Coincidence> {
    let (ours, theirs) = (operands[side], operands[1 - side]);
    let samples = samples(ours, &theirs.bounds().grown(most));
    if samples.is_empty() {
        return Vec::new();
    }
    let near = Bounds::of(samples.iter().map(|triangle| ours.centroid(triangle))).grown(most);
    let surfaces: Vec<Option<ExactSurface>> = theirs.faces.iter().map(Face::exact).collect();
    let is_partner = |triangle: &&Triangle| {
        surfaces[triangle.face as usize].is_some() && Bounds::of(theirs.corners(triangle)).meets(&near)
    };
    let partners: Vec<&Triangle> = theirs.triangles.iter().filter(is_partner).collect();
    let bvh = TriangleBvh::new(partners.iter().map(|triangle| theirs.corners(triangle)).collect());
    // Whether the faces look the same way, and whether ours is outside theirs, where a skin or a slit is left.
    let (facing, outside) = match (operation, side) {
        (Operation::Union, _) => (-1.0, 1.0),
        (Operation::Intersection, _) => (-1.0, -1.0),
        (Operation::Difference, 0) => (1.0, 1.0),
        (Operation::Difference, _) => (1.0, -1.0),
    };
    let coincidence = |triangle: &&Triangle| {
        let at: Vec3 = ours.centroid(triangle);
        let partner = partners[bvh.nearest(&at).filter(|nearest| nearest.distance <= most)?.triangle];
        let normal = direction(theirs.area_vector(partner))?;
        let gap = outside * (at - theirs.centroid(partner)).dot(&normal);
        if gap <= least || facing * direction(ours.area_vector(triangle))?.dot(&normal) < COS_ALIKE {
            return None;
        }
        let faces = if side == 0 { [triangle.face, partner.face] } else { [partner.face, triangle.face] };
        Coincidence::across_gap(
            faces,
            [&ours.faces[triangle.face as usize].exact()?, surfaces[partner.face as usize].as_ref()?],
            at,
        )
    };
    samples.par_iter().filter_map(coincidence).collect()
}

/// Some triangles of the spline faces that reach into a box.
fn samples<'a>(mesh: &'a Mesh, bounds: &Bounds) -> Vec<&'a Triangle> {
    let is_free: Vec<bool> = mesh.faces.iter().map(|face| face.free_form_allowance().is_some()).collect();
    let is_wanted = |triangle: &&Triangle| {
        is_free[triangle.face as usize] && Bounds::of([mesh.centroid(triangle)]).meets(bounds)
    };
    let mut wanted: Vec<&Triangle> = mesh.triangles.iter().filter(is_wanted).collect();
    if wanted.is_empty() {
        return wanted;
    }
    let (_, shell_of) = mesh.shell_labels();
    let key = |triangle: &&Triangle| (triangle.face, shell_of[triangle.corners[0] as usize]);
    wanted.sort_by_key(key);
    let runs = wanted.chunk_by(|a, b| key(a) == key(b));
    runs.flat_map(|run| run.iter().copied().step_by(run.len().div_ceil(SAMPLES))).collect()
}
