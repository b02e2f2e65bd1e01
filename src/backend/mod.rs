//! Scene to meshes: the planner, and the tessellation, booleans and marching cubes that it calls.

mod assembly;
mod boolean;
mod cache;
mod canal;
mod cap;
mod contour;
mod deform;
mod detail;
mod discrete;
mod draft;
mod enclose;
mod fault;
mod flank;
mod hull;
mod kernel;
mod lower;
mod march;
mod matching;
mod mesher;
mod minkowski;
mod offset;
mod operand;
mod origin;
mod plan;
mod recover;
mod refine;
mod reuse;
mod snap;
mod swept;
mod tessellate;
mod thicken;
mod tolerance;
mod voxels;

pub use assembly::{Assembly, Body, Content, Instance};
pub use boolean::cut;
pub use cache::{DiskCache, MeshCache};
pub use contour::{Contours, Uncontoured, contours};
pub use enclose::repaired;
pub use mesher::Mesher;
pub use operand::Operand;
pub use recover::{Recovered, recover};
pub use tessellate::{flatten, polylines};
pub use tolerance::INPUT_SHARE;
pub use tolerance::part_tolerance;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use crate::diagnostic::{Diagnostic, Span};

/// What meshing has to say besides its meshes.
#[derive(Default)]
pub struct Remarks {
    pub warnings: Vec<Diagnostic>,
    pub fields: Vec<march::FieldReport>,
}

impl Remarks {
    fn warn(&mut self, warning: Diagnostic) {
        self.warnings.retain(|earlier| (earlier.span, &earlier.hints) != (warning.span, &warning.hints));
        self.warnings.push(warning);
    }
}

/// What a mesher shares with other threads, and with the builds before and after it.
#[derive(Clone, Default)]
pub struct SharedState {
    pub cache: Arc<MeshCache>,
    pub progress: Arc<Progress>,
}

/// Work done and work known of, for another thread to watch or cancel. More may come to light.
#[derive(Default)]
pub struct Progress {
    done: AtomicUsize,
    known: AtomicUsize,
    is_cancelled: AtomicBool,
}

impl Progress {
    fn expect(&self, units: usize) {
        self.known.fetch_add(units, Ordering::Relaxed);
    }

    fn after<T>(&self, units: usize, result: T) -> T {
        self.done.fetch_add(units, Ordering::Relaxed);
        result
    }

    pub fn share(&self) -> f64 {
        self.done.load(Ordering::Relaxed) as f64 / self.known.load(Ordering::Relaxed).max(1) as f64
    }

    pub fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::SeqCst);
    }

    pub fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Ordering::SeqCst)
    }

    /// The error that cancelled work ends with.
    pub fn cancellation(span: Span) -> Diagnostic {
        Diagnostic::error(span, "the build was cancelled")
    }

    fn check_cancelled(&self, span: Span) -> fault::Meshed<()> {
        if self.is_cancelled() { Err(fault::Fault::Reported(Progress::cancellation(span))) } else { Ok(()) }
    }
}

/// What a scene's `set` statements and the flags decide.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// The greatest distance between mesh and true surface, in millimetres.
    pub tolerance: f64,
    /// The edge of a marching cube in millimetres, if it is not left to the compiler.
    pub cell: Option<f64>,
    pub backend: Backend,
    /// Whether the meshes of fields are made as light as the tolerance allows.
    pub simplify: bool,
    /// Whether fields get one coarse grid, whatever that loses.
    pub is_draft: bool,
}

impl Settings {
    pub fn for_draft(self) -> Settings {
        Settings {
            tolerance: 12.0 * self.tolerance,
            cell: self.cell.map(|cell| 3.0 * cell),
            is_draft: true,
            ..self
        }
    }
}

/// How booleans are done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// On meshes, with marching cubes only for what has no other form.
    Auto,
    /// All by marching cubes.
    Field,
}

impl Default for Settings {
    fn default() -> Self {
        Settings { tolerance: 0.01, cell: None, backend: Backend::Auto, simplify: true, is_draft: false }
    }
}
