//! Spline surfaces, their seams and their solids.

use std::f64::consts::PI;

use proptest::prelude::*;

use crate::judge::{Point, assert_near};
use crate::run::{seeded, solid, stl};

const CIRCLE: &str =
    "let ring = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)];
    let w = [if i % 2 == 0 { 1 } else { sqrt(0.5) } for i in 0..9];
    let k = [0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4];
    fn _band(r0: Num, z0: Num, r1: Num, z1: Num) -> Surface {
        let net = [[(a.x * r0, a.y * r0, z0), (a.x * r1, a.y * r1, z1)] for a in ring];
        nurbs_surface(net, 2, 1, knots_u: k, weights: [[a, a] for a in w])
    }";

#[test]
fn a_sphere_with_poles_and_a_seam_is_closed_and_true() {
    let ball = "nurbs_surface([[(a.x * ring[j].y, a.y * ring[j].y, ring[j].x) for j in 0..5] for a in ring], 2, 2, k,
        [0, 0, 0, 1, 1, 2, 2, 2], [[a * w[j] for j in 0..5] for a in w])";
    for shape in [format!("solid({ball}).scale(10)"), format!("solid({ball}.mirror((1, 2, 0)).scale(10))")] {
        let mesh = solid(&format!("{CIRCLE} part p = {shape};"));
        assert_eq!(mesh.euler(), 2);
        assert!(mesh.deviation(|p| p.norm() - 10.0) <= 0.01);
    }
}

#[test]
fn bands_sew_whichever_way_they_run_and_wherever_they_start() {
    let mesh = solid(&format!(
        "{CIRCLE} part p = solid(sew([_band(0, 0, 5, 0).rotate_z(17deg), _band(5, 8, 5, 0), _band(5, 8, 0, 8).mirror((1, 3, 0))]));"
    ));
    assert_eq!(mesh.euler(), 2);
    assert_near(mesh.volume(), 200.0 * PI, 0.01 * 80.0 * PI);
    // No vertex is spent inside the flat ends, or along the straight side.
    assert!(mesh.points.iter().all(|p| (p.xy().norm() - 5.0).abs() < 1e-5 && p.z % 8.0 == 0.0));
}

#[test]
fn one_edge_may_meet_several() {
    let mesh = stl("fn strip(x0: Num, x1: Num, y: Num) -> Surface {
            bezier_patch([[(p.x, 0, p.y), (p.x, y, p.y)] for p in [(x0, x0 * x0 / 10), ((x0 + x1) / 2, x0 * x1 / 10), (x1, x1 * x1 / 10)]])
        }
        part p = sew([strip(0, 10, 4), strip(3, 0, -4), strip(3, 7.5, -4), strip(10, 7.5, -4)]);");
    let parabola = 2.5 * (2.0 * 5f64.sqrt() + libm::asinh(2.0));
    assert!(mesh.is_sheet());
    assert_near(mesh.rim_length(), 2.0 * parabola + 16.0, 0.02);
}

#[test]
fn a_periodic_surface_closes_on_itself() {
    let mesh = solid(
        "let net = [[((12 + 4 * cos(j * 90deg)) * cos(i * 60deg), (12 + 4 * cos(j * 90deg)) * sin(i * 60deg), 4 * sin(j * 90deg))
            for j in 0..6] for i in 0..9];
        part p = solid(nurbs_surface(net, 3, 2, 0..13, 0..9));",
    );
    assert_eq!(mesh.euler(), 0);
}

#[test]
fn flat_patches_make_a_box_of_twelve_triangles_and_an_inner_shell_is_a_cavity() {
    let cube = "let side = bezier_patch([[(x, y, 1) for y in [-1, -0.2, 0.5, 1]] for x in [-1, 0.3, 1]]);
        let cube = sew([side.rotate_x(i * 90deg) for i in 0..4] + [side.rotate_y(a) for a in [90deg, -90deg]]);";
    assert_eq!(solid(&format!("{cube} part p = solid(cube);")).triangles.len(), 12);
    assert_near(solid(&format!("{cube} part p = solid(sew([cube, cube.scale(2)]));")).volume(), 56.0, 1e-9);
    assert_near(
        solid(&format!("{cube} part p = solid(sew([cube, cube.translate(1, 1, 1)]));")).volume(),
        15.0,
        1e-9,
    );
}

