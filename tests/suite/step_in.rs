//! Reading STEP. The samples are written out by formula, in the ways that other programs write.

use std::f64::consts::PI;

use proptest::prelude::*;

use crate::judge::{Point, Stl, assert_near};
use crate::run::{Folder, TOLERANCE, build, encodings, seeded};

const PENCILS: &str = include_str!("../step/pencils.step");
const KINDS: &str = include_str!("../step/kinds.step");
/// A cylinder and a cone, less a ball.
const PENCIL: f64 = PI * (0.25 + 0.125 / 3.0 - 4.0 / 3.0 / 64.0) * 25.4 * 25.4 * 25.4;

fn mesh(file: &[u8], shape: &str) -> Stl {
    let folder = Folder::with(&[("scene.cagd", &format!("let file = \"in.step\"; part p = {shape};"))]);
    folder.write("in.step", file);
    assert_eq!(folder.ok(&["build", "scene.cagd", "-o", "out.stl"]).stderr, "");
    Stl::read(&folder.read("out.stl"))
}

fn refusal(file: &str) -> String {
    let ran = Folder::with(&[("in.step", file)]).cagd(&["info", "in.step"]);
    assert_eq!(ran.code, 1, "{}", ran.stderr);
    ran.stderr
}

/// The number and the line of the first entity of a kind.
fn entity(file: &str, kind: &str) -> (String, usize) {
    let (index, line) =
        file.lines().enumerate().find(|(_, line)| line.contains(&format!("= {kind}("))).unwrap();
    (line.split(' ').next().unwrap().into(), index + 1)
}

#[test]
fn an_assembly_has_its_units_places_and_voids() {
    let pair = mesh(PENCILS.as_bytes(), "read_solid(file)");
    assert!(pair.is_closed());
    assert_eq!(pair.euler(), 8);
    assert_near(pair.volume(), 2.0 * PENCIL, TOLERANCE * pair.area());
    for tip in [[100.0, 0.0, 38.1], [38.1, 0.0, 0.0]] {
        assert_near(pair.distance_to(tip.into()), 0.0, 1e-5);
    }
    let upright = mesh(PENCILS.as_bytes(), "read_solid(file) & box(40, 40, 40).translate(80, -20, -1)");
    let to_pencil = |point: Point| {
        let [x, y, z] = point.into();
        let radius = libm::hypot(x - 100.0, y);
        let outside = (-z).max(radius - 12.7).max((radius + z - 38.1) / 2f64.sqrt());
        outside.max(6.35 - libm::hypot(radius, z - 12.7))
    };
    assert!(upright.deviation(to_pencil) <= TOLERANCE);
}

#[test]
fn a_group_keeps_names_colours_and_instances() {
    let folder = Folder::with(&[("in.step", PENCILS)]);
    folder.ok(&["build", "in.step", "-o", "out.gltf"]);
    let gltf: serde_json::Value = serde_json::from_slice(&folder.read("out.gltf")).unwrap();
    let named =
        |name: &str| gltf["nodes"].as_array().unwrap().iter().filter(|node| node["name"] == name).count();
    assert_eq!((named("pair"), named("Spitze ä")), (1, 2));
    assert_eq!(gltf["meshes"].as_array().unwrap().len(), 1);
    assert_eq!(
        gltf["materials"][0]["pbrMetallicRoughness"]["baseColorFactor"],
        serde_json::json!([1.0, 0.0, 0.0, 1.0])
    );
}

#[test]
fn swept_offset_and_faceted_solids_have_their_volumes() {
    let all = mesh(KINDS.as_bytes(), "read_solid(file)");
    // The apple is a circle of radius 5 about (3, 0), turned where x is positive.
    let apple = 2.0 * PI * (3.0 * (25.0 * (PI - libm::acos(0.6)) + 12.0) + 2.0 / 3.0 * 64.0);
    let volumes = [1000.0 * PI, 500.0 * PI, 2.0 * PI * PI * 20.0 * 25.0, apple, 2000.0 / 6.0];
    assert!(all.is_closed());
    assert_eq!((all.euler(), all.crossings()), (10, 0));
    assert_near(all.volume(), volumes.iter().sum(), TOLERANCE * all.area());
}

