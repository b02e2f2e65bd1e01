//! Why a file cannot be used, or not quite as its author meant.

use std::path::Path;

#[derive(Debug, PartialEq)]
pub struct Unreadable {
    /// From 1, in a text file.
    pub line: Option<usize>,
    pub reason: String,
}

/// What the user should know of a file that was read, and what to do about it.
pub struct Remark {
    pub what: String,
    pub hint: &'static str,
}

pub type Remarked<T> = (T, Option<Remark>);

pub type Parsed<T> = Result<T, Unreadable>;

impl Unreadable {
    pub fn new(reason: impl Into<String>) -> Unreadable {
        Unreadable { line: None, reason: reason.into() }
    }

    pub fn at(line: usize, reason: impl Into<String>) -> Unreadable {
        Unreadable { line: Some(line), reason: reason.into() }
    }

    /// `found` is cut short, and made safe for a terminal.
    pub fn expected(line: usize, what: &str, found: &str) -> Unreadable {
        let shown: String =
            found.trim().chars().take(60).map(|c| if c.is_control() { ' ' } else { c }).collect();
        let found = if shown.is_empty() { "nothing".into() } else { format!("`{shown}`") };
        Unreadable::at(line, format!("expected {what}, found {found}"))
    }

    /// The same for a file that was read all the same.
    pub fn remark(&self, path: &Path) -> String {
        if self.line.is_some() {
            self.describe(path)
        } else {
            format!("`{}`: {}", path.display(), self.reason)
        }
    }

    pub fn describe(&self, path: &Path) -> String {
        match self.line {
            Some(line) => format!("{}:{line}: {}", path.display(), self.reason),
            None => format!("cannot read `{}`: {}", path.display(), self.reason),
        }
    }
}

impl From<std::io::Error> for Unreadable {
    fn from(error: std::io::Error) -> Unreadable {
        Unreadable::new(super::text::reason(&error))
    }
}
