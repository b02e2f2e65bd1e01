//! The faces of an offset: the solid's faces moved, and the joins that a ball makes round its edges and corners.

use rustc_hash::FxHashMap;

use crate::backend::canal;
use crate::backend::flank::Flank;
use crate::brep::{Brep, Form, Join, Support};
use crate::mesh::{Face, Plane, Shading, sorted};
use crate::space::Vec3;

/// What is no larger than this share of the allowance is one point.
const POINT: f64 = 0.02;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// The face of this triangle of the solid, moved along its normals.
    Moved(u32),
    /// Back where it was, on the solid's own facets.
    Returned,
    Join,
    /// It closes the mesh where it is sure to be trimmed away.
    Buried,
}

#[derive(Clone)]
pub struct Patch {
    pub face: Face,
    pub role: Role,
    /// If it is flat, with the area of the face that it comes from.
    pub plane: Option<(Plane, f64)>,
}

impl Patch {
    /// The face of a triangle at a distance.
    pub fn moved(brep: &Brep, triangle: u32, distance: f64) -> Patch {
        let face = brep.face(brep.face_of[triangle as usize]);
        let area =
            || face.triangles.iter().map(|index| brep.mesh.area_vector(brep.mesh.triangle(*index)).norm());
        let (shading, plane) = match &face.support {
            Support::Plane { plane, .. } => {
                let moved = Plane { foot: plane.foot + plane.normal * distance, ..*plane };
                (Shading::Flat, Some((moved, area().sum())))
            }
            Support::Exact { surface, sense } => (Shading::Curved(surface.parallel(distance * sense)), None),
            Support::Facets(_) => (Shading::ByAngle, None),
        };
        let face = Face { shading, material: record(brep, triangle).material, ..Face::default() };
        Patch { face, role: Role::Moved(triangle), plane }
    }

    /// What it is once it has gone back to the solid. A join then shrinks to nothing.
    pub fn returned(&self, brep: &Brep) -> Patch {
        let (face, plane) = match self.role {
            Role::Moved(triangle) => {
                (record(brep, triangle).clone(), Patch::moved(brep, triangle, 0.0).plane)
            }
            _ => (Face { material: self.face.material, ..Face::faceted() }, None),
        };
        Patch { face, role: Role::Returned, plane }
    }

    /// Where several meet in one vertex, that of the highest rank says where it goes.
    pub fn rank(&self) -> f64 {
        self.plane.map_or(if self.face.is_faceted() { -2.0 } else { -1.0 }, |(_, area)| area)
    }
}

fn record(brep: &Brep, triangle: u32) -> &Face {
    &brep.mesh.faces[brep.mesh.triangle(triangle).face as usize]
}

/// One for each face and record of a solid, and which of them each triangle has.
pub fn moved_faces(brep: &Brep, distance: f64) -> (Vec<Patch>, Vec<u32>) {
    let (mut patches, mut known) = (Vec::new(), FxHashMap::default());
    let patch_of = |index: u32| {
        let face = brep.face_of[index as usize];
        let face = Some(face).filter(|_| !brep.face(face).support.is_faceted());
        *known.entry((face, brep.mesh.triangle(index).face)).or_insert_with(|| {
            patches.push(Patch::moved(brep, index, distance));
            patches.len() as u32 - 1
        })
    };
    let patch_of = (0..brep.mesh.triangles.len() as u32).map(patch_of).collect();
    (patches, patch_of)
}

/// Adds the joins to a list as they are asked for.
pub struct Joins<'a> {
    pub patches: Vec<Patch>,
    brep: &'a Brep,
    patch_of: &'a [u32],
    radius: f64,
    /// By the triangles to both sides of a segment, the lesser first.
    borders: FxHashMap<[u32; 2], u32>,
    along_border: Vec<Option<u32>>,
    /// By their centres, rounded to the size of a point.
    spheres: FxHashMap<[i64; 3], u32>,
    /// Those with no surface.
    faceted: Vec<u32>,
}

impl<'a> Joins<'a> {
    pub fn new(brep: &'a Brep, patches: Vec<Patch>, patch_of: &'a [u32], radius: f64) -> Joins<'a> {
        let is_exact = |index: &u32| {
            let border = brep.border(*index);
            border.join != Join::Tangent
                && !border.faces.iter().any(|face| brep.face(*face).support.is_faceted())
        };
        let segments =
            |index: u32| brep.border(index).triangles.iter().map(move |pair| (sorted(*pair), index));
        Joins {
            patches,
            brep,
            patch_of,
            radius,
            borders: (0..brep.borders.len() as u32).filter(is_exact).flat_map(segments).collect(),
            along_border: vec![None; brep.borders.len()],
            spheres: FxHashMap::default(),
            faceted: Vec::new(),
        }
    }

    fn add(&mut self, face: Face, role: Role, beside: u32) -> u32 {
        let material = self.patches[self.patch_of[beside as usize] as usize].face.material;
        self.patches.push(Patch { face: Face { material, ..face }, role, plane: None });
        self.patches.len() as u32 - 1
    }

    pub fn faceted(&mut self, role: Role, beside: u32) -> u32 {
        let material = self.patches[self.patch_of[beside as usize] as usize].face.material;
        let is_alike = |patch: &Patch| patch.role == role && patch.face.material == material;
        let known = self.faceted.iter().copied().find(|index| is_alike(&self.patches[*index as usize]));
        known.unwrap_or_else(|| {
            self.faceted.push(self.patches.len() as u32);
            self.add(Face::faceted(), role, beside)
        })
    }

    /// Round the edge between two triangles, which has these ends.
    pub fn at_edge(&mut self, triangles: [u32; 2], [from, to]: [Vec3; 2]) -> u32 {
        let [left, right] = triangles.map(|index| self.patch_of[index as usize]);
        let Some(&index) = self.borders.get(&sorted(triangles)) else {
            let is_one_face = left == right && self.patches[left as usize].plane.is_none();
            return if is_one_face {
                left
            } else if (to - from).norm() <= POINT * self.brep.allowance {
                // Where a ball just fits a pin, the end of that shrinks to a point.
                self.at_corner(from, &triangles)
            } else {
                self.faceted(Role::Join, triangles[0])
            };
        };
        let patch = self.along_border[index as usize].unwrap_or_else(|| {
            let border = self.brep.border(index);
            let face = match border.form {
                Form::Line => canal::cylinder(border.points[0], border.chord(), self.radius),
                Form::Circle(circle) => canal::torus(circle, self.radius),
                Form::Free => canal::around(
                    self.brep.curve(index),
                    self.radius,
                    border.faces.map(|face| Flank::of(self.brep, face)),
                    0.0,
                ),
            };
            self.add(face, Role::Join, triangles[0])
        });
        self.along_border[index as usize] = Some(patch);
        patch
    }

    /// Round the vertex of these triangles.
    pub fn at_corner(&mut self, center: Vec3, triangles: &[u32]) -> u32 {
        let is_faceted =
            |index: &u32| self.brep.face(self.brep.face_of[*index as usize]).support.is_faceted();
        if triangles.iter().any(is_faceted) {
            return self.faceted(Role::Join, triangles[0]);
        }
        let cell = [0, 1, 2].map(|axis| (center[axis] / (POINT * self.brep.allowance)).round() as i64);
        let known = self.spheres.get(&cell).copied();
        let patch =
            known.unwrap_or_else(|| self.add(canal::sphere(center, self.radius), Role::Join, triangles[0]));
        *self.spheres.entry(cell).or_insert(patch)
    }
}