#[test]
fn bands_of_tori_and_spheres_are_within_tolerance() {
    for (major, minor) in [(9.0, 2.0), (30.0, 0.4), (3.0, 2.9), (0.0, 7.0)] {
        let whole =
            if major == 0.0 { format!("sphere({minor})") } else { format!("torus({major}, {minor})") };
        let from_tube = |point: Point| libm::hypot(point.xy().norm() - major, point.z) - minor;
        for top in [2.0 * minor, 0.3 * minor, -0.5 * minor] {
            let file = build(&format!("part p = {whole}.cut((0, 0, 1), {top});"), "out.step", &[]);
            let read = mesh(&file, "read_solid(file)");
            assert!(
                read.deviation(|point| from_tube(point).max(point.z - top).abs()) <= TOLERANCE,
                "{whole}, {top}"
            );
        }
    }
}

#[test]
fn what_was_read_can_be_cut_chosen_from_and_filleted() {
    let upright = "(read_solid(file) & box(40, 40, 40).translate(80, -20, -1))";
    let rounded = mesh(PENCILS.as_bytes(), &format!("{upright}.edges().nearest((112.7, 0, 0)).fillet(3)"));
    // By Pappus's theorem, for the corner of a square that a quarter circle leaves.
    let lost = 9.0 * (1.0 - PI / 4.0) * 2.0 * PI * (12.7 - 3.0 * (10.0 - 3.0 * PI) / (12.0 - 3.0 * PI));
    assert_near(mesh(PENCILS.as_bytes(), upright).volume() - rounded.volume(), lost, 3.0);
    let skin = mesh(PENCILS.as_bytes(), "read_surface(file)");
    assert_near(skin.area(), 2.0 * PI * (1.5 + 0.25 * 2f64.sqrt()) * 25.4 * 25.4, 10.0);
}

#[test]
fn a_mirrored_copy_is_written_with_the_same_faces() {
    for file in [PENCILS, KINDS] {
        let scene = |moves: &str| format!("part p = read_group(\"in.step\"){moves};");
        let scenes = [scene(""), scene(".mirror((1, 2, 0)).scale(0.5)")];
        let folder =
            Folder::with(&[("in.step", file), ("plain.cagd", &scenes[0]), ("moved.cagd", &scenes[1])]);
        let [plain, moved] = ["plain", "moved"].map(|name| {
            let step = format!("{name}.step");
            assert_eq!(folder.ok(&["build", &format!("{name}.cagd"), "-o", &step]).stderr, "");
            folder.ok(&["build", &step, "-o", "out.stl"]);
            let splines = String::from_utf8(folder.read(&step)).unwrap().contains("B_SPLINE_SURFACE");
            (Stl::read(&folder.read("out.stl")), splines)
        });
        assert_eq!((moved.0.euler(), moved.1), (plain.0.euler(), plain.1));
        assert_near(8.0 * moved.0.volume(), plain.0.volume(), 2.0 * TOLERANCE * plain.0.area());
    }
}

#[test]
fn line_breaks_case_and_encoding_do_not_matter() {
    let one_line = PENCILS.replace('\n', "");
    let wrapped: Vec<&str> =
        one_line.as_bytes().chunks(7).map(|chunk| str::from_utf8(chunk).unwrap()).collect();
    let (comment, data) = PENCILS.split_once("DATA;").unwrap();
    let wrapped = format!(
        "{comment}DATA;{}",
        wrapped.join("\r\n").split_once(";#").map(|(_, rest)| format!("#{rest}")).unwrap()
    );
    let expected = mesh(PENCILS.as_bytes(), "read_solid(file)").points;
    let lower = format!("{comment}DATA;{}", data.to_lowercase());
    for file in encodings(PENCILS).into_iter().chain([wrapped.into_bytes(), lower.into_bytes()]) {
        assert_eq!(mesh(&file, "read_solid(file)").points, expected);
    }
}

