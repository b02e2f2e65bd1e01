//! STL, OBJ, PLY and OFF as other programs write them, and as `cagd` does.

use proptest::prelude::*;

use crate::judge::{Stl, assert_near};
use crate::run::{Folder, Ran, encodings, seeded};

type Corners = [[f32; 3]; 3];

const QUADS: [[usize; 4]; 6] =
    [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];

fn corner(index: usize) -> [f32; 3] {
    [0, 1, 2].map(|axis| 10.0 * (index >> axis & 1) as f32)
}

/// A cube from the origin to (10, 10, 10).
fn cube() -> Vec<Corners> {
    QUADS
        .iter()
        .flat_map(|[a, b, c, d]| [[*a, *b, *c], [*a, *c, *d]])
        .map(|indices| indices.map(corner))
        .collect()
}

fn moved(triangles: Vec<Corners>, to: impl Fn([f32; 3]) -> [f32; 3]) -> Vec<Corners> {
    triangles.into_iter().map(|triangle| triangle.map(&to)).collect()
}

fn flipped(triangles: Vec<Corners>) -> Vec<Corners> {
    triangles.into_iter().map(|[a, b, c]| [a, c, b]).collect()
}

fn binary(header: &str, triangles: &[Corners]) -> Vec<u8> {
    let mut bytes = format!("{header:80}").into_bytes();
    bytes.extend((triangles.len() as u32).to_le_bytes());
    for triangle in triangles {
        bytes.extend([0; 12].into_iter().chain(triangle.as_flattened().iter().flat_map(|c| c.to_le_bytes())));
        bytes.extend([0, 0]);
    }
    bytes
}

fn ascii(triangles: &[Corners]) -> String {
    let facet = |triangle: &Corners| {
        let corners = triangle.map(|[x, y, z]| format!("vertex {x:e} {y} {z}\n")).concat();
        format!("facet normal 0 0 0\nouter loop\n{corners}endloop\nendfacet\n")
    };
    format!("solid Würfel\n{}endsolid\n", triangles.iter().map(facet).collect::<String>())
}

fn obj() -> String {
    let points = (0..8).map(corner).map(|[x, y, z]| format!("v {x} {y} {z}\n"));
    let faces = QUADS.map(|face| format!("f{}\n", face.map(|index| format!(" {}", index + 1)).concat()));
    "# Würfel\n".to_string() + &points.chain(faces).collect::<String>()
}

/// The cube as lines of points and of faces, as OFF and PLY have it.
fn rows() -> String {
    let points = (0..8).map(corner).map(|[x, y, z]| format!("{x} {y} {z}\n"));
    points.chain(QUADS.map(|[a, b, c, d]| format!("4 {a} {b} {c} {d}\n"))).collect()
}

fn ply_header(format: &str) -> String {
    format!(
        "ply\nformat {format} 1.0\ncomment Würfel\nelement vertex 8\nproperty float x\nproperty float y\n\
         property double z\nelement face 6\nproperty list uchar int vertex_indices\nend_header\n"
    )
}

fn binary_ply(big_endian: bool) -> Vec<u8> {
    let mut bytes =
        ply_header(if big_endian { "binary_big_endian" } else { "binary_little_endian" }).into_bytes();
    let mut add = |value_bytes: &[u8]| match big_endian {
        true => bytes.extend(value_bytes),
        false => bytes.extend(value_bytes.iter().rev()),
    };
    for [x, y, z] in (0..8).map(corner) {
        [&x.to_be_bytes()[..], &y.to_be_bytes(), &f64::from(z).to_be_bytes()].into_iter().for_each(&mut add);
    }
    for face in QUADS {
        add(&[4]);
        face.iter().for_each(|index| add(&(*index as i32).to_be_bytes()));
    }
    bytes
}

fn read(name: &str, content: &[u8]) -> Ran {
    let folder = Folder::with(&[("scene.cagd", &format!("part p = read_solid(\"{name}\");"))]);
    folder.write(name, content);
    folder.cagd(&["build", "scene.cagd", "-o", "-", "--format", "stl", "--message-format", "short"])
}

