//! The borders between the regions of a mesh, as chains from corner to corner, and the loops that those make.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::layout::Layout;
use super::meeting::Meeting;
use crate::brep::Form;
use crate::exact::{self, Coedge, Geometry};
use crate::space::{Vec3, angle_between, direction};
use crate::spline::Surface;

/// Surfaces may be tangent nearby if the sine of their angle is below this, and are if it is below that.
pub const GRAZING: f64 = 0.35;
pub const TANGENT: f64 = 1e-3;
/// A border that only the mesh tells has a corner where it turns by more than this many radians. A circle's turns by
/// 0.53 at most.
const BEND: f64 = 0.6;
const LEAST_ON_CIRCLE: usize = 4;
/// In allowances: how far a border may be from a side that it follows, and a length at which it may only happen to be
/// so near.
pub const OFF_RAIL: f64 = 2.0;
const SHORT: f64 = 20.0;

/// What decides where an edge runs.
#[derive(Clone, Copy, PartialEq)]
pub enum Anchor {
    /// Its ends: it is straight.
    Ends,
    /// A side of the patch of one of its regions.
    Rail { region: u32, side: usize },
    /// Where its surfaces cross.
    Crossing,
    /// Where its surfaces touch.
    Tangency,
    /// The vertices of the mesh, as on a boundary or between two colours of one surface.
    Vertices,
}

pub struct Chain {
    /// If it is closed, the last is the first.
    pub vertices: Vec<u32>,
    /// The region to its left, then any to its right.
    pub regions: SmallVec<[u32; 2]>,
    pub anchor: Anchor,
}

pub struct Network {
    pub chains: Vec<Chain>,
    /// For each region. A coedge's edge is a chain.
    pub loops: Vec<Vec<Vec<Coedge>>>,
    /// The corners that only give a closed chain somewhere to start.
    pub starts: FxHashSet<u32>,
    /// The corners that stand for points at which crossing surfaces touch.
    pub contacts: FxHashMap<u32, Vec3>,
}

/// A side of a triangle that has another region across it, or none.
#[derive(Clone, Copy)]
struct Side {
    ends: [u32; 2],
    across: Option<u32>,
}

impl Chain {
    pub fn ends(&self) -> [u32; 2] {
        [self.vertices[0], self.vertices[self.vertices.len() - 1]]
    }

    pub fn points(&self, layout: &Layout) -> Vec<Vec3> {
        self.vertices.iter().map(|vertex| layout.faces.mesh.point(*vertex)).collect()
    }

    pub fn meeting<'a>(&self, layout: &'a Layout) -> Meeting<'a> {
        let count = if self.anchor == Anchor::Vertices { 1 } else { 2 };
        let surfaces =
            self.regions.iter().take(count).map(|region| &layout.region(*region).geometry).collect();
        let tangent = if self.anchor == Anchor::Tangency { smallvec![[0, 1]] } else { SmallVec::new() };
        Meeting {
            surfaces,
            tangent,
            rails: Vec::from_iter(self.rail(layout)),
            precision: layout.faces.precision,
        }
    }

    pub fn rail<'a>(&self, layout: &'a Layout) -> Option<&'a exact::Side> {
        let Anchor::Rail { region, side } = self.anchor else { return None };
        layout.region(region).sides().get(side)
    }
}

impl Network {
    pub fn new(layout: &Layout) -> Network {
        let rings = rings(layout);
        let mut degrees = vec![0u32; layout.faces.mesh.points.len()];
        rings
            .iter()
            .flat_map(|(_, sides)| sides)
            .for_each(|side| degrees[side.ends[0] as usize] += if side.across.is_some() { 1 } else { 2 });
        let mut is_corner: Vec<bool> = degrees.into_iter().map(|degree| degree != 2).collect();
        let mut contacts = FxHashMap::default();
        // Bends and contacts are found on chains, and then part those. What is left of a flat border may then not be
        // a circle.
        for round in 0.. {
            let mut network = Network::between(layout, &rings, &mut is_corner.clone());
            let found: Vec<Vec<(u32, Option<Vec3>)>> =
                network.chains.par_iter_mut().map(|chain| survey(layout, chain, round)).collect();
            if round == 2 || found.iter().all(Vec::is_empty) {
                return Network { contacts, ..network };
            }
            for (vertex, contact) in found.into_iter().flatten() {
                is_corner[vertex as usize] = true;
                contacts.extend(contact.map(|point| (vertex, point)));
            }
        }
        unreachable!("the loop ends only by returning")
    }

