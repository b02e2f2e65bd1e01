//! Faces that touch themselves: those that are pinched at a point, and those that have no width left.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Coedge, ExactBody, ExactEdge, ExactFace};
use crate::space::{Bounds, Bvh, DisjointSets, Vec3};

/// Edges are compared this share of the shortest one away from their vertex, since they may be tangent at it.
const ARM: f64 = 0.05;
/// They coincide if they are then within this many radians of each other.
const COINCIDENT: f64 = 1e-5;

impl ExactBody {
    /// Whether the faces at any vertex make more than one fan round it.
    pub fn is_pinched(&self) -> bool {
        let end = |Coedge { edge, is_forward }: Coedge| 2 * edge + u32::from(is_forward);
        let joints = || {
            self.faces
                .iter()
                .flat_map(|face| &face.loops)
                .flat_map(|coedges| coedges.iter().zip(coedges.iter().cycle().skip(1)))
        };
        let mut fans = DisjointSets::new(2 * self.edges.len());
        joints().for_each(|(arriving, leaving)| fans.join(end(*arriving), end(leaving.reversed())));
        let mut fan_at = vec![None; self.vertices.len()];
        joints().any(|(arriving, _)| {
            let fan = fans.find(end(*arriving));
            *fan_at[self.ends(*arriving)[1] as usize].get_or_insert(fan) != fan
        })
    }

    /// Splits each edge at those of these vertices that are within `reach` of it, and on one of its faces. Gives those.
    pub fn pin_to_edges(&mut self, vertices: &[u32], reach: f64) -> Vec<u32> {
        let users = self.faces_of_edges();
        let mut faces_at: FxHashMap<u32, Vec<u32>> =
            vertices.iter().map(|vertex| (*vertex, Vec::new())).collect();
        for (edge, faces) in self.edges.iter().zip(&users) {
            edge.ends
                .iter()
                .for_each(|end| faces_at.get_mut(end).into_iter().for_each(|known| known.extend(faces)));
        }
        let point = |vertex: u32| self.vertices[vertex as usize];
        let bvh = Bvh::new(vertices.iter().map(|vertex| Bounds::of([point(*vertex)])));
        let pins_of = |(ExactEdge { ends, curve }, faces): (&ExactEdge, &smallvec::SmallVec<[u32; 2]>)| {
            let mut pins: Vec<(f64, u32)> = Vec::new();
            bvh.meeting(&curve.bounds().grown(reach), |index| {
                let vertex = vertices[index];
                let is_clear = ends.iter().all(|end| (point(*end) - point(vertex)).norm() > 2.0 * reach);
                if is_clear && faces_at[&vertex].iter().any(|face| faces.contains(face)) {
                    let t = curve.closest(&point(vertex));
                    pins.extend(((curve.point(t) - point(vertex)).norm() <= reach).then_some((t, vertex)));
                }
            });
            pins.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
            pins.dedup_by(|next, kept| (point(next.1) - point(kept.1)).norm() <= 2.0 * reach);
            pins
        };
        let all: Vec<Vec<(f64, u32)>> = self.edges.par_iter().zip(&users).map(pins_of).collect();
        self.split_edges(&all);
        all.into_iter().flatten().map(|(_, vertex)| vertex).collect()
    }

    /// Where a face comes to one of these vertices more than once, each coedge goes on with the next one round it.
    pub fn part_pinches(&mut self, merged: &FxHashSet<u32>) {
        let mut faces = std::mem::take(&mut self.faces);
        for face in &mut faces {
            let mut leaving: FxHashMap<u32, Vec<Coedge>> = FxHashMap::default();
            for coedge in face.coedges().filter(|coedge| merged.contains(&self.ends(*coedge)[0])) {
                leaving.entry(self.ends(coedge)[0]).or_default().push(coedge);
            }
            if leaving.values().any(|coedges| coedges.len() > 1) {
                // Edges that coincide have either a slit between them, or a strip of the face without width.
                face.loops = [1.0, -1.0]
                    .into_iter()
                    .find_map(|tie| self.retraced(face, &leaving, tie * COINCIDENT))
                    .unwrap_or_else(|| face.loops.clone());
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

    fn retraced(
        &self,
        face: &ExactFace,
        leaving: &FxHashMap<u32, Vec<Coedge>>,
        least_turn: f64,
    ) -> Option<Vec<Vec<Coedge>>> {
        let pairs = face.loops.iter().flat_map(|coedges| coedges.iter().zip(coedges.iter().cycle().skip(1)));
        let before: FxHashMap<Coedge, Coedge> = pairs.map(|(coedge, next)| (*coedge, *next)).collect();
        let after = |arriving: Coedge| {
            let vertex = self.ends(arriving)[1];
            let Some(choices) = leaving.get(&vertex).filter(|choices| choices.len() > 1) else {
                return Some(before[&arriving]);
            };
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
                (libm::atan2(arm.cross(&back).dot(&normal), arm.dot(&back)) - least_turn)
                    .rem_euclid(std::f64::consts::TAU)
            };
            choices.iter().copied().min_by(|a, b| clockwise(a).total_cmp(&clockwise(b)))
        };
        let mut left: FxHashSet<Coedge> = face.coedges().collect();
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
