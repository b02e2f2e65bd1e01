//! The outlines of what is left of each triangle: the stretches of edges and segments that border on free space.
//!
//! A point at which surfaces cross becomes one vertex for each wedge of free space that reaches it.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::ends;
use super::jittered::{BATCH, Jittered};
use super::order::{Pass, Share};
use super::segments::{Arrangement, Segment};
use crate::space::Vec3;

/// It has the piece to its left, as seen from the triangle's front.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Side {
    pub triangle: u32,
    /// Whether the free space is behind the triangle.
    pub is_back: bool,
    pub from: u32,
    pub to: u32,
}

pub struct Outlines {
    /// Sorted.
    pub sides: Vec<Side>,
    /// The vertices, as blends of the true points and as the same blends of the jittered.
    pub points: Vec<Vec3>,
    pub jittered: Vec<Vec3>,
}

/// A place along a segment.
#[derive(Clone, Copy)]
enum Stop {
    End(u32),
    /// Where a third triangle passes, at a share of the segment's length.
    Triple {
        third: u32,
        share: f64,
        is_behind: bool,
    },
}

struct Stretch<'a> {
    segment: &'a Segment,
    stops: [Stop; 2],
    /// In front of both triangles.
    winding: i32,
}

struct Tracer<'a> {
    mesh: &'a Jittered<'a>,
    arrangement: &'a Arrangement,
    /// The true places of the vertices.
    original: &'a [Vec3],
    outlines: Outlines,
    /// For each crossing, the vertices in front of its edge and behind.
    at_crossings: Vec<[Option<u32>; 2]>,
    /// By three triangles, each with whether the wedge is behind it.
    at_triples: FxHashMap<[(u32, bool); 3], u32>,
}

/// The winding numbers are those in front of each half-edge's start, and are 0 in free space.
pub fn outlines(original: &[Vec3], mesh: &Jittered, arrangement: &Arrangement, windings: &[i32]) -> Outlines {
    let mut tracer = Tracer {
        mesh,
        arrangement,
        original,
        outlines: Outlines { sides: Vec::new(), points: original.to_vec(), jittered: mesh.points.clone() },
        at_crossings: vec![[None; 2]; arrangement.crossings.len()],
        at_triples: FxHashMap::default(),
    };
    let at_crossings = tracer.along_edges(windings);
    let segments = arrangement.segments.par_iter().with_min_len(BATCH);
    let stretches: Vec<Stretch> =
        segments.flat_map_iter(|segment| along_segment(mesh, arrangement, segment, &at_crossings)).collect();
    stretches.iter().for_each(|stretch| tracer.add_stretch(stretch));
    tracer.outlines.sides.par_sort_unstable();
    tracer.outlines
}

