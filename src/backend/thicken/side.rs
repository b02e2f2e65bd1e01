//! One side of a thickened surface. Vertices move along the true normals. At a crease they move to where the offset faces
//! meet, and take over any vertices that they pass.

use rayon::prelude::*;
use smallvec::SmallVec;

use super::focus::{self, Gauge};
use crate::mesh::{Editor, Mesh, Triangle, corner_normals};
use crate::space::{DisjointSets, Mat3, Vec3, direction, distinct, epsilon};

/// The cosine of the angle up to which the normals at a vertex are one: 2 degrees.
const SMOOTH: f64 = 0.9994;
/// The cosine of the angle by which a face may turn under a mitre.
const STRAIGHT: f64 = 0.857;
/// The steps of least squares that find where the offset faces at a crease meet, and their damping.
const MITRE_STEPS: usize = 4;
const DAMPING: f64 = 1e-6;
/// A triangle counts as reversed once this share of its size faces backward.
const LEAST_REVERSAL: f64 = 1e-3;
/// The shares of the way past a centre of curvature at which the wall is looked for.
const PROBES: [f64; 4] = [0.25, 0.5, 0.75, 1.0];
/// And how many tolerances from the rim.
const INWARD: f64 = 4.0;
/// Fewer vertices than this may pass one centre together, since the work grows with the cube of their number.
const RING: usize = 24;

/// The different normals at a vertex, each with its face.
pub type Normals = SmallVec<[(Vec3, u32); 1]>;

/// One side, with the vertex that stands for each of the middle's.
pub type Layer = (Mesh, Vec<u32>);

pub fn vertex_normals(middle: &Mesh) -> Vec<Normals> {
    let mut normals = vec![Normals::new(); middle.points.len()];
    for (triangle, at_corners) in middle.triangles.iter().zip(corner_normals(middle)) {
        for (corner, normal) in triangle.corners.into_iter().zip(at_corners) {
            let known = &mut normals[corner as usize];
            if known.iter().all(|(other, _)| other.dot(&normal) < SMOOTH) {
                known.push((normal, triangle.face));
            }
        }
    }
    normals
}

/// How the vertices move to one side.
pub struct Offset {
    pub height: f64,
    moves: Vec<Vec3>,
    /// See [`focus::shares`].
    pub shares: Vec<f64>,
}

impl Offset {
    pub fn new(middle: &Mesh, normals: &[Normals], height: f64, gauge: Gauge) -> Offset {
        let moved = |(point, normals): (&Vec3, &Normals)| move_of(middle, *point, normals, height);
        let moves: Vec<Vec3> = middle.points.par_iter().zip(normals).map(moved).collect();
        Offset { height, shares: focus::shares(middle, normals, &moves, gauge), moves }
    }

    /// Whether many vertices have one centre of curvature, as round an axis.
    pub fn collapses(&self, middle: &Mesh) -> bool {
        let held =
            |vertex: u32| middle.point(vertex) + self.moves[vertex as usize] * self.shares[vertex as usize];
        let noise = epsilon::JOINED * middle.bounds().reach();
        let shrinks = |[from, to]: &[u32; 2]| (held(*from) - held(*to)).norm() <= noise;
        let mut sets = DisjointSets::new(middle.points.len());
        middle
            .triangles
            .iter()
            .flat_map(Triangle::edges)
            .filter(shrinks)
            .for_each(|[from, to]| sets.join(from, to));
        let (count, labels) = sets.labels();
        let mut sizes = vec![0; count];
        labels.into_iter().for_each(|label| sizes[label as usize] += 1);
        sizes.into_iter().any(|size| size >= RING)
    }

    /// Points halfway from the centres of curvature to its side, but for those at the rim.
    pub fn past_focus_within_rim(&self, middle: &Mesh) -> Vec<Vec3> {
        let mut shares = self.shares.clone();
        middle.boundary_edges().into_iter().for_each(|[from, _]| shares[from as usize] = 1.0);
        let folding = middle.points.iter().zip(&self.moves).zip(shares).filter(|(_, share)| *share < 1.0);
        folding.map(|((point, shift), share)| point + shift * (1.0 + share) / 2.0).collect()
    }

    /// Points that the wall must hold: between the centres of curvature and its side. The rim itself may be left as a fin, so
    /// they are also taken a little way along each edge from there.
    pub fn past_focus(&self, middle: &Mesh, overshoot: f64, tolerance: f64) -> Vec<Vec3> {
        let probes = |vertex: u32| {
            let (share, shift) = (self.shares[vertex as usize], self.moves[vertex as usize]);
            PROBES.map(|probe| {
                middle.point(vertex) + shift * (share + probe * ((share * overshoot).min(1.0) - share))
            })
        };
        let folds = |vertex: &u32| self.shares[*vertex as usize] < 1.0;
        let rim = distinct(middle.boundary_edges().into_iter().map(|[from, _]| from).filter(folds));
        let inward = middle
            .triangles
            .iter()
            .flat_map(Triangle::edges)
            .filter(|[from, to]| folds(to) && rim.binary_search(from).is_ok());
        let beside_rim = inward.flat_map(|[from, to]| {
            let along = (INWARD * tolerance / (middle.point(to) - middle.point(from)).norm()).min(0.5);
            probes(from).into_iter().zip(probes(to)).map(move |(near, far)| near.lerp(&far, along))
        });
        (0..middle.points.len() as u32).filter(folds).flat_map(probes).chain(beside_rim).collect()
    }
}

