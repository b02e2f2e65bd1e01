//! Solids from curves and regions, against their formulas.

use std::f64::consts::PI;

use crate::judge::{Point, assert_near};
use crate::run::{build, solid, stl};

/// A scene, the volume that it should have, and its Euler characteristic.
pub fn assert_solids(cases: &[(&str, f64, i64)]) {
    let mut faults = Vec::new();
    for (shape, volume, euler) in cases {
        let mesh = solid(&format!("part p = {shape};"));
        if (mesh.volume() - volume).abs() > 0.01 * mesh.area() || mesh.euler() != *euler {
            faults.push(format!("{shape}: volume {} for {volume}, Euler {}", mesh.volume(), mesh.euler()));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn extrusions_and_revolutions_have_their_volumes() {
    assert_solids(&[
        ("extrude(ellipse(0.8, 0.3) - circle(0.1), 0.5).scale(10)", 115.0 * PI, 0),
        ("extrude(rect(6, 6, center: true), 9, scale: 0)", 108.0, 2),
        ("extrude(circle(6) - circle(3), 6, scale: 0.5, center: true)", 27.0 * PI * 3.5, 0),
        ("extrude(circle(2).translate(x: 6), 20, twist: -2turn)", 80.0 * PI, 2),
        ("extrude(rect(2, 2) + rect(2, 2).translate(2, 2), 3)", 24.0, 4),
        ("extrude(rect(8, 4, center: true) - circle(2), 3, twist: 20deg)", 96.0 - 12.0 * PI, 4),
        ("revolve(circle(3).translate(x: -9))", 162.0 * PI * PI, 0),
        ("revolve(circle(3).translate(x: 3), -90deg)", 13.5 * PI * PI, 2),
        ("revolve(circle(6) & rect(9, 20).translate(y: -10))", 288.0 * PI, 2),
        ("revolve(rect(6, 6) - rect(2, 2).translate(2, 2))", 192.0 * PI, 2),
        ("revolve(polygon([(0, 0), (6, 3), (3, 0), (6, -3)]))", 54.0 * PI, 2),
    ]);
}

#[test]
fn sweeps_have_the_volume_of_profile_times_path() {
    assert_solids(&[
        (
            "sweep(rect(2, 4, center: true), polyline([(0, 0, 0), (20, 0, 0), (20, 20, 0), (0, 20, 0)], closed: true))",
            640.0,
            0,
        ),
        (
            "sweep(rect(2, 2, center: true), polyline([(0, 0, 0), (9, 0, 0), (9, 9, 0), (9, 9, 9), (0, 9, 9), (0, 0, 9)], closed: true))",
            216.0,
            0,
        ),
        ("sweep(rect(3, 3, center: true), arc(12).lift(), twist: 90deg)", 216.0 * PI, 0),
        ("sweep(circle(3) - circle(2), arc(12, to: 180deg).lift().rotate_x(90deg))", 60.0 * PI * PI, 0),
        ("sweep(circle(3) - circle(2), arc(12).lift())", 120.0 * PI * PI, 0),
        ("sweep(rect(2, 1, center: true), helix(6, 5 * pi, 2), frame: \"frenet\")", 52.0 * PI, 2),
        ("sweep(rect(2, 1, center: true), helix(6, 5 * pi, 2), frame: \"fixed\")", 52.0 * PI, 2),
        ("pipe(join([arc(10, to: 90deg), line((0, 10), (0, 30))]).lift(), 1)", PI * (5.0 * PI + 20.0), 2),
        ("pipe(outlines(rect(30, 20, round: 5))[0].lift(), 2)", 4.0 * PI * (60.0 + 10.0 * PI), 0),
    ]);
    let knot = "curve(|a| ((12 + 5 * cos(3 * a)) * cos(2 * a), (12 + 5 * cos(3 * a)) * sin(2 * a), 5 * sin(3 * a)), 0deg, 360deg)";
    let mesh = solid(&format!(
        "let path = {knot}; part p = sweep(rect(2, 1, center: true), path); assert(abs(volume(p) / path.length() - 2) < 0.02);"
    ));
    assert_eq!(mesh.euler(), 0);
}

#[test]
fn a_sweep_does_not_roll_through_an_inflection_or_a_vertical_tangent() {
    let mesh = solid(
        "part p = sweep(rect(4, 1, center: true), bezier([(0, 0, 0), (40, 0, 0), (-10, 0, 30), (30, 0, 30)]));",
    );
    assert!(mesh.points.iter().all(|p| (p.y.abs() - 2.0).abs() < 1e-5));
}

#[test]
fn surfaces_from_curves_close_into_their_volumes() {
    let square = "outlines(rect(10, 10, center: true))[0]";
    assert_solids(&[
        (
            &format!(
                "cap(loft([{square}.lift(), polyline([(3, 3), (3, -3), (-3, -3), (-3, 3)], closed: true).lift(9)]))"
            ),
            588.0,
            2,
        ),
        (
            "cap(loft([arc(5).lift(), arc(5).elevate().insert_knot(0.1).rotate(40deg).lift(5), arc(5).reverse().lift(10)]))",
            250.0 * PI,
            2,
        ),
        ("cap(sew([extrude(arc(r).lift(), (0, 3, 8)) for r in [5, 3]]))", 128.0 * PI, 0),
        ("cap(revolve(polyline([(0, 0), (6, 0), (6, 4), (3, 4), (3, 8)])))", 180.0 * PI, 2),
        (
            "solid(surface(|u, v| (cos(u * 1turn) * sin(v * 180deg), sin(u * 1turn) * sin(v * 180deg), cos(v * 180deg)) * 6))",
            288.0 * PI,
            2,
        ),
        ("cap(surface(|u, v| arc(4).lift(5 * v).point(u)))", 80.0 * PI, 2),
    ]);
    let blend = solid(&format!("part p = cap(loft([{square}.lift(), arc(4).rotate(10deg).lift(9)]));"));
    assert!(
        [(5.0, 5.0), (-5.0, 5.0), (5.0, -5.0), (-5.0, -5.0)]
            .iter()
            .all(|(x, y)| blend.points.contains(&Point::new(*x, *y, 0.0)))
    );
}

#[test]
fn thickened_surfaces_have_their_volumes() {
    assert_solids(&[
        ("revolve(arc(8, -90deg, 90deg)).thicken(2)", (729.0 - 343.0) * 4.0 / 3.0 * PI, 4),
        ("revolve(arc(8, -90deg, 0deg)).thicken(2)", (729.0 - 343.0) * 2.0 / 3.0 * PI, 2),
        ("revolve(polyline([(0, 0), (10, 0), (10, 20)])).thicken(2)", (121.0 * 21.0 - 81.0 * 19.0) * PI, 2),
        (
            "extrude(polyline([(0, 0, 0), (9, 0, 0), (9, 9, 0), (0, 9, 0)], closed: true), (0, 0, 5)).thicken(1)",
            180.0,
            0,
        ),
        // A dome on a floor: the ball of radius 11 above z = -1, less that of radius 9 above z = 1.
        (
            "revolve(join([line((0, 0), (10, 0)), arc(10, to: 90deg)])).thicken(2)",
            PI * (2.0 / 3.0 * 1331.0 + 121.0 - 64.0 * 19.0 / 3.0),
            4,
        ),
        (
            "revolve(line((10, 0), (10, 20))).trim(rect(1, 1) - rect(0.25, 0.5).translate(0.1, 0.25)).thicken(2)",
            700.0 * PI,
            -2,
        ),
    ]);
    let bowl = solid("part p = revolve(arc(4, -90deg, 90deg)).thicken(6);");
    assert!(bowl.deviation(|p| (p.norm() - 4.0).abs() - 3.0) <= 0.01);
}

#[test]
fn a_trimmed_surface_is_within_tolerance_and_sews_to_what_it_lost() {
    let dome = "let dome = surface(|u, v| (20 * u - 10, 20 * v - 10, ((20 * u - 10)^2 - (20 * v - 10)^2 / 2) / 10));
        let window = (circle(0.3) - circle(0.2) + rect(0.1, 0.15, center: true).rotate(20deg)).translate(0.5, 0.45);";
    let distance = |p: Point| {
        (p.z - (p.x * p.x - p.y * p.y / 2.0) / 10.0) / Point::new(p.x / 5.0, p.y / 10.0, 1.0).norm()
    };
    let whole = stl(&format!("{dome} part p = dome;"));
    let sewn =
        stl(&format!("{dome} part p = sew([dome.trim(rect(1, 1) - window), dome.trim(window).flip()]);"));
    assert!(sewn.is_sheet() && sewn.deviation(distance) <= 0.01, "{}", sewn.deviation(distance));
    assert_near(sewn.rim_length(), whole.rim_length(), 0.02);
    assert_near(sewn.area(), whole.area(), 0.3);
    assert!(sewn.triangles.len() < 2 * whole.triangles.len());
}

#[test]
fn a_triangle_sews_to_a_tensor_patch() {
    for trim in ["", ".trim(rect(2, 2))"] {
        let mesh = stl(&format!(
            "let edge = bezier([(0, 0, 0), (3, 0, 3), (6, 0, 0)]);
            let tip = bezier_triangle([edge.control_points(), [(1.5, 2, 0), (4.5, 2, 0)], [(3, 4, 0)]]);
            part p = sew([tip{trim}, extrude(edge.elevate().reverse(), (0, -5, 0))]);"
        ));
        assert!(mesh.is_sheet());
        assert_near(mesh.rim_length(), 20.0 + 3.0 * (2f64.sqrt() + libm::asinh(1.0)), 0.02);
    }
}

#[test]
fn an_extruded_circle_is_the_same_as_a_cylinder() {
    let mesh =
        solid("part p = cylinder(5, 10) - extrude(circle(5), 4) + revolve(rect(5, 3).translate(y: 10));");
    assert_eq!(mesh.euler(), 2);
    assert_near(mesh.area(), solid("part p = cylinder(5, 9);").area(), 1e-3);
}

#[test]
fn the_tolerance_holds_for_a_region_scaled_after_booleans_and_offsets() {
    let mesh = solid(
        "part p = extrude((circle(0.05) + rect(0.1, 0.1).translate(y: -0.05)).offset(0.01), 0.1, center: true).scale(200);",
    );
    let in_plane = |p: Point| {
        if p.x < 0.0 {
            p.xy().norm() - 12.0
        } else {
            (p.xy().abs() - Point::new(20.0, 10.0, 0.0).xy()).sup(&Default::default()).norm() - 2.0
        }
    };
    assert!(mesh.deviation(|p| in_plane(p).max(p.z.abs() - 10.0)) <= 0.01);
}

#[test]
fn every_letter_offsets_and_extrudes() {
    let letters =
        "text(\"ABCDEFGHIJKLM\\nNOPQRSTUVWXYZ\\nabcdefghijklmnopq\\nrstuvwxyzßÅé&@%\\n0123456789Ωж\", 10)";
    for change in
        ["", ".offset(0.4)", ".offset(-0.2)", ".offset(1.5).offset(-1.5)", ".offset(0.3, \"miter\")"]
    {
        solid(&format!("part p = extrude({letters}{change}, 2);"));
    }
    // By the font's own table, DejaVu Sans has an I 202 units wide and 1493 high, of 2048.
    assert_near(solid("part p = extrude(text(\"I\", 2048), 1);").volume(), 202.0 * 1493.0, 1e-6);
}

#[test]
fn drawings_keep_arcs_and_millimetres() {
    let scene = "part washer = (rect(20, 10, round: 5) - circle(2).translate(5, 5)).color(\"red\");";
    let [svg, dxf] = ["a.svg", "a.dxf"].map(|name| String::from_utf8(build(scene, name, &[])).unwrap());
    assert!(
        svg.contains("width=\"20mm\" height=\"10mm\" viewBox=\"0 -10 20 10\"")
            && svg.contains("id=\"washer\" fill=\"#ff0000\""),
        "{svg}"
    );
    // Counter-clockwise with y up is the negative sweep of SVG.
    assert!(svg.contains("M 5 0 L 15 0 A 5 5 0 0 0 20 -5") && svg.contains("A 2 2 0 0 1 "), "{svg}");
    // The bulge of a quarter circle is tan(22.5 degrees).
    assert_eq!((dxf.matches("POLYLINE").count(), dxf.matches(" 42\n0.414213562\n").count()), (2, 4));
}
