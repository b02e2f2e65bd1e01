//! Meshes one block of the grid.

use super::cube::{self, Edge};
use super::graded::Graded;
use super::lattice::{Index, Key, Lattice};
use super::roots::{self, Crossing};
use crate::field::{Batch, Tape};
use crate::mesh::Mesh;
use crate::space::{Bounds, Vec3};

/// The faces of the mesh: the field's own surface, and the caps on its bounds.
pub const SURFACE: u32 = 0;
pub const CAP: u32 = 1;

/// The cells between two grid points, fewer than 64 along each side, and a tape that is valid there.
pub struct Block {
    pub from: Index,
    pub to: Index,
    pub tape: std::sync::Arc<Tape>,
}

#[derive(Default)]
pub struct Piece {
    pub mesh: Mesh,
    /// The vertices that a neighbouring block may have too, with their keys.
    pub shared: Vec<(u32, Key)>,
}

struct Samples<'a> {
    block: &'a Block,
    lattice: &'a Lattice,
    size: Index,
    values: Vec<f64>,
}

impl Samples<'_> {
    fn slot(&self, [i, j, k]: Index) -> usize {
        (i * self.size[1] + j) * self.size[2] + k
    }

    /// The cells whose corners are not all on one side.
    fn crossed(&self) -> Vec<Index> {
        let signs =
            |row: &[f64]| row.iter().rev().fold(0u64, |bits, value| bits << 1 | u64::from(*value < 0.0));
        let rows: Vec<u64> = self.values.chunks(self.size[2]).map(signs).collect();
        let mut cells = Vec::new();
        for (i, j) in (0..self.size[0] - 1).flat_map(|i| (0..self.size[1] - 1).map(move |j| (i, j))) {
            let [a, b, c, d] =
                [0, 1, self.size[1], self.size[1] + 1].map(|step| rows[i * self.size[1] + j + step]);
            let (any, all) = (a | b | c | d, a & b & c & d);
            let mut mixed = (any | any >> 1) & !(all & all >> 1) & ((1 << (self.size[2] - 1)) - 1);
            while mixed != 0 {
                cells.push([i, j, mixed.trailing_zeros() as usize]);
                mixed &= mixed - 1;
            }
        }
        cells
    }

    fn global(&self, local: Index) -> Index {
        [0, 1, 2].map(|axis| self.block.from[axis] + local[axis])
    }
}

fn indices([x, y, z]: Index) -> impl Iterator<Item = Index> {
    (0..x).flat_map(move |i| (0..y).flat_map(move |j| (0..z).map(move |k| [i, j, k])))
}

fn corner_of(cell: Index, corner: usize) -> Index {
    [0, 1, 2].map(|axis| cell[axis] + (corner >> axis & 1))
}

impl Block {
    pub fn bounds(&self, lattice: &Lattice) -> Bounds {
        Bounds { min: lattice.point(self.from), max: lattice.point(self.to) }
    }

