//! Text to syntax tree. The grammar is `grammar/cagd.pest`.

pub mod ast;
mod explain;
mod form;
mod format;
mod given;
mod literal;
mod split;
pub mod token;
mod tree;

use pest::error::{ErrorVariant, InputLocation};
use rayon::prelude::*;

pub use explain::lookalike_hint;
pub use format::format;
pub use given::{Cell, Datum, Override};

use crate::diagnostic::{Diagnostic, Result, SourceId, Span};
use ast::{Expr, Name, Signature, Statement, StatementKind};
use form::{Forms, Node};
use token::{Kind, Token};
use tree::Builder;

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/cagd.pest"]
struct Grammar;

/// How many statements are parsed ahead of their use.
const BATCH: usize = 512;

/// Parses a file. A statement with a mistake adds one error and is kept as [`StatementKind::Broken`].
pub fn parse_file(text: &str, source: SourceId, errors: &mut Vec<Diagnostic>) -> Vec<Statement> {
    let mut all = Vec::new();
    errors.extend(parse_in_batches(text, source, |batch| all.append(batch)));
    all
}

/// Hands a file's statements over in order, while other threads parse the next. Gives the errors.
pub fn parse_in_batches(
    text: &str,
    source: SourceId,
    mut take: impl FnMut(&mut Vec<Statement>),
) -> Vec<Diagnostic> {
    let ((tokens, bare), forms) = (significant(text), Forms::new(Rule::statement));
    let statement = |&whole: &&[Token]| {
        let (mut tokens, fault) = (whole, split::bracket_fault(whole, source));
        let span = Span::new(source, tokens[0].start..tokens[tokens.len() - 1].end());
        // A `;` after a function is a habit from other statements, and harmless.
        if let [first, .., brace, last] = tokens
            && (first.text, brace.text, last.text) == ("fn", "}", ";")
        {
            tokens = &tokens[..tokens.len() - 1];
        }
        match parse(&forms, tokens, fault, &bare, source, |tree, node| tree.statement(node)) {
            Ok(statement) => (statement, None),
            Err(error) => {
                (Statement { kind: StatementKind::Broken(defined_name(tokens, source)), span }, Some(error))
            }
        }
    };
    let (pieces, mut errors) = (split::split(&tokens, text), Vec::new());
    let mut parsed = |batch: &[&[Token]]| {
        let (statements, faults): (Vec<_>, Vec<_>) = batch.par_iter().with_min_len(64).map(statement).unzip();
        errors.extend(faults.into_iter().flatten());
        statements
    };
    let mut batches = pieces.chunks(BATCH);
    let (mut ready, mut other) = (batches.next().map_or(Vec::new(), &mut parsed), Vec::new());
    for batch in batches {
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| {
                // The batch before is freed here too, off the thread that takes them.
                other.clear();
                other = parsed(batch);
            });
            take(&mut ready);
        });
        std::mem::swap(&mut ready, &mut other);
    }
    take(&mut ready);
    errors
}

/// Parses a text that is one expression, such as the value of `-D`.
pub fn parse_expression(text: &str, source: SourceId) -> Result<Expr> {
    let (tokens, bare) = significant(text);
    let (forms, fault) = (Forms::new(Rule::lone_expression), split::bracket_fault(&tokens, source));
    parse(&forms, &tokens, fault, &bare, source, |tree, node| tree.expression(node))
}

/// Parses `name(parameters) -> Type`, the declaration of a built-in.
pub fn parse_signature(text: &str, source: SourceId) -> Result<Signature> {
    let (tokens, bare) = significant(text);
    parse(&Forms::new(Rule::lone_signature), &tokens, None, &bare, source, |tree, node| tree.signature(node))
}

/// The `///` lines just above the statement that starts at this byte, without their slashes.
pub fn documentation(text: &str, start: usize) -> String {
    let above = text[..start].rsplit(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty());
    let lines: Vec<&str> = above.map_while(|line| line.strip_prefix("///")).map(str::trim).collect();
    lines.into_iter().rev().collect::<Vec<_>>().join("\n")
}

/// The tokens that are no trivia, and the text with plain spaces in the place of the rest.
fn significant(text: &str) -> (Vec<Token<'_>>, String) {
    let (mut tokens, mut bare) = (Vec::new(), text.to_string());
    for token in token::tokens(text) {
        if !token.is_trivia() {
            tokens.push(token);
        } else if token.text != " " {
            bare.replace_range(token.range(), &" ".repeat(token.text.len()));
        }
    }
    (tokens, bare)
}

fn parse<T>(
    forms: &Forms,
    tokens: &[Token],
    bracket_fault: Option<Diagnostic>,
    text: &str,
    source: SourceId,
    build: impl FnOnce(&Builder, Node) -> Result<T>,
) -> Result<T> {
    if let Some(token) = tokens.iter().find(|token| token.kind == Kind::Invalid) {
        return Err(explain::invalid(token, source));
    }
    if let Some(fault) = bracket_fault {
        return Err(fault);
    }
    let Some(first) = tokens.first() else {
        return Err(Diagnostic::error(Span::new(source, 0..text.len()), "expected a value"));
    };
    match forms.of(tokens, text) {
        Ok(form) => build(&Builder { source, text, tokens, depth: Default::default() }, form.root()),
        Err(error) => {
            let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
            Err(match error.variant {
                ErrorVariant::ParsingError { positives, .. } => {
                    explain::unexpected(tokens, first.start + at, &positives, source)
                }
                ErrorVariant::CustomError { .. } => {
                    Diagnostic::error(Span::new(source, first.range()), "this statement is nested too deeply")
                }
            })
        }
    }
}

/// The name that a broken statement seems to define, so that its uses raise no further error.
fn defined_name(tokens: &[Token], source: SourceId) -> Option<Name> {
    let token = match tokens {
        [first, ..] if first.text == "set" => None,
        [first, path, Token { text: ";", .. }] if first.text == "import" => {
            return Some(Name {
                text: explain::module_name(path.text).into(),
                span: Span::new(source, path.range()),
            });
        }
        [first, ..] if first.text == "import" => tokens.iter().rev().find(|token| token.is_name()),
        [name, equals, ..] if equals.text == "=" => Some(name),
        [first, name, ..] if first.kind == Kind::Word => Some(name),
        _ => None,
    }?;
    token.is_name().then(|| Name { text: token.text.into(), span: Span::new(source, token.range()) })
}
