//! The mesh of where a field is negative.
//!
//! Intervals prune a grid down to the blocks that the surface may cross, so cost follows the surface,
//! and nothing assumes that the field is a distance. Marching cubes settles the topology there.
//! The mesh is then refined onto creases and bends, and simplified. A feature that passes between
//! grid points is missed.

mod atlas;
mod block;
mod corners;
mod crease;
mod cube;
mod lattice;
mod octree;
mod paint;
mod refine;
mod roots;

use std::sync::Arc;

use rayon::prelude::*;

use super::fault::{Fault, MAX_TRIANGLES, Meshed};
use super::gauge::Gauge;
use super::lower::Recipe;
use super::{Progress, Remarks, Settings};
use crate::diagnostic::{Diagnostic, Span, number, place, rounded};
use crate::field::{Externals, Scalar, Tape, Writer};
use crate::mesh::{Face, Lightening, Mesh};
use crate::space::{Bounds, Vec3, direction, epsilon};
use atlas::Atlas;
use lattice::Lattice;
use octree::Stop;
use refine::Refiner;

/// Cells along the longest side, at least, when the scene sets no cell.
const LEAST_CELLS: f64 = 96.0;
/// How finely an empty result is searched before it is believed.
const SEARCH_CELLS: f64 = 768.0;
/// Cells across the thinnest known feature. Fewer than √3 may miss it.
const FEATURE_CELLS: f64 = 2.5;
/// The compiler shrinks the cell by itself up to about this many triangles.
const UNASKED_TRIANGLES: f64 = 4e6;
/// The share of the allowance that simplifying may use. The rest is for what lies between witnesses.
const SIMPLIFYING: f64 = 0.8;

const MENDING_ROUNDS: usize = 2;
const RETRIES: usize = 3;
const RETRIED_TRIANGLES: f64 = 2e5;

pub struct Request<'a> {
    pub recipe: &'a Recipe,
    pub externals: &'a Externals,
    /// The thinnest feature known, in the field's own units.
    pub feature: f64,
    pub gauge: Gauge,
    pub settings: &'a Settings,
    pub progress: &'a Progress,
    pub span: Span,
}

/// What was measured on one field's mesh, in final millimetres.
#[derive(Clone, Debug)]
pub struct FieldReport {
    pub span: Span,
    pub cell: f64,
    pub deviation: f64,
    pub triangles: usize,
}

pub fn march(request: &Request, remarks: &mut Remarks) -> Meshed<Mesh> {
    let Request { recipe, gauge, span, feature, .. } = *request;
    if recipe.bounds.size().min() <= 0.0 {
        return Ok(Mesh::default());
    }
    let (allowance, to_world, size) =
        (recipe.share * gauge.allowance(), gauge.magnification(), recipe.bounds.size().max());
    let given = request.settings.cell.map(|cell| cell / to_world);
    let mut cell = given.unwrap_or(size / LEAST_CELLS);
    if given.is_none() && feature / FEATURE_CELLS < cell {
        let trial =
            request.extract(&recipe.field, &recipe.bounds, 2.0 * cell)?.0.triangles.len().max(1000) as f64;
        cell = cell.min((feature / FEATURE_CELLS).max(2.0 * cell * (trial / UNASKED_TRIANGLES).sqrt()));
    }
    let mut retries = 0;
    let (mut mesh, atlas, (deviation, worst)) = loop {
        let (mesh, atlas) = request.closed_within_bounds(cell, remarks)?;
        let marched = mesh.triangles.len() as f64;
        let (mesh, measured) = request.finish(mesh, &atlas, cell, allowance)?;
        let goes_on = if mesh.is_empty() {
            cell > size / SEARCH_CELLS
        } else {
            measured.0 > allowance && 40.0 * marched < UNASKED_TRIANGLES && cell > size / SEARCH_CELLS
        };
        // A knife edge can leave a knot on one grid and none on the next, so a small mesh is tried again.
        let is_knotted =
            || mesh.has_fold() || mesh.crossing(epsilon::F32_STEP * recipe.bounds.reach()).is_some();
        if given.is_none() && goes_on {
            cell /= 2.0;
        } else if retries < RETRIES && marched < RETRIED_TRIANGLES && is_knotted() {
            (cell, retries) = (0.97 * cell, retries + 1);
        } else {
            break (mesh, atlas, measured);
        }
    };
    let millimetres = |length: f64| number(round_number(length * to_world * 1.0001));
    if feature < 1.7 * cell {
        let message = format!(
            "a feature {} mm thin may be lost in a cell of {} mm",
            rounded(feature * to_world),
            millimetres(cell)
        );
        remarks.warn(
            Diagnostic::warning(span, message)
                .hint(format!("`set cell = {};` would do", millimetres(feature / FEATURE_CELLS))),
        );
    } else if deviation > allowance {
        let (off, tolerance) = (millimetres(1.05 * deviation), rounded(gauge.allowance() * to_world));
        let message = format!(
            "a cell of {} mm leaves this surface up to {off} mm off, more than the tolerance of {tolerance} mm",
            millimetres(cell)
        );
        let hint = format!(
            "`set cell = {};` would do, or raise the tolerance",
            millimetres(0.9 * cell * allowance / deviation)
        );
        remarks.warn(
            Diagnostic::warning(span, message).label(format!("furthest near {}", place(worst))).hint(hint),
        );
    }
    remarks.fields.push(FieldReport {
        span,
        cell: cell * to_world,
        deviation: deviation * to_world,
        triangles: mesh.triangles.len(),
    });
    let face = Face::curved(move |point: &Vec3| Some(atlas.plane(point)?.normal));
    mesh.faces =
        recipe.paints.iter().map(|(material, _)| Face { material: *material, ..face.clone() }).collect();
    mesh.compact();
    Ok(mesh)
}

