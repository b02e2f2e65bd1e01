//! Builds the syntax tree from pest's pairs, and gives operators their precedence.

use std::iter::Peekable;

use pest::iterators::Pair;

use super::ast::*;
use super::split::MAX_NESTING;
use super::{Rule, literal};
use crate::diagnostic::{Diagnostic, Result, SourceId, Span};

/// The most operators, calls and fields in a row. Each deepens the tree by one.
const MAX_CHAIN: usize = 5000;

pub struct Builder {
    pub source: SourceId,
    /// Where the parsed text starts in the source.
    pub offset: usize,
    /// How deep the tree under construction may be at this point.
    pub depth: std::cell::Cell<usize>,
}

type Node<'a> = Pair<'a, Rule>;

/// The children that carry meaning: all but keywords and punctuation.
fn children(node: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    use Rule::*;
    node.into_inner().filter(|child| {
        let rule = child.as_rule();
        !(matches!(rule, kw_import | kw_as | kw_param | kw_in | kw_set | kw_let | kw_part | kw_fn | kw_for)
            || matches!(rule, kw_if | kw_else | semicolon | comma | colon | arrow | bar | equals | dot)
            || matches!(rule, open_brace | close_brace | close_paren | close_bracket))
    })
}

fn next<'a>(nodes: &mut impl Iterator<Item = Node<'a>>) -> Node<'a> {
    nodes.next().expect("the grammar requires this child")
}

impl Builder {
    fn span(&self, node: &Node) -> Span {
        let span = node.as_span();
        Span::new(self.source, self.offset + span.start()..self.offset + span.end())
    }

    fn name(&self, node: Node) -> Name {
        Name { text: node.as_str().into(), span: self.span(&node) }
    }

    pub fn statement(&self, node: Node) -> Result<Statement> {
        let (span, rule) = (self.span(&node), node.as_rule());
        let mut parts = children(node).peekable();
        let first = next(&mut parts);
        let kind = match rule {
            Rule::import => StatementKind::Import {
                path: literal::string(first.as_str(), self.span(&first))?,
                path_span: self.span(&first),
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
                    .next_if(|node| node.as_rule() == Rule::type_name)
                    .map(|node| self.type_expr(node)),
                value: self.expression(next(&mut parts))?,
            },
            Rule::function => StatementKind::Function {
                signature: self.signature(first)?,
                body: self.primary(next(&mut parts))?,
            },
            _ if first.as_str() == "assert" => StatementKind::Assert(self.arguments(next(&mut parts))?),
            _ => StatementKind::Print(self.arguments(next(&mut parts))?),
        };
        Ok(Statement { kind, span })
    }

    pub fn signature(&self, node: Node) -> Result<Signature> {
        let mut parts = children(node).peekable();
        let name = self.name(next(&mut parts));
        let mut parameters = Vec::new();
        while let Some(parameter) = parts.next_if(|node| node.as_rule() == Rule::parameter) {
            let mut parts = children(parameter);
            parameters.push(Parameter {
                name: self.name(next(&mut parts)),
                declared: self.type_expr(next(&mut parts)),
                default: parts.next().map(|node| self.expression(node)).transpose()?,
            });
        }
        Ok(Signature { name, parameters, result: self.type_expr(next(&mut parts)) })
    }

    fn type_expr(&self, node: Node) -> TypeExpr {
        let node = next(&mut children(node));
        let span = self.span(&node);
        let kind = match node.as_rule() {
            Rule::name => TypeKind::Named(node.as_str().into()),
            Rule::list_type => TypeKind::List(Box::new(self.type_expr(next(&mut children(node))))),
            _ => {
                let mut types: Vec<TypeExpr> = children(node).map(|node| self.type_expr(node)).collect();
                let result = types.pop().expect("the grammar requires a result");
                TypeKind::Function(types, Box::new(result))
            }
        };
        TypeExpr { kind, span }
    }

    fn arguments(&self, node: Node) -> Result<Vec<Argument>> {
        children(node)
            .map(|argument| {
                let mut parts = children(argument).peekable();
                let name = parts.next_if(|node| node.as_rule() == Rule::argument_name);
                Ok(Argument {
                    name: name.map(|node| self.name(next(&mut children(node)))),
                    value: self.expression(next(&mut parts))?,
                })
            })
            .collect()
    }

