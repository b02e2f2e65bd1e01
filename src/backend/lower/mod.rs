//! Lowering: turns any solid into a field, which is a signed distance field (SDF) as far as is needed.
//!
//! Primitives, prisms and revolutions have closed forms, and CSG booleans are minima and maxima. Those
//! are true distances only on one side, so where an offset needs more, and for solids that have no
//! formula, the solid is meshed and the distance taken to its mesh.

mod closed;
mod effects;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::operand::{Context, Operand};
use super::tolerance::LocalTolerance;
use crate::diagnostic::{Diagnostic, Result};
use crate::field::{Binary, Scalar, Writer};
use crate::mesh::Material;
use crate::region::Region;
use crate::scene::{Kind, Operation, Shape, Wrapping};
use crate::space::{Affine, Bounds, Digest, Vec3, deeper, epsilon};

/// The share of the tolerance that a mesh gets when a field measures from it.
const MESHED_SHARE: f64 = 0.3;

/// What marching needs to know of a field.
pub struct Recipe {
    pub field: Scalar,
    pub bounds: Bounds,
    pub bounds_are_given: bool,
    /// For an endless field, the bounds without the margin that is sure to be cut away.
    pub matters: Bounds,
    /// If there is one, what is within those bounds matters only where this is negative.
    pub mask: Option<Scalar>,
    /// Each material with a field that is least where the surface has it. Never empty.
    pub paints: Vec<(Option<Material>, Scalar)>,
    pub feature: f64,
    /// The share of the tolerance that is left for marching.
    pub share: f64,
    /// The names of the distances to the job's inputs, in order, and the regions that it measures from.
    pub meshes: Vec<Digest>,
    pub regions: Vec<(Digest, Arc<Region>)>,
    pub coats: Vec<Coat>,
}

/// The distance to the triangles of one material in one of the meshes.
pub struct Coat {
    pub name: Digest,
    pub mesh: Digest,
    pub material: Option<Material>,
}

/// Where a field must be the true distance.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Need {
    Sign,
    NearSurface,
    Outside,
    Inside,
    Everywhere,
}

#[derive(Clone)]
struct Lowered {
    field: Scalar,
    /// Whether it is the true distance outside, and inside.
    exact: [bool; 2],
    /// Whether its gradient has length 1 at the surface.
    is_unit: bool,
    /// The size of its thinnest known part.
    feature: f64,
    paints: Vec<(Option<Material>, Scalar)>,
}

/// Plans the mesh of a solid that a field measures from. It gives the operand, and the key of its job.
pub type PlanMesh<'a> = dyn FnMut(&Shape, Context) -> Result<(Operand, Digest)> + 'a;

struct Lowering<'a> {
    plan_mesh: &'a mut PlanMesh<'a>,
    inputs: Vec<Operand>,
    meshes: Vec<Digest>,
    regions: Vec<(Digest, Arc<Region>)>,
    coats: Vec<Coat>,
    known: FxHashMap<(Digest, Need), Lowered>,
}

/// The field of a shape, and the jobs whose meshes it measures from. `cell` is the one that the scene sets.
pub fn recipe<'a>(
    shape: &Shape,
    context: Context,
    mask: Option<&Shape>,
    cell: Option<f64>,
    plan_mesh: &'a mut PlanMesh<'a>,
) -> Result<(Recipe, Vec<Operand>)> {
    let bounds = shape.extent.or(context.clip).ok_or_else(|| endless(shape))?;
    let mut lowering = Lowering {
        plan_mesh,
        inputs: Vec::new(),
        meshes: Vec::new(),
        regions: Vec::new(),
        coats: Vec::new(),
        known: FxHashMap::default(),
    };
    let matters = bounds.grown(bounds.size().max() * if shape.extent.is_some() { 1.0 } else { -1.0 / 60.0 });
    let context = Context { clip: Some(bounds.grown(bounds.size().max() / 20.0)), ..context };
    let (Lowered { field, feature, paints, .. }, bounds, bounds_are_given) = match &shape.kind {
        Kind::Implicit { field, bounds: given, feature } => (
            Lowered::leaf(lowering.resolved(field, shape, context)?, *feature, [false; 2]),
            bounds,
            given.is_some(),
        ),
        // Only here is a cloud's own field used. Anything that builds on it needs a distance, so its mesh.
        Kind::Discrete(_) => {
            let field = Scalar::external(shape.digest, None, Writer(shape.span).point(), shape.span);
            (Lowered::leaf(field, f64::INFINITY, [false; 2]), bounds, false)
        }
        _ => (lowering.unwrapped(shape, context)?, bounds.grown(bounds.size().max() / 100.0), false),
    };
    // The margin spans cells, so that the grid holds the mask however thin that is.
    let cell = cell.unwrap_or(0.0) / LocalTolerance::new(context.to_world, 1.0).magnification();
    let w = Writer(shape.span);
    let margin = (bounds.size().max() / 60.0).max(2.0 * cell);
    let mask = mask.map(|mask| lowering.lower(mask, Need::NearSurface, context)).transpose()?;
    let field = mask.iter().fold(field, |field, mask| w.max(&field, &w.shift(&mask.field, -margin)));
    let mask = mask.map(|mask| w.shift(&mask.field, -margin / 4.0));
    let Lowering { inputs, meshes, regions, coats, .. } = lowering;
    let share = if meshes.is_empty() { 1.0 } else { 1.0 - MESHED_SHARE };
    Ok((
        Recipe {
            field,
            bounds,
            bounds_are_given,
            matters,
            mask,
            paints,
            feature,
            share,
            meshes,
            regions,
            coats,
        },
        inputs,
    ))
}

