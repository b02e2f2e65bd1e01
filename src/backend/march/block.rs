//! Meshes one block of the grid.

use super::cube::{self, Edge, Polygon};
use super::graded::Graded;
use super::lattice::{Index, Key, Lattice};
use super::piece::{CAP, Piece, SURFACE};
use super::roots::{self, Crossing};
use crate::field::{Batch, Tape};
use crate::space::{Bounds, Vec3};

/// The cells between two grid points, fewer than 64 along each side, and a tape that is valid there.
pub struct Block {
    pub from: Index,
    pub to: Index,
    pub tape: std::sync::Arc<Tape>,
}

struct Samples<'a> {
    block: &'a Block,
    size: Index,
    values: Vec<f64>,
}

impl Samples<'_> {
    fn slot(&self, [i, j, k]: Index) -> usize {
        (i * self.size[1] + j) * self.size[2] + k
    }

    /// For each row of points along Z, a bit for each one that is inside.
    fn signs(&self) -> Vec<u64> {
        let signs =
            |row: &[f64]| row.iter().rev().fold(0u64, |bits, value| bits << 1 | u64::from(*value < 0.0));
        self.values.chunks(self.size[2]).map(signs).collect()
    }

    /// Visits the edges whose ends differ, each by its first point and its axis.
    #[inline(always)]
    fn crossed_edges(&self, signs: &[u64], mut visit: impl FnMut(Index, usize)) {
        let [x, y, z] = self.size;
        for i in 0..x {
            for j in 0..y {
                let (own, next) =
                    (signs[i * y + j], |i: usize, j: usize| signs[i.min(x - 1) * y + j.min(y - 1)]);
                let along =
                    [own ^ next(i + 1, j), own ^ next(i, j + 1), (own ^ own >> 1) & ((1 << (z - 1)) - 1)];
                for (axis, crossed) in along.into_iter().enumerate() {
                    ones(crossed).for_each(|k| visit([i, j, k], axis));
                }
            }
        }
    }

    /// Visits the cells whose corners are not all on one side, each with a bit for each corner that is inside.
    #[inline(always)]
    fn crossed_cells(&self, signs: &[u64], mut visit: impl FnMut(Index, u8)) {
        let [x, y, z] = self.size;
        for i in 0..x - 1 {
            for j in 0..y - 1 {
                let row = |i: usize, j: usize| signs[i * y + j];
                let (a, b, c, d) = (row(i, j), row(i + 1, j), row(i, j + 1), row(i + 1, j + 1));
                let (any, all) = (a | b | c | d, a & b & c & d);
                let layer =
                    |k: usize| (a >> k & 1 | (b >> k & 1) << 1 | (c >> k & 1) << 2 | (d >> k & 1) << 3) as u8;
                for k in ones((any | any >> 1) & !(all & all >> 1) & ((1 << (z - 1)) - 1)) {
                    visit([i, j, k], layer(k) | layer(k + 1) << 4);
                }
            }
        }
    }

    fn global(&self, local: Index) -> Index {
        let [x, y, z] = self.block.from;
        [x + local[0], y + local[1], z + local[2]]
    }
}

fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let at = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(at)
    })
}

fn indices([x, y, z]: Index) -> impl Iterator<Item = Index> {
    (0..x).flat_map(move |i| (0..y).flat_map(move |j| (0..z).map(move |k| [i, j, k])))
}

fn corner_of([i, j, k]: Index, corner: usize) -> Index {
    [i + (corner & 1), j + (corner >> 1 & 1), k + (corner >> 2)]
}

impl Block {
    pub fn bounds(&self, lattice: &Lattice) -> Bounds {
        Bounds { min: lattice.point(self.from), max: lattice.point(self.to) }
    }

