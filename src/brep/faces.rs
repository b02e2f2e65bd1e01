//! Gathers triangles into faces: first by plane or by surface record, and then those whose surfaces are equal.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::{BrepFace, Support};
use crate::mesh::{ExactSurface, Mesh, Neighbours, Plane, SMOOTH_FACETS, nearest_on_planes};
use crate::space::{Bounds, DisjointSets, Vec3, direction, distinct};

/// Two surfaces are one if they agree to within this share of the allowance.
const AGREEMENT: f64 = 1e-4;
/// That is tried on so many triangles of each.
const SAMPLES: usize = 6;
/// A sliver has at most so many triangles, each no more than so many allowances high.
const MAX_OF_SLIVER: usize = 12;
const SLIVER: f64 = 1.5;
/// A speck is at most so many allowances long.
const SPECK: f64 = 100.0;
/// A vertex moves into its planes by at most this many times what they are rough.
const MAX_MOVE: f64 = 8.0;

#[derive(Clone, Copy)]
pub struct Precision {
    /// A flat face may leave its plane by this, and is rough if it does by more than the noise.
    pub flatness: f64,
    pub noise: f64,
    pub allowance: f64,
}

/// With the face of each triangle.
pub fn faces(
    mesh: &Mesh,
    neighbours: &Neighbours,
    Precision { flatness, noise, allowance }: Precision,
) -> (Vec<BrepFace>, Vec<u32>) {
    let surfaces: Vec<Option<ExactSurface>> = mesh.faces.iter().map(|face| face.exact()).collect();
    let record = |index: u32| mesh.triangle(index).face as usize;
    let is_flat = |index: u32| mesh.faces[record(index)].is_flat();
    let pairs = || {
        let of_triangle =
            |(across, index): (&[Option<u32>; 3], u32)| across.map(|other| Some([index, other?]));
        neighbours.iter().zip(0..).flat_map(of_triangle).flatten().filter(|[a, b]| a < b)
    };
    let is_creased = |pair: [u32; 2]| {
        let [a, b] = pair.map(|index| mesh.area_vector(mesh.triangle(index)));
        let has_width = |index: &u32| !mesh.is_thin(mesh.triangle(*index), flatness);
        a.dot(&b) < SMOOTH_FACETS * a.norm() * b.norm() && pair.iter().all(has_width)
    };
    let mut sets = DisjointSets::new(mesh.triangles.len());
    mesh.plane_seeds(neighbours, flatness, is_flat)
        .into_iter()
        .zip(0..)
        .for_each(|(seed, index)| sets.join(seed, index));
    let mut creases = Vec::new();
    let mut unlike = Vec::new();
    for pair @ [a, b] in pairs().filter(|pair| !is_flat(pair[0]) && !is_flat(pair[1])) {
        match [a, b].map(|index| surfaces[record(index)].as_ref()) {
            [None, None] if !is_creased(pair) => sets.join(a, b),
            [Some(surface), _] if record(a) == record(b) => {
                let [first, second] =
                    pair.map(|index| surface.piece_at(&mesh.centroid(mesh.triangle(index))));
                // A sliver that a boolean has left may stand steeply on a surface that is smooth.
                let has_crease = || {
                    let [a, b] =
                        pair.map(|index| surface.tangent_plane(&mesh.centroid(mesh.triangle(index))));
                    a.zip(b).is_none_or(|(a, b)| a.normal.dot(&b.normal).abs() < SMOOTH_FACETS)
                };
                if surface.is_free_form() && is_creased(pair) && has_crease() {
                    creases.push(pair);
                } else if first == second {
                    sets.join(a, b);
                }
            }
            [Some(_), Some(_)] => unlike.push(pair),
            _ => {}
        }
    }
    let (count, patch_of) = sets.labels();
    let patches = members(mesh, count, &patch_of);
    let mut same = DisjointSets::new(count);
    let is_speck: Vec<bool> = patches.iter().map(|triangles| is_speck(mesh, triangles, allowance)).collect();
    // A crease counts only if it parts its surface. Where a canal surface folds, one fades out, or cuts off a speck.
    let parts_surface = |pair: &[u32; 2]| {
        let [a, b] = pair.map(|index| patch_of[index as usize] as usize);
        a != b && !is_speck[a] && !is_speck[b]
    };
    let creased_records: BTreeSet<usize> =
        creases.into_iter().filter(parts_surface).map(|pair| record(pair[0])).collect();
    let lies_on = |patch: u32, other: u32| {
        let [ours, theirs] =
            [patch, other].map(|patch| surfaces[record(patches[patch as usize][0])].as_ref());
        ours.zip(theirs).is_some_and(|pair| agree(mesh, &patches[patch as usize], pair.into()))
    };
    // Where curved faces cross at a grazing angle or use up a flat one, their facets leave slivers. Each joins a curved
    // neighbour that it runs along, so the patches round it meet.
    let is_sliver: Vec<bool> =
        (0..count).map(|patch| is_speck[patch] || is_sliver(mesh, &patches[patch], allowance)).collect();
    let mut host: Vec<Option<(f64, u32)>> = vec![None; count];
    let mut beside = vec![BTreeSet::new(); count];
    for [ours, theirs] in pairs().flat_map(|[a, b]| [[a, b], [b, a]]) {
        let [sliver, other] = [ours, theirs].map(|index| patch_of[index as usize] as usize);
        if is_sliver[sliver]
            && !is_sliver[other]
            && let Some(surface) = &surfaces[record(theirs)]
        {
            let [a, b] = [ours, theirs]
                .map(|index| direction(mesh.area_vector(mesh.triangle(index))).unwrap_or_default());
            if host[sliver].is_none_or(|(cosine, _)| cosine < a.dot(&b))
                && follows(mesh, &patches[sliver], surface, (SLIVER + 1.0) * allowance)
            {
                host[sliver] = Some((a.dot(&b), other as u32));
            }
            beside[sliver].insert(other as u32);
        }
    }
    let mut touching: BTreeSet<[u32; 2]> =
        unlike.into_iter().map(|pair| pair.map(|index| patch_of[index as usize])).collect();
    touching.extend(
        beside.iter().flat_map(|others| others.iter().flat_map(|a| others.range(a + 1..).map(|b| [*a, *b]))),
    );
    for [a, b] in touching {
        if !is_sliver[a as usize] && !is_sliver[b as usize] && lies_on(a, b) && lies_on(b, a) {
            same.join(a, b);
        }
    }
    host.iter()
        .zip(0..)
        .filter_map(|(host, sliver)| Some((sliver, host.as_ref()?.1)))
        .for_each(|(sliver, host)| same.join(sliver, host));
    let (count, face_of_patch) = same.labels();
    let face_of: Vec<u32> = patch_of.iter().map(|patch| face_of_patch[*patch as usize]).collect();
    let face = |triangles: Vec<u32>| {
        let (plane, roughness) = best_plane(mesh, &triangles);
        let record = record(triangles[0]);
        let is_creased = creased_records.contains(&record);
        let support = match mesh.faces[record].exact() {
            _ if is_flat(triangles[0]) || is_creased && roughness <= noise => {
                Support::Plane { plane, roughness: if roughness > noise { roughness } else { 0.0 } }
            }
            Some(surface) if !is_creased => Support::exact(mesh, &triangles, surface),
            _ => Support::facets(mesh, &triangles),
        };
        BrepFace { triangles, support, borders: Vec::new(), group: 0, bvh: OnceLock::new() }
    };
    (members(mesh, count, &face_of).into_par_iter().map(face).collect(), face_of)
}

