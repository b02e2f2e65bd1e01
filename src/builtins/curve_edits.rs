//! New curves from old.

use std::sync::Arc;

use super::curve_queries::at;
use super::curves::{NurbsOf, finished};
use crate::diagnostic::Result;
use crate::eval::{Builtin, Call, Value};
use crate::space::{Affine, Vec3};
use crate::spline::{Curve, Impossible, KnotVector, NurbsCurve, join};

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "join(curves: [Curve]) -> Curve",
        doc: "One curve from several that meet end to end; any that runs the wrong way is turned round. Their domains are laid end to end.",
        example: "join([line((5, -9), (5, 0)), arc(5, to: 90deg)]).point(2) == (0, 5)",
        body: |call| {
            let curve = join(&all(call, "curves")?);
            finished(call, "curves", curve)
        },
    },
    Builtin {
        declaration: "split(c: Curve, t: Num) -> [Curve]",
        doc: "The parts before and after a parameter. Each keeps its share of the domain.",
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
        doc: "The same curve from its other end, over the same domain.",
        example: "line((0, 0), (4, 2)).reverse().point(0) == (4, 2)",
        body: |call| call.get::<Curve>("c").and_then(|curve| call.curve(curve.reversed())),
    },
    Builtin {
        declaration: "insert_knot(c: Curve, t: Num, times: Num = 1) -> Curve",
        doc: "The same curve with more knots. No knot may appear more often than the degree.",
        example: "line((0, 0), (4, 2)).insert_knot(0.5).control_points()[1] == (2, 1)",
        body: |call| {
            let ((curve, t), times) = (at(call)?, call.whole("times", 1)?);
            finished(call, "t", curve.nurbs.with_knot(t, times))
        },
    },
    Builtin {
        declaration: "remove_knots(c: Curve, tolerance: Num) -> Curve",
        doc: "Removes every knot that it can without moving any point by more than the tolerance.",
        example: "len(arc(5, to: 90deg).insert_knot(0.3).remove_knots(1e-9).knots()) == 6",
        body: |call| {
            call.not_negative("tolerance")
                .and_then(|tolerance| edited(call, |curve| Ok(curve.without_knots(tolerance))))
        },
    },
    Builtin {
        declaration: "elevate(c: Curve, by: Num = 1) -> Curve",
        doc: "The same curve at a higher degree.",
        example: "line((0, 0), (4, 2)).elevate().control_points()[1] == (2, 1)",
        body: |call| {
            let degree = call.get::<NurbsOf>("c")?.0.degree() + call.whole("by", 0)?;
            KnotVector::clamped_uniform(degree, degree + 1).map_err(|why| call.fault("by", why))?;
            edited(call, |curve| Ok(curve.elevated(degree)))
        },
    },
    Builtin {
        declaration: "reduce(c: Curve, tolerance: Num) -> Curve",
        doc: "A curve one degree lower, with as many more knots as it needs to stay within the tolerance.",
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
        doc: "One Bézier curve for each span, each over 0 to 1.",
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
        doc: "The same shape, run through at another speed so that both end weights are 1.",
        example: "bezier([(1, 0), (1, 1), (0, 1)], [1, 1, 4]).standard_form().weights() == [1, 0.5, 1]",
        body: |call| edited(call, |curve| Ok(curve.standard_form())),
    },
    Builtin {
        declaration: "pull(c: Curve, t: Num, to: Point) -> Curve",
        doc: "Moves the control points as little as possible, so that the point at `t` becomes `to`.",
        example: "line((0, 0), (4, 0)).pull(0.5, (2, 3)).point(0.5) == (2, 3)",
        body: |call| {
            let (t, to) = (at(call)?.1, call.get("to")?);
            edited(call, |curve| Ok(curve.pulled(t, &to)))
        },
    },
    Builtin {
        declaration: "lift(curve: Curve2, z: Num = 0) -> Curve3",
        doc: "A curve of the plane as a curve in space, at this height.",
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
