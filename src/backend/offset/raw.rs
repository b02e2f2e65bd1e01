//! A raw offset, and what is done to it before it is trimmed.

use super::patches::{Patch, Role};
use super::tidy;
use crate::backend::refine::split_noted_edges;
use crate::mesh::{ExactSurface, Mesh, Triangle};
use crate::space::{Vec3, parallel};

pub struct Raw {
    pub mesh: Mesh,
    /// For each vertex, the point of the solid's mesh that it comes from.
    pub feet: Vec<Vec3>,
    /// One for each face of the mesh.
    pub patches: Vec<Patch>,
}

impl Raw {
    /// The way from the solid to the middle of a triangle.
    pub fn lift(&self, triangle: &Triangle) -> Vec3 {
        let lift = |corner: &u32| self.mesh.point(*corner) - self.feet[*corner as usize];
        triangle.corners.iter().map(lift).sum::<Vec3>() / 3.0
    }

    /// Removes the triangles that are no higher than `length`. Vertices within `noise` are one.
    pub fn clean(&mut self, noise: f64, length: f64) {
        let Raw { mesh, feet, .. } = self;
        tidy::weld(mesh, noise);
        tidy::clean(mesh, length, noise);
        tidy::make_manifold(mesh);
        // What that adds lies among its neighbours, and only the direction to a foot matters from here on.
        let known = feet.len() as u32;
        feet.extend(&mesh.points[known as usize..]);
        for [from, to] in mesh.triangles.iter().flat_map(Triangle::edges).filter(|[from, to]| *from < known && *to >= known) {
            feet[to as usize] = mesh.point(to) + feet[from as usize] - mesh.point(from);
        }
    }

    /// Where a face folds over, its turned triangles could lie just above the others and roof a crevice. Each is pushed in
    /// toward the solid. `sense` is positive for an offset that goes outward, and a triangle up to `length` high is left.
    pub fn sink_folds(&mut self, sense: f64, length: f64) {
        /// As a share of the way back, and in heights of the triangle.
        const DEEPEST: f64 = 0.25;
        const STEEPEST: f64 = 2.0;
        let mesh = &self.mesh;
        let counts =
            |triangle: &Triangle| self.patches[triangle.face as usize].role != Role::Buried && !mesh.is_thin(triangle, length);
        let is_turned = |triangle: &Triangle| mesh.area_vector(triangle).dot(&self.lift(triangle)) * sense < 0.0;
        let turned = parallel::indices_where(&mesh.triangles, |triangle| is_turned(triangle) && counts(triangle));
        if turned.is_empty() {
            return;
        }
        let mut is_upright = vec![false; mesh.points.len()];
        for triangle in mesh.triangles.iter().filter(|triangle| !is_turned(triangle) && counts(triangle)) {
            triangle.corners.iter().for_each(|corner| is_upright[*corner as usize] = true);
        }
        for index in turned {
            let triangle = *self.mesh.triangle(index);
            if !triangle.corners.iter().any(|corner| is_upright[*corner as usize]) {
                continue;
            }
            let (lift, center, [a, b, c]) = (self.lift(&triangle), self.mesh.centroid(&triangle), self.mesh.corners(&triangle));
            let height = (b - a).cross(&(c - a)).norm() / (b - a).norm().max((c - b).norm()).max((a - c).norm());
            let apex = self.mesh.add_point(center - lift * (STEEPEST * height / lift.norm()).min(DEEPEST));
            self.feet.push(center - lift);
            let [first, second, third] = triangle.corners.map(|corner| triangle.with_corner(corner, apex));
            self.mesh.triangles[index as usize] = first;
            self.mesh.triangles.extend([second, third]);
        }
    }

    /// Splits the edges of exact faces that have been stretched until they sag.
    pub fn refine(&mut self, allowance: f64) {
        let Raw { mesh, feet, patches } = self;
        let surfaces: Vec<Option<ExactSurface>> = mesh.faces.iter().map(|face| face.exact()).collect();
        if surfaces.iter().all(Option::is_none) {
            return;
        }
        split_noted_edges(mesh, feet, |[(from, from_foot), (to, to_foot)], faces| {
            let turn = (to - to_foot).normalize() - (from - from_foot).normalize();
            let sag = (to - from).dot(&turn) / 8.0;
            // A face that shrinks may pass its centre of curvature, where the nearest point is on the wrong sheet.
            if sag <= 0.75 * allowance || (to_foot - from_foot).dot(&turn) < 0.0 {
                return None;
            }
            let faces = faces()?.map(|face| face as usize);
            if faces.iter().any(|face| patches[*face].plane.is_some() || patches[*face].role == Role::Returned) {
                return None;
            }
            let middle = (from + to) / 2.0;
            let surface = faces.iter().find_map(|face| surfaces[*face].as_ref())?;
            let target = surface.nearest_plane(&middle)?.foot;
            // If an end is off the surface, no splitting brings the edge onto it.
            let is_on = |end: &Vec3| surface.tangent_plane(end).is_some_and(|plane| plane.distance(end) <= allowance / 2.0);
            let sags = (allowance..4.0 * sag).contains(&(target - middle).norm());
            (sags && is_on(&from) && is_on(&to)).then(|| (target, (from_foot + to_foot) / 2.0))
        });
    }
}
