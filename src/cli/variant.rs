//! A scene with one choice of values for its params.

use std::path::{Path, PathBuf};

use super::Status;
use super::progress::showing;
use super::report::Reporter;
use crate::backend::Assembly;
use crate::compile::{Compilation, Input, Request, Scene};

#[derive(Clone)]
pub struct Variant {
    pub path: PathBuf,
    /// What was on standard input, if the scene is.
    pub text: Option<String>,
    pub set: Option<String>,
    pub request: Request,
    /// It knows the parameter file.
    pub start: Compilation,
}

impl Variant {
    /// Does some work and shows its messages. Gives its result, and the files that it read.
    pub fn compile<T>(
        &self,
        reporter: &Reporter,
        work: impl FnOnce(&mut Compilation) -> Option<T>,
    ) -> Result<(T, Vec<PathBuf>), Status> {
        let mut compilation = self.start.clone();
        let result = work(&mut compilation);
        if let Some(set) = &self.set {
            compilation
                .diagnostics
                .iter_mut()
                .for_each(|diagnostic| diagnostic.message += &format!(" (in the set {set:?})"));
        }
        reporter.flush(&mut compilation).into_result()?;
        Ok((result.ok_or(Status::Fault)?, compilation.inputs))
    }

    /// Runs the scene and meshes these of its parts, or all.
    pub fn mesh(
        &self,
        parts: &[String],
        compilation: &mut Compilation,
        reporter: &Reporter,
    ) -> Option<(Scene, Assembly)> {
        let mut scene = self.evaluate(compilation, reporter)?;
        compilation.report(scene.keep(parts))?;
        let assembly = showing(&scene.mesher.progress.clone(), || compilation.mesh(&mut scene))?;
        Some((scene, assembly))
    }

    pub fn evaluate(&self, compilation: &mut Compilation, reporter: &Reporter) -> Option<Scene> {
        let input = match &self.text {
            Some(text) => Input::Text { name: "<stdin>", text, folder: Path::new("") },
            None => Input::File(&self.path),
        };
        compilation.evaluate(input, &self.request, &mut |line| reporter.info(line))
    }
}