/// Moves the vertices of rough flat faces into their planes, as far as those meet within a few times `flatness`.
pub fn flatten(mesh: &mut Mesh, faces: &mut [BrepFace], flatness: f64, noise: f64) {
    if !faces.iter().any(|face| matches!(face.support, Support::Plane { roughness, .. } if roughness > 0.0)) {
        return;
    }
    let mut planes_at: Vec<SmallVec<[Plane; 3]>> = vec![SmallVec::new(); mesh.points.len()];
    for (face, plane) in faces.iter().filter_map(|face| Some((face, face.support.plane()?))) {
        let corners = distinct(face.triangles.iter().flat_map(|index| mesh.triangle(*index).corners));
        corners.into_iter().for_each(|corner| planes_at[corner as usize].push(plane));
    }
    for (point, planes) in mesh.points.iter_mut().zip(planes_at) {
        *point = Some(nearest_on_planes(point, &planes))
            .filter(|moved| (moved - *point).norm() <= MAX_MOVE * flatness)
            .unwrap_or(*point);
    }
    for BrepFace { triangles, support, .. } in faces {
        if let Support::Plane { plane, roughness } = support {
            let corners = triangles.iter().flat_map(|index| mesh.corners(mesh.triangle(*index)));
            *roughness = corners
                .map(|corner| plane.distance(&corner))
                .filter(|distance| *distance > noise)
                .fold(0.0, f64::max);
        }
    }
}

