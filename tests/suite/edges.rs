//! Fillets, chamfers, drafts, offsets and shells of chosen faces and edges. Expected values are by formula.

use std::f64::consts::{PI, TAU};

use proptest::prelude::*;

use crate::judge::{Point, assert_near};
use crate::lofts::{ELL, prismatoid};
use crate::run::{Folder, TOLERANCE, assert_solid, quietly, seeded};

const TOP: &str = "faces().furthest((0, 0, 1))";

/// The area that a round of radius 1 takes from a right angle, and the distance of its centroid from either face.
pub const SPANDREL: f64 = 1.0 - PI / 4.0;
const INSET: f64 = (10.0 - 3.0 * PI) / (12.0 - 3.0 * PI);

/// By Steiner's formula.
pub fn rounded_box(size: [f64; 3], radius: f64) -> f64 {
    let [x, y, z] = size.map(|side| side - 2.0 * radius);
    x * y * z + radius * (2.0 * (x * y + y * z + z * x) + PI * radius * (x + y + z + 4.0 / 3.0 * radius))
}

/// Of a round on a circular edge, by Pappus's theorem. `side` is 1 if it lies outside the circle.
pub fn ring(circle: f64, radius: f64, side: f64) -> f64 {
    TAU * (circle + side * INSET * radius) * SPANDREL * radius * radius
}

#[test]
fn rounds_run_out_mitre_and_meet_in_a_ball() {
    assert_solid("box(20, 10, 6).edges().along((0, 0, 1)).fillet(2)", 1200.0 - 96.0 * SPANDREL, 2);
    let mitred = |perimeter: f64, corners: f64| SPANDREL * 4.0 * (perimeter - corners * 4.0 * INSET);
    assert_solid(&format!("box(20, 10, 6).{TOP}.edges().fillet(2)"), 1200.0 - mitred(60.0, 4.0), 2);
    assert_solid(&format!("extrude({ELL}, 6).{TOP}.edges().fillet(2)"), 3000.0 - mitred(120.0, 4.0), 2);
    let turned = "box(20, 10, 6).rotate((1, 2, 3), 40deg).translate(100, 50, 3)";
    assert_solid(&format!("{turned}.edges().fillet(2)"), rounded_box([20.0, 10.0, 6.0], 2.0), 2);
}

#[test]
fn a_round_may_use_up_its_faces_and_stays_within_tolerance() {
    assert_solid("box(20, 10, 4).edges().fillet(2)", rounded_box([20.0, 10.0, 4.0], 2.0), 2);
    assert_solid(
        "extrude(rect(30, 20, round: 3), 10).edges().fillet(3)",
        rounded_box([30.0, 20.0, 10.0], 3.0),
        2,
    );
    for (solid, scale) in [("cylinder(5, 10, center: true)", 1), ("box(10, 10, 10, center: true)", 4)] {
        let ball = quietly(&format!("{solid}.edges().fillet(5).scale({scale})"));
        let radius = 5.0 * f64::from(scale);
        assert!(ball.deviation(|point| point.norm() - radius) <= TOLERANCE, "{solid}");
    }
}

#[test]
fn circular_edges_gain_or_lose_a_ring() {
    let post = "(box(30, 30, 5) + cylinder(4, 15).translate(15, 15))";
    let plain = 4500.0 + 160.0 * PI;
    assert_solid(
        &format!("{post}.edges().circular().fillet(2)"),
        plain + ring(4.0, 2.0, 1.0) - ring(4.0, 2.0, -1.0),
        2,
    );
    assert_solid(&format!("{post}.edges().concave().chamfer(3)"), plain + TAU * 5.0 * 4.5, 2);
}

#[test]
fn chamfers_may_be_uneven_and_meet_in_a_triangle() {
    let uneven = format!("{{ let top = box(20, 10, 6).{TOP}; top.edges().chamfer(1, other: 3, on: top) }}");
    assert_solid(&uneven, 600.0 + prismatoid(3.0, |t| (20.0 - 2.0 * t) * (10.0 - 2.0 * t)), 2);
    // Each edge loses a prism between the corners, and each corner all but a sixth of a cube.
    assert_solid("box(10, 10, 10).edges().chamfer(2)", 1000.0 - 12.0 * 2.0 * 6.0 - 8.0 * 8.0 * 5.0 / 6.0, 2);
}

