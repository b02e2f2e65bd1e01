//! Thickening by vertex offsetting: gives the mesh of a surface a thickness, to one side or both.
//!
//! Each side is a moved copy of the mesh (`side.rs`), and a straight wall closes each boundary loop (`rim.rs`).
//!
//! Where a side folds, or the wall meets itself, the solid is what the mesh winds round. Past its centre of curvature a side
//! winds backward, and so can cancel the wall: a narrow tube looks like a hole again. Then vertices are held nearer to
//! those centres (`focus.rs`), until none of what they pass is missing.

mod focus;
mod rim;
mod side;

use std::sync::LazyLock;

use rayon::prelude::*;

use super::fault::{Fault, Meshed};
use super::tessellate::Rims;
use super::{boolean, kernel, offset};
use crate::mesh::{Mesh, SignedDistance, TriangleBvh};
use crate::space::{Vec3, epsilon};
use rim::Rung;
use side::{Normals, Offset, layer};

/// Trimming that makes more shells and handles than this has left pinholes.
const MAX_NEW_PARTS: usize = 8;
/// How far vertices that are held may go, in multiples of the way to their centres of curvature, in the order tried.
const OVERSHOOTS: [f64; 4] = [1.15, 1.06, 1.03, 1.0];
/// How often the mesh is refined round its folds before any are held.
const REFINEMENTS: usize = 3;
/// A cavity is false if most of its vertices are this many tolerances from the surface and from its furthest side.
const INSIDE: f64 = 2.0;

/// Separate pieces may pass through each other, as a teapot's spout does through its body.
pub fn thicken(mut middle: Mesh, rims: &Rims, heights: [f64; 2], tolerance: f64) -> Meshed<Mesh> {
    // Pieces that share only a point count as separate.
    middle.repair_sheet(0.0);
    let walls: Vec<_> =
        middle.into_shells().par_iter().map(|shell| thicken_shell(shell, rims, heights, tolerance)).collect();
    boolean::unite(walls.into_iter().collect::<Meshed<_>>()?)
}

fn thicken_shell(middle: &Mesh, rims: &Rims, heights: [f64; 2], tolerance: f64) -> Meshed<Mesh> {
    let mut wall = Wall::new(middle.clone(), rims, heights, tolerance);
    let Some(folding) =
        wall.offsets.iter().find_map(|offset| offset.shares.iter().position(|share| *share < 1.0))
    else {
        return wall.solid(f64::INFINITY);
    };
    if let Some(solid) = wall.whole(f64::INFINITY) {
        return Ok(solid);
    }
    for _ in 0..REFINEMENTS {
        if focus::refine_round_folds(&mut wall.middle, &wall.offsets, tolerance) {
            wall = Wall::new(wall.middle, rims, heights, tolerance);
        }
    }
    OVERSHOOTS
        .into_iter()
        .find_map(|overshoot| wall.whole(overshoot))
        .ok_or(Fault::Folded(middle.points[folding]))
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
    fn new(middle: Mesh, rims: &'a Rims, heights: [f64; 2], tolerance: f64) -> Wall<'a> {
        let normals = side::vertex_normals(&middle);
        let offsets = heights.map(|height| Offset::new(&middle, &normals, height));
        Wall { middle, rims, normals, offsets, tolerance }
    }

    /// The solid, unless its folds have left a hole or a notch.
    fn whole(&self, overshoot: f64) -> Option<Mesh> {
        let middle = &self.middle;
        // Each boundary loop but the first makes a handle, and a closed surface a cavity.
        let expected = match middle.boundary_loops().len() {
            0 => 2 * middle.count_shells_and_handles(),
            loops => loops + 2 * middle.summary().genus.unwrap_or(0),
        };
        let solid =
            self.solid(overshoot).ok().filter(|solid| solid.count_shells_and_handles() <= expected)?;
        let folds: Vec<Vec3> = self
            .offsets
            .iter()
            .flat_map(|offset| offset.past_focus(middle, overshoot, self.tolerance))
            .collect();
        SignedDistance::new(solid.clone()).first_outside(&folds, self.tolerance).is_none().then_some(solid)
    }

    fn solid(&self, overshoot: f64) -> Meshed<Mesh> {
        let Wall { middle, offsets, tolerance, .. } = self;
        let mut solid = self.closed(overshoot)?;
        let noise = epsilon::COPLANAR * solid.bounds().reach();
        if kernel::intersects_itself(&solid) {
            let parts = solid.count_shells_and_handles();
            let at = solid.self_intersection(0.0);
            let bvh = LazyLock::new(|| TriangleBvh::of(middle));
            let thickness = offsets.iter().map(|offset| offset.height.abs()).fold(0.0, f64::max);
            let is_in_wall = |point: &Vec3| {
                (INSIDE * tolerance..thickness - INSIDE * tolerance).contains(&bvh.distance(point))
            };
            solid = offset::outer_boundary(solid, parts, *tolerance, is_in_wall)?;
            if let Some(at) = at.filter(|_| solid.count_shells_and_handles() > parts + MAX_NEW_PARTS) {
                return Err(Fault::Folded(at));
            }
        }
        solid.clean_solid(noise);
        if solid.is_empty() { Err(Fault::NoVolume) } else { Ok(solid) }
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
