//! Runs a plan: each wave of jobs whose inputs are ready, in parallel.

use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::cache::{CachedMesh, Entry, MeshCache};
use super::deform::{Deformation, deformed};
use super::fault::{Fault, Meshed};
use super::lower::Recipe;
use super::plan::Job;
use super::reuse::Reuse;
use super::tessellate::PlacedPatch;
use super::{
    Progress, Remarks, Settings, SharedState, boolean, cap, detail, discrete, draft, enclose, hull, march,
    minkowski, offset, snap, swept, tessellate, thicken, voxels,
};
use crate::cloud::Reconstruction;
use crate::diagnostic::{Diagnostic, Result, Span, plural};
use crate::field::Externals;
use crate::mesh::{Closure, MAX_TRIANGLES, Mesh, SignedDistance, TriangleBvh};
use crate::region::RegionDistance;
use crate::scene::{Class, Discrete, Effect, Kind, Operation, Shape, Stations};
use crate::space::{Bounds, Digest, Vec3, epsilon};

/// What a job counts for in the progress, beside the blocks of a field.
const JOB_WORK: usize = 1000;

/// Cells across a field, at least. A cloud needs fewer, since it has no detail finer than its points.
const LEAST_CELLS: f64 = 96.0;
const LEAST_CELLS_OF_CLOUD: f64 = 48.0;

pub struct Mesher {
    pub settings: Settings,
    pub remarks: Remarks,
    pub progress: Arc<Progress>,
    /// How many jobs it has run.
    pub meshed: usize,
    /// How many bodies of its last assembly it has taken from the disk.
    pub reused: usize,
    cache: Arc<MeshCache>,
    /// The warnings that each job has given, if any.
    told: FxHashMap<Digest, Vec<Diagnostic>>,
}

#[derive(Clone)]
pub struct Outcome {
    pub mesh: Arc<Mesh>,
    /// If it is empty, the expression at which it became so.
    pub emptied: Option<Span>,
}

impl Mesher {
    pub fn new(settings: Settings, SharedState { cache, progress }: SharedState) -> Mesher {
        Mesher {
            settings,
            remarks: Remarks::default(),
            progress,
            meshed: 0,
            reused: 0,
            cache,
            told: FxHashMap::default(),
        }
    }

    /// Gives a job's warnings, unless it has given them before.
    fn tell(&mut self, job: Digest, warnings: Vec<Diagnostic>) {
        if !warnings.is_empty() && !self.told.contains_key(&job) {
            self.remarks.warnings.extend(warnings.iter().cloned());
            self.told.insert(job, warnings);
        }
    }

    fn cached_outcome(&mut self, job: &Job) -> Option<Outcome> {
        let CachedMesh { mesh, mut warnings } = self.cache.get(job.key_with(&self.settings))?;
        warnings.iter_mut().for_each(|warning| warning.span = Some(job.shape.span));
        self.tell(job.key, warnings);
        Some(Outcome { mesh, emptied: None })
    }

    /// The outcomes of the `wanted` jobs.
    pub(super) fn run(&mut self, jobs: &Arc<[Job]>, wanted: &[usize]) -> Result<Vec<Outcome>> {
        let Some(disk) = self.cache.disk.clone() else { return self.mesh(jobs, wanted) };
        let reuse = Reuse::new(&disk, jobs, self.settings);
        let entries: Vec<Option<Arc<Entry>>> = wanted.par_iter().map(|job| reuse.get(*job)).collect();
        let missing = wanted.iter().zip(&entries).filter(|(_, entry)| entry.is_none());
        let mut meshed = self.mesh(jobs, &missing.map(|(job, _)| *job).collect::<Vec<_>>())?.into_iter();
        let mut outcomes = Vec::new();
        for (job, entry) in wanted.iter().zip(entries) {
            if let Some(entry) = entry {
                reuse.warnings(*job, &entry).into_iter().for_each(|(job, warnings)| self.tell(job, warnings));
                outcomes.push(Outcome { mesh: entry.mesh.clone(), emptied: None });
                self.reused += usize::from(!entry.is_new);
            } else if let Some(Outcome { mesh, emptied }) = meshed.next() {
                let noting = emptied.is_none().then(|| reuse.insert(*job, &mesh, &self.told)).flatten();
                outcomes.push(Outcome { mesh: noting.unwrap_or(mesh), emptied });
            }
        }
        Ok(outcomes)
    }

