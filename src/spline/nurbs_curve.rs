//! NURBS curves: points and derivatives by de Boor's basis in homogeneous coordinates.

use super::{Homogeneous, KnotVector, Limit, blend, projected, weighted};
use crate::space::{Affine, Bounds, Digester, Vec3, angle_between, circumcenter, direction, epsilon};

#[derive(Clone, Debug, PartialEq)]
pub struct NurbsCurve {
    pub(super) knots: KnotVector,
    pub(super) points: Vec<Homogeneous>,
}

/// An arc of a circle in the plane z = 0.
#[derive(Clone, Copy, Debug)]
pub struct Circular {
    pub center: Vec3,
    pub radius: f64,
    /// In radians; positive if it runs counter-clockwise.
    pub sweep: f64,
}

impl NurbsCurve {
    /// The knots must suit the number of points, and the weights be positive.
    pub fn new(knots: KnotVector, points: Vec<Homogeneous>) -> Self {
        assert_eq!(knots.points(), points.len());
        NurbsCurve { knots, points }
    }

    pub fn knots(&self) -> &KnotVector {
        &self.knots
    }

    pub fn degree(&self) -> usize {
        self.knots.degree()
    }

    pub fn domain(&self) -> [f64; 2] {
        self.knots.domain()
    }

    pub fn control_points(&self) -> impl DoubleEndedIterator<Item = Vec3> + Clone {
        self.points.iter().map(projected)
    }

    pub fn homogeneous_points(&self) -> &[Homogeneous] {
        &self.points
    }

    pub fn weights(&self) -> impl Iterator<Item = f64> {
        self.points.iter().map(|point| point.w)
    }

    pub fn is_rational(&self) -> bool {
        self.weights().any(|weight| (weight - self.points[0].w).abs() > epsilon::ROUNDING * weight)
    }

    /// The box around the control points, which holds the curve.
    pub fn hull_bounds(&self) -> Bounds {
        Bounds::of(self.control_points())
    }

    /// The distance within which its ends, or its end and another's, count as meeting.
    pub fn joining_gap(&self) -> f64 {
        let bounds = self.hull_bounds();
        (epsilon::JOINED * bounds.size().max()).max(epsilon::COINCIDENT * bounds.reach())
    }

    pub fn is_closed(&self) -> bool {
        let [start, end] = self.ends();
        (start - end).norm() <= self.joining_gap()
    }

    pub fn digest(&self, digester: Digester) -> Digester {
        digester.numbers(self.knots.knots()).numbers(self.points.iter().flatten())
    }

    pub fn transformed(&self, transform: &Affine) -> NurbsCurve {
        let points = self.points.iter().map(|p| weighted(&transform.point(&projected(p)), p.w)).collect();
        NurbsCurve { knots: self.knots.clone(), points }
    }

    pub fn homogeneous(&self, t: f64) -> Homogeneous {
        let (first, basis) = self.knots.basis(t);
        blend(&self.points[first..], &basis)
    }

    pub fn point(&self, t: f64) -> Vec3 {
        projected(&self.homogeneous(t))
    }

    pub fn ends(&self) -> [Vec3; 2] {
        self.domain().map(|t| self.point(t))
    }

    /// The point and its derivatives up to `order`.
    pub fn derivatives(&self, t: f64, order: usize, limit: Limit) -> Vec<Vec3> {
        let span = if limit == Limit::Left { self.knots.span_before(t) } else { self.knots.span(t) };
        let raw: Vec<Homogeneous> = (0..=order.min(self.degree()))
            .map(|k| self.knots.basis_derivative_on(span, t, k))
            .map(|(first, basis)| blend(&self.points[first..], &basis))
            .collect();
        // Leibniz's rule for the product of the curve and its weight, solved for the curve.
        let mut found: Vec<Vec3> = Vec::with_capacity(order + 1);
        for k in 0..=order {
            let (mut rest, mut choices) =
                (raw.get(k).map_or(Vec3::zeros(), |derivative| derivative.xyz()), 1.0);
            for i in 1..=k.min(self.degree()) {
                choices *= (k + 1 - i) as f64 / i as f64;
                rest -= found[k - i] * choices * raw[i].w;
            }
            found.push(rest / raw[0].w);
        }
        found
    }

