//! The signed distance field of a watertight mesh.
//!
//! The distance is that to the closest point. Its sign comes from the angle-weighted pseudonormal there
//! (Bærentzen and Aanæs, 2005), which is right at edges and vertices too.

use rayon::prelude::*;

use super::distance::Nearest;
use super::{Mesh, Stars, TriangleBvh};
use crate::space::{Vec3, angle_between, epsilon};

pub struct SignedDistance {
    bvh: TriangleBvh,
    mesh: Mesh,
    vertex_normals: Vec<Vec3>,
    triangle_normals: Vec<TriangleNormals>,
    noise: f64,
}

struct TriangleNormals {
    inside: Vec3,
    /// The pseudonormal of the edge opposite each corner.
    edges: [Vec3; 3],
}

impl SignedDistance {
    pub fn new(mesh: Mesh) -> SignedDistance {
        let facets = mesh.facet_normals(Vec3::zeros());
        let stars = Stars::new(&mesh);
        let mut vertex_normals = vec![Vec3::zeros(); mesh.points.len()];
        let mut triangle_normals = Vec::with_capacity(facets.len());
        for (triangle, facet) in mesh.triangles.iter().zip(&facets) {
            let edges = triangle.corners.map(|corner| {
                let edge = triangle.opposite_edge(corner);
                let [a, b] = edge.map(|end| mesh.point(end) - mesh.point(corner));
                vertex_normals[corner as usize] += facet * angle_between(&a, &b);
                facet + stars.across(&mesh, edge).map_or(*facet, |other| facets[other])
            });
            triangle_normals.push(TriangleNormals { inside: *facet, edges });
        }
        let noise = epsilon::COPLANAR * mesh.bounds().reach();
        SignedDistance { bvh: TriangleBvh::of(&mesh), mesh, vertex_normals, triangle_normals, noise }
    }

    /// Whether all of a connected mesh is inside, or on the surface.
    pub fn contains(&self, other: &Mesh) -> bool {
        if self.bvh.is_clear_of(other, self.noise) {
            return self.first_outside(&other.points[..1], 0.0).is_none();
        }
        let crosses = |triangle| self.bvh.intersects(&other.corners(triangle), self.noise);
        self.first_outside(&other.points, self.noise).is_none() && !other.triangles.par_iter().any(crosses)
    }

    /// The first of these points that is more than `margin` outside.
    pub fn first_outside(&self, points: &[Vec3], margin: f64) -> Option<Vec3> {
        points.par_iter().copied().find_first(|point| self.measure(point).0 > margin)
    }

    /// The distance, negative inside, and its gradient. An empty mesh is very far away.
    pub fn measure(&self, point: &Vec3) -> (f64, Vec3) {
        let Some(Nearest { triangle: index, barycentric, distance }) = self.bvh.nearest(point) else {
            return (epsilon::MAX_REACH, Vec3::zeros());
        };
        let triangle = &self.mesh.triangles[index];
        let TriangleNormals { inside, edges } = &self.triangle_normals[index];
        let corners = self.mesh.corners(triangle);
        let offset: Vec3 =
            corners.iter().zip(barycentric).map(|(corner, weight)| (point - corner) * weight).sum();
        let with_weight = |wanted: f64| barycentric.iter().position(|weight| *weight == wanted);
        let pseudonormal = match (with_weight(1.0), with_weight(0.0)) {
            (Some(corner), _) => self.vertex_normals[triangle.corners[corner] as usize],
            (_, Some(opposite)) => edges[opposite],
            _ => return (offset.dot(inside), *inside),
        };
        let signed = distance.copysign(offset.dot(&pseudonormal));
        (signed, if distance > self.noise { offset / signed } else { *inside })
    }
}
