//! Measures an offset against the solid that it came from, and tells where it is not at its distance.

use rayon::prelude::*;

use crate::brep::Brep;
use crate::diagnostic::{Diagnostic, Span, place, rounded};
use crate::mesh::{Mesh, TriangleBvh};
use crate::space::Vec3;

/// The facets of the solid and those of its offset may each be an allowance off.
const MAX_ERROR: f64 = 2.0;
/// The fewest points that are worth a thread.
const BATCH: usize = 256;

pub struct Miss {
    at: Vec3,
    error: f64,
}

impl Miss {
    /// The vertex or the middle of a triangle that is furthest off, if that is too far.
    pub fn of(offset: &Mesh, solid: &Brep, distance: f64) -> Option<Miss> {
        let bvh = TriangleBvh::in_parallel(&solid.mesh);
        let miss = |at: Vec3| Miss { at, error: (bvh.distance(&at) - distance.abs()).abs() };
        let middles = offset.triangles.par_iter().map(|triangle| offset.centroid(triangle));
        let misses = offset.points.par_iter().copied().chain(middles).with_min_len(BATCH).map(miss);
        let worst = misses.reduce_with(|first, next| if next.error > first.error { next } else { first });
        worst.filter(|miss| miss.error > MAX_ERROR * solid.allowance)
    }

    /// The scene magnifies the offset by `scale`.
    pub fn warning(&self, span: Span, scale: f64) -> Diagnostic {
        let message = format!(
            "this offset is {} mm from its true surface at {}",
            rounded(self.error * scale),
            place(self.at)
        );
        Diagnostic::warning(span, message)
            .note("the solid has slivers near there, such as a rolling ball leaves where faces graze")
            .hint("change the distance or the tolerance a little, or round the solid afterwards")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::tessellate::plain_box;
    use crate::space::Bounds;

    #[test]
    fn a_vertex_that_is_too_near_or_too_far_is_found() {
        let bounds = Bounds { min: Vec3::zeros(), max: Vec3::repeat(10.0) };
        let solid = Brep::new(plain_box(&bounds), 0.01);
        let found = [0.9, 1.01, 1.1].map(|depth| {
            let mut inner = plain_box(&bounds.grown(-1.0));
            inner.points[0] = Vec3::repeat(depth);
            Miss::of(&inner, &solid, -1.0).map(|miss| miss.at.x)
        });
        assert_eq!(found, [Some(0.9), None, Some(1.1)]);
    }
}
