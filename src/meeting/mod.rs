//! Where surfaces meet each other, and where a curve meets a surface: surface–surface intersection by marching, and
//! curve–surface intersection.
//!
//! Each patch is cut into nearly flat cells. Newton's method looks for a common point in every pair of cells whose boxes
//! overlap, so a closed loop is found as surely as a curve that reaches a border.

mod cells;
mod strands;
mod tracing;

use std::collections::VecDeque;

use rayon::prelude::*;

pub use cells::Sheet;

use crate::diagnostic::place;
use crate::space::{Bounds, Vec2, Vec3, cluster, epsilon};
use crate::spline::{Impossible, Jet, NurbsCurve};
use cells::{Cell, Cells, approach};
use strands::Strand;
use tracing::Tracer;

/// Surfaces whose normals make an angle with a smaller sine only touch.
const TOUCHING: f64 = 1e-3;
/// Within this many allowances of a curve, a place where surfaces touch is a point of that curve.
const TOUCH_REACH: f64 = 10.0;
/// The share of their size that a curve runs in a surface before that counts as more than a touch.
const STRETCH: f64 = 1e-3;

/// A strand is known already if it is at these shares of its length. Branches cross at simple ones, by symmetry.
const PROBES: [f64; 3] = [0.19, 0.47, 0.83];

#[derive(Default)]
pub struct Meeting {
    pub curves: Vec<NurbsCurve>,
    /// A place where the surfaces touch without crossing.
    pub touch: Option<Vec3>,
}

fn bounds_of<'a>(sheets: impl IntoIterator<Item = &'a Sheet>) -> Bounds {
    sheets.into_iter().fold(Bounds::EMPTY, |all, sheet| all.union(&sheet.surface.bounds()))
}

/// The distance within which two points are one solution.
fn noise(bounds: &Bounds) -> f64 {
    (epsilon::OVERLAP * bounds.size().max()).max(100.0 * epsilon::ROUNDING * bounds.reach())
}

pub fn of_surfaces(a: &[Sheet], b: &[Sheet], tolerance: f64) -> Result<Meeting, Impossible> {
    /// The most that a polyline strays, as a share of the smaller surface's size.
    const COARSEST: f64 = 1e-3;
    let sizes = [a, b].map(|sheets| bounds_of(sheets).size().max());
    let noise = noise(&bounds_of(a.iter().chain(b)));
    let allowance = (tolerance / 8.0).min(COARSEST * sizes[0].min(sizes[1])).max(epsilon::CLEAR * noise);
    let [ours, theirs] = [a, b].map(|sheets| Cells::new(sheets, noise));
    let seeds_in = |cell: &Cell| {
        let seed = |other: &Cell| {
            let tracer = Tracer { sheets: [&a[cell.sheet], &b[other.sheet]], noise, allowance };
            let ranges = [cell.ranges[0], cell.ranges[1], other.ranges[0], other.ranges[1]];
            approach(ranges, [0.5; 4], noise, |at| tracer.jets(at)).map(|at| (tracer, at))
        };
        theirs.near(&cell.bounds).into_iter().filter_map(seed).collect::<Vec<_>>()
    };
    let mut seeds: VecDeque<_> = ours.all.par_iter().flat_map_iter(seeds_in).collect();
    // What lies beyond a seam or a border may be too short to hold a seed of its own.
    let seeds_at = |point: Vec3| {
        let [firsts, seconds] = [(&ours, a), (&theirs, b)]
            .map(|(cells, sheets)| cells.places(sheets, &point, epsilon::CLEAR * noise));
        let pairs = firsts.iter().flat_map(|first| seconds.iter().map(move |second| (first, second)));
        let seed = |(&(first, p), &(second, q)): (&(usize, Vec2), &(usize, Vec2))| {
            (
                Tracer { sheets: [&a[first], &b[second]], noise, allowance },
                cells::Parameters::new(p.x, p.y, q.x, q.y),
            )
        };
        pairs.map(seed).collect::<Vec<_>>()
    };
    let (mut traced, mut touches, near) = (Vec::<Strand>::new(), Vec::new(), 2.0 * allowance);
    // What a trim leaves out of one pair of patches says nothing of the next pair.
    let mut left_out: Vec<([*const Sheet; 2], Strand)> = Vec::new();
    while let Some((tracer, at)) = seeds.pop_front() {
        let (pair, point) = (tracer.sheets.map(std::ptr::from_ref), tracer.jets(&at)[0].point);
        let known = || {
            let of_pair = left_out.iter().filter(|(known, _)| *known == pair).map(|(_, strand)| strand);
            traced.iter().chain(of_pair)
        };
        // Where a known strand ends, as at a seam, another may start.
        if known().any(|strand| {
            strand.passes(&point, near) && strand.ends().iter().all(|end| (end - point).norm() > near)
        }) {
            continue;
        } else if tracer.crossing(&at).norm() < TOUCHING {
            touches.extend(tracer.keeps(&at).then_some(point));
            continue;
        }
        let mut strands = tracer.strands(at)?;
        strands.retain(|(_, new)| {
            !PROBES.iter().all(|share| known().any(|strand| strand.passes(&new.at(*share), near)))
        });
        for (is_kept, strand) in strands {
            seeds.extend(strand.ends().into_iter().flat_map(seeds_at));
            match is_kept {
                true => traced.push(strand),
                false => left_out.push((pair, strand)),
            }
        }
    }
    let is_apart = |point: &Vec3| !traced.iter().any(|strand| strand.passes(point, TOUCH_REACH * allowance));
    let curves =
        strands::joined(traced.iter().filter_map(|strand| strand.curve(allowance)).collect(), 2.0 * near)?;
    Ok(Meeting { curves, touch: touches.into_iter().find(is_apart) })
}