#[test]
fn convex_and_concave_blends_meet_on_ordinary_parts() {
    for part in [
        "cylinder(10, 20) + box(25, 6, 12).translate(y: -3)",
        "cylinder(10, 20) - box(30, 30, 20).translate(0, -15, 10)",
        "box(40, 24, 12) - box(8, 24, 6).translate(10, 8, 6)",
        "revolve(polygon([(0, 0), (20, 0), (20, 6), (12, 6), (8, 20), (0, 20)]), 90deg)",
        "box(30, 20, 10) - cylinder(2, 10).translate(y: 10)",
        "cylinder(5, 10).scale((2, 1, 1))",
        "hull([(0, 0, 0), (30, 0, 0), (30, 20, 0), (0, 20, 0), (8, 10, 15)])",
        "loft([rect(30, 20, center: true), rect(20, 10, center: true).rotate(20deg)], [0, 20])",
    ] {
        for blend in ["fillet", "chamfer"] {
            let mesh = quietly(&format!("({part}).edges().{blend}(1)"));
            assert_eq!((mesh.euler(), mesh.crossings()), (2, 0), "{blend} of {part}");
        }
    }
    assert_eq!(quietly(&format!("extrude(text(\"R\", 20), 5).{TOP}.edges().chamfer(0.3)")).euler(), 0);
}

#[test]
fn a_fillet_stays_flush_in_later_booleans() {
    let half = "box(20, 10, 6, round: 2).cut((1, 0, 0), 10)";
    assert_solid(
        &format!("box(20, 10, 6).edges().fillet(2) - {half}"),
        rounded_box([20.0, 10.0, 6.0], 2.0) / 2.0,
        2,
    );
}

#[test]
fn the_edges_of_a_turned_mesh_file_are_blended() {
    let scene = "let file = read_solid(\"in.stl\");
        part p = file.edges().circular().expect(2).chamfer(1).edges().straight().expect(12).fillet(1);
        print(volume(p));";
    let source = "part p = (box(40, 30, 10) - cylinder(3, 10).translate(20, 15)).rotate((1, 2, 3), 25deg);";
    let folder = Folder::with(&[("in.cagd", source), ("out.cagd", scene)]);
    folder.ok(&["build", "in.cagd"]);
    let volume: f64 = folder.ok(&["build", "out.cagd"]).stderr.trim().parse().unwrap();
    let expected = rounded_box([40.0, 30.0, 10.0], 1.0) - 90.0 * PI - TAU * 10.0 / 3.0;
    assert!((volume - expected).abs() < 700.0 * TOLERANCE, "{volume}");
}

#[test]
fn a_shell_is_open_and_equally_thick() {
    for thickness in [1.0_f64, 2.0, 3.0] {
        let round = libm::pow((2.0 - thickness).max(0.0), 2.0);
        let cavity = ((20.0 - 2.0 * thickness) * (14.0 - 2.0 * thickness) - 4.0 * SPANDREL * round)
            * (10.0 - thickness);
        let tray = format!("extrude(rect(20, 14, round: 2), 10).{TOP}.shell({thickness})");
        assert_solid(&tray, 2800.0 - 160.0 * SPANDREL - cavity, 2);
    }
    assert_solid(&format!("extrude({ELL}, 8).{TOP}.shell(1)"), 4000.0 - 7.0 * (384.0 + SPANDREL), 2);
    assert_solid(
        &format!("box(20, 14, 10).{TOP}.shell(1, outward: true)"),
        960.0 + (27.0 + 2.0 / 3.0) * PI,
        2,
    );
    assert_solid("cylinder(10, 20).faces().flat().shell(1)", 380.0 * PI, 0);
    let pebble = rounded_box([20.0, 14.0, 10.0], 2.0) - rounded_box([18.0, 12.0, 8.0], 1.0) - 160.0;
    assert_solid(&format!("box(20, 14, 10).edges().fillet(2).{TOP}.shell(1)"), pebble, 2);
    let chamfered = "box(20, 14, 10).edges().along((0, 0, 1)).chamfer(1)";
    assert_solid(&format!("{chamfered}.{TOP}.shell(3)"), 2780.0 - 784.0, 2);
}

