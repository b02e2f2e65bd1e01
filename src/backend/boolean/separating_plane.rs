//! Looks for a separating plane between the convex hulls of two sets of points, by Gilbert's algorithm (1966),
//! the forerunner of GJK. It gives up early and may miss a plane, but never reports a false one.

use crate::space::Vec3;

const MAX_ITERATIONS: usize = 12;
/// With more points than this, looking costs too much beside what it may save.
const MAX_POINTS: usize = 5000;

/// Hulls that are nearer than this share of the distance between their centres are taken to meet.
const HOPELESS: f64 = 1e-3;

/// Whether a slab thicker than `gap` lies between the sets. `a_to_b` leads from the middle of one to that of the other.
pub fn are_separated(a: &[Vec3], b: &[Vec3], a_to_b: Vec3, gap: f64) -> bool {
    if a.len() + b.len() > MAX_POINTS {
        return false;
    }
    // This tends to the point of the Minkowski difference of the hulls that is nearest to the origin.
    let mut nearest = a_to_b;
    for _ in 0..MAX_ITERATIONS {
        let extreme = support(b, -nearest) - support(a, nearest);
        if extreme.dot(&nearest) > gap * nearest.norm() {
            return true;
        }
        let step = extreme - nearest;
        nearest -= step * (nearest.dot(&step) / step.norm_squared().max(f64::MIN_POSITIVE)).clamp(-1.0, 0.0);
        if nearest.norm() < HOPELESS * a_to_b.norm() {
            break;
        }
    }
    false
}

/// The point that is farthest in a direction.
fn support(points: &[Vec3], direction: Vec3) -> Vec3 {
    let (mut farthest, mut distance) = (&Vec3::zeros(), f64::MIN);
    for point in points {
        if point.dot(&direction) > distance {
            (farthest, distance) = (point, point.dot(&direction));
        }
    }
    *farthest
}
