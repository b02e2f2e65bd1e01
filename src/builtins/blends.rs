//! Blends, offsets and deformations.

use std::sync::Arc;

use super::fields::measured_by;
use crate::backend::INPUT_SHARE;
use crate::brep::{Brep, Join};
use crate::diagnostic::{Diagnostic, Result, rounded};
use crate::eval::{Builtin, Call, Value};
use crate::mesh::Triangle;
use crate::scene::{Change, Detail, Effect, Kind, Operation, Shape};
use crate::space::{Angle, Vec3};

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "smooth_union(a: Solid, b: Solid, radius: Num) -> Solid",
        doc: "The union of two solids, blended by a fillet where they meet. Between faces at a right angle the fillet \
              is a quarter circle of this radius. Where faces coincide, the result bulges.",
        example: "smooth_union(box(20, 20, 4, center: true), cylinder(3, 10), 2)",
        body: |call| blend(call, Operation::Union),
    },
    Builtin {
        declaration: "smooth_union(list: [Solid], radius: Num) -> Solid",
        doc: "The union of many solids, blended by a fillet of this radius where they meet. Their order does not \
              matter. Where faces coincide, the result bulges.",
        example: "smooth_union([sphere(3).translate(x: 5 * i) for i in 0..3], 1)",
        body: |call| {
            let (solids, radius) = (call.get("list")?, call.positive("radius")?);
            call.shape(Kind::Effect(Effect::Blend(Operation::Union, radius)), solids)
        },
    },
    Builtin {
        declaration: "smooth_difference(a: Solid, b: Solid, radius: Num) -> Solid",
        doc: "The difference `a - b`, with the new edges rounded by `radius`.",
        example: "smooth_difference(box(12, 12, 6, center: true), cylinder(3, 9), 1)",
        body: |call| blend(call, Operation::Difference),
    },
    Builtin {
        declaration: "smooth_intersection(a: Solid, b: Solid, radius: Num) -> Solid",
        doc: "The intersection `a & b`, with the new edges rounded by `radius`.",
        example: "smooth_intersection(sphere(6), box(20, 20, 6, center: true), 1)",
        body: |call| blend(call, Operation::Intersection),
    },
    Builtin {
        declaration: "offset(solid: Solid, distance: Num, join: Str = \"round\") -> Solid",
        doc: "Grows a solid by `distance`, as a Minkowski sum with a sphere does (dilation). A negative distance \
              shrinks it (erosion). With `join: \"miter\"` its faces are extended until they meet, so edges stay sharp.",
        example: "box(6, 6, 2).offset(1)",
        body: offset,
    },
    Builtin {
        declaration: "shell(solid: Solid, thickness: Num) -> Solid",
        doc: "Hollows a solid, leaving a wall of this thickness inside its surface. The outer surface stays exact.",
        example: "box(10, 10, 10).shell(2).cut((0, 0, 1), 7)",
        body: |call| call.positive("thickness").and_then(|thickness| effect(call, Effect::Shell(thickness))),
    },
    Builtin {
        declaration: "round_edges(solid: Solid, radius: Num) -> Solid",
        doc: "Rounds all convex edges of a solid, as a ball rolling inside it would (morphological opening). Anything \
              thinner than the ball is removed. To round chosen edges exactly, use `edges().fillet`.",
        example: "cylinder(6, 6).round_edges(2).tolerance(0.05)",
        body: |call| rolled(call, Join::Convex),
    },
    Builtin {
        declaration: "fillet(solid: Solid, radius: Num) -> Solid",
        doc: "Fills all concave edges of a solid, as a ball rolling outside it would (morphological closing). Any hole \
              or gap narrower than the ball closes, so cut those afterwards. To round chosen edges exactly, use \
              `edges().fillet`.",
        example: "(box(9, 6, 2) + box(2, 6, 9)).fillet(2).tolerance(0.05)",
        body: |call| rolled(call, Join::Concave),
    },
    Builtin {
        declaration: "morph(a: Solid, b: Solid, t: Num) -> Solid",
        doc: "A solid between `a` at `t` = 0 and `b` at `t` = 1, by interpolating their signed distance fields.",
        example: "morph(box(8, 8, 8, center: true), sphere(5), 0.5)",
        body: |call| {
            let (solids, t) = (
                vec![call.get("a")?, call.get("b")?],
                call.number("t", "from 0 to 1", |t| (0.0..=1.0).contains(&t))?,
            );
            call.shape(Kind::Effect(Effect::Morph(t)), solids)
        },
    },
    Builtin {
        declaration: "repeat(solid: Solid, period: Vec3) -> Solid",
        doc: "Repeats a solid without end along each axis whose period is not 0 (domain repetition). The result is \
              unbounded, so intersect it with a bounded solid or subtract it from one.",
        example: "sphere(2).repeat((5, 5, 0)) & box(14, 14, 6, center: true)",
        body: |call| call.get("period").and_then(|period| repeat(call, period)),
    },
    Builtin {
        declaration: "repeat(solid: Solid, period: Num) -> Solid",
        doc: "Repeats a solid without end, with one period along X, Y and Z (domain repetition). The result is \
              unbounded, so intersect it with a bounded solid or subtract it from one.",
        example: "box(8, 8, 8) - sphere(1.5).repeat(4)",
        body: |call| call.get("period").and_then(|period| repeat(call, Vec3::repeat(period))),
    },
    Builtin {
        declaration: "twist(solid: Solid, angle: Angle, over: Num) -> Solid",
        doc: "Twists a solid about Z by `angle` for every `over` millimetres of height, counter-clockwise going up.",
        example: "box(6, 3, 10, center: true).twist(90deg, 10)",
        body: |call| {
            let rate = call.get::<Angle>("angle")?.degrees / call.positive("over")?;
            effect(call, Effect::Twist(rate))
        },
    },
    Builtin {
        declaration: "bend(solid: Solid, radius: Num) -> Solid",
        doc: "Bends a solid by wrapping the X axis around a circle in the XY plane, whose centre is at y = `radius`. \
              Lengths along the X axis are kept.",
        example: "box(20, 2, 4, center: true).bend(8)",
        body: |call| {
            let radius = call.number("radius", "other than 0", |radius| radius != 0.0)?;
            let extent = call.get::<Shape>("solid")?.extent.filter(|extent| !extent.is_empty());
            if let Some(reach) = extent
                .map(|extent| extent.min.x.abs().max(extent.max.x))
                .filter(|reach| *reach > std::f64::consts::PI * radius.abs() * 1.0001)
            {
                return Err(call
                    .fault(
                        "radius",
                        format!(
                            "the solid reaches {} mm along X, which is more than half way round",
                            rounded(reach)
                        ),
                    )
                    .hint("centre it on x = 0, or bend it less"));
            }
            if extent.is_some_and(|extent| extent.min.y < radius && radius < extent.max.y) {
                return Err(call.fault(
                    "radius",
                    "the centre of the bend is inside the solid's bounds, so it would fold",
                ));
            }
            effect(call, Effect::Bend(radius))
        },
    },
    Builtin {
        declaration: "displace(solid: Solid, function: fn(Vec3) -> Num, limit: Num) -> Solid",
        doc: "Displacement: moves the surface of a solid outward by a function of the point, whose value is clamped \
              between `-limit` and `limit`.",
        example: "sphere(6).displace(|p| 0.3 * sin(p.z * 120deg), 0.3)",
        body: |call| {
            let (height, limit) =
                (call.trace("function", |point| vec![Value::Vec3(point)])?, call.positive("limit")?);
            traced(call, Effect::Displace { height: height.scalars()[0].clone(), limit }, &height)
        },
    },
    Builtin {
        declaration: "warp(solid: Solid, function: fn(Vec3) -> Vec3) -> Solid",
        doc: "Deforms a solid by domain warping: the result holds each point `p` for which `function(p)` is in the \
              solid. So give the inverse of the deformation that you want. If the result's bounds cannot be worked \
              out, intersect it with a bounded solid.",
        example: "cylinder(3, 10).warp(|p| p - (sin(p.z * 36deg), 0, 0))",
        body: |call| {
            let point = call.trace("function", |point| vec![Value::Vec3(point)])?;
            traced(call, Effect::Warp([0, 1, 2].map(|axis| point.scalars()[axis].clone())), &point)
        },
    },
    Builtin {
        declaration: "complement(solid: Solid) -> Solid",
        doc: "Everything outside a solid. The result is unbounded, so intersect it with a bounded solid.",
        example: "abs(volume(complement(box(1, 1, 1)) & box(2, 2, 2)) - 7) < 1e-9",
        body: |call| call.get("solid").and_then(|solid| call.shape(Kind::Complement, vec![solid])),
    },
    Builtin {
        declaration: "metaballs(points: [Vec3], radius: Num) -> Solid",
        doc: "Metaballs (blobs): a ball at each point, merging smoothly with its neighbours. A lone ball has this \
              radius, and its influence reaches two radii from its centre.",
        example: "metaballs([(0, 0, 0), (7, 0, 0), (3, 6, 0)], 3)",
        body: |call| {
            let (points, radius): (Vec<Vec3>, _) = (call.get("points")?, call.positive("radius")?);
            let kind = if points.is_empty() {
                Kind::Boolean(Operation::Union)
            } else {
                Kind::Effect(Effect::Metaballs { points, radius })
            };
            call.shape(kind, Vec::new())
        },
    },
    Builtin {
        declaration: "voxelize(solid: Solid, size: Num) -> Solid",
        doc: "A solid as voxels: the cubes of side `size` whose centres are inside it. The grid of cubes has a corner \
              at the origin.",
        example: "abs(volume(sphere(1.7).voxelize(1)) - 32) < 1e-9",
        body: |call| {
            let (solid, size) = (call.get("solid")?, call.positive("size")?);
            call.shape(Kind::Voxels(size), vec![solid])
        },
    },
];

