//! Closest-point queries: distances from points and meshes to a mesh, through a bounding volume hierarchy
//! (AABB tree) of its triangles.

use rayon::prelude::*;

use super::Mesh;
use super::intersection::triangle_intersection;
use crate::space::{Bounds, Bvh, Vec3};

/// The fewest triangles that are worth a thread.
const BATCH: usize = 256;

pub struct TriangleBvh {
    triangles: Vec<[Vec3; 3]>,
    bvh: Bvh,
}

/// The point of some triangles that is nearest to a given one.
pub struct Nearest {
    pub triangle: usize,
    pub barycentric: [f64; 3],
    pub distance: f64,
}

impl TriangleBvh {
    pub fn new(triangles: Vec<[Vec3; 3]>) -> TriangleBvh {
        TriangleBvh { bvh: Bvh::new(triangles.iter().map(|corners| Bounds::of(*corners))), triangles }
    }

    pub fn of(mesh: &Mesh) -> TriangleBvh {
        TriangleBvh::new(mesh.triangles.iter().map(|triangle| mesh.corners(triangle)).collect())
    }

    /// Like [`Bvh::in_parallel`], this must not run under a lock.
    pub fn in_parallel(mesh: &Mesh) -> TriangleBvh {
        let corners = || mesh.triangles.iter().map(|triangle| mesh.corners(triangle)).collect();
        let (triangles, bvh) = rayon::join(corners, || mesh.bvh(0..mesh.triangles.len() as u32));
        TriangleBvh { triangles, bvh }
    }

    pub fn triangle(&self, index: usize) -> &[Vec3; 3] {
        &self.triangles[index]
    }

    /// Calls `visit` with every triangle whose box meets `query`.
    pub fn meeting(&self, query: &Bounds, mut visit: impl FnMut(&[Vec3; 3])) {
        self.bvh.meeting(query, |index| visit(&self.triangles[index]));
    }

    /// The nearest triangle and its squared distance, if that is below `limit`.
    fn nearest_within(&self, point: &Vec3, limit: f64) -> Option<(usize, f64)> {
        let query = Bounds { min: *point, max: *point };
        self.bvh.nearest(&query, limit, |index| squared_distance_to_triangle(point, &self.triangles[index]))
    }

    pub fn nearest(&self, point: &Vec3) -> Option<Nearest> {
        let (triangle, squared) = self.nearest_within(point, f64::INFINITY)?;
        let barycentric = closest_on_triangle(point, &self.triangles[triangle]);
        Some(Nearest { triangle, barycentric, distance: squared.sqrt() })
    }

    /// Infinite if there are no triangles.
    pub fn distance(&self, point: &Vec3) -> f64 {
        self.nearest_within(point, f64::INFINITY).map_or(f64::INFINITY, |(_, squared)| squared.sqrt())
    }

    pub fn passes_within(&self, point: &Vec3, distance: f64) -> bool {
        let (query, limit) = (Bounds { min: *point, max: *point }, distance * distance);
        // Once one is found, nothing can be nearer.
        let squared = |index: usize| {
            if squared_distance_to_triangle(point, &self.triangles[index]) < limit { 0.0 } else { limit }
        };
        distance > 0.0 && self.bvh.nearest(&query, limit, squared).is_some()
    }

    /// Whether a triangle crosses any of these, each reaching more than `depth` to both sides of the other.
    pub fn intersects(&self, corners: &[Vec3; 3], depth: f64) -> bool {
        let mut found = false;
        self.meeting(&Bounds::of(*corners), |other| {
            found = found || triangle_intersection(corners, other, depth).is_some();
        });
        found
    }

    /// Whether a mesh is everywhere further from these triangles than a distance.
    pub fn is_clear_of(&self, mesh: &Mesh, distance: f64) -> bool {
        let is_to_one_side = |[a, b, c]: &[Vec3; 3], other: &[Vec3; 3]| {
            let area = (b - a).cross(&(c - a));
            let heights = Vec3::from(other.map(|corner| area.dot(&(corner - a))));
            heights.min().max(-heights.max()) > distance * area.norm()
        };
        mesh.triangles.par_iter().with_min_len(BATCH).all(|triangle| {
            let (corners, mut is_clear) = (mesh.corners(triangle), true);
            self.meeting(&Bounds::of(corners).grown(distance), |other| {
                is_clear = is_clear
                    && (is_to_one_side(other, &corners)
                        || is_to_one_side(&corners, other)
                        || squared_distance_between_triangles(&corners, other) > distance * distance);
            });
            is_clear
        })
    }

