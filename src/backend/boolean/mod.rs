//! Mesh booleans for constructive solid geometry (CSG): unions, differences and intersections of watertight meshes.
//!
//! The kernel can do any of them, but its time grows with the whole of both operands. So each of these shortcuts
//! is tried first, and declines what it cannot do:
//!
//! - Solids with disjoint boxes, or a separating plane, are laid side by side (`union.rs`).
//! - Solids that have only right angles are combined on a grid (`rectilinear.rs`).
//! - Many solids whose faces plainly cross are united in one pass (`transversal`).
//! - Many solids that pass through planar faces are imprinted on them (`imprint.rs`).
//! - What lies far from the other operand is kept from the kernel (`culling.rs`).
//!
//! A shortcut that builds a mesh also declines if that has the wrong volume (`audit.rs`).

mod audit;
mod coincident;
mod coplanar;
mod culling;
mod gaps;
mod imprint;
mod planar_faces;
mod pushes;
mod rectilinear;
mod resting;
mod self_union;
mod separating_plane;
#[cfg(test)]
mod tests;
mod transversal;
mod union;

pub use coincident::{mismatch_warning, mismatched};
pub use self_union::{self_union, self_union_of_facets, without_pinholes};
pub use union::unite;

use rayon::prelude::*;

use super::fault::Meshed;
use super::{kernel, tessellate};
use crate::mesh::{Mesh, TriangleBvh};
use crate::scene::Operation;
use crate::space::{Affine, Bounds, Mat3, Vec3, epsilon, perpendiculars};
use coincident::Coincidence;
use imprint::Imprinting;

/// The fewest separate tools for which imprinting is tried.
const MANY_TOOLS: usize = 8;
/// Imprinting first finds all the base's planar faces, which does not pay for a base much larger than its tools.
const BASE_TRIANGLES_PER_TOOL_TRIANGLE: usize = 2;
/// The snap distance is at least this many overlaps, so that the step which an overlap leaves is cleaned away.
const OVERLAPS_PER_SNAP: f64 = 8.0;
/// How far the box that stands for a half-space reaches past the solid, as a share of that solid's size.
const HALF_SPACE_MARGIN: f64 = 1.0 / 8.0;
/// How far coinciding faces are pushed, as multiples of what their facets stray, in the order tried.
const PUSH_MARGINS: [f64; 2] = [1.05, 2.0];
/// A push by this margin joins matched facets that only touch.
const NUDGE: f64 = 0.02;
const MAX_PUSH_ROUNDS: usize = 4;
/// Faces that are this many allowances apart have facets that do not meet.
const CLEAR: f64 = 4.0;

pub fn subtract(base: Mesh, mut tools: Vec<Mesh>) -> Meshed<Mesh> {
    let bounds = base.bounds();
    tools.retain(|tool| tool.bounds().meets(&bounds));
    let operands: Vec<&Mesh> = [&base].into_iter().chain(&tools).collect();
    match rectilinear::combine(Operation::Difference, &operands) {
        Some(result) => Ok(result),
        None => combine_pair(base, Operation::Difference, unite(tools)?),
    }
}

/// The same for a cavity that is known to be inside the base, and perhaps to lie at a depth there. They need no boolean
/// unless their facets might meet.
pub fn hollow(mut base: Mesh, mut cavity: Mesh, depth: Option<f64>) -> Meshed<Mesh> {
    let faces = || base.faces.iter().chain(&cavity.faces);
    let noise = epsilon::JOINED * base.bounds().reach();
    let least = CLEAR * faces().filter_map(|face| Some(face.exact()?.allowance)).fold(noise, f64::max);
    let is_clear = match depth {
        Some(depth) if depth <= least => false,
        Some(_) if faces().all(|face| face.is_flat() || face.exact().is_some()) => true,
        _ => TriangleBvh::in_parallel(&base).is_clear_of(&cavity, least),
    };
    if !is_clear {
        return subtract(base, vec![cavity]);
    }
    paint_as_inside(&mut cavity, &base);
    cavity.flip();
    base.append(&cavity);
    Ok(base)
}

