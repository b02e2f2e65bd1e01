//! Curved faces that coincide, touch or graze. Expected volumes are by formula.

use std::f64::consts::PI;

use proptest::prelude::*;

use crate::judge::{Point, Stl, assert_near};
use crate::run::{Folder, TOLERANCE, assert_solid, build, quietly, seeded};

#[test]
fn coaxial_faces_of_one_radius_leave_no_skin_or_tunnel() {
    let shaft = 1280.0 * PI;
    let collar = "revolve(polygon([(8, 5), (12, 5), (8, 9)]))";
    let with_collar = shaft + 2.0 * PI * 8.0 * 28.0 / 3.0;
    assert_solid(&format!("cylinder(8, 20) + {collar}"), with_collar, 2);
    assert_solid(&format!("group([cylinder(8, 20), {collar}])"), with_collar, 2);
    assert_solid(&format!("(cylinder(8, 20) + {collar}).scale((1, 2, 1))"), 2.0 * with_collar, 2);
    assert_solid("cylinder(8, 20) - revolve(rect(8, 20), 100deg)", shaft * 260.0 / 360.0, 2);
    for tool in [
        "cylinder(8, 10).rotate_z(10deg)",
        "cylinder(8, 10).tolerance(0.005)",
        "cylinder(4, 5).scale(2).mirror((1, 3, 0))",
        "extrude(circle(8).rotate(37deg), 10).rotate_x(180deg).translate(z: 10)",
    ] {
        assert_solid(&format!("cylinder(8, 20) - {tool}"), shaft / 2.0, 2);
    }
}

#[test]
fn spheres_and_tori_match_whatever_made_them() {
    let dome = "revolve(circle(10) & rect(10, 10)).rotate_z(7deg)";
    assert_solid(&format!("sphere(10).rotate_x(25deg) - {dome}"), 2000.0 / 3.0 * PI, 2);
    assert_solid(
        "torus(10, 2) - revolve(circle(2).translate(x: 10), 100deg)",
        80.0 * PI * PI * 260.0 / 360.0,
        2,
    );
}

#[test]
fn a_ring_that_touches_a_shaft_all_round_is_joined_to_it() {
    let ring = "revolve(circle(2.5).translate(x: 7.5)).rotate_z(10deg)";
    assert_solid(&format!("cylinder(5, 20).translate(z: -5) + {ring}"), 500.0 * PI + 93.75 * PI * PI, 2);
}

#[test]
fn a_loft_and_a_hull_know_their_surfaces() {
    let ring = "revolve(polygon([(10, 0), (14, 0), (14, 10), (6, 10)]))";
    assert_solid(&format!("{ring} + loft([circle(10), circle(6)], [0, 10]).rotate_z(7deg)"), 1960.0 * PI, 2);
    let capsule = "hull([sphere(5), sphere(5).translate(x: 20)]).scale((1, 1, 2))";
    let end = "sphere(5).rotate_x(20deg).scale((1, 1, 2)).cut((1, 0, 0), -1)";
    assert_solid(&format!("{capsule} - {end}"), 2.0 * PI * (2000.0 - 176.0) / 3.0, 2);
}

#[test]
fn faces_that_cannot_share_vertices_are_pushed_through() {
    assert_solid("cylinder(5, 20) - pipe(line((0, 0, 0), (0, 0, 10)), 5).rotate_z(10deg)", 250.0 * PI, 2);
    assert_solid("cylinder(8, 20) - cylinder(8, 5).scale((1, 1, 2)).rotate_z(10deg)", 640.0 * PI, 2);
    let band = "thicken(extrude(arc(6, 0deg, 360deg).lift(5), (0, 0, 5)), 2).rotate_z(5deg)";
    assert_solid(&format!("cylinder(5, 20) + {band}"), 620.0 * PI, 2);
    let twisted = |region: &str| format!("extrude({region}, 20, twist: 90deg)");
    let bar = twisted("rect(20, 20, center: true)");
    assert_solid(&format!("{bar} - {}", twisted("rect(20, 10).translate(-10, 0)")), 4000.0, 2);
}

