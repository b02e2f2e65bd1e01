//! Scene to meshes: the planner, and the tessellation, booleans and marching cubes that it calls.

mod assembly;
mod boolean;
mod cap;
mod enclose;
mod fault;
mod gauge;
mod kernel;
mod march;
mod mesher;
mod plan;
mod swept;
mod tessellate;
mod thicken;

pub use assembly::{Assembly, Body, Content, Instance};
pub use mesher::Mesher;
pub use tessellate::flatten;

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
