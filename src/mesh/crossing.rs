//! Finds where a mesh passes through itself.

use rayon::prelude::*;

use super::surgery::Stars;
use super::{Mesh, Triangle};
use crate::space::{Bounds, Bvh, Vec3, direction};

impl Mesh {
    /// Whether two triangles lie back to back over the edge that they share.
    pub fn has_fold(&self) -> bool {
        let (stars, normal) = (Stars::new(self), |triangle: &Triangle| {
            direction(self.area_vector(triangle)).unwrap_or_default()
        });
        self.triangles.par_iter().any(|own| {
            let mut beside = own.edges().into_iter().filter_map(|edge| stars.across(self, edge));
            beside.any(|other| normal(own).dot(&normal(&self.triangles[other])) < -0.999)
        })
    }

    /// A point where two triangles cross, each reaching more than `depth` to both sides of the other.
    pub fn crossing(&self, depth: f64) -> Option<Vec3> {
        let triangles: Vec<[Vec3; 3]> =
            self.triangles.iter().map(|triangle| self.corners(triangle)).collect();
        let bvh = Bvh::new(triangles.iter().map(|corners| Bounds::of(*corners)));
        (0..triangles.len()).into_par_iter().find_map_first(|index| {
            let mut found = None;
            bvh.meeting(&Bounds::of(triangles[index]), |other| {
                let is_neighbour = || {
                    self.triangles[index]
                        .corners
                        .iter()
                        .filter(|corner| self.triangles[other].corners.contains(corner))
                        .count()
                        > 1
                };
                if index < other && found.is_none() && !is_neighbour() {
                    found = cross(&triangles[index], &triangles[other], depth);
                }
            });
            found
        })
    }
}

fn cross(a: &[Vec3; 3], b: &[Vec3; 3], depth: f64) -> Option<Vec3> {
    let normal = |[p, q, r]: &[Vec3; 3]| direction((q - p).cross(&(r - p)));
    let (a_normal, b_normal) = (normal(a)?, normal(b)?);
    let line = a_normal.cross(&b_normal);
    // Where a triangle passes through the other's plane, in order along the line that both share.
    let through = |own: &[Vec3; 3], origin: &Vec3, normal: &Vec3| {
        let heights = Vec3::from(own.map(|corner| (corner - origin).dot(normal)));
        let edges =
            (0..3).map(|i| (i, (i + 1) % 3)).filter(|(i, j)| (heights[*i] < 0.0) != (heights[*j] < 0.0));
        let mut points = edges.map(|(i, j)| own[i].lerp(&own[j], heights[i] / (heights[i] - heights[j])));
        let (first, second) =
            (heights.min() < -depth && heights.max() > depth).then(|| points.next().zip(points.next()))??;
        Some(if first.dot(&line) < second.dot(&line) { [first, second] } else { [second, first] })
    };
    let (ours, theirs) = (through(a, &b[0], &b_normal)?, through(b, &a[0], &a_normal)?);
    let start = if ours[0].dot(&line) > theirs[0].dot(&line) { ours[0] } else { theirs[0] };
    (start.dot(&line) + depth * line.norm() < ours[1].dot(&line).min(theirs[1].dot(&line))).then_some(start)
}
