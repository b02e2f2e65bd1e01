//! The field anywhere, through a tape that is pruned for that place when it is first asked for.

use std::sync::{Arc, OnceLock};

use crate::field::Tape;
use crate::space::{Bounds, Vec3, direction};

/// A tape this short is not worth pruning further.
const SHORT_TAPE: usize = 40;
/// Cells along the side of the smallest region with a tape of its own.
const SMALLEST: f64 = 4.0;

pub struct Atlas {
    /// A cube that reaches well past the field's bounds, since probes do.
    cube: Bounds,
    levels: usize,
    root: Region,
}

struct Region {
    tape: Arc<Tape>,
    octants: [OnceLock<Box<Region>>; 8],
}

/// The plane that a field's slope at some point puts its surface in.
#[derive(Clone, Copy)]
pub struct Plane {
    pub foot: Vec3,
    pub normal: Vec3,
}

impl Atlas {
    pub fn new(tape: Arc<Tape>, bounds: &Bounds, cell: f64) -> Atlas {
        let side = |levels: usize| SMALLEST * cell * libm::exp2(levels as f64);
        let levels = (0..64).find(|levels| side(*levels) > 2.0 * bounds.size().max()).unwrap_or(64);
        let cube = Bounds::of([bounds.center()]).grown(side(levels) / 2.0);
        Atlas { cube, levels, root: Region { tape, octants: Default::default() } }
    }

    fn tape(&self, point: &Vec3) -> &Tape {
        let (mut region, mut cube) = (&self.root, self.cube);
        for _ in 0..if cube.clamp(point) == *point { self.levels } else { 0 } {
            if region.tape.len() <= SHORT_TAPE {
                break;
            }
            let (middle, mut octant) = (cube.center(), 0);
            for axis in 0..3 {
                let is_above = point[axis] >= middle[axis];
                *if is_above { &mut cube.min[axis] } else { &mut cube.max[axis] } = middle[axis];
                octant |= usize::from(is_above) << axis;
            }
            region = region.octants[octant].get_or_init(|| {
                // Pruning may drop either side of a tie on the border, and with it the slope of a face there.
                let padded = cube.grown(1e-3 * cube.size().x);
                let tape =
                    region.tape.restrict(&padded, true).1.map_or_else(|| region.tape.clone(), Arc::new);
                Box::new(Region { tape, octants: Default::default() })
            });
        }
        &region.tape
    }

    pub fn value(&self, point: &Vec3) -> f64 {
        self.tape(point).value(point)
    }

    /// Nothing where the field is flat, infinite or without a value.
    pub fn plane(&self, point: &Vec3) -> Option<Plane> {
        let (value, gradient) = self.tape(point).value_and_gradient(point);
        let normal = direction(gradient)?;
        Some(Plane { foot: point - normal * (value / gradient.dot(&normal)), normal })
            .filter(|plane| plane.foot.iter().all(|c| c.is_finite()))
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
