//! The meshed scene: a tree of named instances over shared meshes.

use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::fault::Fault;
use super::operand::{Context, Operand};
use super::plan::{Facets, Plan};
use super::{Mesher, Settings, boolean};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::mesh::{Closure, MAX_TRIANGLES, Mesh};
use crate::scene::{Class, Figure, Kind, Part, Shape, Wrapping};
use crate::space::{Affine, Mat3, deeper};
use crate::spline::Curve;

/// Groups inside groups, at most. Readers of glTF walk the tree recursively.
const MAX_GROUP_DEPTH: usize = 500;

#[derive(Clone, Debug)]
pub struct Assembly {
    pub bodies: Vec<Body>,
    /// One for each part.
    pub roots: Vec<Instance>,
    /// The parts that are regions.
    pub figures: Vec<Part<Figure>>,
    /// The parts that are curves.
    pub wires: Vec<Part<Vec<Curve>>>,
    pub tolerance: f64,
    /// What uniting and writing it have found. Its copies share them.
    warnings: Arc<Mutex<Vec<Diagnostic>>>,
}

/// A mesh in its own coordinates.
#[derive(Clone, Debug)]
pub struct Body {
    pub mesh: Arc<Mesh>,
    pub closure: Closure,
    pub(super) source: Source,
}

/// What a body was meshed from, so that it can be meshed again more finely.
#[derive(Clone, Debug)]
pub(super) struct Source {
    /// As the scene has it, with its facets not yet matched.
    pub shape: Shape,
    /// From the shape's coordinates to the body's.
    pub placement: Affine,
    /// In the body's units.
    pub allowance: f64,
    pub settings: Settings,
}

#[derive(Clone, Debug)]
pub struct Instance {
    pub name: Option<String>,
    pub span: Span,
    pub content: Content,
}

#[derive(Clone, Debug)]
pub enum Content {
    /// Its `job` is an index into the bodies, and its placement leads all the way to the world.
    Body(Operand),
    Group(Vec<Instance>),
}

impl Instance {
    pub fn all_leaves(&self) -> Vec<&Operand> {
        let mut leaves = Vec::new();
        self.leaves(&mut leaves);
        leaves
    }

    fn leaves<'a>(&'a self, found: &mut Vec<&'a Operand>) {
        match &self.content {
            Content::Body(operand) => found.push(operand),
            Content::Group(members) => members.iter().for_each(|member| member.leaves(found)),
        }
    }
}

struct Walk {
    plan: Plan,
    facets: Facets,
    /// The job of each body, and what it is.
    bodies: Vec<(usize, Closure, Source)>,
    body_of_job: FxHashMap<usize, usize>,
}

impl Walk {
    /// The first shape is the second with its facets matched.
    fn instance(
        &mut self,
        [whole, given]: [&Shape; 2],
        mut wrapping: Wrapping,
        depth: usize,
    ) -> Result<Instance> {
        let mut as_given = wrapping;
        let (given, _) = as_given.unwrap(given);
        let (shape, name) = wrapping.unwrap(whole);
        let content = if let Kind::Group = shape.kind {
            if depth == MAX_GROUP_DEPTH {
                return Err(Diagnostic::error(
                    shape.span,
                    format!("groups are nested more than {MAX_GROUP_DEPTH} deep here"),
                ));
            }
            let pairs = shape.children.iter().zip(&given.children);
            let members = pairs.map(|pair| deeper(|| self.instance(pair.into(), wrapping, depth + 1)));
            Content::Group(members.collect::<Result<_>>()?)
        } else {
            let context =
                Context { to_world: wrapping.placement.linear, tolerance: wrapping.tolerance, clip: None };
            let job = self.plan.operand(shape, context, self.facets.within(&wrapping.placement))?.job;
            let body = *self.body_of_job.entry(job).or_insert_with(|| {
                let source = Source {
                    shape: given.clone(),
                    placement: match wrapping.placement.inverse() {
                        Some(back) if wrapping.placement != as_given.placement => {
                            back.after(&as_given.placement)
                        }
                        _ => Affine::IDENTITY,
                    },
                    allowance: self.plan.jobs[job].tolerance.allowance(),
                    settings: self.plan.settings,
                };
                self.bodies.push((
                    job,
                    if shape.class == Class::Solid { Closure::Solid } else { Closure::Sheet },
                    source,
                ));
                self.bodies.len() - 1
            });
            Content::Body(Operand { job: body, placement: wrapping.placement, material: wrapping.material })
        };
        Ok(Instance { name: name.map(String::from), span: whole.span, content })
    }
}

