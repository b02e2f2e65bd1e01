//! `--cache`: the folder that a build keeps its meshes in.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::Status;
use super::report::Reporter;
use super::variant::Variant;
use crate::backend::{DiskCache, MeshCache, SharedState};
use crate::diagnostic::{Diagnostic, Severity};
use crate::formats::text;

const MEGABYTE: u64 = 1_000_000;

pub struct Cache {
    disk: Arc<DiskCache>,
    has_warned: AtomicBool,
}

impl Cache {
    pub fn open(path: &Path, megabytes: u32, reporter: &Reporter) -> Result<Cache, Status> {
        let disk = DiskCache::open(path, u64::from(megabytes) * MEGABYTE).map_err(|error| {
            let message = format!("cannot use `{}` as a cache: {}", path.display(), text::reason(&error));
            reporter.alone(Diagnostic::unplaced(message))
        })?;
        Ok(Cache { disk: Arc::new(disk), has_warned: AtomicBool::new(false) })
    }

    pub fn serving(&self, variant: &Variant) -> Variant {
        let mut served = variant.clone();
        let cache = Arc::new(MeshCache::backed_by(self.disk.clone()));
        served.request.shared = Some(SharedState { cache, ..SharedState::default() });
        served
    }

    /// Gives a warning the first time that it cannot.
    pub fn save(&self) -> Option<Diagnostic> {
        let error = self.disk.save().err().filter(|_| !self.has_warned.swap(true, Ordering::Relaxed))?;
        let path = self.disk.path().display();
        let mut warning =
            Diagnostic::unplaced(format!("cannot write to the cache `{path}`: {}", text::reason(&error)));
        warning.severity = Severity::Warning;
        Some(warning.note("the outputs do not depend on it"))
    }
}

impl Drop for Cache {
    fn drop(&mut self) {
        // A folder that cannot be listed has been warned of, or was not written to.
        _ = self.disk.evict();
    }
}
