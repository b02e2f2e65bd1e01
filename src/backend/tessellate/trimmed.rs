//! Meshes the inside of a trimmed patch.
//!
//! The patch's grid is kept wherever it is clear of the outline. The band between is a constrained
//! Delaunay triangulation in units of grid cells, refined until it too is within tolerance.

use rustc_hash::FxHashSet;
use spade::handles::{FixedUndirectedEdgeHandle, FixedVertexHandle};
use spade::{ConstrainedDelaunayTriangulation, HasPosition, Point2, Triangulation};

use super::cell::off_chord;
use super::grid::{Grid, LIMIT, in_cells};
use super::patch::PreparedPatch;
use super::side::Side;
use super::stitch::Boundary;
use crate::backend::fault::{Fault, Meshed};
use crate::space::{Bounds, Bvh, Vec2, Vec3, direction};

/// A grid point nearer to the outline than this many cells would only make slivers.
const CLEARANCE: f64 = 0.3;
const MAX_ROUNDS: usize = 20;
/// Where a triangle is compared with the surface: the middle of each side, then its centre.
const PROBES: [[f64; 3]; 4] = [[0.5, 0.5, 0.0], [0.0, 0.5, 0.5], [0.5, 0.0, 0.5], [1.0 / 3.0; 3]];
/// A cubic may peak a tenth higher between those probes.
const PROBED_SHARE: f64 = 0.9;
/// Within so many cells, the ends of two curves are one corner, and a point lies on the outline.
const SAME_CORNER: f64 = 1e-4;
const ON_OUTLINE: f64 = 1e-6;

#[derive(Clone, Copy)]
struct Node {
    in_cells: Vec2,
    uv: Vec2,
    /// Its vertex, if it is on the outline.
    on_boundary: Option<u32>,
}

impl HasPosition for Node {
    type Scalar = f64;
    fn position(&self) -> Point2<f64> {
        spade::mitigate_underflow(Point2::new(self.in_cells.x, self.in_cells.y))
    }
}

type Cdt = ConstrainedDelaunayTriangulation<Node>;

/// The inner points, numbered from `points.len()`, and the triangles.
pub fn fill(
    patch: &PreparedPatch,
    grid: &Grid,
    sides: &[Side],
    boundaries: &[Boundary],
    points: &[Vec3],
) -> Meshed<(Vec<Vec3>, Vec<[u32; 3]>)> {
    let node = |uv: Vec2, on_boundary| Node {
        in_cells: Vec2::from_fn(|d, _| in_cells(&grid.lines[d], uv[d])),
        uv,
        on_boundary,
    };
    let mut cdt = Cdt::new();
    let insert = |cdt: &mut Cdt, node: Node| cdt.insert(node).map_err(|_| Fault::NoArea);
    let mut outline: Vec<[FixedVertexHandle; 2]> = Vec::new();
    let mut placed: Vec<(u32, FixedVertexHandle)> = Vec::new();
    for (side, boundary) in sides.iter().zip(boundaries) {
        let mut handles = Vec::new();
        for (at, (vertex, t)) in boundary.vertices.iter().zip(&boundary.parameters).enumerate() {
            // Two curves that meet may disagree about the place in the last digit.
            let new = node(side.at(*t).into(), Some(*vertex));
            let is_end = at == 0 || at + 1 == boundary.vertices.len();
            let is_same = |(known, handle): &&(u32, _)| {
                known == vertex && (cdt.vertex(*handle).data().in_cells - new.in_cells).norm() < SAME_CORNER
            };
            let known =
                if is_end { placed.iter().rev().find(is_same).map(|(_, handle)| *handle) } else { None };
            handles.push(known.map_or_else(|| insert(&mut cdt, new), Ok)?);
            placed.extend(is_end.then(|| (*vertex, handles[at])));
        }
        outline.extend(handles.windows(2).filter(|pair| pair[0] != pair[1]).map(|pair| [pair[0], pair[1]]));
    }
    let segments: Vec<[Vec3; 2]> =
        outline.iter().map(|ends| ends.map(|end| cdt.vertex(end).data().in_cells.push(0.0))).collect();
    let bvh = Bvh::new(segments.iter().map(|ends| Bounds::of(*ends)));
    let is_clear = |x: f64, y: f64, margin: f64| {
        let point = Vec3::new(x, y, 0.0);
        bvh.nearest(&Bounds::of([point]), margin * margin, |k| {
            off_chord(&point, &segments[k][0], &segments[k][1]).norm_squared()
        })
        .is_none()
    };
    let [columns, rows] = grid.diagonals.size();
    let mut handles = vec![vec![None; rows + 1]; columns + 1];
    for (i, j) in (1..columns)
        .flat_map(|i| (1..rows).map(move |j| (i, j)))
        .filter(|(i, j)| is_clear(*i as f64, *j as f64, CLEARANCE))
    {
        handles[i][j] = Some(insert(&mut cdt, node(Vec2::new(grid.lines[0][i], grid.lines[1][j]), None))?);
    }
    let mut border: FxHashSet<FixedUndirectedEdgeHandle> = FxHashSet::default();
    for [from, to] in outline {
        let edges = cdt.try_add_constraint(from, to);
        if edges.is_empty() {
            return Err(Fault::Crowded(patch.layers[0].point(cdt.vertex(from).data().uv.into())));
        }
        edges
            .iter()
            .map(|edge| edge.as_undirected())
            .for_each(|edge| _ = border.insert(edge) || border.remove(&edge));
    }
    let mut settled: FxHashSet<[FixedVertexHandle; 3]> = FxHashSet::default();
    let sorted = |mut corners: [FixedVertexHandle; 3]| {
        corners.sort();
        corners
    };
    for (i, j) in (0..columns)
        .flat_map(|i| (0..rows).map(move |j| (i, j)))
        .filter(|(i, j)| is_clear(*i as f64 + 0.5, *j as f64 + 0.5, 0.75))
    {
        for triangle in grid.diagonals[[i, j]].triangles() {
            if let [Some(a), Some(b), Some(c)] = triangle.map(|[di, dj]| handles[i + di][j + dj]) {
                cdt.try_add_constraint(a, c);
                settled.insert(sorted([a, b, c]));
            }
        }
    }

    for round in 0.. {
        let is_inside = inside(&cdt, &border);
        let faces = cdt.inner_faces().filter(|face| is_inside[face.index()]);
        let inside: Vec<_> = faces.map(|face| face.vertices().map(|vertex| vertex.fix())).collect();
        let mut wanted = Vec::new();
        for corners in inside.iter().filter(|corners| settled.insert(sorted(**corners))) {
            let is_fixed = |k: usize| {
                cdt.get_edge_from_neighbors(corners[k], corners[(k + 1) % 3])
                    .is_some_and(|edge| border.contains(&edge.fix().as_undirected()))
            };
            wanted.extend(worst_place(
                patch,
                corners.map(|corner| cdt.vertex(corner).data().uv),
                [0, 1, 2].map(is_fixed),
            ));
        }
        if wanted.is_empty() || round == MAX_ROUNDS {
            return Ok(numbered(patch, &cdt, &inside, points.len() as u32));
        }
        for uv in wanted {
            let new = node(uv, None);
            if cdt.locate_vertex(new.position()).is_none()
                && is_clear(new.in_cells.x, new.in_cells.y, ON_OUTLINE)
            {
                insert(&mut cdt, new)?;
            }
        }
        Fault::afford(cdt.num_inner_faces() as f64)?;
    }
    unreachable!("the loop ends only by returning")
}

