//! Meshes a region carried along a path: its walls as sheets, then its two ends.
//!
//! Where it overlaps itself, the solid is what that mesh winds round. What would travel backward in a tight bend is held
//! at the bend's axis, so that it cancels nothing. Where the rest of the sweep does not cover it, it is added alone.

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
use crate::mesh::{Mesh, SignedDistance, Stars};
use crate::region::{Outline, Region, RegionDistance};
use crate::scene::{Patch, Wrapping};
use crate::space::{Vec3, epsilon};
use crate::spline::{Stretch, Surface, Sweep, Travel, Wall};

/// How far an end may be off its plane, in multiples of the rounding.
const FLATNESS: f64 = 1e3;
/// The points along each side of a region's box that are tried for being in it.
const PROBES: usize = 12;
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
    let swept = Swept { region, sweep, tolerance: *tolerance, span };
    let (walls, _) = swept.walls(&sweep.legs())?;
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
    let finer =
        Swept { tolerance: LocalTolerance { distance: tolerance.distance / FINER, ..*tolerance }, ..swept };
    if united.count_shells_and_handles() > MANY_PARTS && plain.triangles.len() <= MAX_REFINED {
        return Ok(finer
            .united()
            .ok()
            .filter(|finer| finer.count_shells_and_handles() < united.count_shells_and_handles())
            .unwrap_or(united));
    }
    Ok(united)
}

impl Swept<'_> {
    /// With the wall of each face that has one. Those are not known if some patch was too small to have a triangle.
    fn walls(&self, stretches: &[Stretch]) -> Meshed<(Mesh, Vec<Option<Arc<Wall>>>)> {
        let tube = |outline: &Outline| {
            let mut surfaces: Vec<Arc<dyn Surface>> = Vec::new();
            let mut walls = Vec::new();
            for curve in outline {
                for wall in
                    stretches.iter().flat_map(|stretch| self.sweep.walls(curve, *stretch)).map(Arc::new)
                {
                    surfaces.push(wall.clone());
                    surfaces.extend(wall.round_bend());
                    walls.push(Some(wall));
                    walls.resize(surfaces.len(), None);
                }
            }
            let placed = |surface| PlacedPatch {
                patch: Patch::whole(surface),
                wrapping: Wrapping::new(1.0),
                span: self.span,
            };
            let tube = sheet(&surfaces.into_iter().map(placed).collect::<Vec<_>>(), &self.tolerance)?;
            if walls.len() != tube.faces.len() {
                walls = vec![None; tube.faces.len()];
            }
            Ok((tube, walls))
        };
        let mut mesh = Mesh::default();
        let mut all = Vec::new();
        for tube in self.region.outlines.par_iter().map(tube).collect::<Vec<Meshed<_>>>() {
            let (tube, walls) = tube?;
            all.extend(walls);
            mesh.append(&tube);
        }
        mesh.set_allowance(self.tolerance.allowance());
        Fault::afford(mesh.triangles.len() as f64)?;
        Ok((mesh, all))
    }

    /// All that it sweeps.
    fn united(&self) -> Meshed<Mesh> {
        let stretches = self.sweep.stretches();
        let probes = self.probes();
        let folds: Vec<Vec<Vec3>> =
            stretches.iter().map(|stretch| self.sweep.folds(*stretch, &probes)).collect();
        let allowance = self.tolerance.allowance();
        if folds.iter().all(Vec::is_empty) {
            return self_union(closed(self.walls(&stretches)?.0)?, Winding::NonZero, allowance);
        }
        // Against an axis that moves, a flat wall folds into slivers that all cross one another.
        let has_flat_wall = self.region.outlines.iter().flatten().any(|curve| curve.degree() == 1);
        let on_splines =
            stretches.iter().zip(&folds).filter(|(stretch, _)| has_flat_wall && stretch.is_spline);
        if let Some(at) = on_splines.flat_map(|(_, folds)| folds).next() {
            return Err(Fault::Folded(*at));
        }
        let mut parts = self.travelling(&stretches, Travel::Forward)?;
        let left_out = |solid: &Mesh| -> Vec<Option<Vec3>> {
            let distance = SignedDistance::new(solid.clone());
            folds.iter().map(|folds| distance.first_outside(folds, 2.0 * allowance)).collect()
        };
        let forward = self_union(parts.clone(), Winding::NonZero, allowance)?;
        let exposed: Vec<(Stretch, Option<Vec3>)> = stretches.into_iter().zip(left_out(&forward)).collect();
        let Some(at) = exposed.iter().find_map(|(_, at)| *at) else { return Ok(forward) };
        for run in exposed.chunk_by(|a, b| a.1.is_some() == b.1.is_some()).filter(|run| run[0].1.is_some()) {
            let stretches: Vec<Stretch> = run.iter().map(|(stretch, _)| *stretch).collect();
            if !stretches
                .iter()
                .all(|stretch| !stretch.is_spline && self.sweep.folds_throughout(*stretch, &probes))
            {
                return Err(Fault::FoldsOut(at));
            }
            let mut backward = self.travelling(&stretches, Travel::Backward)?;
            backward.flip();
            parts.append(&backward);
        }
        let solid = self_union(parts, Winding::NonZero, allowance)?;
        left_out(&solid).into_iter().flatten().next().map_or(Ok(solid), |at| Err(Fault::FoldsOut(at)))
    }

    /// The closed mesh of what travels one way.
    fn travelling(&self, stretches: &[Stretch], way: Travel) -> Meshed<Mesh> {
        let (mut mesh, walls) = self.walls(stretches)?;
        hold(&mut mesh, &walls, way);
        closed(mesh)
    }

    /// Points on the region's outlines, and a grid of those inside it.
    fn probes(&self) -> Vec<Vec3> {
        let bounds = self.region.bounds();
        let shares = (0..PROBES * PROBES)
            .map(|at| Vec3::new((at % PROBES) as f64 + 0.5, (at / PROBES) as f64 + 0.5, 0.0) / PROBES as f64);
        let distance = RegionDistance::new(self.region);
        let inner = shares
            .map(|share| bounds.min + bounds.size().component_mul(&share))
            .filter(|point| distance.measure(point).0 < 0.0);
        self.region.samples().into_iter().chain(inner).collect()
    }
}

/// Holds each vertex at the axis of a bend, if all its walls would take it the other way.
fn hold(mesh: &mut Mesh, walls: &[Option<Arc<Wall>>], kept: Travel) {
    let stars = Stars::new(mesh);
    let held = |(vertex, point): (usize, &Vec3)| {
        let mut triangles: Vec<_> =
            stars.of(vertex as u32).iter().map(|index| mesh.triangle(*index)).collect();
        triangles.sort_by_key(|triangle| triangle.face);
        triangles.dedup_by_key(|triangle| triangle.face);
        let places = triangles.into_iter().map(|triangle| {
            let at = mesh.faces[triangle.face as usize].chart.as_ref()?.coordinates(point)?;
            walls[triangle.face as usize].as_ref()?.held(at.into(), kept)
        });
        places.collect::<Option<Vec<Vec3>>>().and_then(|places| places.first().copied()).unwrap_or(*point)
    };
    mesh.points = mesh.points.par_iter().enumerate().map(held).collect();
}

fn closed(mut walls: Mesh) -> Meshed<Mesh> {
    // Its walls are patches only by the way, with no parameters that a scene knows of.
    walls.faces.iter_mut().for_each(|face| face.chart = None);
    let noise = epsilon::COPLANAR * walls.bounds().reach();
    cap(&mut walls, FLATNESS * noise)?;
    Ok(walls)
}