impl Request<'_> {
    fn extract(&self, field: &Scalar, bounds: &Bounds, cell: f64) -> Meshed<(Mesh, Atlas)> {
        let too_fine = |triangles: f64| {
            let (cell, label) =
                (cell * self.gauge.magnification(), format!("about {triangles:.0e} triangles"));
            let message =
                format!("a cell of {} mm would give more than {MAX_TRIANGLES} triangles", rounded(cell));
            let hint = format!(
                "`set cell = {};` would fit",
                number(round_number(2.0 * cell * (triangles / MAX_TRIANGLES as f64).sqrt()))
            );
            Fault::Reported(Diagnostic::error(self.span, message).label(label).hint(hint))
        };
        let lattice = Lattice::new(bounds, cell)
            .ok_or_else(|| too_fine(8.0 * bounds.size().norm_squared() / (cell * cell)))?;
        octree::extract(Arc::new(Tape::new(field, self.externals)), lattice, self.progress).map_err(|stop| {
            match stop {
                Stop::NotANumber(point) => {
                    Fault::Reported(Tape::blame(field, self.externals, &point, self.span))
                }
                Stop::TooMany(triangles) => too_fine(triangles),
            }
        })
    }

    /// If the bounds cut the solid, they become a part of its field, so that the cut gets sharp edges.
    fn closed_within_bounds(&self, cell: f64, remarks: &mut Remarks) -> Meshed<(Mesh, Atlas)> {
        let (Recipe { field, bounds, .. }, w) = (self.recipe, Writer(self.span));
        let (mesh, atlas) = self.extract(field, bounds, cell)?;
        let Some(cap) = mesh.triangles.iter().find(|triangle| triangle.face == block::CAP) else {
            return Ok((mesh, atlas));
        };
        if self.recipe.bounds_are_given {
            let message = format!(
                "the bounds cut this solid at {}, so it is capped there",
                place(mesh.corners(cap)[0])
            );
            remarks.warn(
                Diagnostic::warning(self.span, message)
                    .hint("widen `min` and `max`; to cut it on purpose, intersect it with a box"),
            );
        }
        let bounded = super::lower::bounded(field, bounds, w).map_err(Fault::Reported)?;
        self.extract(&bounded, &bounds.grown(cell), cell)
    }

    /// The finished mesh, with its greatest deviation and where that is.
    fn finish(
        &self,
        mut mesh: Mesh,
        atlas: &Atlas,
        cell: f64,
        allowance: f64,
    ) -> Meshed<(Mesh, (f64, Vec3))> {
        mesh.faces = vec![Face::default(); self.recipe.paints.len().max(2)];
        // The tip of a sharp wedge may show up as a crumb of its own; the crease will be rebuilt over it.
        mesh.retain_shells(|shell| {
            let size = shell.bounds.size().max();
            let ways = (0..125).filter_map(|k| {
                direction(
                    Vec3::new(f64::from(k % 5), f64::from(k / 5 % 5), f64::from(k / 25)).add_scalar(-2.0),
                )
            });
            let is_own = |point: Vec3| (atlas.value(&point) < 0.0) == (shell.volume > 0.0);
            let leads_on = |way: Vec3| {
                (1..=10).all(|k| is_own(shell.bounds.center() + way * ((size + cell) * f64::from(k) / 10.0)))
            };
            size > 4.0 * cell || !{ ways }.any(leads_on)
        });
        mesh.faces = vec![Face::default(); self.recipe.paints.len()];
        mesh.triangles.iter_mut().for_each(|triangle| triangle.face = 0);
        let mut refiner = Refiner::new(atlas, mesh, cell, allowance);
        refiner.run()?;
        if self.recipe.paints.len() > 1 && !refiner.mesh.is_empty() {
            paint::paint(
                &mut refiner.mesh,
                &self
                    .recipe
                    .paints
                    .iter()
                    .map(|(_, nearness)| Tape::new(nearness, self.externals))
                    .collect::<Vec<_>>(),
            );
        }
        // Normals can mislead both refining and simplifying, so the result is measured and mended.
        let mut worst = (0.0, Vec3::zeros());
        for round in 0..=MENDING_ROUNDS {
            let (witnesses, only_mend) = (refiner.witnesses(), round > 0 || !self.settings.simplify);
            let distance = &|point: &Vec3| atlas.distance(point, allowance);
            Lightening {
                normals: &refiner.normals,
                distance,
                allowance: SIMPLIFYING * allowance,
                cube: 40.0 * cell,
                only_mend,
            }
            .apply(&mut refiner.mesh, witnesses);
            let mut measured = deviations(&refiner.mesh, atlas, allowance, cell);
            measured
                .iter_mut()
                .filter(|(_, at)| self.recipe.matters.clamp(at) != *at)
                .for_each(|(deviation, _)| *deviation = 0.0);
            worst = measured
                .iter()
                .fold((0.0, Vec3::zeros()), |worst, next| if next.0 > worst.0 { *next } else { worst });
            if worst.0 <= allowance || round == MENDING_ROUNDS {
                break;
            }
            refiner.force(
                &(0..measured.len()).filter(|index| measured[*index].0 > 0.9 * allowance).collect::<Vec<_>>(),
            )?;
        }
        let mut mesh = refiner.mesh;
        // Tidying renumbers faces, which here still stand for paints.
        mesh.faces = self
            .recipe
            .paints
            .iter()
            .map(|(material, _)| Face { material: *material, ..Face::default() })
            .collect();
        if self.settings.simplify {
            mesh.tidy(epsilon::FLUSH * self.recipe.bounds.reach());
        }
        let paint_of: Vec<usize> = mesh
            .faces
            .iter()
            .map(|face| self.recipe.paints.iter().position(|(own, _)| *own == face.material).unwrap_or(0))
            .collect();
        mesh.triangles
            .iter_mut()
            .for_each(|triangle| triangle.face = paint_of[triangle.face as usize] as u32);
        Ok((mesh, worst))
    }
}

