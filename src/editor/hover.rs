//! What a name is, and where it is defined.

use std::ops::Range;
use std::path::Path;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::analysis::Analysis;
use super::cursor::{choices, word_at};
use super::document::{Document, Lines, uri};
use crate::check::{Sort, Symbol};
use crate::compile::Request;

fn symbol_at(document: &Document, at: usize, request: &Request) -> Option<(Analysis, Symbol, Range<usize>)> {
    let word = word_at(&document.text, at).filter(|word| !word.is_empty())?;
    let analysis = Analysis::new(document, &document.text, request);
    if let Some(symbol) = analysis.mention(word.clone()).cloned() {
        return Some((analysis, symbol, word));
    }
    // The statement may not parse.
    let (analysis, choices) = choices(document, word.clone(), request)?;
    let symbol = choices.all().into_iter().find(|symbol| symbol.name == document.text[word.clone()])?;
    Some((analysis, symbol, word))
}

pub fn hover(document: &Document, at: usize, request: &Request) -> Option<Value> {
    let (analysis, symbol, word) = symbol_at(document, at, request)?;
    let text = format!("```cagd\n{}\n```\n\n{}", symbol.declaration(), analysis.doc(&symbol));
    Some(
        json!({ "contents": { "kind": "markdown", "value": text.trim_end() }, "range": Lines::new(&document.text).range(word) }),
    )
}

/// A module of the standard library is first written into the `library` folder.
pub fn definition(
    document: &Document,
    at: usize,
    request: &Request,
    library: &mut Option<TempDir>,
) -> Option<Value> {
    let (analysis, symbol, _) = symbol_at(document, at, request)?;
    let span = if let Sort::Module(Some(start)) = symbol.sort { start } else { symbol.defined? };
    let source = analysis.compilation.sources.get(span.source);
    let uri = if span.source == analysis.source {
        document.uri.clone()
    } else if source.folder.is_some() {
        uri(Path::new(&source.name))
    } else {
        *library = library.take().or_else(|| TempDir::with_prefix("cagd-").ok());
        let path = library.as_ref()?.path().join(&source.name).with_extension("cagd");
        std::fs::create_dir_all(path.parent()?).and_then(|_| std::fs::write(&path, &*source.text)).ok()?;
        uri(&path)
    };
    Some(json!({ "uri": uri, "range": Lines::new(&source.text).range(span.range()) }))
}
