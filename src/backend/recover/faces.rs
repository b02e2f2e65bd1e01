//! Finds the faces of a mesh, and the geometry of each that has any.

use std::collections::BTreeMap;

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use crate::brep::{Brep, Support};
use crate::exact::{Geometry, SAME_SURFACE};
use crate::mesh::{Closure, ExactSurface, Mesh, Neighbours, Plane, SMOOTH_FACETS, Shading};
use crate::space::{DisjointSets, Vec3, distinct};
use crate::spline::Surface;

/// So many triangles of a face tell how far its surface must reach, beside its border.
const SAMPLES: usize = 200;
/// So many tell whether it does.
const CHECKS: usize = 24;
/// A vertex is on a surface within so many allowances. That of a sliver which has joined a face may be further than
/// one.
const OFF_SURFACE: f64 = 3.0;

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
    /// For each triangle.
    pub face_of: Vec<u32>,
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
        let whole = faces.into_par_iter().map(face).flat_map_iter(|face| found.covered(face));
        found.all = whole.flat_map_iter(|face| found.smooth_pieces(face)).collect();
        for (face, index) in found.all.iter().zip(0..) {
            face.triangles.iter().for_each(|triangle| found.face_of[*triangle as usize] = index);
        }
        found.join_equals();
        found
    }

    /// One face without geometry, given up at a place.
    pub fn all_facets(mesh: Mesh, closure: Closure, precision: Precision, at: Vec3) -> Faces {
        let all = vec![Face {
            triangles: (0..mesh.triangles.len() as u32).collect(),
            footing: Footing::GivenUp(at),
        }];
        let precision = Precision { gap: 0.0, ..precision };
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

    pub fn pairs(&self) -> impl Iterator<Item = [u32; 2]> {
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

    fn surface(&self, triangle: u32) -> Option<ExactSurface> {
        self.mesh.faces[self.mesh.triangle(triangle).face as usize].exact()
    }

    fn curved(&self, triangles: &[u32]) -> Option<Footing> {
        let mesh = &self.mesh;
        let surface = self.surface(triangles[0])?;
        let members: FxHashSet<u32> = triangles.iter().copied().collect();
        let sides = triangles.iter().flat_map(|triangle| self.sides(*triangle));
        let border = sides.filter(|(_, across)| across.is_none_or(|across| !members.contains(&across)));
        let rim: Vec<Vec3> = border.map(|([from, _], _)| mesh.point(from)).collect();
        let inner = triangles
            .iter()
            .step_by(triangles.len().div_ceil(SAMPLES))
            .map(|index| mesh.centroid(mesh.triangle(*index)));
        let over: Vec<Vec3> = inner.chain(rim.iter().copied()).collect();
        self.facing(Geometry::of_record(&surface, &over, &rim)?, triangles[0])
    }

    /// A face that its geometry does not reach all of is parted by the records of its triangles. Equal surfaces may
    /// have other bounds, and a rounded box is one surface with many pieces.
    fn covered(&self, face: Face) -> Vec<Face> {
        let mesh = &self.mesh;
        let Footing::Exact(geometry @ (Geometry::Revolved(..) | Geometry::Spline(_)), _) = &face.footing
        else {
            return vec![face];
        };
        let reach = OFF_SURFACE * self.precision.allowance;
        let corners = |index: &u32| mesh.corners(mesh.triangle(*index));
        let first = mesh.triangle(face.triangles[0]).face;
        let strangers: Vec<u32> =
            face.triangles.iter().copied().filter(|index| mesh.triangle(*index).face != first).collect();
        let is_reached = |all: &[u32]| {
            all.iter()
                .step_by(1 + all.len() / CHECKS)
                .flat_map(corners)
                .all(|corner| geometry.distance(&corner) <= reach)
        };
        if is_reached(&strangers) && is_reached(&face.triangles) {
            return vec![face];
        }
        // A triangle that follows no surface stands alone.
        let record = |index: &u32| {
            let holds = |surface: &ExactSurface| {
                corners(index).iter().all(|corner| {
                    surface.tangent_plane(corner).is_some_and(|plane| (plane.foot - corner).norm() <= reach)
                })
            };
            let triangle = mesh.triangle(*index);
            self.surface(*index)
                .filter(holds)
                .map(|surface| (triangle.face, surface.piece_at(&mesh.centroid(triangle))))
                .ok_or(*index)
        };
        let mut parts: BTreeMap<_, Vec<u32>> = BTreeMap::new();
        face.triangles.iter().for_each(|index| parts.entry(record(index)).or_default().push(*index));
        let part = |(record, mut triangles): (Result<_, u32>, Vec<u32>)| {
            self.put_largest_first(&mut triangles);
            let largest = mesh.triangle(triangles[0]);
            let flat = || {
                Some(Footing::Exact(
                    Geometry::plane(mesh.point(largest.corners[0]), mesh.area_vector(largest))?,
                    1.0,
                ))
            };
            let footing = if record.is_ok() {
                self.curved(&triangles)
            } else {
                flat().filter(|_| mesh.faces[largest.face as usize].is_flat())
            };
            Face { footing: footing.unwrap_or(Footing::Unknown), triangles }
        };
        parts.into_iter().map(part).collect()
    }

    fn put_largest_first(&self, triangles: &mut [u32]) {
        let area =
            |index: &usize| self.mesh.area_vector(self.mesh.triangle(triangles[*index])).norm_squared();
        let largest = (0..triangles.len()).max_by(|a, b| area(a).total_cmp(&area(b)));
        triangles.swap(0, largest.unwrap_or(0));
    }

    /// A face on a spline with creases is one for each smooth piece, whose borders the mesh follows.
    fn smooth_pieces(&self, face: Face) -> Vec<Face> {
        let Footing::Exact(Geometry::Spline(patch), _) = &face.footing else { return vec![face] };
        let Some(stops) = patch.smooth_pieces() else { return vec![face] };
        let mut cells: BTreeMap<[usize; 2], Vec<u32>> = BTreeMap::new();
        for triangle in &face.triangles {
            let uv = patch.parameters(&self.mesh.centroid(self.mesh.triangle(*triangle)), None);
            cells
                .entry(
                    [0, 1].map(|d| {
                        stops[d].partition_point(|stop| *stop <= uv[d]).clamp(1, stops[d].len() - 1)
                    }),
                )
                .or_default()
                .push(*triangle);
        }
        let piece = |([i, j], mut triangles): ([usize; 2], Vec<u32>)| {
            self.put_largest_first(&mut triangles);
            let nurbs =
                patch.nurbs.parts(0, &stops[0][i - 1..=i]).remove(0).parts(1, &stops[1][j - 1..=j]).remove(0);
            let gap = SAME_SURFACE * nurbs.bounds().reach();
            Face {
                footing: self
                    .facing(Geometry::spline(nurbs).simplest(gap).0, triangles[0])
                    .unwrap_or(Footing::Unknown),
                triangles,
            }
        };
        cells.into_iter().map(piece).collect()
    }

    /// With the sense that a triangle on it has.
    fn facing(&self, geometry: Geometry, triangle: u32) -> Option<Footing> {
        let triangle = self.mesh.triangle(triangle);
        let sense = geometry
            .tangent_plane(&self.mesh.centroid(triangle))?
            .normal
            .dot(&self.mesh.area_vector(triangle))
            .signum();
        Some(Footing::Exact(geometry, sense))
    }

    /// Patches that were made apart may turn out to be one plane or cylinder.
    pub fn join_equals(&mut self) {
        let analytic = |face: u32| match &self.all[face as usize].footing {
            Footing::Exact(geometry @ (Geometry::Revolved(..) | Geometry::Plane(_)), sense) => {
                Some((geometry, *sense))
            }
            _ => None,
        };
        let pairs = self.pairs().map(|pair| pair.map(|triangle| self.face_of[triangle as usize]));
        let mut same = DisjointSets::new(self.all.len());
        for [a, b] in distinct(pairs.filter(|[a, b]| a != b && analytic(*a).and(analytic(*b)).is_some())) {
            let is_same = |((ours, our_sense), (theirs, their_sense)): (
                (&Geometry, f64),
                (&Geometry, f64),
            )| match (ours.as_plane(), theirs.as_plane()) {
                (Some(ours), Some(theirs)) => {
                    let holds = |plane: Plane, face: u32| {
                        let mut corners = self.all[face as usize]
                            .triangles
                            .iter()
                            .flat_map(|triangle| self.mesh.corners(self.mesh.triangle(*triangle)));
                        corners.all(|corner| plane.distance(&corner) <= self.precision.noise)
                    };
                    (ours.normal * our_sense - theirs.normal * their_sense).norm()
                        <= crate::space::epsilon::PARALLEL
                        && holds(ours, b)
                        && holds(theirs, a)
                }
                _ => ours.is_same_as(theirs, self.precision.noise + self.precision.gap),
            };
            if analytic(a).zip(analytic(b)).is_some_and(is_same) {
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
}