    /// The first of its [`derivatives`](Self::derivatives), which is all that arc length asks for.
    pub fn velocity(&self, t: f64) -> Vec3 {
        let (first, basis, slopes) = self.knots.basis_and_slopes(t);
        let [here, slope] = [basis, slopes].map(|weights| blend(&self.points[first..], &weights));
        (slope.xyz() - here.xyz() / here.w * slope.w) / here.w
    }

    /// The direction of travel, also where the curve stands still for an instant.
    pub fn tangent(&self, t: f64, limit: Limit) -> Option<Vec3> {
        let is_left = t >= self.domain()[1] || limit == Limit::Left && t > self.domain()[0];
        let span = if is_left { self.knots.span_before(t) } else { self.knots.span(t) };
        let width = self.knots.knots()[span + 1] - self.knots.knots()[span];
        let noise = 100.0
            * epsilon::ROUNDING
            * Bounds::of(self.points[span - self.degree()..=span].iter().map(projected)).reach();
        (1..=self.degree()).find_map(|order| {
            let derivative = self.derivatives(t, order, limit)[order];
            let backward = is_left && order % 2 == 0;
            direction(if backward { -derivative } else { derivative })
                .filter(|_| derivative.amax() * libm::pow(width, order as f64) > noise)
        })
    }

    /// The inner parameters at which the direction jumps.
    pub fn corners(&self) -> Vec<f64> {
        let [from, to] = self.domain();
        let joints = self.knots.breaks().filter(|(knot, _)| from < *knot && *knot < to);
        let is_corner = |(knot, repeats): &(f64, usize)| {
            // A smooth joint can still turn a corner by stopping, as at repeated control points.
            let span = self.knots.span(*knot);
            let stops = self.points[span - self.degree()..=span]
                .windows(2)
                .any(|pair| projected(&pair[0]) == projected(&pair[1]));
            (*repeats >= self.degree() || stops)
                && match (self.tangent(*knot, Limit::Left), self.tangent(*knot, Limit::Right)) {
                    (Some(before), Some(after)) => angle_between(&before, &after) > epsilon::KINK,
                    (before, after) => before.is_some() != after.is_some(),
                }
        };
        joints.filter(is_corner).map(|(knot, _)| knot).collect()
    }

    /// Whether it runs straight from its start to its end.
    pub fn is_straight(&self) -> bool {
        let ([start, end], noise) = (self.ends(), 100.0 * epsilon::ROUNDING * self.hull_bounds().reach());
        direction(end - start).is_some_and(|along| {
            let steps = self.points.windows(2).map(|pair| projected(&pair[1]) - projected(&pair[0]));
            self.control_points().all(|point| (point - start).cross(&along).norm() <= noise) && { steps }
                .all(|step| step.dot(&along) >= -noise)
        })
    }

    /// The circle that it follows without turning back, if it lies in the plane z = 0 and follows one.
    pub fn circular(&self) -> Option<Circular> {
        if self.degree() < 2 || !self.is_rational() {
            return None;
        }
        let breaks: Vec<f64> = self.knots.breaks().map(|(knot, _)| knot).collect();
        let steps = 2 * self.degree() + 1;
        let inner = breaks
            .windows(2)
            .flat_map(|span| (0..steps).map(|k| span[0] + (span[1] - span[0]) * k as f64 / steps as f64));
        let points: Vec<Vec3> = inner.chain([self.domain()[1]]).map(|t| self.point(t)).collect();
        let center = circumcenter([0, 1, 2].map(|third| points[third * points.len() / 3]));
        let (radius, noise) =
            ((points[0] - center).norm(), 4.0 * epsilon::COINCIDENT * self.hull_bounds().reach());
        let turns = points.windows(2).map(|pair| {
            libm::atan2(
                (pair[0] - center).cross(&(pair[1] - center)).z,
                (pair[0] - center).dot(&(pair[1] - center)),
            )
        });
        let sweep: f64 = turns.clone().sum();
        let is_round =
            points.iter().all(|point| point.z == 0.0 && ((point - center).norm() - radius).abs() <= noise);
        (is_round && { turns }.all(|turn| turn * sweep > 0.0)).then_some(Circular { center, radius, sweep })
    }
}
