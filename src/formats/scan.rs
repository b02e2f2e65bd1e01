//! Reads a cloud of points: the vertices of a PLY, OBJ, OFF or STL file, or a table such as XYZ.

use std::path::Path;

use super::meshes::{self, MeshFormat};
use super::table::{Layout, number, unbroken};
use super::{MAX_DATA_BYTES, Parsed, Remarked, Unreadable, products, read_bytes, text};
use crate::cloud::Cloud;
use crate::space::Vec3;

pub fn read(path: &Path) -> Parsed<Remarked<Cloud>> {
    products::refuse(path)?;
    let bytes = read_bytes(path, MAX_DATA_BYTES)?;
    let Some(format) = MeshFormat::of(path) else { return table(&unbroken(&text::decode(&bytes)?)) };
    let (cage, normals) = meshes::as_written(&bytes, format)?;
    if cage.points.is_empty() {
        Err(Unreadable::new("it has no points"))
    } else {
        Ok((Cloud::new(cage.points, normals), None))
    }
}

fn table(content: &str) -> Parsed<Remarked<Cloud>> {
    let layout = Layout::of(content, 1, 3);
    let [x, y, z] = layout.coordinates();
    let doubt = layout.doubt(content, &[x, y, z]);
    let others: Vec<usize> = layout.columns(3).into_iter().filter(|column| *column > z).collect();
    // Colours and strengths stand in the same columns as normals do, but do not make unit vectors of both signs.
    let holds_normals = |columns: &&[usize]| {
        let vector = |cells: &[&str]| {
            let part = |k: usize| Some(number(cells.get(columns[k])?)?.0);
            Some(Vec3::new(part(0)?, part(1)?, part(2)?))
        };
        let vectors = layout.sample.iter().filter_map(|cells| vector(cells));
        10 * vectors.filter(|normal| (normal.norm() - 1.0).abs() < 0.02).count() > 9 * layout.sample.len()
    };
    let named = layout.axes(true);
    let Some(&[nx, ny, nz]) =
        Some(&named[..]).filter(|columns| columns.len() == 3).or(others.windows(3).find(holds_normals))
    else {
        let points = layout.read(content, 1, [x, y, z])?.into_iter().map(Vec3::from).collect();
        return Ok((Cloud::new(points, Vec::new()), doubt));
    };
    let rows = layout.read(content, 1, [x, y, z, nx, ny, nz])?;
    let (points, mut normals): (Vec<Vec3>, Vec<Vec3>) =
        rows.iter().map(|row| (Vec3::from_row_slice(&row[..3]), Vec3::from_row_slice(&row[3..]))).unzip();
    if named.len() < 3 && normals.iter().flatten().all(|part| *part >= 0.0) {
        normals.clear();
    }
    Ok((Cloud::new(points, normals), doubt))
}
