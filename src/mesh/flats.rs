//! Finds the flat faces among triangles whose surface is not known, by region growing.
//!
//! Coplanar triangles make a facet. It is a flat face if creases bound it, or if it is much wider than the facets
//! that run on from it at a shallow angle. Otherwise it is one step of a curved surface.

use rayon::prelude::*;

use super::normals::SMOOTH_FACETS;
use super::{Face, Mesh, Shading, Stars, Triangle};
use crate::space::{Vec3, angle_between, direction};

/// A flat face is at least this many times as wide as the facets of a curve that runs into it.
const WIDER: f64 = 2.5;
/// It must be so along this many times as much of its border as not.
const OUTWEIGHS: f64 = 4.0;

/// For each triangle, those across its three edges.
pub type Neighbours = Vec<[Option<u32>; 3]>;

impl Mesh {
    pub fn neighbours(&self) -> Neighbours {
        let stars = Stars::new(self);
        let across = |edge| stars.across(self, edge).map(|index| index as u32);
        self.triangles.par_iter().map(|triangle| triangle.edges().map(across)).collect()
    }

    /// The middle of the first triangle that passes a test together with one of its neighbours.
    pub fn place_of_neighbours(&self, test: impl Fn(&Triangle, &Triangle) -> bool) -> Option<Vec3> {
        let passes = |(triangle, across): &(&Triangle, [Option<u32>; 3])| {
            across.iter().flatten().any(|other| test(triangle, self.triangle(*other)))
        };
        self.triangles.iter().zip(self.neighbours()).find(passes).map(|(triangle, _)| self.centroid(triangle))
    }

    /// For each triangle that `is_wanted`, the largest of the connected set that lies within `noise` of one plane.
    /// Any other triangle stands for itself.
    pub fn plane_seeds(
        &self,
        neighbours: &Neighbours,
        noise: f64,
        is_wanted: impl Fn(u32) -> bool,
    ) -> Vec<u32> {
        let area = |index: u32| self.area_vector(self.triangle(index));
        let mut seeds: Vec<(f64, u32)> = (0..self.triangles.len() as u32)
            .filter(|index| is_wanted(*index))
            .map(|index| (area(index).norm_squared(), index))
            .collect();
        seeds.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut seed_of: Vec<Option<u32>> = vec![None; self.triangles.len()];
        let mut pending = Vec::new();
        for (_, seed) in seeds {
            let normal = direction(area(seed)).unwrap_or_default();
            let origin = self.point(self.triangle(seed).corners[0]);
            let is_in_plane = |index: &u32| {
                let triangle = self.triangle(*index);
                self.corners(triangle).iter().all(|corner| (corner - origin).dot(&normal).abs() <= noise)
                    && (area(*index).dot(&normal) > 0.0 || self.is_thin(triangle, noise))
            };
            pending.push(seed);
            while let Some(index) = pending.pop() {
                if seed_of[index as usize].is_none() {
                    seed_of[index as usize] = Some(seed);
                    let across = neighbours[index as usize].into_iter().flatten();
                    pending.extend(
                        across
                            .filter(|other| seed_of[*other as usize].is_none() && is_wanted(*other))
                            .filter(is_in_plane),
                    );
                }
            }
        }
        seed_of.into_iter().zip(0..).map(|(seed, index)| seed.unwrap_or(index)).collect()
    }

    /// `noise` is how far a vertex may be from its plane, and `sag` how far a facet may be from a curved surface.
    pub fn mark_flat_faces(&mut self, noise: f64, sag: f64) {
        if !self.faces.iter().any(Face::is_faceted) {
            return;
        }
        let neighbours = self.neighbours();
        let pairs = || {
            let of_triangle = |(across, index): (&[Option<u32>; 3], u32)| {
                across.map(|other| Some([index, other?])).into_iter().zip(self.triangle(index).edges())
            };
            neighbours.iter().zip(0..).flat_map(of_triangle).filter_map(|(pair, edge)| Some((pair?, edge)))
        };
        let facet_of = self.plane_seeds(&neighbours, noise, |_| true);
        let count = self.triangles.len();
        // The area vector of each facet, and its moment.
        let mut facets = vec![(Vec3::zeros(), Vec3::zeros()); count];
        for (triangle, facet) in self.triangles.iter().zip(&facet_of) {
            let area = self.area_vector(triangle);
            facets[*facet as usize].0 += area;
            facets[*facet as usize].1 += self.centroid(triangle) * area.norm();
        }
        // The length of each facet's smooth borders at which it is wider, less a multiple of that of the others.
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
                let our_width = width(facets[ours]);
                let is_wider = our_width > WIDER * width(facets[theirs])
                    || our_width * angle_between(&a, &b) / 4.0 > sag;
                leads[ours] += side.norm() * if is_wider { 1.0 } else { -OUTWEIGHS };
            }
        }
        let mut flat_copies = vec![None; self.faces.len()];
        for (index, facet) in facet_of.into_iter().enumerate() {
            let old = self.triangles[index].face;
            if self.faces[old as usize].is_faceted() && leads[facet as usize] >= 0.0 {
                let flat = Face { shading: Shading::Flat, ..self.faces[old as usize].clone() };
                self.triangles[index].face =
                    *flat_copies[old as usize].get_or_insert_with(|| self.add_face(flat));
            }
        }
        self.compact();
    }
}
