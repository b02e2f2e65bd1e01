//! The scene graph: immutable, shared, and identified by its structure.

mod choice;
mod detail;
mod discrete;
mod effect;
mod formula;
mod minkowski;
mod operands;
mod part;
mod patch;
mod primitive;
mod stations;
mod turned;
mod wrapping;

use std::sync::Arc;

pub use choice::{Choice, Element};
pub use detail::{Change, Detail, Profile, Wall};
pub use discrete::{Discrete, Rework};
pub use effect::Effect;
pub use formula::Traced;
pub use minkowski::minkowski_sum;
pub use part::Part;
pub use patch::Patch;
pub use primitive::Primitive;
pub use stations::Stations;
pub use wrapping::Wrapping;

use crate::diagnostic::{Diagnostic, Result, Span};
use crate::field::Scalar;
use crate::mesh::Material;
use crate::region::Region;
use crate::space::{Affine, Angle, Bounds, Digest, Digester, Vec3, deeper, epsilon};
use crate::spline::{BezierVolume, Sweep};

/// The most members of a group, or patches of a surface, counting each repetition.
const MAX_LEAVES: usize = 1_000_000;

#[derive(Clone, Debug)]
pub struct Shape(Arc<Node>);

#[derive(Debug)]
pub struct Node {
    pub kind: Kind,
    pub children: Vec<Shape>,
    pub class: Class,
    /// The expression that made it. It is no part of the digest.
    pub span: Span,
    pub digest: Digest,
    /// A box that holds it, not the smallest; none if it is endless.
    pub extent: Option<Bounds>,
    leaves: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Solid,
    Surface,
    Group,
}

#[derive(Clone, Debug)]
pub enum Kind {
    Primitive(Primitive),
    Patch(Patch),
    /// A region between two heights.
    Prism {
        region: Arc<Region>,
        heights: [f64; 2],
    },
    /// A region at z = 0, raised to a height with its walls moving outward by `slope` for each unit of that.
    Drafted {
        region: Arc<Region>,
        height: f64,
        slope: f64,
    },
    /// A region with no negative x, stood up and turned about Z by a positive angle.
    Revolution {
        region: Arc<Region>,
        angle: Angle,
    },
    /// The child, a prism or a revolution, with its vertices where those of its neighbours are.
    Faceted(Arc<Stations>),
    Swept {
        region: Arc<Region>,
        sweep: Arc<Sweep>,
    },
    /// Where the field is negative, within the bounds. The children are what it measures from.
    Implicit {
        field: Scalar,
        bounds: Option<Bounds>,
        /// The size of its thinnest part, or infinite if that is not known.
        feature: f64,
    },
    Effect(Effect),
    Discrete(Discrete),
    /// The child with its mesh changed.
    Reworked(Rework),
    /// The image of the child, which is a solid or a mesh.
    Deformed(Arc<BezierVolume>),
    /// The child with some of its faces or edges changed.
    Detailed(Arc<Detail>),
    Complement,
    /// The cubes of this size whose centres are in the child.
    Voxels(f64),
    /// The children as one surface.
    Sewn,
    /// The inside of a closed surface.
    Enclosed,
    /// The inside of a surface, once its flat openings are filled.
    Capped,
    /// What lies between two heights along a surface's normals.
    Thickened([f64; 2]),
    /// A surface turned over.
    Flipped,
    /// The convex hull of these points and the children.
    Hull(Vec<Vec3>),
    /// The Minkowski sum of two children, of which one is convex.
    Minkowski,
    Boolean(Operation),
    /// The child where `dot(p, normal) <= offset`. The normal is a unit vector.
    Cut {
        normal: Vec3,
        offset: f64,
    },
    Group,
    Placed(Affine),
    Named(Arc<str>),
    Painted(Material),
    /// The child, meshed to this tolerance.
    Tolerance(f64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Union,
    /// The first operand without the others.
    Difference,
    Intersection,
}

/// A region as a scene holds it.
#[derive(Clone, Debug)]
pub struct Figure {
    pub region: Arc<Region>,
    pub material: Option<Material>,
}

impl std::ops::Deref for Shape {
    type Target = Node;
    fn deref(&self) -> &Node {
        &self.0
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        let children = std::mem::take(&mut self.children);
        deeper(|| drop(children));
    }
}

/// Refuses points that are out of reach, or not finite.
pub fn check_reach(mut points: impl Iterator<Item = Vec3>, span: Span) -> Result<()> {
    if points.all(|point| point.iter().all(|c| c.abs() <= epsilon::MAX_REACH)) {
        return Ok(());
    }
    Err(Diagnostic::error(
        span,
        format!("this shape reaches further than {:e} mm from the origin", epsilon::MAX_REACH),
    ))
}

impl Shape {
    /// Whether it is bounded, and has no field and no given mesh in it.
    pub fn is_exact(&self) -> bool {
        let is_mesh = |shape: &Shape| {
            matches!(shape.kind, Kind::Discrete(_) | Kind::Reworked(_))
                && !matches!(shape.kind, Kind::Discrete(Discrete::Exact { .. }))
        };
        self.extent.is_some() && !self.holds(|shape| shape.is_field() || is_mesh(shape))
    }

