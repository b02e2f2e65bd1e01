//! `cagd doc`.

use super::Status;
use super::report::{MessageFormat, Reporter, to_standard_output};
use crate::builtins::{BUILTINS, TOPICS, reference};
use crate::diagnostic::{Diagnostic, closest};

#[derive(clap::Args)]
pub struct Doc {
    /// A built-in, such as cylinder
    name: Option<String>,
    /// Write the whole reference as Markdown
    #[arg(long, conflicts_with = "name")]
    markdown: bool,
}

impl Doc {
    pub fn run(&self) -> Status {
        let text = match &self.name {
            None if self.markdown => reference::markdown(),
            None => {
                TOPICS.map(|(topic, records)| format!("{topic}: {}\n", names(records).join(" "))).concat()
            }
            Some(name) => {
                let records: Vec<_> = BUILTINS.all.iter().filter(|record| record.name() == name).collect();
                if records.is_empty() {
                    let guess = closest(name, BUILTINS.all.iter().map(|record| record.name()));
                    let error = Diagnostic::unplaced(format!("there is no built-in `{name}`")).hint(
                        guess.map_or("`cagd doc` lists them".into(), |guess| {
                            format!("did you mean `{guess}`?")
                        }),
                    );
                    return Reporter::new(MessageFormat::Human, false).alone(error);
                }
                let entries: String = records
                    .iter()
                    .map(|r| format!("{}\n    {}\n    Example: {}\n\n", r.synopsis(), r.doc, r.example))
                    .collect();
                entries.clone()
                    + &reference::legend(&entries).iter().map(|line| format!("{line}\n")).collect::<String>()
            }
        };
        to_standard_output(text.as_bytes())
    }
}

fn names(records: &[crate::eval::Builtin]) -> Vec<&'static str> {
    let mut names: Vec<&str> = records.iter().map(|record| record.name()).collect();
    names.dedup();
    names
}
