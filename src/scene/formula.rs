//! Curves and surfaces given by a scene's own functions, traced into tapes.

use crate::field::{Batch, Scalar, Tape};
use crate::space::{Bounds, Digest, Digester, Vec3};
use crate::spline::{Breaks, Formula, Jet, Net, Surface};

/// The steps in which a surface is first looked at. A feature far finer may be missed.
const FIRST_STEPS: usize = 31;

/// The coordinates as functions of x, or of x and y.
#[derive(Debug)]
pub struct Traced {
    tapes: [Tape; 3],
    digest: Digest,
}

impl Traced {
    /// A missing third coordinate is zero.
    pub fn new(coordinates: &[Scalar]) -> Traced {
        let tapes = [0, 1, 2]
            .map(|axis| Tape::new(coordinates.get(axis).unwrap_or(&0.0.into()), &Default::default()));
        Traced {
            tapes,
            digest: Digester::new("formula").digests(coordinates.iter().map(Scalar::digest)).finish(),
        }
    }

    fn along(&self, [u, v]: [f64; 2], direction: Vec3, order: usize) -> Vec<Vec3> {
        let [x, y, z] =
            self.tapes.each_ref().map(|tape| tape.derivatives(&Vec3::new(u, v, 0.0), &direction, order));
        (0..=order).map(|k| Vec3::new(x[k], y[k], z[k])).collect()
    }
}

impl Formula for Traced {
    fn derivatives(&self, t: f64, order: usize) -> Vec<Vec3> {
        self.along([t, 0.0], Vec3::x(), order)
    }
}

impl Surface for Traced {
    fn domain(&self) -> [[f64; 2]; 2] {
        [[0.0, 1.0]; 2]
    }

    fn breaks(&self, _: usize) -> Breaks {
        Breaks::even(FIRST_STEPS)
    }

    fn bounds(&self) -> Bounds {
        let lines = Breaks::even(2 * FIRST_STEPS).lines;
        let sampled = Bounds::of(self.points(&lines, &lines).items().iter().copied());
        sampled.grown(sampled.size().max() / 10.0)
    }

    fn digest(&self) -> Digest {
        self.digest
    }

    fn points(&self, us: &[f64], vs: &[f64]) -> Net<Vec3> {
        let places = Net::from_fn([us.len(), vs.len()], |i, j| Vec3::new(us[i], vs[j], 0.0));
        let values = self.tapes.each_ref().map(|tape| Batch::default().evaluate(tape, places.items()));
        Net::from_fn([us.len(), vs.len()], |i, j| Vec3::from_fn(|axis, _| values[axis][i * vs.len() + j]))
    }

    fn jet(&self, at: [f64; 2], order: usize) -> Jet {
        let by_u = self.along(at, Vec3::x(), order);
        let mut jet = Jet { point: by_u[0], ..Jet::default() };
        if order > 0 {
            let by_v = self.along(at, Vec3::y(), order);
            jet.tangents = [by_u[1], by_v[1]];
            if order > 1 {
                jet.second = [
                    by_u[2],
                    (self.along(at, Vec3::new(1.0, 1.0, 0.0), 2)[2] - by_u[2] - by_v[2]) / 2.0,
                    by_v[2],
                ];
            }
        }
        jet
    }
}
