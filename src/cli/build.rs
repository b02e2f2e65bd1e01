//! `cagd build`.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::time::Instant;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::Status;
use super::cache::Cache;
use super::delivery::Delivery;
use super::options::{SceneOptions, is_standard_stream};
use super::progress::showing;
use super::report::Reporter;
use super::shard::Shard;
use super::targets::{PART, SET, Target, default_pattern};
use super::variant::Variant;
use crate::backend::Assembly;
use crate::compile::{Compilation, Scene};
use crate::diagnostic::{Diagnostic, Result, listed, plural, rounded};
use crate::formats::{Format, Output, held_parts, left_out, outputs};

#[derive(clap::Args)]
pub struct Build {
    /// The .cagd file, or - for standard input
    scene: PathBuf,
    /// A file to write, or - for standard output. {part} and {set} in it stand for each part and each named set
    /// [default: the scene's name with .stl]
    #[arg(short, long = "output", value_name = "OUT")]
    outputs: Vec<PathBuf>,
    /// The format of outputs whose names do not tell it
    #[arg(long, ignore_case = true, value_parser = PossibleValuesParser::new(Format::EXTENSIONS.map(|(name, _)| name))
        .try_map(|name| Format::from_extension(&name).ok_or("there is no such format")))]
    format: Option<Format>,
    /// Write only this part
    #[arg(long = "part", value_name = "NAME")]
    parts: Vec<String>,
    /// Write STL and PLY as text
    #[arg(long)]
    ascii: bool,
    /// Also write a Makefile rule that names every output and every file read
    #[arg(long, value_name = "FILE")]
    depfile: Option<PathBuf>,
    /// If a set fails, still build the others, and write each as soon as it is done
    #[arg(long)]
    keep_going: bool,
    /// Build only every Nth set, from the Kth
    #[arg(long, value_name = "K/N", value_parser = Shard::parse, requires = "params")]
    shard: Option<Shard>,
    /// Keep the meshes of parts in this folder, and mesh only those that it does not have
    #[arg(long, value_name = "DIR")]
    cache: Option<PathBuf>,
    /// The most megabytes that the cache may take
    #[arg(long, value_name = "MB", default_value_t = 1000, value_parser = clap::value_parser!(u32).range(1..), requires = "cache")]
    cache_size: u32,
    /// Report triangles, times, and the cell and measured deviation of each field
    #[arg(long)]
    stats: bool,
    #[command(flatten)]
    options: SceneOptions,
}

impl Build {
    pub fn run(&self) -> Status {
        self.options.common.run(|reporter| {
            let variants = self.options.variants(&self.scene, reporter)?;
            let targets = self.targets(&variants).map_err(|error| reporter.usage(error))?;
            let has_patterns = targets.iter().any(|target| target.has(PART) || target.has(SET));
            let mut delivery = Delivery::new(reporter, has_patterns);
            let cache =
                self.cache.as_deref().map(|path| Cache::open(path, self.cache_size, reporter)).transpose()?;
            let (mut failed, mut count) = (Vec::new(), 0);
            for variant in self.shard.unwrap_or(Shard::WHOLE).of(&variants) {
                let cached = cache.as_ref().map(|cache| cache.serving(variant));
                let variant = cached.as_ref().unwrap_or(variant);
                let built = variant.compile(reporter, |compilation| {
                    let outputs = self.compile(variant, &targets, compilation, reporter);
                    compilation.diagnostics.extend(cache.as_ref().and_then(Cache::save));
                    outputs
                });
                let added = built.and_then(|(outputs, inputs)| delivery.add(outputs, inputs));
                count += 1;
                match variant.set.as_ref().filter(|_| self.keep_going) {
                    None => added?,
                    Some(set) if added.and_then(|()| delivery.commit()).is_err() => {
                        delivery.discard();
                        failed.push(format!("{set:?}"));
                    }
                    Some(_) => {}
                }
            }
            if !failed.is_empty() {
                let message = format!(
                    "{} of {} failed: {}",
                    failed.len(),
                    plural(count, "set"),
                    listed(&failed, "and")
                );
                return Err(reporter.alone(Diagnostic::unplaced(message)));
            }
            self.depfile.iter().try_for_each(|path| delivery.add_depfile(path))?;
            delivery.commit()
        })
    }

