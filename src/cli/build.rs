//! `cagd build`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::Status;
use super::options::{SceneOptions, is_standard_stream};
use super::progress::showing;
use super::report::to_standard_error;
use crate::compile::Compilation;
use crate::diagnostic::{Diagnostic, Result, listed, plural, rounded};
use crate::formats::{Format, Staged, encode, left_out, text};

#[derive(clap::Args)]
pub struct Build {
    /// The .cagd file, or - for standard input
    scene: PathBuf,
    /// A file to write: .stl, .glb, .gltf, .svg or .dxf [default: the scene's name with .stl]
    #[arg(short, long = "output", value_name = "OUT")]
    outputs: Vec<PathBuf>,
    /// Write STL as text
    #[arg(long)]
    ascii: bool,
    /// Report triangles, times, and the cell and measured deviation of each field
    #[arg(long)]
    stats: bool,
    #[command(flatten)]
    options: SceneOptions,
}

impl Build {
    pub fn run(&self) -> Status {
        let reporter = self.options.reporter();
        let outputs = match self.outputs() {
            Ok(outputs) => outputs,
            Err(error) => return reporter.usage(error),
        };
        self.options.on_threads(|| {
            let mut compilation = Compilation::default();
            let files = self.compile(&outputs, &mut compilation);
            match (reporter.flush(&mut compilation), files) {
                (Status::Success, Some(files)) => write(&files, &compilation.inputs)
                    .map_or_else(|error| reporter.alone(error), |_| Status::Success),
                _ => Status::Fault,
            }
        })
    }

    fn outputs(&self) -> Result<Vec<(PathBuf, Format)>> {
        if self.outputs.is_empty() && is_standard_stream(&self.scene) {
            return Err(
                Diagnostic::unplaced("a scene on standard input needs an output").hint("name one with `-o`")
            );
        }
        let paths = if self.outputs.is_empty() {
            vec![self.scene.with_extension("stl")]
        } else {
            self.outputs.clone()
        };
        let with_format = |path: PathBuf| match Format::from_path(&path) {
            Some(Format::Stl) if self.ascii => Ok((path, Format::AsciiStl)),
            Some(format) => Ok((path, format)),
            None => {
                Err(Diagnostic::unplaced(format!("cannot tell what format `{}` should have", path.display()))
                    .hint(format!(
                        "end its name in {}",
                        listed(&Format::EXTENSIONS.map(|(extension, _)| format!(".{extension}")), "or")
                    )))
            }
        };
        paths.into_iter().map(with_format).collect()
    }

    fn compile<'o>(
        &self,
        outputs: &'o [(PathBuf, Format)],
        compilation: &mut Compilation,
    ) -> Option<Vec<(&'o Path, Vec<u8>)>> {
        let start = Instant::now();
        let mut scene = self.options.evaluate(&self.scene, compilation)?;
        let (evaluated, progress) = (start.elapsed(), scene.mesher.progress.clone());
        let assembly = showing(&progress, || compilation.mesh(&mut scene))?;
        let meshed = start.elapsed();
        let encoded = |(path, format): &'o (PathBuf, Format)| {
            Some((path.as_path(), compilation.report(encode(&assembly, *format))?))
        };
        let files = outputs.iter().map(encoded).collect::<Option<_>>()?;
        compilation
            .diagnostics
            .extend(left_out(&assembly, &outputs.iter().map(|(_, format)| *format).collect::<Vec<_>>()));
        if self.stats {
            let mut text = String::new();
            for field in &scene.mesher.remarks.fields {
                let (at, cell, deviation) =
                    (compilation.sources.location(field.span), rounded(field.cell), rounded(field.deviation));
                text += &format!(
                    "field at {at}: cell {cell} mm, {} triangles, deviation {deviation} mm\n",
                    field.triangles
                );
            }
            let triangles: usize = assembly.bodies.iter().map(|body| body.mesh.triangles.len()).sum();
            let [running, meshing, encoding] =
                [evaluated, meshed - evaluated, start.elapsed() - meshed].map(|time| time.as_secs_f64());
            text += &format!("{}: {triangles} triangles\n", plural(assembly.bodies.len(), "distinct shape"));
            to_standard_error(&format!(
                "{text}seconds: {running:.3} running, {meshing:.3} meshing, {encoding:.3} encoding\n"
            ));
        }
        Some(files)
    }
}

/// No file is replaced until all are ready.
fn write(files: &[(&Path, Vec<u8>)], inputs: &[PathBuf]) -> Result<()> {
    let failure = |path: &Path, error: std::io::Error| {
        Diagnostic::unplaced(format!("cannot write `{}`: {}", path.display(), text::reason(&error)))
    };
    let mut staged = Vec::new();
    for (path, bytes) in files {
        if path.canonicalize().is_ok_and(|path| {
            inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == path))
        }) {
            return Err(failure(path, std::io::Error::other("the scene reads it")));
        }
        staged.push(Staged::new(path, bytes).map_err(|error| failure(path, error))?);
    }
    staged
        .into_iter()
        .zip(files)
        .try_for_each(|(staged, (path, _))| staged.commit().map_err(|error| failure(path, error)))
}
