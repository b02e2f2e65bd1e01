//! glTF 2.0. It is written as the scene's tree of names over shared meshes, in metres with Y up.

mod accessors;
mod document;
mod geometry;
mod read;

use base64::Engine;

pub use read::read;

use crate::backend::Assembly;
use crate::diagnostic::{Diagnostic, Result};
use crate::space::Mat3;

/// From Z up to Y up.
const UPRIGHT: Mat3 = Mat3::new(1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, -1.0, 0.0);
const MILLIMETRES_PER_METRE: f64 = 1000.0;

/// One JSON file, with the binary data inside it.
pub fn json(assembly: &Assembly) -> Result<Vec<u8>> {
    let (mut root, data) = document::build(assembly)?;
    let encoded = base64::engine::general_purpose::STANDARD.encode(data);
    root.buffers[0].uri = Some(format!("data:application/octet-stream;base64,{encoded}"));
    Ok(root.to_vec_pretty().expect("the document is plain data"))
}

pub fn glb(assembly: &Assembly) -> Result<Vec<u8>> {
    binary(document::build(assembly)?)
}

/// A `.glb` of named meshes that are only for looking at.
pub fn shown(meshes: &[(&str, &crate::mesh::Mesh)]) -> Result<Vec<u8>> {
    binary(document::build_shown(meshes))
}

fn binary((root, data): (gltf_json::Root, Vec<u8>)) -> Result<Vec<u8>> {
    let mut json = root.to_vec().expect("the document is plain data");
    json.resize(json.len().next_multiple_of(4), b' ');
    let length = u32::try_from(12 + 8 + json.len() + 8 + data.len())
        .map_err(|_| Diagnostic::unplaced("this scene is too large for a .glb file, which holds 4 GiB"))?;
    let [version, length, json_length, data_length] =
        [2, length, json.len() as u32, data.len() as u32].map(u32::to_le_bytes);
    Ok([&b"glTF"[..], &version, &length, &json_length, b"JSON", &json, &data_length, b"BIN\0", &data]
        .concat())
}
