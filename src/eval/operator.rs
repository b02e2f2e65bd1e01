//! Evaluates operators.

use super::limits::{MAX_LENGTH, NODE_STEPS};
use super::{Frame, Machine, Value};
use crate::check::program::{Code, Op};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::field::{Binary, Scalar, Unary};
use crate::region::Region;
use crate::scene::{Kind, Operation, Shape};
use crate::space::distinct;
use crate::syntax::ast::{BinaryOp, Precedence, UnaryOp};

fn not(truth: &Scalar, span: Span) -> Result<Scalar> {
    Scalar::from(true).binary(Binary::Subtract, truth, span)
}

pub fn equal(a: &Value, b: &Value, span: Span) -> Result<Scalar> {
    fn all(mut truths: impl Iterator<Item = Result<Scalar>>, span: Span) -> Result<Scalar> {
        let first = truths.next().unwrap_or(Ok(true.into()))?;
        truths.try_fold(first, |all, truth| all.binary(Binary::Min, &truth?, span))
    }
    match (a, b) {
        (Value::Str(a), Value::Str(b)) => Ok((a == b).into()),
        (Value::Bounds(a), Value::Bounds(b)) => Ok((a == b).into()),
        (Value::List(a), Value::List(b)) if a.len() != b.len() => Ok(false.into()),
        (Value::List(a), Value::List(b)) | (Value::Record(_, a), Value::Record(_, b)) => {
            all(a.iter().zip(b.iter()).map(|(a, b)| equal(a, b, span)), span)
        }
        _ => all(a.scalars().iter().zip(b.scalars()).map(|(a, b)| a.binary(Binary::Equal, b, span)), span),
    }
}