#[test]
fn a_push_that_leaves_a_face_out_of_tolerance_is_a_warning() {
    let bar = |x: i32| format!("extrude(rect(10, 10).translate({x}, 5), 10, twist: 45deg)");
    let other = "extrude(rect(10, 10).translate(0, 15), 10, twist: 45deg)";
    let folder = Folder::with(&[("scene.cagd", &format!("part p = {} + {other};", bar(-5)))]);
    let ran = folder.ok(&["build", "scene.cagd", "-o", "out.stl"]);
    assert!(ran.stderr.contains("their facets could not be made to agree"), "{}", ran.stderr);
    assert_eq!(Stl::read(&folder.read("out.stl")).euler(), 2);
}

#[test]
fn a_real_foil_stays_and_a_shard_goes() {
    let foil = quietly("cylinder(10, 5) - cylinder(9.999, 5).rotate_z(10deg)");
    assert_eq!(foil.euler(), 0);
    assert_near(foil.volume(), 5.0 * PI * (100.0 - 9.999 * 9.999), 0.005);
    let inscribed =
        "box(10, 10, 10, center: true).rotate_z(10deg) - cylinder(sqrt(50), 20).translate(z: -10)";
    assert_solid(&format!("{inscribed} + box(1, 1, 1).translate(z: 30)"), 1.0, 2);
}

#[test]
fn a_contact_at_a_point_bends_no_face() {
    let drum = "cylinder(10, 10).rotate_x(90deg).translate(10, 5, 0) - box(10, 5, 20).translate(0, -5, -10)";
    let mesh = quietly(&format!("({drum}) + cylinder(10, 20).translate(z: 10)"));
    assert_near(mesh.volume(), 2750.0 * PI, TOLERANCE * mesh.area());
}

#[test]
fn an_intersection_keeps_no_film_where_flat_faces_only_touch() {
    let mesh = quietly(
        "(torus(7.5, 2.5).translate(y: 10) + cylinder(10, 10)) & cylinder(10, 5).translate(10, 0, -5)",
    );
    let is_film = |[a, b, c]: &[Point; 3]| {
        [a, b, c].iter().all(|p| p.z.abs() < 1e-5) && (b - a).cross(&(c - a)).z < 0.0
    };
    assert_eq!(mesh.corners().filter(is_film).count(), 0);
}

#[test]
fn a_solid_that_touches_itself_is_parted() {
    for solid in [
        "box(10, 10, 20, center: true) + extrude(rect(30, 30, center: true, round: 10), 5) - sphere(5).translate(z: 5)",
        "cylinder(10, 5).rotate_x(90deg).translate(0, 10, 10) + cylinder(5, 10)",
        "extrude(rect(30, 30, center: true, round: 5), 5) + cylinder(5, 20).rotate_x(90deg).translate(0, 0, 10)",
    ] {
        let mesh = quietly(solid);
        assert!((0..mesh.points.len()).all(|vertex| mesh.clearance(vertex) > 1e-12), "{solid}");
    }
}

#[test]
fn a_wall_that_thins_to_a_circle_has_no_pinholes() {
    for (turn, tilt) in [(0, 0), (10, 0), (37, 0), (0, 30), (37, 30)] {
        let sink = format!("cone(10, 7, 20).rotate_z({turn}deg).translate(z: 5)");
        let mesh = quietly(&format!("cylinder(10, 10).rotate_x({tilt}deg) - {sink}.rotate_x({tilt}deg)"));
        assert_eq!((mesh.euler(), mesh.crossings()), (2, 0), "{turn}, {tilt}");
    }
}

#[test]
fn a_rim_that_rests_on_a_face_has_no_pinholes_however_it_is_tilted() {
    let (tube, sink) = ("(cylinder(12, 10) - cylinder(10, 10))", "cone(10, 7, 20).rotate_z(37deg)");
    let wedge = |corners: &str| format!("revolve(polygon([{corners}]))");
    // With the Euler characteristic of the solid in which the two are joined, or the wall is parted.
    for (a, operator, b, euler) in [
        (tube.into(), '+', format!("{sink}.translate(z: 5)"), 2),
        (format!("{sink}.translate(z: 5)"), '+', tube.into(), 2),
        ("cylinder(10, 1)".into(), '-', format!("{sink}.translate(z: 0.5)"), 2),
        ("cone(4, 12, 4)".into(), '+', "(cylinder(12, 1) - cylinder(10, 1)).translate(z: 2)".into(), 2),
        ("cylinder(4, 8)".into(), '+', wedge("(6, 1), (8, 3), (6, 5), (4, 3)"), 2),
        (wedge("(6, -2), (8, -2), (8, 0)"), '+', "(cylinder(8, 2) - cylinder(6, 2))".into(), 0),
        (wedge("(8, 4), (10, 4), (10, 6)"), '+', wedge("(10, 6), (12, 6), (12, 26)"), 0),
        ("torus(4, 2).translate(z: 1)".into(), '+', wedge("(4, 3), (6, 3), (4, 7)"), 0),
    ] {
        for tilt in ["", ".rotate_x(30deg)", ".rotate_y(45deg).translate(100, 0.1, 7)"] {
            let text = format!("{a}{tilt} {operator} {b}{tilt}");
            let mesh = quietly(&text);
            assert_eq!((mesh.euler(), mesh.crossings()), (euler, 0), "{text}");
        }
    }
}

