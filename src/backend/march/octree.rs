//! Finds the blocks that the surface may cross, meshes them in parallel and joins the pieces.

use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::block::{Block, Piece};
use super::lattice::{Key, Lattice};
use crate::backend::Progress;
use crate::field::{Batch, Tape};
use crate::mesh::MAX_TRIANGLES;
use crate::mesh::{Mesh, Triangle};
use crate::space::Vec3;

/// Cells along each side of a block that is sampled whole.
const BLOCK: usize = 8;
/// The most blocks that are sampled: about a thousand million points.
const MAX_BLOCKS: usize = 2_000_000;
/// The triangles that a surface typically leaves in a block it crosses.
const TRIANGLES_PER_BLOCK: f64 = 2.0 * (BLOCK * BLOCK) as f64;
/// How many blocks are meshed first, to refuse a hopeless request early.
const TRIAL_BLOCKS: usize = 500;

#[derive(Debug)]
pub enum Stop {
    NotANumber(Vec3),
    /// There would be about this many triangles.
    TooMany(f64),
    Cancelled,
}

pub fn extract(tape: Arc<Tape>, lattice: &Lattice, progress: &Progress) -> Result<Mesh, Stop> {
    let blocks = blocks(tape, lattice)?;
    let mesh_every = |stride: usize| -> Result<Vec<Piece>, Stop> {
        let chosen = blocks.par_iter().step_by(stride);
        progress.expect(chosen.len());
        let mesh = |batch: &mut Batch, block: &Block| match progress.is_cancelled() {
            true => Err(Stop::Cancelled),
            false => progress.after(1, block.mesh(lattice, batch)).map_err(Stop::NotANumber),
        };
        chosen.map_init(Batch::default, mesh).collect::<Vec<_>>().into_iter().collect()
    };
    if blocks.len() > 100 * TRIAL_BLOCKS {
        let stride = (blocks.len() / TRIAL_BLOCKS) | 1;
        let expected =
            stride * mesh_every(stride)?.iter().map(|piece| piece.mesh.triangles.len()).sum::<usize>();
        if expected > MAX_TRIANGLES {
            return Err(Stop::TooMany(expected as f64));
        }
    }
    Ok(join(mesh_every(1)?))
}

/// The smallest blocks.
fn blocks(tape: Arc<Tape>, lattice: &Lattice) -> Result<Vec<Block>, Stop> {
    let whole = Block { from: [0; 3], to: lattice.last(), tape };
    let mut size = whole.to.into_iter().max().unwrap_or(0).next_power_of_two().max(2 * BLOCK);
    let mut blocks = vec![whole];
    while size > BLOCK {
        size /= 2;
        let (count, levels_left) = (blocks.len(), 2 * size / BLOCK);
        // A surface has about four times the blocks at each level.
        if count > MAX_BLOCKS / 4 {
            return Err(Stop::TooMany((count * levels_left * levels_left) as f64 * TRIANGLES_PER_BLOCK));
        }
        blocks = blocks
            .par_iter()
            .flat_map_iter(|block| (0..8).filter_map(move |octant| child(block, octant, size, lattice)))
            .collect();
    }
    Ok(blocks)
}

/// One eighth of a block, unless it is off the grid or certainly holds no triangle.
fn child(parent: &Block, octant: usize, size: usize, lattice: &Lattice) -> Option<Block> {
    let from = [0, 1, 2].map(|axis| parent.from[axis] + size * (octant >> axis & 1));
    let to = [0, 1, 2].map(|axis| (from[axis] + size).min(parent.to[axis]));
    let mut block =
        (0..3).all(|axis| from[axis] < to[axis]).then(|| Block { from, to, tape: parent.tape.clone() })?;
    let (range, shorter) = parent.tape.restrict(&block.bounds(lattice), false);
    block.tape = shorter.map_or(block.tape, Arc::new);
    let is_capped = range.high < 0.0 && (lattice.is_beyond(from) || lattice.is_beyond(to));
    (range.may_change_sign() || is_capped).then_some(block)
}

fn join(pieces: Vec<Piece>) -> Mesh {
    let mut mesh = Mesh::default();
    let mut known: FxHashMap<Key, u32> = FxHashMap::default();
    known.reserve(pieces.iter().map(|piece| piece.shared.len()).sum::<usize>() / 2);
    let number = |piece: &Piece| -> Vec<u32> {
        let mut shared = piece.shared.iter().peekable();
        (piece.mesh.points.iter().zip(0..))
            .map(|(point, vertex)| match shared.next_if(|(shared, _)| *shared == vertex) {
                Some((_, key)) => *known.entry(*key).or_insert_with(|| mesh.add_point(*point)),
                None => mesh.add_point(*point),
            })
            .collect()
    };
    // Numbering takes one thread, so another gathers the triangles meanwhile.
    let gathered = || {
        let mut all = Vec::with_capacity(pieces.iter().map(|piece| piece.mesh.triangles.len()).sum());
        pieces.iter().for_each(|piece| all.extend_from_slice(&piece.mesh.triangles));
        all
    };
    let (numbers, mut triangles): (Vec<Vec<u32>>, Vec<Triangle>) =
        rayon::join(|| pieces.iter().map(number).collect(), gathered);
    let mut rest = &mut triangles[..];
    let runs: Vec<_> =
        pieces.iter().filter_map(|piece| rest.split_off_mut(..piece.mesh.triangles.len())).collect();
    (runs, numbers, pieces).into_par_iter().for_each(|(run, numbers, _)| {
        run.iter_mut().for_each(|own| own.corners = own.corners.map(|corner| numbers[corner as usize]))
    });
    Mesh { triangles, ..mesh }
}
