//! Flat patches and pieces of triangles, which need no more than their outline.

use smallvec::{SmallVec, smallvec};

use super::side::Side;
use super::stitch::Boundary;
use crate::backend::kernel;
use crate::mesh::loops;
use crate::space::Vec3;

/// Triangles that fill the boundaries. Poles and the patch's own seams are no part of its outline.
pub fn fill(sides: &[Side], boundaries: &[Boundary], points: &[Vec3], normal: Vec3) -> Vec<[u32; 3]> {
    let edges = sides.iter().zip(boundaries).flat_map(|(side, boundary)| {
        boundary
            .vertices
            .windows(2)
            .map(|pair| if side.forward { [pair[0], pair[1]] } else { [pair[1], pair[0]] })
    });
    kernel::triangulate(&loops(edges).iter().map(Vec::as_slice).collect::<Vec<_>>(), points, normal)
}

/// The longest ring that gets its best triangulation, whose cost grows with the cube of the length.
const SHORT_RING: usize = 12;
/// What a triangle costs that has no area or is turned over.
const OVERTURNED: f64 = 1e40;

/// As [`kernel::triangulate`], but quick for one short ring. That gets its best triangulation, by the dynamic programming
/// of Klincsek (1980). If all triangles of one face forward they cannot overlap, so nothing else is tested.
pub fn fill_rings(rings: &[&[u32]], points: &[Vec3], normal: Vec3, mut add: impl FnMut([u32; 3])) {
    let ring = match rings {
        [[a, b, c]] => return add([*a, *b, *c]),
        [ring] if ring.len() <= SHORT_RING => ring,
        _ => return kernel::triangulate(rings, points, normal).into_iter().for_each(add),
    };
    let cost = |corners: [usize; 3]| {
        let [a, b, c] = corners.map(|corner| points[ring[corner] as usize]);
        let area = (b - a).cross(&(c - a)).dot(&normal);
        let squares = (b - a).norm_squared() + (c - b).norm_squared() + (a - c).norm_squared();
        if area * OVERTURNED > squares { squares / area } else { OVERTURNED }
    };
    // For the part of the ring from one corner to a later one: its least cost, and the apex over those two.
    let mut costs = [[0.0; SHORT_RING]; SHORT_RING];
    let mut apexes = [[0u8; SHORT_RING]; SHORT_RING];
    for last in 2..ring.len() {
        for first in (0..last - 1).rev() {
            costs[first][last] = f64::INFINITY;
            for apex in first + 1..last {
                let total = costs[first][apex] + costs[apex][last] + cost([first, apex, last]);
                if total < costs[first][last] {
                    (costs[first][last], apexes[first][last]) = (total, apex as u8);
                }
            }
        }
    }
    let mut pending: SmallVec<[[usize; 2]; SHORT_RING]> = smallvec![[0, ring.len() - 1]];
    while let Some([first, last]) = pending.pop() {
        let apex = usize::from(apexes[first][last]);
        add([ring[first], ring[apex], ring[last]]);
        pending.extend([[apex, last], [first, apex]].into_iter().filter(|[from, to]| to - from > 1));
    }
}
