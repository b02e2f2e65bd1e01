//! Measures how far a mesh is from its field, at each triangle's centre and the middle of its longest side.

use rayon::prelude::*;

use super::atlas::{Atlas, BATCH, Plane};
use crate::mesh::{Mesh, Triangle};
use crate::space::{Vec3, direction};

/// A distance between mesh and surface, and where it is.
#[derive(Clone, Copy, Debug, Default)]
pub struct Deviation {
    pub distance: f64,
    pub place: Vec3,
}

impl Deviation {
    pub fn or_greater(self, other: Deviation) -> Deviation {
        if other.distance > self.distance { other } else { self }
    }
}

/// Follows one mesh through changes that move no vertex.
pub struct Survey<'a> {
    atlas: &'a Atlas,
    /// Whether a place counts.
    matters: &'a (dyn Fn(&Vec3) -> bool + Sync),
    cell: f64,
    allowance: f64,
    /// The triangle that was last measured at each index, and how far off it is.
    known: Vec<([u32; 3], f32)>,
}

impl<'a> Survey<'a> {
    pub fn new(
        atlas: &'a Atlas,
        matters: &'a (dyn Fn(&Vec3) -> bool + Sync),
        cell: f64,
        allowance: f64,
    ) -> Self {
        Survey { atlas, matters, cell, allowance, known: Vec::new() }
    }

    /// The triangles that are further off than `notable`, and the furthest among others, each with its distance.
    pub fn measure(&mut self, mesh: &Mesh, notable: f64) -> Vec<(usize, f64)> {
        self.known.truncate(mesh.triangles.len());
        self.known.par_extend(rayon::iter::repeat_n(([0; 3], 0.0), mesh.triangles.len() - self.known.len()));
        let mut known = std::mem::take(&mut self.known);
        let batches = known.par_chunks_mut(BATCH).zip(mesh.triangles.par_chunks(BATCH)).enumerate();
        let found = batches.flat_map_iter(|(batch, (known, triangles))| {
            self.update(mesh, triangles, known);
            let worst = (0..known.len()).max_by_key(|at| known[*at].1.to_bits());
            let all = known.iter().map(|(_, distance)| f64::from(*distance)).enumerate();
            let chosen = all.filter(move |(at, distance)| *distance > notable || Some(*at) == worst);
            chosen.map(move |(at, distance)| (batch * BATCH + at, distance))
        });
        let found = found.collect();
        self.known = known;
        found
    }

    fn update(&self, mesh: &Mesh, triangles: &[Triangle], known: &mut [([u32; 3], f32)]) {
        let new: Vec<usize> = (0..known.len()).filter(|at| known[*at].0 != triangles[*at].corners).collect();
        let places: Vec<[Vec3; 2]> = new.iter().map(|at| places(mesh, &triangles[*at])).collect();
        let samples = self.atlas.samples(places.as_flattened());
        for ((at, places), samples) in new.into_iter().zip(&places).zip(samples.as_chunks::<2>().0) {
            let squared = |k: usize| {
                let is_small = |squared: &f64| 4.0 * squared <= self.allowance * self.allowance;
                samples[k].distance_squared().filter(is_small).unwrap_or_else(|| {
                    let plane = Plane::sloping(&places[k], samples[k].value, samples[k].gradient);
                    let distance = self.distance(mesh, &triangles[at], &places[k], plane);
                    distance * distance
                })
            };
            known[at] = (triangles[at].corners, squared(0).max(squared(1)).sqrt() as f32);
        }
    }

    /// Where one triangle is furthest off.
    pub fn locate(&self, mesh: &Mesh, triangle: &Triangle) -> Deviation {
        let at = |place| Deviation {
            distance: self.distance(mesh, triangle, &place, self.atlas.plane(&place)),
            place,
        };
        places(mesh, triangle).map(at).into_iter().fold(Deviation::default(), Deviation::or_greater)
    }

    fn distance(&self, mesh: &Mesh, triangle: &Triangle, place: &Vec3, plane: Option<Plane>) -> f64 {
        let by_slope = plane.map_or(f64::INFINITY, |plane| (plane.foot - place).norm_squared());
        let corners = mesh.corners(triangle).map(|corner| (corner - place).norm_squared());
        let mut distance = corners.into_iter().fold(by_slope, f64::min).sqrt();
        if distance > self.allowance / 2.0 && !(self.matters)(place) {
            return 0.0;
        }
        // A weak slope overstates the distance, so the surface itself is looked for.
        let facet = std::iter::once_with(|| direction(mesh.area_vector(triangle)).unwrap_or_default());
        let mut ways = plane.map(|plane| plane.normal).into_iter().chain(facet);
        while distance > self.allowance
            && let Some(along) = ways.next()
        {
            let found = self.atlas.project(place, &along, distance.min(self.cell));
            distance = found.map_or(distance, |(plane, _)| distance.min((plane.foot - place).norm()));
        }
        distance.min(self.cell)
    }
}

#[inline(always)]
fn places(mesh: &Mesh, triangle: &Triangle) -> [Vec3; 2] {
    let [a, b, c] = mesh.corners(triangle);
    [
        (a + b + c) * (1.0 / 3.0),
        (a + b + c - mesh.points[triangle.corners[mesh.widest_corner(triangle)] as usize]) / 2.0,
    ]
}
