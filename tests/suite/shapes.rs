//! Primitives and implicit solids against their formulas.

use std::f64::consts::PI;

use crate::judge::{Point, assert_near};
use crate::run::solid;

/// What rounding to f32 may add at these sizes.
const SINGLE: f64 = 4e-6;

fn radial(p: Point) -> f64 {
    p.xy().norm()
}

#[test]
fn primitives_stay_within_tolerance_and_do_not_waste_it() {
    type Distance = fn(Point) -> f64;
    let cases: [(&str, Distance); 7] = [
        ("sphere(10)", |p| p.norm() - 10.0),
        ("sphere(0.1).rotate_x(20deg).scale(100)", |p| p.norm() - 10.0),
        ("cylinder(8, 6, center: true)", |p| (radial(p) - 8.0).max(p.z.abs() - 3.0)),
        ("cone(3, 0, 4).scale(3)", |p| (0.8 * radial(p) + 0.6 * p.z - 7.2).max(-p.z)),
        ("torus(12, 3)", |p| libm::hypot(radial(p) - 12.0, p.z) - 3.0),
        ("capsule((0, 0, 0), (8, 8, 0), 4)", |p| {
            (p - Point::new(1.0, 1.0, 0.0) * ((p.x + p.y) / 2.0).clamp(0.0, 8.0)).norm() - 4.0
        }),
        ("box(20, 12, 8, center: true, round: 4)", |p| {
            (p.abs() - Point::new(6.0, 2.0, 0.0)).sup(&Point::zeros()).norm() - 4.0
        }),
    ];
    for (shape, distance) in cases {
        for tolerance in [0.1, 0.01] {
            let mesh = solid(&format!("set tolerance = {tolerance}; part p = {shape};"));
            let deviation = mesh.deviation(distance);
            assert!(tolerance / 3.0 < deviation && deviation <= tolerance + SINGLE, "{shape}: {deviation}");
            assert!(mesh.points.iter().all(|p| distance(*p).abs() < SINGLE), "{shape}");
        }
    }
}

#[test]
fn the_tolerance_holds_after_an_uneven_scale() {
    let radii = Point::new(20.0, 5.0, 2.0);
    let mesh = solid("part p = sphere(1).rotate_y(30deg).scale((20, 5, 2));");
    let distance = |p: Point| {
        let unit = p.component_div(&radii);
        (unit.norm() - 1.0) / unit.normalize().component_div(&radii).norm()
    };
    assert!(mesh.deviation(distance) <= 0.01);
    let rod = solid("part p = cylinder(5, 1).scale((1, 1, 100));");
    assert_eq!(rod.triangles.len(), solid("part p = cylinder(5, 100);").triangles.len());
}

#[test]
fn a_circle_has_a_multiple_of_four_segments_and_at_least_twelve() {
    // 5 (1 - cos(π / n)) <= 0.01 first holds at n = 50.
    assert_eq!(solid("part p = cylinder(5, 1);").points.len(), 2 * 52);
    assert_eq!(solid("part p = cylinder(0.001, 1);").points.len(), 2 * 12);
    assert_eq!(solid("part p = cylinder(5, 1).tolerance(1).tolerance(0.001);").points.len(), 2 * 12);
}

#[test]
fn hulls_and_cuts_have_their_volumes() {
    let cube = solid("part p = hull([(x, y, z) for x in 0..=4 for y in 0..=4 for z in 0..=4]);");
    assert_eq!((cube.volume().round(), cube.triangles.len()), (64.0, 12));
    assert_near(
        solid("part p = hull([cylinder(5, 2), cylinder(5, 2).translate(x: 10)]);").volume(),
        200.0 + 50.0 * PI,
        0.7,
    );
    assert_near(solid("part p = box(6, 6, 6).cut((1, 1, 1), 6 / sqrt(3));").volume(), 36.0, 1e-4);
    assert_near(solid("part p = sphere(6).cut((0, 0, -2), -3);").volume(), PI * 9.0 * 5.0, 1.2);
}

#[test]
fn an_implicit_solid_finds_a_cell_for_the_tolerance() {
    let mesh = solid(
        "set tolerance = 0.002; part p = implicit(|p| exp(dot(p, p) / 10) - exp(2.5), (-6, -6, -6), (6, 6, 6));",
    );
    assert!(mesh.deviation(|p| p.norm() - 5.0) <= 0.002);
    assert!(mesh.points.iter().all(|p| (p.norm() - 5.0).abs() < SINGLE));
    assert_eq!(mesh.euler(), 2);
}

#[test]
fn bounds_cap_an_implicit_solid_exactly() {
    let slab = solid("part p = implicit(|p| p.z - 1.5, min: (0, 0, 0), max: (4, 3, 2));");
    assert_near(slab.volume(), 18.0, 1e-5);
    assert_near(slab.area(), 45.0, 1e-4);
}

#[test]
fn a_field_may_jump_or_be_flat_or_infinite() {
    for field in [
        "if length(p) < 3 { -1 } else { 0 }",
        "min(length(p) - 3, 0)",
        "1 - 9 / dot(p, p)",
        "if p.z > 0 { sqrt(p.z * p.z * sign(p.z) + p.x^2 + p.y^2) - 3 } else { length(p) - 3 }",
    ] {
        let mesh =
            solid(&format!("set cell = 0.25; part p = implicit(|p| {field}, (-4, -4, -4), (4, 4, 4));"));
        assert!(mesh.deviation(|p| p.norm() - 3.0) <= 0.01, "{field}");
    }
}

#[test]
fn an_endless_field_takes_its_bounds_from_an_intersection() {
    let mesh = solid("part p = implicit(|p| p.x).rotate_z(180deg).translate(x: 1) & box(3, 3, 3);");
    assert_near(mesh.volume(), 18.0, 1e-4);
}
