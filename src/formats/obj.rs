//! Writes Wavefront OBJ in millimetres with Z up: an object for each part, a group for each name
//! inside it, and a material file for the colours.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::world_meshes::{WorldMesh, single, world_meshes};
use crate::backend::{Assembly, polylines};
use crate::diagnostic::Result;
use crate::mesh::{Material, corner_coordinates, corner_normals};
use crate::space::{Vec2, Vec3};

/// The text, and that of the material file called `library` if anything is painted.
pub fn obj(assembly: &Assembly, library: Option<&str>) -> Result<(Vec<u8>, Option<Vec<u8>>)> {
    let meshes = world_meshes(assembly)?;
    let is_painted = meshes.iter().flat_map(|placed| &placed.mesh.faces).any(|face| face.material.is_some());
    let library = library.filter(|_| is_painted);
    let mut text = library.map_or(String::new(), |name| format!("mtllib {}\n", one_line(name)));
    let (mut materials, mut part) = (Vec::new(), None);
    let (mut points_before, mut normals_before, mut places) = (0, 0, FxHashMap::default());
    for WorldMesh { part: mesh_part, names, mesh, .. } in &meshes {
        if part.replace(mesh_part) != Some(mesh_part) {
            _ = writeln!(text, "o {}", one_line(names[0]));
        }
        _ = writeln!(text, "g {}", one_line(&names.join("/")));
        mesh.points.iter().for_each(|point| vertex(&mut text, point));
        let mut known = FxHashMap::default();
        let normals: Vec<[usize; 3]> = (corner_normals(mesh).iter())
            .map(|corners| {
                corners.map(|normal| {
                    let (digits, next) =
                        (normal.map(|c| (c * 1e5).round() as i32), normals_before + known.len() + 1);
                    *known.entry(digits).or_insert_with(|| {
                        let [x, y, z] = digits.map(|c| f64::from(c) / 1e5).into();
                        _ = writeln!(text, "vn {x} {y} {z}");
                        next
                    })
                })
            })
            .collect();
        let mut place = |at: Vec2| {
            let next = places.len() + 1;
            *places.entry([at.x, at.y].map(|c| single(c).to_bits())).or_insert_with(|| {
                _ = writeln!(text, "vt {} {}", single(at.x), single(at.y));
                next
            })
        };
        let coordinates: Option<Vec<[usize; 3]>> = corner_coordinates(mesh)
            .map(|all| all.into_iter().map(|corners| corners.map(&mut place)).collect());
        let material_of: Vec<usize> =
            mesh.faces.iter().map(|face| palette_index(&mut materials, face.material)).collect();
        let mut order: Vec<usize> = (0..mesh.triangles.len()).collect();
        let material = |triangle: &usize| material_of[mesh.triangles[*triangle].face as usize];
        order.sort_by_key(material);
        for run in order.chunk_by(|a, b| material(a) == material(b)) {
            if library.is_some() {
                _ = writeln!(text, "usemtl paint{}", material(&run[0]) + 1);
            }
            for triangle in run {
                let [a, b, c] =
                    mesh.triangles[*triangle].corners.map(|corner| points_before + corner as usize + 1);
                let [p, q, r] = normals[*triangle];
                _ = match coordinates.as_ref().map(|all| all[*triangle]) {
                    Some([s, t, u]) => writeln!(text, "f {a}/{s}/{p} {b}/{t}/{q} {c}/{u}/{r}"),
                    None => writeln!(text, "f {a}//{p} {b}//{q} {c}//{r}"),
                };
            }
        }
        (points_before, normals_before) = (points_before + mesh.points.len(), normals_before + known.len());
    }
    for part in &assembly.wires {
        _ = writeln!(text, "o {0}\ng {0}", one_line(&part.name));
        for points in polylines(part, assembly.tolerance)? {
            let distinct = points.len() - usize::from(points.len() > 2 && points.first() == points.last());
            points[..distinct].iter().for_each(|point| vertex(&mut text, point));
            let indices = (0..points.len()).map(|index| format!(" {}", points_before + index % distinct + 1));
            _ = writeln!(text, "l{}", indices.collect::<String>());
            points_before += distinct;
        }
    }
    Ok((text.into_bytes(), library.map(|_| mtl(&materials).into_bytes())))
}

fn vertex(text: &mut String, point: &Vec3) {
    _ = writeln!(text, "v {} {} {}", single(point.x), single(point.y), single(point.z));
}

fn mtl(materials: &[Material]) -> String {
    let entry = |(number, Material { color, metallic, roughness }): (usize, &Material)| {
        let [red, green, blue, alpha] = color.map(|channel| f32::from(channel) / 255.0);
        format!("newmtl paint{number}\nKd {red} {green} {blue}\nd {alpha}\nPm {metallic}\nPr {roughness}\n\n")
    };
    (1..).zip(materials).map(entry).collect()
}

/// OBJ has no escapes, so what would end or continue a line becomes `_`.
fn one_line(name: &str) -> String {
    name.replace(|c: char| c.is_control() || matches!(c, '\\' | '\u{2028}' | '\u{2029}'), "_")
}

/// Where a face's paint is in a list, which gains it if need be.
fn palette_index(palette: &mut Vec<Material>, paint: Option<Material>) -> usize {
    let material = paint.unwrap_or(Material::PLAIN);
    palette.iter().position(|known| *known == material).unwrap_or_else(|| {
        palette.push(material);
        palette.len() - 1
    })
}
