//! Gives each triangle of a field's mesh the material of the operand that it is nearest to.

use crate::field::{Batch, Tape};
use crate::mesh::Mesh;
use crate::space::{Bounds, Vec3};

/// Triangles that share one pruned tape.
const BUNCH: usize = 256;

/// Sets each triangle's face to the index of the tape that is least at its centre.
pub fn paint(mesh: &mut Mesh, nearness: &[Tape]) {
    let mut centers: Vec<(Vec3, usize, u32)> = mesh
        .triangles
        .iter()
        .enumerate()
        .map(|(index, t)| (mesh.corners(t).iter().sum::<Vec3>() / 3.0, index, 0))
        .collect();
    choose(&mut centers, nearness);
    centers.into_iter().for_each(|(_, index, face)| mesh.triangles[index].face = face);
}

fn choose(centers: &mut [(Vec3, usize, u32)], nearness: &[Tape]) {
    let bounds = Bounds::of(centers.iter().map(|center| center.0));
    let tapes: Vec<Tape> =
        nearness.iter().map(|tape| tape.restrict(&bounds, true).1.unwrap_or_else(|| tape.clone())).collect();
    if centers.len() > BUNCH {
        let (axis, middle) = (bounds.size().imax(), centers.len() / 2);
        centers.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]).then(a.1.cmp(&b.1)));
        let (first, second) = centers.split_at_mut(middle);
        rayon::join(|| choose(first, &tapes), || choose(second, &tapes));
        return;
    }
    let points: Vec<Vec3> = centers.iter().map(|center| center.0).collect();
    let values: Vec<Vec<f64>> = tapes.iter().map(|tape| Batch::default().evaluate(tape, &points)).collect();
    for (k, center) in centers.iter_mut().enumerate() {
        center.2 =
            (0..tapes.len()).min_by(|a, b| values[*a][k].total_cmp(&values[*b][k])).unwrap_or(0) as u32;
    }
}
