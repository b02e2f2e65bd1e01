//! Offsets, shells, rolling balls, twists and bends of whole solids. Expected values are by formula.

use std::f64::consts::PI;

use proptest::prelude::*;

use crate::edges::{SPANDREL, ring, rounded_box};
use crate::judge::{Point, Stl};
use crate::run::{Folder, TOLERANCE, assert_solid, quietly, seeded, solid};

const PLATE: &str = "(box(20, 20, 5) - cylinder(1, 5).translate(10, 10))";

/// Of the cap that a ball of radius 2 dips into a hole of radius 1.
fn dimple() -> f64 {
    let depth = 2.0 - 3.0_f64.sqrt();
    PI * depth * depth * (6.0 - depth) / 3.0
}

#[test]
fn an_offset_follows_steiners_formula_and_a_mitred_one_stays_sharp() {
    assert_solid("box(6, 6, 2).offset(1)", rounded_box([8.0, 8.0, 4.0], 1.0), 2);
    assert_solid(
        "box(40, 30, 20, round: 2).shell(2)",
        rounded_box([40.0, 30.0, 20.0], 2.0) - 36.0 * 26.0 * 16.0,
        4,
    );
    assert_solid("torus(10, 3).offset(-1)", 2.0 * PI * PI * 10.0 * 4.0, 0);
    assert_solid(&format!("{PLATE}.offset(0.5, join: \"miter\")"), (441.0 - PI / 4.0) * 6.0, 0);
    assert_eq!(quietly("box(20, 20, 10).offset(2).offset(-2)").triangles.len(), 12);
}

#[test]
fn a_ball_that_just_fits_leaves_a_full_round() {
    assert_solid("box(20, 10, 4).round_edges(2)", rounded_box([20.0, 10.0, 4.0], 2.0), 2);
    assert_solid("box(40, 20, 4).round_edges(1.99)", rounded_box([40.0, 20.0, 4.0], 1.99), 2);
    assert_solid("cylinder(2, 10).round_edges(2)", PI * (24.0 + 32.0 / 3.0), 2);
}

#[test]
fn a_full_round_can_be_offset_again() {
    let post = quietly("(box(40, 30, 8) + box(4, 8, 20).translate(14, 8, 2)).round_edges(2).offset(1)");
    let core = |at: Point| Point::new(16.0, at.y.clamp(10.0, 14.0), at.z.min(20.0));
    assert!(post.deviation(|at| if at.z > 12.0 { (at - core(at)).norm() - 3.0 } else { 0.0 }) <= TOLERANCE);
    // The floor of the slot is as thick as the radius, so the ball's centre runs level with it.
    let slot = quietly("(box(40, 30, 10) - box(10, 4, 20).translate(10, 20, 2)).round_edges(2).offset(1)");
    let is_under_slot =
        |at: Point| (12.0..18.0).contains(&at.x) && (18.0..26.0).contains(&at.y) && at.z < 2.0;
    let off_round = |at: Point| libm::hypot(4.0 - (at.y - 22.0).abs(), at.z - 2.0) - 3.0;
    let along_slot = |at: Point| if is_under_slot(at) { off_round(at) } else { 0.0 };
    assert!(slot.euler() == 0 && slot.deviation(along_slot) <= TOLERANCE);
}

#[test]
fn a_ball_undoes_nothing_that_a_larger_one_does() {
    let rounded = rounded_box([20.0, 10.0, 8.0], 2.0);
    assert_solid("box(20, 10, 8).round_edges(1).round_edges(2)", rounded, 2);
    assert_solid("box(20, 10, 8).round_edges(2).round_edges(1)", rounded, 2);
    assert_solid("box(20, 10, 8).round_edges(2).shell(3)", rounded - 14.0 * 4.0 * 2.0, 4);
    assert_solid("box(20, 10, 8).round_edges(2).offset(-1)", rounded_box([18.0, 8.0, 6.0], 1.0), 2);
}

#[test]
fn a_fillet_that_folds_where_it_runs_out_can_be_offset() {
    let solid = "cylinder(20, 10) + cone(4, 3, 18).translate(6, -7) - cylinder(3, 30).translate(10, -5)";
    assert_eq!(quietly(&format!("({solid}).fillet(3).offset(-1)")).euler(), 0);
}

