//! Writing STEP. `.ci/step.py` has OpenCASCADE judge such files too.

use std::f64::consts::PI;

use proptest::prelude::*;

use crate::judge::{Stl, assert_near};
use crate::run::{Folder, TOLERANCE, seeded};

struct Written {
    text: String,
    warnings: String,
    /// The mesh of the scene, and that of the file.
    meshes: [Stl; 2],
}

impl Written {
    fn of(scene: &str) -> Written {
        let folder = Folder::with(&[("scene.cagd", scene)]);
        let warnings = folder.ok(&["build", "scene.cagd", "-o", "out.step", "-o", "first.stl"]).stderr;
        folder.ok(&["build", "out.step", "-o", "second.stl"]);
        let meshes = ["first.stl", "second.stl"].map(|name| Stl::read(&folder.read(name)));
        Written { text: String::from_utf8(folder.read("out.step")).unwrap(), warnings, meshes }
    }

    /// Of a solid that must have no facets, and must read back as the same solid.
    fn exact(solid: &str) -> Written {
        let written = Written::of(&format!("part p = {solid};"));
        let [first, second] = &written.meshes;
        assert_eq!(written.warnings, "", "{solid}");
        assert!(second.is_closed(), "{solid}");
        assert!((first.volume() - second.volume()).abs() <= TOLERANCE * first.area(), "{solid}");
        assert!(written.gap() <= 1e-6, "{solid}: {}", written.gap());
        written
    }

    fn count(&self, kind: &str) -> usize {
        self.text.matches(&format!("={kind}(")).count()
    }

    fn gap(&self) -> f64 {
        let stated = self.text.split("LENGTH_MEASURE(").skip(1);
        stated.map(|rest| rest.split(')').next().unwrap().parse().unwrap()).fold(0.0, f64::max)
    }
}

#[test]
fn solids_have_the_faces_that_they_are_made_of() {
    let tee = "(cylinder(10, 60, center: true) + cylinder(6, 30).rotate_x(90deg)).edges().concave()";
    let blob = "region([interpolate([(0, 0), (10, -2), (14, 6), (4, 9)], closed: true)])";
    let outline = "polygon([(0, 0), (30, 0), (30, 10), (10, 10), (10, 30), (0, 30)])";
    // Planes, cylinders, cones, spheres, tori, and all faces.
    let cases: [(&str, [usize; 6]); 18] = [
        ("box(20, 10, 8, round: 2)", [6, 12, 0, 8, 0, 26]),
        ("sphere(5) - cylinder(3, 20, center: true)", [0, 1, 0, 1, 0, 2]),
        ("cone(5, 0, 10).mirror((0, 0, 1)).scale(2)", [1, 0, 1, 0, 0, 2]),
        ("(box(30, 30, 5) + cylinder(5, 15).translate(15, 15)).fillet(2)", [7, 1, 0, 0, 1, 9]),
        ("cylinder(5, 20, center: true) & cylinder(5, 20, center: true).rotate_x(90deg)", [0, 4, 0, 0, 0, 4]),
        ("sphere(10) - cylinder(5, 30, center: true).translate(5, 0)", [0, 1, 0, 1, 0, 2]),
        ("torus(7.5, 2.5) + cylinder(5, 10, center: true)", [2, 2, 0, 0, 1, 5]),
        ("pipe(line((0, 0, 0), (10, 5, 3)), 2)", [2, 1, 0, 0, 0, 3]),
        (
            "pipe(join([line((5, -9, 0), (5, 0, 0)), arc(5, 0deg, 90deg).lift(), line((0, 5, 0), (-9, 5, 0))]), 2)",
            [2, 2, 0, 0, 1, 5],
        ),
        ("pipe(polyline([(0, 0, 0), (0, 0, 30), (30, 0, 30)]), 8)", [2, 2, 0, 0, 0, 4]),
        ("sphere(1).scale((5, 4, 3))", [0, 0, 0, 0, 0, 1]),
        ("pipe(helix(10, 6, 2), 1.5)", [2, 0, 0, 0, 0, 3]),
        ("box(40, 5, 3).bend(20)", [4, 2, 0, 0, 0, 6]),
        (&format!("{tee}.fillet(1.5)"), [3, 2, 0, 0, 0, 6]),
        (&format!("{tee}.chamfer(1)"), [3, 2, 0, 0, 0, 6]),
        (&format!("extrude({blob}, 5).edges().fillet(1)"), [2, 0, 0, 0, 0, 5]),
        (&format!("extrude({blob}, 5, draft: 5deg)"), [2, 0, 0, 0, 0, 3]),
        (
            &format!("cap(loft([outlines({outline})[0].lift(), outlines({outline}.offset(1))[0].lift(10)]))"),
            [8, 0, 5, 0, 0, 13],
        ),
    ];
    let kinds = [
        "PLANE",
        "CYLINDRICAL_SURFACE",
        "CONICAL_SURFACE",
        "SPHERICAL_SURFACE",
        "TOROIDAL_SURFACE",
        "ADVANCED_FACE",
    ];
    for (solid, counts) in cases {
        let written = Written::exact(solid);
        assert_eq!(kinds.map(|kind| written.count(kind)), counts, "{solid}");
    }
}

