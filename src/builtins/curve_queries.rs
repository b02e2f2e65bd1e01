//! Questions about curves. The answers are exact to rounding.

use super::curves::NurbsOf;
use crate::diagnostic::{Result, number, rounded};
use crate::eval::{Builtin, Call, Value};
use crate::space::{Vec3, direction, epsilon};
use crate::spline::{Continuity, Curve, Limit, Smoothness, intersections};

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "point(c: Curve, t: Num) -> Point",
        doc: "Evaluates a curve: its point at the parameter `t`.",
        example: "arc(2).point(0.25) == (0, 2)",
        body: |call| at(call).and_then(|(curve, t)| call.point(curve.point(t))),
    },
    Builtin {
        declaration: "derivative(c: Curve, t: Num, order: Num = 1) -> Point",
        doc: "The derivative of a curve with respect to its parameter, of any `order`. At a discontinuity it is the \
              value just after `t`.",
        example: "bezier([(0, 0), (1, 2), (2, 0)]).derivative(0, order: 2) == (0, -8)",
        body: |call| {
            let ((curve, t), order) = (at(call)?, call.whole_within("order", 0..=100)?);
            call.point(curve.derivatives(t, order, Limit::Right)[order])
        },
    },
    Builtin {
        declaration: "tangent(c: Curve, t: Num) -> Point",
        doc: "The unit tangent of a curve at `t`: the first vector of the Frenet frame.",
        example: "arc(2).tangent(0) == (0, 1)",
        body: |call| tangent(call).and_then(|tangent| call.point(tangent)),
    },
    Builtin {
        declaration: "normal(c: Curve2, t: Num) -> Vec2",
        doc: "The unit normal of a 2D curve at `t`, to the left of the tangent.",
        example: "line((0, 0), (5, 0)).normal(0.5) == (0, 1)",
        body: |call| tangent(call).and_then(|tangent| call.point(Vec3::z().cross(&tangent))),
    },
    Builtin {
        declaration: "normal(c: Curve3, t: Num) -> Vec3",
        doc: "The principal normal of a curve's Frenet frame at `t`: the unit vector toward the centre of curvature. \
              It is an error where the curve is straight.",
        example: "helix(5, 3, 1).normal(0) == (-1, 0, 0)",
        body: |call| principal_normal(call).and_then(|normal| call.point(normal)),
    },
    Builtin {
        declaration: "binormal(c: Curve3, t: Num) -> Vec3",
        doc: "The binormal of a curve's Frenet frame at `t`: the cross product of the tangent and the principal \
              normal.",
        example: "arc(5).lift().binormal(0) == (0, 0, 1)",
        body: |call| {
            let binormal = tangent(call)?.cross(&principal_normal(call)?);
            call.point(binormal)
        },
    },
    Builtin {
        declaration: "curvature(c: Curve, t: Num) -> Num",
        doc: "The curvature of a curve at `t`: one over the radius of the osculating circle. It is never negative.",
        example: "abs(arc(4).curvature(0.6) - 0.25) < 1e-12",
        body: |call| {
            of_moving(call, |curve, t| curve.curvature_vector(t, Limit::Right)).map(|bend| bend.norm().into())
        },
    },
    Builtin {
        declaration: "signed_curvature(c: Curve2, t: Num) -> Num",
        doc: "The curvature of a 2D curve at `t`, positive where it turns left. It changes sign at an inflection point.",
        example: "abs(arc(4).reverse().signed_curvature(0.6) + 0.25) < 1e-12",
        body: |call| {
            let bend = of_moving(call, |curve, t| curve.curvature_vector(t, Limit::Right))?;
            Ok(tangent(call)?.cross(&bend).z.into())
        },
    },
    Builtin {
        declaration: "torsion(c: Curve, t: Num) -> Num",
        doc: "The torsion of a curve at `t`: how fast its osculating plane turns, in radians per millimetre. It is \
              positive on a right-handed helix.",
        example: "abs(helix(3, 8 * pi, 1).torsion(0.3) - 4 / 25) < 1e-12",
        body: |call| {
            of_moving(call, |curve, t| curve.torsion(t).filter(|torsion| torsion.is_finite()))
                .map(Value::from)
        },
    },
    Builtin {
        declaration: "length(c: Curve) -> Num",
        doc: "The arc length of a curve.",
        example: "abs(arc(7).length() - 14 * pi) < 1e-10",
        body: |call| Ok(call.get::<Curve>("c")?.ruler().length().into()),
    },
    Builtin {
        declaration: "at_length(c: Curve, s: Num) -> Num",
        doc: "The parameter at which a curve's arc length from its start is `s`.",
        example: "abs(arc(2).at_length(pi) - 0.25) < 1e-12",
        body: |call| {
            let curve: Curve = call.get("c")?;
            let length = within(call, "s", [0.0, curve.ruler().length()], "the curve's length")?;
            Ok(curve.ruler().parameter_at(length).into())
        },
    },
    Builtin {
        declaration: "closest(c: Curve, point: Point) -> Num",
        doc: "The parameter of the point on a curve that is closest to `point`.",
        example: "abs(arc(2).closest((5, 5)) - 0.125) < 1e-12",
        body: |call| Ok(call.get::<Curve>("c")?.closest(&call.get("point")?).into()),
    },
    Builtin {
        declaration: "intersections(a: Curve, b: Curve) -> [Point]",
        doc: "The points where two curves cross or touch, in order along `a`. Curves that overlap along a stretch are \
              an error.",
        example: "length(intersections(arc(5), line((3, 0), (3, 9)))[0] - (3, 4)) < 1e-12",
        body: |call| {
            let (NurbsOf(a), NurbsOf(b)) = (call.get("a")?, call.get("b")?);
            intersections(&a, &b)
                .map_err(|why| call.fault("b", why))?
                .into_iter()
                .map(|point| call.point(point))
                .collect()
        },
    },
    Builtin {
        declaration: "blossom(c: Curve, ts: [Num]) -> Point",
        doc: "The blossom (polar form) of a curve at `ts`, which holds as many parameters as the degree. A spline uses \
              its polynomial piece halfway between the least and greatest of them.",
        example: "bezier([(0, 0), (1, 2), (2, 0)]).blossom([0, 1]) == (1, 2)",
        body: |call| {
            let (NurbsOf(curve), parameters): (_, Vec<f64>) = (call.get("c")?, call.get("ts")?);
            if parameters.len() != curve.degree() {
                return Err(call.fault(
                    "ts",
                    format!(
                        "a blossom of degree {0} takes {0} parameters, but there are {1}",
                        curve.degree(),
                        parameters.len()
                    ),
                ));
            }
            call.point(curve.blossom(&parameters))
        },
    },
    Builtin {
        declaration: "continuity(a: Curve, b: Curve) -> Str",
        doc: "The parametric (C) or geometric (G) continuity where the end of `a` meets the start of `b`: the last \
              that holds of \"none\", \"C0\", \"G1\", \"C1\", \"G2\" and \"C2\".",
        example: "continuity(line((5, -9), (5, 0)), arc(5)) == \"G1\"",
        body: |call| smoothness(call).map(highest),
    },
    Builtin {
        declaration: "has_continuity(a: Curve, b: Curve, grade: Str) -> Bool",
        doc: "Whether the end of `a` meets the start of `b` with a grade of continuity: \"C0\", \"G1\", \"C1\", \
              \"G2\" or \"C2\". `continuity` cannot tell that alone, since G2 does not imply C1.",
        example: "not has_continuity(line((0, 0), (1, 0)), line((1, 0), (3, 0)), \"C1\")",
        body: |call| Ok(smoothness(call)?.has(grade(call)?).into()),
    },
    Builtin {
        declaration: "farin_points(c: Curve) -> [Point]",
        doc: "The Farin points (weight points) of a rational curve: each divides a leg of the control polygon in the \
              ratio of the weights at its ends.",
        example: "conic((0, 0), (4, 0), (4, 4), 3).farin_points() == [(3, 0), (4, 1)]",
        body: |call| listed(call)?.farin_points().into_iter().map(|point| call.point(point)).collect(),
    },
    Builtin {
        declaration: "domain(c: Curve) -> [Num]",
        doc: "The parameter range of a curve, as `[first, last]`.",
        example: "domain(arc(1)) == [0, 1]",
        body: |call| Ok(call.get::<Curve>("c")?.domain().into_iter().collect()),
    },
    Builtin {
        declaration: "control_points(c: Curve) -> [Point]",
        doc: "The control points (control polygon) of a curve. For a `helix`, or a `curve` of a function that is no \
              polynomial, those of a quintic spline that follows it.",
        example: "control_points(arc(1, to: 90deg)) == [(1, 0), (1, 1), (0, 1)]",
        body: |call| listed(call)?.control_points().map(|point| call.point(point)).collect(),
    },
    Builtin {
        declaration: "knots(c: Curve) -> [Num]",
        doc: "The knot vector of a curve.",
        example: "knots(line((0, 0), (1, 1))) == [0, 0, 1, 1]",
        body: |call| Ok(listed(call)?.knots().knots().iter().copied().collect()),
    },
    Builtin {
        declaration: "weights(c: Curve) -> [Num]",
        doc: "The rational weight of each control point of a curve.",
        example: "weights(conic((1, 0), (1, 1), (0, 1), 2)) == [1, 2, 1]",
        body: |call| Ok(listed(call)?.weights().collect()),
    },
    Builtin {
        declaration: "degree(c: Curve) -> Num",
        doc: "The polynomial degree of a curve.",
        example: "degree(arc(1)) == 2",
        body: |call| Ok(call.get::<NurbsOf>("c")?.0.degree().into()),
    },
];

