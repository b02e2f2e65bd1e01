//! Measures an offset against the solid that it came from, and tells where it is not at its distance.

use rayon::prelude::*;

use crate::brep::Brep;
use crate::diagnostic::{Diagnostic, Span, place, rounded};
use crate::mesh::{Mesh, TriangleBvh};
use crate::space::Vec3;

/// The facets of the solid and those of its offset may each be an allowance off.
const MAX_ERROR: f64 = 2.0;
/// The fewest vertices that are worth a thread.
const BATCH: usize = 256;

pub struct Miss {
    at: Vec3,
    error: f64,
}

impl Miss {
    /// The vertex that is furthest off, if that is too far.
    pub fn of(offset: &Mesh, solid: &Brep, distance: f64) -> Option<Miss> {
        let bvh = TriangleBvh::in_parallel(&solid.mesh);
        let miss = |at: &Vec3| Miss { at: *at, error: (bvh.distance(at) - distance.abs()).abs() };
        let misses = offset.points.par_iter().with_min_len(BATCH).map(miss);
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