fn effect(call: &mut Call, effect: Effect) -> Result<Value> {
    let solid: Shape = call.get("solid")?;
    match matches!(effect, Effect::Offset(_) | Effect::Shell(_)).then(|| solid.turned_with(&effect)) {
        Some(Some(turned)) => Ok(turned.into()),
        _ => call.shape(Kind::Effect(effect), vec![solid]),
    }
}

fn offset(call: &mut Call) -> Result<Value> {
    let is_round = call.choice("join", &[("round", true), ("miter", false), ("mitre", false)])?;
    let (solid, distance): (Shape, f64) = (call.get("solid")?, call.get("distance")?);
    if distance == 0.0 {
        return Ok(solid.into());
    } else if is_round {
        return effect(call, Effect::Offset(distance));
    }
    let brep = call.brep(&solid)?;
    call.spend(brep.faces.len())?;
    let landmarks = (0..brep.faces.len() as u32).map(|face| brep.landmark_of_face(face)).collect();
    call.shape(Kind::Detailed(Arc::new(Detail { landmarks, change: Change::Offset(distance) })), vec![solid])
}

/// Rounds all the edges of one kind.
fn rolled(call: &mut Call, join: Join) -> Result<Value> {
    let (solid, radius): (Shape, f64) = (call.get("solid")?, call.positive("radius")?);
    let radius = -join.sense() * radius;
    let rolling = Effect::Round(radius);
    let turned = solid.turned_with(&rolling);
    // Meshing a field only to look at its edges would take as long again.
    if turned.as_ref().is_none_or(|turned| turned.digest == solid.digest)
        && solid.is_exact()
        && let Ok(brep) = as_input(call, &solid).and_then(|input| call.brep(&input))
        && brep.mesh.shell_labels().0 == 1
        && brep.edges().all(|edge| brep.border(edge).join != join)
        && !has_hollow(&brep, join)
    {
        let kind = if join == Join::Convex { "convex" } else { "concave" };
        let warning = Diagnostic::warning(
            call.span,
            format!("this solid has no {kind} edge for `{}` to round", call.signature.name),
        );
        call.warn(warning.hint("to round edges of either kind, write `.edges().fillet(radius)`"));
    }
    // It reaches all that a larger ball did.
    if matches!(solid.kind, Kind::Effect(Effect::Round(earlier)) if earlier / radius >= 1.0) {
        return Ok(solid.into());
    }
    turned.map_or_else(|| call.shape(Kind::Effect(rolling), vec![solid]), |turned| Ok(turned.into()))
}

