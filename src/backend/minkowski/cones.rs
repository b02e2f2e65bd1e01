//! Round cones about the normal cones of a convex mesh's vertices.

use crate::mesh::{Mesh, Stars};
use crate::space::{Vec3, angle_between, direction, epsilon};

/// A vertex, with a round cone that holds its normals.
pub struct NormalCone {
    pub point: Vec3,
    axis: Vec3,
    /// Of half the cone's angle. A cone wider than a half-space stands for all directions.
    sine: f64,
    cosine: f64,
}

impl NormalCone {
    pub fn overlaps(&self, other: &NormalCone) -> bool {
        self.cosine.min(other.cosine) <= 0.0
            || self.axis.dot(&other.axis) >= self.cosine * other.cosine - self.sine * other.sine
    }
}

pub fn normal_cones(mesh: &Mesh) -> Vec<NormalCone> {
    let stars = Stars::new(mesh);
    let cone = |(point, vertex): (&Vec3, u32)| {
        let normals =
            || stars.of(vertex).iter().filter_map(|index| direction(mesh.area_vector(mesh.triangle(*index))));
        let axis = direction(normals().sum()).unwrap_or(Vec3::z());
        let angle = normals().map(|normal| angle_between(&axis, &normal)).fold(0.0, f64::max) + epsilon::KINK;
        NormalCone { point: *point, axis, sine: libm::sin(angle), cosine: libm::cos(angle) }
    };
    mesh.points.iter().zip(0..).map(cone).collect()
}
