//! Source texts and positions in them.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SourceId(u32);

/// A range of bytes in one source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub source: SourceId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(source: SourceId, range: std::ops::Range<usize>) -> Self {
        Span { source, start: range.start as u32, end: range.end as u32 }
    }

    /// From the start of this span to the end of `other`.
    pub fn to(self, other: Span) -> Span {
        Span { end: other.end, ..self }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }

    #[cfg(test)]
    pub fn nowhere() -> Span {
        Span::new(SourceId(0), 0..0)
    }
}

#[derive(Clone, Debug)]
pub struct Source {
    /// How messages name it.
    pub name: String,
    /// The folder that its imports and data files are relative to. The standard library has none.
    pub folder: Option<PathBuf>,
    pub text: Arc<str>,
    /// The import that first led to it.
    pub imported_at: Option<Span>,
    /// These two are made for the first message that needs them.
    line_starts: OnceLock<Vec<usize>>,
    pub(super) quoted: OnceLock<ariadne::Source>,
}

/// The byte at which each line starts. A line ends with LF, CR LF or CR.
pub fn line_starts(text: &str) -> Vec<usize> {
    let ends = text.match_indices(['\n', '\r']).filter(|(at, _)| !text[*at..].starts_with("\r\n"));
    [0].into_iter().chain(ends.map(|(at, _)| at + 1)).collect()
}

impl Source {
    /// Line and column of a byte offset, from 1. Columns count characters.
    pub fn position(&self, offset: u32) -> (usize, usize) {
        let (starts, offset) = (self.line_starts.get_or_init(|| line_starts(&self.text)), offset as usize);
        let line = starts.partition_point(|start| *start <= offset);
        match &self.text[starts[line - 1]..offset] {
            before if before.ends_with('\r') => (line + 1, 1),
            before => (line, 1 + before.chars().count()),
        }
    }

    /// Where a path written in this source leads.
    pub fn resolve(&self, path: &str) -> PathBuf {
        self.folder.as_deref().unwrap_or(Path::new("")).join(path)
    }
}

/// Every text that one compilation has read.
#[derive(Clone, Debug, Default)]
pub struct Sources(Vec<Source>);

impl Sources {
    /// Spans hold 32-bit offsets, and no scene comes near this.
    pub const MAX_BYTES: usize = 1 << 28;

    pub fn add(&mut self, name: impl Into<String>, folder: Option<PathBuf>, text: &str) -> SourceId {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        self.0.push(Source {
            name: name.into(),
            folder,
            text: text.into(),
            imported_at: None,
            line_starts: OnceLock::new(),
            quoted: OnceLock::new(),
        });
        SourceId(self.0.len() as u32 - 1)
    }

    pub fn note_import(&mut self, id: SourceId, at: Span) {
        self.0[id.0 as usize].imported_at = Some(at);
    }

    pub fn get(&self, id: SourceId) -> &Source {
        &self.0[id.0 as usize]
    }

    pub fn is_standard(&self, span: Span) -> bool {
        self.get(span.source).folder.is_none()
    }

    pub fn text(&self, span: Span) -> &str {
        &self.get(span.source).text[span.range()]
    }

    /// `file:line:column`.
    pub fn location(&self, span: Span) -> String {
        let source = self.get(span.source);
        let (line, column) = source.position(span.start);
        format!("{}:{line}:{column}", source.name)
    }
}