    fn between(layout: &Layout, rings: &[(u32, Vec<Side>)], is_corner: &mut [bool]) -> Network {
        let (chains, starts, contacts) = Default::default();
        let mut network = Network { chains, loops: vec![Vec::new(); layout.regions.len()], starts, contacts };
        let mut by_first_side: FxHashMap<[u32; 2], u32> = FxHashMap::default();
        for (region, sides) in rings {
            let first = sides.iter().position(|side| is_corner[side.ends[0] as usize]).unwrap_or_else(|| {
                is_corner[sides[0].ends[0] as usize] = network.starts.insert(sides[0].ends[0]);
                0
            });
            let sides = [&sides[first..], &sides[..first]].concat();
            let coedge = |run: &[Side]| {
                if let Some(edge) = by_first_side.remove(&run[0].ends) {
                    return Coedge { edge, is_forward: false };
                }
                let [from, to] = run[run.len() - 1].ends;
                by_first_side.insert([to, from], network.chains.len() as u32);
                let vertices = run.iter().map(|side| side.ends[0]).chain([to]).collect();
                let regions = [*region].into_iter().chain(run[0].across).collect();
                network.chains.push(Chain { vertices, regions, anchor: Anchor::Ends });
                Coedge::forward(network.chains.len() as u32 - 1)
            };
            let coedges = sides.chunk_by(|_, next| !is_corner[next.ends[0] as usize]).map(coedge).collect();
            network.loops[*region as usize].push(coedges);
        }
        network
    }
}

/// The closed borders of each region, which has them to its right.
fn rings(layout: &Layout) -> Vec<(u32, Vec<Side>)> {
    let (mesh, neighbours) = (&layout.faces.mesh, &layout.faces.neighbours);
    let region = |triangle: u32| layout.region_of[triangle as usize];
    let inner = |triangle: u32, k: usize| {
        neighbours[triangle as usize][k].filter(|across| {
            region(*across) == region(triangle) && !layout.is_on_joint([triangle, *across], k)
        })
    };
    let mut is_followed = vec![[false; 3]; mesh.triangles.len()];
    let mut rings = Vec::new();
    for (mut triangle, mut k) in
        (0..mesh.triangles.len() as u32).flat_map(|triangle| (0..3).map(move |k| (triangle, k)))
    {
        let mut sides = Vec::new();
        while inner(triangle, k).is_none() && !std::mem::replace(&mut is_followed[triangle as usize][k], true)
        {
            let ends = mesh.triangle(triangle).edges()[k];
            sides.push(Side { ends, across: neighbours[triangle as usize][k].map(region) });
            k = (k + 1) % 3;
            while let Some(next) = inner(triangle, k) {
                triangle = next;
                k = mesh.triangle(next).corners.iter().position(|corner| *corner == ends[1]).unwrap_or(0);
            }
        }
        if !sides.is_empty() {
            rings.push((region(triangle), sides));
        }
    }
    rings
}

/// Gives a chain its anchor. Finds the vertices that should be corners, each with its point if it is a contact.
fn survey(layout: &Layout, chain: &mut Chain, round: usize) -> Vec<(u32, Option<Vec3>)> {
    let regions: SmallVec<[_; 2]> = chain.regions.iter().map(|region| layout.region(*region)).collect();
    let is_flat = regions.iter().all(|region| region.geometry.as_plane().is_some());
    let is_alone = regions.len() == 1 || regions[0].face == regions[1].face;
    let has_facet = regions.iter().any(|region| region.is_facet);
    if chain.vertices.len() == 2 && (has_facet || is_flat) {
        return Vec::new();
    }
    let (points, precision) = (chain.points(layout), layout.faces.precision);
    let is_closed = chain.ends()[0] == chain.ends()[1];
    let last = points.len() - 1;
    let where_is = |is_corner: &dyn Fn([Vec3; 3]) -> bool| -> Vec<(u32, Option<Vec3>)> {
        let around = |at: usize| [points[(at + last - 1) % last], points[at], points[at + 1]];
        let inner = (1..last).filter(|at| is_corner(around(*at)));
        let mut found: Vec<usize> = inner.collect();
        if is_closed && !found.is_empty() && is_corner(around(0)) {
            found.push(0);
        }
        found.into_iter().map(|at| (chain.vertices[at], None)).collect()
    };
    let off_line = || {
        where_is(&|[a, b, c]| {
            direction(c - a).is_none_or(|along| (b - a).cross(&along).norm() > precision.noise)
        })
    };
    if has_facet || is_flat && !is_alone {
        return off_line();
    } else if let Some(rail) = rail_along(layout, chain, &points) {
        chain.anchor = rail;
        return Vec::new();
    } else if is_alone {
        let corners: Vec<Vec3> = match &regions[0].geometry {
            Geometry::Spline(patch) => {
                patch.nurbs.points(&patch.nurbs.domain()[0], &patch.nurbs.domain()[1]).items().to_vec()
            }
            _ => Vec::new(),
        };
        let is_corner = |[a, b, c]: [Vec3; 3]| {
            angle_between(&(b - a), &(c - b)) > BEND
                || corners.iter().any(|corner| (corner - b).norm() <= precision.allowance / 100.0)
        };
        let bends = where_is(&is_corner);
        let is_round = || match Form::through(&points, precision.noise) {
            Form::Circle(circle) => {
                last >= LEAST_ON_CIRCLE
                    && points.windows(2).all(|pair| {
                        (pair[1] - pair[0]).norm_squared() <= 8.0 * circle.radius * precision.allowance
                    })
            }
            _ => false,
        };
        if !bends.is_empty() {
            return bends;
        } else if is_flat && !is_round() {
            return off_line();
        }
        chain.anchor = Anchor::Vertices;
        return Vec::new();
    }
    chain.anchor = Anchor::Tangency;
    let touching = chain.meeting(layout);
    if touches_along(&touching, &points) {
        return Vec::new();
    }
    chain.anchor = Anchor::Crossing;
    if round > 0 || regions.iter().all(|region| matches!(region.geometry, Geometry::Spline(_))) {
        return Vec::new();
    }
    contacts(&touching, &points, is_closed)
        .into_iter()
        .map(|(at, point)| (chain.vertices[at], Some(point)))
        .collect()
}

