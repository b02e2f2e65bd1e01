//! B-spline curves and surfaces, with any of the four ways to give their knots, rational or not.

use super::super::entity::{Entity, Field};
use super::units::Units;
use crate::formats::Parsed;
use crate::space::{Vec3, epsilon};
use crate::spline::{Homogeneous, Impossible, KnotVector, Net, NurbsCurve, NurbsSurface, Surface, weighted};

/// The highest that other programs write.
const MAX_DEGREE: usize = 32;

pub fn is_spline(entity: &Entity) -> bool {
    entity.kinds().any(|kind| {
        ["B_SPLINE_", "QUASI_UNIFORM_", "UNIFORM_", "BEZIER_"].iter().any(|start| kind.starts_with(start))
    })
}

/// The knots of one direction, and the control points that they are for.
fn knots(
    spline: &Entity,
    degree: Field,
    points: usize,
    given: [Field; 2],
) -> Parsed<(KnotVector, Vec<usize>)> {
    let degree = degree.count()?;
    if !(1..=MAX_DEGREE).contains(&degree) || points <= degree {
        return Err(spline
            .fault(format_args!("has degree {degree}, which does not suit its {points} control points")));
    }
    let has = |start: &str| spline.kinds().any(|kind| kind.starts_with(start));
    let all = 0..=points + degree;
    let mut values: Vec<f64> = Vec::new();

    if has("QUASI_UNIFORM_") {
        values.extend(all.map(|index| (index.clamp(degree, points) - degree) as f64));
    } else if has("UNIFORM_") {
        values.extend(all.map(|index| index as f64 - degree as f64));
    } else if has("BEZIER_") {
        values.extend(all.map(|index| ((index.clamp(1, points) - 1) / degree) as f64));
    } else {
        let (repeats, knots) = (given[0].list(Field::count)?, given[1].list(Field::number)?);
        if repeats.len() != knots.len() || repeats.iter().sum::<usize>() != points + degree + 1 {
            return Err(spline.fault("has more or fewer knots than its control points need"));
        }
        values.extend(
            knots.into_iter().zip(repeats).flat_map(|(knot, repeats)| std::iter::repeat_n(knot, repeats)),
        );
    }
    KnotVector::of_file(degree, points, values)
        .map_err(|Impossible(why)| spline.fault(format_args!("is no spline: {why}")))
}

fn with_weights(spline: &Entity, points: Vec<Vec3>, weights: Option<Field>) -> Parsed<Vec<Homogeneous>> {
    let weights = weights.map_or(Ok(vec![1.0; points.len()]), |weights| weights.list(Field::number))?;
    let is_usable =
        |weight: &f64| (epsilon::MAX_WEIGHT_RATIO.recip()..epsilon::MAX_WEIGHT_RATIO).contains(weight);
    if weights.len() != points.len() || !weights.iter().all(is_usable) {
        return Err(spline.fault("needs a weight above 0 for each control point"));
    }
    Ok(points.iter().zip(weights).map(|(point, weight)| weighted(point, weight)).collect())
}

pub fn curve(spline: &Entity, units: Units) -> Parsed<NurbsCurve> {
    const RATIONAL: &str = "RATIONAL_B_SPLINE_CURVE";
    let field = |index: usize| spline.field_of("B_SPLINE_CURVE", 1, index);
    let points = field(1).list(|point| units.point(point))?;
    let points = with_weights(spline, points, spline.is(RATIONAL).then(|| spline.field_of(RATIONAL, 6, 0)))?;
    let given = [0, 1].map(|index| spline.field_of("B_SPLINE_CURVE_WITH_KNOTS", 6, index));
    let (knots, kept) = knots(spline, field(0), points.len(), given)?;
    Ok(NurbsCurve::new(knots, kept.into_iter().map(|index| points[index]).collect()).clamped())
}

pub fn surface(spline: &Entity, units: Units) -> Parsed<NurbsSurface> {
    const RATIONAL: &str = "RATIONAL_B_SPLINE_SURFACE";
    let field = |index: usize| spline.field_of("B_SPLINE_SURFACE", 1, index);
    let mut weights = spline.is(RATIONAL).then(|| spline.field_of(RATIONAL, 8, 0).items()).transpose()?;
    let rows = field(2).list(|row| {
        let weights = weights.as_mut().map(|rows| rows.next().unwrap_or(row));
        with_weights(spline, row.list(|point| units.point(point))?, weights)
    })?;
    let net = Net::from_rows(rows).map_err(|_| spline.fault("has control points that make no grid"))?;
    let direction = |d: usize| {
        knots(
            spline,
            field(d),
            net.size()[d],
            [d, d + 2].map(|index| spline.field_of("B_SPLINE_SURFACE_WITH_KNOTS", 8, index)),
        )
    };
    let ((along_u, rows), (along_v, columns)) = (direction(0)?, direction(1)?);
    let mut nurbs = NurbsSurface::new(
        [along_u, along_v],
        Net::from_fn([rows.len(), columns.len()], |i, j| net[[rows[i], columns[j]]]),
    );
    for d in 0..2 {
        let (domain, knots) = (nurbs.domain()[d], nurbs.knots()[d].knots());
        if domain != [knots[0], knots[knots.len() - 1]] {
            nurbs = nurbs.parts(d, &domain).remove(0);
        }
    }
    Ok(nurbs)
}
