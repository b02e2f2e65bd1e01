//! Semantic tokens. They cover the whole text, so an editor needs no grammar of its own.

use serde_json::{Value, json};

use super::analysis::Analysis;
use crate::check::{Sort, Type};
use crate::syntax::token::{Kind, Token, tokenize};

const CLASSES: [&str; 11] = [
    "comment",
    "string",
    "number",
    "keyword",
    "operator",
    "type",
    "namespace",
    "function",
    "parameter",
    "property",
    "variable",
];

pub fn legend() -> Value {
    json!({ "tokenTypes": CLASSES, "tokenModifiers": ["declaration", "defaultLibrary"] })
}

/// Its class, and the bits of its modifiers.
fn classify(token: &Token, rest: &[Token], analysis: &Analysis) -> Option<(&'static str, usize)> {
    if let Some(symbol) = analysis.mention(token.range()).filter(|_| token.kind == Kind::Word) {
        let class = match symbol.sort {
            Sort::Function(_) => "function",
            Sort::Type(_) => "type",
            Sort::Module(_) => "namespace",
            Sort::Parameter(_) => "parameter",
            Sort::Field(_) => "property",
            Sort::Global(_) | Sort::Local(_) => "variable",
        };
        let is_declaration =
            symbol.defined.is_some_and(|at| at.source == analysis.source && at.range() == token.range());
        return Some((
            class,
            usize::from(is_declaration) | usize::from(symbol.defined.is_none() && class == "function") << 1,
        ));
    }
    let next = || rest.iter().find(|next| !next.is_trivia());
    let class = match token.kind {
        Kind::LineComment | Kind::BlockComment => "comment",
        Kind::Invalid if token.text.starts_with("/*") => "comment",
        _ if token.text.starts_with('"') => "string",
        Kind::Number => "number",
        Kind::Symbol if !matches!(token.text, "," | "." | ":") => "operator",
        Kind::Word if !token.is_name() || token.is_command() => "keyword",
        Kind::Word if token.text == "type" && next().is_some_and(Token::is_name) => "keyword",
        Kind::Word if Type::named(token.text).is_some() => "type",
        Kind::Word if next().is_some_and(|next| next.text == "(") => "function",
        Kind::Word => "variable",
        _ => return None,
    };
    Some((class, 0))
}

pub fn tokens(text: &str, analysis: &Analysis) -> Value {
    let (tokens, mut data) = (tokenize(text), Vec::new());
    // How far this place is from the start of the last token that was sent.
    let (mut lines, mut units) = (0, 0);
    for (at, token) in tokens.iter().enumerate() {
        let class = classify(token, &tokens[at + 1..], analysis);
        for (index, (_, line)) in crate::formats::text::lines(&format!(
            "{}\n",
            token.text.replace("\r\n", "\n").replace('\r', "\n")
        ))
        .enumerate()
        {
            if index > 0 {
                (lines, units) = (lines + 1, 0);
            }
            let length = line.encode_utf16().count();
            if let Some((class, modifiers)) = class.filter(|_| length > 0) {
                let class = CLASSES.iter().position(|known| *known == class).unwrap_or_default();
                data.extend([
                    std::mem::take(&mut lines),
                    std::mem::take(&mut units),
                    length,
                    class,
                    modifiers,
                ]);
            }
            units += length;
        }
    }
    json!({ "data": data })
}
