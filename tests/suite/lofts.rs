//! Lofts, and sweeps and walls that overlap themselves. Expected volumes are by formula.

use std::f64::consts::{PI, TAU};

use proptest::prelude::*;

use crate::judge::{Point, assert_near};
use crate::run::{Folder, assert_solid, quietly, seeded};

pub const ELL: &str = "polygon([(0, 0), (30, 0), (30, 10), (10, 10), (10, 30), (0, 30)])";
/// What a fillet of radius 1 takes from a right angle.
const SPANDREL: f64 = 1.0 - PI / 4.0;

/// Simpson's rule, which is exact where the area of a section is quadratic in its height.
pub fn prismatoid(height: f64, area: impl Fn(f64) -> f64) -> f64 {
    height / 6.0 * (area(0.0) + 4.0 * area(0.5) + area(1.0))
}

#[test]
fn corners_go_to_the_arcs_and_chamfers_that_replace_them() {
    let grown = prismatoid(10.0, |t| 500.0 + 120.0 * t + (1.25 * PI - 1.0) * t * t);
    assert_solid(&format!("loft([{ELL}, {ELL}.offset(1)], [0, 10])"), grown, 2);
    assert_solid(
        "loft([rect(80, 20, center: true, round: 3), rect(30, 20, center: true, round: 3)], [0, 20])",
        20.0 * (1100.0 - 36.0 * SPANDREL),
        2,
    );
    let chamfered = prismatoid(20.0, |t| 240.0 - 8.0 * t * t);
    assert_solid("loft([rect(20, 12).chamfer(2), rect(20, 12)], [0, 20])", chamfered, 2);
}

#[test]
fn lofts_have_holes_tips_and_tiny_sections() {
    let tube = prismatoid(10.0, |t| PI * (75.0 - 50.0 * t + 3.0 * t * t));
    assert_solid("loft([circle(10) - circle(5), circle(8) - circle(6)], [0, 10])", tube, 0);
    assert_solid("loft([circle(5)], [0], start: (1, 0, -3), end: (0, 0, 9), degree: 1)", 100.0 * PI, 2);
    assert_solid(
        "loft([circle(5), circle(5), circle(1), circle(1)], [0, 10, 10, 20], degree: 1)",
        260.0 * PI,
        2,
    );
    assert_solid("loft([circle(8), circle(1e-5)], [0, 12])", 256.0 * PI, 2);
}

#[test]
fn a_sweep_is_the_union_of_what_it_sweeps() {
    // Two and a half turns, each 1 into the next: 3 of height for one turn, and 2 for each one after it.
    assert_solid("sweep(rect(4, 3, center: true), helix(10, 2, 2.5), frame: \"fixed\")", 80.0 * PI * 6.0, 0);
    assert_solid("pipe(arc(2).lift(), 3)", spindle(2.0, 3.0), 2);
    assert_solid("torus(2, 3)", spindle(2.0, 3.0), 2);
    let corner = "polyline([(0, 0, 0), (20, 0, 0), (20, 20, 0)])";
    assert_solid(&format!("pipe({corner}, 3, join: \"round\")"), 369.0 * PI - 36.0, 2);
}

#[test]
fn a_sweep_that_folds_on_a_spline_has_the_area_of_its_stroke() {
    for path in
        ["interpolate([(0, 0), (10, 8), (20, -8), (30, 0)])", "bezier([(0, 0), (30, 0), (30, 5), (0, 5)])"]
    {
        let stroked = quietly(&format!("extrude(stroke({path}, 8), 3)")).volume();
        assert_solid(&format!("sweep(rect(8, 3, center: true), {path}.lift())"), stroked, 2);
    }
    let rising = "interpolate([(0, 0, 0), (10, 8, 3), (20, -8, 5), (30, 0, 12)])";
    for (region, euler) in [("rect(8, 3, center: true, round: 1)", 2), ("circle(4) - circle(3)", 0)] {
        assert_eq!(quietly(&format!("sweep({region}, {rising})")).euler(), euler);
    }
    let elbow = "line((0, 0), (20, 0)).arc_to((22, 2)).line_to((22, 20)).lift()";
    assert_solid(&format!("sweep(rect(10, 4, center: true), {elbow})"), 4.0 * (371.0 + 12.25 * PI), 2);
}

