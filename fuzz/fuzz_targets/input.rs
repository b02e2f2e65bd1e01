//! Gives any bytes to one reader, which must answer with a result or an error.
//!
//! `KIND` is the extension of the file to read. `cagd` stops a scene after its types are checked, and
//! `run` also evaluates and meshes it.
#![no_main]

use std::sync::LazyLock;

static KIND: LazyLock<String> = LazyLock::new(|| std::env::var("KIND").expect("set KIND, as in KIND=stl"));
static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let path = FOLDER.path().join(format!("input.{}", *KIND));
    let compiler = cagd::Compiler::new().tolerance(0.5);
    let reading = |scene: &str| {
        std::fs::write(&path, bytes).unwrap();
        compiler.compile_text(&format!("let file = {path:?}; {scene}"))
    };
    let running = |ending: &str| {
        std::fs::write(&path, [bytes, ending.as_bytes()].concat()).unwrap();
        compiler.compile_file(&path)
    };
    let model = match KIND.as_str() {
        "cagd" => running("\n;let stop: Num = true;"),
        "run" => running(""),
        "stl" | "obj" => reading("part p = read_solid(file);"),
        "ply" => reading("let _points = read_cloud(file); part p = read_surface(file);"),
        "off" => reading("part p = read_cage(file).subdivide(levels: 1).surface();"),
        "step" | "3mf" | "glb" | "gltf" => reading("part p = read_group(file);"),
        "svg" | "dxf" => reading("let _region = read_region(file);"),
        "png" => reading("part p = terrain(read_heights(file), (9, 9, 9));"),
        "bpt" => reading("let _patches = read_patches(file);"),
        "csv" => reading("let _flat = read_points2(file); let _points = read_points3(file);"),
        "dat" => reading("let _points = read_airfoil(file);"),
        "xyz" => reading("let _normals = normals(read_cloud(file));"),
        other => panic!("there is no reader for {other}"),
    };
    _ = model.and_then(|model| model.to_bytes(cagd::Format::Stl));
});
