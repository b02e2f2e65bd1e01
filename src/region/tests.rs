use std::f64::consts::PI;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::spline::Pieces;

fn at(x: f64, y: f64) -> Affine {
    Affine::translation(Vec3::new(x, y, 0.0))
}

fn blob(seed: f64) -> Region {
    let spoke = |k: usize| {
        Affine::rotation(Vec3::z(), Angle::of_turn(k, 7)).point(&Vec3::x())
            * (0.4 + 2.0 * crate::space::random(seed, k as u64))
    };
    Region::inside(&construct::uniform(&(0..7).map(spoke).collect::<Vec<_>>(), 3, true).unwrap()).unwrap()
}

/// Sizes and places come from a few values, so that edges often touch or run together.
fn shapes() -> impl Strategy<Value = Region> {
    (0..6, 1..4, 1..4, 0..4, 0..4, prop::sample::select(&[0.0, 0.0, 45.0, 90.0, 17.0][..])).prop_map(
        |(kind, a, b, x, y, turn)| {
            let (a, b) = (f64::from(a), f64::from(b));
            let rectangle = Bounds { min: Vec3::zeros(), max: Vec3::new(a, b, 0.0) };
            let shape = match kind {
                0 => Region::rectangle(&rectangle, 0.0),
                1 => Region::rectangle(&rectangle, 0.5),
                2 | 3 => Region::circle(a / 2.0),
                4 => Region::circle(1.0).transformed(&Affine::scaling(Vec3::new(a / 2.0, b, 1.0))),
                _ => blob(a),
            };
            shape.transformed(
                &at(f64::from(x) / 2.0, f64::from(y) / 2.0)
                    .after(&Affine::rotation(Vec3::z(), Angle::degrees(turn))),
            )
        },
    )
}

fn regions() -> impl Strategy<Value = Region> {
    (prop::collection::vec((shapes(), any::<bool>()), 1..5), prop::sample::select(&[0.0, 31.0][..])).prop_map(
        |(steps, turn)| {
            let turned =
                |shape: &Region| shape.transformed(&Affine::rotation(Vec3::z(), Angle::degrees(turn)));
            let step = |all: Region, (shape, adds): &(Region, bool)| match *adds || all.is_empty() {
                true => Region::union(&[&all, &turned(shape)]).unwrap(),
                false => all.difference(&turned(shape)).unwrap(),
            };
            steps.iter().fold(Region::default(), step)
        },
    )
}

fn probes(seed: f64) -> impl Iterator<Item = Vec3> {
    (0..30).map(move |k| {
        Vec3::from_fn(|axis, _| {
            if axis < 2 { 8.0 * crate::space::random(seed, 2 * k + axis as u64) - 3.0 } else { 0.0 }
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 100, ..Default::default() })]

    #[test]
    fn the_areas_of_booleans_add_up(a in regions(), b in regions()) {
        let (either, both) = (Region::union(&[&a, &b]).unwrap(), Region::intersection(&[&a, &b]).unwrap());
        prop_assert!((either.area() + both.area() - a.area() - b.area()).abs() < 1e-5);
        prop_assert!((a.difference(&b).unwrap().area() + both.area() - a.area()).abs() < 1e-5);
    }

    #[test]
    fn an_offset_holds_what_is_within_its_distance(region in regions(), distance in prop::sample::select(&[-1.0, -0.5, -0.2, 0.25, 0.5, 1.3][..])) {
        let (offset, edge) = (Arrangement::new(region.offset(distance, Join::Round).unwrap().curves().cloned().collect()), Pieces::of(region.curves()));
        let original = Arrangement::new(region.curves().cloned().collect());
        for point in probes(distance).filter(|_| !region.is_empty()) {
            let signed = edge.closest(&point).1 * if original.winding(&point, None) > 0 { -1.0 } else { 1.0 };
            prop_assert_eq!(offset.winding(&point, None), i32::from(signed < distance));
        }
        for middle in offset.edges.iter().map(|edge| offset.along(edge, 0.5)) {
            prop_assert!((edge.closest(&middle).1 - distance.abs()).abs() < 1e-4);
        }
    }
}

#[test]
fn areas_are_exact() {
    let near = |region: Region, area: f64| {
        assert!((region.area() - area).abs() < 1e-9, "{} is not {area}", region.area())
    };
    let (disc, square) = (
        Region::circle(1.0),
        Region::rectangle(&Bounds { min: Vec3::zeros(), max: Vec3::new(2.0, 2.0, 0.0) }, 0.0),
    );
    near(
        Region::intersection(&[&disc, &disc.transformed(&at(1.0, 0.0))]).unwrap(),
        2.0 * PI / 3.0 - 0.75f64.sqrt(),
    );
    near(square.offset(1.0, Join::Round).unwrap(), 12.0 + PI);
    near(square.offset(1.0, Join::Mitre).unwrap(), 16.0);
    near(square.offset(1.0, Join::Bevel).unwrap(), 14.0);
    near(disc.offset(-2.5, Join::Round).unwrap(), 0.0);
    near(Region::circle(1e-4).offset(-1.0, Join::Round).unwrap(), 0.0);
    near(square.offset(-3.0, Join::Mitre).unwrap(), 0.0);
    near(Region::hull(&[&disc, &disc.transformed(&at(3.0, 4.0))], &[]).unwrap(), PI + 10.0);
    near(Region::hull(&[&disc], &[Vec3::new(2.0, 0.0, 0.0)]).unwrap(), 2.0 * PI / 3.0 + 3f64.sqrt());
}

#[test]
fn a_circle_may_touch_the_middle_of_a_side() {
    let square =
        Region::rectangle(&Bounds { min: Vec3::new(1.0, -1.0, 0.0), max: Vec3::new(3.0, 1.0, 0.0) }, 0.0);
    let disc = Region::circle(1.0).transformed(&Affine::rotation(Vec3::z(), Angle::degrees(17.0)));
    assert!((Region::union(&[&square, &disc]).unwrap().area() - 4.0 - PI).abs() < 1e-9);
}
