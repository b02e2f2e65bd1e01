//! Hole filling by the minimum-area triangulation of a loop in space, found by dynamic programming as in Barequet and
//! Sharir (1995). It adds no vertex. A loop too long for that is triangulated as seen along its mean normal.

use crate::mesh::polygon;
use crate::space::Vec3;

/// The time grows with the cube of the number of corners.
const MOST_CORNERS: usize = 400;
/// All ways to fill a flat loop have one area, so this share of the squares of its sides is added to a triangle's.
const SHAPE_WEIGHT: f64 = 1e-4;

/// Triangles that run as the ring does.
pub fn fill(points: &[Vec3], ring: &[u32]) -> Vec<[u32; 3]> {
    let count = ring.len();
    let mut triangles = Vec::new();
    if count > MOST_CORNERS {
        polygon::triangulate(points, ring, |corners| triangles.push(corners));
        return triangles;
    }
    let cost = |corners: [usize; 3]| {
        let [a, b, c] = corners.map(|corner| points[ring[corner] as usize]);
        let squares = (b - a).norm_squared() + (c - b).norm_squared() + (a - c).norm_squared();
        (b - a).cross(&(c - a)).norm() + SHAPE_WEIGHT * squares
    };
    // The least cost of what lies between two corners, and the apex of the triangle on their chord.
    let mut best = vec![(0.0, 0); count * count];
    for span in 2..count {
        for (from, to) in (span..count).enumerate() {
            let with_apex = |apex: usize| {
                (best[from * count + apex].0 + best[apex * count + to].0 + cost([from, apex, to]), apex)
            };
            best[from * count + to] =
                (from + 1..to).map(with_apex).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        }
    }
    let mut chords = vec![[0, count - 1]];
    while let Some([from, to]) = chords.pop() {
        if to > from + 1 {
            let apex = best[from * count + to].1;
            triangles.push([from, apex, to].map(|corner| ring[corner]));
            chords.extend([[from, apex], [apex, to]]);
        }
    }
    triangles
}
