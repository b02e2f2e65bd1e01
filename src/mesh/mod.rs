//! The indexed triangle mesh, and the algorithms on it.

mod adjacency;
mod boundary;
mod cage;
mod chart;
mod cleanup;
mod decimation;
mod delaunay;
mod denoise;
mod distance;
mod editor;
mod face;
#[cfg(test)]
pub mod fixtures;
mod flats;
mod halfedge;
mod hausdorff;
mod intersection;
mod manifold;
mod measure;
mod nesting;
mod normals;
mod parameterization;
mod polygon;
mod repair;
mod rounding;
mod section;
mod shells;
mod signed_distance;
mod slice;
mod split;
mod stored;
mod subdivision;
mod summary;
mod surface;
mod terrain;
mod true_edges;
mod untangle;
mod winding_number;

use std::sync::atomic::{AtomicBool, Ordering};

use rustc_hash::FxHashMap;

pub use adjacency::Stars;
pub use boundary::loops;
pub use cage::{Cage, Unwindable, Welder};
pub use chart::{Chart, Mapping, corner_coordinates};
pub use cleanup::is_thin;
pub use decimation::{CENTROID_SAG, Decimation, Normals, Scope, SmoothSurface, chord_sag};
pub use delaunay::{fill_outlines, fill_outlines_around};
pub use distance::{
    TriangleBvh, closest_on_triangle, squared_distance_between_triangles, squared_distance_to_triangle,
};
pub use editor::Editor;
pub use face::{Face, Material};
pub use flats::Neighbours;
use halfedge::Topology;
pub use hausdorff::FarthestPoint;
use nesting::Orientation;
pub use nesting::Shell;
pub use normals::{SMOOTH_FACETS, Shading, corner_normals};
pub use parameterization::{MAX_UNWRAPPED, Unflattenable, Weights};
pub use repair::{Holes, Openings, Repaired, Repairs, Unrepairable};
pub use rounding::{RoundingFailure, round_to_f32};
pub use shells::ShellSize;
pub use signed_distance::SignedDistance;
pub use stored::{Opaque, StoredFaces};
pub use subdivision::{CurveScheme, Scheme, TooFine};
pub use summary::Summary;
pub use surface::{Curved, ExactSurface, Generatrix, Plane, SurfaceRecord, TrueSurface, nearest_on_planes};
pub use untangle::{Untangled, Untangling};

use crate::space::{Affine, Bounds, Digester, Vec3, parallel};

/// The most triangles in one mesh. With its working memory such a mesh takes several gigabytes.
pub const MAX_TRIANGLES: usize = 20_000_000;

/// Triangles that share vertices, counter-clockwise from outside.
#[derive(Clone, Debug, Default)]
pub struct Mesh {
    pub points: Vec<Vec3>,
    pub triangles: Vec<Triangle>,
    pub faces: Vec<Face>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Triangle {
    pub corners: [u32; 3],
    /// An index into [`Mesh::faces`].
    pub face: u32,
}

/// Whether a mesh must be watertight, or may have a boundary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Closure {
    Solid,
    Sheet,
}

/// The same key for both orders of a pair.
pub fn sorted([a, b]: [u32; 2]) -> [u32; 2] {
    [a.min(b), a.max(b)]
}

impl Triangle {
    /// Its directed edges.
    pub fn edges(&self) -> [[u32; 2]; 3] {
        let [a, b, c] = self.corners;
        [[a, b], [b, c], [c, a]]
    }

    /// The corners after and before `corner`.
    #[inline]
    pub fn opposite_edge(&self, corner: u32) -> [u32; 2] {
        let [a, b, c] = self.corners;
        if corner == a {
            [b, c]
        } else if corner == b {
            [c, a]
        } else {
            [a, b]
        }
    }

    /// The triangle with the corner `old` replaced by `new`.
    #[inline]
    pub fn with_corner(self, old: u32, new: u32) -> Triangle {
        Triangle { corners: self.corners.map(|corner| if corner == old { new } else { corner }), ..self }
    }

    fn shared_corners(&self, other: &Triangle) -> usize {
        let [a, b, c] = other.corners;
        self.corners.iter().map(|corner| usize::from((*corner == a) | (*corner == b) | (*corner == c))).sum()
    }

