//! Sketching: arcs, curves drawn as with a pen, tangents, and what is done to corners.

use super::curves::{NurbsOf, finished};
use super::regions::{JOINS, made};
use crate::diagnostic::{Diagnostic, Result, place, plural};
use crate::eval::{Builtin, Call, Value};
use crate::region::{Blend, Cap, Guide, Join, Region, tangent_arc, tangent_line};
use crate::scene::Figure;
use crate::space::{Bounds, Bvh, Vec3, epsilon};
use crate::spline::{Limit, NurbsCurve, arcs, construct, join};

/// What testing one pair of pieces for a tangent counts for, in steps of evaluation.
const STEPS_PER_PAIR: usize = 100;

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "arc(a: Point, via: Point, b: Point) -> Curve",
        doc: "The circular arc from `a` through `via` to `b`: a three-point arc.",
        example: "abs(arc((5, 0), (0, 5), (-5, 0)).length() - 5 * pi) < 1e-9",
        body: |call| {
            let arc = arcs::through([call.get("a")?, call.get("via")?, call.get("b")?]);
            finished(call, "via", arc)
        },
    },
    Builtin {
        declaration: "line_to(curve: Curve, to: Point) -> Curve",
        doc: "Continues a curve with a straight line. Its domain grows by 1.",
        example: "line((0, 0), (3, 0)).line_to((3, 4)).length() == 7",
        body: |call| continued(call, |_, _, from, to| Ok(construct::line(from, to))),
    },
    Builtin {
        declaration: "arc_to(curve: Curve, to: Point, via: Point = auto, radius: Num = auto) -> Curve",
        doc: "Continues a curve with a circular arc, which is tangent to its end. With `via` the arc goes through that \
              point instead. With `radius`, in 2D only, it is the shorter arc of that radius, and turns left if the \
              radius is positive. The domain grows by 1.",
        example: "abs(line((0, 0), (9, 0)).arc_to((9, 4)).length() - (9 + 2 * pi)) < 1e-9",
        body: |call| continued(call, next_arc),
    },
    Builtin {
        declaration: "close(curve: Curve2) -> Region",
        doc: "The region inside a curve, which is closed with a straight line if need be. A self-intersection is an error.",
        example: "abs(area(arc(2, to: 180deg).close()) - 2 * pi) < 1e-9",
        body: |call| {
            let NurbsOf(curve) = call.get("curve")?;
            let [start, end] = curve.ends();
            let region = match curve.is_closed() {
                true => Region::inside(&curve),
                false => join(&[(*curve).clone(), construct::line(end, start)])
                    .and_then(|closed| Region::inside(&closed)),
            };
            made(call, "curve", region, None)
        },
    },
    Builtin {
        declaration: "tangent_line(a: Guide, b: Curve2, near: Vec2) -> Curve2",
        doc: "The line from `a` to `b` that is tangent to each that is a curve. Of several, it is the one nearest to `near`.",
        example: "abs(tangent_line(arc(2), arc(2).translate(x: 9), near: (4, 5)).length() - 9) < 1e-9",
        body: line_between,
    },
    Builtin {
        declaration: "tangent_line(a: Guide, b: Vec2, near: Vec2) -> Curve2",
        doc: "The line from `a` to the point `b` that is tangent to `a`. Of several, it is the one nearest to `near`.",
        example: "abs(tangent_line(arc(3), (5, 0), near: (3, 3)).length() - 4) < 1e-9",
        body: line_between,
    },
    Builtin {
        declaration: "tangent_arc(a: Guide, b: Curve2, radius: Num, near: Vec2) -> Curve2",
        doc: "The arc of this radius from `a` to `b` that is tangent to each that is a curve. Of several, it is the one \
              that passes nearest to `near`, which may be the long way round its circle.",
        example: "abs(tangent_arc(arc(3), arc(3).translate(x: 8), 2, near: (4, 1)).point(0.5).y - 1) < 1e-6",
        body: arc_between,
    },
    Builtin {
        declaration: "tangent_arc(a: Guide, b: Vec2, radius: Num, near: Vec2) -> Curve2",
        doc: "The arc of this radius from `a` to the point `b` that is tangent to `a`. Of several, it is the one that \
              passes nearest to `near`.",
        example: "abs(tangent_arc(line((0, 0), (9, 0)), (6, 2), 2, near: (5.4, 0.6)).length() - pi) < 1e-6",
        body: arc_between,
    },
    Builtin {
        declaration: "fillet(region: Region, radius: Num, at: [Vec2] = auto) -> Region",
        doc: "Rounds the corner that is nearest to each point of `at`, or else all corners, convex and concave. The \
              sides may be curves. A radius that does not fit is an error, which gives the largest that does.",
        example: "abs(area(rect(9, 9).fillet(2, at: [(0, 0), (9, 9)])) - (73 + 2 * pi)) < 1e-9",
        body: |call| blended(call, Blend::Fillet, "radius"),
    },
    Builtin {
        declaration: "fillet(region: Region, radius: Num, at: Vec2) -> Region",
        doc: "Rounds the one corner that is nearest to `at`.",
        example: "rect(9, 9).fillet(2, at: (0, 0))",
        body: |call| blended(call, Blend::Fillet, "radius"),
    },
    Builtin {
        declaration: "chamfer(region: Region, size: Num, at: [Vec2] = auto) -> Region",
        doc: "Cuts off the corner that is nearest to each point of `at`, or else all corners, with a line whose ends are \
              `size` from the corner. A size that does not fit is an error, which gives the largest that does.",
        example: "abs(area(rect(9, 9).chamfer(2)) - 73) < 1e-9",
        body: |call| blended(call, Blend::Chamfer, "size"),
    },
    Builtin {
        declaration: "chamfer(region: Region, size: Num, at: Vec2) -> Region",
        doc: "Cuts off the one corner that is nearest to `at`.",
        example: "rect(9, 9).chamfer(2, at: (9, 9))",
        body: |call| blended(call, Blend::Chamfer, "size"),
    },
    Builtin {
        declaration: "stroke(curve: Curve2, width: Num, side: Str = \"both\", ends: Str = \"flat\", join: Str = auto) -> Region",
        doc: "A band of this width along a curve: centred on it, or with `side` to its \"left\" or \"right\". `ends` are \
              \"flat\" or \"round\". `join` shapes the corners as in `offset`; by default they are round if the ends are, \
              and otherwise mitred.",
        example: "abs(area(stroke(polyline([(0, 0), (9, 0), (9, 6)]), 2)) - 30) < 1e-9",
        body: |call| {
            let NurbsOf(curve) = call.get("curve")?;
            let width =
                call.number("width", "more than 0", |width| 0.0 < width && width < epsilon::MAX_REACH)?;
            let shares =
                call.choice("side", &[("both", [-0.5, 0.5]), ("left", [-1.0, 0.0]), ("right", [0.0, 1.0])])?;
            let cap = call.choice("ends", &[("flat", Cap::Flat), ("round", Cap::Round)])?;
            let join = match call.optional::<Value>("join")? {
                Some(_) => call.choice("join", &JOINS)?,
                None if cap == Cap::Round => Join::Round,
                None => Join::Mitre,
            };
            made(call, "curve", Region::stroke(&curve, shares.map(|share| share * width), cap, join), None)
        },
    },
];

