//! Input that asks for too much is refused, under a cap on memory and processor time.
#![cfg(unix)]

use std::process::Command;

use crate::run::{Folder, Ran, repository, run};
use crate::{dxf, packages};

/// With 3 GiB of data and a minute of work at most. A process that the cap kills fails the test.
fn capped(folder: &Folder) -> Ran {
    let script = "ulimit -d 3145728; ulimit -t 60; exec \"$0\" build a.cagd -j 2 --message-format short";
    run(Command::new("sh").args(["-c", script, env!("CARGO_BIN_EXE_cagd")]).current_dir(folder.path("")), "")
}

#[track_caller]
fn refuses(folder: &Folder, message: &str) {
    let ran = capped(folder);
    assert!(ran.code == 1 && ran.stderr.contains(message), "not `{message}`: {:.600}", ran.stderr);
}

/// A folder with a scene that reads this file.
fn reading(name: &str, content: &[u8]) -> Folder {
    let reader = match name.rsplit('.').next().unwrap() {
        "svg" | "dxf" => "read_region",
        "png" => "read_heights",
        "bpt" => "read_patches",
        "csv" => "read_points3",
        "dat" => "read_airfoil",
        "xyz" => "read_cloud",
        _ => "read_solid",
    };
    let folder =
        Folder::with(&[("a.cagd", &format!("let _a = {reader}(\"{name}\"); part p = box(1, 1, 1);"))]);
    folder.write(name, content);
    folder
}

#[test]
fn a_count_in_a_header_allocates_nothing() {
    let ply = |format: &str, rest: &str| {
        let axes = "property float x\nproperty float y\nproperty float z\n";
        format!(
            "ply\nformat {format} 1.0\nelement vertex 4000000000\n{axes}{rest}end_header\n0 0 0 4000000000 1\n"
        )
    };
    for (name, content, message) in [
        ("a.stl", [vec![0; 80], vec![255; 4], vec![0; 50]].concat(), "promises 4294967295 triangles"),
        ("a.ply", ply("ascii", "").into(), "vertex 2 of 4000000000 is missing"),
        ("a.ply", ply("binary_big_endian", "property list uint double w\n").into(), "cut short"),
        ("a.off", b"OFF 4000000000 4000000000 0\n0 0 0\n".into(), "cut short"),
        ("a.obj", b"v 0 0 0\nf 1 2 2000000000\n".into(), "no vertex 2000000000"),
        ("a.bpt", b"4000000000\n3 3\n0 0 0\n".into(), "the file ends"),
        ("a.bpt", b"1\n90000 90000\n".into(), "degrees must be from 1 to 100"),
        ("a.dat", b"foil\n4e9 4e9\n0 0\n1 0\n0 1\n".into(), "promises"),
        ("a.xyz", b"4000000000\n0 0 0\n".into(), "does not match"),
    ] {
        refuses(&reading(name, &content), message);
    }
}

#[test]
fn a_huge_file_is_refused_unread() {
    for (name, message) in [
        ("a.stl", "2048 MiB"),
        ("a.xyz", "2048 MiB"),
        ("a.csv", "256 MiB"),
        ("a.cagd", "256 MiB"),
        ("a.dxf", "256 MiB"),
        ("a.3mf", "2048 MiB"),
    ] {
        let folder = reading(name, b"");
        std::fs::File::create(folder.path(name)).unwrap().set_len(3 << 30).unwrap();
        refuses(&folder, message);
    }
}

#[test]
fn a_drawing_cannot_multiply_itself() {
    let svg = |before: &str, inner: String| {
        format!("{before}<svg xmlns='http://www.w3.org/2000/svg'>{inner}</svg>")
    };
    let entities: String =
        (1..12).map(|k| format!("<!ENTITY e{k} '{}'>", format!("&e{};", k - 1).repeat(10))).collect();
    let uses: String = (1..40)
        .map(|k| format!("<g id='g{k}'>{}</g>", format!("<use href='#g{}'/>", k - 1).repeat(2)))
        .collect();
    for (content, message) in [
        (svg("", "<g>".repeat(100_000)), "nested more than 1000 deep"),
        (svg(&format!("<!DOCTYPE svg [<!ENTITY e0 'a'>{entities}]>"), "<desc>&e11;</desc>".into()), "entity"),
        (svg("", format!("<rect id='g0' width='1' height='1'/>{uses}")), "a.svg"),
        (svg("", "<path d='M0 0A1e30 1e30 0 1 1 1 1z'/>".into()), "too large"),
    ] {
        refuses(&reading("a.svg", content.as_bytes()), message);
    }
}

