//! Meshes the cells that are divided, or lie beside one that is.
//!
//! As in a plain cube, the surface is traced over the faces and the traces are followed round. Here each face
//! and edge is as finely divided as the finest cell that has it, so both sides agree and no crack opens.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::lattice::{Fine, Index, Key, Lattice, STEPS};
use super::piece::{Piece, SURFACE};
use super::roots::{self, Crossing};
use super::splits::Cell;
use crate::field::{Batch, Tape};
use crate::space::{Bounds, Vec3};

pub struct Graded<'a> {
    lattice: &'a Lattice,
    tape: &'a Tape,
    piece: &'a mut Piece,
    values: FxHashMap<Fine, f64>,
    vertices: FxHashMap<Key, u32>,
    crossings: Vec<(u32, Crossing)>,
    polygons: Vec<(SmallVec<[u32; 12]>, bool)>,
}

/// The traces on one cell: for each vertex, the next round its loop.
#[derive(Default)]
struct Traces {
    onward: BTreeMap<u32, u32>,
    /// Whether some face has more than one, so that a diagonal of a loop might lie in a face.
    is_intricate: bool,
}

fn moved(mut point: Fine, axis: usize, by: u32) -> Fine {
    point[axis] += by;
    point
}

impl<'a> Graded<'a> {
    /// Adds the triangles of these cells to a piece, or gives a point at which the field is NaN.
    pub fn mesh(
        cells: &[Index],
        lattice: &'a Lattice,
        tape: &'a Tape,
        piece: &'a mut Piece,
        batch: &mut Batch,
    ) -> Result<(), Vec3> {
        let (values, vertices, crossings, polygons) = Default::default();
        let mut graded = Graded { lattice, tape, piece, values, vertices, crossings, polygons };
        for cell in cells
            .iter()
            .filter(|cell| !lattice.is_beyond(**cell) && !lattice.is_beyond(cell.map(|at| at + 1)))
        {
            graded.cell(Cell { corner: Lattice::fine(*cell), size: STEPS }, tape)?;
        }
        let (rooted, crossings): (Vec<u32>, Vec<Crossing>) = graded.crossings.into_iter().unzip();
        for (vertex, root) in rooted.into_iter().zip(roots::find(tape, &crossings, batch)?) {
            graded.piece.mesh.points[vertex as usize] = root;
        }
        graded
            .polygons
            .iter()
            .for_each(|(corners, needs_center)| graded.piece.fill(corners, *needs_center, SURFACE));
        Ok(())
    }

    fn cell(&mut self, cell: Cell, tape: &Tape) -> Result<(), Vec3> {
        if self.lattice.splits.divides(cell) {
            let [min, max] = [0, cell.size].map(|by| self.lattice.fine_point(cell.corner.map(|at| at + by)));
            let (range, shorter) = tape.restrict(&Bounds { min, max }, false);
            let on_bounds =
                [0, cell.size].iter().any(|by| self.lattice.is_on_bounds(cell.corner.map(|at| at + by)));
            let octants = if range.may_change_sign() || on_bounds && range.high < 0.0 { 8 } else { 0 };
            return (0..octants)
                .try_for_each(|octant| self.cell(cell.octant(octant), shorter.as_ref().unwrap_or(tape)));
        }
        let mut traces = Traces::default();
        for (axis, is_far) in [0, 1, 2].into_iter().flat_map(|axis| [(axis, false), (axis, true)]) {
            let (corner, before) =
                (moved(cell.corner, axis, cell.size * u32::from(is_far)), traces.onward.len());
            self.face(Cell { corner, ..cell }, axis, is_far, tape, &mut traces)?;
            traces.is_intricate |= traces.onward.len() > before + 1;
        }
        while let Some((start, mut next)) = traces.onward.pop_first() {
            let mut corners = smallvec::smallvec![start];
            while let Some(after) = traces.onward.remove(&next) {
                corners.push(std::mem::replace(&mut next, after));
            }
            self.polygons.push((corners, traces.is_intricate));
        }
        Ok(())
    }