/// The points at which a curve crosses or touches a surface, in order along the curve.
pub fn of_curve(curve: &NurbsCurve, sheets: &[Sheet]) -> Result<Vec<Vec3>, Impossible> {
    let bounds = bounds_of(sheets).union(&curve.hull_bounds());
    let (noise, stretch) = (noise(&bounds), STRETCH * curve.hull_bounds().size().max());
    let cells = Cells::new(sheets, noise);
    let mut hits: Vec<(f64, Vec3)> = Vec::new();
    for piece in curve.gentle_pieces() {
        for cell in cells.near(&piece.bounds()) {
            let sheet = &sheets[cell.sheet];
            let hit = |range: [f64; 2], start: f64| {
                let jets = |at: &cells::Parameters| {
                    let (point, velocity) = piece.point_and_velocity(at.z);
                    let along = Jet { point, tangents: [velocity, Vec3::zeros()], ..Jet::default() };
                    [sheet.surface.jet([at.x, at.y], 1), along]
                };
                let at = approach(
                    [cell.ranges[0], cell.ranges[1], range, [0.0; 2]],
                    [0.5, 0.5, start, 0.0],
                    noise,
                    jets,
                )?;
                sheet.keeps(at.xy()).then(|| (at.z, piece.point(at.z)))
            };
            let found: Vec<(f64, Vec3)> =
                [0.0, 1.0].into_iter().filter_map(|start| hit([0.0, 1.0], start)).collect();
            if let [(from, first), (to, last)] = found[..]
                && (first - last).norm() > stretch
                && [0.3, 0.6].iter().all(|share| hit([from + (to - from) * share; 2], 0.0).is_some())
            {
                return Err(Impossible(format!("the curve lies in the surface at {}", place(first))));
            }
            hits.extend(found.into_iter().map(|(s, point)| (piece.parameter(s), point)));
        }
    }
    hits.sort_by(|a, b| a.0.total_cmp(&b.0));
    // A point of contact is known only to the square root of the noise.
    let blur = 4.0 * (noise * bounds.size().max()).sqrt();
    Ok(cluster(&hits.iter().map(|(_, point)| *point).collect::<Vec<_>>(), blur).0)
}
