//! Values for params that are written outside the scene.

use crate::diagnostic::Span;

/// A value as JSON and TOML can hold it. What it means depends on the param's type.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[serde(untagged)]
pub enum Datum {
    Number(f64),
    Bool(bool),
    /// For a `Str` the text itself, and for any other type an expression.
    Text(String),
    /// An expression. For a `Str` the quotes may be left out.
    Typed(String),
    /// A list or a vector.
    List(Vec<Datum>),
    Cell(Cell),
}

/// From a spreadsheet, which has no types.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
pub struct Cell {
    pub text: String,
    /// What it means if its param is no `Str`.
    pub expression: String,
    /// If so, the scene need have no param for it.
    pub names_set: bool,
}

impl Cell {
    /// By the words that spreadsheets use in several languages.
    pub fn truth(&self) -> Option<bool> {
        const WORDS: [&str; 2] =
            ["false 0 no falsch faux falso onwaar", "true 1 yes wahr vrai vero verdadero verdadeiro waar"];
        WORDS
            .iter()
            .position(|words| words.split(' ').any(|word| word.eq_ignore_ascii_case(&self.text)))
            .map(|at| at == 1)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Override {
    pub name: String,
    pub value: Datum,
    /// Its place in a parameter file.
    pub written_at: Option<Span>,
}

impl Override {
    /// As `-D` gives it.
    pub fn typed(name: &str, value: &str) -> Override {
        Override { name: name.into(), value: Datum::Typed(value.into()), written_at: None }
    }
}

impl std::fmt::Display for Datum {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Datum::Number(value) => f.write_str(&crate::diagnostic::number(*value)),
            Datum::Bool(truth) => write!(f, "{truth}"),
            Datum::Text(text) | Datum::Typed(text) | Datum::Cell(Cell { text, .. }) => f.write_str(text),
            Datum::List(items) => {
                write!(f, "[{}]", items.iter().map(Datum::to_string).collect::<Vec<_>>().join(", "))
            }
        }
    }
}
