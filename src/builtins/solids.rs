//! Primitive solids and hulls.

use crate::diagnostic::{Result, number};
use crate::eval::{Builtin, Call, Value};
use crate::region::Region;
use crate::scene::{Kind, Primitive, Shape, minkowski_sum};
use crate::space::{Affine, Angle, Bounds, Mat3, Vec3, direction, perpendiculars};

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "box(x: Num, y: Num, z: Num, center: Bool = false, round: Num = 0) -> Solid",
        doc: "A box with a corner at the origin, or with `center` centred on it. `round` is the radius of its edges.",
        example: "box(30, 20, 10, round: 2)",
        body: |call| {
            let size = Vec3::new(call.positive("x")?, call.positive("y")?, call.positive("z")?);
            let round = rounding(call, size.min())?;
            let min = if call.get("center")? { -size / 2.0 } else { Vec3::zeros() };
            primitive(call, Primitive::Box { bounds: Bounds { min, max: min + size }, round })
        },
    },
    Builtin {
        declaration: "sphere(radius: Num) -> Solid",
        doc: "A solid sphere centred on the origin.",
        example: "sphere(10)",
        body: |call| {
            let radius = call.positive("radius")?;
            primitive(call, swollen_segment(0.0, radius))
        },
    },
    Builtin {
        declaration: "cylinder(radius: Num, height: Num, center: Bool = false) -> Solid",
        doc: "A cylinder about Z, standing on z = 0 or centred on it.",
        example: "cylinder(5, 20)",
        body: |call| {
            let (radius, height) = (call.positive("radius")?, call.positive("height")?);
            let heights = if call.get("center")? { [-height / 2.0, height / 2.0] } else { [0.0, height] };
            primitive(call, Primitive::Frustum { radii: [radius; 2], heights })
        },
    },
    Builtin {
        declaration: "cone(bottom: Num, top: Num, height: Num) -> Solid",
        doc: "A cone or frustum about Z, standing on z = 0. `bottom` and `top` are its radii, and one may be 0.",
        example: "cone(10, 4, 15)",
        body: |call| {
            let radii = [call.not_negative("bottom")?, call.not_negative("top")?];
            if radii == [0.0; 2] {
                return Err(call.fault("top", "a cone needs a radius above 0 at one end at least"));
            }
            let height = call.positive("height")?;
            primitive(call, Primitive::Frustum { radii, heights: [0.0, height] })
        },
    },
    Builtin {
        declaration: "torus(major: Num, minor: Num) -> Solid",
        doc: "A torus about Z, centred on the origin. `major` is the radius to the middle of its tube, and `minor` is \
              the radius of the tube. If that is the larger, the hole closes.",
        example: "torus(20, 5)",
        body: |call| {
            let major = call.positive("major")?;
            let minor = call.positive("minor")?;
            if minor < major {
                return primitive(call, Primitive::Torus { major, minor });
            }
            let tube = Region::circle(minor).transformed(&Affine::translation(Vec3::x() * major));
            super::from_regions::revolved(call, &tube, Angle::degrees(360.0)).map(Value::from)
        },
    },
    Builtin {
        declaration: "capsule(from: Vec3, to: Vec3, radius: Num) -> Solid",
        doc: "A cylinder with hemispherical ends: everything within `radius` of the line segment from `from` to `to`.",
        example: "capsule((0, 0, 0), (20, 0, 10), 3)",
        body: |call| {
            let (from, to, radius): (Vec3, Vec3, _) =
                (call.get("from")?, call.get("to")?, call.positive("radius")?);
            let upright =
                call.node(Kind::Primitive(swollen_segment((to - from).norm(), radius)), Vec::new())?;
            let z = direction(to - from).unwrap_or(Vec3::z());
            let (x, y) = perpendiculars(z);
            call.shape(
                Kind::Placed(Affine { linear: Mat3::from_columns(&[x, y, z]), shift: from }),
                vec![upright],
            )
        },
    },
    Builtin {
        declaration: "hull(list: [Solid]) -> Solid",
        doc: "The convex hull of solids: the smallest convex solid that holds them all.",
        example: "hull([cylinder(5, 3), cylinder(2, 3).translate(x: 20)])",
        body: |call| {
            let solids = call.get("list")?;
            call.shape(Kind::Hull(Vec::new()), solids)
        },
    },
    Builtin {
        declaration: "hull(list: [Vec3]) -> Solid",
        doc: "The convex hull of points in space: the smallest convex solid that holds them all.",
        example: "hull([(0, 0, 0), (10, 0, 0), (0, 10, 0), (0, 0, 10)])",
        body: |call| {
            let points = call.get("list")?;
            call.shape(Kind::Hull(points), Vec::new())
        },
    },
    Builtin {
        declaration: "minkowski(a: Solid, b: Solid) -> Solid",
        doc: "The Minkowski sum of two solids: all that `b` covers as its origin moves through `a`. One must be convex. It \
              is exact with a sphere or a rounded box, and with a cylinder or a cone if the other's curved faces are turned \
              or extruded along its axis.",
        example: "minkowski(box(20, 10, 5), cylinder(2, 3))",
        body: |call| {
            let (a, b): (Shape, Shape) = (call.get("a")?, call.get("b")?);
            if let Some(endless) = [("a", &a), ("b", &b)].iter().find(|(_, solid)| solid.extent.is_none()) {
                return Err(call
                    .fault(endless.0, "this solid has no end")
                    .hint("intersect it with a bounded solid first"));
            }
            call.spend_on_points(0)?;
            minkowski_sum(&a, &b, call.span).map(Value::from)
        },
    },
];

pub fn rounding(call: &mut Call, shortest: f64) -> Result<f64> {
    let rule = format!("from 0 to {}, half the shortest side", number(shortest / 2.0));
    call.number("round", rule, |round| (0.0..=shortest / 2.0).contains(&round))
}

fn primitive(call: &mut Call, primitive: Primitive) -> Result<Value> {
    call.shape(Kind::Primitive(primitive), Vec::new())
}

/// Everything within `radius` of the Z axis from 0 to `length`.
fn swollen_segment(length: f64, radius: f64) -> Primitive {
    Primitive::Box {
        bounds: Bounds { min: Vec3::zeros(), max: Vec3::z() * length }.grown(radius),
        round: radius,
    }
}
