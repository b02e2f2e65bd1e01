//! The normal of a patch at a point in space, found through the patch's own triangles.

use std::sync::{Arc, OnceLock};

use super::grid::Grid;
use crate::mesh::{Locator, TrueNormal};
use crate::space::{Vec2, Vec3};
use crate::spline::Surface;

pub struct PatchNormals {
    surface: Arc<dyn Surface>,
    grid: Grid,
    /// Built when first asked: STL never asks.
    locator: OnceLock<Locator>,
}

impl PatchNormals {
    pub fn new(surface: Arc<dyn Surface>, grid: Grid) -> Self {
        PatchNormals { surface, grid, locator: OnceLock::new() }
    }

    /// The grid lines through the corners of a triangle. Each cell has two triangles.
    fn corners(&self, triangle: usize) -> [[usize; 2]; 3] {
        let rows = self.grid.diagonals.size()[1];
        let (i, j) = (triangle / 2 / rows, triangle / 2 % rows);
        self.grid.diagonals[[i, j]].triangles()[triangle % 2].map(|[a, b]| [i + a, j + b])
    }
}

impl TrueNormal for PatchNormals {
    fn normal(&self, point: &Vec3) -> Option<Vec3> {
        let [us, vs] = &self.grid.lines;
        let locator = self.locator.get_or_init(|| {
            let points = self.surface.points(us, vs);
            Locator::new(
                (0..2 * self.grid.diagonals.items().len())
                    .map(|t| self.corners(t).map(|at| points[at]))
                    .collect(),
            )
        });
        let (triangle, weights, _) = locator.nearest(point)?;
        let corners = self.corners(triangle).into_iter().zip(weights);
        self.surface
            .normal(corners.map(|([i, j], weight)| Vec2::new(us[i], vs[j]) * weight).sum::<Vec2>().into())
    }
}
