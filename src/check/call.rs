//! Checks calls.
//!
//! Arguments that know their own type are checked first, and narrow the overloads. Lambdas come
//! last, and learn their parameters from the overloads that are left.

use std::rc::Rc;

use super::names::Path;
use super::overload::{Fit, Given, wanted};
use super::program::{Code, Op};
use super::scope::Meaning;
use super::{Checker, Signature, Sort, Symbol, Type, Typed};
use crate::diagnostic::{Diagnostic, Span};
use crate::syntax::ast::{Argument, Expr, ExprKind};

/// Lambdas checked twice in one scene, at most. Nesting them doubles the work each time.
const MAX_RECHECKS: usize = 10_000;

enum Target {
    Builtin(&'static Signature),
    Function(usize, Rc<Signature>),
    Value(Box<Code>, Box<Signature>),
}

struct Candidate {
    target: Target,
    /// Where the user defined it.
    defined: Option<Span>,
}

impl Candidate {
    fn signature(&self) -> &Signature {
        match &self.target {
            Target::Builtin(signature) => signature,
            Target::Function(_, signature) => signature,
            Target::Value(_, signature) => signature,
        }
    }
}

/// The candidates that a call may still mean: the user's first match, or else the built-ins.
fn contenders<'c>(candidates: &'c [Candidate], given: &[Given]) -> Vec<&'c Candidate> {
    let user_match = candidates.iter().find(|candidate| {
        candidate.defined.is_some() && Fit::new(candidate.signature(), given).suits_first()
    });
    user_match.map_or_else(|| candidates.iter().collect(), |candidate| vec![candidate])
}

/// What all the candidates that still fit want for an argument; nothing if none fits.
fn agreed<'c>(
    candidates: impl IntoIterator<Item = &'c Candidate>,
    given: &[Given],
    argument: usize,
) -> Option<Type> {
    let fits = candidates
        .into_iter()
        .filter(|candidate| Fit::is_possible(candidate.signature(), given))
        .map(|candidate| (candidate.signature(), Fit::new(candidate.signature(), given)));
    fits.filter(|(_, fit)| fit.problems.is_empty())
        .map(|(signature, fit)| wanted(signature, &fit, argument))
        .reduce(|a, b| a.common(&b))
}

