//! The top-level names of a file, for telling "too early" from "unknown". Only a mistake asks for them.

use std::cell::OnceCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use crate::diagnostic::{SourceId, Span};
use crate::syntax::ast::{Name, Signature, Statement, StatementKind};
use crate::syntax::parse_file;

#[derive(Default)]
pub struct Upcoming {
    file: Option<(SourceId, Arc<str>)>,
    names: OnceCell<FxHashMap<SmolStr, Span>>,
}

impl Upcoming {
    pub fn of(source: SourceId, text: Arc<str>) -> Upcoming {
        Upcoming { file: Some((source, text)), names: OnceCell::new() }
    }

    /// Where the file first defines a name.
    pub fn get(&self, name: &str) -> Option<&Span> {
        let (source, text) = self.file.as_ref()?;
        let names = || {
            let statements = parse_file(text, *source, &mut Vec::new());
            statements.into_iter().rev().filter_map(defined).map(|name| (name.text, name.span)).collect()
        };
        self.names.get_or_init(names).get(name)
    }
}

fn defined(statement: Statement) -> Option<Name> {
    match statement.kind {
        StatementKind::Import { alias: name, .. }
        | StatementKind::Param { name, .. }
        | StatementKind::Let { name, .. }
        | StatementKind::Part { name, .. }
        | StatementKind::Alias { name, .. }
        | StatementKind::Function { signature: Signature { name, .. }, .. } => Some(name),
        _ => None,
    }
}
