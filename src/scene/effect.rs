//! Blends, offsets and deformations of solids. Each has a field, and some can do without it.

use super::{Operation, Shape};
use crate::field::{Externals, Prune, Scalar, Tape, Writer};
use crate::space::{Bounds, Digester, Vec3, epsilon};

#[derive(Clone, Debug)]
pub enum Effect {
    /// A boolean with this radius.
    Blend(Operation, f64),
    Offset(f64),
    Shell(f64),
    /// An offset by this and back: it fills concave edges if positive, and rounds convex ones if negative.
    Round(f64),
    Morph(f64),
    /// Along each axis whose period is not zero.
    Repeat(Vec3),
    /// About Z, in degrees for each millimetre of height.
    Twist(f64),
    /// X is wrapped round an axis along Z through this y.
    Bend(f64),
    /// Of the first child. Any others are what the function measures from.
    Displace {
        height: Scalar,
        limit: f64,
    },
    /// The first child at the point that these give.
    Warp([Scalar; 3]),
    Metaballs {
        points: Vec<Vec3>,
        radius: f64,
    },
}

impl Effect {
    /// How many periods long a repeated solid may be. Each more is another copy to look at.
    pub const MAX_OVERLAP: f64 = 4.0;

    pub(super) fn extent(&self, children: &[Shape]) -> Option<Bounds> {
        let all = || children.iter().try_fold(Bounds::EMPTY, |all, child| Some(all.union(&child.extent?)));
        let first = || children[0].extent;
        match self {
            // The further out, the more operands must join in to reach it, but none reaches past the radius.
            Effect::Blend(Operation::Union, radius) => Some(all()?.grown(*radius)),
            Effect::Blend(Operation::Intersection, _) => {
                children.iter().filter_map(|child| child.extent).reduce(|a, b| a.intersection(&b))
            }
            Effect::Blend(..) | Effect::Shell(_) | Effect::Round(_) => first(),
            Effect::Offset(distance) => Some(first()?.grown(distance.max(0.0))),
            Effect::Displace { limit, .. } => Some(first()?.grown(2.0 * limit)),
            Effect::Morph(_) => all(),
            Effect::Repeat(_) => None,
            Effect::Metaballs { points, radius } => {
                Some(Bounds::of(points.iter().copied()).grown(2.0 * radius))
            }
            _ if first()?.is_empty() => first(),
            Effect::Twist(_) => first().map(|extent| {
                let reach = extent.min.xy().abs().sup(&extent.max.xy().abs()).norm();
                Bounds {
                    min: Vec3::new(-reach, -reach, extent.min.z),
                    max: Vec3::new(reach, reach, extent.max.z),
                }
            }),
            Effect::Bend(radius) => first().map(|Bounds { min, max }| {
                let bent = |x: f64, y: f64| {
                    Vec3::new(
                        (radius - y) * libm::sin(x / radius),
                        radius - (radius - y) * libm::cos(x / radius),
                        0.0,
                    )
                };
                let arcs = (0..=64).flat_map(|k| {
                    [min.y, max.y].map(|y| bent(min.x + (max.x - min.x) * f64::from(k) / 64.0, y))
                });
                let flat = Bounds::of(arcs).grown(0.002 * (max - min).max());
                Bounds { min: flat.min.xy().push(min.z), max: flat.max.xy().push(max.z) }
            }),
            Effect::Warp(point) if children.len() == 1 => {
                enclose(&Writer(children[0].span).within(point, &first()?))
            }
            Effect::Warp(_) => None,
        }
    }

    pub(super) fn digester(&self) -> Digester {
        let plain = |kind: &str, number: &f64| Digester::new(kind).numbers([number]);
        match self {
            Effect::Blend(operation, radius) => {
                plain("blend", radius).numbers(&[f64::from(*operation as u8)])
            }
            Effect::Offset(distance) => plain("offset", distance),
            Effect::Shell(thickness) => plain("shell", thickness),
            Effect::Round(radius) => plain("round", radius),
            Effect::Morph(t) => plain("morph", t),
            Effect::Repeat(period) => Digester::new("repeat").numbers(period),
            Effect::Twist(rate) => plain("twist", rate),
            Effect::Bend(radius) => plain("bend", radius),
            Effect::Displace { height, limit } => plain("displace", limit).digests([height.digest()]),
            Effect::Warp(point) => Digester::new("warp").digests(point.iter().map(Scalar::digest)),
            Effect::Metaballs { points, radius } => {
                plain("metaballs", radius).numbers(points.iter().flatten())
            }
        }
    }
}

/// A box around where a field is negative, found by shaving off slices that intervals show to be outside.
fn enclose(field: &Scalar) -> Option<Bounds> {
    let (tape, start) = (Tape::new(field, &Externals::default()), epsilon::MAX_REACH / 1e3);
    let mut bounds = Bounds::of([Vec3::zeros()]).grown(start);
    for (axis, upper) in (0..600).map(|step| (step % 3, step % 6 < 3)) {
        let is_outside = |share: &f64| {
            let mut slice = bounds;
            *(if upper { &mut slice.min[axis] } else { &mut slice.max[axis] }) +=
                bounds.size()[axis] * (1.0 - share) * if upper { 1.0 } else { -1.0 };
            tape.restrict(&slice, Prune::NearSurface).0.low >= 0.0
        };
        let cut = [0.45, 0.2, 0.05, 0.01].into_iter().find(is_outside).unwrap_or(0.0) * bounds.size()[axis];
        if upper { bounds.max[axis] -= cut } else { bounds.min[axis] += cut }
    }
    (bounds.reach() < start).then_some(bounds)
}
