//! Mends faces whose vertices have been merged: those that are pinched at a point, and those that have no width left.

use rustc_hash::FxHashMap;

use super::{Coedge, ExactBody, ExactFace};
use crate::space::Vec3;

/// Edges are compared this share of the shortest one away from their vertex, since they may be tangent at it.
const ARM: f64 = 0.05;

impl ExactBody {
    /// Where a face comes to a vertex more than once, each coedge goes on with the next one round that vertex.
    pub fn part_pinches(&mut self) {
        let mut faces = std::mem::take(&mut self.faces);
        for face in faces.iter_mut().filter(|face| face.loops.iter().map(Vec::len).sum::<usize>() > 1) {
            let mut leaving: FxHashMap<u32, Vec<Coedge>> = FxHashMap::default();
            face.coedges().for_each(|coedge| leaving.entry(self.ends(coedge)[0]).or_default().push(coedge));
            if leaving.values().any(|coedges| coedges.len() > 1) {
                face.loops = self.retraced(face, &leaving).unwrap_or_else(|| face.loops.clone());
            }
        }
        self.faces = faces;
    }

    /// From the start of a coedge to a point about so far along it.
    fn arm(&self, coedge: Coedge, length: f64) -> Vec3 {
        let at =
            |share: f64| self.edge(coedge.edge).curve.at(if coedge.is_forward { share } else { 1.0 - share });
        at(ARM * length / (at(ARM) - at(0.0)).norm()) - at(0.0)
    }

    fn retraced(&self, face: &ExactFace, leaving: &FxHashMap<u32, Vec<Coedge>>) -> Option<Vec<Vec<Coedge>>> {
        let after = |arriving: Coedge| {
            let vertex = self.ends(arriving)[1];
            let choices = leaving.get(&vertex)?;
            if let [only] = choices[..] {
                return Some(only);
            }
            let normal = face.geometry.tangent_plane(&self.vertices[vertex as usize])?.normal * face.sense;
            let span = |coedge: &Coedge| {
                let curve = &self.edge(coedge.edge).curve;
                let [from, to] = if coedge.is_forward { [0.0, ARM] } else { [1.0, 1.0 - ARM] };
                (curve.at(to) - curve.at(from)).norm()
            };
            let length = choices.iter().chain([&arriving.reversed()]).map(span).fold(f64::INFINITY, f64::min);
            let back = self.arm(arriving.reversed(), length);
            let clockwise = |coedge: &Coedge| {
                let arm = self.arm(*coedge, length);
                (libm::atan2(arm.cross(&back).dot(&normal), arm.dot(&back)) - crate::space::epsilon::PARALLEL)
                    .rem_euclid(std::f64::consts::TAU)
            };
            choices.iter().copied().min_by(|a, b| clockwise(a).total_cmp(&clockwise(b)))
        };
        let mut left: rustc_hash::FxHashSet<Coedge> = face.coedges().collect();
        let mut loops = Vec::new();
        for first in face.coedges() {
            let (mut coedges, mut next) = (Vec::new(), first);
            while left.remove(&next) {
                coedges.push(next);
                next = after(next)?;
            }
            if next != first {
                return None;
            }
            loops.extend((!coedges.is_empty()).then_some(coedges));
        }
        Some(loops)
    }

    /// Takes out each loop of two edges that are within `reach` of each other, and makes them one edge.
    pub fn zip_slivers(&mut self, reach: f64) {
        let mut faces = std::mem::take(&mut self.faces);
        let mut replaced: FxHashMap<u32, Coedge> = FxHashMap::default();
        let current = |mut coedge: Coedge, replaced: &FxHashMap<u32, Coedge>| {
            while let Some(other) = replaced.get(&coedge.edge) {
                coedge = if coedge.is_forward { *other } else { other.reversed() };
            }
            coedge
        };
        faces.retain_mut(|face| {
            let had_loops = !face.loops.is_empty();
            face.loops.retain(|coedges| {
                let [first, second] = coedges[..] else { return true };
                let [first, second] = [first, second].map(|coedge| current(coedge, &replaced));
                let is_near = |share: &f64| {
                    self.edge(first.edge).curve.distance(&self.edge(second.edge).curve.at(*share)) <= reach
                };
                let is_sliver = [0.3, 0.7].iter().all(is_near);
                if is_sliver && first.edge != second.edge {
                    replaced.insert(second.edge, if second.is_forward { first.reversed() } else { first });
                }
                !is_sliver
            });
            !had_loops || !face.loops.is_empty()
        });
        faces
            .iter_mut()
            .flat_map(|face| face.loops.iter_mut().flatten())
            .for_each(|coedge| *coedge = current(*coedge, &replaced));
        self.faces = faces;
    }
}