/// `said` is part of the warning, or empty if there must be none.
#[track_caller]
fn gives(name: &str, content: impl AsRef<[u8]>, volume: f64, said: &str) -> Stl {
    let ran = read(name, content.as_ref());
    let shown = String::from_utf8_lossy(content.as_ref());
    assert!(ran.code == 0 && ran.stderr.contains(said), "{}\n{shown}", ran.stderr);
    assert_eq!(ran.stderr.is_empty(), said.is_empty(), "{}", ran.stderr);
    let mesh = Stl::read(&ran.stdout);
    assert!(mesh.is_closed());
    assert_near(mesh.volume(), volume, 1e-4 * volume);
    mesh
}

#[track_caller]
fn fails(name: &str, content: impl AsRef<[u8]>, message: &str) {
    let ran = read(name, content.as_ref());
    assert!(ran.code == 1 && ran.stderr.contains(name) && ran.stderr.contains(message), "{}", ran.stderr);
}

#[test]
fn every_text_format_may_have_any_encoding() {
    let off = format!("OFF\n# Würfel\n8 6 0\n{}", rows());
    for (name, text) in [
        ("a.stl", ascii(&cube())),
        ("a.obj", obj()),
        ("a.off", off),
        ("a.ply", ply_header("ascii") + &rows()),
    ] {
        let clean = read(name, text.as_bytes()).stdout;
        gives(name, &text, 1000.0, "");
        let spaced = ["\t", "\u{a0}", "  "].map(|space| text.replace(' ', space).into_bytes());
        for bytes in encodings(&text).into_iter().chain(spaced) {
            let ran = read(name, &bytes);
            assert!(
                ran.stdout == clean && ran.stderr.is_empty(),
                "{name} {:?}: {}",
                &bytes[..20],
                ran.stderr
            );
        }
    }
}

#[test]
fn stl_is_told_by_its_content() {
    let far = moved(cube(), |[x, y, z]| [x + 20.0, y, z]);
    gives("A.STL", binary("solid cube", &cube()), 1000.0, "");
    gives("a.stl", [binary("", &cube()), vec![0; 30]].concat(), 1000.0, "");
    gives("a.stl", ascii(&cube()).to_uppercase(), 1000.0, "");
    gives(
        "a.stl",
        format!("\n  {}", ascii(&cube()).replace("0 0 0\nouter", "-1.#IND nan 0\nouter")),
        1000.0,
        "",
    );
    gives("a.stl", ascii(&cube()) + &ascii(&far), 2000.0, "");
}

#[test]
fn a_file_that_is_cut_short_is_an_error() {
    let (text, bytes) = (ascii(&cube()), binary("solid cube", &cube()));
    fails("a.stl", &bytes[..bytes.len() - 50], "promises 12 triangles, but it holds 11");
    fails("a.stl", &bytes[..bytes.len() - 7], "cut short");
    fails("a.stl", text.trim_end_matches("endsolid\n"), "a.stl:85: the file is cut short");
    fails("a.stl", text.replacen("vertex 0e0 0 0", "vertex 0 0", 1), "a.stl:4: expected a number for z");
    fails("a.stl", "", "it is empty");
    fails("a.ply", binary_ply(true).split_last().unwrap().1, "face 6 of 6 is missing");
    fails("a.off", format!("OFF 8 7 0\n{}", rows()), "a.off:15: the file is cut short");
    fails("a.obj", obj() + "f 1 2 9\n", "a.obj:16: there is no vertex 9");
    fails("a.iges", "S      1", "must end in .stl, .obj, .ply, .off, .3mf");
}

#[test]
fn obj_has_concave_faces_and_many_spellings() {
    // An L of area 3, whose fan from the first corner would leave it.
    let outline = [(2, 0), (2, 1), (1, 1), (1, 2), (0, 2), (0, 0)];
    let mut text = "mtllib missing.mtl\no L\nusemtl red\ns off\nvt 0 0\nvn 0 0 1\n".to_string();
    (0..2).for_each(|z| text.extend(outline.map(|(x, y)| format!("v {x} {y} {z} 0.5 0.5 0.5\n"))));
    text += "f -6/1/1 -5/1/1 -4/1/1 \\\n  -3/1/1 -2/1/1 -1/1/1\nf 6//1 5//1 4//1 3//1 2//1 1//1\nl 1 2\n";
    text.extend((1..=6).map(|k| format!("f {k}/1 {}/1 {}/1 {}/1\n", k % 6 + 1, k % 6 + 7, k + 6)));
    assert_near(gives("a.obj", text, 3.0, "").area(), 14.0, 1e-6);
}

