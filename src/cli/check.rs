//! `cagd check`.

use std::path::PathBuf;

use super::Status;
use super::options::SceneOptions;
use crate::compile::Compilation;

#[derive(clap::Args)]
pub struct Check {
    /// The .cagd files, or - for standard input
    #[arg(required = true, value_name = "SCENE")]
    scenes: Vec<PathBuf>,
    #[command(flatten)]
    options: SceneOptions,
}

impl Check {
    pub fn run(&self) -> Status {
        self.options.on_threads(|| {
            let statuses = self.scenes.iter().map(|path| {
                let mut compilation = Compilation::default();
                self.options.evaluate(path, &mut compilation);
                self.options.reporter().flush(&mut compilation)
            });
            statuses.max().unwrap_or(Status::Success)
        })
    }
}
