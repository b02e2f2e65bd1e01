//! The documents of a 3MF archive, unpacked within limits and read element by element.
//!
//! A tree of a mesh's elements would take twenty times the memory of the mesh, so none is built.

use std::borrow::Cow;
use std::io::Cursor;

use percent_encoding::percent_decode_str;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};
use rustc_hash::FxHashMap;
use zip::ZipArchive;

use crate::formats::{MAX_DATA_BYTES, Parsed, Unreadable, read_limited, text};

/// An archive may unpack to this many times its size, or to so many bytes if that is more. Meshes shrink to about a
/// tenth, and a zip bomb to a thousandth.
const MAX_RATIO: usize = 200;
const ALWAYS_ALLOWED: usize = 32 << 20;

pub struct Package<'a> {
    archive: ZipArchive<Cursor<&'a [u8]>>,
    /// By their normal names.
    entries: FxHashMap<String, usize>,
    limit: usize,
    unpacked: usize,
}

pub struct Element<'a> {
    start: &'a BytesStart<'a>,
    /// The name of the element that it is in.
    pub parent: &'a str,
}

/// Names in a package are URIs, whose case means nothing.
pub fn normal_name(name: &str) -> String {
    percent_decode_str(name).decode_utf8_lossy().replace('\\', "/").trim_start_matches('/').to_lowercase()
}

impl<'a> Package<'a> {
    pub fn open(bytes: &'a [u8]) -> Parsed<Package<'a>> {
        let archive = ZipArchive::new(Cursor::new(bytes)).map_err(|error| {
            Unreadable::new(format!("it is no whole zip archive, as 3MF must be: {error}"))
        })?;
        let entries = archive
            .file_names_raw()
            .map(|name| normal_name(&String::from_utf8_lossy(name)))
            .zip(0..)
            .collect();
        let limit = bytes.len().saturating_mul(MAX_RATIO).clamp(ALWAYS_ALLOWED, MAX_DATA_BYTES);
        Ok(Package { archive, entries, limit, unpacked: 0 })
    }

    pub fn has(&self, name: &str) -> bool {
        self.entries.contains_key(&normal_name(name))
    }

    /// Visits the start of each element of a document. A fault is a phrase that follows the element's name.
    pub fn elements(
        &mut self,
        name: &str,
        mut visit: impl FnMut(&Element) -> Result<(), String>,
    ) -> Parsed<()> {
        let shown = name.escape_debug();
        let index = *self
            .entries
            .get(&normal_name(name))
            .ok_or_else(|| Unreadable::new(format!("it lacks `{shown}`")))?;
        let damaged = |error: &dyn std::fmt::Display| {
            Unreadable::new(format!("its `{shown}` cannot be unpacked: {error}"))
        };
        let entry = self.archive.by_index(index).map_err(|error| damaged(&error))?;
        let bytes = match read_limited(entry, 0, self.limit - self.unpacked) {
            Err(error) if error.kind() == std::io::ErrorKind::FileTooLarge => {
                return Err(Unreadable::new(format!(
                    "it unpacks to more than {} MiB, the limit for an archive of its size",
                    self.limit >> 20
                )));
            }
            outcome => outcome.map_err(|error| damaged(&error))?,
        };
        self.unpacked += bytes.len();
        let content = text::decode(&bytes).map_err(|error| damaged(&error))?;
        let mut reader = Reader::from_str(&content);
        let mut open: Vec<String> = Vec::new();
        let reason = loop {
            let (start, is_open) = match reader.read_event() {
                Ok(Event::Start(start)) => (start, true),
                Ok(Event::Empty(start)) => (start, false),
                Ok(Event::End(_)) => {
                    open.pop();
                    continue;
                }
                Ok(Event::Eof) if open.is_empty() => return Ok(()),
                Ok(Event::Eof) => break "it is cut short".into(),
                Ok(_) => continue,
                Err(error) => {
                    break format!("this is not well-formed XML: {}", error.to_string().escape_debug());
                }
            };
            let element = Element { start: &start, parent: open.last().map_or("", String::as_str) };
            if let Err(fault) = visit(&element) {
                break format!("this `{}` {fault}", element.name());
            } else if is_open {
                open.push(element.name().into());
            }
        };
        let read = &content.as_bytes()[..content.len().min(reader.buffer_position() as usize)];
        let line = 1 + read.iter().filter(|byte| **byte == b'\n').count();
        Err(Unreadable::new(format!("on line {line} of its `{shown}`, {reason}")))
    }
}

impl Element<'_> {
    /// Without its prefix.
    pub fn name(&self) -> &str {
        self.start.local_name().into_inner()
    }

    /// The values of some attributes, whose prefixes are not looked at.
    pub fn values<const N: usize>(&self, names: [&str; N]) -> Result<[Option<Cow<'_, str>>; N], String> {
        let mut values = [const { None }; N];
        for attribute in self.start.attributes().with_checks(false) {
            let unreadable =
                |error: &dyn std::fmt::Display| format!("has an attribute that cannot be read: {error}");
            let attribute = attribute.map_err(|error| unreadable(&error))?;
            if let Some(slot) = names.iter().position(|name| *name == attribute.key.local_name().into_inner())
            {
                values[slot] = Some(
                    attribute
                        .normalized_value(XmlVersion::Implicit1_0)
                        .map_err(|error| unreadable(&error))?,
                );
            }
        }
        Ok(values)
    }
}

/// The whole number in an attribute that must be there.
pub fn index(value: &Option<Cow<str>>, name: &str) -> Result<u32, String> {
    value
        .as_ref()
        .and_then(|value| value.trim().parse().ok())
        .ok_or_else(|| format!("needs a whole number for `{name}`"))
}
