//! Triangulates polygons with holes in a plane, by the constrained Delaunay triangulation of the `spade` crate,
//! in n log n time. The inside is then found by a flood fill from the outlines.

use rustc_hash::FxHashMap;
use spade::handles::FixedVertexHandle;
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};

use crate::space::Vec2;

/// Triangles for what lies to the left of the edges. It fails if edges touch, cross or enclose nothing.
pub fn fill_outlines(edges: &[[u32; 2]], place: impl Fn(u32) -> Vec2) -> Option<Vec<[u32; 3]>> {
    fill_outlines_around(edges, &[], place)
}

/// The same with more vertices. Those outside are left out.
pub fn fill_outlines_around(
    edges: &[[u32; 2]],
    inner: &[u32],
    place: impl Fn(u32) -> Vec2,
) -> Option<Vec<[u32; 3]>> {
    let mut vertices = Vec::new();
    let mut numbers = FxHashMap::default();
    let mut number = |vertex: u32| {
        *numbers.entry(vertex).or_insert_with(|| {
            vertices.push(vertex);
            vertices.len() - 1
        })
    };
    let edges: Vec<[usize; 2]> = edges.iter().map(|edge| edge.map(&mut number)).collect();
    drop(numbers);
    vertices.extend(inner);
    let points = vertices
        .iter()
        .map(|vertex| place(*vertex))
        .map(|p| spade::mitigate_underflow(Point2::new(p.x, p.y)));
    let mut crosses = false;
    let cdt = ConstrainedDelaunayTriangulation::<Point2<f64>>::try_bulk_load_cdt(
        points.collect(),
        edges.clone(),
        |_| crosses = true,
    );
    let cdt = cdt.ok().filter(|cdt| !crosses && cdt.num_vertices() == vertices.len())?;
    let directed = |ends: &[usize; 2]| {
        let [from, to] = ends.map(FixedVertexHandle::from_index);
        cdt.get_edge_from_neighbors(from, to)
    };
    let mut pending: Vec<_> = edges.iter().map(directed).collect::<Option<_>>()?;
    let mut is_filled = vec![false; cdt.num_all_faces()];
    let mut triangles = Vec::new();
    let mut constraints_met = 0;
    while let Some(edge) = pending.pop() {
        let face = edge.face().as_inner()?;
        if !std::mem::replace(&mut is_filled[face.index()], true) {
            triangles.push(face.vertices().map(|vertex| vertices[vertex.index()]));
            for edge in face.adjacent_edges() {
                if edge.is_constraint_edge() { constraints_met += 1 } else { pending.push(edge.rev()) }
            }
        }
    }
    if constraints_met == edges.len() { Some(triangles) } else { None }
}
