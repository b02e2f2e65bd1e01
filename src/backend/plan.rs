//! The planner: turns the CSG tree into jobs, with common subtrees shared.
//!
//! A job meshes one subtree in its own coordinates. Its key is the subtree's digest and its local tolerance,
//! so a repeated subtree is one job however it is moved, turned or painted. Chains of one boolean
//! become a single job with many operands.

use rustc_hash::FxHashMap;

use super::deform::Deformation;
use super::lower::{self, Recipe};
use super::matching::{Matcher, is_transparent};
use super::operand::{Context, Operand};
use super::tessellate::PlacedPatch;
use super::tolerance::{INPUT_SHARE, LocalTolerance};
use super::{Backend, Settings};
use crate::diagnostic::Result;
use crate::scene::{Class, Discrete, Effect, Kind, Operation, Shape, Wrapping};
use crate::space::{Affine, Bounds, Digest, Digester, deeper};

/// The most nodes in a solid that an endless field is meshed near.
const MASK_NODES: usize = 64;

pub struct Job {
    pub key: Digest,
    pub shape: Shape,
    pub tolerance: LocalTolerance,
    pub clip: Option<Bounds>,
    /// Always earlier jobs.
    pub inputs: Vec<Operand>,
    pub patches: Vec<PlacedPatch>,
    /// Set if it is meshed as a field.
    pub recipe: Option<Recipe>,
}

impl Job {
    /// What its mesh depends on.
    pub fn key_with(&self, &Settings { cell, backend, simplify, is_draft, .. }: &Settings) -> Digest {
        let choices = [backend as u32, simplify.into(), is_draft.into()];
        Digester::new("memo").digests([self.key]).numbers(&cell).indices(choices).finish()
    }
}

pub struct Plan {
    pub settings: Settings,
    pub jobs: Vec<Job>,
    by_key: FxHashMap<Digest, usize>,
    matcher: Matcher,
}

/// Whether a shape's facets have been matched, along with those of what it will be combined with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Facets {
    Matched,
    Unmatched,
}

impl Facets {
    /// Matching does not see through an uneven scale.
    pub fn within(self, placement: &Affine) -> Facets {
        if placement.uniform_scale().is_some() { self } else { Facets::Unmatched }
    }
}

impl Plan {
    pub fn new(settings: Settings) -> Plan {
        Plan { settings, jobs: Vec::new(), by_key: FxHashMap::default(), matcher: Matcher::default() }
    }

    /// Shapes that will be combined, with their facets matched if that can be done for all at once.
    pub fn matched(&mut self, shapes: &[&Shape], context: Context) -> Result<(Vec<Shape>, Facets)> {
        let matched = match self.settings.backend {
            Backend::Field => None,
            _ => self.matcher.matched(shapes, context)?,
        };
        let unchanged = || (shapes.iter().copied().cloned().collect(), Facets::Unmatched);
        Ok(matched.map_or_else(unchanged, |shapes| (shapes, Facets::Matched)))
    }

    /// Plans a solid or a surface.
    pub fn operand(&mut self, shape: &Shape, context: Context, facets: Facets) -> Result<Operand> {
        self.operand_near(shape, context, facets, None)
    }

    /// The same, when only what is inside `mask` will be used. An endless `implicit` is then meshed only near that.
    fn operand_near(
        &mut self,
        shape: &Shape,
        context: Context,
        facets: Facets,
        mask: Option<&Shape>,
    ) -> Result<Operand> {
        let mut wrapping = Wrapping::new(context.tolerance);
        let (shape, _) = wrapping.unwrap(shape);
        let Wrapping { placement, material, tolerance, .. } = wrapping;
        let clip = context
            .clip
            .filter(|_| shape.extent.is_none())
            .and_then(|clip| Some(clip.transformed(&placement.inverse()?)));
        let inner = Context { to_world: context.to_world * placement.linear, tolerance, clip };
        let mask = mask
            .filter(|_| matches!(shape.kind, Kind::Implicit { bounds: None, .. }))
            .zip(placement.inverse());
        let mask = mask
            .map(|(mask, back)| Shape::new(Kind::Placed(back), vec![mask.clone()], mask.span))
            .transpose()?;
        let facets = facets.within(&placement);
        Ok(Operand { job: deeper(|| self.job(shape, inner, facets, mask.as_ref()))?, placement, material })
    }

