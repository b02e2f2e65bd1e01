//! The segments in which triangles cross, and the crossings of edges with triangles at which those end.

use rayon::prelude::*;

use super::ends;
use super::jittered::{BATCH, Jittered};
use super::order::Share;
use crate::backend::fault::Meshed;
use crate::space::Vec3;

/// Bounds on the memory and the time that a tangle may take: the segments, and for each the triangles that cross its two.
const MAX_SEGMENTS: usize = 6_000_000;
const MAX_TRIALS: usize = 2_000_000_000;

/// It has what is in front of the second triangle to its left in the first.
pub struct Segment {
    pub triangles: [u32; 2],
    /// Crossings are numbered after the vertices. An end is a vertex if both triangles have it.
    pub ends: [u32; 2],
}

#[derive(Clone, Copy)]
pub struct Crossing {
    /// The lesser of the two along the edge.
    pub halfedge: u32,
    pub triangle: u32,
    pub share: Share,
    /// What the winding number gains there.
    pub step: i32,
}

pub struct Arrangement {
    pub segments: Vec<Segment>,
    /// In order along each edge.
    pub crossings: Vec<Crossing>,
    /// Of the vertices and then the crossings.
    pub points: Vec<Vec3>,
    /// For each crossing, how far it may be off along its edge.
    pub slops: Vec<Vec3>,
    /// Where each half-edge's crossings start.
    crossing_starts: Vec<u32>,
    /// For each triangle, those that cross it in ascending order, each with their segment.
    crossers: Vec<[u32; 3]>,
    crosser_starts: Vec<u32>,
}

#[derive(Clone, Copy)]
enum End {
    Vertex(u32),
    Crossing(Crossing),
}

impl Arrangement {
    pub fn new(mesh: &Jittered) -> Meshed<Arrangement> {
        let found = crossing_pairs(mesh)?;
        let mut segments: Vec<Segment> = Vec::with_capacity(found.len());
        let mut uses: Vec<(Crossing, u32)> = Vec::with_capacity(2 * found.len());
        for ((triangles, ends), index) in found.into_iter().zip(0u32..) {
            let vertex = |side: u32| match ends[side as usize] {
                End::Vertex(vertex) => vertex,
                End::Crossing(crossing) => {
                    uses.push((crossing, 2 * index + side));
                    0
                }
            };
            segments.push(Segment { triangles, ends: [0, 1].map(vertex) });
        }
        uses.par_sort_unstable_by(|(a, _), (b, _)| {
            a.halfedge.cmp(&b.halfedge).then_with(|| mesh.crossing_order(a, b))
        });
        let (mut crossings, mut slops, mut points) = (Vec::new(), Vec::new(), mesh.points.clone());
        for same in uses.chunk_by(|(a, _), (b, _)| (a.halfedge, a.triangle) == (b.halfedge, b.triangle)) {
            for (_, end) in same {
                segments[*end as usize / 2].ends[*end as usize % 2] = points.len() as u32;
            }
            let crossing = same[0].0;
            let [from, to] = ends(mesh.triangles, crossing.halfedge).map(|end| mesh.point(end));
            points.push(from + (to - from) * crossing.share.value);
            slops.push((to - from) * crossing.share.doubt);
            crossings.push(crossing);
        }
        let both_ways =
            |(&Segment { triangles: [a, b], .. }, index): (&Segment, u32)| [[a, b, index], [b, a, index]];
        let mut crossers: Vec<[u32; 3]> = segments.iter().zip(0..).flat_map(both_ways).collect();
        crossers.par_sort_unstable();
        let crowds = || crossers.chunk_by(|a, b| a[0] == b[0]);
        if crowds().map(|crowd| crowd.len() * crowd.len()).sum::<usize>() > MAX_TRIALS {
            return Err(mesh.crowded(crowds().max_by_key(|crowd| crowd.len()).map_or(0, |crowd| crowd[0][0])));
        }
        Ok(Arrangement {
            crossing_starts: starts(mesh.twins.len(), crossings.iter().map(|crossing| crossing.halfedge)),
            crosser_starts: starts(mesh.triangles.len(), crossers.iter().map(|entry| entry[0])),
            segments,
            crossings,
            points,
            slops,
            crossers,
        })
    }

