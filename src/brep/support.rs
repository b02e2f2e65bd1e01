//! The surface under a face, which goes on past its borders, and the points at which several such meet.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Brep;
use crate::mesh::{ExactSurface, Mesh, Plane, nearest_on_planes};
use crate::space::{Vec3, angle_between, direction};

/// The tip of a cone has a normal only this share of the way into a triangle.
pub const INWARD: f64 = 1e-8;

const MAX_STEPS: usize = 40;

pub enum Support {
    /// Its normal points outward. The face leaves it by `roughness`, which is 0 unless it came from a file or a field.
    Plane { plane: Plane, roughness: f64 },
    /// `sense` is 1 if the surface's normals point outward, and else -1.
    Exact { surface: Box<ExactSurface>, sense: f64 },
    /// Only the triangles are known. These are the normals at their corners.
    Facets(Vec<[Vec3; 3]>),
}

impl Support {
    pub(super) fn exact(mesh: &Mesh, triangles: &[u32], surface: ExactSurface) -> Support {
        let largest = mesh.triangle(triangles[0]);
        let plane = surface.tangent_plane(&mesh.centroid(largest));
        let sense = plane.map_or(1.0, |plane| plane.normal.dot(&mesh.area_vector(largest)).signum());
        Support::Exact { surface: Box::new(surface), sense }
    }

    /// Each vertex takes the normals of its triangles, weighted by their angles there.
    pub(super) fn facets(mesh: &Mesh, triangles: &[u32]) -> Support {
        let triangles = || triangles.iter().map(|index| mesh.triangle(*index));
        let mut sums: FxHashMap<u32, Vec3> = FxHashMap::default();
        for triangle in triangles() {
            let normal = direction(mesh.area_vector(triangle)).unwrap_or_default();
            for corner in triangle.corners {
                let [a, b] =
                    triangle.opposite_edge(corner).map(|other| mesh.point(other) - mesh.point(corner));
                *sums.entry(corner).or_default() += normal * angle_between(&a, &b);
            }
        }
        let normal = |corner: u32| direction(sums[&corner]).unwrap_or_default();
        Support::Facets(triangles().map(|triangle| triangle.corners.map(normal)).collect())
    }

    pub(super) fn allowance(&self) -> Option<f64> {
        if let Support::Exact { surface, .. } = self { Some(surface.allowance) } else { None }
    }

    pub fn is_exact(&self) -> bool {
        matches!(self, Support::Exact { .. })
    }

    pub fn is_faceted(&self) -> bool {
        matches!(self, Support::Facets(_))
    }

    pub fn plane(&self) -> Option<Plane> {
        if let Support::Plane { plane, .. } = self { Some(*plane) } else { None }
    }
}

impl Brep {
    /// Of a face's surface, at the point nearest to this one. Its normal points outward.
    pub fn tangent_plane(&self, face: u32, point: &Vec3) -> Option<Plane> {
        let through =
            |foot: Vec3, normal: Vec3| Plane { foot: point - normal * normal.dot(&(point - foot)), normal };
        match &self.face(face).support {
            Support::Plane { plane, .. } => Some(through(plane.foot, plane.normal)),
            Support::Exact { surface, sense } => {
                surface.nearest_plane(point).map(|plane| through(plane.foot, plane.normal * *sense))
            }
            Support::Facets(normals) => {
                let facets = self.facets(face);
                let nearest = facets.nearest(point)?;
                let mixed = |vectors: &[Vec3; 3]| {
                    vectors.iter().zip(nearest.barycentric).map(|(each, weight)| each * weight).sum()
                };
                Some(through(
                    mixed(facets.triangle(nearest.triangle)),
                    direction(mixed(&normals[nearest.triangle]))?,
                ))
            }
        }
    }

    /// How far a point is outside a face's surface.
    pub fn height(&self, face: u32, point: &Vec3) -> Option<f64> {
        self.tangent_plane(face, point).map(|plane| plane.normal.dot(&(point - plane.foot)))
    }

    /// How far a face's triangles may be from its surface.
    pub fn slack(&self, face: u32) -> f64 {
        match self.face(face).support {
            Support::Plane { roughness, .. } => roughness,
            _ => self.allowance,
        }
    }

    /// The point that is on the surfaces of all these faces, and nearest to `start`.
    pub fn meeting(&self, faces: &[u32], start: &Vec3) -> Option<Vec3> {
        let planes = |point: &Vec3| faces.iter().map(|face| self.tangent_plane(*face, point)).collect();
        settle(start, self.noise, self.allowance, planes)
    }
}

/// By Newton's method, the point nearest to `start` that lies in the planes that are given for it. It stops at a step
/// below `noise`. A surface that is known only roughly never gets there, so a step far below `allowance` will also do.
pub fn settle(
    start: &Vec3,
    noise: f64,
    allowance: f64,
    planes: impl Fn(&Vec3) -> Option<SmallVec<[Plane; 4]>>,
) -> Option<Vec3> {
    /// The shares of `noise` and of `allowance` that are meant.
    const FINE: f64 = 1e-2;
    const ROUGH: f64 = 0.05;
    let mut point = *start;
    let mut last_step = f64::INFINITY;
    for _ in 0..MAX_STEPS {
        let next = nearest_on_planes(start, &planes(&point)?);
        let step = (next - point).norm();
        if step <= FINE * noise || step <= ROUGH * allowance && step >= last_step {
            return Some(next);
        }
        (point, last_step) = (next, step);
    }
    Some(point).filter(|_| last_step <= ROUGH * allowance)
}
