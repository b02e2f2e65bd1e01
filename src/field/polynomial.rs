//! Whether a tape is a polynomial.

use super::tape::Step;
use super::{Binary, Tape, Unary};

impl Tape {
    /// A bound on its degree, if it is written as a polynomial in the coordinates.
    pub fn polynomial_degree(&self) -> Option<usize> {
        let mut degrees: Vec<usize> = Vec::with_capacity(self.len());
        for step in &self.steps {
            let of = |operand: u32| degrees[operand as usize];
            degrees.push(match *step {
                Step::Constant(_) => 0,
                Step::Coordinate(_) => 1,
                Step::Unary(Unary::Negate, a) => of(a),
                Step::Unary(Unary::Square, a) => of(a).checked_mul(2)?,
                Step::Binary(Binary::Add | Binary::Subtract, a, b) => of(a).max(of(b)),
                Step::Binary(Binary::Multiply, a, b) => of(a).checked_add(of(b))?,
                Step::Binary(Binary::Divide, a, b) if of(b) == 0 => of(a),
                Step::Binary(Binary::Power, a, b) => match self.steps[b as usize] {
                    Step::Constant(power) if power >= 0.0 && power.fract() == 0.0 => {
                        of(a).checked_mul(power as usize)?
                    }
                    _ => return None,
                },
                _ => return None,
            });
        }
        degrees.pop()
    }
}
