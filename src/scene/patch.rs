//! One surface with the part of it that is kept.

use std::sync::Arc;

use crate::region::Region;
use crate::space::Digester;
use crate::spline::{BezierTriangle, Surface};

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

    pub(super) fn digester(&self) -> Digester {
        Digester::new("patch")
            .digests([self.surface.digest()])
            .digests(self.trim.iter().map(|trim| trim.digest()))
    }
}
