//! Writes STL: one mesh in millimetres, Z up.

use std::fmt::Write;

use rayon::prelude::*;
use stl_io::Vector;

use crate::backend::Assembly;
use crate::diagnostic::Result;
use crate::mesh::{Mesh, Triangle};
use crate::space::{Vec3, direction};

const HEADER: usize = 84;
const RECORD: usize = 50;
/// The triangles that one thread writes at a time.
const BATCH: usize = 1 << 12;

pub fn binary(assembly: &Assembly) -> Result<Vec<u8>> {
    let mesh = super::as_written(assembly)?;
    let mut bytes = vec![0; HEADER + RECORD * mesh.triangles.len()];
    bytes[HEADER - 4..HEADER].copy_from_slice(&(mesh.triangles.len() as u32).to_le_bytes());
    let batches = bytes[HEADER..].par_chunks_mut(RECORD * BATCH).zip(mesh.triangles.par_chunks(BATCH));
    batches.for_each_init(Vec::new, |file, (records, triangles)| {
        file.clear();
        stl_io::write_stl(file, triangles.iter().map(|triangle| facet(&mesh, triangle)))
            .expect("writing to memory cannot fail");
        records.copy_from_slice(&file[HEADER..]);
    });
    Ok(bytes)
}

/// `stl_io` writes only the binary form. Each number here reads back as the same f32.
pub fn ascii(assembly: &Assembly) -> Result<Vec<u8>> {
    let mesh = super::as_written(assembly)?;
    let pieces = mesh.triangles.par_chunks(BATCH).map(|triangles| {
        let mut text = String::new();
        for stl_io::Triangle { normal: Vector([x, y, z]), vertices } in
            triangles.iter().map(|t| facet(&mesh, t))
        {
            _ = writeln!(text, "  facet normal {x:e} {y:e} {z:e}\n    outer loop");
            for Vector([x, y, z]) in vertices {
                _ = writeln!(text, "      vertex {x:e} {y:e} {z:e}");
            }
            text += "    endloop\n  endfacet\n";
        }
        text
    });
    Ok(format!("solid cagd\n{}endsolid cagd\n", pieces.collect::<String>()).into_bytes())
}

fn facet(mesh: &Mesh, triangle: &Triangle) -> stl_io::Triangle {
    let vector = |v: Vec3| Vector(v.map(|c| c as f32 + 0.0).into());
    stl_io::Triangle {
        normal: vector(direction(mesh.area_vector(triangle)).unwrap_or_default()),
        vertices: mesh.corners(triangle).map(vector),
    }
}
