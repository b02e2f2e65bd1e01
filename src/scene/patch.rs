//! One surface with the part of it that is kept.

use std::sync::Arc;

use crate::region::Region;
use crate::space::{Bounds, Digester, Vec3};
use crate::spline::{BezierTriangle, Surface, construct};

#[derive(Clone, Debug)]
pub struct Patch {
    pub surface: Arc<dyn Surface>,
    /// In parameters, and inside the domain.
    pub trim: Option<Arc<Region>>,
    /// For a Bézier triangle, the tensor patch that is meshed in its place unless it is trimmed.
    pub collapsed: Option<Arc<dyn Surface>>,
}

impl Patch {
    pub fn whole(surface: Arc<dyn Surface>) -> Patch {
        Patch { surface, trim: None, collapsed: None }
    }

    pub fn triangle(triangle: BezierTriangle) -> Patch {
        Patch { collapsed: Some(Arc::new(triangle.collapsed())), trim: None, surface: Arc::new(triangle) }
    }

    pub fn meshed_surface(&self) -> &Arc<dyn Surface> {
        self.collapsed.as_ref().filter(|_| self.trim.is_none()).unwrap_or(&self.surface)
    }

    /// The parameters that it keeps.
    pub fn kept(&self) -> Arc<Region> {
        let corners = [Vec3::zeros(), Vec3::x(), Vec3::y()];
        let sides = (0..3).map(|k| construct::line(corners[k], corners[(k + 1) % 3]));
        self.trim.clone().unwrap_or_else(|| match self.collapsed {
            Some(_) => Arc::new(Region { outlines: vec![sides.collect()] }),
            None => Arc::new(Patch::rectangle(self.surface.domain())),
        })
    }

    pub fn rectangle([[u0, u1], [v0, v1]]: [[f64; 2]; 2]) -> Region {
        Region::rectangle(&Bounds { min: Vec3::new(u0, v0, 0.0), max: Vec3::new(u1, v1, 0.0) }, 0.0)
    }

    pub(super) fn digester(&self) -> Digester {
        Digester::new("patch")
            .digests([self.surface.digest()])
            .digests(self.trim.iter().map(|trim| trim.digest()))
    }
}