/// The curve with what `next` makes from its end to the argument `to`. If that is where it ends, it stays as it is.
fn continued(
    call: &mut Call,
    next: fn(&mut Call, &NurbsCurve, Vec3, Vec3) -> Result<NurbsCurve>,
) -> Result<Value> {
    let NurbsOf(curve) = call.get("curve")?;
    let (from, to) = (curve.ends()[1], call.get::<Vec3>("to")?);
    if (to - from).norm() <= curve.joining_gap() {
        return call.get("curve");
    }
    let next = next(call, &curve, from, to)?;
    finished(call, "to", join(&[(*curve).clone(), next]))
}

fn next_arc(call: &mut Call, curve: &NurbsCurve, from: Vec3, to: Vec3) -> Result<NurbsCurve> {
    let (name, arc) = match (call.optional("via")?, call.optional::<f64>("radius")?) {
        (Some(_), Some(_)) => {
            return Err(call.fault("radius", "an arc takes `via` or `radius`, but not both"));
        }
        (Some(via), None) => ("via", arcs::through([from, via, to])),
        (None, Some(_)) if call.signature.result == crate::check::Type::Curve3 => {
            return Err(call
                .fault("radius", "in space, a radius does not say where the arc lies")
                .hint("give a point on it as `via`"));
        }
        (None, Some(radius)) => ("radius", arcs::with_radius(from, to, radius)),
        (None, None) => {
            let heading = curve.tangent(curve.domain()[1], Limit::Left);
            (
                "to",
                arcs::tangent(
                    from,
                    heading.ok_or_else(|| call.fault("curve", "this curve stands still at its end"))?,
                    to,
                ),
            )
        }
    };
    arc.map_err(|why| call.fault(name, why))
}

