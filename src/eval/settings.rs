//! Computes a scene's settings, before anything that could need them.

use std::rc::Rc;

use super::{Frame, Machine};
use crate::backend::{Backend, Settings};
use crate::check::program::Setting;
use crate::diagnostic::{Diagnostic, Result, number};

/// Settings from outside, which override the scene's.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Flags {
    pub tolerance: Option<f64>,
    pub cell: Option<f64>,
    pub backend: Option<Backend>,
    pub simplify: Option<bool>,
}

/// The message of the error that measuring gives while the settings are unknown.
pub const TOO_EARLY: &str = "a setting cannot depend on geometry";

impl Machine<'_> {
    pub(super) fn settings(&mut self, flags: &Flags) -> Result<Settings> {
        let mut settings = Settings::default();
        for (setting, code) in &self.program.settings {
            let value = self.evaluate(code, &mut Frame::new()).map_err(|error| match error.span {
                Some(measure) if error.message == TOO_EARLY => Diagnostic::error(code.span, TOO_EARLY)
                    .related(measure, "measuring this needs the settings"),
                _ => error,
            })?;
            let length = |name: &str| match value.clone().into_rust::<f64>(code.span)? {
                length if length > 0.0 => Ok(length),
                length => Err(Diagnostic::error(
                    code.span,
                    format!("the {name} must be more than 0, but it is {}", number(length)),
                )),
            };
            match setting {
                Setting::Tolerance => settings.tolerance = length("tolerance")?,
                Setting::Cell => settings.cell = Some(length("cell")?),
                Setting::Simplify => settings.simplify = value.into_rust(code.span)?,
                Setting::Backend => {
                    settings.backend = match &*value.clone().into_rust::<Rc<str>>(code.span)? {
                        "auto" => Backend::Auto,
                        "field" => Backend::Field,
                        _ => {
                            return Err(Diagnostic::error(
                                code.span,
                                format!(
                                    "the backend must be \"auto\" or \"field\", but it is {}",
                                    value.quoted()
                                ),
                            ));
                        }
                    }
                }
            }
        }
        Ok(Settings {
            tolerance: flags.tolerance.unwrap_or(settings.tolerance),
            cell: flags.cell.or(settings.cell),
            backend: flags.backend.unwrap_or(settings.backend),
            simplify: flags.simplify.unwrap_or(settings.simplify),
            ..settings
        })
    }
}
