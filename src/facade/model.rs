//! A compiled scene.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Diagnostic, Error};
use crate::backend::Assembly;
use crate::compile::{Compilation, on_threads};
use crate::formats::{Format, as_written, encode, outputs, write_all};

/// The meshed parts of a scene. Clones share the meshes.
///
/// ```
/// let scene = "part base = box(9, 9, 1); part peg = cylinder(1, 5); print(\"pegs:\", 1); let spare = 2;";
/// let model = cagd::Compiler::new().compile_text(scene)?;
///
/// assert_eq!(model.parts(), ["base", "peg"]);
/// assert_eq!(model.part("base").unwrap().mesh()?.points.len(), 8);
/// assert_eq!(model.printed(), ["pegs: 1"]);
/// assert!(model.warnings()[0].message().contains("spare"));
/// # Ok::<(), cagd::Error>(())
/// ```
#[derive(Clone)]
pub struct Model {
    assembly: Assembly,
    record: Arc<Record>,
}

struct Record {
    compilation: Compilation,
    warnings: Vec<Diagnostic>,
    printed: Vec<String>,
    threads: Option<usize>,
}

/// Triangles that share their corners, in millimetres with Z up.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mesh {
    /// No two are equal.
    pub points: Vec<[f32; 3]>,
    /// Indices into the points, counter-clockwise from outside.
    pub triangles: Vec<[u32; 3]>,
}

impl Model {
    pub(super) fn new(
        assembly: Assembly,
        compilation: Compilation,
        printed: Vec<String>,
        threads: Option<usize>,
    ) -> Model {
        let warnings = Diagnostic::all(&compilation.diagnostics, &compilation.sources);
        Model { assembly, record: Arc::new(Record { compilation, warnings, printed, threads }) }
    }

    /// The names of the parts: those with a mesh in the scene's order, then the regions, then the curves.
    pub fn parts(&self) -> Vec<&str> {
        self.assembly.part_names()
    }

    /// A model of one part, if there is one of that name.
    pub fn part(&self, name: &str) -> Option<Model> {
        self.parts()
            .contains(&name)
            .then(|| Model { assembly: self.assembly.only(name), record: self.record.clone() })
    }

    /// Every file that was read: the scene, its imports, data and fonts.
    pub fn dependencies(&self) -> &[PathBuf] {
        &self.record.compilation.inputs
    }

    /// What did not stop the scene from compiling.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.record.warnings
    }

    /// What [`mesh`](Model::mesh), [`to_bytes`](Model::to_bytes) and [`write`](Model::write) have found since
    /// the last call, such as a mesh that intersects itself. Clones and parts of a model share these.
    pub fn take_output_warnings(&self) -> Vec<Diagnostic> {
        Diagnostic::all(&self.assembly.take_warnings(), &self.record.compilation.sources)
    }

    /// A line for each `print` in the scene.
    pub fn printed(&self) -> &[String] {
        &self.record.printed
    }

    /// The mesh that an STL file would hold: the solids united, and the surfaces beside them.
    pub fn mesh(&self) -> Result<Mesh, Error> {
        let mesh = self.attempt(|| as_written(&self.assembly))?;
        Ok(Mesh {
            points: mesh.points.iter().map(|point| point.map(|c| c as f32).into()).collect(),
            triangles: mesh.triangles.iter().map(|triangle| triangle.corners).collect(),
        })
    }

    /// The contents of a file. OBJ has no colours here, since they need a second file.
    pub fn to_bytes(&self, format: Format) -> Result<Vec<u8>, Error> {
        self.attempt(|| encode(&self.assembly, format))
    }

    /// Writes a file in the format that its extension names. Missing folders are made, a failure
    /// leaves the old file, and a dependency is never replaced.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        self.attempt(|| {
            write_all(outputs(&self.assembly, Format::required_by(path)?, path)?, self.dependencies())
        })
    }

    fn attempt<T: Send>(
        &self,
        work: impl FnOnce() -> crate::diagnostic::Result<T> + Send,
    ) -> Result<T, Error> {
        on_threads(self.record.threads, work)
            .flatten()
            .map_err(|error| Error::new(&[error], &self.record.compilation))
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Model").field("parts", &self.parts()).finish_non_exhaustive()
    }
}
