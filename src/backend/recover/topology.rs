//! Builds the exact body on a network of borders.
//!
//! Facets may miss a corner at which many faces meet, or a point at which two touch. The mesh then has short borders
//! and thin faces that the true solid lacks. They show once the corners are true, and are collapsed.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::curves::Edge;
use super::layout::Layout;
use super::meeting::Meeting;
use super::network::{Anchor, Chain, Network, OFF_RAIL};
use super::{Attempt, Flaw};
use crate::exact::{Coedge, EdgeCurve, ExactBody, ExactFace};
use crate::space::{Bounds, DisjointSets, Vec3, cluster, distinct};

/// Surfaces at a corner may be tangent if the sine of their angle is below this.
const NEARLY_TANGENT: f64 = 0.01;
/// Corners within this many times the noise are one.
const SAME_CORNER: f64 = 10.0;

/// Collects the flaws of all that have one.
fn all<T>(results: Vec<Result<T, Flaw>>) -> Attempt<Vec<T>> {
    let (mut done, mut flaws) = (Vec::with_capacity(results.len()), Vec::new());
    results
        .into_iter()
        .for_each(|result| result.map_or_else(|flaw| flaws.push(flaw), |value| done.push(value)));
    if flaws.is_empty() { Ok(done) } else { Err(flaws) }
}

pub fn body(layout: &Layout, Network { chains, loops, starts, contacts }: Network) -> Attempt<ExactBody> {
    let precision = layout.faces.precision;
    let mut numbers: FxHashMap<u32, u32> = FxHashMap::default();
    let mut corners: Vec<(u32, SmallVec<[&Chain; 4]>)> = Vec::new();
    let mut number = |vertex: u32, chain| {
        let index = *numbers.entry(vertex).or_insert_with(|| {
            corners.push((vertex, SmallVec::new()));
            corners.len() as u32 - 1
        });
        corners[index as usize].1.push(chain);
        index
    };
    let ends: Vec<[u32; 2]> = chains.iter().map(|chain| chain.ends().map(|end| number(end, chain))).collect();
    let place = |(vertex, chains): &(u32, SmallVec<[&Chain; 4]>)| {
        corner(layout, contacts.get(vertex).copied().unwrap_or(layout.faces.mesh.point(*vertex)), chains)
    };
    let (vertices, misses): (Vec<Vec3>, Vec<f64>) =
        all(corners.par_iter().map(place).collect())?.into_iter().unzip();
    let mut body =
        ExactBody { vertices, gap: misses.into_iter().fold(0.0, f64::max), ..ExactBody::default() };
    let reach = SAME_CORNER * precision.noise + 2.0 * precision.gap;
    let is_ring = |chain: &Chain| starts.contains(&chain.vertices[0]);
    let trace = |(chain, ends): (&Chain, &[u32; 2])| {
        curve(layout, chain, ends.map(|end| body.vertices[end as usize]), is_ring(chain), reach)
    };
    let curves = all(chains.par_iter().zip(&ends).map(trace).collect())?;

    let mut same = DisjointSets::new(body.vertices.len());
    let is_curved =
        |corner: &u32| corners[*corner as usize].1.iter().any(|chain| chain.anchor != Anchor::Ends);
    let touching: Vec<u32> = (0..corners.len() as u32).filter(is_curved).collect();
    let (_, places) =
        cluster(&touching.iter().map(|corner| body.vertices[*corner as usize]).collect::<Vec<_>>(), reach);
    let mut first_at: FxHashMap<(u32, u32), u32> = FxHashMap::default();
    for (corner, place) in touching.iter().copied().zip(places) {
        for region in corners[corner as usize].1.iter().flat_map(|chain| &chain.regions) {
            same.join(corner, *first_at.entry((place, *region)).or_insert(corner));
        }
    }
    curves
        .iter()
        .zip(&ends)
        .filter(|(curve, _)| curve.is_none())
        .for_each(|(_, [from, to])| same.join(*from, *to));
    let mut edges: Vec<Option<Coedge>> = Vec::new();
    for ((chain, ends), curve) in chains.iter().zip(ends).zip(curves) {
        edges.push(curve.map(|(curve, gap)| {
            body.gap = body.gap.max(gap);
            if is_ring(chain) {
                body.vertices[ends[0] as usize] = curve.at(0.0);
            }
            Coedge::forward(body.add_edge(ends.map(|end| same.find(end)), curve))
        }));
    }
    for ((region, loops), origin) in layout.regions.iter().zip(loops).zip(0..) {
        let kept = |coedges: Vec<Coedge>| -> Vec<Coedge> {
            coedges
                .into_iter()
                .filter_map(|coedge| Some(Coedge { edge: edges[coedge.edge as usize]?.edge, ..coedge }))
                .collect()
        };
        let had_loops = !loops.is_empty();
        let loops: Vec<Vec<Coedge>> =
            loops.into_iter().map(kept).filter(|coedges| !coedges.is_empty()).collect();
        let is_gone = had_loops && loops.is_empty() && region.area < precision.stray * precision.stray;
        if !is_gone {
            body.faces.push(ExactFace {
                geometry: region.geometry.clone(),
                sense: region.sense,
                loops,
                material: region.material,
                origin,
            });
        }
    }
    body.gap = body.gap.max(precision.noise / SAME_CORNER);
    let mut merged: FxHashSet<u32> = (0..corners.len() as u32)
        .filter_map(|corner| Some(same.find(corner)).filter(|kept| *kept != corner))
        .collect();
    merged.extend(body.pin_to_edges(&distinct(touching.into_iter().map(|corner| same.find(corner))), reach));
    body.part_pinches(&merged);
    body.zip_slivers(reach);
    if let Some(face) = body.faces.iter().find(|face| face.loops.is_empty() && !face.geometry.is_closed()) {
        return Err(vec![layout.flaw_in(face.origin)]);
    }
    body.cut_open().map_err(|origin| vec![layout.flaw_in(origin)])?;
    body.halve_closed_splines();
    body.bridge_crescents();
    let is_point = |coedge: &Coedge| body.edge(coedge.edge).curve.span() <= precision.noise / SAME_CORNER;
    match body.faces.iter().find(|face| face.coedges().any(|coedge| is_point(&coedge))) {
        Some(face) => Err(vec![layout.flaw_in(face.origin)]),
        None => Ok(body),
    }
}

