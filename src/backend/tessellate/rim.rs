//! The ruled surfaces that the normals of patches make along their sides. The rim of a thickened surface lies on them.

use std::sync::{Arc, OnceLock};

use super::shading::face_of;
use crate::mesh::{Face, TriangleBvh};
use crate::space::{Bounds, Digest, Digester, Vec3};
use crate::spline::{Breaks, Jet, Limit, NurbsCurve, Surface};

/// A side of a patch.
#[derive(Debug)]
pub struct Edge {
    pub surface: Arc<dyn Surface>,
    /// Among the surface's parameters.
    pub path: NurbsCurve,
    /// Parameters of that and their points, close enough for it to be nearly straight between them.
    pub samples: Vec<(f64, Vec3)>,
}

pub struct Rims {
    /// Each with its faces for a patch that faces as the mesh does, and for one that is turned.
    edges: Vec<(Arc<Edge>, [OnceLock<Face>; 2])>,
    heights: [f64; 2],
    chords: OnceLock<(TriangleBvh, Vec<usize>)>,
}

impl Rims {
    pub fn new(edges: Vec<Edge>, heights: [f64; 2]) -> Rims {
        let edges = edges.into_iter().map(|edge| (Arc::new(edge), Default::default())).collect();
        Rims { edges, heights, chords: OnceLock::new() }
    }

    /// The face of the side that is nearest to a point, with a number that tells it from the others. `front` is the way that
    /// the mesh faces there.
    pub fn face_at(&self, point: &Vec3, front: &Vec3) -> Option<(usize, &Face)> {
        let (bvh, owners) = self.chords.get_or_init(|| {
            let of_edge = |(index, (edge, _)): (usize, &(Arc<Edge>, _))| {
                edge.samples
                    .windows(2)
                    .map(|pair| ([pair[0].1, pair[1].1, pair[1].1], index))
                    .collect::<Vec<_>>()
            };
            let (chords, owners) = self.edges.iter().enumerate().flat_map(of_edge).unzip();
            (TriangleBvh::new(chords), owners)
        });
        let chord = bvh.nearest(point)?.triangle;
        let index = owners[chord];
        let (edge, faces) = &self.edges[index];
        let samples = &edge.samples[chord - owners.partition_point(|owner| *owner < index)..];
        let normal = edge.surface.normal(edge.path.point((samples[0].0 + samples[1].0) / 2.0).xy().into())?;
        let is_turned = normal.dot(front) < 0.0;
        let face = faces[usize::from(is_turned)].get_or_init(|| {
            let [back, front] = self.heights;
            let heights = if is_turned { [-front, -back] } else { [back, front] };
            let stops = edge.samples.iter().map(|(t, _)| *t).collect();
            face_of(Arc::new(Normals { edge: edge.clone(), heights }), [stops, heights.to_vec()])
        });
        Some((index, face))
    }
}

/// u follows the edge, and v is the height.
#[derive(Debug)]
struct Normals {
    edge: Arc<Edge>,
    heights: [f64; 2],
}

impl Surface for Normals {
    fn domain(&self) -> [[f64; 2]; 2] {
        [self.edge.path.domain(), self.heights]
    }

    fn breaks(&self, along: usize) -> Breaks {
        let lines = match along {
            0 => self.edge.samples.iter().step_by(3).map(|(t, _)| *t).collect(),
            _ => self.heights.to_vec(),
        };
        Breaks { lines, creases: Vec::new() }
    }

    fn bounds(&self) -> Bounds {
        self.edge.surface.bounds().grown(self.heights[0].abs().max(self.heights[1].abs()))
    }

    fn digest(&self) -> Digest {
        let ends = self.edge.samples.iter().flat_map(|(_, point)| point.iter());
        Digester::new("normals")
            .digests([self.edge.surface.digest()])
            .numbers(ends)
            .numbers(&self.heights)
            .finish()
    }

    /// Only to the first order.
    fn jet(&self, [t, height]: [f64; 2], _order: usize) -> Jet {
        let Edge { surface, path, .. } = &*self.edge;
        let along = path.derivatives(t, 1, Limit::Right);
        let (at, [du, dv]) = (along[0].xy().into(), [along[1].x, along[1].y]);
        let Jet { point, tangents: [su, sv], second: [uu, uv, vv] } = surface.jet(at, 2);
        let normal = surface.normal(at).unwrap_or_default();
        let change = (uu * du + uv * dv).cross(&sv) + su.cross(&(uv * du + vv * dv));
        let turn = (change - normal * normal.dot(&change)) / su.cross(&sv).norm().max(f64::MIN_POSITIVE);
        Jet {
            point: point + normal * height,
            tangents: [su * du + sv * dv + turn * height, normal],
            second: [Vec3::zeros(); 3],
        }
    }
}