    /// Whether it is an offset or a deformation that can be made from the mesh of its solid, without a field.
    pub(crate) fn moves_mesh(&self) -> bool {
        let Kind::Effect(effect) = &self.kind else { return false };
        let Some(extent) = self.children.first().and_then(|solid| solid.extent) else { return false };
        match effect {
            Effect::Offset(_) | Effect::Shell(_) | Effect::Round(_) => true,
            // What lies beyond the centre of a bend has no image.
            Effect::Bend(radius) if extent.center().y / radius > 1.0 => false,
            Effect::Twist(_) | Effect::Bend(_) => !self.children[0].has_field(),
            _ => false,
        }
    }

    /// All that matters of it to a ball of this signed radius: one no larger that has rolled on the same side has changed
    /// nothing that this one reaches.
    pub(crate) fn as_reached_by(&self, radius: f64) -> &Shape {
        match self.kind {
            Kind::Effect(Effect::Round(earlier)) if (0.0..=1.0).contains(&(earlier / radius)) => {
                self.children[0].as_reached_by(radius)
            }
            _ => self,
        }
    }

    pub(crate) fn is_field(&self) -> bool {
        match self.kind {
            Kind::Implicit { .. } | Kind::Discrete(Discrete::Reconstruction(..)) => true,
            Kind::Effect(_) => !self.moves_mesh(),
            _ => false,
        }
    }

    /// Whether any of it is meshed by marching cubes.
    pub(crate) fn has_field(&self) -> bool {
        self.holds(Shape::is_field)
    }

    fn holds(&self, test: impl Fn(&Shape) -> bool) -> bool {
        let mut seen = rustc_hash::FxHashSet::default();
        let mut pending = vec![self];
        while let Some(shape) = pending.pop() {
            if test(shape) {
                return true;
            }
            pending.extend(shape.children.iter().filter(|child| seen.insert(child.digest)));
        }
        false
    }

    /// The materials anywhere in it, each once.
    pub fn materials(&self) -> Vec<Material> {
        let (mut found, mut seen, mut pending) = (Vec::new(), rustc_hash::FxHashSet::default(), vec![self]);
        while let Some(shape) = pending.pop() {
            let paints = match &shape.kind {
                Kind::Painted(material) => vec![*material],
                Kind::Detailed(detail) => Vec::from_iter(detail.paint()),
                Kind::Discrete(Discrete::Exact { body, .. }) => {
                    body.faces.iter().filter_map(|face| face.material).collect()
                }
                Kind::Discrete(Discrete::Polyhedron(shells)) => shells
                    .iter()
                    .flat_map(|shell| &shell.mesh.faces)
                    .filter_map(|face| face.material)
                    .collect(),
                _ => Vec::new(),
            };
            for paint in paints {
                if !found.contains(&paint) {
                    found.push(paint);
                }
            }
            if !matches!(shape.kind, Kind::Painted(_)) {
                pending.extend(shape.children.iter().filter(|child| seen.insert(child.digest)));
            }
        }
        found
    }

