//! Reads meshes: STL, OBJ, PLY and OFF. No count in a file decides an allocation.

mod obj;
mod off;
mod ply;
mod stl;

use std::path::Path;

use super::{MAX_DATA_BYTES, Parsed, Unreadable, read_bytes, text};
use crate::mesh::Cage;
use crate::space::epsilon;

#[derive(Clone, Copy, PartialEq)]
pub enum MeshFormat {
    Stl,
    Obj,
    Ply,
    Off,
}

impl MeshFormat {
    pub fn of(path: &Path) -> Option<MeshFormat> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "stl" => Some(MeshFormat::Stl),
            "obj" => Some(MeshFormat::Obj),
            "ply" => Some(MeshFormat::Ply),
            "off" => Some(MeshFormat::Off),
            _ => None,
        }
    }
}

pub fn read(path: &Path) -> Parsed<Cage> {
    let bytes = read_bytes(path, MAX_DATA_BYTES)?;
    let format = MeshFormat::of(path)
        .ok_or_else(|| Unreadable::new("a mesh's name must end in .stl, .obj, .ply or .off"))?;
    parse(&bytes, format)
}

/// Equal points are made one, unless the file's own numbering already closes it.
pub fn parse(bytes: &[u8], format: MeshFormat) -> Parsed<Cage> {
    if bytes.is_empty() {
        return Err(Unreadable::new("it is empty"));
    }
    let cage = match format {
        MeshFormat::Stl => stl::parse(bytes)?,
        MeshFormat::Obj => obj::parse(&text::decode(bytes)?)?,
        MeshFormat::Ply => ply::parse(bytes)?.0,
        MeshFormat::Off => off::parse(&text::decode(bytes)?)?,
    };
    if cage.points.iter().any(|point| point.amax() > epsilon::MAX_REACH) {
        return Err(Unreadable::new(format!(
            "it reaches further than {:e} mm from the origin",
            epsilon::MAX_REACH
        )));
    }
    let is_joined = format == MeshFormat::Stl || cage.triangulated().unpaired_edge(true).is_none();
    let cage = if is_joined { cage } else { cage.welded() };
    if cage.face_count() == 0 { Err(Unreadable::new("it has no faces")) } else { Ok(cage) }
}