#[test]
fn a_fault_names_its_entity_and_line() {
    let (cone, line) = entity(PENCILS, "CONICAL_SURFACE");
    let says = |file: String, words: String| {
        assert!(refusal(&file).contains(&words), "{}\nlacks {words}", refusal(&file))
    };
    says(
        PENCILS.split("0.5,45.").next().unwrap().into(),
        format!("in.step:{line}: the file is cut short: it ends inside {cone}"),
    );
    says(
        PENCILS.replace("CONICAL_", "DUPIN_CYCLIDE_"),
        format!("in.step:{line}: {cone} (DUPIN_CYCLIDE_SURFACE) is not a surface that can be read"),
    );
    says(PENCILS.replace("0.5,45.", "0.5,45.,,"), format!("in.step:{line}: expected more of {cone}"));
    let with =
        |body: String| PENCILS.replace(PENCILS.lines().nth(line - 1).unwrap(), &format!("{cone} = {body};"));
    says(
        with("PLANE('',#999)".into()),
        format!("in.step:{line}: {cone} (PLANE) refers to #999, which is not in the file"),
    );
    says(
        with(format!("OFFSET_SURFACE('',{cone},1.,.F.)")),
        format!("in.step:{line}: {cone} (OFFSET_SURFACE) is defined by itself"),
    );
    let ((part, _), (whole, _)) =
        (entity(PENCILS, "ADVANCED_BREP_SHAPE_REPRESENTATION"), entity(PENCILS, "SHAPE_REPRESENTATION"));
    let (item, line) = entity(PENCILS, "MAPPED_ITEM");
    says(
        PENCILS.replace(&format!(",{part});\n{item} "), &format!(",{whole});\n{item} ")),
        format!("in.step:{line}: {item} (MAPPED_ITEM) makes an assembly a part of itself"),
    );
    says("solid cube\n".into(), "expected `ISO-10303-21;`".into());
}

#[test]
fn nothing_is_left_out_in_silence() {
    let (solid, line) = entity(KINDS, "MANIFOLD_SOLID_BREP");
    let ran = Folder::with(&[("in.step", &KINDS.replace(&format!("('',({solid},"), "('',("))])
        .ok(&["info", "in.step"]);
    assert!(
        ran.stderr.contains(&format!("in.step:{line}: {solid} (MANIFOLD_SOLID_BREP) is left out")),
        "{}",
        ran.stderr
    );
    let (disc, _) = entity(KINDS, "ADVANCED_FACE");
    assert!(
        refusal(&KINDS.replace(&format!("CLOSED_SHELL('',({disc},"), "CLOSED_SHELL('',("))
            .contains("is not closed")
    );
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn a_damaged_file_gives_a_result_or_an_error(
        file in prop::sample::select(vec![PENCILS, KINDS]),
        edits in prop::collection::vec(any::<(prop::sample::Index, prop::sample::Index, bool)>(), 1..4),
    ) {
        const NUMBERS: [&str; 8] = ["0.", "-1.", "1.E-300", "1.E300", "3", "1.E-7", "90.", "40."];
        let mut words: Vec<String> = file.split_inclusive([',', '(', ')', ' ']).map(String::from).collect();
        let kind = |word: &str| word.chars().next().map(|first| if first.is_ascii_digit() { '0' } else { first });
        for (place, other, is_odd) in edits {
            let is_value = |word: &str| matches!(kind(word), Some('#' | '0' | '.')) && word.ends_with([',', ')']);
            let values: Vec<usize> = (0..words.len()).filter(|at| is_value(&words[*at])).collect();
            let at = *place.get(&values);
            let bare = values.iter().map(|at| &words[*at][..words[*at].len() - 1]);
            let alike: Vec<&str> = bare.filter(|word| kind(word) == kind(&words[at])).collect();
            let new = if is_odd && kind(&words[at]) == Some('0') { other.get(&NUMBERS) } else { other.get(&alike) };
            words[at] = format!("{new}{}", &words[at][words[at].len() - 1..]);
        }
        let ran = Folder::with(&[("in.step", &words.concat())]).cagd(&["info", "in.step", "--tolerance=0.3"]);
        let is_refused = ran.code == 1 && ran.stderr.contains("error") && !ran.stderr.contains("panick");
        prop_assert!(ran.code == 0 || is_refused, "{}", ran.stderr);
    }
}
