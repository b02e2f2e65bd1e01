//! Tensor-product NURBS surfaces.

use super::knots::Basis;
use super::surface::derivative_of_quotient;
use super::{Breaks, Homogeneous, Jet, KnotVector, Net, NurbsCurve, Surface, blend, projected, weighted};
use crate::space::{Affine, Bounds, Digest, Digester, Vec3, angle_between, epsilon};

#[derive(Clone, Debug, PartialEq)]
pub struct NurbsSurface {
    knots: [KnotVector; 2],
    net: Net<Homogeneous>,
}

impl NurbsSurface {
    /// The knots must suit the net's size, and the weights be positive.
    pub fn new(knots: [KnotVector; 2], net: Net<Homogeneous>) -> Self {
        assert_eq!([knots[0].points(), knots[1].points()], net.size());
        NurbsSurface { knots, net }
    }

    pub fn net(&self) -> &Net<Homogeneous> {
        &self.net
    }

    pub fn knots(&self) -> &[KnotVector; 2] {
        &self.knots
    }

    pub fn transformed(&self, transform: &Affine) -> NurbsSurface {
        NurbsSurface {
            knots: self.knots.clone(),
            net: self.net.map(|p| weighted(&transform.point(&projected(p)), p.w)),
        }
    }

    /// Moves the control points as little as possible, so that the point at `at` becomes `to`.
    pub fn pulled(&self, at: [f64; 2], to: &Vec3) -> NurbsSurface {
        let [(row, along_u), (column, along_v)] = [0, 1].map(|d| self.knots[d].basis(at[d]));
        let share = |basis: &Basis, first: usize, index: usize| {
            index.checked_sub(first).and_then(|k| basis.get(k).copied()).unwrap_or(0.0)
        };
        let shares = Net::from_fn(self.net.size(), |i, j| {
            share(&along_u, row, i) * share(&along_v, column, j) * self.net[[i, j]].w
        });
        let step = (to - self.point(at)) * shares.items().iter().sum::<f64>()
            / shares.items().iter().map(|s| s * s).sum::<f64>();
        let moved = |i, j| self.net[[i, j]] + (step * shares[[i, j]] * self.net[[i, j]].w).push(0.0);
        NurbsSurface { knots: self.knots.clone(), net: Net::from_fn(self.net.size(), moved) }
    }

    /// The control points, weighted by a basis in each direction.
    fn blended(&self, (row, along_u): &(usize, Basis), (column, along_v): &(usize, Basis)) -> Homogeneous {
        along_u
            .iter()
            .enumerate()
            .map(|(k, weight)| blend(&self.net.row(row + k)[*column..], along_v) * *weight)
            .sum()
    }

    /// Whether the control polygons bend where they cross the line of control points at `index`.
    fn bends_at(&self, along: usize, index: usize) -> bool {
        (0..self.net.size()[1 - along]).any(|across| {
            let [a, b, c] = [index - 1, index, index + 1]
                .map(|k| projected(&self.net[if along == 0 { [k, across] } else { [across, k] }]));
            angle_between(&(b - a), &(c - b)) > epsilon::KINK
        })
    }
}

impl Surface for NurbsSurface {
    fn domain(&self) -> [[f64; 2]; 2] {
        self.knots.each_ref().map(KnotVector::domain)
    }

    fn breaks(&self, along: usize) -> Breaks {
        let knots = &self.knots[along];
        let [from, to] = knots.domain();
        // The joints of conics are kept as well: they are a circle's quarters, where its bounds are.
        let is_crease = |(knot, repeats): &(f64, usize)| {
            *repeats >= knots.degree()
                && from < *knot
                && *knot < to
                && (knots.degree() == 2 || self.bends_at(along, knots.span(*knot) - knots.degree()))
        };
        Breaks::of_spline(knots, knots.breaks().filter(is_crease).map(|(knot, _)| knot).collect())
    }

