//! What defines a patch: its control net, weights, knots, degrees and domain.

use super::single::Single;
use crate::diagnostic::Result;
use crate::eval::{Builtin, Call, Value};
use crate::spline::{Homogeneous, KnotVector, Surface, projected};

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "control_points(s: Surface) -> [[Vec3]]",
        doc: "The control net of a patch, indexed `[u][v]`, or the rows of a Bézier triangle. For a patch that is no \
              spline, such as a `surface` of a function, that of a spline that follows it.",
        example: "bilinear((0, 0, 0), (4, 0, 0), (0, 4, 0), (4, 4, 8)).control_points()[1][0] == (4, 0, 0)",
        body: |call| {
            let placement = Single::of(call, "s")?.wrapping.placement;
            table(call, |point| placement.point(&projected(point)).into())
        },
    },
    Builtin {
        declaration: "weights(s: Surface) -> [[Num]]",
        doc: "The rational weight of each control point of a patch.",
        example: "abs(revolve(line((5, 0), (5, 9))).weights()[1][0] - sqrt(0.5)) < 1e-12",
        body: |call| table(call, |point| point.w.into()),
    },
    Builtin {
        declaration: "knots_u(s: Surface) -> [Num]",
        doc: "The knot vector of a patch in u.",
        example: "revolve(line((5, 0), (5, 9)), 90deg).knots_u() == [0, 0, 0, 1, 1, 1]",
        body: |call| Ok(knots(call, 0)?.knots().iter().copied().collect()),
    },
    Builtin {
        declaration: "knots_v(s: Surface) -> [Num]",
        doc: "The knot vector of a patch in v.",
        example: "revolve(line((5, 0), (5, 9))).knots_v() == [0, 0, 1, 1]",
        body: |call| Ok(knots(call, 1)?.knots().iter().copied().collect()),
    },
    Builtin {
        declaration: "degree_u(s: Surface) -> Num",
        doc: "The polynomial degree of a patch in u.",
        example: "revolve(line((5, 0), (5, 9))).degree_u() == 2",
        body: |call| Ok(knots(call, 0)?.degree().into()),
    },
    Builtin {
        declaration: "degree_v(s: Surface) -> Num",
        doc: "The polynomial degree of a patch in v.",
        example: "revolve(line((5, 0), (5, 9))).degree_v() == 1",
        body: |call| Ok(knots(call, 1)?.degree().into()),
    },
    Builtin {
        declaration: "domain_u(s: Surface) -> [Num]",
        doc: "The range of a patch's parameter u, as `[first, last]`.",
        example: "revolve(line((5, 0), (5, 9))).domain_u() == [0, 1]",
        body: |call| Ok(Single::of(call, "s")?.surface.domain()[0].into_iter().collect()),
    },
    Builtin {
        declaration: "domain_v(s: Surface) -> [Num]",
        doc: "The range of a patch's parameter v, as `[first, last]`.",
        example: "revolve(line((5, 0), (5, 9))).split_v(0.5)[1].domain_v() == [0.5, 1]",
        body: |call| Ok(Single::of(call, "s")?.surface.domain()[1].into_iter().collect()),
    },
];

fn table(call: &mut Call, entry: impl Fn(&Homogeneous) -> Value) -> Result<Value> {
    let single = Single::of(call, "s")?;
    let rows = match single.patch.surface.as_triangle() {
        Some(triangle) => triangle.rows().to_vec(),
        None => single.nurbs(call)?.net().rows(),
    };
    call.allow_list(rows.iter().map(Vec::len).sum())?;
    Ok(rows.iter().map(|row| row.iter().map(&entry).collect::<Value>()).collect())
}

fn knots(call: &mut Call, along: usize) -> Result<KnotVector> {
    let single = Single::of(call, "s")?;
    let nurbs = single
        .patch
        .surface
        .as_triangle()
        .map_or_else(|| single.nurbs(call), |triangle| Ok(triangle.collapsed()));
    Ok(nurbs?.knots()[along].clone())
}
