//! `cagd lsp`.

use std::path::PathBuf;

use super::Status;
use super::report::{MessageFormat, Reporter};
use crate::compile::on_threads;
use crate::diagnostic::Diagnostic;

#[derive(clap::Args)]
pub struct Lsp {
    /// Also look for imports in this folder
    #[arg(short = 'I', value_name = "DIR")]
    include: Vec<PathBuf>,
    /// Some editors pass this. There is no other transport
    #[arg(long, hide = true)]
    stdio: bool,
}

impl Lsp {
    pub fn run(&self) -> Status {
        let serve =
            || crate::editor::serve(&self.include).map_err(|error| Diagnostic::unplaced(error.to_string()));
        let outcome = on_threads(None, serve).flatten();
        outcome
            .map_or_else(|error| Reporter::new(MessageFormat::Short, false).alone(error), |_| Status::Success)
    }
}
