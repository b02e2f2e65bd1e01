//! The values of a running scene.

use std::cell::Cell;
use std::fmt::{self, Write};
use std::rc::Rc;
use std::sync::Arc;

use smol_str::SmolStr;

use super::limits::MAX_LENGTH;
use crate::check::program::Code;
use crate::cloud::Cloud;
use crate::diagnostic::{Diagnostic, Result, Span, number};
use crate::field::Scalar;
use crate::mesh::Cage;
use crate::scene::{Choice, Figure, Shape};
use crate::space::{Bounds, Frame, deeper};
use crate::spline::Curve;

/// Inside a field function, the scalars may depend on the point.
#[derive(Clone)]
pub enum Value {
    Num(Scalar),
    /// In degrees.
    Angle(Scalar),
    /// 1 or 0.
    Bool(Scalar),
    Vec2([Scalar; 2]),
    Vec3([Scalar; 3]),
    Str(Rc<str>),
    Bounds(Bounds),
    Plane(Rc<Frame>),
    List(Rc<List>),
    /// The names of its fields, and their values.
    Record(Rc<[SmolStr]>, Rc<List>),
    Function(Rc<Closure>),
    Shape(Shape),
    Curve(Curve),
    Region(Figure),
    /// Faces or edges.
    Choice(Rc<Choice>),
    Cage(Arc<Cage>),
    Cloud(Arc<Cloud>),
}

// The limit on live items counts on this.
const _: () = assert!(size_of::<Value>() <= 56);

pub struct List(Vec<Value>);

pub struct Closure {
    pub(super) captured: Vec<Value>,
    pub(super) body: Rc<Code>,
}

thread_local! {
    static LIVE_ITEMS: Cell<usize> = const { Cell::new(0) };
}

pub(super) fn live_items() -> usize {
    LIVE_ITEMS.get()
}

impl List {
    pub(super) fn new(items: Vec<Value>) -> Rc<List> {
        LIVE_ITEMS.set(LIVE_ITEMS.get() + items.len());
        Rc::new(List(items))
    }
}

impl std::ops::Deref for List {
    type Target = [Value];
    fn deref(&self) -> &[Value] {
        &self.0
    }
}

impl Drop for List {
    fn drop(&mut self) {
        LIVE_ITEMS.set(LIVE_ITEMS.get() - self.0.len());
    }
}

impl Drop for Closure {
    fn drop(&mut self) {
        let captured = std::mem::take(&mut self.captured);
        deeper(|| drop(captured));
    }
}

impl Value {
    pub fn list(items: Vec<Value>) -> Value {
        Value::List(List::new(items))
    }

    /// The items of a list, or the fields of a record.
    pub fn members(&self) -> Option<&[Value]> {
        match self {
            Value::List(members) | Value::Record(_, members) => Some(members),
            _ => None,
        }
    }

    /// A list or record like this one, with other members.
    pub fn with_members(&self, members: Vec<Value>) -> Value {
        match self {
            Value::Record(names, _) => Value::Record(names.clone(), List::new(members)),
            _ => Value::list(members),
        }
    }

    /// The numbers in a number, angle, truth or vector. Other values have none.
    pub fn scalars(&self) -> &[Scalar] {
        match self {
            Value::Num(scalar) | Value::Angle(scalar) | Value::Bool(scalar) => std::slice::from_ref(scalar),
            Value::Vec2(coordinates) => coordinates,
            Value::Vec3(coordinates) => coordinates,
            _ => &[],
        }
    }

    /// A value of the same type with each number replaced. `change` is told which one it has.
    #[inline]
    pub fn map(&self, mut change: impl FnMut(usize, &Scalar) -> Result<Scalar>) -> Result<Value> {
        Ok(match self {
            Value::Num(scalar) => Value::Num(change(0, scalar)?),
            Value::Angle(scalar) => Value::Angle(change(0, scalar)?),
            Value::Bool(scalar) => Value::Bool(change(0, scalar)?),
            Value::Vec2([x, y]) => Value::Vec2([change(0, x)?, change(1, y)?]),
            Value::Vec3([x, y, z]) => Value::Vec3([change(0, x)?, change(1, y)?, change(2, z)?]),
            other => other.clone(),
        })
    }

    /// As `print` shows it. Lists can share their items, so a small value may have a vast text.
    pub fn text(&self, span: Span) -> Result<String> {
        let mut text = Capped(String::new(), MAX_LENGTH);
        write!(text, "{self}").map_err(|_| {
            Diagnostic::error(span, format!("this text would be longer than {MAX_LENGTH} bytes"))
        })?;
        Ok(text.0)
    }

    /// As a scene would write it, cut short to fit a message.
    pub fn quoted(&self) -> String {
        let mut text = Capped(String::new(), 80);
        let complete =
            if let Value::Str(string) = self { write!(text, "{string:?}") } else { write!(text, "{self}") };
        text.0 + if complete.is_ok() { "" } else { "..." }
    }
}

struct Capped(String, usize);

impl Write for Capped {
    fn write_str(&mut self, more: &str) -> fmt::Result {
        if self.0.len() + more.len() > self.1 {
            return Err(fmt::Error);
        }
        self.0.write_str(more)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let show = |scalar: &Scalar| scalar.known().map_or_else(|| "<varies>".into(), number);
        match self {
            Value::Bool(Scalar::Known(truth)) => write!(f, "{}", *truth != 0.0),
            Value::Angle(Scalar::Known(degrees)) => write!(f, "{}deg", number(*degrees)),
            Value::Num(scalar) | Value::Angle(scalar) | Value::Bool(scalar) => f.write_str(&show(scalar)),
            Value::Vec2(_) | Value::Vec3(_) => {
                write!(f, "({})", self.scalars().iter().map(show).collect::<Vec<_>>().join(", "))
            }
            Value::Str(text) => f.write_str(text),
            Value::Bounds(bounds) => write!(f, "{} to {}", Value::from(bounds.min), Value::from(bounds.max)),
            Value::List(items) => {
                f.write_str("[")?;
                for (index, item) in items.iter().enumerate() {
                    f.write_str(if index == 0 { "" } else { ", " })?;
                    if let Value::Str(text) = item { write!(f, "{text:?}")? } else { write!(f, "{item}")? }
                }
                f.write_str("]")
            }
            Value::Record(names, values) => {
                for (index, (name, value)) in names.iter().zip(values.iter()).enumerate() {
                    write!(f, "{}{name}: ", if index == 0 { "{ " } else { ", " })?;
                    if let Value::Str(text) = value { write!(f, "{text:?}")? } else { write!(f, "{value}")? }
                }
                f.write_str(" }")
            }
            Value::Plane(frame) => {
                let [origin, normal, up] = [frame.origin, frame.normal, frame.y].map(Value::from);
                write!(f, "plane({origin}, {normal}, up: {up})")
            }
            Value::Curve(_) => f.write_str("<Curve>"),
            Value::Region(_) => f.write_str("<Region>"),
            Value::Choice(choice) => write!(f, "<{}>", choice.describe(&choice.items)),
            Value::Cage(_) => f.write_str("<Cage>"),
            Value::Cloud(_) => f.write_str("<Cloud>"),
            Value::Function(_) => f.write_str("<function>"),
            Value::Shape(shape) => write!(f, "<{:?}>", shape.class),
        }
    }
}
