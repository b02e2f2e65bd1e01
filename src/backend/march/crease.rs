//! Finds the point where two or three faces of a field meet.
//!
//! The faces' tangent planes are intersected, and then taken again ever nearer to that point. On a
//! smooth surface they soon become one plane, which is how a crease is told from a tight bend.

use smallvec::SmallVec;

use super::atlas::{Atlas, Plane};
use crate::mesh::Normals;
use crate::space::{Mat3, Vec3};

/// The cosine of the least angle between normals that makes a crease: 10 degrees.
pub const CREASE: f64 = 0.985;

/// The point of all the planes that is nearest to `anchor`.
pub fn intersection(planes: &[Plane], anchor: &Vec3) -> Option<Vec3> {
    let along = || {
        Some(Plane { foot: *anchor, normal: planes[0].normal.cross(&planes[1].normal).try_normalize(0.0)? })
    };
    let planes = [planes[0], planes[1], planes.get(2).copied().or_else(along)?];
    let matrix = Mat3::from_rows(&planes.map(|plane| plane.normal.transpose()));
    let heights = Vec3::from(planes.map(|plane| plane.normal.dot(&(plane.foot - anchor))));
    Some(anchor + matrix.try_inverse().filter(|_| matrix.determinant().abs() > 0.01)? * heights)
}

/// The meeting point within `reach` of `anchor`, with the normals there. Each plane's foot must be on its own face.
pub fn meeting(
    atlas: &Atlas,
    faces: &[Plane],
    anchor: &Vec3,
    reach: f64,
    allowance: f64,
) -> Option<(Vec3, Normals)> {
    let mut planes = SmallVec::<[Plane; 3]>::from_slice(faces);
    let pairs = || (0..faces.len()).map(|k| (k, (k + 1) % faces.len()));
    let mut point = intersection(&planes, anchor)?;
    for share in [0.3, 0.08, 0.02, 0.004] {
        let before = planes.clone();
        for (k, plane) in planes.iter_mut().enumerate() {
            // The probe leaves the point within its own face, directly away from the others.
            let mut away = faces[k].foot - point;
            if let [a, b] = before[..] {
                let (line, own) = (a.normal.cross(&b.normal).normalize(), plane.normal);
                let across = line.cross(&own);
                away = across * (away.dot(&across).abs().max(reach / 20.0)).copysign(away.dot(&across));
            }
            *plane = atlas.plane(&(point + away * share))?;
        }
        let keeps_apart = |(i, j): (usize, usize)| {
            1.0 - planes[i].normal.dot(&planes[j].normal)
                > (1.0 - CREASE).max((1.0 - before[i].normal.dot(&before[j].normal)) / 4.0)
        };
        let next = intersection(&planes, anchor)
            .filter(|next| pairs().all(keeps_apart) && (next - anchor).norm() <= reach)?;
        if (next - std::mem::replace(&mut point, next)).norm() <= 1e-12 * reach && share < 0.1 {
            break;
        }
    }
    let is_on_surface =
        atlas.plane(&point).is_none_or(|plane| (plane.foot - point).norm() <= allowance / 20.0);
    is_on_surface.then(|| (point, planes.iter().map(|plane| plane.normal).collect()))
}
