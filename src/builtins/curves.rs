//! Curves from points and formulas.

use std::rc::Rc;
use std::sync::Arc;

use super::patches::checked_weights;
use crate::diagnostic::{Diagnostic, Result, number, plural, rounded};
use crate::eval::{Builtin, Call, Closure, FromValue, Value};
use crate::scene::Traced;
use crate::space::{Angle, Vec3, epsilon};
use crate::spline::fit::{self, Unfit};
use crate::spline::{
    Breaks, Curve, Helix, Homogeneous, Impossible, KnotVector, NurbsCurve, construct, weighted,
};

/// The steps in which a formula is first looked at. A feature far finer may be missed.
const FIRST_STEPS: usize = 16;

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "line(a: Point, b: Point) -> Curve",
        doc: "The line segment from `a` to `b`. Its parameter runs from 0 to 1.",
        example: "line((0, 0), (4, 2)).point(0.5) == (2, 1)",
        body: |call| {
            let line = construct::line(call.get("a")?, call.get("b")?);
            finished(call, "b", Ok(line))
        },
    },
    Builtin {
        declaration: "polyline(points: [Point], closed: Bool = false) -> Curve",
        doc: "Straight segments through points. A point that repeats the one before it is skipped.",
        example: "polyline([(0, 0), (3, 0), (3, 4)], closed: true).length() == 12",
        body: |call| {
            let line = call.get("closed").and_then(|closed| polyline(call, closed))?;
            finished(call, "points", Ok(line))
        },
    },
    Builtin {
        declaration: "arc(radius: Num, from: Angle = 0deg, to: Angle = 360deg) -> Curve2",
        doc: "An exact circular arc centred on the origin. It runs clockwise if `to` is less than `from`.",
        example: "arc(5, to: 90deg).point(1) == (0, 5)",
        body: |call| {
            let (radius, from, to): (_, Angle, Angle) =
                (call.positive("radius")?, call.get("from")?, call.get("to")?);
            let sweep = (to.degrees - from.degrees).abs();
            if sweep == 0.0 || sweep > 360.0 + 1e-9 {
                return Err(call.fault(
                    "to",
                    format!(
                        "an arc must span more than 0deg and at most 360deg, but this spans {}deg",
                        number(sweep)
                    ),
                ));
            }
            finished(call, "radius", Ok(construct::arc(radius, from, to)))
        },
    },
    Builtin {
        declaration: "conic(a: Point, b: Point, c: Point, weight: Num) -> Curve",
        doc: "The conic section (rational quadratic Bézier curve) from `a` to `c` whose end tangents meet at `b`: an \
              ellipse for a weight below 1, a parabola at 1, and a hyperbola above.",
        example: "abs(conic((1, 0), (1, 1), (0, 1), sqrt(0.5)).curvature(0.3) - 1) < 1e-9",
        body: |call| {
            let weights = [1.0, call.positive("weight")?, 1.0];
            checked_weights(call, "weight", &weights, |_| String::new())?;
            let points = [call.get("a")?, call.get("b")?, call.get("c")?]
                .iter()
                .zip(weights)
                .map(|(point, weight)| weighted(point, weight))
                .collect();
            finished(call, "c", Ok(construct::bezier(points)))
        },
    },
    Builtin {
        declaration: "helix(radius: Num, pitch: Num, turns: Num) -> Curve3",
        doc: "A right-handed helix about Z that starts on the X axis and rises by `pitch` in each turn. Mirror it for \
              a left-handed one.",
        example: "helix(10, 4, 2.5).point(1) == (-10, 0, 10)",
        body: |call| {
            let helix = Helix {
                radius: call.positive("radius")?,
                pitch: call.get("pitch")?,
                turns: call.positive("turns")?,
            };
            let curve =
                Curve::helix(helix).map_err(|_| call.fault("turns", "this helix has too many turns"))?;
            call.curve(curve)
        },
    },
    Builtin {
        declaration: "bezier(points: [Point], weights: [Num] = auto) -> Curve",
        doc: "A Bézier curve of any degree from its control points, in the Bernstein basis: the curve of de \
              Casteljau's algorithm. With `weights` it is rational.",
        example: "bezier([(0, 0), (1, 2), (2, 0)]).point(0.5) == (1, 1)",
        body: |call| {
            let points = control_points(call)?;
            let curve = KnotVector::clamped_uniform(points.len() - 1, points.len())
                .map(|knots| NurbsCurve::new(knots, points));
            finished(call, "points", curve.map_err(Into::into))
        },
    },
    Builtin {
        declaration: "bspline(points: [Point], degree: Num = 3, closed: Bool = false, clamped: Bool = true) -> Curve",
        doc: "A uniform B-spline from its control points. If it is `clamped`, it starts and ends at its first and \
              last points; otherwise all its knots are evenly spaced. A `closed` one is periodic.",
        example: "bspline([(0, 0), (6, 0), (6, 6), (0, 6)], degree: 2, closed: true).point(0) == (3, 0)",
        body: |call| {
            let (points, degree, closed) = (points(call)?, call.whole("degree", 1)?, call.get("closed")?);
            let curve = match closed || call.get("clamped")? {
                true => construct::uniform(&points, degree, closed),
                false => construct::unclamped(&points, degree),
            };
            finished(call, "points", curve)
        },
    },
    Builtin {
        declaration: "nurbs(points: [Point], degree: Num, knots: [Num], weights: [Num] = auto) -> Curve",
        doc: "A NURBS curve (non-uniform rational B-spline) from its control points. `knots` must hold \
              `len(points) + degree + 1` values, and may be unclamped. They set the domain.",
        example: "nurbs([(0, 0), (1, 1), (2, 0)], 1, [0, 0, 4, 5, 5]).point(4) == (1, 1)",
        body: |call| {
            let points = control_points(call)?;
            let knots = super::patches::knots(call, "degree", "knots", points.len())?;
            finished(call, "points", Ok(NurbsCurve::new(knots, points)))
        },
    },
    Builtin {
        declaration: "hermite(points: [Point], tangents: [Point]) -> Curve",
        doc: "The cubic Hermite spline that is at `points[i]`, with the derivative `tangents[i]`, when its parameter \
              is `i`.",
        example: "hermite([(0, 0), (3, 0)], [(0, 3), (0, -3)]).derivative(1) == (0, -3)",
        body: |call| {
            let (points, tangents): (_, Vec<Vec3>) = (points(call)?, call.get("tangents")?);
            one_each(call, "tangents", points.len(), tangents.len())?;
            finished(call, "points", Ok(construct::hermite(&points, &tangents)))
        },
    },
    Builtin {
        declaration: "catmull_rom(points: [Point], closed: Bool = false) -> Curve",
        doc: "The uniform Catmull–Rom spline through points.",
        example: "length(catmull_rom([(0, 0), (3, 3), (6, 0)]).point(0.5) - (3, 3)) < 1e-12",
        body: |call| {
            let curve = construct::catmull_rom(&points(call)?, call.get("closed")?);
            finished(call, "points", Ok(curve))
        },
    },
    Builtin {
        declaration: "curve(function: fn(Num) -> Point, from: Num, to: Num) -> Curve",
        doc: "The parametric curve of a function, over the domain from `from` to `to`. Queries use the function itself \
              if it obeys the rules for field functions (mainly arithmetic and `if`); otherwise they use a spline that \
              follows it to eight digits. A polynomial gives the Bézier curve of its own degree.",
        example: "curve(|t| (t, t^3), -1, 2).derivative(1, order: 2) == (0, 6)",
        body: |call| formula(call, Value::Num),
    },
    Builtin {
        declaration: "curve(function: fn(Angle) -> Point, from: Angle, to: Angle) -> Curve",
        doc: "The parametric curve of a function of an angle, from `from` to `to`. The curve's parameter is that angle \
              in degrees. Queries use the function itself if it obeys the rules for field functions (mainly arithmetic \
              and `if`); otherwise they use a spline that follows it to eight digits.",
        example: "abs(curve(|a| (cos(a), sin(a)), 0deg, 180deg).length() - pi) < 1e-12",
        body: |call| formula(call, Value::Angle),
    },
];

