//! The tessellated solids, shells and surface sets of AP242, as meshes.

use rustc_hash::FxHashMap;

use super::super::entity::{Entity, Field};
use super::styles::Styles;
use super::units::Units;
use crate::formats::Parsed;
use crate::mesh::{Face, MAX_TRIANGLES, Mesh};

pub fn mesh(item: &Entity, units: Units, styles: &Styles) -> Parsed<Mesh> {
    let mut mesh = Mesh::default();
    // The first point of each list of coordinates, and how many it has.
    let mut lists: FxHashMap<u32, (usize, usize)> = FxHashMap::default();
    let is_lone = item.kind().contains("TRIANGULATED");
    for id in if is_lone { vec![item.id] } else { item.field(1).list(Field::target)? } {
        let face = item.file.known(id)?;
        let first = match face.kind().trim_start_matches("COMPLEX_") {
            "TRIANGULATED_FACE" => 5,
            "TRIANGULATED_SURFACE_SET" => 4,
            "TESSELLATED_EDGE" | "TESSELLATED_CONNECTING_EDGE" | "TESSELLATED_VERTEX" => continue,
            _ => return Err(face.unsupported("a face")),
        };
        if !lists.contains_key(&face.field(1).id()?) {
            let list = face.field(1).entity()?;
            let points = list.field(2).list(|point| units.coordinates(&list, point))?;
            lists.insert(list.id, (mesh.points.len(), points.len()));
            mesh.points.extend(points);
        }
        let (start, count) = lists[&face.field(1).id()?];
        let chosen = face.field(first).list(Field::count)?;
        let corner = |index: Field| {
            let index = index.count()?.wrapping_sub(1);
            let index = if chosen.is_empty() {
                Some(index)
            } else {
                chosen.get(index).map(|chosen| chosen.wrapping_sub(1))
            };
            index
                .filter(|index| *index < count)
                .map(|index| (start + index) as u32)
                .ok_or_else(|| face.fault("uses a point that it lacks"))
        };
        let material = styles.get(&id).or(styles.get(&item.id)).copied();
        let paint = mesh.add_face(Face { material, ..Face::faceted() });
        // A triangle is a strip of one.
        for strip in face.field(first + 1).list(|strip| strip.list(corner))? {
            for (step, three) in strip.windows(3).enumerate() {
                mesh.add_polygon(&[three[step % 2], three[1 - step % 2], three[2]], paint);
            }
        }
        if face.kind().starts_with("COMPLEX_") {
            let fans = face.field(first + 2).list(|fan| fan.list(corner))?;
            fans.iter().filter(|fan| fan.len() > 2).for_each(|fan| mesh.add_polygon(fan, paint));
        }
        if mesh.triangles.len() > MAX_TRIANGLES {
            return Err(item.fault(format_args!("has more than {MAX_TRIANGLES} triangles")));
        }
    }
    mesh.compact();
    Ok(mesh)
}
