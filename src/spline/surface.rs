//! Tensor-product NURBS surfaces.

use super::knots::Basis;
use super::{Homogeneous, KnotVector, Net, projected, weighted};
use crate::space::{Affine, Bounds, Digest, Digester, Vec3, direction, epsilon};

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

    /// The knots along u and along v.
    pub fn knots(&self) -> &[KnotVector; 2] {
        &self.knots
    }

    pub fn control_points(&self) -> impl Iterator<Item = Vec3> {
        self.net.items().iter().map(projected)
    }

    /// A box that holds the surface, not the smallest.
    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.control_points())
    }

    pub fn digest(&self) -> Digest {
        let degrees = self.knots.each_ref().map(|knots| knots.degree() as f64);
        let digester = Digester::new("nurbs").numbers(&degrees).numbers(self.knots[0].knots());
        digester.numbers(self.knots[1].knots()).numbers(self.net.items().iter().flatten()).finish()
    }

    pub fn transformed(&self, transform: &Affine) -> NurbsSurface {
        NurbsSurface {
            knots: self.knots.clone(),
            net: self.net.map(|p| weighted(&transform.point(&projected(p)), p.w)),
        }
    }

    pub fn point(&self, [u, v]: [f64; 2]) -> Vec3 {
        projected(&self.combine(&self.knots[0].basis(u), &self.knots[1].basis(v)))
    }

    /// The points at every pair of parameters: far cheaper than one at a time.
    pub fn points(&self, us: &[f64], vs: &[f64]) -> Net<Vec3> {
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

    /// The point with its derivatives along u and v.
    pub fn tangents(&self, [u, v]: [f64; 2]) -> (Vec3, [Vec3; 2]) {
        let (along_u, along_v) = (self.knots[0].basis(u), self.knots[1].basis(v));
        let here = self.combine(&along_u, &along_v);
        let point = projected(&here);
        let slopes = [
            self.combine(&self.knots[0].basis_derivative(u, 1), &along_v),
            self.combine(&along_u, &self.knots[1].basis_derivative(v, 1)),
        ];
        (point, slopes.map(|slope| (slope.xyz() - point * slope.w) / here.w))
    }

    /// The unit normal, Su × Sv. At a pole it is the limit from inside the domain.
    pub fn normal(&self, at: [f64; 2]) -> Option<Vec3> {
        let domains = self.knots.each_ref().map(KnotVector::domain);
        [0.0, 1e-6, 1e-4, 1e-2].into_iter().find_map(|inward| {
            let near = [0, 1].map(|d| at[d] + inward * ((domains[d][0] + domains[d][1]) / 2.0 - at[d]));
            let (point, tangents) = self.tangents(near);
            let [su, sv] = [0, 1].map(|d| tangents[d] * (domains[d][1] - domains[d][0]));
            let (normal, longer) = (su.cross(&sv), su.norm().max(sv.norm()));
            direction(normal)
                .filter(|_| normal.norm() > epsilon::COINCIDENT * longer * longer.max(1e-3 * point.amax()))
        })
    }

    fn combine(&self, (row, along_u): &(usize, Basis), (column, along_v): &(usize, Basis)) -> Homogeneous {
        along_u
            .iter()
            .enumerate()
            .map(|(k, weight)| blend(&self.net.row(row + k)[*column..], along_v) * *weight)
            .sum()
    }
}

fn blend(points: &[Homogeneous], basis: &[f64]) -> Homogeneous {
    points.iter().zip(basis).map(|(point, weight)| point * *weight).sum()
}
