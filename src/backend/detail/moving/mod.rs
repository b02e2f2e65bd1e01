//! Moves faces to new surfaces and extends their neighbours, for drafts, offsets and shells.
//!
//! The mesh keeps its connections. Its vertices go where the new surfaces meet (`places.rs`), curved faces are then
//! mended (`overrun.rs`) and refined, and flat ones are triangulated anew. If the result passes through itself, it is what it winds round.

mod convex;
mod overrun;
mod places;
mod shift;

use std::collections::BTreeMap;

pub use convex::as_half_spaces;
pub use shift::{Draft, Shift};

use super::{Misfit, Trouble};
use crate::backend::boolean::self_union;
use crate::backend::kernel::{self, Winding};
use crate::backend::refine::split_edges;
use crate::brep::{Brep, settle};
use crate::mesh::{Face, Mesh, Plane, Shading, Triangle, loops};
use crate::space::{DisjointSets, Vec3};
use places::{Places, places};

/// The centre of a triangle lies deeper than the middles of its sides, but not by this many allowances.
const MAX_SAG: f64 = 1.5;
/// Faces whose normals have a cosine above this are tangent.
const COS_TANGENT: f64 = 0.999;

/// A solid with its faces moved.
pub struct Moved<'a> {
    brep: &'a Brep,
    shifts: &'a [Shift],
    pub mesh: Mesh,
    /// For each face of the mesh, that of the B-rep, unless it has been used up.
    owners: Vec<Option<u32>>,
    /// A place at which it has been turned inside out, or has left its surface.
    pub reversal: Option<Vec3>,
    /// A place at which the outlines of a flat face cross.
    crossing: Option<Vec3>,
}

