//! The parameters and normal of a patch at a point in space, found through the patch's own triangles.

use std::sync::{Arc, OnceLock};

use nalgebra::{Matrix2, Matrix3x2};

use super::cell::Diagonal;
use super::grid::Grid;
use super::patch::PreparedPatch;
use crate::exact::{Geometry, SAME_SURFACE};
use crate::mesh::{Chart, Face, Mapping, Plane, SurfaceRecord, TriangleBvh, TrueSurface};
use crate::space::{Bounds, Vec2, Vec3, epsilon};
use crate::spline::{Net, Surface};

/// Parameters this near the border of the domain, as a share of it, may lie on a seam or a pole.
const BORDER: f64 = 1e-4;
const NEWTON_STEPS: usize = 6;
/// The damping of Newton's method, as a share of the tangents' squared lengths.
const DAMPING: f64 = 1e-9;

struct Lookup {
    surface: Arc<dyn Surface>,
    grid: Grid,
    is_collapsed_triangle: bool,
    /// Built when first asked: STL never asks.
    bvh: OnceLock<TriangleBvh>,
    /// If it is a quadric or a torus, which answers sooner. The number is 1 if their normals agree, and else -1.
    simple: OnceLock<Option<(Geometry, f64)>>,
}

pub fn face(patch: &PreparedPatch, mut grid: Grid) -> Face {
    let surface = patch.layers[0].clone();
    // A flat patch needs no grid for its mesh, however its parameters run.
    if patch.flat.is_some() {
        grid = plain_grid([0, 1].map(|along| surface.breaks(along).lines));
    }
    let is_collapsed_triangle = patch.is_collapsed_triangle;
    let lookup = Arc::new(Lookup {
        surface,
        grid,
        is_collapsed_triangle,
        bvh: OnceLock::new(),
        simple: OnceLock::new(),
    });
    let plain = if patch.flat.is_some() {
        Face::default()
    } else {
        Face::curved(SurfaceRecord::Evaluated(lookup.clone()))
    };
    Face { material: patch.material, chart: Some(Chart::new(lookup)), ..plain }
}

/// The face of a surface that the caller meshes itself, along these lines.
pub fn face_of(surface: Arc<dyn Surface>, lines: [Vec<f64>; 2]) -> Face {
    let net = surface.points(&lines[0], &lines[1]);
    if are_coplanar(net.items()) {
        return Face::default();
    }
    let lookup = Lookup {
        surface,
        grid: plain_grid(lines),
        is_collapsed_triangle: false,
        bvh: OnceLock::new(),
        simple: OnceLock::new(),
    };
    Face::evaluated(lookup)
}

fn plain_grid(lines: [Vec<f64>; 2]) -> Grid {
    Grid { diagonals: Net::from_fn([0, 1].map(|d| lines[d].len() - 1), |_, _| Diagonal::Rising), lines }
}

fn are_coplanar(points: &[Vec3]) -> bool {
    let longest = |a: &Vec3, b: &Vec3| a.norm_squared().total_cmp(&b.norm_squared());
    let spokes = || points.iter().map(|point| point - points[0]);
    let along = spokes().max_by(longest).unwrap_or_default();
    let normal = spokes().map(|spoke| spoke.cross(&along)).max_by(longest).unwrap_or_default();
    let noise = epsilon::COPLANAR * Bounds::of(points.iter().copied()).reach();
    spokes().all(|spoke| spoke.dot(&normal).abs() <= noise * normal.norm())
}

impl Lookup {
    /// The grid lines through the corners of a triangle. Each cell has two triangles.
    fn corners(&self, triangle: usize) -> [[usize; 2]; 3] {
        let rows = self.grid.diagonals.size()[1];
        let i = triangle / 2 / rows;
        let j = triangle / 2 % rows;
        self.grid.diagonals[[i, j]].triangles()[triangle % 2].map(|[a, b]| [i + a, j + b])
    }

    /// Exact at the grid's points.
    fn parameters(&self, point: &Vec3) -> Option<Vec2> {
        let [us, vs] = &self.grid.lines;
        let bvh = self.bvh.get_or_init(|| {
            let points = self.surface.points(us, vs);
            TriangleBvh::new(
                (0..2 * self.grid.diagonals.items().len())
                    .map(|t| self.corners(t).map(|at| points[at]))
                    .collect(),
            )
        });
        let nearest = bvh.nearest(point)?;
        let corners = self.corners(nearest.triangle).into_iter().zip(nearest.barycentric);
        Some(corners.map(|([i, j], weight)| Vec2::new(us[i], vs[j]) * weight).sum())
    }
}

impl TrueSurface for Lookup {
    fn tangent_plane(&self, point: &Vec3) -> Option<Plane> {
        let recognised =
            || Geometry::recognised(&*self.surface, SAME_SURFACE * self.surface.bounds().reach());
        if let Some((geometry, sense)) = self.simple.get_or_init(recognised) {
            return geometry
                .tangent_plane(point)
                .map(|plane| Plane { normal: plane.normal * *sense, ..plane });
        }
        let at = self.nearest_parameters(point, point)?.into();
        Some(Plane { foot: self.surface.jet(at, 0).point, normal: self.surface.normal(at)? })
    }

    fn normal(&self, point: &Vec3) -> Option<Vec3> {
        self.surface.normal(self.parameters(point)?.into())
    }

    fn parametric(&self, _over: &[Vec3]) -> Option<Arc<dyn Surface>> {
        Some(self.surface.clone())
    }
}

impl Lookup {
    /// By the Gauss-Newton method, from the parameters of `near`.
    fn nearest_parameters(&self, point: &Vec3, near: &Vec3) -> Option<Vec2> {
        let mut at = self.parameters(near)?;
        let domain = self.surface.domain();
        let widths = Vec2::from(domain.map(|[from, to]| to - from));
        let mut best = at;
        let mut least = f64::INFINITY;
        for _ in 0..NEWTON_STEPS {
            let jet = self.surface.jet(at.into(), 1);
            let miss = point - jet.point;
            if miss.norm_squared() >= least {
                break;
            }
            (best, least) = (at, miss.norm_squared());
            let tangents = Matrix3x2::from_columns(&[0, 1].map(|d| jet.tangents[d] * widths[d]));
            let gram = tangents.tr_mul(&tangents);
            // The damping holds still a parameter that no longer matters, as at a pole.
            let mut step =
                (gram + Matrix2::identity() * DAMPING * gram.trace()).try_inverse().unwrap_or_default()
                    * tangents.tr_mul(&miss);
            // At a border that it would leave, the other parameter goes on alone.
            if let Some(held) = (0..2).find(|d| at[*d] == domain[*d][usize::from(step[*d] > 0.0)]) {
                let free = 1 - held;
                step[free] = tangents.column(free).dot(&miss) / (gram[(free, free)] + DAMPING * gram.trace());
            }
            at = Vec2::from_fn(|d, _| (at[d] + step[d] * widths[d]).max(domain[d][0]).min(domain[d][1]));
        }
        Some(best)
    }
}

impl Mapping for Lookup {
    fn coordinates(&self, point: &Vec3, near: &Vec3) -> Option<Vec2> {
        let best = self.nearest_parameters(point, near)?;
        Some(if self.is_collapsed_triangle { Vec2::new(best.x, best.y * (1.0 - best.x)) } else { best })
    }

    fn may_be_seam(&self, at: &Vec2) -> bool {
        let is_at_border =
            |([from, to], at): (&[f64; 2], &f64)| (at - from).min(to - at) < BORDER * (to - from);
        self.surface.domain().iter().zip(at).any(is_at_border)
    }
}
