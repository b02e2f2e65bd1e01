//! The moves, paint and tolerance that wrap a shape.

use super::{Kind, Shape};
use crate::mesh::Material;
use crate::space::Affine;

#[derive(Clone, Copy)]
pub struct Wrapping {
    pub placement: Affine,
    pub material: Option<Material>,
    pub tolerance: f64,
    /// Whether a surface is turned over.
    pub flipped: bool,
}

impl Wrapping {
    pub fn new(tolerance: f64) -> Wrapping {
        Wrapping { placement: Affine::IDENTITY, material: None, tolerance, flipped: false }
    }

    /// Takes in the wrappers around a shape, and gives the shape inside and its outermost name.
    /// Outer paint covers inner paint; an inner tolerance overrides an outer one.
    pub fn unwrap<'a>(&mut self, shape: &'a Shape) -> (&'a Shape, Option<&'a str>) {
        self.open(shape, false)
    }

    /// The same, and through any turning over too.
    pub fn unwrap_surface<'a>(&mut self, shape: &'a Shape) -> &'a Shape {
        self.open(shape, true).0
    }

    fn open<'a>(&mut self, mut shape: &'a Shape, flips: bool) -> (&'a Shape, Option<&'a str>) {
        let mut outermost = None;
        loop {
            match &shape.kind {
                Kind::Placed(placement) => self.placement = self.placement.after(placement),
                Kind::Painted(material) => self.material = self.material.or(Some(*material)),
                Kind::Tolerance(tolerance) => self.tolerance = *tolerance,
                Kind::Named(name) => outermost = outermost.or(Some(&**name)),
                Kind::Flipped if flips => self.flipped = !self.flipped,
                _ => return (shape, outermost),
            }
            shape = &shape.children[0];
        }
    }
}
