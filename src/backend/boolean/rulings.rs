//! Snapping of vertices that rest on the rulings of a cylinder or a cone, as the rim of a countersink does where it touches the
//! wall of its tube all round.
//!
//! Rounding puts them to either side at random, which leaves a row of pinholes. As with coplanar faces, they are made to tie
//! exactly if the ruling runs along an axis, and are otherwise pushed a hair through.

use rustc_hash::FxHashMap;

use crate::mesh::{Mesh, Triangle};
use crate::space::{Bounds, Bvh, Vec3, direction, distance_to_segment};

/// A side of a triangle is a ruling if it is this many times as long as the shortest.
const LONG: f64 = 2.0;

fn curved(mesh: &Mesh) -> impl Iterator<Item = &Triangle> {
    mesh.triangles.iter().filter(|triangle| !mesh.faces[triangle.face as usize].is_flat())
}

fn is_along_axis(edge: &Bounds) -> bool {
    edge.size().iter().filter(|size| **size == 0.0).count() == 2
}

/// Puts each vertex of `b` that is within `snap` of a ruling of `a` along an axis exactly on that.
pub fn tie(a: &Mesh, b: &mut Mesh, snap: f64) {
    let near = b.bounds().grown(snap);
    let edges = curved(a).flat_map(Triangle::edges).filter(|[from, to]| from < to);
    let boxes = edges.map(|edge| Bounds::of(edge.map(|end| a.point(end))));
    let rulings: Vec<Bounds> = boxes.filter(|edge| is_along_axis(edge) && edge.meets(&near)).collect();
    if rulings.is_empty() {
        return;
    }
    let bvh = Bvh::new(rulings.iter().map(|ruling| ruling.grown(snap)));
    for point in &mut b.points {
        let mut found = None;
        bvh.meeting(&Bounds::of([*point]), |index| found = found.max(Some(index)));
        // Its place along the ruling stays, since it may be in a flat face.
        if let Some(ruling) = found.map(|index| rulings[index]) {
            (0..3).filter(|axis| ruling.size()[*axis] == 0.0).for_each(|axis| point[axis] = ruling.min[axis]);
        }
    }
}

/// Pushes out of `a` by `overlap` each free vertex of `b` that is within `snap` of an oblique ruling, between its ends.
pub fn push_through(a: &Mesh, b: &mut Mesh, snap: f64, overlap: f64, is_free: impl Fn(u32) -> bool) {
    let near = b.bounds().grown(snap);
    let mut rulings: Vec<([Vec3; 2], &Triangle)> = Vec::new();
    for triangle in curved(a).filter(|triangle| Bounds::of(a.corners(triangle)).meets(&near)) {
        let sides = triangle.edges().map(|edge| edge.map(|end| a.point(end)));
        let length = |[from, to]: &[Vec3; 2]| (to - from).norm();
        let shortest = sides.iter().map(length).fold(f64::INFINITY, f64::min);
        let long = sides.into_iter().filter(|side| length(side) > LONG * shortest);
        rulings.extend(long.filter(|side| !is_along_axis(&Bounds::of(*side))).map(|side| (side, triangle)));
    }
    if rulings.is_empty() {
        return;
    }
    let bvh = Bvh::new(b.points.iter().map(|point| Bounds::of([*point])));
    let mut normals: FxHashMap<usize, Vec3> = FxHashMap::default();
    for (ends, triangle) in rulings {
        bvh.meeting(&Bounds::of(ends).grown(snap), |vertex| {
            let point = b.points[vertex];
            if distance_to_segment(&point, ends) <= snap && ends.iter().all(|end| (end - point).norm() > snap)
            {
                *normals.entry(vertex).or_default() += direction(a.area_vector(triangle)).unwrap_or_default();
            }
        });
    }
    for (vertex, normal) in normals.into_iter().filter(|(vertex, _)| is_free(*vertex as u32)) {
        b.points[vertex] += direction(normal).unwrap_or_default() * overlap;
    }
}
