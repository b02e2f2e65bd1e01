//! The generalised winding number of Jacobson, Kavan and Sorkine-Hornung (2013): the share of all directions in which
//! a point sees triangles from behind. It is 1 inside a closed mesh and 0 outside, and changes little where the mesh has
//! holes. Solid angles are by the formula of Van Oosterom and Strackee, summed over every triangle.

use super::Mesh;
use crate::space::{Vec3, parallel};

impl Mesh {
    /// Of the triangles whose indices are chosen.
    pub(super) fn winding_number(&self, point: &Vec3, is_chosen: impl Fn(usize) -> bool + Sync) -> f64 {
        let half_angle = |index: usize| {
            let [a, b, c] = self.corners(&self.triangles[index]).map(|corner| corner - point);
            let [la, lb, lc] = [a, b, c].map(|spoke| spoke.norm());
            libm::atan2(a.dot(&b.cross(&c)), la * lb * lc + a.dot(&b) * lc + b.dot(&c) * la + c.dot(&a) * lb)
        };
        let sums = parallel::batches(self.triangles.len(), &|range| {
            range.filter(|index| is_chosen(*index)).map(half_angle).sum::<f64>()
        });
        sums.iter().sum::<f64>() / std::f64::consts::TAU
    }
}