impl Checker<'_> {
    pub(super) fn call(&mut self, callee: &Expr, arguments: &[Argument], span: Span, hint: &Type) -> Typed {
        let mut given = Vec::new();
        let mut receiver = None;
        let field = self.path(callee).is_none().then(|| self.called_field(callee, &mut receiver)).flatten();
        let path = self.path(callee).or_else(|| {
            let ExprKind::Field(receiver, name) = &callee.kind else { return None };
            if field.is_some() {
                return None;
            }
            given.push(Given { name: None, value: receiver, found: Type::Hole });
            Some(Path { module: None, name: name.clone() })
        });
        given.extend(arguments.iter().map(|argument| Given {
            name: argument.name.as_ref(),
            value: &argument.value,
            found: Type::Hole,
        }));

        let candidates = match (&path, &callee.kind) {
            (Some(path), ExprKind::Field(base, _)) if path.module.is_none() && self.is_unknown_name(base) => {
                receiver = Some(self.expression(base, &Type::Hole));
                None
            }
            (Some(path), _) => self.candidates(path),
            (None, _) => {
                let callee = field.unwrap_or_else(|| self.expression(callee, &Type::Hole));
                self.callable_value(callee)
            }
        };
        let misplaced = given
            .windows(2)
            .find(|pair| pair[0].name.is_some() && pair[1].name.is_none())
            .map(|pair| pair[1].value.span);
        self.diagnostics.extend(misplaced.map(|at| {
            Diagnostic::error(at, "an argument without a name cannot follow a named one").hint("name it too")
        }));
        let Some(candidates) = candidates.filter(|_| misplaced.is_none()) else {
            given
                .iter()
                .skip(usize::from(receiver.is_some()))
                .for_each(|argument| _ = self.expression(argument.value, &Type::Error));
            return Typed::invalid(span);
        };

        let codes = self.arguments(&candidates, &mut given);
        let running = contenders(&candidates, &given);
        let fitting: Vec<(&Candidate, Fit)> =
            (running.iter().filter(|candidate| Fit::is_possible(candidate.signature(), &given)))
                .map(|candidate| (*candidate, Fit::new(candidate.signature(), &given)))
                .filter(|(_, fit)| fit.problems.is_empty())
                .collect();
        let result = |(candidate, fit): &(&Candidate, Fit)| candidate.signature().result.bound(&fit.bindings);
        let after_mistake = given.iter().any(|argument| argument.found.mentions(&Type::Error));
        let chosen = fitting.iter().find(|option| hint.unify(&result(option)).is_some()).or(fitting.first());
        if let Some(path) = path.as_ref().filter(|_| self.index.is_some()) {
            let nearest =
                || running.iter().min_by_key(|candidate| Fit::new(candidate.signature(), &given).distance());
            self.mention_call(path, chosen.map(|option| &option.0).or_else(nearest).copied(), &given);
        }
        let Some(chosen) = chosen else {
            let signatures: Vec<&Signature> = running.iter().map(|candidate| candidate.signature()).collect();
            let mut errors =
                self.misfit(&signatures, &given, path.map_or(callee.span, |path| path.name.span), span);
            if let ([only], [first, ..]) = (&running[..], &mut errors[..])
                && let Some(defined) =
                    only.defined.filter(|_| candidates.iter().any(|other| other.defined.is_none()))
            {
                *first = first
                    .clone()
                    .related(defined, "this takes the place of the built-in for that first argument");
            }
            self.diagnostics.extend(errors);
            return Typed::invalid(span);
        };
        let found = result(chosen);
        if after_mistake {
            let is_certain = fitting.iter().all(|option| result(option) == found)
                && (running.len() == candidates.len() || given[0].found != Type::Error);
            return Typed::new(Op::Invalid, span, if is_certain { found } else { Type::Error });
        }

        let mut ordered: Vec<Option<Code>> = chosen.0.signature().parameters.iter().map(|_| None).collect();
        chosen.1.slots.iter().flatten().zip(codes).for_each(|(slot, code)| ordered[*slot] = code);
        let index = candidates.iter().position(|candidate| std::ptr::eq(candidate, chosen.0)).unwrap_or(0);
        let Candidate { target, defined } = { candidates }.swap_remove(index);
        if let Some(path) = &path {
            self.entries(path)
                .filter(|entry| Some(entry.span) == defined)
                .for_each(|entry| entry.used.set(true));
        }
        let op = match target {
            Target::Function(index, _) => Op::Function(index, ordered),
            Target::Value(function, _) => Op::Apply(function, ordered.into_iter().flatten().collect()),
            Target::Builtin(signature) => {
                for (slot, parameter) in
                    ordered.iter_mut().zip(&signature.parameters).filter(|(slot, _)| slot.is_none())
                {
                    *slot = parameter.constant.as_ref().map(|value| constant(value, span));
                }
                Op::Builtin(signature, ordered)
            }
        };
        Typed::new(op, span, found)
    }

    fn mention_call(&self, path: &Path, callee: Option<&Candidate>, given: &[Given]) {
        let Some(callee @ Candidate { defined, .. }) = callee else { return };
        let (signature, symbol) = (callee.signature(), |name: &str, sort, defined| {
            Some(Symbol { name: name.into(), sort, defined })
        });
        self.mention(path.name.span, || {
            symbol(&path.name.text, Sort::Function(Rc::new(signature.clone())), *defined)
        });
        for name in given.iter().filter_map(|argument| argument.name) {
            let parameter = signature.parameters.iter().find(|parameter| parameter.name == name.text);
            self.mention(name.span, || {
                symbol(&name.text, Sort::Parameter(parameter?.declared.clone()), *defined)
            });
        }
    }

    /// Whether this is a name with no good definition. It may be meant as a module, so what is
    /// called on it cannot be judged.
    fn is_unknown_name(&self, expr: &Expr) -> bool {
        let ExprKind::Name(name) = &expr.kind else { return false };
        match self.scope.lookup(name).next() {
            Some(entry) => matches!(entry.meaning, Meaning::Broken),
            None => self.library.constant(name).is_none() && self.library.overloads(name).is_empty(),
        }
    }

    /// The functions of this name, the user's first. Nothing after a mistake.
    fn candidates(&mut self, path: &Path) -> Option<Vec<Candidate>> {
        let (name, span) = (&path.name.text, path.name.span);
        let mut candidates = Vec::new();
        for entry in self.entries(path) {
            let value = |op, parameters, result| {
                Target::Value(Code { op, span }.into(), Signature::of_value(name, parameters, result).into())
            };
            let target = match &entry.meaning {
                Meaning::Function(index, signature) => Target::Function(*index, signature.clone()),
                Meaning::Local(slot, Type::Function(parameters, result)) => {
                    value(Op::Local(*slot), parameters, result)
                }
                Meaning::Global(index, Type::Function(parameters, result)) => {
                    value(Op::Global(*index), parameters, result)
                }
                Meaning::Broken | Meaning::Local(_, Type::Error) | Meaning::Global(_, Type::Error) => {
                    return None;
                }
                _ => continue,
            };
            candidates.push(Candidate { target, defined: Some(entry.span) });
        }
        let builtins = if path.module.is_none() { self.library.overloads(name) } else { &[] };
        candidates.extend(
            builtins.iter().map(|signature| Candidate { target: Target::Builtin(signature), defined: None }),
        );
        if candidates.is_empty() {
            let error = Diagnostic::error(span, format!("`{name}` is not a function"));
            let error = match self.entries(path).next() {
                Some(entry) => error.related(entry.span, "defined here"),
                None if path.module.is_none() && self.library.constant(name).is_some() => {
                    error.hint("use it without brackets")
                }
                None => self.unknown(path, "function"),
            };
            self.diagnostics.push(error);
            return None;
        }
        Some(candidates)
    }

    /// For `record.name(...)`, the field of that name, if it is meant. Where a function has the name too, it is
    /// meant only if the record is a name or a part of one. `receiver` is set if that has been checked in vain.
    fn called_field(&mut self, callee: &Expr, receiver: &mut Option<Typed>) -> Option<Typed> {
        let ExprKind::Field(base, name) = &callee.kind else { return None };
        let is_evident = matches!(self.evident_type(callee), Some(Type::Function(..)));
        let is_defined =
            self.scope.lookup(&name.text).next().is_some() || !self.library.overloads(&name.text).is_empty();
        if !is_evident && (is_defined || self.is_unknown_name(base)) {
            return None;
        }
        let record = self.expression(base, &Type::Hole);
        if matches!(record.found, Type::Record(_)) && record.found.field(&name.text).is_some() {
            return Some(self.field(record, name, callee.span));
        }
        *receiver = Some(record);
        None
    }

    fn callable_value(&mut self, Typed { code, found }: Typed) -> Option<Vec<Candidate>> {
        let span = code.span;
        let Type::Function(parameters, result) = &found else {
            if found != Type::Error {
                let error =
                    Diagnostic::error(span, format!("only a function can be called, but this is `{found}`"));
                self.diagnostics
                    .push(error.maybe_hint((found == Type::Num).then_some("to multiply, write `*`")));
            }
            return None;
        };
        Some(vec![Candidate {
            target: Target::Value(code.into(), Signature::of_value("fn", parameters, result).into()),
            defined: Some(span),
        }])
    }

    /// Checks the arguments, filling in their types.
    fn arguments(&mut self, candidates: &[Candidate], given: &mut [Given]) -> Vec<Option<Code>> {
        let mut codes: Vec<Option<Code>> = given.iter().map(|_| None).collect();
        let (late, early): (Vec<usize>, Vec<usize>) =
            (0..given.len()).partition(|at| self.needs_hint(given[*at].value));
        for at in early {
            let is_list = matches!(
                given[at].value.kind,
                ExprKind::List(_)
                    | ExprKind::Record(_)
                    | ExprKind::If(..)
                    | ExprKind::Block(..)
                    | ExprKind::Comprehension(..)
                    | ExprKind::Call(..)
            );
            let is_tuple =
                matches!(given[at].value.kind, ExprKind::Vector(_)) && candidates[0].defined.is_some();
            let hint =
                if (is_list || is_tuple) && given.len() < 100 { agreed(candidates, given, at) } else { None };
            let Typed { code, found } = self.expression(given[at].value, &hint.unwrap_or(Type::Hole));
            (codes[at], given[at].found) = (Some(code), found);
        }
        for at in &late {
            if let ExprKind::Lambda(parameters, _) = &given[*at].value.kind {
                given[*at].found =
                    Type::Function(vec![Type::Hole; parameters.len()].into(), Type::Hole.into());
            }
        }
        for at in late {
            let hint_now = |given: &[Given]| {
                agreed(contenders(candidates, given), given, at).or_else(|| agreed(candidates, given, at))
            };
            let Some(mut hint) = hint_now(given) else { break };
            loop {
                let reported = self.diagnostics.len();
                let Typed { code, found } = self.expression(given[at].value, &hint);
                // In `fold(xs, [], f)`, only what `f` gives tells what it takes; it is then checked again.
                let is_vague = matches!(&found, Type::Function(parameters, _) if parameters.iter().any(|p| p.mentions(&Type::Hole)));
                (codes[at], given[at].found) = (Some(code), found);
                match hint_now(given)
                    .filter(|better| is_vague && *better != hint && self.rechecks < MAX_RECHECKS)
                {
                    Some(better) => hint = better,
                    None => break,
                }
                self.rechecks += 1;
                self.diagnostics.truncate(reported);
            }
        }
        codes
    }

    /// Whether an expression can only be checked once it is known what is wanted of it.
    fn needs_hint(&self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Lambda(parameters, _) => parameters.iter().any(|(_, declared)| declared.is_none()),
            ExprKind::Record(fields) => fields
                .iter()
                .any(|(_, value)| !matches!(value.kind, ExprKind::Name(_)) && self.needs_hint(value)),
            ExprKind::List(items) => items.first().is_some_and(|first| self.needs_hint(first)),
            ExprKind::If(_, value, _) | ExprKind::Block(_, value) | ExprKind::Comprehension(value, _) => {
                !matches!(value.kind, ExprKind::Name(_)) && self.needs_hint(value)
            }
            _ => self.path(expr).is_some_and(|path| self.names_a_function(&path)),
        }
    }
}

/// A built-in's default, as if written at `span`.
fn constant(value: &Expr, span: Span) -> Code {
    let op = match &value.kind {
        ExprKind::Number(value) => Op::Number(*value),
        ExprKind::Angle(degrees) => Op::Angle(*degrees),
        ExprKind::Bool(value) => Op::Bool(*value),
        ExprKind::Str(text) => Op::Str(text.as_str().into()),
        _ => unreachable!("a built-in's default is a literal"),
    };
    Code { op, span }
}
