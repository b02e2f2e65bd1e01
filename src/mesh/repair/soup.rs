//! A triangle soup under repair: each distinct triangle once, with what the file said of it.
//!
//! Triangles that are joined across manifold edges make a patch. Repair keeps, reverses or drops whole patches.

use rustc_hash::FxHashMap;

use super::Repairs;
use crate::mesh::halfedge::Orienting;
use crate::mesh::{Mesh, Topology, Triangle};
use crate::space::{DisjointSets, Vec3};

pub struct Soup {
    pub mesh: Mesh,
    pub topology: Topology,
    /// One for each triangle.
    pub origins: Vec<Origin>,
    /// All but the counts of triangles, which follow from the origins.
    pub done: Repairs,
    given: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    /// The file has it so many more times facing one way than the other. It may have been reversed since.
    Given {
        surplus: u16,
        is_reversed: bool,
    },
    Filling,
}

pub struct Patches {
    pub of_triangle: Vec<u32>,
    pub areas: Vec<f64>,
}

impl Origin {
    /// Whether nothing speaks against the way that it faces.
    pub fn is_meant(self) -> bool {
        !matches!(self, Origin::Given { is_reversed: true, .. })
    }
}

impl Soup {
    pub fn new(mesh: Mesh, topology: Topology, done: Repairs) -> Soup {
        let is_non_manifold = |halfedge: usize| topology.halfedges_of_edge(topology.edge(halfedge)).len() > 2;
        let mut copies = FxHashMap::<[u32; 3], Vec<usize>>::default();
        for index in topology.faces().filter(|face| topology.halfedges_of_face(*face).any(is_non_manifold)) {
            let mut corners = mesh.triangles[index].corners;
            corners.sort_unstable();
            copies.entry(corners).or_default().push(index);
        }
        copies.retain(|_, indices| indices.len() > 1);
        let given = mesh.triangles.len();
        let origins = vec![Origin::Given { surplus: 1, is_reversed: false }; given];
        let mut soup = Soup { mesh, topology, origins, done, given };
        if copies.is_empty() {
            return soup;
        }
        let mut is_kept = vec![true; given];
        for ([lowest, ..], indices) in copies {
            let way = |index: &usize| soup.mesh.triangles[*index].opposite_edge(lowest);
            let (alike, opposed): (Vec<usize>, Vec<usize>) =
                indices.iter().partition(|index| way(index) == way(&indices[0]));
            let kept = if opposed.len() > alike.len() { opposed[0] } else { alike[0] };
            indices.iter().for_each(|index| is_kept[*index] = *index == kept);
            let surplus = alike.len().abs_diff(opposed.len()).try_into().unwrap_or(u16::MAX);
            soup.origins[kept] = Origin::Given { surplus, is_reversed: false };
        }
        soup.repeat(|index| usize::from(is_kept[index]));
        soup
    }

    /// Makes so many of each triangle, which may be none.
    pub fn repeat(&mut self, times: impl Fn(usize) -> usize) {
        let kept = || (0..self.origins.len()).flat_map(|index| std::iter::repeat_n(index, times(index)));
        let triangles = kept().map(|index| self.mesh.triangles[index]).collect();
        self.origins = kept().map(|index| self.origins[index]).collect();
        self.mesh.triangles = triangles;
        self.topology = self.mesh.topology();
    }

    /// The topology is stale afterwards.
    pub fn add_filling(&mut self, triangle: Triangle) {
        self.mesh.triangles.push(triangle);
        self.origins.push(Origin::Filling);
    }

    /// The topology is stale afterwards.
    pub fn reverse(&mut self, index: usize) {
        self.mesh.triangles[index].corners.swap(1, 2);
        if let Origin::Given { is_reversed, .. } = &mut self.origins[index] {
            *is_reversed ^= true;
        }
    }

    pub fn area(&self, index: usize) -> f64 {
        self.mesh.area_vector(&self.mesh.triangles[index]).norm() / 2.0
    }

    /// Makes each patch face the way that most of it does. Gives a place where no reversing makes it agree.
    pub fn orient(&mut self) -> Option<Vec3> {
        let vote = |index: usize| match self.origins[index] {
            Origin::Given { surplus: 1.., .. } => self.area(index),
            _ => 0.0,
        };
        let Orienting { is_reversed, conflict } = self.topology.orient(vote);
        let conflict = conflict.map(|halfedge| self.mesh.points[self.topology.start(halfedge)]);
        if is_reversed.contains(&true) {
            (0..is_reversed.len()).filter(|index| is_reversed[*index]).for_each(|index| self.reverse(index));
            self.topology = self.mesh.topology();
        }
        conflict
    }

    pub fn patches(&self) -> Patches {
        let topology = &self.topology;
        let mut sets = DisjointSets::new(self.origins.len());
        for halfedge in topology.edges().map(|edge| topology.first_halfedge(edge)) {
            if let Some(twin) = topology.twin(halfedge) {
                sets.join(topology.face(halfedge) as u32, topology.face(twin) as u32);
            }
        }
        let (count, of_triangle) = sets.labels();
        let mut areas = vec![0.0; count];
        of_triangle.iter().enumerate().for_each(|(index, patch)| areas[*patch as usize] += self.area(index));
        Patches { of_triangle, areas }
    }

    pub fn repairs(&self) -> Repairs {
        let count = |test: fn(&&Origin) -> bool| self.origins.iter().filter(test).count();
        Repairs {
            dropped: self.given.saturating_sub(count(|origin| **origin != Origin::Filling)),
            turned: count(|origin| matches!(origin, Origin::Given { surplus: 1.., is_reversed: true })),
            ..self.done
        }
    }
}
