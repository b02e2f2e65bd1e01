//! Cuts faces that run round their surfaces open along seams, so that each is a polygon with holes in its parameters.
//!
//! A seam is a line of one parameter. It passes through vertices where it can, and else splits the edges that it
//! crosses. Sorted along it, the crossings pair up into the stretches that lie in the face. Each stretch becomes an
//! edge that the face uses twice.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{Coedge, EdgeCurve, Ellipse, ExactBody, ExactFace, Geometry, Meridian, Outline, Ring};
use crate::space::Vec2;
use crate::spline::Surface;

/// As shares of a period: within this a vertex is on a seam, and beyond that a seam is well clear of a turning point.
const ON_SEAM: f64 = 1e-7;
const CLEAR: f64 = 5e-3;
/// So many vertices, and so many gaps between turning points, are tried.
const CANDIDATES: usize = 8;
const BISECTIONS: usize = 50;

/// Where a loop crosses a seam.
#[derive(Clone, Copy)]
struct Crossing {
    ring: usize,
    /// The node before it.
    node: usize,
    /// The seam's parameter, in the ring's own unwrapping.
    level: f64,
    /// Whether it is at the node itself, which is a vertex.
    is_at_vertex: bool,
    /// Whether the face lies after it along the seam.
    starts: bool,
}

/// An end of a stretch of seam.
#[derive(Clone, Copy)]
struct Stop {
    /// The other parameter.
    along: f64,
    vertex: u32,
    /// The coedge that leaves there, unless it is a pole that no loop reaches.
    leaving: Option<Coedge>,
    starts: bool,
}

/// Splits edges without searching for the faces that use them. Those catch up when they are next looked at.
struct Cutter<'a> {
    body: &'a mut ExactBody,
    /// The pieces of each edge that has been split.
    sequels: FxHashMap<u32, Vec<u32>>,
}

impl ExactBody {
    /// Gives each face its seams and one outer loop, which comes first. It fails with the origin of a face whose loops
    /// bound no part of its surface.
    pub fn cut_open(&mut self) -> Result<(), u32> {
        let mut faces = std::mem::take(&mut self.faces);
        faces.par_iter_mut().for_each(|face| self.free_sphere(face));
        let passes: Vec<(u32, f64)> =
            faces.par_iter().flat_map_iter(|face| self.passes_through_poles(face)).collect();
        let mut cutter = Cutter { body: self, sequels: FxHashMap::default() };
        cutter.split(passes);
        faces.iter_mut().for_each(|face| cutter.catch_up(face));
        let body = &*cutter.body;
        let sorted = |face: ExactFace| {
            let outline = body.outline(&face);
            match (0..2).any(|d| wraps(&face, &outline, d)) {
                true => Err(Box::new(face)),
                false => Ok(ExactBody::regions(face, &outline)),
            }
        };
        let mut done = Vec::new();
        for result in faces.into_par_iter().map(sorted).collect::<Vec<_>>() {
            let regions = result.or_else(|face| cutter.opened(*face))?;
            done.extend(regions);
        }
        done.iter_mut().for_each(|face| cutter.catch_up(face));
        self.faces = done;
        Ok(())
    }

    /// A sphere's seams belong to an axis that it need not keep.
    fn free_sphere(&self, face: &mut ExactFace) {
        if matches!(face.geometry, Geometry::Revolved(_, Meridian::Circle { major: 0.0, .. })) {
            face.loops = std::mem::take(&mut face.loops).into_iter().flat_map(without_seams).collect();
            face.geometry = self.turned_sphere(face).unwrap_or_else(|| face.geometry.clone());
        }
    }
}

/// The loops that are left when the edges that a loop runs along both ways are taken out.
fn without_seams(coedges: Vec<Coedge>) -> Vec<Vec<Coedge>> {
    let mut loops = Vec::new();
    let mut open: Vec<Coedge> = Vec::new();
    let mut places: FxHashMap<u32, usize> = FxHashMap::default();
    for coedge in coedges {
        match places.insert(coedge.edge, open.len()).filter(|at| open.get(*at) == Some(&coedge.reversed())) {
            Some(at) => loops.push(open.split_off(at).split_off(1)),
            None => open.push(coedge),
        }
    }
    loops.push(open);
    loops.retain(|coedges| !coedges.is_empty());
    loops
}

