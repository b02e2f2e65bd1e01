//! The surfaces to both sides of a blend, and the exact NURBS form that they give it.
//!
//! A blend's record follows a spline through its sections, which is good enough for a mesh. For STEP its borders are
//! put back on the faces: they are then sides of its patch, and meet those faces within the error of one fit.

use smallvec::smallvec;

use crate::brep::{Brep, Support, settle};
use crate::exact::{FIT, Geometry};
use crate::mesh::{ExactSurface, Plane};
use crate::space::{Vec3, direction, epsilon};
use crate::spline::fit::{self, Unfit};
use crate::spline::{Homogeneous, NurbsCurve, NurbsSurface, Pieces, skin, weighted};

/// A patch reaches this share of the radius past the face on it.
const MARGIN: f64 = 0.05;
/// A fit starts with a span for so many of the guide's.
const SPANS_PER_SPAN: usize = 4;

/// The surface of a face, without the mesh.
#[derive(Clone)]
pub enum Flank {
    Flat(Plane),
    /// With 1 if its normals point outward, and else -1.
    Curved(Box<ExactSurface>, f64),
    Faceted,
}

impl Flank {
    pub fn of(brep: &Brep, face: u32) -> Flank {
        match &brep.face(face).support {
            Support::Plane { plane, .. } => Flank::Flat(*plane),
            Support::Exact { surface, sense } => Flank::Curved(surface.clone(), *sense),
            Support::Facets(_) => Flank::Faceted,
        }
    }

    /// Its geometry beside a curve, with 1 if the normals of that point outward, and else -1.
    fn beside(&self, curve: &NurbsCurve) -> Option<(Geometry, f64)> {
        match self {
            Flank::Flat(plane) => Some((Geometry::plane(plane.foot, plane.normal)?, 1.0)),
            Flank::Curved(surface, sense) => {
                let [from, to] = curve.domain();
                let knots =
                    [(from + to) / 2.0].into_iter().chain(curve.knots().breaks().map(|(knot, _)| knot));
                let planes: Vec<Plane> =
                    knots.map(|t| surface.nearest_plane(&curve.point(t))).collect::<Option<_>>()?;
                let feet: Vec<Vec3> = planes.iter().map(|plane| plane.foot).collect();
                let geometry = Geometry::of_record(surface, &feet, &feet)?;
                let agrees = geometry.tangent_plane(&feet[0])?.normal.dot(&planes[0].normal).signum();
                Some((geometry, sense * agrees))
            }
            Flank::Faceted => None,
        }
    }
}

fn breaks(guide: &NurbsCurve, [from, to]: [f64; 2]) -> Vec<f64> {
    let clear = epsilon::KINK * (to - from);
    let knots = guide.knots().breaks().map(|(knot, _)| knot).step_by(SPANS_PER_SPAN);
    [from]
        .into_iter()
        .chain(knots.filter(|knot| from + clear < *knot && *knot < to - clear))
        .chain([to])
        .collect()
}

/// The arcs of a ball's sweep between its contacts with two surfaces, as far as they are under some points. Its
/// centre is `lift` above both surfaces, and near `spine`. u follows that.
pub fn canal(
    flanks: &[Flank; 2],
    spine: &NurbsCurve,
    lift: f64,
    radius: f64,
    over: &[Vec3],
) -> Option<NurbsSurface> {
    let surfaces = [flanks[0].beside(spine)?, flanks[1].beside(spine)?];
    let domain @ [start, end] = spine.domain();
    let velocity = |t: f64| spine.derivatives(t.clamp(start, end), 1, crate::spline::Limit::Right)[1];
    let lifted = |side: usize, point: &Vec3| {
        let (geometry, sense) = &surfaces[side];
        geometry.tangent_plane(point).map(|Plane { foot, normal }| Plane {
            foot: foot + normal * (sense * lift),
            normal: normal * *sense,
        })
    };
    let section = |t: f64| {
        let within = t.clamp(start, end);
        let near = spine.point(within) + velocity(t) * (t - within);
        let center =
            settle(&near, FIT / 100.0, FIT, |point| Some(smallvec![lifted(0, point)?, lifted(1, point)?]))?;
        Some((center, [lifted(0, &center)?.normal, lifted(1, &center)?.normal]))
    };
    let pieces = Pieces::of([spine]);
    let mut range = [f64::INFINITY, f64::NEG_INFINITY];
    for point in over {
        let t = pieces.closest(point).0;
        let (t, margin) = (
            t + velocity(t).dot(&(point - spine.point(t))) / velocity(t).norm_squared(),
            MARGIN * radius / velocity(t).norm(),
        );
        range = [range[0].min(t - margin), range[1].max(t + margin)];
    }
    let (center, [a, b]) = section(pieces.closest(&over[0]).0)?;
    let reach = radius.copysign((over[0] - center).dot(&(a + b)));
    let arc = |t: f64| -> Option<Vec<Homogeneous>> {
        let (center, [a, b]) = section(t)?;
        let cosine = a.dot(&direction(a + b)?);
        Some(vec![
            weighted(&(center + a * reach), 1.0),
            weighted(&(center + (a + b) * (reach / 2.0 / cosine / cosine)), cosine),
            weighted(&(center + b * reach), 1.0),
        ])
    };
    let rails = |range: [f64; 2]| {
        fit::curves(&breaks(spine, range), fit::DEGREE, FIT, |t| arc(t).ok_or(Unfit::Jump(t))).ok()
    };
    let within = [range[0].max(start), range[1].min(end)];
    let rails = match spine.is_closed() {
        true if within != range => rails(domain),
        // The surfaces may have no place for the ball past its ends.
        _ => rails(range).or_else(|| rails(within)),
    };
    Some(skin::through_rails(&rails?))
}

/// The ruled surface between two curves, once each is moved onto its surface.
pub fn ruled(flanks: &[Flank; 2], borders: &[NurbsCurve]) -> Option<NurbsSurface> {
    let surfaces = [flanks[0].beside(&borders[0])?.0, flanks[1].beside(&borders[1])?.0];
    let feet = |t: f64| {
        let foot = |(surface, border): (&Geometry, &NurbsCurve)| {
            let (point, plane) = (border.point(t), surface.tangent_plane(&border.point(t))?);
            Some(weighted(&(point - plane.normal * plane.normal.dot(&(point - plane.foot))), 1.0))
        };
        surfaces.iter().zip(borders).map(foot).collect::<Option<Vec<_>>>().ok_or(Unfit::Jump(t))
    };
    Some(skin::through_rails(
        &fit::curves(&breaks(&borders[0], borders[0].domain()), fit::DEGREE, FIT, feet).ok()?,
    ))
}
