//! A mesh of polygons, as files hold them and as subdivision needs them.

use rustc_hash::FxHashMap;

use super::{Face, Mesh, Shading, Triangle, polygon};
use crate::space::Vec3;

/// Polygons that share points, counter-clockwise from outside.
#[derive(Clone, Debug, Default)]
pub struct Cage {
    pub points: Vec<Vec3>,
    corners: Vec<u32>,
    /// Where each face's corners end.
    ends: Vec<u32>,
}

impl Cage {
    pub fn face_count(&self) -> usize {
        self.ends.len()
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

    pub fn triangulated(&self) -> Mesh {
        let mut triangles = Vec::with_capacity(self.corners.len() - 2 * self.face_count());
        for face in self.faces() {
            polygon::triangulate(&self.points, face, |corners| triangles.push(Triangle { corners, face: 0 }));
        }
        triangles.retain(|triangle| !triangle.repeats_a_corner());
        let faces = vec![Face { material: None, shading: Shading::ByAngle }];
        let mut mesh = Mesh { points: self.points.clone(), triangles, faces };
        mesh.compact();
        mesh
    }
}

/// Gives equal points one index.
#[derive(Default)]
pub struct Welder {
    pub points: Vec<Vec3>,
    known: FxHashMap<[u64; 3], u32>,
}

impl Welder {
    pub fn index(&mut self, point: Vec3) -> u32 {
        // Numbers that were f32 have no low bits, which the hash needs.
        let key = [point.x, point.y, point.z].map(|c| (c + 0.0).to_bits().rotate_left(35));
        *self.known.entry(key).or_insert_with(|| {
            self.points.push(point);
            self.points.len() as u32 - 1
        })
    }
}
