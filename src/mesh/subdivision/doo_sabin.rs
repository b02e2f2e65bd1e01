//! Doo and Sabin's scheme (1978): each face shrinks, and new faces fill in for its edges and vertices.
//! A rim follows Chaikin's rule.

use super::turn;
use crate::mesh::Cage;
use crate::space::Vec3;

pub fn refined(old: &Cage) -> Cage {
    let (topology, mut cage) = (old.topology(), Cage::default());
    for (face, center) in old.faces().zip(old.centers()) {
        // The weights are a quarter, a constant and one cosine wave, so two sums serve every corner.
        let n = face.len() as f64;
        let wave = |k: usize| [turn(k as f64 / n), turn(k as f64 / n - 0.25)];
        let offset = |k: usize| old.points[face[k] as usize] - center;
        let sums = [0, 1].map(|part| (0..face.len()).map(|k| offset(k) * wave(k)[part]).sum::<Vec3>());
        let first = cage.points.len() as u32;
        cage.points.extend((0..face.len()).map(|k| {
            let [cosine, sine] = wave(k);
            center + offset(k) / 4.0 + (sums[0] * cosine + sums[1] * sine) / (2.0 * n)
        }));
        cage.add_face(first..first + face.len() as u32);
    }
    // For a side on the rim, the first of its two new points.
    let mut on_rim = vec![0; topology.all_sides().len()];
    for side in topology.all_sides() {
        let across = match topology.twin(side) {
            Some(twin) if twin < side => continue,
            Some(twin) => [topology.next(twin), twin],
            None => {
                let [from, to] = topology.ends(side).map(|end| old.points[end]);
                on_rim[side] = cage.points.len();
                cage.points.extend([from.lerp(&to, 0.25), from.lerp(&to, 0.75)]);
                [on_rim[side], on_rim[side] + 1]
            }
        };
        cage.add_face([topology.next(side), side, across[0], across[1]].map(|corner| corner as u32));
    }
    // Fans that start at the rim go first, so that none is entered in its middle.
    let mut is_done = vec![false; on_rim.len()];
    for first in topology.all_sides().filter(|side| on_rim[*side] > 0).chain(topology.all_sides()) {
        let mut corners: Vec<usize> =
            Some(on_rim[first]).filter(|at| *at > 0 && !is_done[first]).into_iter().collect();
        let mut side = first;
        while !std::mem::replace(&mut is_done[side], true) {
            corners.push(side);
            match topology.twin(topology.previous(side)) {
                Some(next) => side = next,
                None => corners.push(on_rim[topology.previous(side)] + 1),
            }
        }
        cage.add_face(corners.into_iter().map(|corner| corner as u32));
    }
    cage
}
