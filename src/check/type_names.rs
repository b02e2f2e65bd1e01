//! Checks written types, and the names that `type` gives them.

use super::scope::Meaning;
use super::{Checker, Sort, Symbol, Type};
use crate::diagnostic::{Diagnostic, Span, closest};
use crate::syntax::ast::{Name, TypeExpr, TypeKind};

/// The most types that one may be written with. Records of records would otherwise double it at every step.
const MAX_TYPE_SIZE: usize = 2000;
/// The deepest type that a name may have.
const MAX_TYPE_DEPTH: usize = 100;

impl Checker<'_> {
    pub(super) fn alias(&mut self, name: &Name, written: &TypeExpr) {
        let meant = self.written_type(written);
        self.mention_type(name, &meant, Some(name.span));
        self.scope.types.insert(name.text.clone(), (meant, name.span));
    }

    pub(super) fn written_type(&mut self, written: &TypeExpr) -> Type {
        self.check_field_names(written);
        let found = Type::written(written, &mut |module, name| {
            self.named_type(module, name).unwrap_or_else(|error| {
                self.diagnostics.push(*error);
                Type::Error
            })
        });
        self.within_limits(found, written.span)
    }

    /// The type, or an error in its place if it is too large.
    pub(super) fn within_limits(&mut self, found: Type, span: Span) -> Type {
        let message = if found.size() > MAX_TYPE_SIZE {
            format!("this type has more than {MAX_TYPE_SIZE} parts")
        } else if found.depth() > MAX_TYPE_DEPTH {
            format!("this is nested more than {MAX_TYPE_DEPTH} levels deep")
        } else {
            return found;
        };
        self.fail(Diagnostic::error(span, message), span).found
    }

    fn check_field_names(&mut self, written: &TypeExpr) {
        match &written.kind {
            TypeKind::Named(..) => {}
            TypeKind::List(item) => self.check_field_names(item),
            TypeKind::Function(parameters, result) => {
                parameters.iter().chain([&**result]).for_each(|part| self.check_field_names(part));
            }
            TypeKind::Record(fields) => {
                self.check_distinct("fields", fields.iter().map(|(name, _)| name));
                fields.iter().for_each(|(_, field)| self.check_field_names(field));
            }
        }
    }

    fn mention_type(&self, name: &Name, meant: &Type, defined: Option<Span>) {
        self.mention(name.span, || {
            Some(Symbol { name: name.text.to_string(), sort: Sort::Type(meant.clone()), defined })
        });
    }

    fn named_type(&self, module: Option<&Name>, name: &Name) -> Result<Type, Box<Diagnostic>> {
        let scope = match module.map(|module| (module, self.scope.lookup(&module.text).next())) {
            None => &self.scope,
            Some((module, entry)) => match entry.map(|entry| (entry, &entry.meaning)) {
                Some((entry, Meaning::Module(scope))) => {
                    entry.used.set(true);
                    self.mention_entry(module.span, entry);
                    scope
                }
                Some((_, Meaning::Broken)) => return Ok(Type::Error),
                _ => {
                    return Err(Diagnostic::error(
                        module.span,
                        format!("there is no module `{}`", module.text),
                    )
                    .into());
                }
            },
        };
        let is_visible = |text: &str| module.is_none() || !text.starts_with('_');
        if let Some((meant, defined)) = scope.types.get(&name.text).filter(|_| is_visible(&name.text)) {
            self.mention_type(name, meant, Some(*defined));
            return Ok(meant.clone());
        }
        if let Some(built_in) = Type::named(&name.text).filter(|_| module.is_none()) {
            return Ok(built_in);
        }
        let error = Diagnostic::error(name.span, format!("there is no type `{}`", name.text));
        if let Some(later) = self
            .upcoming
            .get(&name.text)
            .filter(|_| module.is_none() && name.text.starts_with(char::is_uppercase))
        {
            let hint = "a type is defined by `type`, above its first use, and cannot hold itself";
            return Err(error.related(*later, "this name is defined here").hint(hint).into());
        }
        let mut known: Vec<&str> =
            scope.types.keys().map(|known| known.as_str()).filter(|known| is_visible(known)).collect();
        known.sort_unstable();
        let guess = match name.text.to_lowercase().as_str() {
            "int" | "float" | "f64" | "f32" | "i32" | "number" | "length" => Some("Num"),
            "string" => Some("Str"),
            "boolean" => Some("Bool"),
            "point" | "vector" => Some("Vec3"),
            "shape" => Some("Solid"),
            "list" => Some("[Num]"),
            "record" | "struct" | "tuple" => Some("{ name: Str, size: Num }"),
            _ => closest(&name.text, known.into_iter().chain(Type::NAMED.map(|(name, _)| name))),
        };
        Err(error.maybe_hint(guess.map(|guess| format!("did you mean `{guess}`?"))).into())
    }
}
