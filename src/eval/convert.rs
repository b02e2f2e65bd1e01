//! Between a scene's values and Rust's.

use std::rc::Rc;
use std::sync::Arc;

use super::value::{Closure, List};
use super::{Machine, Value};
use crate::cloud::Cloud;
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::field::Scalar;
use crate::mesh::Cage;
use crate::scene::{Choice, Figure, Shape};
use crate::space::{Angle, Bounds, Frame, Vec2, Vec3};
use crate::spline::Curve;

pub trait FromValue: Sized {
    /// Whether converting goes through every item of a list.
    const COPIES: bool = false;

    /// The checker has settled the type, so nothing means that the value depends on the point.
    fn from_value(value: &Value) -> Option<Self>;
}

macro_rules! from_value {
    ($($rust:ty: $pattern:pat => $result:expr;)*) => {$(
        impl FromValue for $rust {
            fn from_value(value: &Value) -> Option<Self> {
                if let $pattern = value { Some($result) } else { None }
            }
        }
    )*};
}

from_value! {
    f64: Value::Num(Scalar::Known(number)) => *number;
    Angle: Value::Angle(Scalar::Known(degrees)) => Angle::degrees(*degrees);
    bool: Value::Bool(Scalar::Known(truth)) => *truth != 0.0;
    Scalar: Value::Num(scalar) | Value::Angle(scalar) | Value::Bool(scalar) => scalar.clone();
    Vec2: Value::Vec2([Scalar::Known(x), Scalar::Known(y)]) => Vec2::new(*x, *y);
    Rc<str>: Value::Str(text) => text.clone();
    Rc<List>: Value::List(list) => list.clone();
    Rc<Closure>: Value::Function(closure) => closure.clone();
    Frame: Value::Plane(frame) => **frame;
    Shape: Value::Shape(shape) => shape.clone();
    Curve: Value::Curve(curve) => curve.clone();
    Figure: Value::Region(figure) => figure.clone();
    Rc<Choice>: Value::Choice(choice) => choice.clone();
    Arc<Cage>: Value::Cage(cage) => cage.clone();
    Arc<Cloud>: Value::Cloud(cloud) => cloud.clone();
}

/// A point of the plane is taken to lie at z = 0.
impl FromValue for Vec3 {
    fn from_value(value: &Value) -> Option<Vec3> {
        match value {
            Value::Vec3([x, y, z]) => Some(Vec3::new(x.known()?, y.known()?, z.known()?)),
            _ => Some(Vec2::from_value(value)?.push(0.0)),
        }
    }
}

impl FromValue for Value {
    fn from_value(value: &Value) -> Option<Value> {
        Some(value.clone())
    }
}

impl<T: FromValue> FromValue for Vec<T> {
    const COPIES: bool = true;

    fn from_value(value: &Value) -> Option<Vec<T>> {
        let Value::List(items) = value else { return None };
        items.iter().map(T::from_value).collect()
    }
}

impl Value {
    /// For a value that cannot depend on the point.
    pub(super) fn into_rust<T: FromValue>(self, span: Span) -> Result<T> {
        T::from_value(&self)
            .ok_or_else(|| Diagnostic::error(span, format!("{} cannot be used here", self.quoted())))
    }
}

impl Machine<'_> {
    /// A value that `purpose` needs to know before any point is given.
    pub(super) fn known<T: FromValue>(&mut self, value: Value, span: Span, purpose: &str) -> Result<T> {
        T::from_value(&value).ok_or_else(|| self.varies(span, purpose))
    }

    pub(super) fn varies(&mut self, span: Span, purpose: &str) -> Diagnostic {
        self.limits
            .stop(Diagnostic::error(span, format!("{purpose} cannot depend on the point of a field")))
            .label("this depends on the point")
            .note("the point may pass through arithmetic, vectors, number functions, comparisons, `if` and `distance`")
    }
}

macro_rules! into_value {
    ($($name:ident: $rust:ty => $result:expr;)*) => {$(
        impl From<$rust> for Value {
            fn from($name: $rust) -> Value {
                $result
            }
        }
    )*};
}

into_value! {
    number: f64 => Value::Num(number.into());
    count: usize => Value::Num((count as f64).into());
    angle: Angle => Value::Angle(angle.degrees.into());
    truth: bool => Value::Bool(truth.into());
    point: Vec2 => Value::Vec2([point.x.into(), point.y.into()]);
    point: Vec3 => Value::Vec3([point.x.into(), point.y.into(), point.z.into()]);
    text: &str => Value::Str(text.into());
    bounds: Bounds => Value::Bounds(bounds);
    frame: Frame => Value::Plane(frame.into());
    shape: Shape => Value::Shape(shape);
    curve: Curve => Value::Curve(curve);
    choice: Choice => Value::Choice(choice.into());
}

impl<T: Into<Value>> FromIterator<T> for Value {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Value {
        Value::list(items.into_iter().map(Into::into).collect())
    }
}
