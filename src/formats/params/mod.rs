//! Reads parameter files: JSON or TOML with a value for each param, and a table for each named set.
//! The sets may also stand together in a table called `sets`. A CSV file has a set in each row.

mod rows;

use std::path::Path;

use serde_json::value::RawValue;
use toml::de::{DeTable, DeValue};

use super::{Unreadable, text};
use crate::diagnostic::{Diagnostic, Result, SourceId, Sources, Span};
use crate::syntax::{Datum, Override};

/// No param's type is nested this deep.
const MAX_DEPTH: usize = 16;

#[derive(Clone, Default)]
pub struct ParamFile {
    /// The values outside any set, which hold for all.
    pub shared: Vec<Override>,
    pub sets: Vec<(String, Vec<Override>)>,
}

enum Item {
    Value(Datum),
    Table(Vec<Entry>),
}

struct Entry {
    name: String,
    span: Span,
    item: Item,
}

pub fn read(path: &Path, sources: &mut Sources) -> Result<ParamFile> {
    let content =
        text::read(path).map_err(|error| Diagnostic::unplaced(Unreadable::from(error).describe(path)))?;
    let lines: Vec<&str> = text::lines(&content).map(|(_, line)| line).collect();
    let has = |extensions: &[&str]| {
        path.extension()
            .is_some_and(|found| extensions.iter().any(|wanted| found.eq_ignore_ascii_case(wanted)))
    };
    // A spreadsheet's "Unicode text" is parted by tabs.
    let is_tabbed =
        lines.first().is_some_and(|line| line.trim().contains('\t') && !line.contains(['=', '#', '{']));
    let is_table = has(&["csv", "tsv"]) || has(&["txt"]) && is_tabbed;
    let text = if is_table { lines.join("\n") } else { plain_spaces(&lines.join("\n")) };
    let source = sources.add(path.display().to_string(), path.parent().map(Path::to_path_buf), &text);
    if is_table {
        return Ok(ParamFile { shared: Vec::new(), sets: rows::sets(&sources.get(source).text, source)? });
    }
    let reader = Reader { source, text: &sources.get(source).text };
    let entries = if has(&["json"]) || reader.text.trim_start().starts_with('{') {
        reader.json()?
    } else {
        reader.toml()?
    };
    let (mut file, mut names) = (ParamFile::default(), rustc_hash::FxHashSet::default());
    let is_table = |entry: &Entry| matches!(entry.item, Item::Table(_));
    let entries = entries.into_iter().flat_map(|entry| match entry.item {
        Item::Table(sets) if entry.name == "sets" && sets.iter().all(is_table) => sets,
        _ => vec![entry],
    });
    for entry in entries {
        match entry.item {
            Item::Table(_) if !names.insert(entry.name.clone()) => {
                return Err(twice(&entry));
            }
            Item::Table(values) => {
                file.sets.push((entry.name, values.into_iter().map(value).collect::<Result<_>>()?))
            }
            Item::Value(_) => file.shared.push(value(entry)?),
        }
    }
    Ok(file)
}

/// Neither language takes a no-break space for a space, but text copied from a web page has them.
fn plain_spaces(text: &str) -> String {
    // The character that ends the string or comment that is open.
    let (mut closer, mut is_escaped) = (None, false);
    let plain = |c: char| {
        match (closer, c) {
            _ if std::mem::take(&mut is_escaped) => {}
            (None, '\u{a0}' | '\u{202f}') => return ' ',
            (None, '"' | '\'') => closer = Some(c),
            (None, '#') => closer = Some('\n'),
            (Some('"'), '\\') => is_escaped = true,
            _ => closer = closer.filter(|closer| *closer != c),
        }
        c
    };
    text.chars().map(plain).collect()
}

fn value(Entry { name, span, item }: Entry) -> Result<Override> {
    match item {
        Item::Value(value) => Ok(Override { name, value, written_at: Some(span) }),
        Item::Table(_) => {
            Err(Diagnostic::error(span, "a set cannot hold another set")
                .hint("a vector is a list: `[1, 2, 3]`"))
        }
    }
}

fn twice(entry: &Entry) -> Diagnostic {
    Diagnostic::error(entry.span, format!("{:?} is given twice", entry.name)).label("again here")
}

fn no_value(span: Span) -> Diagnostic {
    Diagnostic::error(
        span,
        "a param's value must be a finite number, `true`, `false`, a string or a list of those",
    )
}

fn list(items: impl Iterator<Item = Result<Item>>, span: Span) -> Result<Item> {
    let datum =
        |item: Result<Item>| if let Item::Value(datum) = item? { Ok(datum) } else { Err(no_value(span)) };
    Ok(Item::Value(Datum::List(items.map(datum).collect::<Result<_>>()?)))
}

fn number(value: Option<f64>, span: Span) -> Result<Item> {
    value
        .filter(|value| value.is_finite())
        .map(|value| Item::Value(Datum::Number(value)))
        .ok_or_else(|| no_value(span))
}