    fn bounds(&self) -> Bounds {
        Bounds::of(self.net.items().iter().map(projected))
    }

    fn digest(&self) -> Digest {
        let degrees = self.knots.each_ref().map(|knots| knots.degree() as f64);
        let digester = Digester::new("nurbs").numbers(&degrees).numbers(self.knots[0].knots());
        digester.numbers(self.knots[1].knots()).numbers(self.net.items().iter().flatten()).finish()
    }

    fn point(&self, at: [f64; 2]) -> Vec3 {
        projected(&self.blended(&self.knots[0].basis(at[0]), &self.knots[1].basis(at[1])))
    }

    fn points(&self, us: &[f64], vs: &[f64]) -> Net<Vec3> {
        let along_v: Vec<(usize, Basis)> = vs.iter().map(|&v| self.knots[1].basis(v)).collect();
        let first = along_v.iter().map(|(first, _)| *first).min().unwrap_or(0);
        let end = along_v.iter().map(|(first, basis)| first + basis.len()).max().unwrap_or(0);
        let mut curve = vec![Homogeneous::zeros(); end - first];
        Net::from_fn([us.len(), vs.len()], |i, j| {
            if j == 0 {
                let (row, basis) = self.knots[0].basis(us[i]);
                curve.fill(Homogeneous::zeros());
                for (k, weight) in basis.iter().enumerate() {
                    curve
                        .iter_mut()
                        .zip(&self.net.row(row + k)[first..])
                        .for_each(|(sum, p)| *sum += p * *weight);
                }
            }
            let (start, basis) = &along_v[j];
            projected(&blend(&curve[start - first..], basis))
        })
    }

    fn jet(&self, at: [f64; 2], order: usize) -> Jet {
        if order != 1 {
            let basis = |d: usize, by: usize| self.knots[d].basis_derivative(at[d], by);
            return Jet::of_quotient(order, |[by_u, by_v]| self.blended(&basis(0, by_u), &basis(1, by_v)));
        }
        // Point inversion asks for little else.
        let (row, along_u, slopes_u) = self.knots[0].basis_and_slopes(at[0]);
        let (column, along_v, slopes_v) = self.knots[1].basis_and_slopes(at[1]);
        let mut sums = [Homogeneous::zeros(); 3];
        for (k, (weight, slope)) in along_u.iter().zip(&slopes_u).enumerate() {
            let (mut level, mut rise) = (Homogeneous::zeros(), Homogeneous::zeros());
            for (point, (weight, slope)) in
                self.net.row(row + k)[column..].iter().zip(along_v.iter().zip(&slopes_v))
            {
                level += point * *weight;
                rise += point * *slope;
            }
            sums = [sums[0] + level * *weight, sums[1] + level * *slope, sums[2] + rise * *weight];
        }
        Jet::of_quotient(1, |[by_u, by_v]| sums[by_u + 2 * by_v])
    }

    fn iso(&self, fixed: usize, value: f64) -> Option<NurbsCurve> {
        let (first, basis) = self.knots[fixed].basis(value);
        let point = |free: usize| {
            let terms = basis
                .iter()
                .zip(first..)
                .map(|(weight, k)| self.net[if fixed == 0 { [k, free] } else { [free, k] }] * *weight);
            terms.sum()
        };
        Some(NurbsCurve::new(
            self.knots[1 - fixed].clone(),
            (0..self.net.size()[1 - fixed]).map(point).collect(),
        ))
    }

    fn derivative(&self, at: [f64; 2], orders: [usize; 2]) -> Option<Vec3> {
        let basis = |d: usize, by: usize| self.knots[d].basis_derivative(at[d], by);
        Some(derivative_of_quotient(orders, |[by_u, by_v]| self.blended(&basis(0, by_u), &basis(1, by_v))))
    }

    fn as_nurbs(&self) -> Option<&NurbsSurface> {
        Some(self)
    }
}