/// The move to the point that is `height` above every face at a vertex, as nearly as can be.
fn move_of(middle: &Mesh, point: Vec3, normals: &Normals, height: f64) -> Vec3 {
    let mut offset = normals[0].0 * height;
    for _ in 0..if normals.len() > 1 { MITRE_STEPS } else { 0 } {
        let mut matrix = Mat3::identity() * DAMPING;
        let mut miss = Vec3::zeros();
        for (normal, face) in normals {
            // A curved face has turned by the time it is under the point; the chord between feels half of that.
            let face = &middle.faces[*face as usize];
            let sign = face.normal(&point).map_or(1.0, |here| here.dot(normal).signum());
            let there = face.normal(&(point + offset)).map(|there| there * sign);
            let there =
                there.filter(|there| there.dot(normal) > STRAIGHT && normals.len() == 2).unwrap_or(*normal);
            let between = (normal + there).normalize();
            matrix += between * between.transpose();
            miss += between * (height * between.dot(&there) - offset.dot(&between));
        }
        offset += matrix.try_inverse().unwrap_or_default() * miss;
    }
    offset
}

/// No vertex goes further than `overshoot` times the way to its centre of curvature.
pub fn layer(middle: &Mesh, normals: &[Normals], offset: &Offset, overshoot: f64, tolerance: f64) -> Layer {
    let Offset { height, moves, shares } = offset;
    let mut mesh = middle.clone();
    let mut heir: Vec<u32> = (0..mesh.points.len() as u32).collect();
    if *height == 0.0 {
        mesh.set_allowance(tolerance);
        return (mesh, heir);
    }
    mesh.offset_surfaces(height.abs(), tolerance);
    for ((point, shift), share) in mesh.points.iter_mut().zip(moves).zip(shares) {
        *point += shift * (share * overshoot).min(1.0);
    }
    let is_crease = |vertex: u32| normals[vertex as usize].len() > 1;
    let mut editor = Editor::new(&mut mesh);
    let is_reversed = |mesh: &Mesh, index: usize| {
        let Triangle { corners, .. } = mesh.triangles[index];
        let facing =
            corners.iter().find(|corner| !is_crease(**corner)).map(|corner| normals[*corner as usize][0].0);
        let was = facing.or(direction(middle.area_vector(&middle.triangles[index]))).unwrap_or_default();
        let longest = mesh
            .corners(&mesh.triangles[index])
            .iter()
            .map(|p| (p - mesh.points[corners[0] as usize]).norm_squared())
            .fold(0.0, f64::max);
        // A sliver may tip over without meaning anything.
        mesh.area_vector(&mesh.triangles[index]).dot(&was)
            < -LEAST_REVERSAL * longest.min(middle.area_vector(&middle.triangles[index]).norm())
            && middle.area_vector(&middle.triangles[index]).dot(&was) > 0.0
    };
    let mut reversed: Vec<usize> = (0..middle.triangles.len()).collect();
    loop {
        reversed.retain(|index| is_reversed(editor.mesh(), *index));
        let mut touched = Vec::new();
        for index in &reversed {
            let point = |vertex: u32| editor.mesh().points[vertex as usize];
            let edges =
                editor.mesh().triangles[*index].edges().into_iter().flat_map(|[a, b]| [[a, b], [b, a]]);
            let mut passed: Vec<[u32; 2]> = edges
                .filter(|[gone, kept]| is_crease(*kept) && gone != kept && shares[*gone as usize] == 1.0)
                .collect();
            // The crease takes the nearest vertex that it has passed; two of its own merge only if they swapped places.
            let swapped = |[a, b]: &[u32; 2]| {
                (point(*a) - point(*b)).dot(&(middle.points[*a as usize] - middle.points[*b as usize])) < 0.0
            };
            passed.retain(|edge| !is_crease(edge[0]) || swapped(edge));
            passed.sort_by(|x, y| {
                (point(x[0]) - point(x[1])).norm().total_cmp(&(point(y[0]) - point(y[1])).norm())
            });
            if is_reversed(editor.mesh(), *index)
                && let Some([gone, kept]) =
                    passed.into_iter().find(|[gone, kept]| editor.try_collapse(*gone, *kept))
            {
                heir[gone as usize] = kept;
                touched.extend(editor.star(kept).iter().map(|index| *index as usize));
            }
        }
        if touched.is_empty() {
            break;
        }
        reversed.extend(touched);
        reversed.sort_unstable();
        reversed.dedup();
    }
    mesh.drop_collapsed_triangles();
    let last_heir = |vertex: u32| {
        std::iter::successors(Some(vertex), |at| Some(heir[*at as usize]).filter(|next| next != at))
            .last()
            .unwrap_or(vertex)
    };
    (mesh, (0..heir.len() as u32).map(last_heir).collect())
}