/// The true place of a corner, with how far it is from its surfaces and facets.
fn corner(layout: &Layout, start: Vec3, chains: &[&Chain]) -> Result<(Vec3, f64), Flaw> {
    let regions = || chains.iter().flat_map(|chain| chain.regions.iter().copied());
    let miss = |point: &Vec3| {
        regions().map(|region| layout.region(region).geometry.distance(point)).fold(0.0, f64::max)
    };
    // A corner between flat faces is where the mesh has it, and so is one that only facets hold in place.
    if chains.iter().all(|chain| chain.anchor == Anchor::Ends) {
        return Ok((start, miss(&start)));
    }
    // A rail holds the corner on the faces to its sides.
    let railed: Vec<&Chain> = chains.iter().copied().filter(|chain| chain.rail(layout).is_some()).collect();
    let is_held = |region: &u32| {
        layout.region(*region).is_facet || railed.iter().any(|chain| chain.regions.contains(region))
    };
    let touching = || chains.iter().filter(|chain| chain.anchor == Anchor::Tangency);
    let needed = regions()
        .filter(|region| !is_held(region))
        .chain(touching().flat_map(|chain| chain.regions.iter().copied()));
    let mut exact = distinct(needed.map(|region| (layout.region(region).face, region)));
    exact.dedup_by_key(|(face, _)| *face);
    let index =
        |region: u32| exact.iter().position(|(face, _)| *face == layout.region(region).face).unwrap_or(0);
    let mut meeting = Meeting {
        surfaces: exact.iter().map(|(_, region)| &layout.region(*region).geometry).collect(),
        tangent: touching().map(|chain| [0, 1].map(|side| index(chain.regions[side]))).collect(),
        rails: railed.iter().filter_map(|chain| chain.rail(layout)).collect(),
        precision: layout.faces.precision,
    };
    let pairs = (0..exact.len()).flat_map(|a| (a + 1..exact.len()).map(move |b| [a, b]));
    let found = meeting.near(&start, None);
    // Heights alone find a point of tangency only to half the digits.
    let (near, widest) = found.map_or((start, super::network::GRAZING), |(point, _)| (point, NEARLY_TANGENT));
    let is_new =
        |[a, b]: &[usize; 2]| !meeting.tangent.contains(&[*a, *b]) && !meeting.tangent.contains(&[*b, *a]);
    let is_curved =
        |pair: &[usize; 2]| pair.iter().any(|index| meeting.surfaces[*index].as_plane().is_none());
    let grazing: Vec<[usize; 2]> =
        pairs.filter(is_new).filter(is_curved).filter(|pair| meeting.sine(*pair, &near) < widest).collect();
    let polished = (!grazing.is_empty()).then(|| {
        meeting.tangent.extend(grazing);
        meeting
            .near(&near, None)
            .filter(|(_, gap)| found.is_none_or(|(_, before)| *gap <= meeting.blur().max(2.0 * before)))
    });
    let placed = polished.flatten().or(found).map(|(point, _)| (point, miss(&point)));
    placed
        .filter(|(_, miss)| *miss <= OFF_RAIL * layout.faces.precision.allowance + meeting.widest_gap())
        .ok_or_else(|| layout.flaw(start, regions()))
}

