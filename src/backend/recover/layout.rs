//! The regions that become the faces of an exact body. A face without geometry is broken into flat facets.

use super::Flaw;
use super::faces::{Faces, Footing};
use super::network::OFF_RAIL;
use crate::exact::{Geometry, Side};
use crate::mesh::{Material, SMOOTH_FACETS};
use crate::space::{DisjointSets, Vec3};

/// A connected piece of a face in one colour, or a flat facet of a face that has no geometry.
pub struct Region {
    pub face: u32,
    pub geometry: Geometry,
    pub sense: f64,
    pub material: Option<Material>,
    pub is_facet: bool,
    pub area: f64,
}

pub struct Layout<'a> {
    pub faces: &'a Faces,
    pub regions: Vec<Region>,
    /// For each triangle.
    pub region_of: Vec<u32>,
}

impl Faces {
    pub fn layout(&self) -> Layout<'_> {
        let mesh = &self.mesh;
        let footing = |triangle: u32| &self.all[self.face_of[triangle as usize] as usize].footing;
        let is_facet = |triangle: u32| !matches!(footing(triangle), Footing::Exact(..));
        let seeds = mesh.plane_seeds(&self.neighbours, self.precision.noise, is_facet);
        let material = |triangle: u32| mesh.faces[mesh.triangle(triangle).face as usize].material;
        let key = |triangle: u32| {
            let whole = if is_facet(triangle) {
                Err(seeds[triangle as usize])
            } else {
                Ok(self.face_of[triangle as usize])
            };
            (whole, material(triangle))
        };
        let mut sets = DisjointSets::new(mesh.triangles.len());
        self.pairs().filter(|[a, b]| key(*a) == key(*b)).for_each(|[a, b]| sets.join(a, b));
        let (_, region_of) = sets.labels();
        let mut regions: Vec<Region> = Vec::new();
        for (triangle, region) in (0..).zip(&region_of) {
            if *region as usize == regions.len() {
                let (geometry, sense) = match footing(triangle) {
                    Footing::Exact(geometry, sense) => (geometry.clone(), *sense),
                    _ => {
                        let seed = mesh.triangle(seeds[triangle as usize]);
                        let through = |normal: Vec3| Geometry::plane(mesh.point(seed.corners[0]), normal);
                        (
                            through(mesh.area_vector(seed))
                                .or_else(|| through(Vec3::z()))
                                .expect("Z is a direction"),
                            1.0,
                        )
                    }
                };
                let face = self.face_of[triangle as usize];
                regions.push(Region {
                    face,
                    geometry,
                    sense,
                    material: material(triangle),
                    is_facet: is_facet(triangle),
                    area: 0.0,
                });
            }
            regions[*region as usize].area += mesh.area_vector(mesh.triangle(triangle)).norm() / 2.0;
        }
        Layout { faces: self, regions, region_of }
    }
}

impl Region {
    pub fn sides(&self) -> &[Side] {
        if let Geometry::Spline(patch) = &self.geometry { patch.sides() } else { &[] }
    }
}

impl Layout<'_> {
    /// Whether side `k` of the first of two triangles of one region is on the crease at which its patch closes up.
    pub fn is_on_joint(&self, pair: [u32; 2], k: usize) -> bool {
        let mesh = &self.faces.mesh;
        let region = self.region(self.region_of[pair[0] as usize]);
        region.sides().iter().filter(|side| side.is_joint).any(|joint| {
            let triangles = pair.map(|triangle| mesh.triangle(triangle));
            let is_near = |end: &u32| {
                joint.pieces.closest(&mesh.point(*end)).1 <= OFF_RAIL * self.faces.precision.allowance
            };
            let [a, b] = triangles.map(|triangle| mesh.area_vector(triangle));
            let are_across = || {
                let [a, b] =
                    triangles.map(|triangle| region.geometry.parameters(&mesh.centroid(triangle), None));
                (0..2).any(|d| {
                    region.geometry.period(d).is_some_and(|period| (a[d] - b[d]).abs() > period / 2.0)
                })
            };
            triangles[0].edges()[k].iter().all(is_near)
                && (a.dot(&b) < SMOOTH_FACETS * a.norm() * b.norm() || are_across())
        })
    }

    pub fn region(&self, index: u32) -> &Region {
        &self.regions[index as usize]
    }

    pub fn flaw(&self, at: Vec3, regions: impl IntoIterator<Item = u32>) -> Flaw {
        Flaw { at, faces: regions.into_iter().map(|region| self.region(region).face).collect() }
    }

    /// At a point of the region.
    pub fn flaw_in(&self, region: u32) -> Flaw {
        let triangle = self.region_of.iter().position(|known| *known == region).unwrap_or(0);
        self.flaw(self.faces.mesh.centroid(&self.faces.mesh.triangles[triangle]), [region])
    }
}
