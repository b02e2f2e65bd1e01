//! The curve of an edge: the first of a line, a circle, a conic and a parameter line that lies on its surfaces, or
//! else a spline that is fitted to where they meet.

use std::cell::Cell;

use super::guide::{Guide, along};
use super::meeting::Meeting;
use super::network::{Anchor, OFF_RAIL};
use crate::exact::{EdgeCurve, Ellipse, FIT, Geometry, Meridian};
use crate::mesh::Plane;
use crate::space::{Vec3, circumcenter, direction, distance_to_segment, epsilon};
use crate::spline::fit::{self, Unfit};
use crate::spline::{NurbsCurve, Surface, construct, weighted};

/// The shares of an edge at which a guess is tried. They avoid the symmetric places.
const CHECKS: [f64; 9] = [0.47, 0.03, 0.97, 0.14, 0.27, 0.38, 0.61, 0.72, 0.86];
/// A spline is also tried at up to so many of its stations.
const MAX_STATIONS: usize = 64;
/// A fit may ask for so many points for each vertex of the border, and so many more.
const POINTS_PER_VERTEX: usize = 50;
const MORE_POINTS: usize = 2000;

pub struct Edge<'a> {
    pub meeting: Meeting<'a>,
    pub anchor: Anchor,
    /// The points of the mesh.
    pub border: &'a [Vec3],
    pub ends: [Vec3; 2],
    pub is_closed: bool,
    /// Whether it is closed and may start anywhere.
    pub is_ring: bool,
}

