//! 3MF and glTF files as input, and 3MF as slicers need it. `.ci/slice.py` gives that to PrusaSlicer.

use std::io::{Cursor, Read, Write};

use base64::Engine;
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::judge::assert_near;
use crate::run::{Folder, Ran, seeded};

const MAIN: &str = "3D/3dmodel.model";
const CUBE: [[usize; 3]; 12] = [
    [0, 2, 3],
    [0, 3, 1],
    [4, 5, 7],
    [4, 7, 6],
    [0, 1, 5],
    [0, 5, 4],
    [2, 6, 7],
    [2, 7, 3],
    [0, 4, 6],
    [0, 6, 2],
    [1, 3, 7],
    [1, 7, 5],
];

/// Cubes at the origin with these sides, as one mesh.
fn cubes(attributes: &str, sides: &[usize]) -> String {
    let vertex = |side: usize, k: usize| {
        format!("<vertex x='{}' y='{}' z='{}'/>", side * (k & 1), side * (k >> 1 & 1), side * (k >> 2))
    };
    let vertices: String = sides.iter().flat_map(|side| (0..8).map(|k| vertex(*side, k))).collect();
    let triangle = |[a, b, c]: [usize; 3]| format!("<triangle v1='{a}' v2='{b}' v3='{c}'/>");
    let triangles: String = (0..sides.len())
        .flat_map(|cube| CUBE.map(|corners| triangle(corners.map(|k| 8 * cube + k))))
        .collect();
    format!(
        "<object {attributes}><mesh><vertices>{vertices}</vertices>\n<triangles>{triangles}</triangles></mesh></object>"
    )
}

pub fn cube_object(attributes: &str) -> String {
    cubes(attributes, &[2])
}

pub fn model(attributes: &str, objects: &str, items: &str) -> String {
    format!(
        "<model xmlns:p='http://schemas.microsoft.com/3dmanufacturing/production/2015/06' {attributes}>\
         <resources>{objects}</resources><build>{items}</build></model>"
    )
}