struct Reader<'a> {
    source: SourceId,
    text: &'a str,
}

impl Reader<'_> {
    fn invalid(&self, at: usize, language: &str, reason: &str) -> Diagnostic {
        let start = self.text.floor_char_boundary(at);
        let span = Span::new(self.source, start..self.text.ceil_char_boundary(start + 1));
        let hint = crate::syntax::lookalike_hint(&self.text[span.range()]);
        Diagnostic::error(span, format!("this is not valid {language}: {reason}")).maybe_hint(hint)
    }

    fn toml(&self) -> Result<Vec<Entry>> {
        let table = DeTable::parse(self.text).map_err(|error| {
            self.invalid(error.span().map_or(0, |span| span.start), "TOML", error.message())
        })?;
        self.toml_table(table.get_ref())
    }

    fn toml_table(&self, table: &DeTable) -> Result<Vec<Entry>> {
        let entry = |(name, value): (&toml::Spanned<std::borrow::Cow<str>>, &toml::Spanned<DeValue>)| {
            let span = Span::new(self.source, name.span());
            Ok(Entry { name: name.get_ref().to_string(), span, item: self.toml_item(value)? })
        };
        let mut entries = table.iter().map(entry).collect::<Result<Vec<_>>>()?;
        entries.sort_by_key(|entry| entry.span);
        Ok(entries)
    }

    fn toml_item(&self, value: &toml::Spanned<DeValue>) -> Result<Item> {
        let span = Span::new(self.source, value.span());
        match value.get_ref() {
            DeValue::String(text) => Ok(Item::Value(Datum::Text(text.to_string()))),
            DeValue::Boolean(truth) => Ok(Item::Value(Datum::Bool(*truth))),
            DeValue::Integer(whole) => {
                number(i128::from_str_radix(whole.as_str(), whole.radix()).ok().map(|n| n as f64), span)
            }
            DeValue::Float(float) => number(float.as_str().parse().ok(), span),
            DeValue::Datetime(_) => Err(no_value(span)),
            DeValue::Array(items) => list(items.iter().map(|item| self.toml_item(item)), span),
            DeValue::Table(table) => self.toml_table(table).map(Item::Table),
        }
    }

    fn json(&self) -> Result<Vec<Entry>> {
        let whole: &RawValue = self.parse(self.text)?;
        match self.json_item(whole, 0)? {
            Item::Table(entries) => Ok(entries),
            Item::Value(_) => {
                Err(Diagnostic::error(self.span(whole.get()), "a parameter file must hold one object")
                    .hint("write it as `{\"width\": 60}`"))
            }
        }
    }

    fn span(&self, slice: &str) -> Span {
        let start = slice.as_ptr().addr() - self.text.as_ptr().addr();
        Span::new(self.source, start..start + slice.len())
    }

    fn parse<'s, T: serde::Deserialize<'s>>(&self, slice: &'s str) -> Result<T> {
        serde_json::from_str(slice).map_err(|error| {
            let before: usize =
                slice.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
            let (at, reason) = (
                self.span(slice).start as usize + before + error.column().saturating_sub(1),
                error.to_string(),
            );
            self.invalid(at, "JSON", reason.split(" at line ").next().unwrap_or(&reason))
        })
    }

    fn json_item(&self, value: &RawValue, depth: usize) -> Result<Item> {
        let (slice, span) = (value.get(), self.span(value.get()));
        match slice.as_bytes()[0] {
            _ if depth > MAX_DEPTH => Err(Diagnostic::error(span, "this is nested too deeply")),
            b'"' => Ok(Item::Value(Datum::Text(self.parse(slice)?))),
            b't' | b'f' => Ok(Item::Value(Datum::Bool(slice == "true"))),
            b'[' => list(
                self.parse::<Vec<&RawValue>>(slice)?.into_iter().map(|item| self.json_item(item, depth + 1)),
                span,
            ),
            b'{' => {
                let (mut entries, mut seen) = (Vec::new(), rustc_hash::FxHashSet::default());
                for (name, value) in self.parse::<Members>(slice)?.0 {
                    let entry = Entry {
                        name: self.parse(name.get())?,
                        span: self.span(name.get()),
                        item: self.json_item(value, depth + 1)?,
                    };
                    if !seen.insert(entry.name.clone()) {
                        return Err(twice(&entry));
                    }
                    entries.push(entry);
                }
                Ok(Item::Table(entries))
            }
            _ => number(slice.parse().ok(), span),
        }
    }
}

/// A JSON object's members as they are written, in order and with any repeats.
#[derive(Default)]
struct Members<'a>(Vec<(&'a RawValue, &'a RawValue)>);

impl<'a> serde::Deserialize<'a> for Members<'a> {
    fn deserialize<D: serde::Deserializer<'a>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_map(Members::default())
    }
}

impl<'a> serde::de::Visitor<'a> for Members<'a> {
    type Value = Members<'a>;

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: serde::de::MapAccess<'a>>(mut self, mut map: M) -> std::result::Result<Self, M::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
