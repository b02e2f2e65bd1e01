//! Any parametric surface over a rectangle: its derivatives, its normal even at a degenerate point such
//! as a pole, and its Gaussian and mean curvature from the fundamental forms.

use std::sync::Arc;

use super::basis::binomial;
use super::fit::{self, Unfit};
use super::{BezierTriangle, Homogeneous, KnotVector, Net, NurbsCurve, NurbsSurface, projected};
use crate::space::{Affine, Bounds, Digest, Digester, Vec3, direction, epsilon};

pub trait Surface: Send + Sync + std::fmt::Debug {
    /// The range of u and the range of v.
    fn domain(&self) -> [[f64; 2]; 2];

    fn breaks(&self, along: usize) -> Breaks;

    /// A box that holds the surface, not the smallest.
    fn bounds(&self) -> Bounds;

    fn digest(&self) -> Digest;

    fn point(&self, at: [f64; 2]) -> Vec3 {
        self.jet(at, 0).point
    }

    /// The points at every pair of parameters, which may be far cheaper than one at a time.
    fn points(&self, us: &[f64], vs: &[f64]) -> Net<Vec3> {
        Net::from_fn([us.len(), vs.len()], |i, j| self.point([us[i], vs[j]]))
    }

    /// The point with its derivatives up to `order`, which is at most 2. The rest are zero.
    fn jet(&self, at: [f64; 2], order: usize) -> Jet;

    /// The partial derivative of these orders in u and v, if it is known.
    fn derivative(&self, at: [f64; 2], [by_u, by_v]: [usize; 2]) -> Option<Vec3> {
        let Jet { point, tangents, second } = self.jet(at, 2);
        [&[point][..], &tangents, &second].get(by_u + by_v).map(|of_order| of_order[by_v])
    }

    /// The exact curve on which parameter `fixed` has this value, if it is a NURBS curve.
    fn iso(&self, _fixed: usize, _value: f64) -> Option<NurbsCurve> {
        None
    }

    fn as_nurbs(&self) -> Option<&NurbsSurface> {
        None
    }

    fn as_triangle(&self) -> Option<&BezierTriangle> {
        None
    }

    /// A NURBS surface over the same parameters that is within `allowance` of it, and exact where that can be.
    fn fitted(&self, allowance: f64) -> Result<NurbsSurface, Unfit> {
        let breaks = || [0, 1].map(|along| fit::coarse_breaks(self, along));
        self.as_nurbs()
            .cloned()
            .map_or_else(|| fit::modest_surface(breaks(), allowance, |at| Ok(self.point(at))), Ok)
    }

    /// The jet at `at`, or at a pole from just inside the domain, where the surface has a normal.
    fn regular_jet(&self, at: [f64; 2], order: usize) -> Option<Jet> {
        let domain = self.domain();
        [0.0, 1e-6, 1e-4, 1e-2].into_iter().find_map(|inward| {
            let jet = self
                .jet([0, 1].map(|d| at[d] + inward * ((domain[d][0] + domain[d][1]) / 2.0 - at[d])), order);
            jet.is_regular(domain).then_some(jet)
        })
    }

    /// The unit normal, Su × Sv.
    fn normal(&self, at: [f64; 2]) -> Option<Vec3> {
        self.regular_jet(at, 1)?.normal()
    }
}

/// What is known of one direction of a surface before it is sampled.
#[derive(Clone, Debug, Default)]
pub struct Breaks {
    /// From one end of the domain to the other, close enough that no feature hides between two.
    pub lines: Vec<f64>,
    /// Those of the inner lines that a mesh must follow.
    pub creases: Vec<f64>,
}

