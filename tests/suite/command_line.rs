//! Flags, files and exit statuses.

use crate::judge::{Stl, assert_near};
use crate::run::{Folder, build, encodings};

const SCENE: &str =
    "param width = 2 in 1..=100;\nparam label = \"a\";\nprint(label, width);\npart p = box(width, 1, 1);\n";

#[test]
fn the_default_output_is_named_after_the_scene() {
    let folder = Folder::with(&[("scene.cagd", "part p = box(1, 2, 3);")]);
    let ran = folder.ok(&["build", "scene.cagd"]);
    assert_eq!((ran.stdout.len(), ran.stderr.as_str()), (0, ""));
    assert_eq!(folder.names(), ["scene.cagd", "scene.stl"]);
    assert_eq!(folder.read("scene.stl").len(), 84 + 12 * 50);
}

#[test]
fn params_take_units_and_bare_strings() {
    let folder = Folder::with(&[("scene.cagd", SCENE)]);
    assert_eq!(
        folder.ok(&["build", "scene.cagd", "-D", "width=2in", "-Dlabel=two words", "-o", "new/a.STL"]).stderr,
        "two words 50.8\n"
    );
    assert_near(Stl::read(&folder.read("new/a.STL")).volume(), 50.8, 1e-5);
}

#[test]
fn flags_override_settings() {
    let vertices = |flags: &[&str]| {
        Stl::read(&build("part p = cylinder(5, 1); set tolerance = 1;", "a.stl", flags)).points.len()
    };
    assert_eq!((vertices(&[]), vertices(&["--tolerance", "10um"])), (24, 104));
    let ball =
        "set cell = 1; set tolerance = 1; part p = implicit(|p| length(p) - 3, (-4, -4, -4), (4, 4, 4));";
    assert_ne!(build(ball, "a.stl", &[]), build(ball, "a.stl", &["--cell", "0.5"]));
}

#[test]
fn ascii_and_binary_stl_hold_the_same_numbers() {
    let scene = "part p = sphere(1 / 3).translate(0.1, 1e4, -7);";
    let text = build(scene, "a.stl", &["--ascii"]);
    assert!(text.starts_with(b"solid "));
    assert_eq!(Stl::read(&text).points, Stl::read(&build(scene, "a.stl", &[])).points);
}

#[test]
fn a_failure_leaves_the_old_outputs_and_nothing_else() {
    let folder = Folder::with(&[
        ("bad.cagd", "part p = sphere(-1);"),
        ("good.cagd", "let u = 1; part p = sphere(1);"),
        ("a.stl", "old"),
        ("b.glb/x", ""),
    ]);
    for arguments in [
        &["bad.cagd"][..],
        &["missing.cagd"],
        &["good.cagd", "--deny-warnings"],
        &["good.cagd", "-o", "b.glb"],
    ] {
        assert_eq!(folder.cagd(&[&["build", "-o", "a.stl"], arguments].concat()).code, 1, "{arguments:?}");
        assert_eq!(folder.read("a.stl"), b"old");
        assert_eq!(folder.names(), ["a.stl", "b.glb", "bad.cagd", "good.cagd"]);
    }
}

#[test]
fn an_output_never_replaces_an_input() {
    let folder = Folder::with(&[("scene.stl", SCENE)]);
    assert_eq!(folder.cagd(&["build", "scene.stl"]).code, 1);
    assert_eq!(folder.read("scene.stl"), SCENE.as_bytes());
}

#[test]
fn wrong_usage_has_status_two() {
    let folder = Folder::with(&[("scene.cagd", SCENE)]);
    for flags in [
        &["-o", "a.iges"][..],
        &["--tolerance", "0"],
        &["--cell", "-1"],
        &["--tolerance", "nan"],
        &["-j", "0"],
        &["-D", "width"],
        &["--nothing"],
    ] {
        assert_eq!(folder.cagd(&[&["build", "scene.cagd"], flags].concat()).code, 2, "{flags:?}");
    }
}

#[test]
fn check_goes_through_every_scene_and_writes_nothing() {
    let folder = Folder::with(&[
        ("a.cagd", "let _ = 1 +;"),
        ("b.cagd", SCENE),
        ("c.cagd", "\nassert(1 > 2, \"no\");"),
    ]);
    let ran = folder.cagd(&["check", "a.cagd", "b.cagd", "c.cagd", "--message-format", "short"]);
    assert_eq!(
        ran.stderr,
        "a.cagd:1:12: error: expected a value, found `;`\na 2\nc.cagd:2:8: error: assertion failed: no\n"
    );
    assert_eq!((ran.code, folder.names().len()), (1, 3));
    assert!(!folder.cagd(&["check", "a.cagd"]).stderr.contains('\x1b'));
}

#[test]
fn imports_look_beside_the_importer_and_then_in_include_folders() {
    let folder = Folder::with(&[
        (
            "scenes/main.cagd",
            "import \"near.cagd\" as near; import \"far.cagd\" as far; print(near.where, far.where);",
        ),
        ("scenes/near.cagd", "let where = \"beside\";"),
        ("lib/near.cagd", "let where = \"hidden\";"),
        ("lib/far.cagd", "import \"near.cagd\" as near; let where = near.where;"),
    ]);
    assert_eq!(folder.ok(&["check", "scenes/main.cagd", "-I", "lib"]).stderr, "beside hidden\n");
}

#[test]
fn scenes_may_come_from_any_editor() {
    let text = "// größe\nlet größe = 1;\nassert(größe > 1);\n";
    let pasted = [b"// \xa9".as_slice(), text.as_bytes()].concat();
    for bytes in encodings(text).into_iter().chain([pasted, text.replace(' ', "\u{a0}").into_bytes()]) {
        let folder = Folder::with(&[]);
        folder.write("a.cagd", &bytes);
        assert!(folder.cagd(&["check", "a.cagd"]).stderr.contains("a.cagd:3:8"));
    }
}
