//! Thickening by vertex offsetting: gives the mesh of a surface a thickness, to one side or both.
//!
//! Each side is a moved copy of the mesh (`side.rs`), and a straight wall closes each boundary loop (`rim.rs`).
//!
//! Where a side folds, or the wall meets itself, the solid is what the mesh winds round. Past its centre of curvature a side
//! winds backward, and so can cancel the wall: a narrow tube looks like a hole again. So vertices are held at those
//! centres (`focus.rs`). If that leaves a tunnel they go further, as long as none of what they pass is missing.

mod focus;
mod rim;
mod side;

use std::sync::LazyLock;

use rayon::prelude::*;

use super::fault::{Fault, Meshed};
use super::kernel::Winding;
use super::tessellate::Rims;
use super::{boolean, kernel, offset};
use crate::mesh::{Mesh, SignedDistance, TriangleBvh};
use crate::space::{Vec3, epsilon};
use focus::Gauge;
use rim::Rung;
use side::{Normals, Offset, layer};

/// Trimming that makes more shells and handles than this has left pinholes.
const MAX_NEW_PARTS: usize = 8;
/// How far vertices may go if holding them leaves a tunnel, in multiples of the way to their centres of curvature.
const OVERSHOOTS: [f64; 3] = [1.03, 1.1, f64::INFINITY];
/// Exact arithmetic is tried last on a mesh with more triangles than this, since it is slow.
const MAX_EXACT: usize = 5_000;
/// How often the mesh is refined round its folds.
const REFINEMENTS: usize = 2;
/// A cavity is false if most of its vertices are this many tolerances from the surface and from its furthest side. A
/// shell no larger is a speck.
const INSIDE: f64 = 2.0;

/// Which of the space that a mesh winds round is the solid.
#[derive(Clone, Copy, PartialEq)]
enum Keep {
    Any,
    /// Where a fold runs out at a slanted rim, this leaves out the lobes that wind backward. It takes exact arithmetic.
    Forward,
}

/// Separate pieces may pass through each other, as a teapot's spout does through its body.
pub fn thicken(mut middle: Mesh, rims: &Rims, heights: [f64; 2], tolerance: f64) -> Meshed<Mesh> {
    // Pieces that share only a point count as separate.
    middle.repair_sheet(0.0);
    middle.set_allowance(tolerance);
    let walls: Vec<_> =
        middle.into_shells().par_iter().map(|shell| thicken_shell(shell, rims, heights, tolerance)).collect();
    boolean::unite(walls.into_iter().collect::<Meshed<_>>()?)
}

fn thicken_shell(middle: &Mesh, rims: &Rims, heights: [f64; 2], tolerance: f64) -> Meshed<Mesh> {
    let mut wall = Wall::new(middle.clone(), rims, heights, tolerance, Gauge::Curvature);
    let Some(folding) =
        wall.offsets.iter().find_map(|offset| offset.shares.iter().position(|share| *share < 1.0))
    else {
        return wall.solid(f64::INFINITY, Keep::Any);
    };
    // Past an axis, all the triangles round it would cross each other.
    let collapses = wall.offsets.iter().any(|offset| offset.collapses(middle));
    for _ in 0..REFINEMENTS {
        if !collapses && focus::refine_round_folds(&mut wall.middle, &wall.offsets, tolerance) {
            wall = Wall::new(wall.middle, rims, heights, tolerance, Gauge::Curvature);
        }
    }
    let coarse = || {
        let wall = Wall::new(middle.clone(), rims, heights, tolerance, Gauge::Edges);
        wall.whole(1.0, Keep::Forward).or_else(|| wall.whole(f64::INFINITY, Keep::Forward))
    };
    let further = || {
        OVERSHOOTS.into_iter().filter(|_| !collapses).find_map(|overshoot| wall.whole(overshoot, Keep::Any))
    };
    let otherwise = || {
        if middle.triangles.len() <= MAX_EXACT {
            coarse().or_else(further)
        } else {
            further().or_else(coarse)
        }
    };
    wall.whole(1.0, Keep::Any).or_else(otherwise).ok_or(Fault::Folded(middle.points[folding]))
}

/// A connected surface, and how it moves to its back and its front.
struct Wall<'a> {
    middle: Mesh,
    rims: &'a Rims,
    normals: Vec<Normals>,
    offsets: [Offset; 2],
    tolerance: f64,
}