pub fn zipped(entries: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in entries {
        archive
            .start_file(*name, zip::write::SimpleFileOptions::default().compression_level(Some(2)))
            .unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Its legs are 6 mm long. It is a strip of triangles.
pub fn tetrahedron_gltf() -> Value {
    let points = [0.0f32, 0.0, 0.0, 0.0, 0.006, 0.0, 0.006, 0.0, 0.0, 0.0, 0.0, 0.006];
    let data: Vec<u8> = points.iter().flat_map(|c| c.to_le_bytes()).chain([0, 1, 2, 3, 0, 1]).collect();
    let uri = format!(
        "data:application/octet-stream;base64,{}",
        base64::engine::general_purpose::STANDARD.encode(data)
    );
    json!({
        "asset": { "version": "2.0" },
        "scenes": [{ "nodes": [0] }, {}],
        "nodes": [{ "mesh": 0 }],
        "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 }, "indices": 1, "mode": 5 }] }],
        "accessors": [
            { "bufferView": 0, "componentType": 5126, "count": 4, "type": "VEC3" },
            { "bufferView": 0, "byteOffset": 48, "componentType": 5121, "count": 6, "type": "SCALAR" },
        ],
        "bufferViews": [{ "buffer": 0, "byteLength": 54 }],
        "buffers": [{ "byteLength": 54, "uri": uri }],
    })
}

fn read(name: &str, content: &[u8]) -> Ran {
    let folder = Folder::with(&[("a.cagd", &format!("part p = read_solid(\"{name}\");"))]);
    folder.write(name, content);
    folder.cagd(&["info", "a.cagd", "--json", "--message-format", "short"])
}

/// `said` is part of the warning, or empty if there must be none.
#[track_caller]
fn gives(ran: Ran, volume: f64, max: [f64; 3], said: &str) {
    assert!(
        ran.code == 0 && ran.stderr.contains(said) && ran.stderr.is_empty() == said.is_empty(),
        "{}",
        ran.stderr
    );
    let summary: Value = serde_json::from_slice(&ran.stdout).unwrap();
    assert_near(summary["volume"].as_f64().unwrap(), volume, 1e-5 * volume);
    (0..3).for_each(|axis| assert_near(summary["max"][axis].as_f64().unwrap(), max[axis], 1e-4));
}

#[test]
fn three_mf_has_units_components_and_further_models() {
    let item = "<item objectid='1' transform='0 1 0 -1 0 0 0 0 2 5 0 0'/>";
    let inches = model("unit='inch'", &cube_object("id='1'"), item);
    gives(read("a.3mf", &zipped(&[(MAIN, &inches)])), 16.0 * 25.4 * 25.4 * 25.4, [127.0, 50.8, 101.6], "");

    let components = "<object id='1'><components><component p:path='/3D/Objects/a%20b.model' objectid='1'/>
        <component p:path='/3d/objects/A B.model' objectid='1' transform='-1 0 0 0 1 0 0 0 1 9 0 0'/></components></object>";
    let main = model(
        "requiredextensions='p'",
        components,
        "<item objectid='1'/><item objectid='1' transform='1 0 0 0 1 0 0 0 1 0 0 1'/>",
    );
    let relationships =
        "<Relationships><Relationship Target='/main.model' Type='x/3dmodel'/></Relationships>";
    let inner = model("", &cube_object("id='1'"), "");
    let entries = [("_rels/.rels", relationships), ("main.model", &main), ("3D/Objects/a b.model", &inner)];
    gives(read("a.3mf", &zipped(&entries)), 24.0, [9.0, 2.0, 3.0], "");

    let supported = model(
        "",
        &(cube_object("id='1'") + &cubes("id='2' type='support'", &[9])),
        "<item objectid='1'/><item objectid='2'/>",
    );
    gives(read("a.3mf", &zipped(&[(MAIN, &supported)])), 8.0, [2.0; 3], "object 2 is left out");
}

#[test]
fn a_slicers_negative_parts_cut_and_its_modifiers_do_not_count() {
    let volume = |first: usize, kind: &str| {
        format!(
            "<volume firstid='{first}' lastid='{}'><metadata key='volume_type' value='{kind}'/></volume>",
            first + 11
        )
    };
    let volumes = volume(0, "ModelPart") + &volume(12, "NegativeVolume") + &volume(24, "SupportBlocker");
    let prusa = [
        (MAIN, &*model("", &cubes("id='1'", &[3, 1, 9]), "<item objectid='1'/>")),
        ("Metadata/Slic3r_PE_model.config", &format!("<config><object id='1'>{volumes}</object></config>")),
    ];
    gives(read("a.3mf", &zipped(&prusa)), 26.0, [3.0; 3], "");
    let objects = cubes("id='1'", &[3])
        + &cubes("id='2' type='other'", &[1])
        + &cubes("id='3' type='other'", &[9])
        + "<object id='4'><components><component objectid='1'/><component objectid='2'/><component objectid='3'/></components></object>";
    let parts = "<part id='1' subtype='normal_part'/><part id='2' subtype='negative_part'/><part id='3' subtype='modifier_part'/>";
    let bambu = [
        (MAIN, &*model("", &objects, "<item objectid='4'/>")),
        ("Metadata/model_settings.config", &format!("<config><object id='4'>{parts}</object></config>")),
    ];
    gives(read("a.3mf", &zipped(&bambu)), 26.0, [3.0; 3], "");
}

#[test]
fn gltf_is_in_metres_with_y_up() {
    let changed = |change: &dyn Fn(&mut Value)| {
        let mut gltf = tetrahedron_gltf();
        change(&mut gltf);
        read("a.gltf", gltf.to_string().as_bytes())
    };
    gives(changed(&|_| {}), 36.0, [6.0, 0.0, 6.0], "");
    let half = std::f64::consts::FRAC_1_SQRT_2;
    let nodes = json!([{ "children": [1], "translation": [0, 0.01, 0] }, { "mesh": 0, "rotation": [0, half, 0, half], "scale": [2, 1, 1] }]);
    gives(changed(&|gltf| gltf["nodes"] = nodes.clone()), 72.0, [6.0, 12.0, 16.0], "");
    // Two meshes that are closed only together.
    let halves = |gltf: &mut Value| {
        gltf["accessors"][1]["count"] = 4.into();
        let mut second = gltf["accessors"][1].clone();
        second["byteOffset"] = 50.into();
        gltf["accessors"].as_array_mut().unwrap().push(second);
        let mesh = json!({ "primitives": [{ "attributes": { "POSITION": 0 }, "indices": 2, "mode": 5 }] });
        gltf["meshes"].as_array_mut().unwrap().push(mesh);
        gltf["nodes"] = json!([{ "mesh": 0, "children": [1] }, { "mesh": 1 }]);
    };
    gives(changed(&halves), 36.0, [6.0, 0.0, 6.0], "");

    let mut gltf = tetrahedron_gltf();
    let uri = gltf["buffers"][0]["uri"].take();
    gltf["buffers"][0]["uri"] = "my%20data.bin".into();
    let folder = Folder::with(&[("in/a.gltf", &gltf.to_string())]);
    let encoded = uri.as_str().unwrap().split_once(',').unwrap().1;
    folder.write("in/my data.bin", &base64::engine::general_purpose::STANDARD.decode(encoded).unwrap());
    folder.ok(&["build", "in/a.gltf", "-o", "a.stl", "--depfile", "a.d"]);
    assert!(String::from_utf8(folder.read("a.d")).unwrap().contains("in/my\\ data.bin"));
}

#[test]
fn a_fault_is_named() {
    let whole = model("", &cube_object("id='1'"), "<item objectid='1'/>");
    let cycle = "<object id='1'><components><component objectid='1'/></components></object>";
    let archive = zipped(&[(MAIN, &whole)]);
    let in_3mf = |text: &str| read("a.3mf", &zipped(&[(MAIN, text)]));
    let in_gltf = |pointer: &str, value: Value| {
        let mut gltf = tetrahedron_gltf();
        gltf["extensionsRequired"] = json!(["KHR_materials_unlit"]);
        *gltf.pointer_mut(pointer).unwrap() = value;
        read("a.gltf", gltf.to_string().as_bytes())
    };
    for (ran, message) in [
        (read("a.3mf", &archive[..archive.len() - 30]), "no whole zip archive"),
        (in_3mf(&whole[..whole.len() - 8]), "cut short"),
        (
            in_3mf(&whole.replacen("v3='3'", "v3='8'", 1)),
            "line 2 of its `3D/3dmodel.model`, this `triangle` uses vertex 8",
        ),
        (in_3mf(&whole.replace("objectid='1'", "objectid='5'")), "uses an object 5"),
        (in_3mf(&whole.replace("</mesh>", "<b:beamlattice/></mesh>")), "`beamlattice` is not read"),
        (
            in_3mf(&model("xmlns:s='x/slice' requiredextensions='s'", "", "")),
            "needs the extension \"x/slice\"",
        ),
        (in_3mf(&model("", cycle, "<item objectid='1'/>")), "a component of itself"),
        (
            in_gltf("/extensionsRequired/0", "KHR_draco_mesh_compression".into()),
            "needs the extension \"KHR_draco",
        ),
        (in_gltf("/nodes/0", json!({ "children": [0] })), "node 0 is inside itself"),
        (in_gltf("/accessors/0/count", 3.into()), "uses a vertex that the mesh lacks"),
        (in_gltf("/buffers/0/uri", "file:data.bin".into()), "only relative paths"),
        (read("a.glb", b"glTF\x02\0\0\0\xff\0\0\0"), "cut short"),
    ] {
        assert!(ran.code == 1 && ran.stderr.contains(message), "{message}: {}", ran.stderr);
    }
}

#[test]
fn what_cagd_writes_reads_back_with_its_names_and_colours() {
    let scene = "let peg = cylinder(2, 5).color(\"red\");
        part frame = group([peg.named(\"a & <b>\"), peg.rotate_x(30deg).translate(x: 9).named(\"größe\")]);
        part pair = (box(2, 2, 2).color(\"#00ff0080\") + box(2, 2, 2).translate(x: 2).color(\"blue\")).mirror((0, 1, 0)).translate(z: 9);";
    let folder = Folder::with(&[("a.cagd", scene)]);
    for name in ["a.3mf", "a.glb", "a.gltf"] {
        folder.ok(&["build", "a.cagd", "-o", name]);
        folder.ok(&["diff", "a.cagd", name, "--tolerance", "0.0001", "--deny-warnings"]);
        folder.write("b.cagd", format!("part p = read_group(\"{name}\");").as_bytes());
        folder.ok(&["build", "b.cagd", "-o", "b.gltf", "--deny-warnings"]);
        let gltf: Value = serde_json::from_slice(&folder.read("b.gltf")).unwrap();
        let names = |list: &str| {
            gltf[list].as_array().unwrap().iter().filter_map(|item| item["name"].as_str()).collect::<Vec<_>>()
        };
        assert!(
            ["frame", "a & <b>", "größe", "pair"].iter().all(|name| names("nodes").contains(name)),
            "{name}: {:?}",
            names("nodes")
        );
        assert!(
            ["#ff0000", "#00ff00", "#0000ff"].iter().all(|color| names("materials").contains(color)),
            "{name}"
        );
        // In 3MF the members of a part have no mesh of their own to share.
        assert_eq!(gltf["meshes"].as_array().unwrap().len(), if name == "a.3mf" { 3 } else { 2 });
    }
}

#[test]
fn a_part_is_one_object_and_a_surface_is_a_warning() {
    let scene =
        "part tower = group([box(9, 9, 9).color(\"red\"), box(9, 9, 9).translate(z: 9).color(\"blue\")]);
        part sail = revolve(arc(10, 0deg, 90deg));";
    let folder = Folder::with(&[("a.cagd", scene)]);
    assert!(folder.ok(&["build", "a.cagd", "-o", "a.3mf"]).stderr.contains("`sail` has a surface"));
    let mut text = String::new();
    zip::ZipArchive::new(Cursor::new(folder.read("a.3mf")))
        .unwrap()
        .by_name(MAIN)
        .unwrap()
        .read_to_string(&mut text)
        .unwrap();
    let counts =
        ["<object ", "<component", "<m:colorgroup ", "<m:color "].map(|tag| text.matches(tag).count());
    assert_eq!(counts, [2, 0, 2, 2]);
    assert_eq!(folder.json(&["info", "a.3mf", "--json"])["closed"], false);
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_damaged_file_gives_a_result_or_an_error(
        is_gltf: bool,
        edits in prop::collection::vec(any::<[prop::sample::Index; 2]>(), 1..4),
    ) {
        const NUMBERS: [&str; 8] = ["0", "-1", "1e-40", "1e300", "3", "1", "4294967295", "5125"];
        let item = "<item objectid='1' transform='1 0 0 0 1 0 0 0 1 0 0 0'/>";
        let whole = if is_gltf { tetrahedron_gltf().to_string() } else { model("", &cubes("id='1'", &[2, 3]), item) };
        let runs = whole.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
        let mut words: Vec<&str> = runs.map(|run| str::from_utf8(run).unwrap()).collect();
        for [place, number] in edits {
            let at = place.index(words.len() / 2);
            words[2 * at + 1] = NUMBERS[number.index(NUMBERS.len())];
        }
        let text = words.concat();
        let ran = if is_gltf { read("a.gltf", text.as_bytes()) } else { read("a.3mf", &zipped(&[(MAIN, &text)])) };
        prop_assert!(ran.code == 0 || ran.code == 1 && ran.stderr.contains("error"), "{}", ran.stderr);
    }
}
