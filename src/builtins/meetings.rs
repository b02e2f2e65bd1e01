//! Where surfaces meet: their intersections, and their continuity along an edge.

use super::curve_queries::{grade, highest};
use super::curves::NurbsOf;
use super::single::Single;
use crate::diagnostic::{Diagnostic, Result, place};
use crate::eval::{Builtin, Call, Value};
use crate::meeting::{self, Meeting, Sheet};
use crate::scene::{Kind, Shape, Wrapping};
use crate::space::Vec2;
use crate::spline::{Placed, Rim, Smoothness, Surface, smoothness_of_patches};

/// What one patch of an intersection counts for, in steps.
const PATCH_STEPS: usize = 5000;

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "intersections(a: Surface, b: Surface) -> [Curve3]",
        doc: "Surface–surface intersection: the curves in which two patches or sewn surfaces cross, within the \
              tolerance. A loop is a closed curve. Where they only touch, that is a warning.",
        example: "abs(intersections(revolve(arc(5, -90deg, 90deg)), revolve(line((3, 0), (3, 9))))[0].length() - 6 * pi) < 1e-3",
        body: |call| {
            let (a, b, tolerance) = (sheets(call, "a")?, sheets(call, "b")?, call.tolerance()?);
            let Meeting { curves, touch } =
                meeting::of_surfaces(&a, &b, tolerance).map_err(|why| call.fault("b", why))?;
            if let Some(at) = touch {
                let message = format!("these surfaces touch without crossing at {}", place(at));
                call.warn(Diagnostic::warning(call.span, message).note("no curve is given for that"));
            }
            curves.into_iter().map(|curve| call.curve(curve.into())).collect()
        },
    },
    Builtin {
        declaration: "intersections(a: Surface, b: Curve3) -> [Vec3]",
        doc: "Curve–surface intersection: the points where a curve crosses or touches a surface, in order along the \
              curve. A curve that lies in the surface along a stretch is an error.",
        example: "len(intersections(revolve(arc(5, -90deg, 90deg)), line((-9, 1, 2), (9, 1, 2)))) == 2",
        body: |call| pierced(call, "a", "b"),
    },
    Builtin {
        declaration: "intersections(a: Curve3, b: Surface) -> [Vec3]",
        doc: "Curve–surface intersection, with the curve first.",
        example: "length(intersections(helix(5, 4, 1), revolve(line((0, 1), (9, 1))))[0] - (0, 5, 1)) < 1e-6",
        body: |call| pierced(call, "b", "a"),
    },
    Builtin {
        declaration: "continuity(a: Surface, b: Surface) -> Str",
        doc: "The parametric (C) or geometric (G) continuity of two patches along the edge that they share: the last \
              that holds all along it of \"none\", \"C0\", \"G1\", \"C1\", \"G2\" and \"C2\". An edge of one may be \
              part of an edge of the other.",
        example: "continuity(revolve(line((5, -9), (5, 0))), revolve(arc(5, to: 90deg))) == \"G1\"",
        body: |call| smoothness(call).map(highest),
    },
    Builtin {
        declaration: "has_continuity(a: Surface, b: Surface, grade: Str) -> Bool",
        doc: "Whether two patches have a grade of continuity all along the edge that they share: \"C0\", \"G1\", \
              \"C1\", \"G2\" or \"C2\".",
        example: "has_continuity(revolve(line((5, 0), (5, 1))), revolve(line((5, 1), (5, 2))), \"C2\")",
        body: |call| Ok(smoothness(call)?.has(grade(call)?).into()),
    },
];

fn sheets(call: &mut Call, name: &str) -> Result<Vec<Sheet>> {
    let whole: Shape = call.get(name)?;
    let (mut sheets, mut pending) = (Vec::new(), vec![(&whole, Wrapping::new(1.0))]);
    while let Some((shape, mut wrapping)) = pending.pop() {
        let shape = wrapping.unwrap_surface(shape);
        match &shape.kind {
            Kind::Sewn => pending.extend(shape.children.iter().rev().map(|child| (child, wrapping))),
            Kind::Patch(patch) => {
                call.spend(PATCH_STEPS)?;
                let placed =
                    Placed { surface: patch.meshed_surface().clone(), placement: wrapping.placement };
                sheets.push(Sheet::new(placed.surface(), patch.trim.as_deref()));
            }
            _ => {
                let error =
                    call.fault(name, "`intersections` needs patches, but this surface has no parameters");
                return Err(error.related(shape.span, "this is no patch"));
            }
        }
    }
    Ok(sheets)
}

fn pierced(call: &mut Call, surface: &str, name: &str) -> Result<Value> {
    let (sheets, NurbsOf(curve)) = (sheets(call, surface)?, call.get(name)?);
    Ok(meeting::of_curve(&curve, &sheets).map_err(|why| call.fault(name, why))?.into_iter().collect())
}

fn smoothness(call: &mut Call) -> Result<Smoothness> {
    let [a, b] = ["a", "b"].map(|name| match Single::of(call, name)? {
        single if single.patch.trim.is_some() => Err(call
            .fault(name, "continuity is judged along the sides of whole patches, but this one is trimmed")),
        single => Ok(single),
    });
    let (a, b) = (a?, b?);
    call.spend(PATCH_STEPS)?;
    Ok(smoothness_of_patches(&rims(&a), &rims(&b)))
}

fn rims(single: &Single) -> Vec<Rim<'_>> {
    let [[u0, u1], [v0, v1]] = single.surface.domain();
    let rim = |from: [f64; 2], to: [f64; 2], inward: Vec2| Rim {
        surface: &single.surface,
        ends: [from.into(), to.into()],
        inward,
    };
    let mut rims = vec![rim([u0, v0], [u0, v1], Vec2::x()), rim([u0, v0], [u1, v0], Vec2::y())];
    match single.patch.collapsed {
        Some(_) => rims.push(rim([u1, v0], [u0, v1], Vec2::repeat(-0.5))),
        None => rims.extend([rim([u1, v0], [u1, v1], -Vec2::x()), rim([u0, v1], [u1, v1], -Vec2::y())]),
    }
    rims
}