/// What a cut lays bare is the inside of the base.
fn paint_as_inside(tool: &mut Mesh, base: &Mesh) {
    let inside = base.faces.first().and_then(|face| face.material);
    tool.faces.iter_mut().for_each(|face| face.material = face.material.or(inside));
}

pub fn intersect(operands: Vec<Mesh>) -> Meshed<Mesh> {
    if let Some(result) = rectilinear::combine(Operation::Intersection, &operands.iter().collect::<Vec<_>>())
    {
        return Ok(result);
    }
    let mut operands = operands.into_iter();
    let first = operands.next().unwrap_or_default();
    operands.try_fold(first, |common, next| combine_pair(common, Operation::Intersection, next))
}

/// Keeps what has `dot(p, normal) <= offset`, for a unit `normal`.
pub fn cut(solid: Mesh, normal: Vec3, offset: f64) -> Meshed<Mesh> {
    let (x, y) = perpendiculars(normal);
    let frame = Mat3::from_columns(&[x, y, normal]);
    let span = Bounds::of(solid.points.iter().map(|point| frame.tr_mul(point)));
    if solid.is_empty() || span.max.z <= offset {
        return Ok(solid);
    }
    let mut removed = span.grown(span.size().max() * HALF_SPACE_MARGIN);
    removed.min.z = removed.min.z.max(offset);
    let mut tool = tessellate::plain_box(&removed);
    tool.transform(&Affine::linear(frame));
    combine_pair(solid, Operation::Difference, tool)
}

fn combine_pair(mut a: Mesh, operation: Operation, mut b: Mesh) -> Meshed<Mesh> {
    let (a_bounds, b_bounds) = (a.bounds(), b.bounds());
    let boolean = Boolean::new(operation, &a_bounds, &b_bounds, gaps::play([&a, &b]));
    if !a_bounds.grown(boolean.snap + boolean.play).meets(&b_bounds) {
        match operation {
            Operation::Union => a.append(&b),
            Operation::Difference => {}
            Operation::Intersection => a = Mesh::default(),
        }
        return Ok(a);
    }
    if operation != Operation::Union {
        paint_as_inside(&mut b, &a);
    }
    let may_imprint = operation != Operation::Intersection
        && a.triangles.len() <= BASE_TRIANGLES_PER_TOOL_TRIANGLE * b.triangles.len()
        && b.shell_labels().0 >= MANY_TOOLS;
    if may_imprint { boolean.by_imprinting(a, b) } else { boolean.by_kernel(a, b) }
}

/// A result, and the curved faces that have left a skin in it.
struct Attempt {
    mesh: Mesh,
    coincidences: Vec<Coincidence>,
}

/// An operation on two meshes, with the lengths that stand for rounding in it.
struct Boolean {
    operation: Operation,
    /// Faces this near to each other are coplanar, and what is thinner than this is cleaned away.
    snap: f64,
    /// How far outward a coplanar face of the second operand is pushed, if it cannot be made exactly coplanar.
    overlap: f64,
    /// See [`gaps::play`].
    play: f64,
}

impl Boolean {
    fn new(operation: Operation, a: &Bounds, b: &Bounds, play: f64) -> Boolean {
        let overlap = epsilon::OVERLAP * a.reach().max(b.reach());
        Boolean {
            operation,
            play,
            snap: (epsilon::COPLANAR * a.reach().min(b.reach())).max(OVERLAPS_PER_SNAP * overlap),
            overlap: if operation == Operation::Intersection { -overlap } else { overlap },
        }
    }

