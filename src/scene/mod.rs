//! The scene graph: immutable, shared, and identified by its structure.

mod primitive;

use std::sync::Arc;

pub use primitive::Primitive;

use crate::diagnostic::{Diagnostic, Result, Span, number};
use crate::field::Scalar;
use crate::mesh::Material;
use crate::space::{Affine, Bounds, Digest, Digester, Vec3, deeper, epsilon};
use crate::spline::NurbsSurface;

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
    Patch(Arc<NurbsSurface>),
    /// Where the field is negative, within the bounds.
    Implicit {
        field: Scalar,
        bounds: Option<Bounds>,
    },
    /// The children as one surface.
    Sewn,
    /// The inside of a closed surface.
    Enclosed,
    /// The convex hull of these points and the children.
    Hull(Vec<Vec3>),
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

/// An output of a scene.
#[derive(Clone, Debug)]
pub struct Part {
    pub name: String,
    pub shape: Shape,
    pub span: Span,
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

impl Shape {
    pub fn new(kind: Kind, children: Vec<Shape>, span: Span) -> Result<Shape> {
        let gathered = || children.iter().map(|child| child.leaves).sum();
        let (class, leaves) = match kind {
            Kind::Patch(_) => (Class::Surface, 1),
            Kind::Sewn => (Class::Surface, gathered()),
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
        if extent.is_some_and(|extent| extent.reach() > epsilon::MAX_REACH) {
            let message =
                format!("this shape reaches further than {} mm from the origin", number(epsilon::MAX_REACH));
            return Err(Diagnostic::error(span, message));
        }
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
            Kind::Patch(surface) => Some(surface.bounds()),
            Kind::Implicit { bounds, .. } => *bounds,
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
            Kind::Patch(surface) => Digester::new("patch").digests([surface.digest()]),
            Kind::Implicit { field, bounds } => {
                let corners = bounds.iter().flat_map(|bounds| bounds.min.iter().chain(&bounds.max));
                Digester::new("implicit").digests([field.digest()]).numbers(corners)
            }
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
            Kind::Painted(Material { color, metallic, roughness }) => Digester::new("painted")
                .numbers(&color.map(f64::from))
                .numbers(&[*metallic, *roughness].map(f64::from)),
            Kind::Tolerance(tolerance) => Digester::new("tolerance").numbers([tolerance]),
        }
    }
}
