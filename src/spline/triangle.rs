//! Rational Bézier triangles: Bernstein polynomials in barycentric coordinates, by de Casteljau's algorithm.
//!
//! Point `j` of row `i` belongs to u = i / n and v = j / n. As a tensor patch, a triangle has one
//! degenerate edge.

use super::surface::derivative_of_quotient;
use super::{
    Breaks, Homogeneous, Impossible, Jet, KnotVector, Net, NurbsCurve, NurbsSurface, Surface, construct,
    projected,
};
use crate::diagnostic::plural;
use crate::space::{Bounds, Digest, Digester, Vec3};

#[derive(Clone, Debug)]
pub struct BezierTriangle {
    rows: Vec<Vec<Homogeneous>>,
}

impl BezierTriangle {
    pub fn new(rows: Vec<Vec<Homogeneous>>) -> Result<Self, Impossible> {
        KnotVector::clamped_uniform(rows.len().max(2) - 1, rows.len())
            .map_err(|_| Impossible("a triangle has from 2 to 101 rows".into()))?;
        match (0..rows.len()).find(|i| rows[*i].len() != rows.len() - i) {
            Some(i) => Err(Impossible(format!(
                "row {i} of {} must have {}, but it has {}",
                rows.len(),
                plural(rows.len() - i, "point"),
                rows[i].len()
            ))),
            None => Ok(BezierTriangle { rows }),
        }
    }

    /// The same surface as a tensor patch whose edge u = 1 is one point.
    pub fn collapsed(&self) -> NurbsSurface {
        let count = self.rows.len();
        let raise = |row: &Vec<Homogeneous>| {
            if row.len() == 1 {
                vec![row[0]; count]
            } else {
                construct::bezier(row.clone()).elevated(count - 1).points
            }
        };
        let rows: Vec<_> = self.rows.iter().map(raise).collect();
        let knots = KnotVector::from_breaks(count - 1, [(0.0, 0), (1.0, 0)]);
        NurbsSurface::new([knots.clone(), knots], Net::from_fn([count; 2], |i, j| rows[i][j]))
    }

    pub fn rows(&self) -> &[Vec<Homogeneous>] {
        &self.rows
    }

    pub fn degree(&self) -> usize {
        self.rows.len() - 1
    }

    /// The same surface at a degree at least its own.
    pub fn elevated(&self, degree: usize) -> BezierTriangle {
        (self.degree() + 1..=degree).fold(self.clone(), |BezierTriangle { rows }, degree| {
            let point = |i: usize, j: usize| {
                let terms = [(degree - i - j, i, j), (i, i.wrapping_sub(1), j), (j, i, j.wrapping_sub(1))];
                let terms = terms.into_iter().filter(|(count, ..)| *count > 0);
                terms.map(|(count, i, j)| rows[i][j] * count as f64).sum::<Homogeneous>() / degree as f64
            };
            BezierTriangle {
                rows: (0..=degree).map(|i| (0..=degree - i).map(|j| point(i, j)).collect()).collect(),
            }
        })
    }

    /// The Bézier curve over a straight line in its parameters, by blossoming.
    pub fn segment(&self, ends: [[f64; 2]; 2]) -> NurbsCurve {
        let ends = ends.map(|[u, v]| [1.0 - u - v, u, v]);
        construct::bezier(
            (0..=self.degree()).map(|k| self.blossom(|level| ends[usize::from(level < k)])).collect(),
        )
    }

    /// De Casteljau's algorithm, with barycentric coordinates of its own at each level.
    fn blossom(&self, shares_at: impl Fn(usize) -> [f64; 3]) -> Homogeneous {
        let mut rows = self.rows.clone();
        for level in 0..self.degree() {
            let (left, shares) = (self.degree() - level, shares_at(level));
            for (i, j) in (0..left).flat_map(|i| (0..left - i).map(move |j| (i, j))) {
                rows[i][j] = rows[i][j] * shares[0] + rows[i + 1][j] * shares[1] + rows[i][j + 1] * shares[2];
            }
        }
        rows[0][0]
    }

    /// A difference takes the place of a blend for each order of derivative.
    fn homogeneous(&self, [u, v]: [f64; 2], [by_u, by_v]: [usize; 2]) -> Homogeneous {
        if by_u + by_v > self.degree() {
            return Homogeneous::zeros();
        }
        self.blossom(|level| match (self.degree() - level) as f64 {
            left if level < by_u => [-left, left, 0.0],
            left if level < by_u + by_v => [-left, 0.0, left],
            _ => [1.0 - u - v, u, v],
        })
    }
}

/// Over the unit square, of which it means only the half with u + v at most 1.
impl Surface for BezierTriangle {
    fn domain(&self) -> [[f64; 2]; 2] {
        [[0.0, 1.0]; 2]
    }

    fn breaks(&self, _: usize) -> Breaks {
        Breaks::even(4 * self.rows.len())
    }

    fn bounds(&self) -> Bounds {
        Bounds::of(self.rows.iter().flatten().map(projected))
    }

    fn digest(&self) -> Digest {
        Digester::new("triangle").numbers(self.rows.iter().flatten().flatten()).finish()
    }

    fn as_triangle(&self) -> Option<&BezierTriangle> {
        Some(self)
    }

    fn derivative(&self, at: [f64; 2], orders: [usize; 2]) -> Option<Vec3> {
        Some(derivative_of_quotient(orders, |orders| self.homogeneous(at, orders)))
    }

    fn jet(&self, at: [f64; 2], order: usize) -> Jet {
        let beyond = (at[0] + at[1] - 1.0).max(0.0) / 2.0;
        let mut jet = Jet::of_quotient(order.max(usize::from(beyond > 0.0)), |orders| {
            self.homogeneous(at.map(|t| t - beyond), orders)
        });
        // Outside, its weight could vanish; it goes on along its tangents instead.
        jet.point += (jet.tangents[0] + jet.tangents[1]) * beyond;
        jet
    }
}
