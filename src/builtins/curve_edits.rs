//! New curves from old.

use std::sync::Arc;

use super::curve_queries::at;
use super::curves::{NurbsOf, finished};
use super::patches::checked_weights;
use crate::diagnostic::Result;
use crate::eval::{Builtin, Call, Value};
use crate::space::{Affine, Vec3};
use crate::spline::{Curve, Impossible, KnotVector, NurbsCurve, join};

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "join(curves: [Curve]) -> Curve",
        doc: "Joins curves that meet end to end into one, reversing any that runs the wrong way. Their domains are \
              laid end to end.",
        example: "join([line((5, -9), (5, 0)), arc(5, to: 90deg)]).point(2) == (0, 5)",
        body: |call| {
            let curve = join(&all(call, "curves")?);
            finished(call, "curves", curve)
        },
    },
    Builtin {
        declaration: "split(c: Curve, t: Num) -> [Curve]",
        doc: "Splits a curve at `t` into the parts before and after; on a Bézier curve this is de Casteljau \
              subdivision. Each part keeps its share of the domain.",
        example: "domain(arc(5).split(0.3)[1]) == [0.3, 1]",
        body: |call| {
            let (curve, t) = at(call)?;
            let [from, to] = curve.domain();
            if t == from || t == to {
                return Err(call.fault("t", "a curve cannot be split at its end"));
            }
            [[from, t], [t, to]].into_iter().map(|range| call.curve(curve.part(range))).collect()
        },
    },
    Builtin {
        declaration: "reverse(c: Curve) -> Curve",
        doc: "Reverses the direction of a curve, keeping its shape and domain.",
        example: "line((0, 0), (4, 2)).reverse().point(0) == (4, 2)",
        body: |call| call.get::<Curve>("c").and_then(|curve| call.curve(curve.reversed())),
    },
    Builtin {
        declaration: "insert_knot(c: Curve, t: Num, times: Num = 1) -> Curve",
        doc: "Knot insertion: adds the knot `t` to a curve, `times` times, without changing its shape. No knot's \
              multiplicity may exceed the degree.",
        example: "line((0, 0), (4, 2)).insert_knot(0.5).control_points()[1] == (2, 1)",
        body: |call| {
            let ((curve, t), times) = (at(call)?, call.whole("times", 1)?);
            finished(call, "t", curve.nurbs.with_knot(t, times))
        },
    },
    Builtin {
        declaration: "remove_knots(c: Curve, tolerance: Num) -> Curve",
        doc: "Knot removal: drops every knot that can go without moving any point of the curve by more than \
              `tolerance`.",
        example: "len(arc(5, to: 90deg).insert_knot(0.3).remove_knots(1e-9).knots()) == 6",
        body: |call| {
            call.not_negative("tolerance")
                .and_then(|tolerance| edited(call, |curve| Ok(curve.without_knots(tolerance))))
        },
    },
    Builtin {
        declaration: "elevate(c: Curve, by: Num = 1) -> Curve",
        doc: "Degree elevation: raises the degree of a curve by `by`, without changing its shape.",
        example: "line((0, 0), (4, 2)).elevate().control_points()[1] == (2, 1)",
        body: |call| {
            let degree = call.get::<NurbsOf>("c")?.0.degree() + call.whole("by", 0)?;
            KnotVector::clamped_uniform(degree, degree + 1).map_err(|why| call.fault("by", why))?;
            edited(call, |curve| Ok(curve.elevated(degree)))
        },
    },
    Builtin {
        declaration: "reduce(c: Curve, tolerance: Num) -> Curve",
        doc: "Degree reduction: a curve one degree lower, with as many more knots as it needs to stay within \
              `tolerance`.",
        example: "len(bezier([(0, 0), (1, 2), (2, 0)]).elevate().reduce(1e-9).control_points()) == 3",
        body: |call| {
            let tolerance = call.positive("tolerance")?;
            edited(call, |curve| {
                if curve.degree() > 1 {
                    curve.reduced(tolerance)
                } else {
                    Err(Impossible("degree 1 is the lowest".into()))
                }
            })
        },
    },
    Builtin {
        declaration: "to_beziers(c: Curve) -> [Curve]",
        doc: "Bézier decomposition: one Bézier curve for each knot span of a curve, each over the domain 0 to 1.",
        example: "len(to_beziers(arc(1))) == 4",
        body: |call| {
            call.get::<NurbsOf>("c")?
                .0
                .spans()
                .into_iter()
                .map(|span| call.curve(span.over([0.0, 1.0]).into()))
                .collect()
        },
    },
    Builtin {
        declaration: "standard_form(c: Curve) -> Curve",
        doc: "Reparametrises a rational curve (by a Möbius transformation) so that both end weights are 1, without \
              changing its shape.",
        example: "bezier([(1, 0), (1, 1), (0, 1)], [1, 1, 4]).standard_form().weights() == [1, 0.5, 1]",
        body: |call| edited(call, |curve| Ok(curve.standard_form())),
    },
    Builtin {
        declaration: "with_farin_points(c: Curve, points: [Point]) -> Curve",
        doc: "Gives a curve the weights for these Farin points (weight points), one inside each leg of its control \
              polygon. The first weight stays.",
        example: "bezier([(0, 0), (4, 0), (4, 4)]).with_farin_points([(3, 0), (4, 2)]).weights() == [1, 3, 3]",
        body: |call| {
            let (NurbsOf(curve), points): (_, Vec<Vec3>) = (call.get("c")?, call.get("points")?);
            let curve = curve.with_farin_points(&points).map_err(|why| call.fault("points", why))?;
            checked_weights(call, "points", &curve.weights().collect::<Vec<_>>(), |at| format!("[{at}]"))?;
            finished(call, "points", Ok(curve))
        },
    },
    Builtin {
        declaration: "pull(c: Curve, t: Num, to: Point) -> Curve",
        doc: "Direct manipulation of a curve: moves its control points as little as possible, so that the point at `t` \
              becomes `to`.",
        example: "line((0, 0), (4, 0)).pull(0.5, (2, 3)).point(0.5) == (2, 3)",
        body: |call| {
            let (t, to) = (at(call)?.1, call.get("to")?);
            edited(call, |curve| Ok(curve.pulled(t, &to)))
        },
    },
    Builtin {
        declaration: "lift(curve: Curve2, z: Num = 0) -> Curve3",
        doc: "Makes a 3D curve of a 2D curve, at the height `z`.",
        example: "arc(1).lift(5).point(0) == (1, 0, 5)",
        body: |call| {
            let lifted = call
                .get::<Curve>("curve")?
                .transformed(&Affine::translation(Vec3::z() * call.get::<f64>("z")?));
            call.curve(lifted)
        },
    },
];

/// A list of curves as splines.
pub fn all(call: &mut Call, name: &str) -> Result<Vec<NurbsCurve>> {
    Ok(call
        .get::<Vec<NurbsOf>>(name)?
        .into_iter()
        .map(|NurbsOf(curve)| Arc::unwrap_or_clone(curve))
        .collect())
}

fn edited(
    call: &mut Call,
    edit: impl Fn(&NurbsCurve) -> std::result::Result<NurbsCurve, Impossible>,
) -> Result<Value> {
    let curve = edit(&call.get::<NurbsOf>("c")?.0);
    finished(call, "c", curve)
}
