//! The flags of every command that runs a scene.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::Status;
use super::report::{MessageFormat, Reporter};
use crate::backend::Backend;
use crate::check::Override;
use crate::compile::{Compilation, Input, Request, Scene, on_threads};
use crate::diagnostic::{Diagnostic, Sources};
use crate::eval::Flags;
use crate::formats::text;
use crate::syntax::ast::ExprKind;
use crate::syntax::parse_expression;

#[derive(clap::Args)]
pub struct SceneOptions {
    /// Give a param a value, such as width=2in or label=front
    #[arg(short = 'D', value_name = "NAME=VALUE", value_parser = definition)]
    define: Vec<Override>,
    /// Also look for imports in this folder
    #[arg(short = 'I', value_name = "DIR")]
    include: Vec<PathBuf>,
    /// The greatest distance between mesh and true surface [default: the scene's, or 0.01]
    #[arg(long, value_name = "MM", value_parser = length, allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// The grid size for fields [default: the scene's, or from the tolerance]
    #[arg(long, value_name = "MM", value_parser = length, allow_negative_numbers = true)]
    cell: Option<f64>,
    /// Do booleans on meshes where possible, or all by marching cubes [default: the scene's, or auto]
    #[arg(long, value_parser = PossibleValuesParser::new(["auto", "field"]).map(|name| if name == "auto" { Backend::Auto } else { Backend::Field }))]
    backend: Option<Backend>,
    /// Leave the meshes of fields as fine as they were marched
    #[arg(long)]
    no_simplify: bool,
    /// How many threads to use [default: one for each core]
    #[arg(short = 'j', long = "jobs", value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Treat warnings as errors
    #[arg(long)]
    deny_warnings: bool,
    /// How to show errors and warnings
    #[arg(long, value_name = "FORMAT", value_enum, default_value_t)]
    message_format: MessageFormat,
}

fn definition(text: &str) -> Result<Override, &'static str> {
    let (name, value) =
        text.split_once('=').filter(|(name, _)| !name.trim().is_empty()).ok_or("write it as NAME=VALUE")?;
    Ok(Override { name: name.trim().into(), value: value.into() })
}

/// A number as a scene would write it, with a unit or without.
pub fn length(text: &str) -> Result<f64, &'static str> {
    let literal = parse_expression(text, Sources::default().add("", None, text)).ok();
    let value =
        literal.and_then(|expr| if let ExprKind::Number(value) = expr.kind { Some(value) } else { None });
    value
        .or(text.parse().ok())
        .filter(|value| *value > 0.0 && value.is_finite())
        .ok_or("it must be a length above 0, such as 0.05 or 50um")
}

pub fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

impl SceneOptions {
    pub fn reporter(&self) -> Reporter {
        Reporter::new(self.message_format, self.deny_warnings)
    }

    pub fn on_threads(&self, work: impl FnOnce() -> Status + Send) -> Status {
        on_threads(self.jobs.map(usize::from), work).unwrap_or_else(|error| self.reporter().alone(error))
    }

    /// Reads and runs the scene in a file, or on standard input.
    pub fn evaluate(&self, path: &Path, compilation: &mut Compilation) -> Option<Scene> {
        let flags = Flags {
            tolerance: self.tolerance,
            cell: self.cell,
            backend: self.backend,
            simplify: self.no_simplify.then_some(false),
        };
        let request = Request { overrides: self.define.clone(), include: self.include.clone(), flags };
        let print = &mut |line: &str| super::report::to_standard_error(&format!("{line}\n"));
        if !is_standard_stream(path) {
            return compilation.evaluate(Input::File(path), &request, print);
        }
        let unreadable =
            |error| Diagnostic::unplaced(format!("cannot read standard input: {}", text::reason(&error)));
        let text = compilation.report(text::from_reader(std::io::stdin()).map_err(unreadable))?;
        compilation.evaluate(
            Input::Text { name: "<stdin>", text: &text, folder: Path::new("") },
            &request,
            print,
        )
    }
}