    fn mesh(&mut self, jobs: &[Job], wanted: &[usize]) -> Result<Vec<Outcome>> {
        let mut outcomes: Vec<Option<Outcome>> = jobs.iter().map(|job| self.cached_outcome(job)).collect();
        let mut users = vec![0usize; jobs.len()];
        wanted.iter().for_each(|job| users[*job] += 1);
        let is_kept: Vec<bool> = users.iter().map(|count| *count > 0 || self.cache.keeps_operands).collect();
        for (index, job) in jobs.iter().enumerate().rev() {
            if users[index] > 0 && outcomes[index].is_none() {
                job.inputs.iter().for_each(|input| users[input.job] += 1);
            }
        }
        let mut waves: Vec<Vec<usize>> = Vec::new();
        let mut ready_after = vec![0; jobs.len()];
        for index in (0..jobs.len()).filter(|index| users[*index] > 0 && outcomes[*index].is_none()) {
            let wave = jobs[index].inputs.iter().map(|input| ready_after[input.job]).max().unwrap_or(0);
            waves.resize(waves.len().max(wave + 1), Vec::new());
            waves[wave].push(index);
            ready_after[index] = wave + 1;
        }

        self.progress.expect(JOB_WORK * waves.iter().map(Vec::len).sum::<usize>());
        for wave in waves {
            let work = |index: &usize| {
                let job = &jobs[*index];
                let (outcome, remarks) = self.progress.after(JOB_WORK, execute(job, &outcomes, self))?;
                if is_kept[*index] && outcome.emptied.is_none() {
                    self.cache.insert(
                        job.key_with(&self.settings),
                        CachedMesh { mesh: outcome.mesh.clone(), warnings: remarks.warnings.clone() },
                    );
                }
                Ok((outcome, remarks))
            };
            let results: Vec<Result<_>> = wave.par_iter().map(work).collect();
            self.meshed += wave.len();
            for (index, result) in wave.into_iter().zip(results) {
                let (outcome, remarks) = result?;
                if !remarks.warnings.is_empty() {
                    self.told.insert(jobs[index].key, remarks.warnings.clone());
                }
                self.remarks.warnings.extend(remarks.warnings);
                self.remarks.fields.extend(remarks.fields);
                outcomes[index] = Some(outcome);
                for input in &jobs[index].inputs {
                    users[input.job] -= 1;
                    outcomes[input.job].take_if(|_| users[input.job] == 0);
                }
            }
        }
        Ok(wanted.iter().map(|job| done(&outcomes, *job).clone()).collect())
    }
}

fn done(outcomes: &[Option<Outcome>], job: usize) -> &Outcome {
    outcomes[job].as_ref().expect("a job's outcome is kept until its last user has run")
}

fn execute(job: &Job, outcomes: &[Option<Outcome>], mesher: &Mesher) -> Result<(Outcome, Remarks)> {
    let inputs = || job.inputs.iter().map(|input| done(outcomes, input.job));
    if mesher.progress.is_cancelled() {
        return Err(Progress::cancellation(job.shape.span));
    } else if inputs().map(|input| input.mesh.triangles.len()).sum::<usize>() > MAX_TRIANGLES {
        return Err(Fault::TooMany.diagnose(job.shape.span));
    }
    let placed = job.inputs.par_iter().map(|input| input.place(&done(outcomes, input.job).mesh)).collect();
    let mut remarks = Remarks::default();
    let mesh = match &job.recipe {
        Some(recipe) => field(job, recipe, placed, mesher, &mut remarks),
        None => make(job, placed, &mut remarks),
    };
    let mut mesh = mesh.map_err(|fault| fault.diagnose(job.shape.span))?;
    match job.shape.kind {
        _ if job.recipe.is_some() => {}
        Kind::Primitive(_)
        | Kind::Prism { .. }
        | Kind::Drafted { .. }
        | Kind::Revolution { .. }
        | Kind::Faceted(_) => {
            mesh.set_allowance(job.tolerance.allowance());
            remarks.warnings.extend(boolean::mismatch_warning(&mut mesh, job.shape.span));
        }
        Kind::Patch(_) | Kind::Sewn => {
            let coarsest = job.patches.iter().map(|patch| patch.wrapping.tolerance).fold(1.0, f64::max);
            mesh.set_allowance(coarsest * job.tolerance.allowance());
        }
        Kind::Boolean(_)
        | Kind::Cut { .. }
        | Kind::Swept { .. }
        | Kind::Thickened(_)
        | Kind::Detailed(_)
        | Kind::Effect(Effect::Round(_)) => {
            mesh.remove_shards();
            remarks.warnings.extend(boolean::mismatch_warning(&mut mesh, job.shape.span));
        }
        _ => {}
    }
    // Booleans look at which faces share a surface. That must not depend on which operands were cached.
    if !job.inputs.is_empty() {
        mesh.unshare_surfaces();
    }
    let blamable =
        if matches!(job.shape.kind, Kind::Boolean(Operation::Difference)) { 1 } else { job.inputs.len() };
    let emptied = mesh
        .is_empty()
        .then(|| inputs().take(blamable).find_map(|input| input.emptied).unwrap_or(job.shape.span));
    Ok((Outcome { mesh: Arc::new(mesh), emptied }, remarks))
}