/// The triangles with each label, the largest first.
fn members(mesh: &Mesh, count: usize, labels: &[u32]) -> Vec<Vec<u32>> {
    let mut members: Vec<Vec<u32>> = vec![Vec::new(); count];
    let mut largest = vec![0.0; count];
    for (label, index) in labels.iter().map(|label| *label as usize).zip(0..) {
        let area = mesh.area_vector(mesh.triangle(index)).norm_squared();
        members[label].push(index);
        if area > largest[label] {
            let last = members[label].len() - 1;
            members[label].swap(0, last);
            largest[label] = area;
        }
    }
    members
}

/// Whether a few triangles are narrower than the allowance.
fn is_sliver(mesh: &Mesh, triangles: &[u32], allowance: f64) -> bool {
    triangles.len() <= MAX_OF_SLIVER
        && triangles.iter().all(|index| mesh.is_thin(mesh.triangle(*index), SLIVER * allowance))
}

/// Whether any number of triangles are that narrow together, and short too.
fn is_speck(mesh: &Mesh, triangles: &[u32], allowance: f64) -> bool {
    let (mut bounds, mut area) = (Bounds::EMPTY, 0.0);
    let is_short = triangles.iter().map(|index| mesh.triangle(*index)).all(|triangle| {
        bounds = bounds.union(&Bounds::of(mesh.corners(triangle)));
        area += mesh.area_vector(triangle).norm() / 2.0;
        bounds.size().norm() <= SPECK * allowance
    });
    is_short && area <= SLIVER * allowance * bounds.size().norm()
}

/// Whether the corners of these triangles are all within a distance of a surface.
fn follows(mesh: &Mesh, triangles: &[u32], surface: &ExactSurface, distance: f64) -> bool {
    let mut corners = triangles.iter().flat_map(|index| mesh.corners(mesh.triangle(*index)));
    corners
        .all(|corner| surface.tangent_plane(&corner).is_none_or(|plane| plane.distance(&corner) <= distance))
}

/// Whether the first surface lies on the second under these triangles.
fn agree(mesh: &Mesh, triangles: &[u32], [ours, theirs]: [&ExactSurface; 2]) -> bool {
    triangles.iter().step_by(triangles.len().div_ceil(SAMPLES)).all(|index| {
        let foot = ours.tangent_plane(&mesh.centroid(mesh.triangle(*index))).map(|plane| plane.foot);
        let distance = foot.and_then(|foot| Some((theirs.tangent_plane(&foot)?.foot - foot).norm()));
        distance.is_some_and(|distance| distance <= AGREEMENT * ours.allowance)
    })
}

/// With how far the triangles leave it.
fn best_plane(mesh: &Mesh, triangles: &[u32]) -> (Plane, f64) {
    let triangles = || triangles.iter().map(|index| mesh.triangle(*index));
    let normal = direction(triangles().map(|triangle| mesh.area_vector(triangle)).sum()).unwrap_or(Vec3::z());
    let mut corners = triangles().flat_map(|triangle| mesh.corners(triangle));
    let plane = Plane { foot: corners.next().unwrap_or_default(), normal };
    (plane, corners.map(|corner| plane.distance(&corner)).fold(0.0, f64::max))
}
