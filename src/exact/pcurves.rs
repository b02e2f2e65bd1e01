//! Parameter-space curves (pcurves) for the edges of a spline face. Other programs need them, since they cannot
//! always find an edge on a surface that closes up or is thin.

use std::cell::Cell;

use super::{Coedge, EdgeCurve, ExactBody, ExactFace, FIT, Geometry, Meridian, SplinePatch};
use crate::space::{Vec2, Vec3};
use crate::spline::fit::{self, Unfit};
use crate::spline::{NurbsCurve, NurbsSurface, Surface, construct, weighted};

/// As shares of a period: a face may pass a joint by this much through rounding, and gets this margin if it overlaps
/// itself.
const ON_JOINT: f64 = 1e-7;
const MARGIN: f64 = 5e-3;
/// Within this share of an edge from its ends, a pcurve may be rougher. At a trailing edge the parameters there have
/// no bound on their speed.
const NEAR_END: f64 = 2e-3;
/// A fit starts with a span for so many stations of the edge, and may ask for so many points for each.
const STATIONS_PER_SPAN: usize = 8;
const POINTS_PER_STATION: usize = 100;

/// A spline face as it lies in one piece on its surface's domain.
pub struct Unrolled {
    /// The joint of a closed surface is moved to the face's seam, since other programs cannot follow a face across it.
    pub nurbs: NurbsSurface,
    /// With their edges, whose directions and parameters they have. Their z is 0.
    pub pcurves: Vec<(u32, NurbsCurve)>,
}

impl ExactBody {
    /// Of a face that has been cut open, if it is on a spline. The lemon of a spindle torus counts as one, since
    /// programs disagree on which way that faces.
    pub fn unrolled(&self, face: &ExactFace) -> Option<Unrolled> {
        if let Geometry::Revolved(_, Meridian::Circle { major: ..0.0, .. }) = face.geometry {
            return self.unrolled(&ExactFace {
                geometry: Geometry::spline(face.geometry.nurbs(&[])),
                ..face.clone()
            });
        }
        let Geometry::Spline(patch) = &face.geometry else { return None };
        let rings = self.outline(face).nested(&face.geometry).rings;
        let [low, high] = rings.first()?.extent();
        let (mut nurbs, mut shift) = (patch.nurbs.clone(), Vec2::zeros());
        for (d, period) in (0..2).filter_map(|d| Some((d, patch.period(d)?))) {
            let turns = |end: f64, inward: f64| {
                ((end - patch.nurbs.domain()[d][0]) / period + inward * ON_JOINT).floor()
            };
            let spare = period - (high[d] - low[d]);
            if turns(low[d], 1.0) == turns(high[d], -1.0) {
                shift[d] = -period * turns(low[d], 1.0);
            } else if spare.abs() <= ON_JOINT * period {
                nurbs = nurbs.periodic_part(d, [low[d], low[d] + period]);
            } else {
                let margin = if spare < 0.0 { MARGIN * period } else { spare / 4.0 };
                nurbs = nurbs.periodic_part(d, [low[d] - margin, high[d] + margin]);
            }
        }
        let mut pcurves = Vec::new();
        for (ring, coedges) in rings.iter().zip(&face.loops) {
            let stations: Vec<Vec<f64>> =
                coedges.iter().map(|coedge| self.stations(coedge.edge, &face.geometry)).collect();
            let mut places: Vec<Vec<Vec2>> =
                stations.iter().map(|stations| vec![Vec2::zeros(); stations.len()]).collect();
            for (node, [from, to]) in
                ring.nodes.iter().zip(ring.segments()).filter(|(node, _)| !node.enters_pole)
            {
                let next = if coedges[node.coedge].is_forward { node.sample + 1 } else { node.sample - 1 };
                (places[node.coedge][node.sample], places[node.coedge][next]) = (from, to);
            }
            for ((Coedge { edge, .. }, stations), places) in coedges.iter().zip(stations).zip(places) {
                let found = pcurve(
                    &face.geometry,
                    patch,
                    &self.edge(*edge).curve,
                    &stations,
                    &places,
                    [0, 1].map(|end| Vec2::from(nurbs.domain().map(|range| range[end])) - shift),
                );
                pcurves.extend(found.map(|curve| {
                    (*edge, curve.transformed(&crate::space::Affine::translation(shift.push(0.0))))
                }));
            }
        }
        Some(Unrolled { nurbs, pcurves })
    }
}

/// `places` has the surface's parameters at the stations. It keeps between the corners of the domain.
fn pcurve(
    geometry: &Geometry,
    patch: &SplinePatch,
    curve: &EdgeCurve,
    stations: &[f64],
    places: &[Vec2],
    [low, high]: [Vec2; 2],
) -> Option<NurbsCurve> {
    let last = stations.len() - 1;
    let miss = |t: f64, uv: Vec2| (patch.jet(uv, 0).point - curve.point(t)).norm();
    // The edge itself may be off the surface.
    let gap = Cell::new(stations.iter().zip(places).map(|(t, uv)| miss(*t, *uv)).fold(0.0, f64::max));
    let excess = |t: f64, uv: Vec3| {
        let to_end = (t - stations[0]).min(stations[last] - t) / (stations[last] - stations[0]);
        (miss(t, uv.xy()) - 2.0 * gap.get()).max(0.0)
            * (to_end / NEAR_END).min(1.0)
            * (to_end / NEAR_END).min(1.0)
    };
    let straight = construct::line(places[0].push(0.0), places[last].push(0.0)).over(curve.domain());
    if stations.iter().all(|t| excess(*t, straight.point(*t)) <= FIT) {
        return Some(straight);
    }
    let mut budget = POINTS_PER_STATION * stations.len();
    let place = |t: f64| {
        budget = budget.checked_sub(1).ok_or(Unfit::TooIntricate)?;
        let next = stations.partition_point(|station| *station < t).clamp(1, last);
        let near = places[next - 1]
            .lerp(&places[next], (t - stations[next - 1]) / (stations[next] - stations[next - 1]));
        let uv = if t == stations[0] || t == stations[last] {
            near
        } else {
            geometry.parameters(&curve.point(t), Some(near))
        };
        gap.set(gap.get().max(miss(t, uv).min(2.0 * gap.get() + FIT)));
        Ok(weighted(&uv.sup(&low).inf(&high).push(0.0), 1.0))
    };
    let mut breaks: Vec<f64> =
        stations.iter().copied().step_by(STATIONS_PER_SPAN).chain([stations[last]]).collect();
    breaks.dedup();
    fit::curve_by(&breaks, FIT, place, excess).ok()
}
