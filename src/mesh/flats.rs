//! Finds the flat faces among triangles whose surface is not known, by region growing.
//!
//! Coplanar triangles make a facet. It is a flat face if creases bound it, or if it is much wider than the facets
//! that run on from it at a shallow angle. Otherwise it is one step of a curved surface.

use super::normals::SMOOTH_FACETS;
use super::{Face, Mesh, Shading, Stars};
use crate::space::{DisjointSets, Vec3, direction};

/// A flat face is at least this many times as wide as the facets of a curve that runs into it.
const WIDER: f64 = 2.5;

impl Mesh {
    /// For each triangle, those across its three edges.
    pub(super) fn neighbours(&self) -> Vec<[Option<u32>; 3]> {
        let stars = Stars::new(self);
        let across = |edge| stars.across(self, edge).map(|index| index as u32);
        self.triangles.iter().map(|triangle| triangle.edges().map(across)).collect()
    }

    /// Whether two neighbours face one way, and the smaller is within `noise` of the other's plane.
    pub(super) fn are_coplanar(&self, pair: [u32; 2], noise: f64) -> bool {
        let [a, b] = pair.map(|index| self.area_vector(self.triangle(index)));
        let (area, [large, small]) =
            if a.norm_squared() >= b.norm_squared() { (a, pair) } else { (b, [pair[1], pair[0]]) };
        let origin = self.point(self.triangle(large).corners[0]);
        let is_in_plane = |corner: &Vec3| (corner - origin).dot(&area).abs() <= noise * area.norm();
        a.dot(&b) > 0.0 && self.corners(self.triangle(small)).iter().all(is_in_plane)
    }

    /// `noise` is how far a vertex may be from its plane.
    pub fn mark_flat_faces(&mut self, noise: f64) {
        let is_unknown =
            |mesh: &Mesh, face: u32| matches!(mesh.faces[face as usize].shading, Shading::ByAngle);
        if !(0..self.faces.len() as u32).any(|face| is_unknown(self, face)) {
            return;
        }
        let neighbours = self.neighbours();
        let pairs = || {
            let of_triangle = |(across, index): (&[Option<u32>; 3], u32)| {
                across.map(|other| Some([index, other?])).into_iter().zip(self.triangle(index).edges())
            };
            neighbours.iter().zip(0..).flat_map(of_triangle).filter_map(|(pair, edge)| Some((pair?, edge)))
        };
        let mut sets = DisjointSets::new(self.triangles.len());
        pairs().filter(|(pair, _)| self.are_coplanar(*pair, noise)).for_each(|([a, b], _)| sets.join(a, b));
        let (count, facet_of) = sets.labels();
        // The area vector of each facet, and its moment.
        let mut facets = vec![(Vec3::zeros(), Vec3::zeros()); count];
        for (triangle, facet) in self.triangles.iter().zip(&facet_of) {
            let area = self.area_vector(triangle);
            facets[*facet as usize].0 += area;
            facets[*facet as usize].1 += self.centroid(triangle) * area.norm();
        }
        // The length of each facet's smooth borders at which it is wider, less that of the others.
        let mut leads = vec![0.0; count];
        for (pair, [from, to]) in pairs() {
            let [ours, theirs] = pair.map(|index| facet_of[index as usize] as usize);
            let (a, b) = (facets[ours].0, facets[theirs].0);
            if ours != theirs && a.dot(&b) > SMOOTH_FACETS * a.norm() * b.norm() {
                let side = self.point(to) - self.point(from);
                let width = |(area, moment): (Vec3, Vec3)| {
                    (moment / area.norm() - self.point(from))
                        .cross(&direction(side).unwrap_or_default())
                        .norm()
                };
                leads[ours] += side.norm().copysign(width(facets[ours]) - WIDER * width(facets[theirs]));
            }
        }
        let mut flat_copies = vec![None; self.faces.len()];
        for (index, facet) in facet_of.into_iter().enumerate() {
            let old = self.triangles[index].face;
            if is_unknown(self, old) && leads[facet as usize] >= 0.0 {
                let flat = Face { shading: Shading::Flat, ..self.faces[old as usize].clone() };
                self.triangles[index].face =
                    *flat_copies[old as usize].get_or_insert_with(|| self.add_face(flat));
            }
        }
        self.compact();
    }
}
