//! Free-form deformation, against maps whose inverses are known.

use std::f64::consts::PI;

use crate::judge::{Point, assert_near};
use crate::run::{Folder, TOLERANCE, assert_solid, quietly, stl};

/// Over the cube from -10 to 10, it shifts x by `z² / 10`, which keeps volumes.
const BOW: &str =
    "[[[(x + [10, -10, 10][k], y, 10 * k - 10) for k in 0..3] for y in [-10, 10]] for x in [-10, 10]]";

/// The distance from the bowed sphere, to first order.
fn from_bowed_sphere(p: Point) -> f64 {
    let (x, y, z) = (p.x - p.z * p.z / 10.0, p.y, p.z);
    let (radius, slope) = ((x * x + y * y + z * z).sqrt(), z - x * z / 5.0);
    (radius - 10.0) * radius / (x * x + y * y + slope * slope).sqrt()
}

#[test]
fn solids_and_surfaces_hold_the_tolerance() {
    let solid = quietly(&format!("sphere(10).deform({BOW})"));
    let surface =
        stl(&format!("part p = solid(revolve(arc(10, -90deg, 90deg)).scale((-1, 1, 1)).deform({BOW}));"));
    for mesh in [solid, surface] {
        assert!(mesh.deviation(from_bowed_sphere) <= TOLERANCE && mesh.euler() == 2);
        assert_near(mesh.volume(), 4000.0 / 3.0 * PI, TOLERANCE * mesh.area());
    }
}

#[test]
fn tapers_mirrors_and_later_booleans_have_their_volumes() {
    let scaled = |top: &str| {
        format!(
            "[[[(x * [1, {top}][k], y * [1, {top}][k], 12 * k) for k in 0..2] for y in [-5, 5]] for x in [-5, 5]]"
        )
    };
    assert_solid(&format!("box(1, 1, 1).deform({})", scaled("0.5")), 700.0, 2);
    assert_solid(&format!("box(1, 1, 1).deform({})", scaled("0")), 400.0, 2);
    assert_solid(
        &format!("(cylinder(4, 1) - cylinder(2, 1)).deform({})", scaled("0.5")),
        7.0 * 18.75 * PI,
        0,
    );
    assert_solid(
        "box(1, 1, 1).deform([[[(-x, y, z) for z in [0, 4]] for y in [0, 3]] for x in [0, 2]])",
        24.0,
        2,
    );
    let bowed = format!("box(1, 1, 1).deform({BOW})");
    assert_solid(&format!("{bowed} + cylinder(2, 5).translate(20, 0, 10)"), 8000.0 + 20.0 * PI, 2);
    assert_solid(
        &format!("{bowed} - cylinder(2, 40).rotate_y(90deg).translate(x: -15)"),
        8000.0 - 80.0 * PI,
        0,
    );
}

#[test]
fn a_deformed_solid_keeps_exact_faces() {
    let scene =
        format!("part p = (box(20, 20, 20, center: true) - cylinder(4, 30, center: true)).deform({BOW});");
    let folder = Folder::with(&[("a.cagd", &scene)]);
    folder.ok(&["build", "a.cagd", "-o", "a.step", "--deny-warnings"]);
    folder.ok(&["diff", "a.cagd", "a.step"]);
}

#[test]
fn a_curve_keeps_its_parameter() {
    let scene = format!(
        "let c = line((0, 0, 0), (1, 1, 1)).deform({BOW}); assert(length(c.point(0.75) - (7.5, 5, 5)) < 1e-6); part p = pipe(c, 1);"
    );
    assert!(stl(&scene).is_closed());
}
