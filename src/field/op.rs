//! The operations on numbers. Scenes and fields share these definitions, so they cannot disagree.
//!
//! Angles are in degrees, truth is 1 or 0, and every operation passes a NaN on.

use crate::space::Angle;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Negate,
    Square,
    Abs,
    Sign,
    Floor,
    Ceil,
    Round,
    Sqrt,
    Exp,
    Ln,
    Sin,
    Cos,
    Asin,
    Acos,
    Atan,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// With the divisor's sign.
    Remainder,
    Power,
    Min,
    Max,
    Atan2,
    Less,
    LessOrEqual,
    Equal,
}

impl Unary {
    #[inline(always)]
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Unary::Negate => -x,
            Unary::Square => x * x,
            Unary::Abs => x.abs(),
            Unary::Sign if x == 0.0 => 0.0,
            Unary::Sign => x.signum(),
            Unary::Floor => x.floor(),
            Unary::Ceil => x.ceil(),
            Unary::Round => x.round(),
            Unary::Sqrt => x.sqrt(),
            Unary::Exp => libm::exp(x),
            Unary::Ln => libm::log(x),
            Unary::Sin => Angle::degrees(x).sin(),
            Unary::Cos => Angle::degrees(x).cos(),
            Unary::Asin if x.abs() == 0.5 => 60.0 * x,
            Unary::Asin => Angle::radians(libm::asin(x)).degrees,
            Unary::Acos if x.abs() == 0.5 => 90.0 - 60.0 * x,
            Unary::Acos => Angle::radians(libm::acos(x)).degrees,
            Unary::Atan => Angle::radians(libm::atan(x)).degrees,
        }
    }

    /// Why it has no finite value at `x`.
    pub fn explain(self, x: f64) -> String {
        let x = crate::diagnostic::rounded(x);
        match self {
            Unary::Sqrt => format!("{x} has no square root"),
            Unary::Ln => format!("{x} has no logarithm"),
            Unary::Asin | Unary::Acos => format!("no angle has a sine or cosine of {x}"),
            _ => TOO_LARGE.into(),
        }
    }
}

const TOO_LARGE: &str = "the result is too large for a number";

impl Binary {
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        let unless_nan = |value: f64| if a.is_nan() | b.is_nan() { f64::NAN } else { value };
        let truth = |holds: bool| unless_nan(if holds { 1.0 } else { 0.0 });
        match self {
            Binary::Add => a + b,
            Binary::Subtract => a - b,
            Binary::Multiply => a * b,
            // Adding zero turns -0 into 0, whose sign a scene cannot otherwise see.
            Binary::Divide => a / (b + 0.0),
            Binary::Remainder => {
                let rest = a % b;
                if rest != 0.0 && (rest < 0.0) != (b < 0.0) { rest + b } else { rest }
            }
            Binary::Power => unless_nan(libm::pow(a + 0.0, b)),
            Binary::Min => unless_nan(if b < a { b } else { a }),
            Binary::Max => unless_nan(if b > a { b } else { a }),
            Binary::Atan2 => Angle::radians(libm::atan2(a + 0.0, b + 0.0)).degrees,
            Binary::Less => truth(a < b),
            Binary::LessOrEqual => truth(a <= b),
            Binary::Equal => truth(a == b),
        }
    }

    /// Why it has no finite value at `a` and `b`.
    pub fn explain(self, a: f64, b: f64) -> String {
        match self {
            Binary::Divide | Binary::Remainder if b == 0.0 => "division by zero".into(),
            Binary::Power if a == 0.0 => "zero has no negative power".into(),
            Binary::Power if a < 0.0 && b.fract() != 0.0 => {
                format!("{} is negative, so it has only whole powers", crate::diagnostic::rounded(a))
            }
            _ => TOO_LARGE.into(),
        }
    }
}
