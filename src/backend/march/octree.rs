//! Finds the blocks that the surface may cross, meshes them in parallel and joins the pieces.

use std::sync::Arc;

use rayon::prelude::*;

use super::block::Block;
use super::lattice::{Key, Lattice, STEPS};
use super::piece::{Piece, join};
use crate::backend::Progress;
use crate::field::{Batch, Tape};
use crate::mesh::{MAX_TRIANGLES, Mesh};
use crate::space::Vec3;

/// Cells along each side of a block that is sampled whole.
const BLOCK: usize = 8;
/// Cells along each side of a group of blocks. Groups are joined within themselves first, in parallel.
const GROUP: usize = 8 * BLOCK;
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
    let mesh_every = |blocks: &[Block], stride: usize| -> Result<Vec<Piece>, Stop> {
        let mesh = |batch: &mut Batch, block: &Block| match progress.is_cancelled() {
            true => Err(Stop::Cancelled),
            false => block.mesh(lattice, batch).map_err(Stop::NotANumber),
        };
        let chosen = blocks.par_iter().step_by(stride).with_min_len(8);
        chosen.map_init(Batch::default, mesh).collect::<Vec<_>>().into_iter().collect()
    };
    if blocks.len() > 100 * TRIAL_BLOCKS {
        let stride = (blocks.len() / TRIAL_BLOCKS) | 1;
        let trial = mesh_every(&blocks, stride)?;
        let expected = stride * trial.iter().map(|piece| piece.mesh.triangles.len()).sum::<usize>();
        if expected > MAX_TRIANGLES {
            return Err(Stop::TooMany(expected as f64));
        }
    }
    progress.expect(blocks.len());
    let is_on_border = |Key(point, _): &Key| point.iter().any(|at| at % (GROUP as u32 * STEPS) == 0);
    let group =
        |blocks: &[Block]| Ok(progress.after(blocks.len(), join(mesh_every(blocks, 1)?, &is_on_border)));
    let groups: Vec<&[Block]> =
        blocks.chunk_by(|a, b| a.from.map(|at| at / GROUP) == b.from.map(|at| at / GROUP)).collect();
    let pieces: Vec<Result<Piece, Stop>> = groups.into_par_iter().with_max_len(1).map(group).collect();
    Ok(join(pieces.into_iter().collect::<Result<_, _>>()?, &|_| false).mesh)
}

/// The smallest blocks. Those of any larger one follow each other.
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
