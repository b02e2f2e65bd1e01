//! Notices when a file that a scene reads is saved. It watches folders, since many editors save by renaming.
//!
//! The system tells nothing of a folder that was removed and made again, nor of many network drives and containers. So
//! the files are also polled.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use notify::{Event, RecommendedWatcher, RecursiveMode, Watcher};

/// A save is taken to be over after this long without a change.
const QUIET: Duration = Duration::from_millis(40);
const POLL: Duration = Duration::from_millis(400);

/// When a file was written, and its length. There is none while it is missing.
type Stamp = Option<(SystemTime, u64)>;

pub struct Watch {
    /// There is none if the system has no more to give.
    watcher: Mutex<Option<RecommendedWatcher>>,
    /// It keeps the channel open without a watcher.
    _sender: Sender<notify::Result<Event>>,
    /// As the system names them.
    files: Mutex<BTreeSet<PathBuf>>,
    stamps: Mutex<BTreeMap<PathBuf, Stamp>>,
    /// Where relative paths start.
    working_folder: Option<PathBuf>,
}

pub type Changes = Receiver<notify::Result<Event>>;

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn stamp(file: &Path) -> Stamp {
    let metadata = file.metadata().ok()?;
    Some((metadata.modified().ok()?, metadata.len()))
}

impl Watch {
    pub fn new() -> (Watch, Changes) {
        let (sender, changes) = channel();
        let watch = Watch {
            watcher: Mutex::new(notify::recommended_watcher(sender.clone()).ok()),
            _sender: sender,
            files: Mutex::default(),
            stamps: Mutex::default(),
            working_folder: std::env::current_dir().ok(),
        };
        (watch, changes)
    }

    /// A file need not exist yet, nor its folder. For a link, its target is watched too.
    /// Gives the last time at which one that was not watched before was written.
    pub fn add(&self, files: &[PathBuf]) -> Option<SystemTime> {
        let mut written_at = None;
        for file in
            files.iter().map(|file| self.working_folder.as_deref().unwrap_or(Path::new("")).join(file))
        {
            locked(&self.stamps).entry(file.clone()).or_insert_with(|| stamp(&file));
            for file in [std::path::absolute(&file), file.canonicalize()].into_iter().flatten() {
                let existing =
                    file.ancestors().skip(1).find_map(|folder| Some((folder, folder.canonicalize().ok()?)));
                let Some((written, folder)) = existing else { continue };
                let file = folder.join(file.strip_prefix(written).unwrap_or(&file));
                let is_new = locked(&self.files).insert(file.clone());
                if let Some(watcher) = &mut *locked(&self.watcher) {
                    _ = watcher.watch(&folder, RecursiveMode::NonRecursive);
                }
                written_at = written_at.max(stamp(&file).filter(|_| is_new).map(|(time, _)| time));
            }
        }
        written_at
    }

    /// Whether any file has changed since the last time.
    fn poll(&self) -> bool {
        let changed = |(file, known): (&PathBuf, &mut Stamp)| std::mem::replace(known, stamp(file)) != *known;
        locked(&self.stamps).iter_mut().map(changed).filter(|has_changed| *has_changed).count() > 0
    }

    /// Calls `saved` after each burst of changes.
    pub fn follow(&self, changes: &Changes, saved: impl Fn()) -> ! {
        let matters = |event: &Event| {
            let files = locked(&self.files);
            let is_ours = event.paths.iter().any(|path| files.iter().any(|file| file.starts_with(path)));
            event.need_rescan() || is_ours && !event.kind.is_access()
        };
        loop {
            let deadline = Instant::now() + POLL;
            let next = || changes.recv_timeout(deadline.checked_duration_since(Instant::now())?).ok();
            if !std::iter::from_fn(next).flatten().any(|event| matters(&event)) && !self.poll() {
                continue;
            }
            loop {
                self.poll();
                std::thread::sleep(QUIET);
                if changes.try_iter().flatten().filter(matters).count() == 0 && !self.poll() {
                    break;
                }
            }
            // The folder of that name may be a new one.
            _ = self.working_folder.as_ref().map(std::env::set_current_dir);
            saved();
        }
    }
}
