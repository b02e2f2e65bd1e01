//! `cagd` compiles a small typed modelling language to closed, reproducible meshes.
//!
//! A [`Compiler`] holds the options. It turns a file or a text into a [`Model`], or an [`Error`]
//! with [`Diagnostic`]s. Nothing here prints.
//!
//! ```
//! use cagd::{Compiler, Format};
//!
//! let scene = "param width = 10 in 1..=100; part plate = box(width, 20, 2);";
//! let model = Compiler::new().param("width", "2in").compile_text(scene)?;
//!
//! assert_eq!(model.parts(), ["plate"]);
//! let mesh = model.mesh()?;
//! assert_eq!(mesh.triangles.len(), 12);
//! assert!(mesh.points.contains(&[50.8, 20.0, 2.0]));
//! assert!(model.to_bytes(Format::Glb)?.starts_with(b"glTF"));
//! # Ok::<(), cagd::Error>(())
//! ```
#![warn(missing_docs)]

mod backend;
mod brep;
mod builtins;
mod check;
mod cli;
mod cloud;
mod compile;
mod diagnostic;
mod editor;
mod eval;
mod exact;
mod facade;
mod field;
mod formats;
mod golden;
mod imports;
mod meeting;
mod mesh;
mod preview;
mod reference;
mod region;
mod scene;
mod space;
mod spline;
mod syntax;

pub use backend::Backend;
pub use diagnostic::Severity;
pub use facade::{Compiler, Diagnostic, Error, Mesh, Model};
pub use formats::Format;

/// The `cagd` command. It is public only so that the binary can call it.
#[doc(hidden)]
pub fn run_command_line() -> std::process::ExitCode {
    cli::run()
}
