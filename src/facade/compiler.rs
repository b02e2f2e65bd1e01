//! Options, and the way in.

use std::path::{Path, PathBuf};

use super::{Error, Model};
use crate::backend::Backend;
use crate::compile::{Compilation, Input, Request, on_threads};
use crate::diagnostic::{Diagnostic, number};
use crate::syntax::Override;

/// Compiles scenes. Its options are those of `cagd build`.
///
/// ```
/// let folder = tempfile::tempdir()?;
/// let (scene, sizes) = (folder.path().join("ball.cagd"), folder.path().join("sizes.cagd"));
/// std::fs::write(&sizes, "let radius = 5;")?;
/// std::fs::write(&scene, "import \"sizes.cagd\" as sizes; part ball = sphere(sizes.radius);")?;
///
/// let model = cagd::Compiler::new().tolerance(0.1).compile_file(&scene)?;
/// model.write(folder.path().join("out/ball.3mf"))?;
/// assert_eq!(model.dependencies(), [scene, sizes]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Compiler {
    request: Request,
    threads: Option<usize>,
}

impl Compiler {
    /// A compiler that leaves every choice to the scene.
    pub fn new() -> Compiler {
        Compiler::default()
    }

    /// Gives a param a value, written as for `-D`: `60`, `"2in"`, `true`, `"(1, 2, 3)"`, or a string without quotes.
    pub fn param(mut self, name: &str, value: impl std::fmt::Display) -> Compiler {
        self.request.overrides.push(Override::typed(name, &value.to_string()));
        self
    }

    /// Also looks for imports in this folder.
    pub fn include(mut self, folder: impl Into<PathBuf>) -> Compiler {
        self.request.include.push(folder.into());
        self
    }

    /// Overrides the scene's tolerance, in millimetres.
    pub fn tolerance(mut self, millimetres: f64) -> Compiler {
        self.request.flags.tolerance = Some(millimetres);
        self
    }

    /// Overrides the scene's grid size for fields, in millimetres.
    pub fn cell(mut self, millimetres: f64) -> Compiler {
        self.request.flags.cell = Some(millimetres);
        self
    }

    /// Overrides how the scene does booleans.
    pub fn backend(mut self, backend: Backend) -> Compiler {
        self.request.flags.backend = Some(backend);
        self
    }

    /// Overrides whether the meshes of fields are simplified.
    pub fn simplify(mut self, simplify: bool) -> Compiler {
        self.request.flags.simplify = Some(simplify);
        self
    }

    /// Uses this many threads, where 0 is one for each core. The result does not depend on it.
    pub fn threads(mut self, count: usize) -> Compiler {
        self.threads = Some(count);
        self
    }

    /// Runs the scene in a file and meshes its parts.
    pub fn compile_file(&self, path: impl AsRef<Path>) -> Result<Model, Error> {
        self.compile(Input::File(path.as_ref()))
    }

    /// Runs a scene and meshes its parts. Messages call it `<text>`, and its paths start from the working folder.
    pub fn compile_text(&self, text: &str) -> Result<Model, Error> {
        self.compile(Input::Text { name: "<text>", text, folder: Path::new("") })
    }

    fn compile(&self, input: Input) -> Result<Model, Error> {
        let (mut compilation, mut printed, flags) = (Compilation::default(), Vec::new(), self.request.flags);
        let wrong =
            [("tolerance", flags.tolerance), ("cell", flags.cell)].into_iter().find_map(|(name, value)| {
                let value = value.filter(|value| !(*value > 0.0 && value.is_finite()))?;
                Some(Diagnostic::unplaced(format!(
                    "the {name} must be a length above 0, but it is {}",
                    number(value)
                )))
            });
        let work = || {
            let mut scene =
                compilation.evaluate(input, &self.request, &mut |line| printed.push(line.into()))?;
            compilation.mesh(&mut scene)
        };
        let outcome = wrong.map_or_else(|| on_threads(self.threads, work), Err);
        match compilation.report(outcome).flatten() {
            Some(assembly) => Ok(Model::new(assembly, compilation, printed, self.threads)),
            None => Err(Error::new(&compilation.diagnostics, &compilation)),
        }
    }
}