#[test]
fn a_ball_that_fills_a_notched_rod_leaves_no_skin() {
    let rod = "revolve(rect(5, 10)).rotate_z(10deg).translate(z: -5)";
    let notch = "revolve(rect(5, 20)).rotate_z(37deg).translate(y: -5)";
    let ball = "sphere(5).rotate_x(25deg).rotate_z(10deg).rotate_x(90deg)";
    assert_eq!(quietly(&format!("{rod} - {notch} - {ball}")).crossings(), 0);
}

#[test]
fn a_crescent_runs_on_to_where_its_circles_touch() {
    let mesh = quietly("cylinder(10, 5) - cylinder(5, 5).translate(x: 5)");
    assert!(mesh.distance_to(Point::new(10.0, 0.0, 2.5)) < TOLERANCE);
    quietly("cone(10, 7, 10).translate(x: 5) + sphere(5)");
}

#[test]
fn a_fin_that_touches_a_wall_at_a_point_is_parted() {
    let ring = "torus(7.5, 2.5).translate(z: 10) + cylinder(5, 5).rotate_x(90deg).translate(z: 10)";
    assert_eq!(quietly(&format!("({ring}) & cylinder(10, 10).rotate_x(90deg)")).crossings(), 0);
}

#[test]
fn a_grazing_cut_lies_on_the_true_circle() {
    for height in [9.9f64, 9.95, 9.98] {
        let radius = (100.0 - height * height).sqrt();
        for (normal, offset) in [(-1.0, -height), (1.0, height)] {
            let mesh =
                quietly(&format!("sphere(10).rotate((1, 2, 3), 40deg).cut((0, 0, {normal}), {offset})"));
            let is_level = |point: &Point| (point.z - height).abs() < 1e-5;
            let mut edges = 0;
            for corners in
                mesh.corners().filter(|corners| corners.iter().filter(|p| is_level(p)).count() == 2)
            {
                let ends: Vec<Point> = corners.into_iter().filter(is_level).collect();
                for point in [ends[0], (ends[0] + ends[1]) / 2.0] {
                    assert_near(point.xy().norm(), radius, TOLERANCE);
                }
                edges += 1;
            }
            assert!(edges >= 12 && mesh.euler() == 2 && mesh.crossings() == 0);
        }
    }
}

/// Viviani's curve: a bore of radius 5 that touches a sphere of radius 10 from inside. With a gap, its branches miss each other.
#[test]
fn a_cut_through_a_point_of_tangency_reaches_that_point() {
    for shift in [0.0, 0.004, -0.004] {
        let axis = 5.0 + shift;
        let mesh = quietly(&format!(
            "sphere(10).rotate((1, 2, 3), 40deg) - cylinder(5, 30, center: true).rotate_z(10deg).translate(x: {axis})"
        ));
        for step in -60..=60 {
            let angle = f64::from(step) * 0.003;
            let (x, y) = (axis + 5.0 * libm::cos(angle), 5.0 * libm::sin(angle));
            let squared = 100.0 - x * x - y * y;
            for z in [-squared.sqrt(), squared.sqrt()].into_iter().filter(|_| squared >= 0.0) {
                assert!(mesh.distance_to(Point::new(x, y, z)) <= TOLERANCE, "{shift} at {x}, {y}, {z}");
            }
        }
        assert_eq!((mesh.crossings(), mesh.euler()), (0, if shift < 0.0 { 0 } else { 2 }), "{shift}");
    }
}

