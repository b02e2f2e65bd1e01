//! A solid hollowed to a wall and open at chosen faces.
//!
//! The wall's other side is the solid with all other faces offset, and mitred. For round joins, the edges of that at which
//! the wall is thicker are filleted with its thickness. Where that would change which faces meet, the cavity is a true offset instead.

use super::blend::blended;
use super::moving::{Moved, Shift, as_half_spaces};
use super::{Goal, Misfit, Trouble};
use crate::backend::boolean;
use crate::backend::offset::offset;
use crate::brep::{Brep, Join};
use crate::mesh::{Face, Mesh, TriangleBvh};
use crate::scene::{Profile, Wall};
use crate::space::Vec3;

/// How many allowances a curved opening is pushed out by, and a wall may be too thin by.
const MARGIN: f64 = 2.5;

pub fn shell(brep: &Brep, open: &[u32], wall: Wall, goal: Goal) -> Result<Mesh, Misfit> {
    by_moving_faces(brep, open, wall, goal).or_else(|misfit| {
        let is_true_offset = wall.is_round && wall.offset < 0.0;
        let cavity = is_true_offset.then(|| cavity(brep, open, -wall.offset)).flatten();
        cavity.and_then(|cavity| boolean::subtract(brep.mesh.copy(), vec![cavity]).ok()).ok_or(misfit)
    })
}

/// What is deeper than the thickness in the solid, once that is drawn out at its open faces. Nothing unless this
/// opens them all.
fn cavity(brep: &Brep, open: &[u32], thickness: f64) -> Option<Mesh> {
    let margin = MARGIN * brep.allowance;
    let shift = |face: u32| match open.binary_search(&face) {
        Ok(_) => Shift::Offset(thickness + margin),
        Err(_) => Shift::Kept,
    };
    let shifts: Vec<Shift> = (0..brep.faces.len() as u32).map(shift).collect();
    let drawn_out = Moved::new(brep, &shifts).ok()?.plain().ok()?;
    let (cavity, None) = offset(drawn_out, -thickness, brep.allowance).ok()? else { return None };
    let is_opened =
        |face: &u32| cavity.points.iter().any(|point| brep.facets(*face).passes_within(point, 2.0 * margin));
    open.iter().all(is_opened).then_some(cavity)
}

fn by_moving_faces(brep: &Brep, open: &[u32], wall: Wall, goal: Goal) -> Result<Mesh, Misfit> {
    let is_open = |face: u32| open.binary_search(&face).is_ok();
    // A face that runs smoothly into the wall must move with it, and is cut through afterwards.
    let is_cut = |face: u32| is_open(face) && brep.tangent_neighbours(face).any(|other| !is_open(other));
    let moves_too: Vec<u32> =
        open.iter().filter(|face| is_cut(**face)).map(|face| brep.face(*face).group).collect();
    let is_lid = |face: u32| is_open(face) && moves_too.contains(&brep.face(face).group);
    let shift = |face: u32| match brep.slack(face) {
        _ if !is_open(face) || is_lid(face) => Shift::Offset(wall.offset),
        0.0 => Shift::Kept,
        slack => Shift::Offset(-MARGIN * slack * wall.offset.signum()),
    };
    let shifts: Vec<Shift> = (0..brep.faces.len() as u32).map(shift).collect();
    let moved = Moved::new(brep, &shifts);
    let openings = moved.as_ref().map_or(Vec::new(), |moved| openings(moved, brep, &is_lid, wall.offset));
    let plain = moved.as_ref().map_err(Misfit::clone).and_then(Moved::plain);
    let mut other = plain.or_else(|misfit| {
        let trimmed = || moved.ok().filter(|_| goal == Goal::Solid)?.trimmed().ok();
        let is_clear = |solid: &Mesh| keeps_away(solid, brep, &is_open, wall.offset.abs());
        as_half_spaces(brep, &shifts).or_else(|| trimmed().filter(is_clear)).ok_or(misfit)
    })?;
    let thick = if wall.offset < 0.0 { Join::Concave } else { Join::Convex };
    if wall.is_round && brep.edges().any(|edge| brep.border(edge).join == thick) {
        let other_side = Brep::new(other, brep.allowance);
        let is_opening = |face: &u32| {
            let point = other_side.landmark_of_face(*face);
            let holds = |open: &u32| {
                let planes = shifts[*open as usize]
                    .tangent_plane(brep, *open, &point)
                    .zip(other_side.tangent_plane(*face, &point));
                planes.is_some_and(|(ours, theirs)| {
                    ours.distance(&theirs.foot) <= brep.allowance && ours.normal.dot(&theirs.normal) > 0.0
                })
            };
            open.iter().filter(|open| !is_lid(**open)).any(holds)
        };
        let is_joint = |edge: &u32| {
            other_side.border(*edge).join == thick && !other_side.border(*edge).faces.iter().any(is_opening)
        };
        let joints: Vec<u32> = other_side.edges().filter(is_joint).collect();
        other =
            blended(&other_side, &joints, &Profile::Round(wall.offset.abs()), goal).map_err(|misfit| {
                match misfit.trouble {
                    Trouble::Size | Trouble::Corner | Trouble::Skin => {
                        Misfit { trouble: Trouble::RoundJoin, ..misfit }
                    }
                    _ => misfit,
                }
            })?;
    }
    if goal == Goal::Check {
        return Ok(other);
    }
    let (outer, inner) =
        if wall.offset < 0.0 { (brep.mesh.copy(), other) } else { (other, brep.mesh.copy()) };
    let at = outer.bounds().center();
    let tools = [inner].into_iter().chain(openings).collect();
    boolean::subtract(outer, tools).map_err(|fault| Misfit { at, trouble: Trouble::Fault(fault) })
}