#[test]
fn minkowski_sums_have_exact_faces() {
    let ell = "(box(20, 10, 5) + box(5, 20, 15))";
    assert_eq!(Written::exact("minkowski(cylinder(9, 5), cone(2, 0, 2))").count("CONICAL_SURFACE"), 1);
    assert!(
        Written::exact(&format!("minkowski({ell}.rotate_x(30deg), sphere(2))")).count("SPHERICAL_SURFACE")
            > 0
    );
    Written::exact("minkowski(cylinder(5, 9), box(4, 4, 4, round: 1))");
}

#[test]
fn a_minkowski_sum_has_a_face_for_each_pair_of_parts() {
    let (block, sink) = ("box(20, 10, 5)", "cone(2, 0, 2)");
    let bored = |radius: f64| format!("box(30, 20, 5) - cylinder({radius}, 9).translate(15, 10, -2)");
    // Planes, cylinders, cones and tori.
    for (a, b, counts) in [
        (block, sink, [10, 4, 4, 0]),
        ("extrude(rect(20, 10, round: 3), 5)", sink, [10, 4, 4, 0]),
        ("extrude(circle(10) & circle(10).translate(x: 8), 5)", sink, [2, 4, 4, 0]),
        (&bored(5.0), sink, [10, 5, 5, 0]),
        (&bored(1.0), sink, [10, 4, 5, 0]),
        (&bored(5.0), "cylinder(2, 1)", [6, 5, 0, 0]),
        ("box(20, 10, 5).rotate_x(30deg)", "cylinder(2, 3)", [10, 4, 0, 0]),
        ("extrude(ellipse(10, 6), 5)", sink, [2, 0, 0, 0]),
        (block, "cylinder(3, 2).edges().fillet(0.5)", [6, 12, 0, 8]),
    ] {
        let written = Written::exact(&format!("minkowski({a}, {b})"));
        let kinds = ["PLANE", "CYLINDRICAL_SURFACE", "CONICAL_SURFACE", "TOROIDAL_SURFACE"];
        assert_eq!(kinds.map(|kind| written.count(kind)), counts, "{a}, {b}");
    }
}

#[test]
fn a_rolled_pocket_has_a_face_for_each_scoop() {
    let tray = Written::exact("(box(40, 30, 10) - box(36, 26, 8).translate(2, 2, 2)).fillet(2)");
    assert_eq!(tray.count("ADVANCED_FACE"), 11 + 8 + 4 + 4);
}

#[test]
fn solids_that_touch_along_a_line_stay_apart() {
    let pair = "cylinder(10, 10).translate(0, 10, 5) + cylinder(10, 20).rotate_x(90deg).translate(z: 5)";
    assert_eq!(Written::exact(pair).count("MANIFOLD_SOLID_BREP"), 2);
}

#[test]
fn a_thickened_cup_has_a_cone_for_its_rim() {
    let cup = Written::exact("revolve(polyline([(0, 0), (15, 0), (20, 30)])).thicken(2)");
    assert_eq!(["ADVANCED_FACE", "CONICAL_SURFACE"].map(|kind| cup.count(kind)), [5, 3]);
}

#[test]
fn a_ball_that_just_fits_a_pin_leaves_a_sphere() {
    let written = Written::of("part p = (box(40, 30, 8) + cylinder(2, 30).translate(14, 8)).round_edges(2);");
    assert_eq!((written.warnings.as_str(), written.count("SPHERICAL_SURFACE")), ("", 9));
}

#[test]
fn a_slanted_cut_has_a_conic_for_its_edge() {
    let cut = Written::exact("cylinder(5, 30).cut((0, 1, 1), 10)");
    assert!(cut.count("ELLIPSE") > 0 && !cut.text.contains("B_SPLINE"));
    assert_near(cut.meshes[1].volume(), 25.0 * PI * 10.0 * 2f64.sqrt(), TOLERANCE * cut.meshes[1].area());
}

