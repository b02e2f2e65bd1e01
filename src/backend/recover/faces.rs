//! The faces of a mesh with their geometry, and their layout once those that have none are broken into flat facets.

use rayon::prelude::*;

use super::Flaw;
use super::network::OFF_RAIL;
use crate::brep::{Brep, Support};
use crate::exact::{Geometry, Side};
use crate::mesh::{
    Closure, ExactSurface, Material, Mesh, Neighbours, Plane, SMOOTH_FACETS, Shading, closest_on_triangle,
};
use crate::space::{DisjointSets, Vec3, distinct};

/// So many triangles of a face tell how far its surface must reach, beside its border.
const SAMPLES: usize = 200;

#[derive(Clone, Copy)]
pub struct Precision {
    /// How far the triangles may be from their surfaces.
    pub allowance: f64,
    /// Lengths below this are rounding.
    pub noise: f64,
    /// By how much surfaces that were read from files may miss each other.
    pub gap: f64,
    /// How far a border may be from the true edge. Where surfaces graze, that is far more than the allowance.
    pub stray: f64,
}

pub enum Footing {
    /// With 1 if its normal points outward, and else -1.
    Exact(Geometry, f64),
    /// It comes from a field or a mesh, or from an operation that leaves no surface.
    Unknown,
    /// Recovery failed at this place.
    GivenUp(Vec3),
}

pub struct Face {
    /// The largest comes first.
    pub triangles: Vec<u32>,
    pub footing: Footing,
}

