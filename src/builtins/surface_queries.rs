//! Questions about one patch.

use super::curve_queries::within;
use super::curves::Unfollowed;
use super::single::{DOMAIN, Single};
use crate::diagnostic::Result;
use crate::eval::{Builtin, Call, Value};
use crate::region::RegionDistance;
use crate::space::Vec2;
use crate::spline::{Jet, Surface, closest_on_patch, fit};

/// The highest order of a derivative in each parameter.
const MAX_ORDER: usize = 10;

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "point(s: Surface, u: Num, v: Num) -> Vec3",
        doc: "Evaluates a patch: its point at the parameters `u` and `v`.",
        example: "bilinear((0, 0, 0), (4, 0, 0), (0, 4, 0), (4, 4, 8)).point(0.5, 0.5) == (2, 2, 2)",
        body: |call| {
            let (single, at) = Single::located(call)?;
            call.point(single.surface.point(at))
        },
    },
    Builtin {
        declaration: "normal(s: Surface, u: Num, v: Num) -> Vec3",
        doc: "The unit normal of a patch at `u`, `v`, along ∂S/∂u × ∂S/∂v. `flip` reverses the normal, and `mirror` \
              reflects it with the patch.",
        example: "revolve(line((5, 0), (5, 9))).normal(0, 0.5) == (1, 0, 0)",
        body: |call| {
            regular(call, 1, |jet, sign| Some(jet.normal()? * sign)).and_then(|normal| call.point(normal))
        },
    },
    Builtin {
        declaration: "gaussian_curvature(s: Surface, u: Num, v: Num) -> Num",
        doc: "The Gaussian curvature of a patch at `u`, `v`: the product of the two principal curvatures.",
        example: "abs(revolve(arc(2, -90deg, 90deg)).gaussian_curvature(0.1, 0.3) - 0.25) < 1e-12",
        body: |call| {
            regular(call, 2, |jet, _| Some(jet.curvatures()?[0]).filter(|k| k.is_finite())).map(Value::from)
        },
    },
    Builtin {
        declaration: "mean_curvature(s: Surface, u: Num, v: Num) -> Num",
        doc: "The mean curvature of a patch at `u`, `v`: the average of the two principal curvatures, positive where \
              the surface bends toward its normal.",
        example: "abs(revolve(line((5, 0), (5, 9))).mean_curvature(0.1, 0.3) + 0.1) < 1e-12",
        body: |call| {
            regular(call, 2, |jet, sign| Some(jet.curvatures()?[1] * sign).filter(|k| k.is_finite()))
                .map(Value::from)
        },
    },
    Builtin {
        declaration: "iso_u(s: Surface, u: Num) -> Curve3",
        doc: "The isoparametric curve of a patch at a fixed `u`. Any trim is ignored.",
        example: "revolve(line((5, 0), (5, 9))).iso_u(0.25).point(1) == (0, 5, 9)",
        body: |call| iso(call, 0),
    },
    Builtin {
        declaration: "iso_v(s: Surface, v: Num) -> Curve3",
        doc: "The isoparametric curve of a patch at a fixed `v`. Any trim is ignored.",
        example: "abs(revolve(line((5, 0), (5, 9))).iso_v(0.5).length() - 10 * pi) < 1e-9",
        body: |call| iso(call, 1),
    },
    Builtin {
        declaration: "derivative(s: Surface, u: Num, v: Num, order_u: Num, order_v: Num) -> Vec3",
        doc: "A partial derivative of a patch at `u`, `v`, of order `order_u` in u and `order_v` in v. Orders 1 and 1 \
              give the twist vector. At a discontinuity it is the value just after the parameters.",
        example: "bilinear((0, 0, 0), (4, 0, 0), (0, 4, 0), (4, 4, 8)).derivative(0.5, 0.5, 1, 1) == (0, 0, 8)",
        body: |call| {
            let (single, at) = Single::located(call)?;
            let orders =
                [call.whole_within("order_u", 0..=MAX_ORDER)?, call.whole_within("order_v", 0..=MAX_ORDER)?];
            let unknown = || {
                call.fault("s", "this patch is no spline or formula, so its derivatives end at the second")
            };
            call.point(single.surface.derivative(at, orders).ok_or_else(unknown)?)
        },
    },
    Builtin {
        declaration: "principal_curvatures(s: Surface, u: Num, v: Num) -> [Num]",
        doc: "The greatest and the least normal curvature of a patch at `u`, `v`. Each is positive where the surface \
              bends toward its normal.",
        example: "abs(revolve(line((5, 0), (5, 9))).principal_curvatures(0.1, 0.3)[1] + 0.2) < 1e-12",
        body: |call| {
            let finite = |pair: &[f64; 2]| pair.iter().all(|k| k.is_finite());
            let [a, b] = regular(call, 2, |jet, sign| {
                Some(jet.principal_curvatures()?.map(|k| k * sign)).filter(finite)
            })?;
            Ok([a.max(b), a.min(b)].into_iter().collect())
        },
    },
    Builtin {
        declaration: "closest(s: Surface, point: Vec3) -> Vec2",
        doc: "Point projection: the parameters (u, v) of the point on a patch that is closest to `point`, within any \
              trim.",
        example: "length(revolve(line((5, 0), (5, 8))).closest((0, 9, 2)) - (0.25, 0.25)) < 1e-12",
        body: |call| {
            /// What a search counts for, in steps.
            const STEPS: usize = 2000;
            let (Single { patch, surface, .. }, target) = (Single::of(call, "s")?, call.get("point")?);
            call.spend(STEPS)?;
            let kept = patch.kept();
            let outside = RegionDistance::new(&kept);
            let keeps = |at: Vec2| outside.measure(&at.push(0.0)).0 <= 0.0;
            Ok(closest_on_patch(&surface, kept.curves(), keeps, &target).into())
        },
    },
];

/// `measure` is also given -1 if the surface faces against Su × Sv, or else 1.
fn regular<T>(call: &mut Call, order: usize, measure: impl Fn(&Jet, f64) -> Option<T>) -> Result<T> {
    let (single, at) = Single::located(call)?;
    let sign = if single.wrapping.flipped != single.wrapping.placement.mirrors() { -1.0 } else { 1.0 };
    let found = single.surface.regular_jet(at, order).and_then(|jet| measure(&jet, sign));
    found.ok_or_else(|| call.fault("s", "the surface has no normal at these parameters"))
}

fn iso(call: &mut Call, fixed: usize) -> Result<Value> {
    let Single { patch, wrapping, .. } = Single::of(call, "s")?;
    let (name, domain) = (["u", "v"][fixed], patch.surface.domain());
    let value = within(call, name, domain[fixed], DOMAIN)?;
    let end = if patch.collapsed.is_some() { 1.0 - value } else { domain[1 - fixed][1] };
    if end <= domain[1 - fixed][0] {
        return Err(call.fault(name, "this is a corner of the triangle, not a curve"));
    }
    let curve = match patch.surface.as_triangle() {
        Some(triangle) => triangle
            .segment([0.0, end].map(|t| if fixed == 0 { [value, t] } else { [t, value] }))
            .over([0.0, end]),
        None => {
            fit::iso(&*patch.surface, fixed, value, end).map_err(|why| Unfollowed::from(why).at(call, "s"))?
        }
    };
    super::curves::finished(call, name, Ok(curve.transformed(&wrapping.placement)))
}
