//! Removes from a trimmed offset the shells that do not belong to it.
//!
//! The winding number at a point is the Euler characteristic of what a ball there has in common with the solid. Where that
//! is a ring, as in a hole that is narrower than the ball, it is zero. Such a false void lies too near the solid. It touches
//! the true offset in one point at most, where facets may leave a pinhole.

use std::sync::LazyLock;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::trim::{Trimmed, WHOLE, ends};
use crate::brep::Brep;
use crate::mesh::{Mesh, Stars, Triangle, TriangleBvh, loops};
use crate::space::{Bounds, Vec3, parallel};

/// A point is no part of the offset if it is this many allowances too near the solid.
const TOO_NEAR: f64 = 2.0;
/// A shell is false if that holds for most of so many of its triangles.
const SAMPLES: usize = 24;
/// A shell is also false if this share of its area is astray, which is to face the way that it came.
const MOST_ASTRAY: f64 = 0.25;
/// In allowances. A wider hole could not be closed within the allowance.
const PINHOLE: f64 = 20.0;

/// A triangle up to `length` high has no normal to go by.
pub fn drop_false_shells(trimmed: &mut Trimmed, lifts: &[Vec3], brep: &Brep, distance: f64, length: f64) {
    let is_astray = |mesh: &Mesh, piece: &Triangle| {
        mesh.area_vector(piece).dot(&lifts[piece.face as usize]) * distance < 0.0
    };
    let solid = LazyLock::new(|| TriangleBvh::of(&brep.mesh));
    let is_near = |mesh: &Mesh, piece: &Triangle| {
        solid.passes_within(&mesh.centroid(piece), (distance.abs() - TOO_NEAR * brep.allowance).max(0.0))
    };
    let is_false = |mesh: &Mesh, piece: &Triangle| is_astray(mesh, piece) || is_near(mesh, piece);
    // Most false shells stand alone, and are told at once.
    trimmed.drop_shells(|mesh, shell| samples(shell).all(|piece| is_false(mesh, piece)));
    let mesh = &trimmed.mesh;
    let is_seed =
        |piece: &Triangle| is_astray(mesh, piece) && !mesh.is_thin(piece, length) && is_near(mesh, piece);
    let seeds = parallel::indices_where(&mesh.triangles, is_seed);
    if !seeds.is_empty() {
        trimmed.cut_out(&spread(mesh, seeds, |piece| is_false(mesh, piece)));
    }
    trimmed.drop_shells(|mesh, shell| {
        let surplus = |piece: &&Triangle| {
            mesh.area_vector(piece).norm() * (f64::from(is_astray(mesh, piece)) - MOST_ASTRAY)
        };
        shell.iter().map(surplus).sum::<f64>() >= 0.0 || mostly(shell, |piece| is_near(mesh, piece))
    });
}

/// Those that are no thicker than the allowance go too, and so do those that a pinhole joins to the outside.
pub fn drop_false_cavities(trimmed: &mut Trimmed, allowance: f64, is_inside: impl Fn(&Vec3) -> bool + Sync) {
    trimmed.drop_shells(|mesh, shell| {
        let spoke = |piece: &Triangle| mesh.centroid(piece) - mesh.centroid(shell[0]);
        let volume = shell.iter().map(|piece| mesh.area_vector(piece).dot(&spoke(piece))).sum::<f64>() / 3.0;
        let area: f64 = shell.iter().map(|piece| mesh.area_vector(piece).norm()).sum();
        volume < 0.0
            && (-volume <= allowance * area || mostly(shell, |piece| is_inside(&mesh.centroid(piece))))
    });
    let Trimmed { mesh, weights } = &*trimmed;
    let is_false = |piece: &Triangle| is_inside(&mesh.centroid(piece));
    let is_seed = |index: &u32| weights[*index as usize] != WHOLE && is_false(mesh.triangle(*index));
    let seeds: Vec<u32> = (0..weights.len() as u32).into_par_iter().filter(is_seed).collect();
    if seeds.is_empty() {
        return;
    }
    let is_gone = spread(mesh, seeds, is_false);
    let is_pinhole = |hole: &Vec<u32>| {
        Bounds::of(hole.iter().map(|vertex| mesh.point(*vertex))).size().max() <= PINHOLE * allowance
    };
    if holes(mesh, &is_gone).iter().all(is_pinhole) {
        trimmed.cut_out(&is_gone);
    }
}

