//! The flags that commands share.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::Status;
use super::report::{MessageFormat, Reporter};
use super::variant::Variant;
use crate::backend::Backend;
use crate::compile::{Compilation, Request, on_threads};
use crate::diagnostic::{Diagnostic, Sources, closest, listed};
use crate::eval::Flags;
use crate::formats::params::{self, ParamFile};
use crate::formats::text;
use crate::syntax::ast::ExprKind;
use crate::syntax::{Override, parse_expression};

#[derive(clap::Args)]
pub struct SceneOptions {
    #[command(flatten)]
    values: Values,
    /// The greatest distance between mesh and true surface [default: the scene's, or 0.01]
    #[arg(long, value_name = "MM", value_parser = length, allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// The grid size for fields [default: the scene's, or from each solid's size and thinnest feature]
    #[arg(long, value_name = "MM", value_parser = length, allow_negative_numbers = true)]
    cell: Option<f64>,
    /// Do booleans on meshes where possible, or all by marching cubes [default: the scene's, or auto]
    #[arg(long, value_parser = PossibleValuesParser::new(["auto", "field"]).map(|name| if name == "auto" { Backend::Auto } else { Backend::Field }))]
    backend: Option<Backend>,
    /// Do not decimate the meshes of fields: keep about two triangles for each cell that the surface crosses
    #[arg(long)]
    no_simplify: bool,
    #[command(flatten)]
    pub common: Common,
}

#[derive(clap::Args)]
pub struct Values {
    /// Give a param a value, such as width=2in or label=front
    #[arg(short = 'D', value_name = "NAME=VALUE", value_parser = definition)]
    define: Vec<Override>,
    /// Read values for params, or named sets of them, from a JSON, TOML or CSV file
    #[arg(long, value_name = "FILE")]
    params: Option<PathBuf>,
    /// Use only this named set
    #[arg(long = "set", value_name = "NAME", requires = "params")]
    sets: Vec<String>,
}

#[derive(clap::Args, Default)]
pub struct Common {
    /// Also look for imports in this folder
    #[arg(short = 'I', value_name = "DIR")]
    include: Vec<PathBuf>,
    /// How many threads to use [default: one for each core]
    #[arg(short = 'j', long = "jobs", value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Treat warnings as errors
    #[arg(long)]
    pub deny_warnings: bool,
    /// How to show errors and warnings
    #[arg(long, value_name = "FORMAT", value_enum, default_value_t)]
    message_format: MessageFormat,
}

fn definition(text: &str) -> Result<Override, &'static str> {
    let (name, value) =
        text.split_once('=').filter(|(name, _)| !name.trim().is_empty()).ok_or("write it as NAME=VALUE")?;
    Ok(Override::typed(name.trim(), value))
}

/// A number as a scene would write it, with a unit or without.
pub fn length(text: &str) -> Result<f64, &'static str> {
    millimetres(text).filter(|value| *value > 0.0).ok_or("it must be a length above 0, such as 0.05 or 50um")
}

/// A number with any sign, and perhaps a unit of length.
pub fn millimetres(text: &str) -> Option<f64> {
    let text = text.trim();
    let (sign, size) = text.strip_prefix('-').map_or((1.0, text), |size| (-1.0, size));
    let literal = parse_expression(size, Sources::default().add("", None, size)).ok();
    let value = literal
        .and_then(|expr| if let ExprKind::Number(value) = expr.kind { Some(sign * value) } else { None });
    value.or(text.parse().ok()).filter(|value| value.is_finite())
}

pub fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

impl Common {
    pub fn reporter(&self) -> Reporter {
        Reporter::new(self.message_format, self.deny_warnings)
    }

    pub fn threads(&self) -> Option<usize> {
        self.jobs.map(usize::from)
    }

