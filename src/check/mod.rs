//! Resolves names and checks types, before anything runs.
//!
//! Types flow up from the leaves. A hint flows down too, which is how a lambda learns the types of
//! its parameters. A mistake gets [`Type::Error`], so that each is reported once.

mod call;
mod expression;
mod file;
mod index;
mod mismatch;
mod names;
mod operator;
mod overload;
mod params;
pub mod program;
mod record;
mod scope;
mod signature;
mod type_names;
mod types;
mod upcoming;

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

pub use index::{CURSOR, Choices, Index, Sort, Symbol};
pub use signature::{FAMILIES, Library, Signature};
pub use types::Type;

use crate::diagnostic::{Diagnostic, SourceId, Sources, Span};
use crate::syntax::Override;
use program::{Code, Op, Program};
use scope::Scope;
use upcoming::Upcoming;

/// Finds the text that an `import` names.
pub trait Loader {
    /// The same file must always give the same source.
    fn load(&mut self, path: &str, at: Span, sources: &mut Sources) -> crate::diagnostic::Result<SourceId>;
    /// Whether the standard library has a module of this name.
    fn has_module(&self, name: &str) -> bool;
}

struct Checker<'a> {
    sources: &'a mut Sources,
    library: &'a dyn Library,
    loader: &'a mut dyn Loader,
    overrides: &'a [Override],
    index: Option<&'a RefCell<Index>>,
    program: Program,
    diagnostics: Vec<Diagnostic>,
    scope: Scope,
    upcoming: Upcoming,
    modules: FxHashMap<SourceId, Rc<Scope>>,
    /// The files being checked, the scene first.
    importing: Vec<SourceId>,
    /// How many lambdas have been checked a second time.
    rechecks: usize,
}

/// Checked code with its type.
struct Typed {
    code: Code,
    found: Type,
}

impl Typed {
    fn new(op: Op, span: Span, found: Type) -> Typed {
        Typed { code: Code { op, span }, found }
    }

    fn invalid(span: Span) -> Typed {
        Typed::new(Op::Invalid, span, Type::Error)
    }
}

/// Checks a scene and all that it imports. There is a program only if there is no error.
pub fn check(
    scene: SourceId,
    sources: &mut Sources,
    library: &dyn Library,
    loader: &mut dyn Loader,
    overrides: &[Override],
    index: Option<&RefCell<Index>>,
) -> (Option<Program>, Vec<Diagnostic>) {
    let mut checker = Checker {
        sources,
        library,
        loader,
        overrides,
        index,
        program: Program::default(),
        diagnostics: Vec::new(),
        scope: Scope::default(),
        upcoming: Upcoming::default(),
        modules: FxHashMap::default(),
        importing: Vec::new(),
        rechecks: 0,
    };
    checker.file(scene);
    let Checker { program, mut diagnostics, .. } = checker;
    // A name may look unused only because of a mistake, so warnings wait until there is none.
    let failed = diagnostics.iter().any(Diagnostic::is_error);
    diagnostics.retain(|diagnostic| diagnostic.is_error() == failed);
    diagnostics.sort_by_key(|diagnostic| {
        diagnostic.span.map(|span| (span.source == scene, span.source, span.start))
    });
    diagnostics.dedup();
    ((!failed).then_some(program), diagnostics)
}

impl Checker<'_> {
    /// Reports an error, and gives what stands for the expression at fault.
    fn fail(&mut self, error: Diagnostic, span: Span) -> Typed {
        self.diagnostics.push(error);
        Typed::invalid(span)
    }

    /// Checks something in a scope of its own, and warns of the names that it leaves unused.
    fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.entries().len();
        let result = inside(self);
        let left = self.scope.leave(outer);
        left.iter().for_each(|entry| self.mention_entry(entry.span, entry));
        self.diagnostics.extend(left.iter().filter_map(names::unused));
        result
    }
}
