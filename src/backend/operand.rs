//! What passes between a job and its users: the context that goes down, and the operand that comes back.

use crate::mesh::{Material, Mesh};
use crate::space::{Affine, Bounds, Mat3};

/// What a shape's surroundings mean for its mesh.
#[derive(Clone, Copy)]
pub struct Context {
    pub to_world: Mat3,
    pub tolerance: f64,
    /// The only region that can matter, if one is known.
    pub clip: Option<Bounds>,
}

/// A job's mesh, as one user of it wants it.
#[derive(Clone, Copy, Debug)]
pub struct Operand {
    pub job: usize,
    pub placement: Affine,
    pub material: Option<Material>,
}

impl Operand {
    /// A copy of the job's mesh, moved and painted.
    pub fn place(&self, mesh: &Mesh) -> Mesh {
        let mut mesh = mesh.copy();
        mesh.transform(&self.placement);
        if let Some(material) = self.material {
            mesh.paint(material);
        }
        mesh
    }
}
