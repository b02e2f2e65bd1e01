//! A text as the checker sees it.

use std::cell::RefCell;
use std::rc::Rc;

use super::document::Document;
use crate::builtins::BUILTINS;
use crate::check::{Choices, Index, Library, Sort, Symbol, Type};
use crate::compile::{Compilation, Request};
use crate::diagnostic::{SourceId, Span};
use crate::syntax::documentation;

pub struct Analysis {
    pub compilation: Compilation,
    pub source: SourceId,
    pub index: Index,
}

impl Analysis {
    /// `text` stands in for the document's own.
    pub fn new(document: &Document, text: &str, request: &Request) -> Analysis {
        let (mut compilation, index) = (Compilation::default(), RefCell::default());
        let (source, _) =
            compilation.check(document.input(text), request, Some(&index)).expect("a text needs no reading");
        Analysis { compilation, source, index: index.into_inner() }
    }

    pub fn mention(&self, range: std::ops::Range<usize>) -> Option<&Symbol> {
        self.index.mentions.get(&Span::new(self.source, range))
    }

    /// Its description, as Markdown.
    pub fn doc(&self, symbol: &Symbol) -> String {
        match (&symbol.sort, symbol.defined) {
            (Sort::Function(signature), None) => {
                let record = BUILTINS.all[signature.builtin];
                format!("{}\n\n```cagd\n{}\n```", record.doc, record.example)
            }
            (
                Sort::Function(_) | Sort::Global(_) | Sort::Local(_) | Sort::Type(_),
                Some(Span { source, start, .. }),
            ) => {
                let text = &self.compilation.sources.get(source).text;
                let line = text[..start as usize].rfind(['\n', '\r']).map_or(0, |at| at + 1);
                let is_first =
                    matches!(text[line..start as usize].trim(), "fn" | "let" | "param" | "part" | "type");
                if is_first { documentation(text, line) } else { String::new() }
            }
            _ => String::new(),
        }
    }
}

impl Symbol {
    /// Its name with its type.
    pub fn declaration(&self) -> String {
        match &self.sort {
            Sort::Function(signature) => format!("fn {signature}"),
            Sort::Type(meant) => format!("type {} = {meant}", self.name),
            Sort::Module(_) => format!("module {}", self.name),
            Sort::Global(declared)
            | Sort::Local(declared)
            | Sort::Parameter(declared)
            | Sort::Field(declared) => {
                format!("{}: {declared}", self.name)
            }
        }
    }
}

impl Choices {
    /// Everything that could stand there, innermost first. After a dot that is what takes the value before it.
    pub fn all(&self) -> Vec<Symbol> {
        let (library, built_in) =
            (&*BUILTINS, |name: &str, sort| Symbol { name: name.into(), sort, defined: None });
        let fields = self.receiver.iter().flat_map(Type::fields);
        let mut all: Vec<Symbol> = fields.map(|(name, field)| built_in(&name, Sort::Field(field))).collect();
        all.extend(self.user_symbols.iter().cloned());
        for name in library.names().into_iter().filter(|_| !self.is_in_module) {
            all.extend(library.constant(name).map(|_| built_in(name, Sort::Global(Type::Num))));
            all.extend(
                library
                    .overloads(name)
                    .iter()
                    .map(|signature| built_in(name, Sort::Function(Rc::new(signature.clone())))),
            );
        }
        let takes = |symbol: &Symbol, receiver: &Type| match &symbol.sort {
            Sort::Field(_) => true,
            Sort::Function(signature) => {
                signature.parameters.first().is_some_and(|first| first.declared.takes(receiver))
            }
            Sort::Global(Type::Function(parameters, _))
            | Sort::Local(Type::Function(parameters, _))
            | Sort::Parameter(Type::Function(parameters, _)) => {
                parameters.first().is_some_and(|first| first.takes(receiver))
            }
            _ => false,
        };
        all.retain(|symbol| self.receiver.as_ref().is_none_or(|receiver| takes(symbol, receiver)));
        all
    }
}