pub struct Faces {
    pub mesh: Mesh,
    pub neighbours: Neighbours,
    pub closure: Closure,
    pub precision: Precision,
    pub all: Vec<Face>,
    face_of: Vec<u32>,
}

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
    pub fn new(mut mesh: Mesh, closure: Closure, allowance: f64, gap: f64) -> Faces {
        let is_field: Vec<bool> = mesh
            .faces
            .iter()
            .map(|face| !face.is_flat() && !face.is_faceted() && face.exact().is_none())
            .collect();
        let mut is_of_field: Vec<bool> =
            mesh.triangles.iter().map(|triangle| is_field[triangle.face as usize]).collect();
        mesh.faces
            .iter_mut()
            .zip(is_field)
            .filter(|(_, is_field)| *is_field)
            .for_each(|(face, _)| face.shading = Shading::ByAngle);
        let (Brep { mesh, faces, face_of, allowance, noise, .. }, neighbours) =
            Brep::without_borders(mesh, allowance);
        let stray = 4.0 * (allowance * mesh.bounds().size().norm()).sqrt();
        let precision = Precision { allowance, noise, gap, stray };
        let mut found = Faces { mesh, neighbours, closure, precision, all: Vec::new(), face_of };
        found.spread_smoothly(&mut is_of_field);
        let face = |face: crate::brep::BrepFace| {
            let footing = match face.support {
                _ if is_of_field[face.triangles[0] as usize] => None,
                Support::Plane { plane, roughness: 0.0 } => {
                    Geometry::plane(plane.foot, plane.normal).map(|plane| Footing::Exact(plane, 1.0))
                }
                // An offset with creases has folded, and has been trimmed where it passes through itself.
                Support::Facets(_)
                    if found.surface(face.triangles[0]).is_some_and(|surface| surface.is_offset()) =>
                {
                    None
                }
                _ => found.curved(&face.triangles),
            };
            Face { footing: footing.unwrap_or(Footing::Unknown), triangles: face.triangles }
        };
        found.all = faces.into_par_iter().map(face).collect();
        found.join_equals();
        found
    }

    /// One face without geometry, given up at a place.
    pub fn all_facets(mesh: Mesh, closure: Closure, precision: Precision, at: Vec3) -> Faces {
        let all = vec![Face {
            triangles: (0..mesh.triangles.len() as u32).collect(),
            footing: Footing::GivenUp(at),
        }];
        Faces {
            neighbours: mesh.neighbours(),
            face_of: vec![0; mesh.triangles.len()],
            mesh,
            closure,
            precision,
            all,
        }
    }

    /// The sides of triangles, each with the triangle across it.
    fn sides(&self, triangle: u32) -> impl Iterator<Item = ([u32; 2], Option<u32>)> {
        self.mesh.triangle(triangle).edges().into_iter().zip(self.neighbours[triangle as usize])
    }

    fn pairs(&self) -> impl Iterator<Item = [u32; 2]> {
        (0..self.mesh.triangles.len() as u32).flat_map(|ours| {
            self.sides(ours)
                .filter_map(move |(_, theirs)| Some([ours, theirs.filter(|theirs| *theirs > ours)?]))
        })
    }

    /// Marks the curved faces that run smoothly into marked triangles. Their borders are ragged, and follow no curve.
    fn spread_smoothly(&self, is_marked: &mut [bool]) {
        let mesh = &self.mesh;
        let normal = |triangle: u32| mesh.area_vector(mesh.triangle(triangle)).normalize();
        let mut pending: Vec<u32> = (0..)
            .zip(&*is_marked)
            .filter(|(_, is_marked)| **is_marked)
            .map(|(triangle, _)| triangle)
            .collect();
        while let Some(ours) = pending.pop() {
            for theirs in self.neighbours[ours as usize].into_iter().flatten() {
                let is_smooth = || {
                    self.face_of[ours as usize] == self.face_of[theirs as usize]
                        || normal(ours).dot(&normal(theirs)) > SMOOTH_FACETS
                };
                if !is_marked[theirs as usize]
                    && !mesh.faces[mesh.triangle(theirs).face as usize].is_flat()
                    && is_smooth()
                {
                    is_marked[theirs as usize] = true;
                    pending.push(theirs);
                }
            }
        }
    }

    /// Whether a face is nowhere much further than the allowance from the surface of another, and faces the same way.
    pub fn lies_on(&self, thin: u32, host: u32) -> bool {
        let Footing::Exact(geometry, sense) = &self.all[host as usize].footing else { return false };
        self.all[thin as usize].triangles.iter().all(|triangle| {
            let triangle = self.mesh.triangle(*triangle);
            let is_along = |plane: Plane| sense * plane.normal.dot(&self.mesh.area_vector(triangle)) >= 0.0;
            self.mesh
                .corners(triangle)
                .iter()
                .chain([&self.mesh.centroid(triangle)])
                .all(|point| geometry.distance(point) <= OFF_RAIL * self.precision.allowance)
                && geometry.tangent_plane(&self.mesh.centroid(triangle)).is_some_and(is_along)
        })
    }

    /// Gives each face at a flaw that is nowhere further than the allowance from a curved neighbour's surface to that
    /// neighbour. Such a face shows where the facets of tangent surfaces cross. Says whether there was any.
    pub fn absorb(&mut self, flaws: &[Flaw]) -> bool {
        let mut has_changed = false;
        for flaw in flaws {
            let around = |face: &u32| {
                let across = self.all[*face as usize]
                    .triangles
                    .iter()
                    .flat_map(|triangle| self.neighbours[*triangle as usize])
                    .flatten();
                distinct(across.map(|triangle| self.face_of[triangle as usize]).filter(|other| other != face))
            };
            let lies_on = |[thin, host]: &[u32; 2]| self.lies_on(*thin, *host);
            let suspects =
                distinct(flaw.faces.iter().flat_map(|face| around(face).into_iter().chain([*face])));
            let pairs = suspects.iter().flat_map(|thin| around(thin).into_iter().map(|host| [*thin, host]));
            for [thin, host] in pairs.filter(lies_on).collect::<Vec<_>>() {
                if !self.all[host as usize].triangles.is_empty() {
                    let triangles = std::mem::take(&mut self.all[thin as usize].triangles);
                    triangles.iter().for_each(|triangle| self.face_of[*triangle as usize] = host);
                    has_changed |= !triangles.is_empty();
                    self.all[host as usize].triangles.extend(triangles);
                }
            }
        }
        self.join_equals();
        has_changed
    }

    fn surface(&self, triangle: u32) -> Option<ExactSurface> {
        self.mesh.faces[self.mesh.triangle(triangle).face as usize].exact()
    }

    fn curved(&self, triangles: &[u32]) -> Option<Footing> {
        let mesh = &self.mesh;
        let largest = mesh.triangle(triangles[0]);
        let surface = self.surface(triangles[0])?;
        let face = self.face_of[triangles[0] as usize];
        let sides = triangles.iter().flat_map(|triangle| self.sides(*triangle));
        let border =
            sides.filter(|(_, across)| across.is_none_or(|across| self.face_of[across as usize] != face));
        let rim: Vec<Vec3> = border.map(|([from, _], _)| mesh.point(from)).collect();
        let inner = triangles
            .iter()
            .step_by(triangles.len().div_ceil(SAMPLES))
            .map(|index| mesh.centroid(mesh.triangle(*index)));
        let over: Vec<Vec3> = inner.chain(rim.iter().copied()).collect();
        let geometry = Geometry::of_record(&surface, &over, &rim)?;
        let sense = geometry.tangent_plane(&over[0])?.normal.dot(&mesh.area_vector(largest)).signum();
        Some(Footing::Exact(geometry, sense))
    }

    /// Patches that were made apart may turn out to be one cylinder.
    fn join_equals(&mut self) {
        let curved = |face: u32| match &self.all[face as usize].footing {
            Footing::Exact(geometry @ Geometry::Revolved(..), _) => Some(geometry),
            _ => None,
        };
        let pairs = self.pairs().map(|pair| pair.map(|triangle| self.face_of[triangle as usize]));
        let mut same = DisjointSets::new(self.all.len());
        for [a, b] in distinct(pairs.filter(|[a, b]| a != b && curved(*a).and(curved(*b)).is_some())) {
            if curved(a).zip(curved(b)).is_some_and(|(a, b)| a.is_same_as(b, self.precision.noise)) {
                same.join(a, b);
            }
        }
        let (_, labels) = same.labels();
        for (face, label) in std::mem::take(&mut self.all).into_iter().zip(&labels) {
            match self.all.get_mut(*label as usize) {
                Some(first) => first.triangles.extend(face.triangles),
                None => self.all.push(face),
            }
        }
        self.face_of.iter_mut().for_each(|face| *face = labels[*face as usize]);
    }

    /// Leaves a curved face at each flaw as facets: the nearest, and of several that are as near the smallest. If none of the
    /// faces at fault is curved, their neighbours count. Says whether there was any.
    pub fn give_up(&mut self, flaws: &[Flaw]) -> bool {
        let is_curved = |face: &u32| matches!(&self.all[*face as usize].footing, Footing::Exact(geometry, _) if geometry.as_plane().is_none());
        let mut chosen: Vec<(u32, Vec3)> = Vec::new();
        for Flaw { at, faces } in flaws {
            let mut suspects: Vec<u32> = faces.iter().copied().filter(is_curved).collect();
            if suspects.is_empty() {
                let triangles = faces.iter().flat_map(|face| &self.all[*face as usize].triangles);
                let across = triangles.flat_map(|triangle| self.neighbours[*triangle as usize]).flatten();
                suspects = distinct(across.map(|triangle| self.face_of[triangle as usize]).filter(is_curved));
            }
            let rank = |face: &u32| {
                let triangles = &self.all[*face as usize].triangles;
                let distance = |index: &u32| {
                    let corners = self.mesh.corners(self.mesh.triangle(*index));
                    (corners
                        .iter()
                        .zip(closest_on_triangle(at, &corners))
                        .map(|(corner, share)| corner * share)
                        .sum::<Vec3>()
                        - at)
                        .norm()
                };
                (
                    (triangles.iter().map(distance).fold(f64::INFINITY, f64::min) / self.precision.stray)
                        as u64,
                    triangles.len(),
                )
            };
            if !chosen.iter().any(|(face, _)| faces.contains(face)) {
                chosen.extend(suspects.into_iter().min_by_key(rank).map(|face| (face, *at)));
            }
        }
        chosen.iter().for_each(|(face, at)| self.all[*face as usize].footing = Footing::GivenUp(*at));
        !chosen.is_empty()
    }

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
