//! Where the side of a thickened surface folds: at the centres of curvature, which make its focal surface.

use rayon::prelude::*;

use super::side::{Normals, Offset};
use crate::mesh::{Editor, Face, Mesh, Plane, Triangle, sorted};
use crate::space::{Vec3, distinct, perpendiculars};

/// A triangle is far from folding if none of its edges changes by this share of its length.
const GENTLE: f64 = 0.5;
/// Curvature is measured over this share of the height.
const BEND_STEP: f64 = 1e-3;
/// What that gives counts only below this share of what the edges give, since those bring a tube exactly to its axis.
const SURELY_LESS: f64 = 0.99;
/// An edge that leads into a fold is halved if that is this many tolerances deep at its end.
const STEEP: f64 = 2.0;

/// How the centres of curvature are found.
#[derive(Clone, Copy, PartialEq)]
pub enum Gauge {
    /// From the mesh alone, whose neighbouring vertices then stop together.
    Edges,
    /// From the surface too, since edges may miss the direction in which it bends most.
    Curvature,
}

/// The share of its move at which each vertex reaches its centre of curvature, where an edge has shrunk to nothing. It
/// is 1 if that is not reached, or if the vertex also belongs to a gentler face. A crease may pass other vertices.
pub fn shares(middle: &Mesh, normals: &[Normals], moves: &[Vec3], gauge: Gauge) -> Vec<f64> {
    let mut shares = vec![1.0f64; moves.len()];
    let mut is_on_gentle_face = vec![false; moves.len()];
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
        if shortenings.iter().all(|shortening| *shortening < GENTLE) {
            [a, b, c].into_iter().for_each(|corner| is_on_gentle_face[corner] = true);
        }
    }
    let share = |vertex: usize| match normals[vertex][..] {
        _ if is_on_gentle_face[vertex] => 1.0,
        [(_, face)] if gauge == Gauge::Curvature => {
            most_bend(&middle.faces[face as usize], &middle.points[vertex], moves[vertex])
                .map(f64::recip)
                .filter(|share| (0.0..SURELY_LESS * shares[vertex]).contains(share))
                .unwrap_or(shares[vertex])
        }
        _ => shares[vertex],
    };
    (0..moves.len()).into_par_iter().map(share).collect()
}

/// The greater principal curvature of a face toward a move along its normal, times the length of that move.
fn most_bend(face: &Face, point: &Vec3, shift: Vec3) -> Option<f64> {
    let surface = face.exact()?;
    let Plane { foot, normal } = surface.tangent_plane(point).filter(|_| shift != Vec3::zeros())?;
    let up = normal * normal.dot(&shift).signum();
    let (x, y) = perpendiculars(up);
    // At the rim, one way leaves the surface.
    let turn = |axis: Vec3| {
        let step = axis * (BEND_STEP * shift.norm());
        let (ahead, behind) =
            (surface.tangent_plane(&(foot + step))?, surface.tangent_plane(&(foot - step))?);
        let (beside, sign) = if (ahead.foot - foot + behind.foot - foot).dot(&axis) >= 0.0 {
            (ahead, 1.0)
        } else {
            (behind, -1.0)
        };
        Some((up - beside.normal * beside.normal.dot(&up).signum()) * (sign / BEND_STEP))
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
