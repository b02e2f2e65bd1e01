//! The one door to `manifold-rust`: booleans, self-unions, hulls, Minkowski sums and the triangulation of polygons.
//!
//! Meshes are read back from its half-edges, because its own export orders triangles by ids that
//! come from a global counter, and so from the timing of threads. No boolean is returned unchecked.

mod halfedges;
mod normals;

use manifold_rust::collider::Collider;
use manifold_rust::impl_mesh::ManifoldImpl;
use manifold_rust::linalg;
use manifold_rust::types::{Error, Halfedge, OpType, PolyVert, WindingRule};
use manifold_rust::{boolean3, convex_dilation, polygon, quickhull, robust, sort};
use rustc_hash::FxHashMap;

use super::fault::{Fault, Meshed};
use crate::mesh::{Face, Mesh, Triangle, is_thin};
use crate::scene::Operation;
use crate::space::{Vec3, epsilon, perpendiculars};

/// The cosine of the angle between normals from which an edge is a knife edge: 150 degrees.
pub const KNIFE: f64 = -0.866;
/// A triangle that leaves its plane by more than this share of the reach has been bent.
const BENT: f64 = 100.0 * epsilon::COPLANAR;

pub struct Combined {
    pub mesh: Mesh,
    pub knife_edges: Vec<KnifeEdge>,
    /// Whether flat faces of the two operands have been left lying on each other.
    pub has_film: bool,
}

/// A very sharp edge between a curved face of each operand.
pub struct KnifeEdge {
    /// An index into each operand's faces.
    pub faces: [u32; 2],
    /// Numbers that tell which knife edges join up.
    pub ends: [u32; 2],
    /// The centre of the smaller triangle beside it.
    pub beside: Vec3,
}

/// Combines two closed meshes.
///
/// The kernel's last step flips the edges of degenerate triangles, and judges each as seen along a normal that an
/// earlier flip may have given it. Where solids touch at a point, that can run on across a whole face, and bend it.
/// So the result is checked. The kernel breaks ties by coordinate axis, so it is tried again with the axes changed
/// round, which is exact.
pub fn combine(a: &Mesh, operation: Operation, b: &Mesh) -> Meshed<Combined> {
    let mut faces = Vec::new();
    let ids = [a, b].map(|operand| face_ids(operand, &mut faces));
    faces.iter_mut().for_each(|face| face.may_touch = true);
    let op = match operation {
        Operation::Union => OpType::Add,
        Operation::Difference => OpType::Subtract,
        Operation::Intersection => OpType::Intersect,
    };
    for axes in [0, 1, 2].map(Axes) {
        let (a_solid, b_solid) = rayon::join(|| import(a, &ids[0], axes), || import(b, &ids[1], axes));
        let result = boolean3::boolean(&a_solid?, &b_solid?, op);
        if is_sound(&result) {
            let (knife_edges, has_film) = sharp_edges(&result, &faces, &ids, axes);
            return Ok(Combined { mesh: export(&result, faces, axes), knife_edges, has_film });
        }
    }
    Err(Fault::Kernel)
}

/// Which of our axes is the kernel's X. The others follow in turn.
#[derive(Clone, Copy)]
struct Axes(usize);

impl Axes {
    const SAME: Axes = Axes(0);

    fn to_kernel(self, point: &Vec3) -> linalg::Vec3 {
        linalg::Vec3::new(point[self.0], point[(self.0 + 1) % 3], point[(self.0 + 2) % 3])
    }

    fn read(self, point: &linalg::Vec3) -> Vec3 {
        Vec3::from_fn(|axis, _| [point.x, point.y, point.z][(axis + 3 - self.0) % 3])
    }
}

fn live_triangles(solid: &ManifoldImpl) -> impl Iterator<Item = usize> {
    (0..solid.halfedge.len() / 3)
        .filter(|triangle| solid.is_soup || solid.halfedge[3 * triangle].paired_halfedge >= 0)
}

fn corners(solid: &ManifoldImpl, triangle: usize, axes: Axes) -> [Vec3; 3] {
    [0, 1, 2].map(|k| axes.read(&solid.vert_pos[solid.halfedge[3 * triangle + k].start_vert as usize]))
}