impl Breaks {
    pub fn of_spline(knots: &KnotVector, creases: Vec<f64>) -> Breaks {
        let breaks: Vec<f64> = knots.breaks().map(|(knot, _)| knot).collect();
        let spans = breaks.len() - 1;
        let pieces = (4 * knots.degree()).div_ceil(spans).max(knots.degree() / 2).max(1);
        let inner = breaks
            .windows(2)
            .flat_map(|span| (0..pieces).map(|k| span[0] + (span[1] - span[0]) * k as f64 / pieces as f64));
        let mut lines: Vec<f64> = inner.chain([breaks[spans]]).collect();
        lines.dedup();
        Breaks { lines, creases }
    }

    /// So many equal steps from 0 to 1.
    pub fn even(steps: usize) -> Breaks {
        Breaks { lines: (0..=steps).map(|step| step as f64 / steps as f64).collect(), creases: Vec::new() }
    }

    /// With each step divided evenly, so that there are so many or more.
    pub fn with_at_least(self, steps: usize) -> Breaks {
        let parts = steps.div_ceil(self.lines.len() - 1);
        let inner = (self.lines.windows(2)).flat_map(|span| {
            (0..parts).map(|part| span[0] + (span[1] - span[0]) * part as f64 / parts as f64)
        });
        Breaks { lines: inner.chain(self.lines.last().copied()).collect(), ..self }
    }

    /// The part between two parameters.
    pub fn within(&self, [from, to]: [f64; 2]) -> Breaks {
        let margin = epsilon::COINCIDENT * (to - from);
        let inner = |values: &[f64]| {
            values.iter().copied().filter(|at| from + margin < *at && *at < to - margin).collect::<Vec<_>>()
        };
        Breaks { lines: [vec![from], inner(&self.lines), vec![to]].concat(), creases: inner(&self.creases) }
    }
}

