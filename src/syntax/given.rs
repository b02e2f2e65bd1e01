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
            Datum::Text(text) | Datum::Typed(text) => f.write_str(text),
            Datum::List(items) => {
                write!(f, "[{}]", items.iter().map(Datum::to_string).collect::<Vec<_>>().join(", "))
            }
        }
    }
}
