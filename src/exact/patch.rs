//! A NURBS surface under a face: whether it closes up or has poles, and point inversion by the Gauss-Newton method.

use std::sync::{Arc, OnceLock};

use nalgebra::{Matrix2, Matrix3x2};
use smallvec::SmallVec;

use super::Pole;
use crate::mesh::{Plane, TriangleBvh, TrueSurface};
use crate::space::{Bounds, Vec2, Vec3, epsilon};
use crate::spline::{Jet, NurbsSurface, Surface};

/// Opposite sides are one seam, and a side is a pole, within this share of the patch's size. Files have as few as six digits.
const JOINED: f64 = 1e-5;
const MAX_STEPS: usize = 30;
/// A step that leads further away is halved so many times.
const MAX_HALVINGS: usize = 4;
/// As a share of the tangents' squared lengths. It holds still a parameter that no longer matters, as at a pole.
const DAMPING: f64 = 1e-14;

pub struct SplinePatch {
    pub nurbs: NurbsSurface,
    pub(super) poles: SmallVec<[Pole; 2]>,
    is_closed: [bool; 2],
    size: f64,
    seeds: OnceLock<Seeds>,
}

/// A grid on the surface, with two triangles to a cell.
struct Seeds {
    lines: [Vec<f64>; 2],
    bvh: TriangleBvh,
}

impl std::fmt::Debug for SplinePatch {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("SplinePatch")
    }
}

fn grid_corners(triangle: usize, rows: usize) -> [[usize; 2]; 3] {
    let (i, j) = (triangle / 2 / rows, triangle / 2 % rows);
    [[i, j], if triangle.is_multiple_of(2) { [i + 1, j] } else { [i, j + 1] }, [i + 1, j + 1]]
}

impl SplinePatch {
    pub fn new(nurbs: NurbsSurface) -> SplinePatch {
        let size = nurbs.bounds().size().norm();
        let domain = nurbs.domain();
        let mut poles = SmallVec::new();
        let is_closed = [0, 1].map(|fixed| {
            let sides = domain[fixed].map(|value| {
                nurbs.iso(fixed, value).map_or(Vec::new(), |side| side.control_points().collect())
            });
            let mut has_pole = false;
            for (side, end) in sides.iter().zip(0..) {
                let extent = Bounds::of(side.iter().copied());
                if extent.size().norm() <= JOINED * size {
                    poles.push(Pole {
                        fixed,
                        value: domain[fixed][end],
                        is_high: end == 1,
                        point: extent.center(),
                    });
                    has_pole = true;
                }
            }
            !has_pole && sides[0].iter().zip(&sides[1]).all(|(a, b)| (a - b).norm() <= JOINED * size)
        });
        SplinePatch { nurbs, poles, is_closed, size, seeds: OnceLock::new() }
    }

    pub fn period(&self, along: usize) -> Option<f64> {
        let [from, to] = self.nurbs.domain()[along];
        self.is_closed[along].then_some(to - from)
    }

    /// Parameters brought into the domain: round by whole periods, or else to its border.
    pub fn within(&self, uv: Vec2) -> [f64; 2] {
        [0, 1].map(|d| {
            let [from, to] = self.nurbs.domain()[d];
            match self.period(d) {
                Some(period) if !(from..=to).contains(&uv[d]) => from + (uv[d] - from).rem_euclid(period),
                _ => uv[d].max(from).min(to),
            }
        })
    }

    pub fn jet(&self, uv: Vec2, order: usize) -> Jet {
        self.nurbs.jet(self.within(uv), order)
    }

    pub fn plane_at(&self, uv: Vec2) -> Option<Plane> {
        let at = self.within(uv);
        let jet = self.nurbs.jet(at, 1);
        let is_regular = self.poles.iter().all(|pole| (pole.point - jet.point).norm() > JOINED * self.size);
        let normal = jet.normal().filter(|_| is_regular).or_else(|| self.nurbs.normal(at))?;
        Some(Plane { foot: jet.point, normal })
    }

