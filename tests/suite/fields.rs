//! Blends, offsets and deformations, against their formulas.

use std::f64::consts::PI;

use crate::judge::{Point, Stl, assert_near};
use crate::run::{Folder, build, solid};
use crate::splines::assert_solids;

/// The area that a fillet of radius 1 adds in a right angle.
const SPANDREL: f64 = 1.0 - PI / 4.0;

#[test]
fn offsets_follow_steiners_formula() {
    let steiner = |volume: f64, area: f64, edges: f64| volume + area + edges + 4.0 / 3.0 * PI;
    assert_solids(&[
        ("extrude(rect(6, 4), 3).rotate((1, 2, 3), 20deg).offset(1)", steiner(72.0, 108.0, 13.0 * PI), 2),
        ("box(1, 1, 1).scale((6, 4, 3)).offset(1)", steiner(72.0, 108.0, 13.0 * PI), 2),
        ("revolve(rect(3, 4)).offset(1)", steiner(36.0 * PI, 42.0 * PI, 4.0 * PI + 3.0 * PI * PI), 2),
        ("cone(6, 0, 8).offset(-1)", 96.0 * PI * 8.0 / 27.0, 2),
        ("(box(6, 6, 3) + box(6, 6, 3).translate(z: 3)).offset(-1)", 64.0, 2),
        ("hull([(x, y, z) for x in [0, 6] for y in [0, 6] for z in [0, 6]]).shell(1)", 152.0, 4),
        ("implicit(|p| p.z + 3).offset(4) & box(2, 2, 2)", 4.0, 2),
        ("box(8, 6, 5).round_edges(1)", steiner(72.0, 108.0, 13.0 * PI), 2),
        ("(box(12, 6, 2) + box(2, 6, 12)).fillet(3)", 264.0 + 54.0 * SPANDREL, 2),
        ("implicit(|p| distance(torus(5, 1), p) - 1, (-8, -8, -3), (8, 8, 3))", 40.0 * PI * PI, 0),
    ]);
}

#[test]
fn deformations_have_their_volumes() {
    assert_solids(&[
        ("box(6, 3, 10, center: true).twist(120deg, 10)", 180.0, 2),
        ("box(20, 2, 4, center: true).bend(-8)", 160.0, 2),
        ("cylinder(3, 10).warp(|p| p - (sin(p.z * 36deg), 0, 0))", 90.0 * PI, 2),
        ("sphere(4).displace(|_| 5, 1)", 500.0 / 3.0 * PI, 2),
        ("morph(sphere(2), sphere(6), 0.25)", 36.0 * PI, 2),
        ("metaballs([(0, 0, 0), (20, 0, 0)], 3)", 72.0 * PI, 4),
        ("sphere(1).translate(2, 2, 0).repeat((4, 4, 0)) & box(12, 8, 1)", 4.0 * PI, 12),
        ("cylinder(3, 2).voxelize(1)", 64.0, 2),
    ]);
}

#[test]
fn a_blend_is_a_quarter_circle_even_for_a_field_that_is_no_distance() {
    let floor = "implicit(|p| 40 * p.z)";
    let mesh = solid(&format!(
        "part p = smooth_union({floor}, box(20, 40, 40).translate(-20, -20, -20), 3) & box(9, 4, 9).translate(-1, 0, -1);"
    ));
    assert_near(mesh.volume(), 4.0 * (17.0 + 9.0 * SPANDREL), 0.2);
    let bored = solid(
        "part p = smooth_union(box(20, 20, 4, center: true), cylinder(4, 9), 2) - cylinder(2, 11).translate(z: -2);",
    );
    assert_eq!(bored.euler(), 0);
    assert!(bored.points.iter().all(|p| p.xy().norm() > 2.0 - 0.01));
}