impl Mesher {
    /// Meshes the parts of a scene. A part with nothing in it is an error.
    pub fn assemble(
        &mut self,
        parts: &[Part],
        figures: &[Part<Figure>],
        wires: &[Part<Vec<Curve>>],
    ) -> std::result::Result<Assembly, Vec<Diagnostic>> {
        self.reused = 0;
        let (mut assembly, emptied) =
            self.instances(parts.iter().map(|part| &part.shape)).map_err(|error| vec![error])?;
        let empty = |name: &str, span| {
            Diagnostic::error(span, format!("the part `{name}` is empty")).label("nothing to write")
        };
        let mut errors: Vec<_> = figures
            .iter()
            .filter(|part| part.shape.region.is_empty())
            .map(|part| empty(&part.name, part.span))
            .collect();
        errors.extend(
            wires.iter().filter(|part| part.shape.is_empty()).map(|part| empty(&part.name, part.span)),
        );
        (assembly.figures, assembly.wires) = (figures.to_vec(), wires.to_vec());
        for (root, part) in assembly.roots.iter_mut().zip(parts) {
            let leaves = root.all_leaves();
            if leaves.iter().all(|leaf| emptied[leaf.job].is_some()) {
                let error = empty(&part.name, part.span);
                let cause = leaves.first().and_then(|leaf| emptied[leaf.job]).unwrap_or(part.shape.span);
                errors.push(error.related(cause, "this leaves nothing"));
            }
            let name = Some(part.name.clone());
            if root.name.is_some() {
                *root = Instance { name, span: part.span, content: Content::Group(vec![root.clone()]) };
            } else {
                (root.name, root.span) = (name, part.span);
            }
        }
        if errors.is_empty() { Ok(assembly) } else { Err(errors) }
    }

    /// Meshes one shape for measuring. It may be empty.
    pub fn measure(&mut self, shape: &Shape) -> Result<Assembly> {
        Ok(self.instances([shape])?.0)
    }

    fn instances<'a>(
        &mut self,
        shapes: impl IntoIterator<Item = &'a Shape>,
    ) -> Result<(Assembly, Vec<Option<Span>>)> {
        let mut plan = Plan::new(self.settings);
        // Parts and the members of groups are matched too, since STL unites them.
        let context = Context { to_world: Mat3::identity(), tolerance: self.settings.tolerance, clip: None };
        let given: Vec<&Shape> = shapes.into_iter().collect();
        let (shapes, facets) = plan.matched(&given, context)?;
        let mut walk = Walk { plan, facets, bodies: Vec::new(), body_of_job: FxHashMap::default() };
        let wrapping = Wrapping::new(self.settings.tolerance);
        let roots = shapes
            .iter()
            .zip(given)
            .map(|pair| walk.instance(pair.into(), wrapping, 0))
            .collect::<Result<_>>()?;
        let outcomes =
            self.run(&walk.plan.jobs.into(), &walk.bodies.iter().map(|(job, ..)| *job).collect::<Vec<_>>())?;
        let emptied = outcomes.iter().map(|outcome| outcome.emptied).collect();
        let bodies = outcomes.into_iter().zip(walk.bodies).map(|(outcome, (_, closure, source))| Body {
            mesh: outcome.mesh,
            closure,
            source,
        });
        Ok((
            Assembly {
                bodies: bodies.collect(),
                roots,
                figures: Vec::new(),
                wires: Vec::new(),
                tolerance: self.settings.tolerance,
                warnings: Arc::default(),
            },
            emptied,
        ))
    }
}

