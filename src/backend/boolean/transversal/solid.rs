//! A solid that is shifted into general position, and the predicates that are asked of it.

use std::sync::OnceLock;

use robust::{Coord, orient2d};

use crate::mesh::Mesh;
use crate::space::{Bounds, Bvh, Vec3, orientation, random};

/// The largest shift along an axis, in snap distances. Two solids that are a snap apart stay apart.
const SHIFT: f64 = 0.2;
/// A triangle counts as at least this thick for its length, since the normal of a thinner one is not exact.
const LEAST_ASPECT: f64 = 1e-5;

pub struct Solid<'a> {
    pub mesh: &'a Mesh,
    /// With room for a snap.
    pub bounds: Bounds,
    pub snap: f64,
    pub shift: Vec3,
    bvh: OnceLock<Bvh>,
}

/// A point at which solids cross. What crosses what is decided where they are shifted to.
#[derive(Clone, Copy)]
pub struct Place {
    pub shifted: Vec3,
    pub unshifted: Vec3,
}

/// A triangle of a shifted solid.
pub struct Facet {
    pub corners: [Vec3; 3],
    /// As long as twice its area. Heights are multiplied by that.
    pub normal: Vec3,
    /// The height of a point that is a snap away.
    pub snap_height: f64,
}

impl Place {
    pub fn lerp(&self, other: &Place, share: f64) -> Place {
        let between = |from: &Vec3, to: &Vec3| from + (to - from) * share;
        Place {
            shifted: between(&self.shifted, &other.shifted),
            unshifted: between(&self.unshifted, &other.unshifted),
        }
    }
}

impl Facet {
    #[inline]
    pub fn new(corners @ [a, b, c]: [Vec3; 3], snap: f64) -> Facet {
        let normal = (b - a).cross(&(c - a));
        let least = LEAST_ASPECT * ((b - a).norm_squared() + (c - a).norm_squared());
        Facet { corners, normal, snap_height: snap * normal.norm().max(least) }
    }

    #[inline]
    pub fn height(&self, point: &Vec3) -> f64 {
        self.normal.dot(&(point - self.corners[0]))
    }

    /// Exactly.
    pub fn has_in_front(&self, point: &Vec3) -> bool {
        let [a, b, c] = &self.corners;
        orientation([a, b, c, point]) < 0.0
    }
}

impl<'a> Solid<'a> {
    pub fn new(mesh: &'a Mesh, bounds: Bounds, snap: f64, seed: u64) -> Solid<'a> {
        let shift = Vec3::from_fn(|axis, _| 2.0 * random(0.0, 3 * seed + axis as u64) - 1.0) * (SHIFT * snap);
        Solid { mesh, bounds: bounds.grown(2.0 * snap), snap, shift, bvh: OnceLock::new() }
    }

    #[inline]
    pub fn point(&self, vertex: u32) -> Vec3 {
        self.mesh.point(vertex) + self.shift
    }

    #[inline]
    pub fn corners(&self, triangle: u32) -> [Vec3; 3] {
        let [a, b, c] = self.mesh.triangle(triangle).corners;
        [self.point(a), self.point(b), self.point(c)]
    }

    #[inline]
    pub fn facet(&self, triangle: u32) -> Facet {
        Facet::new(self.corners(triangle), self.snap)
    }

    pub fn bvh(&self) -> &Bvh {
        let triangles = 0..self.mesh.triangles.len() as u32;
        self.bvh.get_or_init(|| Bvh::new(triangles.map(|triangle| Bounds::of(self.corners(triangle)))))
    }

    /// How often it winds round a point, by a ray up the Z axis. Nothing if that meets an edge.
    pub fn winding_at(&self, point: &Vec3) -> Option<i32> {
        let mut ray = Bounds::of([*point]);
        if !self.bounds.holds(&ray) {
            return Some(0);
        }
        ray.max.z = self.bounds.max.z;
        let flat = |point: &Vec3| Coord { x: point.x, y: point.y };
        let mut winding = Some(0);
        self.bvh().meeting(&ray, |triangle| {
            let facet = self.facet(triangle as u32);
            let [a, b, c] = facet.corners.each_ref().map(flat);
            let turns = [[a, b], [b, c], [c, a]].map(|[from, to]| orient2d(from, to, flat(point)));
            let [rises, falls] = [1.0, -1.0].map(|sense| turns.iter().any(|turn| turn * sense > 0.0));
            if rises != falls && facet.has_in_front(point) == falls {
                let step = if rises { 1 } else { -1 };
                winding = winding.filter(|_| !turns.contains(&0.0)).map(|before| before + step);
            }
        });
        winding
    }
}
