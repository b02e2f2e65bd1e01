//! Builds the syntax tree from a form and its tokens, and gives operators their precedence.

use std::iter::Peekable;

use super::ast::*;
use super::form::Node;
use super::split::MAX_NESTING;
use super::token::Token;
use super::{Rule, literal};
use crate::diagnostic::{Diagnostic, Result, SourceId, Span};

/// The most operators, calls and fields in a row. Each deepens the tree by one.
const MAX_CHAIN: usize = 5000;

pub struct Builder<'a> {
    pub source: SourceId,
    pub text: &'a str,
    pub tokens: &'a [Token<'a>],
    /// How deep the tree under construction may be at this point.
    pub depth: std::cell::Cell<usize>,
}

fn next<'a>(nodes: &mut impl Iterator<Item = Node<'a>>) -> Node<'a> {
    nodes.next().expect("the grammar requires this child")
}

impl Builder<'_> {
    fn span(&self, node: Node) -> Span {
        let [first, last] = node.ends();
        Span::new(self.source, self.tokens[first].start..self.tokens[last].end())
    }

    fn text(&self, node: Node) -> &str {
        &self.text[self.span(node).range()]
    }

    fn name(&self, node: Node) -> Name {
        Name { text: self.text(node).into(), span: self.span(node) }
    }

    pub fn statement(&self, node: Node) -> Result<Statement> {
        let (span, rule) = (self.span(node), node.rule());
        let mut parts = node.children().peekable();
        let first = next(&mut parts);
        let kind = match rule {
            Rule::import => StatementKind::Import {
                path: literal::string(self.text(first), self.span(first))?,
                path_span: self.span(first),
                alias: self.name(next(&mut parts)),
            },
            Rule::param => StatementKind::Param {
                name: self.name(first),
                value: self.expression(next(&mut parts))?,
                allowed: parts.next().map(|node| self.expression(node)).transpose()?,
            },
            Rule::set => {
                StatementKind::Set { name: self.name(first), value: self.expression(next(&mut parts))? }
            }
            Rule::part => {
                StatementKind::Part { name: self.name(first), value: self.expression(next(&mut parts))? }
            }
            Rule::let_binding => StatementKind::Let {
                name: self.name(first),
                declared: parts
                    .next_if(|node| node.rule() == Rule::type_name)
                    .map(|node| self.type_expr(node)),
                value: self.expression(next(&mut parts))?,
            },
            Rule::alias => {
                StatementKind::Alias { name: self.name(first), written: self.type_expr(next(&mut parts)) }
            }
            Rule::function => StatementKind::Function {
                signature: self.signature(first)?,
                body: self.primary(next(&mut parts))?,
            },
            _ if self.text(first) == "assert" => StatementKind::Assert(self.arguments(next(&mut parts))?),
            _ => StatementKind::Print(self.arguments(next(&mut parts))?),
        };
        Ok(Statement { kind, span })
    }

    pub fn signature(&self, node: Node) -> Result<Signature> {
        let mut parts = node.children().peekable();
        let name = self.name(next(&mut parts));
        let mut parameters = Vec::new();
        while let Some(parameter) = parts.next_if(|node| node.rule() == Rule::parameter) {
            let mut parts = parameter.children();
            parameters.push(Parameter {
                name: self.name(next(&mut parts)),
                declared: self.type_expr(next(&mut parts)),
                default: parts.next().map(|node| self.expression(node)).transpose()?,
            });
        }
        Ok(Signature { name, parameters, result: self.type_expr(next(&mut parts)) })
    }

    fn type_expr(&self, node: Node) -> TypeExpr {
        let span = self.span(node);
        let mut parts = node.children();
        let node = next(&mut parts);
        let field = |field: Node| {
            let mut parts = field.children();
            (self.name(next(&mut parts)), self.type_expr(next(&mut parts)))
        };
        let kind = match node.rule() {
            Rule::name => match parts.next() {
                Some(inner) => TypeKind::Named(Some(self.name(node)), self.name(inner)),
                None => TypeKind::Named(None, self.name(node)),
            },
            Rule::record_type => TypeKind::Record(node.children().map(field).collect()),
            Rule::list_type => TypeKind::List(Box::new(self.type_expr(next(&mut node.children())))),
            _ => {
                let mut types: Vec<TypeExpr> = node.children().map(|node| self.type_expr(node)).collect();
                let result = types.pop().expect("the grammar requires a result");
                TypeKind::Function(types, Box::new(result))
            }
        };
        TypeExpr { kind, span }
    }

    fn arguments(&self, node: Node) -> Result<Vec<Argument>> {
        let mut arguments = Vec::with_capacity(node.children().count());
        for argument in node.children() {
            let mut parts = argument.children().peekable();
            let name = parts.next_if(|node| node.rule() == Rule::argument_name);
            arguments.push(Argument {
                name: name.map(|node| self.name(next(&mut node.children()))),
                value: self.expression(next(&mut parts))?,
            });
        }
        Ok(arguments)
    }

    pub fn expression(&self, node: Node) -> Result<Expr> {
        let span = self.span(node);
        let outer = self.depth.replace(self.depth.get() + node.children().count());
        if self.depth.get() > 3 * MAX_CHAIN {
            let start = Span { end: span.start, ..span };
            return Err(Diagnostic::error(start, format!("this expression has more than {MAX_CHAIN} steps"))
                .hint("put the operands in a list, and use `union` or `sum`"));
        }
        let tree = self.climb(&mut node.children().peekable(), None, 0);
        self.depth.set(outer);
        tree
    }

    /// An operand with all the operators after it that bind tighter than `floor`.
    fn climb<'a>(
        &self,
        items: &mut Peekable<impl Iterator<Item = Node<'a>>>,
        floor: Option<Precedence>,
        nesting: usize,
    ) -> Result<Expr> {
        let first = next(items);
        let start = self.span(first);
        if nesting > MAX_NESTING {
            return Err(Diagnostic::error(
                start,
                format!("this is nested more than {MAX_NESTING} levels deep"),
            ));
        }
        let mut left = if first.rule() == Rule::prefix {
            let (op, binds) = match self.text(first) {
                "-" => (UnaryOp::Negate, Precedence::Negation),
                _ => (UnaryOp::Not, Precedence::Not),
            };
            let operand = self.climb(items, Some(binds).max(floor), nesting + 1)?;
            Expr { span: start.to(operand.span), kind: ExprKind::Unary(op, Box::new(operand)) }
        } else {
            self.primary(first)?
        };
        while let Some(postfix) = items.next_if(|node| node.rule() != Rule::infix) {
            let end = self.span(postfix);
            let kind = match postfix.rule() {
                Rule::arguments => ExprKind::Call(Box::new(left), self.arguments(postfix)?),
                Rule::index => {
                    ExprKind::Index(Box::new(left), Box::new(self.expression(next(&mut postfix.children()))?))
                }
                _ => ExprKind::Field(Box::new(left), self.name(next(&mut postfix.children()))),
            };
            left = Expr { kind, span: start.to(end) };
        }
        let mut previous = None;
        while let Some(op) = items.peek().and_then(|node| BinaryOp::from_symbol(self.text(*node))) {
            let binds = op.precedence();
            if Some(binds) <= floor {
                break;
            }
            let op_span = self.span(next(items));
            if previous == Some(binds) && binds == Precedence::Comparison {
                return Err(Diagnostic::error(op_span, "comparisons cannot be chained")
                    .label("a second comparison")
                    .hint("join two comparisons with `and`: `a < b and b < c`"));
            }
            previous = Some(binds);
            let right_floor = if op == BinaryOp::Power { Precedence::Negation } else { binds };
            let right = self.climb(items, Some(right_floor), nesting + 1)?;
            let end = right.span;
            let kind = ExprKind::Binary { op, op_span, left: Box::new(left), right: Box::new(right) };
            left = Expr { kind, span: start.to(end) };
        }
        Ok(left)
    }

    fn primary(&self, node: Node) -> Result<Expr> {
        let span = self.span(node);
        let kind = match node.rule() {
            Rule::number => literal::number(self.text(node), span)?,
            Rule::string => ExprKind::Str(literal::string(self.text(node), span)?),
            Rule::boolean => ExprKind::Bool(self.text(node) == "true"),
            Rule::name => ExprKind::Name(self.text(node).into()),
            Rule::parenthesized => {
                let mut items =
                    node.children().map(|node| self.expression(node)).collect::<Result<Vec<_>>>()?;
                match items.len() {
                    1 => items.remove(0).kind,
                    _ => ExprKind::Vector(items),
                }
            }
            Rule::list => self.list(node)?,
            Rule::record => {
                let field = |field: Node| {
                    let mut parts = field.children();
                    Ok((self.name(next(&mut parts)), self.expression(next(&mut parts))?))
                };
                ExprKind::Record(node.children().map(field).collect::<Result<_>>()?)
            }
            Rule::conditional => {
                let mut parts = node.children();
                ExprKind::If(
                    Box::new(self.expression(next(&mut parts))?),
                    Box::new(self.primary(next(&mut parts))?),
                    Box::new(self.primary(next(&mut parts))?),
                )
            }
            Rule::block => {
                let mut parts = node.children().peekable();
                let mut statements = Vec::new();
                while let Some(node) = parts.next_if(|node| node.rule() != Rule::expression) {
                    statements.push(self.statement(node)?);
                }
                ExprKind::Block(statements, Box::new(self.expression(next(&mut parts))?))
            }
            _ => {
                let mut parts = node.children().peekable();
                let mut parameters = Vec::new();
                while let Some(node) = parts.next_if(|node| node.rule() == Rule::lambda_parameter) {
                    let mut parts = node.children();
                    parameters
                        .push((self.name(next(&mut parts)), parts.next().map(|node| self.type_expr(node))));
                }
                ExprKind::Lambda(parameters, Box::new(self.expression(next(&mut parts))?))
            }
        };
        Ok(Expr { kind, span })
    }

    fn list(&self, node: Node) -> Result<ExprKind> {
        let (mut items, mut clauses) = (Vec::new(), Vec::new());
        for node in node.children() {
            if clauses.len() > MAX_NESTING {
                return Err(Diagnostic::error(
                    self.span(node),
                    format!("a list may have {MAX_NESTING} clauses at most"),
                ));
            }
            match node.rule() {
                Rule::expression => items.push(self.expression(node)?),
                Rule::if_clause => clauses.push(Clause::If(self.expression(next(&mut node.children()))?)),
                _ => {
                    let mut parts = node.children();
                    clauses
                        .push(Clause::For(self.name(next(&mut parts)), self.expression(next(&mut parts))?));
                }
            }
        }
        Ok(if clauses.is_empty() {
            ExprKind::List(items)
        } else {
            ExprKind::Comprehension(Box::new(items.remove(0)), clauses)
        })
    }
}