pub fn endless(shape: &Shape) -> Diagnostic {
    let bounds = if matches!(shape.kind, Kind::Implicit { .. }) {
        "; `implicit` also takes `min:` and `max:`"
    } else {
        ""
    };
    Diagnostic::error(shape.span, "this solid has no bounds")
        .hint(format!("intersect it with a solid that has bounds{bounds}"))
}

/// A field cut off at a box. It is never asked for a value outside.
pub fn bounded(field: &Scalar, bounds: &Bounds, w: Writer) -> Result<Scalar> {
    let inside = [0, 1, 2].map(|axis| w.clamp(&w.point()[axis], bounds.min[axis], bounds.max[axis]));
    Ok(w.max(&field.at(&inside, &|_| None)?, &w.within(&w.point(), bounds)))
}

impl Lowered {
    fn leaf(field: Scalar, feature: f64, exact: [bool; 2]) -> Lowered {
        Lowered { paints: vec![(None, 0.0.into())], field, exact, is_unit: true, feature }
    }

    /// Its paints, each with how near it is. A single paint has not needed that so far.
    fn nearness(&self, w: Writer) -> Vec<(Option<Material>, Scalar)> {
        if let [(only, _)] = self.paints[..] { vec![(only, w.abs(&self.field))] } else { self.paints.clone() }
    }

    fn warped(self, point: &[Scalar; 3]) -> Result<Lowered> {
        let paints = self
            .paints
            .iter()
            .map(|(material, nearness)| Ok((*material, nearness.at(point, &|_| None)?)))
            .collect::<Result<_>>()?;
        Ok(Lowered {
            field: self.field.at(point, &|_| None)?,
            exact: [false; 2],
            is_unit: false,
            feature: self.feature,
            paints,
        })
    }

    /// A boolean, given how to unite fields. The others follow by complement.
    fn combined(
        operation: Operation,
        operands: &[Lowered],
        w: Writer,
        unite: impl Fn(&[Scalar]) -> Scalar,
    ) -> Lowered {
        if operands.is_empty() {
            return Lowered::leaf(epsilon::MAX_REACH.into(), f64::INFINITY, [true; 2]);
        }
        let is_negated = |index: usize| {
            operation == Operation::Intersection || operation == Operation::Difference && index == 0
        };
        let united = unite(
            &operands
                .iter()
                .enumerate()
                .map(
                    |(index, operand)| {
                        if is_negated(index) { w.neg(&operand.field) } else { operand.field.clone() }
                    },
                )
                .collect::<Vec<_>>(),
        );
        let is_exact =
            operands.iter().enumerate().all(|(index, operand)| operand.exact[usize::from(is_negated(index))]);
        let is_one_paint = operands
            .iter()
            .all(|operand| operand.paints.len() == 1 && operand.paints[0].0 == operands[0].paints[0].0);
        let mut paints: Vec<(Option<Material>, Vec<Scalar>)> = Vec::new();
        for (index, operand) in operands.iter().enumerate().take(if is_one_paint { 1 } else { usize::MAX }) {
            for (material, nearness) in operand
                .nearness(w)
                .into_iter()
                .filter(|(material, _)| material.is_some() || index == 0 || operation == Operation::Union)
            {
                match paints.iter_mut().find(|(known, _)| *known == material) {
                    Some((_, all)) => all.push(nearness),
                    None => paints.push((material, vec![nearness])),
                }
            }
        }
        let nearest = |all: &[Scalar]| if paints.len() == 1 { 0.0.into() } else { w.all(Binary::Min, all) };
        Lowered {
            field: if operation == Operation::Union { united } else { w.neg(&united) },
            exact: [is_exact && operation == Operation::Union, is_exact && operation != Operation::Union],
            is_unit: operands.iter().all(|operand| operand.is_unit),
            feature: operands.iter().map(|operand| operand.feature).fold(f64::INFINITY, f64::min),
            paints: paints.iter().map(|(material, all)| (*material, nearest(all))).collect(),
        }
    }
}

