//! Shows diagnostics on standard error.

use std::io::{IsTerminal, Write};

use super::Status;
use crate::compile::Compilation;
use crate::diagnostic::{Diagnostic, Located, Severity, foremost, plural, render};

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
pub enum MessageFormat {
    /// With the source and hints
    #[default]
    Human,
    /// One line each: file:line:column: error: text
    Short,
    /// One JSON object on each line
    Json,
}

pub struct Reporter {
    format: MessageFormat,
    deny_warnings: bool,
    color: bool,
}

/// There is nowhere to complain of a failure here, and a closed pipe is no reason to stop.
fn to_standard_error(text: &str) {
    _ = std::io::stderr().write_all(text.as_bytes());
}

/// A reader that stops early has all it wants; any other failure loses output.
pub fn to_standard_output(bytes: &[u8]) -> Status {
    let mut output = std::io::stdout().lock();
    match output.write_all(bytes).and_then(|_| output.flush()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            to_standard_error(&format!(
                "cagd: error: cannot write to standard output: {}\n",
                crate::formats::text::reason(&error)
            ));
            Status::Fault
        }
        _ => Status::Success,
    }
}

pub fn json_to_standard_output(value: &impl serde::Serialize) -> Status {
    to_standard_output((serde_json::to_string_pretty(value).expect("it is plain data") + "\n").as_bytes())
}

impl Reporter {
    pub fn new(format: MessageFormat, deny_warnings: bool) -> Reporter {
        let refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
        let is_dumb = std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        Reporter { format, deny_warnings, color: std::io::stderr().is_terminal() && !refused && !is_dumb }
    }

    /// Shows what has been said since the last time, and whether it is a reason to stop.
    pub fn flush(&self, compilation: &mut Compilation) -> Status {
        let mut diagnostics = compilation.take_diagnostics();
        if self.deny_warnings {
            diagnostics.iter_mut().for_each(|diagnostic| diagnostic.severity = Severity::Error);
        }
        let shown = foremost(&diagnostics);
        let hidden = diagnostics.len() - shown.len();
        for diagnostic in shown {
            to_standard_error(&match self.format {
                MessageFormat::Human => render::human(diagnostic, &compilation.sources, self.color) + "\n",
                MessageFormat::Short => render::short(diagnostic, &compilation.sources),
                MessageFormat::Json => Located::new(diagnostic, &compilation.sources).json(),
            });
        }
        if hidden > 0 {
            self.info(&format!("cagd: {} not shown", plural(hidden, "more message")));
        }
        if diagnostics.iter().any(Diagnostic::is_error) { Status::Fault } else { Status::Success }
    }

    /// Shows a line that is neither an error nor a warning.
    pub fn info(&self, line: &str) {
        to_standard_error(&if self.format == MessageFormat::Json {
            Located::info(line).json()
        } else {
            format!("{line}\n")
        });
    }

    /// Shows a message that has no source.
    pub fn alone(&self, diagnostic: Diagnostic) -> Status {
        self.flush(&mut Compilation { diagnostics: vec![diagnostic], ..Compilation::default() })
    }

    pub fn usage(&self, diagnostic: Diagnostic) -> Status {
        self.alone(diagnostic);
        Status::Usage
    }
}
