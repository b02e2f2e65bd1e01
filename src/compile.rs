//! The stages in order: text, program, scene, meshes.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::backend::{Assembly, Mesher, SharedState};
use crate::builtins::BUILTINS;
use crate::check::program::Program;
use crate::check::{Index, check};
use crate::diagnostic::{Diagnostic, SourceId, Sources, Span, closest, listed};
use crate::eval::{self, Flags, Goal, Parts, World};
use crate::formats::meshes::{self, MeshFormat};
use crate::formats::{Unreadable, products};
use crate::imports::{Imports, Unsaved};
use crate::mesh::{Closure, Mesh};
use crate::scene::Part;
use crate::space::parallel;
use crate::syntax::Override;

#[derive(Clone, Default)]
pub struct Request {
    pub overrides: Vec<Override>,
    pub include: Vec<PathBuf>,
    pub flags: Flags,
    pub goal: Goal,
    /// The texts that an editor holds, by their canonical paths.
    pub unsaved: Arc<Unsaved>,
    /// Without it a scene has its own.
    pub shared: Option<SharedState>,
}

#[derive(Clone, Copy)]
pub enum Input<'a> {
    File(&'a Path),
    /// Its imports and data files are relative to `folder`.
    Text {
        name: &'a str,
        text: &'a str,
        folder: &'a Path,
    },
}

/// What has been read and said so far.
#[derive(Clone, Default)]
pub struct Compilation {
    pub sources: Sources,
    pub diagnostics: Vec<Diagnostic>,
    /// Every file read, and after an error also those that were looked for.
    pub inputs: Vec<PathBuf>,
    /// The scene that reads a mesh, STEP, 3MF or glTF file, where that was given in place of one. The user has never seen it.
    pub stand_in: Option<SourceId>,
}

/// A scene that has run but is not yet meshed.
pub struct Scene {
    pub parts: Parts,
    pub source: SourceId,
    pub mesher: Mesher,
}

/// Runs work on its own pool of threads: as many as there are cores, unless told.
pub fn on_threads<T: Send>(threads: Option<usize>, work: impl FnOnce() -> T + Send) -> Result<T, Diagnostic> {
    let pool = parallel::thread_pool(threads);
    Ok(pool.map_err(|error| Diagnostic::unplaced(format!("cannot start threads: {error}")))?.install(work))
}

/// Turns a panic into an error, for the commands that must outlive one.
pub fn surviving<T>(work: impl FnOnce() -> T) -> Result<T, Diagnostic> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).map_err(|panic| {
        let text =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Diagnostic::unplaced(format!("cagd failed on this scene: {}", text.unwrap_or("it gave no reason")))
            .note("this is a fault in cagd")
    })
}

/// The built-in that reads a file that is no scene.
fn reader_of(path: &Path) -> Option<&'static str> {
    let is_closed = |mesh: Mesh| mesh.unpaired_edge(Closure::Solid).is_none();
    match MeshFormat::of(path) {
        Some(_) if meshes::read(path).is_ok_and(|file| is_closed(file.triangulated())) => Some("read_solid"),
        Some(_) => Some("read_surface"),
        None => products::holds_products(path).then_some("read_group"),
    }
}

impl Scene {
    /// Drops the parts that are not named, unless none is.
    pub fn keep(&mut self, names: &[String]) -> Result<(), Diagnostic> {
        let Parts { shapes, figures, wires, .. } = &mut self.parts;
        let part_names: Vec<(&str, Span)> = (shapes.iter().map(Part::label))
            .chain(figures.iter().map(Part::label))
            .chain(wires.iter().map(Part::label))
            .collect();
        if let Some(unknown) = names.iter().find(|name| part_names.iter().all(|(known, _)| known != name)) {
            let guess = closest(unknown, part_names.iter().map(|(name, _)| *name));
            let nearest = part_names.iter().find(|(name, _)| Some(*name) == guess).or(part_names.first());
            let all = || {
                format!(
                    "it has {}",
                    listed(
                        &part_names.iter().map(|(name, _)| format!("`{name}`")).collect::<Vec<_>>(),
                        "and"
                    )
                )
            };
            let span = nearest.map_or(Span::new(self.source, 0..0), |(_, span)| *span);
            let hint = nearest.map(|_| guess.map_or_else(all, |guess| format!("did you mean `{guess}`?")));
            return Err(
                Diagnostic::error(span, format!("the scene has no part `{unknown}`")).maybe_hint(hint)
            );
        }
        shapes.retain(|part| names.is_empty() || names.contains(&part.name));
        wires.retain(|part| names.is_empty() || names.contains(&part.name));
        figures.retain(|part| names.is_empty() || names.contains(&part.name));
        Ok(())
    }
}

