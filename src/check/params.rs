//! Checks `param` statements, and the values that they are given from outside.

use super::program::{Allowed, Code, Param};
use super::scope::Meaning;
use super::{Checker, Type};
use crate::diagnostic::{Diagnostic, Result, SourceId, Span, closest, listed};
use crate::syntax::ast::{BinaryOp, Expr, ExprKind, Name};
use crate::syntax::{Cell, Datum, Override, documentation, parse_expression};

impl Checker<'_> {
    pub(super) fn param(&mut self, statement: Span, name: &Name, default: &Expr, allowed: Option<&Expr>) {
        let mut value = self.bound_value(name, None, default);
        let allowed = allowed.map(|allowed| match &allowed.kind {
            ExprKind::Binary {
                op: op @ (BinaryOp::Range | BinaryOp::RangeInclusive),
                op_span,
                left,
                right,
            } => {
                if *op == BinaryOp::Range {
                    self.diagnostics.push(
                        Diagnostic::error(*op_span, "a param's interval includes both ends")
                            .hint("write `..=`"),
                    );
                }
                if !matches!(value.found, Type::Num | Type::Angle | Type::Error) {
                    let message = format!(
                        "only a `Num` or an `Angle` can lie in an interval, but this is `{}`",
                        value.found
                    );
                    value = self.fail(
                        Diagnostic::error(default.span, message).hint("list the choices: `in [a, b]`"),
                        default.span,
                    );
                }
                Allowed::Between(self.expect(left, &value.found), self.expect(right, &value.found))
            }
            _ => {
                if !value.found.is_data() {
                    self.diagnostics.push(Diagnostic::error(
                        allowed.span,
                        format!("values of type `{}` cannot be compared", value.found),
                    ));
                }
                Allowed::OneOf(self.expect(allowed, &value.found.clone().list()))
            }
        });
        let given = self.overrides.iter().rfind(|given| given.name == name.text).filter(|_| self.is_scene());
        if let Some(given) = given {
            value.code = self.given_value(name, given, &value.found);
        }
        let param = Param {
            declared: value.found.clone(),
            allowed,
            statement,
            doc: documentation(&self.sources.get(statement.source).text, statement.start as usize),
            given_at: given.and_then(|given| given.written_at),
            is_in_scene: self.is_scene(),
        };
        self.global(name, value, Some(param), Some("param"));
    }

    /// The code for a value from outside. It sees only the built-ins.
    fn given_value(&mut self, name: &Name, given: &Override, wanted: &Type) -> Code {
        let at = given.written_at.unwrap_or(name.span);
        let outer = (
            std::mem::take(&mut self.scope),
            std::mem::take(&mut self.upcoming),
            std::mem::take(&mut self.diagnostics),
        );
        let code =
            self.given_expression(&given.value, wanted, name, at).map(|value| self.expect(&value, wanted));
        let mistake =
            std::mem::replace(&mut self.diagnostics, outer.2).into_iter().find(Diagnostic::is_error);
        (self.scope, self.upcoming) = (outer.0, outer.1);
        mistake.map_or(code, Err).unwrap_or_else(|mistake| {
            let shown: String = given.value.to_string().chars().take(80).collect();
            let message = format!("`{shown}` is no value for the param `{}`: {}", name.text, mistake.message);
            let (error, label) = (Diagnostic::error(at, message), format!("this is `{wanted}`"));
            let error = if at == name.span { error.label(label) } else { error.related(name.span, label) };
            let hint = match (&given.value, wanted) {
                (Datum::Number(_), Type::Angle) => {
                    Some(format!("write it as a string with its unit: \"{shown}deg\""))
                }
                (Datum::Number(_) | Datum::Bool(_), Type::Str) => {
                    Some(format!("write it as a string: \"{shown}\""))
                }
                (Datum::Cell(_), Type::Angle) => {
                    Some(format!("give the unit in the cell, or in the heading: `{} (deg)`", name.text))
                }
                (Datum::Cell(cell), Type::Num) if cell.text.contains([',', '.']) => {
                    Some("save numbers without marks for thousands".into())
                }
                _ => mistake.hints.first().cloned(),
            };
            self.fail(error.maybe_hint(hint), name.span).code
        })
    }

    fn given_expression(&mut self, value: &Datum, wanted: &Type, name: &Name, span: Span) -> Result<Expr> {
        let kind = match (value, wanted) {
            (Datum::Number(number), _) => ExprKind::Number(*number),
            (Datum::Bool(truth), _) => ExprKind::Bool(*truth),
            (Datum::Cell(cell), Type::Bool) if let Some(truth) = cell.truth() => ExprKind::Bool(truth),
            (Datum::Text(text) | Datum::Cell(Cell { text, .. }), Type::Str) => ExprKind::Str(text.clone()),
            (Datum::Typed(text), Type::Str) if !text.starts_with('"') => ExprKind::Str(text.clone()),
            (Datum::Text(text) | Datum::Typed(text) | Datum::Cell(Cell { expression: text, .. }), _) => {
                let source =
                    self.sources.add(format!("<value of {}>", name.text), Some(Default::default()), text);
                return parse_expression(&self.sources.get(source).text, source);
            }
            (Datum::List(items), _) => {
                let is_vector = matches!((wanted, items.len()), (Type::Vec2 | Type::Vec3, 2 | 3));
                let items = items
                    .iter()
                    .map(|item| self.given_expression(item, wanted.item().unwrap_or(&Type::Num), name, span));
                let items = items.collect::<Result<_>>()?;
                if is_vector { ExprKind::Vector(items) } else { ExprKind::List(items) }
            }
        };
        Ok(Expr { kind, span })
    }

    pub(super) fn check_override_names(&mut self, params: &[Name], source: SourceId) {
        let is_broken =
            |name: &str| self.scope.lookup(name).any(|entry| matches!(entry.meaning, Meaning::Broken));
        let unknown = self
            .overrides
            .iter()
            .filter(|given| !matches!(given.value, Datum::Cell(Cell { names_set: true, .. })))
            .filter(|given| !params.iter().any(|p| p.text == given.name) && !is_broken(&given.name));
        let errors: Vec<Diagnostic> = unknown
            .map(|given| {
                let guess = closest(&given.name, params.iter().map(|param| param.text.as_str()));
                let (span, hint) = match (
                    self.upcoming.get(given.name.as_str()),
                    params.iter().find(|p| Some(p.text.as_str()) == guess),
                ) {
                    (Some(span), _) => (*span, "only a `param` can be given a value from outside".into()),
                    (_, Some(param)) => (param.span, format!("did you mean `{}`?", param.text)),
                    _ if params.is_empty() => {
                        (Span::new(source, 0..0), format!("declare it: `param {} = ...;`", given.name))
                    }
                    _ => (
                        params[0].span,
                        format!(
                            "it has {}",
                            listed(
                                &params.iter().map(|p| format!("`{}`", p.text)).collect::<Vec<_>>(),
                                "and"
                            )
                        ),
                    ),
                };
                Diagnostic::error(
                    given.written_at.unwrap_or(span),
                    format!("the scene has no param `{}`", given.name),
                )
                .hint(hint)
            })
            .collect();
        self.diagnostics.extend(errors);
    }
}
