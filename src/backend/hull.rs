//! Convex hulls of meshes, which keep the surfaces of the faces that they touch.

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::fault::{Fault, Meshed};
use super::kernel;
use crate::mesh::{ExactSurface, Face, Mesh, Shading, Triangle};
use crate::space::{Bounds, Vec3, epsilon};

/// A triangle runs along a surface if the cosine of the angle between their normals is above this.
const COS_ALONG: f64 = 0.9;
/// No facet of a curved face is this many allowances from it, though the solids may be meshed more coarsely.
const MAX_SAG: f64 = 50.0;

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

pub(super) fn with_flat_faces(mut mesh: Mesh, allowance: f64) -> Mesh {
    mesh.mark_flat_faces(epsilon::COPLANAR * mesh.bounds().reach(), MAX_SAG * allowance);
    mesh
}

pub(super) fn hull_with_face(points: &[Vec3], face: Face) -> Meshed<Mesh> {
    if points.is_empty() {
        return Ok(Mesh::default());
    }
    let mut mesh = kernel::hull(points, face);
    mesh.clean_solid(epsilon::COPLANAR * Bounds::of(points.iter().copied()).reach());
    if mesh.is_empty() { Err(Fault::FlatHull) } else { Ok(mesh) }
}

pub(super) fn common_face(solids: &[Mesh]) -> Face {
    let faces = || solids.iter().flat_map(|solid| &solid.faces);
    let shading = if faces().all(Face::is_flat) { Shading::Flat } else { Shading::ByAngle };
    Face { material: faces().find_map(|face| face.material), shading, ..Face::default() }
}
