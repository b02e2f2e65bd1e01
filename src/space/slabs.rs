//! A quick test of whether a box comes near a triangle, by two of their separating axes.
//!
//! It is for triangles that are long and slanted, and so fill little of their own boxes.

use super::{Bounds, Vec3, greater, lesser};

/// The plane of a triangle, and the strip in that plane along its longest side.
pub struct Slabs([Slab; 2]);

/// The space between two parallel planes.
struct Slab {
    normal: Vec3,
    /// Twice the product of the normal with a point in the middle, and with the way from there to either plane.
    middle: f64,
    reach: f64,
}

impl Slab {
    #[inline]
    fn round([a, b, c]: &[Vec3; 3], normal: Vec3, margin: f64) -> Slab {
        let (a, b, c) = (a.dot(&normal), b.dot(&normal), c.dot(&normal));
        let (low, high) = (lesser(lesser(a, b), c), greater(greater(a, b), c));
        Slab { normal, middle: low + high, reach: high - low + 2.0 * margin * normal.abs().sum() }
    }

    #[inline]
    fn meets(&self, bounds: &Bounds) -> bool {
        ((bounds.min + bounds.max).dot(&self.normal) - self.middle).abs()
            <= (bounds.max - bounds.min).dot(&self.normal.abs()) + self.reach
    }
}

impl Slabs {
    #[inline]
    pub fn round(corners @ [a, b, c]: &[Vec3; 3], margin: f64) -> Slabs {
        let longer = |p: Vec3, q: Vec3| if q.norm_squared() > p.norm_squared() { q } else { p };
        let normal = (b - a).cross(&(c - a));
        let across = longer(longer(b - a, c - b), a - c).cross(&normal);
        Slabs([Slab::round(corners, normal, margin), Slab::round(corners, across, margin)])
    }

    /// It is true of every box within the margin of the triangle, and of some others.
    #[inline]
    pub fn meet(&self, bounds: &Bounds) -> bool {
        self.0[0].meets(bounds) & self.0[1].meets(bounds)
    }
}