impl Machine<'_> {
    pub(super) fn unary(
        &mut self,
        op: UnaryOp,
        operand: &Code,
        span: Span,
        frame: &mut Frame,
    ) -> Result<Value> {
        self.evaluate(operand, frame)?.map(|_, scalar| match op {
            UnaryOp::Negate => scalar.unary(Unary::Negate, span),
            UnaryOp::Not => not(scalar, span),
        })
    }

    pub(super) fn binary(
        &mut self,
        op: BinaryOp,
        operands: &[Code; 2],
        span: Span,
        frame: &mut Frame,
    ) -> Result<Value> {
        let [left, right] = operands;
        let a = self.evaluate(left, frame)?;
        if let (BinaryOp::And | BinaryOp::Or, Value::Bool(first)) = (op, &a) {
            let mut rest = |this: &mut Self, holds: bool| {
                if holds == (op == BinaryOp::Or) { Ok(holds.into()) } else { this.evaluate(right, frame) }
            };
            return match first.known() {
                Some(truth) => rest(self, truth != 0.0),
                None => self.both_ways(first, left.span, rest),
            };
        }
        let b = self.evaluate(right, frame)?;
        self.combine(op, [a, b], operands, span)
    }

    /// The value of a condition, and for a comparison that fails, what its two sides were.
    pub(super) fn condition_with_sides(
        &mut self,
        condition: &Code,
        frame: &mut Frame,
    ) -> Result<(Value, Option<String>)> {
        match &condition.op {
            Op::Binary(op, operands) if op.precedence() == Precedence::Comparison => {
                let (a, b) = (self.evaluate(&operands[0], frame)?, self.evaluate(&operands[1], frame)?);
                let holds = self.combine(*op, [a.clone(), b.clone()], operands, condition.span)?;
                let fails = holds.scalars()[0].known() == Some(0.0);
                Ok((holds, fails.then(|| format!("{} {} {} is false", a.quoted(), op.symbol(), b.quoted()))))
            }
            _ => Ok((self.evaluate(condition, frame)?, None)),
        }
    }

    #[inline]
    fn combine(
        &mut self,
        op: BinaryOp,
        [a, b]: [Value; 2],
        operands: &[Code; 2],
        span: Span,
    ) -> Result<Value> {
        if self.limits.tracing > 0 {
            self.limits.spend(
                NODE_STEPS * a.scalars().iter().chain(b.scalars()).filter(|s| s.known().is_none()).count(),
                None,
            )?;
        }
        let compare =
            |op, a: &Value, b: &Value| a.scalars()[0].binary(op, &b.scalars()[0], span).map(Value::Bool);
        let arithmetic = match op {
            BinaryOp::Equal | BinaryOp::NotEqual => {
                self.weigh(&a, span)?;
                let same = equal(&a, &b, span)?;
                return Ok(Value::Bool(if op == BinaryOp::Equal { same } else { not(&same, span)? }));
            }
            BinaryOp::Less => return compare(Binary::Less, &a, &b),
            BinaryOp::LessOrEqual => return compare(Binary::LessOrEqual, &a, &b),
            BinaryOp::Greater => return compare(Binary::Less, &b, &a),
            BinaryOp::GreaterOrEqual => return compare(Binary::LessOrEqual, &b, &a),
            BinaryOp::Range | BinaryOp::RangeInclusive => {
                let from: f64 = self.known(a, operands[0].span, "the end of a range")?;
                let to: f64 = self.known(b, operands[1].span, "the end of a range")?;
                let count =
                    if op == BinaryOp::Range { (to - from).ceil() } else { (to - from).floor() + 1.0 };
                return Ok((0..self.limits.list(count.max(0.0), span)?)
                    .map(|step| from + step as f64)
                    .collect());
            }
            _ if a.scalars().is_empty() => return self.join(op, a, b, span),
            BinaryOp::Add => Binary::Add,
            BinaryOp::Subtract => Binary::Subtract,
            BinaryOp::Multiply => Binary::Multiply,
            BinaryOp::Divide => Binary::Divide,
            BinaryOp::Remainder => Binary::Remainder,
            _ => Binary::Power,
        };
        match (&a, &b) {
            (Value::Angle(a), Value::Angle(b)) if op == BinaryOp::Divide => {
                a.binary(arithmetic, b, span).map(Value::Num)
            }
            (Value::Num(a), _) => b.map(|_, b| a.binary(arithmetic, b, span)),
            (_, Value::Num(b)) => a.map(|_, a| a.binary(arithmetic, b, span)),
            _ => a.map(|index, a| a.binary(arithmetic, &b.scalars()[index], span)),
        }
    }

    /// Counts the work of going through a whole value.
    pub(super) fn weigh(&mut self, value: &Value, span: Span) -> Result<()> {
        let Some(items) = value.members() else { return Ok(()) };
        self.limits.spend(items.len(), Some(span))?;
        items
            .iter()
            .take_while(|item| item.members().is_some() || matches!(value, Value::Record(..)))
            .try_for_each(|item| self.weigh(item, span))
    }

    /// `+ - &` on things that are not numbers.
    fn join(&mut self, op: BinaryOp, a: Value, b: Value, span: Span) -> Result<Value> {
        match (a, b) {
            (Value::Str(a), Value::Str(b)) if a.len() + b.len() > MAX_LENGTH => Err(self
                .limits
                .stop(Diagnostic::error(span, format!("this text would be longer than {MAX_LENGTH} bytes")))),
            (Value::Str(a), Value::Str(b)) => {
                self.limits.spend((a.len() + b.len()) / 8, Some(span))?;
                Ok([a, b].concat().as_str().into())
            }
            (Value::List(a), Value::List(b)) => {
                self.limits.list((a.len() + b.len()) as f64, span)?;
                Ok(a.iter().chain(b.iter()).cloned().collect())
            }
            (Value::Region(a), Value::Region(b)) => {
                let region = match op {
                    BinaryOp::Add => Region::union(&[&a.region, &b.region]),
                    BinaryOp::Subtract => a.region.difference(&b.region),
                    _ => Region::intersection(&[&a.region, &b.region]),
                };
                self.region(
                    region.map_err(|why| Diagnostic::error(span, why.0))?,
                    a.material.or(b.material),
                    span,
                )
            }
            (Value::Choice(a), Value::Choice(b)) if a.solid.digest != b.solid.digest => {
                Err(Diagnostic::error(
                    span,
                    format!("these {}s are chosen from different solids", a.element.noun()),
                )
                .hint("choose both from the result of the last change"))
            }
            (Value::Choice(a), Value::Choice(b)) => {
                self.limits.spend(a.items.len() + b.items.len(), Some(span))?;
                Ok(match op {
                    BinaryOp::Add => a.with(distinct(a.items.iter().chain(&b.items).copied())),
                    _ => a.filtered(|item| b.contains(item) == (op == BinaryOp::Intersect)),
                }
                .into())
            }
            (a, b) => {
                self.limits.spend(NODE_STEPS, Some(span))?;
                let operation = match op {
                    BinaryOp::Add => Operation::Union,
                    BinaryOp::Subtract => Operation::Difference,
                    _ => Operation::Intersection,
                };
                let operands = vec![a.into_rust(span)?, b.into_rust(span)?];
                Ok(Shape::new(Kind::Boolean(operation), operands, self.blamed(span))?.into())
            }
        }
    }
}
