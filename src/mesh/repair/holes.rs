//! Closes the boundary loops of a solid, each by filling it or by dropping what it bounds.
//!
//! A loop round patches that have little more area than it spans bounds a flap: a fin, or stray triangles. Any other
//! is a hole. That is filled if it is narrow, or if it lies in or on another body. An open patch inside another body
//! is dropped. Inside and outside are told by the generalised winding number.

use std::collections::VecDeque;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::filling::fill;
use super::soup::{Patches, Soup};
use super::{Holes, Openings, Unrepairable};
use crate::mesh::Triangle;
use crate::space::{Bounds, Vec3, direction, distinct};

/// The widest hole that is filled, as a share of the mesh's diagonal.
const WIDEST: f64 = 1.0 / 20.0;
/// A flap has at most this many times the area that its loop spans. Half a tube has 1.57, and half a ball 2.
const FLAP: f64 = 1.7;
/// Up to this many times, it is flat.
const FLAT: f64 = 1.05;
/// Dropping a flap may lay bare another.
const MOST_ROUNDS: usize = 16;
/// Each test of what is inside goes through all triangles, so it takes this many points, for this many loops.
const SAMPLES: usize = 12;
const MOST_TESTED: usize = 200;
/// A face of a closed body sees the others with a winding number of a half. Flaps that see each other with this much
/// are a body that has come apart, if they have this share of all area.
const ENCLOSING: f64 = 0.35;
const NOTICEABLE: f64 = 0.01;

struct Rim {
    /// In the order that a filling's corners take.
    ring: Vec<u32>,
    /// The patches that end at it, in order.
    patches: Vec<u32>,
    /// A triangle beside it.
    beside: usize,
}

enum Cure {
    Drop,
    Fill(Vec<[u32; 3]>),
    /// Only the rest of the mesh can tell.
    Unknown,
}

impl Soup {
    /// Gives whether anything changed.
    pub(super) fn close_holes(&mut self, holes: Holes) -> Result<bool, Unrepairable> {
        let widest = WIDEST * self.mesh.bounds().size().norm();
        for round in 0.. {
            let is_free = |edge: usize| self.topology.halfedges_of_edge(edge).len() == 1;
            if !self.topology.edges().any(is_free) {
                return Ok(round > 0);
            }
            let patches = self.patches();
            let rims = self.rims(&patches);
            if holes == Holes::Refuse || round == MOST_ROUNDS {
                return Err(self.open(rims.iter()));
            }
            let mut cures: Vec<Cure> = rims.par_iter().map(|rim| self.cure(rim, &patches, widest)).collect();
            // A flap may be what makes another loop look wide, so those wait until the flaps are gone.
            if !cures.iter().any(|cure| matches!(cure, Cure::Drop)) {
                self.settle_by_surroundings(&rims, &mut cures, &patches)?;
            }
            let mut is_dropped = vec![false; patches.areas.len()];
            let flaps =
                || rims.iter().zip(&cures).filter(|(_, cure)| matches!(cure, Cure::Drop)).map(|(rim, _)| rim);
            flaps().flat_map(|rim| &rim.patches).for_each(|patch| is_dropped[*patch as usize] = true);
            if !is_dropped.contains(&true) {
                self.fill_rims(&rims, cures);
            } else if self.would_lose_a_body(&patches, &is_dropped) {
                return Err(self.open(flaps()));
            } else {
                self.repeat(|index| usize::from(!is_dropped[patches.of_triangle[index] as usize]));
            }
        }
        unreachable!("the last round returns")
    }

