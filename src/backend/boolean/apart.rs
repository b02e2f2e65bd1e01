//! Looks for a plane between two solids whose boxes meet (Gilbert, 1966). It gives up early, and may miss one.

use crate::space::{Bounds, Vec3};

const ROUNDS: usize = 12;
/// With more points than this, looking costs too much beside what it may save.
const MOST_POINTS: usize = 5000;

pub fn are_apart(a: &[Vec3], b: &[Vec3], gap: f64) -> bool {
    if a.len() + b.len() > MOST_POINTS {
        return false;
    }
    let furthest = |points: &[Vec3], way: Vec3| {
        let further = |best: (f64, Vec3), point: &Vec3| {
            if point.dot(&way) > best.0 { (point.dot(&way), *point) } else { best }
        };
        points.iter().fold((f64::MIN, Vec3::zeros()), further).1
    };
    let center = |points: &[Vec3]| Bounds::of(points.iter().copied()).center();
    // It tends to the shortest step from one hull to the other.
    let mut step = center(b) - center(a);
    for _ in 0..ROUNDS {
        let least = furthest(b, -step) - furthest(a, step);
        if least.dot(&step) > gap * step.norm() {
            return true;
        }
        let change = least - step;
        step -= change * (step.dot(&change) / change.norm_squared().max(f64::MIN_POSITIVE)).clamp(-1.0, 0.0);
    }
    false
}