impl<'a> Moved<'a> {
    /// `shifts` has one for each face.
    pub fn new(brep: &'a Brep, shifts: &'a [Shift]) -> Result<Moved<'a>, Misfit> {
        let Places { points, heirs, reversal } = places(brep, shifts)?;
        let mut moved = Moved {
            brep,
            shifts,
            mesh: Mesh { points, ..Mesh::default() },
            owners: Vec::new(),
            reversal,
            crossing: None,
        };
        let mut has_changed = Vec::new();
        for (face, index) in brep.faces.iter().zip(0..) {
            let is_alive = heirs[index as usize].is_none();
            let shading =
                if is_alive { shifts[index as usize].shading(brep, index) } else { Some(Shading::ByAngle) };
            let mut new_faces = BTreeMap::new();
            for Triangle { corners, face } in face.triangles.iter().map(|index| *brep.mesh.triangle(*index)) {
                let old = &brep.mesh.faces[face as usize];
                let face = *new_faces.entry(face).or_insert_with(|| {
                    moved.owners.push(Some(index).filter(|_| is_alive));
                    has_changed.push(false);
                    let changed = |shading: &Shading| Face {
                        shading: shading.clone(),
                        chart: None,
                        may_touch: true,
                        ..old.clone()
                    };
                    moved.mesh.add_face(shading.as_ref().map_or_else(|| old.clone(), changed))
                });
                has_changed[face as usize] |=
                    corners.iter().any(|corner| moved.mesh.point(*corner) != brep.mesh.point(*corner));
                moved.mesh.triangles.push(Triangle { corners, face });
            }
        }
        moved.mesh.set_allowance(brep.allowance);
        moved.weld();
        // A chord across a flat face would be in the way of the collapses beside it.
        moved.fill_flat_faces(&has_changed, |mesh, rings, _| {
            let fan = |ring: &Vec<u32>| {
                let hub = mesh.add_point(mesh.point(ring[0]));
                (0..ring.len()).map(|k| [ring[k], ring[(k + 1) % ring.len()], hub]).collect::<Vec<_>>()
            };
            rings.iter().flat_map(fan).collect()
        });
        if moved.reversal.is_none() {
            moved.reversal = moved.remove_overrun(&has_changed);
        }
        moved.refine(&has_changed);
        moved.reversal = moved.reversal.or_else(|| moved.sagging(&has_changed));
        let mut crossing = None;
        moved.fill_flat_faces(&has_changed, |mesh, rings, normal| {
            let triangles = kernel::triangulate(
                &rings.iter().map(Vec::as_slice).collect::<Vec<_>>(),
                &mesh.points,
                normal,
            );
            // Outlines that cross leave triangles that are turned over.
            let all = triangles.iter().map(|corners| Triangle { corners: *corners, face: 0 });
            let overturned = all.into_iter().find(|triangle| {
                mesh.area_vector(triangle).dot(&normal) < 0.0 && !mesh.is_thin(triangle, brep.noise)
            });
            crossing = crossing.or(overturned.map(|triangle| mesh.centroid(&triangle)));
            triangles
        });
        moved.crossing = crossing;
        Ok(moved)
    }

    /// Of the surface that a face of the mesh now has.
    pub fn tangent_plane(&self, face: u32, point: &Vec3) -> Option<Plane> {
        let owner = self.owners[face as usize]?;
        self.shifts[owner as usize].tangent_plane(self.brep, owner, point)
    }

    pub fn owner(&self, triangle: &Triangle) -> Option<u32> {
        self.owners[triangle.face as usize]
    }

    fn is_curved(&self, face: u32) -> bool {
        self.owners[face as usize].is_some_and(|owner| self.brep.face(owner).support.plane().is_none())
    }

    fn is_exact(&self, face: u32) -> bool {
        self.owners[face as usize].is_some_and(|owner| self.brep.face(owner).support.is_exact())
    }

    fn weld(&mut self) {
        let mesh = &mut self.mesh;
        let mut same = DisjointSets::new(mesh.points.len());
        let edges = mesh.triangles.iter().flat_map(Triangle::edges);
        edges
            .filter(|[a, b]| (mesh.point(*a) - mesh.point(*b)).norm() <= self.brep.noise)
            .for_each(|[a, b]| same.join(a, b));
        mesh.renumber_vertices(
            &(0..mesh.points.len() as u32).map(|vertex| same.find(vertex)).collect::<Vec<_>>(),
        );
        mesh.drop_collapsed_triangles();
    }

    fn refine(&mut self, has_changed: &[bool]) {
        let mut mesh = std::mem::take(&mut self.mesh);
        let Brep { noise, allowance, .. } = *self.brep;
        split_edges(&mut mesh, |middle, faces| {
            let is_exact = |face: &&u32| has_changed[**face as usize] && self.is_exact(**face);
            let sags = |face: &u32| {
                self.tangent_plane(*face, middle).is_some_and(|plane| plane.distance(middle) > allowance)
            };
            faces.iter().filter(is_exact).any(sags).then_some(())?;
            let [a, b] = [self.tangent_plane(faces[0], middle)?, self.tangent_plane(faces[1], middle)?];
            let count = if a.normal.dot(&b.normal) > COS_TANGENT { 1 } else { 2 };
            let faces = if self.is_curved(faces[1]) { faces } else { [faces[1], faces[0]] };
            settle(middle, noise, allowance, |point| {
                faces[..count].iter().map(|face| self.tangent_plane(*face, point)).collect()
            })
        });
        self.mesh = mesh;
    }

    /// A place at which a face that has changed is too far from its surface.
    fn sagging(&self, has_changed: &[bool]) -> Option<Vec3> {
        let changed = self
            .mesh
            .triangles
            .iter()
            .filter(|triangle| has_changed[triangle.face as usize] && self.is_exact(triangle.face));
        let sags = |triangle: &&Triangle| {
            let center = self.mesh.centroid(triangle);
            self.tangent_plane(triangle.face, &center)
                .is_some_and(|plane| plane.distance(&center) > MAX_SAG * self.brep.allowance)
        };
        changed.into_iter().find(sags).map(|triangle| self.mesh.centroid(triangle))
    }

    /// `fill` gives the new triangles of each that has changed, from its outlines and its normal.
    fn fill_flat_faces(
        &mut self,
        has_changed: &[bool],
        mut fill: impl FnMut(&mut Mesh, &[Vec<u32>], Vec3) -> Vec<[u32; 3]>,
    ) {
        let mut edges: BTreeMap<u32, Vec<[u32; 2]>> = BTreeMap::new();
        let mut triangles = std::mem::take(&mut self.mesh.triangles);
        triangles.retain(|triangle| {
            let is_kept = !has_changed[triangle.face as usize]
                || self.is_curved(triangle.face)
                || self.owner(triangle).is_none();
            if !is_kept {
                edges.entry(triangle.face).or_default().extend(triangle.edges());
            }
            is_kept
        });
        self.mesh.triangles = triangles;
        for (face, edges) in edges {
            let normal = self
                .tangent_plane(face, &self.mesh.point(edges[0][0]))
                .map_or(Vec3::z(), |plane| plane.normal);
            for corners in fill(&mut self.mesh, &loops(edges), normal) {
                self.mesh.add_polygon(&corners, face);
            }
        }
    }

    /// The solid, unless it passes through itself.
    pub fn plain(&self) -> Result<Mesh, Misfit> {
        let mut solid = self.mesh.clone();
        solid.compact();
        solid.clean_solid(self.brep.noise / 10.0);
        let vanished = Some(self.brep.mesh.bounds().center()).filter(|_| solid.volume() <= 0.0);
        match self
            .reversal
            .or(self.crossing)
            .or(vanished)
            .or_else(|| solid.self_intersection(self.brep.noise))
        {
            Some(at) => Err(Misfit::at(at)),
            None => Ok(solid),
        }
    }

    /// What it winds round.
    pub fn trimmed(&self) -> Result<Mesh, Misfit> {
        let at = self.reversal.unwrap_or(self.brep.mesh.bounds().center());
        let mut solid = self.mesh.clone();
        solid.compact();
        let solid = self_union(solid, Winding::Positive, self.brep.allowance)
            .map_err(|fault| Misfit { at, trouble: Trouble::Fault(fault) })?;
        Some(solid).filter(|solid| !solid.is_empty()).ok_or(Misfit::at(at))
    }
}
