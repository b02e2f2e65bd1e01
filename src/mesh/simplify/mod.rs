//! Makes a mesh of a known surface lighter, by sliding vertices into their neighbours.
//!
//! Vertices never leave the surface. Each one removed stays as a witness, and a collapse is allowed
//! only if every witness nearby remains within the allowance, no new triangle sags further or turns
//! from the surface's normals, and the topology holds. Cubes of space are worked on in parallel with their borders
//! held; then other cubes take in those borders. The result does not depend on the threads.

mod piece;
mod trial;
mod witnesses;

use std::collections::BTreeMap;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Triangle, take_out};
use crate::space::{Bounds, Vec3, parallel};
use piece::{Piece, Simplified};

/// The cosine of the most that a triangle may lean from the surface at its corners.
const UPRIGHT: f64 = 0.8;
/// The rings of triangles that may change around those that lean, and around the borders of cubes.
const MENDED_RINGS: usize = 5;
const SEAM_RINGS: usize = 4;
/// With more triangles than this to each cube, the cubes are moved rather than enlarged.
const CROWDED: usize = 2000;

/// The surface's unit normals at a vertex: one, two on a crease, or more at a corner.
pub type Normals = SmallVec<[Vec3; 1]>;

pub struct Lightening<'a> {
    pub points: &'a [Vec3],
    pub normals: &'a [Normals],
    /// How far a point near the surface is from it.
    pub distance: &'a (dyn Fn(&Vec3) -> f64 + Sync),
    /// A point of the surface that a triangle answers for from the start.
    pub witness: &'a (dyn Fn(&Triangle) -> Option<Vec3> + Sync),
    pub allowance: f64,
    /// The size of the first cubes.
    pub cube: f64,
    /// If only vertices of leaning or folded triangles may go, the triangles that may be such.
    pub only_mend: Option<&'a [u32]>,
}

impl Lightening<'_> {
    /// Vertices keep their indices.
    pub fn apply(&self, triangles: &mut Vec<Triangle>) {
        let bounds = Bounds::of_many(self.points);
        let mut unsettled = vec![self.only_mend.is_none(); self.points.len()];
        let first = if let Some(doubtful) = self.only_mend {
            let corner = |vertex: u32| (&self.points[vertex as usize], &self.normals[vertex as usize][..]);
            let leans = |index: &u32| {
                let [a, b, c] = triangles[*index as usize].corners;
                self.leaning([corner(a), corner(b), corner(c)]).1 > 0.0
            };
            let leaning: Vec<u32> = doubtful.par_iter().copied().filter(leans).collect();
            mark(&mut unsettled, triangles, &leaning);
            let near = rings(triangles, unsettled.clone(), MENDED_RINGS);
            let first = near.iter().map(|index| triangles[*index as usize]).collect();
            take_out(triangles, &near);
            first
        } else {
            std::mem::take(triangles)
        };
        let (mut grid, mut before) = (Cubes { bounds, size: self.cube, phase: 0.37 }, first.len());
        let batches = first.par_chunks(parallel::BATCH).map(|batch| batch.iter().copied());
        let cubes = grid.sort(batches, |own: &Triangle| self.points[own.corners[0] as usize]);
        drop(first);
        let witnessed = |own: Triangle| (own, (self.witness)(&own).into_iter().collect());
        let mut done: Vec<Simplified> = (cubes.into_par_iter().with_max_len(1))
            .map(|lists| Piece::new(self, lists.into_iter().flatten().map(witnessed), &unsettled).run())
            .collect();
        loop {
            let (cubes, mut seams) = (done.len(), Vec::new());
            unsettled.fill(false);
            for Simplified { finished, seam, again } in done {
                triangles.extend(finished);
                again.into_iter().for_each(|vertex| unsettled[vertex as usize] = true);
                seams.push(seam);
            }
            let count: usize = seams.iter().map(Vec::len).sum();
            if cubes <= 1 || count == 0 {
                return triangles.extend(seams.into_iter().flatten().map(|(triangle, _)| triangle));
            }
            if count > CROWDED * cubes && 10 * count < 9 * before {
                grid.phase = (grid.phase + 0.41).fract();
            } else {
                grid.size *= 3.0;
            }
            let cubes = grid.sort(seams.into_par_iter(), |(own, _)| self.points[own.corners[0] as usize]);
            let pieces = cubes.into_par_iter().with_max_len(1);
            (done, before) = (
                pieces.map(|lists| Piece::new(self, lists.into_iter().flatten(), &unsettled).run()).collect(),
                count,
            );
        }
    }

    /// A triangle's normal, and how much further it leans than it may, weighted by its size so that a fold can only shrink.
    #[inline(always)]
    fn leaning(&self, [(a, at_a), (b, at_b), (c, at_c)]: [(&Vec3, &[Vec3]); 3]) -> (Vec3, f64) {
        let (area, longest) = ((b - a).cross(&(c - a)), (b - a).norm_squared().max((c - a).norm_squared()));
        let normal = if area.norm_squared() > 1e-10 * longest * longest {
            area * area.norm().recip()
        } else {
            Vec3::zeros()
        };
        // A tip has more normals than are known, so it has a say only among other corners.
        let agreement = |normals: &[Vec3]| match normals {
            [only] => only.dot(&normal),
            _ if normals.len() > 2 && at_a.len().min(at_b.len()).min(at_c.len()) < 3 => 1.0,
            _ => normals.iter().map(|own| own.dot(&normal)).fold(-1.0, f64::max),
        };
        let excess = UPRIGHT - agreement(at_a).min(agreement(at_b)).min(agreement(at_c));
        let size = || area.norm() + longest.sqrt() * self.allowance + 1e-3 * self.allowance * self.allowance;
        (normal, if excess > 0.0 { excess * size() } else { 0.0 })
    }
}