/// Those that some triangles leave.
fn holes(mesh: &Mesh, is_gone: &[bool]) -> Vec<Vec<u32>> {
    let gone = mesh.triangles.iter().zip(is_gone).filter(|(_, is_gone)| **is_gone);
    simple_loops(gone.flat_map(|(piece, _)| piece.edges()))
}

fn mostly(shell: &[&Triangle], test: impl Fn(&Triangle) -> bool) -> bool {
    2 * samples(shell).filter(|piece| test(piece)).count() > samples(shell).count()
}

fn samples<'a>(shell: &[&'a Triangle]) -> impl Iterator<Item = &'a Triangle> {
    shell.iter().copied().step_by(shell.len().div_ceil(SAMPLES))
}

/// For each triangle, whether it is reached from a seed across the edges of those that pass a test.
fn spread(mesh: &Mesh, mut pending: Vec<u32>, test: impl Fn(&Triangle) -> bool) -> Vec<bool> {
    let stars = Stars::new(mesh);
    let mut is_reached = vec![false; mesh.triangles.len()];
    pending.iter().for_each(|seed| is_reached[*seed as usize] = true);
    while let Some(index) = pending.pop() {
        for other in mesh.triangle(index).edges().into_iter().filter_map(|edge| stars.across(mesh, edge)) {
            if !is_reached[other] && test(&mesh.triangles[other]) {
                is_reached[other] = true;
                pending.push(other as u32);
            }
        }
    }
    is_reached
}

impl Trimmed {
    fn drop_shells(&mut self, is_false: impl Fn(&Mesh, &[&Triangle]) -> bool + Sync) {
        let mesh = &self.mesh;
        let (count, labels) = mesh.shell_labels();
        let shell_of = |piece: &Triangle| labels[piece.corners[0] as usize] as usize;
        let mut shells: Vec<Vec<&Triangle>> = vec![Vec::new(); count];
        mesh.triangles.iter().for_each(|piece| shells[shell_of(piece)].push(piece));
        let is_false: Vec<bool> = shells
            .par_iter()
            .with_min_len(SAMPLES)
            .map(|shell| shell.is_empty() || is_false(mesh, shell))
            .collect();
        let is_gone: Vec<bool> = mesh.triangles.iter().map(|piece| is_false[shell_of(piece)]).collect();
        self.retain(&is_gone);
    }

    fn retain(&mut self, is_gone: &[bool]) {
        let [mut first, mut second] = [is_gone.iter(), is_gone.iter()];
        self.mesh.triangles.retain(|_| first.next() != Some(&true));
        self.weights.retain(|_| second.next() != Some(&true));
    }

    /// Removes triangles, and closes each hole with a cone.
    fn cut_out(&mut self, is_gone: &[bool]) {
        let holes = holes(&self.mesh, is_gone);
        self.retain(is_gone);
        let mut beside: FxHashMap<[u32; 2], usize> =
            holes.iter().flat_map(|hole| sides(hole)).map(|side| (side, 0)).collect();
        for halfedge in 0..3 * self.mesh.triangles.len() {
            let [from, to] = ends(&self.mesh.triangles, halfedge as u32);
            beside.entry([to, from]).and_modify(|found| *found = halfedge);
        }
        for hole in holes {
            let middle = hole.iter().map(|vertex| self.mesh.point(*vertex)).sum::<Vec3>() / hole.len() as f64;
            let apex = self.mesh.add_point(middle);
            for side @ [from, to] in sides(&hole) {
                let (index, corner) = (beside[&side] / 3, beside[&side] % 3);
                let [at_to, at_from] = [corner, (corner + 1) % 3].map(|corner| self.weights[index][corner]);
                self.mesh
                    .triangles
                    .push(Triangle { corners: [from, to, apex], ..self.mesh.triangles[index] });
                self.weights.push([at_from, at_to, at_to]);
            }
        }
    }
}

fn sides(ring: &[u32]) -> impl Iterator<Item = [u32; 2]> {
    (0..ring.len()).map(|at| [ring[at], ring[(at + 1) % ring.len()]])
}

/// Loops of edges in which no vertex comes twice.
fn simple_loops(edges: impl Iterator<Item = [u32; 2]>) -> Vec<Vec<u32>> {
    let mut simple = Vec::new();
    for ring in loops(edges) {
        let mut open: Vec<u32> = Vec::new();
        for vertex in ring {
            simple.extend(open.iter().position(|earlier| *earlier == vertex).map(|at| open.split_off(at)));
            open.push(vertex);
        }
        simple.push(open);
    }
    simple
}