    pub fn expression(&self, node: Node) -> Result<Expr> {
        let span = self.span(&node);
        let mut items = smallvec::SmallVec::<[Node; 8]>::new();
        for node in node.into_inner() {
            match node.as_rule() {
                Rule::operand => items.extend(node.into_inner()),
                _ => items.push(node),
            }
        }
        let outer = self.depth.replace(self.depth.get() + items.len());
        if self.depth.get() > 3 * MAX_CHAIN {
            let start = Span { end: span.start, ..span };
            return Err(Diagnostic::error(start, format!("this expression has more than {MAX_CHAIN} steps"))
                .hint("put the operands in a list, and use `union` or `sum`"));
        }
        let tree = self.climb(&mut items.into_iter().peekable(), None, 0);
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
        let start = self.span(&first);
        if nesting > MAX_NESTING {
            return Err(Diagnostic::error(
                start,
                format!("this is nested more than {MAX_NESTING} levels deep"),
            ));
        }
        let mut left = if first.as_rule() == Rule::prefix {
            let (op, binds) = match first.as_str() {
                "-" => (UnaryOp::Negate, Precedence::Negation),
                _ => (UnaryOp::Not, Precedence::Not),
            };
            let operand = self.climb(items, Some(binds).max(floor), nesting + 1)?;
            Expr { span: start.to(operand.span), kind: ExprKind::Unary(op, Box::new(operand)) }
        } else {
            self.primary(first)?
        };
        while let Some(postfix) = items.next_if(|node| node.as_rule() != Rule::infix) {
            let end = self.span(&postfix);
            let kind = match postfix.as_rule() {
                Rule::arguments => ExprKind::Call(Box::new(left), self.arguments(postfix)?),
                Rule::index => {
                    ExprKind::Index(Box::new(left), Box::new(self.expression(next(&mut children(postfix)))?))
                }
                _ => ExprKind::Field(Box::new(left), self.name(next(&mut children(postfix)))),
            };
            left = Expr { kind, span: start.to(end) };
        }
        let mut previous = None;
        while let Some(op) = items.peek().and_then(|node| BinaryOp::from_symbol(node.as_str())) {
            let binds = op.precedence();
            if Some(binds) <= floor {
                break;
            }
            let op_span = self.span(&next(items));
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
        let span = self.span(&node);
        let kind = match node.as_rule() {
            Rule::number => literal::number(node.as_str(), span)?,
            Rule::string => ExprKind::Str(literal::string(node.as_str(), span)?),
            Rule::boolean => ExprKind::Bool(node.as_str() == "true"),
            Rule::name => ExprKind::Name(node.as_str().into()),
            Rule::parenthesized => {
                let mut items =
                    children(node).map(|node| self.expression(node)).collect::<Result<Vec<_>>>()?;
                match items.len() {
                    1 => items.remove(0).kind,
                    _ => ExprKind::Vector(items),
                }
            }
            Rule::list => self.list(node)?,
            Rule::conditional => {
                let mut parts = children(node);
                ExprKind::If(
                    Box::new(self.expression(next(&mut parts))?),
                    Box::new(self.primary(next(&mut parts))?),
                    Box::new(self.primary(next(&mut parts))?),
                )
            }
            Rule::block => {
                let mut parts = children(node).peekable();
                let mut statements = Vec::new();
                while let Some(node) = parts.next_if(|node| node.as_rule() != Rule::expression) {
                    statements.push(self.statement(node)?);
                }
                ExprKind::Block(statements, Box::new(self.expression(next(&mut parts))?))
            }
            _ => {
                let mut parts = children(node).peekable();
                let mut parameters = Vec::new();
                while let Some(node) = parts.next_if(|node| node.as_rule() == Rule::lambda_parameter) {
                    let mut parts = children(node);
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
        for node in children(node) {
            if clauses.len() > MAX_NESTING {
                return Err(Diagnostic::error(
                    self.span(&node),
                    format!("a list may have {MAX_NESTING} clauses at most"),
                ));
            }
            match node.as_rule() {
                Rule::expression => items.push(self.expression(node)?),
                Rule::if_clause => clauses.push(Clause::If(self.expression(next(&mut children(node)))?)),
                _ => {
                    let mut parts = children(node);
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
