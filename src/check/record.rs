//! Checks records, and the fields of any value.

use super::names::Path;
use super::program::Op;
use super::scope::Meaning;
use super::{Checker, Sort, Symbol, Type, Typed};
use crate::diagnostic::{Diagnostic, Span, closest, listed};
use crate::syntax::ast::{Expr, ExprKind, Name};

impl Checker<'_> {
    pub(super) fn record(&mut self, fields: &[(Name, Expr)], span: Span, hint: &Type) -> Typed {
        self.check_distinct("fields", fields.iter().map(|(name, _)| name));
        let mut names: Vec<_> = fields.iter().map(|(name, _)| name.text.clone()).collect();
        names.sort_unstable();
        let mut codes = Vec::new();
        let mut types = Vec::new();
        for (name, value) in fields {
            let otherwise = if *hint == Type::Error { Type::Error } else { Type::Hole };
            let Typed { code, found } =
                self.expression(value, &hint.field(&name.text).map_or(otherwise, |field| field.1));
            self.mention_field(name, &found);
            codes.push((names.partition_point(|other| *other < name.text), code));
            types.push((name.text.clone(), found));
        }
        let found = self.within_limits(Type::record(types), span);
        Typed::new(Op::Record(names.into(), codes), span, found)
    }

    fn mention_field(&self, name: &Name, found: &Type) {
        self.mention(name.span, || {
            Some(Symbol { name: name.text.to_string(), sort: Sort::Field(found.clone()), defined: None })
        });
    }

    pub(super) fn field(&mut self, Typed { code, found }: Typed, name: &Name, span: Span) -> Typed {
        self.note_choices(&name.text, None, Some(&found));
        if found == Type::Error {
            return Typed::invalid(span);
        } else if let Some((index, result)) = found.field(&name.text) {
            self.mention_field(name, &result);
            return Typed::new(Op::Field(Box::new(code), index), span, result);
        }
        let fields = found.fields();
        let names = || fields.iter().map(|(name, _)| name.as_str());
        let guess = closest(&name.text, names()).filter(|_| matches!(found, Type::Record(_)));
        let hint = if let Some(guess) = guess {
            Some(format!("did you mean `{guess}`?"))
        } else if self.names_a_function(&Path { module: None, name: name.clone() }) {
            Some(format!("to call the function, write `.{}()`", name.text))
        } else if fields.is_empty() {
            None
        } else {
            Some(format!(
                "it has {}",
                listed(&names().map(|name| format!("`{name}`")).collect::<Vec<_>>(), "and")
            ))
        };
        self.fail(
            Diagnostic::error(name.span, format!("`{found}` has no field `{}`", name.text)).maybe_hint(hint),
            span,
        )
    }

    /// The type of a name, or of a field or item of one. It is known without checking anything.
    pub(super) fn evident_type(&self, expr: &Expr) -> Option<Type> {
        if let Some(path) = self.path(expr) {
            return match &self.entries(&path).next()?.meaning {
                Meaning::Local(_, found) | Meaning::Global(_, found) => Some(found.clone()),
                _ => None,
            };
        }
        match &expr.kind {
            ExprKind::Field(base, name) => {
                Some(crate::space::deeper(|| self.evident_type(base))?.field(&name.text)?.1)
            }
            ExprKind::Index(list, _) => crate::space::deeper(|| self.evident_type(list))?.item().cloned(),
            _ => None,
        }
    }
}