#[test]
fn turned_parts_are_shelled_and_drafted() {
    let shaft = "(cylinder(10, 10) + cylinder(6, 30)).faces()";
    assert_solid(&format!("{shaft}.furthest((0, 0, -1)).shell(1)"), 491.0 * PI - ring(5.0, 1.0, 1.0), 2);
    let inset = 10.0 * libm::tan(3.0_f64.to_radians());
    let foot = prismatoid(10.0, |t| PI * libm::pow(10.0 - inset * t, 2.0));
    assert_solid(&format!("{shaft}.nearest((10, 0, 5)).draft(3deg)"), foot + 720.0 * PI, 2);
    let inner = 1.0 - libm::hypot(10.0, 15.0) / 150.0;
    assert_solid("cone(10, 0, 15).faces().flat().shell(1)", 500.0 * PI * (1.0 - libm::pow(inner, 3.0)), 2);
}

/// Of a ball that is cut off at a height above its centre.
fn bowl(radius: f64, height: f64) -> f64 {
    PI * libm::pow(radius + height, 2.0) * (2.0 * radius - height) / 3.0
}

#[test]
fn a_moved_face_extends_or_trims_its_curved_neighbour() {
    let cut = format!("sphere(10).cut((0, 0, 1), 5).{TOP}");
    assert_solid(&format!("{cut}.offset(3)"), bowl(10.0, 8.0), 2);
    assert_solid(&format!("{cut}.offset(-3)"), bowl(10.0, 2.0), 2);
    assert_solid(&format!("{cut}.shell(1, outward: true)"), bowl(11.0, 5.0) - bowl(10.0, 5.0), 2);
}

#[test]
fn a_draft_leans_walls_and_bores() {
    let inset = 10.0 * libm::tan(5.0_f64.to_radians());
    let all = "(box(30, 30, 10) - cylinder(4, 10).translate(15, 15)).faces()";
    let walls = format!("({all} - {all}.facing((0, 0, 1)) - {all}.facing((0, 0, -1)))");
    let section = |t: f64| libm::pow(30.0 - 2.0 * inset * t, 2.0) - PI * libm::pow(4.0 + inset * t, 2.0);
    assert_solid(&format!("{walls}.draft(5deg)"), prismatoid(10.0, section), 0);
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn a_rounded_prism_has_the_volume_of_steiners_formula(
        angles in prop::collection::vec(1.0..2.0_f64, 3..8),
        height in 4.0..20.0_f64,
        radius in 0.3..2.0_f64,
    ) {
        // A polygon round a circle of radius 15, by the directions in which it touches that.
        let total: f64 = angles.iter().sum();
        let turns: Vec<f64> = angles.iter().map(|angle| TAU * angle / total).collect();
        prop_assume!(turns.iter().all(|turn| *turn < 2.6));
        let corner = |index: usize| {
            let (sin, cos) = libm::sincos(turns[..index].iter().sum::<f64>() + turns[index] / 2.0);
            let distance = 15.0 / libm::cos(turns[index] / 2.0);
            (distance * cos, distance * sin)
        };
        let points: Vec<(f64, f64)> = (0..turns.len()).map(corner).collect();
        let perimeter = 2.0 * (15.0 - radius) * turns.iter().map(|turn| libm::tan(turn / 2.0)).sum::<f64>();
        let (area, core) = (perimeter * (15.0 - radius) / 2.0, height - 2.0 * radius);
        let volume = area * height + perimeter * radius * core + PI * radius * radius * (perimeter / 2.0 + core + 4.0 / 3.0 * radius);
        assert_solid(&format!("extrude(polygon({points:?}), {height}).edges().fillet({radius})"), volume, 2);
    }
}

/// The volumes are OpenCASCADE's, but for the last, which is a rounded box without its lower part.
#[test]
fn a_round_runs_up_the_mitre_between_two_others() {
    let lower_half = rounded_box([40.0, 30.0, 40.0], 4.0) / 2.0;
    for (radius, volume) in [(1.0, 23527.895), (2.0, 23479.781), (3.0, 23398.477), (4.0, lower_half)] {
        let solid =
            format!("box(40, 30, 20).{TOP}.edges().fillet(4).edges().along((0, 0, 1)).fillet({radius})");
        let mesh = quietly(&solid);
        assert_eq!(mesh.euler(), 2, "{solid}");
        assert!((mesh.volume() - volume).abs() <= TOLERANCE * 1200.0, "{solid}: {}", mesh.volume());
    }
}

