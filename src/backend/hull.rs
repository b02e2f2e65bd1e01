//! Convex hulls and Minkowski sums of meshes.
//!
//! The sum of two convex solids is the hull of the sums of vertices whose normal cones overlap. Otherwise it is the
//! union of the convex solid's hulls over each convex patch of the other, which the kernel makes.

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::fault::{Fault, Meshed};
use super::kernel;
use crate::mesh::{ExactSurface, Face, Mesh, Shading, Stars, Triangle, TriangleBvh};
use crate::space::{Affine, Bounds, Vec3, angle_between, direction, epsilon};

/// A triangle runs along a surface if the cosine of the angle between their normals is above this.
const COS_ALONG: f64 = 0.9;
/// No facet of a curved face is this many allowances from it, though the solids may be meshed more coarsely.
const MAX_SAG: f64 = 50.0;
/// Of a polyhedron that is summed as a hull of copies, which takes longer than by normal cones.
const MAX_CORNERS: usize = 64;

pub fn hull(points: &[Vec3], solids: &[Mesh], allowance: f64) -> Meshed<Mesh> {
    let all: Vec<Vec3> =
        points.iter().chain(solids.iter().flat_map(|solid| &solid.points)).copied().collect();
    let mut hull = hull_with_face(&all, common_face(solids))?;
    inherit_surfaces(&mut hull, solids);
    Ok(with_flat_faces(hull, allowance))
}

/// Gives each triangle of a hull that lies on a curved face of a solid the surface of that face.
fn inherit_surfaces(hull: &mut Mesh, solids: &[Mesh]) {
    let key = |point: &Vec3| [point.x, point.y, point.z].map(f64::to_bits);
    let mut faces_at: FxHashMap<[u64; 3], SmallVec<[u32; 2]>> =
        hull.points.iter().map(|point| (key(point), SmallVec::new())).collect();
    let Some(plain) = hull.faces.first().cloned() else { return };
    for solid in solids {
        let first = hull.faces.len() as u32;
        hull.faces
            .extend(solid.faces.iter().map(|face| Face { shading: face.shading.clone(), ..plain.clone() }));
        for triangle in
            solid.triangles.iter().filter(|triangle| !solid.faces[triangle.face as usize].is_flat())
        {
            for corner in solid.corners(triangle) {
                let face = first + triangle.face;
                faces_at
                    .get_mut(&key(&corner))
                    .into_iter()
                    .filter(|known| !known.contains(&face))
                    .for_each(|known| known.push(face));
            }
        }
    }
    let surfaces: Vec<Option<ExactSurface>> = hull.faces.iter().map(Face::exact).collect();
    let face_under = |triangle: &Triangle| {
        let [a, b, c] = hull.corners(triangle).map(|corner| &faces_at[&key(&corner)]);
        let center = hull.centroid(triangle);
        let holds = |face: &u32| {
            surfaces[*face as usize].as_ref().is_some_and(|surface| {
                surface.tangent_plane(&center).is_some_and(|plane| {
                    plane.distance(&center) <= surface.allowance
                        && plane.normal.dot(&hull.area_vector(triangle).normalize()).abs() > COS_ALONG
                })
            })
        };
        a.iter().copied().filter(|face| b.contains(face) && c.contains(face)).find(holds).unwrap_or(0)
    };
    let faces: Vec<u32> = hull.triangles.par_iter().map(face_under).collect();
    hull.triangles.iter_mut().zip(faces).for_each(|(triangle, face)| triangle.face = face);
    hull.compact();
}

fn with_flat_faces(mut mesh: Mesh, allowance: f64) -> Mesh {
    mesh.mark_flat_faces(epsilon::COPLANAR * mesh.bounds().reach(), MAX_SAG * allowance);
    mesh
}

