//! A raw offset, and what is done to it before it is trimmed.

use std::sync::LazyLock;

use rayon::prelude::*;

use super::patches::{Patch, Role};
use super::tidy;
use crate::backend::refine::split_noted_edges;
use crate::mesh::{ExactSurface, Mesh, TriangleBvh};
use crate::space::{Vec3, direction, epsilon};

pub struct Raw {
    pub mesh: Mesh,
    /// For each vertex, the point of the solid's mesh that it comes from.
    pub feet: Vec<Vec3>,
    /// One for each face of the mesh.
    pub patches: Vec<Patch>,
}

/// Whether a triangle with this area vector faces about the way that a true piece of an offset does.
pub fn is_upright(area: &Vec3, lift: &Vec3, sense: f64) -> bool {
    const LEAST_COSINE: f64 = 0.7;
    area.dot(lift) * sense.signum() > LEAST_COSINE * area.norm() * lift.norm()
}

impl Raw {
    /// For each triangle, the way to its middle from the solid.
    pub fn lifts(&self) -> Vec<Vec3> {
        let lift = |corner: &u32| self.mesh.point(*corner) - self.feet[*corner as usize];
        self.mesh
            .triangles
            .iter()
            .map(|triangle| triangle.corners.iter().map(lift).sum::<Vec3>() / 3.0)
            .collect()
    }

    /// Removes the triangles that are no higher than `length`, and gives the lifts of the rest. Vertices within `noise` are
    /// one, and have had many feet, so the solid is asked wherever a lift is in doubt.
    pub fn cleaned(&mut self, noise: f64, length: f64, solid: &Mesh, sense: f64) -> Vec<Vec3> {
        tidy::weld(&mut self.mesh, noise);
        tidy::clean(&mut self.mesh, length, noise);
        tidy::make_manifold(&mut self.mesh);
        self.feet.extend(&self.mesh.points[self.feet.len()..]);
        let (mesh, mut lifts) = (&self.mesh, self.lifts());
        let bvh = LazyLock::new(|| TriangleBvh::of(solid));
        lifts.par_iter_mut().zip(&mesh.triangles).with_min_len(256).for_each(|(lift, triangle)| {
            if !is_upright(&mesh.area_vector(triangle), lift, sense) {
                let center = mesh.centroid(triangle);
                let foot = bvh.nearest(&center).map(|nearest| {
                    let corners = bvh.triangle(nearest.triangle).iter();
                    corners.zip(nearest.barycentric).map(|(corner, weight)| corner * weight).sum::<Vec3>()
                });
                *lift = foot.map_or(*lift, |foot| center - foot);
            }
        });
        lifts
    }

    /// Where a face folds over, its turned triangles could lie just above the others and roof a crevice. Each is pushed in
    /// toward the solid. `sense` is positive for an offset that goes outward, and a triangle up to `length` high is left.
    pub fn sink_folds(&mut self, lifts: &mut Vec<Vec3>, sense: f64, length: f64) {
        /// As a share of the way back, and in heights of the triangle.
        const DEEPEST: f64 = 0.25;
        const STEEPEST: f64 = 2.0;
        let mesh = &self.mesh;
        let counts = |index: &usize| {
            let triangle = &mesh.triangles[*index];
            self.patches[triangle.face as usize].role != Role::Buried && !mesh.is_thin(triangle, length)
        };
        let is_turned =
            |index: &usize| mesh.area_vector(&mesh.triangles[*index]).dot(&lifts[*index]) * sense < 0.0;
        let (turned, others): (Vec<usize>, Vec<usize>) = (0..lifts.len()).filter(counts).partition(is_turned);
        let mut is_beside = vec![false; mesh.points.len()];
        for corner in others.into_iter().flat_map(|index| mesh.triangles[index].corners) {
            is_beside[corner as usize] = true;
        }
        for index in turned {
            let (triangle, lift) = (self.mesh.triangles[index], lifts[index]);
            if !triangle.corners.iter().any(|corner| is_beside[*corner as usize]) {
                continue;
            }
            let (center, [a, b, c]) = (self.mesh.centroid(&triangle), self.mesh.corners(&triangle));
            let height =
                (b - a).cross(&(c - a)).norm() / (b - a).norm().max((c - b).norm()).max((a - c).norm());
            let apex = self.mesh.add_point(center - lift * (STEEPEST * height / lift.norm()).min(DEEPEST));
            self.feet.push(center - lift);
            let [first, second, third] = triangle.corners.map(|corner| triangle.with_corner(corner, apex));
            self.mesh.triangles[index] = first;
            lifts.extend([lift; 2]);
            self.mesh.triangles.extend([second, third]);
        }
    }

    /// Splits the edges of joins and exact faces that have been stretched until they sag.
    pub fn refine(&mut self, radius: f64, allowance: f64) {
        /// Shares of the allowance. The inside of a triangle sags a little more than its sides, and a guess may be low.
        const MAX_SAG: f64 = 0.9;
        const MAX_GUESS: f64 = 0.7;
        /// An edge lies on the ball round its feet if those are no further apart than this share of its length.
        const FAN: f64 = 0.25;
        let Raw { mesh, feet, patches } = self;
        let surfaces: Vec<Option<ExactSurface>> = mesh.faces.iter().map(|face| face.exact()).collect();
        split_noted_edges(mesh, feet, |[(from, from_foot), (to, to_foot)], faces| {
            let turn = (to - to_foot - from + from_foot) / radius;
            let lack = |end: Vec3, foot: Vec3| ((end - foot).norm() - radius).abs();
            let off = lack(from, from_foot).max(lack(to, to_foot)).min(allowance);
            let guess = (to - from).dot(&turn) / 8.0 + off / 2.0;
            // A face that shrinks may pass its centre of curvature, where the nearest point is on the wrong sheet.
            let shrinks = (to_foot - from_foot).dot(&turn) < -epsilon::KINK * allowance;
            let fans_out = (to_foot - from_foot).norm() <= FAN * (to - from).norm();
            if guess <= MAX_GUESS * allowance || shrinks && !fans_out {
                return None;
            }
            let faces = faces()?.map(|face| face as usize);
            let (middle, foot) = ((from + to) / 2.0, (from_foot + to_foot) / 2.0);
            let is_fixed = |face: &usize| {
                patches[*face].plane.is_some()
                    || patches[*face].role == Role::Returned
                    || shrinks && patches[*face].role == Role::Buried
            };
            let (target, ends) = match faces.iter().find_map(|face| surfaces[*face].as_ref()) {
                _ if faces.iter().any(is_fixed) => return None,
                Some(surface) if !shrinks => {
                    let miss = |end: Vec3| {
                        surface.tangent_plane(&end).map_or(f64::INFINITY, |plane| plane.distance(&end))
                    };
                    (surface.nearest_plane(&middle)?.foot, [from, to].map(miss))
                }
                _ if shrinks || faces.iter().all(|face| patches[*face].role == Role::Join) => {
                    (foot + direction(middle - foot)? * radius, [lack(from, from_foot), lack(to, to_foot)])
                }
                _ => return None,
            };
            // An end on a kept facet is off the surface, so the worst place may be nearer to it. If it is far off, no
            // splitting brings the edge onto the surface.
            let (sag, low, high) = ((target - middle).norm(), ends[0].min(ends[1]), ends[0].max(ends[1]));
            let at_quarter = (3.0 * high + 6.0 * sag - low) / 8.0;
            let helps = high <= allowance && sag < 4.0 * guess;
            (helps && sag.max(at_quarter) > MAX_SAG * allowance).then_some((target, foot))
        });
    }
}
