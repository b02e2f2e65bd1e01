//! An open file, and the protocol's ways to name files and places in them.

use std::ops::Range;
use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;
use serde_json::{Value, json};

use crate::compile::Input;
use crate::diagnostic::line_starts;

/// A rare space, which stands in for a byte order mark.
pub const MARK: &str = "\u{2006}";

#[derive(Clone)]
pub struct Document {
    pub uri: String,
    /// Nothing if it has never been saved.
    pub path: Option<PathBuf>,
    pub text: String,
    pub version: Value,
}

impl Document {
    pub fn new(uri: &str, text: &str, version: &Value) -> Document {
        let path = path_of(uri);
        let mut document = Document { uri: uri.into(), path, text: text.into(), version: Value::Null };
        document.change(&[], version);
        document
    }

    pub fn change(&mut self, changes: &[Value], version: &Value) {
        for change in changes {
            let lines = Lines::new(&self.text);
            let [start, end] = ["start", "end"].map(|name| lines.offset(&change["range"][name]));
            let range = start.zip(end).map_or(0..self.text.len(), |(start, end)| start..end.max(start));
            self.text.replace_range(range, change["text"].as_str().unwrap_or_default());
        }
        // The compiler drops a byte order mark, but the editor counts it.
        if self.text.starts_with('\u{feff}') {
            self.text.replace_range(..'\u{feff}'.len_utf8(), MARK);
        }
        self.version = version.clone();
    }

    pub fn input<'a>(&'a self, text: &'a str) -> Input<'a> {
        let path = self.path.as_deref();
        let name = path.and_then(Path::to_str).unwrap_or(&self.uri);
        Input::Text { name, text, folder: path.and_then(Path::parent).unwrap_or(Path::new("")) }
    }
}

/// The file that a URI names, in any of the forms of RFC 8089. The editor runs beside the server, so a host is this
/// machine, except on Windows, where it starts the path of a share.
fn path_of(uri: &str) -> Option<PathBuf> {
    let (_, rest) = uri.split_once(':').filter(|(scheme, _)| scheme.eq_ignore_ascii_case("file"))?;
    let (host, path) = rest
        .strip_prefix("//")
        .map_or(("", rest), |rest| rest.split_at(rest.find('/').unwrap_or(rest.len())));
    let path = percent_decode_str(path).decode_utf8_lossy();
    Some(match host {
        _ if !cfg!(windows) => path.into_owned().into(),
        // A drive letter has a slash before it.
        "" | "localhost" => {
            path.strip_prefix('/').filter(|path| !path.starts_with('/')).unwrap_or(&path).into()
        }
        _ => format!("//{host}{path}").into(),
    })
}

pub fn uri(path: &Path) -> String {
    format!("file://{}", crate::formats::url_path(path))
}

/// Turns byte offsets into lines and UTF-16 units, both counted from 0, and back.
pub struct Lines<'a> {
    text: &'a str,
    starts: Vec<usize>,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        Lines { text, starts: line_starts(text) }
    }

    pub fn position(&self, offset: usize) -> [usize; 2] {
        let line = self.starts.partition_point(|start| *start <= offset) - 1;
        [line, self.text[self.starts[line]..offset].encode_utf16().count()]
    }

    pub fn range(&self, range: Range<usize>) -> Value {
        let [start, end] = [range.start, range.end]
            .map(|at| self.position(at))
            .map(|[line, character]| json!({ "line": line, "character": character }));
        json!({ "start": start, "end": end })
    }

    /// A position past the end of its line is at that end.
    pub fn offset(&self, position: &Value) -> Option<usize> {
        let (line, mut units) =
            (position["line"].as_u64()? as usize, position["character"].as_u64()? as usize);
        let start = self.starts.get(line).copied().unwrap_or(self.text.len());
        let is_end = |c: char| {
            units.checked_sub(c.len_utf16()).map(|rest| units = rest).is_none() || c == '\n' || c == '\r'
        };
        Some(self.text[start..].find(is_end).map_or(self.text.len(), |length| start + length))
    }
}
