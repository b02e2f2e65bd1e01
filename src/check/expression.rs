//! Checks expressions, other than calls and operators.

use std::rc::Rc;

use super::program::{self, Code, Command, Op};
use super::{Checker, Type, Typed};
use crate::diagnostic::{Diagnostic, Span, plural};
use crate::space::deeper;
use crate::syntax::ast::{Argument, Clause, Expr, ExprKind, Name, Statement, StatementKind, TypeExpr};

const NO_TUPLES: &str =
    "a vector holds only coordinates; keep other values together in a record: `{ name: \"M3\", pitch: 0.5 }`";

/// The part of an expression that gives its value.
fn value_span(expr: &Expr) -> Span {
    if let ExprKind::Block(_, value) = &expr.kind { value_span(value) } else { expr.span }
}

impl Checker<'_> {
    pub(super) fn expect(&mut self, expr: &Expr, wanted: &Type) -> Code {
        self.expect_because(expr, wanted, None)
    }

    pub(super) fn expect_because(
        &mut self,
        expr: &Expr,
        wanted: &Type,
        reason: Option<(Span, &str)>,
    ) -> Code {
        let Typed { code, found } = self.expression(expr, wanted);
        if wanted.unify(&found).is_none() {
            let span = value_span(expr);
            let error = Diagnostic::error(span, format!("expected `{wanted}`, found `{found}`"))
                .label(format!("this is `{found}`"))
                .maybe_hint(self.conversion(span, &found, wanted));
            self.diagnostics
                .push(reason.into_iter().fold(error, |error, (span, text)| error.related(span, text)));
        }
        code
    }

    /// The value of a `let`, `param` or `part`, whose type must be known in full.
    pub(super) fn bound_value(&mut self, name: &Name, declared: Option<&TypeExpr>, value: &Expr) -> Typed {
        if let Some(declared) = declared {
            let found = self.written_type(declared);
            return Typed {
                code: self.expect_because(value, &found, Some((declared.span, "declared here"))),
                found,
            };
        }
        let typed = self.expression(value, &Type::Hole);
        if typed.found.mentions(&Type::Hole) && !typed.found.mentions(&Type::Error) {
            let error = Diagnostic::error(value.span, "nothing says what this list holds")
                .hint(format!("write its type, as in `let {}: [Num] = [];`", name.text));
            return self.fail(error, value.span);
        }
        Typed { found: self.within_limits(typed.found, value.span), ..typed }
    }

    /// `hint` is what the surroundings would like. Whether they get it is for them to check.
    pub(super) fn expression(&mut self, expr: &Expr, hint: &Type) -> Typed {
        deeper(|| self.shallow_expression(expr, hint))
    }

    fn shallow_expression(&mut self, expr: &Expr, hint: &Type) -> Typed {
        let span = expr.span;
        if let Some(path) = self.path(expr) {
            return self.name(expr, &path, hint);
        }
        let item_hint = hint.item().unwrap_or(if *hint == Type::Error { hint } else { &Type::Hole });
        match &expr.kind {
            ExprKind::Number(value) => Typed::new(Op::Number(*value), span, Type::Num),
            ExprKind::Angle(degrees) => Typed::new(Op::Angle(*degrees), span, Type::Angle),
            ExprKind::Bool(value) => Typed::new(Op::Bool(*value), span, Type::Bool),
            ExprKind::Str(text) => Typed::new(Op::Str(text.as_str().into()), span, Type::Str),
            ExprKind::Name(_) => unreachable!("a name is a path"),
            ExprKind::Vector(_) if matches!(hint, Type::Record(_)) => {
                let error = Diagnostic::error(span, format!("expected `{hint}`, found a vector"));
                self.fail(error.maybe_hint(self.conversion(span, &Type::Vec2, hint)), span)
            }
            ExprKind::Vector(items) if items.len() > 3 => {
                let error = Diagnostic::error(
                    span,
                    format!("a vector has 2 or 3 coordinates, but this has {}", items.len()),
                );
                self.fail(error.hint("a list is written in square brackets").hint(NO_TUPLES), span)
            }
            ExprKind::Vector(items) => {
                let reported = self.diagnostics.len();
                let coordinates = items.iter().map(|item| self.expect(item, &Type::Num)).collect();
                let is_item = |span: Span| items.iter().any(|item| item.span == span);
                for error in &mut self.diagnostics[reported..] {
                    if error.hints.is_empty()
                        && error.message.starts_with("expected `Num`")
                        && error.span.is_some_and(is_item)
                    {
                        error.hints.push(NO_TUPLES.into());
                    }
                }
                Typed::new(
                    Op::Vector(coordinates),
                    span,
                    if items.len() == 2 { Type::Vec2 } else { Type::Vec3 },
                )
            }
            ExprKind::List(items) => {
                let (codes, item) = self.alike(items.iter(), item_hint, "the items of a list");
                Typed::new(Op::List(codes), span, item.list())
            }
            ExprKind::Comprehension(item, clauses) => self.scoped(|this| {
                let clauses = clauses.iter().map(|clause| this.clause(clause)).collect();
                let Typed { code, found } = this.expression(item, item_hint);
                Typed::new(Op::Comprehension(Box::new(code), clauses), span, found.list())
            }),
            ExprKind::Unary(op, operand) => self.unary(*op, operand, span),
            ExprKind::Binary { op, op_span, left, right } => self.binary(*op, *op_span, [left, right], span),
            ExprKind::Call(callee, arguments) => self.call(callee, arguments, span, hint),
            ExprKind::Index(list, index) => {
                let (list, item) = self.list(list, "only a list can be indexed");
                Typed::new(Op::Index(Box::new([list, self.expect(index, &Type::Num)])), span, item)
            }
            ExprKind::Record(fields) => self.record(fields, span, hint),
            ExprKind::Field(base, name) => {
                let base = self.expression(base, &Type::Hole);
                self.field(base, name, span)
            }
            ExprKind::If(condition, yes, no) => {
                let condition = self.expect(condition, &Type::Bool);
                let (mut branches, found) =
                    self.alike([&**yes, &**no].into_iter(), hint, "the branches of an `if`");
                Typed::new(Op::If(Box::new([condition, branches.remove(0), branches.remove(0)])), span, found)
            }
            ExprKind::Block(statements, value) => self.scoped(|this| {
                let commands: Vec<Command> =
                    statements.iter().map(|statement| this.command(statement)).collect();
                let value = this.expression(value, hint);
                if commands.is_empty() {
                    value
                } else {
                    Typed::new(Op::Block(commands, Box::new(value.code)), span, value.found)
                }
            }),
            ExprKind::Lambda(parameters, body) => self.lambda(parameters, body, span, hint),
        }
    }

    /// Expressions that must all have one type.
    fn alike<'e>(
        &mut self,
        items: impl Iterator<Item = &'e Expr>,
        hint: &Type,
        what: &str,
    ) -> (Vec<Code>, Type) {
        let mut shared = if *hint == Type::Member { Type::Member } else { Type::Hole };
        let (mut codes, mut first) = (Vec::new(), None);
        for item in items {
            let Typed { code, found } = self.expression(item, &hint.unify(&shared).unwrap_or(hint.clone()));
            let span = value_span(item);
            shared = shared.unify(&found).unwrap_or_else(|| {
                let is_member = |item: &Type| Type::Member.unify(item).is_some();
                let error = match first.filter(|_| shared != Type::Member) {
                    Some(first) => Diagnostic::error(
                        span,
                        format!("{what} must have one type: expected `{shared}`, found `{found}`"),
                    )
                    .related(first, format!("this is `{shared}`")),
                    None => Diagnostic::error(
                        span,
                        format!("a group holds solids, surfaces and groups, but this is `{found}`"),
                    ),
                };
                let mixing = (is_member(&shared) && is_member(&found))
                    .then(|| "only a list written inside `group(...)` may mix shapes".into());
                self.diagnostics.push(
                    error
                        .label(format!("this is `{found}`"))
                        .maybe_hint(mixing.or(self.conversion(span, &found, &shared))),
                );
                Type::Error
            });
            first.get_or_insert(span);
            codes.push(code);
        }
        (codes, shared)
    }

    /// An expression that must be a list, and the type of its items.
    fn list(&mut self, expr: &Expr, rule: &str) -> (Code, Type) {
        let Typed { code, found } = self.expression(expr, &Type::Hole);
        let error = match &found {
            Type::Error => return (code, Type::Error),
            Type::List(item) if **item != Type::Hole => return (code, (**item).clone()),
            Type::List(_) => Diagnostic::error(expr.span, "nothing says what this list holds")
                .hint("give it a name and a type: `let none: [Num] = [];`"),
            _ => {
                Diagnostic::error(expr.span, format!("{rule}, but this is `{found}`")).maybe_hint(match found
                {
                    Type::Vec2 | Type::Vec3 => Some("a vector's coordinates are `.x`, `.y` and `.z`"),
                    Type::Num => Some("to count up to it, write `0..n`"),
                    _ => None,
                })
            }
        };
        self.diagnostics.push(error);
        (code, Type::Error)
    }

    fn clause(&mut self, clause: &Clause) -> program::Clause {
        match clause {
            Clause::If(condition) => program::Clause::If(self.expect(condition, &Type::Bool)),
            Clause::For(name, list) => {
                let (code, item) = self.list(list, "`for` goes through a list");
                self.scope.define_local(name, item, None);
                program::Clause::For(code)
            }
        }
    }

    pub(super) fn lambda(
        &mut self,
        parameters: &[(Name, Option<TypeExpr>)],
        body: &Expr,
        span: Span,
        hint: &Type,
    ) -> Typed {
        self.check_distinct(
            "parameters",
            parameters.iter().map(|(name, _)| name).filter(|name| name.text != "_"),
        );
        let mut mistaken = *hint == Type::Error;
        let (hinted, result_hint): (&[Type], &Type) = match hint {
            Type::Function(hinted, result) if hinted.len() == parameters.len() => (hinted, result),
            Type::Function(hinted, _) => {
                let message = format!(
                    "expected a function of {}, but this has {}",
                    plural(hinted.len(), "parameter"),
                    parameters.len()
                );
                self.diagnostics.push(Diagnostic::error(span, message).label(format!("expected `{hint}`")));
                mistaken = true;
                (&[], &Type::Error)
            }
            _ => (&[], if mistaken { &Type::Error } else { &Type::Hole }),
        };
        self.scoped(|this| {
            let mut types = Vec::new();
            for (index, (name, declared)) in parameters.iter().enumerate() {
                let found = match (declared, hinted.get(index).filter(|hinted| **hinted != Type::Hole)) {
                    (Some(declared), _) => this.written_type(declared),
                    (None, Some(hinted)) => hinted.clone(),
                    (None, None) if mistaken => Type::Error,
                    (None, None) => {
                        let error = Diagnostic::error(
                            name.span,
                            format!("nothing says what type `{}` has", name.text),
                        );
                        mistaken = true;
                        this.fail(error.hint(format!("write it: `|{}: Num|`", name.text)), span).found
                    }
                };
                this.scope.define_local(name, found.clone(), None);
                types.push(found);
            }
            let Typed { code, found } = this.expression(body, result_hint);
            if mistaken {
                Typed::invalid(span)
            } else {
                Typed::new(Op::Lambda(Rc::new(code)), span, Type::Function(types.into(), found.into()))
            }
        })
    }

    /// A `let` in a block, an `assert` or a `print`.
    pub(super) fn command(&mut self, statement: &Statement) -> Command {
        match &statement.kind {
            StatementKind::Let { name, declared, value } => {
                let Typed { code, found } = self.bound_value(name, declared.as_ref(), value);
                self.scope.define_local(name, found, Some("name"));
                Command::Let(code)
            }
            StatementKind::Assert(arguments) => self.assertion(arguments, statement.span),
            StatementKind::Print(arguments) => {
                if let Some(name) = arguments.iter().find_map(|argument| argument.name.as_ref()) {
                    let error = Diagnostic::error(name.span, "`print` takes no named arguments");
                    self.diagnostics
                        .push(error.hint(format!("print the name as text: `print(\"{}\", ...)`", name.text)));
                }
                Command::Print(
                    arguments
                        .iter()
                        .map(|argument| self.expression(&argument.value, &Type::Hole).code)
                        .collect(),
                )
            }
            _ => unreachable!("the grammar allows no other statement in a block"),
        }
    }

    fn assertion(&mut self, arguments: &[Argument], span: Span) -> Command {
        let is = |argument: &Argument, parameter: &str| {
            argument.name.as_ref().is_none_or(|name| name.text == parameter)
        };
        let (condition, message) = match arguments {
            [condition] if is(condition, "condition") => (condition, None),
            [condition, message] if is(condition, "condition") && is(message, "message") => {
                (condition, Some(message))
            }
            [message, condition]
                if condition.name.is_some()
                    && message.name.is_some()
                    && is(condition, "condition")
                    && is(message, "message") =>
            {
                (condition, Some(message))
            }
            _ => {
                let error = Diagnostic::error(span, "`assert` takes a condition and a message");
                return Command::Print(vec![
                    self.fail(error.hint("write `assert(width > 0, \"the width must be positive\");`"), span)
                        .code,
                ]);
            }
        };
        Command::Assert {
            condition: self.expect(&condition.value, &Type::Bool),
            message: message.map(|message| self.expect(&message.value, &Type::Str)),
        }
    }
}