/// Whether a face needs a seam across parameter `d`.
fn wraps(face: &ExactFace, Outline { rings }: &Outline, d: usize) -> bool {
    let is_rest_of_surface = || {
        face.geometry.is_closed()
            && rings.iter().all(Ring::is_closed)
            && rings.iter().map(Ring::area).sum::<f64>() * face.sense <= 0.0
    };
    face.geometry.period(d).is_some()
        && (rings.iter().any(|ring| ring.shift[d] != 0.0) || is_rest_of_surface())
}

impl Cutter<'_> {
    /// Splits edges at parameters. Each gives the new vertex, and the edges before and after it.
    fn split(&mut self, mut places: Vec<(u32, f64)>) -> Vec<((u32, f64), u32, [u32; 2])> {
        places.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let mut found = Vec::new();
        for run in places.chunk_by(|a, b| a.0 == b.0) {
            let edge = run[0].0;
            let whole = self.body.edge(edge).clone();
            let [from, to] = whole.curve.domain();
            let mut cuts: Vec<f64> = run.iter().map(|(_, t)| *t).collect();
            cuts.dedup_by(|next, kept| *next - *kept <= ON_SEAM * (to - from));
            let inner: Vec<(f64, u32)> =
                cuts.iter().map(|t| (*t, self.body.add_vertex(whole.curve.point(*t)))).collect();
            let pieces = self.body.add_pieces(edge, &inner);
            for place in run {
                let at = cuts.partition_point(|cut| *cut <= place.1) - 1;
                found.push((*place, inner[at].1, [pieces[at], pieces[at + 1]]));
            }
            self.sequels.insert(edge, pieces);
        }
        found
    }

    fn pieces(&self, coedge: Coedge) -> Vec<Coedge> {
        let Some(pieces) = self.sequels.get(&coedge.edge) else { return vec![coedge] };
        let mut coedges: Vec<Coedge> =
            pieces.iter().flat_map(|edge| self.pieces(Coedge::forward(*edge))).collect();
        if !coedge.is_forward {
            super::reverse(&mut coedges);
        }
        coedges
    }

    fn catch_up(&self, face: &mut ExactFace) {
        for coedges in &mut face.loops {
            if coedges.iter().any(|coedge| self.sequels.contains_key(&coedge.edge)) {
                *coedges = coedges.iter().flat_map(|coedge| self.pieces(*coedge)).collect();
            }
        }
    }

    fn opened(&mut self, mut face: ExactFace) -> Result<Vec<ExactFace>, u32> {
        self.catch_up(&mut face);
        let mut outline = self.body.outline(&face);
        for d in 0..2 {
            if wraps(&face, &outline, d) && !self.cut(&mut face, &outline, d) {
                // On an open surface only one side of the loops is bounded, whatever the file says.
                face.sense = -face.sense;
                self.catch_up(&mut face);
                let turned = self.body.outline(&face);
                if face.geometry.is_closed() || !self.cut(&mut face, &turned, d) {
                    return Err(face.origin);
                }
            }
            outline = self.body.outline(&face);
        }
        if outline.rings.iter().all(Ring::is_closed) {
            Ok(ExactBody::regions(face, &outline))
        } else {
            Err(face.origin)
        }
    }

    /// Adds the seam across parameter `d`, if the crossings pair up.
    fn cut(&mut self, face: &mut ExactFace, outline: &Outline, d: usize) -> bool {
        let Some(period) = face.geometry.period(d) else { return false };
        let level = seam_level(face, outline, d, period);
        let mut stops = self.stops(face, outline, d, &crossings(face, outline, d, period, level));
        self.catch_up(face);
        let across = face.geometry.period(1 - d);
        let point = |along: f64| if d == 0 { Vec2::new(level, along) } else { Vec2::new(along, level) };
        // Where two loops touch, the stretch before them ends first.
        let lead = |stop: &Stop| if stop.starts { 0.0 } else { ON_SEAM * across.unwrap_or(1.0) };
        if let Some(across) = across {
            stops.iter_mut().for_each(|stop| {
                stop.along = (stop.along + CLEAR * across).rem_euclid(across) - CLEAR * across
            });
        }
        stops.sort_by(|a, b| (a.along - lead(a)).total_cmp(&(b.along - lead(b))));
        if let Some(across) = across {
            if stops.is_empty() {
                let vertex =
                    self.body.add_vertex(face.geometry.point(point(start_of(&face.geometry, 1 - d))));
                let along = start_of(&face.geometry, 1 - d);
                let Some(curve) = iso_curve(&face.geometry, d, level, [along, along + across]) else {
                    return false;
                };
                let seam = Coedge::forward(self.body.add_edge([vertex; 2], curve));
                face.loops.extend([vec![seam], vec![seam.reversed()]]);
                return true;
            } else if !stops[0].starts {
                stops[0].along += across;
                stops.rotate_left(1);
            }
        }
        for pole in face.geometry.poles().into_iter().filter(|pole| pole.fixed != d) {
            let nearest = if pole.is_high { stops.last() } else { stops.first() };
            if nearest.is_none_or(|stop| stop.starts == pole.is_high) {
                let vertex = self.body.add_vertex(pole.point);
                let stop = Stop { along: pole.value, vertex, leaving: None, starts: !pole.is_high };
                stops.insert(if pole.is_high { stops.len() } else { 0 }, stop);
            }
        }
        let (pairs, odd) = stops.as_chunks::<2>();
        if pairs.is_empty() || !odd.is_empty() || pairs.iter().any(|[low, high]| !low.starts || high.starts) {
            return false;
        }
        let mut seams = Vec::new();
        for pair @ [low, high] in pairs {
            let Some(curve) = iso_curve(&face.geometry, d, level, [low.along, high.along]) else {
                return false;
            };
            seams.push((Coedge::forward(self.body.add_edge([low.vertex, high.vertex], curve)), *pair));
        }
        face.loops = relinked(&face.loops, &seams);
        true
    }

    /// Makes a vertex of each crossing.
    fn stops(&mut self, face: &ExactFace, outline: &Outline, d: usize, crossings: &[Crossing]) -> Vec<Stop> {
        let located: Vec<(Coedge, Option<f64>, f64)> = crossings
            .iter()
            .map(|crossing| self.locate(face, &outline.rings[crossing.ring], d, crossing))
            .collect();
        let splits =
            self.split(located.iter().filter_map(|(coedge, t, _)| Some((coedge.edge, (*t)?))).collect());
        let stop = |(crossing, (coedge, t, along)): (&Crossing, (Coedge, Option<f64>, f64))| {
            let (vertex, leaving) =
                match splits.iter().find(|(place, ..)| Some(*place) == t.map(|t| (coedge.edge, t))) {
                    Some((_, vertex, around)) => {
                        (*vertex, Coedge { edge: around[usize::from(coedge.is_forward)], ..coedge })
                    }
                    None => (self.body.ends(coedge)[0], self.pieces(coedge)[0]),
                };
            Stop { along, vertex, leaving: Some(leaving), starts: crossing.starts }
        };
        crossings.iter().zip(located).map(stop).collect()
    }

    /// The coedge of a crossing, the parameter of its curve unless that is at its start, and the surface's other
    /// parameter.
    fn locate(
        &self,
        face: &ExactFace,
        ring: &Ring,
        d: usize,
        crossing: &Crossing,
    ) -> (Coedge, Option<f64>, f64) {
        let node = ring.nodes[crossing.node];
        let coedge = face.loops[crossing.ring][node.coedge];
        if crossing.is_at_vertex || node.enters_pole {
            return (coedge, None, node.uv[1 - d]);
        }
        let (curve, stations) =
            (&self.body.edge(coedge.edge).curve, self.body.stations(coedge.edge, &face.geometry));
        let [from, to] = ring.segment(crossing.node);
        let mut range = [node.sample, if coedge.is_forward { node.sample + 1 } else { node.sample - 1 }]
            .map(|at| stations[at]);
        let mut uv = (from + to) / 2.0;
        for _ in 0..BISECTIONS {
            let middle = (range[0] + range[1]) / 2.0;
            uv = face.geometry.parameters(&curve.point(middle), Some(uv));
            range[usize::from((uv[d] > crossing.level) == (to[d] > from[d]))] = middle;
        }
        (coedge, Some(range[0]), uv[1 - d])
    }
}

