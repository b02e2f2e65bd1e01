//! `cagd params`.

use std::path::PathBuf;

use super::Status;
use super::options::SceneOptions;
use super::report::{json_to_standard_output, to_standard_output};
use crate::eval::{Goal, ParamReport};

#[derive(clap::Args)]
pub struct Params {
    /// The .cagd file, or - for standard input
    scene: PathBuf,
    /// Write one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    options: SceneOptions,
}

#[derive(serde::Serialize)]
struct Listing {
    params: Vec<ParamReport>,
}

impl Params {
    pub fn run(&self) -> Status {
        self.options.common.run(|reporter| {
            let mut variant = self.options.variant(&self.scene, reporter)?;
            variant.request.goal = Goal::Params;
            let params = variant
                .compile(reporter, |compilation| variant.evaluate(compilation, reporter))?
                .0
                .parts
                .params;
            if self.json {
                return json_to_standard_output(&Listing { params }).into_result();
            }
            let entry = |ParamReport { name, declared, written, doc, .. }: &ParamReport| {
                let doc: String = doc.lines().map(|line| format!("    {line}\n")).collect();
                format!("{name}: {declared} = {written}\n{doc}")
            };
            to_standard_output(params.iter().map(entry).collect::<String>().as_bytes()).into_result()
        })
    }
}
