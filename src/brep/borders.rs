//! Follows the borders between faces from corner to corner, and tells how the faces meet along each.

use std::collections::BTreeMap;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::{Brep, Form};
use crate::mesh::{Neighbours, SMOOTH_FACETS};
use crate::space::{Vec3, angle_between, direction, distinct};

/// Faces whose normals differ by fewer radians than this are tangent.
const TANGENT: f64 = 2e-3;
/// The radians by which normals differ where the border of tangent faces has wandered, on a round of 100 allowances.
const WANDER: f64 = 0.2;
/// A vertex is moved onto the true surfaces if that is within this many allowances.
const MAX_MOVE: f64 = 30.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Join {
    Tangent,
    Convex,
    Concave,
}

pub struct Border {
    /// To its left and right, as seen from outside.
    pub faces: [u32; 2],
    /// If it is closed, the last is the first.
    pub vertices: Vec<u32>,
    /// The same, but on the true surfaces.
    pub points: Vec<Vec3>,
    /// Those to the left and right of each segment.
    pub triangles: Vec<[u32; 2]>,
    pub join: Join,
    pub form: Form,
}

#[derive(Clone, Copy)]
struct Segment {
    ends: [u32; 2],
    triangles: [u32; 2],
}

impl Join {
    /// 1 where the solid lies inside the angle, and -1 where it lies outside.
    pub fn sense(self) -> f64 {
        if self == Join::Concave { -1.0 } else { 1.0 }
    }
}

impl Border {
    pub fn ends(&self) -> [u32; 2] {
        [self.vertices[0], self.vertices[self.vertices.len() - 1]]
    }

    pub fn is_closed(&self) -> bool {
        self.ends()[0] == self.ends()[1]
    }

    /// The face on the other side.
    pub fn across(&self, face: u32) -> u32 {
        self.faces[usize::from(self.faces[0] == face)]
    }
}

pub fn borders(brep: &Brep, neighbours: &Neighbours) -> Vec<Border> {
    let face = |triangle: u32| brep.face_of[triangle as usize];
    let mut by_faces: BTreeMap<[u32; 2], Vec<Segment>> = BTreeMap::new();
    let mut valences = vec![0u32; brep.mesh.points.len()];
    for ((triangle, across), left) in brep.mesh.triangles.iter().zip(neighbours).zip(0..) {
        for (ends, right) in triangle.edges().into_iter().zip(across) {
            if let Some(right) = right.filter(|right| face(left) < face(*right)) {
                by_faces
                    .entry([face(left), face(right)])
                    .or_default()
                    .push(Segment { ends, triangles: [left, right] });
                ends.iter().for_each(|end| valences[*end as usize] += 1);
            }
        }
    }
    let is_corner = |vertex: u32| valences[vertex as usize] != 2;
    let mut faces_at: BTreeMap<u32, SmallVec<[u32; 8]>> = BTreeMap::new();
    for (faces, segments) in &by_faces {
        for end in segments.iter().flat_map(|segment| segment.ends).filter(|end| is_corner(*end)) {
            faces_at.entry(end).or_default().extend(*faces);
        }
    }
    let true_point = |vertex: u32, faces: [u32; 2]| {
        let point = brep.mesh.point(vertex);
        let on = |faces: &[u32]| {
            let is_exact = |face: &u32| brep.face(*face).support.is_exact();
            let is_faceted = |face: &u32| brep.face(*face).support.is_faceted();
            if !faces.iter().any(is_exact) || faces.iter().any(is_faceted) {
                return Some(point);
            }
            brep.meeting(faces, &point).filter(|moved| (moved - point).norm() <= MAX_MOVE * brep.allowance)
        };
        faces_at
            .get(&vertex)
            .and_then(|all| on(&distinct(all.iter().copied())))
            .or_else(|| on(&faces))
            .unwrap_or(point)
    };
    let of_pair = |(faces, segments): ([u32; 2], Vec<Segment>)| {
        let mut borders = Vec::new();
        for chain in chains(segments, is_corner) {
            for (join, run) in runs(brep, faces, chain) {
                let vertices: Vec<u32> =
                    [run[0].ends[0]].into_iter().chain(run.iter().map(|segment| segment.ends[1])).collect();
                let place = |vertex: &u32| match join {
                    Join::Tangent => brep.mesh.point(*vertex),
                    _ => true_point(*vertex, faces),
                };
                let points: Vec<Vec3> = vertices.iter().map(place).collect();
                let form = if join == Join::Tangent { Form::Free } else { Form::of(brep, faces, &points) };
                let triangles = run.iter().map(|segment| segment.triangles).collect();
                borders.push(Border { faces, vertices, points, triangles, join, form });
            }
        }
        borders
    };
    by_faces.into_iter().collect::<Vec<_>>().into_par_iter().flat_map_iter(of_pair).collect()
}

