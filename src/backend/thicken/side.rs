//! One side of a thickened surface. Vertices move along the true normals. At a crease they move to where the offset faces
//! meet, and take over any vertices that they pass.

use smallvec::SmallVec;

use super::focus::Offset;
use crate::mesh::{Editor, Mesh, SMOOTH_FACETS, Triangle, corner_normals};
use crate::space::{Mat3, Vec3, direction};

/// The cosine of the angle up to which the normals at a vertex are one: 2 degrees.
const SMOOTH: f64 = 0.9994;
/// The cosine of the angle by which a face may turn under a mitre.
const STRAIGHT: f64 = 0.857;
/// The steps of least squares that find where the offset faces at a crease meet, and their damping.
const MITRE_STEPS: usize = 4;
const DAMPING: f64 = 1e-6;
/// A triangle counts as reversed once this share of its size faces backward.
const LEAST_REVERSAL: f64 = 1e-3;
/// How far into a triangle to step to leave a crease at its corner.
const INSIDE: f64 = 0.02;

/// The different normals at a vertex, each with its face.
pub type Normals = SmallVec<[(Vec3, u32); 1]>;

/// One side, with the vertex that stands for each of the middle's.
pub type Layer = (Mesh, Vec<u32>);

pub fn vertex_normals(middle: &Mesh) -> Vec<Normals> {
    let mut normals = vec![Normals::new(); middle.points.len()];
    for (triangle, at_corners) in middle.triangles.iter().zip(oriented_normals(middle)) {
        for (corner, normal) in triangle.corners.into_iter().zip(at_corners) {
            let known = &mut normals[corner as usize];
            if known.iter().all(|(other, _)| other.dot(&normal) < SMOOTH) {
                known.push((normal, triangle.face));
            }
        }
    }
    normals
}

/// Those at the corners of each triangle. A sliver of a sheared grid may face any way, so one that stands steeply to a neighbour takes
/// its front from the largest triangle of its face.
fn oriented_normals(middle: &Mesh) -> Vec<[Vec3; 3]> {
    let area = |index: usize| middle.area_vector(&middle.triangles[index]);
    let mut largest: Vec<Option<usize>> = vec![None; middle.faces.len()];
    for (index, triangle) in middle.triangles.iter().enumerate() {
        let known = largest[triangle.face as usize].get_or_insert(index);
        *known = if area(index).norm_squared() > area(*known).norm_squared() { index } else { *known };
    }
    let sense = |index: usize| {
        let triangle = &middle.triangles[index];
        Some(middle.faces[triangle.face as usize].normal(&middle.centroid(triangle))?.dot(&area(index)))
    };
    let senses: Vec<Option<f64>> = largest.into_iter().map(|index| sense(index?)).collect();
    let mut normals = corner_normals(middle);
    for (index, across) in middle.neighbours().into_iter().enumerate() {
        let triangle = &middle.triangles[index];
        let is_steep =
            |other: Vec3| other.dot(&area(index)) < SMOOTH_FACETS * other.norm() * area(index).norm();
        if let Some(sense) = senses[triangle.face as usize]
            && across.into_iter().flatten().any(|other| is_steep(area(other as usize)))
        {
            for (normal, corner) in normals[index].iter_mut().zip(middle.corners(triangle)) {
                let front = middle.faces[triangle.face as usize]
                    .normal(&corner.lerp(&middle.centroid(triangle), INSIDE));
                *normal *= front.map_or(1.0, |front| (front.dot(normal) * sense).signum());
            }
        }
    }
    normals
}