/// How far each triangle is from the surface at its centre or its longest side, and at which.
fn deviations(mesh: &Mesh, atlas: &Atlas, allowance: f64, cell: f64) -> Vec<(f64, Vec3)> {
    let of = |triangle| {
        let ([a, b, c], facet) =
            (mesh.corners(triangle), direction(mesh.area_vector(triangle)).unwrap_or_default());
        let longest = [(a, b), (b, c), (c, a)]
            .into_iter()
            .fold((a, a), |x, y| if (y.0 - y.1).norm() > (x.0 - x.1).norm() { y } else { x });
        [(a + b + c) / 3.0, (longest.0 + longest.1) / 2.0].map(|point| {
            let by_slope = atlas.plane(&point).map_or(f64::INFINITY, |plane| (plane.foot - point).norm());
            let by_sign =
                || atlas.project(&point, &facet, cell).map_or(cell, |(plane, _)| (plane.foot - point).norm());
            let to_corner = [a, b, c].iter().map(|corner| (corner - point).norm()).fold(by_slope, f64::min);
            (if to_corner > allowance { to_corner.min(by_sign()) } else { to_corner }, point)
        })
    };
    mesh.triangles.par_iter().map(of).map(|[x, y]| if y.0 > x.0 { y } else { x }).collect()
}

/// Rounds down to two significant digits.
fn round_number(value: f64) -> f64 {
    let text = format!("{value:.12e}");
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    format!("{}e{exponent}", &digits[..3]).parse().unwrap_or(value)
}

#[cfg(test)]
mod tests;
