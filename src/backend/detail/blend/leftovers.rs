//! Finds what the tools of a blend have wrongly left: a skin on a curved face, a slit under one, or a fin or crack of no width.

use rayon::prelude::*;

use crate::backend::kernel::KNIFE;
use crate::brep::Brep;
use crate::mesh::{Mesh, Triangle, TriangleBvh};
use crate::space::Vec3;

/// In allowances: what is narrower than the first is only a ledge, and no skin is thicker than the second.
const LEDGE: f64 = 2.0;
const THICKEST_SKIN: f64 = 100.0;
/// Triangles lie back to back if the cosine between their normals is below this.
const COS_FOLDED: f64 = -0.9999;

fn cosine(a: &Vec3, b: &Vec3) -> f64 {
    a.dot(b) / (a.norm() * b.norm())
}

/// A place where the back of a tool is in view, and faces away from the face of the solid that it has passed under.
pub fn skin(before: &Brep, after: &Mesh) -> Option<Vec3> {
    let is_back = |triangle: &&Triangle| {
        after.faces[triangle.face as usize].is_faceted() && !after.is_thin(triangle, LEDGE * before.allowance)
    };
    let backs: Vec<&Triangle> = after.triangles.iter().filter(is_back).collect();
    let bvh = Some(&before.mesh).filter(|_| !backs.is_empty()).map(TriangleBvh::of)?;
    backs.into_par_iter().find_map_first(|triangle| {
        let center = after.centroid(triangle);
        let nearest = bvh.nearest(&center)?;
        let outward = before.mesh.area_vector(&before.mesh.triangles[nearest.triangle]);
        let is_near = (before.noise..THICKEST_SKIN * before.allowance).contains(&nearest.distance);
        Some(center).filter(|_| is_near && cosine(&after.area_vector(triangle), &outward) < KNIFE)
    })
}

/// A place where two triangles lie back to back, unless the solid had such a place already.
pub fn fold(before: &Brep, after: &Mesh) -> Option<Vec3> {
    let of = |mesh: &Mesh| {
        let is_wide = |triangle: &Triangle| !mesh.is_thin(triangle, before.allowance);
        mesh.place_of_neighbours(|a, b| {
            cosine(&mesh.area_vector(a), &mesh.area_vector(b)) < COS_FOLDED && is_wide(a) && is_wide(b)
        })
    };
    of(after).filter(|_| of(&before.mesh).is_none())
}
