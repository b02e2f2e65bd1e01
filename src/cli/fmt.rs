//! `cagd fmt`.

use std::path::{Path, PathBuf};

use super::Status;
use super::options::is_standard_stream;
use super::report::{MessageFormat, Reporter, to_standard_output};
use crate::compile::{Compilation, on_threads};
use crate::diagnostic::{Diagnostic, Sources, Span};
use crate::formats::{Output, Unreadable, read_bytes, read_limited, rewrite, text};
use crate::golden::search;
use crate::syntax::format;

#[derive(clap::Args)]
pub struct Fmt {
    /// Scenes, folders to search for them, or - to format standard input to standard output
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// Change nothing, but fail if a file is not formatted
    #[arg(long)]
    check: bool,
    /// How to show errors
    #[arg(long, value_name = "FORMAT", value_enum, default_value_t)]
    message_format: MessageFormat,
}

impl Fmt {
    pub fn run(&self) -> Status {
        let reporter = Reporter::new(self.message_format, false);
        super::interrupt::clean_up_on_signals();
        let work = || {
            let scenes = search(&self.paths)?.scenes;
            let status = |path: &PathBuf| {
                let mut compilation = Compilation::default();
                let outcome = self.file(path, &mut compilation);
                compilation.report(outcome);
                reporter.flush(&mut compilation)
            };
            scenes
                .iter()
                .map(status)
                .max()
                .ok_or_else(|| Diagnostic::unplaced("there is no .cagd file to format here"))
        };
        on_threads(None, work).flatten().unwrap_or_else(|error| reporter.alone(error))
    }

    /// A file with a syntax error is left as it is.
    fn file(&self, path: &Path, compilation: &mut Compilation) -> Result<(), Diagnostic> {
        let (is_stream, unreadable) =
            (is_standard_stream(path), |error| Diagnostic::unplaced(Unreadable::from(error).describe(path)));
        let bytes = match is_stream {
            true => read_limited(std::io::stdin(), 0, Sources::MAX_BYTES),
            false => read_bytes(path, Sources::MAX_BYTES),
        };
        let bytes = bytes.map_err(unreadable)?;
        let name = if is_stream { "<stdin>".into() } else { path.display().to_string() };
        let source = compilation.sources.add(name, None, &text::decode(&bytes).map_err(unreadable)?);
        let old = &*compilation.sources.get(source).text;
        let new = format(old, source, &mut compilation.diagnostics);
        if !compilation.diagnostics.is_empty() || new == old && (self.check || !is_stream) {
            Ok(())
        } else if self.check {
            let at = old.char_indices().zip(new.chars()).find(|((_, old), new)| old != new);
            let at = at.map_or(old.len().min(new.len()), |((at, _), _)| at);
            Err(Diagnostic::error(Span::new(source, at..at), "this file is not formatted")
                .label("the first difference")
                .hint("run `cagd fmt` on it"))
        } else {
            let mixed = || {
                Diagnostic::unplaced(format!(
                    "`{}` mixes two encodings, so it cannot be written back",
                    path.display()
                ))
                .hint("save it as UTF-8")
            };
            let bytes = text::encode_like(&bytes, &new).ok_or_else(mixed)?;
            if is_stream {
                return to_standard_output(&bytes)
                    .into_result()
                    .map_err(|_| Diagnostic::unplaced("the text was not written"));
            }
            rewrite(Output::new(path.into(), bytes))
        }
    }
}
