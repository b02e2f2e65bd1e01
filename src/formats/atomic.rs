//! Replaces a file all at once, so that a reader never sees half of it and a failure leaves the old one.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

/// Bytes that are ready to take a file's place. Dropping this leaves the file untouched.
pub enum Staged<'a> {
    Beside {
        temporary: TempPath,
        target: PathBuf,
    },
    /// A pipe or device cannot be replaced, only written to.
    Stream {
        bytes: &'a [u8],
        target: PathBuf,
    },
}

impl<'a> Staged<'a> {
    pub fn new(path: &Path, bytes: &'a [u8]) -> io::Result<Staged<'a>> {
        let existing = path.metadata().ok();
        match &existing {
            Some(found) if found.is_dir() => return Err(io::Error::other("it is a folder")),
            Some(found) if !found.is_file() => return Ok(Staged::Stream { bytes, target: path.into() }),
            _ => {}
        }
        // A link is followed, not replaced.
        let target = path.canonicalize().unwrap_or_else(|_| path.into());
        let folder =
            target.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder)?;
        // Opened like any new file, so that it gets the usual permissions and not a secret's.
        let mut file = tempfile::Builder::new()
            .prefix(".cagd-")
            .make_in(folder, |path| std::fs::File::create_new(path))?;
        file.as_file_mut().write_all(bytes)?;
        if let Some(existing) = existing {
            file.as_file().set_permissions(existing.permissions())?;
        }
        Ok(Staged::Beside { temporary: file.into_temp_path(), target })
    }

    pub fn commit(self) -> io::Result<()> {
        match self {
            Staged::Beside { temporary, target } => {
                temporary.persist(target).map_err(|failure| failure.error)
            }
            Staged::Stream { bytes, target } => std::fs::write(target, bytes),
        }
    }
}