    fn targets(&self, variants: &[Variant]) -> Result<Vec<Target>> {
        let refuse = |message: &str, hint: &str| Err(Diagnostic::unplaced(message).hint(hint));
        let default =
            default_pattern(&self.scene, variants[0].set.is_some(), self.format.unwrap_or(Format::Stl));
        if self.outputs.is_empty() && is_standard_stream(&self.scene) {
            return refuse("a scene on standard input needs an output", "name one with `-o`");
        }
        let mut targets = Vec::new();
        for pattern in self.outputs.iter().cloned().chain(self.outputs.is_empty().then_some(default)) {
            let target = Target::new(pattern, self.format, self.ascii)?;
            if target.has(SET) && variants[0].set.is_none() {
                return refuse(
                    "`{set}` stands for a named set, but there is none",
                    "give a file of sets with `--params`",
                );
            } else if !target.has(SET) && variants.len() > 1 {
                let message =
                    format!("{} sets cannot all go to `{}`", variants.len(), target.pattern.display());
                return refuse(&message, "put `{set}` in the output's name, or choose one with `--set`");
            } else if is_standard_stream(&target.pattern)
                && !target.format.is_text()
                && std::io::stdout().is_terminal()
            {
                return refuse(
                    "this format is not text, and standard output is a terminal",
                    "send it to a file or a pipe",
                );
            }
            targets.extend(Some(target).filter(|target| !targets.contains(target)));
        }
        if self.depfile.is_some() && targets.iter().all(|target| is_standard_stream(&target.pattern)) {
            return refuse("a depfile needs an output that is a file", "name one with `-o`");
        }
        Ok(targets)
    }

    fn compile(
        &self,
        variant: &Variant,
        targets: &[Target],
        compilation: &mut Compilation,
        reporter: &Reporter,
    ) -> Option<Vec<Output>> {
        let start = Instant::now();
        let mut scene = variant.evaluate(compilation, reporter)?;
        compilation.report(scene.keep(&self.parts))?;
        let (evaluated, progress) = (start.elapsed(), scene.mesher.progress.clone());
        let assembly = showing(&progress, || compilation.mesh(&mut scene))?;
        let (meshed, mut files) = (start.elapsed(), Vec::new());
        for target in targets {
            let names = held_parts(&assembly, target.format);
            // Without a part that suits the format, encoding the whole says what is wrong.
            let parts: Vec<Option<&str>> = if target.has(PART) && !names.is_empty() {
                names.into_iter().map(Some).collect()
            } else {
                vec![None]
            };
            for part in parts {
                let (alone, path) =
                    (part.map(|name| assembly.only(name)), target.path(variant.set.as_deref(), part));
                files.extend(compilation.report_output(
                    &assembly,
                    outputs(alone.as_ref().unwrap_or(&assembly), target.format, &path),
                )?);
            }
        }
        compilation
            .diagnostics
            .extend(left_out(&assembly, &targets.iter().map(|target| target.format).collect::<Vec<_>>()));
        if self.stats {
            let [running, meshing, encoding] =
                [evaluated, meshed - evaluated, start.elapsed() - meshed].map(|time| time.as_secs_f64());
            statistics(&scene, &assembly, compilation, reporter);
            reporter.info(&format!(
                "seconds: {running:.3} running, {meshing:.3} meshing, {encoding:.3} encoding"
            ));
        }
        Some(files)
    }
}

fn statistics(scene: &Scene, assembly: &Assembly, compilation: &Compilation, reporter: &Reporter) {
    for field in &scene.mesher.remarks.fields {
        let (at, cell, deviation) =
            (compilation.sources.location(field.span), rounded(field.cell), rounded(field.deviation));
        reporter.info(&format!(
            "field at {at}: cell {cell} mm, {} triangles, deviation {deviation} mm",
            field.triangles
        ));
    }
    let triangles: usize = assembly.bodies.iter().map(|body| body.mesh.triangles.len()).sum();
    reporter.info(&format!("{}: {triangles} triangles", plural(assembly.bodies.len(), "distinct shape")));
    if scene.mesher.reused > 0 {
        reporter.info(&format!("{} from the cache", plural(scene.mesher.reused, "shape")));
    }
}