/// What is thinner than this in a result is rounding.
fn noise(solid: &ManifoldImpl) -> f64 {
    BENT * Axes::SAME.read(&solid.bbox.min).amax().max(Axes::SAME.read(&solid.bbox.max).amax())
}

/// Whether each triangle of a result still lies in the plane that it was cut from.
fn is_sound(solid: &ManifoldImpl) -> bool {
    let limit = noise(solid);
    let is_bent = |triangle: usize| {
        let [a, b, c] = corners(solid, triangle, Axes::SAME);
        let normal = Axes::SAME.read(&solid.face_normal[triangle]);
        normal.dot(&(b - a)).abs().max(normal.dot(&(c - a)).abs()) > limit && !is_thin([a, b, c], limit)
    };
    solid.status == Error::NoError && !live_triangles(solid).any(is_bent)
}

/// The knife edges of a result, and whether it has a film. `ids` leads from each operand's faces to `faces`.
fn sharp_edges(
    solid: &ManifoldImpl,
    faces: &[Face],
    ids: &[Vec<i32>; 2],
    axes: Axes,
) -> (Vec<KnifeEdge>, bool) {
    let id = |triangle: usize| solid.mesh_relation.tri_ref[triangle].face_id.max(0);
    let face_with_id: [FxHashMap<i32, u32>; 2] =
        ids.each_ref().map(|ids| ids.iter().copied().zip(0..).collect());
    let mut knife_edges = Vec::new();
    let mut has_film = false;
    for triangle in live_triangles(solid) {
        for edge in &solid.halfedge[3 * triangle..][..3] {
            let pair = [triangle, edge.paired_halfedge as usize / 3];
            let cosine = linalg::dot(solid.face_normal[pair[0]], solid.face_normal[pair[1]]);
            if cosine >= KNIFE {
                continue;
            }
            let area = |[a, b, c]: &[Vec3; 3]| (b - a).cross(&(c - a)).norm_squared();
            let [first, second] = pair.map(|index| corners(solid, index, axes));
            let smaller = if area(&first) < area(&second) { first } else { second };
            if is_thin(smaller, noise(solid)) {
                continue;
            }
            match pair.map(|index| faces[id(index) as usize].is_flat()) {
                [true, true] => has_film |= cosine <= epsilon::ROUNDING - 1.0,
                [false, false] => {
                    if let [Some(a), Some(b)] = [0, 1].map(|side| face_with_id[side].get(&id(pair[side]))) {
                        let ends = [edge.start_vert as u32, edge.end_vert as u32];
                        knife_edges.push(KnifeEdge {
                            faces: [*a, *b],
                            ends,
                            beside: smaller.iter().sum::<Vec3>() / 3.0,
                        });
                    }
                }
                _ => {}
            }
        }
    }
    (knife_edges, has_film)
}

/// Which points a mesh that passes through itself holds, by how often it winds round them.
#[derive(Clone, Copy)]
pub enum Winding {
    Positive,
    NonZero,
}

/// By exact arithmetic.
pub fn intersects_itself(mesh: &Mesh) -> bool {
    let ids: Vec<i32> = (0..mesh.faces.len() as i32).collect();
    !mesh.is_empty()
        && import(mesh, &ids, Axes::SAME).map_or(true, |solid| robust::soup::has_self_intersections(&solid))
}

/// The self-union of a closed mesh, which need not be manifold: the boundary of what it winds round, by the mesh
/// arrangements of Zhou, Grinspun, Zorin and Jacobson (2016) in exact arithmetic.
pub fn resolve(mesh: &Mesh, winding: Winding) -> Meshed<Mesh> {
    let mut faces = Vec::new();
    let ids = face_ids(mesh, &mut faces);
    faces.iter_mut().for_each(|face| face.may_touch = true);
    let mut soup = ManifoldImpl::new();
    soup.vert_pos = mesh.points.iter().map(|point| Axes::SAME.to_kernel(point)).collect();
    let halfedge = |[from, to]: [u32; 2]| Halfedge {
        start_vert: from as i32,
        end_vert: to as i32,
        paired_halfedge: -1,
        prop_vert: from as i32,
    };
    soup.halfedge = mesh.triangles.iter().flat_map(Triangle::edges).map(halfedge).collect();
    soup.is_soup = true;
    label_faces(&mut soup, mesh, &ids);
    let rule = match winding {
        Winding::Positive => WindingRule::Positive,
        Winding::NonZero => WindingRule::Nonzero,
    };
    let result = robust::rebuild_with_rule(&soup, rule, None, None);
    let mut resolved = export(&result, faces, Axes::SAME);
    if result.status != Error::NoError || result.is_soup && resolved.separate_bodies().is_err() {
        return Err(Fault::Kernel);
    }
    Ok(resolved)
}

