//! Runs a checked program, which gives the parts of its scene.

mod branch;
mod call;
mod convert;
mod expression;
mod limits;
mod operator;
mod params;
mod settings;
mod value;

use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use call::{Builtin, Call};
pub use convert::FromValue;
pub use params::ParamReport;
pub use settings::Flags;
pub use value::{Closure, List, Value};

use crate::backend::{Mesher, SharedState};
use crate::brep::Brep;
use crate::check::program::{Command, Program, Step};
use crate::diagnostic::{Diagnostic, Result, Sources, Span};
use crate::scene::{Choice, Figure, Part, Shape};
use crate::space::Digest;
use crate::spline::Curve;
use limits::Limits;

/// What a running scene needs from outside.
pub struct World<'a> {
    pub sources: &'a Sources,
    pub builtins: &'a [&'static Builtin],
    pub print: &'a mut dyn FnMut(&str),
    /// The data files that it has read.
    pub inputs: &'a mut Vec<PathBuf>,
    pub warnings: &'a mut Vec<Diagnostic>,
    pub shared: SharedState,
}

#[derive(Default)]
pub struct Parts {
    pub shapes: Vec<Part>,
    pub figures: Vec<Part<Figure>>,
    /// The parts that are curves, or lists of them.
    pub wires: Vec<Part<Vec<Curve>>>,
    /// The parts that are faces or edges. Their solids are among the shapes.
    pub choices: Vec<Part<Choice>>,
    pub params: Vec<ParamReport>,
}

/// How much of a scene to run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Goal {
    #[default]
    Parts,
    /// Only what the params need.
    Params,
    /// Coarse parts for a first look. They might fail the assertions, so those of the top level are left out.
    Draft,
}

impl Parts {
    pub fn is_empty(&self) -> bool {
        self.shapes.is_empty() && self.figures.is_empty() && self.wires.is_empty()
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
    /// The innermost call that is written in the user's own files.
    user_call: Option<Span>,
    /// By their number among the globals.
    params: std::collections::BTreeMap<usize, ParamReport>,
    /// The solids that field functions have asked the distance to.
    measured: FxHashMap<Digest, Shape>,
    /// The last solids that were chosen from.
    breps: Vec<(Digest, Arc<Brep>)>,
    /// What each built-in has made of each file.
    files: FxHashMap<(usize, PathBuf, Vec<Option<String>>), Value>,
}

/// The locals of a running function.
type Frame = Vec<Value>;

/// The parts, and the mesher with the scene's settings and whatever it has measured.
pub fn run<'a>(program: &'a Program, flags: &Flags, goal: Goal, world: World<'a>) -> Result<(Parts, Mesher)> {
    let shared = world.shared.clone();
    let mut machine = Machine {
        program,
        world,
        globals: vec![None; program.globals.len()],
        mesher: None,
        limits: Limits::watching(shared.progress.clone()),
        user_call: None,
        params: Default::default(),
        measured: FxHashMap::default(),
        breps: Vec::new(),
        files: FxHashMap::default(),
    };
    let settings = machine.settings(flags)?;
    let settings = if goal == Goal::Draft { settings.for_draft() } else { settings };
    machine.mesher = Some(Mesher::new(settings, shared.clone()));
    let mut parts = Parts::default();
    let is_param =
        |step: &Step| matches!(step, Step::Define(global) if program.globals[*global].param.is_some());
    for step in program.steps.iter().filter(|step| goal != Goal::Params || is_param(step)) {
        match step {
            Step::Define(global) => _ = machine.global(*global)?,
            Step::Run(_) if goal == Goal::Draft => {}
            Step::Run(command) => machine.command(command, &mut Frame::new())?,
            Step::Part { name, global, span } => match machine.global(*global)? {
                Value::Region(shape) => parts.figures.push(Part { name: name.clone(), shape, span: *span }),
                Value::Curve(curve) => {
                    parts.wires.push(Part { name: name.clone(), shape: vec![curve], span: *span })
                }
                curves @ Value::List(_) => parts.wires.push(Part {
                    name: name.clone(),
                    shape: curves.into_rust(*span)?,
                    span: *span,
                }),
                Value::Choice(choice) => {
                    if choice.items.is_empty() {
                        let message = format!("the part `{name}` has no {}", choice.element.noun());
                        machine
                            .world
                            .warnings
                            .push(Diagnostic::warning(*span, message).note(choice.why_empty()));
                    }
                    parts.shapes.push(Part { name: name.clone(), shape: choice.solid.clone(), span: *span });
                    parts.choices.push(Part { name: name.clone(), shape: (*choice).clone(), span: *span });
                }
                value => parts.shapes.push(Part {
                    name: name.clone(),
                    shape: value.into_rust(*span)?,
                    span: *span,
                }),
            },
        }
    }
    parts.params = machine.params.into_values().collect();
    Ok((parts, machine.mesher.unwrap_or_else(|| Mesher::new(settings, shared))))
}

impl Machine<'_> {
    /// Where to point if something goes wrong later with what is made here: never into the standard library.
    fn blamed(&self, span: Span) -> Span {
        self.user_call.filter(|_| self.world.sources.is_standard(span)).unwrap_or(span)
    }

    fn global(&mut self, index: usize) -> Result<Value> {
        if let Some(value) = &self.globals[index] {
            return Ok(value.clone());
        }
        let global = &self.program.globals[index];
        let value = self.evaluate(&global.value, &mut Frame::new())?;
        if let Some(param) = &global.param {
            let report = self.admit(global, param, &value)?;
            self.params.extend(param.is_in_scene.then_some((index, report)));
        }
        Ok(self.globals[index].insert(value).clone())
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
