//! Thickening by vertex offsetting: gives the mesh of a surface a thickness, to one side or both.
//!
//! Vertices move along the true normals. At a crease they move to where the offset faces meet, and
//! take over any vertices that they pass. A straight wall closes each boundary loop.
//!
//! Where a side folds, or the wall meets itself, the solid is what the mesh winds round. Vertices are held at their
//! centres of curvature, past which a narrow tube would look like a hole again. If that leaves a tunnel, they go on.

use rayon::prelude::*;
use smallvec::SmallVec;

use super::boolean::{self, self_union};
use super::fault::{Fault, Meshed};
use super::kernel;
use super::kernel::Winding;
use crate::mesh::{Editor, Face, Mesh, SignedDistance, Triangle, corner_normals};
use crate::space::{Mat3, Vec3, direction, epsilon};

/// The cosine of the angle up to which the normals at a vertex are one: 2 degrees.
const SMOOTH: f64 = 0.9994;
/// The cosine of the angle from which a boundary loop has a corner.
const STRAIGHT: f64 = 0.857;
/// The steps of least squares that find where the offset faces at a crease meet, and their damping.
const MITRE_STEPS: usize = 4;
const DAMPING: f64 = 1e-6;
/// A triangle counts as reversed once this share of its size faces backward.
const LEAST_REVERSAL: f64 = 1e-3;
/// A triangle is far from folding if none of its edges changes by this share of its length.
const GENTLE: f64 = 0.5;
/// Trimming that makes more shells and handles than this has left pinholes.
const MAX_NEW_PARTS: usize = 8;
/// The share of the tolerance that the twist of a wall's strip may use.
const WALL_SHARE: f64 = 0.3;

/// The different normals at a vertex, each with its face.
type Normals = SmallVec<[(Vec3, u32); 1]>;

/// One side, with the vertex that stands for each of the middle's.
type Layer = (Mesh, Vec<u32>);

/// Separate pieces may pass through each other, as a teapot's spout does through its body.
pub fn thicken(mut middle: Mesh, heights: [f64; 2], tolerance: f64) -> Meshed<Mesh> {
    // Pieces that share only a point count as separate.
    middle.repair_sheet(0.0);
    let walls: Vec<_> =
        middle.into_shells().par_iter().map(|shell| thicken_shell(shell, heights, tolerance)).collect();
    boolean::unite(walls.into_iter().collect::<Meshed<_>>()?)
}

fn thicken_shell(middle: &Mesh, heights: [f64; 2], tolerance: f64) -> Meshed<Mesh> {
    let mut normals = vec![Normals::new(); middle.points.len()];
    for (triangle, at_corners) in middle.triangles.iter().zip(corner_normals(middle)) {
        for (corner, normal) in triangle.corners.into_iter().zip(at_corners) {
            let known = &mut normals[corner as usize];
            if known.iter().all(|(other, _)| other.dot(&normal) < SMOOTH) {
                known.push((normal, triangle.face));
            }
        }
    }
    let offsets = heights.map(|height| Offset::new(middle, &normals, height));
    let solid = |focus: Focus| {
        joined(
            middle,
            offsets.each_ref().map(|offset| layer(middle, &normals, offset, focus, tolerance)),
            tolerance,
        )
    };
    let Some(folding) = offsets.iter().find_map(|offset| offset.shares.iter().position(|share| *share < 1.0))
    else {
        return solid(Focus::Passed);
    };
    let folds: Vec<Vec3> = offsets.iter().flat_map(|offset| offset.past_focus(middle)).collect();
    // Each boundary loop but the first makes a handle, and a closed surface a cavity.
    let whole = middle.count_shells_and_handles();
    let expected = match middle.boundary_loops().len() {
        0 => 2 * whole,
        loops => loops + 2 * middle.summary().genus.unwrap_or(0),
    };
    let is_tight = |solid: &Mesh| solid.count_shells_and_handles() <= expected;
    let is_filled =
        |solid: &Mesh| SignedDistance::new(solid.clone()).first_outside(&folds, tolerance).is_none();
    match solid(Focus::Held).ok().filter(is_tight) {
        Some(held) => Ok(held),
        None => Some(solid(Focus::Passed)?)
            .filter(|passed| is_tight(passed) && is_filled(passed))
            .ok_or(Fault::Folded(middle.points[folding])),
    }
}

/// What a vertex does that would go past its centre of curvature.
#[derive(Clone, Copy)]
enum Focus {
    Passed,
    Held,
}

/// How the vertices move to one side.
struct Offset {
    height: f64,
    moves: Vec<Vec3>,
    /// See [`focal_shares`].
    shares: Vec<f64>,
}