#[test]
fn a_gap_below_half_the_tolerance_is_sewn() {
    let mesh =
        solid(&format!("{CIRCLE} part p = solid(sew([_band(0, -3, 5, 0), _band(5.002, 0.001, 0, 3)]));"));
    assert_near(mesh.volume(), 50.0 * PI, 1.0);
}

/// A NURBS surface over clamped uniform knots, by de Boor's algorithm. A short row lowers the degree.
fn nurbs(net: &[Vec<(Point, f64)>], degree: usize, u: f64, v: f64) -> Point {
    let reduce = |mut row: Vec<nalgebra::Vector4<f64>>, t: f64| {
        let degree = degree.min(row.len() - 1);
        let spans = row.len() - degree;
        let knot = |i: usize| i.saturating_sub(degree).min(spans) as f64 / spans as f64;
        let last = degree + (t * spans as f64) as usize;
        for level in 1..=degree {
            for i in (last - degree + level..=last).rev() {
                row[i] = row[i - 1].lerp(&row[i], (t - knot(i)) / (knot(i + degree + 1 - level) - knot(i)));
            }
        }
        row[last]
    };
    let point = reduce(
        net.iter().map(|row| reduce(row.iter().map(|(p, w)| (p * *w).push(*w)).collect(), v)).collect(),
        u,
    );
    point.xyz() / point.w
}

/// Height fields over a jittered grid, some with weights that differ ten-thousandfold.
fn nets() -> impl Strategy<Value = Vec<Vec<(Point, f64)>>> {
    (2..6usize, 2..6usize, prop::sample::select(&[0.0, 0.5, 2.0][..])).prop_flat_map(
        |(rows, columns, spread)| {
            let node = (-0.3..0.3, -0.3..0.3, -4.0..4.0, -1.0..1.0f64);
            prop::collection::vec(prop::collection::vec(node, columns), rows).prop_map(move |rows| {
                let place = |i: usize, j: usize, (x, y, z, w): (f64, f64, f64, f64)| {
                    (Point::new(4.0 * (i as f64 + x), 4.0 * (j as f64 + y), z), libm::pow(10.0, spread * w))
                };
                rows.iter()
                    .enumerate()
                    .map(|(i, row)| row.iter().enumerate().map(|(j, node)| place(i, j, *node)).collect())
                    .collect()
            })
        },
    )
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn random_patches_are_within_tolerance_both_ways(net in nets(), degree in 1..5usize) {
        let table = |item: &dyn Fn(&(Point, f64)) -> String| {
            net.iter().map(|row| format!("[{}]", row.iter().map(item).collect::<Vec<_>>().join(", "))).collect::<Vec<_>>().join(", ")
        };
        let patch = format!("nurbs_surface([{}], {}, {}, weights: [{}])",
            table(&|(p, _)| format!("({}, {}, {})", p.x, p.y, p.z)),
            degree.min(net.len() - 1),
            degree.min(net[0].len() - 1),
            table(&|(_, w)| w.to_string()));
        let mesh = stl(&format!("set tolerance = 0.05; part p = {patch};"));
        prop_assert!(mesh.is_sheet(), "{patch}");
        // Parameters crowd toward the edges, where extreme weights do their work.
        let crowded = |step: i32| 1.0 / (1.0 + libm::exp(f64::from(step) * 0.37));
        for (u, v) in (-18..=18).flat_map(|i| (-18..=18).map(move |j| (crowded(i), crowded(j)))) {
            let distance = mesh.distance_to(nurbs(&net, degree, u, v));
            prop_assert!(distance <= 0.05, "{distance} at {u}, {v} of {patch}");
        }
        // The check above ties any mesh to the surface, so a much finer one can stand for it.
        let fine = stl(&format!("set tolerance = 0.004; part p = {patch};"));
        for point in mesh.samples().step_by(mesh.triangles.len() / 16 * 2 + 1) {
            prop_assert!(fine.distance_to(point) <= 0.054, "{point} of {patch}");
        }
    }
}
