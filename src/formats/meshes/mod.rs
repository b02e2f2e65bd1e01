//! Reads meshes: STL, OBJ, PLY and OFF. No count in a file decides an allocation.

mod obj;
mod off;
mod ply;
mod stl;

use std::path::Path;

use super::{MAX_DATA_BYTES, Parsed, Unreadable, read_bytes, text};
use crate::mesh::{Cage, Closure, MAX_TRIANGLES, Mesh};
use crate::space::{Vec3, epsilon};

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

/// For a caller that takes assemblies too, and has seen that this is none.
pub fn read_model(path: &Path) -> Parsed<Mesh> {
    if path.is_file() && MeshFormat::of(path).is_none() {
        return Err(Unreadable::new(
            "its name must end in .stl, .obj, .ply, .off, .3mf, .glb, .gltf, .step or .stp",
        ));
    }
    Ok(read(path)?.triangulated())
}

/// The points and faces as the file numbers them, and a normal for each point if it has them.
pub fn as_written(bytes: &[u8], format: MeshFormat) -> Parsed<(Cage, Vec<Vec3>)> {
    if bytes.is_empty() {
        return Err(Unreadable::new("it is empty"));
    }
    let (cage, normals) = match format {
        MeshFormat::Stl => (stl::parse(bytes)?, Vec::new()),
        MeshFormat::Obj => (obj::parse(&text::decode(bytes)?)?, Vec::new()),
        MeshFormat::Ply => ply::parse(bytes)?,
        MeshFormat::Off => (off::parse(&text::decode(bytes)?)?, Vec::new()),
    };
    if cage.points.iter().any(|point| point.amax() > epsilon::MAX_REACH) {
        Err(Unreadable::new(format!("it reaches further than {:e} mm from the origin", epsilon::MAX_REACH)))
    } else if cage.triangle_count() > MAX_TRIANGLES {
        Err(too_many_triangles())
    } else {
        Ok((cage, normals))
    }
}

pub(super) fn too_many_triangles() -> Unreadable {
    Unreadable::new(format!("it has more than {MAX_TRIANGLES} triangles"))
}

/// Equal points are made one, unless the file's own numbering already closes it.
pub fn parse(bytes: &[u8], format: MeshFormat) -> Parsed<Cage> {
    let (cage, _) = as_written(bytes, format)?;
    let is_joined = format == MeshFormat::Stl || cage.triangulated().unpaired_edge(Closure::Solid).is_none();
    let cage = if is_joined { cage } else { cage.welded() };
    if cage.face_count() == 0 { Err(Unreadable::new("it has no faces")) } else { Ok(cage) }
}
