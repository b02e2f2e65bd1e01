//! A cage: an indexed mesh of polygons, as files hold them and as subdivision needs them.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::{Face, Mesh, Triangle, polygon};
use crate::space::{Affine, Digester, Vec3};

/// Polygons that share points, counter-clockwise from outside.
#[derive(Clone, Debug, Default)]
pub struct Cage {
    pub points: Vec<Vec3>,
    corners: Vec<u32>,
    /// Where each face's corners end.
    ends: Vec<u32>,
    /// The sharpness of edges, each named by its lower point first.
    creases: BTreeMap<[u32; 2], f64>,
}

/// Each has the ends of an edge at fault.
#[derive(Clone, Copy, Debug)]
pub enum Unwindable {
    Branching([u32; 2]),
    OneSided([u32; 2]),
}

impl Cage {
    pub fn face_count(&self) -> usize {
        self.ends.len()
    }

    pub fn corner_count(&self) -> usize {
        self.corners.len()
    }

    pub fn triangle_count(&self) -> usize {
        self.corners.len() - 2 * self.face_count()
    }

    pub fn face(&self, index: usize) -> &[u32] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.corners[start as usize..self.ends[index] as usize]
    }

    pub fn faces(&self) -> impl Iterator<Item = &[u32]> {
        (0..self.face_count()).map(|index| self.face(index))
    }

    /// Adds a face without its edges of no length, unless fewer than three are left.
    pub fn add_face(&mut self, corners: impl IntoIterator<Item = u32>) {
        let start = self.corners.len();
        for corner in corners {
            if self.corners[start..].last() != Some(&corner) {
                self.corners.push(corner);
            }
        }
        if self.corners.len() > start && self.corners.last() == Some(&self.corners[start]) {
            self.corners.pop();
        }
        if self.corners.len() < start + 3 {
            self.corners.truncate(start);
        } else {
            self.ends.push(self.corners.len() as u32);
        }
    }

    /// The same faces over other points. `new_index` says what becomes of each old one.
    pub fn renumbered(&self, points: Vec<Vec3>, new_index: &[u32]) -> Cage {
        let mut cage = Cage { points, ..Cage::default() };
        self.faces().for_each(|face| cage.add_face(face.iter().map(|corner| new_index[*corner as usize])));
        cage
    }

    /// With points at the very same place made one.
    pub fn welded(&self) -> Cage {
        let mut welder = Welder::default();
        let new_index: Vec<u32> = self.points.iter().map(|point| welder.index(*point)).collect();
        self.renumbered(welder.points, &new_index)
    }

    pub fn has_creases(&self) -> bool {
        !self.creases.is_empty()
    }

    pub fn sharpness(&self, [a, b]: [u32; 2]) -> f64 {
        self.creases.get(&[a.min(b), a.max(b)]).copied().unwrap_or(0.0)
    }

    pub fn crease(&mut self, [a, b]: [u32; 2], sharpness: f64) {
        if sharpness > 0.0 {
            self.creases.insert([a.min(b), a.max(b)], sharpness);
        } else {
            self.creases.remove(&[a.min(b), a.max(b)]);
        }
    }

    /// The mean of each face's corners.
    pub fn centers(&self) -> Vec<Vec3> {
        let sum = |face: &[u32]| face.iter().map(|corner| self.points[*corner as usize]).sum::<Vec3>();
        self.faces().map(|face| sum(face) / face.len() as f64).collect()
    }

    /// Turns faces to agree with most of those that they are joined to, and counts them.
    pub fn wind(&mut self) -> Result<usize, Unwindable> {
        let topology = self.topology();
        let ends = |halfedge: usize| topology.ends(halfedge).map(|end| end as u32);
        if let Some(edge) = topology.edges().find(|edge| topology.halfedges_of_edge(*edge).len() > 2) {
            return Err(Unwindable::Branching(ends(topology.first_halfedge(edge))));
        }
        let orienting = topology.orient(|_| 1.0);
        if let Some(halfedge) = orienting.conflict {
            return Err(Unwindable::OneSided(ends(halfedge)));
        }
        self.reverse_faces(|face| orienting.is_reversed[face]);
        Ok(orienting.is_reversed.iter().filter(|is_reversed| **is_reversed).count())
    }

    fn reverse_faces(&mut self, is_chosen: impl Fn(usize) -> bool) {
        for index in (0..self.face_count()).filter(|index| is_chosen(*index)) {
            let end = self.ends[index] as usize;
            let length = self.face(index).len();
            self.corners[end + 1 - length..end].reverse();
        }
    }

    /// Outside stays outside, also in a mirror.
    pub fn transformed(&self, transform: &Affine) -> Cage {
        let mut cage = self.clone();
        let mirrors = transform.mirrors();
        cage.points.iter_mut().for_each(|point| *point = transform.point(point));
        cage.reverse_faces(|_| mirrors);
        cage
    }

    /// The chosen faces with so many rings of faces around them, and the old number of each of their points and of each of them.
    pub(super) fn around(&self, is_chosen: &[bool], rings: usize) -> (Cage, Vec<usize>, Vec<usize>) {
        let mut is_touched = vec![false; self.points.len()];
        let mut faces: Vec<usize> = (0..self.face_count()).filter(|face| is_chosen[*face]).collect();
        for _ in 0..rings {
            faces
                .iter()
                .flat_map(|face| self.face(*face))
                .for_each(|corner| is_touched[*corner as usize] = true);
            let touches = |face: &usize| self.face(*face).iter().any(|corner| is_touched[*corner as usize]);
            faces = (0..self.face_count()).filter(touches).collect();
        }
        let mut part = Cage::default();
        let mut points = Vec::new();
        let mut new_index = vec![None; self.points.len()];
        for face in &faces {
            part.add_face(self.face(*face).iter().map(|corner| {
                *new_index[*corner as usize].get_or_insert_with(|| {
                    points.push(*corner as usize);
                    points.len() as u32 - 1
                })
            }));
        }
        part.points = points.iter().map(|point| self.points[*point]).collect();
        for ([a, b], sharpness) in &self.creases {
            if let (Some(a), Some(b)) = (new_index[*a as usize], new_index[*b as usize]) {
                part.crease([a, b], *sharpness);
            }
        }
        (part, points, faces)
    }

    /// The same points and creases, with every face cut into triangles.
    pub(super) fn in_triangles(&self) -> Cage {
        let mut cage = Cage { points: self.points.clone(), creases: self.creases.clone(), ..Cage::default() };
        self.faces()
            .for_each(|face| polygon::triangulate(&self.points, face, |corners| cage.add_face(corners)));
        cage
    }

    pub fn triangulated(&self) -> Mesh {
        let mut triangles = Vec::with_capacity(self.triangle_count());
        for face in self.faces() {
            polygon::triangulate(&self.points, face, |corners| triangles.push(Triangle { corners, face: 0 }));
        }
        let mut mesh = Mesh { points: self.points.clone(), triangles, faces: vec![Face::faceted()] };
        mesh.drop_collapsed_triangles();
        mesh.compact();
        mesh
    }

    pub fn digest(&self, digester: Digester) -> Digester {
        let faces = digester.indices(self.corners.iter().copied()).indices(self.ends.iter().copied());
        let creases = faces.indices(self.creases.keys().flatten().copied()).numbers(self.creases.values());
        creases.numbers(self.points.iter().flatten())
    }
}

/// Vertex welding: gives equal points one index.
#[derive(Default)]
pub struct Welder {
    pub points: Vec<Vec3>,
    /// The index of each point, with its hash. That keeps the table small, and lets it grow without reading the points.
    known: HashTable<(u32, u32)>,
}

impl Welder {
    pub fn with_capacity(points: usize) -> Welder {
        Welder { points: Vec::with_capacity(points), known: HashTable::with_capacity(points) }
    }

    #[inline]
    pub fn index(&mut self, point: Vec3) -> u32 {
        // Numbers that were f32 have no low bits, which the hash needs.
        let bits = |c: f64| (c + 0.0).to_bits().rotate_left(35);
        let hash = FxBuildHasher.hash_one((bits(point.x), bits(point.y), bits(point.z))) as u32;
        let widened = |hash: u32| u64::from(hash) << 32 | u64::from(hash);
        let is_same = |(index, known): &(u32, u32)| *known == hash && self.points[*index as usize] == point;
        let entry = self.known.entry(widened(hash), is_same, |(_, known)| widened(*known));
        let add = || {
            self.points.push(point);
            (self.points.len() as u32 - 1, hash)
        };
        entry.or_insert_with(add).get().0
    }
}
