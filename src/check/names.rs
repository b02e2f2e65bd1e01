//! Checks names used as values, and explains those that are unknown or unused.

use std::rc::Rc;

use super::program::Op;
use super::scope::{Entry, Meaning, Scope};
use super::{Checker, Type, Typed};
use crate::diagnostic::{Diagnostic, Span, closest};
use crate::syntax::ast::{Argument, Expr, ExprKind, Name};

/// What other modelling languages call things.
const FOREIGN: [(&str, &str); 27] = [
    ("cube", "box"),
    ("square", "rect"),
    ("linear_extrude", "extrude"),
    ("rotate_extrude", "revolve"),
    ("move", "translate"),
    ("colour", "color"),
    ("norm", "length"),
    ("log", "ln"),
    ("PI", "pi"),
    ("mix", "lerp"),
    ("intersect", "intersection"),
    ("difference", "a - b"),
    ("subtract", "a - b"),
    ("pow", "a ^ b"),
    ("mod", "a % b"),
    ("concat", "a + b"),
    ("range", "0..n"),
    ("map", "[f(x) for x in list]"),
    ("filter", "[x for x in list if condition]"),
    ("sorted", "sort"),
    ("workplane", "plane"),
    ("three_point_arc", "arc"),
    ("lineTo", "line_to"),
    ("threePointArc", "arc_to"),
    ("vec3", "(x, y, z)"),
    ("True", "true"),
    ("False", "false"),
];

/// A name, perhaps in a module.
pub struct Path {
    pub module: Option<Rc<Scope>>,
    pub name: Name,
}

pub fn unused(entry: &Entry) -> Option<Diagnostic> {
    let noun = entry.noun.filter(|_| !entry.used.get() && !entry.name.starts_with('_'))?;
    let is_shape = matches!(entry.meaning, Meaning::Global(_, Type::Solid | Type::Surface | Type::Group));
    let hint = match is_shape {
        true => format!("to output it, write `part {}`", entry.name),
        false => format!("remove it, or call it `_{}` if that is intended", entry.name),
    };
    Some(
        Diagnostic::warning(entry.span, format!("the {noun} `{}` is never used", entry.name))
            .label("unused")
            .hint(hint),
    )
}

