//! Takes the outputs of `cagd build` to their places, one set after another.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use super::Status;
use super::options::is_standard_stream;
use super::report::{Reporter, to_standard_output};
use super::targets::Names;
use crate::compile::Compilation;
use crate::formats::{Batch, Output, depfile, misread_names};

pub struct Delivery<'a> {
    reporter: &'a Reporter,
    /// Kept only if the names come from the scene or the sets.
    names: Option<Names>,
    batch: Batch,
    for_standard_output: Vec<Output>,
    /// Each file with its size. Those from `committed` on are still waiting.
    files: Vec<(PathBuf, usize)>,
    committed: usize,
    /// In the order in which they were first read.
    inputs: Vec<PathBuf>,
    seen: FxHashSet<PathBuf>,
}

impl Delivery<'_> {
    pub fn new(reporter: &Reporter, has_patterns: bool) -> Delivery<'_> {
        let (batch, for_standard_output, files, committed, inputs, seen) = Default::default();
        Delivery {
            reporter,
            names: has_patterns.then(Names::default),
            batch,
            for_standard_output,
            files,
            committed,
            inputs,
            seen,
        }
    }

    pub fn add(&mut self, outputs: Vec<Output>, inputs: Vec<PathBuf>) -> Result<(), Status> {
        self.inputs.extend(inputs.into_iter().filter(|input| self.seen.insert(input.clone())));
        for output in outputs {
            if is_standard_stream(&output.path) {
                self.for_standard_output.push(output);
                continue;
            }
            super::interrupt::clean_up_on_signals();
            self.files.push((output.path.clone(), output.size()));
            let claimed = self.names.as_mut().map_or(Ok(()), |names| names.claim(&output.path));
            claimed.and_then(|()| self.batch.add(output)).map_err(|error| self.reporter.alone(error))?;
        }
        Ok(())
    }

    /// A rule for all the files so far.
    pub fn add_depfile(&mut self, path: &Path) -> Result<(), Status> {
        let made: Vec<&Path> = self.files.iter().map(|(path, _)| path.as_path()).collect();
        if made.is_empty() {
            return Ok(());
        }
        let bytes = depfile(&made, &self.inputs).map_err(|error| self.reporter.alone(error))?;
        let diagnostics = misread_names(made.iter().copied().chain(self.inputs.iter().map(PathBuf::as_path)));
        self.reporter.flush(&mut Compilation { diagnostics, ..Compilation::default() }).into_result()?;
        self.batch.add(Output::new(path.into(), bytes)).map_err(|error| self.reporter.alone(error))
    }

    pub fn commit(&mut self) -> Result<(), Status> {
        self.for_standard_output
            .drain(..)
            .try_for_each(|output| to_standard_output(&output.bytes()).into_result())?;
        std::mem::take(&mut self.batch).commit(&self.inputs).map_err(|error| self.reporter.alone(error))?;
        for (path, size) in self.files[self.committed..].iter().filter(|_| std::io::stderr().is_terminal()) {
            self.reporter.info(&format!(
                "wrote {} ({})",
                path.display(),
                indicatif::DecimalBytes(*size as u64)
            ));
        }
        self.committed = self.files.len();
        Ok(())
    }

    /// Forgets what is waiting.
    pub fn discard(&mut self) {
        self.batch = Batch::default();
        self.files.truncate(self.committed);
    }
}
