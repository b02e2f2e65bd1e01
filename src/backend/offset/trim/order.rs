//! The order of crossings along an edge, and of the triangles that a segment passes through.
//!
//! Each place carries a bound on its error. Where two are closer than that, as near the tip of a needle, they are compared
//! in whole numbers.

use std::cmp::Ordering;

use dashu_int::IBig;
use dashu_int::ops::Abs;

use super::ends;
use super::jittered::Jittered;
use super::segments::{Arrangement, Crossing, Segment};

/// A share of a length, and how far off that may be.
#[derive(Clone, Copy)]
pub struct Share {
    pub value: f64,
    pub doubt: f64,
}

/// Where a segment passes through a third triangle.
pub struct Pass {
    pub triangle: u32,
    pub share: Share,
    /// What the winding number gains there.
    pub step: i32,
}

/// A point in homogeneous coordinates. The weight is positive.
struct Exact {
    place: [IBig; 3],
    weight: IBig,
}

impl Share {
    /// Where a height that runs between two of opposite signs is zero. `error` is the sum of theirs.
    pub fn of_zero(from: f64, to: f64, error: f64) -> Share {
        Share { value: from / (from - to), doubt: error / (from - to).abs() }
    }

    fn order(self, other: Share) -> Option<Ordering> {
        ((self.value - other.value).abs() > self.doubt + other.doubt)
            .then(|| self.value.total_cmp(&other.value))
    }
}

impl Jittered<'_> {
    fn exact_vertex(&self, vertex: u32) -> Exact {
        Exact { place: self.on_grid(&self.point(vertex)).map(IBig::from), weight: IBig::ONE }
    }

    fn exact_crossing(&self, crossing: &Crossing) -> Exact {
        let [from, to] = ends(self.triangles, crossing.halfedge).map(|end| self.exact_vertex(end));
        let [before, after] = [&from, &to].map(|end| self.exact_height(crossing.triangle, end).abs());
        let place = [0, 1, 2].map(|axis| &from.place[axis] * &after + &to.place[axis] * &before);
        Exact { place, weight: before + after }
    }

    /// Times the point's weight and twice the triangle's area.
    fn exact_height(&self, triangle: u32, point: &Exact) -> IBig {
        let (normal, origin) = (self.exact_normal(triangle), self.on_grid(&self.corners(triangle)[0]));
        (0..3).map(|axis| (&point.place[axis] - &point.weight * origin[axis]) * normal[axis]).sum()
    }

    /// Of two crossings on one edge.
    pub fn crossing_order(&self, first: &Crossing, second: &Crossing) -> Ordering {
        if first.triangle == second.triangle {
            return Ordering::Equal;
        }
        let exactly = || {
            IBig::ZERO.cmp(&(self.exact_height(second.triangle, &self.exact_crossing(first)) * second.step))
        };
        first.share.order(second.share).unwrap_or_else(exactly).then(first.triangle.cmp(&second.triangle))
    }
}

impl Arrangement {
    fn exact(&self, mesh: &Jittered, point: u32) -> Exact {
        self.crossing_at(point)
            .map_or_else(|| mesh.exact_vertex(point), |at| mesh.exact_crossing(&self.crossings[at]))
    }

    /// Of a vertex or a crossing over a triangle, with the right sign; and how far off it may be.
    fn height(&self, mesh: &Jittered, triangle: u32, point: u32) -> (f64, f64) {
        let height = mesh.height(triangle, &self.points[point as usize]);
        let Some(index) = self.crossing_at(point) else { return (height, mesh.noise) };
        let error = 2.0 * mesh.noise + self.slops[index].dot(&mesh.normals[triangle as usize]).abs();
        if height.abs() > error {
            return (height, error);
        }
        let is_in_front = mesh.exact_height(triangle, &self.exact(mesh, point)) > IBig::ZERO;
        (height.copysign(if is_in_front { 1.0 } else { -1.0 }), error)
    }

    fn straddle(&self, mesh: &Jittered, segment: &Segment, triangle: u32) -> Option<Pass> {
        // Segments that start from one vertex meet only there.
        if segment.ends.iter().any(|end| mesh.vertices(triangle).contains(end)) {
            return None;
        }
        let (from, first_error) = self.height(mesh, triangle, segment.ends[0]);
        let (to, second_error) = self.height(mesh, triangle, segment.ends[1]);
        let step = if from > 0.0 { 1 } else { -1 };
        ((from > 0.0) != (to > 0.0)).then(|| Pass {
            triangle,
            share: Share::of_zero(from, to, first_error + second_error),
            step,
        })
    }

    /// In order along the segment.
    pub fn passes(&self, mesh: &Jittered, segment: &Segment) -> Vec<Pass> {
        let [mut ours, mut theirs] = segment.triangles.map(|triangle| self.crossers(triangle));
        let mut passes = Vec::new();
        while let (Some(&[_, third, beside]), Some(other)) = (ours.first(), theirs.first()) {
            let order = third.cmp(&other[1]);
            if order == Ordering::Equal
                && let Some(pass) = self.straddle(mesh, segment, third)
                && self.straddle(mesh, &self.segments[beside as usize], segment.triangles[1]).is_some()
            {
                passes.push(pass);
            }
            ours = &ours[usize::from(order.is_le())..];
            theirs = &theirs[usize::from(order.is_ge())..];
        }
        passes.sort_unstable_by(|first, second| {
            let exactly = || {
                let ends = segment.ends.map(|end| self.exact(mesh, end));
                let [[a, b], [c, d]] = [first, second]
                    .map(|pass| ends.each_ref().map(|end| mesh.exact_height(pass.triangle, end).abs()));
                (a * d).cmp(&(c * b))
            };
            first.share.order(second.share).unwrap_or_else(exactly).then(first.triangle.cmp(&second.triangle))
        });
        passes
    }
}
