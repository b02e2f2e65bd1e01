//! Holds params to what they may be, and describes them.

use super::{Frame, Machine, Value, operator};
use crate::check::program::{Allowed, Global, Param};
use crate::diagnostic::{Diagnostic, Result, listed};
use crate::syntax::Datum;

/// A param of the scene. Its fields are those of `cagd params --json`.
#[derive(Clone, serde::Serialize)]
pub struct ParamReport {
    pub name: String,
    #[serde(rename = "type")]
    pub declared: String,
    /// As a parameter file would give it. None for a shape or a function.
    pub value: Option<Datum>,
    pub min: Option<Datum>,
    pub max: Option<Datum>,
    pub choices: Option<Vec<Datum>>,
    pub doc: String,
    /// The value and what it may be, as a scene would write them.
    #[serde(skip)]
    pub written: String,
    /// Its statement in the scene.
    #[serde(skip)]
    pub declaration: String,
}

/// Lists can share their items, so a small value may be vast when written out.
const MOST_ITEMS: usize = 100_000;

fn datum(value: &Value, budget: &mut usize) -> Option<Datum> {
    *budget = budget.checked_sub(1)?;
    let numbers = || value.scalars().iter().map(|scalar| scalar.known().map(Datum::Number));
    match value {
        Value::Num(_) => numbers().next()?,
        Value::Bool(truth) => Some(Datum::Bool(truth.known()? != 0.0)),
        Value::Angle(_) | Value::Str(_) => Some(Datum::Text(value.to_string())),
        Value::Vec2(_) | Value::Vec3(_) => numbers().collect::<Option<_>>().map(Datum::List),
        Value::List(items) => {
            items.iter().map(|item| datum(item, budget)).collect::<Option<_>>().map(Datum::List)
        }
        _ => None,
    }
}

impl Machine<'_> {
    pub(super) fn admit(&mut self, global: &Global, param: &Param, value: &Value) -> Result<ParamReport> {
        let (frame, data) = (&mut Frame::new(), |value: &Value| datum(value, &mut { MOST_ITEMS }));
        let mut report = ParamReport {
            name: global.name.clone(),
            declared: param.declared.to_string(),
            value: data(value),
            min: None,
            max: None,
            choices: None,
            doc: param.doc.clone(),
            written: value.quoted(),
            declaration: self.world.sources.text(param.statement).into(),
        };
        let (rule, span) = match &param.allowed {
            None => return Ok(report),
            Some(Allowed::Between(low, high)) => {
                let (from, to) = (self.evaluate(low, frame)?, self.evaluate(high, frame)?);
                let [least, given, most] = [&from, value, &to].map(|value| value.scalars()[0].known());
                if least <= given && given <= most {
                    report.written += &format!(" in {from}..={to}");
                    return Ok(ParamReport { min: data(&from), max: data(&to), ..report });
                }
                (format!("from {from} to {to}"), low.span.to(high.span))
            }
            Some(Allowed::OneOf(list)) => {
                let choices: Vec<Value> = self.evaluate(list, frame)?.into_rust(list.span)?;
                let shown: Vec<String> = choices.iter().map(Value::quoted).collect();
                for choice in &choices {
                    if operator::equal(choice, value, list.span)?.known() == Some(1.0) {
                        report.written += &format!(" in [{}]", shown.join(", "));
                        return Ok(ParamReport { choices: choices.iter().map(data).collect(), ..report });
                    }
                }
                (if shown.is_empty() { "one of no choices".into() } else { listed(&shown, "or") }, list.span)
            }
        };
        let message = format!("the param `{}` must be {rule}, but it is {}", global.name, value.quoted());
        Err(Diagnostic::error(param.given_at.unwrap_or(global.span), message)
            .label(format!("this is {}", value.quoted()))
            .related(span, "what it may be"))
    }
}
