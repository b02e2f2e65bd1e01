//! Moves. They apply to points too, also the point of a field.

use super::measuring::bounds;
use super::vectors::dot;
use crate::check::Type;
use crate::diagnostic::{Diagnostic, Result};
use crate::eval::{Builtin, Call, Value};
use crate::field::{Binary, Scalar};
use crate::scene::Kind;
use crate::space::{Affine, Mat3, Vec3, direction};

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "translate(shape: Movable, x: Num = 0, y: Num = 0, z: Num = 0) -> Movable",
        doc: "Moves a shape or point by a distance along each axis.",
        example: "bounds(box(1, 1, 1).translate(z: 5)).min == (0, 0, 5)",
        body: |call| {
            let shift = Vec3::new(call.get("x")?, call.get("y")?, call.get("z")?);
            moved(call, Affine::translation(shift))
        },
    },
    Builtin {
        declaration: "translate(shape: Movable, vector: Vec3) -> Movable",
        doc: "Moves a shape or point by a vector.",
        example: "bounds(box(1, 1, 1).translate((1, 2, 3))).max == (2, 3, 4)",
        body: |call| call.get("vector").and_then(|shift| moved(call, Affine::translation(shift))),
    },
    Builtin {
        declaration: "rotate_x(shape: Movable, angle: Angle) -> Movable",
        doc: "Rotates a shape or point about the X axis, from Y toward Z.",
        example: "(0, 1, 0).rotate_x(90deg) == (0, 0, 1)",
        body: |call| rotated(call, Vec3::x()),
    },
    Builtin {
        declaration: "rotate_y(shape: Movable, angle: Angle) -> Movable",
        doc: "Rotates a shape or point about the Y axis, from Z toward X.",
        example: "(0, 0, 1).rotate_y(90deg) == (1, 0, 0)",
        body: |call| rotated(call, Vec3::y()),
    },
    Builtin {
        declaration: "rotate_z(shape: Movable, angle: Angle) -> Movable",
        doc: "Rotates a shape or point about the Z axis, from X toward Y.",
        example: "(1, 0, 0).rotate_z(90deg) == (0, 1, 0)",
        body: |call| rotated(call, Vec3::z()),
    },
    Builtin {
        declaration: "rotate(shape: Movable, axis: Vec3, angle: Angle) -> Movable",
        doc: "Rotates a shape or point about an axis through the origin, counter-clockwise seen from the tip of \
              `axis`.",
        example: "length((1, 0, 0).rotate((1, 1, 1), 120deg) - (0, 1, 0)) < 1e-12",
        body: |call| unit_vector(call, "axis").and_then(|axis| rotated(call, axis)),
    },
    Builtin {
        declaration: "scale(shape: Movable, factor: Num) -> Movable",
        doc: "Resizes a shape or point uniformly about the origin. The mesh tolerance applies to the scaled shape.",
        example: "volume(box(1, 1, 1).scale(2)) == 8",
        body: |call| call.get("factor").and_then(|factor| scaled(call, "factor", Vec3::repeat(factor))),
    },
    Builtin {
        declaration: "scale(shape: Movable, vector: Vec3) -> Movable",
        doc: "Resizes a shape or point about the origin, by a separate factor along each axis.",
        example: "sphere(1).scale((20, 10, 5))",
        body: |call| call.get("vector").and_then(|factors| scaled(call, "vector", factors)),
    },
    Builtin {
        declaration: "mirror(shape: Movable, normal: Vec3) -> Movable",
        doc: "Reflects a shape or point in the plane through the origin with this normal.",
        example: "bounds(box(1, 2, 3).mirror((1, 0, 0))).min == (-1, 0, 0)",
        body: mirrored,
    },
    Builtin {
        declaration: "transform(shape: Movable, rows: [[Num]]) -> Movable",
        doc: "Applies an affine matrix of 3 rows of 4 numbers, or in the plane 2 rows of 3. The last column is the \
              translation.",
        example: "(0, 0, 2).transform([[1, 0, 0.5, 10], [0, 1, 0, 0], [0, 0, 1, 0]]) == (11, 0, 2)",
        body: |call| {
            let mut rows: Vec<Vec<f64>> = call.get("rows")?;
            if is_planar(call) {
                let [x, y] = &rows[..] else {
                    return Err(call.fault("rows", "in the plane, `transform` takes 2 rows of 3 numbers"));
                };
                let (&[a, b, c], &[d, e, f]) = (&x[..], &y[..]) else {
                    return Err(call.fault("rows", "each row must have 3 numbers"));
                };
                rows = vec![vec![a, b, 0.0, c], vec![d, e, 0.0, f], vec![0.0, 0.0, 1.0, 0.0]];
            }
            if rows.len() != 3 || rows.iter().any(|row| row.len() != 4) {
                return Err(call
                    .fault("rows", "`transform` takes 3 rows of 4 numbers")
                    .hint("leave out a last row of `[0, 0, 0, 1]`"));
            }
            let transform =
                Affine { linear: Mat3::from_fn(|i, j| rows[i][j]), shift: Vec3::from_fn(|i, _| rows[i][3]) };
            invertible(call, "rows", transform)
        },
    },
    Builtin {
        declaration: "translate(shape: Planar, vector: Vec2) -> Planar",
        doc: "Moves a 2D shape or point by a vector. Any transform that would take a `Region`, `Curve2` or `Vec2` out \
              of the plane is an error.",
        example: "bounds(rect(1, 1).translate((1, 2))).max == (2, 3, 0)",
        body: |call| call.get("vector").and_then(|shift| moved(call, Affine::translation(shift))),
    },
    Builtin {
        declaration: "rotate(shape: Planar, angle: Angle) -> Planar",
        doc: "Rotates a 2D shape or point counter-clockwise about the origin.",
        example: "(2, 0).rotate(90deg) == (0, 2)",
        body: |call| rotated(call, Vec3::z()),
    },
    Builtin {
        declaration: "scale(shape: Planar, vector: Vec2) -> Planar",
        doc: "Resizes a 2D shape or point about the origin, by a separate factor along X and Y.",
        example: "circle(1).scale((8, 3))",
        body: |call| {
            call.get::<Vec3>("vector").and_then(|factors| scaled(call, "vector", factors + Vec3::z()))
        },
    },
    Builtin {
        declaration: "mirror(shape: Planar, normal: Vec2) -> Planar",
        doc: "Reflects a 2D shape or point in the line through the origin with this normal.",
        example: "(1, 2).mirror((1, 0)) == (-1, 2)",
        body: mirrored,
    },
    Builtin {
        declaration: "align(shape: Region, min: Vec2 = auto, center: Vec2 = auto, max: Vec2 = auto) -> Region",
        doc: "Moves a region so that the `min` corner, `center` or `max` corner of its bounding box is at the given \
              point. Give exactly one of the three.",
        example: "text(\"A\", 8).align(center: (0, 0))",
        body: align,
    },
    Builtin {
        declaration: "align(shape: Geometry, min: Vec3 = auto, center: Vec3 = auto, max: Vec3 = auto) -> Geometry",
        doc: "Moves a shape so that the `min` corner, `center` or `max` corner of its bounding box is at the given \
              point. Give exactly one of the three.",
        example: "bounds(sphere(5).align(min: (0, 0, 0))).max == (10, 10, 10)",
        body: align,
    },
];

