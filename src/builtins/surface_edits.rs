//! New patches from old.

use std::sync::Arc;

use super::curve_queries::within;
use super::curves::Unfollowed;
use super::single::{DOMAIN, Single};
use crate::diagnostic::{Result, number};
use crate::eval::{Builtin, Call, Value};
use crate::region::Region;
use crate::scene::{Figure, Patch};
use crate::space::{Affine, Mat3, Vec3};
use crate::spline::{KnotVector, NurbsSurface, Surface, fit};

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "insert_knot_u(s: Surface, u: Num, times: Num = 1) -> Surface",
        doc: "Knot insertion: adds the knot `u` to a patch, `times` times, without changing its shape.",
        example: "bilinear((0, 0, 0), (4, 0, 0), (0, 4, 0), (4, 4, 8)).insert_knot_u(0.5).knots_u() == [0, 0, 0.5, 1, 1]",
        body: |call| with_knot(call, 0),
    },
    Builtin {
        declaration: "insert_knot_v(s: Surface, v: Num, times: Num = 1) -> Surface",
        doc: "Knot insertion: adds the knot `v` to a patch, `times` times, without changing its shape.",
        example: "revolve(line((5, 0), (5, 8))).insert_knot_v(0.25).control_points()[0][1] == (5, 0, 2)",
        body: |call| with_knot(call, 1),
    },
    Builtin {
        declaration: "elevate_u(s: Surface, by: Num = 1) -> Surface",
        doc: "Degree elevation: raises the degree of a patch in u by `by`, without changing its shape. A Bézier \
              triangle has one degree, which this raises.",
        example: "revolve(line((5, 0), (5, 8))).elevate_u().degree_u() == 3",
        body: |call| elevated(call, 0),
    },
    Builtin {
        declaration: "elevate_v(s: Surface, by: Num = 1) -> Surface",
        doc: "Degree elevation: raises the degree of a patch in v by `by`, without changing its shape. A Bézier \
              triangle has one degree, which this raises.",
        example: "revolve(line((5, 0), (5, 8))).elevate_v(2).degree_v() == 3",
        body: |call| elevated(call, 1),
    },
    Builtin {
        declaration: "split_u(s: Surface, u: Num) -> [Surface]",
        doc: "Splits a patch at `u` into the parts before and after. Each keeps its share of the domain and of any \
              trim. A Bézier triangle is trimmed to each part.",
        example: "revolve(line((5, 0), (5, 8))).split_u(0.25)[1].domain_u() == [0.25, 1]",
        body: |call| split(call, 0),
    },
    Builtin {
        declaration: "split_v(s: Surface, v: Num) -> [Surface]",
        doc: "Splits a patch at `v` into the parts before and after. Each keeps its share of the domain and of any \
              trim. A Bézier triangle is trimmed to each part.",
        example: "revolve(line((5, 0), (5, 8))).split_v(0.25)[0].point(0, 0.25) == (5, 0, 2)",
        body: |call| split(call, 1),
    },
    Builtin {
        declaration: "to_beziers(s: Surface) -> [Surface]",
        doc: "Bézier decomposition: one Bézier patch for each pair of knot spans, with v running fastest, each over \
              the unit square. Those that a trim leaves nothing of are left out.",
        example: "len(revolve(arc(5, -90deg, 90deg)).to_beziers()) == 8",
        body: to_beziers,
    },
    Builtin {
        declaration: "pull(s: Surface, u: Num, v: Num, to: Vec3) -> Surface",
        doc: "Direct manipulation of a patch: moves its control points as little as possible, so that the point at \
              `u`, `v` becomes `to`.",
        example: "bezier_patch([[(u, v, 0) for v in 0..3] for u in 0..3]).pull(0.5, 0.5, (1, 1, 2))",
        body: |call| {
            let ((single, at), to): (_, Vec3) = (Single::located(call)?, call.get("to")?);
            let to = single.wrapping.placement.inverse().map_or(to, |back| back.point(&to));
            let unplaced = &single.patch.surface;
            // A pull bends only what is near, so a formula gets spans of even size.
            let nurbs = match unplaced.as_nurbs().is_none() && unplaced.domain() == [[0.0, 1.0]; 2] {
                true => fit::surface(|at| Ok::<_, Unfollowed>(unplaced.point(at)))
                    .map_err(|why| why.at(call, "s"))?,
                false => single.nurbs(call)?,
            };
            let pulled = nurbs.pulled(at, &to);
            single.replaced(call, tensor(pulled, single.trim()))
        },
    },
    Builtin {
        declaration: "trim(surface: Surface, region: Region) -> Surface",
        doc: "A trimmed surface: the part of a patch whose parameters (u, v) lie in `region`. The region may have \
              holes and islands.",
        example: "revolve(line((9, 0), (9, 20))).trim(rect(1, 1) - ellipse(0.1, 0.3).translate(0.5, 0.5))",
        body: |call| {
            let (single, Figure { region, .. }) = (Single::of(call, "surface")?, call.get("region")?);
            let kept = Region::intersection(&[&single.patch.kept(), &region])
                .map_err(|why| call.fault("region", why))?;
            if kept.is_empty() {
                let [[u0, u1], [v0, v1]] = single.surface.domain().map(|range| range.map(number));
                let hint =
                    format!("the region is in parameters: u from {u0} to {u1}, and v from {v0} to {v1}");
                return Err(call.fault("region", "this region leaves nothing of the surface").hint(hint));
            }
            single.replaced(call, Patch { trim: Some(Arc::new(kept)), ..single.patch.clone() })
        },
    },
];

