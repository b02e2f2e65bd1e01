//! `cagd check`.

use std::path::PathBuf;

use super::Status;
use super::options::SceneOptions;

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
        self.options.common.run(|reporter| {
            let mut worst = Status::Success;
            for scene in &self.scenes {
                for variant in self.options.variants(scene, reporter)? {
                    let checked =
                        variant.compile(reporter, |compilation| variant.evaluate(compilation, reporter));
                    worst = worst.max(checked.err().unwrap_or(Status::Success));
                }
            }
            worst.into_result()
        })
    }
}
