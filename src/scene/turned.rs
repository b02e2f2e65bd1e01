//! Offsets, rolling balls, blends and Minkowski sums of turned parts, worked out on their section through the axis.
//!
//! The nearest point of a solid of revolution lies in that section. So such a solid is offset by offsetting the section,
//! which is exact for lines and arcs and needs no mesh.

use super::{Effect, Kind, Operation, Primitive, Shape, Wrapping};
use crate::region::{Blend, Join, Region};
use crate::space::{Affine, Angle, Bounds, Mat3, Vec3, epsilon};
use crate::spline::construct;

/// The most nodes of a solid that is looked at, and the most curves of its section.
const MAX_NODES: usize = 200;
const MAX_CURVES: usize = 400;
/// A distance is clear of those at which something just vanishes if it is so by this share.
const CLEAR: f64 = 1e-4;

impl Shape {
    /// An offset, a shell or a rolling ball of it. Nothing unless it is turned about one axis, and the distance is
    /// clear of those at which a wall or a gap just vanishes.
    pub(crate) fn turned_with(&self, effect: &Effect) -> Option<Shape> {
        self.with_meridian(&|half, frame| {
            let section = whole_section(half)?;
            let scale = frame.uniform_scale()?;
            let changed = match *effect {
                Effect::Offset(distance) => clear_offset(&section, distance / scale)?,
                Effect::Shell(thickness) => {
                    section.difference(&clear_offset(&section, -thickness / scale)?).ok()?
                }
                Effect::Round(radius) => {
                    let rolled =
                        clear_offset(&section, radius / scale)?.offset(-radius / scale, Join::Round).ok()?;
                    if (rolled.area() - section.area()).abs() <= epsilon::COPLANAR * section.area() {
                        return Some(half.clone());
                    }
                    rolled
                }
                _ => return None,
            };
            half_section(&changed)
        })
    }

    /// Its Minkowski sum with another. Nothing unless they are turned about parallel axes.
    pub(super) fn turned_sum(&self, other: &Shape) -> Option<Shape> {
        let shift = other.frame_of_first_leaf().shift;
        let sum = self.with_meridian(&|half, frame| {
            let to_axis = Affine::linear(frame.linear).inverse()?.after(&Affine::translation(-shift));
            let theirs = other.meridian(&to_axis, &mut { MAX_NODES })?;
            half_section(&whole_section(half)?.minkowski_sum(&whole_section(&theirs)?)?.ok()?)
        })?;
        Shape::new(Kind::Placed(Affine::translation(shift)), vec![sum], self.span).ok()
    }

    /// It with a blend on each edge that passes within a distance of one of these points. Nothing unless it is turned about
    /// one axis, and the blends fit.
    pub(crate) fn turned_with_blends(
        &self,
        blend: Blend,
        size: f64,
        points: &[Vec3],
        distance: f64,
    ) -> Option<Shape> {
        self.with_meridian(&|half, frame| {
            let (scale, to_local, corners) = (frame.uniform_scale()?, frame.inverse()?, half.corners());
            let mut sizes = vec![0.0; corners.len()];
            for point in points.iter().map(|point| to_local.point(point)) {
                let place = Vec3::new(point.xy().norm(), point.z, 0.0);
                let mut near =
                    (0..corners.len()).filter(|index| scale * (corners[*index] - place).norm() <= distance);
                sizes[near.next().filter(|_| near.next().is_none())?] = size / scale;
            }
            half.try_blends(blend, &sizes).ok()
        })
    }

    /// `change` is given the region that it is turned from, and the frame about whose Z that is done.
    fn with_meridian(&self, change: &dyn Fn(&Region, &Affine) -> Option<Region>) -> Option<Shape> {
        let node = |kind: Kind, children: Vec<Shape>| Shape::new(kind, children, self.span).ok();
        if matches!(self.kind, Kind::Named(_) | Kind::Painted(_)) {
            return node(self.kind.clone(), vec![self.children[0].with_meridian(change)?]);
        }
        let frame = self.frame_of_first_leaf();
        let half = self.meridian(&frame.inverse()?, &mut { MAX_NODES })?;
        let is_plain = half.curves().all(|curve| curve.degree() == 1 || curve.circular().is_some());
        if !is_plain || half.is_empty() || half.curves().count() > MAX_CURVES {
            return None;
        }
        let region = change(&half, &frame)?;
        if region.digest() == half.digest() {
            return Some(self.clone());
        }
        let revolution = Kind::Revolution { region: region.into(), angle: Angle::degrees(360.0) };
        node(Kind::Placed(frame), vec![node(revolution, Vec::new())?])
    }

