//! Conditions that depend on the point of a field: both ways are followed, and the field chooses.

use super::{Machine, Value};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::field::Scalar;

impl Machine<'_> {
    /// A branch that fails is an error only if some point takes it.
    pub(super) fn both_ways(
        &mut self,
        condition: &Scalar,
        span: Span,
        mut branch: impl FnMut(&mut Self, bool) -> Result<Value>,
    ) -> Result<Value> {
        self.limits.undecided += 1;
        let yes = branch(self, true);
        let no = if self.limits.fatal { yes.clone() } else { branch(self, false) };
        self.limits.undecided -= 1;
        let (yes, no) = match (yes, no) {
            (Ok(yes), Ok(no)) => (yes, no),
            (_, Err(error)) if self.limits.fatal => return Err(error),
            (Err(error), Err(_)) => return Err(error),
            (Ok(yes), Err(error)) => (yes.clone(), failing(&yes, &error, span)?),
            (Err(error), Ok(no)) => (failing(&no, &error, span)?, no),
        };
        self.select(condition, &yes, &no, span)
    }

    fn select(&mut self, condition: &Scalar, yes: &Value, no: &Value, span: Span) -> Result<Value> {
        self.limits.spend(super::limits::NODE_STEPS, Some(span))?;
        match (yes.members(), no.members()) {
            (Some(ours), Some(theirs)) if ours.len() == theirs.len() => {
                let chosen = ours.iter().zip(theirs).map(|(yes, no)| self.select(condition, yes, no, span));
                Ok(yes.with_members(chosen.collect::<Result<_>>()?))
            }
            (Some(_), _) => Err(self.varies(span, "the length of a list")),
            _ if yes.scalars().is_empty() => {
                Err(self.varies(span, "a choice between shapes, strings or functions"))
            }
            _ => yes.map(|index, yes| Ok(condition.select(yes, &no.scalars()[index], span))),
        }
    }
}

/// A value like `model` whose every number is the error.
fn failing(model: &Value, error: &Diagnostic, span: Span) -> Result<Value> {
    match model.members() {
        Some(members) => Ok(model
            .with_members(members.iter().map(|member| failing(member, error, span)).collect::<Result<_>>()?)),
        None => model.map(|_, _| Ok(Scalar::failure(error.clone(), span))),
    }
}