#[test]
fn ply_may_have_either_byte_order() {
    gives("a.ply", binary_ply(true), 1000.0, "");
    gives("a.ply", binary_ply(false), 1000.0, "");
}

#[test]
fn faults_are_mended_and_named() {
    let with = |change: &dyn Fn(&mut Vec<Corners>)| {
        let mut triangles = cube();
        change(&mut triangles);
        binary("", &triangles)
    };
    gives("a.stl", with(&|all| all[3].swap(0, 1)), 1000.0, "turned 1 triangle to agree");
    gives("a.stl", binary("", &flipped(cube())), 1000.0, "turned 1 shell right side out");
    gives("a.stl", with(&|all| all.push(all[5])), 1000.0, "dropped 1 triangle");
    gives("a.stl", with(&|all| all[4][0][0] += 0.0005), 1000.0, "joined cracks up to 0.0005");
    // A corner that lies on another triangle's edge.
    let split = |all: &mut Vec<Corners>| {
        let [a, b, c] = all.remove(0);
        all.extend([[a, [0.0, 4.0, 0.0], c], [[0.0, 4.0, 0.0], b, c]]);
    };
    gives("a.stl", with(&split), 1000.0, "");
    gives("a.stl", with(&|all| all[4][0][0] += 0.1), 1000.0, "filled a hole");
    fails("a.stl", with(&|all| _ = all.drain(2..4)), "it has a hole 10 mm wide at (10, 0, 10)");
}

#[test]
fn bodies_may_nest_touch_or_overlap() {
    let beside = |shift: [f32; 3]| moved(cube(), |point| [0, 1, 2].map(|axis| point[axis] + shift[axis]));
    let with = |other: Vec<Corners>| binary("", &[cube(), other].concat());
    gives("a.stl", with(flipped(moved(cube(), |point| point.map(|c| c / 2.0 + 1.0)))), 875.0, "");
    gives("a.stl", with(beside([5.0, 5.0, 5.0])), 1875.0, "");
    gives("a.stl", with(beside([10.0, 10.0, 0.0])), 2000.0, "");
    gives("a.stl", with(beside([10.0, 10.0, 10.0])), 2000.0, "");
    let joined = gives("a.stl", with(beside([10.0, 0.0, 0.0])), 2000.0, "dropped 4 triangles");
    assert_near(joined.area(), 1000.0, 1e-3);
}

#[test]
fn what_cagd_writes_reads_back_into_a_boolean() {
    let scenes = [
        "sphere(8).color(\"red\") - sphere(5)",
        "torus(9, 2) + cylinder(1, 4).translate(x: 9)",
        "group([box(4, 4, 4), box(4, 4, 4).translate(4, 4, 0), box(4, 4, 4).translate(2, 0, 2)])",
        "text(\"Bag\", 9).extrude(3).rotate_x(20deg).translate(300, 0, 0)",
        "smooth_union([sphere(4), box(6, 6, 6)], 2)",
        "revolve(bezier([(2, 0), (9, 3), (3, 9)])).thicken(1)",
    ];
    for scene in scenes {
        let folder = Folder::with(&[("a.cagd", &format!("set tolerance = 0.05; part a = {scene};"))]);
        folder.ok(&["build", "a.cagd", "-o", "a.stl", "-o", "a.obj", "-o", "a.ply"]);
        folder.ok(&["build", "a.cagd", "--ascii", "-o", "b.stl", "-o", "b.ply"]);
        let whole = Stl::read(&folder.read("a.stl")).volume();
        for name in ["a.stl", "a.obj", "a.ply", "b.stl", "b.ply"] {
            let halves = format!(
                "let a = read_solid(\"{name}\"); let knife = box(999, 99, 99).translate(-99, -50, 1.3);
                 part halves = (a - knife) + (a & knife).translate(z: 50);"
            );
            folder.write("b.cagd", halves.as_bytes());
            let ran = folder.ok(&["build", "b.cagd", "-o", "-", "--format", "stl"]);
            let mesh = Stl::read(&ran.stdout);
            assert!(mesh.is_closed() && ran.stderr.is_empty(), "{scene} as {name}: {}", ran.stderr);
            assert_near(mesh.volume(), whole, 1e-4 * whole);
        }
    }
}

