//! Minkowski sums of meshes.
//!
//! The sum of two convex solids is the hull of the sums of vertices whose normal cones overlap (`cones.rs`). Otherwise it is the
//! union of the convex solid's hulls over each convex patch of the other, which the kernel makes.
//!
//! Each facet of a sum is the sum of what the two solids have furthest along its normal: a corner, an edge or a face of each
//! (`summand.rs`). That pair gives its true surface (`surfaces.rs`).

mod cones;
mod summand;
mod surfaces;

use rayon::prelude::*;

use super::fault::{Fault, Meshed};
use super::hull::{common_face, hull_with_face, with_flat_faces};
use super::kernel;
use crate::mesh::{Face, Mesh, TriangleBvh};
use crate::space::Vec3;
use cones::normal_cones;
use summand::Summand;

/// Each solid has been meshed to half the allowance, and counts as convex if it is within that of its hull.
pub fn sum(solids: &[Mesh], allowance: f64) -> Meshed<Mesh> {
    let [a, b] = solids else { return Err(Fault::Kernel) };
    if a.is_empty() || b.is_empty() {
        return Ok(Mesh::default());
    }
    let half = allowance / 2.0;
    let mut hulls: [Option<Mesh>; 2] = rayon::join(|| if_convex(a, half), || if_convex(b, half)).into();
    let is_curved = a.faces.iter().chain(&b.faces).any(|face| face.exact().is_some());
    let mut summands = is_curved.then(|| [a, b].map(|solid| Summand::new(solid, half)));
    if let Some(summands) = &mut summands {
        let extremes = [0, 1].map(|side| summands[side].extremes_toward(&summands[1 - side]));
        for ((summand, hull), extremes) in summands.iter_mut().zip(&mut hulls).zip(extremes) {
            if hull.is_some() {
                *hull = Some(summand.as_convex(extremes)?);
            }
        }
    }
    let face = common_face(solids);
    let mut sum = match &hulls {
        [Some(a), Some(b)] => hull_with_face(&vertex_sums(a, b), face),
        [None, Some(b)] => kernel::dilate(a, b, face),
        [Some(a), None] => kernel::dilate(b, a, face),
        [None, None] => Err(Fault::NotConvex),
    }?;
    match &summands {
        Some([a, b]) if hulls[1].is_some() => surfaces::assign(&mut sum, a, b, allowance),
        Some([a, b]) => surfaces::assign(&mut sum, b, a, allowance),
        None => {}
    }
    Ok(with_flat_faces(sum, half))
}

/// Its hull.
fn if_convex(solid: &Mesh, allowance: f64) -> Option<Mesh> {
    hull_with_face(&solid.points, Face::default()).ok().filter(|hull| {
        TriangleBvh::of(hull).covers(solid, allowance) && TriangleBvh::of(solid).covers(hull, allowance)
    })
}

fn vertex_sums(a: &Mesh, b: &Mesh) -> Vec<Vec3> {
    let (a, b) = (normal_cones(a), normal_cones(b));
    a.par_iter().flat_map_iter(|a| b.iter().filter(|b| a.overlaps(b)).map(|b| a.point + b.point)).collect()
}
