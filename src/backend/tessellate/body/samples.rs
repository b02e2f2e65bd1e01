//! The points on the edges of an exact body, which the faces on both sides share.

use std::f64::consts::TAU;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::backend::fault::Meshed;
use crate::backend::tessellate::{circle_segments, shared_parameters};
use crate::exact::{Coedge, EdgeCurve, ExactBody, ExactEdge, Geometry, Meridian};
use crate::mesh::{Plane, nearest_on_planes, sorted};
use crate::space::Vec3;

/// The share of the allowance for each direction of a face that curves both ways, and so for its edges.
pub const EACH_WAY: f64 = 0.5;
/// A point moves into the planes of its faces by at most this share of the allowance.
const MAX_MOVE: f64 = 0.25;
/// A station of a circle this near an end of the arc, as a share of a step, is left out.
const NEAR_END: f64 = 2e-4;

/// A vertex of the mesh, before those are numbered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Corner {
    Vertex(u32),
    Sample {
        edge: u32,
        index: u32,
    },
    /// Among the points inside one face.
    Inner(u32),
}

/// A chord of an edge that is to be cut into pieces.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Split {
    pub edge: u32,
    pub chord: usize,
    pub pieces: usize,
}

pub struct Samples<'a> {
    pub body: &'a ExactBody,
    pub allowance: f64,
    /// Moved into the planes of their faces.
    pub vertices: Vec<Vec3>,
    users: Vec<SmallVec<[u32; 2]>>,
    /// The parameters and points of each edge, from end to end. One that no face uses has none.
    edges: Vec<(Vec<f64>, Vec<Vec3>)>,
}