    fn job(
        &mut self,
        shape: &Shape,
        context: Context,
        facets: Facets,
        mask: Option<&Shape>,
    ) -> Result<usize> {
        let tolerance = LocalTolerance::new(context.to_world, context.tolerance);
        let corners = context.clip.iter().flat_map(|clip| clip.min.iter().chain(&clip.max));
        let key = tolerance
            .digester()
            .digests([shape].into_iter().chain(mask).map(|shape| shape.digest))
            .numbers(corners)
            .finish();
        if let Some(job) = self.by_key.get(&key) {
            return Ok(*job);
        }
        // From here on only the local tolerance counts, so that equal keys give equal meshes.
        let context = Context { to_world: tolerance.stretch * tolerance.scale, ..context };
        if facets == Facets::Unmatched
            && let (matched, Facets::Matched) = self.matched(&[shape], context)?
        {
            let job = self.job(&matched[0], context, Facets::Matched, mask)?;
            self.by_key.insert(key, job);
            return Ok(job);
        }
        let mut job = Job {
            key,
            shape: shape.clone(),
            tolerance,
            clip: context.clip,
            inputs: Vec::new(),
            patches: Vec::new(),
            recipe: None,
        };
        match &shape.kind {
            Kind::Complement | Kind::Effect(Effect::Shell(_)) if shape.extent.or(context.clip).is_none() => {
                return Err(lower::endless(shape));
            }
            // The outside stays as it is.
            Kind::Effect(Effect::Shell(thickness)) if self.settings.backend == Backend::Auto => {
                let cavity =
                    Shape::new(Kind::Effect(Effect::Offset(-thickness)), shape.children.clone(), shape.span)?;
                return self.job(
                    &Shape::new(
                        Kind::Boolean(Operation::Difference),
                        vec![shape.children[0].clone(), cavity],
                        shape.span,
                    )?,
                    context,
                    Facets::Unmatched,
                    None,
                );
            }
            Kind::Effect(effect) if self.settings.backend == Backend::Auto && shape.moves_mesh() => {
                let child = match *effect {
                    Effect::Offset(radius) | Effect::Round(radius) => shape.children[0].as_reached_by(radius),
                    _ => &shape.children[0],
                };
                let stretch = Deformation::of(effect)
                    .zip(child.extent)
                    .map_or(1.0, |(how, bounds)| how.stretch(&bounds));
                let context =
                    Context { clip: None, tolerance: INPUT_SHARE / stretch * context.tolerance, ..context };
                let facets = if is_transparent(&shape.kind) { facets } else { Facets::Unmatched };
                job.inputs.push(self.operand(child, context, facets)?);
            }
            kind if matches!(
                kind,
                Kind::Implicit { .. } | Kind::Effect(_) | Kind::Discrete(Discrete::Reconstruction(..))
            ) || self.settings.backend == Backend::Field
                && matches!(kind, Kind::Boolean(_) | Kind::Cut { .. }) =>
            {
                let cell = self.settings.cell;
                let mut plan_mesh = |shape: &Shape, context| {
                    let operand = self.operand(shape, context, Facets::Unmatched)?;
                    Ok((operand, self.jobs[operand.job].key))
                };
                let (recipe, inputs) = lower::recipe(shape, context, mask, cell, &mut plan_mesh)?;
                (job.recipe, job.inputs) = (Some(recipe), inputs);
                if self.settings.backend == Backend::Auto {
                    self.add_operands(shape, Wrapping::new(context.tolerance), context, &mut job)?;
                }
            }
            Kind::Deformed(volume) => {
                let context = Context {
                    clip: None,
                    tolerance: INPUT_SHARE / volume.stretch() * context.tolerance,
                    ..context
                };
                job.inputs.push(self.operand(&shape.children[0], context, Facets::Unmatched)?);
            }
            Kind::Thickened(_) => {
                self.gather(&shape.children[0], Wrapping::new(context.tolerance), context, &mut job)?
            }
            Kind::Patch(_) | Kind::Sewn => {
                self.gather(shape, Wrapping::new(context.tolerance), context, &mut job)?
            }
            Kind::Boolean(operation) => {
                // The margin keeps the caps of an endless operand clear of the result.
                let clip =
                    shape.extent.map(|extent| extent.grown(extent.size().max() / 50.0)).or(context.clip);
                let all = shape.operands(*operation);
                let keepers = match operation {
                    Operation::Union => &[],
                    Operation::Difference => &all[..1],
                    Operation::Intersection => &all[..],
                };
                let mask = keepers
                    .iter()
                    .copied()
                    .find(|keeper| keeper.extent.is_some() && is_plain(keeper, &mut { MASK_NODES }));
                for operand in &all {
                    job.inputs.push(self.operand_near(operand, Context { clip, ..context }, facets, mask)?);
                }
            }
            Kind::Hull(_) => {
                for child in &shape.children {
                    job.inputs.push(self.operand(child, Context { clip: None, ..context }, facets)?);
                }
            }
            // The errors of the two meshes add up.
            Kind::Minkowski => {
                let context = Context { clip: None, tolerance: context.tolerance / 2.0, ..context };
                for child in &shape.children {
                    job.inputs.push(self.operand(child, context, Facets::Unmatched)?);
                }
            }
            Kind::Faceted(_) => {}
            kind => {
                let facets = if is_transparent(kind) { facets } else { Facets::Unmatched };
                for child in shape.children.iter().take(1) {
                    job.inputs.push(self.operand(child, context, facets)?);
                }
            }
        }
        self.jobs.push(job);
        self.by_key.insert(key, self.jobs.len() - 1);
        Ok(self.jobs.len() - 1)
    }

