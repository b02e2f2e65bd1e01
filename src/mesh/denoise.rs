//! Smooths noise and keeps edges (Sun, Rosin, Martin and Langbein, 2007).
//!
//! Each step averages every triangle's normal with those around it that nearly agree, then moves the
//! vertices to suit the normals. Vertices move only across the surface, so it hardly shrinks.

use rayon::prelude::*;
use smallvec::SmallVec;

use super::Mesh;
use super::surgery::Stars;
use crate::space::{Vec3, angle_between, direction};

/// Moves of the vertices for each averaging of the normals.
const MOVES: usize = 3;

impl Mesh {
    pub fn denoise(&mut self, steps: usize) {
        let stars = Stars::new(self);
        let mut normals: Vec<Vec3> =
            self.triangles.iter().map(|own| direction(self.area_vector(own)).unwrap_or_default()).collect();
        for _ in 0..steps {
            let edge = libm::cos(self.edge_angle(&stars, &normals));
            let areas: Vec<f64> = self.triangles.par_iter().map(|own| self.area_vector(own).norm()).collect();
            let averaged = |index: usize| {
                let corners = self.triangles[index].corners;
                let mut around: SmallVec<[u32; 24]> =
                    corners.iter().flat_map(|v| stars.of(*v)).copied().collect();
                around.sort_unstable();
                around.dedup();
                let weighted = around.into_iter().map(|other| {
                    let agreement = (normals[other as usize].dot(&normals[index]) - edge).max(0.0);
                    normals[other as usize] * (agreement * agreement * areas[other as usize])
                });
                direction(weighted.sum()).unwrap_or(normals[index])
            };
            normals = (0..normals.len()).into_par_iter().map(averaged).collect();
            for _ in 0..MOVES {
                let centers: Vec<Vec3> = self
                    .triangles
                    .par_iter()
                    .map(|own| self.corners(own).iter().sum::<Vec3>() / 3.0)
                    .collect();
                self.points.par_iter_mut().enumerate().for_each(|(vertex, point)| {
                    let star = stars.of(vertex as u32);
                    let pull = |own: &u32| {
                        normals[*own as usize]
                            * normals[*own as usize].dot(&(centers[*own as usize] - *point))
                    };
                    *point += star.iter().map(pull).sum::<Vec3>() / star.len().max(1) as f64;
                });
            }
        }
    }

    /// The angle from which a bend is an edge and not noise. It follows the usual bend between neighbours.
    fn edge_angle(&self, stars: &Stars, normals: &[Vec3]) -> f64 {
        let sampled = self.triangles.iter().zip(normals).step_by((normals.len() / 5000) | 1);
        let mut bends: Vec<f64> = sampled
            .flat_map(|(triangle, normal)| {
                let across = triangle.edges().into_iter().filter_map(|edge| stars.across(self, edge));
                across.map(move |other| angle_between(normal, &normals[other]))
            })
            .collect();
        bends.sort_by(f64::total_cmp);
        let usual = bends.get(bends.len() / 3).copied().unwrap_or(0.0);
        (40f64.to_radians() + 2.0 * usual).min(65f64.to_radians())
    }
}
