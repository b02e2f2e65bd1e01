//! Sorts the loops of a face into regions, each an outer loop with its holes.

use super::{ExactBody, ExactFace, Outline, reverse};

impl ExactBody {
    /// A face for each region. Every ring of the outline must be closed.
    ///
    /// Files get senses wrong. So the largest loop decides which side is outside, and a loop inside another is a hole
    /// whichever way it runs.
    pub(super) fn regions(face: ExactFace, Outline { rings }: &Outline) -> Vec<ExactFace> {
        let areas: Vec<f64> = rings.iter().map(|ring| ring.area()).collect();
        let mut order: Vec<usize> = (0..rings.len()).collect();
        order.sort_by(|a, b| areas[*b].abs().total_cmp(&areas[*a].abs()));
        let sense =
            order.first().map_or(face.sense, |largest| if areas[*largest] < 0.0 { -1.0 } else { 1.0 });
        let holds =
            |outer: usize, inner: usize| rings[outer].shift_to_hold(&rings[inner], &face.geometry).is_some();
        let mut regions: Vec<Vec<usize>> = Vec::new();
        for ring in order {
            let runs_as_hole = areas[ring] * sense < 0.0;
            let host = match regions.len() {
                1 if runs_as_hole => Some(0),
                _ => regions.iter().rposition(|region| {
                    holds(region[0], ring)
                        && !region[1..].iter().any(|hole| !runs_as_hole && holds(*hole, ring))
                }),
            };
            match host.or(runs_as_hole.then_some(0)) {
                Some(host) => regions[host].push(ring),
                None => regions.push(vec![ring]),
            }
        }
        let ExactFace { geometry, mut loops, material, origin, .. } = face;
        let mut take = |(place, ring): (usize, usize)| {
            let mut coedges = std::mem::take(&mut loops[ring]);
            if place > 0 && areas[ring] * sense > 0.0 {
                reverse(&mut coedges);
            }
            coedges
        };
        let mut of_region = |region: Vec<usize>| {
            let loops = region.into_iter().enumerate().map(&mut take).collect();
            ExactFace { geometry: geometry.clone(), sense, loops, material, origin }
        };
        regions.into_iter().map(&mut of_region).collect()
    }
}