/// For each face, whether an odd number of outline edges part it from the outside.
pub fn inside<V: HasPosition>(
    cdt: &ConstrainedDelaunayTriangulation<V>,
    border: &FxHashSet<FixedUndirectedEdgeHandle>,
) -> Vec<bool> {
    let mut is_inside: Vec<Option<bool>> = vec![None; cdt.num_all_faces()];
    let mut pending: Vec<_> = cdt.convex_hull().map(|edge| (edge, false)).collect();
    while let Some((edge, before)) = pending.pop() {
        let Some(face) = edge.rev().face().as_inner().filter(|face| is_inside[face.index()].is_none()) else {
            continue;
        };
        let now = before != (edge.is_constraint_edge() && border.contains(&edge.fix().as_undirected()));
        is_inside[face.index()] = Some(now);
        pending.extend(face.adjacent_edges().map(|edge| (edge, now)));
    }
    is_inside.into_iter().map(|known| known == Some(true)).collect()
}

/// Where to add a point to a triangle that strays too far. Sides on the outline cannot take one.
fn worst_place(patch: &PreparedPatch, corners: [Vec2; 3], fixed: [bool; 3]) -> Option<Vec2> {
    let places = PROBES.map(|shares| (0..3).map(|k| corners[k] * shares[k]).sum::<Vec2>());
    let errors = patch.layers.iter().flat_map(|layer| {
        let [a, b, c] = corners.map(|uv| layer.point(uv.into()));
        let facet = direction((b - a).cross(&(c - a))).unwrap_or_default();
        (0..4).map(move |k| {
            let normal = patch.layers[0].normal(places[k].into()).unwrap_or(facet);
            let point = layer.point(places[k].into());
            let off = if k < 3 {
                off_chord(&point, &[a, b, c][k], &[b, c, a][k])
            } else {
                point - (a + b + c) / 3.0
            };
            (off.dot(&normal).abs(), k)
        })
    });
    let (error, k) = errors
        .filter(|(_, k)| *k == 3 || !fixed[*k])
        .fold((0.0, 3), |worst, next| if next.0 > worst.0 { next } else { worst });
    if error > PROBED_SHARE * LIMIT * patch.tolerance { Some(places[k]) } else { None }
}

fn numbered(
    patch: &PreparedPatch,
    cdt: &Cdt,
    triangles: &[[FixedVertexHandle; 3]],
    first_inner: u32,
) -> (Vec<Vec3>, Vec<[u32; 3]>) {
    let mut inner = Vec::new();
    let mut numbers: Vec<Option<u32>> = cdt.vertices().map(|vertex| vertex.data().on_boundary).collect();
    let mut number = |vertex: FixedVertexHandle| {
        *numbers[vertex.index()].get_or_insert_with(|| {
            inner.push(patch.layers[0].point(cdt.vertex(vertex).data().uv.into()));
            first_inner + inner.len() as u32 - 1
        })
    };
    let triangles = triangles.iter().map(|corners| corners.map(&mut number)).collect();
    (inner, triangles)
}
