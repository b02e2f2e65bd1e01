//! Takes the jitter, the nudges and the mitres out of the flat faces of an offset.

use smallvec::SmallVec;

use super::patches::Patch;
use crate::mesh::{Mesh, Plane, Triangle, nearest_on_planes};

/// Puts the vertices of flat faces exactly into their planes, the largest first, as far as that takes them no further than
/// `limit`.
pub fn onto_planes(mesh: &mut Mesh, patches: &[Patch], limit: f64) {
    let mut flats: Vec<(u32, u32)> = Vec::new();
    for Triangle { corners, face } in &mesh.triangles {
        flats
            .extend(patches[*face as usize].plane.iter().flat_map(|_| corners.map(|corner| (corner, *face))));
    }
    flats.sort_unstable();
    flats.dedup();
    for at_vertex in flats.chunk_by(|a, b| a.0 == b.0) {
        let mut found: SmallVec<[(Plane, f64); 4]> =
            at_vertex.iter().filter_map(|(_, face)| patches[*face as usize].plane).collect();
        found.sort_by(|a, b| b.1.total_cmp(&a.1));
        let planes: SmallVec<[Plane; 4]> = found.iter().map(|(plane, _)| *plane).collect();
        let point = &mut mesh.points[at_vertex[0].0 as usize];
        let mut places = (1..=planes.len()).rev().map(|count| nearest_on_planes(point, &planes[..count]));
        *point = places.find(|place| (place - *point).norm() <= limit).unwrap_or(*point);
    }
}
