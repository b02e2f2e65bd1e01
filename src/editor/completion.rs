//! What could be typed next.

use serde_json::{Value, json};

use super::cursor::{choices, statement_before, word_at};
use super::document::Document;
use super::signatures::Call;
use crate::check::{Sort, Type};
use crate::compile::Request;
use crate::imports::STANDARD;
use crate::syntax::token::{KEYWORDS, tokenize};

/// The protocol's numbers for the kinds of item.
const FUNCTION: u8 = 3;
const FIELD: u8 = 5;
const VARIABLE: u8 = 6;
const TYPE: u8 = 7;
const MODULE: u8 = 9;
const KEYWORD: u8 = 14;

/// The names that a text gives to types.
fn aliases(text: &str) -> Vec<&str> {
    let words: Vec<&str> =
        tokenize(text).iter().filter(|token| !token.is_trivia()).map(|token| token.text).collect();
    words.windows(3).filter(|words| words[0] == "type" && words[2] == "=").map(|words| words[1]).collect()
}

pub fn completions(document: &Document, at: usize, request: &Request) -> Value {
    let (text, plain) = (&document.text, |label: &str, kind: u8| json!({ "label": label, "kind": kind }));
    let Some(word) = word_at(text, at) else {
        let line = text[..at].rsplit(['\n', '\r']).next().unwrap_or_default().trim_start();
        let is_standard =
            line.strip_prefix("import").is_some_and(|path| path.trim_start().starts_with("\"std/"));
        return STANDARD
            .iter()
            .filter(|_| is_standard)
            .map(|(name, _)| plain(&name["std/".len()..], MODULE))
            .collect();
    };
    let before = statement_before(text, word.start);
    let last = before.last().map_or("", |token| token.text);
    let Some((analysis, choices)) = choices(document, word.clone(), request) else {
        let is_type = matches!(last, ":" | "->" | "[" | "(" | "," | "=");
        let names = aliases(&text[..word.start]).into_iter().chain(Type::NAMED.map(|(name, _)| name));
        return names.filter(|_| is_type).map(|name| plain(name, TYPE)).collect();
    };
    let mut items = Vec::new();
    if let Some(call) = Call::around(document, word.start, request).filter(|_| matches!(last, "(" | ",")) {
        let open = call.signatures[call.best].1.parameters.iter().skip(call.positional);
        items.extend(open.filter(|parameter| !call.named.contains(&parameter.name)).map(|parameter| {
            json!({ "label": format!("{}:", parameter.name), "insertText": format!("{}: ", parameter.name), "kind": FIELD, "detail": parameter.declared.to_string() })
        }));
    }
    let mut seen = rustc_hash::FxHashSet::default();
    for symbol in choices.all().into_iter().filter(|symbol| seen.insert(symbol.name.clone())) {
        let kind = match symbol.sort {
            Sort::Function(_) => FUNCTION,
            Sort::Field(_) => FIELD,
            Sort::Module(_) => MODULE,
            _ => VARIABLE,
        };
        let documentation = json!({ "kind": "markdown", "value": analysis.doc(&symbol) });
        items.push(json!({ "label": symbol.name, "kind": kind, "detail": symbol.declaration(), "documentation": documentation }));
    }
    items.extend(
        KEYWORDS
            .iter()
            .chain(&["assert", "print", "type"])
            .filter(|_| last != ".")
            .map(|word| plain(word, KEYWORD)),
    );
    items.iter_mut().enumerate().for_each(|(rank, item)| item["sortText"] = format!("{rank:06}").into());
    items.into()
}
