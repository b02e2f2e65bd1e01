//! Readers and writers of files.

pub mod airfoil;
pub mod artwork;
mod atomic;
mod depfile;
mod drawing;
pub mod dxf;
pub mod font;
mod format;
pub mod gltf;
pub mod heights;
mod kinds;
mod links;
pub mod meshes;
mod obj;
mod output;
pub mod params;
pub mod patches;
mod ply;
pub mod products;
pub mod scan;
pub mod step;
mod stl;
pub mod svg;
pub mod table;
pub mod text;
mod threemf;
mod unreadable;
mod url;
mod world_meshes;

use std::path::Path;

pub use atomic::{Batch, abandon_writes, rewrite, write_all};
pub use depfile::{depfile, misread_names};
pub use format::Format;
pub use kinds::{held_parts, left_out};
pub use output::Output;
pub use unreadable::{Parsed, Remark, Remarked, Unreadable};
pub use url::url_path;
pub use world_meshes::world_meshes;

use crate::backend::Assembly;
use crate::diagnostic::{Diagnostic, Result, Span, listed, place, rounded};
use crate::mesh::{Closure, Mesh, RoundingFailure, round_to_f32};
use crate::space::{Vec3, epsilon, parallel};
use kinds::check_kinds;

/// The size of the largest mesh, table or font.
pub const MAX_DATA_BYTES: usize = 2 << 30;

/// The file at this path, and any that must stand beside it.
pub fn outputs(assembly: &Assembly, format: Format, path: &Path) -> Result<Vec<Output>> {
    if format == Format::Stl {
        return Ok(vec![Output::stl(path.into(), rounded_whole(assembly)?)]);
    } else if format != Format::Obj || Format::from_path(path).is_none() {
        return Ok(vec![Output::new(path.into(), encode(assembly, format)?)]);
    }
    check_kinds(assembly, format)?;
    let library = path.with_extension("mtl");
    let (bytes, materials) = obj::obj(assembly, library.file_name().and_then(|name| name.to_str()))?;
    let beside = materials.map(|bytes| Output::new(library, bytes));
    Ok([Output::new(path.into(), bytes)].into_iter().chain(beside).collect())
}

/// The one mesh that an STL file holds.
pub fn as_written(assembly: &Assembly) -> Result<Mesh> {
    let mut mesh = rounded_whole(assembly)?;
    let mut triangles = std::mem::take(&mut mesh.triangles);
    parallel::change(&mut triangles, |triangle| *triangle = stl::turned(&mesh, triangle));
    Ok(Mesh { triangles, ..mesh })
}

/// The same, but for the corner at which each triangle starts.
fn rounded_whole(assembly: &Assembly) -> Result<Mesh> {
    check_kinds(assembly, Format::Stl)?;
    let (mut mesh, closure) = assembly.united()?;
    round_for_file(&mut mesh, closure, assembly, |at| (assembly.part_near(&at).span, at))?;
    Ok(mesh)
}

/// Gives a mesh of an assembly its true edges, and rounds it to f32. For a place in the mesh, `locate` gives the expression to blame and the
/// place in the world.
fn round_for_file(
    mesh: &mut Mesh,
    closure: Closure,
    assembly: &Assembly,
    locate: impl Fn(Vec3) -> (Span, Vec3),
) -> Result<()> {
    if closure == Closure::Solid
        && let Some(overlap) = mesh.join_near_misses()
    {
        let (span, at) = locate(overlap.at);
        let message = format!(
            "two pieces overlap by only {} mm at {}, and are left apart",
            rounded(overlap.distance),
            place(at)
        );
        assembly.warn(
            Diagnostic::warning(span, message)
                .hint("let them overlap by more than the tolerance, or lower that"),
        );
    }
    if let Some(stray) = mesh.make_edges_true() {
        let (span, at) = locate(stray.at);
        let message = format!(
            "the edge at {} is {} mm from where its faces truly meet",
            place(at),
            rounded(stray.distance)
        );
        assembly.warn(
            Diagnostic::warning(span, message)
                .note("the faces graze each other there, and both are within tolerance")
                .hint("a smaller tolerance brings it nearer"),
        );
    }
    let crossing = round_to_f32(mesh, closure).map_err(|fault| {
        let (span, at) = locate(fault.place());
        fault.diagnose(span, at)
    })?;
    if let Some((span, at)) = crossing.map(locate) {
        let warning = Diagnostic::warning(span, format!("the mesh intersects itself at {}", place(at)));
        assembly.warn(warning.hint("look for a surface that folds over or touches itself there"));
    }
    Ok(())
}

