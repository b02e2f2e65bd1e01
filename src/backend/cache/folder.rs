//! A folder of entries that several processes may use at once.
//!
//! An entry is written beside its place and renamed, and ends in a checksum of its name and content. So a reader sees a
//! whole entry or none. Those that were used least recently are evicted, and no other file is ever touched.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, SystemTime};

use xxhash_rust::xxh3::xxh3_128;

use crate::space::Digest;

const ENTRY: &str = ".cagd-mesh";
const UNFINISHED: &str = ".cagd-unfinished";
/// An unfinished entry of this age was left by a build that was killed.
const ABANDONED: Duration = Duration::from_secs(3600);
/// The folder is measured again once the entries written since come to this fraction of its limit.
const MEASURES_PER_LIMIT: u64 = 8;

pub struct Folder {
    pub path: PathBuf,
    /// In bytes.
    limit: u64,
    written: AtomicU64,
}

fn checksum(key: Digest, content: &[u8]) -> [u8; 16] {
    (xxh3_128(content) ^ xxh3_128(key.to_string().as_bytes())).to_le_bytes()
}

impl Folder {
    pub fn open(path: &Path, limit: u64) -> io::Result<Folder> {
        if path.is_file() {
            return Err(io::Error::other("it is a file, not a folder"));
        }
        fs::create_dir_all(path)?;
        Ok(Folder { path: path.into(), limit, written: AtomicU64::new(0) })
    }

    fn place(&self, key: Digest) -> PathBuf {
        self.path.join(format!("{key}{ENTRY}"))
    }

    /// Nothing if it is missing or damaged.
    pub fn read(&self, key: Digest) -> Option<Vec<u8>> {
        let place = self.place(key);
        fs::metadata(&place).ok().filter(|found| found.is_file() && found.len() <= self.limit)?;
        let mut bytes = fs::read(&place).ok()?;
        let (content, _) =
            bytes.split_last_chunk().filter(|(content, sum)| **sum == checksum(key, content))?;
        bytes.truncate(content.len());
        // A cache that can only be read is still of use.
        _ = File::options().write(true).open(&place).and_then(|file| file.set_modified(SystemTime::now()));
        Some(bytes)
    }

    pub fn write(&self, key: Digest, content: &[u8]) -> io::Result<()> {
        let (sum, size) = (checksum(key, content), content.len() as u64);
        if size + sum.len() as u64 > self.limit {
            return Ok(());
        }
        // A temporary file is private unless it is made in the usual way, and other users may share the folder.
        let create = |path: &Path| File::create_new(path);
        let mut file = tempfile::Builder::new().suffix(UNFINISHED).make_in(&self.path, create)?;
        file.write_all(content)?;
        file.write_all(&sum)?;
        file.persist(self.place(key))?;
        if self.written.fetch_add(size, Ordering::Relaxed) + size > self.limit / MEASURES_PER_LIMIT {
            self.evict()?;
        }
        Ok(())
    }

    /// Brings it within its limit. Another process may be doing the same, so a file that has gone is no fault.
    pub fn evict(&self) -> io::Result<()> {
        self.written.store(0, Ordering::Relaxed);
        let mut entries = Vec::new();
        for file in fs::read_dir(&self.path)?.flatten() {
            let Some((used, size)) =
                file.metadata().ok().and_then(|found| Some((found.modified().ok()?, found.len())))
            else {
                continue;
            };
            let name = file.file_name().to_string_lossy().into_owned();
            if name.ends_with(ENTRY) {
                entries.push((used, size, file.path()));
            } else if name.ends_with(UNFINISHED) && used.elapsed().is_ok_and(|age| age > ABANDONED) {
                _ = fs::remove_file(file.path());
            }
        }
        entries.sort();
        let mut total: u64 = entries.iter().map(|(_, size, _)| size).sum();
        for (_, size, path) in entries {
            if total <= self.limit {
                break;
            }
            _ = fs::remove_file(path);
            total -= size;
        }
        Ok(())
    }
}