impl Tracer<'_> {
    /// The true and the jittered place of a vertex or a crossing.
    fn places(&self, point: u32) -> [Vec3; 2] {
        let true_place = match self.arrangement.crossing_at(point) {
            None => self.original[point as usize],
            Some(index) => {
                let crossing = self.arrangement.crossings[index];
                let [from, to] =
                    ends(self.mesh.triangles, crossing.halfedge).map(|end| self.original[end as usize]);
                from + (to - from) * crossing.share.value
            }
        };
        [true_place, self.arrangement.points[point as usize]]
    }

    fn add_vertex(&mut self, [place, jittered]: [Vec3; 2]) -> u32 {
        self.outlines.points.push(place);
        self.outlines.jittered.push(jittered);
        self.outlines.points.len() as u32 - 1
    }

    fn at_crossing(&mut self, index: usize, is_back: bool) -> u32 {
        let known = self.at_crossings[index][usize::from(is_back)];
        let vertex =
            known.unwrap_or_else(|| self.add_vertex(self.places((self.original.len() + index) as u32)));
        self.at_crossings[index][usize::from(is_back)] = Some(vertex);
        vertex
    }

    /// Traces the edges of the triangles that are cut. Gives, for each crossing, the winding number in front of both its
    /// surfaces.
    fn along_edges(&mut self, windings: &[i32]) -> Vec<i32> {
        let (mesh, arrangement) = (self.mesh, self.arrangement);
        let mut at_crossings = Vec::with_capacity(arrangement.crossings.len());
        let is_cut = |halfedge: u32| !arrangement.crossers(halfedge / 3).is_empty();
        for (&twin, halfedge) in mesh.twins.iter().zip(0..).filter(|(twin, halfedge)| halfedge < *twin) {
            if !is_cut(halfedge) && !is_cut(twin) {
                continue;
            }
            let ([first, last], mut winding) = (ends(mesh.triangles, halfedge), windings[halfedge as usize]);
            let mut before = None;
            for next in arrangement.on_edge(halfedge).map(Some).chain([None]) {
                if let 0 | -1 = winding {
                    let is_back = winding == -1;
                    let from = before.map_or(first, |index| self.at_crossing(index, is_back));
                    let to = next.map_or(last, |index| self.at_crossing(index, is_back));
                    let both = [(halfedge, from, to), (twin, to, from)]
                        .into_iter()
                        .filter(|(side, ..)| is_cut(*side));
                    self.outlines.sides.extend(both.map(|(side, from, to)| Side {
                        triangle: side / 3,
                        is_back,
                        from,
                        to,
                    }));
                }
                if let Some(index) = next {
                    let after = winding + arrangement.crossings[index].step;
                    at_crossings.push(winding.min(after));
                    (before, winding) = (next, after);
                }
            }
        }
        at_crossings
    }

    /// The winding number grows by one behind each of the two triangles.
    fn add_stretch(&mut self, &Stretch { segment, stops, winding }: &Stretch) {
        let [first, second] = segment.triangles;
        let wedges = [[false, false], [true, false], [false, true], [true, true]].into_iter();
        for behind in wedges.filter(|[a, b]| winding + i32::from(*a) + i32::from(*b) == 0) {
            let [from, to] = stops.map(|stop| self.at_stop(segment, stop, behind));
            let side = |triangle: u32, is_back: bool, is_forward: bool| match is_forward {
                true => Side { triangle, is_back, from, to },
                false => Side { triangle, is_back, from: to, to: from },
            };
            self.outlines
                .sides
                .extend([side(first, behind[0], !behind[1]), side(second, behind[1], behind[0])]);
        }
    }

    fn at_stop(&mut self, segment: &Segment, stop: Stop, behind: [bool; 2]) -> u32 {
        let [first, second] = segment.triangles;
        match stop {
            Stop::End(end) => self.arrangement.crossing_at(end).map_or(end, |index| {
                self.at_crossing(
                    index,
                    behind[usize::from(self.arrangement.crossings[index].triangle == first)],
                )
            }),
            Stop::Triple { third, share, is_behind } => {
                let mut key = [(first, behind[0]), (second, behind[1]), (third, is_behind)];
                key.sort_unstable();
                self.at_triples.get(&key).copied().unwrap_or_else(|| {
                    let [from, to] = segment.ends.map(|end| self.places(end));
                    let vertex =
                        self.add_vertex([0, 1].map(|kind| from[kind] + (to[kind] - from[kind]) * share));
                    self.at_triples.insert(key, vertex);
                    vertex
                })
            }
        }
    }
}

/// Its stretches that have free space in one of their four wedges.
fn along_segment<'a>(
    mesh: &Jittered,
    arrangement: &Arrangement,
    segment: &'a Segment,
    at_crossings: &[i32],
) -> Vec<Stretch<'a>> {
    let passes = arrangement.passes(mesh, segment);
    let at_end = |end: u32| Some(at_crossings[arrangement.crossing_at(end)?]);
    let gain: i32 = passes.iter().map(|pass| pass.step).sum();
    let mut winding = at_end(segment.ends[0]).or_else(|| Some(at_end(segment.ends[1])? - gain)).unwrap_or(0);
    let (mut stretches, mut from) = (Vec::new(), Stop::End(segment.ends[0]));
    let mut add = |stops: [Stop; 2], winding: i32| {
        stretches.extend((-2..=0).contains(&winding).then_some(Stretch { segment, stops, winding }));
    };
    for Pass { triangle: third, share: Share { value: share, .. }, step } in passes {
        add([from, Stop::Triple { third, share, is_behind: step < 0 }], winding);
        (from, winding) = (Stop::Triple { third, share, is_behind: step > 0 }, winding + step);
    }
    add([from, Stop::End(segment.ends[1])], winding);
    stretches
}
