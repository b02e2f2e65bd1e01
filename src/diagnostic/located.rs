//! A diagnostic with lines and columns in place of spans. Its fields are those of `--message-format json`.

use serde::Serialize;

use super::{Diagnostic, Label, Sources, Span};

#[derive(Clone, Debug, Default, Serialize)]
pub struct Located {
    pub severity: &'static str,
    pub message: String,
    #[serde(flatten)]
    pub place: Place,
    pub label: Option<String>,
    pub hints: Vec<String>,
    pub notes: Vec<String>,
    pub related: Vec<Remark>,
    pub trace: Vec<Remark>,
}

/// Either all fields are known or none is.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Place {
    pub file: Option<String>,
    pub line: Option<usize>,
    pub column: Option<usize>,
    pub end_line: Option<usize>,
    pub end_column: Option<usize>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Remark {
    message: String,
    #[serde(flatten)]
    place: Place,
}

/// Calls kept from each end of a long chain.
const TRACE_ENDS: usize = 16;

impl Place {
    fn new(span: Span, sources: &Sources) -> Place {
        let source = sources.get(span.source);
        let [(line, column), (end_line, end_column)] =
            [span.start, span.end].map(|at| Some(source.position(at)).unzip());
        Place { file: Some(source.name.clone()), line, column, end_line, end_column }
    }
}

impl Located {
    pub fn new(diagnostic: &Diagnostic, sources: &Sources) -> Located {
        let remark =
            |label: &Label| Remark { message: label.text.clone(), place: Place::new(label.span, sources) };
        let (inner, outer) = diagnostic.trace.split_at(diagnostic.trace.len().min(TRACE_ENDS));
        Located {
            severity: diagnostic.severity.word(),
            message: diagnostic.message.clone(),
            place: diagnostic.span.map(|span| Place::new(span, sources)).unwrap_or_default(),
            label: diagnostic.label.clone(),
            hints: diagnostic.hints.clone(),
            notes: diagnostic.notes.clone(),
            related: diagnostic.related.iter().map(remark).collect(),
            trace: inner.iter().chain(&outer[outer.len().saturating_sub(TRACE_ENDS)..]).map(remark).collect(),
        }
    }

    /// A line of text that is neither an error nor a warning.
    pub fn info(message: &str) -> Located {
        Located { severity: "info", message: message.into(), ..Located::default() }
    }

    pub fn json(&self) -> String {
        serde_json::to_string(self).expect("it is plain data") + "\n"
    }
}
