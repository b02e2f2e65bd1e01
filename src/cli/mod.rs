//! The command line. Nothing outside this folder prints.

mod build;
mod cache;
mod check;
mod delivery;
mod diff;
mod doc;
mod fmt;
mod info;
mod init;
mod interrupt;
mod lsp;
mod options;
mod params;
mod progress;
mod render;
mod report;
mod shard;
mod subject;
mod targets;
mod test;
mod variant;
mod view;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

/// Compiles .cagd scenes to closed, reproducible meshes.
#[derive(Parser)]
#[command(
    name = "cagd",
    version,
    after_help = "Exit status: 0 for success, 1 for a fault in a scene, file or test, 2 for wrong usage."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Compile a scene to STL, STEP, glTF, 3MF, OBJ, PLY, SVG or DXF
    Build(build::Build),
    /// Check scenes and run their assertions, without meshing their parts
    Check(check::Check),
    /// List a scene's params
    Params(params::Params),
    /// Measure a scene or a mesh
    Info(info::Info),
    /// Run scenes, and compare their parts with the meshes in golden/
    Test(test::Test),
    /// Compare the shapes of two scenes or meshes
    Diff(diff::Diff),
    /// Draw a scene or a mesh to PNG
    Render(render::Render),
    /// Show a scene in the browser, and build it again whenever it is saved
    View(view::View),
    /// Lay scenes out in the one style
    Fmt(fmt::Fmt),
    /// Serve an editor by the Language Server Protocol, on standard input and output
    Lsp(lsp::Lsp),
    /// Describe a built-in or a function of the library, search their descriptions, or list them all
    Doc(doc::Doc),
    /// Start a project with a scene, a Makefile and a golden test
    Init(init::Init),
    /// Write a script that completes cagd's arguments in a shell
    Completions { shell: clap_complete::Shell },
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Success,
    Fault,
    Usage,
}

impl Status {
    fn into_result(self) -> Result<(), Status> {
        if self == Status::Success { Ok(()) } else { Err(self) }
    }
}

pub fn run() -> ExitCode {
    let status = match Arguments::parse().command {
        Command::Build(build) => build.run(),
        Command::Check(check) => check.run(),
        Command::Params(params) => params.run(),
        Command::Info(info) => info.run(),
        Command::Test(test) => test.run(),
        Command::Diff(diff) => diff.run(),
        Command::Render(render) => render.run(),
        Command::View(view) => view.run(),
        Command::Fmt(fmt) => fmt.run(),
        Command::Lsp(lsp) => lsp.run(),
        Command::Doc(doc) => doc.run(),
        Command::Init(init) => init.run(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "cagd", &mut script);
            report::to_standard_output(&script)
        }
    };
    ExitCode::from(status as u8)
}
