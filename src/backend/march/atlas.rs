//! The field anywhere, through a tape that is pruned for that place when it is first asked for.

use std::hash::BuildHasher;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::field::{Sample, Tape};
use crate::space::{Bounds, Vec3, direction};

/// A tape this short is not worth pruning further.
const SHORT_TAPE: usize = 40;
/// Cells along the side of the smallest region with a tape of its own.
const SMALLEST: f64 = 4.0;

/// The points that are worth asking about at one time.
pub const BATCH: usize = 1024;

pub struct Atlas {
    /// A cube that reaches well past the field's bounds, since probes do.
    cube: Bounds,
    levels: usize,
    cell: f64,
    root: Region,
    /// By their hashes.
    tapes: Mutex<FxHashMap<u64, Arc<Tape>>>,
}

struct Region {
    tape: Arc<Tape>,
    octants: Option<Box<[OnceLock<Region>; 8]>>,
}

/// The plane that a field's slope at some point puts its surface in.
#[derive(Clone, Copy)]
pub struct Plane {
    pub foot: Vec3,
    pub normal: Vec3,
}

impl Plane {
    pub fn sloping(point: &Vec3, value: f64, gradient: Vec3) -> Option<Plane> {
        let squared = gradient.norm_squared();
        let (normal, distance) = if squared.is_normal() {
            let inverse = squared.sqrt().recip();
            (gradient * inverse, value * inverse)
        } else {
            direction(gradient).map(|normal| (normal, value / gradient.dot(&normal)))?
        };
        distance.is_finite().then(|| Plane { foot: point - normal * distance, normal })
    }
}

impl Region {
    fn new(tape: Arc<Tape>, levels_left: usize) -> Region {
        Region { octants: (levels_left > 0 && tape.len() > SHORT_TAPE).then(Box::default), tape }
    }
}

impl Atlas {
    pub fn new(tape: Arc<Tape>, bounds: &Bounds, cell: f64) -> Atlas {
        let side = |levels: usize| SMALLEST * cell * libm::exp2(levels as f64);
        let levels = (0..62).find(|levels| side(*levels) > 2.0 * bounds.size().max()).unwrap_or(62);
        let cube = Bounds::of([bounds.center()]).grown(side(levels) / 2.0);
        Atlas { cube, levels, cell, root: Region::new(tape, levels), tapes: Mutex::default() }
    }

    fn tape(&self, point: &Vec3) -> &Tape {
        let mut region = &self.root;
        if region.tape.len() <= SHORT_TAPE || self.cube.clamp(point) != *point {
            return &region.tape;
        }
        let smallest = SMALLEST * self.cell;
        let at = ((point - self.cube.min) * smallest.recip()).map(|c| (c as u64).min((1 << self.levels) - 1));
        for level in (0..self.levels).rev() {
            let octant = (at.x >> level & 1) | (at.y >> level & 1) << 1 | (at.z >> level & 1) << 2;
            let Some(octants) = &region.octants else { break };
            region = octants[octant as usize].get_or_init(|| {
                let side = smallest * (1u64 << level) as f64;
                let min = self.cube.min + at.map(|c| (c >> level) as f64) * side;
                // Pruning may drop either side of a tie on the border, and with it the slope of a face there.
                let padded = Bounds { min, max: min.add_scalar(side) }.grown(1e-3 * side);
                let shorter = region.tape.restrict(&padded, true).1;
                Region::new(shorter.map_or_else(|| region.tape.clone(), |tape| self.shared(tape)), level)
            });
        }
        &region.tape
    }

    /// Neighbouring regions often prune to the same tape.
    fn shared(&self, tape: Tape) -> Arc<Tape> {
        let (hash, own) = (FxBuildHasher.hash_one(&tape), Arc::new(tape));
        let known = self
            .tapes
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .entry(hash)
            .or_insert(own.clone())
            .clone();
        if known == own { known } else { own }
    }