    /// Imprints the shells of `tools` that can be, and gives the kernel the others. They are separate, so they
    /// may be taken in any order.
    fn by_imprinting(&self, base: Mesh, tools: Mesh) -> Meshed<Mesh> {
        let shells = tools.shells();
        let has_cavity = shells.par_iter().any(|shell| shell.volume() <= 0.0);
        let is_simple: Vec<bool> = match Imprinting::new(&base, self.snap) {
            Some(imprinting) if !has_cavity => {
                shells.par_iter().map(|shell| imprinting.faces_met(shell).is_some()).collect()
            }
            _ => Vec::new(),
        };
        if is_simple.iter().filter(|is_simple| **is_simple).count() < MANY_TOOLS {
            return self.by_kernel(base, tools);
        }
        drop(tools);
        let mut simple = Vec::new();
        let mut others = Mesh::default();
        for (shell, is_simple) in shells.into_iter().zip(is_simple) {
            if is_simple { simple.push(shell) } else { others.append(&shell) }
        }
        // The kernel takes the others first, while the base is still small.
        let base = self.by_kernel(base, others)?;
        let imprinted = Imprinting::new(&base, self.snap)
            .and_then(|imprinting| imprinting.apply(&simple, self.operation));
        let (base, is_done) = imprinted.unwrap_or((base, vec![false; simple.len()]));
        let mut left = Mesh::default();
        for (shell, _) in simple.iter().zip(is_done).filter(|(_, is_done)| !is_done) {
            left.append(shell);
        }
        self.by_kernel(base, left)
    }

    fn by_kernel(&self, a: Mesh, b: Mesh) -> Meshed<Mesh> {
        if b.is_empty() {
            return Ok(a);
        }
        match self.of_near_parts(&a, &b) {
            Some(result) => Ok(result),
            None => self.of_whole_operands(a, b),
        }
    }

    fn of_whole_operands(&self, mut a: Mesh, mut b: Mesh) -> Meshed<Mesh> {
        let back = coplanar::snap_together(&mut a, self.operation, &mut b, self.snap, self.overlap);
        let Attempt { mesh: mut result, coincidences } = self.without_film(&a, &mut b)?;
        if let Some(place) = coincidences.first().map(|first| first.at) {
            result = match self.of_pushed([&a, &b], coincidences.clone()) {
                Some(pushed) => pushed,
                None => self.of_nudged([&a, &b], &coincidences).unwrap_or_else(|| mismatched(result, place)),
            };
        }
        result.transform(&back);
        Ok(result)
    }

    /// The kernel can misjudge a tie between axis-aligned faces. Then they are made to overlap as oblique ones do.
    fn without_film(&self, a: &Mesh, b: &mut Mesh) -> Meshed<Attempt> {
        let mut combined = kernel::combine(a, self.operation, b)?;
        if combined.has_film {
            coplanar::break_ties(a, self.operation, b, self.snap, self.overlap);
            combined = kernel::combine(a, self.operation, b)?;
        }
        let coincidences = self.coincidences([a, b], &combined);
        let mesh = match self.cleaned(combined.mesh) {
            Some(mesh) => mesh,
            None => kernel::combine(a, self.operation, b)?.mesh,
        };
        Ok(Attempt { mesh, coincidences })
    }

    fn coincidences(&self, operands: [&Mesh; 2], combined: &kernel::Combined) -> Vec<Coincidence> {
        let mut found = gaps::across_gaps(operands, self.operation, self.play, self.snap);
        let crossing = coincident::coincidences(operands, &combined.knife_edges);
        found.splice(..0, crossing);
        found
    }

    fn cleaned(&self, mesh: Mesh) -> Option<Mesh> {
        Some(audit::cleaned(mesh, self.snap)?.0)
    }

    /// The result when the coinciding faces of one operand are pushed through the other's. It is best if no
    /// pushed face is left to be seen. Nothing if a skin is left whichever is pushed.
    fn of_pushed(&self, operands: [&Mesh; 2], mut coincidences: Vec<Coincidence>) -> Option<Mesh> {
        let mut second_best = None;
        for (margin, side) in PUSH_MARGINS.into_iter().flat_map(|margin| [(margin, 1), (margin, 0)]) {
            let Some(mesh) = self.with_push(operands, side, margin, &mut coincidences) else { continue };
            let pushed = coincidences.iter().map(|found| &operands[side].faces[found.faces[side] as usize]);
            match coincident::stray_place(&mesh, &pushed.collect::<Vec<_>>()) {
                None => return Some(mesh),
                Some(place) => second_best.get_or_insert_with(|| mismatched(mesh, place)),
            };
        }
        second_best
    }

