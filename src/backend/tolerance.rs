//! The tolerance as a shape sees it, before the transforms that will be applied to its mesh.
//!
//! Shapes are meshed and combined in their own coordinates, where flush faces are exactly flush and
//! copies can share one mesh.

use rustc_hash::FxHashMap;

use crate::scene::{Kind, Rework, Shape, Wrapping};
use crate::space::{Affine, Digest, Digester, Mat3, deeper};

/// The share of the tolerance for a mesh that will be offset or deformed.
pub const INPUT_SHARE: f64 = 0.5;

#[derive(Clone, Copy, Debug)]
pub struct LocalTolerance {
    /// How the mesh will be stretched. It is the identity if all lengths will change alike.
    pub stretch: Mat3,
    /// In millimetres after `stretch`.
    pub distance: f64,
    /// How many final millimetres one is after `stretch`.
    pub scale: f64,
}

impl LocalTolerance {
    pub fn new(to_world: Mat3, tolerance: f64) -> LocalTolerance {
        match Affine::linear(to_world).uniform_scale().map(without_noise) {
            Some(scale) => LocalTolerance { stretch: Mat3::identity(), distance: tolerance / scale, scale },
            None => LocalTolerance { stretch: to_world, distance: tolerance, scale: 1.0 },
        }
    }

    /// The error allowed in any direction.
    pub fn allowance(&self) -> f64 {
        self.distance / largest_stretch(&self.stretch)
    }

    /// The error allowed at right angles to Z.
    pub fn radial_allowance(&self) -> f64 {
        let mut across = self.stretch;
        across.column_mut(2).fill(0.0);
        self.distance / largest_stretch(&across)
    }

    /// The most final millimetres that one of the shape's own can become.
    pub fn magnification(&self) -> f64 {
        self.scale * largest_stretch(&self.stretch)
    }

    pub fn digester(&self) -> Digester {
        Digester::new("local tolerance").numbers(&self.stretch).numbers(&[self.distance, self.scale])
    }
}

/// How far the mesh of a part may be from its true surface: its tolerance, and what `simplify` may add to that.
pub fn part_tolerance(part: &Shape, scene_tolerance: f64) -> f64 {
    let mut wrapping = Wrapping::new(scene_tolerance);
    wrapping.unwrap(part);
    wrapping.tolerance + simplified_by(part, &mut FxHashMap::default())
}

/// The most that `simplify` moves any of a shape, in its own units.
fn simplified_by(shape: &Shape, known: &mut FxHashMap<Digest, f64>) -> f64 {
    if let Some(distance) = known.get(&shape.digest) {
        return *distance;
    }
    let inner = shape.children.iter().map(|child| deeper(|| simplified_by(child, known))).fold(0.0, f64::max);
    let distance = match &shape.kind {
        Kind::Reworked(Rework::Simplify(distance)) => inner + distance,
        Kind::Deformed(volume) => inner * volume.stretch(),
        Kind::Placed(placement) if inner > 0.0 => inner * largest_stretch(&placement.linear),
        _ => inner,
    };
    known.insert(shape.digest, distance);
    distance
}

/// Rounds away the noise that rotations leave, so that turned copies get the very same tolerance.
fn without_noise(value: f64) -> f64 {
    const DROPPED_BITS: u32 = 26;
    f64::from_bits((value.to_bits() + (1 << (DROPPED_BITS - 1))) >> DROPPED_BITS << DROPPED_BITS)
}

/// The largest singular value. Repeated squaring leaves only the directions stretched most.
fn largest_stretch(linear: &Mat3) -> f64 {
    let gram = linear.tr_mul(linear);
    let dominant = (0..24).fold(gram / gram.trace(), |power, _| {
        let squared = power * power;
        squared / squared.trace()
    });
    without_noise((dominant * gram).trace().sqrt())
}
