//! Faces or edges that are chosen from one solid.

use std::sync::Arc;

use super::Shape;
use crate::brep::Brep;
use crate::diagnostic::{listed, plural};
use crate::space::{Bounds, Vec3};

/// The most faces or edges that a message lists.
const MAX_LISTED: usize = 6;
/// The share of an edge at which its landmark is. The middle is where symmetry likes to put a crossing.
const LANDMARK: f64 = 0.43;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Element {
    Face,
    Edge,
}

#[derive(Clone)]
pub struct Choice {
    pub solid: Shape,
    pub brep: Arc<Brep>,
    pub element: Element,
    /// Indices of faces or borders, ascending.
    pub items: Vec<u32>,
    /// If there are none, what the last step had to choose from.
    pub passed_over: Vec<u32>,
}

impl Element {
    pub fn noun(self) -> &'static str {
        match self {
            Element::Face => "face",
            Element::Edge => "edge",
        }
    }
}

impl Choice {
    /// Other items of the same solid.
    pub fn with(&self, items: Vec<u32>) -> Choice {
        let passed_over = match (items.is_empty(), self.items.is_empty()) {
            (false, _) => Vec::new(),
            (true, false) => self.items.clone(),
            (true, true) => self.passed_over.clone(),
        };
        Choice {
            solid: self.solid.clone(),
            brep: self.brep.clone(),
            element: self.element,
            items,
            passed_over,
        }
    }

    pub fn filtered(&self, keep: impl Fn(u32) -> bool) -> Choice {
        self.with(self.items.iter().copied().filter(|item| keep(*item)).collect())
    }

    pub fn contains(&self, item: u32) -> bool {
        self.items.binary_search(&item).is_ok()
    }

    /// The vertices of one item, on its true surfaces if it is an edge.
    pub fn points(&self, item: u32) -> Vec<Vec3> {
        let mesh = &self.brep.mesh;
        match self.element {
            Element::Edge => self.brep.border(item).points.clone(),
            Element::Face => self
                .brep
                .face(item)
                .triangles
                .iter()
                .flat_map(|index| mesh.corners(mesh.triangle(*index)))
                .collect(),
        }
    }

    /// How far those may be from telling its true extent.
    pub fn slack(&self, item: u32) -> f64 {
        let faces = match self.element {
            Element::Edge => self.brep.border(item).faces.to_vec(),
            Element::Face => self
                .brep
                .face(item)
                .borders
                .iter()
                .flat_map(|index| self.brep.border(*index).faces)
                .chain([item])
                .collect(),
        };
        faces.into_iter().map(|face| self.brep.slack(face)).fold(self.brep.noise, f64::max)
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.items.iter().flat_map(|item| self.points(*item)))
    }

    pub fn landmarks(&self) -> Vec<Vec3> {
        let landmark = |item: &u32| match self.element {
            Element::Edge => self.brep.border(*item).at(LANDMARK).0,
            Element::Face => self.brep.landmark_of_face(*item),
        };
        self.items.iter().map(landmark).collect()
    }

    /// What there was to choose from.
    pub fn why_empty(&self) -> String {
        match self.passed_over.is_empty() {
            true => format!("the solid has no {}s", self.element.noun()),
            false => format!("it was chosen from {}", self.describe(&self.passed_over)),
        }
    }

    /// So many faces or edges, and what the first of them are.
    pub fn describe(&self, items: &[u32]) -> String {
        let describe = |item: &u32| match self.element {
            Element::Edge => self.brep.describe_edge(*item),
            Element::Face => self.brep.describe_face(*item),
        };
        let mut shown: Vec<String> = items.iter().take(MAX_LISTED).map(describe).collect();
        shown.extend(items.len().checked_sub(MAX_LISTED + 1).map(|more| format!("{} more", more + 1)));
        let count = plural(items.len(), self.element.noun());
        if shown.is_empty() { count } else { format!("{count}: {}", listed(&shown, "and")) }
    }
}