#[test]
fn balls_that_barely_overlap_are_joined_by_their_true_neck() {
    let mesh = quietly(
        "(sphere(6).rotate((1, 2, 3), 56deg) + sphere(6).rotate((3, 1, 2), 71deg).translate(z: 11.97)).tolerance(0.03)",
    );
    let radius = (36.0f64 - 5.985 * 5.985).sqrt();
    let neck = mesh
        .corners()
        .flatten()
        .filter(|point| (point.z - 5.985).abs() < 1e-4)
        .map(|point| point.xy().norm());
    let (count, worst) =
        neck.fold((0, 0.0f64), |(count, worst), found| (count + 1, worst.max((found - radius).abs())));
    assert!(count >= 24 && worst <= 0.03, "{count} corners, {worst} off");
    assert_eq!((mesh.crossings(), mesh.euler()), (0, 2));
}

#[test]
fn pieces_whose_facets_pass_each_other_are_joined_or_warned_of() {
    let ball = "sphere(5).rotate((1, 2, 3), 56deg)";
    let rod = "cylinder(5, 10, center: true).rotate_z(23deg)";
    let wall = "box(20, 20, 20).translate(-20, -10, -10)";
    let rim = Point::new(0.0, (25.0f64 - 4.999 * 4.999).sqrt(), 0.0);
    for solid in
        [format!("{wall} + {ball}.translate(x: 4.999)"), format!("{wall} - {ball}.translate(x: -4.999)")]
    {
        let mesh = quietly(&solid);
        assert_eq!((mesh.euler(), mesh.crossings()), (2, 0), "{solid}");
        assert!(mesh.points.iter().any(|point| point.x == 0.0 && (point.norm() - rim.norm()).abs() < 1e-4));
    }
    assert_eq!(quietly(&format!("{ball}.translate(x: -5) + {rod}.translate(x: 4.998)")).euler(), 2);
    assert_eq!(quietly(&format!("{wall} + {ball}.translate(x: 5.001)")).euler(), 4);
    let folder = Folder::with(&[("scene.cagd", &format!("part p = {wall} + {rod}.translate(x: 4.999);"))]);
    let told = folder.ok(&["build", "scene.cagd"]).stderr;
    assert!(told.contains("two pieces overlap by only 0.001 mm at"), "{told}");
}

#[test]
fn edges_run_into_a_point_of_tangency_that_a_third_face_passes_through() {
    let elbow = "extrude(circle(5), 5).rotate_z(37deg).rotate_x(90deg) - cylinder(5, 5).rotate_z(10deg)";
    let mesh = quietly(elbow);
    for along in [0.05f64, 0.1, 0.2, 0.3] {
        let on_cut = Point::new(-(25.0 - along * along).sqrt(), -along, along);
        assert!(mesh.distance_to(on_cut) <= TOLERANCE, "{on_cut}");
    }
    assert_eq!((mesh.euler(), mesh.crossings()), (2, 0));
}

#[test]
fn an_edge_that_cannot_be_brought_true_is_a_warning() {
    let scene = "part p = torus(18, 8).rotate_z(37deg).translate(x: -26) - torus(11, 1).translate(x: -12).rotate_x(45deg);";
    let told = Folder::with(&[("scene.cagd", scene)]).ok(&["build", "scene.cagd"]).stderr;
    assert!(told.contains("mm from where its faces truly meet"), "{told}");
}

#[test]
fn moving_the_edges_of_many_balls_keeps_every_triangle_in_tolerance_and_makes_no_crossing() {
    let place = |k: u32, step: f64| 9.0 * libm::sin(f64::from(k * k) * step);
    let centers: Vec<Point> =
        (0..30).map(|k| Point::new(place(k, 0.71), place(k, 1.13), place(k, 1.57))).collect();
    let balls: Vec<String> =
        centers.iter().map(|c| format!("sphere(4).translate({}, {}, {})", c.x, c.y, c.z)).collect();
    let mesh = quietly(&format!("union([{}])", balls.join(", ")));
    let depths = |point: Point| centers.iter().map(move |center| (point - center).norm() - 4.0);
    assert!(mesh.deviation(|point| depths(point).map(f64::abs).fold(f64::MAX, f64::min)) <= 1.05 * TOLERANCE);
    assert_eq!(mesh.crossings(), 0);
}

