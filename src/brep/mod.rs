//! The boundary representation (B-rep) of a solid, read off its mesh: faces, and the borders between them.
//!
//! The mesh settles the topology, and the faces' surfaces settle the geometry. A border is an edge unless its faces are
//! tangent there. Where triangles have no surface record, faces are found from flatness and creases.

mod area;
mod borders;
mod describe;
mod edge;
mod faces;
mod support;

use std::sync::OnceLock;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub use borders::{Border, Join};
pub use edge::{Circle, Form};
pub use support::{INWARD, Support, settle};

use faces::Precision;

use crate::mesh::{Face, Mesh, Neighbours, Shading, TriangleBvh};
use crate::space::{Bounds, Bvh, DisjointSets, Vec3, distinct, epsilon};

/// How far a vertex of an exact flat face may be from its plane, as a share of the reach.
const EXACT_NOISE: f64 = 10.0 * epsilon::COPLANAR;
/// The same for a mesh that may have been written with six or seven digits.
const FILE_NOISE: f64 = 4.0 * epsilon::JOINED;
/// The same for the mesh of a field, as a share of the allowance.
const FIELD_NOISE: f64 = 0.1;
/// No facet of a curved face is further from it than this share of the reach.
const MAX_SAG: f64 = 0.01;

pub struct Brep {
    pub mesh: Mesh,
    pub faces: Vec<BrepFace>,
    pub borders: Vec<Border>,
    /// For each triangle, an index into the faces.
    pub face_of: Vec<u32>,
    /// The borders that end at each vertex.
    borders_at: FxHashMap<u32, SmallVec<[u32; 4]>>,
    /// How far the triangles of a curved face may be from it.
    pub allowance: f64,
    /// Lengths below this are rounding.
    pub noise: f64,
}

/// A connected piece of one surface.
pub struct BrepFace {
    /// The largest comes first.
    pub triangles: Vec<u32>,
    pub support: Support,
    pub borders: Vec<u32>,
    /// The same for faces that run into each other smoothly.
    pub group: u32,
    bvh: OnceLock<TriangleBvh>,
}

impl Brep {
    /// The mesh must be closed.
    pub fn new(mesh: Mesh, allowance: f64) -> Brep {
        Brep::bordered(Brep::without_borders(mesh, allowance))
    }

    /// For a mesh whose flat faces are known to be exact, whatever else it has. None is too narrow to be told from its
    /// neighbours.
    pub fn with_exact_planes(mesh: Mesh, allowance: f64) -> Brep {
        let flatness = EXACT_NOISE * mesh.bounds().reach();
        Brep::bordered(Brep::of_faces(mesh, allowance, flatness))
    }

    fn bordered((mut brep, neighbours): (Brep, Neighbours)) -> Brep {
        brep.borders = borders::borders(&brep, &neighbours);
        let mut groups = DisjointSets::new(brep.faces.len());
        for (border, index) in brep.borders.iter().zip(0..) {
            border.faces.iter().for_each(|face| brep.faces[*face as usize].borders.push(index));
            border.ends().into_iter().for_each(|end| brep.borders_at.entry(end).or_default().push(index));
            if border.join == Join::Tangent {
                groups.join(border.faces[0], border.faces[1]);
            }
        }
        brep.faces.iter_mut().zip(0..).for_each(|(face, index)| face.group = groups.find(index));
        brep
    }

    /// With the neighbours of its triangles. The mesh may have a boundary.
    pub fn without_borders(mut mesh: Mesh, allowance: f64) -> (Brep, Neighbours) {
        let reach = mesh.bounds().reach();
        let is_field = |face: &Face| !face.is_flat() && !face.is_faceted() && face.exact().is_none();
        let flatness = match (mesh.faces.iter().any(is_field), mesh.faces.iter().any(Face::is_faceted)) {
            (true, _) => (FIELD_NOISE * allowance).max(FILE_NOISE * reach),
            (false, true) => FILE_NOISE * reach,
            (false, false) => EXACT_NOISE * reach,
        };
        // A field's face knows its normals, but not where its surface is.
        mesh.faces.iter_mut().filter(|face| is_field(face)).for_each(|face| face.shading = Shading::ByAngle);
        Brep::of_faces(mesh, allowance, flatness)
    }

