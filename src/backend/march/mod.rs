//! Isosurface meshing: the mesh of where a field is negative. The field need not be a signed distance field.
//!
//! Marching cubes settles the topology (`extract/`), and a few stages then make that mesh follow the surface
//! (`stages/`). Where the result still falls short, the grid's cells are divided and it is made again.
//! A lone feature that passes between grid points is missed.

mod extract;
mod isosurface;
mod stages;
mod tape_cache;
mod warnings;

use std::sync::Arc;

use super::fault::{Fault, Meshed};
use super::lower::Recipe;
use super::tolerance::LocalTolerance;
use super::{Progress, Remarks, Settings};
use crate::diagnostic::Span;
use crate::field::{Externals, Scalar, Tape, Writer};
use crate::mesh::{Face, Mesh};
use crate::space::{Bounds, Vec3, parallel};
use extract::{CAP, Grid, Stop};
use isosurface::Isosurface;
use stages::{Decimate, Finished, Stages};

/// Cells along the longest side, up to which an empty result is searched before it is believed.
const SEARCH_CELLS: f64 = 768.0;
/// Cells across the thinnest known feature. Fewer than √3 may miss it.
const FEATURE_CELLS: f64 = 2.5;
/// How much coarser than the usual grid that of a draft is.
const DRAFT_COARSENESS: f64 = 1.5;
/// The compiler shrinks the cell by itself up to about this many triangles.
const UNASKED_TRIANGLES: f64 = 4e6;
/// A trial on a coarse grid may miss the surface, so it counts for at least this many triangles.
const LEAST_TRIAL_TRIANGLES: usize = 1000;
/// With a cell that the scene sets, flaws are meshed again only up to this many triangles in all.
const RETRIED_TRIANGLES: f64 = 1e6;
/// About how many triangles it adds to divide the cells round one flaw.
const TRIANGLES_PER_FLAW: f64 = 200.0;
/// Halving the cell gives this many times the triangles.
const GROWTH_BY_HALVING: f64 = 4.0;
const MAX_RETRIES: usize = 8;

pub struct Request<'a> {
    pub recipe: &'a Recipe,
    pub externals: &'a Externals,
    /// The thinnest feature known, in the field's own units.
    pub feature: f64,
    /// Cells along the longest side, at least, when the scene sets no cell.
    pub least_cells: f64,
    pub tolerance: LocalTolerance,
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

/// A field on its grid.
struct Domain {
    field: Scalar,
    tape: Arc<Tape>,
    bounds: Bounds,
    cell: f64,
    grid: Grid,
    surface: Isosurface,
}

pub fn march(request: &Request, remarks: &mut Remarks) -> Meshed<Mesh> {
    if request.recipe.bounds.size().min() <= 0.0 {
        return Ok(Mesh::default());
    }
    let mut domain = request.first_domain()?;
    let best = request.best_attempt(&mut domain, remarks)?;
    if let Some(warning) = request.shortfall(&best) {
        remarks.warn(warning);
    }
    let Finished { mut mesh, deviation, cell, .. } = best;
    let to_world = request.tolerance.magnification();
    remarks.fields.push(FieldReport {
        span: request.span,
        cell: cell * to_world,
        deviation: deviation.distance * to_world,
        triangles: mesh.triangles.len(),
    });
    let plane = move |point: &Vec3| domain.surface.tangent_plane(point);
    let shading = Face::evaluated(plane).shading;
    mesh.faces.iter_mut().for_each(|face| face.shading = shading.clone());
    mesh.compact();
    Ok(mesh)
}

