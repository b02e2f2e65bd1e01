//! Checks the statements of a file.

use std::rc::Rc;

use super::program::{Function, Global, Param, Setting, Step};
use super::scope::{Meaning, Scope};
use super::signature::Parameter;
use super::upcoming::Upcoming;
use super::{Checker, Signature, Type, Typed, names};
use crate::diagnostic::{Diagnostic, SourceId, Span, closest, listed};
use crate::space::deeper;
use crate::syntax::ast::{self, Expr, Name, Statement, StatementKind};
use crate::syntax::parse_in_batches;

const SETTINGS: [(&str, Setting, Type); 4] = [
    ("tolerance", Setting::Tolerance, Type::Num),
    ("cell", Setting::Cell, Type::Num),
    ("backend", Setting::Backend, Type::Str),
    ("simplify", Setting::Simplify, Type::Bool),
];

/// The keyword and name of a statement that may appear only once in a file.
fn unique(statement: &Statement) -> Option<(&'static str, &Name)> {
    match &statement.kind {
        StatementKind::Param { name, .. } => Some(("param", name)),
        StatementKind::Part { name, .. } => Some(("part", name)),
        StatementKind::Set { name, .. } => Some(("setting", name)),
        StatementKind::Alias { name, .. } => Some(("type", name)),
        _ => None,
    }
}

