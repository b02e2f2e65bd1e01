//! Solids and regions given by functions of the point.

use crate::backend::{Contours, Uncontoured, contours};
use crate::diagnostic::{Diagnostic, Result, place, rounded};
use crate::eval::{Builtin, Call, Value};
use crate::field::{Externals, Scalar, Tape};
use crate::mesh::SignedDistance;
use crate::region::{Fill, Region, RegionDistance};
use crate::scene::{Kind, Shape, check_reach};
use crate::space::{Bounds, Vec3};
use crate::spline::construct;

pub const ALL: &[Builtin] = &[
    Builtin {
        declaration: "implicit(function: fn(Vec3) -> Num, min: Vec3 = auto, max: Vec3 = auto, feature: Num = auto) -> Solid",
        doc: "The solid where a function is negative, bounded by its zero isosurface (an implicit surface). The \
              function may be a signed distance field (SDF), but need not be. `min` and `max` are the corners of a box \
              around the solid; without them it must be intersected with, or subtracted from, a bounded solid. \
              `feature` is the size of the thinnest wall or gap, from which the cell size of marching cubes is chosen.",
        example: "implicit(|p| p.x^4 + p.y^4 + p.z^4 - 81, min: (-4, -4, -4), max: (4, 4, 4))",
        body: implicit,
    },
    Builtin {
        declaration: "implicit(function: fn(Vec2) -> Num, min: Vec2, max: Vec2) -> Region",
        doc: "The region where a function of the plane is negative, within the rectangle from `min` to `max`. Its \
              outline (an implicit curve) is a polygon within the scene's tolerance, found by marching squares.",
        example: "implicit(|p| (p.x^2 + p.y^2)^2 - 200 * p.x * p.y - 900, (-15, -15), (15, 15))",
        body: implicit_region,
    },
    Builtin {
        declaration: "distance(solid: Solid, p: Vec3) -> Num",
        doc: "The signed distance field (SDF) of a solid: the distance from `p` to its surface, negative inside. `p` \
              may be the point of a field function, as in `implicit`.",
        example: "implicit(|p| abs(distance(box(6, 6, 6), p)) - 1 - p.z / 12, (-3, -3, -3), (9, 9, 9))",
        body: |call| {
            let (solid, point): (Shape, Value) = (call.get("solid")?, call.get("p")?);
            if point.scalars().iter().any(|coordinate| coordinate.known().is_none()) {
                call.measured().insert(solid.digest, solid.clone());
                return Ok(Value::Num(Scalar::external(
                    solid.digest,
                    None,
                    [0, 1, 2].map(|axis| point.scalars()[axis].clone()),
                    call.span,
                )));
            }
            let mesh = super::measuring::filled_mesh(call, "solid")?.0;
            Ok(SignedDistance::new(mesh).measure(&call.get("p")?).0.into())
        },
    },
];

/// The solids that a traced value asks the distance to.
pub fn measured_by(call: &mut Call, value: &Value) -> Vec<Shape> {
    value.scalars().iter().flat_map(Scalar::externals).map(|name| call.measured()[&name].clone()).collect()
}

fn implicit(call: &mut Call) -> Result<Value> {
    let bounds = match (call.optional("min")?, call.optional("max")?) {
        (Some(min), Some(max)) => Some(Bounds { min, max }),
        (None, None) => None,
        _ => return Err(Diagnostic::error(call.span, "`implicit` takes both `min` and `max`, or neither")),
    };
    bounds.map_or(Ok(()), |bounds| check_order(call, bounds, 3))?;
    let feature = call.optional::<f64>("feature")?.map_or(Ok(f64::INFINITY), |_| call.positive("feature"))?;
    let value = call.trace("function", |point| vec![Value::Vec3(point)])?;
    let children = measured_by(call, &value);
    call.shape(Kind::Implicit { field: value.scalars()[0].clone(), bounds, feature }, children)
}

/// On the first so many axes.
fn check_order(call: &Call, Bounds { min, max }: Bounds, axes: usize) -> Result<()> {
    let written = |corner: Vec3| {
        if axes == 3 { place(corner) } else { format!("({}, {})", rounded(corner.x), rounded(corner.y)) }
    };
    if (0..axes).all(|axis| min[axis] < max[axis]) {
        return Ok(());
    }
    let message = format!(
        "`max` must be above `min` on every axis, but {} is not above {}",
        written(max),
        written(min)
    );
    Err(call.fault("max", message))
}

fn implicit_region(call: &mut Call) -> Result<Value> {
    let bounds = Bounds { min: call.get("min")?, max: call.get("max")? };
    check_order(call, bounds, 2)?;
    check_reach([bounds.min, bounds.max].into_iter(), call.span)?;
    let value = call.trace("function", |[x, y, _]| vec![Value::Vec2([x, y])])?;
    let (field, none) = (&value.scalars()[0], Externals::default());
    if !field.externals().is_empty() {
        let error =
            call.fault("function", "the function of a region cannot ask for the `distance` to a solid");
        return Err(error.hint("take a `section` of an implicit solid"));
    }
    let tolerance = call.tolerance()?;
    let Contours { polygons, witnesses } =
        contours(&Tape::new(field, &none), bounds, tolerance).map_err(|why| match why {
            Uncontoured::Undefined(at) => Tape::blame(field, &none, &at, call.span),
            Uncontoured::TooIntricate => call
                .fault("function", "this outline is too long or too intricate for the tolerance")
                .hint("set a larger `tolerance`, or bring `min` and `max` nearer"),
        })?;
    let sides = polygons.iter().flat_map(|polygon| polygon.iter().zip(polygon.iter().cycle().skip(1)));
    let sides: Vec<_> =
        sides.filter(|(from, to)| from != to).map(|(from, to)| construct::line(*from, *to)).collect();
    let region = Region::filled(&sides, Fill::NonZero).map_err(|why| call.fault("function", why))?;
    let outline = (!region.is_empty()).then(|| RegionDistance::new(&region));
    let is_lost =
        |point: &Vec3| outline.as_ref().is_none_or(|outline| outline.measure(point).0.abs() > tolerance);
    if let Some(at) = witnesses.into_iter().find(is_lost) {
        let message = format!(
            "a wall or gap at ({}, {}) is too thin for the tolerance, and is lost",
            rounded(at.x),
            rounded(at.y)
        );
        call.warn(Diagnostic::warning(call.span, message).hint("set a smaller `tolerance`"));
    }
    call.region(region, None)
}