impl Lowering<'_> {
    fn lower(&mut self, whole: &Shape, need: Need, context: Context) -> Result<Lowered> {
        if let Some(known) = self.known.get(&(whole.digest, need)) {
            return Ok(known.clone());
        }
        let w = Writer(whole.span);
        let mut wrapping = Wrapping::new(context.tolerance);
        let (shape, _) = wrapping.unwrap(whole);
        let placement = wrapping.placement;
        let before = self.inputs.len();
        let mut lowered = if shape.digest == whole.digest {
            deeper(|| self.unwrapped(shape, context))?
        } else {
            let back = placement.inverse().unwrap_or(Affine::IDENTITY);
            let inner_context = Context {
                to_world: context.to_world * placement.linear,
                tolerance: wrapping.tolerance,
                clip: context.clip.map(|clip| clip.transformed(&back)),
            };
            let scale = placement.uniform_scale();
            let least = 1.0 / LocalTolerance::new(back.linear, 1.0).magnification();
            let inner =
                deeper(|| self.lower(shape, if scale.is_some() { need } else { Need::Sign }, inner_context))?;
            let moved = inner.clone().warped(&w.moved(&back))?;
            let paints =
                wrapping.material.map_or(moved.paints, |material| vec![(Some(material), 0.0.into())]);
            let field = w.scale(
                &moved.field,
                scale
                    .map_or(least, |scale| if (scale - 1.0).abs() < epsilon::ROUNDING { 1.0 } else { scale }),
            );
            Lowered {
                field,
                exact: inner.exact.map(|exact| exact && scale.is_some()),
                is_unit: inner.is_unit && scale.is_some(),
                feature: inner.feature * least,
                paints,
            }
        };
        let suffices = match need {
            Need::Sign | Need::NearSurface => true,
            Need::Outside => lowered.exact[0],
            Need::Inside => lowered.exact[1],
            Need::Everywhere => lowered.exact == [true; 2] || whole.extent.is_none(),
        };
        if !suffices {
            // Paints tell operands apart by their formulas; without them, what was planned for those can go.
            if lowered.paints.len() == 1 && self.inputs.len() > before {
                self.inputs.truncate(before);
                self.meshes.truncate(before);
                self.known.clear();
            }
            lowered =
                Lowered { feature: lowered.feature, paints: lowered.paints, ..self.meshed(whole, context)? };
        } else if need != Need::Sign && !lowered.is_unit {
            (lowered.field, lowered.is_unit) = (lowered.field.normalized(w), true);
        }
        self.known.insert((whole.digest, need), lowered.clone());
        Ok(lowered)
    }

    /// How far a mesh that is measured from may be off, in the shape's own units.
    fn slack(&self, context: Context) -> f64 {
        MESHED_SHARE * LocalTolerance::new(context.to_world, context.tolerance).allowance()
    }

    fn meshed(&mut self, shape: &Shape, context: Context) -> Result<Lowered> {
        let (operand, job_key) =
            (self.plan_mesh)(shape, Context { tolerance: MESHED_SHARE * context.tolerance, ..context })?;
        let name = crate::space::Digester::new("meshed").digests([shape.digest, job_key]).finish();
        if !self.meshes.contains(&name) {
            self.meshes.push(name);
            self.inputs.push(operand);
        }
        Ok(Lowered::leaf(
            Scalar::external(name, None, Writer(shape.span).point(), shape.span),
            f64::INFINITY,
            [true; 2],
        ))
    }

    /// A solid that has no formula, with the colours of its mesh.
    fn coated(&mut self, shape: &Shape, context: Context) -> Result<Lowered> {
        let mut lowered = self.meshed(shape, context)?;
        let materials = shape.materials();
        if !materials.is_empty() {
            let mesh = lowered.field.externals()[0];
            let w = Writer(shape.span);
            let coat = |(material, index): (Option<Material>, u32)| {
                let name =
                    crate::space::Digester::new("coat").digests([mesh]).numbers(&[f64::from(index)]).finish();
                self.coats.push(Coat { name, mesh, material });
                (material, Scalar::external(name, None, w.point(), shape.span))
            };
            lowered.paints = materials.into_iter().map(Some).chain([None]).zip(0..).map(coat).collect();
        }
        Ok(lowered)
    }

    /// A user's expression, with the distances that it asks of the shape's children written out.
    fn resolved(&mut self, field: &Scalar, shape: &Shape, context: Context) -> Result<Scalar> {
        let mut distances = FxHashMap::default();
        let asked = field.externals();
        for child in shape.children.iter().filter(|child| asked.contains(&child.digest)) {
            distances.insert(child.digest, self.lower(child, Need::Everywhere, context)?.field);
        }
        if distances.is_empty() {
            Ok(field.clone())
        } else {
            field.at(&Writer(shape.span).point(), &|name| distances.get(&name).cloned())
        }
    }

    /// The distance within the plane of a region, and the width of its thinnest outline.
    fn region(&mut self, region: Region, w: Writer) -> (impl Fn(&Scalar, &Scalar) -> Scalar + use<>, f64) {
        let name = region.digest();
        let width = region.width();
        if self.regions.iter().all(|(known, _)| *known != name) {
            self.regions.push((name, Arc::new(region)));
        }
        (
            move |x: &Scalar, y: &Scalar| {
                Scalar::external(name, None, [x.clone(), y.clone(), 0.0.into()], w.0)
            },
            width,
        )
    }

    /// The field of a shape that has no wrappers.
    fn unwrapped(&mut self, shape: &Shape, context: Context) -> Result<Lowered> {
        let w = Writer(shape.span);
        let p = w.point();
        Ok(match &shape.kind {
            Kind::Prism { region, .. } | Kind::Revolution { region, .. } if region.is_empty() => {
                Lowered::combined(Operation::Union, &[], w, |_| 0.0.into())
            }
            Kind::Primitive(primitive) => {
                let (field, feature) = closed::primitive(primitive, w);
                Lowered::leaf(field, feature, [true; 2])
            }
            Kind::Prism { region, heights } => {
                let (flat, width) = self.region((**region).clone(), w);
                Lowered::leaf(
                    w.square_corner(&[flat(&p[0], &p[1]), w.slab(&p[2], *heights)]),
                    width.min(heights[1] - heights[0]),
                    [true; 2],
                )
            }
            Kind::Revolution { region, angle } => {
                // With its mirror image, so that an edge on the axis is no edge.
                let both = Region::union(&[region, &region.transformed(&Affine::mirror(Vec3::x()))]);
                let (flat, width) = self.region(both.map_err(|why| Diagnostic::error(shape.span, why.0))?, w);
                Lowered::leaf(closed::revolution(flat, *angle, w), width, [angle.degrees == 360.0; 2])
            }
            Kind::Implicit { field, bounds, feature } => {
                let field = self.resolved(field, shape, context)?.normalized(w);
                Lowered::leaf(
                    bounds.map_or(Ok(field.clone()), |bounds| bounded(&field, &bounds, w))?,
                    *feature,
                    [false; 2],
                )
            }
            Kind::Boolean(operation) => {
                let all = shape
                    .operands(*operation)
                    .into_iter()
                    .map(|operand| self.lower(operand, Need::NearSurface, context))
                    .collect::<Result<Vec<_>>>()?;
                // Where operands are flush, the field only touches zero; a hair of overlap settles the sign.
                let hair =
                    epsilon::OVERLAP * shape.extent.or(context.clip).map_or(1.0, |bounds| bounds.reach());
                Lowered::combined(*operation, &all, w, |fields| w.shift(&w.all(Binary::Min, fields), -hair))
            }
            Kind::Cut { normal, offset } => {
                let plane = Lowered::leaf(w.shift(&w.dot(&p, normal), -offset), f64::INFINITY, [true; 2]);
                Lowered::combined(
                    Operation::Intersection,
                    &[self.lower(&shape.children[0], Need::NearSurface, context)?, plane],
                    w,
                    |fields| w.all(Binary::Min, fields),
                )
            }
            Kind::Complement => {
                let operand = self.lower(&shape.children[0], Need::NearSurface, context)?;
                Lowered {
                    field: w.neg(&operand.field),
                    exact: [operand.exact[1], operand.exact[0]],
                    ..operand
                }
            }
            Kind::Faceted(_) => self.unwrapped(&shape.children[0], context)?,
            Kind::Effect(effect) => self.effect(shape, effect, context)?,
            Kind::Thickened([back, front]) => {
                Lowered { feature: front - back, ..self.coated(shape, context)? }
            }
            Kind::Voxels(size) => Lowered { feature: *size, ..self.coated(shape, context)? },
            Kind::Swept { region, .. } | Kind::Drafted { region, .. } => {
                Lowered { feature: region.width(), ..self.meshed(shape, context)? }
            }
            _ => self.coated(shape, context)?,
        })
    }
}
