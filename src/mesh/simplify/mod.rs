//! Makes a mesh of a known surface lighter, by sliding vertices into their neighbours.
//!
//! Vertices never leave the surface. Each one removed stays as a witness, and a collapse is allowed
//! only if every witness nearby remains within the allowance, no new triangle sags further or turns
//! from the surface's normals, and the topology holds. Cubes of space are worked on in parallel with their borders
//! held; then larger cubes take in those borders. The result does not depend on the threads.

mod piece;

use std::collections::BTreeMap;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::Triangle;
use crate::space::{Bounds, Vec3};
use piece::Piece;

/// The cosine of the most that a triangle may lean from the surface at its corners.
const UPRIGHT: f64 = 0.8;
/// The rings of triangles that may change around those that lean, and around the borders of cubes.
const MENDED_RINGS: usize = 5;
const SEAM_RINGS: usize = 4;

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
    /// Whether only vertices of leaning or folded triangles may go.
    pub only_mend: bool,
}

impl Lightening<'_> {
    /// Vertices keep their indices.
    pub fn apply(&self, triangles: &mut Vec<Triangle>) {
        let (bounds, mut cube) = (Bounds::of(self.points.iter().copied()), self.cube);
        let mut unsettled = vec![!self.only_mend; self.points.len()];
        let first = if self.only_mend {
            let leans = |own: &&Triangle| {
                self.leaning(own.corners.map(|v| (&self.points[v as usize], &self.normals[v as usize][..]))).1
                    > 0.0
            };
            let leaning: Vec<&Triangle> = triangles.par_iter().filter(leans).collect();
            leaning.iter().flat_map(|own| own.corners).for_each(|corner| unsettled[corner as usize] = true);
            take_near(triangles, |own| own, &unsettled, MENDED_RINGS)
        } else {
            std::mem::take(triangles)
        };
        let witnessed = |own: Triangle| (own, (self.witness)(&own).into_iter().collect());
        let mut cubes = self.by_cube(first, |own| own, &bounds, cube);
        let mut done: Vec<_> = (cubes.par_drain(..))
            .map(|items| Piece::new(self, items.into_iter().map(witnessed).collect(), &unsettled).run())
            .collect();
        loop {
            let (is_last, mut all) = (done.len() <= 1, Vec::new());
            unsettled.fill(false);
            all.reserve_exact(done.iter().map(|(items, _)| items.len()).sum());
            for (items, held) in done {
                all.extend(items);
                held.into_iter().for_each(|vertex| unsettled[vertex as usize] = !is_last);
            }
            let seams = take_near(&mut all, |(own, _)| own, &unsettled, SEAM_RINGS);
            triangles.extend(all.into_iter().map(|(triangle, _)| triangle));
            if seams.is_empty() {
                return;
            }
            cube *= 3.0;
            let cubes = self.by_cube(seams, |(own, _)| own, &bounds, cube);
            done = cubes
                .into_par_iter()
                .with_max_len(1)
                .map(|items| Piece::new(self, items, &unsettled).run())
                .collect();
        }
    }

    fn by_cube<T: Sync>(
        &self,
        items: Vec<T>,
        of: fn(&T) -> &Triangle,
        bounds: &Bounds,
        cube: f64,
    ) -> Vec<Vec<T>> {
        let origin = bounds.min.add_scalar(if cube > bounds.size().max() { 0.0 } else { -0.37 * cube });
        let key = |item: &T| -> [u32; 3] {
            ((self.points[of(item).corners[0] as usize] - origin) / cube).map(|c| c as u32).into()
        };
        let runs = items.par_chunk_by(|a, b| key(a) == key(b)).map(|run| (key(&run[0]), run.len()));
        let (runs, mut sizes): (Vec<_>, _) = (runs.collect(), BTreeMap::<_, usize>::new());
        runs.iter().for_each(|(key, length)| *sizes.entry(*key).or_default() += length);
        let mut cubes: BTreeMap<_, _> =
            sizes.into_iter().map(|(key, size)| (key, Vec::with_capacity(size))).collect();
        let mut items = items.into_iter();
        for (key, length) in runs {
            cubes.entry(key).or_default().extend(items.by_ref().take(length));
        }
        cubes.into_values().collect()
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

/// Removes and gives the triangles within so many rings of the chosen vertices.
fn take_near<T: Sync>(items: &mut Vec<T>, of: fn(&T) -> &Triangle, chosen: &[bool], rings: usize) -> Vec<T> {
    let mut chosen = chosen.to_vec();
    let is_near = |own: &Triangle, chosen: &[bool]| own.corners.iter().any(|corner| chosen[*corner as usize]);
    for _ in 1..rings {
        let near: Vec<&Triangle> = items.par_iter().map(of).filter(|own| is_near(own, &chosen)).collect();
        near.iter().flat_map(|own| own.corners).for_each(|corner| chosen[corner as usize] = true);
    }
    items.extract_if(.., |item| is_near(of(item), &chosen)).collect()
}
