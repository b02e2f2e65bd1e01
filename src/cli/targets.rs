//! The files that `cagd build` is asked for: their formats, and the names that patterns stand for.

use std::path::{Path, PathBuf, is_separator};

use super::options::is_standard_stream;
use crate::diagnostic::{Diagnostic, Result};
use crate::formats::Format;

pub const PART: &str = "{part}";
pub const SET: &str = "{set}";

#[derive(PartialEq)]
pub struct Target {
    pub pattern: PathBuf,
    pub format: Format,
}

impl Target {
    /// `fallback` is the format of a path whose extension names none.
    pub fn new(pattern: PathBuf, fallback: Option<Format>, as_text: bool) -> Result<Target> {
        let format = match Format::from_path(&pattern).or(fallback) {
            Some(Format::Stl) if as_text => Format::AsciiStl,
            Some(Format::Ply) if as_text => Format::AsciiPly,
            Some(format) => format,
            None if is_standard_stream(&pattern) => {
                return Err(Diagnostic::unplaced("standard output needs a format").hint("add `--format stl`"));
            }
            None => Format::required_by(&pattern)?,
        };
        Ok(Target { pattern, format })
    }

    pub fn has(&self, placeholder: &str) -> bool {
        self.pattern.to_str().is_some_and(|pattern| pattern.contains(placeholder))
    }

    pub fn path(&self, set: Option<&str>, part: Option<&str>) -> PathBuf {
        let Some(pattern) = self.pattern.to_str() else { return self.pattern.clone() };
        let filled = |step: &str| {
            let names = [(SET, set), (PART, part)]
                .into_iter()
                .filter_map(|(placeholder, name)| Some((placeholder, name?)));
            let mut text = names.fold(step.to_string(), |text, (placeholder, name)| {
                text.replace(placeholder, &file_name(name))
            });
            let stem = text.find(|c| c == '.' || is_separator(c)).unwrap_or(text.len());
            if text != step && is_device(&text[..stem]) {
                text.insert(stem, '_');
            }
            text
        };
        pattern.split_inclusive(is_separator).map(filled).collect::<String>().into()
    }
}

/// Whether Windows keeps this name for a device, whatever extension follows it.
fn is_device(stem: &str) -> bool {
    let stem = stem.trim_end().to_uppercase();
    let port = stem.strip_prefix("COM").or(stem.strip_prefix("LPT"));
    ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"].contains(&stem.as_str())
        || port.is_some_and(|digit| digit.chars().count() == 1 && "123456789¹²³".contains(digit))
}

/// The files of a run so far, by their paths in small letters.
#[derive(Default)]
pub struct Names(rustc_hash::FxHashMap<String, PathBuf>);

impl Names {
    /// Refuses a file that is another's, or would be on Windows and macOS.
    pub fn claim(&mut self, path: &Path) -> Result<()> {
        let key = path.to_string_lossy().to_lowercase();
        match self.0.get(&key) {
            None => _ = self.0.insert(key, path.into()),
            Some(other) if other == path => {
                return Err(Diagnostic::unplaced(format!(
                    "cannot write `{}`: two outputs have that name",
                    path.display()
                )));
            }
            Some(other) => {
                let message = format!("`{}` and `{}` differ only in case", other.display(), path.display());
                return Err(Diagnostic::unplaced(message)
                    .note("on Windows and macOS one would overwrite the other")
                    .hint("rename one of the parts or sets"));
            }
        }
        Ok(())
    }
}

/// The scene's name with the format's extension.
pub fn default_pattern(scene: &Path, has_sets: bool, format: Format) -> PathBuf {
    let mut name = scene.file_stem().unwrap_or_default().to_owned();
    name.push(format!("{}.{}", if has_sets { "-{set}" } else { "" }, format.extension()));
    scene.with_file_name(name)
}

/// A name that is one plain file's on any system. All else in it becomes `_`.
fn file_name(name: &str) -> String {
    let is_special = |c: char| c.is_control() || "/\\:*?\"<>|{}".contains(c);
    let inner = name.trim_matches(['.', ' ']);
    let before = name.len() - name.trim_start_matches(['.', ' ']).len();
    let after = (name.len() - before - inner.len()).max(usize::from(name.is_empty()));
    "_".repeat(before) + &inner.replace(is_special, "_") + &"_".repeat(after)
}