/// Puts the segments between two faces end to end.
fn chains(segments: Vec<Segment>, is_corner: impl Fn(u32) -> bool) -> Vec<Vec<Segment>> {
    let (starts, inner): (Vec<Segment>, Vec<Segment>) =
        segments.into_iter().partition(|segment| is_corner(segment.ends[0]));
    let mut leaving: BTreeMap<u32, Segment> =
        inner.into_iter().map(|segment| (segment.ends[0], segment)).collect();
    let mut starts = starts.into_iter();
    let mut chains = Vec::new();
    while let Some(first) = starts.next().or_else(|| leaving.pop_first().map(|(_, segment)| segment)) {
        chains.push(std::iter::successors(Some(first), |last| leaving.remove(&last.ends[1])).collect());
    }
    chains
}

/// A chain, cut where it turns from convex to concave. Segments at which the faces are tangent go with their neighbours,
/// unless they are most of it.
fn runs(brep: &Brep, faces: [u32; 2], chain: Vec<Segment>) -> Vec<(Join, Vec<Segment>)> {
    let mut joins: Vec<Join> = chain.iter().map(|segment| join_at(brep, faces, segment)).collect();
    let length =
        |segment: &Segment| (brep.mesh.point(segment.ends[1]) - brep.mesh.point(segment.ends[0])).norm();
    let lead = |(segment, join): (&Segment, &Join)| {
        if *join == Join::Tangent { -length(segment) } else { length(segment) }
    };
    if chain.iter().zip(&joins).map(lead).sum::<f64>() <= 0.0 {
        return vec![(Join::Tangent, chain)];
    }
    let mut last = joins.iter().copied().find(|join| *join != Join::Tangent).unwrap_or(Join::Convex);
    for join in &mut joins {
        last = if *join == Join::Tangent { last } else { *join };
        *join = last;
    }
    let is_closed = chain[0].ends[0] == chain[chain.len() - 1].ends[1];
    let mut joined: Vec<(Join, Segment)> = joins.into_iter().zip(chain).collect();
    if let Some(change) = joined.windows(2).position(|pair| pair[0].0 != pair[1].0).filter(|_| is_closed) {
        joined.rotate_left(change + 1);
    }
    joined
        .chunk_by(|a, b| a.0 == b.0)
        .map(|run| (run[0].0, run.iter().map(|(_, segment)| *segment).collect()))
        .collect()
}

fn join_at(brep: &Brep, faces: [u32; 2], Segment { ends, triangles }: &Segment) -> Join {
    let mesh = &brep.mesh;
    let [from, to] = ends.map(|end| mesh.point(end));
    let middle = (from + to) / 2.0;
    let facet = |side: usize| direction(mesh.area_vector(mesh.triangle(triangles[side]))).unwrap_or_default();
    let normal = |side: usize, point: &Vec3| {
        brep.tangent_plane(faces[side], point).map_or_else(|| facet(side), |plane| plane.normal)
    };
    let normals = [0, 1].map(|side| normal(side, &middle));
    // Where facets are not matched, the border of tangent faces wanders by a facet's width, over which the normals turn.
    let turn_across = |side: usize| {
        let along = direction(to - from).unwrap_or_default();
        let turn = normal(side, &mesh.centroid(mesh.triangle(triangles[side]))) - normals[side];
        3.0 * (turn - along * along.dot(&turn)).norm()
    };
    let is_faceted = faces.iter().any(|face| brep.face(*face).support.is_faceted());
    let are_flat = faces.iter().all(|face| brep.face(*face).support.plane().is_some());
    let angle = angle_between(&normals[0], &normals[1]);
    let is_tangent = match normals[0].dot(&normals[1]) > SMOOTH_FACETS {
        false => false,
        true if are_flat => angle <= crate::space::epsilon::KINK,
        true => {
            is_faceted
                || angle <= TANGENT
                || angle <= WANDER.max(turn_across(0) + turn_across(1)) && strays(brep, faces, &middle)
        }
    };
    if is_tangent {
        Join::Tangent
    } else if normals[0].cross(&normals[1]).dot(&(to - from)) > 0.0 {
        Join::Convex
    } else {
        Join::Concave
    }
}

/// Whether the surfaces do not truly cross near a point.
fn strays(brep: &Brep, faces: [u32; 2], point: &Vec3) -> bool {
    let angle_at = |point: Vec3| {
        let [a, b] = faces.map(|face| brep.tangent_plane(face, &point));
        Some(angle_between(&a?.normal, &b?.normal))
    };
    brep.meeting(&faces, point).and_then(angle_at).is_none_or(|angle| angle <= 4.0 * TANGENT)
}