    /// Gives a field's job, after the meshes that it measures from, the solids whose faces may show in it.
    fn add_operands(
        &mut self,
        field: &Shape,
        wrapping: Wrapping,
        context: Context,
        job: &mut Job,
    ) -> Result<()> {
        let keeps_faces = matches!(
            field.kind,
            Kind::Boolean(_)
                | Kind::Cut { .. }
                | Kind::Complement
                | Kind::Implicit { .. }
                | Kind::Effect(
                    Effect::Blend(..) | Effect::Morph(_) | Effect::Displace { .. } | Effect::Warp(_)
                )
        );
        for child in field.children.iter().filter(|child| keeps_faces && child.class == Class::Solid) {
            let mut wrapping = wrapping;
            let (shape, _) = wrapping.unwrap(child);
            if shape.extent.is_none() || shape.has_field() {
                deeper(|| self.add_operands(shape, wrapping, context, job))?;
            } else {
                let Wrapping { placement, tolerance, .. } = wrapping;
                let inner = Context { to_world: context.to_world * placement.linear, tolerance, clip: None };
                job.inputs.push(Operand { placement, ..self.operand(shape, inner, Facets::Unmatched)? });
            }
        }
        Ok(())
    }

    /// Gives a job the patches of a surface, and as its inputs the pieces that are not patches.
    fn gather(
        &mut self,
        shape: &Shape,
        mut wrapping: Wrapping,
        context: Context,
        job: &mut Job,
    ) -> Result<()> {
        let shape = wrapping.unwrap_surface(shape);
        let Wrapping { placement, material, tolerance, flipped } = wrapping;
        match &shape.kind {
            Kind::Patch(patch) => {
                let wrapping = Wrapping { tolerance: tolerance / context.tolerance, ..wrapping };
                job.patches.push(PlacedPatch { patch: patch.clone(), wrapping, span: shape.span });
            }
            Kind::Sewn => shape
                .children
                .iter()
                .try_for_each(|child| deeper(|| self.gather(child, wrapping, context, job)))?,
            _ => {
                let piece = if flipped {
                    &Shape::new(Kind::Flipped, vec![shape.clone()], shape.span)?
                } else {
                    shape
                };
                // Half the tolerance is left for joining and offsetting it.
                let inner = Context {
                    to_world: context.to_world * placement.linear,
                    tolerance: tolerance / 2.0,
                    clip: None,
                };
                job.inputs.push(Operand {
                    job: self.job(piece, inner, Facets::Unmatched, None)?,
                    placement,
                    material,
                });
            }
        }
        Ok(())
    }
}

/// Whether a solid's field is a short formula.
fn is_plain(shape: &Shape, budget: &mut usize) -> bool {
    use Kind::*;
    *budget = budget.saturating_sub(1);
    let has_formula = matches!(
        shape.kind,
        Primitive(_)
            | Prism { .. }
            | Revolution { .. }
            | Faceted(_)
            | Boolean(_)
            | Cut { .. }
            | Placed(_)
            | Named(_)
            | Painted(_)
            | Tolerance(_)
    );
    *budget > 0 && has_formula && shape.children.iter().all(|child| is_plain(child, budget))
}
