//! Recognises cylinders, cones, spheres and tori among spline surfaces.
//!
//! On each, the lines of one parameter are circles about one axis. Seen as radius and height, all points then lie on
//! a line or a circle. A cylinder with slanted ends has no such circles, but is one when seen along its straight lines.

use std::sync::Arc;

use super::{Geometry, Meridian};
use crate::space::{Vec2, Vec3, circumcenter, direction, epsilon};
use crate::spline::Surface;

/// The shares of the domain at which the first guess is made. They avoid the symmetric places.
const SHARES: [f64; 3] = [0.07, 0.41, 0.76];
/// A circle is taken for a line if its radius is this many times the size of the surface.
const FLAT: f64 = 1e5;

impl Geometry {
    /// The simplest geometry that holds a surface, and 1 if their normals agree or else -1. Nothing if that is no
    /// plane, cylinder, cone, sphere or torus.
    pub fn recognised(surface: &dyn Surface, gap: f64) -> Option<(Geometry, f64)> {
        let domain = surface.domain();
        let at = |d: usize, share: f64| domain[d][0] + (domain[d][1] - domain[d][0]) * share;
        let lines = [0, 1].map(|d| {
            let lines = surface.breaks(d).lines;
            lines
                .windows(2)
                .flat_map(|pair| [pair[0], pair[0] + (pair[1] - pair[0]) * SHARES[1]])
                .chain([domain[d][1]])
                .collect::<Vec<f64>>()
        });
        let middle = [0, 1].map(|d| at(d, SHARES[1]));
        let (center, normal) = (surface.point(middle), surface.normal(middle)?);
        let holds = |geometry: &Geometry| {
            lines[0]
                .iter()
                .all(|u| lines[1].iter().all(|v| geometry.distance(&surface.point([*u, *v])) <= gap))
        };
        let sample = |round: usize, along: f64, across: f64| {
            surface.point(if round == 0 {
                [at(0, along), at(1, across)]
            } else {
                [at(0, across), at(1, along)]
            })
        };
        let mitred = |round: usize| {
            let axis = direction(sample(round, SHARES[1], SHARES[2]) - sample(round, SHARES[1], SHARES[0]))?;
            let three = SHARES
                .map(|along| sample(round, along, SHARES[1]))
                .map(|point| point - axis * axis.dot(&(point - center)));
            let origin = circumcenter(three);
            let radius = Some((center - origin).norm())
                .filter(|radius| *radius <= FLAT * (three[1] - three[0]).norm())?;
            Geometry::revolved(origin, axis, Meridian::Line { radius, slope: 0.0 })
        };
        let revolved = |round: usize| {
            let point = |along: f64, across: f64| sample(round, along, across);
            let three @ [a, b, c] = SHARES.map(|along| point(along, SHARES[1]));
            let (origin, axis) = (circumcenter(three), direction((b - a).cross(&(c - b)))?);
            let size = (b - a).norm() + (point(0.0, SHARES[0]) - point(0.0, SHARES[2])).norm();
            let flat =
                |point: Vec3| Vec2::new((point - origin).cross(&axis).norm(), (point - origin).dot(&axis));
            let profile = SHARES.map(|across| flat(point(SHARES[1], across)));
            let (height, meridian) =
                meridian_through(profile, size, gap).filter(|_| (a - origin).norm() <= FLAT * size)?;
            Geometry::revolved(origin + axis * height, axis, meridian)
        };
        let geometry = Geometry::plane(center, normal)
            .filter(holds)
            .or_else(|| (0..2).filter_map(revolved).chain((0..2).filter_map(mitred)).find(holds))?;
        let sense = geometry.tangent_plane(&center)?.normal.dot(&normal).signum();
        Some((geometry, sense))
    }

    /// The same for a geometry, which stays as it is if nothing simpler holds it.
    pub fn simplest(self, gap: f64) -> (Geometry, f64) {
        let Geometry::Spline(patch) = &self else { return (self, 1.0) };
        let patch = Arc::clone(patch);
        Geometry::recognised(&patch.nurbs, gap).unwrap_or((self, 1.0))
    }
}

/// With the height that it counts from.
fn meridian_through([a, b, c]: [Vec2; 3], size: f64, gap: f64) -> Option<(f64, Meridian)> {
    let along = (c - a).try_normalize(0.0)?;
    if along.perp(&(b - a)).abs() <= gap {
        let slope = if (c.x - a.x).abs() <= gap { 0.0 } else { along.x / along.y };
        return (along.y.abs() > epsilon::KINK).then_some((b.y, Meridian::Line { radius: b.x, slope }));
    }
    let center = circumcenter([a, b, c].map(|point| point.push(0.0))).xy();
    let minor = (a - center).norm();
    let major = if center.x.abs() <= 10.0 * gap { 0.0 } else { center.x };
    (minor <= FLAT * size).then_some((center.y, Meridian::Circle { major, minor }))
}
