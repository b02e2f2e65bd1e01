//! Curves and surfaces given by a scene's own functions, traced into tapes.

use nalgebra::{DMatrix, DVector};

use crate::field::{Batch, Scalar, Tape};
use crate::space::{Angle, Bounds, Digest, Digester, Vec3, epsilon};
use crate::spline::{Breaks, Formula, Jet, KnotVector, Net, NurbsCurve, Surface, basis};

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

    /// The Bézier curve that it is over a range of x, if it is written as a polynomial.
    pub fn as_polynomial(&self, [from, to]: [f64; 2]) -> Option<NurbsCurve> {
        let degree = self.tapes.iter().try_fold(0, |most, tape| Some(tape.polynomial_degree()?.max(most)))?;
        let mut terms = self.along(
            [from, 0.0],
            Vec3::x() * (to - from),
            Some(degree).filter(|degree| *degree <= KnotVector::MAX_DEGREE)?,
        );
        let mut factorial = 1.0;
        for (order, term) in terms.iter_mut().enumerate().skip(1) {
            factorial *= order as f64;
            *term /= factorial;
        }
        // Its highest powers may cancel.
        let noise = epsilon::ROUNDING * terms[1..].iter().map(Vec3::amax).fold(0.0, f64::max);
        terms.truncate(terms[1..].iter().rposition(|term| term.amax() > noise)? + 2);
        Some(basis::from_powers(&terms).over([from, to]))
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

    /// A mixed derivative is found from those along a fan of directions.
    fn derivative(&self, at: [f64; 2], [by_u, by_v]: [usize; 2]) -> Option<Vec3> {
        let order = by_u + by_v;
        if by_u == 0 || by_v == 0 {
            return Some(self.along(at, if by_u == 0 { Vec3::y() } else { Vec3::x() }, order)[order]);
        }
        let fan: Vec<Angle> = (0..=order).map(|step| Angle::of_turn(step, 2 * order + 2)).collect();
        let share = |k: usize, step: usize| {
            basis::binomial(order, k)
                * libm::pow(fan[step].cos(), (order - k) as f64)
                * libm::pow(fan[step].sin(), k as f64)
        };
        let wanted = DVector::from_fn(order + 1, |k, _| f64::from(k == by_v));
        let weights = DMatrix::from_fn(order + 1, order + 1, share).lu().solve(&wanted)?;
        let along = |angle: &Angle| self.along(at, Vec3::new(angle.cos(), angle.sin(), 0.0), order)[order];
        Some(fan.iter().zip(&weights).map(|(angle, weight)| along(angle) * *weight).sum())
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
