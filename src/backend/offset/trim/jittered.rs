//! A mesh in general position, and the predicates that are asked of it.

use rayon::prelude::*;

use crate::backend::fault::Fault;
use crate::mesh::Triangle;
use crate::space::{Bounds, Bvh, Vec3, orientation, random};

/// Coordinates are whole multiples of this power of two times their range, so their differences are exact.
const GRID_BITS: i32 = 51;
/// A height is right to within so many steps of that grid.
const DOUBTFUL_STEPS: f64 = 16.0;
/// The fewest items that are worth a thread.
pub const BATCH: usize = 512;

pub struct Jittered<'a> {
    pub triangles: &'a [Triangle],
    pub twins: &'a [u32],
    /// From the centre of the bounds.
    pub points: Vec<Vec3>,
    /// Of unit length, and accurate however thin the triangle is.
    pub normals: Vec<Vec3>,
    pub bvh: Bvh,
    /// No coordinate is larger.
    pub range: f64,
    /// How far off a height may be.
    pub noise: f64,
    step: f64,
    center: Vec3,
}

impl<'a> Jittered<'a> {
    pub fn new(triangles: &'a [Triangle], twins: &'a [u32], points: &[Vec3], jitter: f64, seed: u32) -> Self {
        let bounds = Bounds::of_many(points);
        let exponent = libm::frexp(bounds.size().max() / 2.0 + jitter).1;
        let (range, step) = (libm::ldexp(1.0, exponent), libm::ldexp(1.0, exponent - GRID_BITS));
        let moved = |(index, point): (usize, &Vec3)| {
            let aside = Vec3::from_fn(|axis, _| 2.0 * random(seed.into(), (3 * index + axis) as u64) - 1.0);
            (point - bounds.center() + aside * jitter).map(|c| (c / step) as i64 as f64 * step)
        };
        let points: Vec<Vec3> = points.par_iter().with_min_len(4 * BATCH).enumerate().map(moved).collect();
        let corners = |triangle: &Triangle| triangle.corners.map(|corner| points[corner as usize]);
        let normal = |triangle: &Triangle| {
            Vec3::from(area_on_grid(corners(triangle), step).map(|component| component as f64)).normalize()
        };
        let (normals, bvh) = rayon::join(
            || triangles.iter().map(normal).collect(),
            || Bvh::in_parallel(triangles.iter().map(|triangle| Bounds::of(corners(triangle))).zip(0..)),
        );
        Jittered {
            triangles,
            twins,
            points,
            normals,
            bvh,
            range,
            noise: DOUBTFUL_STEPS * step,
            step,
            center: bounds.center(),
        }
    }

    pub fn crowded(&self, triangle: u32) -> Fault {
        Fault::Focused(self.center + self.corners(triangle)[0])
    }

    pub fn on_grid(&self, point: &Vec3) -> [i64; 3] {
        on_grid(point, self.step)
    }

    pub fn exact_normal(&self, triangle: u32) -> [i128; 3] {
        area_on_grid(self.corners(triangle), self.step)
    }

    pub fn point(&self, vertex: u32) -> Vec3 {
        self.points[vertex as usize]
    }

    pub fn vertices(&self, triangle: u32) -> [u32; 3] {
        self.triangles[triangle as usize].corners
    }

    pub fn corners(&self, triangle: u32) -> [Vec3; 3] {
        let [a, b, c] = self.vertices(triangle);
        [self.point(a), self.point(b), self.point(c)]
    }

    /// How far a point is in front of a triangle's plane. Its sign is exact.
    #[inline]
    pub fn height(&self, triangle: u32, point: &Vec3) -> f64 {
        let height = (point - self.point(self.vertices(triangle)[0])).dot(&self.normals[triangle as usize]);
        if height.abs() > self.noise {
            return height;
        }
        let [a, b, c] = self.corners(triangle);
        height.abs().max(f64::EPSILON * self.step).copysign(-orientation([&a, &b, &c, point]))
    }

    /// Whether the line through two vertices passes through a triangle.
    pub fn pierces(&self, line: [u32; 2], triangle: u32) -> bool {
        let ([from, to], [a, b, c]) = (line.map(|end| self.point(end)), self.corners(triangle));
        let is_left = |p: &Vec3, q: &Vec3| orientation([&from, &to, p, q]) > 0.0;
        let first = is_left(&a, &b);
        first == is_left(&b, &c) && first == is_left(&c, &a)
    }

    /// For each vertex, whether its triangles go round it once when seen from the front, and so cannot cross each other.
    pub fn plain_vertices(&self) -> Vec<bool> {
        /// The least cosine between a triangle's normal and the direction that it is seen from.
        const FACING: f64 = 1e-3;
        let mut views = vec![Vec3::zeros(); self.points.len()];
        for (triangle, normal) in self.triangles.iter().zip(&self.normals) {
            triangle.corners.iter().for_each(|corner| views[*corner as usize] += normal);
        }
        let mut turns = vec![0u32; self.points.len()];
        for (triangle, normal) in self.triangles.iter().zip(&self.normals) {
            for corner in triangle.corners {
                let view = views[corner as usize];
                let across = view.cross(&Vec3::new(0.31, 0.53, 0.79));
                let [from, to] = triangle
                    .opposite_edge(corner)
                    .map(|end| (self.point(end) - self.point(corner)).dot(&across) > 0.0);
                let is_facing = normal.dot(&view) > FACING * view.norm();
                turns[corner as usize] += if is_facing { u32::from(from && !to) } else { 2 };
            }
        }
        turns.into_iter().map(|turns| turns == 1).collect()
    }
}

fn on_grid(point: &Vec3, step: f64) -> [i64; 3] {
    [0, 1, 2].map(|axis| (point[axis] / step) as i64)
}

fn area_on_grid([a, b, c]: [Vec3; 3], step: f64) -> [i128; 3] {
    let [u, v] = [b - a, c - a].map(|side| on_grid(&side, step).map(i128::from));
    [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]]
}