struct Cubes {
    bounds: Bounds,
    size: f64,
    /// The share of a cube by which the grid starts before the bounds.
    phase: f64,
}

impl Cubes {
    /// For each cube, the items of each list that lie in it.
    fn sort<T: Send>(
        &self,
        lists: impl ParallelIterator<Item: IntoIterator<Item = T>>,
        place: impl Fn(&T) -> Vec3 + Sync,
    ) -> Vec<Vec<Vec<T>>> {
        let lead = if self.size > self.bounds.size().max() { 0.0 } else { self.phase * self.size };
        let (origin, scale) = (self.bounds.min.add_scalar(-lead), self.size.recip());
        let sorted = lists.map(|list| {
            let mut cubes = FxHashMap::<[u32; 3], Vec<T>>::default();
            for item in list {
                cubes
                    .entry(((place(&item) - origin) * scale).map(|c| c as u32).into())
                    .or_default()
                    .push(item);
            }
            cubes.values_mut().for_each(Vec::shrink_to_fit);
            cubes
        });
        let mut cubes = BTreeMap::<_, Vec<_>>::new();
        for (key, items) in sorted.collect::<Vec<_>>().into_iter().flatten() {
            cubes.entry(key).or_default().push(items);
        }
        cubes.into_values().collect()
    }
}

fn mark(vertices: &mut [bool], triangles: &[Triangle], chosen: &[u32]) {
    chosen
        .iter()
        .flat_map(|at| triangles[*at as usize].corners)
        .for_each(|own| vertices[own as usize] = true);
}

/// The triangles within so many rings of the chosen vertices.
fn rings(triangles: &[Triangle], mut chosen: Vec<bool>, count: usize) -> Vec<u32> {
    let mut near = Vec::new();
    for _ in 0..count {
        mark(&mut chosen, triangles, &near);
        near = parallel::indices_where(triangles, |&Triangle { corners: [a, b, c], .. }| {
            chosen[a as usize] | chosen[b as usize] | chosen[c as usize]
        });
    }
    near
}
