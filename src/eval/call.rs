//! A built-in's record, and what its body can ask of the call it is running for.

use std::fmt::Display;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use smallvec::SmallVec;

use super::convert::FromValue;
use super::limits::{NODE_STEPS, OUTPUT_STEPS, POINT_STEPS};
use super::{Closure, Frame, Machine, Value, settings};
use crate::backend::{Assembly, Mesher, part_tolerance};
use crate::brep::Brep;
use crate::check::program::Code;
use crate::check::{Signature, Type};
use crate::cloud::{Cloud, MAX_POINTS};
use crate::diagnostic::{Diagnostic, Result, Span, closest, listed, number};
use crate::field::Scalar;
use crate::formats::Parsed;
use crate::mesh::{Cage, Material};
use crate::region::Region;
use crate::scene::{Figure, Kind, Shape, check_reach};
use crate::space::Vec3;
use crate::spline::Curve;

/// The most warnings about one call.
const MAX_WARNINGS: usize = 20;

/// Everything about a built-in, in one place.
pub struct Builtin {
    /// `name(parameter: Type = default, ...) -> Type`; see [`Signature::declared`].
    pub declaration: &'static str,
    pub doc: &'static str,
    /// An expression that uses it. If it is a `Bool`, it is true.
    pub example: &'static str,
    pub body: fn(&mut Call) -> Result<Value>,
}

impl Builtin {
    pub fn name(&self) -> &'static str {
        self.declaration.split('(').next().unwrap_or(self.declaration)
    }
}

/// Arguments are asked for by the names in the declaration.
pub struct Call<'c, 'm> {
    machine: &'c mut Machine<'m>,
    pub signature: &'static Signature,
    arguments: SmallVec<[Option<(Value, Span)>; 4]>,
    pub span: Span,
}

impl Machine<'_> {
    pub(super) fn region(&mut self, region: Region, material: Option<Material>, span: Span) -> Result<Value> {
        self.limits
            .spend(region.curves().map(|curve| NODE_STEPS + 4 * curve.knots().points()).sum(), Some(span))?;
        check_reach(region.curves().flat_map(|curve| curve.control_points()), span)?;
        Ok(Value::Region(Figure { region: region.into(), material }))
    }

    pub(super) fn builtin(
        &mut self,
        signature: &'static Signature,
        codes: &[Option<Code>],
        span: Span,
        frame: &mut Frame,
    ) -> Result<Value> {
        let mut arguments: SmallVec<[Option<(Value, Span)>; 4]> = SmallVec::new();
        for code in codes {
            arguments.push(match code {
                Some(code) => Some((self.evaluate(code, frame)?, code.span)),
                None => None,
            });
        }
        if self.limits.tracing > 0 {
            self.limits.spend(NODE_STEPS, None)?;
        }
        // In `shape.f(x)` the call is `f(x)`, not all that came before it.
        let call_span = match arguments.first() {
            Some(Some((_, first))) if first.start == span.start && first.end < span.end => {
                let rest = self.world.sources.text(Span { start: first.end, ..span });
                Span { start: first.end + rest.find(signature.name.as_str()).unwrap_or(0) as u32, ..span }
            }
            _ => span,
        };
        let call_span = self.blamed(call_span);
        let body = self.world.builtins[signature.builtin].body;
        body(&mut Call { machine: self, signature, arguments, span: call_span })
    }
}

impl Call<'_, '_> {
    fn argument(&self, name: &str) -> &Option<(Value, Span)> {
        let slot = self.signature.parameters.iter().position(|parameter| parameter.name == name);
        &self.arguments[slot.expect("a body asks only for its own parameters")]
    }

    pub fn span_of(&self, name: &str) -> Span {
        self.argument(name).as_ref().map_or(self.span, |(_, span)| *span)
    }

    /// An argument whose default is left to the body.
    pub fn optional<T: FromValue>(&mut self, name: &str) -> Result<Option<T>> {
        let Some((value, span)) = self.argument(name).clone() else { return Ok(None) };
        if T::COPIES {
            self.machine.weigh(&value, span)?;
        }
        self.known(name, &value).map(Some)
    }

    /// A value that comes from an argument, and must not depend on the point of a field.
    pub fn known<T: FromValue>(&mut self, name: &str, value: &Value) -> Result<T> {
        T::from_value(value).ok_or_else(|| {
            self.machine.varies(self.span_of(name), &format!("an argument of `{}`", self.signature.name))
        })
    }

    pub fn get<T: FromValue>(&mut self, name: &str) -> Result<T> {
        Ok(self.optional(name)?.expect("an argument without `auto` always has a value"))
    }

    /// An error at one argument.
    pub fn fault(&self, name: &str, message: impl Display) -> Diagnostic {
        Diagnostic::error(self.span_of(name), message.to_string())
    }