    /// The triangles in this block, or a point at which the field is NaN.
    pub fn mesh(&self, lattice: &Lattice, batch: &mut Batch) -> Result<Piece, Vec3> {
        let samples = self.sample(lattice, batch)?;
        let (mut piece, signs) = (Piece::default(), samples.signs());
        let graded: Vec<Index> = match lattice.splits.is_empty() {
            true => Vec::new(),
            false => {
                let cells = indices(samples.size.map(|count| count - 1)).map(|cell| samples.global(cell));
                cells.filter(|cell| lattice.splits.touches(cell)).collect()
            }
        };
        let vertex_at = self.vertices(&samples, &signs, !graded.is_empty(), lattice, &mut piece, batch)?;
        let offsets: [usize; 8] = std::array::from_fn(|corner| samples.slot(corner_of([0; 3], corner)));
        let is_at_bounds = lattice.is_beyond(self.from) || lattice.is_beyond(self.to);
        piece.mesh.triangles.reserve(2 * piece.mesh.points.len());
        samples.crossed_cells(&signs, |cell, inside| {
            let (first, cell) = (samples.slot(cell), samples.global(cell));
            if lattice.splits.touches(&cell) {
                return;
            }
            let is_cap = is_at_bounds && (lattice.is_beyond(cell) || lattice.is_beyond(corner_of(cell, 7)));
            // Asking the field itself keeps a convex solid in one piece, and a convex hollow too.
            let are_joined = |ends: [usize; 2]| {
                let [a, b] = ends.map(|corner| lattice.point(corner_of(cell, corner)));
                self.tape.value(&((a + b) / 2.0)) < 0.0
            };
            for Polygon { edges, needs_center } in cube::polygons(inside, are_joined).iter() {
                let mut corners = [0; 12];
                for (vertex, Edge { corner, axis }) in corners.iter_mut().zip(edges) {
                    *vertex = vertex_at[first + offsets[usize::from(*corner)]][usize::from(*axis)];
                }
                piece.fill(&corners[..edges.len()], *needs_center, if is_cap { CAP } else { SURFACE });
            }
        });
        Graded::mesh(&graded, lattice, &self.tape, &mut piece, batch)?;
        Ok(piece)
    }

    /// Adds a vertex on each crossed edge. Gives for each point those on its three edges, and that on itself.
    fn vertices(
        &self,
        samples: &Samples,
        signs: &[u64],
        is_graded: bool,
        lattice: &Lattice,
        piece: &mut Piece,
        batch: &mut Batch,
    ) -> Result<Vec<[u32; 4]>, Vec3> {
        if signs.iter().all(|row| *row == 0) {
            return Ok(Vec::new());
        }
        let (mut vertex_at, room) = (vec![[u32::MAX; 4]; samples.values.len()], 2 * signs.len());
        let (mut crossings, mut rooted) = (Vec::with_capacity(room), Vec::with_capacity(room));
        piece.mesh.points.reserve(room);
        piece.shared.reserve(room);
        let is_at_bounds = lattice.is_beyond(self.from) || lattice.is_beyond(self.to);
        samples.crossed_edges(signs, |first, axis| {
            if is_graded && lattice.splits.surrounds(samples.global(first), axis) {
                return;
            }
            let ends = [first, corner_of(first, 1 << axis)];
            let inner = usize::from(samples.values[samples.slot(first)] >= 0.0);
            let (inside, outside) = (ends[inner], ends[1 - inner]);
            // A cap's vertex is the grid point itself, whichever edge leads out of it.
            let is_cap = is_at_bounds && lattice.is_beyond(samples.global(outside));
            let (at, kind) = if is_cap { (inside, 3) } else { (first, axis) };
            let mut vertex = vertex_at[samples.slot(at)][kind];
            if vertex == u32::MAX {
                let ends = [lattice.point(samples.global(inside)), lattice.point(samples.global(outside))];
                vertex = piece.mesh.add_point(ends[0]);
                if !is_cap {
                    let values =
                        [samples.values[samples.slot(inside)], samples.values[samples.slot(outside)]];
                    crossings.push(Crossing { ends, values });
                    rooted.push(vertex);
                }
                let is_outer = |d: usize| (d != kind) & ((at[d] == 0) | (at[d] + 1 == samples.size[d]));
                if is_graded | is_outer(0) | is_outer(1) | is_outer(2) {
                    piece.shared.push((vertex, Key(Lattice::fine(samples.global(at)), kind as u8)));
                }
            }
            vertex_at[samples.slot(at)][kind] = vertex;
            vertex_at[samples.slot(first)][axis] = vertex;
        });
        for (vertex, root) in rooted.into_iter().zip(roots::find(&self.tape, &crossings, batch)?) {
            piece.mesh.points[vertex as usize] = root;
        }
        Ok(vertex_at)
    }

    fn sample(&self, lattice: &Lattice, batch: &mut Batch) -> Result<Samples<'_>, Vec3> {
        let size = [0, 1, 2].map(|axis| self.to[axis] - self.from[axis] + 1);
        let values = batch.grid(&self.tape, lattice.planes(self.from, self.to));
        let mut samples = Samples { block: self, size, values };
        if samples.values.iter().fold(false, |any, value| any | value.is_nan())
            && let Some((at, _)) = indices(size).zip(&samples.values).find(|(_, value)| value.is_nan())
        {
            return Err(lattice.point(samples.global(at)));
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
