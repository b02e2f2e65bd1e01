//! Finds the corners and tips of a field's surface, and gives each one vertex.

use rayon::prelude::*;
use smallvec::smallvec;

use super::atlas::Plane;
use super::crease::{intersection, meeting};
use super::refine::{Refiner, Site, State};
use crate::mesh::Triangle;
use crate::space::{Vec3, cluster};

impl Refiner<'_> {
    /// Where a crease runs toward a third face, its last vertex goes on to the corner.
    pub(super) fn slide_into_corners(&mut self, rough: &[u32]) {
        let edges = rough.par_iter().flat_map_iter(|index| self.triangle(index).edges());
        let toward = |[own, other]: [u32; 2]| {
            let (here, normals) = (self.point(own), &self.normals[own as usize]);
            let [first, second] = normals[..] else {
                return (normals.len() > 2).then(|| (0.0, own, (here, normals.clone())));
            };
            let third = *self.normals[other as usize]
                .iter()
                .find(|third| first.cross(&second).dot(third).abs() > 0.2)?;
            let planes = [(here, first), (here, second), (self.point(other), third)]
                .map(|(foot, normal)| Plane { foot, normal });
            let corner =
                intersection(&planes, &here).filter(|corner| (corner - here).norm() <= 4.0 * self.cell)?;
            let is_on_surface = self
                .atlas
                .plane(&corner)
                .is_none_or(|plane| (plane.foot - corner).norm() <= self.allowance / 4.0);
            is_on_surface.then(|| ((corner - here).norm(), own, (corner, smallvec![first, second, third])))
        };
        let mut found: Vec<(f64, u32, Site)> = edges.filter_map(toward).collect();
        // A cone's tip has no crease to lead there; the planes of a triangle across it meet in it.
        let tip = |triangle: &Triangle| {
            let planes = triangle
                .corners
                .map(|corner| Plane { foot: self.point(corner), normal: self.normals[corner as usize][0] });
            let normals = planes.map(|plane| plane.normal);
            let tip = (normals[0].cross(&normals[1]).dot(&normals[2]).abs() > 0.2)
                .then(|| intersection(&planes, &planes[0].foot))??;
            let distances = Vec3::from(planes.map(|plane| (plane.foot - tip).norm()));
            let is_tip = distances.min() <= 4.0 * self.cell
                && self.atlas.distance(&tip, self.allowance / 100.0) <= self.allowance / 100.0;
            is_tip.then(|| {
                (
                    4.0 * self.cell + distances.min(),
                    triangle.corners[distances.imin()],
                    (tip, normals.into_iter().collect()),
                )
            })
        };
        found.par_extend(rough.par_iter().filter_map(|index| tip(self.triangle(index))));
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (places, place_of) =
            cluster(&found.iter().map(|(.., (corner, _))| *corner).collect::<Vec<_>>(), self.cell / 2.0);
        let mut is_taken = vec![false; places.len()];
        for ((_, vertex, (corner, normals)), place) in found.into_iter().zip(place_of) {
            if !std::mem::replace(&mut is_taken[place as usize], true)
                && self.normals[vertex as usize].len() < 3
            {
                (self.mesh.points[vertex as usize], self.normals[vertex as usize]) = (corner, normals);
                self.states.get_mut(vertex as usize).into_iter().for_each(|state| *state = State::Rough);
            }
        }
    }

    /// The corner over a triangle whose three sides lie in three faces.
    pub(super) fn corner(&self, triangle: &Triangle) -> Option<Site> {
        if triangle.corners.iter().any(|corner| self.normals[*corner as usize].len() == 1) {
            return None;
        }
        let face = |edge: [u32; 2]| Plane {
            foot: (self.point(edge[0]) + self.point(edge[1])) / 2.0,
            normal: self.pair(edge)[0],
        };
        let (faces, [a, b, c]) = (triangle.edges().map(face), self.mesh.corners(triangle));
        let is_new = |(point, _): &Site| {
            [a, b, c].iter().all(|corner| (point - corner).norm() > self.allowance / 100.0)
        };
        meeting(self.atlas, &faces, &((a + b + c) / 3.0), 2.0 * self.cell, self.allowance).filter(is_new)
    }
}