    pub fn new(kind: Kind, children: Vec<Shape>, span: Span) -> Result<Shape> {
        let gathered = || children.iter().map(|child| child.leaves).sum();
        let (class, leaves) = match kind {
            Kind::Patch(_) => (Class::Surface, 1),
            Kind::Discrete(ref discrete) => (discrete.class(), 1),
            Kind::Reworked(_) | Kind::Deformed(_) => (children[0].class, 1),
            Kind::Sewn | Kind::Flipped => (Class::Surface, gathered()),
            Kind::Group => (Class::Group, 1 + gathered()),
            Kind::Placed(_) | Kind::Named(_) | Kind::Painted(_) | Kind::Tolerance(_) => {
                (children[0].class, gathered())
            }
            _ => (Class::Solid, 1),
        };
        if leaves > MAX_LEAVES {
            return Err(Diagnostic::error(span, format!("this gathers more than {MAX_LEAVES} shapes")));
        }
        let extent = kind.extent(&children);
        check_reach(
            extent
                .filter(|extent| !extent.is_empty())
                .into_iter()
                .flat_map(|extent| [extent.min, extent.max]),
            span,
        )?;
        let digest = kind.digester().digests(children.iter().map(|child| child.digest)).finish();
        Ok(Shape(Arc::new(Node { kind, children, class, span, digest, extent, leaves })))
    }
}

impl Kind {
    fn extent(&self, children: &[Shape]) -> Option<Bounds> {
        let all =
            |start: Bounds| children.iter().try_fold(start, |all, child| Some(all.union(&child.extent?)));
        match self {
            Kind::Primitive(primitive) => Some(primitive.bounds()),
            Kind::Patch(patch) => Some(patch.surface.bounds()),
            Kind::Prism { region, .. }
            | Kind::Drafted { region, .. }
            | Kind::Revolution { region, .. }
            | Kind::Swept { region, .. }
                if region.is_empty() =>
            {
                Some(Bounds::EMPTY)
            }
            Kind::Prism { region, heights } => {
                let Bounds { min, max } = region.hull_bounds();
                Some(Bounds { min: min.xy().push(heights[0]), max: max.xy().push(heights[1]) })
            }
            Kind::Drafted { region, height, slope } => {
                let Bounds { min, max } =
                    region.hull_bounds().grown((slope * height).max(0.0) * region.longest_mitre());
                Some(Bounds { min: min.xy().push(0.0), max: max.xy().push(*height) })
            }
            Kind::Minkowski => {
                let (a, b) = (children[0].extent?, children[1].extent?);
                Some(if a.is_empty() || b.is_empty() {
                    Bounds::EMPTY
                } else {
                    Bounds { min: a.min + b.min, max: a.max + b.max }
                })
            }
            Kind::Revolution { region, .. } => {
                let Bounds { min, max } = region.hull_bounds();
                Some(Bounds { min: Vec3::new(-max.x, -max.x, min.y), max: Vec3::new(max.x, max.x, max.y) })
            }
            Kind::Swept { sweep, .. } => Some(sweep.bounds()),
            // A mitred crease reaches further than the height.
            Kind::Thickened([back, front]) => Some(children[0].extent?.grown(4.0 * front.max(-back))),
            Kind::Implicit { bounds, .. } => *bounds,
            Kind::Effect(effect) => effect.extent(children),
            Kind::Discrete(discrete) => Some(discrete.extent()),
            Kind::Reworked(Rework::Denoise(_)) => {
                children[0].extent.map(|extent| extent.grown(extent.size().max() / 10.0))
            }
            Kind::Detailed(detail) => Some(detail.extent(children[0].extent?)),
            // The bounds that it maps are those of a mesh, which the true surface may pass.
            Kind::Deformed(volume) => Some(volume.bounds().grown(volume.bounds().size().max() / 50.0)),
            Kind::Complement => None,
            Kind::Voxels(size) => Some(children[0].extent?.grown(size / 2.0)),
            Kind::Hull(points) => all(Bounds::of(points.iter().copied())),
            Kind::Boolean(Operation::Difference) => children[0].extent,
            Kind::Boolean(Operation::Intersection) => {
                children.iter().filter_map(|child| child.extent).reduce(|a, b| a.intersection(&b))
            }
            Kind::Placed(placement) => Some(children[0].extent?.transformed(placement)),
            _ => all(Bounds::EMPTY),
        }
    }

    fn digester(&self) -> Digester {
        match self {
            Kind::Primitive(primitive) => primitive.digester(),
            Kind::Patch(patch) => patch.digester(),
            Kind::Prism { region, heights } => {
                Digester::new("prism").digests([region.digest()]).numbers(heights)
            }
            Kind::Revolution { region, angle } => {
                Digester::new("revolution").digests([region.digest()]).numbers([&angle.degrees])
            }
            Kind::Swept { region, sweep } => Digester::new("swept").digests([region.digest(), sweep.digest]),
            Kind::Faceted(stations) => stations.digester(),
            Kind::Capped => Digester::new("capped"),
            Kind::Thickened(heights) => Digester::new("thickened").numbers(heights),
            Kind::Drafted { region, height, slope } => {
                Digester::new("drafted").digests([region.digest()]).numbers([height, slope])
            }
            Kind::Minkowski => Digester::new("minkowski"),
            Kind::Flipped => Digester::new("flipped"),
            Kind::Implicit { field, bounds, feature } => {
                let corners = bounds.iter().flat_map(|bounds| bounds.min.iter().chain(&bounds.max));
                Digester::new("implicit").numbers([feature]).digests([field.digest()]).numbers(corners)
            }
            Kind::Effect(effect) => effect.digester(),
            Kind::Discrete(discrete) => discrete.digester(),
            Kind::Reworked(rework) => rework.digester(),
            Kind::Deformed(volume) => volume.digester(),
            Kind::Detailed(detail) => detail.digester(),
            Kind::Complement => Digester::new("complement"),
            Kind::Voxels(size) => Digester::new("voxels").numbers([size]),
            Kind::Sewn => Digester::new("sewn"),
            Kind::Enclosed => Digester::new("enclosed"),
            Kind::Hull(points) => Digester::new("hull").numbers(points.iter().flatten()),
            Kind::Boolean(operation) => Digester::new("boolean").numbers(&[f64::from(*operation as u8)]),
            Kind::Cut { normal, offset } => Digester::new("cut").numbers(normal).numbers([offset]),
            Kind::Group => Digester::new("group"),
            Kind::Placed(placement) => {
                Digester::new("placed").numbers(&placement.linear).numbers(&placement.shift)
            }
            Kind::Named(name) => Digester::new("named").text(name),
            Kind::Painted(material) => with_material(Digester::new("painted"), material),
            Kind::Tolerance(tolerance) => Digester::new("tolerance").numbers([tolerance]),
        }
    }
}

fn with_material(digester: Digester, Material { color, metallic, roughness }: &Material) -> Digester {
    digester.numbers(&color.map(f64::from)).numbers(&[*metallic, *roughness].map(f64::from))
}