    fn of_faces(mut mesh: Mesh, allowance: f64, flatness: f64) -> (Brep, Neighbours) {
        let reach = mesh.bounds().reach();
        let noise = EXACT_NOISE * reach;
        mesh.mark_flat_faces(flatness, MAX_SAG * reach);
        // Flat faces that differ in nothing else must be triangulated as one.
        let may_touch = mesh.faces.iter().any(|face| face.may_touch);
        mesh.faces.iter_mut().filter(|face| face.is_flat()).for_each(|face| face.may_touch = may_touch);
        mesh.merge_faces();
        let neighbours = mesh.neighbours();
        let (mut faces, face_of) = faces::faces(&mesh, &neighbours, Precision { flatness, noise, allowance });
        faces::flatten(&mut mesh, &mut faces, flatness, noise);
        let allowance = faces.iter().filter_map(|face| face.support.allowance()).fold(allowance, f64::max);
        let brep = Brep {
            mesh,
            faces,
            borders: Vec::new(),
            face_of,
            borders_at: FxHashMap::default(),
            allowance,
            noise,
        };
        (brep, neighbours)
    }

    pub fn face(&self, index: u32) -> &BrepFace {
        &self.faces[index as usize]
    }

    pub fn border(&self, index: u32) -> &Border {
        &self.borders[index as usize]
    }

    /// The borders at which faces meet at an angle.
    pub fn edges(&self) -> impl Iterator<Item = u32> {
        (0..self.borders.len() as u32).filter(|index| self.border(*index).join != Join::Tangent)
    }

    /// A closed border that ends there is given twice.
    pub fn borders_at(&self, vertex: u32) -> &[u32] {
        self.borders_at.get(&vertex).map_or(&[], |borders| borders)
    }

    /// The faces that a face runs into smoothly.
    pub fn tangent_neighbours(&self, face: u32) -> impl Iterator<Item = u32> {
        let borders = self.face(face).borders.iter().map(|index| self.border(*index));
        borders.filter(|border| border.join == Join::Tangent).map(move |border| border.across(face))
    }

    /// Its triangles are in the face's order.
    pub fn facets(&self, face: u32) -> &TriangleBvh {
        let BrepFace { triangles, bvh, .. } = self.face(face);
        bvh.get_or_init(|| {
            TriangleBvh::new(
                triangles.iter().map(|index| self.mesh.corners(self.mesh.triangle(*index))).collect(),
            )
        })
    }

    /// A point well inside a face, by which it can be found in another mesh of the same solid.
    pub fn landmark_of_face(&self, face: u32) -> Vec3 {
        self.mesh.centroid(self.mesh.triangle(self.face(face).triangles[0]))
    }

    /// The faces with these landmarks.
    pub fn faces_at(&self, landmarks: &[Vec3]) -> Vec<u32> {
        let bvh = TriangleBvh::of(&self.mesh);
        distinct(landmarks.iter().filter_map(|point| Some(self.face_of[bvh.nearest(point)?.triangle])))
    }

    /// The nearest edge to each of these points, if one passes within a distance.
    pub fn edges_at(&self, landmarks: &[Vec3], distance: f64) -> Vec<Option<u32>> {
        let edges: Vec<u32> = self.edges().collect();
        let bvh = Bvh::new(edges.iter().map(|edge| Bounds::of(self.border(*edge).points.iter().copied())));
        let nearest = |point: &Vec3| {
            let squared = |index: usize| libm::pow(self.border(edges[index]).distance(point), 2.0);
            Some(edges[bvh.nearest(&Bounds::of([*point]), distance * distance, squared)?.0])
        };
        landmarks.iter().map(nearest).collect()
    }
}
