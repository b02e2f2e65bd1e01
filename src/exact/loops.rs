//! Mends the loops of faces as files have them: out of order, over doubled vertices, missing, or at odds with the
//! surface.

use super::{Coedge, EdgeCurve, ExactBody, ExactFace, Geometry, Meridian};
use crate::space::DisjointSets;
use crate::spline::Surface;

impl ExactBody {
    /// Makes each coedge start where the last ends. Vertices within `reach` may become one. It fails with the origin
    /// of a face whose edges make no loop.
    pub fn link_loops(&mut self, reach: f64) -> Result<(), u32> {
        let mut faces = std::mem::take(&mut self.faces);
        let mut same = DisjointSets::new(self.vertices.len());
        let is_near =
            |[a, b]: [u32; 2]| (self.vertices[a as usize] - self.vertices[b as usize]).norm() <= reach;
        let joints = |coedges: &[Coedge]| -> Vec<[u32; 2]> {
            coedges
                .iter()
                .zip(coedges.iter().cycle().skip(1))
                .map(|(a, b)| [self.ends(*a)[1], self.ends(*b)[0]])
                .collect()
        };
        for face in &mut faces {
            for coedges in &mut face.loops {
                if !joints(coedges).into_iter().all(is_near) {
                    *coedges = self
                        .chained(coedges, is_near)
                        .filter(|chain| joints(chain).into_iter().all(is_near))
                        .ok_or(face.origin)?;
                }
                joints(coedges).into_iter().for_each(|[a, b]| same.join(a, b));
            }
        }
        self.edges.iter_mut().for_each(|edge| edge.ends = edge.ends.map(|end| same.find(end)));
        self.faces = faces;
        Ok(())
    }

    /// The same edges end to end, from the first. One is turned round only if none fits as it is.
    fn chained(&self, coedges: &[Coedge], is_near: impl Fn([u32; 2]) -> bool) -> Option<Vec<Coedge>> {
        let mut rest = coedges[1..].to_vec();
        let mut chain = vec![coedges[0]];
        while !rest.is_empty() {
            let reached = self.ends(chain[chain.len() - 1])[1];
            let fits = |end: usize| {
                Some((rest.iter().position(|coedge| is_near([reached, self.ends(*coedge)[end]]))?, end))
            };
            let (index, end) = fits(0).or_else(|| fits(1))?;
            let next = rest.remove(index);
            chain.push(if end == 0 { next } else { next.reversed() });
        }
        Some(chain)
    }

    /// The sides of a spline surface, for a face that has no other border.
    pub fn add_natural_loop(&mut self, face: &mut ExactFace) {
        let Geometry::Spline(patch) = &face.geometry else { return };
        let [[u0, u1], [v0, v1]] = patch.nurbs.domain();
        let sides = [(1, v0), (0, u1), (1, v1), (0, u0)].into_iter().zip([true, true, false, false]);
        let mut coedges = Vec::new();
        for ((fixed, value), is_forward) in sides {
            let is_pole = patch.poles.iter().any(|pole| (pole.fixed, pole.value) == (fixed, value));
            if let Some(curve) = patch.nurbs.iso(fixed, value).filter(|_| !is_pole) {
                let ends = curve.ends().map(|end| self.add_vertex(end));
                coedges.push(Coedge {
                    edge: self.add_edge(ends, EdgeCurve::Spline(curve.clamped())),
                    is_forward,
                });
            }
        }
        if face.sense < 0.0 {
            super::reverse(&mut coedges);
        }
        face.loops.extend((!coedges.is_empty()).then_some(coedges));
    }

    /// Programs disagree on which way the apple or the lemon of a spindle torus faces. A face is all one piece, so
    /// its loops tell, unless there is only one that runs round the axis.
    pub fn spindle_sense(&self, face: &ExactFace) -> Option<f64> {
        let Geometry::Revolved(_, Meridian::Circle { major, .. }) = face.geometry else { return None };
        if major == 0.0
            || !face.geometry.is_closed()
            || face.geometry.poles().is_empty()
            || face.loops.is_empty()
        {
            return None;
        }
        let rings = self.outline(face).rings;
        let wound: Vec<_> = rings.iter().filter(|ring| !ring.is_closed()).collect();
        match wound[..] {
            [] => Some(rings.iter().map(|ring| ring.area()).sum::<f64>().signum()),
            [a, b] => Some(if a.nodes[0].uv.y < b.nodes[0].uv.y { a } else { b }.shift.x.signum()),
            _ => None,
        }
    }
}
