//! The container and the buffers of a glTF file, and the numbers that its accessors find in them.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use base64::Engine;
use gltf_json::accessor::{ComponentType, GenericComponentType, IndexComponentType};
use gltf_json::validation::Checked::Valid;
use gltf_json::{Accessor, Index, Root, buffer};
use percent_encoding::percent_decode_str;

use crate::formats::{MAX_DATA_BYTES, Parsed, Unreadable, read_bytes};
use crate::mesh::MAX_TRIANGLES;

pub struct Buffers<'a> {
    root: &'a Root,
    data: Vec<Cow<'a, [u8]>>,
}

/// The JSON of a file, and its binary chunk if it has one.
pub fn chunks(bytes: &[u8]) -> Parsed<(&[u8], Option<&[u8]>)> {
    fn word(rest: &mut &[u8]) -> Option<usize> {
        Some(u32::from_le_bytes(rest.split_off(..4)?.try_into().ok()?) as usize)
    }
    fn chunk<'a>(rest: &mut &'a [u8], kind: &[u8]) -> Option<&'a [u8]> {
        let length = word(rest)?;
        rest.split_off(..4).filter(|found| *found == kind).and_then(|_| rest.split_off(..length))
    }
    let Some(mut rest) = bytes.strip_prefix(b"glTF") else { return Ok((bytes, None)) };
    match (word(&mut rest), word(&mut rest)) {
        (Some(2), Some(length)) if length <= bytes.len() => {}
        (Some(1), _) => return Err(Unreadable::new("it is glTF 1, and only version 2 is read")),
        _ => return Err(Unreadable::new("it is cut short, or its header is damaged")),
    }
    let json = chunk(&mut rest, b"JSON").ok_or_else(|| Unreadable::new("it has no whole chunk of JSON"))?;
    Ok((json, chunk(&mut rest, b"BIN\0")))
}

/// The item of one of a file's lists.
pub fn item<'a, T>(list: &'a [T], index: usize, what: &str) -> Parsed<&'a T> {
    list.get(index)
        .ok_or_else(|| Unreadable::new(format!("it uses {what} {index}, but has {}, from 0", list.len())))
}

impl<'a> Buffers<'a> {
    /// Other files are looked for beside `path`, and added to `beside`.
    pub fn load(
        root: &'a Root,
        chunk: Option<&'a [u8]>,
        path: &Path,
        beside: &mut Vec<PathBuf>,
    ) -> Parsed<Self> {
        let mut data = Vec::new();
        let mut room = MAX_DATA_BYTES;
        for (number, buffer) in root.buffers.iter().enumerate() {
            let fault = |reason: &str| Unreadable::new(format!("its buffer {number} {reason}"));
            let bytes: Cow<[u8]> = match buffer.uri.as_deref() {
                None => chunk.filter(|_| number == 0).unwrap_or_default().into(),
                Some(uri) if uri.starts_with("data:") => {
                    let encoded =
                        uri.split_once(";base64,").map(|(_, encoded)| encoded.trim_end_matches('='));
                    let decoded =
                        base64::engine::general_purpose::STANDARD_NO_PAD.decode(encoded.unwrap_or("?"));
                    decoded.map_err(|_| fault("is not in base64"))?.into()
                }
                Some(uri) => {
                    let name = percent_decode_str(uri).decode_utf8_lossy();
                    if name.contains(':') || name.starts_with(['/', '\\']) {
                        return Err(fault(&format!("is at {uri:?}, but only relative paths are followed")));
                    }
                    let file = path.with_file_name(&*name);
                    let bytes = read_bytes(&file, room);
                    beside.push(file);
                    let why =
                        |error| fault(&format!("is in {name:?}, but {}", Unreadable::from(error).reason));
                    bytes.map_err(why)?.into()
                }
            };
            room = room.saturating_sub(bytes.len());
            data.push(bytes);
        }
        Ok(Buffers { root, data })
    }