#[test]
fn a_rounded_rib_is_hollowed_without_fins() {
    let rounded = "(box(40, 30, 20) + box(4, 8, 20).translate(14, 10, 2)).round_edges(1.5)";
    let (outside, cavity) = (quietly(rounded), quietly(&format!("{rounded}.offset(-1)")));
    let is_at_corner = |at: &Point| (at - Point::new(17.0, 16.7, 19.7)).norm() < 0.3;
    let depths: Vec<f64> = cavity.samples().filter(is_at_corner).map(|at| outside.distance_to(at)).collect();
    assert!(!depths.is_empty() && depths.iter().all(|depth| (depth - 1.0).abs() <= 2.0 * TOLERANCE));
}

#[test]
fn a_rolled_wall_that_thins_to_a_line_is_whole_or_warned_of() {
    let scene = "part p = (cylinder(20, 10) - torus(6, 2).translate(-10, 0, 8)).fillet(1.5);";
    let folder = Folder::with(&[("scene.cagd", scene)]);
    let warnings = folder.ok(&["build", "scene.cagd", "-o", "out.stl"]).stderr;
    assert!(Stl::read(&folder.read("out.stl")).euler() >= 0 || warnings.contains("coincide or touch"));
}

#[test]
fn a_turned_part_is_offset_on_its_section() {
    let shaft = "(cylinder(10, 6) + cylinder(5, 16) - cylinder(2, 16))";
    let plain = PI * (600.0 + 250.0 - 64.0);
    let convex = 2.0 * ring(10.0, 1.0, -1.0) + ring(5.0, 1.0, -1.0) + 2.0 * ring(2.0, 1.0, 1.0);
    assert_solid(&format!("{shaft}.round_edges(1)"), plain - convex, 0);
    let moved = format!("{shaft}.scale(2).rotate((1, 2, 3), 40deg).mirror((0, 0, 1)).translate(5, 6, 7)");
    assert_solid(&format!("{moved}.fillet(2)"), 8.0 * (plain + ring(5.0, 1.0, 1.0)), 0);
    assert_solid("cylinder(5, 10).shell(1)", PI * (250.0 - 128.0), 4);
    assert_eq!(quietly(&format!("{shaft}.offset(2.5)")).euler(), 2);
}

#[test]
fn a_fillet_plugs_only_the_holes_that_are_narrower_than_its_ball() {
    assert_solid(&format!("{PLATE}.fillet(1)"), 2000.0 - 5.0 * PI, 0);
    let plugged = quietly(&format!("{PLATE}.fillet(2)"));
    assert_eq!(plugged.euler(), 2);
    assert!((plugged.volume() - (2000.0 - 2.0 * dimple())).abs() <= TOLERANCE * 2.0 * PI);
    assert_eq!(quietly(&format!("{PLATE}.offset(2)")).euler(), 2);
}

/// Each has an edge whose fillet fits, and elsewhere a place that the ball cannot reach.
#[test]
fn a_rolling_ball_does_more_than_fillet_where_it_has_no_room() {
    let boss = "box(40, 20, 5) + cylinder(3, 9).translate(30, 10)";
    let with_hole =
        |radius: f64| quietly(&format!("({boss} - cylinder({radius}, 5).translate(10, 10)).fillet(2)"));
    assert_eq!([1.995, 2.003].map(|radius| with_hole(radius).euler()), [2, 0]);
    let beside =
        |place: &str| quietly(&format!("({boss} + box(9, 9, 5).translate({place})).fillet(2)")).euler();
    assert_eq!(["43.999, 5, 0", "44.001, 5, 0"].map(beside), [2, 4]);
    let post = quietly(&format!("({boss} + cylinder(5, 5).translate(46, 10)).fillet(2)"));
    assert_eq!(post.euler(), 2);
    // A wall that is thinner than the ball opens the cavity.
    let hollow = |wall: f64| {
        quietly(&format!("(box(30, 30, 30) - sphere(5).translate(15, 15, 5 + {wall})).round_edges(2)"))
    };
    assert_eq!([3.0, 4.1].map(|wall| hollow(wall).euler()), [2, 4]);
}

