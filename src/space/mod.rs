//! Points, angles, boxes and moves: the vocabulary of every geometric stage.

mod affine;
mod angle;
mod bounds;
mod bvh;
mod digest;
pub mod epsilon;
mod frame;
pub mod parallel;
mod sets;
mod slabs;

pub use affine::Affine;
pub use angle::{Angle, angle_between};
pub use bounds::{Bounds, greater, lesser};
pub use bvh::Bvh;
pub use digest::{Digest, Digester};
pub use frame::Frame;
pub use sets::{DisjointSets, cluster, distinct};
pub use slabs::Slabs;

pub type Vec2 = nalgebra::Vector2<f64>;
pub type Vec3 = nalgebra::Vector3<f64>;
pub type Mat3 = nalgebra::Matrix3<f64>;

/// A direction off every plane of symmetry, along which the points and planes of ordinary parts seldom tie.
pub const SKEW: Vec3 = Vec3::new(0.5377, 0.3188, 0.7806);

/// The direction of `vector`, or nothing if it has none. Safe from overflow and underflow.
pub fn direction(vector: Vec3) -> Option<Vec3> {
    let size = vector.amax();
    (size > 0.0 && size.is_finite()).then(|| (vector / size).normalize())
}

/// Two unit vectors that make a right-handed frame with the unit vector `z`.
pub fn perpendiculars(z: Vec3) -> (Vec3, Vec3) {
    let x = Vec3::ith(z.iamin(), 1.0).cross(&z).normalize();
    (x, z.cross(&x))
}

/// Runs one step of a recursion whose depth the input decides, on a fresh stack if need be.
pub fn deeper<T>(step: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(1 << 20, 16 << 20, step)
}

/// Number `index` of the evenly spread sequence from 0 up to 1 that `seed` names. Scenes rely on
/// these very numbers, so the method, XXH3 of the index, can never change.
pub fn random(seed: f64, index: u64) -> f64 {
    let bits = xxhash_rust::xxh3::xxh3_64_with_seed(&index.to_le_bytes(), (seed + 0.0).to_bits());
    (bits >> 11) as f64 / (1u64 << 53) as f64
}

/// The centre of the circle through three points.
pub fn circumcenter([origin, second, third]: [Vec3; 3]) -> Vec3 {
    let (a, b) = (second - origin, third - origin);
    let normal = a.cross(&b);
    origin + (b * a.norm_squared() - a * b.norm_squared()).cross(&normal) / (2.0 * normal.norm_squared())
}

pub fn distance_to_segment(point: &Vec3, [from, to]: [Vec3; 2]) -> f64 {
    let share = (point - from).dot(&(to - from)) / (to - from).norm_squared().max(f64::MIN_POSITIVE);
    (from.lerp(&to, share.clamp(0.0, 1.0)) - point).norm()
}

/// Positive if the last point is behind the triangle of the others, and zero if it is in their plane. The sign is exact.
#[inline]
pub fn orientation(points: [&Vec3; 4]) -> f64 {
    let [a, b, c, d] = points.map(|point| robust::Coord3D { x: point.x, y: point.y, z: point.z });
    robust::orient3d(a, b, c, d)
}
