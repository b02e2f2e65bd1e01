//! Exact bodies: boundary representations whose faces are trimmed surfaces and whose edges are curves, with no mesh.
//!
//! This is what a STEP file holds. A face's parameters are never stored: they are found by projecting its edges
//! (`outline.rs`), so those that a file gives are not needed.

mod bridges;
mod curve;
mod geometry;
mod loops;
mod outline;
mod patch;
mod pcurves;
mod pinches;
mod poles;
mod recognition;
mod records;
mod regions;
mod seams;
mod similarity;

pub use curve::{EdgeCurve, Ellipse};
pub use geometry::{Geometry, Meridian, Pole};
pub use outline::{Outline, Ring};
pub use patch::{Side, SplinePatch};
pub use pcurves::Unrolled;
pub use records::{FIT, SAME_SURFACE, mapped, with_margin};

use smallvec::SmallVec;

use crate::mesh::Material;
use crate::space::{Bounds, DisjointSets, Vec3};

#[derive(Clone, Debug, Default)]
pub struct ExactBody {
    pub vertices: Vec<Vec3>,
    pub edges: Vec<ExactEdge>,
    pub faces: Vec<ExactFace>,
    /// How far a vertex or an edge may be from the curves and surfaces that it lies on.
    pub gap: f64,
}

#[derive(Clone, Debug)]
pub struct ExactEdge {
    pub ends: [u32; 2],
    /// From the first end to the second.
    pub curve: EdgeCurve,
}

/// An edge as one face uses it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Coedge {
    pub edge: u32,
    pub is_forward: bool,
}

#[derive(Clone, Debug)]
pub struct ExactFace {
    pub geometry: Geometry,
    /// 1 if the surface's normal points outward, and else -1.
    pub sense: f64,
    /// Seen from outside, the face lies to their left. After [`ExactBody::cut_open`] the first is the outer one.
    pub loops: Vec<Vec<Coedge>>,
    pub material: Option<Material>,
    /// Says where it came from, to whoever made the body.
    pub origin: u32,
}

impl Coedge {
    pub fn forward(edge: u32) -> Coedge {
        Coedge { edge, is_forward: true }
    }

    pub fn reversed(self) -> Coedge {
        Coedge { is_forward: !self.is_forward, ..self }
    }
}

impl ExactFace {
    pub fn coedges(&self) -> impl Iterator<Item = Coedge> {
        self.loops.iter().flatten().copied()
    }

    /// Swaps its inside and outside.
    pub fn flip(&mut self) {
        self.sense = -self.sense;
        self.loops.iter_mut().for_each(|coedges| reverse(coedges));
    }
}

/// Makes a loop run the other way.
pub fn reverse(coedges: &mut [Coedge]) {
    coedges.reverse();
    coedges.iter_mut().for_each(|coedge| *coedge = coedge.reversed());
}

impl ExactBody {
    pub fn edge(&self, index: u32) -> &ExactEdge {
        &self.edges[index as usize]
    }

    pub fn add_vertex(&mut self, point: Vec3) -> u32 {
        self.vertices.push(point);
        self.vertices.len() as u32 - 1
    }

    pub fn add_edge(&mut self, ends: [u32; 2], curve: EdgeCurve) -> u32 {
        self.edges.push(ExactEdge { ends, curve });
        self.edges.len() as u32 - 1
    }

    /// Adds the pieces of an edge between ascending parameters, each with its vertex. The edge itself stays.
    fn add_pieces(&mut self, edge: u32, cuts: &[(f64, u32)]) -> Vec<u32> {
        let ExactEdge { ends, curve } = self.edge(edge).clone();
        let stops = [&[(curve.domain()[0], ends[0])], cuts, &[(curve.domain()[1], ends[1])]].concat();
        stops
            .windows(2)
            .map(|pair| self.add_edge([pair[0].1, pair[1].1], curve.part([pair[0].0, pair[1].0])))
            .collect()
    }

    /// Cuts each edge at its ascending parameters, each with its vertex.
    fn split_edges(&mut self, cuts: &[Vec<(f64, u32)>]) {
        let sequels: Vec<Vec<u32>> = (0..)
            .zip(cuts)
            .map(|(edge, cuts)| if cuts.is_empty() { Vec::new() } else { self.add_pieces(edge, cuts) })
            .collect();
        let pieces = |coedge: &Coedge| {
            let mut pieces: Vec<Coedge> =
                sequels[coedge.edge as usize].iter().map(|edge| Coedge { edge: *edge, ..*coedge }).collect();
            if !coedge.is_forward {
                pieces.reverse();
            }
            if pieces.is_empty() { vec![*coedge] } else { pieces }
        };
        for coedges in self.faces.iter_mut().flat_map(|face| &mut face.loops) {
            if coedges.iter().any(|coedge| !sequels[coedge.edge as usize].is_empty()) {
                *coedges = coedges.iter().flat_map(pieces).collect();
            }
        }
    }

    /// Cuts closed splines in two. Where one comes back along itself, other programs cannot tell its ends apart.
    pub fn halve_closed_splines(&mut self) {
        let middle = |ExactEdge { ends, curve }: &ExactEdge| match curve {
            EdgeCurve::Spline(curve) if ends[0] == ends[1] => {
                let t = curve.snapped((curve.domain()[0] + curve.domain()[1]) / 2.0, 0.2);
                self.vertices.push(curve.point(t));
                vec![(t, self.vertices.len() as u32 - 1)]
            }
            _ => Vec::new(),
        };
        let cuts: Vec<Vec<(f64, u32)>> = self.edges.iter().map(middle).collect();
        self.split_edges(&cuts);
    }

    /// Where it starts, and where it ends.
    pub fn ends(&self, Coedge { edge, is_forward }: Coedge) -> [u32; 2] {
        let [from, to] = self.edge(edge).ends;
        if is_forward { [from, to] } else { [to, from] }
    }

    /// The faces that use each edge. A seam has its face twice.
    pub fn faces_of_edges(&self) -> Vec<SmallVec<[u32; 2]>> {
        let mut users = vec![SmallVec::new(); self.edges.len()];
        for (face, index) in self.faces.iter().zip(0..) {
            face.coedges().for_each(|coedge| users[coedge.edge as usize].push(index));
        }
        users
    }

    /// About its length.
    pub fn shortest_edge(&self) -> f64 {
        self.faces
            .iter()
            .flat_map(ExactFace::coedges)
            .map(|coedge| self.edge(coedge.edge).curve.span())
            .fold(f64::INFINITY, f64::min)
    }

    /// The sets of faces that hang together by edges.
    pub fn shells(&self) -> Vec<Vec<u32>> {
        let mut sets = DisjointSets::new(self.faces.len());
        for users in self.faces_of_edges() {
            users.windows(2).for_each(|pair| sets.join(pair[0], pair[1]));
        }
        let (count, labels) = sets.labels();
        let mut shells = vec![Vec::new(); count];
        labels.into_iter().zip(0..).for_each(|(label, face)| shells[label as usize].push(face));
        shells
    }

    /// A box that holds it, not the smallest.
    pub fn bounds(&self) -> Bounds {
        let edges = self.edges.iter().map(|edge| edge.curve.bounds());
        let faces = self.faces.iter().map(|face| face.geometry.bulge());
        edges.chain(faces).fold(Bounds::of(self.vertices.iter().copied()), |all, each| all.union(&each))
    }
}
