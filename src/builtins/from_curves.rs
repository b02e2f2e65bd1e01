//! Surfaces from curves. All are exact NURBS.

use super::curve_edits::all;
use super::curves::NurbsOf;
use super::patches::surface;
use super::placing::unit_vector;
use crate::diagnostic::{Result, number, rounded};
use crate::eval::{Builtin, Call};
use crate::space::{Affine, Angle, Bounds, epsilon};
use crate::spline::skin;

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "revolve(curve: Curve2, angle: Angle = 360deg) -> Surface",
        doc: "A surface of revolution: turns a profile about Z, with its x as radius and y as height. u goes around \
              the axis and v along the profile, which must not cross the axis.",
        example: "revolve(interpolate([(20, 0), (28, 25), (12, 60), (16, 80)]))",
        body: |call| {
            let NurbsOf(profile) = call.get("curve")?;
            let angle = turn(call, "curve", &profile.bounds())?;
            surface(call, "curve", Ok(skin::revolved(&profile, angle)))
        },
    },
    Builtin {
        declaration: "ruled(a: Curve3, b: Curve3) -> Surface",
        doc: "The ruled surface between two curves: straight lines join the points at equal fractions of their \
              domains. Neither curve is reversed or realigned. u follows the curves.",
        example: "ruled(arc(10).lift(), arc(10).lift(20).rotate_z(90deg))",
        body: |call| {
            let ruled = skin::ruled(&call.get::<NurbsOf>("a")?.0, &call.get::<NurbsOf>("b")?.0);
            surface(call, "b", ruled)
        },
    },
    Builtin {
        declaration: "extrude(curve: Curve3, direction: Vec3) -> Surface",
        doc: "The surface that a curve sweeps as it moves along the vector `direction`. u follows the curve.",
        example: "extrude(arc(10, to: 120deg).lift(), (0, 5, 20))",
        body: |call| {
            unit_vector(call, "direction")?;
            let NurbsOf(curve) = call.get("curve")?;
            let ruled = skin::ruled(&curve, &curve.transformed(&Affine::translation(call.get("direction")?)));
            surface(call, "curve", ruled)
        },
    },
    Builtin {
        declaration: "coons(curves: [Curve3]) -> Surface",
        doc: "The Coons patch that fills a boundary of four curves, given in any order and direction. The first curve \
              is the edge v = 0.",
        example: "coons([bezier([(9, -9, 0), (9, 0, 8), (9, 9, 0)]).rotate_z(i * 90deg) for i in 0..4])",
        body: |call| match &all(call, "curves")?[..] {
            four @ [_, _, _, _] => surface(call, "curves", skin::coons(four)),
            others => Err(call.fault(
                "curves",
                format!("a Coons patch needs 4 curves, but this list has {}", others.len()),
            )),
        },
    },
];

/// The angle of a revolution, once it and the profile with these bounds are found sound.
pub fn turn(call: &mut Call, name: &str, profile: &Bounds) -> Result<Angle> {
    let noise = epsilon::JOINED * profile.size().max();
    if profile.min.x < -noise && profile.max.x > noise {
        let message = format!(
            "this profile crosses the axis: its x runs from {} to {}",
            rounded(profile.min.x),
            rounded(profile.max.x)
        );
        return Err(call
            .fault(name, message)
            .hint("x is the radius, so keep the profile on one side of x = 0"));
    }
    match call.get::<Angle>("angle")?.degrees {
        degrees if (degrees.abs() - 360.0).abs() < 1e-9 => Ok(Angle::degrees(360f64.copysign(degrees))),
        degrees if degrees != 0.0 && degrees.abs() < 360.0 => Ok(Angle::degrees(degrees)),
        degrees => Err(call.fault(
            "angle",
            format!(
                "the angle must be more than 0deg and at most 360deg either way, but it is {}deg",
                number(degrees)
            ),
        )),
    }
}
