//! An expression flattened to a list of steps, each computed once. The last is the result.

use rustc_hash::FxHashMap;

use super::scalar::Term;
use super::{Binary, Scalar, Unary};
use crate::diagnostic::{Diagnostic, Span, place};
use crate::space::{Digest, Vec3};

/// Operands are the indices of earlier steps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Step {
    Constant(f64),
    Coordinate(u32),
    Unary(Unary, u32),
    Binary(Binary, u32, u32),
    Select(u32, u32, u32),
}

impl Step {
    pub(super) fn with_operands(self, mut change: impl FnMut(u32) -> u32) -> Step {
        match self {
            Step::Constant(_) | Step::Coordinate(_) => self,
            Step::Unary(op, a) => Step::Unary(op, change(a)),
            Step::Binary(op, a, b) => Step::Binary(op, change(a), change(b)),
            Step::Select(condition, yes, no) => Step::Select(change(condition), change(yes), change(no)),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Tape {
    pub(super) steps: Vec<Step>,
}

impl Tape {
    pub fn new(expression: &Scalar) -> Tape {
        Tape { steps: flatten(expression).0 }
    }

    pub fn len(&self) -> usize {
        self.steps.len()
    }

    /// The value of every step at one point.
    pub(super) fn values(&self, point: &Vec3) -> Vec<f64> {
        let mut values: Vec<f64> = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            let value = |index: u32| values[index as usize];
            values.push(match *step {
                Step::Constant(constant) => constant,
                Step::Coordinate(axis) => point[axis as usize],
                Step::Unary(op, a) => op.apply(value(a)),
                Step::Binary(op, a, b) => op.apply(value(a), value(b)),
                Step::Select(condition, yes, no) => select(value(condition), value(yes), value(no)),
            });
        }
        values
    }

    /// The error for an expression that is NaN at `point`, at the step that first made it so.
    pub fn blame(expression: &Scalar, point: &Vec3, whole: Span) -> Diagnostic {
        let (steps, origins) = flatten(expression);
        let tape = Tape { steps };
        let values = tape.values(point);
        let value = |index: u32| values[index as usize];
        let mut at = tape.len() as u32 - 1;
        let message = loop {
            at = match tape.steps[at as usize] {
                Step::Unary(_, a) | Step::Binary(_, a, _) | Step::Select(a, ..) if value(a).is_nan() => a,
                Step::Binary(_, _, b) if value(b).is_nan() => b,
                Step::Select(condition, yes, no) => [no, yes][usize::from(value(condition) != 0.0)],
                Step::Unary(op, a) => break op.explain(value(a)),
                Step::Binary(op, a, b) => break op.explain(value(a), value(b)),
                Step::Constant(_) | Step::Coordinate(_) => break "this has no value".into(),
            };
        };
        let error = match origins[at as usize] {
            Scalar::Traced(node) => match &node.term {
                Term::Failure(error) => error.clone(),
                _ => Diagnostic::error(node.span, message),
            },
            Scalar::Known(_) => Diagnostic::error(whole, message),
        };
        error.hint(format!("the field needs a value at {}", place(*point)))
    }
}

#[inline(always)]
pub(super) fn select(condition: f64, yes: f64, no: f64) -> f64 {
    let chosen = if condition != 0.0 { yes } else { no };
    if condition.is_nan() { condition } else { chosen }
}

/// The steps of an expression, each with the part of it that it computes.
fn flatten(expression: &Scalar) -> (Vec<Step>, Vec<&Scalar>) {
    let (mut steps, mut origins) = (Vec::new(), Vec::new());
    let mut placed: FxHashMap<Digest, u32> = FxHashMap::default();
    let mut pending = vec![(expression, false)];
    while let Some((scalar, operands_placed)) = pending.pop() {
        if placed.contains_key(&scalar.digest()) {
            continue;
        }
        let step = match scalar {
            Scalar::Known(value) => Step::Constant(*value),
            Scalar::Traced(node) if !operands_placed => {
                pending.push((scalar, true));
                pending.extend(node.term.operands().iter().rev().map(|operand| (operand, false)));
                continue;
            }
            Scalar::Traced(node) => {
                let index = |operand: &Scalar| placed[&operand.digest()];
                match &node.term {
                    Term::Coordinate(axis) => Step::Coordinate(*axis as u32),
                    Term::Unary(op, [a]) => Step::Unary(*op, index(a)),
                    Term::Binary(op, [a, b]) => Step::Binary(*op, index(a), index(b)),
                    Term::Select([condition, yes, no]) => {
                        Step::Select(index(condition), index(yes), index(no))
                    }
                    Term::Failure(_) => Step::Constant(f64::NAN),
                }
            }
        };
        placed.insert(scalar.digest(), steps.len() as u32);
        steps.push(step);
        origins.push(scalar);
    }
    (steps, origins)
}