    /// Traces the first face across `axis` of the cell `after`, seen from beyond it if `is_far`.
    fn face(
        &mut self,
        after: Cell,
        axis: usize,
        is_far: bool,
        tape: &Tape,
        traces: &mut Traces,
    ) -> Result<(), Vec3> {
        if [after, after.before(axis)].iter().any(|cell| self.lattice.splits.divides(*cell)) {
            let mut quarters = (0..8).filter(|octant| octant >> axis & 1 == 0);
            return quarters
                .try_for_each(|octant| self.face(after.octant(octant), axis, is_far, tape, traces));
        }
        let (u, v) = if is_far { ((axis + 1) % 3, (axis + 2) % 3) } else { ((axis + 2) % 3, (axis + 1) % 3) };
        let (first, size) = (after.corner, after.size);
        // The rim counter-clockwise, as edges with their axis and the side of the face that they are on.
        let mut rim = SmallVec::<[([Fine; 2], usize, usize); 8]>::new();
        for (side, (corner, along)) in
            [(first, u), (moved(first, u, size), v), (moved(first, v, size), u), (first, v)]
                .into_iter()
                .enumerate()
        {
            let start = rim.len();
            self.divide(Cell { corner, size }, along, &mut |[a, b]| {
                rim.push((if side < 2 { [a, b] } else { [b, a] }, along, side))
            });
            if side >= 2 {
                rim[start..].reverse();
            }
        }
        let mut crossed = SmallVec::<[(Key, bool, usize); 4]>::new();
        for (ends, along, side) in rim {
            let values = [self.value(ends[0], tape)?, self.value(ends[1], tape)?];
            if (values[0] < 0.0) != (values[1] < 0.0) {
                let (key, order) =
                    (Key(ends[0].min(ends[1]), along as u8), if values[0] < 0.0 { [0, 1] } else { [1, 0] });
                let crossing = Crossing {
                    ends: order.map(|k| self.lattice.fine_point(ends[k])),
                    values: order.map(|k| values[k]),
                };
                if !self.vertices.contains_key(&key) {
                    let vertex = self.vertex(key, (crossing.ends[0] + crossing.ends[1]) / 2.0);
                    self.crossings.push((vertex, crossing));
                }
                crossed.push((key, values[1] < 0.0, side));
            }
        }
        let [low, high] =
            [first, moved(moved(first, u, size), v, size)].map(|corner| self.lattice.fine_point(corner));
        let (center, count) = ((low + high) / 2.0, crossed.len());
        let are_joined = count > 2 && self.tape.value(&center) < 0.0;
        for (at, (entry, _, side)) in crossed.iter().enumerate().filter(|(_, (_, enters, _))| *enters) {
            let (exit, _, exit_side) = crossed[(at + if are_joined { count - 1 } else { 1 }) % count];
            let [mut from, to] = [entry, &exit].map(|key| self.vertices[key]);
            // Another face could join the same two points of a side, so this trace bends into its own face.
            if *side == exit_side {
                let (Key(point, along), is_first) = (exit.min(*entry), [0, 3].contains(side));
                let middle =
                    (self.piece.mesh.points[from as usize] + self.piece.mesh.points[to as usize]) / 2.0;
                let key = Key(point, along + 4 * (1 + 2 * axis as u8 + u8::from(is_first)));
                let bend = self.vertex(key, middle.lerp(&center, 0.1));
                traces.onward.insert(std::mem::replace(&mut from, bend), bend);
            }
            traces.onward.insert(from, to);
        }
        Ok(())
    }

    /// Gives the pieces of a cell's first edge along an axis, in order.
    fn divide(&self, cell: Cell, along: usize, piece: &mut impl FnMut([Fine; 2])) {
        let (u, v) = ((along + 1) % 3, (along + 2) % 3);
        let around = [cell, cell.before(u), cell.before(v), cell.before(u).before(v)];
        if around.iter().any(|cell| self.lattice.splits.divides(*cell)) {
            [0, 1 << along].into_iter().for_each(|octant| self.divide(cell.octant(octant), along, piece));
        } else {
            piece([cell.corner, moved(cell.corner, along, cell.size)]);
        }
    }

    /// On the bounds it is never inside, which keeps the mesh closed.
    fn value(&mut self, point: Fine, tape: &Tape) -> Result<f64, Vec3> {
        let value = *self.values.entry(point).or_insert_with(|| tape.value(&self.lattice.fine_point(point)));
        if value.is_nan() {
            return Err(self.lattice.fine_point(point));
        }
        Ok(if self.lattice.is_on_bounds(point) { value.max(0.0) } else { value })
    }

    fn vertex(&mut self, key: Key, point: Vec3) -> u32 {
        *self.vertices.entry(key).or_insert_with(|| {
            let vertex = self.piece.mesh.add_point(point);
            self.piece.shared.push((vertex, key));
            vertex
        })
    }
}
