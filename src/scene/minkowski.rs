//! The Minkowski sum of two solids, in an exact form where it has one: rounded boxes in one frame give a rounded box,
//! prisms along one axis a prism, and solids that are turned about one a revolution. With a ball it is an offset.

use std::sync::Arc;

use super::{Effect, Kind, Operation, Primitive, Shape, Wrapping};
use crate::diagnostic::{Result, Span};
use crate::region::Region;
use crate::space::{Affine, Bounds, Mat3, Vec3, deeper, epsilon};

/// The most solids of a union that are summed one by one.
const MAX_OPERANDS: usize = 1000;

pub fn minkowski_sum(a: &Shape, b: &Shape, span: Span) -> Result<Shape> {
    // The wrapping of neither sets a tolerance unless it changes this.
    let unwrapped = Wrapping::new(f64::INFINITY);
    if let Some(sum) = exact_sum(a, unwrapped, b, span, &mut { MAX_OPERANDS })?.or_else(|| a.turned_sum(b)) {
        return Ok(sum);
    }
    match with_rounded(a, b, span)? {
        Some(sum) => Ok(sum),
        None => with_rounded(b, a, span)?
            .map_or_else(|| Shape::new(Kind::Minkowski, vec![a.clone(), b.clone()], span), Ok),
    }
}

/// The sum with a sphere or a rounded box, which may be stretched: an offset in the frame of that. Not so of a hull of solids, whose
/// facets are all that is known of it, and which is summed more quickly as it is.
fn with_rounded(solid: &Shape, rounded: &Shape, span: Span) -> Result<Option<Shape>> {
    let mut around = Wrapping::new(f64::INFINITY);
    let Kind::Primitive(Primitive::Box { bounds, round }) = around.unwrap(rounded).0.kind else {
        return Ok(None);
    };
    let (inner, _) = Wrapping::new(f64::INFINITY).unwrap(solid);
    let core = bounds.grown(-round);
    let [is_sphere, is_box] =
        [core.size().max() <= epsilon::COINCIDENT * round, core.size().min() > epsilon::COINCIDENT * round];
    let is_faceted = matches!(inner.kind, Kind::Hull(_)) && !inner.children.is_empty();
    // Under an even scale the solid stays where it is.
    let (frame, radius) = match around.placement.uniform_scale() {
        Some(scale) => (Affine::IDENTITY, round * scale),
        None => (Affine::linear(around.placement.linear), round),
    };
    let Some(back) = frame.inverse().filter(|_| round > 0.0 && (is_sphere || is_box) && !is_faceted) else {
        return Ok(None);
    };
    let placed = |placement: Affine, shape: Shape| Shape::new(Kind::Placed(placement), vec![shape], span);
    let sharp = if is_sphere {
        placed(Affine::translation(around.placement.point(&core.center())), solid.clone())?
    } else {
        let core =
            Shape::new(Kind::Primitive(Primitive::Box { bounds: core, round: 0.0 }), Vec::new(), span)?;
        minkowski_sum(solid, &placed(around.placement, core)?, span)?
    };
    let (sharp, offset) = (placed(back, sharp)?, Effect::Offset(radius));
    let grown =
        sharp.turned_with(&offset).map_or_else(|| Shape::new(Kind::Effect(offset), vec![sharp], span), Ok)?;
    placed(frame, grown).map(Some)
}