/// A curve argument as a spline.
pub struct NurbsOf(pub Arc<NurbsCurve>);

impl FromValue for NurbsOf {
    fn from_value(value: &Value) -> Option<NurbsOf> {
        Curve::from_value(value).map(|curve| NurbsOf(curve.nurbs))
    }
}

/// A new curve, or the reason against it shown at an argument.
pub fn finished(
    call: &mut Call,
    name: &str,
    curve: std::result::Result<NurbsCurve, Impossible>,
) -> Result<Value> {
    let curve = curve.map_err(|why| call.fault(name, why))?;
    if curve.hull_bounds().size().max() == 0.0 {
        return Err(call.fault(name, "this curve has no length: all its points are the same"));
    }
    call.curve(curve.into())
}

fn points(call: &mut Call) -> Result<Vec<Vec3>> {
    let points: Vec<Vec3> = call.get("points")?;
    if points.len() < 2 {
        return Err(call.fault(
            "points",
            format!("a curve needs at least 2 points, but this list has {}", points.len()),
        ));
    }
    Ok(points)
}

pub fn polyline(call: &mut Call, closed: bool) -> Result<NurbsCurve> {
    let mut points = points(call)?;
    points.dedup();
    if closed && points.len() > 1 && points.first() == points.last() {
        points.pop();
    }
    let least = 2 + usize::from(closed);
    if points.len() < least {
        return Err(call.fault(
            "points",
            format!("this needs at least {least} different points, but it has {}", points.len()),
        ));
    }
    points.extend(closed.then(|| points[0]));
    construct::uniform(&points, 1, false).map_err(|why| call.fault("points", why))
}

