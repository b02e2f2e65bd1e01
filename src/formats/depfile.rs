//! Writes a Makefile rule that says what outputs were made from. Make, Ninja and CMake read it.

use std::path::{Path, PathBuf};

use crate::diagnostic::{Diagnostic, Result, Severity};

/// Characters that have no spelling which both programs read, and what one of them then does.
const MISREAD: [(&str, &str); 2] = [
    ("'&\"?*<>^`", "Ninja 1.11 ends the name there, and rebuilds every time"),
    ("[%*?", "Make takes the name for a pattern, and may miss a change"),
];

/// A warning for each of these files that a build tool would misread in a depfile.
pub fn misread_names<'a>(files: impl Iterator<Item = &'a Path>) -> Vec<Diagnostic> {
    let warning = |file: &Path| {
        let name = file.to_str()?;
        let faults =
            MISREAD.map(|(signs, outcome)| Some((name.chars().find(|c| signs.contains(*c))?, outcome)));
        let (sign, _) = faults.iter().flatten().next()?;
        let warning =
            Diagnostic::unplaced(format!("a depfile has no safe way to write the {sign:?} in {file:?}"));
        let mut warning =
            faults.iter().flatten().fold(warning, |warning, (_, outcome)| warning.note(*outcome));
        warning.severity = Severity::Warning;
        Some(warning.hint("rename the file or its folder"))
    };
    files.filter_map(warning).collect()
}

/// Each input also gets an empty rule, so that deleting it causes a rebuild and not an error.
pub fn depfile(outputs: &[&Path], inputs: &[PathBuf]) -> Result<Vec<u8>> {
    let outputs = outputs.iter().map(|path| escaped(path)).collect::<Result<Vec<_>>>()?;
    let inputs = inputs.iter().map(|path| escaped(path)).collect::<Result<Vec<_>>>()?;
    let needs: String = inputs.iter().map(|input| format!(" \\\n  {input}")).collect();
    let rules: String = inputs.iter().map(|input| format!("\n{input}:\n")).collect();
    Ok(format!("{}:{needs}\n{rules}", outputs.join(" ")).into_bytes())
}

fn escaped(path: &Path) -> Result<String> {
    let refusal = |reason: &str| {
        Diagnostic::unplaced(format!("a depfile cannot name {path:?}: {reason}")).hint("rename the file")
    };
    let name = path.to_str().ok_or_else(|| refusal("it is not Unicode"))?;
    let mut text = String::new();
    for (at, c) in name.char_indices() {
        match c {
            ' ' | '#' => {
                text += &"\\".repeat(1 + name[..at].chars().rev().take_while(|c| *c == '\\').count())
            }
            ':' if !cfg!(windows) => text.push('\\'),
            '$' => text.push('$'),
            c if c.is_control() || "=;|".contains(c) => {
                return Err(refusal(&format!("Make and Ninja share no way to write {c:?}")));
            }
            _ => {}
        }
        text.push(c);
    }
    Ok(text)
}