impl<'a> Wall<'a> {
    fn new(middle: Mesh, rims: &'a Rims, heights: [f64; 2], tolerance: f64, gauge: Gauge) -> Wall<'a> {
        let normals = side::vertex_normals(&middle);
        let offsets = heights.map(|height| Offset::new(&middle, &normals, height, gauge));
        Wall { middle, rims, normals, offsets, tolerance }
    }

    /// The solid, unless its folds have left a hole or a notch.
    fn whole(&self, overshoot: f64, keep: Keep) -> Option<Mesh> {
        let middle = &self.middle;
        // Each boundary loop but the first makes a handle. A closed surface has a cavity, and so has one whose neck is shut.
        let handles = match middle.boundary_loops().len() {
            0 => 2 * middle.summary().genus.unwrap_or(0),
            loops => loops - 1 + 2 * middle.summary().genus.unwrap_or(0),
        };
        let solid = self.solid(overshoot, keep).ok()?;
        let (shells, _) = solid.shell_sizes();
        let bodies = shells.iter().filter(|shell| shell.volume > 0.0).count();
        if bodies > 1 || solid.count_shells_and_handles() > shells.len() + handles {
            return None;
        }
        if overshoot == 1.0 {
            return Some(solid);
        }
        let probes = |offset: &Offset| match keep {
            Keep::Any => offset.past_focus(middle, overshoot, self.tolerance),
            Keep::Forward => offset.past_focus_within_rim(middle),
        };
        let folds: Vec<Vec3> = self.offsets.iter().flat_map(probes).collect();
        SignedDistance::new(solid.clone()).first_outside(&folds, self.tolerance).is_none().then_some(solid)
    }

    fn solid(&self, overshoot: f64, keep: Keep) -> Meshed<Mesh> {
        let mut solid = self.closed(overshoot)?;
        let noise = epsilon::COPLANAR * solid.bounds().reach();
        if kernel::intersects_itself(&solid) {
            let parts = solid.count_shells_and_handles();
            let at = solid.self_intersection(0.0);
            solid = match keep {
                Keep::Any => self.trimmed(solid, parts)?,
                Keep::Forward => boolean::self_union(solid, Winding::Positive, self.tolerance)?,
            };
            if let Some(at) = at.filter(|_| solid.count_shells_and_handles() > parts + MAX_NEW_PARTS) {
                return Err(Fault::Folded(at));
            }
        }
        solid.clean_solid(noise);
        if solid.is_empty() { Err(Fault::NoVolume) } else { Ok(solid) }
    }

    fn trimmed(&self, closed: Mesh, parts: usize) -> Meshed<Mesh> {
        let bvh = LazyLock::new(|| TriangleBvh::of(&self.middle));
        let thickness = self.offsets.iter().map(|offset| offset.height.abs()).fold(0.0, f64::max);
        let margin = INSIDE * self.tolerance;
        let is_in_wall = |point: &Vec3| (margin..thickness - margin).contains(&bvh.distance(point));
        let mut solid = offset::outer_boundary(closed, parts, self.tolerance, is_in_wall)?;
        solid.retain_shells(|shell| {
            shell.bounds.size().max() > margin && !(-self.tolerance * shell.area..0.0).contains(&shell.volume)
        });
        Ok(solid)
    }

    /// The closed mesh of both sides and the rim, which may pass through itself.
    fn closed(&self, overshoot: f64) -> Meshed<Mesh> {
        let Wall { middle, rims, normals, offsets, tolerance } = self;
        let [(mut back, lower), (mut solid, upper)] =
            offsets.each_ref().map(|offset| layer(middle, normals, offset, overshoot, *tolerance));
        back.flip();
        solid.append(&back);
        let rung = |vertex: &u32| Rung {
            ends: [upper[*vertex as usize], lower[*vertex as usize] + middle.points.len() as u32],
            foot: middle.point(*vertex),
            folds: offsets.iter().any(|offset| offset.shares[*vertex as usize] < 1.0),
        };
        for ring in middle.boundary_loops() {
            rim::wall(&mut solid, &ring.iter().map(rung).collect::<Vec<_>>(), rims, *tolerance)?;
        }
        solid.compact();
        Ok(solid)
    }
}
