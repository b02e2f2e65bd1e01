//! Where the side of a thickened surface folds: at the centres of curvature, which make its focal surface.

use rayon::prelude::*;

use super::side::{Normals, move_of};
use crate::mesh::{Editor, Face, Mesh, Plane, Triangle};
use crate::space::{DisjointSets, Vec3, epsilon, perpendiculars};

/// A triangle is far from folding if none of its edges changes by this share of its length.
const GENTLE: f64 = 0.5;
/// Curvature is measured over this share of the height.
const BEND_STEP: f64 = 1e-3;
/// What that gives counts only below this share of what the edges give, since those bring a tube exactly to its axis.
const SURELY_LESS: f64 = 0.99;
/// The share of an edge at which it is split beside an abrupt fold. What is left of the fin is then cleaned away as a sliver.
const JUST_INSIDE: f64 = 1e-3;
/// Fewer vertices than this may pass one centre together, since the work grows with the cube of their number.
const RING: usize = 24;

/// How the vertices move to one side.
pub struct Offset {
    pub height: f64,
    moves: Vec<Vec3>,
    /// The share of its move at which each vertex reaches its centre of curvature. It is infinite if there is none on the way.
    shares: Vec<f64>,
}

impl Offset {
    pub fn new(middle: &Mesh, normals: &[Normals], height: f64) -> Offset {
        let moved = |(point, normals): (&Vec3, &Normals)| move_of(middle, *point, normals, height);
        let moves: Vec<Vec3> = middle.points.par_iter().zip(normals).map(moved).collect();
        Offset { height, shares: shares(middle, normals, &moves), moves }
    }

    pub fn folds_at(&self, vertex: u32) -> bool {
        self.shares[vertex as usize] < 1.0
    }

    fn center(&self, middle: &Mesh, vertex: u32) -> Vec3 {
        middle.point(vertex) + self.moves[vertex as usize] * self.shares[vertex as usize]
    }

    /// Where the vertices go. One that folds stops at its centre of curvature if its point `is_held`, or if that is on an axis.
    pub fn places(&self, middle: &Mesh, is_held: impl Fn(&Vec3) -> bool) -> Vec<Vec3> {
        let on_axes = self.on_axes(middle);
        let place = |(vertex, point): (u32, &Vec3)| match on_axes.get(vertex as usize).copied().flatten() {
            Some(on_axis) => on_axis,
            None if self.folds_at(vertex) && is_held(point) => self.center(middle, vertex),
            None => point + self.moves[vertex as usize],
        };
        (0..).zip(&middle.points).map(place).collect()
    }

    /// The place of each vertex in a ring that has one centre. The first ring that folds goes to where the side reaches the axis.
    fn on_axes(&self, middle: &Mesh) -> Vec<Option<Vec3>> {
        let edges = middle.triangles.iter().flat_map(Triangle::edges);
        let folding: Vec<[u32; 2]> = edges.filter(|[from, _]| self.folds_at(*from)).collect();
        if folding.is_empty() {
            return Vec::new();
        }
        let noise = epsilon::JOINED * middle.bounds().reach();
        let mut rings = DisjointSets::new(middle.points.len());
        for [from, to] in &folding {
            if (self.center(middle, *from) - self.center(middle, *to)).norm() <= noise {
                rings.join(*from, *to);
            }
        }
        let (count, labels) = rings.labels();
        let mut sizes = vec![0; count];
        labels.iter().for_each(|label| sizes[*label as usize] += 1);
        // The sum of the points at which its edges reach the axis, and their count.
        let mut tips = vec![(Vec3::zeros(), 0.0); count];
        for [from, to] in folding {
            let [short, long] = [from, to].map(|end| self.shares[end as usize]);
            if (1.0..f64::INFINITY).contains(&long) {
                let (sum, count) = &mut tips[labels[from as usize] as usize];
                *sum +=
                    self.center(middle, from).lerp(&self.center(middle, to), (1.0 - short) / (long - short));
                *count += 1.0;
            }
        }
        let place = |(vertex, label): (u32, &u32)| {
            let (sum, count) = tips[*label as usize];
            let is_on_axis = sizes[*label as usize] >= RING && self.folds_at(vertex);
            is_on_axis.then(|| if count > 0.0 { sum / count } else { self.center(middle, vertex) })
        };
        (0..).zip(&labels).map(place).collect()
    }
}

/// A centre of curvature is where an edge has shrunk to nothing. The surface is asked too, since edges may miss the direction in which
/// it bends most. A vertex that also belongs to a gentler face does not fold, and a crease may pass other vertices.
fn shares(middle: &Mesh, normals: &[Normals], moves: &[Vec3]) -> Vec<f64> {
    let mut shares = vec![f64::INFINITY; moves.len()];
    let mut is_on_gentle_face = vec![false; moves.len()];
    for triangle in &middle.triangles {
        let [a, b, c] = triangle.corners.map(|corner| corner as usize);
        let shortenings = [[a, b], [b, c], [c, a]].map(|[from, to]| {
            let edge = middle.points[to] - middle.points[from];
            let shortening = (moves[from] - moves[to]).dot(&edge) / edge.norm_squared();
            if normals[from].len() == normals[to].len() && shortening > 0.0 {
                [from, to].into_iter().for_each(|end| shares[end] = shares[end].min(shortening.recip()));
            }
            (moves[from] - moves[to]).norm() / edge.norm()
        });
        if shortenings.iter().all(|shortening| *shortening < GENTLE) {
            [a, b, c].into_iter().for_each(|corner| is_on_gentle_face[corner] = true);
        }
    }
    let share = |vertex: usize| match normals[vertex][..] {
        _ if is_on_gentle_face[vertex] => f64::INFINITY,
        [(_, face)] => most_bend(&middle.faces[face as usize], &middle.points[vertex], moves[vertex])
            .map(f64::recip)
            .filter(|share| (0.0..SURELY_LESS * shares[vertex].min(1.0)).contains(share))
            .unwrap_or(shares[vertex]),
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

/// The surface with a vertex just inside each fold that starts abruptly on its rim, if there is one. The rim would else stand as a
/// fin between a whole rung and one that is held, and cut a slit in the wall.
pub fn split_at_abrupt_folds(middle: &Mesh, offsets: &[Offset; 2]) -> Option<Mesh> {
    let is_abrupt = |[from, to]: &[u32; 2]| {
        offsets.iter().any(|offset| offset.shares[*from as usize] == f64::INFINITY && offset.folds_at(*to))
    };
    let both_ways = middle.boundary_edges().into_iter().flat_map(|[a, b]| [[a, b], [b, a]]);
    let abrupt: Vec<[u32; 2]> = both_ways.filter(is_abrupt).collect();
    let mut split = (!abrupt.is_empty()).then(|| middle.clone())?;
    let mut editor = Editor::new(&mut split);
    for [from, to] in abrupt {
        let beside = editor.left_of(from, to).or(editor.left_of(to, from));
        let surface =
            beside.and_then(|(index, _)| middle.faces[editor.mesh().triangle(index).face as usize].exact());
        let near = middle.point(from).lerp(&middle.point(to), JUST_INSIDE);
        if let Some(plane) = surface.and_then(|surface| surface.tangent_plane(&near)) {
            editor.split_edge([from, to], plane.foot);
        }
    }
    Some(split)
}
