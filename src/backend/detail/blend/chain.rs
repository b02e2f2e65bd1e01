//! Chains: edges that continue one another smoothly, as one curve with a face to each side.

use std::collections::BTreeSet;

use crate::brep::{Brep, Join};
use crate::mesh::SMOOTH_FACETS;
use crate::space::{Vec3, direction};

/// An edge runs on into another if the cosine of the angle between their first chords is above this.
const COS_ONWARD: f64 = 0.7;
/// And if that between the normals of their exact faces is above this.
const COS_SAME_NORMAL: f64 = 0.99;

pub struct Chain {
    pub edges: Vec<u32>,
    pub join: Join,
    /// The vertices at which it starts and ends, unless it is closed.
    pub ends: Option<[u32; 2]>,
    /// Whether it stops at each of those though its edge goes on.
    pub stops_short: [bool; 2],
    pub points: Vec<Vec3>,
    /// The vertex at each of those.
    pub vertices: Vec<u32>,
    /// The length of the chords up to each point. A place on the chain is such a length.
    pub places: Vec<f64>,
    /// To the left and right of each chord.
    pub faces: Vec<[u32; 2]>,
}

/// An edge with a direction.
#[derive(Clone, Copy, PartialEq)]
struct Way {
    edge: u32,
    is_reversed: bool,
}

impl Way {
    fn reversed(self) -> Way {
        Way { is_reversed: !self.is_reversed, ..self }
    }

    fn ordered<T>(self, [a, b]: [T; 2]) -> [T; 2] {
        if self.is_reversed { [b, a] } else { [a, b] }
    }

    fn ends(self, brep: &Brep) -> [u32; 2] {
        self.ordered(brep.border(self.edge).ends())
    }

    fn faces(self, brep: &Brep) -> [u32; 2] {
        self.ordered(brep.border(self.edge).faces)
    }

    fn in_order<T: Copy>(self, items: &[T]) -> impl Iterator<Item = T> {
        (0..items.len())
            .map(move |index| items[if self.is_reversed { items.len() - 1 - index } else { index }])
    }

    fn points(self, brep: &Brep) -> impl Iterator<Item = Vec3> {
        self.in_order(&brep.border(self.edge).points)
    }

    /// The direction in which it starts.
    fn heading(self, brep: &Brep) -> Vec3 {
        let mut points = self.points(brep);
        let start = points.next().unwrap_or_default();
        let ahead = points.find(|point| (point - start).norm() > brep.allowance);
        direction(ahead.or(self.points(brep).last()).unwrap_or(start) - start).unwrap_or_default()
    }

    fn next(self, brep: &Brep) -> Option<Way> {
        let vertex = self.ends(brep)[1];
        let point = brep.mesh.point(vertex);
        let runs_on = |ours: u32, theirs: u32| {
            let is_faceted = [ours, theirs].iter().any(|face| brep.face(*face).support.is_faceted());
            let are_flat = [ours, theirs].iter().all(|face| brep.face(*face).support.plane().is_some());
            let normals = brep.tangent_plane(ours, &point).zip(brep.tangent_plane(theirs, &point));
            let least = if is_faceted { SMOOTH_FACETS } else { COS_SAME_NORMAL };
            ours == theirs
                || !are_flat
                    && brep.face(ours).group == brep.face(theirs).group
                    && normals.is_some_and(|(a, b)| a.normal.dot(&b.normal) > least)
        };
        let ways = brep
            .borders_at(vertex)
            .iter()
            .flat_map(|edge| [false, true].map(|is_reversed| Way { edge: *edge, is_reversed }));
        ways.filter(|way| {
            brep.border(way.edge).join == brep.border(self.edge).join && way.ends(brep)[0] == vertex
        })
        .find(|way| {
            -self.reversed().heading(brep).dot(&way.heading(brep)) > COS_ONWARD
                && (0..2).all(|side| runs_on(self.faces(brep)[side], way.faces(brep)[side]))
        })
    }
}

/// The chains that hold these edges. They stop at those that are `barred`.
pub fn chains(brep: &Brep, edges: &[u32], barred: &BTreeSet<u32>) -> Vec<Chain> {
    let mut taken = BTreeSet::new();
    let mut chains = Vec::new();
    for edge in edges {
        if !taken.insert(*edge) {
            continue;
        }
        let first = Way { edge: *edge, is_reversed: false };
        let mut onward = |from: Way| -> Vec<Way> {
            std::iter::successors(Some(from), |way| {
                way.next(brep).filter(|next| !barred.contains(&next.edge) && taken.insert(next.edge))
            })
            .collect()
        };
        let ahead = onward(first);
        let ways: Vec<Way> =
            onward(first.reversed())[1..].iter().rev().map(|way| way.reversed()).chain(ahead).collect();
        chains.extend(Chain::new(brep, &ways));
    }
    chains
}

impl Chain {
    /// Nothing if it has no length.
    fn new(brep: &Brep, ways: &[Way]) -> Option<Chain> {
        let (first, last) = (ways[0], ways[ways.len() - 1]);
        let is_closed = last.next(brep) == Some(first);
        let mut chain = Chain {
            edges: ways.iter().map(|way| way.edge).collect(),
            join: brep.border(first.edge).join,
            ends: if is_closed { None } else { Some([first.ends(brep)[0], last.ends(brep)[1]]) },
            stops_short: [first.reversed(), last].map(|way| way.next(brep).is_some()),
            points: first.points(brep).take(1).collect(),
            vertices: vec![first.ends(brep)[0]],
            places: vec![0.0],
            faces: Vec::new(),
        };
        for way in ways {
            for (point, vertex) in way.points(brep).zip(way.in_order(&brep.border(way.edge).vertices)).skip(1)
            {
                let step = (point - chain.points[chain.points.len() - 1]).norm();
                if step > brep.noise {
                    chain.places.push(chain.length() + step);
                    chain.points.push(point);
                    chain.vertices.push(vertex);
                    chain.faces.push(way.faces(brep));
                }
            }
        }
        Some(chain).filter(|chain| !chain.faces.is_empty())
    }

    pub fn length(&self) -> f64 {
        self.places[self.places.len() - 1]
    }

    /// The index of the chord that holds a place, or is nearest to it.
    pub fn chord_at(&self, place: f64) -> usize {
        self.places.partition_point(|start| *start <= place).clamp(1, self.faces.len()) - 1
    }

    /// On its chords, which go on straight past its ends.
    pub fn point(&self, place: f64) -> Vec3 {
        let chord = self.chord_at(place);
        let share = (place - self.places[chord]) / (self.places[chord + 1] - self.places[chord]);
        self.points[chord].lerp(&self.points[chord + 1], share)
    }

    pub fn middle(&self) -> Vec3 {
        self.point(self.length() / 2.0)
    }
}