#[test]
fn lines_may_run_on_and_end_in_any_way() {
    gives("a.stl", ascii(&cube()).replace("endfacet", "endfacet 0 COLOR=red"), 1000.0, "");
    gives("a.stl", ascii(&cube()).replace("endfacet\n", "endfacet # done "), 1000.0, "");
    gives("a.off", format!("OFF\n8 6 0\n{}", rows().replace("4 0 2 3 1", "4 0\n2 3\n1 255 0 0")), 1000.0, "");
    fails("a.off", format!("OFF\n8 6 0\n{}", rows().replace("4 0 2 3 1", "4 0 2 3")), "cut short");
    let bytes = binary_ply(false);
    let body = &bytes[ply_header("binary_little_endian").len()..];
    for (others, last) in [("\n", "\r\n"), ("\r\n", "\n"), ("\r", "\r"), ("\r", "\n")] {
        let header = ply_header("binary_little_endian").trim_end().replace('\n', others) + last;
        gives("a.ply", [header.as_bytes(), body].concat(), 1000.0, "");
    }
}

/// The cube with each triangle cut into four, so many times.
fn fine_cube(times: usize) -> Vec<Corners> {
    let middle = |a: [f32; 3], b: [f32; 3]| [0, 1, 2].map(|axis| (a[axis] + b[axis]) / 2.0);
    (0..times).fold(cube(), |all, _| {
        let quarters = |[a, b, c]: Corners| {
            let [ab, bc, ca] = [middle(a, b), middle(b, c), middle(c, a)];
            [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]
        };
        all.into_iter().flat_map(quarters).collect()
    })
}

/// The walls of a prism 2 high on an outline, and its ends, which are made of these quadrilaterals of it.
fn prism(outline: &[[f32; 2]], quads: &[[usize; 4]]) -> Vec<Corners> {
    let at = |index: usize, z: f32| [outline[index % outline.len()][0], outline[index % outline.len()][1], z];
    let walls = (0..outline.len()).map(|k| [at(k, 0.0), at(k + 1, 0.0), at(k + 1, 2.0), at(k, 2.0)]);
    let ends =
        quads.iter().flat_map(|quad| [quad.map(|k| at(k, 2.0)), [3, 2, 1, 0].map(|k| at(quad[k], 0.0))]);
    walls.chain(ends).flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]).collect()
}

#[test]
fn a_shell_that_meets_itself_counts_once() {
    let strip = |count: usize| {
        (0..count / 2 - 1).map(|k| [k, k + 1, count - 2 - k, count - 1 - k]).collect::<Vec<_>>()
    };
    // A bar 2 wide goes round a hole of 6 by 6, and back across its own start.
    let across = [
        [-4., 0.],
        [10., 0.],
        [10., 10.],
        [0., 10.],
        [0., -4.],
        [2., -4.],
        [2., 8.],
        [8., 8.],
        [8., 2.],
        [-4., 2.],
    ];
    let mesh =
        gives("a.stl", binary("", &prism(&across, &strip(10))), 2.0 * (64.0 + 16.0), "runs into itself");
    assert_eq!((mesh.euler(), mesh.crossings()), (0, 0));
    // The same bar ends flat against its start.
    let mut against = across;
    (against[4][1], against[5][1]) = (2.0, 2.0);
    let bytes = binary("", &prism(&against, &strip(10)));
    assert_eq!(gives("a.stl", &bytes, 2.0 * (64.0 + 8.0), "runs into itself").euler(), 0);
    let folder =
        Folder::with(&[("a.cagd", "part p = read_solid(\"a.stl\") - box(1, 2, 9).translate(0.5, 1, -1);")]);
    folder.write("a.stl", &bytes);
    assert_near(folder.json(&["info", "a.cagd", "--json"])["volume"].as_f64().unwrap(), 140.0, 1e-3);
}

