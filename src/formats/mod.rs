//! Readers and writers of files.

mod atomic;
mod drawing;
pub mod font;
mod gltf;
pub mod patches;
mod stl;
pub mod text;

use std::path::Path;

pub use atomic::Staged;

use crate::backend::Assembly;
use crate::diagnostic::{Diagnostic, Result, Sources, Span, place, rounded};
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
    /// SVG, for the parts that are regions.
    Svg,
    /// DXF release 12, for the parts that are regions.
    Dxf,
}

impl Format {
    pub(crate) const EXTENSIONS: [(&str, Format); 5] = [
        ("stl", Format::Stl),
        ("glb", Format::Glb),
        ("gltf", Format::Gltf),
        ("svg", Format::Svg),
        ("dxf", Format::Dxf),
    ];

    /// The format that a file's extension stands for, in any letter case.
    pub fn from_path(path: &Path) -> Option<Format> {
        Format::from_extension(path.extension()?.to_str()?)
    }

    /// Whether it holds regions, and not meshes.
    pub(crate) fn is_drawing(self) -> bool {
        matches!(self, Format::Svg | Format::Dxf)
    }

    pub(crate) fn from_extension(extension: &str) -> Option<Format> {
        Format::EXTENSIONS
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(extension))
            .map(|(_, format)| *format)
    }
}

pub fn encode(assembly: &Assembly, format: Format) -> Result<Vec<u8>> {
    match (format.is_drawing(), assembly.roots.first(), assembly.figures.first()) {
        (true, Some(solid), None) => {
            let error = Diagnostic::error(solid.span, "SVG and DXF hold regions, but no part is one");
            return Err(error.hint("make a region of a solid with `section` or `project`"));
        }
        (false, None, Some(region)) => {
            let error = Diagnostic::error(
                region.span,
                format!("the part `{}` is a region, which has no mesh", region.name),
            );
            return Err(error.hint("write it to a .svg or .dxf file with `-o`, or `extrude` it"));
        }
        _ => {}
    }
    match format {
        Format::Svg => drawing::svg(assembly),
        Format::Dxf => drawing::dxf(assembly),
        Format::Stl => stl::binary(assembly),
        Format::AsciiStl => stl::ascii(assembly),
        Format::Glb => gltf::glb(assembly),
        Format::Gltf => gltf::json(assembly),
    }
}

/// A warning for each part that none of these formats can hold.
pub fn left_out(assembly: &Assembly, formats: &[Format]) -> Vec<Diagnostic> {
    let solids = assembly
        .roots
        .iter()
        .map(|root| (false, root.name.as_deref().unwrap_or(""), root.span, ".stl or .glb"));
    let regions = assembly.figures.iter().map(|part| (true, part.name.as_str(), part.span, ".svg or .dxf"));
    let lost = solids
        .chain(regions)
        .filter(|(is_drawing, ..)| formats.iter().all(|format| format.is_drawing() != *is_drawing));
    lost.map(|(_, name, span, kinds)| {
        Diagnostic::warning(span, format!("the part `{name}` is not written"))
            .hint(format!("add a {kinds} output"))
    })
    .collect()
}

/// The bytes of a file that is no larger than any input should be.
pub fn read_bytes(path: &Path) -> std::io::Result<Vec<u8>> {
    if path.is_dir() {
        return Err(std::io::Error::other("it is a folder"));
    }
    read_limited(std::fs::File::open(path)?)
}

fn read_limited(reader: impl std::io::Read) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::io::Read::read_to_end(&mut reader.take(Sources::MAX_BYTES as u64 + 1), &mut bytes)?;
    if bytes.len() > Sources::MAX_BYTES {
        return Err(std::io::Error::other(format!("it is larger than {} MiB", Sources::MAX_BYTES >> 20)));
    }
    Ok(bytes)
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