    /// A number that must pass a test. `rule` completes "must be".
    pub fn number(&mut self, name: &str, rule: impl Display, holds: impl Fn(f64) -> bool) -> Result<f64> {
        let value = self.get(name)?;
        if holds(value) {
            return Ok(value);
        }
        let message =
            format!("`{name}` of `{}` must be {rule}, but it is {}", self.signature.name, number(value));
        Err(self.fault(name, message).label(format!("this is {}", number(value))))
    }

    pub fn positive(&mut self, name: &str) -> Result<f64> {
        self.number(name, "more than 0", |value| value > 0.0)
    }

    pub fn not_negative(&mut self, name: &str) -> Result<f64> {
        self.number(name, "0 or more", |value| value >= 0.0)
    }

    pub fn whole(&mut self, name: &str, least: usize) -> Result<usize> {
        let rule = format_args!("a whole number from {least} up");
        Ok(self
            .number(name, rule, |value| value.fract() == 0.0 && value >= least as f64)?
            .min(u32::MAX.into()) as usize)
    }

    pub fn whole_within(&mut self, name: &str, range: std::ops::RangeInclusive<usize>) -> Result<usize> {
        let rule = format!("a whole number from {} to {}", range.start(), range.end());
        let holds = |value: f64| value.fract() == 0.0 && value >= 0.0 && range.contains(&(value as usize));
        Ok(self.number(name, rule, holds)? as usize)
    }

    /// The meaning of a string that must be one of several words.
    pub fn choice<T: Copy>(&mut self, name: &str, choices: &[(&str, T)]) -> Result<T> {
        let word: Rc<str> = self.get(name)?;
        choices.iter().find(|(known, _)| **known == *word).map(|(_, meaning)| *meaning).ok_or_else(|| {
            let all: Vec<String> = choices.iter().map(|(known, _)| format!("{known:?}")).collect();
            let guess = closest(&word, choices.iter().map(|(known, _)| *known));
            self.fault(name, format!("`{name}` must be {}, but it is {word:?}", listed(&all, "or")))
                .maybe_hint(guess.map(|guess| format!("did you mean {guess:?}?")))
        })
    }

    /// Allows a list of this length to be made.
    pub fn allow_list(&mut self, length: usize) -> Result<usize> {
        self.machine.limits.list(length as f64, self.span)
    }

    /// Counts work that is about as much as this many expressions.
    pub fn spend(&mut self, steps: usize) -> Result<()> {
        self.machine.limits.spend(steps, Some(self.span))
    }

    pub fn node(&mut self, kind: Kind, children: Vec<Shape>) -> Result<Shape> {
        self.spend(NODE_STEPS + children.len())?;
        Shape::new(kind, children, self.span)
    }

    /// A new shape that this call made.
    pub fn shape(&mut self, kind: Kind, children: Vec<Shape>) -> Result<Value> {
        Ok(self.node(kind, children)?.into())
    }

    pub fn region(&mut self, region: Region, material: Option<Material>) -> Result<Value> {
        self.machine.region(region, material, self.span)
    }

    pub fn curve(&mut self, curve: Curve) -> Result<Value> {
        self.spend(NODE_STEPS + 4 * curve.nurbs.knots().points())?;
        check_reach(curve.nurbs.control_points(), self.span)?;
        Ok(curve.into())
    }

    /// Counts the work of copying so many points and faces.
    pub fn spend_on_points(&mut self, count: usize) -> Result<()> {
        self.spend(NODE_STEPS + POINT_STEPS * count)
    }

    pub fn cage(&mut self, cage: Cage) -> Result<Value> {
        self.spend_on_points(cage.points.len() + cage.face_count())?;
        check_reach(cage.points.iter().copied(), self.span)?;
        Ok(Value::Cage(cage.into()))
    }

    pub fn cloud(&mut self, cloud: Cloud) -> Result<Value> {
        if cloud.points.len() > MAX_POINTS {
            return Err(Diagnostic::error(
                self.span,
                format!("this cloud has more than {MAX_POINTS} points"),
            ));
        }
        self.spend_on_points(2 * cloud.points.len())?;
        check_reach(cloud.points.iter().copied(), self.span)?;
        Ok(Value::Cloud(cloud.into()))
    }

    /// Says something of this call once, and only a few things however often a loop comes by.
    pub fn warn(&mut self, warning: Diagnostic) {
        let warnings = &mut *self.machine.world.warnings;
        if warnings.iter().filter(|earlier| earlier.span == warning.span).count() < MAX_WARNINGS
            && !warnings.contains(&warning)
        {
            warnings.push(warning);
        }
    }

    /// A point with as many coordinates as the declaration gives.
    pub fn point(&self, point: Vec3) -> Result<Value> {
        if !point.iter().all(|c| c.is_finite()) {
            return Err(Diagnostic::error(
                self.span,
                format!("`{}` has no finite value here", self.signature.name),
            ));
        }
        Ok(if self.signature.result.mentions(&Type::Vec2) { point.xy().into() } else { point.into() })
    }

