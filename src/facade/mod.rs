//! The library's public types. Whatever is public here is frozen, so it is kept small.

mod compiler;
mod error;
mod model;

pub use compiler::Compiler;
pub use error::{Diagnostic, Error};
pub use model::{Mesh, Model};
