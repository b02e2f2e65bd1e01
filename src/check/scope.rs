//! Which names are visible, and which were used.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use smol_str::SmolStr;

use super::{Signature, Type};
use crate::diagnostic::Span;
use crate::syntax::ast::Name;

#[derive(Clone)]
pub enum Meaning {
    Local(usize, Type),
    Global(usize, Type),
    Function(usize, Rc<Signature>),
    Module(Rc<Scope>),
    /// Its definition has a mistake.
    Broken,
}

#[derive(Clone)]
pub struct Entry {
    pub name: SmolStr,
    pub span: Span,
    pub meaning: Meaning,
    /// What to call it if it is never used; nothing if that is no cause for a warning.
    pub noun: Option<&'static str>,
    pub used: std::cell::Cell<bool>,
}

/// The names of one file, oldest first.
#[derive(Default)]
pub struct Scope {
    entries: Vec<Entry>,
    by_name: FxHashMap<SmolStr, SmallVec<[usize; 2]>>,
    /// The names that `type` has given, with where. They never clash with those of values.
    pub types: FxHashMap<SmolStr, (Type, Span)>,
    /// How many of the entries are locals.
    pub locals: usize,
}

impl Scope {
    pub fn define(&mut self, name: &Name, meaning: Meaning, noun: Option<&'static str>) {
        self.locals += usize::from(matches!(meaning, Meaning::Local(..)));
        self.by_name.entry(name.text.clone()).or_default().push(self.entries.len());
        self.entries.push(Entry {
            name: name.text.clone(),
            span: name.span,
            meaning,
            noun,
            used: false.into(),
        });
    }

    pub fn define_local(&mut self, name: &Name, declared: Type, noun: Option<&'static str>) {
        self.define(name, Meaning::Local(self.locals, declared), noun);
    }

    /// Everything of this name, innermost first.
    pub fn lookup(&self, name: &str) -> impl Iterator<Item = &Entry> {
        self.by_name.get(name).into_iter().flatten().rev().map(|index| &self.entries[*index])
    }

    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// Ends the scope of all but the first `kept` entries, and gives them back.
    pub fn leave(&mut self, kept: usize) -> Vec<Entry> {
        let left = self.entries.split_off(kept);
        for entry in &left {
            self.locals -= usize::from(matches!(entry.meaning, Meaning::Local(..)));
            self.by_name.get_mut(&entry.name).map(SmallVec::pop);
        }
        left
    }
}