impl Checker<'_> {
    /// Checks a file, and gives the names that it defines.
    pub(super) fn file(&mut self, source: SourceId) -> Rc<Scope> {
        let text = self.sources.get(source).text.clone();
        let upcoming = Upcoming::of(source, text.clone());
        let outer = (std::mem::take(&mut self.scope), std::mem::replace(&mut self.upcoming, upcoming));
        self.importing.push(source);

        let (mut seen, mut params) = (rustc_hash::FxHashMap::default(), Vec::new());
        let mut check = |statement: &Statement| {
            if let Some((noun, name)) = unique(statement)
                && let Some(first) = seen.insert((noun, name.text.clone()), name.span)
            {
                let error =
                    Diagnostic::error(name.span, format!("the {noun} `{}` is given twice", name.text));
                self.diagnostics.push(error.label("again here").related(first, "first here"));
            }
            self.statement(statement);
            if let StatementKind::Param { name, .. } = &statement.kind {
                params.push(name.clone());
            }
        };
        let errors = parse_in_batches(&text, source, |batch| batch.iter().for_each(&mut check));
        self.diagnostics.extend(errors);
        if self.is_scene() {
            self.check_override_names(&params, source);
        }
        // Without parts it is a library, whose public names are for others to use.
        let is_library =
            !self.is_scene() || !self.program.steps.iter().any(|step| matches!(step, Step::Part { .. }));
        let must_be_used = self
            .scope
            .entries()
            .iter()
            .filter(|entry| !is_library || matches!(entry.meaning, Meaning::Module(_)));
        self.diagnostics.extend(must_be_used.filter_map(names::unused));

        self.scope.entries().iter().for_each(|entry| self.mention_entry(entry.span, entry));
        self.importing.pop();
        self.upcoming = outer.1;
        Rc::new(std::mem::replace(&mut self.scope, outer.0))
    }

    pub(super) fn is_scene(&self) -> bool {
        self.importing.len() == 1
    }

    fn statement(&mut self, statement: &Statement) {
        match &statement.kind {
            StatementKind::Import { path, path_span, alias } => {
                let module = self.import(path, *path_span).map_or(Meaning::Broken, Meaning::Module);
                self.scope.define(alias, module, Some("import"));
            }
            StatementKind::Let { name, declared, value } => {
                let value = self.bound_value(name, declared.as_ref(), value);
                self.global(name, value, None, Some("name"));
            }
            StatementKind::Param { name, value, allowed } => {
                self.param(statement.span, name, value, allowed.as_ref())
            }
            StatementKind::Part { name, value } => self.part(name, value),
            StatementKind::Set { name, value } => self.setting(name, value),
            StatementKind::Function { signature, body } => self.function(signature, body),
            StatementKind::Alias { name, written } => self.alias(name, written),
            StatementKind::Assert(_) | StatementKind::Print(_) => {
                let command = self.command(statement);
                self.program.steps.push(Step::Run(command));
            }
            StatementKind::Broken(name) => {
                for name in name.iter() {
                    if self.sources.text(statement.span).starts_with("type") {
                        self.scope.types.insert(name.text.clone(), (Type::Error, name.span));
                    } else {
                        self.scope.define(name, Meaning::Broken, None);
                    }
                }
            }
        }
    }

    pub(super) fn global(
        &mut self,
        name: &Name,
        value: Typed,
        param: Option<Param>,
        noun: Option<&'static str>,
    ) -> usize {
        let index = self.program.globals.len();
        self.program.globals.push(Global {
            name: name.text.to_string(),
            span: name.span,
            value: value.code,
            param,
        });
        self.program.steps.push(Step::Define(index));
        self.scope.define(name, Meaning::Global(index, value.found), noun);
        index
    }

    fn import(&mut self, path: &str, at: Span) -> Option<Rc<Scope>> {
        let source =
            self.loader.load(path, at, self.sources).map_err(|error| self.diagnostics.push(error)).ok()?;
        if let Some(start) = self.importing.iter().position(|open| *open == source) {
            let circle = self.importing[start..]
                .iter()
                .chain([&source])
                .map(|file| self.sources.get(*file).name.as_str());
            let note = circle.collect::<Vec<_>>().join(" imports ");
            self.diagnostics.push(Diagnostic::error(at, "these imports go round in a circle").note(note));
            return None;
        }
        if !self.modules.contains_key(&source) {
            self.sources.note_import(source, at);
            let module = deeper(|| self.file(source));
            self.modules.insert(source, module);
        }
        self.modules.get(&source).cloned()
    }

    fn part(&mut self, name: &Name, value: &Expr) {
        let value = self.bound_value(name, None, value);
        let is_curves = matches!(value.found.item().unwrap_or(&value.found), Type::Curve2 | Type::Curve3);
        if !is_curves
            && !matches!(
                value.found,
                Type::Solid
                    | Type::Surface
                    | Type::Group
                    | Type::Region
                    | Type::Faces
                    | Type::Edges
                    | Type::Error
            )
        {
            let hint =
                value.found.item().map(|_| "make one shape of the list with `union`, `sew` or `group`");
            let error = Diagnostic::error(
                value.code.span,
                format!("a part must be a shape, but this is `{}`", value.found),
            );
            self.diagnostics.push(
                error.label("expected `Solid`, `Surface`, `Group`, `Region` or curves").maybe_hint(hint),
            );
        }
        let global = self.global(name, value, None, None);
        if self.is_scene() {
            self.program.steps.push(Step::Part { name: name.text.to_string(), global, span: name.span });
        }
    }

    fn setting(&mut self, name: &Name, value: &Expr) {
        let Some((_, setting, wanted)) = SETTINGS.iter().find(|(known, ..)| *known == name.text) else {
            let names = SETTINGS.map(|(known, ..)| known);
            let error = Diagnostic::error(name.span, format!("there is no setting `{}`", name.text))
                .maybe_hint(closest(&name.text, names).map(|guess| format!("did you mean `{guess}`?")))
                .note(format!("the settings are {}", listed(&names.map(|name| format!("`{name}`")), "and")));
            return self.diagnostics.push(error);
        };
        let value = self.expect(value, wanted);
        if self.is_scene() {
            self.program.settings.push((*setting, value));
        }
    }

    fn function(&mut self, written: &ast::Signature, body: &Expr) {
        let parameters: Vec<Parameter> = (written.parameters.iter())
            .map(|parameter| Parameter {
                name: parameter.name.text.to_string(),
                declared: self.written_type(&parameter.declared),
                default: parameter.default.as_ref().map(|default| self.sources.text(default.span).into()),
                constant: None,
            })
            .collect();
        let signature = Rc::new(Signature {
            name: written.name.text.to_string(),
            parameters,
            result: self.written_type(&written.result),
            builtin: 0,
        });
        let first =
            |signature: &Signature| signature.parameters.first().map(|parameter| parameter.declared.clone());
        let twin = self.scope.lookup(&signature.name).find(|entry| {
            matches!(&entry.meaning, Meaning::Function(_, other) if first(other) == first(&signature) && first(other) != Some(Type::Error))
        });
        if let Some(twin) = twin {
            let error = Diagnostic::error(
                written.name.span,
                format!("the function `{}` is defined twice", signature.name),
            );
            let note = "functions may share a name if their first parameters have different types";
            self.diagnostics.push(error.label("again here").related(twin.span, "first here").note(note));
        }
        self.check_distinct(
            "parameters",
            written.parameters.iter().map(|parameter| &parameter.name).filter(|name| name.text != "_"),
        );

        let (index, entry) = (self.program.functions.len(), self.scope.entries().len());
        self.scope.define(&written.name, Meaning::Function(index, signature.clone()), Some("function"));
        let function = self.scoped(|this| {
            let defaults = (written.parameters.iter().zip(&signature.parameters))
                .map(|(written, parameter)| {
                    let default =
                        written.default.as_ref().map(|default| this.expect(default, &parameter.declared));
                    this.scope.define_local(&written.name, parameter.declared.clone(), Some("parameter"));
                    default
                })
                .collect();
            let body = this.expect_because(
                body,
                &signature.result,
                Some((written.result.span, "the function promises this")),
            );
            Function { name: signature.name.clone(), defaults, body }
        });
        self.program.functions.push(function);
        // Calling itself is no use of it.
        self.scope.entries()[entry].used.set(false);
    }
}
