//! Thickening by vertex offsetting: gives the mesh of a surface a thickness, to one side or both.
//!
//! Each side is a moved copy of the mesh (`side.rs`), and a straight wall closes each boundary loop (`rim.rs`).
//!
//! Where a side folds, or the wall meets itself, the solid is what the mesh winds round. Past its centre of curvature a side
//! winds backward, and so can cancel the wall. That leaves a false cavity, which is dropped, or at the rim a notch or a tunnel.
//! So vertices near the rim are held at those centres (`focus.rs`). The result is measured (`depth.rs`), and if it is too
//! thin, others are held.

mod depth;
mod focus;
mod rim;
mod side;

use std::sync::OnceLock;

use rayon::prelude::*;

use super::fault::{Fault, Meshed};
use super::tessellate::Rims;
use super::{boolean, kernel, offset};
use crate::mesh::Mesh;
use crate::space::{Vec3, epsilon};
use depth::{Depth, Notch};
use focus::Offset;
use rim::Rung;
use side::{Normals, layer};

/// Trimming that makes more shells and handles than this has left pinholes.
const MAX_NEW_PARTS: usize = 8;
/// A cavity is false if most of it is this many tolerances deep in the wall. A shell no larger is a speck.
const INSIDE: f64 = 2.0;

/// Which vertices stop at their centres of curvature, besides those round an axis. Holding one drags its triangles, which may
/// be in view.
#[derive(Clone, Copy)]
enum Hold {
    NearRim,
    Everywhere,
    Nowhere,
}

/// Separate pieces may pass through each other, as a teapot's spout does through its body. With where a fold has left it too thin.
pub fn thicken(
    mut middle: Mesh,
    rims: &Rims,
    heights: [f64; 2],
    tolerance: f64,
) -> Meshed<(Mesh, Option<Notch>)> {
    // Pieces that share only a point count as separate.
    middle.repair_sheet(0.0);
    middle.set_allowance(tolerance);
    let walls: Vec<_> =
        middle.into_shells().par_iter().map(|shell| thicken_shell(shell, rims, heights, tolerance)).collect();
    let (walls, notches): (Vec<Mesh>, Vec<Option<Notch>>) = walls.into_iter().collect::<Meshed<_>>()?;
    Ok((boolean::unite(walls)?, notches.into_iter().flatten().next()))
}

fn thicken_shell(
    middle: &Mesh,
    rims: &Rims,
    heights: [f64; 2],
    tolerance: f64,
) -> Meshed<(Mesh, Option<Notch>)> {
    let wall = Wall::new(middle, rims, heights, tolerance);
    let Some(folding) = (0..middle.points.len() as u32).find(|vertex| wall.folds_at(*vertex)) else {
        return Ok((wall.solid(Hold::Nowhere)?, None));
    };
    let split = focus::split_at_abrupt_folds(middle, &wall.offsets);
    let wall = split.as_ref().map_or(wall, |split| Wall::new(split, rims, heights, tolerance));
    // Each boundary loop but the first makes a handle.
    let handles = middle.boundary_loops().len().saturating_sub(1) + 2 * middle.summary().genus.unwrap_or(0);
    let mut notched = Vec::new();
    for hold in [Hold::NearRim, Hold::Everywhere, Hold::Nowhere] {
        let Some(solid) = wall.solid(hold).ok().filter(|solid| is_whole(solid, handles)) else { continue };
        match wall.depth().notch(&solid, tolerance) {
            Some(notch) => notched.push((solid, notch)),
            None => return Ok((solid, None)),
        }
    }
    let best = notched.into_iter().min_by(|(_, a), (_, b)| a.depth.total_cmp(&b.depth));
    best.map(|(solid, notch)| (solid, Some(notch))).ok_or(Fault::Folded(middle.point(folding)))
}

/// Whether it is one body, with no more than so many handles. A closed surface has a cavity, and so has one whose neck is shut.
fn is_whole(solid: &Mesh, handles: usize) -> bool {
    let (shells, _) = solid.shell_sizes();
    shells.iter().filter(|shell| shell.volume > 0.0).count() <= 1
        && solid.count_shells_and_handles() <= shells.len() + handles
}

/// A connected surface, and how it moves to its back and its front.
struct Wall<'a> {
    middle: &'a Mesh,
    rims: &'a Rims,
    normals: Vec<Normals>,
    offsets: [Offset; 2],
    tolerance: f64,
    depth: OnceLock<Depth>,
}

impl<'a> Wall<'a> {
    fn new(middle: &'a Mesh, rims: &'a Rims, heights: [f64; 2], tolerance: f64) -> Wall<'a> {
        let normals = side::vertex_normals(middle);
        let offsets = heights.map(|height| Offset::new(middle, &normals, height));
        Wall { middle, rims, normals, offsets, tolerance, depth: OnceLock::new() }
    }

    fn depth(&self) -> &Depth {
        self.depth
            .get_or_init(|| Depth::new(self.middle, self.offsets.each_ref().map(|offset| offset.height)))
    }

    fn folds_at(&self, vertex: u32) -> bool {
        self.offsets.iter().any(|offset| offset.folds_at(vertex))
    }

    fn solid(&self, hold: Hold) -> Meshed<Mesh> {
        let mut solid = self.closed(hold)?;
        let noise = epsilon::COPLANAR * solid.bounds().reach();
        if kernel::intersects_itself(&solid) {
            solid = self.trimmed(solid)?;
        }
        solid.clean_solid(noise);
        if solid.is_empty() { Err(Fault::NoVolume) } else { Ok(solid) }
    }

    fn trimmed(&self, closed: Mesh) -> Meshed<Mesh> {
        let (parts, margin) = (closed.count_shells_and_handles(), INSIDE * self.tolerance);
        let is_in_wall = |point: &Vec3| self.depth().holds_ball(point, margin);
        let mut solid = offset::outer_boundary(closed.copy(), parts, self.tolerance, is_in_wall)?;
        solid.retain_shells(|shell| {
            shell.bounds.size().max() > margin && !(-self.tolerance * shell.area..0.0).contains(&shell.volume)
        });
        // Cleaning can fold a sliver over at a crease.
        solid.faces.iter_mut().for_each(|face| face.may_cross = true);
        let has_pinholes = solid.count_shells_and_handles() > parts + MAX_NEW_PARTS;
        has_pinholes
            .then(|| closed.self_intersection(0.0))
            .flatten()
            .map_or(Ok(solid), |at| Err(Fault::Folded(at)))
    }

    /// The closed mesh of both sides and the rim, which may pass through itself.
    fn closed(&self, hold: Hold) -> Meshed<Mesh> {
        let Wall { middle, rims, normals, offsets, tolerance, .. } = self;
        let [(mut back, lower), (mut solid, upper)] = offsets.each_ref().map(|offset| {
            let is_held = |point: &Vec3| match hold {
                Hold::NearRim => self.depth().distance_to_rim(point) <= offset.height.abs(),
                Hold::Everywhere => true,
                Hold::Nowhere => false,
            };
            layer(middle, normals, offset, offset.places(middle, is_held), *tolerance)
        });
        back.flip();
        solid.append(&back);
        let rung = |vertex: &u32| Rung {
            ends: [upper[*vertex as usize], lower[*vertex as usize] + middle.points.len() as u32],
            foot: middle.point(*vertex),
            folds: self.folds_at(*vertex),
        };
        for ring in middle.boundary_loops() {
            rim::wall(&mut solid, &ring.iter().map(rung).collect::<Vec<_>>(), rims, *tolerance)?;
        }
        solid.compact();
        Ok(solid)
    }
}
