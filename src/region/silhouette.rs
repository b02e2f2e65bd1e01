//! The silhouette of curves that have no direction: all that they cut off from the outside.
//!
//! The edges of their arrangement are sorted round each vertex, which gives its faces as cycles of half-edges. The
//! cycles that run counter-clockwise are the bounded faces.

use super::arrangement::Arrangement;
use super::{Fill, Region};
use crate::space::Vec3;
use crate::spline::{Impossible, NurbsCurve};

impl Region {
    pub(super) fn silhouette(curves: Vec<NurbsCurve>) -> Result<Region, Impossible> {
        let gap = super::gap(&super::hull_bounds(&curves));
        let mut arrangement = Arrangement::cut(curves, gap);
        let is_bounded = arrangement.bounded_sides();
        for (edge, sides) in arrangement.edges.iter_mut().zip(is_bounded.chunks(2)) {
            edge.weight = i32::from(sides[0]) - i32::from(sides[1]);
        }
        arrangement.indexed().extract(Fill::NonZero)
    }
}

impl Arrangement {
    /// For each half-edge, whether the face on its left is bounded. Half-edge `2e` runs along edge `e`, and the next
    /// against it.
    fn bounded_sides(&self) -> Vec<bool> {
        let count = 2 * self.edges.len();
        let start = |halfedge: usize| self.edges[halfedge / 2].ends[halfedge % 2] as usize;
        let length =
            |halfedge: usize| (self.vertices[start(halfedge)] - self.vertices[start(halfedge ^ 1)]).norm();
        let point = |halfedge: usize, share: f64| {
            self.along(
                &self.edges[halfedge / 2],
                if halfedge.is_multiple_of(2) { share } else { 1.0 - share },
            )
        };
        let mut leaving = vec![Vec::new(); self.vertices.len()];
        (0..count).for_each(|halfedge| leaving[start(halfedge)].push(halfedge));
        let mut next = vec![0; count];
        for (vertex, mut fan) in self.vertices.iter().zip(leaving) {
            // Curves that leave in one direction have parted a little way on.
            let radius = fan.iter().map(|halfedge| length(*halfedge)).fold(f64::INFINITY, f64::min) / 4.0;
            let angle = |halfedge: &usize| {
                let way = point(*halfedge, radius / length(*halfedge)) - vertex;
                libm::atan2(way.y, way.x)
            };
            fan.sort_by(|a, b| angle(a).total_cmp(&angle(b)));
            for (before, after) in fan.iter().zip(fan.iter().cycle().skip(1)) {
                next[after ^ 1] = *before;
            }
        }
        let mut is_bounded: Vec<Option<bool>> = vec![None; count];
        for first in 0..count {
            if is_bounded[first].is_some() {
                continue;
            }
            let onward = |halfedge: &usize| Some(next[*halfedge]).filter(|next| *next != first);
            let cycle: Vec<usize> = std::iter::successors(Some(first), onward).collect();
            let origin = self.vertices[start(first)];
            let spokes: Vec<Vec3> = cycle
                .iter()
                .flat_map(|halfedge| [0.0, 0.5].map(|share| point(*halfedge, share) - origin))
                .collect();
            let area: f64 = spokes.windows(2).map(|pair| pair[0].cross(&pair[1]).z).sum();
            cycle.into_iter().for_each(|halfedge| is_bounded[halfedge] = Some(area > 0.0));
        }
        is_bounded.into_iter().flatten().collect()
    }
}
