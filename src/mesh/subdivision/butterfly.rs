//! The modified Butterfly scheme of Zorin, Schröder and Sweldens (1996), which keeps every old point.
//! A rim follows the four-point rule, and a wing that the rim cuts off is made up by reflection.

use super::{quartered, turn};
use crate::mesh::{Cage, Topology};
use crate::space::Vec3;

/// What the rules need of the neighbours of one vertex.
#[derive(Clone, Default)]
struct Ring {
    /// How many there are, or 0 on the rim.
    count: usize,
    /// Their sum, and their sums under the cosine and sine of one and of two turns.
    sums: [Vec3; 5],
    /// On the rim, the vertices before and after.
    along_rim: [Option<usize>; 2],
    has_inner_edge: bool,
}

fn waves(share: f64) -> [f64; 5] {
    [1.0, turn(share), turn(share - 0.25), turn(2.0 * share), turn(2.0 * share - 0.25)]
}

pub fn refined(old: &Cage) -> Cage {
    let (topology, points) = (old.topology(), &old.points);
    let (rings, places) = rings(&topology, points);
    let apex = |side: usize| points[topology.start(topology.previous(side))];
    // The point beyond a side's triangle, across that side.
    let wing = |side: usize| {
        let reflected = || points[topology.start(side)] + points[topology.end(side)] - apex(side);
        topology.twin(side).map_or_else(reflected, apex)
    };
    let by_ring = |side: usize| {
        let (Ring { count, sums, .. }, point) = (&rings[topology.start(side)], points[topology.start(side)]);
        let shares = match count {
            0 | 6 => return None,
            4 => [0.25, 1.0, 1.0, 0.25, 0.0],
            ..=3 => [0.25, 1.0, 1.0, 0.0, 0.0],
            _ => [0.25, 1.0, 1.0, 0.5, 0.5],
        };
        let terms = waves(f64::from(places[side]) / *count as f64).into_iter().zip(sums).zip(shares);
        let weighted = terms.map(|((wave, sum), share)| sum * wave * share);
        Some(point + weighted.sum::<Vec3>() / *count as f64)
    };
    let edge_point = |edge: usize| {
        let side = topology.first_side(edge);
        let ends = topology.ends(side);
        let middle = (points[ends[0]] + points[ends[1]]) / 2.0;
        let Some(twin) = topology.twin(side) else {
            let beyond = |k: usize| match rings[ends[k]].along_rim[k] {
                Some(further) if rings[ends[k]].has_inner_edge => points[further],
                _ => points[ends[k]] * 2.0 - points[ends[1 - k]],
            };
            return middle + (middle * 2.0 - beyond(0) - beyond(1)) / 16.0;
        };
        match (by_ring(side), by_ring(twin)) {
            (Some(one), Some(other)) => (one + other) / 2.0,
            (Some(only), None) | (None, Some(only)) => only,
            (None, None) => {
                let half =
                    |side| apex(side) * 2.0 - wing(topology.next(side)) - wing(topology.previous(side));
                middle + (half(side) + half(twin)) / 16.0
            }
        }
    };
    let mut cage = Cage::default();
    cage.points = points.iter().copied().chain(topology.edges().map(edge_point)).collect();
    quartered(&topology, points.len(), &mut cage);
    cage
}

/// Each vertex's ring, with the neighbours measured from it, and each side's place round its start.
fn rings(topology: &Topology, points: &[Vec3]) -> (Vec<Ring>, Vec<u32>) {
    let (mut rings, mut places) = (vec![Ring::default(); points.len()], vec![0; topology.all_sides().len()]);
    for side in topology.all_sides() {
        let [from, to] = topology.ends(side);
        if topology.twin(side).is_some() {
            rings[from].has_inner_edge = true;
        } else {
            (rings[from].along_rim[1], rings[to].along_rim[0]) = (Some(to), Some(from));
        }
    }
    for first in topology.all_sides() {
        let (vertex, onward) =
            (topology.start(first), |side: &usize| topology.twin(topology.previous(*side)));
        let ring = &mut rings[vertex];
        if ring.count == 0 && ring.along_rim == [None; 2] {
            let around: Vec<usize> =
                std::iter::successors(Some(first), |side| onward(side).filter(|next| *next != first))
                    .collect();
            ring.count = around.len();
            for (side, place) in around.into_iter().zip(0..).filter(|_| ring.count != 6) {
                places[side] = place;
                let offset = points[topology.end(side)] - points[vertex];
                let waves = waves(f64::from(place) / ring.count as f64);
                ring.sums.iter_mut().zip(waves).for_each(|(sum, wave)| *sum += offset * wave);
            }
        }
    }
    (rings, places)
}
