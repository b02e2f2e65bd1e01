//! Puts the parts of a field's mesh that lie on a face of one of its operands exactly back on that face.
//!
//! A triangle is on a face if its corners are within the allowance of the surface, and one of them is truly on it. So the
//! face takes in the long triangles that lean from it onto the foot of a blend. They get its record too, by which later
//! booleans know the face.

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::brep::{Brep, settle};
use crate::mesh::{Face, Mesh, Triangle, TriangleBvh};
use crate::space::{Bounds, Bvh, Vec3, direction};

/// A vertex is truly on a surface within this share of the allowance.
const TRULY: f64 = 0.01;
/// The least cosine between a triangle and the face that it is on.
const ALIGNED: f64 = 0.95;
/// A vertex moves no further than this many allowances.
const MAX_MOVE: f64 = 2.0;

/// An operand, and one of its triangles.
type Place = (usize, u32);

pub fn onto_operands(mesh: &mut Mesh, operands: Vec<Mesh>, allowance: f64) {
    let operands: Vec<(Brep, TriangleBvh)> = (operands.into_par_iter().filter(|operand| !operand.is_empty()))
        .map(|operand| {
            let brep = Brep::new(operand, allowance);
            let bvh = TriangleBvh::of(&brep.mesh);
            (brep, bvh)
        })
        .collect();
    let boxes = Bvh::new(operands.iter().map(|(brep, _)| brep.mesh.bounds().grown(2.0 * allowance)));
    let face_at = |(operand, triangle): Place| (operand, operands[operand].0.face_of[triangle as usize]);
    let place_of = |triangle: &Triangle| {
        let (center, normal) = (mesh.centroid(triangle), direction(mesh.area_vector(triangle))?);
        let is_on = |operand: usize| {
            let (brep, bvh) = &operands[operand];
            let nearest =
                bvh.passes_within(&center, 2.0 * allowance).then(|| bvh.nearest(&center))??.triangle as u32;
            let face =
                Some(face_at((operand, nearest)).1).filter(|face| !brep.face(*face).support.is_faceted())?;
            let heights = mesh
                .corners(triangle)
                .map(|corner| brep.height(face, &corner).map_or(f64::INFINITY, f64::abs));
            let holds = heights.iter().all(|height| *height <= allowance)
                && heights.iter().any(|height| *height <= TRULY * allowance)
                && brep.tangent_plane(face, &center)?.normal.dot(&normal).abs() >= ALIGNED;
            holds.then_some((operand, nearest))
        };
        let mut near: SmallVec<[usize; 4]> = SmallVec::new();
        boxes.meeting(&Bounds::of([center]), |operand| near.push(operand));
        near.sort_unstable();
        near.into_iter().find_map(is_on)
    };
    let places: Vec<Option<Place>> = mesh.triangles.par_iter().with_min_len(256).map(place_of).collect();
    let mut faces_at: FxHashMap<u32, SmallVec<[(usize, u32); 3]>> = FxHashMap::default();
    for (triangle, face) in
        mesh.triangles.iter().zip(&places).filter_map(|(each, at)| Some((each, face_at((*at)?))))
    {
        for corner in triangle.corners {
            let faces = faces_at.entry(corner).or_default();
            faces.extend(Some(face).filter(|face| !faces.contains(face)));
        }
    }
    let mut is_settled = vec![false; mesh.points.len()];
    for (vertex, mut faces) in faces_at {
        faces.sort_by_key(|(operand, face)| operands[*operand].0.face(*face).support.plane().is_none());
        let planes = |point: &Vec3| {
            faces.iter().map(|(operand, face)| operands[*operand].0.tangent_plane(*face, point)).collect()
        };
        let (point, noise) = (&mut mesh.points[vertex as usize], operands[faces[0].0].0.noise);
        let is_on_all = |moved: &Vec3| {
            faces.iter().all(|(operand, face)| {
                operands[*operand].0.height(*face, moved).is_some_and(|height| height.abs() <= noise)
            })
        };
        let moved = settle(point, noise, allowance, planes).filter(is_on_all);
        if let Some(moved) = moved.filter(|moved| (moved - *point).norm() <= MAX_MOVE * allowance) {
            (*point, is_settled[vertex as usize]) = (moved, true);
        }
    }
    let mut known = FxHashMap::default();
    for (triangle, place) in mesh.triangles.iter_mut().zip(places) {
        let Some(place) =
            place.filter(|_| triangle.corners.iter().all(|corner| is_settled[*corner as usize]))
        else {
            continue;
        };
        let (brep, face) = (&operands[place.0].0, face_at(place).1);
        let record = brep.mesh.triangle(brep.face(face).triangles[0]).face;
        triangle.face = *known.entry((place.0, record, triangle.face)).or_insert_with(|| {
            let shading = brep.mesh.faces[record as usize].shading.clone();
            mesh.faces.push(Face { shading, ..mesh.faces[triangle.face as usize].clone() });
            mesh.faces.len() as u32 - 1
        });
    }
    mesh.compact();
}
