//! The types that operators take and give.

use super::program::Op;
use super::{Checker, Type, Typed};
use crate::diagnostic::{Diagnostic, Span};
use crate::syntax::ast::{BinaryOp, Expr, UnaryOp};

fn result(op: BinaryOp, left: &Type, right: &Type) -> Option<Type> {
    use {BinaryOp::*, Type::*};
    let same = left.unify(right);
    match (op, left, right) {
        (Or | And, Bool, Bool) => Some(Bool),
        (Equal | NotEqual, ..) => same.filter(Type::is_data).map(|_| Bool),
        (Less | LessOrEqual | Greater | GreaterOrEqual, Num | Angle, _) => same.map(|_| Bool),
        (Range | RangeInclusive, Num, Num) => Some(Num.list()),
        (Add, Str | List(_), _) | (Add | Subtract, Vec2 | Vec3, _) => same,
        (Add | Subtract | Remainder, Num | Angle, _)
        | (Add | Subtract | Intersect, Solid | Region | Faces | Edges, _) => same,
        (Multiply | Divide, scaled @ (Num | Angle | Vec2 | Vec3), Num)
        | (Multiply, Num, scaled @ (Angle | Vec2 | Vec3)) => Some(scaled.clone()),
        (Divide, Angle, Angle) | (Power, Num, Num) => Some(Num),
        _ => None,
    }
}

impl Checker<'_> {
    pub(super) fn unary(&mut self, op: UnaryOp, operand: &Expr, span: Span) -> Typed {
        if op == UnaryOp::Not {
            return Typed::new(Op::Unary(op, Box::new(self.expect(operand, &Type::Bool))), span, Type::Bool);
        }
        let Typed { code, found } = self.expression(operand, &Type::Hole);
        if !matches!(found, Type::Num | Type::Angle | Type::Vec2 | Type::Vec3 | Type::Error) {
            let error = Diagnostic::error(span, format!("`{found}` cannot be negated"));
            return self.fail(error.maybe_hint((found == Type::Bool).then_some("write `not`")), span);
        }
        Typed::new(Op::Unary(op, Box::new(code)), span, found)
    }

    pub(super) fn binary(
        &mut self,
        op: BinaryOp,
        op_span: Span,
        [left, right]: [&Expr; 2],
        span: Span,
    ) -> Typed {
        let a = self.expression(left, &Type::Hole);
        let b = self.expression(right, if a.found.item().is_some() { &a.found } else { &Type::Hole });
        if let Some(found) = result(op, &a.found, &b.found) {
            return Typed::new(Op::Binary(op, Box::new([a.code, b.code])), span, found);
        }
        let (a, b) = (a.found, b.found);
        if a.mentions(&Type::Error) || b.mentions(&Type::Error) {
            return Typed::invalid(span);
        }
        let is_shape =
            |found: &Type| matches!(found, Type::Solid | Type::Surface | Type::Group | Type::Region);
        let converted = |span, found: &Type, other: &Type| {
            result(op, other, other).and(self.conversion(span, found, other))
        };
        let hint = match (op, &a, &b) {
            (BinaryOp::Add | BinaryOp::Subtract, _, Type::Vec2 | Type::Vec3) if is_shape(&a) => {
                Some("move a shape with `.translate(...)`".into())
            }
            (BinaryOp::Multiply | BinaryOp::Divide, _, Type::Num) if is_shape(&a) => {
                Some("resize a shape with `.scale(...)`".into())
            }
            (BinaryOp::Multiply, Type::Solid, Type::Solid) => Some("intersect solids with `&`".into()),
            (BinaryOp::Multiply, Type::Vec2 | Type::Vec3, Type::Vec2 | Type::Vec3) => {
                Some("use `dot` or `cross`".into())
            }
            (BinaryOp::Intersect, Type::Bool, Type::Bool) => Some("join conditions with `and`".into()),
            (BinaryOp::Add, Type::Surface, Type::Surface) => Some("join surfaces with `sew([a, b])`".into()),
            (BinaryOp::Add, Type::Group, _) | (BinaryOp::Add, _, Type::Group) => {
                Some("gather shapes with `group([a, b])`".into())
            }
            (_, Type::Num, Type::Angle | Type::Str) => converted(left.span, &a, &b),
            _ => converted(right.span, &b, &a).or_else(|| converted(left.span, &a, &b)),
        };
        let error = Diagnostic::error(op_span, format!("`{}` does not work on `{a}` and `{b}`", op.symbol()))
            .related(left.span, format!("this is `{a}`"))
            .related(right.span, format!("this is `{b}`"))
            .maybe_hint(hint);
        self.fail(error, span)
    }
}