/// The move to the point that is `height` above every face at a vertex, as nearly as can be.
pub fn move_of(middle: &Mesh, point: Vec3, normals: &Normals, height: f64) -> Vec3 {
    let mut offset = normals[0].0 * height;
    for _ in 0..if normals.len() > 1 { MITRE_STEPS } else { 0 } {
        let mut matrix = Mat3::identity() * DAMPING;
        let mut miss = Vec3::zeros();
        for (normal, face) in normals {
            // A curved face has turned by the time it is under the point; the chord between feels half of that.
            let face = &middle.faces[*face as usize];
            let sign = face.normal(&point).map_or(1.0, |here| here.dot(normal).signum());
            let there = face.normal(&(point + offset)).map(|there| there * sign);
            let there =
                there.filter(|there| there.dot(normal) > STRAIGHT && normals.len() == 2).unwrap_or(*normal);
            let between = (normal + there).normalize();
            matrix += between * between.transpose();
            miss += between * (height * between.dot(&there) - offset.dot(&between));
        }
        offset += matrix.try_inverse().unwrap_or_default() * miss;
    }
    offset
}

/// With each vertex of the middle at its place.
pub fn layer(
    middle: &Mesh,
    normals: &[Normals],
    offset: &Offset,
    places: Vec<Vec3>,
    tolerance: f64,
) -> Layer {
    let mut mesh = middle.clone();
    let mut heir: Vec<u32> = (0..mesh.points.len() as u32).collect();
    if offset.height == 0.0 {
        mesh.set_allowance(tolerance);
        return (mesh, heir);
    }
    mesh.offset_surfaces(offset.height.abs(), tolerance);
    mesh.points = places;
    let is_crease = |vertex: u32| normals[vertex as usize].len() > 1;
    let mut editor = Editor::new(&mut mesh);
    let is_reversed = |mesh: &Mesh, index: usize| {
        let Triangle { corners, .. } = mesh.triangles[index];
        let facing =
            corners.iter().find(|corner| !is_crease(**corner)).map(|corner| normals[*corner as usize][0].0);
        let was = facing.or(direction(middle.area_vector(&middle.triangles[index]))).unwrap_or_default();
        let longest = mesh
            .corners(&mesh.triangles[index])
            .iter()
            .map(|p| (p - mesh.points[corners[0] as usize]).norm_squared())
            .fold(0.0, f64::max);
        // A sliver may tip over without meaning anything.
        mesh.area_vector(&mesh.triangles[index]).dot(&was)
            < -LEAST_REVERSAL * longest.min(middle.area_vector(&middle.triangles[index]).norm())
            && middle.area_vector(&middle.triangles[index]).dot(&was) > 0.0
    };
    let mut reversed: Vec<usize> = (0..middle.triangles.len()).collect();
    loop {
        reversed.retain(|index| is_reversed(editor.mesh(), *index));
        let mut touched = Vec::new();
        for index in &reversed {
            let point = |vertex: u32| editor.mesh().points[vertex as usize];
            let edges =
                editor.mesh().triangles[*index].edges().into_iter().flat_map(|[a, b]| [[a, b], [b, a]]);
            let mut passed: Vec<[u32; 2]> = edges
                .filter(|[gone, kept]| is_crease(*kept) && gone != kept && !offset.folds_at(*gone))
                .collect();
            // The crease takes the nearest vertex that it has passed; two of its own merge only if they swapped places.
            let swapped = |[a, b]: &[u32; 2]| {
                (point(*a) - point(*b)).dot(&(middle.points[*a as usize] - middle.points[*b as usize])) < 0.0
            };
            passed.retain(|edge| !is_crease(edge[0]) || swapped(edge));
            passed.sort_by(|x, y| {
                (point(x[0]) - point(x[1])).norm().total_cmp(&(point(y[0]) - point(y[1])).norm())
            });
            if is_reversed(editor.mesh(), *index)
                && let Some([gone, kept]) =
                    passed.into_iter().find(|[gone, kept]| editor.try_collapse(*gone, *kept))
            {
                heir[gone as usize] = kept;
                touched.extend(editor.star(kept).iter().map(|index| *index as usize));
            }
        }
        if touched.is_empty() {
            break;
        }
        reversed.extend(touched);
        reversed.sort_unstable();
        reversed.dedup();
    }
    mesh.drop_collapsed_triangles();
    let last_heir = |vertex: u32| {
        std::iter::successors(Some(vertex), |at| Some(heir[*at as usize]).filter(|next| next != at))
            .last()
            .unwrap_or(vertex)
    };
    (mesh, (0..heir.len() as u32).map(last_heir).collect())
}
