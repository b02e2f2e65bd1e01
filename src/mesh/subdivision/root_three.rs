//! Kobbelt's √3 scheme (2000): a point in each triangle, and every old edge flipped.
//! Every second step cuts each edge of the rim in three instead, by the cubic curve rule.

use super::turn;
use crate::mesh::Cage;
use crate::space::Vec3;

pub fn refined(old: &Cage, cuts_rim: bool) -> Cage {
    let (topology, points) = (old.topology(), &old.points);
    let is_rim = |side: &usize| topology.twin(*side).is_none();
    let (mut rings, mut along_rim) = (vec![(0.0, Vec3::zeros()); points.len()], vec![None; points.len()]);
    for side in topology.all_sides() {
        let [from, to] = topology.ends(side);
        rings[from] = (rings[from].0 + 1.0, rings[from].1 + points[to]);
        for (own, other) in [(from, to), (to, from)].into_iter().filter(|_| is_rim(&side)) {
            *along_rim[own].get_or_insert(Vec3::zeros()) += points[other] - points[own];
        }
    }
    let bend = |vertex: usize| along_rim[vertex].unwrap_or_default() / 27.0;
    let relaxed = |vertex: usize| match (along_rim[vertex], rings[vertex]) {
        (None, (n, sum)) if n > 0.0 => points[vertex].lerp(&(sum / n), (4.0 - 2.0 * turn(1.0 / n)) / 9.0),
        _ => points[vertex] + bend(vertex) * if cuts_rim { 4.0 } else { 0.0 },
    };
    let mut cage = Cage::default();
    cage.points.extend((0..points.len()).map(relaxed));
    // The new point that each side is joined to.
    let mut joined = vec![0; topology.all_sides().len()];
    for (face, center) in topology.faces().zip(old.centers()) {
        let first = cage.points.len() as u32;
        match topology.sides_of_face(face).find(|side| cuts_rim && is_rim(side)) {
            Some(side) => {
                let ([from, to], before) = (topology.ends(side), topology.previous(side));
                let third = |near: usize, far: usize| points[near].lerp(&points[far], 1.0 / 3.0) + bend(near);
                cage.points.extend([third(from, to), third(to, from)]);
                (joined[before], joined[topology.next(side)]) = (first, first + 1);
                cage.add_face([first, first + 1, topology.start(before) as u32]);
            }
            None => {
                cage.points.push(center);
                joined[topology.sides_of_face(face)].fill(first);
            }
        }
    }
    for side in topology.all_sides() {
        let [from, to] = topology.ends(side).map(|end| end as u32);
        match topology.twin(side) {
            Some(twin) => cage.add_face([from, joined[twin], joined[side]]),
            None if !cuts_rim => cage.add_face([from, to, joined[side]]),
            None => {}
        }
    }
    cage
}