/// Each shape, with its area and the most triangles that it needs, is meshed as a field at so many angles.
fn assert_sharp(turns: usize, shapes: &[(&str, f64, usize)]) {
    let mut faults = Vec::new();
    for turn in 0..turns {
        let place = format!(".rotate(({}, {}, 3), {}deg)", turn % 3, turn % 5, 17 * turn);
        for (shape, area, most) in shapes {
            let flags = ["--backend", "field", "--cell", "0.2", "--deny-warnings"];
            let mesh = Stl::read(&build(&format!("part p = union([{shape}{place}]);"), "out.stl", &flags));
            let found =
                (mesh.is_closed(), mesh.euler(), mesh.crossings(), mesh.triangles.len(), mesh.area() / area);
            if !matches!(found, (true, 2, 0, count, share) if count <= 3 * most && (share - 1.0).abs() < 0.004)
            {
                faults.push(format!("{shape}{place}: {found:?}"));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn edges_and_corners_are_sharp_at_any_angle_to_the_grid() {
    let notched = "(box(6, 6, 6) - box(3, 3, 3))";
    assert_sharp(
        40,
        &[("box(6, 5, 4)", 148.0, 12), (notched, 216.0, 30), ("cone(3, 0, 4)", 24.0 * PI, 1500)],
    );
}

#[test]
fn knife_edges_notches_and_spikes_are_sharp_too() {
    let (wedge, side) = ("extrude(polygon([(0, 0), (6, -1), (6, 1)]), 3)", 37f64.sqrt());
    let notch = format!("(box(7, 4, 2).translate(-1, -2, 0.5) - {wedge})");
    assert_sharp(
        8,
        &[
            (wedge, 12.0 + 3.0 * (2.0 * side + 2.0), 8),
            (&notch, 44.0 + 2.0 * (20.0 + 2.0 * side), 24),
            ("cone(2, 0, 9)", PI * 2.0 * (2.0 + 85f64.sqrt()), 100),
            ("cone(4, 0, 1.5)", PI * 4.0 * (4.0 + 18.25f64.sqrt()), 150),
        ],
    );
}

#[test]
fn corners_between_grid_points_are_within_tolerance_of_the_exact_boolean() {
    // In turn, these need the early splitting of creases, its second round, and a corner inside a triangle.
    let cases = [
        ("0.2", "(box(6, 6, 6) - box(3, 3, 3)).rotate((1,4,3),68deg)"),
        (
            "0.4",
            "(box(6,6,5,center:true).rotate((0.77,0.62,0.64),39deg).translate(0.2,-0.3,0) & box(5,7,6,center:true).rotate((0.49,0.97,0.10),111deg).translate(0.4,-0.4,0))",
        ),
        (
            "0.5",
            "(box(5,5,5,center:true) & box(5,5,5,center:true).rotate((1,2,3),25deg)).rotate((0.65,0.22,0.69),323deg)",
        ),
    ];
    for (cell, solid) in cases {
        let folder = Folder::with(&[("a.cagd", &format!("part p = union([{solid}]);"))]);
        folder.ok(&["build", "a.cagd", "-o", "exact.stl"]);
        folder.ok(&["build", "a.cagd", "-o", "field.stl", "--backend", "field", "--cell", cell]);
        folder.ok(&["diff", "exact.stl", "field.stl", "--tolerance", "0.01"]);
    }
}

#[test]
fn a_pinhole_narrower_than_the_cell_is_followed_through() {
    // Four balls round a square leave a hole of radius 0.05, which no grid line of this cell passes through.
    let scene = "part p = union([sphere(2.778).translate(x, y, 0) for x in [-2, 2] for y in [-2, 2]]).rotate_x(20deg);";
    let mesh =
        Stl::read(&build(scene, "out.stl", &["--backend", "field", "--cell", "0.5", "--deny-warnings"]));
    assert_eq!((mesh.is_closed(), mesh.euler(), mesh.crossings()), (true, 0, 0));
}

#[test]
fn simplifying_keeps_the_tolerance_and_can_be_turned_off() {
    let scene = "part p = implicit(|p| length((length((p.x, p.y)) - 6, p.z)) - 2, (-9, -9, -3), (9, 9, 3));";
    let [light, full] = [&[][..], &["--no-simplify"]].map(|flags| Stl::read(&build(scene, "out.stl", flags)));
    assert!(3 * light.triangles.len() < full.triangles.len());
    assert!([light, full].iter().all(|mesh| mesh.is_closed()
        && mesh.deviation(|p: Point| libm::hypot(p.xy().norm() - 6.0, p.z) - 2.0) <= 0.01));
}

#[test]
fn a_field_gives_the_same_bytes_on_any_threads_and_reports_its_deviation() {
    let scene = "part p = smooth_union([sphere(3).translate(4 * i, i * i % 3, 0) for i in 0..9], 1) - morph(box(9, 9, 9), sphere(6), 0.2);";
    assert!(build(scene, "out.glb", &["-j", "1"]) == build(scene, "out.glb", &["-j", "3"]));
    let stats = Folder::with(&[("a.cagd", scene)]).ok(&["build", "a.cagd", "--stats"]).stderr;
    let deviations: Vec<f64> = stats
        .split("deviation ")
        .skip(1)
        .map(|rest| rest.split(' ').next().unwrap().parse().unwrap())
        .collect();
    assert!(
        deviations.len() == 2 && deviations.iter().all(|found| 0.0 < *found && *found <= 0.01),
        "{stats}"
    );
}

#[test]
fn a_lattice_in_a_thin_wall_is_meshed_only_near_it_and_warns_of_nothing_cut_away() {
    let scene = |wall: &str| {
        format!(
            r#"import "std/lattices" as l; set tolerance = 0.1; part a = l.gyroid(14, 2).rotate_x(10deg) & {wall};"#
        )
    };
    let measured = |wall: &str| {
        let folder = Folder::with(&[("a.cagd", &scene(wall))]);
        let stats = folder.ok(&["build", "a.cagd", "--stats", "--deny-warnings"]).stderr;
        let marched: f64 = stats.split(" mm, ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
        (marched, Stl::read(&folder.read("a.stl")).volume())
    };
    // A hull has no formula, so it is no guide.
    let [near, whole] =
        ["(cone(30, 20, 30) - cone(27, 17, 30))", "(hull([cone(30, 20, 30)]) - cone(27, 17, 30))"]
            .map(measured);
    assert!(near.0 < whole.0 / 2.0, "{near:?} {whole:?}");
    assert_near(near.1 / whole.1, 1.0, 0.01);
}

#[test]
fn a_wall_far_thinner_than_the_cell_keeps_its_share_of_an_endless_solid() {
    let half = solid("set cell = 4; part a = implicit(|p| p.x) & (cylinder(20, 10) - cylinder(19.5, 10));");
    assert_near(half.volume(), PI * (400.0 - 19.5 * 19.5) * 5.0, 1.0);
}