impl Offset {
    fn new(middle: &Mesh, normals: &[Normals], height: f64) -> Offset {
        let moved = |(point, normals): (&Vec3, &Normals)| move_of(middle, *point, normals, height);
        let moves: Vec<Vec3> = middle.points.par_iter().zip(normals).map(moved).collect();
        Offset { height, shares: focal_shares(middle, normals, &moves), moves }
    }

    /// Points that the wall must hold: between the centres of curvature and its side. Those at its rim are left out.
    fn past_focus(&self, middle: &Mesh) -> Vec<Vec3> {
        let mut shares = self.shares.clone();
        middle.boundary_edges().into_iter().for_each(|[from, _]| shares[from as usize] = 1.0);
        let folding = middle.points.iter().zip(&self.moves).zip(shares).filter(|(_, share)| *share < 1.0);
        folding.map(|((point, shift), share)| point + shift * (1.0 + share) / 2.0).collect()
    }
}

/// The solid between a back and a front layer.
fn joined(
    middle: &Mesh,
    [(mut back, lower), (mut solid, upper)]: [Layer; 2],
    tolerance: f64,
) -> Meshed<Mesh> {
    back.flip();
    solid.append(&back);
    let rungs: Vec<[u32; 2]> = upper
        .into_iter()
        .zip(lower)
        .map(|(upper, lower)| [upper, lower + middle.points.len() as u32])
        .collect();
    for ring in middle.boundary_loops() {
        wall(&mut solid, &ring.iter().map(|vertex| rungs[*vertex as usize]).collect::<Vec<_>>(), tolerance)?;
    }
    solid.compact();
    let noise = epsilon::COPLANAR * solid.bounds().reach();
    if kernel::intersects_itself(&solid) {
        let parts = solid.count_shells_and_handles();
        let at = solid.self_intersection(0.0);
        solid = self_union(solid, Winding::Positive, tolerance)?;
        if let Some(at) = at.filter(|_| solid.count_shells_and_handles() > parts + MAX_NEW_PARTS) {
            return Err(Fault::Folded(at));
        }
    }
    solid.clean_solid(noise);
    if solid.is_empty() { Err(Fault::NoVolume) } else { Ok(solid) }
}

/// The share of its move at which each vertex reaches its centre of curvature, where an edge has shrunk to nothing. It
/// is 1 if that is not reached, or if the vertex also belongs to a gentler face. A crease may pass other vertices.
fn focal_shares(middle: &Mesh, normals: &[Normals], moves: &[Vec3]) -> Vec<f64> {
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
    shares
        .into_iter()
        .zip(is_on_gentle_face)
        .map(|(share, is_gentle)| if is_gentle { 1.0 } else { share })
        .collect()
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

fn layer(middle: &Mesh, normals: &[Normals], offset: &Offset, focus: Focus, tolerance: f64) -> Layer {
    let Offset { height, moves, shares } = offset;
    let mut mesh = middle.clone();
    let mut heir: Vec<u32> = (0..mesh.points.len() as u32).collect();
    if *height == 0.0 {
        mesh.set_allowance(tolerance);
        return (mesh, heir);
    }
    mesh.offset_surfaces(height.abs(), tolerance);
    for ((point, shift), share) in mesh.points.iter_mut().zip(moves).zip(shares) {
        *point += shift * if matches!(focus, Focus::Held) { *share } else { 1.0 };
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

/// Joins the two layers along one boundary loop, in as many strips as its twist needs.
fn wall(solid: &mut Mesh, rungs: &[[u32; 2]], tolerance: f64) -> Meshed<()> {
    let ends: Vec<[Vec3; 2]> =
        rungs.iter().map(|rung| rung.map(|vertex| solid.points[vertex as usize])).collect();
    let twist = |([a, b], [c, d]): (&[Vec3; 2], &[Vec3; 2])| {
        direction((d - a).cross(&(b - c))).map_or(0.0, |normal| (a + d - b - c).dot(&normal).abs() / 4.0)
    };
    let strips = (ends.iter().zip(ends.iter().cycle().skip(1)).map(twist).fold(0.0, f64::max)
        / (WALL_SHARE * tolerance))
        .ceil()
        .max(1.0);
    Fault::afford(2.0 * strips * rungs.len() as f64)?;
    let face = solid.add_face(Face { material: solid.faces[0].material, ..Face::faceted() });
    let columns: Vec<Vec<u32>> = (rungs.iter().zip(&ends))
        .map(|([upper, lower], [top, bottom])| {
            let inner = (1..strips as usize).map(|k| solid.add_point(top.lerp(bottom, k as f64 / strips)));
            [*upper].into_iter().chain(inner).chain([*lower]).collect()
        })
        .collect();
    for (from, to) in columns.iter().zip(columns.iter().cycle().skip(1)) {
        (0..strips as usize).for_each(|k| solid.add_polygon(&[to[k], from[k], from[k + 1], to[k + 1]], face));
    }
    Ok(())
}
