//! Finds where a mesh passes through itself.

use rayon::prelude::*;

use super::{Mesh, Triangle};
use crate::space::{Bounds, Bvh, Vec3, direction};

/// The cosine of the angle between normals from which two neighbours lie back to back.
const FOLDED: f64 = -0.999;

impl Mesh {
    pub(super) fn bvh(&self, triangles: impl IntoIterator<Item = u32>) -> Bvh {
        Bvh::in_parallel(
            triangles.into_iter().map(|at| (Bounds::of(self.corners(&self.triangles[at as usize])), at)),
        )
    }

    /// A point where two triangles cross, each reaching more than `depth` to both sides of the other.
    pub fn crossing(&self, depth: f64) -> Option<Vec3> {
        let bvh = self.bvh(0..self.triangles.len() as u32);
        self.triangles.par_iter().find_map_first(|own| {
            let (corners, mut found) = (self.corners(own), None);
            bvh.meeting(&Bounds::of(corners), |other| {
                if found.is_none() && own.shared_corners(&self.triangles[other]) < 2 {
                    found = cross(&corners, &self.corners(&self.triangles[other]), depth);
                }
            });
            found
        })
    }

    /// Those of the `suspects` that clash with a later one.
    pub(super) fn knots(&self, suspects: &[u32], depth: f64) -> Vec<u32> {
        let bvh = self.bvh(suspects.iter().copied());
        let clashes = |index: &u32| {
            let (own, mut found) = (&self.triangles[*index as usize], false);
            bvh.meeting(&Bounds::of(self.corners(own)), |other| {
                found = found || other > *index as usize && self.clash(own, &self.triangles[other], depth)
            });
            found
        };
        suspects.par_iter().copied().filter(clashes).collect()
    }

    /// Whether two triangles are folded onto each other over a shared edge, or cross, or one has a side
    /// lying on the other. What reaches no further than `depth` does not count.
    pub(super) fn clash(&self, a: &Triangle, b: &Triangle, depth: f64) -> bool {
        match a.shared_corners(b) {
            0 | 1 => {
                let (a, b) = (self.corners(a), self.corners(b));
                !lies_beside(&a, &b)
                    && (cross(&a, &b, depth).is_some() || lies_on(&a, &b, depth) || lies_on(&b, &a, depth))
            }
            2 => {
                let (ours, theirs) = (self.area_vector(a), self.area_vector(b));
                let is_sound = |own| !self.is_thin(own, depth);
                ours.dot(&theirs) < 0.0
                    && ours.dot(&theirs) < FOLDED * ours.norm() * theirs.norm()
                    && is_sound(a)
                    && is_sound(b)
            }
            _ => false,
        }
    }
}

/// Whether two triangles face much alike, and one is wholly beyond a side of the other. Most neighbours are.
fn lies_beside([a, b, c]: &[Vec3; 3], [p, q, r]: &[Vec3; 3]) -> bool {
    let (ours, theirs) = ((b - a).cross(&(c - a)), (q - p).cross(&(r - p)));
    let is_beyond = |from: &Vec3, to: &Vec3| {
        let inward = theirs.cross(&(to - from));
        (a - from).dot(&inward) <= 0.0 && (b - from).dot(&inward) <= 0.0 && (c - from).dot(&inward) <= 0.0
    };
    ours.dot(&theirs) * ours.dot(&theirs).abs() > 0.5 * ours.norm_squared() * theirs.norm_squared()
        && (is_beyond(p, q) || is_beyond(q, r) || is_beyond(r, p))
}

/// Whether a side of `own` runs over the inside of the other. Rounding would make them cross.
fn lies_on(own: &[Vec3; 3], other: &[Vec3; 3], depth: f64) -> bool {
    let normal = (other[1] - other[0]).cross(&(other[2] - other[0]));
    let in_plane = own
        .map(|corner| (corner - other[0]).dot(&normal))
        .map(|height| height * height < depth * depth * normal.norm_squared());
    (0..3).filter(|k| in_plane[*k] && in_plane[(k + 1) % 3]).any(|k| {
        let (mut from, mut to) = (0.0f64, 1.0f64);
        (0..3).all(|side| {
            let inward = normal.cross(&(other[(side + 1) % 3] - other[side]));
            let [first, last] =
                [k, (k + 1) % 3].map(|end| (own[end] - other[side]).dot(&inward) - depth * inward.norm());
            match (first > 0.0, last > 0.0) {
                (false, false) => return false,
                (false, true) => from = from.max(first / (first - last)),
                (true, false) => to = to.min(first / (first - last)),
                (true, true) => {}
            }
            from < to
        })
    })
}

pub(super) fn cross(a: &[Vec3; 3], b: &[Vec3; 3], depth: f64) -> Option<Vec3> {
    // Most pairs are told apart by one plane, without a square root.
    let straddled = |own: &[Vec3; 3], [p, q, r]: &[Vec3; 3]| {
        let normal = (q - p).cross(&(r - p));
        let heights = Vec3::from(own.map(|corner| (corner - p).dot(&normal)));
        let least = heights.max().min(-heights.min());
        (least > 0.0 && least * least > depth * depth * normal.norm_squared()).then(|| direction(normal))?
    };
    let (b_normal, a_normal) = (straddled(a, b)?, straddled(b, a)?);
    let line = a_normal.cross(&b_normal);
    // Where a triangle passes through the other's plane, in order along the line that both share.
    let through = |own: &[Vec3; 3], origin: &Vec3, normal: &Vec3| {
        let heights = Vec3::from(own.map(|corner| (corner - origin).dot(normal)));
        let edges =
            (0..3).map(|i| (i, (i + 1) % 3)).filter(|(i, j)| (heights[*i] < 0.0) != (heights[*j] < 0.0));
        let mut points = edges.map(|(i, j)| own[i].lerp(&own[j], heights[i] / (heights[i] - heights[j])));
        let (first, second) = points.next().zip(points.next())?;
        Some(if first.dot(&line) < second.dot(&line) { [first, second] } else { [second, first] })
    };
    let (ours, theirs) = (through(a, &b[0], &b_normal)?, through(b, &a[0], &a_normal)?);
    let start = if ours[0].dot(&line) > theirs[0].dot(&line) { ours[0] } else { theirs[0] };
    (start.dot(&line) + depth * line.norm() < ours[1].dot(&line).min(theirs[1].dot(&line))).then_some(start)
}