impl<'a> Samples<'a> {
    pub fn new(body: &'a ExactBody, allowance: f64) -> Meshed<Samples<'a>> {
        let users = body.faces_of_edges();
        let mut faces_at: Vec<SmallVec<[u32; 6]>> = vec![SmallVec::new(); body.vertices.len()];
        let mut twins: FxHashMap<[u32; 2], usize> = FxHashMap::default();
        for (edge, faces) in body.edges.iter().zip(&users).filter(|(_, faces)| !faces.is_empty()) {
            edge.ends.iter().for_each(|end| faces_at[*end as usize].extend_from_slice(faces));
            *twins.entry(sorted(edge.ends)).or_default() += 1;
        }
        let mut samples = Samples { body, allowance, vertices: Vec::new(), users, edges: Vec::new() };
        samples.vertices = body
            .vertices
            .iter()
            .zip(&faces_at)
            .map(|(point, faces)| samples.onto_planes(*point, faces))
            .collect();
        let sample = |index: u32| {
            let edge = body.edge(index);
            if samples.faces_of(index).is_empty() {
                return Ok((Vec::new(), Vec::new()));
            }
            // Two edges between the same vertices must not become one chord.
            let has_twin = twins[&sorted(edge.ends)] > 1 && !matches!(edge.curve, EdgeCurve::Line(_));
            let least = if edge.ends[0] == edge.ends[1] { 3 } else { 1 + usize::from(has_twin) };
            let mut parameters = samples.parameters(index)?;
            while parameters.len() <= least {
                let halves = parameters.windows(2).flat_map(|pair| [(pair[0] + pair[1]) / 2.0, pair[1]]);
                parameters = [parameters[0]].into_iter().chain(halves).collect();
            }
            Ok(samples.placed(index, parameters))
        };
        let edges: Vec<Meshed<_>> = (0..body.edges.len() as u32).into_par_iter().map(sample).collect();
        samples.edges = edges.into_iter().collect::<Meshed<_>>()?;
        Ok(samples)
    }

    pub fn faces_of(&self, edge: u32) -> &[u32] {
        &self.users[edge as usize]
    }

    pub fn points(&self, edge: u32) -> &[Vec3] {
        &self.edges[edge as usize].1
    }

    pub fn corner(&self, edge: u32, index: usize) -> Corner {
        match index {
            0 => Corner::Vertex(self.body.edge(edge).ends[0]),
            _ if index + 1 == self.points(edge).len() => Corner::Vertex(self.body.edge(edge).ends[1]),
            _ => Corner::Sample { edge, index: index as u32 },
        }
    }

    /// The chord that a coedge follows from one of its samples.
    pub fn chord_after(Coedge { edge, is_forward }: Coedge, sample: usize) -> (u32, usize) {
        (edge, sample - usize::from(!is_forward))
    }

    pub fn split(&mut self, mut splits: Vec<Split>) {
        splits.sort_unstable_by(|a, b| b.cmp(a));
        splits.dedup_by_key(|split| (split.edge, split.chord));
        for run in splits.chunk_by(|a, b| a.edge == b.edge) {
            let edge = run[0].edge;
            let mut parameters = std::mem::take(&mut self.edges[edge as usize].0);
            for Split { chord, pieces, .. } in run {
                let [from, to] = [parameters[*chord], parameters[chord + 1]];
                parameters.splice(
                    chord + 1..chord + 1,
                    (1..*pieces).map(|step| from + (to - from) * step as f64 / *pieces as f64),
                );
            }
            self.edges[edge as usize] = self.placed(edge, parameters);
        }
    }

    fn placed(&self, index: u32, parameters: Vec<f64>) -> (Vec<f64>, Vec<Vec3>) {
        let ExactEdge { ends, curve } = self.body.edge(index);
        let [first, last] = ends.map(|end| self.vertices[end as usize]);
        let point = |t: &f64| match curve {
            EdgeCurve::Line(_) => first.lerp(&last, *t),
            _ => self.onto_planes(curve.point(*t), self.faces_of(index)),
        };
        let inner = parameters[1..parameters.len() - 1].iter().map(point);
        let points = [first].into_iter().chain(inner).chain([last]).collect();
        (parameters, points)
    }

    /// Later booleans need flat faces to be flat to the last digits, which a file's numbers are not.
    fn onto_planes(&self, point: Vec3, faces: &[u32]) -> Vec3 {
        let planes: SmallVec<[Plane; 6]> =
            faces.iter().filter_map(|face| self.body.faces[*face as usize].geometry.as_plane()).collect();
        Some(nearest_on_planes(&point, &planes))
            .filter(|moved| (moved - point).norm() <= MAX_MOVE * self.allowance)
            .unwrap_or(point)
    }

    fn parameters(&self, index: u32) -> Meshed<Vec<f64>> {
        let curves_both_ways = |face: &u32| {
            matches!(
                self.body.faces[*face as usize].geometry,
                Geometry::Spline(_) | Geometry::Revolved(_, Meridian::Circle { .. })
            )
        };
        let allowance =
            self.allowance * if self.faces_of(index).iter().any(curves_both_ways) { EACH_WAY } else { 1.0 };
        let ExactEdge { ends, curve } = self.body.edge(index);
        match curve {
            EdgeCurve::Line(_) => Ok(vec![0.0, 1.0]),
            EdgeCurve::Spline(curve) => shared_parameters(curve, &[|t| curve.point(t)], allowance),
            // Whole multiples of the step give coaxial circles, and a `cylinder` on the same axis, matched facets.
            EdgeCurve::Arc(ellipse, [from, to]) => {
                let radius = ellipse.radii().into_iter().fold(0.0, f64::max);
                let step = TAU / circle_segments(radius, allowance)? as f64;
                let gap = |end: usize| (curve.at(end as f64) - self.vertices[ends[end] as usize]).norm();
                let margin = NEAR_END.max(2.0 * gap(0).max(gap(1)) / radius / step).min(0.5);
                let [first, last] =
                    [(from / step + margin).ceil() as i64, (to / step - margin).floor() as i64];
                Ok([*from]
                    .into_iter()
                    .chain((first..=last).map(|station| station as f64 * step))
                    .chain([*to])
                    .collect())
            }
        }
    }
}
