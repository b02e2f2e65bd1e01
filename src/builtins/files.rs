//! Shapes read from files. Paths are relative to the file that names them.

use super::patches::surface;
use crate::eval::Builtin;
use crate::formats::{patches, text};

pub const ALL: &[Builtin] = &[Builtin {
    declaration: "read_patches(path: Str) -> [Surface]",
    doc: "The Bézier patches of a `.bpt` file, or of one in Newell's indexed form.",
    example: "sew(read_patches(\"dome.bpt\"))",
    body: |call| {
        let (surfaces, _) = call.read("path", |path| patches::read(&text::read(path)?))?;
        surfaces.into_iter().map(|patch| surface(call, "path", Ok(patch))).collect()
    },
}];
