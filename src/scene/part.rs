//! The outputs of a scene, and shapes that stand for those that have no mesh.

use std::sync::Arc;

use super::{Figure, Kind, Patch, Shape};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::space::{Affine, Vec3};
use crate::spline::{Curve, skin};

#[derive(Clone, Debug)]
pub struct Part<T = Shape> {
    pub name: String,
    pub shape: T,
    pub span: Span,
}

impl<T> Part<T> {
    pub fn label(&self) -> (&str, Span) {
        (&self.name, self.span)
    }
}

impl Part<Figure> {
    /// The region as a painted solid between two heights.
    pub fn slab(&self, heights: [f64; 2]) -> Result<Part> {
        let slab =
            Shape::new(Kind::Prism { region: self.shape.region.clone(), heights }, Vec::new(), self.span)?;
        let shape = match self.shape.material {
            Some(material) => Shape::new(Kind::Painted(material), vec![slab], self.span)?,
            None => slab,
        };
        Ok(Part { name: self.name.clone(), shape, span: self.span })
    }
}

impl Part<Vec<Curve>> {
    /// The surfaces that the curves cover as they move a short way, in a direction that no usual line or plane holds.
    pub fn ribbons(&self) -> Result<Part> {
        const SHIFT: Vec3 = Vec3::new(0.023, 0.037, 0.09);
        let ribbon = |Curve { nurbs, .. }: &Curve| {
            let surface = skin::ruled(nurbs, &nurbs.transformed(&Affine::translation(SHIFT)));
            let surface = surface.map_err(|why| Diagnostic::error(self.span, why.0))?;
            Shape::new(Kind::Patch(Patch::whole(Arc::new(surface))), Vec::new(), self.span)
        };
        let shape =
            Shape::new(Kind::Group, self.shape.iter().map(ribbon).collect::<Result<_>>()?, self.span)?;
        Ok(Part { name: self.name.clone(), shape, span: self.span })
    }
}
