//! Where an output's path leads, through any symbolic links.

use std::io;
use std::path::{Path, PathBuf};

/// Linux gives up after as many.
const MAX_LINKS: usize = 40;

pub enum Destination {
    StandardOutput,
    /// A pipe, a device, or a file that the process was handed open. It cannot be replaced, only added to.
    Stream,
    /// It need not exist yet, nor its folder.
    File(PathBuf),
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub fn destination(path: &Path) -> io::Result<Destination> {
    let mut reached = path.to_path_buf();
    for _ in 0..MAX_LINKS {
        let is_of_descriptors = |folder: PathBuf| {
            folder.ends_with("fd") && (folder.starts_with("/proc") || folder.starts_with("/dev"))
        };
        if folder_of(&reached).canonicalize().is_ok_and(is_of_descriptors) {
            return Ok(if reached.ends_with("1") {
                Destination::StandardOutput
            } else {
                Destination::Stream
            });
        }
        match reached.read_link() {
            Ok(target) => reached = folder_of(&reached).join(target),
            Err(_) if reached.metadata().is_ok_and(|found| !found.is_dir() && !found.is_file()) => {
                return Ok(Destination::Stream);
            }
            Err(_) => return Ok(Destination::File(reached)),
        }
    }
    Err(io::Error::other("its links lead round in a circle"))
}