    /// The shortest cycle through each free edge, among the edges that have an odd number of triangles.
    fn rims(&self, patches: &Patches) -> Vec<Rim> {
        let topology = &self.topology;
        let valence = |edge: usize| topology.halfedges_of_edge(edge).len();
        let odd: Vec<usize> = topology.edges().filter(|edge| valence(*edge) % 2 == 1).collect();
        let mut edges_at = FxHashMap::<usize, Vec<(usize, usize)>>::default();
        for edge in &odd {
            let [from, to] = topology.ends(topology.first_halfedge(*edge));
            edges_at.entry(from).or_default().push((*edge, to));
            edges_at.entry(to).or_default().push((*edge, from));
        }
        let mut is_used = FxHashSet::default();
        let mut rims = Vec::new();
        for first in odd.into_iter().filter(|edge| valence(*edge) == 1) {
            if !is_used.insert(first) {
                continue;
            }
            let [start, goal] = topology.ends(topology.first_halfedge(first));
            // A breadth-first search, which notes for each vertex the edge and the vertex that it was reached from.
            let mut reached = FxHashMap::from_iter([(start, (first, goal))]);
            let mut queue = VecDeque::from([start]);
            while let Some(vertex) = queue.pop_front().filter(|_| !reached.contains_key(&goal)) {
                for (edge, other) in edges_at[&vertex].iter().filter(|(edge, _)| !is_used.contains(edge)) {
                    reached.entry(*other).or_insert_with(|| {
                        queue.push_back(*other);
                        (*edge, vertex)
                    });
                }
            }
            let (mut ring, mut edges) = (Vec::new(), Vec::new());
            let mut vertex = goal;
            while let Some((edge, before)) = reached.remove(&vertex) {
                ring.push(vertex as u32);
                edges.push(edge);
                vertex = before;
            }
            ring.reverse();
            is_used.extend(edges.iter().copied());
            let triangle_at = |edge: usize| topology.face(topology.first_halfedge(edge));
            let free = edges.into_iter().filter(|edge| valence(*edge) == 1);
            let patches = distinct(free.map(|edge| patches.of_triangle[triangle_at(edge)]));
            rims.push(Rim { ring, patches, beside: triangle_at(first) });
        }
        rims
    }

    fn area_vector(&self, corners: &[u32]) -> Vec3 {
        let spoke = |corner: u32| self.mesh.point(corner) - self.mesh.point(corners[0]);
        corners.windows(2).map(|pair| spoke(pair[0]).cross(&spoke(pair[1])) / 2.0).sum()
    }

    /// The hydraulic diameter of a loop that spans this area: that of a circle, the side of a square, and twice the
    /// width of a slit.
    fn width(&self, ring: &[u32], area: f64) -> f64 {
        let sides = ring.iter().zip(ring.iter().cycle().skip(1));
        let length: f64 = sides.map(|(a, b)| (self.mesh.point(*a) - self.mesh.point(*b)).norm()).sum();
        4.0 * area / length.max(f64::MIN_POSITIVE)
    }

    fn filled_width(&self, ring: &[u32], filling: &[[u32; 3]]) -> f64 {
        self.width(ring, filling.iter().map(|corners| self.area_vector(corners).norm()).sum())
    }

    /// Whether its patches have at most so many times the area that it spans.
    fn is_taut(&self, rim: &Rim, patches: &Patches, ratio: f64) -> bool {
        let area: f64 = rim.patches.iter().map(|patch| patches.areas[*patch as usize]).sum();
        area <= ratio * self.area_vector(&rim.ring).norm()
    }

    fn cure(&self, rim: &Rim, patches: &Patches, widest: f64) -> Cure {
        let may_be_narrow = self.width(&rim.ring, self.area_vector(&rim.ring).norm()) <= widest;
        if self.is_taut(rim, patches, if may_be_narrow { FLAP } else { FLAT }) {
            return Cure::Drop;
        }
        let filling = may_be_narrow.then(|| fill(&self.mesh.points, &rim.ring));
        filling
            .filter(|filling| self.filled_width(&rim.ring, filling) <= widest)
            .map_or(Cure::Unknown, Cure::Fill)
    }