    /// The triangles in this block, or a point at which the field is NaN.
    pub fn mesh(&self, lattice: &Lattice, batch: &mut Batch) -> Result<Piece, Vec3> {
        let samples = self.sample(lattice, batch)?;
        let (mut piece, crossed) = (Piece::default(), samples.crossed());
        let mut vertex_at = vec![[u32::MAX; 4]; if crossed.is_empty() { 0 } else { samples.values.len() }];
        let (mut crossings, mut rooted) = (Vec::new(), Vec::new());
        let (mut polygons, mut corners) = (Vec::new(), Vec::new());
        let offsets: [usize; 8] = std::array::from_fn(|corner| samples.slot(corner_of([0; 3], corner)));
        let cells = indices(samples.size.map(|count| count - 1)).filter(|_| !lattice.splits.is_empty());
        let graded: Vec<Index> =
            cells.map(|cell| samples.global(cell)).filter(|cell| lattice.splits.touches(cell)).collect();
        let is_at_bounds = lattice.is_beyond(self.from) || lattice.is_beyond(self.to);
        for cell in crossed.into_iter().filter(|cell| !lattice.splits.touches(&samples.global(*cell))) {
            let first = samples.slot(cell);
            let values = offsets.map(|offset| samples.values[first + offset]);
            let is_cap = is_at_bounds
                && [0, 7].iter().any(|corner| lattice.is_beyond(samples.global(corner_of(cell, *corner))));
            // Asking the field itself keeps a convex solid in one piece, and a convex hollow too.
            let are_joined = |ends: [usize; 2]| {
                let [a, b] = ends.map(|corner| lattice.point(samples.global(corner_of(cell, corner))));
                self.tape.value(&((a + b) / 2.0)) < 0.0
            };
            for polygon in cube::polygons(values.map(|value| value < 0.0), are_joined).iter() {
                let start = corners.len();
                for &Edge { corner, axis } in &polygon.edges {
                    let other = corner | 1 << axis;
                    let ends = if values[corner] < 0.0 { [corner, other] } else { [other, corner] };
                    let end = |k: usize| samples.global(corner_of(cell, ends[k]));
                    // A cap's vertex is the grid point itself, whichever edge leads out of it.
                    let (corner, axis) =
                        if is_cap && lattice.is_beyond(end(1)) { (ends[0], 3) } else { (corner, axis) };
                    let vertex = &mut vertex_at[first + offsets[corner]][axis];
                    if *vertex == u32::MAX {
                        *vertex = piece.mesh.add_point(lattice.point(end(0)));
                        if axis < 3 {
                            crossings.push(Crossing {
                                ends: [lattice.point(end(0)), lattice.point(end(1))],
                                values: ends.map(|c| values[c]),
                            });
                            rooted.push(*vertex);
                        }
                        let at = corner_of(cell, corner);
                        if !graded.is_empty()
                            || (0..3).any(|d| d != axis && (at[d] == 0 || at[d] + 1 == samples.size[d]))
                        {
                            piece.shared.push((*vertex, Key(Lattice::fine(samples.global(at)), axis as u8)));
                        }
                    }
                    corners.push(*vertex);
                }
                polygons.push((
                    start..corners.len(),
                    polygon.needs_center,
                    if is_cap { CAP } else { SURFACE },
                ));
            }
        }
        for (vertex, root) in rooted.into_iter().zip(roots::find(&self.tape, &crossings, batch)?) {
            piece.mesh.points[vertex as usize] = root;
        }
        for (range, needs_center, face) in polygons {
            piece.fill(&corners[range], needs_center, face);
        }
        Graded::mesh(&graded, lattice, &self.tape, &mut piece, batch)?;
        piece.mesh.points.shrink_to_fit();
        piece.mesh.triangles.shrink_to_fit();
        Ok(piece)
    }

    fn sample<'a>(&'a self, lattice: &'a Lattice, batch: &mut Batch) -> Result<Samples<'a>, Vec3> {
        let size = [0, 1, 2].map(|axis| self.to[axis] - self.from[axis] + 1);
        let mut samples = Samples { block: self, lattice, size, values: Vec::new() };
        let mut points = Vec::with_capacity(size.iter().product());
        indices(size).for_each(|at| points.push(samples.lattice.point(samples.global(at))));
        samples.values = batch.evaluate(&self.tape, &points);
        if let Some(at) = samples.values.iter().position(|value| value.is_nan()) {
            return Err(points[at]);
        }
        if lattice.is_beyond(self.from) || lattice.is_beyond(self.to) {
            for (slot, at) in indices(size).enumerate() {
                if lattice.is_beyond(samples.global(at)) {
                    samples.values[slot] = f64::INFINITY;
                }
            }
        }
        Ok(samples)
    }
}

impl Piece {
    /// Covers a loop of vertices with triangles.
    pub fn fill(&mut self, corners: &[u32], needs_center: bool, face: u32) {
        let mesh = &mut self.mesh;
        let mut corners = smallvec::SmallVec::<[u32; 12]>::from_slice(corners);
        if needs_center {
            let around = || corners.iter().map(|corner| mesh.points[*corner as usize]);
            let mean = around().sum::<Vec3>() / corners.len() as f64;
            // It is put on the surface later.
            let center = mesh.add_point(mean);
            return (0..corners.len()).for_each(|k| {
                mesh.add_polygon(&[center, corners[k], corners[(k + 1) % corners.len()]], face)
            });
        }
        // Cutting off the corner with the shortest diagonal keeps triangles small and near the surface.
        while corners.len() >= 3 {
            let wrapped = |at: usize| if at < corners.len() { at } else { at - corners.len() };
            let ear = |at: usize| [corners[at], corners[wrapped(at + 1)], corners[wrapped(at + 2)]];
            let width = |at: &usize| {
                (mesh.points[ear(*at)[0] as usize] - mesh.points[ear(*at)[2] as usize]).norm_squared()
            };
            let choices = 0..if corners.len() > 3 { corners.len() } else { 0 };
            let best =
                choices.map(|at| (width(&at), at)).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, at)| at);
            mesh.add_polygon(&ear(best), face);
            corners.remove(wrapped(best + 1));
        }
    }
}
