//! Parts that are curves, in each format and in golden tests.

use std::f64::consts::PI;

use serde_json::Value;

use crate::judge::assert_near;
use crate::run::{Folder, TOLERANCE, build};

const SCENE: &str =
    "part ring = arc(5); part coil = [helix(3, 2, 2), polyline([(0, 0, 0), (1, 0, 0), (1, 1, 1)])];";

fn text(scene: &str, output: &str) -> String {
    String::from_utf8(build(scene, output, &[])).unwrap()
}

#[test]
fn obj_has_polylines_within_the_tolerance() {
    let obj = text(&format!("part b = box(1, 1, 1); {SCENE}"), "a.obj");
    let rows = |tag: &'static str| {
        let lines = obj.lines().filter_map(move |line| line.strip_prefix(tag));
        lines.map(|line| line.split(' ').map(|word| word.parse().unwrap()).collect::<Vec<f64>>())
    };
    let points: Vec<Vec<f64>> = rows("v ").collect();
    let lines: Vec<Vec<&Vec<f64>>> =
        rows("l ").map(|line| line.iter().map(|at| &points[*at as usize - 1]).collect()).collect();
    for (line, radius) in lines.iter().zip([5.0, 3.0]) {
        for chord in line.windows(2) {
            let [x, y] = [0, 1].map(|axis| (chord[0][axis] + chord[1][axis]) / 2.0);
            assert_near((x * x + y * y).sqrt(), radius, TOLERANCE);
        }
    }
    assert!(lines[0].first() == lines[0].last() && lines[1].last().unwrap()[2] == 4.0 && lines[2].len() == 3);
}

#[test]
fn gltf_has_line_strips_and_step_has_curves() {
    let gltf: Value = serde_json::from_str(&text(SCENE, "a.gltf")).unwrap();
    let modes =
        gltf["meshes"][1]["primitives"].as_array().unwrap().iter().map(|primitive| &primitive["mode"]);
    assert!(modes.eq([3, 3].iter()) && gltf["nodes"][0]["name"] == "ring");
    let step = text(SCENE, "a.step");
    let counts =
        ["=CIRCLE(", "=LINE(", "=B_SPLINE_CURVE_WITH_KNOTS("].map(|entity| step.matches(entity).count());
    assert_eq!(counts, [1, 2, 1]);
}

#[test]
fn flat_curves_are_drawn_with_true_arcs() {
    let scene = "part half = [arc(5, to: 180deg), line((-5, 0), (5, 0))];";
    let svg = text(scene, "a.svg");
    assert!(svg.contains("fill=\"none\"") && svg.contains(" A 5 5 ") && !svg.contains('Z'), "{svg}");
    let folder = Folder::with(&[
        ("a.cagd", scene),
        ("b.cagd", "print(area(read_region(\"a.dxf\"))); part p = box(1, 1, 1);"),
    ]);
    folder.ok(&["build", "a.cagd", "-o", "a.dxf"]);
    let ran = folder.ok(&["build", "b.cagd"]);
    let printed = String::from_utf8(ran.stdout).unwrap() + &ran.stderr;
    assert_near(printed.trim().parse().unwrap(), 12.5 * PI, 1e-6);
}

#[test]
fn what_a_format_cannot_hold_is_told() {
    let folder = Folder::with(&[("a.cagd", SCENE), ("none.cagd", "part p = [arc(r) for r in 1..1];")]);
    let says = |arguments: &[&str], code: i32, message: &str| {
        let ran = folder.cagd(arguments);
        assert!(ran.code == code && ran.stderr.contains(message), "{arguments:?}: {}", ran.stderr);
    };
    says(&["build", "a.cagd"], 1, "the part `ring` is a curve, which has no mesh");
    says(&["build", "a.cagd", "-o", "a.svg"], 0, "the part `coil` is not written");
    says(&["build", "a.cagd", "--part", "coil", "-o", "a.dxf"], 1, "does not stay at one height");
    says(&["build", "none.cagd", "-o", "a.obj"], 1, "the part `p` is empty");
}

#[test]
fn a_golden_notices_a_moved_curve() {
    let folder = Folder::with(&[("a.cagd", SCENE)]);
    assert!(!folder.ok(&["test", "--bless"]).stderr.contains("warning"));
    folder.ok(&["test"]);
    folder.write("a.cagd", SCENE.replace("arc(5)", "arc(5.1)").as_bytes());
    assert_eq!(folder.cagd(&["test"]).code, 1);
}

#[test]
fn guides_are_drawn_in_their_own_colours() {
    let folder = Folder::with(&[("a.cagd", "part c = bspline([(0, 0), (2, 9), (9, 9), (9, 0), (19, 4)]);")]);
    let has = |flags: &[&str], color: [u8; 3]| {
        let png = folder.ok(&[&["render", "a.cagd", "-o", "-", "--view=top"], flags].concat()).stdout;
        let mut reader = png::Decoder::new(std::io::Cursor::new(png)).read_info().unwrap();
        let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
        reader.next_frame(&mut pixels).unwrap();
        pixels.chunks(3).any(|pixel| pixel.iter().zip(color).all(|(a, b)| a.abs_diff(b) < 6))
    };
    let (red, green, violet) = ([214, 72, 40], [20, 110, 60], [140, 70, 190]);
    assert!(
        !has(&[], red)
            && has(&["--controls"], red)
            && has(&["--controls"], green)
            && has(&["--combs"], violet)
    );
}
