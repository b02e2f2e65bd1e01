//! Unions, differences and intersections of closed meshes.

mod flush;
mod union;

pub use union::unite;

use super::fault::Meshed;
use super::{kernel, tessellate};
use crate::mesh::Mesh;
use crate::scene::Operation;
use crate::space::{Affine, Bounds, Mat3, Vec3, epsilon, perpendiculars};

pub fn subtract(base: Mesh, mut cutters: Vec<Mesh>) -> Meshed<Mesh> {
    let bounds = base.bounds();
    cutters.retain(|cutter| cutter.bounds().meets(&bounds));
    pair(base, Operation::Difference, unite(cutters)?)
}

pub fn intersect(operands: Vec<Mesh>) -> Meshed<Mesh> {
    let mut operands = operands.into_iter();
    let first = operands.next().unwrap_or_default();
    operands.try_fold(first, |common, next| pair(common, Operation::Intersection, next))
}

/// Keeps what has `dot(p, normal) <= offset`, for a unit `normal`.
pub fn cut(solid: Mesh, normal: Vec3, offset: f64) -> Meshed<Mesh> {
    let (x, y) = perpendiculars(normal);
    let frame = Mat3::from_columns(&[x, y, normal]);
    let span = Bounds::of(solid.points.iter().map(|point| frame.tr_mul(point)));
    if solid.is_empty() || span.max.z <= offset {
        return Ok(solid);
    }
    let mut removed = span.grown(span.size().max() / 8.0);
    removed.min.z = removed.min.z.max(offset);
    let mut cutter = tessellate::plain_box(&removed);
    cutter.transform(&Affine::linear(frame));
    pair(solid, Operation::Difference, cutter)
}

fn pair(mut a: Mesh, operation: Operation, mut b: Mesh) -> Meshed<Mesh> {
    let (a_bounds, b_bounds) = (a.bounds(), b.bounds());
    let overlap = epsilon::OVERLAP * a_bounds.reach().max(b_bounds.reach());
    let flush = (epsilon::FLUSH * a_bounds.reach().min(b_bounds.reach())).max(8.0 * overlap);
    if !a_bounds.grown(flush).meets(&b_bounds) {
        match operation {
            Operation::Union => a.append(&b),
            Operation::Difference => {}
            Operation::Intersection => a = Mesh::default(),
        }
        return Ok(a);
    }
    if operation != Operation::Union {
        // What a cut lays bare is the inside of the first operand.
        let inside = a.faces.first().and_then(|face| face.material);
        b.faces.iter_mut().for_each(|face| face.material = face.material.or(inside));
    }
    let outward = if operation == Operation::Intersection { -overlap } else { overlap };
    let back = flush::settle(&mut a, &mut b, flush, outward);
    let mut result = kernel::combine(&a, operation, &b)?;
    result.tidy(flush);
    result.transform(&back);
    Ok(result)
}