fn guides(call: &mut Call) -> Result<[Guide; 2]> {
    let mut pairs = STEPS_PER_PAIR;
    let mut guide = |name: &str| match call.get(name)? {
        Value::Curve(curve) => {
            pairs = pairs.saturating_mul(4 * curve.nurbs.knots().points());
            Ok(Guide::Curve((*curve.nurbs).clone()))
        }
        point => call.known(name, &point).map(Guide::Point),
    };
    let guides = [guide("a")?, guide("b")?];
    call.spend(pairs)?;
    Ok(guides)
}

fn line_between(call: &mut Call) -> Result<Value> {
    let line = tangent_line(guides(call)?.each_ref(), &call.get("near")?);
    finished(call, "b", line)
}

fn arc_between(call: &mut Call) -> Result<Value> {
    let radius =
        call.number("radius", "more than 0", |radius| 0.0 < radius && radius < epsilon::MAX_REACH)?;
    let arc = tangent_arc(guides(call)?.each_ref(), radius, &call.get("near")?);
    finished(call, "radius", arc)
}

fn blended(call: &mut Call, blend: Blend, name: &str) -> Result<Value> {
    let Figure { region, material } = call.get("region")?;
    let size = call.not_negative(name)?;
    let corners = region.corners();
    let points: Option<Vec<Vec3>> = match call.optional("at")? {
        Some(Value::List(_)) => Some(call.get("at")?),
        Some(_) => Some(vec![call.get("at")?]),
        None => None,
    };
    if corners.is_empty() && size > 0.0 {
        call.warn(Diagnostic::warning(call.span, "this region has no corner, so this changes nothing"));
    }
    let mut sizes = vec![if points.is_some() { 0.0 } else { size }; corners.len()];
    let gap = epsilon::JOINED * region.hull_bounds().size().max();
    call.spend(points.as_ref().map_or(0, Vec::len) * corners.len())?;
    for point in points.iter().flatten() {
        let distance = |corner: &Vec3| (corner - point).norm();
        let least = corners.iter().map(distance).fold(f64::INFINITY, f64::min);
        // Corners that tie are all taken, so that the result does not depend on their order.
        corners
            .iter()
            .zip(&mut sizes)
            .filter(|(corner, _)| distance(corner) <= least + gap)
            .for_each(|(_, chosen)| *chosen = size);
    }
    made(call, name, region.with_blends(blend, &sizes), material)
}

/// A polygon with the radii of the argument `round`.
pub fn rounded_polygon(call: &mut Call, outline: &NurbsCurve) -> Result<Value> {
    let points: Vec<Vec3> = call.get("points")?;
    let radii: Vec<f64> = match call.get("round")? {
        Value::List(_) => call.get("round")?,
        _ => vec![call.not_negative("round")?; points.len()],
    };
    if radii.len() != points.len() {
        let message =
            format!("{} need as many radii, but there are {}", plural(points.len(), "point"), radii.len());
        return Err(call.fault("round", message).hint("a radius of 0 leaves a corner sharp"));
    } else if let Some(negative) = radii.iter().position(|radius| *radius < 0.0) {
        return Err(call.fault("round", format!("the radius at {} is negative", place(points[negative]))));
    } else if radii.iter().all(|radius| *radius == 0.0) {
        return made(call, "points", Region::inside(outline), None);
    }
    // An outline that touches or crosses itself may be parted by its rounds.
    let polygon = Region::unchecked(outline);
    let bvh = Bvh::new(points.iter().map(|point| Bounds::of([*point])));
    let gap = epsilon::JOINED * polygon.hull_bounds().size().max();
    let radius_at = |corner: Vec3| {
        let mut largest = 0.0;
        bvh.meeting(&Bounds::of([corner]).grown(gap), |index| largest = radii[index].max(largest));
        largest
    };
    let sizes: Vec<f64> = polygon.corners().into_iter().map(radius_at).collect();
    let rounded = polygon.with_blends(Blend::Fillet, &sizes);
    if rounded.is_err() || sizes.is_empty() {
        Region::inside(outline).map_err(|why| call.fault("points", why))?;
    }
    made(call, "round", rounded, None)
}
