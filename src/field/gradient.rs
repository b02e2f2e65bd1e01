//! The gradient of a field at a point, by the chain rule run backward along the tape.

use super::tape::Step;
use super::{Binary, Tape, Unary};
use crate::space::{Angle, Vec3};

const RADIANS_PER_DEGREE: f64 = std::f64::consts::PI / 180.0;

impl Tape {
    /// At a crease it is the gradient of one side. Where there is none it may be zero or not finite.
    pub fn value_and_gradient(&self, point: &Vec3) -> (f64, Vec3) {
        let mut asked = smallvec::SmallVec::<[Vec3; 4]>::new();
        let (mut on_stack, mut on_heap) = ([0.0; 96], Vec::new());
        let memory = on_stack.get_mut(..2 * self.len()).unwrap_or_else(|| {
            on_heap = vec![0.0; 2 * self.len()];
            &mut on_heap
        });
        let (values, influence) = memory.split_at_mut(self.len());
        self.fill(values, point, |gradient| asked.push(gradient));
        influence[values.len() - 1] = 1.0;
        let mut gradient = Vec3::zeros();
        for (index, step) in self.steps.iter().enumerate().rev() {
            let (weight, result) = (influence[index], values[index]);
            let own = if let Step::External(..) = step { asked.pop() } else { None };
            if weight == 0.0 {
                continue;
            }
            match *step {
                Step::Constant(_) => {}
                Step::External(.., at) => at
                    .iter()
                    .zip(&own.unwrap_or_default())
                    .for_each(|(operand, slope)| influence[*operand as usize] += weight * slope),
                Step::Coordinate(axis) => gradient[axis as usize] += weight,
                Step::Unary(op, a) => influence[a as usize] += weight * slope(op, values[a as usize], result),
                Step::Binary(op, a, b) => {
                    let [by_a, by_b] = slopes(op, values[a as usize], values[b as usize], result);
                    influence[a as usize] += weight * by_a;
                    influence[b as usize] += weight * by_b;
                }
                Step::Select(condition, yes, no) => {
                    influence[if values[condition as usize] != 0.0 { yes } else { no } as usize] += weight;
                }
            }
        }
        (values[values.len() - 1], gradient)
    }
}

#[inline(always)]
fn slope(op: Unary, x: f64, result: f64) -> f64 {
    match op {
        Unary::Negate => -1.0,
        Unary::Square => 2.0 * x,
        Unary::Abs => x.signum(),
        Unary::Sign | Unary::Floor | Unary::Ceil | Unary::Round => 0.0,
        Unary::Sqrt if result == 0.0 => 0.0,
        Unary::Sqrt => 0.5 / result,
        Unary::Exp => result,
        Unary::Ln => 1.0 / x,
        Unary::Sin => Angle::degrees(x).cos() * RADIANS_PER_DEGREE,
        Unary::Cos => -Angle::degrees(x).sin() * RADIANS_PER_DEGREE,
        Unary::Asin => 1.0 / ((1.0 - x * x).sqrt() * RADIANS_PER_DEGREE),
        Unary::Acos => -1.0 / ((1.0 - x * x).sqrt() * RADIANS_PER_DEGREE),
        Unary::Atan => 1.0 / ((1.0 + x * x) * RADIANS_PER_DEGREE),
    }
}

#[inline(always)]
fn slopes(op: Binary, a: f64, b: f64, result: f64) -> [f64; 2] {
    match op {
        Binary::Add => [1.0, 1.0],
        Binary::Subtract => [1.0, -1.0],
        Binary::Multiply => [b, a],
        Binary::Divide => [1.0 / b, -result / b],
        Binary::Remainder => [1.0, -(a / b).floor()],
        Binary::Power => [b * libm::pow(a, b - 1.0), if a > 0.0 { result * libm::log(a) } else { 0.0 }],
        Binary::Min | Binary::Max if result == a => [1.0, 0.0],
        Binary::Min | Binary::Max => [0.0, 1.0],
        Binary::Atan2 => [b, -a].map(|x| x / ((a * a + b * b) * RADIANS_PER_DEGREE)),
        Binary::Less | Binary::LessOrEqual | Binary::Equal => [0.0, 0.0],
    }
}
