//! Keeps the poles of spheres away from edges, and finds the edges that pass through the poles of other surfaces.

use super::outline::pole_reach;
use super::{EdgeCurve, ExactBody, ExactFace, Geometry, Meridian};
use crate::space::{Vec3, direction, epsilon, perpendiculars};

/// An axis that a loop winds round needs a seam, so its clearance counts only this much.
const WOUND: f64 = 0.1;
/// How many directions are tried beside the preferred ones. They lie on a Fibonacci spiral.
const SPIRAL: usize = 40;
const GOLDEN_ANGLE: f64 = 2.399_963_229_728_653;
/// A preferred axis is taken if no point is within the angle that has this sine.
const CLEAR: f64 = 0.3;

/// The axis whose poles are furthest from loops of unit vectors.
pub(super) fn clear_axis(loops: &[Vec<Vec3>], preferred: &[Vec3]) -> Vec3 {
    let sine = |axis: &Vec3| loops.iter().flatten().map(|point| point.cross(axis).norm()).fold(1.0, f64::min);
    let is_wound = |axis: &Vec3| {
        let (x, y) = perpendiculars(*axis);
        loops.iter().any(|points| {
            let flat = |point: &Vec3| crate::space::Vec2::new(point.dot(&x), point.dot(&y));
            let pairs = points.iter().zip(points.iter().cycle().skip(1)).map(|(a, b)| (flat(a), flat(b)));
            pairs.map(|(a, b)| libm::atan2(a.perp(&b), a.dot(&b))).sum::<f64>().abs() > 1.0
        })
    };
    if let Some(axis) = preferred.iter().find(|axis| sine(axis) >= CLEAR) {
        return *axis;
    }
    let spiral = (0..SPIRAL).map(|step| {
        let height = (step as f64 + 0.5) / SPIRAL as f64;
        let (sin, cos) = libm::sincos(step as f64 * GOLDEN_ANGLE);
        (Vec3::new(cos, sin, 0.0) * (1.0 - height * height).sqrt()) + Vec3::z() * height
    });
    let scored = spiral.map(|axis| (sine(&axis) * if is_wound(&axis) { WOUND } else { 1.0 }, axis));
    scored.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(Vec3::z(), |(_, axis)| axis)
}

impl ExactBody {
    /// The sphere of a face with a better axis: that of its edges if they are all parallels, or else one clear of them.
    pub(super) fn turned_sphere(&self, face: &ExactFace) -> Option<Geometry> {
        let Geometry::Revolved(frame, meridian @ Meridian::Circle { major: 0.0, .. }) = face.geometry else {
            return None;
        };
        let axis_of = |edge: u32| match &self.edge(edge).curve {
            EdgeCurve::Arc(circle, _) => Some(circle.normal()),
            _ => None,
        };
        let first = face.coedges().next().map_or(Some(frame.normal), |coedge| axis_of(coedge.edge));
        let is_shared = |axis: &Vec3| {
            face.coedges().all(|coedge| {
                axis_of(coedge.edge).is_some_and(|other| other.cross(axis).norm() <= epsilon::PARALLEL)
            })
        };
        let axis = first.filter(is_shared).unwrap_or_else(|| {
            let spokes = |coedge: &super::Coedge| {
                let curve = &self.edge(coedge.edge).curve;
                let mut stations = curve.stations();
                if !coedge.is_forward {
                    stations.reverse();
                }
                stations
                    .into_iter()
                    .filter_map(|t| direction(curve.point(t) - frame.origin))
                    .collect::<Vec<_>>()
            };
            clear_axis(
                &face
                    .loops
                    .iter()
                    .map(|coedges| coedges.iter().flat_map(spokes).collect())
                    .collect::<Vec<_>>(),
                &[],
            )
        });
        Geometry::revolved(frame.origin, axis, meridian)
    }

    /// The edges of a face that pass through a pole of its surface, each with the parameter there.
    pub(super) fn passes_through_poles(&self, face: &ExactFace) -> Vec<(u32, f64)> {
        let mut passes = Vec::new();
        for pole in face.geometry.poles() {
            let is_at_pole = |point: Vec3| (point - pole.point).norm() <= pole_reach(&pole, self.gap);
            for edge in face.coedges().map(|coedge| coedge.edge) {
                let super::ExactEdge { ends, curve } = self.edge(edge);
                if !ends.iter().any(|end| is_at_pole(self.vertices[*end as usize])) {
                    passes.extend(
                        Some((edge, curve.closest(&pole.point))).filter(|(_, t)| is_at_pole(curve.point(*t))),
                    );
                }
            }
        }
        passes
    }
}
