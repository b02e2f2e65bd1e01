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
    /// The triangles that were measured last, and how far off each is.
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

    /// How far off each triangle is.
    pub fn measure(&mut self, mesh: &Mesh) -> impl Iterator<Item = f64> + Clone + use<'_> {
        // The known triangles that start at each vertex, as chains.
        let mut latest = vec![u32::MAX; mesh.points.len()];
        let chain = |(([first, ..], _), index): (&([u32; 3], _), u32)| {
            std::mem::replace(&mut latest[*first as usize], index)
        };
        let earlier: Vec<u32> = self.known.iter().zip(0..).map(chain).collect();
        let remembered = |triangle: &Triangle| {
            let chain = std::iter::successors(Some(latest[triangle.corners[0] as usize]), |at| {
                earlier.get(*at as usize).copied()
            });
            let known =
                chain.filter_map(|at| self.known.get(at as usize)).find(|known| known.0 == triangle.corners);
            known.copied().unwrap_or((triangle.corners, f32::NAN))
        };
        let mut known: Vec<_> = mesh.triangles.par_iter().map(remembered).collect();
        known.par_chunks_mut(BATCH).zip(mesh.triangles.par_chunks(BATCH)).for_each(|(known, triangles)| {
            let new: Vec<usize> = (0..known.len()).filter(|at| known[*at].1.is_nan()).collect();
            let places: Vec<Vec3> = new.iter().flat_map(|at| places(mesh, &triangles[*at])).collect();
            for (k, (place, (plane, _))) in places.iter().zip(self.atlas.planes(&places)).enumerate() {
                let (at, own) = (new[k / 2], &mut known[new[k / 2]].1);
                *own = own.max(self.distance(mesh, &triangles[at], place, plane) as f32);
            }
        });
        self.known = known;
        self.known.iter().map(|(_, distance)| f64::from(*distance))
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

fn places(mesh: &Mesh, triangle: &Triangle) -> [Vec3; 2] {
    let ([a, b, c], longest) = (mesh.corners(triangle), triangle.others(mesh.facing_longest(triangle)));
    [(a + b + c) / 3.0, (mesh.points[longest[0] as usize] + mesh.points[longest[1] as usize]) / 2.0]
}
