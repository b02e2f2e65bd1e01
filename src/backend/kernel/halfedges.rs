//! Pairs the half-edges of a mesh for the kernel in linear time, where its own pass would sort them all.

use manifold_rust::types::Halfedge;

use crate::mesh::{Mesh, Stars};

/// Nothing unless each edge has just one triangle to each side, and no two triangles have the same corners.
pub fn paired(mesh: &Mesh) -> Option<Vec<Halfedge>> {
    let stars = Stars::new(mesh);
    let mut halfedges = vec![
        Halfedge { start_vert: 0, end_vert: 0, paired_halfedge: 0, prop_vert: 0 };
        3 * mesh.triangles.len()
    ];
    // Each triangle at a vertex: the half-edge that leaves there, and its next and previous corner.
    let mut fan: Vec<(u32, [u32; 2])> = Vec::new();
    for vertex in 0..mesh.points.len() as u32 {
        fan.clear();
        fan.extend(stars.of(vertex).iter().map(|index| {
            let triangle = mesh.triangle(*index);
            let corner =
                u32::from(triangle.corners[1] == vertex) + 2 * u32::from(triangle.corners[2] == vertex);
            (3 * index + corner, triangle.opposite_edge(vertex))
        }));
        fan.sort_unstable_by_key(|(_, [_, previous])| *previous);
        if fan.windows(2).any(|pair| pair[0].1[1] == pair[1].1[1]) {
            return None;
        }
        for (leaving, [next, previous]) in &fan {
            let (twin, [far, _]) = fan[fan.binary_search_by_key(next, |(_, [_, theirs])| *theirs).ok()?];
            if far == *previous || *next == vertex {
                return None;
            }
            halfedges[*leaving as usize] = Halfedge {
                start_vert: vertex as i32,
                end_vert: *next as i32,
                paired_halfedge: (twin - twin % 3 + (twin + 2) % 3) as i32,
                prop_vert: vertex as i32,
            };
        }
    }
    Some(halfedges)
}