pub fn unit_vector(call: &mut Call, name: &str) -> Result<Vec3> {
    direction(call.get(name)?)
        .ok_or_else(|| call.fault(name, format!("`{name}` has length 0, so it gives no direction")))
}

fn is_planar(call: &Call) -> bool {
    matches!(call.signature.result, Type::Region | Type::Curve2 | Type::Vec2)
}

fn mirrored(call: &mut Call) -> Result<Value> {
    unit_vector(call, "normal")?;
    call.get("normal").and_then(|normal| moved(call, Affine::mirror(normal)))
}

pub fn moved(call: &mut Call, transform: Affine) -> Result<Value> {
    if is_planar(call) && [transform.linear.m31, transform.linear.m32, transform.shift.z] != [0.0; 3] {
        let hint = match call.signature.result {
            Type::Region => "`extrude` the region first, and move the solid",
            Type::Curve2 => "put the curve in space first, with `.lift()`",
            _ => "give the point a third coordinate first",
        };
        return Err(Diagnostic::error(
            call.span,
            format!("this would move a `{}` out of the plane", call.signature.result),
        )
        .hint(hint));
    }
    call.get("shape").and_then(|shape| transformed(call, shape, transform))
}

pub fn transformed(call: &mut Call, shape: Value, transform: Affine) -> Result<Value> {
    match shape {
        Value::Plane(frame) => super::planes::plane(call, frame.transformed(&transform)),
        Value::Region(figure) => call.region(figure.region.transformed(&transform), figure.material),
        Value::Curve(curve) => call.curve(curve.transformed(&transform)),
        Value::Cage(cage) => call.cage(cage.transformed(&transform)),
        Value::Cloud(cloud) => call.cloud(cloud.transformed(&transform)),
        Value::Shape(shape) => call.shape(Kind::Placed(transform), vec![shape]),
        point => point.map(|axis, _| {
            let row = [0, 1, 2].map(|column| Scalar::from(transform.linear[(axis, column)]));
            dot(point.scalars(), &row, call.span)?.binary(
                Binary::Add,
                &transform.shift[axis].into(),
                call.span,
            )
        }),
    }
}

fn rotated(call: &mut Call, axis: Vec3) -> Result<Value> {
    call.get("angle").and_then(|angle| moved(call, Affine::rotation(axis, angle)))
}

fn scaled(call: &mut Call, name: &str, factors: Vec3) -> Result<Value> {
    invertible(call, name, Affine::scaling(factors))
}

fn invertible(call: &mut Call, name: &str, transform: Affine) -> Result<Value> {
    if transform.inverse().is_none() && call.get::<Value>("shape")?.scalars().is_empty() {
        return Err(call.fault(name, "this would flatten the shape to nothing"));
    }
    moved(call, transform)
}

fn align(call: &mut Call) -> Result<Value> {
    let targets: [Option<Vec3>; 3] = [call.optional("min")?, call.optional("center")?, call.optional("max")?];
    if targets.iter().flatten().count() != 1 {
        return Err(Diagnostic::error(call.span, "`align` takes exactly one of `min`, `center` and `max`"));
    }
    let bounds = bounds(call)?;
    let shifts = targets
        .iter()
        .zip([bounds.min, bounds.center(), bounds.max])
        .filter_map(|(target, now)| Some((*target)? - now));
    moved(call, Affine::translation(shifts.sum()))
}
