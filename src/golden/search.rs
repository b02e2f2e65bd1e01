//! Finds the scenes to test, and names their goldens: `golden/SCENE.PART.stl` beside the scene.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::diagnostic::{Diagnostic, Result};
use crate::formats::Unreadable;

pub const GOLDEN: &str = "golden";
const PASSED_OVER: [&str; 3] = [GOLDEN, "target", "node_modules"];

#[derive(Default)]
pub struct Found {
    pub scenes: BTreeSet<PathBuf>,
    /// Goldens in the folders searched whose scene is not there.
    pub orphans: BTreeSet<PathBuf>,
}

/// Hidden files and folders are passed over, and links to folders are not followed.
pub fn search(paths: &[PathBuf]) -> Result<Found> {
    let mut found = Found::default();
    let tidy =
        |path: &PathBuf| path.components().filter(|part| *part != std::path::Component::CurDir).collect();
    let (mut folders, files): (Vec<PathBuf>, Vec<PathBuf>) =
        paths.iter().map(tidy).partition(|path: &PathBuf| Path::new(".").join(path).is_dir());
    found.scenes.extend(files);
    while let Some(folder) = folders.pop() {
        let unreadable =
            |error: std::io::Error| Diagnostic::unplaced(Unreadable::from(error).describe(&folder));
        let mut stems = BTreeSet::new();
        for path in entries(&folder).map_err(unreadable)? {
            if path.is_dir() {
                let is_wanted = !path.is_symlink() && !PASSED_OVER.iter().any(|name| path.ends_with(name));
                folders.extend(is_wanted.then_some(path));
            } else if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("cagd")) {
                stems.insert(stem(&path));
                found.scenes.insert(path);
            }
        }
        if !stems.is_empty() {
            let is_orphan = |golden: &PathBuf| owner(golden).is_none_or(|(scene, _)| !stems.contains(&scene));
            found.orphans.extend(goldens(&folder).into_iter().filter(is_orphan));
        }
    }
    Ok(found)
}

fn entries(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let names = Path::new(".").join(folder).read_dir()?.map(|entry| Ok(entry?.file_name()));
    let mut names = names.collect::<std::io::Result<Vec<_>>>()?;
    names.sort();
    Ok(names
        .iter()
        .filter(|name| !name.as_encoded_bytes().starts_with(b"."))
        .map(|name| folder.join(name))
        .collect())
}

fn goldens(folder: &Path) -> Vec<PathBuf> {
    let all = entries(&folder.join(GOLDEN)).unwrap_or_default();
    all.into_iter().filter(|path| path.extension().is_some_and(|extension| extension == "stl")).collect()
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into()
}

/// The scene and the part that a golden is named after.
pub fn owner(golden: &Path) -> Option<(String, String)> {
    stem(golden).rsplit_once('.').map(|(scene, part)| (scene.into(), part.into()))
}

pub fn golden_of(scene: &Path, part: &str) -> PathBuf {
    scene.with_file_name(GOLDEN).join(format!("{}.{part}.stl", stem(scene)))
}

/// The goldens that are named after a scene, whether it has such parts or not.
pub fn goldens_of(scene: &Path) -> Vec<PathBuf> {
    let all = goldens(scene.parent().unwrap_or(Path::new("")));
    all.into_iter().filter(|golden| owner(golden).is_some_and(|(name, _)| name == stem(scene))).collect()
}
