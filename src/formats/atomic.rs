//! Replaces files all at once, so that a reader never sees half of one and a failure leaves the old ones.

use std::fs::{File, Metadata, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::links::{Destination, destination, folder_of};
use super::{Output, text};
use crate::diagnostic::{Diagnostic, Result};

/// The temporary files and new folders of unfinished work, oldest first.
static LITTER: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// No file is replaced until all are ready, and none of the `inputs` ever is.
pub fn write_all(outputs: impl IntoIterator<Item = Output>, inputs: &[PathBuf]) -> Result<()> {
    let mut batch = Batch::default();
    outputs.into_iter().try_for_each(|output| batch.add(output))?;
    batch.commit(inputs)
}

/// Outputs that wait on disk, and not in memory, until they all take their places. Dropping it leaves no trace.
#[derive(Default)]
pub struct Batch {
    staging: Staging,
    streams: Vec<(Output, Destination)>,
}

impl Batch {
    pub fn add(&mut self, output: Output) -> Result<()> {
        match destination(&output.path).map_err(|error| failure(&output.path, error))? {
            Destination::File(path) => {
                self.staging.add(&output, &path).map_err(|error| failure(&output.path, error))?
            }
            stream => self.streams.push((output, stream)),
        }
        Ok(())
    }

    pub fn commit(self, inputs: &[PathBuf]) -> Result<()> {
        let Batch { mut staging, streams } = self;
        if let Some(staged) = inputs.iter().find_map(|input| staging.ready.get(&input.canonicalize().ok()?)) {
            return Err(failure(&staged.given, io::Error::other("the scene reads it")));
        }
        for (output @ Output { path, .. }, stream) in &streams {
            let written = match stream {
                Destination::StandardOutput => {
                    output.write(&mut io::stdout()).and_then(|_| io::stdout().flush())
                }
                _ => OpenOptions::new().append(true).open(path).and_then(|mut file| output.write(&mut file)),
            };
            match written {
                Err(error) if error.kind() != io::ErrorKind::BrokenPipe => return Err(failure(path, error)),
                _ => {}
            }
        }
        // An interruption waits for this lock, so it comes before every rename or after them all.
        let mut litter = litter();
        for (target, Staged { temporary, .. }) in &staging.ready {
            std::fs::rename(temporary, target).map_err(|error| failure(target, error))?;
        }
        let made = std::mem::take(&mut staging.made);
        litter.retain(|path| !made.contains(path));
        drop(litter);
        Ok(())
    }
}

/// Changes a user's own file. If a new file could not take over its owner or its other names, it is written in place,
/// once a whole copy is safe beside it.
pub fn rewrite(output: Output) -> Result<()> {
    let mut staging = Staging::default();
    let mut work = || {
        let target = output.path.canonicalize()?;
        staging.add(&output, &target)?;
        let copy = &staging.ready[&target].temporary;
        let mut litter = litter();
        if can_replace(&target.metadata()?, &copy.metadata()?) {
            return std::fs::rename(copy, &target);
        }
        let mut file = OpenOptions::new().write(true).open(&target)?;
        let written = output
            .write(&mut file)
            .and_then(|_| file.set_len(output.size() as u64))
            .and_then(|_| sync(&file));
        written.map_err(|error| {
            litter.retain(|path| path != copy);
            io::Error::other(format!("{}; its whole text is in `{}`", text::reason(&error), copy.display()))
        })
    };
    work().map_err(|error| failure(&output.path, error))
}

fn failure(path: &Path, error: io::Error) -> Diagnostic {
    Diagnostic::unplaced(format!("cannot write `{}`: {}", path.display(), text::reason(&error)))
}

#[cfg(unix)]
fn can_replace(old: &Metadata, new: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    old.nlink() == 1 && (old.uid(), old.gid()) == (new.uid(), new.gid())
}

/// Nothing tells here whether it has other names.
#[cfg(not(unix))]
fn can_replace(_: &Metadata, _: &Metadata) -> bool {
    false
}

/// Without this, a crash soon after the rename could leave an empty file that looks up to date. Some file systems
/// cannot do it.
fn sync(file: &File) -> io::Result<()> {
    match file.sync_data() {
        Err(error) if matches!(error.kind(), io::ErrorKind::Unsupported | io::ErrorKind::InvalidInput) => {
            Ok(())
        }
        outcome => outcome,
    }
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

struct Staged {
    temporary: PathBuf,
    /// As the user wrote it.
    given: PathBuf,
}

#[derive(Default)]
struct Staging {
    /// By their targets.
    ready: std::collections::BTreeMap<PathBuf, Staged>,
    /// Its own share of the litter.
    made: rustc_hash::FxHashSet<PathBuf>,
}

impl Staging {
    /// `path` is where the output's links lead.
    fn add(&mut self, output: &Output, path: &Path) -> io::Result<()> {
        let name =
            path.file_name().filter(|_| !path.is_dir()).ok_or_else(|| io::Error::other("it is a folder"))?;
        let folder = folder_of(path);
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
        let target = match path.canonicalize() {
            Ok(target) => target,
            Err(error) if error.kind() == io::ErrorKind::NotFound => folder.canonicalize()?.join(name),
            Err(error) => return Err(error),
        };
        if self.ready.contains_key(&target) {
            return Err(io::Error::other("two outputs have that name"));
        }
        // Opened like any new file, so that it gets the usual permissions and not a secret's.
        let (mut file, temporary) = tempfile::Builder::new()
            .prefix(".cagd-")
            .make_in(target.parent().unwrap_or(folder), |path| File::create_new(path))?
            .keep()?;
        litter.push(temporary.clone());
        self.made.insert(temporary.clone());
        drop(litter);
        output.write(&mut file)?;
        if let Ok(existing) = target.metadata() {
            file.set_permissions(existing.permissions())?;
        }
        sync(&file)?;
        self.ready.insert(target, Staged { temporary, given: output.path.clone() });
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
