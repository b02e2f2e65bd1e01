//! Joins open edges that nearly meet: corner to corner, and corner to the middle of an edge.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::mesh::{Mesh, Topology};
use crate::space::{Bounds, Bvh, Vec3, cluster};

/// A side of each edge that has an odd number of them.
pub fn rim(topology: &Topology) -> Vec<usize> {
    let open = topology.edges().filter(|edge| topology.sides(*edge).len() % 2 == 1);
    open.map(|edge| topology.first_side(edge)).collect()
}

fn rim_vertices(topology: &Topology, rim: &[usize]) -> Vec<usize> {
    let mut vertices: Vec<usize> = rim.iter().flat_map(|side| topology.ends(*side)).collect();
    vertices.par_sort_unstable();
    vertices.dedup();
    vertices
}

impl Mesh {
    /// The widest gap that was closed, and the new topology. Nothing changes unless a crack gets shorter.
    pub(super) fn join_cracks(&mut self, topology: &Topology, gap: f64) -> Option<(f64, Topology)> {
        let before = rim(topology);
        if before.is_empty() {
            return None;
        }
        let mut mesh = self.clone();
        let mut moves = mesh.join_corners(&rim_vertices(topology, &before), gap);
        moves.extend(mesh.join_corners_to_edges(gap));
        if moves.is_empty() {
            return None;
        }
        let joined = mesh.topology();
        let length = |topology: &Topology, rim: &[usize]| -> f64 {
            rim.iter()
                .map(|side| (self.points[topology.start(*side)] - self.points[topology.end(*side)]).norm())
                .sum()
        };
        let (after, noise) = (rim(&joined), 4.0 * moves.iter().sum::<f64>() + gap);
        let gains = after.is_empty() || length(&joined, &after) < length(topology, &before) - noise;
        (gains && !mesh.is_empty()).then(|| {
            *self = mesh;
            (moves.into_iter().fold(0.0, f64::max), joined)
        })
    }

    /// How far each vertex went that was joined to another.
    fn join_corners(&mut self, vertices: &[usize], gap: f64) -> Vec<f64> {
        let (places, place_of) = cluster(&vertices.iter().map(|v| self.points[*v]).collect::<Vec<_>>(), gap);
        let (mut first_at, mut moves) = (vec![None; places.len()], Vec::new());
        let mut heir: Vec<u32> = (0..self.points.len() as u32).collect();
        for (vertex, place) in vertices.iter().zip(place_of) {
            let first = *first_at[place as usize].get_or_insert(*vertex);
            heir[*vertex] = first as u32;
            moves.extend((first != *vertex).then(|| (self.points[first] - self.points[*vertex]).norm()));
        }
        self.triangles
            .iter_mut()
            .for_each(|own| own.corners = own.corners.map(|corner| heir[corner as usize]));
        self.triangles.retain(|triangle| !triangle.repeats_a_corner());
        moves
    }

    /// How far each vertex was from the edge that now goes through it.
    fn join_corners_to_edges(&mut self, gap: f64) -> Vec<f64> {
        let topology = self.topology();
        let rim = rim(&topology);
        let vertices = rim_vertices(&topology, &rim);
        let bvh = Bvh::new(vertices.iter().map(|vertex| Bounds::of([self.points[*vertex]])));
        let on_side = |side: &usize| {
            let [from, to]: [Vec3; 2] = topology.ends(*side).map(|end| self.points[end]);
            let mut found = Vec::new();
            bvh.meeting(&Bounds::of([from, to]).grown(gap), |index| {
                let (vertex, offset) = (vertices[index] as u32, self.points[vertices[index]] - from);
                let share = offset.dot(&(to - from)) / (to - from).norm_squared();
                let off = (offset - (to - from) * share).norm();
                let is_own = self.triangles[topology.face(*side)].corners.contains(&vertex);
                found.extend(
                    (off <= gap && 0.0 < share && share < 1.0 && !is_own).then_some((share, off, vertex)),
                );
            });
            found.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.2.cmp(&b.2)));
            (!found.is_empty()).then_some((*side, found))
        };
        let found: Vec<_> = rim.par_iter().filter_map(on_side).collect();
        let stops: FxHashMap<usize, Vec<u32>> =
            found.iter().map(|(side, stops)| (*side, stops.iter().map(|stop| stop.2).collect())).collect();
        self.split_sides(|side| stops.get(&side).cloned().unwrap_or_default());
        found.iter().flat_map(|(_, stops)| stops.iter().map(|stop| stop.1)).collect()
    }
}
