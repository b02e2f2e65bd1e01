//! Planes to build on, cut with and mirror in.

use super::placing::{moved, unit_vector};
use crate::diagnostic::{Diagnostic, Result};
use crate::eval::{Builtin, Call, Value};
use crate::region::Region;
use crate::scene::{Kind, Operation, Shape, check_reach};
use crate::space::{Affine, Frame, Vec3};

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "plane(axes: Str, at: Num = 0) -> Plane",
        doc: "A work plane whose x and y are two axes: \"xy\", \"xz\" or \"yz\", or one of those reversed. It lies where \
              the third coordinate is `at`. Its normal is x × y, so that of \"xz\" is −Y.",
        example: "plane(\"xz\", at: 5).origin == (0, 5, 0) and plane(\"xz\").normal == (0, -1, 0)",
        body: |call| {
            let pairs = [
                ("xy", [0, 1]),
                ("xz", [0, 2]),
                ("yz", [1, 2]),
                ("yx", [1, 0]),
                ("zx", [2, 0]),
                ("zy", [2, 1]),
            ];
            let [x, y] = call.choice("axes", &pairs)?.map(|axis| Vec3::ith(axis, 1.0));
            let origin = x.cross(&y).abs() * call.get::<f64>("at")?;
            plane(call, Frame::new(origin, x.cross(&y), y))
        },
    },
    Builtin {
        declaration: "plane(origin: Vec3, normal: Vec3, up: Vec3 = auto) -> Plane",
        doc: "A work plane through a point. Its y is toward `up`: by default Z, or Y if the plane is level.",
        example: "plane((5, 0, 0), (1, 0, 0)).x == (0, 1, 0)",
        body: |call| {
            let origin = call.get("origin")?;
            let normal = unit_vector(call, "normal")?;
            if call.optional::<Vec3>("up")?.is_none() {
                return plane(call, Frame::upright(origin, normal));
            }
            let frame = Frame::new(origin, normal, unit_vector(call, "up")?);
            plane(call, Some(frame.ok_or_else(|| call.fault("up", "`up` must not point along the normal"))?))
        },
    },
    Builtin {
        declaration: "on(shape: Spatial, plane: Plane) -> Spatial",
        doc: "Takes what was built on the XY plane to another plane, with Z along its normal.",
        example: "bounds(box(1, 2, 3).on(plane(\"yz\", at: 5))).max == (8, 1, 2)",
        body: placed_on,
    },
    Builtin {
        declaration: "on(shape: Curve2, plane: Plane) -> Curve3",
        doc: "Draws a 2D curve on a plane.",
        example: "arc(5).on(plane(\"yz\")).point(0) == (0, 5, 0)",
        body: placed_on,
    },
    Builtin {
        declaration: "on(shape: Vec2, plane: Plane) -> Vec3",
        doc: "The point that has these coordinates in a plane.",
        example: "(1, 2).on(plane(\"xz\", at: 7)) == (1, 7, 2)",
        body: |call| {
            let [x, y] =
                [0, 1].map(|axis| call.get::<Value>("shape").map(|point| point.scalars()[axis].clone()));
            let placement = call.get::<Frame>("plane")?.placement();
            super::placing::transformed(call, Value::Vec3([x?, y?, 0.0.into()]), placement)
        },
    },
    Builtin {
        declaration: "mirror(shape: Movable, plane: Plane) -> Movable",
        doc: "Reflects a shape or point in a plane.",
        example: "(1, 2, 3).mirror(plane(\"yz\", at: 5)) == (9, 2, 3)",
        body: |call| call.get::<Frame>("plane").and_then(|plane| moved(call, plane.reflection())),
    },
    Builtin {
        declaration: "with_mirror(shape: Filled, plane: Plane) -> Filled",
        doc: "Unites a solid or region with its mirror image in a plane.",
        example: "volume(box(2, 3, 4).with_mirror(plane(\"xy\", at: 4))) == 48",
        body: |call| call.get::<Frame>("plane").and_then(|plane| with_image(call, plane.reflection())),
    },
    Builtin {
        declaration: "with_mirror(shape: Filled, normal: Vec3) -> Filled",
        doc: "Unites a solid or region with its mirror image in the plane through the origin with this normal.",
        example: "bounds(box(2, 3, 4).with_mirror((1, 0, 0))).min == (-2, 0, 0)",
        body: with_image_along_normal,
    },
    Builtin {
        declaration: "with_mirror(shape: Region, normal: Vec2) -> Region",
        doc: "Unites a region with its mirror image in the line through the origin with this normal.",
        example: "area(polygon([(0, 0), (4, 0), (0, 3)]).with_mirror((1, 0))) > 11.99",
        body: with_image_along_normal,
    },
    Builtin {
        declaration: "cut(solid: Solid, plane: Plane) -> Solid",
        doc: "Cuts a solid with a plane, and removes the side that its normal points to.",
        example: "volume(box(4, 4, 4).cut(plane(\"yz\", at: 1))) == 16",
        body: |call| {
            let Frame { origin, normal, .. } = call.get("plane")?;
            let solid = call.get("solid")?;
            call.shape(Kind::Cut { normal, offset: normal.dot(&origin) }, vec![solid])
        },
    },
];

/// `frame` is nothing if a move has flattened it.
pub fn plane(call: &Call, frame: Option<Frame>) -> Result<Value> {
    let frame =
        frame.ok_or_else(|| Diagnostic::error(call.span, "this would flatten the plane to nothing"))?;
    check_reach([frame.origin].into_iter(), call.span)?;
    Ok(frame.into())
}

fn placed_on(call: &mut Call) -> Result<Value> {
    call.get::<Frame>("plane").and_then(|plane| moved(call, plane.placement()))
}

fn with_image_along_normal(call: &mut Call) -> Result<Value> {
    unit_vector(call, "normal")?;
    call.get("normal").and_then(|normal| with_image(call, Affine::mirror(normal)))
}

fn with_image(call: &mut Call, reflection: Affine) -> Result<Value> {
    match (call.get("shape")?, moved(call, reflection)?) {
        (Value::Region(figure), Value::Region(image)) => {
            let both =
                Region::union(&[&figure.region, &image.region]).map_err(|why| call.fault("shape", why))?;
            call.region(both, figure.material)
        }
        (solid, image) => {
            let both: Vec<Shape> = vec![call.known("shape", &solid)?, call.known("shape", &image)?];
            call.shape(Kind::Boolean(Operation::Union), both)
        }
    }
}
