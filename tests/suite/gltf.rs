//! What glTF files say. The Khronos validator judges their form in CI.

use nalgebra::{Quaternion, UnitQuaternion};
use serde_json::Value;

use crate::judge::{Point, assert_near};
use crate::run::{build, repository};

struct Glb {
    json: Value,
    data: Vec<u8>,
}

fn numbers<const N: usize>(value: &Value, default: [f64; N]) -> [f64; N] {
    value.as_array().map_or(default, |items| std::array::from_fn(|at| items[at].as_f64().unwrap()))
}

impl Glb {
    fn of(scene: &str) -> Glb {
        let bytes = build(scene, "out.glb", &[]);
        let length = u32::from_le_bytes(bytes[12..16].try_into().unwrap()) as usize;
        Glb {
            json: serde_json::from_slice(&bytes[20..20 + length]).unwrap(),
            data: bytes[28 + length..].to_vec(),
        }
    }

    fn item(&self, list: &str, index: &Value) -> &Value {
        &self.json[list][index.as_u64().unwrap() as usize]
    }

    fn node(&self, name: &str) -> &Value {
        self.json["nodes"].as_array().unwrap().iter().find(|node| node["name"] == name).unwrap()
    }

    fn primitives(&self, name: &str) -> &[Value] {
        self.item("meshes", &self.node(name)["mesh"])["primitives"].as_array().unwrap()
    }

    fn vectors(&self, name: &str, attribute: &str) -> Vec<Point> {
        self.vectors_of(&self.primitives(name)[0], attribute)
    }

    /// A primitive's vertices in the scene's own millimetres and axes.
    fn points(&self, primitive: &Value) -> Vec<Point> {
        self.vectors_of(primitive, "POSITION").iter().map(|p| Point::new(p.x, -p.z, p.y) * 1000.0).collect()
    }

    fn vectors_of(&self, primitive: &Value, attribute: &str) -> Vec<Point> {
        let accessor = self.item("accessors", &primitive["attributes"][attribute]);
        let start =
            self.item("bufferViews", &accessor["bufferView"])["byteOffset"].as_u64().unwrap() as usize;
        let vector = |bytes: &[u8]| {
            Point::from_fn(|axis, _| f32::from_le_bytes(bytes[4 * axis..][..4].try_into().unwrap()).into())
        };
        self.data[start..].chunks(12).take(accessor["count"].as_u64().unwrap() as usize).map(vector).collect()
    }

    /// The corners of the box around a node's vertices, after its transform.
    fn bounds(&self, name: &str) -> [Point; 2] {
        let node = self.node(name);
        let turn = UnitQuaternion::from_quaternion(Quaternion::from(numbers(
            &node["rotation"],
            [0.0, 0.0, 0.0, 1.0],
        )));
        let (scale, shift) = (
            Point::from(numbers(&node["scale"], [1.0; 3])),
            Point::from(numbers(&node["translation"], [0.0; 3])),
        );
        let points: Vec<Point> =
            self.vectors(name, "POSITION").iter().map(|p| turn * p.component_mul(&scale) + shift).collect();
        [points.iter().fold(points[0], |a, b| a.inf(b)), points.iter().fold(points[0], |a, b| a.sup(b))]
    }

    fn colors(&self, name: &str) -> Vec<[f64; 4]> {
        let color = |primitive: &Value| {
            numbers(
                &self.item("materials", &primitive["material"])["pbrMetallicRoughness"]["baseColorFactor"],
                [1.0; 4],
            )
        };
        self.primitives(name).iter().map(color).collect()
    }
}

#[test]
fn instances_share_a_mesh_and_land_in_metres_with_y_up() {
    let glb = Glb::of(&std::fs::read_to_string(repository("tests/gltf/instances.cagd")).unwrap());
    // Millimetres as (x, z, -y).
    for (name, min, max) in [
        ("plain", [0.0, 0.0, -20.0], [10.0, 30.0, 0.0]),
        ("turned", [80.0, 0.0, -10.0], [100.0, 30.0, 0.0]),
        ("mirrored", [0.0, 5.0, 0.0], [10.0, 35.0, 20.0]),
        ("sheared", [0.0, 0.0, -20.0], [40.0, 30.0, 0.0]),
    ] {
        let found = glb.bounds(name);
        assert_near(
            (found[0] * 1000.0 - Point::from(min)).norm() + (found[1] * 1000.0 - Point::from(max)).norm(),
            0.0,
            1e-4,
        );
    }
    assert_eq!(glb.node("plain")["mesh"], glb.node("turned")["mesh"]);
    assert_eq!(glb.primitives("plain")[0]["attributes"], glb.primitives("mirrored")[0]["attributes"]);
    assert_eq!(glb.node("bricks")["children"].as_array().unwrap().len(), 4);
}

