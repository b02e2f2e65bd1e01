//! Fills a face on a cylinder or a cone that lies between two borders, each of which runs one way round the axis.
//! Merging them by angle takes no Delaunay triangulation, and most such faces are of this kind.

use std::f64::consts::TAU;

use super::polygon::{Node, Polygons};
use super::samples::Corner;
use crate::backend::tessellate::circle_segments;
use crate::exact::{ExactFace, Geometry, Meridian};

/// A triangle may be this share wider than a step. The allowance has that to spare.
const SLACK: f64 = 4e-4;
/// In square cells. A smaller triangle has its corners on one line.
const LEAST_AREA: f64 = 1e-9;

/// Nothing for any other face, or if a triangle would be too wide.
pub fn fill(face: &ExactFace, Polygons { rings }: &Polygons, allowance: f64) -> Option<Vec<[Corner; 3]>> {
    let (Geometry::Revolved(_, line @ Meridian::Line { .. }), [ring]) = (&face.geometry, &rings[..]) else {
        return None;
    };
    let radius = ring
        .iter()
        .map(|node| node.chord.map(|_| line.point(node.uv.y).x))
        .try_fold(0.0, |most: f64, radius| Some(most.max(radius?)))?;
    let widest = (1.0 + SLACK) * TAU / circle_segments(radius, allowance).ok()? as f64;
    let count = ring.len();
    let first = (0..count).min_by(|a, b| ring[*a].place.x.total_cmp(&ring[*b].place.x))?;
    let node = |steps: usize| -> &Node { &ring[(first + steps) % count] };
    let mut triangles = Vec::with_capacity(count);
    // The ends of the diagonal that has been reached, on the lower border and on the upper.
    let (mut low, mut high) = (0, count);
    while high - low > 1 {
        let next = if node(low + 1).place.x <= node(high - 1).place.x { low + 1 } else { high - 1 };
        if high - low < count {
            let [a, b, c] = [low, next, high].map(node);
            let is_narrow =
                [(a, b), (b, c), (c, a)].iter().all(|(from, to)| (from.uv.x - to.uv.x).abs() <= widest);
            if !is_narrow || (b.place - a.place).perp(&(c.place - a.place)) <= LEAST_AREA {
                return None;
            }
            triangles.push([a.corner?, b.corner?, c.corner?]);
        }
        (low, high) = if next == low + 1 { (next, high) } else { (low, next) };
    }
    Some(triangles).filter(|triangles| !triangles.is_empty())
}
