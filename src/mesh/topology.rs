//! How polygons meet. Any polygons will do: an edge may have any number of them, wound either way.
//!
//! A side is one polygon's directed use of an edge. Sides are numbered face by face, and side `k` of a
//! face starts at its corner `k`.

use std::ops::Range;

use super::{Cage, Mesh};

pub struct Topology {
    starts_at: Vec<u32>,
    face_of: Vec<u32>,
    edge_of: Vec<u32>,
    /// Where each face's sides start, and then their count.
    face_starts: Vec<u32>,
    /// All sides, with those of one edge together, and where each edge's start.
    by_edge: Vec<u32>,
    edge_starts: Vec<u32>,
}

/// Which faces to turn over so that neighbours agree.
pub struct Winding {
    pub turned: Vec<bool>,
    /// A side at which no choice agrees.
    pub twist: Option<usize>,
}

impl Cage {
    pub fn topology(&self) -> Topology {
        Topology::new(self.points.len(), self.faces())
    }
}

impl Mesh {
    pub fn topology(&self) -> Topology {
        Topology::new(self.points.len(), self.triangles.iter().map(|triangle| &triangle.corners[..]))
    }
}

impl Topology {
    fn new<'a>(points: usize, faces: impl Iterator<Item = &'a [u32]>) -> Topology {
        let (mut starts_at, mut face_of, mut face_starts) = (Vec::new(), Vec::new(), vec![0]);
        let mut ends = Vec::new();
        for (face, index) in faces.zip(0..) {
            starts_at.extend(face);
            ends.extend(face[1..].iter().chain(&face[..1]).copied());
            face_of.resize(starts_at.len(), index);
            face_starts.push(starts_at.len() as u32);
        }
        let low = |side: usize| u32::min(starts_at[side], ends[side]) as usize;
        let high = |side: &u32| u32::max(starts_at[*side as usize], ends[*side as usize]);
        let mut next = vec![0u32; points + 2];
        (0..ends.len()).for_each(|side| next[low(side) + 2] += 1);
        (1..next.len()).for_each(|at| next[at] += next[at - 1]);
        let (mut by_edge, mut edge_of, mut edge_starts) = (vec![0; ends.len()], vec![0; ends.len()], vec![0]);
        for side in 0..ends.len() {
            by_edge[next[low(side) + 1] as usize] = side as u32;
            next[low(side) + 1] += 1;
        }
        for span in next.windows(2).take(points) {
            let sides = &mut by_edge[span[0] as usize..span[1] as usize];
            sides.sort_by_key(high);
            for run in sides.chunk_by(|a, b| high(a) == high(b)) {
                let edge = edge_starts.len() - 1;
                run.iter().for_each(|side| edge_of[*side as usize] = edge as u32);
                edge_starts.push(edge_starts[edge] + run.len() as u32);
            }
        }
        Topology { starts_at, face_of, edge_of, face_starts, by_edge, edge_starts }
    }

    pub fn all_sides(&self) -> Range<usize> {
        0..self.starts_at.len()
    }

    pub fn edges(&self) -> Range<usize> {
        0..self.edge_starts.len() - 1
    }

    pub fn faces(&self) -> Range<usize> {
        0..self.face_starts.len() - 1
    }

    pub fn sides_of_face(&self, face: usize) -> Range<usize> {
        self.face_starts[face] as usize..self.face_starts[face + 1] as usize
    }

    pub fn sides(&self, edge: usize) -> impl ExactSizeIterator<Item = usize> + Clone {
        let span = self.edge_starts[edge] as usize..self.edge_starts[edge + 1] as usize;
        self.by_edge[span].iter().map(|side| *side as usize)
    }

    pub fn first_side(&self, edge: usize) -> usize {
        self.by_edge[self.edge_starts[edge] as usize] as usize
    }

    pub fn face(&self, side: usize) -> usize {
        self.face_of[side] as usize
    }

    pub fn edge(&self, side: usize) -> usize {
        self.edge_of[side] as usize
    }

    pub fn next(&self, side: usize) -> usize {
        let sides = self.sides_of_face(self.face(side));
        if side + 1 == sides.end { sides.start } else { side + 1 }
    }

    pub fn previous(&self, side: usize) -> usize {
        let sides = self.sides_of_face(self.face(side));
        if side == sides.start { sides.end - 1 } else { side - 1 }
    }

    pub fn start(&self, side: usize) -> usize {
        self.starts_at[side] as usize
    }

    pub fn end(&self, side: usize) -> usize {
        self.start(self.next(side))
    }

    pub fn ends(&self, side: usize) -> [usize; 2] {
        [self.start(side), self.end(side)]
    }

    /// The other side of an edge that has just two.
    pub fn twin(&self, side: usize) -> Option<usize> {
        let mut sides = self.sides(self.edge(side));
        (sides.len() == 2).then(|| sides.find(|other| *other != side))?
    }

    /// Faces that meet across edges with two sides follow the greater `weight` among them.
    pub fn winding(&self, weight: impl Fn(usize) -> f64) -> Winding {
        let (mut turned, mut is_seen) = (vec![false; self.faces().len()], vec![false; self.faces().len()]);
        let (mut twist, mut piece) = (None, Vec::new());
        for seed in self.faces() {
            if std::mem::replace(&mut is_seen[seed], true) {
                continue;
            }
            piece.clear();
            piece.push(seed);
            let mut done = 0;
            while let Some(&face) = piece.get(done) {
                done += 1;
                for (side, twin) in self.sides_of_face(face).filter_map(|side| Some((side, self.twin(side)?)))
                {
                    let (other, wanted) =
                        (self.face(twin), turned[face] != (self.start(side) == self.start(twin)));
                    if !std::mem::replace(&mut is_seen[other], true) {
                        turned[other] = wanted;
                        piece.push(other);
                    } else if turned[other] != wanted {
                        twist.get_or_insert(side);
                    }
                }
            }
            let vote = |face: &usize| if turned[*face] { weight(*face) } else { -weight(*face) };
            if piece.iter().any(|face| turned[*face]) && piece.iter().map(vote).sum::<f64>() > 0.0 {
                piece.iter().for_each(|face| turned[*face] ^= true);
            }
        }
        Winding { turned, twist }
    }
}
