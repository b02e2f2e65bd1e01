//! Solids given by functions of the point.

use crate::diagnostic::{Diagnostic, Result, place};
use crate::eval::{Builtin, Call, Value};
use crate::scene::Kind;
use crate::space::Bounds;

pub const ALL: &[Builtin] = &[Builtin {
    declaration: "implicit(function: fn(Vec3) -> Num, min: Vec3 = auto, max: Vec3 = auto) -> Solid",
    doc: "The solid where a function is negative. The function need not be a distance. Without `min` and `max` \
          the solid must end up inside an intersection, or be cut from something.",
    example: "implicit(|p| p.x^4 + p.y^4 + p.z^4 - 81, min: (-4, -4, -4), max: (4, 4, 4))",
    body: implicit,
}];

fn implicit(call: &mut Call) -> Result<Value> {
    let bounds = match (call.optional("min")?, call.optional("max")?) {
        (Some(min), Some(max)) => Some(Bounds { min, max }),
        (None, None) => None,
        _ => return Err(Diagnostic::error(call.span, "`implicit` takes both `min` and `max`, or neither")),
    };
    if let Some(Bounds { min, max }) =
        bounds.filter(|bounds| (0..3).any(|axis| bounds.min[axis] >= bounds.max[axis]))
    {
        return Err(call.fault(
            "max",
            format!(
                "`max` must be above `min` on every axis, but {} is not above {}",
                place(max),
                place(min)
            ),
        ));
    }
    let field = call.trace("function", |point| vec![Value::Vec3(point)])?.scalars()[0].clone();
    call.shape(Kind::Implicit { field, bounds }, Vec::new())
}