    /// Of the nearest point. Among points that are all but as near, that reached from `near` is taken.
    pub fn parameters(&self, point: &Vec3, near: Option<Vec2>) -> Vec2 {
        let followed = near.map(|near| self.descend(point, self.within(near).into()));
        if let Some((uv, _)) = followed.filter(|(_, distance)| *distance <= epsilon::PARALLEL * self.size) {
            return uv;
        }
        let (uv, least) = self.descend(point, self.seed(point));
        followed.filter(|(_, distance)| *distance <= 2.0 * least).map_or(uv, |(uv, _)| uv)
    }

    fn seed(&self, point: &Vec3) -> Vec2 {
        let Seeds { lines: [us, vs], bvh } = self.seeds.get_or_init(|| {
            let lines = [0, 1].map(|along| self.nurbs.breaks(along).lines);
            let points = self.nurbs.points(&lines[0], &lines[1]);
            let rows = lines[1].len() - 1;
            let triangles = (0..2 * rows * (lines[0].len() - 1))
                .map(|index| grid_corners(index, rows).map(|at| points[at]));
            Seeds { bvh: TriangleBvh::new(triangles.collect()), lines }
        });
        bvh.nearest(point).map_or(Vec2::new(us[0], vs[0]), |nearest| {
            let corners = grid_corners(nearest.triangle, vs.len() - 1).into_iter().zip(nearest.barycentric);
            corners.map(|([i, j], weight)| Vec2::new(us[i], vs[j]) * weight).sum()
        })
    }

    /// The parameters of a local minimum of the distance, and that distance.
    fn descend(&self, point: &Vec3, start: Vec2) -> (Vec2, f64) {
        let domain = self.nurbs.domain();
        let widths = Vec2::from(domain.map(|[from, to]| to - from));
        let noise = epsilon::ROUNDING * (self.size + point.amax());
        let mut uv = start;
        let mut jet = self.jet(uv, 1);
        for _ in 0..MAX_STEPS {
            let miss = point - jet.point;
            let tangents = Matrix3x2::from_columns(&[0, 1].map(|d| jet.tangents[d] * widths[d]));
            let gram = tangents.tr_mul(&tangents) + Matrix2::identity() * DAMPING * tangents.norm_squared();
            let mut step = gram.try_inverse().unwrap_or_default() * tangents.tr_mul(&miss);
            // At a border that it would leave, the other parameter goes on alone.
            let is_held =
                |d: usize, step: Vec2| !self.is_closed[d] && uv[d] == domain[d][usize::from(step[d] > 0.0)];
            if let Some(held) = (0..2).find(|d| is_held(*d, step)) {
                let free = 1 - held;
                step = Vec2::ith(free, tangents.column(free).dot(&miss) / gram[(free, free)]);
                step[free] = if is_held(free, step) { 0.0 } else { step[free] };
            }
            if !step.iter().all(|share| share.is_finite()) || (tangents * step).norm() <= noise {
                break;
            }
            // A long step could leap to another sheet of the surface.
            step /= (4.0 * step.amax()).max(1.0);
            let tried = |halvings: usize| {
                let next: Vec2 =
                    self.within(uv + step.component_mul(&widths) / f64::from(1 << halvings)).into();
                Some((next, self.jet(next, 1)))
                    .filter(|(_, jet)| (point - jet.point).norm() <= miss.norm() + noise)
            };
            let Some(next) = (0..=MAX_HALVINGS).find_map(tried) else { break };
            (uv, jet) = next;
        }
        (uv, (point - jet.point).norm())
    }
}

impl TrueSurface for SplinePatch {
    fn tangent_plane(&self, point: &Vec3) -> Option<Plane> {
        self.plane_at(self.parameters(point, None))
    }

    fn parametric(&self, _over: &[Vec3]) -> Option<Arc<dyn Surface>> {
        Some(Arc::new(self.nurbs.clone()))
    }
}