    fn frame_of_first_leaf(&self) -> Affine {
        let (mut wrapping, mut shape) = (Wrapping::new(1.0), self);
        loop {
            let (inner, _) = wrapping.unwrap(shape);
            match inner.children.first().filter(|_| matches!(inner.kind, Kind::Boolean(_))) {
                Some(first) => shape = first,
                None => return wrapping.placement,
            }
        }
    }

    /// The region of radius and height that it is turned from, if it is turned about Z once it has this placement.
    fn meridian(&self, placement: &Affine, budget: &mut usize) -> Option<Region> {
        *budget = budget.checked_sub(1)?;
        let local = match &self.kind {
            Kind::Placed(inner) => return self.children[0].meridian(&placement.after(inner), budget),
            Kind::Boolean(operation) => {
                let operands = self.children.iter().map(|child| child.meridian(placement, budget));
                let operands: Vec<Region> = operands.collect::<Option<_>>()?;
                let operands: Vec<&Region> = operands.iter().collect();
                let (first, others) = operands.split_first()?;
                return match operation {
                    Operation::Union => Region::union(&operands).ok(),
                    Operation::Intersection => Region::intersection(&operands).ok(),
                    Operation::Difference => first.difference(&Region::union(others).ok()?).ok(),
                };
            }
            Kind::Revolution { region, angle } if angle.degrees == 360.0 => (**region).clone(),
            Kind::Primitive(Primitive::Frustum { radii, heights }) => {
                let corner = |radius: f64, end: usize| Vec3::new(radius, heights[end], 0.0);
                let mut corners = vec![
                    corner(0.0, 0),
                    corner(radii[0], 0),
                    corner(radii[1], 1),
                    corner(0.0, 1),
                    corner(0.0, 0),
                ];
                corners.dedup();
                Region {
                    outlines: vec![
                        corners.windows(2).map(|ends| construct::line(ends[0], ends[1])).collect(),
                    ],
                }
            }
            Kind::Primitive(Primitive::Torus { major, minor }) => {
                Region::circle(*minor).transformed(&Affine::translation(Vec3::x() * *major))
            }
            _ => return None,
        };
        let (scale, axis) = (placement.uniform_scale()?, placement.linear.column(2));
        let noise = epsilon::ROUNDING * (scale * self.extent?.reach() + placement.shift.amax());
        let is_coaxial =
            axis.xy().norm() <= epsilon::ROUNDING * scale && placement.shift.xy().norm() <= noise;
        let linear = Mat3::from_diagonal(&Vec3::new(scale, axis.z, 1.0));
        is_coaxial.then(|| local.transformed(&Affine { linear, shift: Vec3::y() * placement.shift.z }))
    }
}

fn whole_section(half: &Region) -> Option<Region> {
    Region::union(&[half, &half.transformed(&Affine::mirror(Vec3::x()))]).ok()
}

/// Nothing if it is empty.
fn half_section(whole: &Region) -> Option<Region> {
    let reach = 2.0 * Some(whole).filter(|whole| !whole.is_empty())?.hull_bounds().reach();
    let beside_axis = Bounds { min: Vec3::y() * -reach, max: Vec3::new(reach, reach, 0.0) };
    Region::intersection(&[whole, &Region::rectangle(&beside_axis, 0.0)]).ok()
}

fn clear_offset(section: &Region, distance: f64) -> Option<Region> {
    let [short, exact, long] =
        [1.0 - CLEAR, 1.0, 1.0 + CLEAR].map(|share| section.offset(share * distance, Join::Round).ok());
    let counts = |region: &Region| (region.outlines.len(), region.curves().count());
    let (short, long) = (counts(&short?), counts(&long?));
    exact.filter(|exact| counts(exact) == short && short == long)
}