#[test]
fn a_section_has_true_arcs_and_lines() {
    let scene =
        "let plate = extrude(rect(30, 20, round: 4), 5) - cylinder(3, 5).rotate_z(7deg).translate(10, 10, 0);
        assert(abs(area(section(plate, 2)) - (600 - (4 - pi) * 16 - 9 * pi)) < 1e-6);
        assert(abs(area(section(sphere(5).rotate_x(20deg), 3)) - 16 * pi) < 1e-6);
        assert(abs(area(section(cylinder(5, 10).rotate_x(90deg), 3)) - 80) < 1e-6);
        assert(abs(area(section(cone(6, 2, 8) & box(9, 9, 9), 4)) - 4 * pi) < 1e-6);
        assert(abs(area(section(cylinder(5, 40).translate(z: -20).rotate_x(60deg), 0)) - 50 * pi) < 0.6);
        part p = section(plate, 2);";
    let svg = String::from_utf8(build(scene, "out.svg", &[])).unwrap();
    assert!(svg.len() < 1000, "{svg}");
}

#[test]
fn region_booleans_keep_detail_beside_a_huge_operand_and_accept_grazing_outlines() {
    let scene = "let comb = rect(20, 10) - union([rect(0.1, 8).translate(2 * i + 1, -1) for i in 0..9]);
        assert(abs(area(comb & rect(3e6, 3e6).translate(-1.5e6, 1)) - (180 - 9 * 0.6)) < 1e-6);
        let r = rect(20, 14, center: true, round: 5);
        let near = [r.scale(1.0000001283561), r.translate(-0.000000109919, -0.000001224289), r.rotate(0.000008002673deg)];
        assert(abs(area(intersection(near)) - (280 - (4 - pi) * 25)) < 1e-3);
        part p = comb;";
    assert!(!build(scene, "out.svg", &[]).is_empty());
}

/// One solid in two spellings. Few sizes and places make faces coincide and touch often.
fn leaves() -> impl Strategy<Value = [String; 2]> {
    let pick = |values: &[i32]| prop::sample::select(values.to_vec());
    let shape = (0..5, pick(&[5, 10]), pick(&[5, 10])).prop_map(|(kind, r, h)| match kind {
        0 => [format!("cylinder({r}, {h})"), format!("extrude(circle({r}), {h})")],
        1 => [format!("cylinder({r}, {h})"), format!("revolve(rect({r}, {h}))")],
        2 => [
            format!("sphere({r})"),
            format!("revolve(circle({r}) & rect(20, 40).translate(y: -20)).rotate_x(25deg)"),
        ],
        3 => [
            format!("cone({r}, 2, {h})"),
            format!("revolve(polygon([(0, 0), ({r}, 0), (2, {h}), (0, {h})]))"),
        ],
        _ => ["torus(7.5, 2.5)".into(), "revolve(circle(2.5).translate(x: 7.5))".into()],
    });
    (shape, pick(&[0, 10, 37]), pick(&[0, 0, 0, 5]), pick(&[0, 0, 5, -5])).prop_map(
        |([plain, other], spin, x, z)| {
            [plain, format!("{other}.rotate_z({spin}deg)")]
                .map(|text| format!("{text}.translate({x}, 0, {z})"))
        },
    )
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn two_spellings_of_one_solid_have_the_same_topology(
        first in leaves(),
        rest in prop::collection::vec((prop::sample::select(&['+', '-', '-', '&'][..]), leaves()), 1..3),
    ) {
        let [plain, other] = [0, 1].map(|spelling| {
            let add = |text: String, (operator, leaf): &(char, [String; 2])| format!("({text} {operator} {})", leaf[spelling]);
            quietly(&format!("{} + box(1, 1, 1).translate(x: 30)", rest.iter().fold(first[spelling].clone(), add)))
        });
        // Where a wall thins to a point or a line, it may be joined or parted.
        prop_assert!((plain.euler() - other.euler()).abs() <= 4, "{} {}", plain.euler(), other.euler());
        prop_assert!((plain.area() - other.area()).abs() <= 0.01 * plain.area());
        prop_assert!((plain.volume() - other.volume()).abs() <= TOLERANCE * plain.area());
    }
}