impl Request<'_> {
    /// How far the mesh may be from the field, in the field's own units.
    fn allowance(&self) -> f64 {
        self.recipe.share * self.tolerance.allowance()
    }

    /// Meshes the field on ever finer grids, for as long as there are flaws and the work is affordable.
    fn best_attempt(&self, domain: &mut Domain, remarks: &mut Remarks) -> Meshed<Finished> {
        let is_cell_given = self.settings.cell.is_some();
        let finest_cell = self.recipe.bounds.size().max() / SEARCH_CELLS;
        let mut budget = if is_cell_given { RETRIED_TRIANGLES } else { UNASKED_TRIANGLES };
        let mut best = self.attempt(domain, remarks)?;
        let mut marched = best.marched as f64;
        let mut flaws = std::mem::take(&mut best.flaws);
        for _ in 0..if self.settings.is_draft { 0 } else { MAX_RETRIES } {
            budget -= marched;
            let leaves = domain.grid.leaves_at(&flaws);
            let added = leaves.len() as f64 * TRIANGLES_PER_FLAW;
            let halved = GROWTH_BY_HALVING * marched;
            let may_halve = !is_cell_given && domain.cell > finest_cell && halved < budget;
            if may_halve && (best.mesh.is_empty() || marched + added > halved) {
                *domain = self.domain(domain.field.clone(), domain.bounds, domain.cell / 2.0)?;
            } else if !leaves.is_empty() && marched + added < budget {
                leaves.into_iter().for_each(|leaf| domain.grid.octree.deepen(leaf));
            } else {
                break;
            }
            let mut next = self.attempt(domain, remarks)?;
            marched = next.marched as f64;
            flaws = std::mem::take(&mut next.flaws);
            if next.badness() <= best.badness() {
                best = next;
            }
        }
        Ok(best)
    }

    fn attempt(&self, domain: &mut Domain, remarks: &mut Remarks) -> Meshed<Finished> {
        let mesh = self.extract_within_bounds(domain, remarks)?;
        let Recipe { paints, mask, bounds, .. } = self.recipe;
        let tape = |field: &Scalar| Tape::new(field, self.externals);
        let mask = mask.as_ref().map(tape);
        let matters = |place: &Vec3| {
            self.recipe.matters.clamp(place) == *place
                && mask.as_ref().is_none_or(|mask| mask.value(place) < 0.0)
        };
        let stages = Stages {
            surface: &domain.surface,
            cell: domain.cell,
            allowance: self.allowance(),
            reach: bounds.reach(),
            paints: &paints
                .iter()
                .map(|(material, nearness)| (*material, Arc::new(tape(nearness))))
                .collect::<Vec<_>>(),
            matters: &matters,
            decimate: if self.settings.simplify { Decimate::All } else { Decimate::Misaligned },
            check_cancelled: &|| self.progress.check_cancelled(self.span),
        };
        stages.run(mesh)
    }

    fn domain(&self, field: Scalar, bounds: Bounds, cell: f64) -> Meshed<Domain> {
        let Some(grid) = Grid::new(&bounds, cell) else {
            // About as many as a ball round the bounds would have.
            let triangles = 8.0 * bounds.size().norm_squared() / (cell * cell);
            return Err(Fault::Reported(self.too_fine(cell, triangles)));
        };
        let tape = Arc::new(Tape::new(&field, self.externals));
        Ok(Domain { surface: Isosurface::new(tape.clone(), &bounds, cell), tape, field, bounds, cell, grid })
    }

    /// The grid that the scene sets, or else one that holds the thinnest feature, as far as that is affordable.
    fn first_domain(&self) -> Meshed<Domain> {
        let with_cell = |cell: f64| self.domain(self.recipe.field.clone(), self.recipe.bounds, cell);
        if let Some(cell) = self.settings.cell {
            return with_cell(cell / self.tolerance.magnification());
        }
        let coarsest = self.recipe.bounds.size().max() / self.least_cells;
        let wanted = self.feature / FEATURE_CELLS;
        if self.settings.is_draft {
            return with_cell(DRAFT_COARSENESS * coarsest);
        } else if wanted >= coarsest {
            return with_cell(coarsest);
        }
        let trial_cell = 2.0 * coarsest;
        let trial = self.extract(&with_cell(trial_cell)?)?.triangles.len().max(LEAST_TRIAL_TRIANGLES);
        let affordable = trial_cell * (trial as f64 / UNASKED_TRIANGLES).sqrt();
        with_cell(coarsest.min(wanted.max(affordable)))
    }

    fn extract(&self, domain: &Domain) -> Meshed<Mesh> {
        extract::extract(domain.tape.clone(), &domain.grid, self.progress).map_err(|stop| {
            Fault::Reported(match stop {
                Stop::NotANumber(point) => Tape::blame(&domain.field, self.externals, &point, self.span),
                Stop::Cancelled => Progress::cancellation(self.span),
                Stop::TooMany(triangles) => self.too_fine(domain.cell, triangles),
            })
        })
    }

    /// If the bounds cut the solid, they become a part of its field, so that the cut gets sharp edges.
    fn extract_within_bounds(&self, domain: &mut Domain, remarks: &mut Remarks) -> Meshed<Mesh> {
        let mesh = self.extract(domain)?;
        let Some(&cap) = parallel::indices_where(&mesh.triangles, |triangle| triangle.face == CAP).first()
        else {
            return Ok(mesh);
        };
        let Recipe { field, bounds, bounds_are_given, .. } = self.recipe;
        if *bounds_are_given {
            remarks.warn(self.capped(mesh.corners(mesh.triangle(cap))[0]));
        }
        let bounded = super::lower::bounded(field, bounds, Writer(self.span)).map_err(Fault::Reported)?;
        *domain = self.domain(bounded, bounds.grown(domain.cell), domain.cell)?;
        self.extract(domain)
    }
}