const PARAMETERS: [&str; 2] = ["u", "v"];

fn tensor(surface: NurbsSurface, trim: Option<Arc<Region>>) -> Patch {
    Patch { surface: Arc::new(surface), trim, collapsed: None }
}

fn with_knot(call: &mut Call, along: usize) -> Result<Value> {
    let (single, name) = (Single::of(call, "s")?, PARAMETERS[along]);
    if single.patch.surface.as_triangle().is_some() {
        return Err(call.fault("s", "a Bézier triangle has no knots to add to"));
    }
    let (knot, times) =
        (within(call, name, single.surface.domain()[along], DOMAIN)?, call.whole("times", 1)?);
    let refined = single.nurbs(call)?.with_knot(along, knot, times).map_err(|why| call.fault(name, why))?;
    single.replaced(call, tensor(refined, single.trim()))
}

fn elevated(call: &mut Call, along: usize) -> Result<Value> {
    let (single, by) = (Single::of(call, "s")?, call.whole("by", 0)?);
    let raised = |call: &Call, degree: usize| {
        KnotVector::clamped_uniform(degree + by, degree + by + 1).map_err(|why| call.fault("by", why))?;
        Ok(degree + by)
    };
    let patch = match single.patch.surface.as_triangle() {
        Some(triangle) => Patch {
            trim: single.patch.trim.clone(),
            ..Patch::triangle(triangle.elevated(raised(call, triangle.degree())?))
        },
        None => {
            let nurbs = single.nurbs(call)?;
            let degree = raised(call, nurbs.knots()[along].degree())?;
            call.spend(by * degree * nurbs.net().items().len())?;
            tensor(nurbs.elevated(along, degree), single.trim())
        }
    };
    single.replaced(call, patch)
}

/// What a patch's trim keeps of a part of its domain, which may be empty.
fn trim_within(call: &Call, single: &Single, domain: [[f64; 2]; 2]) -> Result<Option<Region>> {
    let within = |trim: Arc<Region>| Region::intersection(&[&trim, &Patch::rectangle(domain)]);
    single.trim().map(within).transpose().map_err(|why| call.fault("s", why))
}

fn split(call: &mut Call, along: usize) -> Result<Value> {
    let (single, name) = (Single::of(call, "s")?, PARAMETERS[along]);
    let [from, to] = single.surface.domain()[along];
    let at = within(call, name, [from, to], DOMAIN)?;
    if at == from || at == to {
        return Err(call.fault(name, "a patch cannot be split at its edge"));
    }
    let part = |range: [f64; 2]| {
        let mut domain = single.surface.domain();
        domain[along] = range;
        let trim = trim_within(call, &single, domain)?.map(Arc::new);
        if trim.as_ref().is_some_and(|trim| trim.is_empty()) {
            return Err(call.fault(name, "the trim leaves nothing on one side of this"));
        }
        let patch = match single.patch.surface.as_triangle() {
            Some(_) => Patch { trim, ..single.patch.clone() },
            None => tensor(single.nurbs(call)?.parts(along, &range).remove(0), trim),
        };
        single.replaced(call, patch)
    };
    [[from, at], [at, to]].into_iter().map(part).collect()
}

fn to_beziers(call: &mut Call) -> Result<Value> {
    let single = Single::of(call, "s")?;
    if single.patch.surface.as_triangle().is_some() {
        return Ok(Value::list(vec![call.get("s")?]));
    }
    let mut patches = Vec::new();
    for span in single.nurbs(call)?.spans() {
        let [[u0, u1], [v0, v1]] = span.domain();
        let stretch = Vec3::new(1.0 / (u1 - u0), 1.0 / (v1 - v0), 1.0);
        let to_square = Affine::linear(Mat3::from_diagonal(&stretch))
            .after(&Affine::translation(Vec3::new(-u0, -v0, 0.0)));
        let trim =
            trim_within(call, &single, span.domain())?.map(|trim| Arc::new(trim.transformed(&to_square)));
        if trim.as_ref().is_none_or(|trim| !trim.is_empty()) {
            patches.push(single.replaced(call, tensor(span.over_unit_square(), trim))?);
        }
    }
    call.allow_list(patches.len()).map(|_| Value::list(patches))
}