#[test]
fn a_ball_scoops_the_end_of_a_fillet_at_any_angle() {
    for (degrees, radius) in [(40.0f64, 1.0), (90.0, 2.0), (90.0, 6.0), (140.0, 3.0)] {
        // A notch that opens toward +X, with its root on the Z axis.
        let (sin, cos) = libm::sincos((degrees / 2.0).to_radians());
        let (x, y) = (40.0 * cos, 40.0 * sin);
        let outline = format!("[(0, 0), ({x}, {y}), (-20, 50), (-20, -50), ({x}, -{y})]");
        let mesh = quietly(&format!("extrude(polygon({outline}), 10).translate(z: -10).fillet({radius})"));
        let center = |angle: f64| Point::new(radius / sin * libm::cos(angle), 0.0, radius * libm::sin(angle));
        let path: Vec<Point> = (0..=2000).map(|step| center(PI / 2.0 * f64::from(step) / 2000.0)).collect();
        let clearance = |point: Point| {
            let on_axis = center(0.0) + Point::z() * point.z;
            path.iter().chain([&on_axis]).map(|at| (at - point).norm()).fold(f64::INFINITY, f64::min) - radius
        };
        let is_in_notch = |point: &Point| point.y.abs() * cos < point.x * sin - 1e-4 && point.z > -5.0;
        let middles = mesh.corners().map(|[a, b, c]| (a + b + c) / 3.0).filter(is_in_notch);
        let errors: Vec<f64> = middles.map(|middle| clearance(middle).abs()).collect();
        assert!(errors.len() > 20 && errors.iter().all(|error| *error <= TOLERANCE), "{degrees}");
        assert_eq!((mesh.euler(), mesh.crossings()), (2, 0));
    }
    // A post beside the corner keeps the ball from rising there.
    let tray = "box(40, 30, 10) - box(36, 26, 8).translate(2, 2, 2)";
    let post = quietly(&format!("({tray} + box(1.5, 1.5, 9).translate(0, 0, 10)).fillet(2)"));
    assert!(post.distance_to(Point::new(2.0, 2.0, 10.0)) > 0.1);
}

#[test]
fn a_knife_edge_is_offset_like_any_other() {
    let cup = quietly(
        "(cylinder(5, 5) - sphere(5).translate(z: 5) + cylinder(5, 10).translate(z: -10)).offset(-3)",
    );
    let depth = |point: Point| {
        (5.0 - point.xy().norm()).min(point.z + 10.0).min((point - Point::z() * 5.0).norm() - 5.0)
    };
    assert!(cup.euler() == 2 && cup.deviation(|point| depth(point) - 3.0) <= TOLERANCE);
}

#[test]
fn a_thread_can_be_given_clearance() {
    let rod = |offset: f64| {
        solid(&format!(
            "import \"std/threads\" as threads; part p = threads.rod(\"M8\", 3).offset({offset});"
        ))
    };
    let (plain, grown) = (rod(0.0), rod(0.2));
    let gain = (grown.volume() - plain.volume()) / 0.2;
    assert!(grown.euler() == 2 && plain.area() < gain && gain < grown.area(), "{gain}");
}

#[test]
fn what_the_ball_does_not_change_keeps_its_facets() {
    let stepped = "(cone(10, 7, 20) + cylinder(3, 30))";
    let gain = quietly(&format!("{stepped}.fillet(3)")).volume()
        - quietly(&format!("{stepped}.tolerance(0.005)")).volume();
    assert!((gain - ring(3.0, 3.0, 1.0)).abs() <= 1.0, "{gain}");
}

#[test]
fn results_are_flush_in_later_booleans_and_can_be_chosen_from() {
    let block = rounded_box([40.0, 30.0, 10.0], 2.0);
    assert_solid(
        "box(40, 30, 10).round_edges(2) + cylinder(5, 10).translate(20, 15, 10)",
        block + 250.0 * PI,
        2,
    );
    assert_solid("cylinder(10, 5).round_edges(1) + cylinder(10, 2)", 500.0 * PI - ring(10.0, 1.0, -1.0), 2);
    let cut = "box(10, 10, 10).offset(2).cut((0, 0, 1), 5).faces().furthest((0, 0, 1)).offset(3)";
    assert_solid(cut, rounded_box([14.0; 3], 2.0) / 2.0 + 3.0 * (196.0 - 16.0 * SPANDREL), 2);
}

#[test]
fn the_faces_of_a_blend_lie_on_those_of_its_operands() {
    let stand = "smooth_union(box(40, 40, 4, center: true), cylinder(3, 20), 2)";
    let is_near_top = |point: &&Point| (point.z - 2.0).abs() < TOLERANCE / 2.0;
    assert!(quietly(stand).points.iter().filter(is_near_top).all(|point| point.z == 2.0));
    assert_eq!(quietly(&format!("{stand} + (cylinder(5, 3) - cylinder(3, 3)).translate(z: 12)")).euler(), 2);
}

