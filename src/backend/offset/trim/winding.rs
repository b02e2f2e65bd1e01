//! The winding number just in front of the mesh, along its edges.
//!
//! It spreads from triangle to triangle. One ray for each connected piece tells what it starts from.

use robust::{Coord, orient2d};

use super::jittered::Jittered;
use super::segments::Arrangement;
use super::{ends, next, previous};
use crate::space::{Bounds, Vec3};

/// The ray starts from the best of so many edges.
const CANDIDATES: usize = 64;

/// At the start of each half-edge.
pub fn along_edges(mesh: &Jittered, arrangement: &Arrangement) -> Vec<i32> {
    let mut gains = vec![0; mesh.twins.len()];
    for crossing in &arrangement.crossings {
        gains[crossing.halfedge as usize] += crossing.step;
        gains[mesh.twins[crossing.halfedge as usize] as usize] -= crossing.step;
    }
    let jumps = jumps_at_corners(mesh, arrangement);
    let mut windings = vec![0; mesh.twins.len()];
    let mut is_reached = vec![false; mesh.triangles.len()];
    for seed in 0..mesh.triangles.len() {
        if std::mem::replace(&mut is_reached[seed], true) {
            continue;
        }
        // The half-edge by which each triangle is entered.
        let mut entries = vec![3 * seed as u32];
        let mut done = 0;
        while let Some(&entry) = entries.get(done) {
            for halfedge in [entry, next(entry), previous(entry)] {
                let at_end = windings[halfedge as usize] + gains[halfedge as usize];
                let (after, twin) = (next(halfedge), mesh.twins[halfedge as usize]);
                if after != entry {
                    windings[after as usize] = at_end + jumps[after as usize];
                }
                if !std::mem::replace(&mut is_reached[twin as usize / 3], true) {
                    windings[twin as usize] = at_end;
                    entries.push(twin);
                }
            }
            done += 1;
        }
        let candidates = entries.iter().step_by(entries.len().div_ceil(CANDIDATES));
        let rays = candidates
            .flat_map(|entry| [*entry, next(*entry), previous(*entry)])
            .map(|halfedge| Ray::from_edge(mesh, arrangement, halfedge.min(mesh.twins[halfedge as usize])));
        let ray = rays.max_by(|a, b| a.clearance.total_cmp(&b.clearance));
        let shift = ray.map_or(0, |ray| ray.winding(mesh) - windings[ray.halfedge as usize]);
        for halfedge in entries.into_iter().flat_map(|entry| [entry, next(entry), previous(entry)]) {
            windings[halfedge as usize] += shift;
        }
    }
    windings
}

/// What it gains before each half-edge, from the segments that end in the corner there.
fn jumps_at_corners(mesh: &Jittered, arrangement: &Arrangement) -> Vec<i32> {
    let mut jumps = vec![0; mesh.twins.len()];
    for segment in &arrangement.segments {
        for (end, step) in segment.ends.into_iter().zip([1, -1]) {
            for (triangle, sense) in segment.triangles.into_iter().zip([1, -1]) {
                if let Some(corner) = mesh.vertices(triangle).iter().position(|corner| *corner == end) {
                    jumps[3 * triangle as usize + corner] += step * sense;
                }
            }
        }
    }
    jumps
}

/// It runs up an axis from a point on a half-edge, before the first crossing.
struct Ray {
    halfedge: u32,
    origin: Vec3,
    axis: usize,
    /// It grows with the room round the origin, and the angles from the edge's triangles.
    clearance: f64,
}

impl Ray {
    fn from_edge(mesh: &Jittered, arrangement: &Arrangement, halfedge: u32) -> Ray {
        let [from, to] = ends(mesh.triangles, halfedge).map(|end| mesh.point(end));
        let free = arrangement
            .on_edge(halfedge)
            .next()
            .map_or(1.0, |first| arrangement.crossings[first].share.value);
        let [left, right] =
            [halfedge, mesh.twins[halfedge as usize]].map(|side| mesh.normals[side as usize / 3]);
        let (axis, steepness) = left.component_mul(&right).abs().argmax();
        let clearance = steepness * free * (to - from).norm();
        Ray { halfedge, origin: from.lerp(&to, free / 2.0), axis, clearance }
    }

    fn winding(&self, mesh: &Jittered) -> i32 {
        let Ray { origin, axis, .. } = *self;
        let sides = [self.halfedge / 3, mesh.twins[self.halfedge as usize] / 3];
        let is_rising = |triangle: u32| mesh.normals[triangle as usize][axis] > 0.0;
        let flat = |point: &Vec3| Coord { x: point[(axis + 1) % 3], y: point[(axis + 2) % 3] };
        let mut reach = Bounds::of([origin]);
        reach.max[axis] = mesh.range;
        let apex = ends(mesh.triangles, previous(self.halfedge))[0];
        let is_convex = mesh.height(sides[1], &mesh.point(apex)) < 0.0;
        let is_in_front =
            if is_convex { sides.into_iter().any(is_rising) } else { sides.into_iter().all(is_rising) };
        let mut winding = if is_in_front { 0 } else { -1 };
        mesh.bvh.meeting(&reach, |triangle| {
            let triangle = triangle as u32;
            let ([a, b, c], rises) = (mesh.corners(triangle), is_rising(triangle));
            let is_inside = [[a, b], [b, c], [c, a]]
                .iter()
                .all(|[from, to]| (orient2d(flat(from), flat(to), flat(&origin)) > 0.0) == rises);
            if is_inside && !sides.contains(&triangle) && (mesh.height(triangle, &origin) < 0.0) == rises {
                winding += if rises { 1 } else { -1 };
            }
        });
        winding
    }
}