fn one_each(call: &Call, name: &str, points: usize, found: usize) -> Result<()> {
    let message = || format!("{} need as many {name}, but there are {found}", plural(points, "point"));
    if points == found { Ok(()) } else { Err(call.fault(name, message())) }
}

fn control_points(call: &mut Call) -> Result<Vec<Homogeneous>> {
    let points = points(call)?;
    let weights = call.optional("weights")?.unwrap_or_else(|| vec![1.0; points.len()]);
    one_each(call, "weights", points.len(), weights.len())?;
    let unit = checked_weights(call, "weights", &weights, |at| format!("[{at}]"))?;
    Ok(points.iter().zip(weights).map(|(point, weight)| weighted(point, weight / unit)).collect())
}

/// Why a function could not be followed: it failed, or no spline fits it.
pub enum Unfollowed {
    Failed(Diagnostic),
    Unfit(Unfit),
}

impl From<Unfit> for Unfollowed {
    fn from(unfit: Unfit) -> Self {
        Unfollowed::Unfit(unfit)
    }
}

impl Unfollowed {
    pub fn at(self, call: &Call, name: &str) -> Diagnostic {
        match self {
            Unfollowed::Failed(error) => error,
            Unfollowed::Unfit(Unfit::Jump(t)) => {
                call.fault(name, format!("this function jumps where its parameter is {}", rounded(t)))
            }
            Unfollowed::Unfit(Unfit::TooIntricate) => {
                call.fault(name, "this function is too intricate to follow")
            }
        }
    }
}

/// The point that a user's function gives.
pub fn sample(
    call: &mut Call,
    function: &Closure,
    arguments: impl IntoIterator<Item = Value>,
) -> std::result::Result<Vec3, Unfollowed> {
    let value = call.apply(function, arguments).map_err(Unfollowed::Failed)?;
    call.known("function", &value).map_err(Unfollowed::Failed)
}

fn formula(call: &mut Call, parameter: fn(crate::field::Scalar) -> Value) -> Result<Value> {
    let [from, to] = ["from", "to"].map(|name| {
        call.get::<Value>(name).and_then(|end| call.known::<f64>(name, &Value::Num(end.scalars()[0].clone())))
    });
    let (from, to, function): (f64, f64, Rc<Closure>) = (from?, to?, call.get("function")?);
    if !(from < to && (to - from).is_finite() && to - from > 1e-9 * from.abs()) {
        return Err(call
            .fault("to", "`to` must be more than `from`")
            .hint("to run the other way, use `.reverse()`"));
    }
    let breaks: Vec<f64> = Breaks::even(FIRST_STEPS)
        .lines
        .iter()
        .map(|share| if *share == 1.0 { to } else { from + (to - from) * share })
        .collect();
    let fitted = fit::curve(&breaks, |t| sample(call, &function, [parameter(t.into())]))
        .map_err(|why| why.at(call, "function"))?;
    match call.try_trace("function", |[t, ..]| vec![parameter(t)]) {
        Some(point) if fitted.hull_bounds().size().max() > 0.0 => {
            let traced = Traced::new(point.scalars());
            // At a high degree, rounding may spoil the change of basis.
            let allowance = epsilon::FIT * fitted.hull_bounds().size().max();
            let agrees = |bezier: &NurbsCurve| {
                breaks.iter().all(|t| (bezier.point(*t) - fitted.point(*t)).norm() <= allowance)
            };
            let spline = traced.as_polynomial([from, to]).filter(agrees).unwrap_or(fitted);
            call.curve(Curve::of_formula(traced, spline))
        }
        _ => finished(call, "function", Ok(fitted)),
    }
}
