//! Readers and writers of files.

mod atomic;
mod gltf;
pub mod patches;
mod stl;
pub mod text;

use std::path::Path;

pub use atomic::Staged;

use crate::backend::Assembly;
use crate::diagnostic::{Diagnostic, Result, Span, place, rounded};
use crate::mesh::Unmendable;
use crate::space::{Vec3, epsilon};

/// A file format that a model can be written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Binary STL. All solids are united into one mesh.
    Stl,
    /// STL as text.
    AsciiStl,
    /// Binary glTF 2.0, with names, colours and shared meshes.
    Glb,
    /// glTF 2.0 as one JSON file.
    Gltf,
}

impl Format {
    pub(crate) const EXTENSIONS: [(&str, Format); 3] =
        [("stl", Format::Stl), ("glb", Format::Glb), ("gltf", Format::Gltf)];

    /// The format that a file's extension stands for, in any letter case.
    pub fn from_path(path: &Path) -> Option<Format> {
        Format::from_extension(path.extension()?.to_str()?)
    }

    pub(crate) fn from_extension(extension: &str) -> Option<Format> {
        Format::EXTENSIONS
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(extension))
            .map(|(_, format)| *format)
    }
}

pub fn encode(assembly: &Assembly, format: Format) -> Result<Vec<u8>> {
    match format {
        Format::Stl => stl::binary(assembly),
        Format::AsciiStl => stl::ascii(assembly),
        Format::Glb => gltf::glb(assembly),
        Format::Gltf => gltf::json(assembly),
    }
}

impl Unmendable {
    fn place(self) -> Vec3 {
        let (Unmendable::Edge(at) | Unmendable::TooThin(at)) = self;
        at
    }

    /// `at` is its place in the world.
    fn diagnose(self, span: Span, at: Vec3) -> Diagnostic {
        match self {
            Unmendable::Edge(_) => {
                Diagnostic::error(span, format!("the mesh's triangles do not fit together at {}", place(at)))
                    .hint("look for a surface that folds over or touches itself there")
            }
            Unmendable::TooThin(_) => {
                Diagnostic::error(span, format!("this is too thin to be written at {}", place(at)))
                    .note(format!(
                        "the file's numbers are about {} mm apart there",
                        rounded(at.amax() * epsilon::F32_STEP)
                    ))
                    .hint("make it thicker, or move it nearer the origin")
            }
        }
    }
}
