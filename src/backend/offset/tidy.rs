//! Removes what is too small to matter from an offset, even if that changes its topology. Vertices and faces keep their
//! indices.

use rustc_hash::FxHashMap;

use super::trim::{Free, part_double_edges, trimmed};
use crate::backend::fault::Meshed;
use crate::mesh::{Closure, Editor, Mesh, Triangle};
use crate::space::DisjointSets;

/// A burr is no higher than this share of the allowance.
const BURR: f64 = 0.35;
const MAX_ROUNDS: usize = 4;

/// Joins the ends of the edges up to a length.
pub fn weld(mesh: &mut Mesh, length: f64) {
    let mut sets = DisjointSets::new(mesh.points.len());
    for [a, b] in mesh.triangles.iter().flat_map(Triangle::edges) {
        if a < b && (mesh.point(a) - mesh.point(b)).norm_squared() <= length * length {
            sets.join(a, b);
        }
    }
    mesh.renumber_vertices(
        &(0..mesh.points.len() as u32).map(|vertex| sets.find(vertex)).collect::<Vec<_>>(),
    );
    mesh.drop_collapsed_triangles();
    make_manifold(mesh);
}

/// Cancels triangles that are each other's reverse, and parts the edges that still have more than two.
pub fn make_manifold(mesh: &mut Mesh) {
    let mut waiting: FxHashMap<[u32; 3], usize> = FxHashMap::default();
    waiting.reserve(mesh.triangles.len());
    for index in 0..mesh.triangles.len() {
        let mut corners = mesh.triangles[index].corners;
        let least = (0..3).min_by_key(|at| corners[*at]).unwrap_or(0);
        corners.rotate_left(least);
        match waiting.remove(&[corners[0], corners[2], corners[1]]) {
            Some(opposite) => {
                [index, opposite].into_iter().for_each(|gone| mesh.triangles[gone].corners = [0; 3])
            }
            None => _ = waiting.insert(corners, index),
        }
    }
    mesh.drop_collapsed_triangles();
    if mesh.unpaired_edge(Closure::Solid).is_some() {
        part_double_edges(mesh, |_| {});
    }
}

/// Removes the triangles up to a height, redundant vertices, and the shells up to a thickness.
pub fn clean(mesh: &mut Mesh, height: f64, thickness: f64) {
    Editor::new(mesh).clean(height);
    mesh.drop_collapsed_triangles();
    let (sizes, labels) = mesh.shell_sizes();
    mesh.triangles
        .retain(|triangle| !sizes[labels[triangle.corners[0] as usize] as usize].is_thin(thickness));
}

/// The offsets of facets cross each other at grazing angles, which leaves fins, crevices and tunnels far below the
/// tolerance. Collapsing those may make new crossings, so it is trimmed again each time. `noise` is what that may leave.
pub fn without_burrs(mut mesh: Mesh, allowance: f64, noise: f64, jitter: f64) -> Meshed<Mesh> {
    let burr = BURR * allowance;
    let mut best: Option<(usize, Mesh)> = None;
    for _ in 0..MAX_ROUNDS {
        clean(&mut mesh, burr, burr);
        make_manifold(&mut mesh);
        if mesh.is_empty() {
            return Ok(mesh);
        }
        let mut again = trimmed(&mesh, Free::Outside, &mesh.points, jitter)?.mesh;
        if again.triangles.len() == mesh.triangles.len() {
            return Ok(mesh);
        }
        again.triangles.iter_mut().for_each(|piece| piece.face = mesh.triangle(piece.face).face);
        mesh = Mesh { faces: mesh.faces, ..again };
        clean(&mut mesh, noise, burr);
        let mut compacted = mesh.copy();
        compacted.compact();
        let count = compacted.count_shells_and_handles();
        best = best.filter(|(fewest, _)| *fewest < count).or_else(|| Some((count, mesh.copy())));
    }
    Ok(best.map_or(mesh, |(_, best)| best))
}
