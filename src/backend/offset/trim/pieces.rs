//! Joins the sides that are left of each triangle into rings, and triangulates those.

use rayon::prelude::*;

use super::Trimmed;
use super::jittered::Jittered;
use super::outlines::{Outlines, Side};
use super::segments::Arrangement;
use crate::backend::tessellate::fill_rings;
use crate::mesh::{Mesh, Triangle};
use crate::space::Vec3;

/// The weights of a triangle that is not cut.
pub const WHOLE: [[f64; 3]; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

/// All face the free space. The error is a place where an outline does not close.
pub fn pieces(
    mesh: &Jittered,
    arrangement: &Arrangement,
    windings: &[i32],
    Outlines { sides, points, jittered }: Outlines,
) -> Result<Trimmed, Vec3> {
    let filled = |sides: &[Side]| {
        let pieces = fill(mesh, sides, &jittered).ok_or(points[sides[0].from as usize])?;
        Ok::<_, Vec3>((pieces, sides[0].is_back))
    };
    let is_same = |a: &Side, b: &Side| (a.triangle, a.is_back) == (b.triangle, b.is_back);
    let cut: Vec<_> = sides.par_chunk_by(is_same).map(filled).collect();
    let mut trimmed = Trimmed { mesh: Mesh::default(), weights: Vec::new() };
    let mut add = |mut piece: Triangle, mut weights: [[f64; 3]; 3], is_back: bool| {
        if is_back {
            piece.corners.reverse();
            weights.reverse();
        }
        trimmed.mesh.triangles.push(piece);
        trimmed.weights.push(weights);
    };
    for face in (0..mesh.triangles.len() as u32).filter(|index| arrangement.crossers(*index).is_empty()) {
        if let winding @ (0 | -1) = windings[3 * face as usize] {
            add(Triangle { corners: mesh.vertices(face), face }, WHOLE, winding == -1);
        }
    }
    for filled in cut {
        let (pieces, is_back) = filled?;
        for piece in pieces {
            add(
                piece,
                piece.corners.map(|at| barycentric(mesh, piece.face, &jittered[at as usize])),
                is_back,
            );
        }
    }
    trimmed.mesh.points = points;
    Ok(trimmed)
}

/// The triangles within the sorted sides of one triangle.
fn fill(mesh: &Jittered, sides: &[Side], points: &[Vec3]) -> Option<Vec<Triangle>> {
    let face = sides[0].triangle;
    let normal = mesh.normals[face as usize];
    let heading = |side: usize| points[sides[side].to as usize] - points[sides[side].from as usize];
    // Where outlines touch in a corner of the triangle, each takes the sharpest turn to the left.
    let after = |side: usize, is_free: &dyn Fn(&usize) -> bool| {
        let first = sides.partition_point(|other| other.from < sides[side].to);
        let turn = |next: &usize| {
            libm::atan2(heading(side).cross(&heading(*next)).dot(&normal), heading(side).dot(&heading(*next)))
        };
        let leaving = (first..sides.len()).take_while(|next| sides[*next].from == sides[side].to);
        leaving.filter(is_free).max_by(|a, b| turn(a).total_cmp(&turn(b)))
    };
    let mut is_used = vec![false; sides.len()];
    let mut rings: Vec<Vec<u32>> = Vec::new();
    for first in 0..sides.len() {
        let (mut ring, mut side) = (Vec::new(), first);
        while !std::mem::replace(&mut is_used[side], true) {
            ring.push(side as u32);
            side = after(side, &|next| *next == first || !is_used[*next])?;
        }
        rings.extend(Some(ring).filter(|ring| ring.len() >= 3));
    }
    let piece = |corners: [u32; 3]| Triangle { corners: corners.map(|side| sides[side as usize].from), face };
    // A piece may be as small as the jitter, so it is measured from one of its own corners.
    let origin = points[sides[0].from as usize];
    let local: Vec<Vec3> = sides.iter().map(|side| points[side.from as usize] - origin).collect();
    let rings: Vec<&[u32]> = rings.iter().map(Vec::as_slice).collect();
    let mut pieces = Vec::new();
    if !rings.is_empty() {
        fill_rings(&rings, &local, normal, |corners| pieces.push(piece(corners)));
    }
    pieces.retain(|piece| !piece.repeats_a_corner());
    Some(pieces)
}

fn barycentric(mesh: &Jittered, triangle: u32, point: &Vec3) -> [f64; 3] {
    let spokes = mesh.corners(triangle).map(|corner| corner - point);
    let area = |corner: usize| {
        spokes[(corner + 1) % 3]
            .cross(&spokes[(corner + 2) % 3])
            .dot(&mesh.normals[triangle as usize])
            .max(0.0)
    };
    let areas = [0, 1, 2].map(area);
    let total: f64 = areas.iter().sum();
    if total > 0.0 { areas.map(|area| area / total) } else { WHOLE[0] }
}