#[test]
fn a_blend_at_the_boss_of_an_arm_is_cut_off_by_its_sides() {
    // At each distance from the axis, the sides leave this much of a ring.
    let added = |height: &dyn Fn(f64) -> f64| -> f64 {
        let ring = |gap: f64| 2.0 * (10.0 + gap) * libm::asin(10.0 / (10.0 + gap)) * height(gap);
        (0..1000).map(|step| ring((f64::from(step) + 0.5) / 500.0) / 500.0).sum()
    };
    let fillet = added(&|gap| 2.0 - (4.0 - (2.0 - gap) * (2.0 - gap)).sqrt());
    for (blend, added) in [("fillet(2)", fillet), ("chamfer(2)", added(&|gap| 2.0 - gap))] {
        let lever = "(box(40, 20, 5).translate(y: -10) + cylinder(10, 12))";
        let pocket =
            format!("(box(80, 40, 20).translate(-20, -20, -8) - {lever}.mirror((0, 0, 1)).translate(z: 12))");
        let seam = "edges().circular().nearest";
        let gain = |solid: &str, near: &str| {
            let blended = quietly(&format!("{solid}.{seam}({near}).{blend}"));
            assert_eq!(blended.euler(), 2, "{solid}");
            blended.volume() - quietly(solid).volume()
        };
        assert!((gain(lever, "(10, 0, 5)") - added).abs() <= TOLERANCE * 100.0, "{blend}");
        assert!((gain(&pocket, "(10, 0, 7)") + added).abs() <= TOLERANCE * 100.0, "{blend}");
    }
}

#[test]
fn fillets_of_different_heights_mitre_round_a_gusset() {
    let gusset = "extrude(polygon([(0, 0), (12, 0), (0, 12)]), 6).on(plane(\"xz\")).translate(y: 3)";
    let mesh =
        quietly(&format!("(box(40, 30, 4).translate(-10, -15, -4) + {gusset}).edges().concave().fillet(2)"));
    // The signed distance to a face that rises at an angle from the plate, with its fillet.
    let beside = |out: f64, up: f64, angle: f64| {
        let (sin, cos) = libm::sincos(angle);
        let (x, y) = (out - 2.0 * libm::tan(angle / 2.0), up - 2.0);
        match (x * cos - y * sin > 0.0, x < 0.0) {
            (false, _) => out * sin + up * cos,
            (true, true) => 2.0 - libm::hypot(x, y),
            (true, false) => up,
        }
    };
    let distance = |at: Point| match at.z > TOLERANCE {
        true => beside(-at.x, at.z, PI / 2.0).max(beside(at.y.abs() - 3.0, at.z, PI / 2.0)).max(beside(
            at.x - 12.0,
            at.z,
            PI / 4.0,
        )),
        false => 0.0,
    };
    assert!(mesh.deviation(distance) <= TOLERANCE, "{}", mesh.deviation(distance));
}

#[test]
fn blends_leave_no_stray_edges() {
    let lying = |z: f64| format!("(box(40, 30, 4) + cylinder(8, 14).rotate_x(90deg).translate(20, 22, {z}))");
    let above = "within(box(40, 30, 20).translate(z: 1))";
    let hub = "revolve(polygon([(4, 0), (20, 0), (20, 6), (12, 6), (12, 20), (4, 20)]), 90deg)";
    let pocket = "(box(40, 20, 12) - box(30, 10, 8).translate(5, 5, 4))";
    for edges in [
        format!("{hub}.edges().fillet(1).edges()"),
        format!("{}.edges().concave().{above}.fillet(2).edges().concave().{above}", lying(1.0)),
        format!("{}.edges().concave().{above}.fillet(3).edges().concave().{above}", lying(7.0)),
        // The floor's fillet meets those of the walls in mitres, and not in balls that stop square.
        format!(
            "{pocket}.faces().nearest((35, 10, 8)).edges().fillet(2).edges().convex().within(box(32, 12, 4).translate(4, 4, 3))"
        ),
    ] {
        quietly(&format!("{{ assert(len({edges}) == 0); box(1, 1, 1) }}"));
    }
}