/// A derivative of any order from those of a homogeneous surface, by Leibniz's rule for its product with its weight.
pub(super) fn derivative_of_quotient(
    orders: [usize; 2],
    derivative: impl Fn([usize; 2]) -> Homogeneous,
) -> Vec3 {
    let [rows, columns] = orders.map(|order| order + 1);
    let raw = Net::from_fn([rows, columns], |i, j| derivative([i, j]));
    let up_to = |k: usize, l: usize| (0..=k).flat_map(move |i| (0..=l).map(move |j| (i, j)));
    let mut found: Vec<Vec3> = Vec::new();
    for (k, l) in up_to(orders[0], orders[1]) {
        let term =
            |(i, j)| found[(k - i) * columns + l - j] * (binomial(k, i) * binomial(l, j) * raw[[i, j]].w);
        found.push((raw[[k, l]].xyz() - up_to(k, l).skip(1).map(term).sum::<Vec3>()) / raw[[0, 0]].w);
    }
    found[rows * columns - 1]
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Jet {
    pub point: Vec3,
    /// Su and Sv.
    pub tangents: [Vec3; 2],
    /// Suu, Suv and Svv.
    pub second: [Vec3; 3],
}

impl Jet {
    /// From the derivatives of a homogeneous surface, asked for by their orders in u and v.
    pub(super) fn of_quotient(order: usize, derivative: impl Fn([usize; 2]) -> Homogeneous) -> Jet {
        let here = derivative([0, 0]);
        let mut jet = Jet { point: projected(&here), ..Jet::default() };
        if order >= 1 {
            let slopes = [[1, 0], [0, 1]].map(&derivative);
            jet.tangents = slopes.map(|slope| (slope.xyz() - jet.point * slope.w) / here.w);
            if order >= 2 {
                jet.second = [(0, 0), (0, 1), (1, 1)].map(|(a, b)| {
                    let bend = derivative([2 - a - b, a + b]);
                    (bend.xyz()
                        - jet.point * bend.w
                        - jet.tangents[a] * slopes[b].w
                        - jet.tangents[b] * slopes[a].w)
                        / here.w
                });
            }
        }
        jet
    }

    /// Whether its tangents span a plane, for a surface over this domain.
    pub fn is_regular(&self, domain: [[f64; 2]; 2]) -> bool {
        let [su, sv] = [0, 1].map(|d| self.tangents[d] * (domain[d][1] - domain[d][0]));
        let (area, longer) = (su.cross(&sv).norm(), su.norm().max(sv.norm()));
        area.is_finite() && area > epsilon::COINCIDENT * longer * longer.max(1e-3 * self.point.amax())
    }

    pub fn normal(&self) -> Option<Vec3> {
        direction(self.tangents[0].cross(&self.tangents[1]))
    }

    /// The eigenvalues of the second fundamental form in an orthonormal frame, which stay exact at an umbilic.
    pub fn principal_curvatures(&self) -> Option<[f64; 2]> {
        let ([su, sv], normal) = (self.tangents, self.normal()?);
        let [l, m, n] = self.second.map(|bend| bend.dot(&normal));
        let (metric, shear, area) =
            (su.norm_squared(), su.dot(&sv) / su.norm_squared(), su.cross(&sv).norm());
        let [a, b, c] = [
            l / metric,
            (m - shear * l) / area,
            (n - 2.0 * shear * m + shear * shear * l) * metric / (area * area),
        ];
        Some([1.0, -1.0].map(|sign| (a + c) / 2.0 + sign * libm::hypot((a - c) / 2.0, b)))
    }

    /// The Gaussian and the mean curvature. The mean is positive where the surface bends toward its normal.
    pub fn curvatures(&self) -> Option<[f64; 2]> {
        let ([su, sv], normal) = (self.tangents, self.normal()?);
        let [l, m, n] = self.second.map(|bend| bend.dot(&normal));
        let area = su.cross(&sv).norm_squared();
        Some([
            (l * n - m * m) / area,
            (su.norm_squared() * n - 2.0 * su.dot(&sv) * m + sv.norm_squared() * l) / (2.0 * area),
        ])
    }
}

/// A surface after a move.
#[derive(Clone, Debug)]
pub struct Placed {
    pub surface: Arc<dyn Surface>,
    pub placement: Affine,
}

impl Placed {
    /// Moves the control points if there are any, which is cheaper than moving every sample.
    pub fn surface(self) -> Arc<dyn Surface> {
        match self.surface.as_nurbs() {
            _ if self.placement == Affine::IDENTITY => self.surface,
            Some(nurbs) => Arc::new(nurbs.transformed(&self.placement)),
            None => Arc::new(self),
        }
    }
}

impl Surface for Placed {
    fn domain(&self) -> [[f64; 2]; 2] {
        self.surface.domain()
    }

    fn breaks(&self, along: usize) -> Breaks {
        self.surface.breaks(along)
    }

    fn bounds(&self) -> Bounds {
        self.surface.bounds().transformed(&self.placement)
    }

    fn digest(&self) -> Digest {
        Digester::new("moved")
            .digests([self.surface.digest()])
            .numbers(&self.placement.linear)
            .numbers(&self.placement.shift)
            .finish()
    }

    fn fitted(&self, allowance: f64) -> Result<NurbsSurface, Unfit> {
        let stretch = self.placement.linear.column_iter().map(|column| column.norm()).fold(0.0, f64::max);
        Ok(self.surface.fitted(allowance / stretch)?.transformed(&self.placement))
    }

    fn derivative(&self, at: [f64; 2], orders: [usize; 2]) -> Option<Vec3> {
        let unplaced = self.surface.derivative(at, orders)?;
        Some(if orders == [0, 0] {
            self.placement.point(&unplaced)
        } else {
            self.placement.linear * unplaced
        })
    }

    fn points(&self, us: &[f64], vs: &[f64]) -> Net<Vec3> {
        self.surface.points(us, vs).map(|point| self.placement.point(point))
    }

    fn jet(&self, at: [f64; 2], order: usize) -> Jet {
        let (Jet { point, tangents, second }, turn) =
            (self.surface.jet(at, order), |vector| self.placement.linear * vector);
        Jet { point: self.placement.point(&point), tangents: tangents.map(turn), second: second.map(turn) }
    }
}