    /// The numbers of an accessor that has `width` in each element.
    pub fn numbers(&self, index: Index<Accessor>, width: usize) -> Parsed<Vec<f64>> {
        let accessor = item(&self.root.accessors, index.value(), "accessor")?;
        let fault = |reason: &str| Unreadable::new(format!("its accessor {index} {reason}"));
        let outside = || fault("reaches past the end of its buffer");
        let kind = match (&accessor.component_type, &accessor.type_) {
            (Valid(GenericComponentType(kind)), Valid(shape)) if shape.multiplicity() == width => *kind,
            _ => return Err(fault("has the wrong type for its use")),
        };
        if accessor.count.0 > 3 * MAX_TRIANGLES as u64 {
            return Err(fault(&format!("has more than {} elements", 3 * MAX_TRIANGLES)));
        }
        let count = accessor.count.0 as usize;
        let mut numbers = match accessor.buffer_view {
            Some(view) => self
                .read(view, accessor.byte_offset.unwrap_or_default().0, kind, [count, width])
                .ok_or_else(outside)?,
            // All are zero but the sparse ones. A mesh has no use for more of those than the file has bytes.
            None if count <= self.data.iter().map(|bytes| bytes.len()).sum() => vec![0.0; count * width],
            None => return Err(fault("has no data")),
        };
        if let Some(sparse) = &accessor.sparse {
            let Valid(IndexComponentType(index_kind)) = sparse.indices.component_type else {
                return Err(fault("has sparse indices of no known type"));
            };
            let count = usize::try_from(sparse.count.0).map_err(|_| outside())?;
            let places =
                self.read(sparse.indices.buffer_view, sparse.indices.byte_offset.0, index_kind, [count, 1]);
            let values =
                self.read(sparse.values.buffer_view, sparse.values.byte_offset.0, kind, [count, width]);
            let (places, values) = places.zip(values).ok_or_else(outside)?;
            for (place, value) in places.iter().zip(values.chunks(width)) {
                let element = numbers.chunks_mut(width).nth(*place as usize);
                element.ok_or_else(|| fault("replaces an element that it lacks"))?.copy_from_slice(value);
            }
        }
        let whole = match kind {
            _ if !accessor.normalized => return Ok(numbers),
            ComponentType::I8 => 127.0,
            ComponentType::U8 => 255.0,
            ComponentType::I16 => 32767.0,
            ComponentType::U16 => 65535.0,
            ComponentType::U32 | ComponentType::F32 => return Ok(numbers),
        };
        Ok(numbers.into_iter().map(|number| (number / whole).max(-1.0)).collect())
    }

    /// Nothing if they are not all in the view.
    fn read(
        &self,
        view: Index<buffer::View>,
        offset: u64,
        kind: ComponentType,
        [count, width]: [usize; 2],
    ) -> Option<Vec<f64>> {
        let view = self.root.buffer_views.get(view.value())?;
        let whole = |number: u64| usize::try_from(number).ok();
        let bytes =
            self.data.get(view.buffer.value())?.get(whole(view.byte_offset.unwrap_or_default().0)?..)?;
        let bytes = bytes.get(..whole(view.byte_length.0)?)?.get(whole(offset)?..)?;
        let size = kind.size() * width;
        let stride = view.byte_stride.map_or(size, |stride| stride.0.max(size));
        if count > 0 && (count - 1).checked_mul(stride)?.checked_add(size)? > bytes.len() {
            return None;
        }
        let number = |bytes: &[u8]| match (kind, bytes) {
            (ComponentType::I8, &[a]) => f64::from(a as i8),
            (ComponentType::I16, &[a, b]) => i16::from_le_bytes([a, b]).into(),
            (ComponentType::F32, &[a, b, c, d]) => f32::from_le_bytes([a, b, c, d]).into(),
            _ => bytes.iter().rfold(0.0, |sum, byte| 256.0 * sum + f64::from(*byte)),
        };
        Some(
            bytes
                .chunks(stride)
                .take(count)
                .flat_map(|element| element[..size].chunks(kind.size()).map(number))
                .collect(),
        )
    }
}