/// The side of a patch that a border follows, and that lies on the surface across it.
fn rail_along(layout: &Layout, chain: &Chain, points: &[Vec3]) -> Option<Anchor> {
    const SHARES: [f64; 7] = [0.47, 0.0, 1.0, 0.13, 0.31, 0.66, 0.88];
    let allowance = layout.faces.precision.allowance;
    let length: f64 = points.windows(2).map(|pair| (pair[1] - pair[0]).norm()).sum();
    let probes = SHARES.map(|share| super::guide::along(points, share));
    let is_short = length <= SHORT * allowance;
    let is_alone = chain
        .regions
        .iter()
        .all(|region| layout.region(*region).face == layout.region(chain.regions[0]).face);
    // Where faces are tangent, their border strays.
    let reach = if is_short || is_alone {
        OFF_RAIL * allowance
    } else {
        layout.faces.precision.stray.min(length) / 4.0
    };
    let distance = |anchor: Anchor| {
        let railed = Chain { vertices: Vec::new(), regions: chain.regions.clone(), anchor };
        let meeting = railed.meeting(layout);
        let limit = if is_short { meeting.blur() } else { meeting.widest_gap() };
        let pieces = &meeting.rails[0].pieces;
        let mut all = probes.iter().chain(points.iter().step_by(points.len().div_ceil(4 * SHARES.len())));
        let furthest = all.try_fold(0.0, |furthest: f64, point| {
            Some(furthest.max(pieces.closest(point).1))
                .filter(|distance| *distance <= reach.max(OFF_RAIL * allowance))
        })?;
        probes.iter().all(|point| meeting.miss(&pieces.foot(point).0) <= limit).then_some((furthest, anchor))
    };
    let sides = |region: &u32| {
        let region = *region;
        (0..layout.region(region).sides().len()).map(move |side| Anchor::Rail { region, side })
    };
    let mut nearest: Option<(f64, Anchor)> = None;
    for found in chain.regions.iter().flat_map(sides).filter_map(distance) {
        nearest = nearest.filter(|nearest| nearest.0 <= found.0).or(Some(found));
        if found.0 <= OFF_RAIL * allowance {
            break;
        }
    }
    nearest.map(|(_, anchor)| anchor)
}

/// Whether the surfaces touch at three places along a border.
fn touches_along(touching: &Meeting, points: &[Vec3]) -> bool {
    let at = |share: f64| super::guide::along(points, share);
    let shares = [0.5, 0.2, 0.8];
    shares.iter().all(|share| touching.sine([0, 1], &at(*share)) < GRAZING)
        && shares.iter().all(|share| {
            let found = touching.near(&at(*share), direction(at(share + 0.1) - at(share - 0.1)));
            found.is_some_and(|(point, _)| touching.sine([0, 1], &point) < TANGENT)
        })
}

/// The points at which crossing surfaces touch, each with the nearest vertex. Their intersection has a kink there.
fn contacts(touching: &Meeting, points: &[Vec3], is_closed: bool) -> Vec<(usize, Vec3)> {
    let last = points.len() - 1;
    let sines: Vec<f64> = points.iter().map(|point| touching.sine([0, 1], point)).collect();
    let is_dip = |at: &usize| {
        sines[*at] < GRAZING && sines[*at] <= sines[(at + last - 1) % last] && sines[*at] < sines[at + 1]
    };
    let mut found: Vec<(usize, Vec3)> = Vec::new();
    for at in (usize::from(!is_closed)..last).filter(is_dip) {
        let Some((contact, _)) =
            touching.near(&points[at], None).filter(|(point, _)| touching.sine([0, 1], point) < TANGENT)
        else {
            continue;
        };
        // The border may stay near the contact for a while, or come back to it from afar.
        let stays_near = |others: &[Vec3]| {
            others.iter().all(|point| (point - contact).norm() <= touching.precision.stray / 2.0)
        };
        let is_at_end = !is_closed
            && (stays_near(&points[..at]) && sines[0] < GRAZING
                || stays_near(&points[at..]) && sines[last] < GRAZING);
        let is_known = |(earlier, _): &(usize, Vec3)| {
            stays_near(&points[*earlier..at])
                || is_closed && stays_near(&points[at..]) && stays_near(&points[..*earlier])
        };
        if !is_at_end && !found.iter().any(is_known) {
            found.push((at, contact));
        }
    }
    found
}
