//! Splits tokens into statements, so that each is parsed alone and one mistake hides no other.
//!
//! A statement ends at a `;` outside brackets, a `fn` at its closing brace, and either where a word
//! that can only start a statement appears. Brackets are matched and nesting is limited here, which
//! is what keeps the recursive stages that follow inside the stack.

use super::token::{Kind, Token};
use crate::diagnostic::{Diagnostic, SourceId, Span};

/// The deepest nesting of brackets, lambdas, conditions and prefix operators.
pub const MAX_NESTING: usize = 200;

/// The tokens of each statement, from those of a file without its trivia.
pub fn split<'t, 'a>(tokens: &'t [Token<'a>], text: &str) -> Vec<&'t [Token<'a>]> {
    let mut pieces = Vec::new();
    let mut rest = tokens;
    while !rest.is_empty() {
        let (statement, after) = rest.split_at(statement_length(rest, text));
        pieces.push(statement);
        rest = after;
    }
    pieces
}

fn statement_length(tokens: &[Token], text: &str) -> usize {
    let is_function = tokens[0].text == "fn";
    // With matching brackets only a `;` or the end of a `fn` can end the statement, whatever the layout.
    let mut open: Vec<&str> = Vec::new();
    let mut first_unindented_let = None;
    // Whether the outermost bracket is the record type of a function's result.
    let mut is_in_type = false;
    for (at, token) in tokens.iter().enumerate() {
        if at > 0 && token.kind == Kind::Word && starts_statement(&tokens[at..]) {
            let in_block = open.iter().rev().take(MAX_NESTING).any(|opener| *opener == "{");
            let starts_line = text[tokens[at - 1].end()..token.start].contains(['\n', '\r']);
            let unindented = text[..token.start].ends_with(['\n', '\r']);
            let local = matches!(token.text, "let" | "assert" | "print");
            if in_block && local {
                if unindented {
                    first_unindented_let.get_or_insert(at);
                }
            } else if in_block && !unindented {
                // Misplaced, and the parser will say so.
            } else if open.is_empty() && !starts_line && local && token.text != "let" {
                // `assert` or `print` used as a value.
            } else if open.is_empty() || starts_line {
                return if open.is_empty() { at } else { first_unindented_let.unwrap_or(at) };
            }
        }
        match token.kind {
            Kind::Open => {
                if open.is_empty() {
                    is_in_type = at > 0 && tokens[at - 1].text == "->";
                }
                open.push(token.text);
            }
            Kind::Close => {
                if let Some(partner) =
                    open.iter().rev().take(MAX_NESTING).position(|o| closer(o) == token.text)
                {
                    open.truncate(open.len() - 1 - partner);
                }
                if is_function && open.is_empty() && token.text == "}" && !is_in_type {
                    return at + 1 + usize::from(tokens.get(at + 1).is_some_and(|next| next.text == ";"));
                }
            }
            Kind::Semicolon if open.is_empty() => return at + 1,
            _ => {}
        }
    }
    if open.is_empty() { tokens.len() } else { first_unindented_let.unwrap_or(tokens.len()) }
}

fn starts_statement(tokens: &[Token]) -> bool {
    let next = tokens.get(1);
    match tokens[0].text {
        "let" | "fn" | "param" | "part" | "set" => next.is_some_and(Token::is_name),
        "type" => next.is_some_and(Token::is_name) && tokens.get(2).is_some_and(|token| token.text == "="),
        "import" => next.is_some_and(|token| token.kind == Kind::String),
        "assert" | "print" => next.is_some_and(|token| token.text == "("),
        _ => false,
    }
}

fn closer(opener: &str) -> &'static str {
    match opener {
        "(" => ")",
        "[" => "]",
        _ => "}",
    }
}

/// The first bracket without a partner, or the place where nesting passes the limit.
pub fn bracket_fault(tokens: &[Token], source: SourceId) -> Option<Diagnostic> {
    let span = |token: &Token| Span::new(source, token.range());
    // Each open bracket, with the depth just inside it.
    let mut open: Vec<(&Token, usize)> = Vec::new();
    let mut depth = 0;
    for (at, token) in tokens.iter().enumerate() {
        match (token.kind, token.text) {
            (Kind::Open, _) => {
                depth += 1;
                open.push((token, depth));
            }
            (Kind::Close, text) => match open.pop() {
                Some((opener, inside)) if closer(opener.text) == text => depth = inside - 1,
                Some((opener, _)) => {
                    let wanted = closer(opener.text);
                    return Some(
                        Diagnostic::error(span(token), format!("expected `{wanted}`, found `{text}`"))
                            .label(format!("expected `{wanted}`"))
                            .related(span(opener), format!("to close this `{}`", opener.text)),
                    );
                }
                None => {
                    let message = format!("this `{text}` closes nothing");
                    return Some(
                        Diagnostic::error(span(token), message).label("no opening bracket matches it"),
                    );
                }
            },
            // These nest without brackets, until the item they are in ends. A comma between a
            // lambda's parameters ends nothing, so only commas before a complete item count.
            (_, "|" | "else" | "->") => depth += 1,
            (_, ";") => depth = open.last().map_or(0, |(_, inside)| *inside),
            (_, ",") if !in_lambda_parameters(&tokens[at + 1..]) => {
                depth = open.last().map_or(0, |(_, inside)| *inside);
            }
            (_, "if") if at > 0 && tokens[at - 1].text != "else" => depth += 1,
            _ => {}
        }
        if depth > MAX_NESTING {
            let message = format!("this is nested more than {MAX_NESTING} levels deep");
            return Some(
                Diagnostic::error(span(token), message).hint("name some of the inner values with `let`"),
            );
        }
    }
    let (opener, _) = open.last()?;
    let error = Diagnostic::error(span(opener), format!("this `{}` is never closed", opener.text))
        .label(format!("no `{}` matches it", closer(opener.text)));
    Some(error)
}

/// Whether the tokens after a comma go on with a lambda's parameters.
fn in_lambda_parameters(rest: &[Token]) -> bool {
    let mut previous = ",";
    for token in rest.iter().take(64) {
        match token.text {
            "|" => return previous != "," && previous != ":",
            "," | ":" => {}
            _ if token.is_name() => {}
            _ => return false,
        }
        previous = token.text;
    }
    false
}
