//! The command line. Nothing outside this folder prints.

mod build;
mod check;
mod doc;
mod options;
mod progress;
mod report;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Compiles .cagd scenes to closed, reproducible meshes.
#[derive(Parser)]
#[command(
    name = "cagd",
    version,
    after_help = "Exit status: 0 for success, 1 for a fault in a scene or file, 2 for wrong usage."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Compile a scene to STL or glTF
    Build(build::Build),
    /// Check scenes and run their assertions, without meshing their parts
    Check(check::Check),
    /// Describe a built-in, or list them all
    Doc(doc::Doc),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Success,
    Fault,
    Usage,
}

pub fn run() -> ExitCode {
    let status = match Arguments::parse().command {
        Command::Build(build) => build.run(),
        Command::Check(check) => check.run(),
        Command::Doc(doc) => doc.run(),
    };
    ExitCode::from(status as u8)
}
