//! Solids made from sketches: drafts, wraps and Minkowski sums. Expected volumes are by formula.

use std::f64::consts::PI;

use crate::lofts::{ELL, prismatoid};
use crate::run::{assert_solid, quietly};

#[test]
fn a_draft_keeps_corners_sharp_and_ends_in_a_ridge() {
    for degrees in [-5.0_f64, 20.0, 45.0] {
        let slope = libm::tan(degrees.to_radians());
        let height = if slope > 0.5 { 5.0 / slope } else { 10.0 };
        let inset = slope * height;
        let ell = prismatoid(height, |t| 500.0 - 120.0 * inset * t + 4.0 * libm::pow(inset * t, 2.0));
        assert_solid(&format!("extrude({ELL}, 10, draft: {degrees}deg)"), ell, 2);
        let cone = prismatoid(height, |t| PI * libm::pow(5.0 - inset * t, 2.0));
        assert_solid(&format!("extrude(circle(5), -10, draft: {degrees}deg)"), cone, 2);
    }
    let sides = "[10 * (cos(k * 360deg / 64), sin(k * 360deg / 64)) for k in 0..64]";
    let pyramid = 3200.0 * libm::sin(PI / 32.0) * 10.0 * libm::cos(PI / 64.0) / 3.0;
    assert_solid(&format!("extrude(polygon({sides}), 20, draft: 45deg)"), pyramid, 2);
}

#[test]
fn a_stroke_narrower_than_a_facet_is_joined_to_its_cylinder() {
    let stroke = "rect(0.5, 5).translate(1, 5)";
    assert_solid(&format!("cylinder(10, 20) + wrap({stroke}, 10, 1)"), 2000.0 * PI + 2.625, 2);
    assert_solid(
        &format!("cylinder(14, 20) - cylinder(10, 20) - wrap({stroke}, 10, 1)"),
        1920.0 * PI - 2.625,
        0,
    );
}

#[test]
fn a_wrap_has_its_true_length_and_fits_its_cylinder() {
    assert_solid("wrap(rect(30, 10), 20, 2)", 630.0, 2);
    assert_solid("wrap(rect(40 * pi, 5), 20, 2)", 420.0 * PI, 0);
    assert_solid("cylinder(20, 30) + wrap(rect(40 * pi, 5).translate(y: 10), 20, 2)", 12420.0 * PI, 2);
    let engraved = "cylinder(20, 30) - wrap(text(\"Hello cagd\", 10).align(center: (0, 15)), 20, -1)";
    assert_eq!(quietly(engraved).euler(), 2);
}

#[test]
fn minkowski_sums_follow_steiners_formula() {
    assert_solid("minkowski(box(10, 10, 10), sphere(2))", 2200.0 + (120.0 + 32.0 / 3.0) * PI, 2);
    assert_solid(&format!("minkowski(extrude({ELL}, 5), cylinder(1, 1))"), 6.0 * (619.0 + 1.25 * PI), 2);
    assert_solid("minkowski(torus(10, 3), sphere(1))", 320.0 * PI * PI, 0);
    let capsule = 250.0 * PI + 300.0 * PI + 4.0 * PI * (10.0 + 5.0 * PI) + 32.0 / 3.0 * PI;
    assert_solid("minkowski(cylinder(5, 10), sphere(2))", capsule, 2);
    // Stretching back gives a cube of 10 and a ball of 2.
    let rounded_cube = 2200.0 + (120.0 + 32.0 / 3.0) * PI;
    assert_solid("minkowski(extrude(rect(10, 10), 5), sphere(2).scale((1, 1, 0.5)))", rounded_cube / 2.0, 2);
    assert_solid(
        "minkowski(extrude(rect(8, 8), 8), box(6, 6, 6, round: 2).translate(x: 9))",
        rounded_cube,
        2,
    );
    // A cylinder of radius 11 and height 5, under a frustum.
    let chamfered = (605.0 + 2.0 / 3.0 * (121.0 + 99.0 + 81.0)) * PI;
    assert_solid("minkowski(cylinder(9, 5).translate(3, 4), cone(2, 0, 2).translate(y: 1))", chamfered, 2);
}