/// The Minkowski sum of a solid and a convex one, as one face.
pub fn dilate(solid: &Mesh, convex: &Mesh, face: Face) -> Meshed<Mesh> {
    let [solid, convex] = [solid, convex].map(|mesh| import(mesh, &vec![0; mesh.faces.len()], Axes::SAME));
    let sum = convex_dilation::try_compute(&solid?, &convex?, None, None)
        .filter(|sum| sum.status == Error::NoError && !sum.is_soup);
    let mut mesh = export(&sum.ok_or(Fault::Kernel)?, vec![face], Axes::SAME);
    mesh.clean_solid(epsilon::COPLANAR * mesh.bounds().reach());
    Ok(mesh)
}

/// The convex hull, as one face. It has no volume if the points lie in a plane.
pub fn hull(points: &[Vec3], face: Face) -> Mesh {
    let points: Vec<linalg::Vec3> = points.iter().map(|p| linalg::Vec3::new(p.x, p.y, p.z)).collect();
    export(&quickhull::convex_hull(&points), vec![face], Axes::SAME)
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
    let is_flat = |face: &Face| face.is_flat() && face.chart.is_none();
    let key = |face: &Face| face.material.map(crate::mesh::Material::key);
    let mut flat: FxHashMap<_, i32> =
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

fn import(mesh: &Mesh, face_ids: &[i32], axes: Axes) -> Meshed<ManifoldImpl> {
    let mut solid = ManifoldImpl::new();
    solid.vert_pos = mesh.points.iter().map(|point| axes.to_kernel(point)).collect();
    let corners =
        |Triangle { corners: [a, b, c], .. }: &Triangle| linalg::IVec3::new(*a as i32, *b as i32, *c as i32);
    match halfedges::paired(mesh) {
        Some(paired) => solid.halfedge = paired,
        None => solid.create_halfedges(&mesh.triangles.iter().map(corners).collect::<Vec<_>>(), &[]),
    }
    if !solid.is_manifold() {
        return Err(Fault::Kernel);
    }
    label_faces(&mut solid, mesh, face_ids);
    solid.remove_unreferenced_verts();
    // Its tree of boxes needs the triangles in order, but not the vertices.
    let (mut boxes, mut codes) = sort::get_face_box_morton(&solid);
    sort::sort_faces(&mut solid, &mut boxes, &mut codes);
    solid.collider = Collider::new(boxes, codes);
    normals::set_normals(&mut solid);
    Ok(solid)
}

fn label_faces(solid: &mut ManifoldImpl, mesh: &Mesh, face_ids: &[i32]) {
    solid.initialize_original();
    for (reference, triangle) in solid.mesh_relation.tri_ref.iter_mut().zip(&mesh.triangles) {
        reference.face_id = face_ids[triangle.face as usize];
    }
    solid.calculate_bbox();
    solid.set_epsilon(-1.0, false);
}

fn export(solid: &ManifoldImpl, faces: Vec<Face>, axes: Axes) -> Mesh {
    let triangles = live_triangles(solid).map(|triangle| Triangle {
        corners: [0, 1, 2].map(|k| solid.halfedge[3 * triangle + k].start_vert as u32),
        face: if faces.len() == 1 { 0 } else { solid.mesh_relation.tri_ref[triangle].face_id.max(0) as u32 },
    });
    let points = solid.vert_pos.iter().map(|point| axes.read(point)).collect();
    let mut mesh = Mesh { points, triangles: triangles.collect(), faces };
    mesh.compact();
    mesh
}
