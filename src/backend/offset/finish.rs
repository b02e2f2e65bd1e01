//! Makes a solid of a trimmed mesh: gives it its faces back, and removes its slivers and burrs.

use super::tidy::{self, Burrs, shells_and_handles};
use super::trim::{Free, trimmed};
use super::voids;
use crate::backend::fault::Meshed;
use crate::mesh::{Face, Mesh};
use crate::space::{Vec3, epsilon};

/// Shares of the reach. Faces that meet exactly at the distance are taken to pass each other by a hair, or for a rolling
/// ball to stay a few apart. That is well above the jitter, and about what f32 can tell.
const JITTER: f64 = 0.5 * epsilon::COPLANAR;
pub const HAIR: f64 = 5e-8;
/// Joins come back from an offset as slivers up to this share of the allowance.
pub const SLIVER: f64 = 0.01;
/// No burr is higher than this share of the allowance.
const BURR: f64 = 0.35;

pub fn noise(hair: f64) -> f64 {
    4.0 * hair
}

pub fn jitter(hair: f64) -> f64 {
    hair * JITTER / HAIR
}

pub struct Finish {
    pub hair: f64,
    pub allowance: f64,
    /// The shells and handles that it is likely to have.
    pub parts: usize,
    /// Whether all its faces have surfaces.
    pub is_exact: bool,
    pub has_burrs: bool,
}

/// The boundary of all that a closed mesh winds round, either way. It is likely to have so many shells and handles.
/// Where windings cancel they leave a false cavity, which is one whose points are mostly `is_inside`.
pub fn outer_boundary(
    mut raw: Mesh,
    parts: usize,
    allowance: f64,
    is_inside: impl Fn(&Vec3) -> bool + Sync,
) -> Meshed<Mesh> {
    let reach = raw.bounds().reach();
    let hair = HAIR * reach;
    // What has shrunk to a line or a point must vanish, and not leave a tunnel as wide as the rounding.
    tidy::weld(&mut raw, epsilon::JOINED * reach);
    let mut trimmed = trimmed(&raw, Free::Outside, &raw.points, jitter(hair))?;
    voids::drop_false_cavities(&mut trimmed, allowance, is_inside);
    Finish { hair, allowance, parts, is_exact: true, has_burrs: true }.of(trimmed.mesh, raw, |_| {})
}

impl Finish {
    /// `mesh` was trimmed from `raw`, and `settle` puts it back on its faces.
    pub fn of(&self, mut mesh: Mesh, raw: Mesh, settle: impl Fn(&mut Mesh) + Copy) -> Meshed<Mesh> {
        let Finish { hair, allowance, is_exact, has_burrs, .. } = *self;
        let (noise, jitter) = (noise(hair), jitter(hair));
        let was_cut = mesh.triangles.len() != raw.triangles.len();
        mesh.triangles.iter_mut().for_each(|piece| piece.face = raw.triangle(piece.face).face);
        mesh.faces = raw.faces.into_iter().map(|face| Face { may_touch: true, ..face }).collect();
        let sliver = noise.max(SLIVER * allowance);
        tidy::clean(&mut mesh, if was_cut { sliver } else { noise }, noise);
        settle(&mut mesh);
        let highest = noise.max(BURR * allowance);
        let burrs = |least: f64| Burrs { heights: least..highest, noise, jitter };
        if has_burrs || was_cut && mesh.self_intersection(jitter).is_some() {
            mesh = burrs(if is_exact { sliver } else { highest }).removed(mesh, settle)?;
        }
        // New shells and handles may be true, or only burrs that cross nothing.
        let parts = if is_exact && was_cut { shells_and_handles(&mesh) } else { 0 };
        if parts > self.parts.max(1) {
            let smoothed = burrs(highest).removed(mesh.copy(), settle)?;
            if (1..parts).contains(&shells_and_handles(&smoothed)) {
                mesh = smoothed;
            }
        }
        // What trimming leaves of a fold may be too flat to be found by its normals, and cross once it is rounded.
        if was_cut && mesh.faces.iter().any(|face| face.exact().is_some()) {
            mesh.faces.iter_mut().for_each(|face| face.may_cross |= !face.is_flat());
        }
        mesh.merge_faces();
        mesh.compact();
        Ok(mesh)
    }
}