fn field(
    job: &Job,
    recipe: &Recipe,
    mut inputs: Vec<Mesh>,
    mesher: &Mesher,
    remarks: &mut Remarks,
) -> Meshed<Mesh> {
    let operands = inputs.split_off(recipe.meshes.len());
    let mut externals = Externals::default();
    let mut feature = recipe.feature;
    let mut least_cells = LEAST_CELLS;
    for (name, mesh) in recipe.meshes.iter().zip(inputs) {
        // For a wall or a rod this is about its thickness.
        if recipe.feature.is_infinite() && !mesh.is_empty() {
            feature = feature.min(3.0 * mesh.volume() / mesh.area());
        }
        for coat in recipe.coats.iter().filter(|coat| coat.mesh == *name) {
            let coated = mesh
                .triangles
                .iter()
                .filter(|triangle| mesh.faces[triangle.face as usize].material == coat.material);
            let bvh = TriangleBvh::new(coated.map(|triangle| mesh.corners(triangle)).collect());
            let distance = move |point: &Vec3| bvh.distance(point).min(epsilon::MAX_REACH);
            externals.insert(coat.name, Arc::new(move |point: &Vec3| (distance(point), Vec3::zeros())));
        }
        let distance = SignedDistance::new(mesh);
        externals.insert(*name, Arc::new(move |point: &Vec3| distance.measure(point)));
    }
    for (name, region) in &recipe.regions {
        let distance = RegionDistance::new(region);
        externals.insert(*name, Arc::new(move |point: &Vec3| distance.measure(point)));
    }
    if let Kind::Discrete(Discrete::Reconstruction(cloud, method)) = &job.shape.kind {
        let rebuilt = Reconstruction::new(cloud, *method)
            .map_err(|why| Fault::Reported(why.diagnose(job.shape.span)))?;
        if rebuilt.strays > 0 {
            let message = format!("this leaves out {} far from the rest", plural(rebuilt.strays, "point"));
            remarks.warn(Diagnostic::warning(job.shape.span, message));
        }
        (feature, least_cells) = (2.0 * rebuilt.reach, LEAST_CELLS_OF_CLOUD);
        externals.insert(job.shape.digest, Arc::new(rebuilt));
    }
    let Mesher { settings, progress, .. } = mesher;
    let mut mesh = march::march(
        &march::Request {
            recipe,
            externals: &externals,
            feature,
            least_cells,
            tolerance: job.tolerance,
            settings,
            progress,
            span: job.shape.span,
        },
        remarks,
    )?;
    if let Kind::Discrete(Discrete::Reconstruction(cloud, _)) = &job.shape.kind {
        cloud.drop_specks(&mut mesh, feature);
    }
    if !operands.is_empty() {
        snap::onto_operands(&mut mesh, operands, job.tolerance.allowance());
    }
    Ok(mesh)
}