#[test]
fn twists_and_bends_keep_their_volume_and_stay_within_tolerance() {
    assert_solid("box(6, 3, 10, center: true).twist(90deg, 10)", 180.0, 2);
    let coil = quietly("cylinder(2, 20).translate(x: 3).twist(360deg, 20)");
    let to_coil = |point: Point| {
        let (sine, cosine) = libm::sincos(point.z * PI / 10.0);
        let across = (point - Point::new(3.0 * cosine, 3.0 * sine, point.z)).xy();
        let lean = 0.3 * PI * (across.y * cosine - across.x * sine) / across.norm();
        ((across.norm() - 2.0) / libm::hypot(1.0, lean)).max((point.z - 10.0).abs() - 10.0)
    };
    assert!(coil.deviation(to_coil) <= TOLERANCE);
    for radius in [8.0_f64, -8.0] {
        let hoop = quietly(&format!("box(16 * pi, 2, 4, center: true).bend({radius})"));
        let to_hoop = |point: Point| {
            ((libm::hypot(point.x, point.y - radius) - 8.0).abs() - 1.0).max(point.z.abs() - 2.0)
        };
        assert!(hoop.euler() == 0 && hoop.deviation(to_hoop) <= TOLERANCE);
    }
}

#[test]
fn a_mesh_that_was_read_is_offset_as_a_polyhedron() {
    let folder = Folder::with(&[
        ("lump.cagd", "set tolerance = 0.1; part p = sphere(8) + torus(9, 2) + cone(3, 0, 16);"),
        ("scene.cagd", "param d = 1; part p = read_solid(\"lump.stl\").offset(d);"),
    ]);
    folder.ok(&["build", "lump.cagd", "-o", "lump.stl"]);
    let lump = Stl::read(&folder.read("lump.stl"));
    for distance in [0.4_f64, -1.2] {
        folder.ok(&["build", "scene.cagd", "-D", &format!("d={distance}"), "-o", "out.stl"]);
        let moved = Stl::read(&folder.read("out.stl"));
        assert!(moved.is_closed() && moved.euler() == 2);
        for point in moved.samples().step_by(97) {
            assert!((lump.distance_to(point) - distance.abs()).abs() <= TOLERANCE, "{distance} at {point}");
        }
    }
}

/// A box or an upright cylinder, by its centre and half its size.
#[derive(Clone, Copy, Debug)]
struct Block {
    center: Point,
    half: Point,
    is_round: bool,
}

impl Block {
    fn source(&self) -> String {
        let (size, at) = (2.0 * self.half, self.center);
        let solid = match self.is_round {
            true => format!("cylinder({}, {}, center: true)", self.half.x, size.z),
            false => format!("box({}, {}, {}, center: true)", size.x, size.y, size.z),
        };
        format!("{solid}.translate({}, {}, {})", at.x, at.y, at.z)
    }

    /// The signed distance, less `inset` all round and then grown by it with round edges.
    fn distance(&self, point: Point, inset: f64) -> f64 {
        let local = point - self.center;
        let beyond = match self.is_round {
            true => Point::new(local.xy().norm() - self.half.x, f64::MIN, local.z.abs() - self.half.z),
            false => local.abs() - self.half,
        };
        let beyond = beyond.add_scalar(inset);
        beyond.sup(&Point::zeros()).norm() + beyond.max().min(0.0) - inset
    }
}

/// Whole millimetres, so that faces are often flush and gaps as wide as the ball.
fn block() -> impl Strategy<Value = Block> {
    let whole = |range: std::ops::Range<i32>| {
        [range.clone(), range.clone(), range].prop_map(|numbers| Point::from(numbers.map(f64::from)))
    };
    (whole(-5..6), whole(2..6), any::<bool>()).prop_map(|(center, half, is_round)| Block {
        center,
        half,
        is_round,
    })
}

fn union(blocks: &[Block]) -> String {
    format!("union([{}])", blocks.iter().map(Block::source).collect::<Vec<_>>().join(", "))
}

fn distance(blocks: &[Block], point: Point) -> f64 {
    blocks.iter().map(|block| block.distance(point, 0.0)).fold(f64::INFINITY, f64::min)
}

/// The thinnest wall is 4 thick, and gaps are whole numbers.
fn radius() -> impl Strategy<Value = f64> {
    prop::sample::select(vec![0.5, 1.0, 1.5, 1.95, 1.99, 2.0])
}

fn closed(shape: &str) -> Stl {
    solid(&format!("part p = {shape};"))
}

