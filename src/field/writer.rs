//! Shorthand for the compiler's own fields.

use super::{Binary, Scalar, Unary};
use crate::diagnostic::Span;
use crate::space::{Affine, Bounds, Vec3};

/// Writes expressions that are all blamed on one span.
#[derive(Clone, Copy)]
pub struct Writer(pub Span);

macro_rules! binaries {
    ($($name:ident $op:ident)*) => {$(
        pub fn $name(self, a: &Scalar, b: &Scalar) -> Scalar {
            self.binary(a, Binary::$op, b)
        }
    )*};
}

impl Writer {
    pub fn point(self) -> [Scalar; 3] {
        [0, 1, 2].map(|axis| Scalar::coordinate(axis, 1, self.0))
    }

    pub fn unary(self, op: Unary, x: &Scalar) -> Scalar {
        x.unary(op, self.0).unwrap_or_else(|error| Scalar::failure(error, self.0))
    }

    pub fn binary(self, a: &Scalar, op: Binary, b: &Scalar) -> Scalar {
        a.binary(op, b, self.0).unwrap_or_else(|error| Scalar::failure(error, self.0))
    }

    binaries!(add Add sub Subtract mul Multiply div Divide min Min max Max);

    pub fn neg(self, x: &Scalar) -> Scalar {
        self.unary(Unary::Negate, x)
    }

    pub fn abs(self, x: &Scalar) -> Scalar {
        self.unary(Unary::Abs, x)
    }

    pub fn scale(self, x: &Scalar, factor: f64) -> Scalar {
        if factor == 0.0 { 0.0.into() } else { self.mul(x, &factor.into()) }
    }

    pub fn shift(self, x: &Scalar, by: f64) -> Scalar {
        self.add(x, &by.into())
    }

    pub fn clamp(self, x: &Scalar, low: f64, high: f64) -> Scalar {
        self.min(&self.max(x, &low.into()), &high.into())
    }

    /// An operation over one value or more, as a balanced tree.
    pub fn all(self, op: Binary, values: &[Scalar]) -> Scalar {
        match values.split_at(values.len() / 2) {
            ([], [only]) => only.clone(),
            (left, right) => self.binary(&self.all(op, left), op, &self.all(op, right)),
        }
    }

    pub fn length(self, parts: &[Scalar]) -> Scalar {
        self.unary(
            Unary::Sqrt,
            &self.all(Binary::Add, &parts.iter().map(|part| self.mul(part, part)).collect::<Vec<_>>()),
        )
    }

    pub fn dot(self, point: &[Scalar; 3], with: &Vec3) -> Scalar {
        self.all(Binary::Add, &[0, 1, 2].map(|axis| self.scale(&point[axis], with[axis])))
    }

    pub fn moved(self, transform: &Affine) -> [Scalar; 3] {
        [0, 1, 2].map(|axis| {
            self.shift(
                &self.dot(&self.point(), &transform.linear.row(axis).transpose()),
                transform.shift[axis],
            )
        })
    }

    /// The distance from the intersection of things at these signed distances, at right angles to each other.
    pub fn square_corner(self, distances: &[Scalar]) -> Scalar {
        let outside: Vec<Scalar> = distances.iter().map(|distance| self.max(distance, &0.0.into())).collect();
        self.add(&self.length(&outside), &self.min(&self.all(Binary::Max, distances), &0.0.into()))
    }

    /// The signed distance from a range of one coordinate.
    pub fn slab(self, x: &Scalar, [low, high]: [f64; 2]) -> Scalar {
        self.shift(&self.abs(&self.shift(x, -(low + high) / 2.0)), (low - high) / 2.0)
    }

    /// Negative inside a box, and its distance near its faces.
    pub fn within(self, point: &[Scalar; 3], bounds: &Bounds) -> Scalar {
        self.all(
            Binary::Max,
            &[0, 1, 2].map(|axis| self.slab(&point[axis], [bounds.min[axis], bounds.max[axis]])),
        )
    }
}