impl Checker<'_> {
    /// The expression as a name, if it is `name` or `module.name`.
    pub(super) fn path(&self, expr: &Expr) -> Option<Path> {
        match &expr.kind {
            ExprKind::Name(text) => {
                Some(Path { module: None, name: Name { text: text.clone(), span: expr.span } })
            }
            ExprKind::Field(base, name) => {
                let ExprKind::Name(alias) = &base.kind else { return None };
                let entry = self.scope.lookup(alias).next()?;
                let Meaning::Module(module) = &entry.meaning else { return None };
                entry.used.set(true);
                self.mention_entry(base.span, entry);
                Some(Path { module: Some(module.clone()), name: name.clone() })
            }
            _ => None,
        }
    }

    /// Everything the user has defined under this name, innermost first.
    pub(super) fn entries<'s>(&'s self, path: &'s Path) -> impl Iterator<Item = &'s Entry> {
        let is_private = path.module.is_some() && path.name.text.starts_with('_');
        path.module.as_deref().unwrap_or(&self.scope).lookup(&path.name.text).filter(move |_| !is_private)
    }

    /// Whether the name stands for a declared function, whose type as a value depends on its use.
    pub(super) fn names_a_function(&self, path: &Path) -> bool {
        match self.entries(path).next() {
            Some(entry) => matches!(entry.meaning, Meaning::Function(..)),
            None => path.module.is_none() && !self.library.overloads(&path.name.text).is_empty(),
        }
    }

    pub(super) fn name(&mut self, expr: &Expr, path: &Path, hint: &Type) -> Typed {
        self.note_choices(&path.name.text, path.module.as_deref(), None);
        self.entries(path).take(1).for_each(|entry| self.mention_entry(path.name.span, entry));
        if self.names_a_function(path) {
            return self.function_as_value(expr, path, hint);
        }
        let meaning = self
            .entries(path)
            .next()
            .inspect(|entry| entry.used.set(true))
            .map(|entry| entry.meaning.clone());
        match meaning {
            Some(Meaning::Local(slot, found)) => Typed::new(Op::Local(slot), expr.span, found),
            Some(Meaning::Global(index, found)) => Typed::new(Op::Global(index), expr.span, found),
            Some(Meaning::Module(_)) => {
                let error =
                    Diagnostic::error(expr.span, format!("`{}` is a module, not a value", path.name.text));
                self.fail(error.hint(format!("use something in it: `{}.name`", path.name.text)), expr.span)
            }
            Some(_) => Typed::invalid(expr.span),
            None => match self.library.constant(&path.name.text).filter(|_| path.module.is_none()) {
                Some(value) => Typed::new(Op::Number(value), expr.span, Type::Num),
                None => self.fail(self.unknown(path, "name"), expr.span),
            },
        }
    }

    /// A function named without a call stands for a lambda that calls it.
    fn function_as_value(&mut self, expr: &Expr, path: &Path, hint: &Type) -> Typed {
        let user_signatures = self.entries(path).filter_map(|entry| {
            if let Meaning::Function(_, found) = &entry.meaning { Some(&**found) } else { None }
        });
        let mut signatures: Vec<_> = user_signatures.collect();
        let is_builtin = signatures.is_empty();
        if is_builtin {
            signatures.extend(self.library.overloads(&path.name.text));
        }
        let parameters: Vec<Type> = match (hint, &signatures[..]) {
            (Type::Error, _) => return Typed::invalid(expr.span),
            (Type::Function(parameters, _), _) if !parameters.iter().any(|p| p.mentions(&Type::Hole)) => {
                parameters.to_vec()
            }
            // So a module can gain an overload without breaking a scene.
            (_, [.., only]) if !is_builtin && (signatures.len() == 1 || path.module.is_some()) => {
                only.parameters.iter().map(|parameter| parameter.declared.clone()).collect()
            }
            _ => {
                let name = &path.name.text;
                let error = match self.upcoming.get(name).filter(|_| is_builtin) {
                    Some(_) => self.unknown(path, "name"),
                    None => Diagnostic::error(expr.span, format!("`{name}` is a function, not a value"))
                        .hint(format!("call it: `{name}(...)`, or define it first: `let {name} = ...;`")),
                };
                return self.fail(error, expr.span);
            }
        };
        // No scene can write these names, so they hide nothing.
        let names: Vec<Name> = (0..parameters.len())
            .map(|index| Name { text: index.to_string().into(), span: expr.span })
            .collect();
        let argument = |name: &Name| Argument {
            name: None,
            value: Expr { kind: ExprKind::Name(name.text.clone()), span: expr.span },
        };
        let call = Expr {
            kind: ExprKind::Call(Box::new(expr.clone()), names.iter().map(argument).collect()),
            span: expr.span,
        };
        let untyped: Vec<_> = names.into_iter().map(|name| (name, None)).collect();
        self.lambda(&untyped, &call, expr.span, &Type::Function(parameters.into(), Type::Hole.into()))
    }

    /// The error for a name that means nothing here.
    pub(super) fn unknown(&self, path: &Path, noun: &str) -> Diagnostic {
        let Name { text, span } = &path.name;
        let did_you_mean = |guess: &str| format!("did you mean `{guess}`?");
        // Guessing costs a pass over all names, which a file of nothing but mistakes should not pay each time.
        let scope = path.module.as_deref().unwrap_or(&self.scope);
        let near = scope
            .entries()
            .iter()
            .rev()
            .take(if self.diagnostics.len() < 100 { usize::MAX } else { 0 })
            .map(|entry| entry.name.as_str());
        if let Some(module) = &path.module {
            return match module.lookup(text).next() {
                Some(entry) => Diagnostic::error(*span, format!("`{text}` is private to its file"))
                    .related(entry.span, "a name that starts with `_` cannot be imported"),
                None => Diagnostic::error(*span, format!("the module has no {noun} `{text}`"))
                    .maybe_hint(closest(text, near.filter(|name| !name.starts_with('_'))).map(did_you_mean)),
            };
        }
        if let Some(later) = self.upcoming.get(text).filter(|later| later.start > span.start) {
            return Diagnostic::error(*span, format!("`{text}` is used before it is defined"))
                .label("used here")
                .related(*later, "defined here")
                .hint("move the definition above its first use");
        }
        let in_module = self.scope.entries().iter().rev().take(1000).find_map(|entry| match &entry.meaning {
            Meaning::Module(module) if module.lookup(text).next().is_some() => {
                Some(format!("{}.{text}", entry.name))
            }
            _ => None,
        });
        let import = self
            .loader
            .has_module(text)
            .then(|| format!("import it first: `import \"std/{text}\" as {text};`"));
        let foreign = FOREIGN.iter().find(|(theirs, _)| theirs == text).map(|(_, ours)| *ours);
        let guess =
            in_module.as_deref().or(foreign).or_else(|| closest(text, near.chain(self.library.names())));
        Diagnostic::error(*span, format!("there is no {noun} `{text}`"))
            .label("not defined")
            .maybe_hint(import.or(guess.map(did_you_mean)))
    }

    pub(super) fn check_distinct<'n>(&mut self, nouns: &str, names: impl Iterator<Item = &'n Name>) {
        let mut seen: rustc_hash::FxHashMap<&str, Span> = Default::default();
        for name in names {
            if let Some(first) = seen.insert(&name.text, name.span) {
                let error = Diagnostic::error(name.span, format!("two {nouns} are called `{}`", name.text));
                self.diagnostics.push(error.label("the second").related(first, "the first"));
            }
        }
    }
}
