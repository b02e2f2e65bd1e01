//! Paths in URLs.

use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

/// It is absolute, and starts with a slash.
pub fn url_path(path: &Path) -> String {
    const ESCAPED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b':');
    let mut parts = PathBuf::new();
    for part in std::path::absolute(path).unwrap_or_else(|_| path.into()).components() {
        if part != std::path::Component::ParentDir || !parts.pop() {
            parts.push(part);
        }
    }
    let path = parts.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    format!("/{}", utf8_percent_encode(path.trim_start_matches('/'), ESCAPED))
}