/// The loops with each seam spliced in: whatever arrives at one of its ends goes along it, and leaves at the other.
fn relinked(loops: &[Vec<Coedge>], seams: &[(Coedge, [Stop; 2])]) -> Vec<Vec<Coedge>> {
    let key = |coedge: &Coedge| (coedge.edge, coedge.is_forward);
    let mut diverted = FxHashMap::default();
    let mut next = FxHashMap::default();
    let mut all: Vec<Coedge> = loops.concat();
    for (seam, [low, high]) in seams {
        for (along, from, to) in [(*seam, low, high), (seam.reversed(), high, low)] {
            diverted.extend(from.leaving.map(|leaving| (key(&leaving), along)));
            next.insert(key(&along), to.leaving.unwrap_or(along.reversed()));
            all.push(along);
        }
    }
    for coedges in loops {
        let pairs = coedges.iter().zip(coedges.iter().cycle().skip(1));
        next.extend(pairs.map(|(coedge, after)| (key(coedge), *diverted.get(&key(after)).unwrap_or(after))));
    }
    let mut follow = |first: Coedge| {
        let mut coedges: Vec<Coedge> =
            std::iter::successors(Some(first), |last| next.remove(&key(last))).collect();
        coedges.pop();
        coedges
    };
    all.into_iter().map(&mut follow).filter(|coedges| !coedges.is_empty()).collect()
}