#[test]
fn a_tie_between_two_twists_gives_an_antiprism() {
    let square = "rect(20, 20, center: true)";
    let antiprism = prismatoid(20.0, |t| 400.0 * (1.0 + 2.0 * t * (1.0 - t) * (2.0_f64.sqrt() - 1.0)));
    assert_solid(&format!("loft([{square}, {square}.rotate(45deg)], [0, 20])"), antiprism, 2);
}

#[test]
fn smooth_lofts_of_unlike_sections_do_not_cross_themselves() {
    let sections = [
        "ellipse(8, 4)",
        "polygon([(8, 0), (-4, 6), (-4, -6)])",
        "rect(12, 10, center: true)",
        "circle(7) + rect(12, 2)",
        "rect(12, 10, center: true, round: 2)",
    ];
    for first in 0..sections.len() {
        let four: Vec<&str> = sections.iter().cycle().skip(first).take(4).copied().collect();
        assert_eq!(quietly(&format!("loft([{}], [0, 12, 24, 36])", four.join(", "))).euler(), 2);
    }
}

/// By Pappus's theorem, for the part of the circle that is on one side of the axis.
fn spindle(major: f64, minor: f64) -> f64 {
    let half_chord = (minor * minor - major * major).sqrt();
    let area = minor * minor * (PI - libm::acos(major / minor)) + major * half_chord;
    TAU * (major * area + 2.0 / 3.0 * libm::pow(half_chord, 3.0))
}

/// A ball in a hollow of this wave touches it all round, so the windings of its sides cancel there.
#[test]
fn a_thickened_wave_holds_all_that_is_near_it() {
    let height = |x: f64, y: f64| 2.0 * libm::sin(x * PI / 5.0) * libm::cos(y * PI / 5.0);
    let wave = "surface(|u, v| (10 * u, 10 * v, 2 * sin(u * 1turn) * cos(v * 1turn)))";
    let mesh = quietly(&format!("{wave}.thicken(4).tolerance(0.1)"));
    assert_eq!((mesh.euler(), mesh.crossings()), (2, 0));
    // Clear of the rim, the solid is everything within 2 of the surface.
    for step in 0..49 {
        let (x, y) = (4.0 + f64::from(step % 7) / 3.0, 4.0 + f64::from(step / 7) / 3.0);
        assert_near(mesh.distance_to(Point::new(x, y, height(x, y))), 2.0, 0.1);
    }
}

#[test]
fn a_trimmed_side_is_at_its_distance_up_to_the_crease() {
    let height = |radius: f64| 5.0 * libm::exp(-radius * radius / 4.0);
    let bump = "surface(|u, v| (12 * u - 6, 12 * v - 6, 5 * exp(-36 * ((u - 0.5) * (u - 0.5) + (v - 0.5) * (v - 0.5)))))";
    // The waist of this tube is the arc of radius 10 round (11, 0).
    let waist = "revolve(arc(10, 150deg, 210deg).translate(11, 0))";
    let to_bump = |point: Point| {
        let radii = (0..6000).map(|step| f64::from(step) / 1000.0);
        radii
            .map(|radius| libm::hypot(radius - point.xy().norm(), height(radius) - point.z))
            .fold(f64::MAX, f64::min)
    };
    let to_waist = |point: Point| libm::hypot(11.0 - point.xy().norm(), point.z) - 10.0;
    for (surface, distance) in [(bump, &to_bump as &dyn Fn(Point) -> f64), (waist, &to_waist)] {
        let mesh = quietly(&format!("{surface}.thicken(3).tolerance(0.02)"));
        assert_eq!((mesh.euler(), mesh.crossings()), (2, 0));
        let near_axis: Vec<&Point> = mesh.points.iter().filter(|point| point.xy().norm() < 0.3).collect();
        assert!(near_axis.len() > 10);
        near_axis.into_iter().for_each(|point| assert_near(distance(*point), 1.5, 0.04));
    }
}

#[test]
fn a_notch_that_a_fold_leaves_in_the_rim_is_a_warning() {
    let scene = "let e = ellipse(6, 1).outlines()[0];
        part p = loft([e.lift(0), e.scale(1.5).rotate(30deg).lift(12), e.lift(25)]).thicken(3).tolerance(0.05);";
    let told = Folder::with(&[("scene.cagd", scene)]).ok(&["build", "scene.cagd"]).stderr;
    assert!(told.contains("mm too thin at"), "{told}");
}

#[test]
fn a_thick_wall_from_a_rectangle_to_a_circle_does_not_cross_itself() {
    let mesh =
        quietly("loft([rect(30, 20, center: true).outlines()[0].lift(0), arc(8).lift(20)]).thicken(5)");
    assert_eq!((mesh.euler(), mesh.crossings()), (0, 0));
}

