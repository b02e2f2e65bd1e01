//! The exchange structure of ISO 10303-21: finds where each entity is, in one pass. They are parsed when asked for.
//!
//! Line breaks mean nothing there, even inside a number, so they are taken out first, along with comments.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::entity::Entity;
use crate::formats::{Parsed, Unreadable};

pub struct Exchange {
    /// In capitals, but for its strings.
    text: String,
    /// Where in that each line of the file after the first starts.
    line_starts: Vec<u32>,
    /// What follows the `=` of each entity.
    places: FxHashMap<u32, Range<u32>>,
    /// In the file's order. A complex entity is under each of its kinds.
    by_kind: FxHashMap<String, Vec<u32>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Within {
    Code,
    String,
    Comment,
}

impl Exchange {
    /// The text must be shorter than 4 GiB.
    pub fn new(file: &str) -> Parsed<Exchange> {
        let (text, line_starts, ends) = stripped(file.as_bytes());
        let text = String::from_utf8(text).map_err(|_| Unreadable::new("it is not a text file"))?;
        let mut exchange =
            Exchange { text, line_starts, places: FxHashMap::default(), by_kind: FxHashMap::default() };
        if !exchange.text.trim_start().starts_with("ISO-10303-21") {
            return Err(Unreadable::expected(
                1,
                "`ISO-10303-21;`, with which a STEP file starts",
                file.lines().next().unwrap_or(""),
            ));
        }
        exchange.places.reserve(ends.len());
        let mut start = 0;
        for end in ends {
            let statement = exchange.text[start as usize..end as usize].trim_start();
            if statement.starts_with("END-ISO-10303-21") {
                return Ok(exchange);
            } else if statement.starts_with('#') {
                exchange.add(end - statement.len() as u32..end)?;
            }
            start = end + 1;
        }
        let rest = exchange.text[start as usize..].trim();
        if rest.starts_with("END-ISO-10303-21") {
            return Ok(exchange);
        }
        let place = match rest.split_once('=').filter(|(name, _)| name.starts_with('#') && name.len() < 20) {
            Some((name, _)) => format!("inside {}", name.trim()),
            None => "before `END-ISO-10303-21;`".into(),
        };
        let line = exchange.line_at((exchange.text.trim_end().len() - rest.len().max(1)) as u32);
        Err(Unreadable::at(line, format!("the file is cut short: it ends {place}")))
    }

    fn add(&mut self, Range { start, end }: Range<u32>) -> Parsed<()> {
        let statement = &self.text[start as usize..end as usize];
        let parts = statement[1..]
            .split_once('=')
            .and_then(|(id, body)| Some((id.trim().parse::<u32>().ok()?, body.trim_start())));
        let Some((id, body)) = parts else {
            return Err(Unreadable::expected(
                self.line_at(start),
                "an entity such as `#1 = NAME(...)`",
                statement,
            ));
        };
        if let Some(earlier) = self.places.insert(id, end - body.len() as u32..end) {
            let message = format!("#{id} is defined twice, first on line {}", self.line_at(earlier.start));
            return Err(Unreadable::at(self.line_at(start), message));
        }
        let mut note = |kind: &str| match self.by_kind.get_mut(kind) {
            Some(ids) => ids.push(id),
            None => _ = self.by_kind.insert(kind.into(), vec![id]),
        };
        match body.strip_prefix('(') {
            Some(parts) => kinds_of_complex(parts).for_each(note),
            None => note(body.split('(').next().unwrap_or(body).trim_end()),
        }
        Ok(())
    }

    fn line_at(&self, offset: u32) -> usize {
        1 + self.line_starts.partition_point(|start| *start <= offset)
    }

    pub fn line_of(&self, id: u32) -> usize {
        self.places.get(&id).map_or(1, |place| self.line_at(place.start))
    }

    pub fn has(&self, id: u32) -> bool {
        self.places.contains_key(&id)
    }

    /// An entity that the file [`has`](Self::has).
    pub fn known(&self, id: u32) -> Parsed<Entity<'_>> {
        let place = self.places.get(&id).ok_or_else(|| Unreadable::new(format!("it has no #{id}")))?;
        Entity::parse(self, id, &self.text[place.start as usize..place.end as usize])
    }

    /// The numbers of the entities of these kinds, ascending.
    pub fn ids_of(&self, kinds: &[&str]) -> Vec<u32> {
        crate::space::distinct(kinds.iter().filter_map(|kind| self.by_kind.get(*kind)).flatten().copied())
    }

    pub fn all_of(&self, kinds: &[&str]) -> impl Iterator<Item = Parsed<Entity<'_>>> {
        self.ids_of(kinds).into_iter().map(|id| self.known(id))
    }
}

/// The text, where its lines start, and where its statements end.
fn stripped(file: &[u8]) -> (Vec<u8>, Vec<u32>, Vec<u32>) {
    let (mut text, mut line_starts, mut ends) = (Vec::with_capacity(file.len()), Vec::new(), Vec::new());
    let mut within = Within::Code;
    let mut bytes = file.iter().copied().peekable();
    while let Some(byte) = bytes.next() {
        match (byte, within) {
            (b'\r', _) if bytes.peek() == Some(&b'\n') => {}
            (b'\n' | b'\r', _) => line_starts.push(text.len() as u32),
            (b'*', Within::Comment) if bytes.next_if_eq(&b'/').is_some() => within = Within::Code,
            (_, Within::Comment) => {}
            (b'/', Within::Code) if bytes.next_if_eq(&b'*').is_some() => within = Within::Comment,
            (b'\'', _) => {
                within = if within == Within::Code { Within::String } else { Within::Code };
                text.push(byte);
            }
            (_, Within::String) => text.push(byte),
            (b';', Within::Code) => {
                ends.push(text.len() as u32);
                text.push(byte);
            }
            (_, Within::Code) => text.push(byte.to_ascii_uppercase()),
        }
    }
    (text, line_starts, ends)
}

/// The words that stand outside all brackets and strings.
fn kinds_of_complex(parts: &str) -> impl Iterator<Item = &str> {
    let (mut depth, mut is_quoted, mut start) = (0i64, false, 0);
    parts.bytes().enumerate().filter_map(move |(at, byte)| {
        match byte {
            b'\'' => is_quoted = !is_quoted,
            b'(' if !is_quoted => {
                depth += 1;
                return (depth == 1).then(|| parts[start..at].trim());
            }
            b')' if !is_quoted => (depth, start) = (depth - 1, at + 1),
            _ => {}
        }
        None
    })
}
