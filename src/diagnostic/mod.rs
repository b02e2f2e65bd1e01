//! Errors and warnings as data. They become text only in [`render`].

mod located;
pub mod render;
mod source;
mod suggest;

pub use located::Located;
pub use source::{SourceId, Sources, Span, line_starts};
pub use suggest::closest;

/// Whether a message stops the build.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Severity {
    /// Nothing is written.
    Error,
    /// The build goes on.
    Warning,
}

impl Severity {
    pub(crate) fn word(self) -> &'static str {
        match self {
            Severity::Error => "error",
            Severity::Warning => "warning",
        }
    }
}

/// A piece of source with a remark on it.
#[derive(Clone, Debug, PartialEq)]
pub struct Label {
    pub span: Span,
    pub text: String,
}

/// One message. The contents are boxed so that a `Result` holding one stays small.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, Debug, PartialEq)]
pub struct Details {
    pub severity: Severity,
    pub message: String,
    /// Absent only when no source is at fault, as for a scene that cannot be read.
    pub span: Option<Span>,
    /// What to write under `span`.
    pub label: Option<String>,
    pub related: Vec<Label>,
    pub notes: Vec<String>,
    pub hints: Vec<String>,
    /// The calls that led here, innermost first, each with the name of the function called.
    pub trace: Vec<Label>,
}

impl std::ops::Deref for Diagnostic {
    type Target = Details;
    fn deref(&self) -> &Details {
        &self.0
    }
}

impl std::ops::DerefMut for Diagnostic {
    fn deref_mut(&mut self) -> &mut Details {
        &mut self.0
    }
}

impl Diagnostic {
    fn new(severity: Severity, span: Option<Span>, message: String) -> Self {
        Diagnostic(Box::new(Details {
            severity,
            message,
            span,
            label: None,
            related: Vec::new(),
            notes: Vec::new(),
            hints: Vec::new(),
            trace: Vec::new(),
        }))
    }

    pub fn error(span: Span, message: impl Into<String>) -> Self {
        Self::new(Severity::Error, Some(span), message.into())
    }

    pub fn warning(span: Span, message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, Some(span), message.into())
    }

    /// An error that no source is to blame for.
    pub fn unplaced(message: impl Into<String>) -> Self {
        Self::new(Severity::Error, None, message.into())
    }

    pub fn label(mut self, text: impl Into<String>) -> Self {
        self.0.label = Some(text.into());
        self
    }

    pub fn related(mut self, span: Span, text: impl Into<String>) -> Self {
        self.0.related.push(Label { span, text: text.into() });
        self
    }

    pub fn note(mut self, text: impl Into<String>) -> Self {
        self.0.notes.push(text.into());
        self
    }

    pub fn hint(mut self, text: impl Into<String>) -> Self {
        self.0.hints.push(text.into());
        self
    }

    pub fn maybe_hint(mut self, text: Option<impl Into<String>>) -> Self {
        self.0.hints.extend(text.map(Into::into));
        self
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

pub type Result<T> = std::result::Result<T, Diagnostic>;

/// As many of one scene's messages as are worth showing. Warnings never crowd out an error.
pub fn foremost(diagnostics: &[Diagnostic]) -> Vec<&Diagnostic> {
    const MOST_SHOWN: usize = 100;
    let mut shown: Vec<&Diagnostic> = diagnostics.iter().collect();
    shown.sort_by_key(|diagnostic| diagnostics.len() > MOST_SHOWN && !diagnostic.is_error());
    shown.truncate(MOST_SHOWN);
    shown
}

/// `1 row`, `2 rows`.
pub fn plural(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `a`, `a or b`, `a, b or c`.
pub fn listed(items: &[String], conjunction: &str) -> String {
    match items {
        [] => String::new(),
        [only] => only.clone(),
        [rest @ .., last] => format!("{} {conjunction} {last}", rest.join(", ")),
    }
}

/// A computed number in a message, to six significant digits.
pub fn rounded(value: f64) -> String {
    let value: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    number(value)
}

/// An upper limit in a message, to four digits. The number shown is within the limit too.
pub fn rounded_down(limit: f64) -> String {
    four_digits(limit * (1.0 + LIMIT_SLACK), f64::floor)
}

/// The same for a lower limit.
pub fn rounded_up(limit: f64) -> String {
    four_digits(limit * (1.0 - LIMIT_SLACK), f64::ceil)
}

/// How far a limit that was found by search may miss a round number.
const LIMIT_SLACK: f64 = 1e-7;

fn four_digits(value: f64, whole: fn(f64) -> f64) -> String {
    let unit = libm::pow(10.0, libm::log10(value).floor() - 3.0);
    rounded(if unit.is_normal() { whole(value / unit) * unit } else { 0.0 })
}

/// A number as a scene would write it: the shortest text that reads back the same.
pub fn number(value: f64) -> String {
    if value == 0.0 {
        "0".into()
    } else if (1e-6..1e16).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

/// A computed point in a message.
pub fn place(point: impl Into<[f64; 3]>) -> String {
    let point = point.into();
    let noise = 1e-9 * point.iter().fold(1e-3, |size: f64, c| size.max(c.abs()));
    let [x, y, z] = point.map(|c| rounded(if c.abs() < noise { 0.0 } else { c }));
    format!("({x}, {y}, {z})")
}