impl Assembly {
    fn leaves(&self) -> Vec<&Operand> {
        let mut leaves = Vec::new();
        self.roots.iter().for_each(|root| root.leaves(&mut leaves));
        leaves
    }

    /// The exact box around all the meshes.
    pub fn bounds(&self) -> crate::space::Bounds {
        let leaves = self.leaves().into_iter();
        crate::space::Bounds::of(
            leaves.flat_map(|leaf| self.bodies[leaf.job].mesh.points.iter().map(|p| leaf.placement.point(p))),
        )
    }

    /// Those with a mesh, then the regions, then the curves.
    pub fn part_names(&self) -> Vec<&str> {
        let others =
            self.figures.iter().map(|part| &*part.name).chain(self.wires.iter().map(|part| &*part.name));
        self.roots.iter().filter_map(|root| root.name.as_deref()).chain(others).collect()
    }

    pub fn only(&self, part: &str) -> Assembly {
        Assembly {
            bodies: self.bodies.clone(),
            roots: self.roots.iter().filter(|root| root.name.as_deref() == Some(part)).cloned().collect(),
            figures: self.figures.iter().filter(|figure| figure.name == part).cloned().collect(),
            wires: self.wires.iter().filter(|wire| wire.name == part).cloned().collect(),
            tolerance: self.tolerance,
            warnings: self.warnings.clone(),
        }
    }

    pub fn warn(&self, warning: Diagnostic) {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).push(warning);
    }

    /// The warnings since the last call, each once, in an order that does not depend on threads.
    pub fn take_warnings(&self) -> Vec<Diagnostic> {
        let mut warnings = std::mem::take(&mut *self.warnings.lock().unwrap_or_else(PoisonError::into_inner));
        warnings.sort_by(|a, b| a.message.cmp(&b.message));
        warnings.dedup_by(|a, b| a.message == b.message);
        warnings
    }

    /// Refuses to make every copy a mesh of its own, if that takes too many triangles.
    pub fn check_size(&self) -> Result<()> {
        let triangles: usize =
            self.leaves().iter().map(|leaf| self.bodies[leaf.job].mesh.triangles.len()).sum();
        if triangles > MAX_TRIANGLES { Err(Fault::TooMany.diagnose(self.roots[0].span)) } else { Ok(()) }
    }

    /// Everything as one mesh in the world: the solids united, then the surfaces.
    pub fn united(&self) -> Result<(Mesh, Closure)> {
        let blame = |fault: Fault| fault.diagnose(self.roots[0].span);
        self.check_size()?;
        let leaves = self.leaves();
        let placed = |closure: Closure| -> Vec<Mesh> {
            let chosen = leaves.par_iter().filter(|leaf| self.bodies[leaf.job].closure == closure);
            chosen.map(|leaf| leaf.place(&self.bodies[leaf.job].mesh)).collect()
        };
        let mut mesh = boolean::unite(placed(Closure::Solid)).map_err(blame)?;
        if leaves.len() > 1 {
            mesh.remove_shards();
            boolean::mismatch_warning(&mut mesh, self.roots[0].span)
                .into_iter()
                .for_each(|warning| self.warn(warning));
        }
        let sheets = placed(Closure::Sheet);
        let closure = if sheets.is_empty() { Closure::Solid } else { Closure::Sheet };
        sheets.into_iter().for_each(|sheet| if mesh.is_empty() { mesh = sheet } else { mesh.append(&sheet) });
        Ok((mesh, closure))
    }

    /// The instance nearest to a point of the world, for blaming.
    pub fn part_near(&self, point: &crate::space::Vec3) -> &Instance {
        let distance = |root: &&Instance| {
            let alone = Assembly {
                bodies: self.bodies.clone(),
                roots: vec![(*root).clone()],
                figures: Vec::new(),
                wires: Vec::new(),
                tolerance: self.tolerance,
                warnings: Arc::default(),
            };
            (alone.bounds().clamp(point) - point).norm()
        };
        self.roots.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(&self.roots[0])
    }
}
