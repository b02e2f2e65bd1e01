//! Removes what is too small to matter from an offset, even if that changes its topology. Vertices and faces keep their
//! indices.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::trim::{Free, part_double_edges, trimmed};
use crate::backend::fault::Meshed;
use crate::mesh::{Editor, Mesh, Triangle, is_thin};
use crate::space::{DisjointSets, parallel};

const MAX_ROUNDS: usize = 4;
/// Cleaning goes on while each pass removes one in so many of the slivers.
const LEAST_GAIN: usize = 10;
const GROWTH: f64 = 3.0;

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
    part_double_edges(mesh, |_| {});
}

/// Removes the triangles up to a height, redundant vertices, and the shells up to a thickness.
pub fn clean(mesh: &mut Mesh, height: f64, thickness: f64) {
    // A join that has shrunk onto an edge is a stack of slivers, which go one layer at a time.
    let mut thin = usize::MAX;
    loop {
        Editor::new(mesh).clean(height);
        mesh.drop_collapsed_triangles();
        let left = parallel::indices_where(&mesh.triangles, |triangle| mesh.is_thin(triangle, height)).len();
        if left == 0 || left > thin - thin / LEAST_GAIN || left == thin {
            break;
        }
        thin = left;
    }
    let (sizes, labels) = mesh.shell_sizes();
    mesh.triangles
        .retain(|triangle| !sizes[labels[triangle.corners[0] as usize] as usize].is_thin(thickness));
}

/// Cuts the mesh along each loop of three edges that is no triangle, and no wider than a height. That undoes a tiny
/// handle, and parts a flap from the rest.
fn cut_necks(mesh: &mut Mesh, height: f64) {
    let edges: Vec<[u32; 2]> =
        mesh.triangles.iter().flat_map(Triangle::edges).filter(|[a, b]| a < b).collect();
    let mut editor = Editor::new(mesh);
    for [a, b] in edges {
        let (Some((_, left)), Some((_, right))) = (editor.left_of(a, b), editor.left_of(b, a)) else {
            continue;
        };
        let beside = editor.neighbours(b);
        let closes_neck = |third: &u32| {
            beside.contains(third)
                && ![left, right].contains(third)
                && is_thin([a, b, *third].map(|vertex| editor.mesh().point(vertex)), height)
        };
        if let Some(third) = editor.neighbours(a).into_iter().find(closes_neck) {
            editor.try_cut_neck([a, b, third]);
        }
    }
}

/// Of a mesh that may have unused points.
pub fn shells_and_handles(mesh: &Mesh) -> usize {
    let mut compacted = mesh.copy();
    compacted.compact();
    compacted.count_shells_and_handles()
}

/// Facets that cross at grazing angles leave fins, crevices and tunnels far below the tolerance.
pub struct Burrs {
    /// Triangles up to the first are removed, and if that does not do, higher ones.
    pub heights: Range<f64>,
    /// What trimming may leave.
    pub noise: f64,
    pub jitter: f64,
}

impl Burrs {
    /// Collapsing them may make new crossings, so the mesh is trimmed again each time. `settle` puts it back on its faces.
    pub fn removed(&self, mut mesh: Mesh, settle: impl Fn(&mut Mesh)) -> Meshed<Mesh> {
        let mut height = self.heights.start;
        // Each with the fewest shells and handles of its kind.
        let mut best: Option<(usize, Mesh)> = None;
        let mut untrimmed: Option<(usize, Mesh)> = None;
        for _ in 0..MAX_ROUNDS {
            clean(&mut mesh, height, height);
            make_manifold(&mut mesh);
            settle(&mut mesh);
            if mesh.is_empty() {
                return Ok(mesh);
            }
            let mut again = trimmed(&mesh, Free::Outside, &mesh.points, self.jitter)?.mesh;
            if again.triangles.len() == mesh.triangles.len() {
                return Ok(mesh);
            }
            again.triangles.iter_mut().for_each(|piece| piece.face = mesh.triangle(piece.face).face);
            again.faces = mesh.faces.clone();
            let count = shells_and_handles(&mesh);
            untrimmed = untrimmed.filter(|(fewest, _)| *fewest <= count).or(Some((count, mesh)));
            mesh = again;
            cut_necks(&mut mesh, self.heights.end);
            clean(&mut mesh, self.noise, self.heights.end);
            let count = shells_and_handles(&mesh);
            // Higher triangles take more of the shape with them, so they must gain something.
            best = best
                .filter(|(fewest, _)| *fewest < count || *fewest == count && self.heights.start < height)
                .or(Some((count, mesh.copy())));
            height = (GROWTH * height).min(self.heights.end);
        }
        // A crossing is found when the mesh is rounded, and is undone or told of. A false handle is neither.
        mesh =
            best.into_iter().chain(untrimmed).min_by_key(|(count, _)| *count).map_or(mesh, |(_, mesh)| mesh);
        mesh.faces.iter_mut().for_each(|face| face.may_cross = true);
        settle(&mut mesh);
        Ok(mesh)
    }
}
