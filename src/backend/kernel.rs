//! The one door to `manifold-rust`: booleans, hulls and the triangulation of polygons.
//!
//! Meshes are read back from its half-edges, because its own export orders triangles by ids that
//! come from a global counter, and so from the timing of threads.

use manifold_rust::impl_mesh::ManifoldImpl;
use manifold_rust::linalg;
use manifold_rust::types::{Error, OpType, PolyVert};
use manifold_rust::{boolean3, polygon, quickhull};

use super::fault::{Fault, Meshed};
use crate::mesh::{Face, Mesh, Shading, Triangle};
use crate::scene::Operation;
use crate::space::{Vec3, perpendiculars};

/// Combines two closed meshes.
pub fn combine(a: &Mesh, operation: Operation, b: &Mesh) -> Meshed<Mesh> {
    let mut faces = Vec::new();
    let (a_ids, b_ids) = (face_ids(a, &mut faces), face_ids(b, &mut faces));
    let (a, b) = rayon::join(|| import(a, &a_ids), || import(b, &b_ids));
    let op = match operation {
        Operation::Union => OpType::Add,
        Operation::Difference => OpType::Subtract,
        Operation::Intersection => OpType::Intersect,
    };
    let result = boolean3::boolean(&a?, &b?, op);
    if result.status != Error::NoError {
        return Err(Fault::Kernel);
    }
    Ok(export(&result, faces))
}

/// The convex hull, as one face. It has no volume if the points lie in a plane.
pub fn hull(points: &[Vec3], face: Face) -> Mesh {
    let points: Vec<linalg::Vec3> = points.iter().map(|p| linalg::Vec3::new(p.x, p.y, p.z)).collect();
    export(&quickhull::convex_hull(&points), vec![face])
}

/// Fills rings of points that run counter-clockwise about `normal`, leaving the others as holes.
/// The triangles fit together even if the rings cross.
pub fn triangulate(rings: &[&[u32]], points: &[Vec3], normal: Vec3) -> Vec<[u32; 3]> {
    let (x, y) = perpendiculars(normal);
    let vertex = |index: &u32| {
        let point = points[*index as usize];
        PolyVert { pos: linalg::Vec2::new(point.dot(&x), point.dot(&y)), idx: *index as i32 }
    };
    let outlines: Vec<Vec<PolyVert>> = rings.iter().map(|ring| ring.iter().map(vertex).collect()).collect();
    polygon::triangulate_idx(&outlines, -1.0, false)
        .iter()
        .map(|t| [t.x, t.y, t.z].map(|index| index as u32))
        .collect()
}

/// Adds a mesh's faces to `all` and gives their indices there. Flat faces of one material share an
/// index, which lets them be merged where they lie in one plane, unless they have texture coordinates.
fn face_ids(mesh: &Mesh, all: &mut Vec<Face>) -> Vec<i32> {
    let is_flat = |face: &Face| matches!(face.shading, Shading::Flat) && face.chart.is_none();
    let key = |face: &Face| face.material.map(crate::mesh::Material::key);
    let mut flat: rustc_hash::FxHashMap<_, i32> =
        all.iter().zip(0..).filter(|(face, _)| is_flat(face)).map(|(face, id)| (key(face), id)).collect();
    let mut add = |face: &Face| {
        all.push(face.clone());
        all.len() as i32 - 1
    };
    mesh.faces
        .iter()
        .map(
            |face| {
                if is_flat(face) { *flat.entry(key(face)).or_insert_with(|| add(face)) } else { add(face) }
            },
        )
        .collect()
}

fn import(mesh: &Mesh, face_ids: &[i32]) -> Meshed<ManifoldImpl> {
    let mut solid = ManifoldImpl::new();
    solid.vert_pos = mesh.points.iter().map(|p| linalg::Vec3::new(p.x, p.y, p.z)).collect();
    let corners =
        |Triangle { corners: [a, b, c], .. }: &Triangle| linalg::IVec3::new(*a as i32, *b as i32, *c as i32);
    solid.create_halfedges(&mesh.triangles.iter().map(corners).collect::<Vec<_>>(), &[]);
    if !solid.is_manifold() {
        return Err(Fault::Kernel);
    }
    solid.initialize_original();
    for (reference, triangle) in solid.mesh_relation.tri_ref.iter_mut().zip(&mesh.triangles) {
        reference.face_id = face_ids[triangle.face as usize];
    }
    solid.calculate_bbox();
    solid.set_epsilon(-1.0, false);
    solid.remove_unreferenced_verts();
    solid.sort_geometry();
    solid.set_normals_and_coplanar();
    Ok(solid)
}

fn export(solid: &ManifoldImpl, faces: Vec<Face>) -> Mesh {
    let live = solid
        .halfedge
        .chunks_exact(3)
        .zip(&solid.mesh_relation.tri_ref)
        .filter(|(edges, _)| edges[0].paired_halfedge >= 0);
    let triangles = live.map(|(edges, reference)| Triangle {
        corners: [0, 1, 2].map(|i| edges[i].start_vert as u32),
        face: reference.face_id.max(0) as u32,
    });
    let points = solid.vert_pos.iter().map(|p| Vec3::new(p.x, p.y, p.z)).collect();
    let mut mesh = Mesh { points, triangles: triangles.collect(), faces };
    mesh.compact();
    mesh
}