fn hull_with_face(points: &[Vec3], face: Face) -> Meshed<Mesh> {
    if points.is_empty() {
        return Ok(Mesh::default());
    }
    let mut mesh = kernel::hull(points, face);
    mesh.clean_solid(epsilon::COPLANAR * Bounds::of(points.iter().copied()).reach());
    if mesh.is_empty() { Err(Fault::FlatHull) } else { Ok(mesh) }
}

fn common_face(solids: &[Mesh]) -> Face {
    let faces = || solids.iter().flat_map(|solid| &solid.faces);
    let shading = if faces().all(Face::is_flat) { Shading::Flat } else { Shading::ByAngle };
    Face { material: faces().find_map(|face| face.material), shading, ..Face::default() }
}

/// A solid counts as convex if it is within `allowance` of its hull.
pub fn minkowski_sum(solids: &[Mesh], allowance: f64) -> Meshed<Mesh> {
    if solids.iter().any(Mesh::is_empty) {
        return Ok(Mesh::default());
    }
    let convex = |index: usize| {
        let (solid, hull) = (&solids[index], hull_with_face(&solids[index].points, Face::default()).ok()?);
        Some(hull).filter(|hull| {
            TriangleBvh::of(hull).covers(solid, allowance) && TriangleBvh::of(solid).covers(hull, allowance)
        })
    };
    let face = common_face(solids);
    let sum = match rayon::join(|| convex(0), || convex(1)) {
        (Some(a), Some(b)) if let Some(copies) = copies_at_corners(solids, [&a, &b]) => {
            return hull(&[], &copies, allowance);
        }
        (Some(a), Some(b)) => {
            let (a, b) = (normal_cones(&a), normal_cones(&b));
            let sums =
                a.par_iter().flat_map_iter(|a| b.iter().filter(|b| a.overlaps(b)).map(|b| a.point + b.point));
            hull_with_face(&sums.collect::<Vec<_>>(), face)
        }
        (None, Some(b)) => kernel::dilate(&solids[0], &b, face),
        (Some(a), None) => kernel::dilate(&solids[1], &a, face),
        (None, None) => Err(Fault::NotConvex),
    };
    sum.map(|sum| with_flat_faces(sum, allowance))
}

/// A solid with exact curved faces at each corner of a polyhedron that has few. Their hull keeps those faces.
fn copies_at_corners(solids: &[Mesh], hulls: [&Mesh; 2]) -> Option<Vec<Mesh>> {
    let suits = |side: &usize| {
        solids[*side].faces.iter().all(Face::is_flat)
            && hulls[*side].points.len() <= MAX_CORNERS
            && solids[1 - side].faces.iter().any(|face| face.exact().is_some())
    };
    let side = (0..2).find(suits)?;
    let copy = |corner: &Vec3| {
        let mut copy = solids[1 - side].clone();
        copy.transform(&Affine::translation(*corner));
        copy
    };
    Some(hulls[side].points.iter().map(copy).collect())
}

/// A vertex, with a round cone that holds its normals.
struct NormalCone {
    point: Vec3,
    axis: Vec3,
    /// Of half the cone's angle. A cone wider than a half-space stands for all directions.
    sine: f64,
    cosine: f64,
}

impl NormalCone {
    fn overlaps(&self, other: &NormalCone) -> bool {
        self.cosine.min(other.cosine) <= 0.0
            || self.axis.dot(&other.axis) >= self.cosine * other.cosine - self.sine * other.sine
    }
}

fn normal_cones(mesh: &Mesh) -> Vec<NormalCone> {
    let stars = Stars::new(mesh);
    let cone = |(point, vertex): (&Vec3, u32)| {
        let normals =
            || stars.of(vertex).iter().filter_map(|index| direction(mesh.area_vector(mesh.triangle(*index))));
        let axis = direction(normals().sum()).unwrap_or(Vec3::z());
        let angle = normals().map(|normal| angle_between(&axis, &normal)).fold(0.0, f64::max) + epsilon::KINK;
        NormalCone { point: *point, axis, sine: libm::sin(angle), cosine: libm::cos(angle) }
    };
    mesh.points.iter().zip(0..).map(cone).collect()
}