/// A number that must lie in a range. Rounding may put it a hair outside.
pub fn within(call: &mut Call, name: &str, [from, to]: [f64; 2], what: &str) -> Result<f64> {
    let (value, slack): (f64, _) = (call.get(name)?, epsilon::COINCIDENT * (to - from));
    if value < from - slack || value > to + slack {
        return Err(call.fault(
            name,
            format!(
                "`{name}` must be within {what}, from {} to {}, but it is {}",
                rounded(from),
                rounded(to),
                number(value)
            ),
        ));
    }
    Ok(value.clamp(from, to))
}

/// The curve `c` and a parameter `t` on it.
pub fn at(call: &mut Call) -> Result<(Curve, f64)> {
    let curve: Curve = call.get("c")?;
    within(call, "t", curve.domain(), "the curve's domain").map(|t| (curve, t))
}

fn smoothness(call: &mut Call) -> Result<Smoothness> {
    Ok(call.get::<Curve>("a")?.smoothness(&call.get("b")?))
}

pub fn grade(call: &mut Call) -> Result<Continuity> {
    call.choice("grade", &Continuity::NAMED)
}

/// The name of the last grade that holds.
pub fn highest(smoothness: Smoothness) -> Value {
    Continuity::NAMED
        .iter()
        .rfind(|(_, grade)| smoothness.has(*grade))
        .map_or("none", |(name, _)| name)
        .into()
}

fn listed(call: &mut Call) -> Result<std::sync::Arc<crate::spline::NurbsCurve>> {
    let NurbsOf(curve) = call.get("c")?;
    call.allow_list(curve.knots().knots().len()).map(|_| curve)
}

fn of_moving<T>(call: &mut Call, measure: impl Fn(&Curve, f64) -> Option<T>) -> Result<T> {
    let (curve, t) = at(call)?;
    measure(&curve, t).ok_or_else(|| {
        call.fault(
            "t",
            format!("the curve stands still at {}, so it has no {} there", number(t), call.signature.name),
        )
    })
}

fn tangent(call: &mut Call) -> Result<Vec3> {
    of_moving(call, |curve, t| curve.tangent(t, Limit::Right))
}

fn principal_normal(call: &mut Call) -> Result<Vec3> {
    let bend = of_moving(call, |curve, t| curve.curvature_vector(t, Limit::Right))?;
    direction(bend).ok_or_else(|| {
        call.fault("t", format!("the curve is straight here, so it has no {}", call.signature.name))
    })
}