fn start_of(geometry: &Geometry, d: usize) -> f64 {
    if let Geometry::Spline(patch) = geometry { patch.nurbs.domain()[d][0] } else { 0.0 }
}

/// The curve on which parameter `fixed` has this value, over an ascending range of the other.
fn iso_curve(geometry: &Geometry, fixed: usize, value: f64, range: [f64; 2]) -> Option<EdgeCurve> {
    if range[0] >= range[1] {
        return None;
    }
    match geometry {
        Geometry::Plane(_) => None,
        Geometry::Revolved(frame, meridian) if fixed == 1 => {
            let at = meridian.point(value);
            Some(EdgeCurve::Arc(
                Ellipse {
                    center: frame.origin + frame.normal * at.y,
                    axes: [frame.x * at.x, frame.y * at.x],
                },
                range,
            ))
        }
        Geometry::Revolved(_, Meridian::Line { .. }) => {
            Some(EdgeCurve::Line(range.map(|v| geometry.point(Vec2::new(value, v)))))
        }
        Geometry::Revolved(frame, Meridian::Circle { major, minor }) => {
            let radial = frame.x * libm::cos(value) + frame.y * libm::sin(value);
            let tube = Ellipse {
                center: frame.origin + radial * *major,
                axes: [radial * *minor, frame.normal * *minor],
            };
            Some(EdgeCurve::Arc(tube, range))
        }
        Geometry::Spline(patch) => {
            let curve = patch.nurbs.iso(fixed, patch.within(Vec2::repeat(value))[fixed])?;
            Some(EdgeCurve::Spline(if patch.period(1 - fixed).is_some() {
                curve.periodic_part(range)
            } else {
                curve.part(range)
            }))
        }
    }
}

