//! Where the side of a thickened surface folds: at the centres of curvature, which make its focal surface.

use rayon::prelude::*;

use super::side::{Normals, Offset};
use crate::mesh::{Editor, Face, Mesh, Triangle, sorted};
use crate::space::{Vec3, distinct, perpendiculars};

/// A triangle is far from folding if none of its edges changes by this share of its length.
const GENTLE: f64 = 0.5;
/// Curvature is measured over this share of the height.
const BEND_STEP: f64 = 1e-3;
/// An edge that leads into a fold is halved if that is this many tolerances deep at its end.
const STEEP: f64 = 2.0;

/// The share of its move at which each vertex reaches its centre of curvature, where an edge has shrunk to nothing. It
/// is 1 if that is not reached, or if the vertex also belongs to a gentler face. A crease may pass other vertices.
pub fn shares(middle: &Mesh, normals: &[Normals], moves: &[Vec3]) -> Vec<f64> {
    let mut shares = vec![1.0f64; moves.len()];
    let [mut is_on_gentle_face, mut is_on_steep_face] = [(); 2].map(|_| vec![false; moves.len()]);
    for triangle in &middle.triangles {
        let [a, b, c] = triangle.corners.map(|corner| corner as usize);
        let shortenings = [[a, b], [b, c], [c, a]].map(|[from, to]| {
            let edge = middle.points[to] - middle.points[from];
            let shortening = (moves[from] - moves[to]).dot(&edge) / edge.norm_squared();
            if normals[from].len() == normals[to].len() && shortening > 1.0 {
                [from, to].into_iter().for_each(|end| shares[end] = shares[end].min(shortening.recip()));
            }
            (moves[from] - moves[to]).norm() / edge.norm()
        });
        let is_gentle = shortenings.iter().all(|shortening| *shortening < GENTLE);
        let is_on = if is_gentle { &mut is_on_gentle_face } else { &mut is_on_steep_face };
        [a, b, c].into_iter().for_each(|corner| is_on[corner] = true);
    }
    let share = |vertex: usize| {
        // Edges may miss the direction in which the surface bends most.
        let bend = match normals[vertex][..] {
            [(_, face)] if is_on_steep_face[vertex] => {
                most_bend(&middle.faces[face as usize], &middle.points[vertex], moves[vertex])
            }
            _ => None,
        };
        let by_edges = if is_on_gentle_face[vertex] { 1.0 } else { shares[vertex] };
        bend.filter(|bend| *bend > 1.0).map_or(by_edges, |bend| by_edges.min(bend.recip()))
    };
    (0..moves.len()).into_par_iter().map(share).collect()
}

/// The greater principal curvature of a face toward a move along its normal, times the length of that move.
fn most_bend(face: &Face, point: &Vec3, shift: Vec3) -> Option<f64> {
    let normal = face.normal(point).filter(|_| shift != Vec3::zeros())?;
    let up = normal * normal.dot(&shift).signum();
    let (x, y) = perpendiculars(up);
    let turn = |axis: Vec3| {
        let beside = face.normal(&(point + axis * (BEND_STEP * shift.norm())))?;
        Some((up - beside * beside.dot(&up).signum()) / BEND_STEP)
    };
    let (along_x, along_y) = (turn(x)?, turn(y)?);
    let (a, b, c) = (along_x.dot(&x), along_y.dot(&y), (along_x.dot(&y) + along_y.dot(&x)) / 2.0);
    Some((a + b) / 2.0 + libm::hypot((a - b) / 2.0, c))
}

/// Halves the edges along which a side that is held back would drag down what is left in view. Tells whether there were any.
pub fn refine_round_folds(middle: &mut Mesh, offsets: &[Offset; 2], tolerance: f64) -> bool {
    let is_steep = |[from, to]: &[u32; 2]| {
        offsets.iter().any(|Offset { shares, height, .. }| {
            let [a, b] = [from, to].map(|end| shares[*end as usize]);
            a.max(b) == 1.0 && (1.0 - a.min(b)) * height.abs() > STEEP * tolerance
        })
    };
    let steep = distinct(middle.triangles.iter().flat_map(Triangle::edges).filter(is_steep).map(sorted));
    let mut editor = Editor::new(middle);
    let mut has_split = false;
    for [from, to] in steep {
        let mesh = editor.mesh();
        let mut faces = [editor.left_of(from, to), editor.left_of(to, from)]
            .into_iter()
            .flatten()
            .map(|(index, _)| mesh.triangle(index).face);
        let face = faces.next().filter(|first| faces.all(|other| other == *first));
        let surface = face.and_then(|face| mesh.faces[face as usize].exact());
        if let Some(plane) =
            surface.and_then(|surface| surface.tangent_plane(&((mesh.point(from) + mesh.point(to)) / 2.0)))
        {
            editor.split_edge([from, to], plane.foot);
            has_split = true;
        }
    }
    has_split
}
