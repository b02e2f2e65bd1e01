//! What the checker has learnt about each name, for an editor.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::scope::{Entry, Meaning, Scope};
use super::{Checker, Signature, Type};
use crate::diagnostic::Span;

/// A name that means nothing. Where it stands, the checker notes what could stand instead.
pub const CURSOR: &str = "_cursor·";

#[derive(Clone)]
pub enum Sort {
    /// A `let`, `param` or `part` of a file.
    Global(Type),
    Local(Type),
    Parameter(Type),
    Field(Type),
    /// A name that `type` has given.
    Type(Type),
    Function(Rc<Signature>),
    /// With the start of its file, unless that defines nothing.
    Module(Option<Span>),
}

#[derive(Clone)]
pub struct Symbol {
    pub name: String,
    pub sort: Sort,
    /// Nothing for what is built in.
    pub defined: Option<Span>,
}

/// What could stand at the [`CURSOR`].
pub struct Choices {
    /// The user's names, innermost first.
    pub user_symbols: Vec<Symbol>,
    /// The type before the dot, if it follows a value.
    pub receiver: Option<Type>,
    pub is_in_module: bool,
}

#[derive(Default)]
pub struct Index {
    /// Every definition and use of a name.
    pub mentions: FxHashMap<Span, Symbol>,
    pub choices: Option<Choices>,
}

impl Entry {
    fn symbol(&self) -> Option<Symbol> {
        let sort = match &self.meaning {
            Meaning::Global(_, found) => Sort::Global(found.clone()),
            Meaning::Local(_, found) if self.noun == Some("parameter") => Sort::Parameter(found.clone()),
            Meaning::Local(_, found) => Sort::Local(found.clone()),
            Meaning::Function(_, signature) => Sort::Function(signature.clone()),
            Meaning::Module(module) => {
                Sort::Module(module.entries().first().map(|first| Span::new(first.span.source, 0..0)))
            }
            Meaning::Broken => Sort::Global(Type::Error),
        };
        // The checker's own names are numbers.
        let is_written = !self.name.starts_with(|c: char| c.is_ascii_digit());
        is_written.then(|| Symbol { name: self.name.to_string(), sort, defined: Some(self.span) })
    }
}

impl Checker<'_> {
    /// Notes what the name at a place means, if anyone asks.
    pub(super) fn mention(&self, at: Span, symbol: impl FnOnce() -> Option<Symbol>) {
        self.index.inspect(|index| index.borrow_mut().mentions.extend(symbol().map(|symbol| (at, symbol))));
    }

    pub(super) fn mention_entry(&self, at: Span, entry: &Entry) {
        self.mention(at, || entry.symbol());
    }

    pub(super) fn note_choices(&self, name: &str, module: Option<&Scope>, receiver: Option<&Type>) {
        if let Some(index) = self.index.filter(|_| name == CURSOR) {
            let is_visible = |entry: &&Entry| {
                module.is_none()
                    || !entry.name.starts_with('_') && !matches!(entry.meaning, Meaning::Module(_))
            };
            let entries = module.unwrap_or(&self.scope).entries().iter().rev().filter(is_visible);
            let user_symbols = entries.filter_map(Entry::symbol).collect();
            index.borrow_mut().choices =
                Some(Choices { user_symbols, receiver: receiver.cloned(), is_in_module: module.is_some() });
        }
    }
}