#[test]
fn an_assembly_cannot_multiply_itself() {
    let inserts = |k: usize| format!("0 INSERT 2 b{k} 10 0 20 0 ").repeat(2);
    let blocks: String = (1..60).map(|k| format!("0 BLOCK 2 b{k} {}0 ENDBLK ", inserts(k - 1))).collect();
    let nested = dxf::file("", &format!("0 BLOCK 2 b0 0 ENDBLK {blocks}"), &inserts(59));
    refuses(&reading("a.dxf", nested.as_bytes()), "past 2000000 entities");
    let array = dxf::file("", "0 BLOCK 2 b 0 ENDBLK", "0 INSERT 2 b 70 2000000000 71 2000000000");
    refuses(&reading("a.dxf", array.as_bytes()), "past 2000000 entities");

    let doubling = |k: usize| {
        let component = format!("<component objectid='{}'/>", k - 1).repeat(2);
        format!("<object id='{k}'><components>{component}</components></object>")
    };
    let objects = packages::cube_object("id='1'") + &(2..70).map(doubling).collect::<String>();
    let model = packages::model("", &objects, "<item objectid='69'/>");
    refuses(
        &reading("a.3mf", &packages::zipped(&[("3D/3dmodel.model", &model)])),
        "more than 1000000 objects",
    );
    let bomb = packages::zipped(&[("3D/3dmodel.model", &(" ".repeat(40 << 20) + &model))]);
    refuses(&reading("a.3mf", &bomb), "unpacks to more than 32 MiB");

    let mut gltf = packages::tetrahedron_gltf();
    gltf["accessors"][0]["count"] = 50_000_000.into();
    refuses(&reading("a.gltf", gltf.to_string().as_bytes()), "past the end of its buffer");

    let mut picture = Vec::new();
    let mut writer = png::Encoder::new(&mut picture, 60_000, 60_000).write_header().unwrap();
    writer.write_chunk(png::chunk::IDAT, &[0]).unwrap();
    drop(writer);
    refuses(&reading("a.png", &picture), "60000 × 60000 pixels");
}

#[test]
fn a_scene_cannot_ask_for_too_much() {
    let cube = format!("read_cage({:?})", repository("tests/language/data/cube.off"));
    for (scene, message) in [
        (format!("part p = {cube}.subdivide(levels: 40).solid();"), "10 levels would fit"),
        (format!("set tolerance = 1e-9; part p = {cube}.limit();"), "triangles"),
        (format!("set tolerance = 1e-9; part p = {cube}.limit(\"doo-sabin\");"), "triangles"),
        ("set tolerance = 1e-9; part p = sphere(100);".into(), "triangles"),
        ("let a = subdivide([(0, 0), (1, 1)], \"cubic\", 99);".into(), "more than 10000000 items"),
        ("let a = sample(sphere(1), 1e12);".into(), "at most 10000000"),
        ("part p = sphere(1).denoise(1e9);".into(), "at most 1000"),
        ("let a = [0..1e6 for _ in 0..1e6];".into(), "more than 40000000 items"),
        ("let a = bezier([(x, 0) for x in 0..5000]);".into(), "100"),
        ("fn f(n: Num) -> Num { f(n + 1) } let a = f(0);".into(), "still going"),
        (format!("let a = {}1;", "(".repeat(1_000_000)), "200"),
    ] {
        refuses(&Folder::with(&[("a.cagd", &scene)]), message);
    }
}

#[test]
fn an_import_cycle_is_named() {
    let folder = Folder::with(&[
        ("a.cagd", "import \"b.cagd\" as _b;"),
        ("b.cagd", "import \"c.cagd\" as _c;"),
        ("c.cagd", "import \"b.cagd\" as _b;"),
    ]);
    let stderr = folder.cagd(&["check", "a.cagd"]).stderr;
    assert!(stderr.replace('`', "").contains("b.cagd imports c.cagd imports b.cagd"), "{stderr}");
}