/// With how far it is from its faces. Nothing if it has no length.
fn curve(
    layout: &Layout,
    chain: &Chain,
    ends: [Vec3; 2],
    is_ring: bool,
    reach: f64,
) -> Result<Option<(EdgeCurve, f64)>, Flaw> {
    let is_closed = (ends[1] - ends[0]).norm() <= reach;
    if chain.anchor == Anchor::Ends {
        let middle = (ends[0] + ends[1]) / 2.0;
        let gap = chain
            .regions
            .iter()
            .map(|region| layout.region(*region).geometry.distance(&middle))
            .fold(0.0, f64::max);
        return Ok((!is_closed).then_some((EdgeCurve::Line(ends), gap)));
    }
    let border = chain.points(layout);
    let edge = Edge {
        meeting: chain.meeting(layout),
        anchor: chain.anchor,
        border: &border,
        ends,
        is_closed,
        is_ring,
    };
    let is_small = Bounds::of(border.iter().copied()).size().norm() <= layout.faces.precision.stray;
    match edge.curve() {
        None if is_closed && is_small => Ok(None),
        None => Err(layout.flaw(border[border.len() / 2], chain.regions.iter().copied())),
        Some((curve, _)) if is_closed && is_graze(&edge.meeting, &curve) => Ok(None),
        found => Ok(found),
    }
}

/// Whether a closed edge only runs out and back along a line on which its faces touch. Facets of the one have shown
/// through those of the other there.
fn is_graze(meeting: &Meeting, curve: &EdgeCurve) -> bool {
    let EdgeCurve::Spline(_) = curve else { return false };
    let [from, to] = curve.domain();
    let back = curve.part([(from + to) / 2.0, to]);
    let is_doubled = |point: Vec3| {
        back.distance(&point) <= meeting.precision.allowance && meeting.sine([0, 1], &point) < NEARLY_TANGENT
    };
    meeting.surfaces.len() == 2 && [0.1, 0.25, 0.4].iter().all(|share| is_doubled(curve.at(*share)))
}
