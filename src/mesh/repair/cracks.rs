//! Crack stitching: joins open edges that nearly meet. Vertices are welded to vertices, and then an edge is split
//! at each vertex that lies on it (a T-junction), after Borodin, Novotni and Klein (2002).

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::mesh::{Mesh, Topology};
use crate::space::{Bounds, Bvh, Vec3, cluster, distinct};

/// Moving a vertex changes the length of its two open edges, and of their partners, by this many times the move.
const LENGTH_PER_MOVE: f64 = 4.0;

/// A vertex that lies on an open edge.
struct Junction {
    vertex: u32,
    /// How far along the edge it is, from 0 to 1.
    share: f64,
    distance: f64,
}

/// A half-edge of each edge that has one triangle, or an odd number both with their copies and without.
pub fn open_edges(topology: &Topology) -> Vec<usize> {
    let is_open = |edge: &usize| {
        let halfedges = topology.halfedges_of_edge(*edge);
        let count = halfedges.len();
        let mut apexes = halfedges.map(|halfedge| topology.start(topology.previous(halfedge)));
        match count {
            2 => apexes.next() == apexes.next(),
            _ => matches!((distinct(apexes).len(), count % 2), (1, _) | (3 | 5 | 7, 1)),
        }
    };
    topology.edges().filter(is_open).map(|edge| topology.first_halfedge(edge)).collect()
}

fn vertices_of(topology: &Topology, halfedges: &[usize]) -> Vec<usize> {
    let mut vertices: Vec<usize> = halfedges.iter().flat_map(|halfedge| topology.ends(*halfedge)).collect();
    vertices.par_sort_unstable();
    vertices.dedup();
    vertices
}

impl Mesh {
    /// The widest gap that was closed, and the new topology. Nothing changes unless a crack gets shorter.
    pub(super) fn stitch_cracks(&mut self, topology: &Topology, gap: f64) -> Option<(f64, Topology)> {
        let open_before = open_edges(topology);
        if open_before.is_empty() {
            return None;
        }
        let mut mesh = self.clone();
        let mut moves = mesh.weld_vertices(&vertices_of(topology, &open_before), gap);
        moves.extend(mesh.split_at_t_junctions(gap));
        if moves.is_empty() || mesh.is_empty() {
            return None;
        }
        let stitched = mesh.topology();
        let length = |topology: &Topology, halfedges: &[usize]| -> f64 {
            let ends = halfedges.iter().map(|halfedge| topology.ends(*halfedge));
            ends.map(|[from, to]| (self.points[from] - self.points[to]).norm()).sum()
        };
        let open_after = open_edges(&stitched);
        let noise = LENGTH_PER_MOVE * moves.iter().sum::<f64>() + gap;
        if !open_after.is_empty() && length(&stitched, &open_after) >= length(topology, &open_before) - noise
        {
            return None;
        }
        *self = mesh;
        Some((moves.into_iter().fold(0.0, f64::max), stitched))
    }

    /// How far each vertex went that was welded to another.
    fn weld_vertices(&mut self, vertices: &[usize], gap: f64) -> Vec<f64> {
        let points: Vec<Vec3> = vertices.iter().map(|vertex| self.points[*vertex]).collect();
        let (places, place_of) = cluster(&points, gap);
        let mut first_at = vec![None; places.len()];
        let mut new_index: Vec<u32> = (0..self.points.len() as u32).collect();
        let mut moves = Vec::new();
        for (vertex, place) in vertices.iter().zip(place_of) {
            let first = *first_at[place as usize].get_or_insert(*vertex);
            if first != *vertex {
                new_index[*vertex] = first as u32;
                moves.push((self.points[first] - self.points[*vertex]).norm());
            }
        }
        self.renumber_vertices(&new_index);
        self.drop_collapsed_triangles();
        moves
    }

    /// How far each vertex was from the edge that now goes through it.
    fn split_at_t_junctions(&mut self, gap: f64) -> Vec<f64> {
        let topology = self.topology();
        let open = open_edges(&topology);
        let vertices = vertices_of(&topology, &open);
        let bvh = Bvh::new(vertices.iter().map(|vertex| Bounds::of([self.points[*vertex]])));
        let junctions_on = |halfedge: &usize| {
            let [from, to] = topology.ends(*halfedge).map(|end| self.points[end]);
            let corners = self.triangles[topology.face(*halfedge)].corners;
            let mut junctions = Vec::new();
            bvh.meeting(&Bounds::of([from, to]).grown(gap), |index| {
                let vertex = vertices[index] as u32;
                let offset = self.point(vertex) - from;
                let share = offset.dot(&(to - from)) / (to - from).norm_squared();
                let distance = (offset - (to - from) * share).norm();
                if distance <= gap && 0.0 < share && share < 1.0 && !corners.contains(&vertex) {
                    junctions.push(Junction { vertex, share, distance });
                }
            });
            junctions.sort_by(|a, b| a.share.total_cmp(&b.share).then(a.vertex.cmp(&b.vertex)));
            (*halfedge, junctions)
        };
        let found: Vec<(usize, Vec<Junction>)> =
            open.par_iter().map(junctions_on).filter(|(_, junctions)| !junctions.is_empty()).collect();
        let mut inner_vertices = FxHashMap::<usize, Vec<u32>>::default();
        for (first, junctions) in &found {
            for halfedge in topology.halfedges_of_edge(topology.edge(*first)) {
                let mut along: Vec<u32> = junctions.iter().map(|junction| junction.vertex).collect();
                if topology.start(halfedge) != topology.start(*first) {
                    along.reverse();
                }
                inner_vertices.insert(halfedge, along);
            }
        }
        self.split_halfedges(|halfedge| inner_vertices.get(&halfedge).cloned().unwrap_or_default());
        found.iter().flat_map(|(_, junctions)| junctions).map(|junction| junction.distance).collect()
    }
}
