//! Line merging: snaps the ends of lines together, and takes out the chains that close without a choice of ways.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Line;
use crate::region::{Outline, hull_bounds, reversed};
use crate::space::{Bounds, Bvh, DisjointSets, Vec3, cluster, direction};

/// Ends that are this share of the gap apart are one, whatever else is near.
const SURELY_ONE: f64 = 1e-3;
/// A line closes on itself only if it is this many times as large as the gap that this takes.
const LEAST_RING: f64 = 4.0;
/// Ends meet at the one that bends the others least, among the first so many. A curve counts so many times a line.
const MOST_COMPARED: usize = 8;
const CURVE_WEIGHT: f64 = 100.0;
/// Taking out a loop may leave another without a choice of ways.
const MOST_ROUNDS: usize = 16;

/// The loops, and the lines that are left. End `2i` is the start of line `i`, and the next its end.
pub fn join(mut lines: Vec<Line>, gap: f64) -> (Vec<Outline>, Vec<Line>) {
    let node_of = snap(&mut lines, gap);
    let mut by_pen = BTreeMap::<u32, Vec<usize>>::new();
    lines.iter().enumerate().for_each(|(index, line)| by_pen.entry(line.pen).or_default().push(index));
    let mut is_taken = vec![false; lines.len()];
    let mut rings = Vec::new();
    for mut chosen in by_pen.into_values().chain([(0..lines.len()).collect()]) {
        for _ in 0..MOST_ROUNDS {
            chosen.retain(|line| !is_taken[*line]);
            let found = closed_chains(&chosen, &node_of);
            if found.is_empty() {
                break;
            }
            found.iter().flatten().for_each(|end| is_taken[end / 2] = true);
            let from = |end: usize| match &lines[end / 2].curves {
                curves if end.is_multiple_of(2) => curves.clone(),
                curves => reversed(curves),
            };
            rings
                .extend(found.into_iter().map(|chain| chain.into_iter().flat_map(from).collect::<Outline>()));
        }
    }
    let mut taken = is_taken.into_iter();
    lines.retain(|_| taken.next() == Some(false));
    (rings, lines)
}

/// Moves ends onto each other, and gives the node that each is at. An end that is alone goes to the nearest that is
/// alone too, or else to the nearest of all, so lines that are shorter than the gap do not shrink away.
fn snap(lines: &mut [Line], gap: f64) -> Vec<u32> {
    let ends: Vec<Vec3> = lines.iter().flat_map(Line::ends).collect();
    let (places, place_of) = cluster(&ends, SURELY_ONE * gap);
    let mut counts = vec![0; places.len()];
    place_of.iter().for_each(|place| counts[*place as usize] += 1);
    let bvh = Bvh::new(places.iter().map(|place| Bounds::of([*place])));
    let mut offers = Vec::new();
    for (end, place) in
        place_of.iter().map(|place| *place as usize).enumerate().filter(|(_, at)| counts[*at] == 1)
    {
        bvh.meeting(&Bounds::of([places[place]]).grown(gap), |other| {
            let distance = (places[other] - places[place]).norm();
            let shrinks = || {
                other == place_of[end ^ 1] as usize
                    && hull_bounds(&lines[end / 2].curves).size().max() < LEAST_RING * distance
            };
            if other != place && distance <= gap && !shrinks() {
                offers.push((counts[other] > 1, distance.to_bits(), place, other));
            }
        });
    }
    offers.sort_unstable();
    let mut nodes = DisjointSets::new(places.len());
    for (was_crowded, _, place, other) in offers {
        if counts[place] == 1 && (was_crowded || counts[other] == 1) {
            nodes.join(place as u32, other as u32);
            counts[place] += 1;
            counts[other] += 1;
        }
    }
    let node_of: Vec<u32> = place_of.iter().map(|place| nodes.find(*place)).collect();
    let mut by_node: Vec<usize> = (0..ends.len()).collect();
    by_node.sort_by_key(|end| node_of[*end]);
    let mut targets = places;
    for meeting in by_node.chunk_by(|a, b| node_of[*a] == node_of[*b]) {
        // A straight line may be drawn out or cut back for nothing, but a curve is bent by any move.
        let bending = |to: usize, end: usize| {
            let curves = &lines[end / 2].curves;
            let curve = &curves[end % 2 * (curves.len() - 1)];
            let shift = ends[to] - ends[end];
            match direction(curve.ends()[1] - curve.ends()[0]).filter(|_| curve.degree() == 1) {
                Some(along) => shift.cross(&along).norm(),
                None => CURVE_WEIGHT * shift.norm(),
            }
        };
        let few = &meeting[..meeting.len().min(MOST_COMPARED)];
        let cost = |to: &&usize| few.iter().map(|end| bending(**to, *end)).sum::<f64>();
        if let Some(best) = few.iter().min_by(|a, b| cost(a).total_cmp(&cost(b))) {
            targets[node_of[*best] as usize] = ends[*best];
        }
    }
    node_of
        .iter()
        .enumerate()
        .for_each(|(end, node)| lines[end / 2].move_end(end % 2, targets[*node as usize]));
    node_of
}

/// Each is the ends by which its lines are entered.
fn closed_chains(lines: &[usize], node_of: &[u32]) -> Vec<Vec<usize>> {
    let mut ends_at = FxHashMap::<u32, SmallVec<[usize; 2]>>::default();
    let ends = || lines.iter().flat_map(|line| [2 * line, 2 * line + 1]);
    ends().for_each(|end| ends_at.entry(node_of[end]).or_default().push(end));
    // A line that leads nowhere is no way to choose.
    let mut is_done = rustc_hash::FxHashSet::default();
    let mut pending: Vec<usize> = ends().collect();
    while let Some(end) = pending.pop() {
        if ends_at[&node_of[end]][..] == [end] {
            is_done.insert(end / 2);
            for gone in [end, end ^ 1] {
                let others = ends_at.entry(node_of[gone]).or_default();
                others.retain(|other| *other != gone);
                pending.extend(others.first());
            }
        }
    }
    let onward = |arrival: usize| match ends_at[&node_of[arrival]][..] {
        [a, b] => Some(a + b - arrival),
        _ => None,
    };
    let mut chains = Vec::new();
    for line in lines {
        if !is_done.insert(*line) {
            continue;
        }
        let mut walk = |from: usize| {
            let steps = std::iter::successors(onward(from), |entry| onward(entry ^ 1));
            steps.take_while(|entry| is_done.insert(entry / 2)).collect::<Vec<usize>>()
        };
        let (ahead, behind) = (walk(2 * line + 1), walk(2 * line));
        let chain: Vec<usize> =
            behind.iter().rev().map(|entry| entry ^ 1).chain([2 * line]).chain(ahead).collect();
        if node_of[chain[0]] == node_of[chain[chain.len() - 1] ^ 1] {
            chains.push(chain);
        }
    }
    chains
}
