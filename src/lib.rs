//! `cagd` compiles a small typed modelling language to closed, reproducible meshes.

mod backend;
mod builtins;
mod check;
mod cli;
mod compile;
mod diagnostic;
mod eval;
mod field;
mod formats;
mod imports;
mod mesh;
mod region;
mod scene;
mod space;
mod spline;
mod syntax;

/// The `cagd` command. It is public only so that the binary can call it.
#[doc(hidden)]
pub fn run_command_line() -> std::process::ExitCode {
    cli::run()
}