impl Compilation {
    /// Checks a scene and runs it. There is nothing if there was an error.
    pub fn evaluate(
        &mut self,
        input: Input,
        request: &Request,
        print: &mut dyn FnMut(&str),
    ) -> Option<Scene> {
        let (source, program) = self.check(input, request, None)?;
        self.run(source, &program?, request, print)
    }

    /// There is nothing if the scene cannot be read, and no program if it has an error.
    pub fn check(
        &mut self,
        input: Input,
        request: &Request,
        index: Option<&RefCell<Index>>,
    ) -> Option<(SourceId, Option<Program>)> {
        let mut imports = Imports::new(&request.include, &request.unsaved);
        let source = match input {
            Input::Text { name, text, folder } => self.sources.add(name, Some(folder.into()), text),
            Input::File(path) if let Some(reader) = reader_of(path) => {
                let name = path.file_name().unwrap_or_default().to_string_lossy();
                let text = format!("part model = {reader}({name:?});");
                *self.stand_in.insert(self.sources.add("<file>", path.parent().map(Into::into), &text))
            }
            Input::File(path) => {
                let unreadable = |error| Diagnostic::unplaced(Unreadable::from(error).describe(path));
                let source = imports.file(path, &mut self.sources).map_err(unreadable);
                self.report(source)?
            }
        };
        let (program, diagnostics) =
            check(source, &mut self.sources, &&*BUILTINS, &mut imports, &request.overrides, index);
        self.diagnostics.extend(diagnostics);
        self.inputs.extend(imports.inputs);
        Some((source, program))
    }

    pub fn run(
        &mut self,
        source: SourceId,
        program: &Program,
        request: &Request,
        print: &mut dyn FnMut(&str),
    ) -> Option<Scene> {
        let world = World {
            sources: &self.sources,
            builtins: &BUILTINS.all,
            print,
            inputs: &mut self.inputs,
            warnings: &mut self.diagnostics,
            shared: request.shared.clone().unwrap_or_default(),
        };
        let outcome = eval::run(program, &request.flags, request.goal, world);
        let (parts, mut mesher) = self.report(outcome)?;
        self.diagnostics.append(&mut mesher.remarks.warnings);
        Some(Scene { parts, source, mesher })
    }

    pub fn mesh(&mut self, scene: &mut Scene) -> Option<Assembly> {
        if scene.parts.is_empty() {
            let error = Diagnostic::error(
                Span::new(scene.source, 0..0),
                "this scene has no part, so there is nothing to write",
            );
            return self.report(Err(error.hint("name an output: `part name = shape;`")));
        }
        let assembly = scene.mesher.assemble(&scene.parts.shapes, &scene.parts.figures, &scene.parts.wires);
        for warning in scene.mesher.remarks.warnings.drain(..) {
            if !self.diagnostics.contains(&warning) {
                self.diagnostics.push(warning);
            }
        }
        assembly.map_err(|errors| self.diagnostics.extend(errors)).ok()
    }

    /// What has been said since the last time.
    pub fn take_diagnostics(&mut self) -> Vec<Diagnostic> {
        let mut diagnostics = std::mem::take(&mut self.diagnostics);
        for diagnostic in &mut diagnostics {
            if diagnostic.span.take_if(|span| Some(span.source) == self.stand_in).is_some() {
                diagnostic.related.clear();
            }
        }
        diagnostics
    }

    /// Keeps what uniting or writing an assembly has found, and the error if that failed.
    pub fn report_output<T>(&mut self, assembly: &Assembly, result: Result<T, Diagnostic>) -> Option<T> {
        for warning in assembly.take_warnings() {
            if !self.diagnostics.iter().any(|known| known.message == warning.message) {
                self.diagnostics.push(warning);
            }
        }
        self.report(result)
    }

    /// Keeps an error among the diagnostics. One inside the standard library is shown at the user's call.
    pub fn report<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        let keep = |mut error: Diagnostic| {
            let is_standard = |span: Span| self.sources.is_standard(span);
            if let Some(inside) = error.span.filter(|span| is_standard(*span))
                && let Some(at) = error.trace.iter().position(|call| !is_standard(call.span))
            {
                let call = error.trace.drain(..=at).next_back().map(|call| call.span);
                error.span = call;
                error.related.clear();
                if let Some(reason) = error.message.strip_prefix("assertion failed: ") {
                    error.message = reason.into();
                }
                error = error.label("in this call");
                error = error.note(format!("raised at {}", self.sources.location(inside)));
            }
            self.diagnostics.push(error);
        };
        result.map_err(keep).ok()
    }
}

impl std::fmt::Debug for Request {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_tuple("Request").field(&self.overrides).field(&self.include).field(&self.flags).finish()
    }
}