fn exact_sum(
    a: &Shape,
    mut around_a: Wrapping,
    b: &Shape,
    span: Span,
    budget: &mut usize,
) -> Result<Option<Shape>> {
    let (a, _) = around_a.unwrap(a);
    *budget = budget.saturating_sub(1);
    if matches!(a.kind, Kind::Boolean(Operation::Union)) && *budget > 0 {
        let sums = a.children.iter().map(|child| deeper(|| exact_sum(child, around_a, b, span, budget)));
        let sums = sums.collect::<Result<Option<Vec<Shape>>>>()?;
        return sums.map(|sums| Shape::new(a.kind.clone(), sums, span)).transpose();
    }
    let mut around_b = Wrapping::new(f64::INFINITY);
    let (b, _) = around_b.unwrap(b);
    let in_frame = |frame: Mat3| {
        let back = Affine::linear(frame).inverse()?;
        let operands =
            [(&a.kind, back.after(&around_a.placement)), (&b.kind, back.after(&around_b.placement))];
        Some((frame, of_boxes(operands).or_else(|| of_prisms(operands))?))
    };
    let Some((frame, kind)) =
        in_frame(around_a.placement.linear).or_else(|| in_frame(around_b.placement.linear))
    else {
        return Ok(None);
    };
    let tolerance =
        Some(around_a.tolerance.min(around_b.tolerance)).filter(|tolerance| tolerance.is_finite());
    let wrappers = [
        Some(Kind::Placed(Affine::linear(frame))),
        around_a.material.or(around_b.material).map(Kind::Painted),
        tolerance.map(Kind::Tolerance),
    ];
    let sum = Shape::new(kind, Vec::new(), span)?;
    wrappers
        .into_iter()
        .flatten()
        .try_fold(sum, |inner, wrapper| Shape::new(wrapper, vec![inner], span))
        .map(Some)
}

/// A box, rounded or not, if it still lies along the axes where it is placed.
fn placed_box((kind, placement): (&Kind, Affine)) -> Option<(Bounds, f64)> {
    let Kind::Primitive(Primitive::Box { bounds, round }) = kind else { return None };
    let radius = if *round == 0.0 { 0.0 } else { round * placement.uniform_scale()? };
    if bounds.size().max() <= 2.0 * round {
        return Some((Bounds::of([placement.point(&bounds.center())]).grown(radius), radius));
    }
    let is_aligned = placement
        .linear
        .column_iter()
        .all(|axis| axis.abs().sum() - axis.amax() <= epsilon::ROUNDING * axis.amax());
    if is_aligned { Some((bounds.transformed(&placement), radius)) } else { None }
}

fn of_boxes(operands: [(&Kind, Affine); 2]) -> Option<Kind> {
    let ((a, a_round), (b, b_round)) = (placed_box(operands[0])?, placed_box(operands[1])?);
    Some(Kind::Primitive(Primitive::Box {
        bounds: Bounds { min: a.min + b.min, max: a.max + b.max },
        round: a_round + b_round,
    }))
}

/// A region and two heights, if a solid is a prism along Z where it is placed.
fn placed_prism((kind, placement): (&Kind, Affine)) -> Option<(Region, [f64; 2])> {
    if let Some((bounds, 0.0)) = placed_box((kind, placement)) {
        return Some((Region::rectangle(&bounds, 0.0), [bounds.min.z, bounds.max.z]));
    }
    let (region, heights) = match kind {
        Kind::Prism { region, heights } if !region.is_empty() => ((**region).clone(), *heights),
        Kind::Primitive(Primitive::Frustum { radii, heights }) if radii[0] == radii[1] => {
            (Region::circle(radii[0]), *heights)
        }
        Kind::Primitive(Primitive::Box { bounds, round: 0.0 }) => {
            (Region::rectangle(bounds, 0.0), [bounds.min.z, bounds.max.z])
        }
        _ => return None,
    };
    let Affine { linear, shift } = placement;
    let tilt = Vec3::new(linear.m13.abs() + linear.m23.abs(), linear.m31, linear.m32).amax();
    let flat = Mat3::new(linear.m11, linear.m12, 0.0, linear.m21, linear.m22, 0.0, 0.0, 0.0, 0.0);
    let [from, to] = heights.map(|height| height * linear.m33 + shift.z);
    let prism = (
        region.transformed(&Affine { linear: flat, shift: shift.xy().push(0.0) }),
        [from.min(to), from.max(to)],
    );
    Some(prism).filter(|_| tilt <= epsilon::ROUNDING * linear.amax())
}

fn of_prisms(operands: [(&Kind, Affine); 2]) -> Option<Kind> {
    let ((a, a_heights), (b, b_heights)) = (placed_prism(operands[0])?, placed_prism(operands[1])?);
    let region = Arc::new(a.minkowski_sum(&b)?.ok()?);
    Some(Kind::Prism { region, heights: [0, 1].map(|end| a_heights[end] + b_heights[end]) })
}
