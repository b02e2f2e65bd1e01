//! Meshes a region carried along a path: its walls as sheets, then its two ends.
//!
//! Where it overlaps itself, the solid is what that mesh winds round. That does not hold if a part of the region travels
//! backward in a tight bend, so such a sweep is made in pieces (`folded.rs`).

mod folded;

use std::sync::Arc;

use rayon::prelude::*;

use super::boolean::self_union;
use super::cap::cap;
use super::fault::{Fault, Meshed};
use super::kernel;
use super::kernel::Winding;
use super::tessellate::{PlacedPatch, sheet};
use super::tolerance::LocalTolerance;
use crate::diagnostic::{Diagnostic, Span};
use crate::mesh::Mesh;
use crate::region::{Outline, Region};
use crate::scene::{Patch, Wrapping};
use crate::space::epsilon;
use crate::spline::{Stretch, Surface, Sweep};

/// How far an end may be off its plane, in multiples of the rounding.
const FLATNESS: f64 = 1e3;
/// Faces that overlap by less than the tolerance cross at random. So a result with more shells and handles than this
/// is made again, this many times finer.
const MANY_PARTS: usize = 3;
const FINER: f64 = 8.0;
/// That is not tried from more triangles than this.
const MAX_REFINED: usize = 100_000;

struct Swept<'a> {
    region: &'a Region,
    sweep: &'a Arc<Sweep>,
    tolerance: LocalTolerance,
    span: Span,
}

pub fn swept(region: &Region, sweep: &Arc<Sweep>, tolerance: &LocalTolerance, span: Span) -> Meshed<Mesh> {
    if folded::folds(region, sweep) {
        return folded::folded(region, sweep, tolerance.allowance());
    }
    let swept = Swept { region, sweep, tolerance: *tolerance, span };
    let walls = swept.walls(&sweep.features())?;
    if sweep.closed && !walls.boundary_edges().is_empty() {
        let error =
            Diagnostic::error(span, "the ends of this sweep do not match, although its path is closed");
        return Err(Fault::Reported(
            error.hint("keep `scale` at 1, and twist by an angle that maps the region onto itself"),
        ));
    }
    let mut plain = closed(walls)?;
    plain.clean_solid(epsilon::COPLANAR * plain.bounds().reach());
    if !kernel::intersects_itself(&plain) {
        return Ok(plain);
    }
    let united = swept.united()?;
    let parts = united.count_shells_and_handles();
    if parts <= MANY_PARTS || plain.triangles.len() > MAX_REFINED {
        return Ok(united);
    }
    let finer =
        Swept { tolerance: LocalTolerance { distance: tolerance.distance / FINER, ..*tolerance }, ..swept };
    Ok(finer.united().ok().filter(|finer| finer.count_shells_and_handles() < parts).unwrap_or(united))
}

impl Swept<'_> {
    fn walls(&self, stretches: &[Stretch]) -> Meshed<Mesh> {
        let tube = |outline: &Outline| {
            let mut surfaces: Vec<Arc<dyn Surface>> = Vec::new();
            for curve in outline {
                for wall in stretches.iter().flat_map(|stretch| self.sweep.walls(curve, *stretch)) {
                    let bend = wall.round_bend();
                    surfaces.push(Arc::new(wall));
                    surfaces.extend(bend);
                }
            }
            let placed = |surface| PlacedPatch {
                patch: Patch::whole(surface),
                wrapping: Wrapping::new(1.0),
                span: self.span,
            };
            sheet(&surfaces.into_iter().map(placed).collect::<Vec<_>>(), &self.tolerance)
        };
        let mut mesh = Mesh::default();
        for tube in self.region.outlines.par_iter().map(tube).collect::<Vec<Meshed<_>>>() {
            mesh.append(&tube?);
        }
        mesh.set_allowance(self.tolerance.allowance());
        Fault::afford(mesh.triangles.len() as f64)?;
        Ok(mesh)
    }

    /// All that it sweeps.
    fn united(&self) -> Meshed<Mesh> {
        self_union(
            closed(self.walls(&self.sweep.stretches())?)?,
            Winding::NonZero,
            self.tolerance.allowance(),
        )
    }
}

fn closed(mut walls: Mesh) -> Meshed<Mesh> {
    // Its walls are patches only by the way, with no parameters that a scene knows of.
    walls.faces.iter_mut().for_each(|face| face.chart = None);
    let noise = epsilon::COPLANAR * walls.bounds().reach();
    cap(&mut walls, FLATNESS * noise)?;
    Ok(walls)
}
