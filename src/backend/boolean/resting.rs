//! The perturbation of resting vertices: those of one operand that lie on the other, as the rim of a countersink does where it
//! touches the wall of its tube all round.
//!
//! Rounding puts them to either side at random, and the kernel breaks an exact tie by coordinate axis, so either leaves a row of
//! pinholes. As with coplanar faces, all must be pushed a hair to one side. The way is the angle-weighted pseudonormal of
//! Bærentzen and Aanæs (2005), which does not depend on how the faces there are triangulated.

use std::f64::consts::{PI, TAU};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::pushes::{Demands, Push};
use crate::mesh::{Mesh, Triangle, squared_distance_to_triangle};
use crate::space::{Bounds, Bvh, DisjointSets, Vec3, angle_between, direction, distance_to_segment};

/// Fewer vertices touch at a point, or along one edge.
const LEAST_ROW: usize = 3;

/// A triangle that a vertex rests on.
pub struct Support {
    pub triangle: usize,
    normal: Vec3,
}

/// Where a vertex rests on a mesh.
#[derive(Default)]
pub struct Rest {
    pub supports: SmallVec<[Support; 2]>,
    /// Whether the mesh has a vertex there too.
    pub is_at_vertex: bool,
    /// The sums of the triangles' normals and of the heights over them, weighted by the angles that they have there.
    normals: Vec3,
    heights: f64,
}

impl Rest {
    /// Asks for the vertex to be put at a height over the mesh.
    pub fn lift(&self, vertex: u32, height: f64, demands: &mut Demands) {
        if let Some(normal) = direction(self.normals) {
            let distance = height - self.heights / self.normals.norm();
            demands.add_if_free(vertex, normal, Push { distance, is_needed: true });
        }
    }

    fn add(&mut self, triangle: usize, corners: &[Vec3; 3], normal: Vec3, point: &Vec3, snap: f64) {
        let from = |k: usize| [0, 1, 2].map(|step| corners[(k + step) % 3]);
        let at_corner = (0..3).map(from).find(|[corner, ..]| (corner - point).norm() <= snap);
        let is_on_side = || (0..3).map(from).any(|[a, b, _]| distance_to_segment(point, [a, b]) <= snap);
        let angle = match at_corner {
            Some([a, b, c]) => angle_between(&(b - a), &(c - a)),
            None if is_on_side() => PI,
            None => TAU,
        };
        self.supports.push(Support { triangle, normal });
        self.is_at_vertex |= at_corner.is_some();
        self.normals += normal * angle;
        self.heights += normal.dot(&(point - corners[0])) * angle;
    }
}

/// The vertices of `ours` that are within `snap` of `theirs`, where either has a curved face.
pub fn rests(ours: &Mesh, theirs: &Mesh, snap: f64) -> FxHashMap<u32, Rest> {
    let common = ours.bounds().grown(snap).intersection(&theirs.bounds().grown(snap));
    let mut is_curved = vec![false; ours.points.len()];
    for triangle in ours.triangles.iter().filter(|triangle| !ours.faces[triangle.face as usize].is_flat()) {
        triangle.corners.iter().for_each(|corner| is_curved[*corner as usize] = true);
    }
    let near: Vec<u32> = (0..ours.points.len() as u32)
        .filter(|vertex| common.clamp(&ours.point(*vertex)) == ours.point(*vertex))
        .collect();
    let mut found: FxHashMap<u32, Rest> = FxHashMap::default();
    let bvh = Bvh::new(near.iter().map(|vertex| Bounds::of([ours.point(*vertex)])));
    for (index, triangle) in theirs.triangles.iter().enumerate() {
        let corners = theirs.corners(triangle);
        let is_flat = theirs.faces[triangle.face as usize].is_flat();
        let mut normal = None;
        bvh.meeting(&Bounds::of(corners).grown(snap), |item| {
            let (vertex, point) = (near[item], ours.point(near[item]));
            if (!is_flat || is_curved[vertex as usize])
                && let Some(normal) = *normal.get_or_insert_with(|| direction(theirs.area_vector(triangle)))
                && normal.dot(&(point - corners[0])).abs() <= snap
                && squared_distance_to_triangle(&point, &corners) <= snap * snap
            {
                found.entry(vertex).or_default().add(index, &corners, normal, &point, snap);
            }
        });
    }
    if !found.is_empty() {
        keep_rows(&mut found, ours, snap);
    }
    found
}

/// Keeps the rows of joined vertices that could leave pinholes, each whole or not at all. A contact at a point or along one edge stays
/// a tie, so that the solids are not joined by a neck of no width. So does a row along which the surfaces mostly cross.
fn keep_rows(rests: &mut FxHashMap<u32, Rest>, ours: &Mesh, snap: f64) {
    let mut is_resting = vec![false; ours.points.len()];
    rests.keys().for_each(|vertex| is_resting[*vertex as usize] = true);
    let mut rows = DisjointSets::new(ours.points.len());
    let mut sides: FxHashMap<u32, [bool; 2]> = FxHashMap::default();
    for [from, to] in ours.triangles.iter().flat_map(Triangle::edges) {
        if is_resting[from as usize] && is_resting[to as usize] {
            rows.join(from, to);
        } else if is_resting[from as usize] {
            let along = ours.point(to) - ours.point(from);
            let heights = || rests[&from].supports.iter().map(|support| support.normal.dot(&along));
            let [has_outside, has_inside] = sides.entry(from).or_default();
            *has_outside |= heights().all(|height| height > snap);
            *has_inside |= heights().all(|height| height < -snap);
        }
    }
    // For each row, how many of its vertices only touch, and how many cross.
    let mut counts: FxHashMap<u32, [usize; 2]> = FxHashMap::default();
    for vertex in rests.keys() {
        let crosses = sides.get(vertex) == Some(&[true; 2]);
        counts.entry(rows.find(*vertex)).or_default()[usize::from(crosses)] += 1;
    }
    rests.retain(|vertex, _| {
        let [touching, crossing] = counts[&rows.find(*vertex)];
        touching >= LEAST_ROW && touching > crossing
    });
}
