//! Writes STL: one mesh in millimetres, Z up.

use std::fmt::Write;

use rayon::prelude::*;
use stl_io::Vector;

use crate::backend::Assembly;
use crate::diagnostic::Result;
use crate::mesh::{Mesh, Triangle};
use crate::space::{Vec3, direction};

pub fn binary(assembly: &Assembly) -> Result<Vec<u8>> {
    let mesh = super::as_written(assembly)?;
    let mut bytes = Vec::with_capacity(84 + 50 * mesh.triangles.len());
    stl_io::write_stl(&mut bytes, mesh.triangles.iter().map(|triangle| facet(&mesh, triangle)))
        .expect("writing to memory cannot fail");
    Ok(bytes)
}

/// `stl_io` writes only the binary form. Each number here reads back as the same f32.
pub fn ascii(assembly: &Assembly) -> Result<Vec<u8>> {
    let mesh = super::as_written(assembly)?;
    let pieces = mesh.triangles.par_chunks(1 << 12).map(|triangles| {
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