/// A solid as finely as an effect will have it meshed, so that one mesh serves both.
fn as_input(call: &mut Call, solid: &Shape) -> Result<Shape> {
    Shape::new(Kind::Tolerance(INPUT_SHARE * call.tolerance()?), vec![solid.clone()], call.span)
}

/// Whether a curved face bends the way that such an edge does, so that it may be too tight for the ball.
fn has_hollow(brep: &Brep, join: Join) -> bool {
    let bends = |(triangle, face): (&Triangle, &u32)| {
        let center = brep.mesh.centroid(triangle);
        brep.height(*face, &center).is_some_and(|height| -height * join.sense() > brep.noise)
    };
    brep.mesh.triangles.iter().zip(&brep.face_of).any(bends)
}

fn traced(call: &mut Call, effect: Effect, function: &Value) -> Result<Value> {
    let children = [vec![call.get("solid")?], measured_by(call, function)].concat();
    call.shape(Kind::Effect(effect), children)
}

fn blend(call: &mut Call, operation: Operation) -> Result<Value> {
    let (solids, radius) = (vec![call.get("a")?, call.get("b")?], call.positive("radius")?);
    call.shape(Kind::Effect(Effect::Blend(operation, radius)), solids)
}

fn repeat(call: &mut Call, period: Vec3) -> Result<Value> {
    let size = call.get::<Shape>("solid")?.extent.map_or(Vec3::zeros(), |extent| extent.size());
    if period.min() < 0.0 || period.max() == 0.0 {
        return Err(
            call.fault("period", "a period must be more than 0 along some axis, and negative along none")
        );
    } else if (0..3).any(|axis| period[axis] > 0.0 && size[axis] > Effect::MAX_OVERLAP * period[axis]) {
        return Err(call
            .fault("period", format!("the solid is more than {} periods long", Effect::MAX_OVERLAP))
            .hint("repeat a shorter piece"));
    }
    effect(call, Effect::Repeat(period))
}
