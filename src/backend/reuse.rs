//! Takes the meshes that are wanted of a plan from the disk cache, and puts the others there.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::cache::{DiskCache, Entry, StoredWarning};
use super::plan::Job;
use super::{Mesher, Settings, SharedState};
use crate::diagnostic::Diagnostic;
use crate::mesh::{Mesh, Opaque, StoredFaces};
use crate::space::parallel::on_own_threads;
use crate::space::{Digest, Digester, distinct};

pub struct Reuse<'a> {
    disk: &'a DiskCache,
    jobs: &'a Arc<[Job]>,
    settings: Settings,
    /// For each job, a digest of it and all below it.
    keys: Vec<Digest>,
}

impl<'a> Reuse<'a> {
    pub fn new(disk: &'a DiskCache, jobs: &'a Arc<[Job]>, settings: Settings) -> Reuse<'a> {
        let mut keys: Vec<Digest> = Vec::new();
        for job in jobs.iter() {
            let below = job.inputs.iter().map(|input| keys[input.job]);
            keys.push(Digester::new("tree").digests([job.key_with(&settings)]).digests(below).finish());
        }
        Reuse { disk, jobs, settings, keys }
    }

    pub fn get(&self, job: usize) -> Option<Arc<Entry>> {
        let (jobs, settings) = (self.jobs.clone(), self.settings);
        let remesh = move || -> Opaque {
            let outcomes =
                on_own_threads(|| Mesher::new(settings, SharedState::default()).run(&jobs, &[job]));
            StoredFaces::of(&outcomes.expect("a shape that was stored can be meshed again")[0].mesh.faces).1
        };
        self.disk.get(self.keys[job], Box::new(remesh))
    }

    /// A job and all below it, in ascending order.
    fn tree(&self, job: usize) -> Vec<usize> {
        let (mut found, mut pending) = (FxHashSet::default(), vec![job]);
        while let Some(job) = pending.pop() {
            if found.insert(job) {
                pending.extend(self.jobs[job].inputs.iter().map(|input| input.job));
            }
        }
        distinct(found)
    }

    /// What each job that went into an entry has warned of.
    pub fn warnings(&self, job: usize, entry: &Entry) -> Vec<(Digest, Vec<Diagnostic>)> {
        let of_job = |job: &Job| {
            let stored = entry.warnings.iter().filter(|warning| warning.job == job.key);
            (job.key, stored.map(|warning| warning.at(job.shape.span)).collect())
        };
        if entry.warnings.is_empty() {
            return Vec::new();
        }
        self.tree(job).into_iter().map(|job| of_job(&self.jobs[job])).collect()
    }

    /// Gives the mesh to use in its place. `told` has the warnings of each job that gave any.
    pub fn insert(
        &self,
        job: usize,
        mesh: &Mesh,
        told: &FxHashMap<Digest, Vec<Diagnostic>>,
    ) -> Option<Arc<Mesh>> {
        let mut warnings = Vec::new();
        for job in if told.is_empty() { Vec::new() } else { self.tree(job) } {
            let Job { key, shape, .. } = &self.jobs[job];
            for warning in told.get(key).into_iter().flatten() {
                warnings.push(StoredWarning::of(warning, *key, shape.span)?);
            }
        }
        self.disk.insert(self.keys[job], mesh, warnings)
    }
}
