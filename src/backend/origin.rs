//! Which expression made a face.
//!
//! The search goes down the graph for as long as an operand's own surface passes through the face.

use super::Mesher;
use crate::diagnostic::Span;
use crate::mesh::TriangleBvh;
use crate::scene::{Kind, Shape, Wrapping};
use crate::space::{Vec3, lesser};

/// A point is on a mesh if it is within so many tolerances of it: one for each of two meshes.
const REACH: f64 = 2.0;

impl Mesher {
    /// `samples` lie on one face of a shape, and the first is the one asked about.
    pub fn origin(&mut self, whole: &Shape, samples: &[Vec3]) -> Span {
        let (mut shape, mut wrapping) = (whole, Wrapping::new(self.settings.tolerance));
        loop {
            shape = wrapping.unwrap_surface(shape);
            // A face may be pieced together from the operands of a boolean. Any other node keeps it whole, or makes it.
            let (operands, asked) = match shape.kind {
                Kind::Boolean(operation) => (shape.operands(operation), &samples[..1]),
                Kind::Group | Kind::Sewn => (shape.children.iter().collect(), &samples[..1]),
                _ => (shape.children.iter().collect(), samples),
            };
            let measured: Vec<(f64, &Shape)> = operands
                .into_iter()
                .filter_map(|operand| Some((self.miss(operand, wrapping, asked)?, operand)))
                .collect();
            match measured.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((_, operand)) => shape = operand,
                None => return shape.span,
            }
        }
    }

    /// The greatest distance of some points from a shape's surface, if they are all on it.
    fn miss(
        &mut self,
        shape: &Shape,
        Wrapping { placement, tolerance, .. }: Wrapping,
        points: &[Vec3],
    ) -> Option<f64> {
        let (extent, reach) = (shape.extent?.transformed(&placement), REACH * tolerance);
        points.iter().all(|point| (extent.clamp(point) - point).norm() <= reach).then_some(())?;
        let wrapped = [Kind::Tolerance(tolerance), Kind::Placed(placement)]
            .into_iter()
            .try_fold(shape.clone(), |inner, kind| Shape::new(kind, vec![inner], shape.span));
        let assembly = self.measure(&wrapped.ok()?).ok()?;
        let leaves = assembly.roots[0].all_leaves();
        let meshes: Vec<TriangleBvh> =
            leaves.iter().map(|leaf| TriangleBvh::of(&leaf.place(&assembly.bodies[leaf.job].mesh))).collect();
        let distance =
            |point: &Vec3| meshes.iter().map(|mesh| mesh.distance(point)).fold(f64::INFINITY, lesser);
        Some(points.iter().map(distance).fold(0.0, f64::max)).filter(|miss| *miss <= reach)
    }
}
