//! Curves and surfaces through or near points.

use super::curves::finished;
use super::patches::{net, surface};
use crate::diagnostic::Result;
use crate::eval::{Builtin, Call};
use crate::space::Vec3;
use crate::spline::{End, Interpolation, Spacing, approximate, approximate_net};

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "interpolate(points: [Point], degree: Num = 3, spacing: Str = \"centripetal\", ends: Str = \"averaged\", \
                      closed: Bool = false, start_tangent: Point = auto, end_tangent: Point = auto, \
                      parameters: [Num] = auto) -> Curve",
        doc: "Spline interpolation: a curve through points, over the domain 0 to 1. `spacing` is the parametrisation: \
              \"uniform\", \"chord\", \"centripetal\", \"foley\" or \"universal\". `ends` is the end condition: \
              \"averaged\", \"natural\", \"bessel\" or \"not-a-knot\". A tangent is the derivative at that end, so \
              make it about as long as the curve. With too few points the degree is lowered. `parameters` \
              takes the place of `spacing`, and sets the domain: one for each point, and if `closed` one more.",
        example: "length(interpolate([(0, 0), (1, 1), (2, 4), (3, 9)], spacing: \"uniform\").point(0.5) - (1.5, 2.25)) < 1e-12",
        body: |call| {
            let mut plan = interpolation(call)?;
            for (end, name) in plan.ends.iter_mut().zip(["start_tangent", "end_tangent"]) {
                *end = call.optional(name)?.map_or(*end, End::Derivative);
                if plan.closed && *end != End::Averaged {
                    return Err(
                        call.fault("closed", "a closed curve has no ends, so it takes no `ends` or tangents")
                    );
                }
            }
            let points: Vec<Vec3> = call.get("points")?;
            match call.optional::<Vec<f64>>("parameters")? {
                Some(parameters) => finished(call, "parameters", plan.curve_at(&points, &parameters)),
                None => finished(call, "points", plan.curve(&points)),
            }
        },
    },
    Builtin {
        declaration: "interpolate(points: [[Vec3]], degree: Num = 3, spacing: Str = \"centripetal\", ends: Str = \"averaged\", closed: Bool = false) -> Surface",
        doc: "Spline interpolation: a surface through a grid of points, given as rows. `spacing` is the \
              parametrisation: \"uniform\", \"chord\", \"centripetal\", \"foley\" or \"universal\". `ends` is the end \
              condition: \"averaged\", \"natural\", \"bessel\" or \"not-a-knot\". `closed` joins the last row to the \
              first.",
        example: "interpolate([[(10 * u, 10 * v, 3 * sin(u * v * 40deg)) for v in 0..5] for u in 0..5])",
        body: |call| {
            let fitted = interpolation(call)?.surface(&net(call, "points")?);
            surface(call, "points", fitted)
        },
    },
    Builtin {
        declaration: "approximate(points: [Point], count: Num, degree: Num = 3, spacing: Str = \"chord\", parameters: [Num] = auto) -> Curve",
        doc: "Least-squares approximation: the spline with `count` control points that is nearest to the points. It \
              passes through the first and last point. `parameters`, one for each point, takes the place of \
              `spacing`, and sets the domain.",
        example: "approximate([(x, sin(x * 9deg)) for x in 0..=20], 6).closest((10, 1)) > 0.49",
        body: |call| {
            let parameters: Option<Vec<f64>> = call.optional("parameters")?;
            let curve = approximate(
                &call.get::<Vec<Vec3>>("points")?,
                call.whole("count", 2)?,
                call.whole("degree", 1)?,
                spacing(call)?,
                parameters.as_deref(),
            );
            finished(call, if parameters.is_some() { "parameters" } else { "points" }, curve)
        },
    },
    Builtin {
        declaration: "approximate(points: [[Vec3]], count: Num, degree: Num = 3, spacing: Str = \"chord\") -> Surface",
        doc: "Least-squares approximation: a spline surface near a grid of points, given as rows. It has `count` \
              control points in each direction.",
        example: "approximate([[(u, v, u * v / 20) for v in 0..12] for u in 0..12], 5)",
        body: |call| {
            let fitted = approximate_net(
                &net(call, "points")?,
                call.whole("count", 2)?,
                call.whole("degree", 1)?,
                spacing(call)?,
            );
            surface(call, "points", fitted)
        },
    },
];

fn spacing(call: &mut Call) -> Result<Spacing> {
    use Spacing::*;
    call.choice(
        "spacing",
        &[
            ("uniform", Uniform),
            ("chord", Chord),
            ("centripetal", Centripetal),
            ("foley", Foley),
            ("universal", Universal),
        ],
    )
}

fn interpolation(call: &mut Call) -> Result<Interpolation> {
    let end = call.choice(
        "ends",
        &[
            ("averaged", End::Averaged),
            ("natural", End::Natural),
            ("bessel", End::Bessel),
            ("not-a-knot", End::NotAKnot),
        ],
    )?;
    Ok(Interpolation {
        degree: call.whole("degree", 1)?,
        spacing: spacing(call)?,
        ends: [end; 2],
        closed: call.get("closed")?,
    })
}
