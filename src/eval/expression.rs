//! Evaluates expressions.

use std::rc::Rc;

use super::limits::{MAX_CALL_DEPTH, MAX_NESTING};
use super::value::List;
use super::{Closure, Frame, Machine, Value};
use crate::check::program::{Clause, Code, Op};
use crate::diagnostic::{Diagnostic, Label, Result, Span, number, plural};
use crate::field::Scalar;
use crate::space::deeper;

/// How many nested expressions go between looks at the room left on the stack.
const STACK_CHECK_INTERVAL: usize = 16;

impl Machine<'_> {
    #[inline]
    pub(super) fn evaluate(&mut self, code: &Code, frame: &mut Frame) -> Result<Value> {
        match &code.op {
            Op::Number(number) => return Ok((*number).into()),
            Op::Local(slot) => return Ok(frame[*slot].clone()),
            _ => self.limits.spend(1, Some(code.span))?,
        }
        self.limits.nesting += 1;
        let locals = frame.len();
        let value = if self.limits.nesting.is_multiple_of(STACK_CHECK_INTERVAL) {
            deeper(|| self.compound(code, frame))
        } else {
            self.compound(code, frame)
        };
        frame.truncate(locals);
        self.limits.nesting -= 1;
        value
    }

    fn compound(&mut self, code: &Code, frame: &mut Frame) -> Result<Value> {
        let span = code.span;
        match &code.op {
            Op::Number(number) => Ok((*number).into()),
            Op::Angle(degrees) => Ok(Value::Angle((*degrees).into())),
            Op::Bool(truth) => Ok((*truth).into()),
            Op::Str(text) => Ok(Value::Str(text.clone())),
            Op::Local(slot) => Ok(frame[*slot].clone()),
            Op::Global(index) => self.global(*index),
            Op::Vector(items) => {
                let (x, y) = (self.scalar(&items[0], frame)?, self.scalar(&items[1], frame)?);
                Ok(match items.get(2) {
                    Some(z) => Value::Vec3([x, y, self.scalar(z, frame)?]),
                    None => Value::Vec2([x, y]),
                })
            }
            Op::List(items) => {
                self.limits.list(items.len() as f64, span)?;
                Ok(Value::list(self.all(items, frame)?))
            }
            Op::Record(names, fields) => {
                self.limits.list(fields.len() as f64, span)?;
                let mut values = vec![Value::from(0.0); fields.len()];
                for (place, field) in fields {
                    values[*place] = self.evaluate(field, frame)?;
                }
                Ok(Value::Record(names.clone(), List::new(values)))
            }
            Op::Comprehension(item, clauses) => {
                let mut items = Vec::new();
                self.comprehend(item, clauses, frame, &mut items)?;
                self.limits.list(items.len() as f64, span)?;
                Ok(Value::list(items))
            }
            Op::Unary(op, operand) => self.unary(*op, operand, span, frame),
            Op::Binary(op, operands) => self.binary(*op, operands, span, frame),
            Op::Builtin(signature, arguments) => self.builtin(signature, arguments, span, frame),
            Op::Function(index, arguments) => self.function(*index, arguments, span, frame),
            Op::Apply(function, arguments) => {
                let closure: Rc<Closure> = self.evaluate(function, frame)?.into_rust(span)?;
                let arguments = self.all(arguments, frame)?;
                self.apply(&closure, arguments, span, "a lambda")
            }
            Op::Index(operands) => self.index(operands, frame),
            Op::Field(base, index) => Ok(match self.evaluate(base, frame)? {
                Value::Bounds(bounds) => {
                    [bounds.min, bounds.max, bounds.size(), bounds.center()][*index].into()
                }
                Value::Plane(plane) => [plane.origin, plane.normal, plane.x, plane.y][*index].into(),
                Value::Record(_, values) => values[*index].clone(),
                vector => Value::Num(vector.scalars()[*index].clone()),
            }),
            Op::If(parts) => {
                let [condition, yes, no] = &**parts;
                match self.scalar(condition, frame)? {
                    Scalar::Known(truth) => self.evaluate(if truth != 0.0 { yes } else { no }, frame),
                    varying => self.both_ways(&varying, condition.span, |this, holds| {
                        this.evaluate(if holds { yes } else { no }, frame)
                    }),
                }
            }
            Op::Block(commands, value) => {
                commands.iter().try_for_each(|command| self.command(command, frame))?;
                self.evaluate(value, frame)
            }
            Op::Lambda(body) => {
                self.limits.spend(8 * (1 + frame.len()), Some(span))?;
                Ok(Value::Function(Rc::new(Closure { captured: frame.clone(), body: body.clone() })))
            }
            Op::Invalid => unreachable!("a program with a mistake never runs"),
        }
    }

    pub(super) fn scalar(&mut self, code: &Code, frame: &mut Frame) -> Result<Scalar> {
        self.evaluate(code, frame)?.into_rust(code.span)
    }

    fn all(&mut self, codes: &[Code], frame: &mut Frame) -> Result<Vec<Value>> {
        codes.iter().map(|code| self.evaluate(code, frame)).collect()
    }

    fn comprehend(
        &mut self,
        item: &Code,
        clauses: &[Clause],
        frame: &mut Frame,
        items: &mut Vec<Value>,
    ) -> Result<()> {
        match clauses.split_first() {
            None => {
                items.push(self.evaluate(item, frame)?);
                if items.len().is_multiple_of(1 << 20) {
                    self.limits.list(items.len() as f64, item.span)?;
                }
            }
            Some((Clause::If(condition), rest)) => {
                let holds = self.evaluate(condition, frame)?;
                if self.known(holds, condition.span, "the length of a list")? {
                    self.comprehend(item, rest, frame, items)?;
                }
            }
            Some((Clause::For(list), rest)) => {
                let values: Rc<List> = self.evaluate(list, frame)?.into_rust(list.span)?;
                self.limits.spend(values.len(), Some(list.span))?;
                for value in values.iter() {
                    frame.push(value.clone());
                    deeper(|| self.comprehend(item, rest, frame, items))?;
                    frame.pop();
                }
            }
        }
        Ok(())
    }

    fn index(&mut self, [list, index]: &[Code; 2], frame: &mut Frame) -> Result<Value> {
        let items: Rc<List> = self.evaluate(list, frame)?.into_rust(list.span)?;
        let at = self.evaluate(index, frame)?;
        let at: f64 = self.known(at, index.span, "an index")?;
        let error =
            |message: String| Diagnostic::error(index.span, message).label(format!("this is {}", number(at)));
        if at.fract() != 0.0 {
            return Err(error(format!("an index must be a whole number, but this is {}", number(at)))
                .hint("use `floor` or `round`"));
        }
        items.get(at as usize).filter(|_| at >= 0.0).cloned().ok_or_else(|| {
            let hint = (!items.is_empty()).then(|| format!("indices run from 0 to {}", items.len() - 1));
            error(format!("there is no item {} in a list of {}", number(at), plural(items.len(), "item")))
                .maybe_hint(hint)
        })
    }

    fn function(
        &mut self,
        index: usize,
        arguments: &[Option<Code>],
        span: Span,
        frame: &mut Frame,
    ) -> Result<Value> {
        let function = &self.program.functions[index];
        let mut callee_frame = Frame::with_capacity(arguments.len() + 4);
        let name = || format!("`{}`", function.name);
        for (argument, default) in arguments.iter().zip(&function.defaults) {
            let value = match (argument, default) {
                (Some(argument), _) => self.evaluate(argument, frame)?,
                (None, Some(default)) => self.enter(default, &mut callee_frame, span, name)?,
                (None, None) => unreachable!("the checker requires every argument that has no default"),
            };
            callee_frame.push(value);
        }
        self.enter(&function.body, &mut callee_frame, span, name)
    }

    pub(super) fn apply(
        &mut self,
        closure: &Closure,
        arguments: impl IntoIterator<Item = Value>,
        span: Span,
        name: &str,
    ) -> Result<Value> {
        let mut callee_frame: Frame = closure.captured.iter().cloned().chain(arguments).collect();
        self.limits.spend(1 + callee_frame.len() / 4, Some(span))?;
        self.enter(&closure.body, &mut callee_frame, span, || name.into())
    }

    /// Runs the inside of a function called at `span`. An error on the way out learns of the call.
    fn enter(
        &mut self,
        body: &Code,
        frame: &mut Frame,
        span: Span,
        name: impl Fn() -> String,
    ) -> Result<Value> {
        if self.limits.calls == MAX_CALL_DEPTH || self.limits.nesting > MAX_NESTING {
            let error = if self.limits.undecided > MAX_CALL_DEPTH / 100 {
                self.varies(span, "the end of a recursion")
                    .label("whether this call is made depends on the point")
            } else {
                let message = format!("this recursion is still going after {} calls", self.limits.calls);
                self.limits
                    .stop(Diagnostic::error(span, message))
                    .hint("give it a case that ends it, or use `fold` for a long list")
            };
            return Err(error);
        }
        self.limits.calls += 1;
        let outer = self.user_call.replace(self.blamed(span));
        let value = self.evaluate(body, frame);
        self.user_call = outer;
        self.limits.calls -= 1;
        value.map_err(|mut error| {
            error.trace.push(Label { span, text: name() });
            error
        })
    }
}