#[test]
fn a_sliver_of_a_sheared_loft_raises_no_spike() {
    let oval = "outlines(ellipse(6, 1))[0]";
    let loft = format!("loft([{oval}.lift(0), {oval}.scale(0.6).rotate(30deg).lift(12), {oval}.lift(25)])");
    let mesh = quietly(&format!("{loft}.thicken(4, side: \"front\").tolerance(0.05)"));
    assert!(mesh.corners().flatten().all(|corner| corner.xy().norm() < 6.0 + 4.0 + 0.05));
    assert_eq!(mesh.euler(), 0);
}

#[test]
fn thicken_takes_a_side_and_trims_what_folds() {
    let tube = "revolve(line((5, 0), (5, 9)))";
    assert_solid(&format!("{tube}.thicken(2, side: \"front\")"), 216.0 * PI, 0);
    assert_solid(&format!("{tube}.thicken(2, side: \"back\")"), 144.0 * PI, 0);
    assert_solid(&format!("{tube}.thicken(10)"), 900.0 * PI, 2);
    assert_solid(&format!("{tube}.thicken(14)"), 1296.0 * PI, 2);
    let corners = "[outlines(rect(40, 30, center: true, round: 2))[0].lift(), outlines(rect(30, 20, center: true, round: 5))[0].lift(30)]";
    assert_eq!(quietly(&format!("loft({corners}).thicken(3, side: \"back\")")).euler(), 0);
    // Seen along the slant, this bend is tighter than the wall. Its legs are 9.58 and 12 long, and its arc 3.08.
    let bend =
        "join([line((0, 0), (10, 0)), arc(2, -90deg, 0deg).translate(10, 2), line((12, 2), (12, 14))])";
    let slanted = quietly(&format!("extrude({bend}.lift(0), (3, 0, 10)).thicken(6)"));
    assert_near(slanted.volume(), 6.0 * (9.58 + 12.0 + 3.08) * 109f64.sqrt(), 8.0);
    let outline =
        |size: &str, z: u32| format!("rect({size}, center: true, round: 2).outlines()[0].lift({z})");
    assert_eq!(
        quietly(&format!("loft([{}, {}]).thicken(6)", outline("30, 20", 0), outline("20, 14", 15))).euler(),
        0
    );
    // A neck of radius 0.5 is shut, which leaves a cavity.
    let bottle = "revolve(interpolate([(0, 0), (5, 1), (6, 4), (1, 9), (3, 12)]))";
    assert_eq!(quietly(&format!("{bottle}.thicken(1.5)")).euler(), 4);
    assert_solid("revolve(arc(1, -90deg, 90deg)).thicken(3)", 4.0 / 3.0 * PI * libm::pow(2.5, 3.0), 2);
}

/// The area of a polygon grown by `distance`: an arc at each convex corner, and a mitre at each other.
fn offset_area(points: &[(f64, f64)], distance: f64) -> f64 {
    let corner = |index: usize| {
        let [a, b, c] = [0, 1, 2].map(|step| points[(index + step) % points.len()]);
        let (before, after) = ((b.0 - a.0, b.1 - a.1), (c.0 - b.0, c.1 - b.1));
        let turn =
            libm::atan2(before.0 * after.1 - before.1 * after.0, before.0 * after.0 + before.1 * after.1);
        let wedge = if turn * distance > 0.0 { turn / 2.0 } else { libm::tan(turn / 2.0) };
        (a.0 * b.1 - a.1 * b.0) / 2.0
            + libm::hypot(before.0, before.1) * distance
            + wedge * distance * distance
    };
    (0..points.len()).map(corner).sum()
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn an_outline_lofted_to_its_offset_has_the_volume_of_its_sections(
        radii in prop::collection::vec(10.0..25.0_f64, 4..10),
        distance in prop_oneof![-1.5..-0.3_f64, 0.3..2.0_f64],
    ) {
        let step = TAU / radii.len() as f64;
        let polar = |(index, radius): (usize, &f64)| {
            let (sin, cos) = libm::sincos(step * index as f64);
            (radius * cos, radius * sin)
        };
        let points: Vec<_> = radii.iter().enumerate().map(polar).collect();
        let outline = format!("polygon({points:?})");
        let volume = prismatoid(10.0, |t| offset_area(&points, t * distance));
        assert_solid(&format!("loft([{outline}, {outline}.offset({distance})], [0, 10])"), volume, 2);
    }
}
