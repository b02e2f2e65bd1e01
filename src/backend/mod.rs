//! Scene to meshes: the planner, and the tessellation, booleans and marching cubes that it calls.

mod assembly;
mod boolean;
mod cap;
mod discrete;
mod enclose;
mod fault;
mod gauge;
mod kernel;
mod lower;
mod march;
mod mesher;
mod plan;
mod swept;
mod tessellate;
mod thicken;
mod voxels;

pub use assembly::{Assembly, Body, Content, Instance};
pub use mesher::Mesher;
pub use plan::Operand;
pub use tessellate::flatten;

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::diagnostic::Diagnostic;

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

/// Work done and work known of, for another thread to watch. More may come to light.
#[derive(Default)]
pub struct Progress([AtomicUsize; 2]);

impl Progress {
    fn expect(&self, units: usize) {
        self.0[1].fetch_add(units, Ordering::Relaxed);
    }

    fn after<T>(&self, units: usize, result: T) -> T {
        self.0[0].fetch_add(units, Ordering::Relaxed);
        result
    }

    pub fn share(&self) -> f64 {
        self.0[0].load(Ordering::Relaxed) as f64 / self.0[1].load(Ordering::Relaxed).max(1) as f64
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
        Settings { tolerance: 0.01, cell: None, backend: Backend::Auto, simplify: true }
    }
}