#[test]
fn a_trailing_edge_and_a_graze_are_recovered() {
    let wing = "cap(loft([curves.naca(4415, 100 - 30 * t).lift(100 * t) for t in [0, 0.5, 1]])) \
        - sphere(20).translate(95, 0)";
    assert_eq!(Written::of(&format!("import \"std/curves\" as curves; part p = {wing};")).warnings, "");
    Written::exact("cylinder(5, 10).translate(0, 5, -5) + sphere(5).translate(z: -5) + cylinder(10, 20)");
    // The torus leaves a hole in the cylinder's face that is tangent to its outer loop.
    let crescent = Written::exact(
        "sphere(5).translate(z: 5) - cylinder(10, 10).translate(10, 0) + torus(7.5, 2.5).rotate_x(90deg)",
    );
    assert_eq!(crescent.count("CYLINDRICAL_SURFACE"), 2);
    Written::exact("box(40, 30, 20, round: 4).shell(2).cut((0, 0, 1), 10)");
}

#[test]
fn voids_and_surfaces_have_their_own_entities() {
    let nested = Written::exact("box(30, 30, 30, center: true) - sphere(8) + sphere(3)");
    assert_eq!([nested.count("BREP_WITH_VOIDS"), nested.count("MANIFOLD_SOLID_BREP")], [1, 1]);
    assert_eq!(nested.meshes[1].euler(), 6);
    let dome = Written::of("part p = revolve(arc(10, 0deg, 90deg));");
    assert_eq!(["OPEN_SHELL", "SPHERICAL_SURFACE", "ADVANCED_FACE"].map(|kind| dome.count(kind)), [1; 3]);
    assert_near(dome.meshes[1].area(), 200.0 * PI, 1.0);
}

#[test]
fn copies_are_instances_with_their_names_and_colours() {
    let scene = r#"let pin = cylinder(2, 10).color("silver").named("it's \\ 销");
        part block = box(10, 10, 10).color("red") + box(10, 10, 10).translate(z: 10).color("blue");
        part pins = group([pin.rotate_x(30deg * i).translate(x: 20 + 10 * i) for i in 0..3]);"#;
    let written = Written::of(scene);
    let kinds = ["MANIFOLD_SOLID_BREP", "NEXT_ASSEMBLY_USAGE_OCCURRENCE", "COLOUR_RGB"];
    assert_eq!(kinds.map(|kind| written.count(kind)), [2, 5, 3]);
    assert!(written.text.is_ascii() && written.text.contains(r"'it''s \\ \X2\9500\X0\'"));
    let [first, second] = &written.meshes;
    assert!(first.points.iter().all(|point| second.distance_to(*point) <= TOLERANCE));
    let folder = Folder::with(&[("scene.cagd", scene)]);
    folder.ok(&["build", "scene.cagd", "-o", "again.stp", "-j", "1"]);
    assert_eq!(folder.read("again.stp"), written.text.as_bytes());
}

#[test]
fn a_field_goes_out_as_facets_with_a_warning() {
    let written = Written::of(
        "set tolerance = 0.1;\npart p = smooth_union([sphere(5), sphere(4).translate(x: 6)], 2);",
    );
    let facets =
        format!("the part `p` is written to STEP with {} flat facets", written.count("ADVANCED_FACE"));
    assert!(
        written.warnings.contains(&facets) && written.warnings.contains("meshed as a field"),
        "{}",
        written.warnings
    );
    assert_near(written.meshes[1].volume(), written.meshes[0].volume(), 1e-3);
}

fn leaf() -> impl Strategy<Value = String> {
    let kinds = vec![
        "box(10, 10, 10, center: true)",
        "cylinder(5, 14, center: true)",
        "sphere(6)",
        "torus(6, 2)",
        "cone(6, 2, 9)",
    ];
    (prop::sample::select(kinds), [-40..40, -40..40, -40..40], 0..90).prop_map(|(kind, [x, y, z], angle)| {
        format!("{kind}.rotate((1, 2, 3), {angle}.3deg).translate(({x}, {y}, {z}) / 9.7)")
    })
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn random_parts_read_back_the_same(leaves in [leaf(), leaf(), leaf()]) {
        let [first, second] = Written::exact(&format!("{} + {} - {}.scale(0.6)", leaves[0], leaves[1], leaves[2])).meshes;
        prop_assert_eq!(first.euler(), second.euler());
    }
}
