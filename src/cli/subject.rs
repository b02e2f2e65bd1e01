//! A scene or a mesh file, as the commands that take either see it.

use std::path::Path;

use super::Status;
use super::report::Reporter;
use super::variant::Variant;
use crate::diagnostic::Diagnostic;
use crate::formats::meshes::{self, MeshFormat};
use crate::formats::{Format, Unreadable, as_written, products};
use crate::mesh::Mesh;

pub struct Subject {
    /// For a scene, what its STL would hold.
    pub mesh: Mesh,
    /// A scene's own.
    pub tolerance: Option<f64>,
    pub inputs: Vec<std::path::PathBuf>,
}

impl Subject {
    pub fn is_mesh(path: &Path) -> bool {
        MeshFormat::of(path).is_some() || Format::from_path(path).is_some() && !products::holds_products(path)
    }

    pub fn load(variant: &Variant, parts: &[String], reporter: &Reporter) -> Result<Subject, Status> {
        let path: &Path = &variant.path;
        if Subject::is_mesh(path) {
            let unreadable = |fault: Unreadable| reporter.alone(Diagnostic::unplaced(fault.describe(path)));
            let mesh = meshes::read_model(path).map_err(unreadable)?;
            return Ok(Subject { mesh, tolerance: None, inputs: vec![path.into()] });
        }
        let ((mesh, tolerance), inputs) = variant.compile(reporter, |compilation| {
            let (_, assembly) = variant.mesh(parts, compilation, reporter)?;
            Some((compilation.report_output(&assembly, as_written(&assembly))?, Some(assembly.tolerance)))
        })?;
        Ok(Subject { mesh, tolerance, inputs })
    }
}
