//! The self-union of a closed mesh that passes through itself: the solid that it winds round.
//!
//! The kernel's arithmetic is exact, so it would make a feature of every rounding error. Those are taken out first.
//! Facets that cross at a grazing angle also leave specks, bubbles and pinholes, which are cleaned away afterwards.

use super::coincident::mismatched;
use crate::backend::fault::Meshed;
use crate::backend::kernel::{self, Winding};
use crate::mesh::{Closure, Mesh, round_to_f32};
use crate::space::{Vec3, cluster, epsilon};

/// A thin shell with less than this share of the whole area is a speck.
const SPECK: f64 = 1e-3;
/// The widths of the pinholes that are closed in turn, as shares of the allowance.
const PINHOLES: [f64; 4] = [0.002, 0.01, 0.05, 0.2];

pub fn self_union(mesh: Mesh, winding: Winding, allowance: f64) -> Meshed<Mesh> {
    let noise = epsilon::COPLANAR * mesh.bounds().reach();
    Ok(without_pinholes(resolved(mesh, winding, noise / epsilon::CLEAR)?, allowance))
}

/// The same for a mesh that has been in single precision. Its facets are its true shape, so only rounding is cleaned
/// away, with bubbles and specks as thin as a hairline crack.
pub fn self_union_of_facets(mesh: Mesh, winding: Winding) -> Meshed<Mesh> {
    let step = epsilon::F32_STEP * mesh.bounds().reach();
    let hairline = mesh.max_crack_width();
    Ok(cleaned(resolved(mesh, winding, 2.0 * step)?, 2.0 * step, hairline))
}

/// Coordinates that differ by no more than `rounding` are equal.
fn resolved(mut mesh: Mesh, winding: Winding, rounding: f64) -> Meshed<Mesh> {
    // What has shrunk to a line or a point must vanish, and not leave a tunnel as wide as the rounding.
    let (points, vertex_of) =
        cluster(&mesh.points, epsilon::CLEAR * epsilon::COPLANAR * mesh.bounds().reach());
    mesh.points = points;
    mesh.renumber_vertices(&vertex_of);
    mesh.drop_collapsed_triangles();
    level(&mut mesh, rounding);
    kernel::resolve(&mesh, winding)
}

/// A solid whose facets have crossed at a grazing angle, cleaned of what that leaves.
pub fn without_pinholes(solid: Mesh, allowance: f64) -> Mesh {
    let noise = epsilon::COPLANAR * solid.bounds().reach();
    let mut solid = cleaned(solid, noise, allowance);
    let mut faults = count_faults(&solid);
    for share in PINHOLES {
        if faults <= (1, false) {
            break;
        }
        let coarser = cleaned(solid.clone(), share * allowance, allowance);
        let left = count_faults(&coarser);
        if left < faults {
            (solid, faults) = (coarser, left);
        }
    }
    match crossing(&solid) {
        Some(at) => mismatched(solid, at),
        None => solid,
    }
}

/// A place where cleaning has pushed it through itself, by more than rounding would undo.
fn crossing(solid: &Mesh) -> Option<Vec3> {
    solid.self_intersection(epsilon::F32_STEP * solid.bounds().reach())
}

/// How many shells and handles it has, and whether it has slivers that would cross in a file.
fn count_faults(solid: &Mesh) -> (usize, bool) {
    let crosses = crossing(solid).is_some() || round_to_f32(&mut solid.clone(), Closure::Solid) != Ok(None);
    (solid.count_shells_and_handles(), crosses)
}

/// Makes coordinates equal that differ only by rounding, so that faces along the axes are exactly coplanar.
fn level(mesh: &mut Mesh, rounding: f64) {
    for axis in 0..3 {
        let mut levels: Vec<f64> = mesh.points.iter().map(|point| point[axis]).collect();
        levels.sort_unstable_by(f64::total_cmp);
        levels.dedup_by(|next, kept| *next - *kept <= rounding);
        for point in &mut mesh.points {
            point[axis] = levels[levels.partition_point(|level| *level <= point[axis]) - 1];
        }
    }
}

fn cleaned(mut solid: Mesh, length: f64, allowance: f64) -> Mesh {
    solid.clean_solid(length);
    let least_area = SPECK * solid.area();
    solid.retain_shells(|shell| {
        shell.volume.abs() > allowance * shell.area / 2.0 || shell.volume > 0.0 && shell.area > least_area
    });
    solid
}
