//! Runs a checked program, which gives the parts of its scene.

mod branch;
mod call;
mod convert;
mod expression;
mod limits;
mod operator;
mod settings;
mod value;

use std::path::PathBuf;

use rustc_hash::FxHashMap;

pub use call::{Builtin, Call};
pub use convert::FromValue;
pub use settings::Flags;
pub use value::{Closure, List, Value};

use crate::backend::Mesher;
use crate::check::program::{Allowed, Command, Global, Program, Step};
use crate::diagnostic::{Diagnostic, Result, Sources, listed};
use crate::scene::{Figure, Part, Shape};
use crate::space::Digest;
use limits::Limits;

/// What a running scene needs from outside.
pub struct World<'a> {
    pub sources: &'a Sources,
    pub builtins: &'a [&'static Builtin],
    pub print: &'a mut dyn FnMut(&str),
    /// The data files that it has read.
    pub inputs: &'a mut Vec<PathBuf>,
}

#[derive(Default)]
pub struct Parts {
    pub shapes: Vec<Part>,
    pub figures: Vec<Part<Figure>>,
}

impl Parts {
    pub fn is_empty(&self) -> bool {
        self.shapes.is_empty() && self.figures.is_empty()
    }
}

struct Machine<'a> {
    program: &'a Program,
    world: World<'a>,
    /// Each is computed when first needed, so that settings can go first.
    globals: Vec<Option<Value>>,
    /// Absent while the settings are being computed.
    mesher: Option<Mesher>,
    limits: Limits,
    /// The solids that field functions have asked the distance to.
    measured: FxHashMap<Digest, Shape>,
}

/// The locals of a running function.
type Frame = Vec<Value>;

/// The parts, and the mesher with the scene's settings and whatever it has measured.
pub fn run<'a>(program: &'a Program, flags: &Flags, world: World<'a>) -> Result<(Parts, Mesher)> {
    let mut machine = Machine {
        program,
        world,
        globals: vec![None; program.globals.len()],
        mesher: None,
        limits: Limits::default(),
        measured: FxHashMap::default(),
    };
    let settings = machine.settings(flags)?;
    machine.mesher = Some(Mesher::new(settings));
    let mut parts = Parts::default();
    for step in &program.steps {
        match step {
            Step::Define(global) => _ = machine.global(*global)?,
            Step::Run(command) => machine.command(command, &mut Frame::new())?,
            Step::Part { name, global, span } => match machine.global(*global)? {
                Value::Region(shape) => parts.figures.push(Part { name: name.clone(), shape, span: *span }),
                value => parts.shapes.push(Part {
                    name: name.clone(),
                    shape: value.into_rust(*span)?,
                    span: *span,
                }),
            },
        }
    }
    Ok((parts, machine.mesher.unwrap_or_else(|| Mesher::new(settings))))
}

impl Machine<'_> {
    fn global(&mut self, index: usize) -> Result<Value> {
        if let Some(value) = &self.globals[index] {
            return Ok(value.clone());
        }
        let global = &self.program.globals[index];
        let value = self.evaluate(&global.value, &mut Frame::new())?;
        self.check_allowed(global, &value)?;
        Ok(self.globals[index].insert(value).clone())
    }

    fn check_allowed(&mut self, global: &Global, value: &Value) -> Result<()> {
        let frame = &mut Frame::new();
        let (rule, span) = match &global.allowed {
            None => return Ok(()),
            Some(Allowed::Between(low, high)) => {
                let (from, to) = (self.evaluate(low, frame)?, self.evaluate(high, frame)?);
                let [least, given, most] = [&from, value, &to].map(|value| value.scalars()[0].known());
                if least <= given && given <= most {
                    return Ok(());
                }
                (format!("from {from} to {to}"), low.span.to(high.span))
            }
            Some(Allowed::OneOf(list)) => {
                let choices: Vec<Value> = self.evaluate(list, frame)?.into_rust(list.span)?;
                for choice in &choices {
                    if operator::equal(choice, value, list.span)?.known() == Some(1.0) {
                        return Ok(());
                    }
                }
                let shown: Vec<String> = choices.iter().map(Value::quoted).collect();
                (if shown.is_empty() { "one of no choices".into() } else { listed(&shown, "or") }, list.span)
            }
        };
        let message = format!("the param `{}` must be {rule}, but it is {}", global.name, value.quoted());
        Err(Diagnostic::error(global.span, message)
            .label(format!("this is {}", value.quoted()))
            .related(span, "what it may be"))
    }

    fn command(&mut self, command: &Command, frame: &mut Frame) -> Result<()> {
        match command {
            Command::Let(value) => {
                let value = self.evaluate(value, frame)?;
                frame.push(value);
            }
            Command::Print(values) => {
                let texts = values.iter().map(|value| self.evaluate(value, frame)?.text(value.span));
                let line = texts.collect::<Result<Vec<_>>>()?.join(" ");
                self.limits
                    .spend(limits::OUTPUT_STEPS + line.len(), values.first().map(|value| value.span))?;
                (self.world.print)(&line);
            }
            Command::Assert { condition, message } => {
                let (holds, sides) = self.condition_with_sides(condition, frame)?;
                if !self.known::<bool>(holds, condition.span, "an assertion")? {
                    let text = match message {
                        Some(message) => format!("assertion failed: {}", self.evaluate(message, frame)?),
                        None => "assertion failed".into(),
                    };
                    return Err(Diagnostic::error(condition.span, text)
                        .label(sides.unwrap_or_else(|| "this is false".into())));
                }
            }
        }
        Ok(())
    }
}