    /// Runs a command's work on its threads.
    pub fn run(&self, work: impl FnOnce(&Reporter) -> Result<(), Status> + Send) -> Status {
        let reporter = &self.reporter();
        let outcome = on_threads(self.threads(), || work(reporter)).map_err(|error| reporter.alone(error));
        outcome.flatten().err().unwrap_or(Status::Success)
    }

    pub fn request(&self) -> Request {
        Request { include: self.include.clone(), ..Request::default() }
    }
}

impl SceneOptions {
    fn request(&self) -> Request {
        let flags = Flags {
            tolerance: self.tolerance,
            cell: self.cell,
            backend: self.backend,
            simplify: self.no_simplify.then_some(false),
        };
        Request { flags, ..self.common.request() }
    }

    /// The request of the one set, with the parameter file as it is now.
    pub fn reread(&self, compilation: &mut Compilation) -> Option<Request> {
        let sets = self.values.sets(self.request(), compilation);
        Some(compilation.report(sets)?.swap_remove(0).1)
    }

    pub fn variants(&self, scene: &Path, reporter: &Reporter) -> Result<Vec<Variant>, Status> {
        self.values.variants(scene, self.request(), reporter)
    }

    pub fn variant(&self, scene: &Path, reporter: &Reporter) -> Result<Variant, Status> {
        self.values.variant(scene, self.request(), reporter)
    }
}

impl Values {
    /// One for each named set, or just one if there are none.
    fn sets(
        &self,
        request: Request,
        start: &mut Compilation,
    ) -> Result<Vec<(Option<String>, Request)>, Diagnostic> {
        start.inputs.extend(self.params.clone());
        let ParamFile { shared, mut sets } = self
            .params
            .as_ref()
            .map_or(Ok(ParamFile::default()), |path| params::read(path, &mut start.sources))?;
        if let Some(unknown) = self.sets.iter().find(|name| sets.iter().all(|(known, _)| known != *name)) {
            let hint = match closest(unknown, sets.iter().map(|(name, _)| name.as_str())) {
                Some(guess) => format!("did you mean `{guess}`?"),
                None if sets.is_empty() => "a named set is a table of values".into(),
                None => format!(
                    "it has {}",
                    listed(&sets.iter().map(|(name, _)| format!("`{name}`")).collect::<Vec<_>>(), "and")
                ),
            };
            return Err(Diagnostic::unplaced(format!("the parameter file has no set `{unknown}`")).hint(hint));
        }
        sets.retain(|(name, _)| self.sets.is_empty() || self.sets.contains(name));
        let with = |overrides: &[Override]| Request {
            overrides: [&shared[..], overrides, &self.define].concat(),
            ..request.clone()
        };
        let plain = sets.is_empty().then(|| (None, with(&[])));
        Ok(sets.into_iter().map(|(name, overrides)| (Some(name), with(&overrides))).chain(plain).collect())
    }

    fn variants(&self, scene: &Path, request: Request, reporter: &Reporter) -> Result<Vec<Variant>, Status> {
        let mut start = Compilation::default();
        let sets = self.sets(request, &mut start);
        let Some(sets) = start.report(sets) else { return Err(reporter.flush(&mut start)) };
        let unreadable = |error| {
            reporter
                .alone(Diagnostic::unplaced(format!("cannot read standard input: {}", text::reason(&error))))
        };
        let text = is_standard_stream(scene)
            .then(|| text::from_reader(std::io::stdin()))
            .transpose()
            .map_err(unreadable)?;
        let variant = |(set, request)| Variant {
            path: scene.into(),
            text: text.clone(),
            set,
            request,
            start: start.clone(),
        };
        Ok(sets.into_iter().map(variant).collect())
    }

    /// For the commands that work on one set at a time.
    pub fn variant(&self, scene: &Path, request: Request, reporter: &Reporter) -> Result<Variant, Status> {
        let [only] = self.variants(scene, request, reporter)?.try_into().map_err(|_| {
            reporter.usage(
                Diagnostic::unplaced("the parameter file has several sets").hint("choose one with `--set`"),
            )
        })?;
        Ok(only)
    }
}
