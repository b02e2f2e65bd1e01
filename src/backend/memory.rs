//! Meshes that are kept, so that a shape is not meshed again. Those used longest ago go first.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

use crate::diagnostic::Diagnostic;
use crate::mesh::Mesh;
use crate::space::Digest;

const MOST_TRIANGLES: usize = 8_000_000;
/// What a mesh counts for beside its triangles.
const OVERHEAD: usize = 50;

#[derive(Clone)]
pub struct Memo {
    pub mesh: Arc<Mesh>,
    /// Their spans are of the text that it was first made from.
    pub warnings: Vec<Diagnostic>,
}

#[derive(Default)]
pub struct Memory {
    /// Whether operands are kept too, and not only the shapes that were asked for.
    pub keeps_steps: bool,
    kept: Mutex<Kept>,
}

#[derive(Default)]
struct Kept {
    /// Each with the time of its last use.
    memos: FxHashMap<Digest, (Memo, u64)>,
    clock: u64,
    triangles: usize,
}

impl Memory {
    /// For a scene that is built again after each edit.
    pub fn of_every_step() -> Memory {
        Memory { keeps_steps: true, ..Memory::default() }
    }

    fn kept(&self) -> MutexGuard<'_, Kept> {
        let mut kept = self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        kept.clock += 1;
        kept
    }

    pub(super) fn recall(&self, key: Digest) -> Option<Memo> {
        let Kept { memos, clock, .. } = &mut *self.kept();
        let (memo, used) = memos.get_mut(&key)?;
        *used = *clock;
        Some(memo.clone())
    }

    pub(super) fn keep(&self, key: Digest, memo: Memo) {
        let size = |memo: &Memo| memo.mesh.triangles.len() + OVERHEAD;
        let Kept { memos, clock, triangles } = &mut *self.kept();
        if *triangles > MOST_TRIANGLES {
            let mut by_age: Vec<(u64, Digest)> = memos.iter().map(|(key, (_, used))| (*used, *key)).collect();
            by_age.sort_unstable_by_key(|(used, _)| std::cmp::Reverse(*used));
            while let Some((_, oldest)) = by_age.pop().filter(|_| *triangles > MOST_TRIANGLES / 2) {
                *triangles -= memos.remove(&oldest).map_or(0, |(memo, _)| size(&memo));
            }
        }
        *triangles += size(&memo);
        *triangles -= memos.insert(key, (memo, *clock)).map_or(0, |(old, _)| size(&old));
    }
}
