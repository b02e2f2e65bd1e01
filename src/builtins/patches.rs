//! Surfaces from nets of control points.

use std::sync::Arc;

use crate::diagnostic::{Result, number};
use crate::eval::{Builtin, Call, FromValue, Value};
use crate::scene::{Kind, Shape};
use crate::space::Vec3;
use crate::spline::{Homogeneous, KnotVector, Net, NurbsSurface, weighted};

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "bezier_patch(net: [[Vec3]], weights: [[Num]] = auto) -> Surface",
        doc: "A Bézier patch of any degree, rational if it has weights. The net is indexed `[u][v]`, and the normal is Su × Sv.",
        example: "bezier_patch([[(10 * u, 10 * v, 8 * (u % 2) * (v % 2)) for v in 0..3] for u in 0..3])",
        body: |call| {
            let net = control_net(call)?;
            let [u, v] = net.size().map(|points| {
                KnotVector::clamped_uniform(points - 1, points).map_err(|error| call.fault("net", error))
            });
            patch(call, NurbsSurface::new([u?, v?], net)).map(Value::from)
        },
    },
    Builtin {
        declaration: "nurbs_surface(net: [[Vec3]], degree_u: Num, degree_v: Num, knots_u: [Num] = auto, knots_v: [Num] = auto, weights: [[Num]] = auto) -> Surface",
        doc: "A NURBS surface. Each direction takes its number of points, plus its degree, plus 1 knots; by default they are \
              clamped and uniform. For a periodic surface, use uniform knots and repeat the first `degree` rows at the end.",
        example: "nurbs_surface([[(10 * u, 10 * v, 5 * ((u + v) % 2)) for v in 0..4] for u in 0..5], 3, 2)",
        body: |call| {
            let net = control_net(call)?;
            let knots = [
                knots(call, "degree_u", "knots_u", net.size()[0])?,
                knots(call, "degree_v", "knots_v", net.size()[1])?,
            ];
            patch(call, NurbsSurface::new(knots, net)).map(Value::from)
        },
    },
];

pub fn patch(call: &mut Call, surface: NurbsSurface) -> Result<Shape> {
    call.node(Kind::Patch(Arc::new(surface)), Vec::new())
}

fn table<T: FromValue>(call: &mut Call, name: &str) -> Result<Option<Net<T>>> {
    call.optional(name)?.map(|rows| Net::from_rows(rows).map_err(|error| call.fault(name, error))).transpose()
}

fn control_net(call: &mut Call) -> Result<Net<Homogeneous>> {
    let points: Net<Vec3> = table(call, "net")?.expect("the net has no default");
    let Some(weights) = table::<f64>(call, "weights")? else {
        return Ok(points.map(|point| weighted(point, 1.0)));
    };
    let ([rows, columns], [found_rows, found_columns]) = (points.size(), weights.size());
    if points.size() != weights.size() {
        let message = format!(
            "the net has {rows} rows of {columns} points, but there are {found_rows} rows of {found_columns} weights"
        );
        return Err(call.fault("weights", message));
    }
    if let Some(at) = weights.items().iter().position(|weight| *weight <= 0.0) {
        let found = number(weights.items()[at]);
        return Err(call.fault(
            "weights",
            format!(
                "weights must be more than 0, but the one at [{}][{}] is {found}",
                at / columns,
                at % columns
            ),
        ));
    }
    // Only their ratios matter, and a vast weight would overflow.
    let greatest = weights.items().iter().fold(0.0, |greatest: f64, weight| greatest.max(*weight));
    if weights.items().iter().any(|weight| *weight < greatest / crate::space::epsilon::MAX_WEIGHT_RATIO) {
        return Err(call.fault(
            "weights",
            format!(
                "weights may differ by a factor of {:e} at most",
                crate::space::epsilon::MAX_WEIGHT_RATIO
            ),
        ));
    }
    Ok(Net::from_fn(points.size(), |u, v| weighted(&points[[u, v]], weights[[u, v]] / greatest)))
}

fn knots(call: &mut Call, degree_name: &str, name: &str, points: usize) -> Result<KnotVector> {
    let degree = call.whole(degree_name, 1)?;
    let uniform =
        KnotVector::clamped_uniform(degree, points).map_err(|error| call.fault(degree_name, error))?;
    call.optional(name)?.map_or(Ok(uniform), |knots| {
        KnotVector::new(degree, points, knots).map_err(|error| call.fault(name, error))
    })
}