    fn settle_by_surroundings(
        &self,
        rims: &[Rim],
        cures: &mut [Cure],
        patches: &Patches,
    ) -> Result<(), Unrepairable> {
        let wide: Vec<usize> = (0..rims.len()).filter(|rim| matches!(cures[*rim], Cure::Unknown)).collect();
        let reach = self.mesh.max_crack_width();
        for index in wide.iter().take(MOST_TESTED) {
            let rim = &rims[*index];
            let is_other =
                |triangle: usize| rim.patches.binary_search(&patches.of_triangle[triangle]).is_err();
            let is_inside = |point: Vec3| self.mesh.winding_number(&point, is_other).abs() > 0.5;
            // Whether a triangle has another body just in front of it, and just behind.
            let sides = |corners: &[u32; 3]| {
                let step = direction(self.area_vector(corners)).unwrap_or_default() * reach;
                let centroid = self.mesh.centroid(&Triangle { corners: *corners, face: 0 });
                [centroid + step, centroid - step].map(is_inside)
            };
            let bounded = self.topology.faces().filter(|triangle| !is_other(*triangle));
            let bounded: Vec<[u32; 3]> =
                bounded.map(|triangle| self.mesh.triangles[triangle].corners).collect();
            let filling = fill(&self.mesh.points, &rim.ring);
            cures[*index] = if sampled(&bounded).all(|corners| sides(corners).contains(&true)) {
                Cure::Drop
            } else if sampled(&filling).all(|corners| sides(corners).contains(&true)) {
                Cure::Fill(filling)
            } else if self.is_taut(rim, patches, FLAP) {
                Cure::Drop
            } else {
                break;
            };
        }
        let mut left = wide.iter().filter(|rim| matches!(cures[**rim], Cure::Unknown)).peekable();
        if left.peek().is_some() { Err(self.open(left.map(|rim| &rims[*rim]))) } else { Ok(()) }
    }

    fn would_lose_a_body(&self, patches: &Patches, is_dropped: &[bool]) -> bool {
        let goes = |triangle: usize| is_dropped[patches.of_triangle[triangle] as usize];
        let dropped: Vec<usize> = self.topology.faces().filter(|triangle| goes(*triangle)).collect();
        let area: f64 = dropped.iter().map(|triangle| self.area(*triangle)).sum();
        let is_enclosing = |triangle: &&usize| {
            let centroid = self.mesh.centroid(&self.mesh.triangles[**triangle]);
            let patch = patches.of_triangle[**triangle];
            let is_other_flap = |other: usize| goes(other) && patches.of_triangle[other] != patch;
            self.mesh.winding_number(&centroid, is_other_flap).abs() > ENCLOSING
                && self.mesh.winding_number(&centroid, |other| !goes(other)).abs() < 0.5
        };
        let share = area / patches.areas.iter().sum::<f64>();
        // A floor under a model may have most of the area, but not most of the triangles too.
        let is_most = share > 0.5 && 2 * dropped.len() > self.origins.len();
        is_most
            || share > NOTICEABLE
                && 2 * sampled(&dropped).filter(is_enclosing).count() > sampled(&dropped).count()
    }

    fn fill_rims(&mut self, rims: &[Rim], cures: Vec<Cure>) {
        for (rim, cure) in rims.iter().zip(cures) {
            let Cure::Fill(filling) = cure else { continue };
            self.note_filling(&rim.ring, &filling);
            let face = self.mesh.triangles[rim.beside].face;
            filling.into_iter().for_each(|corners| self.add_filling(Triangle { corners, face }));
        }
        self.topology = self.mesh.topology();
    }

    pub(super) fn note_filling(&mut self, ring: &[u32], filling: &[[u32; 3]]) {
        let hole = self.opening(ring, self.filled_width(ring, filling));
        self.done.filled = Some(self.done.filled.map_or(hole, |earlier| earlier.and(hole)));
    }

    fn opening(&self, ring: &[u32], width: f64) -> Openings {
        Openings { count: 1, width, at: self.mesh.point(ring.iter().copied().fold(u32::MAX, u32::min)) }
    }

    fn open<'a>(&self, rims: impl Iterator<Item = &'a Rim>) -> Unrepairable {
        let extent =
            |rim: &Rim| Bounds::of(rim.ring.iter().map(|corner| self.mesh.point(*corner))).size().max();
        let all = rims.map(|rim| self.opening(&rim.ring, extent(rim))).reduce(Openings::and);
        all.map_or(Unrepairable::NoVolume, Unrepairable::Open)
    }
}

impl Openings {
    fn and(self, other: Openings) -> Openings {
        Openings { count: self.count + other.count, ..if other.width > self.width { other } else { self } }
    }
}

fn sampled<T>(items: &[T]) -> impl Iterator<Item = &T> {
    items.iter().step_by(items.len().div_ceil(SAMPLES).max(1))
}
