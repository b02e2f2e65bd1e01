//! A least-recently-used (LRU) cache of meshes, so that a shape is not meshed again. It may have a folder behind it, which
//! outlasts the build (`disk.rs`).

mod disk;
mod folder;
mod replay;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

pub use disk::{DiskCache, Entry, StoredWarning};

use crate::diagnostic::Diagnostic;
use crate::mesh::Mesh;
use crate::space::Digest;

/// Past this many triangles, entries are evicted until half as many are left.
const MAX_TRIANGLES: usize = 8_000_000;
/// What an entry counts for beside its triangles.
const OVERHEAD: usize = 50;

#[derive(Clone)]
pub struct CachedMesh {
    pub mesh: Arc<Mesh>,
    /// Their spans are of the text that the mesh was first made from.
    pub warnings: Vec<Diagnostic>,
}

impl CachedMesh {
    fn size(&self) -> usize {
        self.mesh.triangles.len() + OVERHEAD
    }
}

#[derive(Default)]
pub struct MeshCache {
    /// Whether operands are kept too, and not only the shapes that were asked for.
    pub keeps_operands: bool,
    pub(super) disk: Option<Arc<DiskCache>>,
    contents: Mutex<Contents>,
}

#[derive(Default)]
struct Contents {
    /// Each with the time of its last use.
    entries: FxHashMap<Digest, (CachedMesh, u64)>,
    clock: u64,
    triangles: usize,
}

impl MeshCache {
    /// For a scene that is built again after each edit.
    pub fn with_operands() -> MeshCache {
        MeshCache { keeps_operands: true, ..MeshCache::default() }
    }

    pub fn backed_by(disk: Arc<DiskCache>) -> MeshCache {
        MeshCache { disk: Some(disk), ..MeshCache::default() }
    }

    fn lock(&self) -> MutexGuard<'_, Contents> {
        let mut contents = self.contents.lock().unwrap_or_else(PoisonError::into_inner);
        contents.clock += 1;
        contents
    }

    pub(super) fn get(&self, key: Digest) -> Option<CachedMesh> {
        let Contents { entries, clock, .. } = &mut *self.lock();
        let (entry, last_use) = entries.get_mut(&key)?;
        *last_use = *clock;
        Some(entry.clone())
    }

    pub(super) fn insert(&self, key: Digest, entry: CachedMesh) {
        let Contents { entries, clock, triangles } = &mut *self.lock();
        if *triangles > MAX_TRIANGLES {
            let mut by_age: Vec<(u64, Digest)> =
                entries.iter().map(|(key, (_, last_use))| (*last_use, *key)).collect();
            by_age.sort_unstable_by_key(|(last_use, _)| std::cmp::Reverse(*last_use));
            while let Some((_, oldest)) = by_age.pop().filter(|_| *triangles > MAX_TRIANGLES / 2) {
                *triangles -= entries.remove(&oldest).map_or(0, |(evicted, _)| evicted.size());
            }
        }
        *triangles += entry.size();
        *triangles -= entries.insert(key, (entry, *clock)).map_or(0, |(replaced, _)| replaced.size());
    }
}