#[test]
fn what_a_slicer_prints_is_read() {
    let taller = moved(cube(), |[x, y, z]| [x, y, 1.5 * z]);
    gives("a.stl", binary("", &[cube(), taller].concat()), 1500.0, "runs into itself");
    gives("a.stl", binary("", &[cube(), cube()].concat()), 1000.0, "dropped 12 triangles");
    gives("a.stl", binary("", &[cube(), flipped(cube())].concat()), 1000.0, "dropped 12 triangles");
    // A boss without a bottom stands on the cube, and another is sunk into it.
    let boss = |low: f32| moved(cube().split_off(2), |[x, y, z]| [x / 2.0 + 1.0, y / 2.0 + 1.0, z + low]);
    gives("a.stl", binary("", &[cube(), boss(10.0)].concat()), 1250.0, "filled a hole 5 mm wide");
    gives("a.stl", binary("", &[cube(), boss(8.0)].concat()), 1200.0, "filled a hole 5 mm wide");
    fails("a.stl", binary("", &[cube(), boss(11.0)].concat()), "it has a hole 5 mm wide at (1, 1, 11)");
    // The faces of a body that has come apart are no strays.
    let apart = (0..6).flat_map(|face| {
        moved(cube()[2 * face..][..2].to_vec(), move |point| point.map(|c| c + 20.0 + 0.1 * face as f32))
    });
    fails("a.stl", binary("", &fine_cube(1).into_iter().chain(apart).collect::<Vec<_>>()), "is not closed");
}

#[test]
fn a_hole_is_filled_up_to_a_twentieth_of_the_diagonal() {
    let with_hole = |side: f32| {
        let is_in =
            |[x, y, z]: &[f32; 3]| *z == 10.0 && [x, y].iter().all(|c| (5.0..=5.0 + side).contains(c));
        binary("", &fine_cube(5).into_iter().filter(|corners| !corners.iter().all(is_in)).collect::<Vec<_>>())
    };
    gives("a.stl", with_hole(0.625), 1000.0, "filled a hole 0.625 mm wide at (5");
    fails("a.stl", with_hole(0.9375), "it has a hole 0.9375 mm wide");
}

proptest! {
    #![proptest_config(seeded(60))]

    /// Cubes in a row, with one wall between each two, have any number of other faults together.
    #[test]
    fn faults_together_are_mended(
        count in 1..4usize,
        faults in prop::collection::vec((0..7u8, any::<prop::sample::Index>()), 1..7),
    ) {
        let row = (0..count).flat_map(|k| {
            let sides = fine_cube(4).into_iter().filter(move |corners| k == 0 || corners.iter().any(|[x, ..]| *x > 0.0));
            moved(sides.collect(), move |[x, y, z]| [x + 10.0 * k as f32, y, z])
        });
        let mut all: Vec<Corners> = row.collect();
        let whole = all.len();
        for (fault, place) in faults {
            let at = place.index(whole - 7);
            let [a, b, c] = all[at];
            match fault {
                0 => _ = all.remove(at),
                1 => all[at].swap(0, 1),
                2 => all.extend([[a, b, c], [a, b, c]]),
                3 => all.push([a, c, b]),
                4 => all.push([a, b, [a[0] + 1.1, a[1] - 2.3, a[2] + 3.7]]),
                5 => all.push([a, b, c].map(|[x, y, z]| [3.0 * x + 0.3, y + 0.7, z - 0.2])),
                _ => all[at][0][1] += 0.0004,
            }
        }
        let ran = read("a.stl", &binary("", &all));
        prop_assert!(ran.code == 0 && ran.stderr.lines().all(|line| line.contains("mended")), "{}", ran.stderr);
        let mesh = Stl::read(&ran.stdout);
        prop_assert!(mesh.is_closed() && mesh.euler() == 2);
        prop_assert!((mesh.volume() - 1000.0 * count as f64).abs() < 0.2, "{}", mesh.volume());
    }
}