    #[inline]
    pub fn repeats_a_corner(&self) -> bool {
        let [a, b, c] = self.corners;
        (a == b) | (b == c) | (c == a)
    }
}

impl Mesh {
    /// A clone, made in parallel.
    pub fn copy(&self) -> Mesh {
        Mesh {
            points: parallel::copied(&self.points),
            triangles: parallel::copied(&self.triangles),
            faces: self.faces.clone(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.triangles.is_empty()
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of_many(&self.points)
    }

    #[inline]
    pub fn point(&self, vertex: u32) -> Vec3 {
        self.points[vertex as usize]
    }

    #[inline]
    pub fn triangle(&self, index: u32) -> &Triangle {
        &self.triangles[index as usize]
    }

    #[inline]
    pub fn corners(&self, Triangle { corners: [a, b, c], .. }: &Triangle) -> [Vec3; 3] {
        [self.point(*a), self.point(*b), self.point(*c)]
    }

    pub fn centroid(&self, triangle: &Triangle) -> Vec3 {
        self.corners(triangle).iter().sum::<Vec3>() / 3.0
    }

    /// The triangle's normal, as long as twice its area.
    #[inline]
    pub fn area_vector(&self, triangle: &Triangle) -> Vec3 {
        let [a, b, c] = self.corners(triangle);
        (b - a).cross(&(c - a))
    }

    /// The vertex opposite the longest edge. In a degenerate triangle it lies between the other two.
    pub fn widest_vertex(&self, triangle: &Triangle) -> u32 {
        triangle.corners[self.widest_corner(triangle)]
    }

    /// Which of the three corners is opposite the longest edge.
    #[inline(always)]
    pub fn widest_corner(&self, triangle: &Triangle) -> usize {
        let [a, b, c] = self.corners(triangle);
        let (first, second, third) = ((b - c).norm_squared(), (c - a).norm_squared(), (a - b).norm_squared());
        // A branch here would be mispredicted half the time.
        let is_last = (third > first) & (third > second);
        2 * usize::from(is_last) + usize::from(!is_last & (second > first))
    }

    pub fn add_point(&mut self, point: Vec3) -> u32 {
        self.points.push(point);
        self.points.len() as u32 - 1
    }

    pub fn add_face(&mut self, face: Face) -> u32 {
        self.faces.push(face);
        self.faces.len() as u32 - 1
    }

    /// Adds a convex polygon as a fan, leaving out triangles that repeat a corner.
    pub fn add_polygon(&mut self, corners: &[u32], face: u32) {
        let fan =
            corners[1..].windows(2).map(|pair| Triangle { corners: [corners[0], pair[0], pair[1]], face });
        self.triangles.extend(fan.filter(|triangle| !triangle.repeats_a_corner()));
    }

    /// Adds another mesh beside this one, joining nothing.
    pub fn append(&mut self, other: &Mesh) {
        let first_point = self.points.len() as u32;
        let first_face = self.faces.len() as u32;
        self.points.extend(&other.points);
        self.faces.extend(other.faces.iter().cloned());
        self.triangles.extend(other.triangles.iter().map(|triangle| Triangle {
            corners: triangle.corners.map(|corner| corner + first_point),
            face: triangle.face + first_face,
        }));
    }

    /// Moves the mesh. Outside stays outside, also in a mirror.
    pub fn transform(&mut self, transform: &Affine) {
        if *transform == Affine::IDENTITY {
            return;
        }
        self.points.iter_mut().for_each(|point| *point = transform.point(point));
        self.faces.iter_mut().for_each(|face| face.transform(transform));
        if transform.mirrors() {
            self.flip();
        }
    }

    /// Reverses the orientation of every triangle.
    pub fn flip(&mut self) {
        self.triangles.iter_mut().for_each(|triangle| triangle.corners.swap(1, 2));
    }

    /// Takes in its points, its triangles and their paint, but not its surfaces.
    pub fn digest(&self, digester: Digester) -> Digester {
        let shape = digester
            .numbers(self.points.iter().flatten())
            .indices(self.triangles.iter().flat_map(|triangle| triangle.corners));
        if self.faces.iter().all(|face| face.material.is_none()) {
            return shape;
        }
        let paint = |face: &Face| match face.material.map(Material::key) {
            Some((color, metallic, roughness)) => [u32::from_le_bytes(color), metallic, roughness],
            None => [u32::MAX; 3],
        };
        shape
            .indices(self.faces.iter().flat_map(paint))
            .indices(self.triangles.iter().map(|triangle| triangle.face))
    }

    /// Makes points at the very same place one.
    pub fn weld_equal_points(&mut self) {
        let mut welder = Welder::default();
        let new_index: Vec<u32> = self.points.iter().map(|point| welder.index(*point)).collect();
        self.points = welder.points;
        self.renumber_vertices(&new_index);
        self.drop_collapsed_triangles();
        self.compact();
    }

    /// Replaces each vertex of each triangle by its entry in `new_index`.
    pub fn renumber_vertices(&mut self, new_index: &[u32]) {
        parallel::change(&mut self.triangles, |triangle| {
            triangle.corners = triangle.corners.map(|corner| new_index[corner as usize]);
        });
    }

    /// Drops the triangles that repeat a corner, which is how an edit leaves those that it removes.
    pub fn drop_collapsed_triangles(&mut self) {
        self.triangles.retain(|triangle| !triangle.repeats_a_corner());
    }

    /// Drops the points and faces that no triangle uses. The rest keep their order.
    pub fn compact(&mut self) {
        let flags = |count: usize| (0..count).map(|_| AtomicBool::new(false)).collect::<Vec<_>>();
        let point_is_used = flags(self.points.len());
        let face_is_used = flags(self.faces.len());
        parallel::batches(self.triangles.len(), &|range| {
            for Triangle { corners, face } in &self.triangles[range] {
                for corner in corners {
                    point_is_used[*corner as usize].store(true, Ordering::Relaxed);
                }
                // Writing each time would make the threads contend for one cache line.
                if !face_is_used[*face as usize].load(Ordering::Relaxed) {
                    face_is_used[*face as usize].store(true, Ordering::Relaxed);
                }
            }
        });
        if let Some(new_index) = retain_used(&mut self.points, point_is_used) {
            self.renumber_vertices(&new_index);
        }
        if let Some(new_index) = retain_used(&mut self.faces, face_is_used) {
            parallel::change(&mut self.triangles, |triangle| {
                triangle.face = new_index[triangle.face as usize];
            });
        }
    }

    /// A mesh of some of these triangles. Its cost does not depend on the rest.
    pub fn subset(&self, triangles: impl IntoIterator<Item = Triangle>) -> Mesh {
        let mut part = Mesh::default();
        let mut new_vertices = FxHashMap::default();
        let mut new_faces = FxHashMap::default();
        for Triangle { corners, face } in triangles {
            let corners = corners.map(|corner| {
                *new_vertices.entry(corner).or_insert_with(|| part.add_point(self.point(corner)))
            });
            let face =
                *new_faces.entry(face).or_insert_with(|| part.add_face(self.faces[face as usize].clone()));
            part.triangles.push(Triangle { corners, face });
        }
        part
    }
}

/// The new index of each item, if any was dropped.
fn retain_used<T>(items: &mut Vec<T>, is_used: Vec<AtomicBool>) -> Option<Vec<u32>> {
    let is_used: Vec<bool> = is_used.into_iter().map(AtomicBool::into_inner).collect();
    if !is_used.contains(&false) {
        items.shrink_to_fit();
        return None;
    }
    let mut flags = is_used.iter();
    items.retain(|_| flags.next() == Some(&true));
    items.shrink_to_fit();
    let mut kept = 0;
    let new_index = is_used.iter().map(|is_used| {
        let index = kept;
        kept += u32::from(*is_used);
        index
    });
    Some(new_index.collect())
}

/// Removes the triangles at these ascending indices. The last ones fill the gaps, so most keep their places.
fn swap_remove_all(triangles: &mut Vec<Triangle>, indices: &[u32]) {
    for index in indices.iter().rev() {
        triangles.swap_remove(*index as usize);
    }
}