pub fn encode(assembly: &Assembly, format: Format) -> Result<Vec<u8>> {
    check_kinds(assembly, format)?;
    match format {
        Format::ThreeMf => threemf::write(assembly),
        Format::Obj => Ok(obj::obj(assembly, None)?.0),
        Format::Ply | Format::AsciiPly => ply::ply(assembly, format == Format::AsciiPly),
        Format::Step => step::write(assembly),
        Format::Svg => drawing::svg(assembly),
        Format::Dxf => drawing::dxf(assembly),
        Format::Stl => Ok(stl::binary(&rounded_whole(assembly)?)),
        Format::AsciiStl => stl::ascii(assembly),
        Format::Glb => gltf::glb(assembly),
        Format::Gltf => gltf::json(assembly),
    }
}

/// The first few of some names from a file, for a message.
fn some_of(names: impl Iterator<Item = String>) -> String {
    const SHOWN: usize = 12;
    let mut quoted: Vec<String> = names.map(|name| format!("{name:?}")).collect();
    if quoted.len() > SHOWN {
        let more = format!("{} more", quoted.len() - SHOWN);
        quoted.splice(SHOWN.., [more]);
    }
    if quoted.is_empty() { "none".into() } else { listed(&quoted, "and") }
}

/// Text for an XML attribute or element. What XML cannot hold becomes U+FFFD.
pub fn xml_text(text: &str) -> String {
    let escaped = |c| match c {
        // lib3mf refuses numeric references, so only the named ones are used.
        '<' => "&lt;".to_string(),
        '>' => "&gt;".into(),
        '&' => "&amp;".into(),
        '"' => "&quot;".into(),
        '\n' | '\t' => c.into(),
        '\0'..' ' | '\u{fffe}' | '\u{ffff}' => char::REPLACEMENT_CHARACTER.into(),
        c => c.into(),
    };
    text.chars().map(escaped).collect()
}

pub fn read_bytes(path: &Path, limit: usize) -> std::io::Result<Vec<u8>> {
    if path.is_dir() {
        return Err(std::io::Error::other("it is a folder"));
    }
    let file = std::fs::File::open(path)?;
    read_limited(&file, file.metadata()?.len(), limit)
}

pub fn read_limited(reader: impl std::io::Read, expected: u64, limit: usize) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if expected <= limit as u64 {
        bytes.try_reserve_exact(expected as usize)?;
        std::io::Read::read_to_end(&mut reader.take(limit as u64 + 1), &mut bytes)?;
    }
    if expected.max(bytes.len() as u64) > limit as u64 {
        return Err(std::io::Error::new(
            std::io::ErrorKind::FileTooLarge,
            format!("it is larger than {} MiB", limit >> 20),
        ));
    }
    Ok(bytes)
}

impl RoundingFailure {
    fn place(self) -> Vec3 {
        let (RoundingFailure::Edge(at) | RoundingFailure::TooThin(at)) = self;
        at
    }

    /// `at` is its place in the world.
    fn diagnose(self, span: Span, at: Vec3) -> Diagnostic {
        match self {
            RoundingFailure::Edge(_) => {
                Diagnostic::error(span, format!("the mesh's triangles do not fit together at {}", place(at)))
                    .hint("look for a surface that folds over or touches itself there")
            }
            RoundingFailure::TooThin(_) => {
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