#[test]
fn a_wide_round_on_a_cross_bore_leaves_no_skin() {
    let solid = "cylinder(10, 30) - cylinder(3, 30).rotate_x(90deg).translate(2, 15, 15)";
    let mesh = quietly(&format!("({solid}).edges().fillet(2).tolerance(0.002)"));
    // The ball's centre is 8 from the axis of the rod and 5 from that of the bore, so it leaves nothing of the rod's face this near the bore.
    let is_in_skin = |at: &Point| at.xy().norm() > 9.9 && libm::hypot(at.x * 0.8 - 2.0, at.z - 15.0) < 4.0;
    assert_eq!(mesh.points.iter().filter(|at| is_in_skin(at)).count(), 0);
}

/// The volume is from a quasi-Monte Carlo integral of what lies outside the ball, along the path of its centre.
#[test]
fn a_round_on_a_cross_bore_takes_what_the_ball_leaves() {
    let solid = "cylinder(10, 30) - cylinder(5, 30).rotate_x(90deg).translate(0, 15, 15)";
    assert_near(quietly(&format!("({solid}).edges().fillet(2).tolerance(0.002)")).volume(), 7612.5, 1.0);
}

#[test]
fn a_fillet_beside_a_rim_does_not_rise_above_it() {
    let solid = "(sphere(5).translate(-5, 0, 5) + cone(10, 7, 10))";
    for blend in ["edges().concave().fillet(0.95).tolerance(0.007)", "fillet(1)"] {
        let mesh = quietly(&format!("{solid}.{blend}"));
        assert!(mesh.points.iter().all(|at| at.z <= 10.0 + TOLERANCE), "{blend}");
    }
}

#[test]
fn a_shell_whose_faces_would_meet_otherwise_is_a_true_offset() {
    let keyed = "(cylinder(10, 30) - box(6, 4, 30).translate(-3, 7))";
    let mesh = quietly(&format!("{keyed}.{TOP}.shell(2)"));
    assert_eq!(mesh.euler(), 2);
    // From the inside of the solid to its nearest face that is not open.
    let depth = |point: crate::judge::Point| {
        let to_keyway = libm::hypot((point.x.abs() - 3.0).max(0.0), (7.0 - point.y).max(0.0));
        (10.0 - point.xy().norm()).min(to_keyway).min(point.z)
    };
    let off =
        |point: crate::judge::Point| depth(point).abs().min((depth(point) - 2.0).abs()).min(30.0 - point.z);
    assert!(mesh.deviation(off) <= TOLERANCE && mesh.distance_to([0.0, 0.0, 30.0].into()) > 4.9);
}

/// The cap of a round that stops square narrows to a cusp against the cylinder, and bringing its edge true must not fold it.
#[test]
fn a_round_that_stops_on_a_cylinder_leaves_no_fin() {
    let step = "(cylinder(10, 20) - box(30, 30, 20).translate(6, -15, 10))";
    let choice = ["(6, -8, 15)", "(6, 8, 15)", "(6, 0, 20)", "(6, 0, 10)"]
        .map(|at| format!("all.nearest({at})"))
        .join(" + ");
    let mesh = quietly(&format!("{{ let all = {step}.edges(); ({choice}).fillet(1) }}.tolerance(0.002)"));
    let near: Vec<_> = mesh
        .corners()
        .filter(|corners| corners.iter().any(|p| (p.z - 9.2).abs() < 0.2 && p.x > 6.9))
        .collect();
    let area = |[a, b, c]: &[Point; 3]| (b - a).cross(&(c - a));
    for (ours, theirs) in near.iter().flat_map(|ours| near.iter().map(move |theirs| (ours, theirs))) {
        let are_neighbours = ours.iter().filter(|corner| theirs.contains(corner)).count() == 2;
        assert!(
            !are_neighbours || area(ours).normalize().dot(&area(theirs).normalize()) > -0.999,
            "{ours:?}"
        );
    }
    assert!(near.len() > 20);
}
