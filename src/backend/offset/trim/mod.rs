//! Trims a closed mesh that passes through itself to the walls of its free space: the cells of one winding number.
//!
//! The vertices are jittered into general position (`jittered.rs`), so two triangles meet in a segment or not at all
//! (`segments.rs`). The winding number is carried along edges and segments, and changes by one at each triangle that they
//! pass (`winding.rs`). The stretches beside free space (`outlines.rs`) bound what is left of each triangle (`pieces.rs`).
//! Cells that touch get walls of their own, so a fold in the mesh never opens a way from one to another.
//!
//! Which triangles cross, and in what order (`order.rs`), is decided exactly. If an outline stays open even so, another
//! jitter is tried. Unlike the kernel, it never builds the buried parts, so tangles are cheap.

mod doubles;
mod jittered;
mod order;
mod outlines;
mod pieces;
mod segments;
mod winding;

use crate::backend::fault::{Fault, Meshed};
use crate::mesh::{Mesh, Triangle};
use crate::space::Vec3;
pub use doubles::part_double_edges;
use jittered::Jittered;
pub use pieces::WHOLE;
use segments::Arrangement;

const ATTEMPTS: u32 = 6;

/// Its triangles' faces are the indices of the triangles that they were cut from, and it has no records for them.
pub struct Trimmed {
    pub mesh: Mesh,
    /// For each triangle, the barycentric coordinates of its corners in that one.
    pub weights: Vec<[[f64; 3]; 3]>,
}

/// The winding number of the space that is wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Free {
    Outside = 0,
    Inside = 1,
}

impl Trimmed {
    fn part_double_edges(&mut self) {
        let Trimmed { mesh, weights } = self;
        part_double_edges(mesh, |halfedge| {
            let (index, start, end) =
                (halfedge as usize / 3, halfedge as usize % 3, next(halfedge) as usize % 3);
            let mut copy = weights[index];
            copy[start] = [0, 1, 2].map(|at| (copy[start][at] + copy[end][at]) / 2.0);
            weights[index][end] = copy[start];
            weights.push(copy);
        });
    }

    /// Turns it to face outward, and gives each fan of triangles round a vertex a vertex of its own.
    fn into_solid(mut self, free: Free) -> Meshed<Trimmed> {
        let Trimmed { mesh, weights } = &mut self;
        if free == Free::Inside {
            mesh.triangles.iter_mut().for_each(|piece| piece.corners.reverse());
            weights.iter_mut().for_each(|corners| corners.reverse());
        }
        let twins = twins(mesh)?;
        let mut points = Vec::new();
        let mut is_done = vec![false; twins.len()];
        for first in 0..twins.len() as u32 {
            if !is_done[first as usize] {
                points.push(mesh.point(ends(&mesh.triangles, first)[0]));
            }
            let mut halfedge = first as usize;
            while !std::mem::replace(&mut is_done[halfedge], true) {
                mesh.triangles[halfedge / 3].corners[halfedge % 3] = points.len() as u32 - 1;
                halfedge = twins[previous(halfedge as u32) as usize] as usize;
            }
        }
        mesh.points = points;
        Ok(self)
    }
}

/// For each half-edge, the one that runs against it. Half-edge `3t + i` leaves corner `i` of triangle `t`.
pub fn twins(mesh: &Mesh) -> Meshed<Vec<u32>> {
    let mut twins = Vec::with_capacity(3 * mesh.triangles.len());
    for (triangle, neighbours) in mesh.triangles.iter().zip(mesh.neighbours()) {
        for ([_, to], across) in triangle.edges().into_iter().zip(neighbours) {
            let across = across.ok_or(Fault::Kernel)?;
            let corner = mesh.triangle(across).corners.iter().position(|corner| *corner == to);
            twins.push(3 * across + corner.ok_or(Fault::Kernel)? as u32);
        }
    }
    Ok(twins)
}

pub fn next(halfedge: u32) -> u32 {
    if halfedge % 3 == 2 { halfedge - 2 } else { halfedge + 1 }
}

pub fn previous(halfedge: u32) -> u32 {
    next(next(halfedge))
}

/// The vertices that a half-edge runs from and to.
pub fn ends(triangles: &[Triangle], halfedge: u32) -> [u32; 2] {
    [halfedge, next(halfedge)].map(|each| triangles[each as usize / 3].corners[each as usize % 3])
}

/// What crosses what is decided as if the vertices were at `nudged`, and up to `jitter` from there.
pub fn trimmed(mesh: &Mesh, free: Free, nudged: &[Vec3], jitter: f64) -> Meshed<Trimmed> {
    let twins = twins(mesh)?;
    let mut trouble = Vec3::zeros();
    for attempt in 0..ATTEMPTS {
        let jittered = Jittered::new(&mesh.triangles, &twins, nudged, jitter, attempt);
        let arrangement = Arrangement::new(&jittered)?;
        let mut windings = winding::along_edges(&jittered, &arrangement);
        windings.iter_mut().for_each(|winding| *winding -= free as i32);
        let outlines = outlines::outlines(&mesh.points, &jittered, &arrangement, &windings);
        match pieces::pieces(&jittered, &arrangement, &windings, outlines) {
            Ok(mut trimmed) => {
                trimmed.part_double_edges();
                return trimmed.into_solid(free);
            }
            Err(at) => trouble = at,
        }
    }
    Err(Fault::Tangled(trouble))
}

#[cfg(test)]
mod tests {
    use super::{Free, trimmed};
    use crate::backend::tessellate::plain_box;
    use crate::mesh::Mesh;
    use crate::space::{Bounds, Vec3, random};

    /// Boxes with whole corners coincide and touch in every way, and their union is counted in unit cubes.
    #[test]
    fn overlapping_boxes_leave_their_union() {
        for seed in 0..40 {
            let whole = |index: u64| (random(f64::from(seed), index) * 4.0).floor();
            let corner = |first: u64| Vec3::new(whole(first), whole(first + 1), whole(first + 2));
            let boxes: Vec<Bounds> = (0..6)
                .map(|k| Bounds {
                    min: corner(6 * k),
                    max: corner(6 * k) + corner(6 * k + 3).add_scalar(1.0),
                })
                .collect();
            let mut mesh = Mesh::default();
            boxes.iter().for_each(|bounds| mesh.append(&plain_box(bounds)));
            let cubes = (0..512).map(|k| Vec3::new((k % 8).into(), (k / 8 % 8).into(), (k / 64).into()));
            let filled = cubes
                .filter(|cube| boxes.iter().any(|bounds| bounds.holds(&Bounds::of([cube.add_scalar(0.5)]))))
                .count();
            let volume = trimmed(&mesh, Free::Outside, &mesh.points, 1e-8).unwrap().mesh.volume();
            assert!((volume - filled as f64).abs() < 1e-5, "seed {seed}: {volume} for {filled}");
        }
    }
}
