//! Replaces files all at once, so that a reader never sees half of one and a failure leaves the old ones.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::{Output, text};
use crate::diagnostic::{Diagnostic, Result};

/// The temporary files and new folders of unfinished work, oldest first.
static LITTER: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// No file is replaced until all are ready, and none of the `inputs` ever is.
pub fn write_all(outputs: &[Output], inputs: &[PathBuf]) -> Result<()> {
    let inputs: Vec<PathBuf> = inputs.iter().filter_map(|input| input.canonicalize().ok()).collect();
    let failure = |path: &Path, error: io::Error| {
        Diagnostic::unplaced(format!("cannot write `{}`: {}", path.display(), text::reason(&error)))
    };
    let (mut staging, mut streams) = (Staging::default(), Vec::new());
    for output in outputs {
        // A pipe or device cannot be replaced, only written to.
        if output.path.metadata().is_ok_and(|found| !found.is_dir() && !found.is_file()) {
            streams.push(output);
        } else {
            staging.add(output, &inputs).map_err(|error| failure(&output.path, error))?;
        }
    }
    for output @ Output { path, .. } in streams {
        match std::fs::File::create(path).and_then(|mut file| output.write(&mut file)) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => return Err(failure(path, error)),
            _ => {}
        }
    }
    // An interruption waits for this lock, so it comes before every rename or after them all.
    let mut litter = litter();
    for (target, temporary) in &staging.ready {
        std::fs::rename(temporary, target).map_err(|error| failure(target, error))?;
    }
    let made = std::mem::take(&mut staging.made);
    litter.retain(|path| !made.contains(path));
    Ok(())
}

/// Removes what unfinished writes have made, and holds them up while `end` ends the process.
pub fn abandon_writes(end: impl FnOnce()) {
    let litter = litter();
    litter.iter().rev().for_each(|path| remove(path));
    end();
}

fn litter() -> MutexGuard<'static, Vec<PathBuf>> {
    LITTER.lock().unwrap_or_else(PoisonError::into_inner)
}

fn remove(path: &Path) {
    _ = std::fs::remove_file(path).or_else(|_| std::fs::remove_dir(path));
}

#[derive(Default)]
struct Staging {
    /// Each target's temporary file.
    ready: std::collections::BTreeMap<PathBuf, PathBuf>,
    /// Its own share of the litter.
    made: rustc_hash::FxHashSet<PathBuf>,
}

impl Staging {
    fn add(&mut self, output @ Output { path, .. }: &Output, inputs: &[PathBuf]) -> io::Result<()> {
        let name =
            path.file_name().filter(|_| !path.is_dir()).ok_or_else(|| io::Error::other("it is a folder"))?;
        let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let mut litter = litter();
        let missing: Vec<&Path> =
            folder.ancestors().take_while(|up| !up.as_os_str().is_empty() && !up.exists()).collect();
        for folder in missing.into_iter().rev() {
            match std::fs::create_dir(folder) {
                Ok(()) => {
                    litter.push(folder.into());
                    self.made.insert(folder.into());
                }
                Err(_) if folder.is_dir() => {}
                Err(error) => return Err(error),
            }
        }
        // A link is followed, not replaced.
        let target = match path.canonicalize() {
            Ok(target) => target,
            Err(error) if error.kind() == io::ErrorKind::NotFound => folder.canonicalize()?.join(name),
            Err(error) => return Err(error),
        };
        if inputs.contains(&target) {
            return Err(io::Error::other("the scene reads it"));
        } else if self.ready.contains_key(&target) {
            return Err(io::Error::other("two outputs have that name"));
        }
        // Opened like any new file, so that it gets the usual permissions and not a secret's.
        let (mut file, temporary) = tempfile::Builder::new()
            .prefix(".cagd-")
            .make_in(target.parent().unwrap_or(folder), |path| std::fs::File::create_new(path))?
            .keep()?;
        litter.push(temporary.clone());
        self.made.insert(temporary.clone());
        drop(litter);
        output.write(&mut file)?;
        if let Ok(existing) = target.metadata() {
            file.set_permissions(existing.permissions())?;
        }
        self.ready.insert(target, temporary);
        Ok(())
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        let mut litter = litter();
        litter.iter().rev().filter(|path| self.made.contains(*path)).for_each(|path| remove(path));
        litter.retain(|path| !self.made.contains(path));
    }
}
