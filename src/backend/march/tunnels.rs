//! Closes the tunnels that marching leaves where a wedge is thinner than a cell.
//!
//! The triangles that reach from one face of a wedge to the other form strips. A crease that truly closes
//! on itself runs in all directions, so a closed strip whose faces meet in one direction only is false.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::smallvec;

use super::refine::Refiner;
use crate::space::{Vec3, direction};

/// The cosine of the angle by which the crease may turn along a false strip.
const STRAIGHT: f64 = 0.3;

/// A triangle of a strip, with the edges by which the strip enters and leaves it.
#[derive(Clone, Copy)]
struct Rung {
    triangle: usize,
    enters: [u32; 2],
    leaves: [u32; 2],
}

impl Refiner<'_> {
    /// Every vertex must still have one normal.
    pub(super) fn close_tunnels(&mut self, rough: &[u32]) {
        let is_acute =
            |[a, b]: &[u32; 2]| self.normals[*a as usize][0].dot(&self.normals[*b as usize][0]) < 0.0;
        let ways_through = rough.par_iter().filter_map(|index| {
            let mut acute = self.triangle(index).edges().into_iter().filter(is_acute);
            let (a, b) = acute.next().zip(acute.next()).filter(|_| acute.next().is_none())?;
            Some([(a, b), (b, a)].map(|(enters, leaves)| Rung { triangle: *index as usize, enters, leaves }))
        });
        let ways_through: Vec<[Rung; 2]> = ways_through.collect();
        let mut by_entry: FxHashMap<[u32; 2], Rung> =
            ways_through.iter().flatten().map(|rung| (rung.enters, *rung)).collect();
        for [first, _] in ways_through {
            let (mut strip, mut entry) = (Vec::new(), first.enters);
            while let Some(rung) = by_entry.remove(&entry) {
                by_entry.remove(&rung.leaves);
                entry = [rung.leaves[1], rung.leaves[0]];
                strip.push(rung);
            }
            if !strip.is_empty() && entry == first.enters && self.is_false(&strip) {
                self.close(&strip);
            }
        }
    }

    fn is_false(&self, strip: &[Rung]) -> bool {
        let tangent = |rung: &Rung| {
            let [a, b] = rung.enters.map(|end| self.normals[end as usize][0]);
            direction(a.cross(&b)).unwrap_or_default()
        };
        let mean = direction(strip.iter().map(tangent).sum());
        mean.is_some_and(|mean| strip.iter().all(|rung| tangent(rung).dot(&mean) > STRAIGHT))
    }

    /// Turns the strip's triangles into one fan in each face.
    fn close(&mut self, strip: &[Rung]) {
        // Each triangle has one side in a face; its third corner is in the other.
        let far_corner = |rung: &Rung| usize::from(rung.leaves.contains(&rung.enters[1]));
        let rim = |side: usize| -> Vec<u32> {
            strip.iter().filter(|rung| far_corner(rung) != side).map(|rung| rung.enters[side]).collect()
        };
        let rims = [rim(0), rim(1)];
        let distinct: FxHashSet<&u32> = rims.iter().flatten().collect();
        if distinct.len() < strip.len() || rims.iter().any(|rim| rim.len() < 3) {
            return;
        }
        let centers = rims.map(|rim| {
            let mean = rim.iter().map(|vertex| self.point(*vertex)).sum::<Vec3>() / rim.len() as f64;
            let normal = direction(rim.iter().map(|vertex| self.normals[*vertex as usize][0]).sum());
            let normal = normal.unwrap_or(self.normals[rim[0] as usize][0]);
            let plane =
                self.atlas.project(&mean, &normal, self.cell).map(|(plane, _)| (plane.foot, plane.normal));
            let (point, normal) = plane.unwrap_or((mean, normal));
            self.add((point, smallvec![normal]))
        });
        for rung in strip {
            let (far, corners) = (far_corner(rung), &mut self.mesh.triangles[rung.triangle].corners);
            *corners =
                corners.map(|corner| if corner == rung.enters[far] { centers[1 - far] } else { corner });
        }
    }
}
