//! Moves the faces of a convex polyhedron as an intersection of half-spaces, in which faces may vanish and corners split.

use super::Shift;
use crate::backend::boolean;
use crate::backend::tessellate::plain_box;
use crate::brep::{Brep, Join};
use crate::mesh::{Face, Mesh, Plane};

/// The result must lie within this many of the solid's diagonals of it.
const ROOM: f64 = 16.0;

/// Nothing unless it is such a solid, in one colour, and some of it is left.
pub fn as_half_spaces(brep: &Brep, shifts: &[Shift]) -> Option<Mesh> {
    let material = brep.mesh.faces.first()?.material;
    let is_convex =
        brep.borders.iter().all(|border| border.join == Join::Convex) && brep.mesh.shell_labels().0 == 1;
    if !is_convex || brep.mesh.faces.iter().any(|face| face.material != material) {
        return None;
    }
    let bounds = brep.mesh.bounds();
    let room = bounds.grown(ROOM * bounds.size().norm());
    let mut solid = Mesh { faces: vec![Face { material, ..Face::default() }], ..plain_box(&room) };
    for (shift, face) in shifts.iter().zip(0..) {
        let Plane { foot, normal } =
            shift.tangent_plane(brep, face, &brep.face(face).support.plane()?.foot)?;
        solid = boolean::cut(solid, normal, normal.dot(&foot)).ok()?;
    }
    Some(solid).filter(|solid| !solid.is_empty() && room.grown(-brep.allowance).holds(&solid.bounds()))
}