proptest! {
    #![proptest_config(seeded(16))]

    /// Outside a union, the distance is the least of those to its operands. Inside a cavity it is the same.
    #[test]
    fn offsets_are_at_their_distance(blocks in prop::collection::vec(block(), 1..4), radius in radius()) {
        let solid = union(&blocks);
        let grown = closed(&format!("{solid}.offset({radius})"));
        prop_assert!(grown.deviation(|point| distance(&blocks, point) - radius) <= TOLERANCE);
        let shrunk = closed(&format!("(box(40, 40, 40, center: true) - {solid}).offset(-{radius})"));
        let depth = |point: Point| distance(&blocks, point).min(20.0 - point.amax());
        prop_assert!(shrunk.deviation(|point| depth(point) - radius) <= TOLERANCE);
        prop_assert!((shrunk.volume() + grown.volume() - libm::pow(40.0 - 2.0 * radius, 3.0)).abs() <= TOLERANCE * grown.area());
    }

    /// A ball reaches at least what it does in each operand alone, and no more than the solid.
    #[test]
    fn rounding_loses_no_wall(blocks in prop::collection::vec(block(), 1..4), radius in radius()) {
        let rounded = closed(&format!("{}.round_edges({radius})", union(&blocks)));
        let to_each = |point: Point| blocks.iter().map(|block| block.distance(point, radius)).fold(f64::INFINITY, f64::min);
        prop_assert!(rounded.deviation(|point| distance(&blocks, point).max(0.0) + to_each(point).min(0.0)) <= TOLERANCE);
        for block in &blocks {
            let winding: f64 = rounded.corners().map(|corners| solid_angle(corners.map(|corner| corner - block.center))).sum();
            prop_assert!((winding / (4.0 * PI) - 1.0).abs() < 0.01);
        }
    }

    /// It holds the solid, and nothing of a ball that is clear of the solid.
    #[test]
    fn a_fillet_leaves_room_for_every_ball(blocks in prop::collection::vec(block(), 2..4), radius in radius()) {
        let solid = union(&blocks);
        let filled = closed(&format!("{solid}.fillet({radius})"));
        prop_assert!(filled.deviation(|point| distance(&blocks, point).min(0.0)) <= TOLERANCE);
        let grown = closed(&format!("{solid}.offset({radius})"));
        let centers = grown.points.iter().step_by(grown.points.len().div_ceil(150));
        for center in centers {
            let clearance = distance(&blocks, *center).min(radius);
            prop_assert!(filled.distance_to(*center) >= clearance - 2.0 * TOLERANCE, "{center}");
        }
    }
}

#[test]
fn a_rolling_ball_leaves_no_tangle_where_faces_graze() {
    for solid in [
        "(sphere(10).translate(z: 10) + cone(5, 2, 10).rotate_x(90deg) + sphere(5).translate(z: 5) - cone(10, 7, 10)).fillet(1.2)",
        "((torus(7.5, 2.5).rotate_x(90deg) & cylinder(5, 5).translate(5, 0, 5)) + cylinder(5, 10).rotate_x(90deg)).fillet(2)",
        "(box(40, 30, 10) - box(8, 4, 6).translate(10, 12, 2) + box(4, 5, 3).translate(10, -2, 2) \
         + extrude(polygon([(0, 0), (14, 0), (7, 8)]), 12).translate(5, 2, 5)).round_edges(2).offset(0.5)",
    ] {
        assert_eq!(quietly(solid).crossings(), 0, "{solid}");
    }
}

#[test]
fn a_ball_that_rolls_over_a_slanted_or_sunken_pin_leaves_no_burr() {
    for solid in [
        "(cylinder(20, 10).translate(20, 15) + cylinder(3, 20).rotate_x(20deg).translate(10, 15, 0)).round_edges(3)",
        "(box(40, 30, 10) + cylinder(2, 60, center: true).rotate_x(90deg).translate(14, 15, 0)).round_edges(2)",
    ] {
        assert_eq!(quietly(solid).euler(), 2, "{solid}");
    }
}

/// Of a triangle seen from the origin, by the formula of Van Oosterom and Strackee.
fn solid_angle([a, b, c]: [Point; 3]) -> f64 {
    let below =
        a.norm() * b.norm() * c.norm() + a.dot(&b) * c.norm() + b.dot(&c) * a.norm() + c.dot(&a) * b.norm();
    2.0 * libm::atan2(a.dot(&b.cross(&c)), below)
}
