//! Measures how deep points are in a thickened wall, by their distances from its surface and from its rim.

use rayon::prelude::*;

use crate::diagnostic::{Diagnostic, Span, place, rounded};
use crate::mesh::{Face, Mesh, SMOOTH_FACETS, TriangleBvh};
use crate::space::Vec3;

/// The sine of about the most that a facet leans against its surface. It puts the foot of a point aside by so much.
const LEAN: f64 = 0.12;
/// A point is to one side of the surface if the cosine of its angle to the normal is above this. Others are off a crease.
const COS_ABOVE: f64 = 0.9;
/// The facets of the surface and those of a side may each be a tolerance off, and trimming removes burrs.
const MAX_DEPTH: f64 = 3.0;
/// The steps in which the depth of a notch is measured.
const GROWTH: f64 = 1.25;
/// The fewest points that are worth a thread.
const BATCH: usize = 256;

pub struct Depth {
    surface: TriangleBvh,
    /// Each edge as a triangle without area.
    rim: TriangleBvh,
    heights: [f64; 2],
}

/// A point of a wall's mesh that should be inside it.
pub struct Notch {
    at: Vec3,
    pub depth: f64,
}

impl Depth {
    pub fn new(middle: &Mesh, heights: [f64; 2]) -> Depth {
        let edges =
            middle.boundary_edges().into_iter().map(|[from, to]| [from, to, to].map(|end| middle.point(end)));
        // The facets of a mesh move along the normals at their corners, and so not quite as far.
        let is_faceted = middle.faces.iter().any(Face::is_faceted);
        let heights = heights.map(|height| if is_faceted { height * SMOOTH_FACETS } else { height });
        Depth { surface: TriangleBvh::of(middle), rim: TriangleBvh::new(edges.collect()), heights }
    }

    pub fn distance_to_rim(&self, point: &Vec3) -> f64 {
        self.rim.distance(point)
    }

    /// It is not positive outside. Near a centre of curvature it may be far too much.
    fn at(&self, point: &Vec3) -> f64 {
        let Some(nearest) = self.surface.nearest(point) else { return 0.0 };
        let corners @ [a, b, c] = self.surface.triangle(nearest.triangle);
        let foot: Vec3 = corners.iter().zip(nearest.barycentric).map(|(corner, share)| corner * share).sum();
        let height =
            (b - a).cross(&(c - a)).try_normalize(0.0).map_or(0.0, |normal| normal.dot(&(point - foot)));
        if height.abs() < COS_ABOVE * nearest.distance {
            return 0.0;
        }
        let height = nearest.distance.copysign(height);
        let between_sides = (height - self.heights[0]).min(self.heights[1] - height);
        between_sides.min(self.rim.distance(&foot) - LEAN * nearest.distance)
    }

    /// The deepest vertex or middle of a triangle, if that is too deep.
    pub fn notch(&self, solid: &Mesh, tolerance: f64) -> Option<Notch> {
        let middles = solid.triangles.par_iter().map(|triangle| solid.centroid(triangle));
        let points = solid.points.par_iter().copied().chain(middles).with_min_len(BATCH);
        let notches =
            points.filter_map(|at| Some(Notch { at, depth: self.clearance(&at, MAX_DEPTH * tolerance)? }));
        notches.reduce_with(|first, next| if next.depth > first.depth { next } else { first })
    }

    /// Whether a ball is in the wall, as far as its centre and six points of it tell.
    pub fn holds_ball(&self, center: &Vec3, radius: f64) -> bool {
        let mut steps = (0..3).flat_map(|axis| [radius, -radius].map(|step| Vec3::ith(axis, step)));
        // That is much quicker to rule out than the nearest point is to find.
        let is_near = self.surface.passes_within(center, self.heights[1].max(-self.heights[0]) - radius);
        is_near && self.at(center) >= radius && steps.all(|step| self.at(&(center + step)) > 0.0)
    }

    /// About the radius of the largest such ball, unless that is below `least`.
    fn clearance(&self, center: &Vec3, least: f64) -> Option<f64> {
        let radii = std::iter::successors(Some(least), |radius| Some(radius * GROWTH));
        radii.take_while(|radius| self.holds_ball(center, *radius)).last()
    }
}

impl Notch {
    /// The scene magnifies the wall by `scale`.
    pub fn warning(&self, span: Span, scale: f64) -> Diagnostic {
        let message =
            format!("this wall is about {} mm too thin at {}", rounded(self.depth * scale), place(self.at));
        Diagnostic::warning(span, message)
            .note("its side folds there, and has been trimmed")
            .hint("make it thinner, or give it more room to bend")
    }
}