    /// Faces that touch along a curve meet in knife edges however they are pushed. If their facets are matched, the
    /// least push joins them as well as a full one does.
    fn of_nudged(&self, operands: [&Mesh; 2], coincidences: &[Coincidence]) -> Option<Mesh> {
        let [nudged, pushed] =
            [NUDGE, PUSH_MARGINS[1]].map(|margin| self.attempt_push(operands, 1, margin, coincidences));
        let (nudged, pushed) = (nudged?, pushed?);
        let is_joined = coincidences.iter().all(Coincidence::is_along_curve)
            && nudged.mesh.count_shells_and_handles() <= pushed.mesh.count_shells_and_handles();
        if is_joined { Some(nudged.mesh) } else { None }
    }

    fn attempt_push(
        &self,
        operands: [&Mesh; 2],
        side: usize,
        margin: f64,
        coincidences: &[Coincidence],
    ) -> Option<Attempt> {
        let [mut a, mut b] = [0, 1].map(|index| match index == side {
            true => coincident::pushed(operands, self.operation, side, coincidences, margin),
            false => operands[index].clone(),
        });
        let back = coplanar::snap_together(&mut a, self.operation, &mut b, self.snap, self.overlap);
        let mut attempt = self.without_film(&a, &mut b).ok()?;
        attempt.mesh.transform(&back);
        Some(attempt)
    }

    /// A push can upset neighbours whose facets did agree. They then join the `coincidences`.
    fn with_push(
        &self,
        operands: [&Mesh; 2],
        side: usize,
        margin: f64,
        coincidences: &mut Vec<Coincidence>,
    ) -> Option<Mesh> {
        for _ in 0..MAX_PUSH_ROUNDS {
            let Attempt { mesh, coincidences: mut left } =
                self.attempt_push(operands, side, margin, coincidences)?;
            if left.is_empty() {
                return Some(mesh);
            }
            left.retain(|new| coincidences.iter().all(|known| known.faces != new.faces));
            if left.is_empty() {
                break;
            }
            coincidences.extend(left);
        }
        None
    }

    /// Nothing if too little can be culled, the far parts do not fit the result, or faces coincide.
    fn of_near_parts(&self, a: &Mesh, b: &Mesh) -> Option<Mesh> {
        let cull = |mesh, other: &Mesh| {
            culling::cull(mesh, &other.bounds().grown(epsilon::CLEAR * self.snap + self.play)).unzip()
        };
        let ((near_a, far_a), (near_b, far_b)) = rayon::join(|| cull(a, b), || cull(b, a));
        if near_a.is_none() && near_b.is_none() {
            return None;
        }
        let mut near_a = near_a.unwrap_or_else(|| a.clone());
        let mut near_b = near_b.unwrap_or_else(|| b.clone());
        let back = coplanar::snap_together(&mut near_a, self.operation, &mut near_b, self.snap, self.overlap);
        let mut kept = Vec::new();
        if let Some(far) = far_a.filter(|_| self.operation != Operation::Intersection) {
            kept.push(far.located_in(&near_a)?);
        }
        if let Some(far) = far_b.filter(|_| self.operation == Operation::Union) {
            kept.push(far.located_in(&near_b)?);
        }
        let combined =
            kernel::combine(&near_a, self.operation, &near_b).ok().filter(|combined| !combined.has_film)?;
        if !self.coincidences([&near_a, &near_b], &combined).is_empty() {
            return None;
        }
        culling::restore(self.cleaned(combined.mesh)?, &back, &kept, self.snap)
    }
}
