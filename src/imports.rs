//! Finds imported files: beside the importer, then in the include folders, and `std/` in the binary.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use crate::check::Loader;
use crate::diagnostic::{Diagnostic, Result, SourceId, Sources, Span, closest, listed};
use crate::formats::text;

pub const STANDARD: [(&str, &str); 8] = [
    ("std/shapes", include_str!("../stdlib/shapes.cagd")),
    ("std/patterns", include_str!("../stdlib/patterns.cagd")),
    ("std/gears", include_str!("../stdlib/gears.cagd")),
    ("std/threads", include_str!("../stdlib/threads.cagd")),
    ("std/fasteners", include_str!("../stdlib/fasteners.cagd")),
    ("std/gridfinity", include_str!("../stdlib/gridfinity.cagd")),
    ("std/lattices", include_str!("../stdlib/lattices.cagd")),
    ("std/curves", include_str!("../stdlib/curves.cagd")),
];

pub type Unsaved = FxHashMap<PathBuf, String>;

/// One name for a file, which need not exist.
pub fn canonical(path: &Path) -> PathBuf {
    let in_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_folder).unwrap_or_else(|| path.into())
}

pub struct Imports<'a> {
    include: &'a [PathBuf],
    unsaved: &'a Unsaved,
    /// By canonical path, or by name for the standard library.
    loaded: FxHashMap<PathBuf, SourceId>,
    /// The files read, as their paths were built.
    pub inputs: Vec<PathBuf>,
}

impl<'a> Imports<'a> {
    pub fn new(include: &'a [PathBuf], unsaved: &'a Unsaved) -> Self {
        Imports { include, unsaved, loaded: FxHashMap::default(), inputs: Vec::new() }
    }

    pub fn file(&mut self, path: &Path, sources: &mut Sources) -> std::io::Result<SourceId> {
        let key = canonical(path);
        if let Some(source) = self.loaded.get(&key) {
            return Ok(*source);
        }
        self.inputs.push(path.into());
        let text = self.unsaved.get(&key).cloned().map_or_else(|| text::read(path), Ok)?;
        let source = sources.add(path.display().to_string(), path.parent().map(Path::to_path_buf), &text);
        self.loaded.insert(key, source);
        Ok(source)
    }

    fn standard(&mut self, name: &str, at: Span, sources: &mut Sources) -> Result<SourceId> {
        let name = name.strip_suffix(".cagd").unwrap_or(name);
        let Some((_, text)) = STANDARD.iter().find(|(known, _)| *known == name) else {
            let hint = match closest(name, STANDARD.map(|(known, _)| known)) {
                Some(guess) => format!("did you mean {guess:?}?"),
                None => format!("it has {}", listed(&STANDARD.map(|(known, _)| format!("{known:?}")), "and")),
            };
            return Err(
                Diagnostic::error(at, format!("the standard library has no module {name:?}")).hint(hint)
            );
        };
        Ok(*self.loaded.entry(name.into()).or_insert_with(|| sources.add(name, None, text)))
    }
}

impl Loader for Imports<'_> {
    fn has_module(&self, name: &str) -> bool {
        STANDARD.iter().any(|(known, _)| known.strip_prefix("std/") == Some(name))
    }

    fn load(&mut self, written: &str, at: Span, sources: &mut Sources) -> Result<SourceId> {
        if written.starts_with("std/") {
            return self.standard(written, at, sources);
        }
        let beside = sources.get(at.source).resolve(written);
        let places: Vec<PathBuf> =
            [beside].into_iter().chain(self.include.iter().map(|folder| folder.join(written))).collect();
        let Some(path) =
            places.iter().find(|path| path.exists() || self.unsaved.contains_key(&canonical(path)))
        else {
            self.inputs.extend(places.iter().cloned());
            let tried: Vec<String> = places.iter().map(|path| format!("`{}`", path.display())).collect();
            let with_extension = places.iter().any(|path| path.with_extension("cagd").is_file());
            return Err(Diagnostic::error(at, format!("cannot find {written:?}"))
                .note(format!("there is no {}", listed(&tried, "or")))
                .maybe_hint(with_extension.then(|| {
                    format!("did you mean \"{}\"?", Path::new(written).with_extension("cagd").display())
                })));
        };
        self.file(path, sources).map_err(|error| {
            Diagnostic::error(at, format!("cannot read `{}`: {}", path.display(), text::reason(&error)))
        })
    }
}