#[test]
fn colours_are_linear_and_survive_booleans() {
    let glb = Glb::of(
        "part two = box(9, 9, 9).color(\"red\") + sphere(4).color(\"#808080\");
         part bored = box(9, 9, 9).color(\"blue\") - cylinder(4, 9);",
    );
    let mut two = glb.colors("two");
    two.sort_by(|a, b| a[0].total_cmp(&b[0]));
    assert_near(two[0][1], 0.215_860_5, 1e-6);
    assert_eq!((two.len(), two[1]), (2, [1.0, 0.0, 0.0, 1.0]));
    assert_eq!(glb.colors("bored"), [[0.0, 0.0, 1.0, 1.0]]);
}

#[test]
fn normals_are_the_surfaces_own_and_split_at_edges() {
    let glb = Glb::of(
        "part cube = box(1, 1, 1);
         part bowl = (box(20, 20, 20, center: true).cut((0, 0, 1)) - sphere(2).scale(3)).tolerance(0.1);
         part field = implicit(|p| dot(p, p) - 9, (-4, -4, -4), (4, 4, 4));
         part octant = bezier_patch([[(a.x * b.x, a.y * b.x, 5 * b.y) for b in [(1, 0), (1, 1), (0, 1)]] for a in [(5, 0), (5, 5), (0, 5)]],
             [[a * b for b in [1, sqrt(0.5), 1]] for a in [1, sqrt(0.5), 1]]);",
    );
    assert_eq!(glb.vectors("cube", "NORMAL").len(), 24);
    for (name, outward) in [("bowl", -1.0), ("field", 1.0), ("octant", 1.0)] {
        for (point, normal) in glb.vectors(name, "POSITION").into_iter().zip(glb.vectors(name, "NORMAL")) {
            let is_flat = name == "bowl" && normal.amax() == 1.0;
            assert!(
                is_flat || (point.normalize() * outward - normal).norm() < 1e-3,
                "{name}: {point} {normal}"
            );
        }
    }
}

#[test]
fn colours_survive_a_blend() {
    let glb = Glb::of(
        "part p = smooth_union(sphere(3).color(\"red\"), sphere(3).translate(x: 5).color(\"blue\"), 1).offset(0.2);",
    );
    let (colors, [min, max]) = (glb.colors("p"), glb.bounds("p"));
    assert!(
        colors.len() == 2 && colors.contains(&[1.0, 0.0, 0.0, 1.0]) && colors.contains(&[0.0, 0.0, 1.0, 1.0])
    );
    // The first primitive ends half way between the balls.
    assert_near(if colors[0][0] == 1.0 { max.x } else { min.x }, 0.0025, 2e-4);
}

#[test]
fn the_border_between_colours_in_a_field_is_within_tolerance() {
    // On the plate's top, the post's colour reaches as far out as the fillet is high: to where both are equally near.
    let glb = Glb::of(
        "set cell = 0.5;
         part p = smooth_union(box(20, 20, 2, center: true).color(\"red\"), cylinder(4, 8).color(\"blue\"), 2);",
    );
    let blue = glb.colors("p").iter().position(|color| color[2] == 1.0).unwrap();
    let border = 6.0 - 2f64.sqrt();
    let radii = glb.points(&glb.primitives("p")[blue]).into_iter().map(|p| p.xy().norm());
    assert_near(radii.fold(0.0, f64::max), border, 0.01);
    let red = glb.points(&glb.primitives("p")[1 - blue]);
    assert_near(red.iter().filter(|p| p.z > 0.0).map(|p| p.xy().norm()).fold(99.0, f64::min), border, 0.01);
}

#[test]
fn a_solid_without_a_formula_keeps_its_colours_in_a_field() {
    let glb = Glb::of(
        "let half = |from: Angle| revolve(arc(4, from, from + 90deg));
         part p = solid(sew([half(-90deg).color(\"red\"), half(0deg).color(\"blue\")])).offset(1);",
    );
    for (primitive, color) in glb.primitives("p").iter().zip(glb.colors("p")) {
        let heights = glb.points(primitive).into_iter().map(|p| p.z * (color[2] - color[0]));
        assert_near(heights.fold(9.0, f64::min), 0.0, 0.2);
    }
    assert_eq!(glb.colors("p").len(), 2);
}