    /// Points that lie together are the quickest.
    pub fn samples(&self, points: &[Vec3]) -> Vec<Sample> {
        if self.root.octants.is_none() {
            return self.root.tape.samples(points, self.cell);
        }
        let mut order: Vec<(&Tape, usize)> = points.iter().map(|point| self.tape(point)).zip(0..).collect();
        order.sort_by_key(|(tape, _)| std::ptr::from_ref(*tape));
        let mut samples = vec![Sample::default(); points.len()];
        for run in order.chunk_by(|a, b| std::ptr::eq(a.0, b.0)) {
            let own: Vec<Vec3> = run.iter().map(|(_, at)| points[*at]).collect();
            run[0]
                .0
                .samples(&own, self.cell)
                .into_iter()
                .zip(run)
                .for_each(|(own, (_, at))| samples[*at] = own);
        }
        samples
    }

    /// The greatest `distance` of these points.
    pub fn furthest(&self, points: &[Vec3], near: f64) -> f64 {
        let squared = |(sample, point): (Sample, &Vec3)| {
            sample.distance_squared().unwrap_or_else(|| libm::pow(self.distance(point, near), 2.0))
        };
        self.samples(points).into_iter().zip(points).map(squared).fold(0.0, f64::max).sqrt()
    }

    pub fn value(&self, point: &Vec3) -> f64 {
        self.tape(point).value(point)
    }

    /// Nothing where the field is flat, infinite or without a value.
    pub fn plane(&self, point: &Vec3) -> Option<Plane> {
        let (value, gradient) = self.tape(point).value_and_gradient(point);
        Plane::sloping(point, value, gradient)
    }

    /// How far a point is from the surface, by the field's slope, or else roughly by its sign around the point.
    pub fn distance(&self, point: &Vec3, near: f64) -> f64 {
        let by_slope = self.plane(point).map(|plane| (plane.foot - point).norm());
        let differs = |k: usize| {
            (self.value(&(point + Vec3::ith(k / 2, [0.7, -0.7][k % 2] * near))) < 0.0)
                != (self.value(point) < 0.0)
        };
        by_slope.unwrap_or_else(|| if (0..6).any(differs) { 0.7 * near } else { f64::INFINITY })
    }

    /// Where the surface crosses a line within `reach` of a point, facing along it, and whether the field has a
    /// slope there. If not, the line stands in for the normal.
    pub fn project(&self, point: &Vec3, along: &Vec3, reach: f64) -> Option<(Plane, bool)> {
        let mut t = 0.0;
        for _ in 0..6 {
            let Some(plane) = self.plane(&(point + along * t)).filter(|plane| plane.normal.dot(along) > 0.1)
            else {
                break;
            };
            let step = (plane.foot - point - along * t).dot(&plane.normal) / plane.normal.dot(along);
            t += step;
            if t.abs() > reach || step == 0.0 {
                break;
            } else if step.abs() <= 1e-5 * reach {
                return Some((plane, true));
            }
        }
        // The slope misleads or is missing, so only the sign is trusted.
        let is_inside = |t: f64| self.value(&(point + along * t)) < 0.0;
        let way = if is_inside(0.0) { reach } else { -reach };
        let mut bracket = [
            0.0,
            [1e-9, 0.05, 0.2, 0.5, 1.0]
                .map(|share| share * way)
                .into_iter()
                .find(|t| is_inside(*t) != (way > 0.0))?,
        ];
        while (bracket[1] - bracket[0]).abs() > 1e-9 * reach {
            let middle = (bracket[0] + bracket[1]) / 2.0;
            bracket[usize::from(is_inside(middle) != (way > 0.0))] = middle;
        }
        let foot = point + along * bracket[1];
        let plane = self.plane(&foot).filter(|plane| (plane.foot - foot).norm() <= 1e-5 * reach);
        Some((plane.unwrap_or(Plane { foot, normal: *along }), plane.is_some()))
    }
}
