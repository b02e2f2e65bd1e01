//! `cagd diff`.

use std::path::PathBuf;

use super::Status;
use super::options::{Common, Values, length};
use super::report::to_standard_output;
use super::subject::Subject;
use crate::backend::Settings;
use crate::diagnostic::Diagnostic;
use crate::formats::{Format, Output, gltf, write_all};
use crate::golden::{Comparison, drawing, picture};

#[derive(clap::Args)]
pub struct Diff {
    /// A scene, or a STEP, 3MF, glTF, STL, OBJ, PLY or OFF file
    a: PathBuf,
    /// Another
    b: PathBuf,
    /// The distance allowed between them [default: the sum of their tolerances]
    #[arg(long, value_name = "MM", value_parser = length, allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// Write a .glb or .png coloured by distance [default: A's name with .diff.glb, if they differ]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Compare only this part of a scene
    #[arg(long = "part", value_name = "NAME")]
    parts: Vec<String>,
    #[command(flatten)]
    values: Values,
    #[command(flatten)]
    common: Common,
}

impl Diff {
    pub fn run(&self) -> Status {
        self.common.run(|reporter| {
            let extension = self.output.as_ref().and_then(|path| path.extension());
            let is_drawn = extension.is_some_and(|extension| extension.eq_ignore_ascii_case("png"));
            if self
                .output
                .as_ref()
                .is_some_and(|path| !is_drawn && Format::from_path(path) != Some(Format::Glb))
            {
                return Err(reporter
                    .usage(Diagnostic::unplaced("the output of `cagd diff` must end in .glb or .png")));
            }
            let load = |path| {
                Subject::load(
                    &self.values.variant(path, self.common.request(), reporter)?,
                    &self.parts,
                    reporter,
                )
            };
            let (a, b) = (load(&self.a)?, load(&self.b)?);
            // A mesh file is taken to be as true as the scene that it is held against.
            let known = a.tolerance.or(b.tolerance).unwrap_or(Settings::default().tolerance);
            let allowed =
                self.tolerance.unwrap_or(a.tolerance.unwrap_or(known) + b.tolerance.unwrap_or(known));
            let comparison = Comparison::new([&a.mesh, &b.mesh], allowed);
            let names = [&self.a, &self.b].map(|path| format!("`{}`", path.display()));
            let mut lines = comparison.differences([&names[0], &names[1]]);
            let status = if lines.is_empty() { Status::Success } else { Status::Fault };
            lines.extend(lines.is_empty().then(|| comparison.agreement()));
            to_standard_output((lines.join("\n") + "\n").as_bytes()).into_result()?;
            let default = || PathBuf::from(self.a.file_name().unwrap_or_default()).with_extension("diff.glb");
            if let Some(path) = self.output.clone().or_else(|| (status == Status::Fault).then(default)) {
                let [first, second] = picture([&a.mesh, &b.mesh], &comparison);
                let see = format!("see `{}`\n", path.display());
                super::interrupt::clean_up_on_signals();
                let bytes = match is_drawn {
                    true => Ok(drawing([first, second], &a.mesh, &comparison)),
                    false => gltf::shown(&[("a", &first), ("b", &second)]),
                };
                bytes
                    .and_then(|bytes| write_all([Output::new(path, bytes)], &[a.inputs, b.inputs].concat()))
                    .map_err(|error| reporter.alone(error))?;
                to_standard_output(see.as_bytes());
            }
            status.into_result()
        })
    }
}
