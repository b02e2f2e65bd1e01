//! The formats that can be written, and their extensions.

use std::path::Path;

use crate::diagnostic::{Diagnostic, Result, listed};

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
    /// 3MF, with names, colours and shared meshes.
    ThreeMf,
    /// Wavefront OBJ, with names and normals. Colours go in a `.mtl` file beside it.
    Obj,
    /// Binary PLY, with a colour and a part number for each face.
    Ply,
    /// PLY as text.
    AsciiPly,
    /// SVG, for the parts that are regions or flat curves.
    Svg,
    /// DXF release 12, for the parts that are regions or flat curves.
    Dxf,
    /// STEP AP214, with exact faces, names, colours and shared solids.
    Step,
}

impl Format {
    pub(crate) const EXTENSIONS: [(&str, Format); 10] = [
        ("stl", Format::Stl),
        ("glb", Format::Glb),
        ("gltf", Format::Gltf),
        ("3mf", Format::ThreeMf),
        ("obj", Format::Obj),
        ("ply", Format::Ply),
        ("step", Format::Step),
        ("stp", Format::Step),
        ("svg", Format::Svg),
        ("dxf", Format::Dxf),
    ];

    /// The format that a file's extension stands for, in any letter case.
    pub fn from_path(path: &Path) -> Option<Format> {
        Format::from_extension(path.extension()?.to_str()?)
    }

    pub(crate) fn required_by(path: &Path) -> Result<Format> {
        Format::from_path(path).ok_or_else(|| {
            let extensions = listed(&Format::EXTENSIONS.map(|(extension, _)| format!(".{extension}")), "or");
            Diagnostic::unplaced(format!("cannot tell what format `{}` should have", path.display()))
                .hint(format!("end its name in {extensions}"))
        })
    }

    pub(crate) fn extension(self) -> &'static str {
        Format::EXTENSIONS
            .iter()
            .find(|(_, format)| *format == self)
            .map_or("stl", |(extension, _)| extension)
    }

    pub(crate) fn is_text(self) -> bool {
        !matches!(self, Format::Stl | Format::Glb | Format::ThreeMf | Format::Ply)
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