/// Whether a solid is at least so far from the faces that are not open.
fn keeps_away(solid: &Mesh, brep: &Brep, is_open: &impl Fn(u32) -> bool, distance: f64) -> bool {
    let closed = brep.mesh.triangles.iter().zip(&brep.face_of).filter(|(_, face)| !is_open(**face));
    let bvh = TriangleBvh::new(closed.map(|(triangle, _)| brep.mesh.corners(triangle)).collect());
    let centroids = solid.triangles.iter().map(|triangle| solid.centroid(triangle));
    centroids
        .chain(solid.points.iter().copied())
        .all(|point| !bvh.passes_within(&point, distance - MARGIN * brep.allowance))
}

/// The solids between the faces that are lids, as they have moved, and where they were.
fn openings(moved: &Moved, brep: &Brep, is_lid: &impl Fn(u32) -> bool, offset: f64) -> Vec<Mesh> {
    let lids: Vec<_> = moved
        .mesh
        .triangles
        .iter()
        .filter(|triangle| moved.owner(triangle).is_some_and(is_lid))
        .copied()
        .collect();
    let mut ends = vec![[Vec3::zeros(); 2]; moved.mesh.points.len()];
    for triangle in &lids {
        let margin = MARGIN * moved.owner(triangle).map_or(0.0, |face| brep.slack(face)) * offset.signum();
        for corner in triangle.corners {
            let point = moved.mesh.point(corner);
            let normal =
                moved.tangent_plane(triangle.face, &point).map_or(Vec3::zeros(), |plane| plane.normal);
            ends[corner as usize] = [point + normal * margin, point - normal * (offset + margin)];
        }
    }
    let count = ends.len() as u32;
    let mut solid = Mesh {
        points: [0, 1].iter().flat_map(|end| ends.iter().map(|ends| ends[*end])).collect(),
        ..Mesh::default()
    };
    let face = solid.add_face(Face::faceted());
    lids.iter().for_each(|triangle| solid.add_polygon(&triangle.corners, face));
    for [a, b] in solid.boundary_edges() {
        solid.add_polygon(&[b, a, a + count, b + count], face);
    }
    for [a, b, c] in lids.iter().map(|triangle| triangle.corners) {
        solid.add_polygon(&[c + count, b + count, a + count], face);
    }
    if offset < 0.0 {
        solid.flip();
    }
    solid.compact();
    solid.mark_flat_faces(brep.noise, f64::INFINITY);
    if solid.is_empty() { Vec::new() } else { solid.into_shells() }
}