fn make(job: &Job, mut inputs: Vec<Mesh>, remarks: &mut Remarks) -> Meshed<Mesh> {
    match &job.shape.kind {
        Kind::Primitive(primitive) => tessellate::primitive(primitive, &job.tolerance),
        Kind::Patch(_) | Kind::Sewn => {
            sewn(job, |patches| tessellate::sheet(patches, &job.tolerance), inputs)
        }
        Kind::Discrete(discrete) => discrete::mesh(discrete, &job.tolerance, job.shape.span, remarks),
        Kind::Reworked(rework) => {
            discrete::rework(*rework, &job.shape.children[0], inputs.remove(0), &job.tolerance)
        }
        Kind::Complement => {
            boolean::subtract(tessellate::plain_box(&job.clip.unwrap_or(Bounds::EMPTY)), inputs)
        }
        Kind::Voxels(size) => voxels::voxels(&inputs[0], *size),
        Kind::Effect(Effect::Offset(distance)) => {
            let (mesh, miss) = offset::offset(inputs.remove(0), *distance, left_over(job))?;
            remarks
                .warnings
                .extend(miss.map(|miss| miss.warning(job.shape.span, job.tolerance.magnification())));
            Ok(mesh)
        }
        Kind::Effect(Effect::Round(radius)) => detail::rolled(inputs.remove(0), *radius, left_over(job)),
        Kind::Effect(effect) if let Some(deformation) = Deformation::of(effect) => {
            deformed(inputs.remove(0), Closure::Solid, &deformation, job.tolerance.allowance())
        }
        Kind::Deformed(volume) => {
            let closure = if job.shape.class == Class::Solid { Closure::Solid } else { Closure::Sheet };
            deformed(inputs.remove(0), closure, &Deformation::Free(volume.clone()), job.tolerance.allowance())
        }
        Kind::Implicit { .. } | Kind::Effect(_) => unreachable!("these always have a recipe"),
        Kind::Prism { .. } | Kind::Revolution { .. } => profiled(job, &job.shape, &Stations::default()),
        Kind::Faceted(stations) => profiled(job, &job.shape.children[0], stations),
        Kind::Swept { region, sweep } => swept::swept(region, sweep, &job.tolerance, job.shape.span),
        Kind::Detailed(detail) => {
            detail::detailed(inputs.remove(0), detail, job.tolerance.allowance(), job.shape.span)
        }
        Kind::Enclosed => enclose::enclose(inputs.remove(0), job.tolerance.allowance()),
        Kind::Capped => cap::cap(&mut inputs[0], job.tolerance.allowance() / 2.0)
            .and_then(|_| enclose::enclose(inputs.remove(0), job.tolerance.allowance())),
        Kind::Thickened(heights) => {
            let allowance = job.tolerance.allowance();
            let mut rims = tessellate::Rims::new(Vec::new(), *heights);
            let of_patches = |patches: &[PlacedPatch]| {
                let (mesh, found) = tessellate::middle_sheet(patches, allowance, *heights)?;
                rims = found;
                Ok(mesh)
            };
            let middle = sewn(job, of_patches, inputs)?;
            let (mesh, notch) = thicken::thicken(middle, &rims, *heights, allowance)?;
            remarks
                .warnings
                .extend(notch.map(|notch| notch.warning(job.shape.span, job.tolerance.magnification())));
            Ok(mesh)
        }
        Kind::Flipped => {
            inputs[0].flip();
            Ok(inputs.remove(0))
        }
        Kind::Hull(points) => hull::hull(points, &inputs, job.tolerance.allowance()),
        Kind::Minkowski => minkowski::sum(&inputs, job.tolerance.allowance()),
        Kind::Drafted { region, height, slope } => {
            draft::drafted(region, *height, *slope, job.tolerance.radial_allowance())
        }
        Kind::Boolean(Operation::Union) => boolean::unite(inputs),
        Kind::Boolean(Operation::Difference) if let Some(depth) = depth_of_cavity(&job.shape) => {
            let cavity = inputs.pop().unwrap_or_default();
            boolean::hollow(boolean::subtract(inputs.remove(0), inputs)?, cavity, Some(depth))
        }
        Kind::Boolean(Operation::Difference) => boolean::subtract(inputs.remove(0), inputs),
        Kind::Boolean(Operation::Intersection) => boolean::intersect(inputs),
        Kind::Cut { normal, offset } => boolean::cut(inputs.remove(0), *normal, *offset),
        Kind::Group | Kind::Placed(_) | Kind::Named(_) | Kind::Painted(_) | Kind::Tolerance(_) => {
            unreachable!("groups and wrappers never become jobs")
        }
    }
}

/// If a difference takes from a solid what lies so deep in it, as a shell does.
fn depth_of_cavity(difference: &Shape) -> Option<f64> {
    let [solid, cavity] = &difference.children[..] else { return None };
    let Kind::Effect(Effect::Offset(distance)) = cavity.kind else { return None };
    Some(-distance).filter(|_| cavity.children[0].digest == solid.digest)
}

/// The allowance that a job has after a field among its inputs has taken half.
fn left_over(job: &Job) -> f64 {
    job.tolerance.allowance() / if job.shape.has_field() { 2.0 } else { 1.0 }
}

fn profiled(job: &Job, shape: &Shape, stations: &Stations) -> Meshed<Mesh> {
    match &shape.kind {
        Kind::Prism { region, heights } => tessellate::prism(region, *heights, stations, &job.tolerance),
        Kind::Revolution { region, angle } => {
            tessellate::revolution(region, *angle, stations, &job.tolerance)
        }
        _ => unreachable!("only prisms and revolutions are faceted"),
    }
}

/// A job's patches and its surfaces that are meshes, as one.
fn sewn(
    job: &Job,
    tessellate: impl FnOnce(&[PlacedPatch]) -> Meshed<Mesh>,
    sheets: Vec<Mesh>,
) -> Meshed<Mesh> {
    let mut mesh = if job.patches.is_empty() { Mesh::default() } else { tessellate(&job.patches)? };
    sheets.iter().for_each(|sheet| mesh.append(sheet));
    if !sheets.is_empty() && sheets.len() + job.patches.len() > 1 {
        mesh.repair_sheet(job.tolerance.allowance() / 2.0);
    }
    Ok(mesh)
}
