//! Reads `golden/settings.toml`, which lets goldens be coarser, and so smaller, than what is shipped.

use std::path::Path;

use super::search::GOLDEN;
use crate::diagnostic::{Diagnostic, Result, Sources};
use crate::eval::Flags;
use crate::formats::params;
use crate::syntax::Datum;

pub fn settings(scene: &Path, sources: &mut Sources) -> Result<Flags> {
    let (path, mut flags) = (scene.with_file_name(GOLDEN).join("settings.toml"), Flags::default());
    if !path.exists() {
        return Ok(flags);
    }
    let file = params::read(&path, sources)?;
    let in_sets = file.sets.iter().flat_map(|(_, values)| values).map(|given| (given, "", &given.value));
    for (given, name, value) in
        file.shared.iter().map(|given| (given, given.name.as_str(), &given.value)).chain(in_sets)
    {
        match (name, value) {
            ("tolerance", Datum::Number(length)) if *length > 0.0 => flags.tolerance = Some(*length),
            ("cell", Datum::Number(length)) if *length > 0.0 => flags.cell = Some(*length),
            _ => {
                let mut error =
                    Diagnostic::unplaced("this file may set only `tolerance` and `cell`, to numbers above 0");
                error.span = given.written_at;
                return Err(error);
            }
        }
    }
    Ok(flags)
}