/// Each node with its parameter `d`, and how that changes before and after it.
fn slopes(ring: &Ring, d: usize) -> impl Iterator<Item = (usize, f64, [f64; 2])> {
    let count = ring.nodes.len();
    let change = move |index: usize| ring.segment(index)[1][d] - ring.segment(index)[0][d];
    (0..count).map(move |index| {
        (index, ring.nodes[index].uv[d], [change((index + count - 1) % count), change(index)])
    })
}

fn is_vertex(ring: &Ring, index: usize) -> bool {
    let (node, before) = (ring.nodes[index], ring.nodes[(index + ring.nodes.len() - 1) % ring.nodes.len()]);
    node.coedge != before.coedge
        || index == 0 && ring.nodes.iter().all(|other| other.coedge == node.coedge) && !node.enters_pole
}

/// Where to put the seam: clear of the places at which loops turn back or run along it, and splitting few edges.
fn seam_level(face: &ExactFace, outline: &Outline, d: usize, period: f64) -> f64 {
    let (mut turns, mut vertices) = (Vec::new(), Vec::new());
    for ring in &outline.rings {
        for (index, value, [before, after]) in slopes(ring, d) {
            if before * after <= 0.0 || before.abs().min(after.abs()) <= ON_SEAM * period {
                turns.push(value.rem_euclid(period));
            } else if is_vertex(ring, index) {
                vertices.push(value.rem_euclid(period));
            }
        }
    }
    let mut events = [&turns[..], &vertices[..]].concat();
    events.sort_by(f64::total_cmp);
    let ends = events.iter().copied().skip(1).chain(events.first().map(|first| first + period));
    let mut gaps: Vec<[f64; 2]> = events.iter().zip(ends).map(|(from, to)| [*from, to]).collect();
    gaps.sort_by(|a, b| (b[1] - b[0]).total_cmp(&(a[1] - a[0])));
    let start = start_of(&face.geometry, d);
    let candidates = (0..4)
        .map(|quarter| start + period * f64::from(quarter) / 4.0)
        .chain(vertices.iter().copied().take(CANDIDATES))
        .chain(gaps.iter().take(CANDIDATES).map(|[from, to]| (from + to) / 2.0));
    let cost = |level: &f64| {
        let distance = |value: &f64| ((value - level) / period - ((value - level) / period).round()).abs();
        let clearance = turns
            .iter()
            .map(distance)
            .chain(vertices.iter().map(distance).filter(|share| *share > ON_SEAM))
            .fold(CLEAR, f64::min);
        let crossings = crossings(face, outline, d, period, *level);
        (
            CLEAR - clearance,
            crossings.len() + crossings.iter().filter(|crossing| !crossing.is_at_vertex).count(),
        )
    };
    let costs = candidates.map(|level| (cost(&level), level));
    costs.min_by(|(a, _), (b, _)| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1))).map_or(start, |(_, level)| level)
}

fn crossings(face: &ExactFace, outline: &Outline, d: usize, period: f64, level: f64) -> Vec<Crossing> {
    let mut found = Vec::new();
    for (index, ring) in outline.rings.iter().enumerate() {
        let count = ring.nodes.len();
        let turns_at = |node: usize| (ring.nodes[node % count].uv[d] - level) / period;
        let is_on_seam = |node: usize| {
            (turns_at(node) - turns_at(node).round()).abs() <= ON_SEAM && is_vertex(ring, node % count)
        };
        // A vertex on the seam counts as past it.
        let sheet = |node: usize| {
            let whole = if is_on_seam(node) { turns_at(node).round() } else { turns_at(node).floor() };
            whole + if node == count { (ring.shift[d] / period).round() } else { 0.0 }
        };
        for node in (0..count).filter(|node| sheet(*node) != sheet(node + 1)) {
            let rises = sheet(node + 1) > sheet(node);
            let past = if rises { node + 1 } else { node };
            let is_at_vertex = is_on_seam(past);
            found.push(Crossing {
                ring: index,
                node: if is_at_vertex { past % count } else { node },
                level: level + period * sheet(past),
                is_at_vertex,
                starts: rises == ((d == 0) == (face.sense > 0.0)),
            });
        }
    }
    found
}