impl Edge<'_> {
    /// With how far it is from its surfaces.
    pub fn curve(&self) -> Option<(EdgeCurve, f64)> {
        let blur = self.meeting.blur().max(self.meeting.precision.noise);
        let mut limit = self.ends.iter().map(|end| 2.0 * self.meeting.miss(end)).fold(blur, f64::max);
        if let Some(line) = Some(EdgeCurve::Line(self.ends))
            .filter(|_| !self.is_closed)
            .and_then(|line| self.checked(line, limit))
        {
            return Some(line);
        }
        let rail = self.meeting.rails.first();
        let guide = if rail.is_none() {
            Some(Guide::new(&self.meeting, self.anchor, self.border, self.ends)?)
        } else {
            None
        };
        let mut probes = [self.ends[0]; 3];
        for (probe, share) in probes.iter_mut().zip([0.25, 0.5, 0.75]) {
            *probe = match (&guide, rail) {
                (Some(guide), _) if self.anchor == Anchor::Vertices => {
                    guide.point(guide.break_near(share))?.0
                }
                (Some(guide), _) => guide.point(guide.length() * share)?.0,
                (_, rail) => rail?.pieces.foot(&along(self.border, share)).0,
            };
            limit = limit.max(4.0 * self.meeting.miss(probe));
        }
        let surfaces = || self.meeting.surfaces.iter().copied();
        let circles = surfaces()
            .filter_map(|surface| self.parallel(surface, probes))
            .chain(std::iter::once_with(|| self.circle(probes)).flatten());
        let conics = surfaces().filter_map(|surface| self.conic(surface, probes));
        let lines =
            surfaces().filter(|_| rail.is_none()).filter_map(|surface| self.parameter_line(surface, probes));
        let plain = circles
            .chain(conics)
            .chain(lines)
            .filter(|curve| self.passes(curve, probes))
            .find_map(|curve| self.checked(curve, limit));
        plain.or_else(|| match guide {
            Some(guide) => self.fitted(&guide, limit),
            None => self.checked(self.part_of(&rail?.curve, probes)?, 2.0 * self.meeting.widest_gap()),
        })
    }

    fn passes(&self, curve: &EdgeCurve, probes: [Vec3; 3]) -> bool {
        probes.iter().all(|probe| curve.distance(probe) <= OFF_RAIL * self.meeting.precision.allowance)
    }

    /// From end to end, in the direction that the probes take.
    fn part_of(&self, whole: &NurbsCurve, probes: [Vec3; 3]) -> Option<EdgeCurve> {
        let gap = self.meeting.blur().max(whole.joining_gap());
        let forward = |curve: NurbsCurve| {
            let part = match self.is_ring {
                true => Some(EdgeCurve::Spline(curve))
                    .filter(|part| (part.at(0.0) - part.at(1.0)).norm() <= gap)?,
                false => EdgeCurve::of_spline(
                    &curve,
                    &self.ends[0],
                    Some(&self.ends[1]).filter(|_| !self.is_closed),
                    gap,
                )?,
            };
            let [a, b, c] = probes.map(|probe| part.closest(&probe));
            let rises =
                !self.is_closed || [a < b, b < c, c < a].into_iter().filter(|rises| *rises).count() == 2;
            Some(part).filter(|part| rises && self.passes(part, probes))
        };
        forward(whole.clone()).or_else(|| forward(whole.reversed()))
    }

    /// A curve that is within `limit` of the surfaces and the ends, and runs along the border.
    fn checked(&self, curve: EdgeCurve, limit: f64) -> Option<(EdgeCurve, f64)> {
        let mut gap = if self.is_ring {
            0.0
        } else {
            (curve.at(0.0) - self.ends[0]).norm().max((curve.at(1.0) - self.ends[1]).norm())
        };
        let stations = if let EdgeCurve::Spline(_) = curve { curve.stations() } else { Vec::new() };
        let points = CHECKS
            .iter()
            .map(|share| curve.at(*share))
            .chain(stations.iter().step_by(1 + stations.len() / MAX_STATIONS).map(|t| curve.point(*t)));
        for point in points {
            gap = Some(gap.max(self.meeting.miss(&point))).filter(|gap| *gap <= limit)?;
        }
        let precision = self.meeting.precision;
        let follows = if self.anchor == Anchor::Vertices {
            let stride = self.border.len().div_ceil(4 * CHECKS.len());
            self.border
                .iter()
                .step_by(stride)
                .all(|point| curve.distance(point) <= OFF_RAIL * precision.allowance)
        } else {
            curve.distance(&along(self.border, 0.5)) <= precision.stray
        };
        let middle = curve.at(CHECKS[0]);
        let is_beside = self
            .border
            .windows(2)
            .any(|pair| distance_to_segment(&middle, [pair[0], pair[1]]) <= precision.stray);
        (follows && is_beside).then_some((curve, gap))
    }

    /// Along an ellipse, in the direction that the probes take.
    fn arc(&self, ellipse: Ellipse, [a, b, c]: [Vec3; 3]) -> Option<EdgeCurve> {
        let is_forward = (b - a).cross(&(c - b)).dot(&ellipse.normal()) > 0.0;
        let mut ellipse = if is_forward { ellipse } else { ellipse.reversed() };
        if ellipse.is_circle() {
            ellipse = Ellipse::circle(ellipse.center, ellipse.normal(), ellipse.radii()[0])?;
        }
        let start = if self.is_ring { ellipse.point(0.0) } else { self.ends[0] };
        let arc = ellipse.arc(&start, Some(&self.ends[1]).filter(|_| !self.is_closed));
        Some(arc).filter(|arc| arc.domain().iter().all(|angle| angle.is_finite()))
    }

    /// A circle about the axis of a surface.
    fn parallel(&self, surface: &Geometry, probes: [Vec3; 3]) -> Option<EdgeCurve> {
        let Geometry::Revolved(frame, _) = surface else { return None };
        let center = frame.origin + frame.normal * frame.normal.dot(&(probes[1] - frame.origin));
        let radius =
            Some((probes[1] - center).norm()).filter(|radius| *radius > self.meeting.precision.noise)?;
        self.arc(Ellipse::circle(center, frame.normal, radius)?, probes)
    }

    fn three_points(&self, probes: [Vec3; 3]) -> [Vec3; 3] {
        if self.is_closed { probes } else { [self.ends[0], probes[1], self.ends[1]] }
    }

    fn plane(&self, probes: [Vec3; 3]) -> Option<Plane> {
        let [a, b, c] = self.three_points(probes);
        let of_face = self.meeting.surfaces.iter().find_map(|surface| surface.as_plane());
        of_face.or_else(|| Some(Plane { foot: a, normal: direction((b - a).cross(&(c - b)))? }))
    }

    fn circle(&self, probes: [Vec3; 3]) -> Option<EdgeCurve> {
        let three = self.three_points(probes);
        let center = Some(circumcenter(three))
            .filter(|center| (center - three[0]).norm() * epsilon::KINK < (three[1] - three[0]).norm())?;
        self.arc(Ellipse::circle(center, self.plane(probes)?.normal, (three[0] - center).norm())?, probes)
    }

    /// The section of a cylinder or a cone. A parabola or a hyperbola is a rational quadratic.
    fn conic(&self, surface: &Geometry, probes: [Vec3; 3]) -> Option<EdgeCurve> {
        let Geometry::Revolved(frame, Meridian::Line { radius, slope }) = surface else { return None };
        let Plane { foot, normal } = self.plane(probes)?;
        let across = frame.normal.cross(&normal).try_normalize(epsilon::PARALLEL)?;
        let radial = across.cross(&frame.normal);
        let generators = [1.0, -1.0]
            .map(|side| (frame.origin + radial * side * *radius, frame.normal + radial * side * *slope));
        let [first, second] = generators.map(|(_, along)| along.dot(&normal));
        if first * second > epsilon::JOINED {
            let [a, b] = generators
                .map(|(start, along)| start + along * (normal.dot(&(foot - start)) / along.dot(&normal)));
            let center = (a + b) / 2.0;
            let (height, aside) =
                (frame.normal.dot(&(center - frame.origin)), radial.dot(&(center - frame.origin)));
            let minor = (libm::pow(radius + slope * height, 2.0) - aside * aside).sqrt();
            return self
                .arc(Ellipse { center, axes: [a - center, across * minor] }, probes)
                .filter(|_| minor > 0.0);
        }
        let [start, end] = self.ends;
        let (heading, last) =
            (surface.tangent_plane(&start)?.normal.cross(&normal), surface.tangent_plane(&end)?.normal);
        let control = start + heading * (last.dot(&(end - start)) / last.dot(&heading));
        let area = |a: Vec3, b: Vec3| (a - probes[1]).cross(&(b - probes[1])).norm();
        let weight = area(start, end) / (2.0 * (area(start, control) * area(control, end)).sqrt());
        let points = vec![weighted(&start, 1.0), weighted(&control, weight), weighted(&end, 1.0)];
        (weight.is_normal() && points[1].iter().all(|c| c.is_finite()))
            .then(|| EdgeCurve::Spline(construct::bezier(points)))
    }

    fn parameter_line(&self, surface: &Geometry, probes: [Vec3; 3]) -> Option<EdgeCurve> {
        let Geometry::Spline(patch) = surface else { return None };
        let places = probes.map(|probe| patch.parameters(&probe, None));
        let is_level = |fixed: &usize| {
            let is_on_line = |(probe, mut uv): (&Vec3, crate::space::Vec2)| {
                uv[*fixed] = places[1][*fixed];
                (surface.point(uv) - probe).norm() <= self.meeting.precision.allowance
            };
            probes.iter().zip(places).all(is_on_line)
        };
        (0..2)
            .filter(is_level)
            .find_map(|fixed| self.part_of(&patch.nurbs.iso(fixed, places[1][fixed])?.clamped(), probes))
    }

    /// What counts is how far it is from the surfaces. Where those touch, its place along them is far less sure.
    fn fitted(&self, guide: &Guide, limit: f64) -> Option<(EdgeCurve, f64)> {
        let mut budget = MORE_POINTS + POINTS_PER_VERTEX * self.border.len();
        let gap = Cell::new(self.ends.iter().map(|end| self.meeting.miss(end)).fold(0.0, f64::max));
        let point = |t: f64| {
            budget = budget.checked_sub(1).ok_or(Unfit::TooIntricate)?;
            let (point, miss) = guide.point(t).ok_or(Unfit::Jump(t))?;
            gap.set(gap.get().max(miss));
            Ok(weighted(&point, 1.0))
        };
        let excess = |_, point: Vec3| self.meeting.miss(&point) - 2.0 * gap.get();
        let curve = EdgeCurve::Spline(fit::curve_by(&guide.breaks, FIT, point, excess).ok()?);
        self.checked(curve, 2.0 * (self.meeting.widest_gap() + limit + FIT))
    }
}