    pub fn apply(&mut self, function: &Closure, arguments: impl IntoIterator<Item = Value>) -> Result<Value> {
        self.machine.apply(function, arguments, self.span, "a lambda")
    }

    /// What a function makes of a point that is left open.
    pub fn trace(&mut self, name: &str, arguments: impl FnOnce([Scalar; 3]) -> Vec<Value>) -> Result<Value> {
        let (function, span): (Rc<Closure>, _) = (self.get(name)?, self.span_of(name));
        self.machine.limits.tracing += 1;
        let level = self.machine.limits.tracing;
        let result =
            self.apply(&function, arguments([0, 1, 2].map(|axis| Scalar::coordinate(axis, level, span))));
        self.machine.limits.tracing -= 1;
        match result? {
            value if value.scalars().iter().any(|scalar| scalar.level() < level) => {
                Err(self.machine.varies(span, "a shape"))
            }
            value => Ok(value),
        }
    }

    /// The same, or nothing if the function does what cannot be traced.
    pub fn try_trace(
        &mut self,
        name: &str,
        arguments: impl FnOnce([Scalar; 3]) -> Vec<Value>,
    ) -> Option<Value> {
        let traced = self
            .trace(name, arguments)
            .ok()
            .filter(|value| value.scalars().iter().all(|scalar| scalar.externals().is_empty()));
        self.machine.limits.fatal = false;
        traced
    }

    /// The solids that field functions have asked the distance to, by their digests.
    pub fn measured(&mut self) -> &mut rustc_hash::FxHashMap<crate::space::Digest, Shape> {
        &mut self.machine.measured
    }

    /// The meshes of a shape, at the scene's tolerance.
    pub fn measure(&mut self, shape: &Shape) -> Result<Assembly> {
        self.spend(OUTPUT_STEPS)?;
        self.mesher()?.measure(shape)
    }

    /// The scene's tolerance, for work that takes about as long as meshing.
    pub fn tolerance(&mut self) -> Result<f64> {
        self.spend(OUTPUT_STEPS)?;
        Ok(self.mesher()?.settings.tolerance)
    }

    fn mesher(&mut self) -> Result<&mut Mesher> {
        let Machine { mesher, limits, .. } = &mut *self.machine;
        mesher.as_mut().ok_or_else(|| limits.stop(Diagnostic::error(self.span, settings::TOO_EARLY)))
    }

    /// The faces and edges of a solid, at the scene's tolerance.
    pub fn brep(&mut self, solid: &Shape) -> Result<Arc<Brep>> {
        /// How many are kept for being chosen from again.
        const KEPT: usize = 8;
        if let Some((_, known)) = self.machine.breps.iter().find(|(digest, _)| *digest == solid.digest) {
            return Ok(known.clone());
        }
        let assembly = self.measure(solid)?;
        let brep = Arc::new(Brep::new(assembly.united()?.0, part_tolerance(solid, assembly.tolerance)));
        self.machine.breps.truncate(KEPT - 1);
        self.machine.breps.insert(0, (solid.digest, brep.clone()));
        Ok(brep)
    }

    /// Where an argument leads, relative to the source that it is written in.
    pub fn path(&mut self, name: &str) -> Result<PathBuf> {
        let written: Rc<str> = self.get(name)?;
        Ok(self.machine.world.sources.get(self.span_of(name).source).resolve(&written))
    }

    /// The result of a built-in whose arguments are `path` and plain values. It is made once for each choice of them.
    pub fn once_per_file(&mut self, make: fn(&mut Call) -> Result<Value>) -> Result<Value> {
        let path = self.path("path")?;
        let options =
            self.arguments.iter().skip(1).map(|given| given.as_ref().map(|(value, _)| value.to_string()));
        let key = (self.signature.builtin, path, options.collect());
        if let Some(known) = self.machine.files.get(&key) {
            return Ok(known.clone());
        }
        make(self).inspect(|made| _ = self.machine.files.insert(key, made.clone()))
    }

    pub fn depend_on(&mut self, file: PathBuf) {
        if !self.machine.world.inputs.contains(&file) {
            self.machine.world.inputs.push(file);
        }
    }

    /// Reads the file that an argument names.
    pub fn read<T>(
        &mut self,
        name: &str,
        read: impl FnOnce(&std::path::Path) -> Parsed<T>,
    ) -> Result<(T, PathBuf)> {
        let path = self.path(name)?;
        self.spend(OUTPUT_STEPS)?;
        self.depend_on(path.clone());
        match read(&path) {
            Ok(content) => Ok((content, path)),
            Err(fault) => Err(self.fault(name, fault.describe(&path))),
        }
    }
}
