//! A file that is ready to be written. Nothing but the writing can still fail.

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::PathBuf;

use super::stl;
use crate::mesh::Mesh;

pub struct Output {
    pub path: PathBuf,
    content: Content,
}

enum Content {
    Bytes(Vec<u8>),
    /// It is encoded while it is written, which saves the time and the memory of a copy.
    Stl(Mesh),
}

impl Output {
    pub fn new(path: PathBuf, bytes: Vec<u8>) -> Output {
        Output { path, content: Content::Bytes(bytes) }
    }

    pub(super) fn stl(path: PathBuf, mesh: Mesh) -> Output {
        Output { path, content: Content::Stl(mesh) }
    }

    pub fn size(&self) -> usize {
        match &self.content {
            Content::Bytes(bytes) => bytes.len(),
            Content::Stl(mesh) => stl::size(mesh),
        }
    }

    pub fn bytes(&self) -> Cow<'_, [u8]> {
        match &self.content {
            Content::Bytes(bytes) => bytes.into(),
            Content::Stl(mesh) => stl::binary(mesh).into(),
        }
    }

    pub(super) fn write(&self, file: &mut (impl Write + Send)) -> io::Result<()> {
        match &self.content {
            Content::Bytes(bytes) => file.write_all(bytes),
            Content::Stl(mesh) => stl::write_binary(mesh, file),
        }
    }
}
