use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::space::{Affine, Mat3};

/// Degree 1 to 6, clamped or not, with repeated knots and weights that differ up to a millionfold.
fn curves() -> impl Strategy<Value = NurbsCurve> {
    (1..7usize, 0..6usize, any::<bool>(), prop::sample::select(&[0.0, 0.5, 3.0][..])).prop_flat_map(
        |(degree, extra, clamped, spread)| {
            let count = degree + 1 + extra;
            let controls = prop::collection::vec(([-9.0..9.0, -9.0..9.0, -9.0..9.0], -1.0..1.0f64), count);
            let steps = prop::collection::vec(
                prop::sample::select(&[0.0, 0.01, 1.0, 1.0, 2.5][..]),
                count + degree + 1,
            );
            (controls, steps).prop_filter_map("the knots must be valid", move |(controls, steps)| {
                let knots = steps
                    .iter()
                    .scan(0.0, |sum, step| Some(*sum + step).inspect(|next| *sum = *next))
                    .collect();
                let points = controls
                    .iter()
                    .map(|(point, power)| weighted(&Vec3::from(*point), libm::pow(10.0, spread * power)));
                let curve = NurbsCurve::new(KnotVector::new(degree, count, knots).ok()?, points.collect());
                Some(if clamped { curve.clamped() } else { curve })
            })
        },
    )
}

/// With the knots and weights of two curves, and their control points mixed.
fn surfaces() -> impl Strategy<Value = NurbsSurface> {
    (curves(), curves()).prop_map(|(a, b)| {
        let point = |i: usize, j: usize| {
            let (p, q) = (projected(&a.points[i]), projected(&b.points[j]));
            weighted(&(p + q + p.cross(&q) / 9.0), (a.points[i].w * b.points[j].w).sqrt())
        };
        NurbsSurface::new(
            [a.knots.clone(), b.knots.clone()],
            Net::from_fn([a.points.len(), b.points.len()], point),
        )
    })
}

fn places(surface: &NurbsSurface) -> impl Iterator<Item = [f64; 2]> {
    let domain = surface.domain();
    (0..64).map(move |k| {
        [0, 1].map(|d| domain[d][0] + (domain[d][1] - domain[d][0]) * f64::from([k / 8, k % 8][d]) / 7.0)
    })
}

fn parameters(curve: &NurbsCurve) -> impl Iterator<Item = f64> {
    let [from, to] = curve.domain();
    (0..=97).map(move |k| from + (to - from) * f64::from(k) / 97.0)
}

fn difference(a: &NurbsCurve, b: &NurbsCurve) -> f64 {
    parameters(b).map(|t| (a.point(t) - b.point(t)).norm()).fold(0.0, f64::max)
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_basis_is_a_partition_of_unity(curve in curves()) {
        for t in parameters(&curve) {
            let basis = curve.knots.basis(t).1;
            prop_assert!((basis.iter().sum::<f64>() - 1.0).abs() < 1e-12 && basis.iter().all(|value| *value > -1e-12));
        }
    }

    #[test]
    fn moving_the_control_points_moves_the_curve(curve in curves(), matrix in prop::array::uniform9(-2.0..2.0)) {
        let transform = Affine { linear: Mat3::from_column_slice(&matrix), shift: Vec3::new(1.0, -2.0, 30.0) };
        let moved = curve.transformed(&transform);
        prop_assert!(parameters(&curve).all(|t| (moved.point(t) - transform.point(&curve.point(t))).norm() < 1e-10));
    }

    #[test]
    fn edits_keep_the_shape(curve in curves(), share in 0.05..0.95) {
        let [from, to] = curve.domain();
        let t = from + (to - from) * share;
        let halves = [curve.part([from, t]), curve.part([t, to])];
        let refined = curve.with_knot(t, curve.degree()).unwrap();
        let mut edited = vec![refined.without_knots(1e-9), curve.elevated(curve.degree() + 2), join(&halves).unwrap(), refined];
        edited.extend(curve.spans().into_iter().chain(halves).chain([curve.reversed().reversed()]));
        for (index, other) in edited.iter().enumerate() {
            prop_assert!(difference(&curve, other) < 1e-7, "edit {index}");
        }
        let (standard, pieces) = (curve.standard_form(), Pieces::of([&curve]));
        prop_assert!(parameters(&standard).all(|t| pieces.closest(&standard.point(t)).1 < 1e-7));
    }

    #[test]
    fn edits_keep_the_shape_of_a_surface(surface in surfaces(), along in 0..2usize, share in 0.05..0.95) {
        let ([from, to], degree) = (surface.domain()[along], surface.knots()[along].degree());
        let t = from + (to - from) * share;
        let mut edited = vec![surface.with_knot(along, t, degree).unwrap(), surface.elevated(along, degree + 2)];
        edited.extend(surface.parts(along, &[from, t, to]).into_iter().chain(surface.spans().pop()));
        for (index, other) in edited.iter().enumerate() {
            prop_assert!(places(other).all(|at| (other.point(at) - surface.point(at)).norm() < 1e-7), "edit {index}");
        }
    }

    #[test]
    fn lossy_edits_stay_within_their_tolerance(curve in curves(), tolerance in 0.01..3.0) {
        prop_assert!(difference(&curve, &curve.without_knots(tolerance)) <= tolerance);
        if curve.degree() > 1 && let Ok(reduced) = curve.reduced(tolerance) {
            prop_assert!(reduced.degree() + 1 == curve.degree() && difference(&curve, &reduced) <= tolerance);
        }
    }

    #[test]
    fn no_sample_is_closer_than_the_closest_point(curve in curves(), target in [-9.0..9.0, -9.0..9.0, -9.0..9.0]) {
        let target = Vec3::from(target);
        let found = (curve.point(Curve::from(curve.clone()).closest(&target)) - target).norm();
        prop_assert!(parameters(&curve).all(|t| found <= (curve.point(t) - target).norm() + 1e-9));
    }

    #[test]
    fn a_ruled_surface_joins_equal_fractions(a in curves(), b in curves()) {
        let (ruled, a, b) = (skin::ruled(&a, &b).unwrap(), a.over([0.0, 1.0]), b.over([0.0, 1.0]));
        prop_assert!(parameters(&a).all(|u| (ruled.point([u, 0.25]) - a.point(u).lerp(&b.point(u), 0.25)).norm() < 1e-7));
    }

    #[test]
    fn every_kind_of_interpolation_meets_its_points(points in prop::collection::vec([-9.0..9.0, -9.0..9.0, -9.0..9.0], 3..9), degree in 3..6usize) {
        let points: Vec<Vec3> = points.into_iter().map(Vec3::from).collect();
        for spacing in [Spacing::Uniform, Spacing::Chord, Spacing::Centripetal, Spacing::Foley, Spacing::Universal] {
            let one_tangent = [End::Derivative(Vec3::x()), End::Averaged];
            let kinds = [End::Averaged, End::NotAKnot, End::Natural, End::Bessel].map(|end| ([end; 2], false));
            for (ends, closed) in kinds.into_iter().chain([(one_tangent, false), ([End::Averaged; 2], true)]) {
                let curve = Interpolation { degree, spacing, ends, closed }.curve(&points).unwrap();
                let mut stops = points.clone();
                stops.extend(closed.then_some(points[0]));
                let parameters = spacing.parameters(&[stops.clone()], degree.min(points.len() - 1), closed).unwrap();
                prop_assert!(parameters.iter().zip(&stops).all(|(t, point)| (curve.point(*t) - point).norm() < 1e-7), "{spacing:?} {ends:?}");
            }
        }
    }
}
