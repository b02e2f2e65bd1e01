//! Gives an imported solid the normals and the sets of coplanar triangles that the kernel needs.
//!
//! The kernel's own pass takes a tenth of a curved boolean: it sorts every triangle, and finds each corner's angle to
//! the last bit. Vertex normals only break ties, so a short series does for the angles.

use std::f64::consts::PI;

use manifold_rust::impl_mesh::ManifoldImpl;
use manifold_rust::linalg::{Vec3, cross, dot, length2};

const UNSET: i32 = -1;

/// The solid must have no removed triangles.
pub fn set_normals(solid: &mut ManifoldImpl) {
    let areas: Vec<Vec3> = (0..solid.num_tri())
        .map(|triangle| {
            let [a, b, c] = corners(solid, triangle).map(|vertex| solid.vert_pos[vertex]);
            cross(b - a, c - a)
        })
        .collect();
    solid.face_normal = areas.iter().map(|area| unit(*area).unwrap_or(Vec3::new(0.0, 0.0, 1.0))).collect();
    group_coplanar(solid, &areas);
    solid.vert_normal = vertex_normals(solid);
}

fn corners(solid: &ManifoldImpl, triangle: usize) -> [usize; 3] {
    let vertex = |corner: usize| solid.halfedge[3 * triangle + corner].start_vert as usize;
    [vertex(0), vertex(1), vertex(2)]
}

fn unit(vector: Vec3) -> Option<Vec3> {
    let length = length2(vector).sqrt();
    if length > 0.0 { Some(vector / length) } else { None }
}

/// The neighbours of a triangle that lie in the plane of `seed`.
fn neighbours_in_plane(solid: &ManifoldImpl, triangle: usize, seed: usize) -> impl Iterator<Item = usize> {
    let base = solid.vert_pos[solid.halfedge[3 * seed].start_vert as usize];
    solid.halfedge[3 * triangle..][..3].iter().filter_map(move |edge| {
        let twin = usize::try_from(edge.paired_halfedge).ok()?;
        let far = solid.halfedge[twin - twin % 3 + (twin + 1) % 3].end_vert as usize;
        let height = dot(solid.vert_pos[far] - base, solid.face_normal[seed]);
        if height.abs() < solid.tolerance { Some(twin / 3) } else { None }
    })
}

/// Grows each plane from its largest triangle, whose normal the others take.
fn group_coplanar(solid: &mut ManifoldImpl, areas: &[Vec3]) {
    let mut seeds: Vec<usize> = (0..areas.len())
        .filter(|triangle| neighbours_in_plane(solid, *triangle, *triangle).next().is_some())
        .collect();
    seeds.sort_by(|a, b| length2(areas[*b]).total_cmp(&length2(areas[*a])));
    let mut seed_of = vec![UNSET; areas.len()];
    let mut pending = Vec::new();
    for seed in seeds {
        pending.push(seed);
        while let Some(triangle) = pending.pop() {
            if seed_of[triangle] == UNSET {
                seed_of[triangle] = seed as i32;
                pending.extend(neighbours_in_plane(solid, triangle, seed));
            }
        }
    }
    for (triangle, seed) in seed_of.into_iter().enumerate() {
        let seed = usize::try_from(seed).unwrap_or(triangle);
        solid.mesh_relation.tri_ref[triangle].coplanar_id = seed as i32;
        solid.face_normal[triangle] = solid.face_normal[seed];
    }
}

/// The normals of each vertex's triangles, weighted by their angles there.
fn vertex_normals(solid: &ManifoldImpl) -> Vec<Vec3> {
    let mut sums = vec![Vec3::splat(0.0); solid.vert_pos.len()];
    for (triangle, normal) in solid.face_normal.iter().enumerate() {
        let vertices = corners(solid, triangle);
        let side = |from: usize| solid.vert_pos[vertices[(from + 1) % 3]] - solid.vert_pos[vertices[from]];
        let sides = [side(0), side(1), side(2)];
        for (corner, vertex) in vertices.into_iter().enumerate() {
            let (leaving, arriving) = (sides[corner], sides[(corner + 2) % 3]);
            let cosine = -dot(leaving, arriving) / (length2(leaving) * length2(arriving)).sqrt();
            if cosine.is_finite() {
                sums[vertex] += *normal * rough_acos(cosine);
            }
        }
    }
    sums.into_iter().map(|sum| unit(sum).unwrap_or(sum)).collect()
}

/// To within 1e-4, by formula 4.4.45 of Abramowitz and Stegun (1964).
fn rough_acos(cosine: f64) -> f64 {
    let x = cosine.abs().min(1.0);
    let acute = (1.0 - x).sqrt() * (1.570_728_8 + x * (-0.212_114_4 + x * (0.074_261_0 - x * 0.018_729_3)));
    if cosine < 0.0 { PI - acute } else { acute }
}

#[cfg(test)]
mod tests {
    use super::super::{Axes, import};
    use super::*;
    use crate::backend::tessellate::plain_box;
    use crate::mesh::fixtures;

    #[test]
    fn the_normals_and_planes_are_those_of_the_kernel() {
        let torus = fixtures::torus(12, 8);
        for mesh in [plain_box(&torus.bounds()), torus] {
            let ours = import(&mesh, &[0], Axes::SAME).unwrap();
            let mut theirs = ours.clone();
            theirs.set_normals_and_coplanar();
            let planes = |solid: &ManifoldImpl| -> Vec<i32> {
                solid.mesh_relation.tri_ref.iter().map(|reference| reference.coplanar_id).collect()
            };
            assert_eq!(planes(&ours), planes(&theirs));
            assert!(ours.vert_normal.iter().zip(&theirs.vert_normal).all(|(a, b)| length2(*a - *b) < 1e-6));
        }
    }
}