    /// Which crossing a point is, unless it is a vertex.
    pub fn crossing_at(&self, point: u32) -> Option<usize> {
        (point as usize).checked_sub(self.points.len() - self.crossings.len())
    }

    /// The indices of the crossings that are on a half-edge, which has none unless it is the lesser of two.
    pub fn on_edge(&self, halfedge: u32) -> std::ops::Range<usize> {
        self.crossing_starts[halfedge as usize] as usize..self.crossing_starts[halfedge as usize + 1] as usize
    }

    /// Each entry is this triangle, one that crosses it, and their segment.
    pub fn crossers(&self, triangle: u32) -> &[[u32; 3]] {
        let [start, end] = [0, 1].map(|next| self.crosser_starts[triangle as usize + next] as usize);
        &self.crossers[start..end]
    }
}

/// Where each key would start among these, if they were sorted; and then their count.
fn starts(count: usize, keys: impl Iterator<Item = u32>) -> Vec<u32> {
    let mut starts = vec![0; count + 1];
    keys.for_each(|key| starts[key as usize + 1] += 1);
    (0..count).for_each(|key| starts[key + 1] += starts[key]);
    starts
}

fn crossing_pairs(mesh: &Jittered) -> Meshed<Vec<([u32; 2], [End; 2])>> {
    /// The count is checked after so many batches.
    const ROUND: usize = 16 * BATCH;
    let is_plain = mesh.plain_vertices();
    let of_batch = |mut found: Vec<_>, batch: usize| {
        mesh.bvh.meeting_pairs(batch, |[a, b]| {
            let pair = [a.min(b), a.max(b)];
            found.extend(segment(mesh, pair, &is_plain).map(|ends| (pair, ends)));
        });
        found
    };
    let mut found: Vec<([u32; 2], [End; 2])> = Vec::new();
    for start in (0..mesh.bvh.batches()).step_by(ROUND) {
        let batches = (start..mesh.bvh.batches().min(start + ROUND)).into_par_iter().with_min_len(BATCH / 16);
        found.par_extend(batches.fold(Vec::new, of_batch).flatten_iter());
        if found.len() > MAX_SEGMENTS {
            return Err(mesh.crowded(found[found.len() / 2].0[0]));
        }
    }
    Ok(found)
}

fn segment(mesh: &Jittered, pair: [u32; 2], is_plain: &[bool]) -> Option<[End; 2]> {
    let vertices = [mesh.vertices(pair[0]), mesh.vertices(pair[1])];
    let mut common = vertices[0].into_iter().filter(|vertex| vertices[1].contains(vertex));
    let shared = common.next();
    if shared.is_some_and(|vertex| is_plain[vertex as usize]) || common.next().is_some() {
        return None;
    }
    let heights_of = |side: usize| {
        let height = |vertex: u32| match shared == Some(vertex) {
            true => 0.0,
            false => mesh.height(pair[1 - side], &mesh.point(vertex)),
        };
        let [a, b, c] = vertices[side];
        let heights = [height(a), height(b), height(c)];
        let straddles = heights.iter().any(|h| *h > 0.0) && heights.iter().any(|h| *h < 0.0);
        straddles.then_some(heights)
    };
    let heights = [heights_of(0)?, heights_of(1)?];
    let mut found = [None; 2];
    for (side, corner) in [0, 1].into_iter().flat_map(|side| [0, 1, 2].map(|corner| (side, corner))) {
        let (halfedge, triangle) = (3 * pair[side] + corner as u32, pair[1 - side]);
        let (from, to) = (heights[side][corner], heights[side][(corner + 1) % 3]);
        if from.min(to) < 0.0 && from.max(to) > 0.0 && mesh.pierces(ends(mesh.triangles, halfedge), triangle)
        {
            let slot = usize::from((from > 0.0) == (side == 1));
            let twin = mesh.twins[halfedge as usize];
            let (halfedge, from, to) = if halfedge < twin { (halfedge, from, to) } else { (twin, to, from) };
            let step = if from > 0.0 { 1 } else { -1 };
            let share = Share::of_zero(from, to, 2.0 * mesh.noise);
            found[slot] = Some(End::Crossing(Crossing { halfedge, triangle, share, step }));
        }
    }
    found[0].or(found[1])?;
    let [start, end] = found.map(|end| end.or(shared.map(End::Vertex)));
    Some([start?, end?])
}