    /// The least distance between these triangles and a mesh's; zero where they cross.
    pub fn gap_to(&self, mesh: &Mesh) -> f64 {
        // Vertices give a good bound cheaply, which spares most of the costly pairs of triangles.
        let mut least = f64::INFINITY;
        for point in &mesh.points {
            least = self.nearest_within(point, least).map_or(least, |(_, squared)| squared);
        }
        for triangle in &mesh.triangles {
            let corners = mesh.corners(triangle);
            let squared = |index: usize| squared_distance_between_triangles(&corners, &self.triangles[index]);
            least =
                self.bvh.nearest(&Bounds::of(corners), least, squared).map_or(least, |(_, squared)| squared);
        }
        least.sqrt()
    }
}

impl Mesh {
    /// Whether any triangle comes this near to a point. For one question this beats a [`TriangleBvh`].
    pub fn passes_within(&self, point: &Vec3, distance: f64) -> bool {
        let mut triangles = self.triangles.iter().map(|triangle| self.corners(triangle));
        triangles.any(|corners| squared_distance_to_triangle(point, &corners) <= distance * distance)
    }
}

/// The barycentric coordinates of the triangle's point that is nearest to `point`. It may be degenerate.
pub fn closest_on_triangle(point: &Vec3, corners: &[Vec3; 3]) -> [f64; 3] {
    let [a, b, c] = corners.map(|corner| corner - point);
    let normal = (b - a).cross(&(c - a));
    let areas = [b.cross(&c), c.cross(&a), a.cross(&b)].map(|area| area.dot(&normal));
    let total: f64 = areas.iter().sum();
    if total > 0.0 && areas.iter().all(|area| *area >= 0.0) {
        return areas.map(|area| area / total);
    }
    let mut least = f64::INFINITY;
    let mut barycentric = [1.0, 0.0, 0.0];
    for (from, (start, end)) in [(a, b), (b, c), (c, a)].into_iter().enumerate() {
        let t = clamped_ratio(-start.dot(&(end - start)), (end - start).norm_squared());
        let squared = (start + (end - start) * t).norm_squared();
        if squared < least {
            least = squared;
            barycentric = [0.0; 3];
            barycentric[from] = 1.0 - t;
            barycentric[(from + 1) % 3] = t;
        }
    }
    barycentric
}

fn clamped_ratio(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { (part / whole).clamp(0.0, 1.0) } else { 0.0 }
}

pub fn squared_distance_to_triangle(point: &Vec3, corners: &[Vec3; 3]) -> f64 {
    let barycentric = closest_on_triangle(point, corners);
    (0..3).map(|i| (corners[i] - point) * barycentric[i]).sum::<Vec3>().norm_squared()
}

fn squared_distance_between_segments([p, p_end]: [Vec3; 2], [q, q_end]: [Vec3; 2]) -> f64 {
    let (d, e) = (p_end - p, q_end - q);
    let offset = p - q;
    let dd = d.norm_squared();
    let ee = e.norm_squared();
    let de = d.dot(&e);
    let s = clamped_ratio(de * e.dot(&offset) - d.dot(&offset) * ee, dd * ee - de * de);
    let t = clamped_ratio(de * s + e.dot(&offset), ee);
    let s = clamped_ratio(de * t - d.dot(&offset), dd);
    (offset + d * s - e * t).norm_squared()
}

pub fn squared_distance_between_triangles(a: &[Vec3; 3], b: &[Vec3; 3]) -> f64 {
    let edge = |corners: &[Vec3; 3], i: usize| [corners[i], corners[(i + 1) % 3]];
    let mut least = f64::INFINITY;
    for i in 0..3 {
        for (one, other) in [(a, b), (b, a)] {
            let [start, end] = edge(one, i);
            let normal = (other[1] - other[0]).cross(&(other[2] - other[0]));
            let (from, to) = (normal.dot(&(start - other[0])), normal.dot(&(end - other[0])));
            least = least.min(squared_distance_to_triangle(&start, other));
            if from * to < 0.0 {
                let in_plane = start + (end - start) * (from / (from - to));
                least = least.min(squared_distance_to_triangle(&in_plane, other));
            }
        }
        for j in 0..3 {
            least = least.min(squared_distance_between_segments(edge(a, i), edge(b, j)));
        }
    }
    least
}
