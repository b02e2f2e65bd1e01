//! `cagd build` as a build system uses it: parameter files, patterns, depfiles and failures.

use serde_json::{Value, json};

use crate::judge::{Stl, assert_near};
use crate::run::{Folder, cagd, repository, run};

const BLOCK: &str = "/// Along X,\n/// in millimetres.\nparam width = 2 in 1..=100;\nparam label = \"a\" in [\"a\", \"\\\"b\"];
param turn = 0deg;\nparam spots = [(0, 0)];\nparam solid = true;
print(label, turn, spots, solid);\npart block = box(width, 1, 1);\npart lid = box(1, 1, 3).translate(z: 5);\n";

#[test]
fn parameter_files_are_typed_and_flags_win() {
    let json = r#"{"width": "1cm", "label": "\"b", "turn": "0.25turn", "spots": [[1, 2], [3, "4mm"]], "solid": false}"#;
    let toml = "width = 0xa\nlabel = '\"b'\nturn = '90deg'\nspots = [[1, 2.0], [3, 4]]\nsolid = false\n";
    let folder = Folder::with(&[("a.cagd", BLOCK), ("p.json", json), ("p.toml", toml)]);
    for file in ["p.json", "p.toml"] {
        let ran = folder.ok(&["build", "a.cagd", "--params", file, "--part", "block"]);
        assert_eq!(ran.stderr, "\"b 90deg [(1, 2), (3, 4)] false\n");
        assert_near(Stl::read(&folder.read("a.stl")).volume(), 10.0, 1e-9);
    }
    folder.ok(&["build", "a.cagd", "--params", "p.toml", "-Dwidth=4"]);
    assert_near(Stl::read(&folder.read("a.stl")).volume(), 7.0, 1e-9);
}

#[test]
fn mistakes_in_parameter_files_are_shown_there() {
    for (name, text, expected) in [
        ("p.toml", "\nwidht = 3", "p.toml:2:1: error: the scene has no param `widht`; did you mean `width`?"),
        (
            "p.toml",
            "width = 300",
            "p.toml:1:1: error: the param `width` must be from 1 to 100, but it is 300",
        ),
        ("p.toml", "turn = 30", "with its unit: \"30deg\""),
        ("p.toml", "width = nan", "p.toml:1:9: error: a param's value must be"),
        ("p.toml", "width = ", "p.toml:1:"),
        ("p.toml", "[a]\nwidth = true", "p.toml:2:1: error: `true` is no value for the param `width`"),
        ("p.json", "{\"width\": 1,\r\n \"width\": 2}", "p.json:2:2: error: \"width\" is given twice"),
        ("p.json", "{\n“width”: 1}", "p.json:2:1: error: this is not valid JSON"),
        ("p.json", "{\"width\": null}", "p.json:1:11: error: a param's value must be"),
        ("p.json", "[]", "must hold one object"),
        ("p.json", &"[".repeat(100_000), "not valid JSON"),
    ] {
        let ran = Folder::with(&[("a.cagd", BLOCK), (name, text)]).cagd(&[
            "build",
            "a.cagd",
            "--params",
            name,
            "--message-format=short",
        ]);
        assert!(ran.code == 1 && ran.stderr.contains(expected), "{expected}: {}", ran.stderr);
    }
}

#[test]
fn sets_and_parts_fill_patterns_and_stay_in_their_folder() {
    let sets = r#"{"width": 3, "plain": {}, "../../up": {"width": 5}, "..": {"width": 7}}"#;
    let folder =
        Folder::with(&[("a.cagd", BLOCK), ("p.json", sets), ("p.toml", "[sets.x]\n[sets.y]\nwidth = 0")]);
    folder.ok(&["build", "a.cagd", "--params", "p.json", "-o", "out/{set}/{part}.stl"]);
    for (file, volume) in [("plain/block", 3.0), ("___.._up/block", 5.0), ("__/block", 7.0), ("__/lid", 3.0)]
    {
        assert_near(Stl::read(&folder.read(&format!("out/{file}.stl"))).volume(), volume, 1e-9);
    }
    assert_eq!(folder.cagd(&["build", "a.cagd", "--params", "p.json", "-o", "one.stl"]).code, 2);
    assert_eq!(folder.cagd(&["build", "a.cagd", "-o", "{set}.stl"]).code, 2);
    assert!(folder.cagd(&["build", "a.cagd", "--params", "p.toml"]).stderr.contains("in the set \"y\""));
    assert!(folder.cagd(&["build", "a.cagd", "--part", "blok"]).stderr.contains("did you mean `block`?"));
    assert!(
        folder.cagd(&["build", "a.cagd", "-o", "{part}.stl", "-o", "lid.stl"]).stderr.contains("two outputs")
    );
    folder.ok(&["build", "a.cagd", "--params", "p.toml", "--set", "x"]);
    assert_eq!(folder.names(), ["a-x.stl", "a.cagd", "out", "p.json", "p.toml"]);
}

#[test]
fn a_depfile_names_every_output_and_input() {
    let scene = "import \"std/patterns\" as _p; import \"a b#$.cagd\" as _m; part p = text(\"a\", 9, \"f.ttf\").extrude(1);";
    let folder = Folder::with(&[("a.cagd", scene), ("lib/a b#$.cagd", ""), ("p.toml", "")]);
    folder.write("f.ttf", dejavu::sans::bold());
    folder.ok(&[
        "build",
        "a.cagd",
        "-Ilib",
        "--params=p.toml",
        "-o",
        "x y.stl",
        "-o",
        "{part}.glb",
        "--depfile",
        "d/a.d",
    ]);
    assert_eq!(
        String::from_utf8(folder.read("d/a.d")).unwrap(),
        "x\\ y.stl p.glb: \\\n  p.toml \\\n  a.cagd \\\n  lib/a\\ b\\#$$.cagd \\\n  f.ttf\n\np.toml:\n\na.cagd:\n\nlib/a\\ b\\#$$.cagd:\n\nf.ttf:\n"
    );
    for input in ["p.toml", "f.ttf", "new/../a.cagd"] {
        let ran = folder.cagd(&["build", "a.cagd", "-Ilib", "--params=p.toml", "--depfile", input]);
        assert!(ran.code == 1 && ran.stderr.contains("reads it"), "{}", ran.stderr);
    }
    assert!(!folder.path("new").exists());
}

#[test]
fn a_name_that_a_build_tool_misreads_is_a_warning() {
    for (name, said) in
        [("it's", "Ninja"), ("a&b", "Ninja"), ("a[1]", "Make"), ("50%", "Make"), ("a(1)+b", "")]
    {
        let scene = format!("{name}.cagd");
        let ran = Folder::with(&[(&scene, "part p = box(1, 1, 1);")]).ok(&[
            "build",
            &scene,
            "-o",
            "a.stl",
            "--depfile",
            "a.d",
        ]);
        assert!(ran.stderr.contains(said) && ran.stderr.is_empty() == said.is_empty(), "{}", ran.stderr);
    }
}

#[test]
fn file_names_suit_every_system() {
    let parts =
        |names: &[&str]| names.iter().map(|name| format!("part {name} = box(1, 1, 1);")).collect::<String>();
    let folder =
        Folder::with(&[("a.cagd", &parts(&["lid", "Lid"])), ("b.cagd", &parts(&["con", "COM1", "cone"]))]);
    let ran = folder.cagd(&["build", "a.cagd", "-o", "{part}.stl"]);
    assert!(
        ran.code == 1 && ran.stderr.contains("`lid.stl` and `Lid.stl` differ only in case"),
        "{}",
        ran.stderr
    );
    folder.ok(&["build", "b.cagd", "-o", "{part}.stl", "-o", "x-{part}.ply", "--part=con", "--part=cone"]);
    folder.ok(&["build", "b.cagd", "-o", "{part}/a.stl", "--part=COM1"]);
    assert_eq!(
        folder.names(),
        ["COM1_", "a.cagd", "b.cagd", "con_.stl", "cone.stl", "x-con.ply", "x-cone.ply"]
    );
}

#[cfg(target_os = "linux")]
#[test]
fn links_are_written_through() {
    use std::os::unix::fs::{MetadataExt, chown, symlink};

    let folder = Folder::with(&[("a.cagd", "part  p=box(1,1,1);"), ("log", "before\n")]);
    symlink("made/far.stl", folder.path("dangling.stl")).unwrap();
    symlink("/dev/stdout", folder.path("out.stl")).unwrap();
    let log = std::fs::OpenOptions::new().append(true).open(folder.path("log")).unwrap();
    let arguments = ["build", "a.cagd", "--ascii", "-o", "dangling.stl", "-o", "out.stl"];
    assert!(cagd(&folder.path(""), &arguments).stdout(log).status().unwrap().success());
    assert!(folder.path("dangling.stl").is_symlink() && folder.path("out.stl").is_symlink());
    assert_eq!(folder.read("log"), [b"before\n", &folder.read("made/far.stl")[..]].concat());

    // Only root can give a file away.
    folder.write("b.cagd", &folder.read("a.cagd"));
    _ = chown(folder.path("b.cagd"), Some(1234), Some(1234));
    let owner = || folder.path("b.cagd").metadata().map(|found| (found.uid(), found.gid())).unwrap();
    let before = owner();
    std::fs::hard_link(folder.path("a.cagd"), folder.path("twin")).unwrap();
    folder.ok(&["fmt", "a.cagd", "b.cagd"]);
    assert_eq!((folder.read("twin"), owner()), (b"part p = box(1, 1, 1);\n".to_vec(), before));
    assert_eq!(folder.read("b.cagd"), folder.read("twin"));
    assert!(folder.names().iter().all(|name| !name.starts_with('.')));
}

#[test]
fn standard_streams_carry_scenes_and_meshes() {
    let piped = |flags: &[&str]| {
        run(
            &mut cagd(&repository(""), &[&["build", "-", "-o", "-"], flags].concat()),
            "part p = box(1, 2, 3);",
        )
    };
    assert_near(Stl::read(&piped(&["--format", "stl"]).stdout).volume(), 6.0, 1e-9);
    assert!(piped(&["--format", "PLY", "--ascii"]).stdout.starts_with(b"ply\nformat ascii"));
    assert_eq!(piped(&[]).code, 2);

    let folder = Folder::with(&[("a.cagd", "part p = sphere(20);")]);
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output =
        cagd(&folder.path(""), &["build", "a.cagd", "-o-", "--format=stl"]).stdout(writer).output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
fn json_messages_are_one_object_a_line() {
    let folder = Folder::with(&[(
        "a.cagd",
        "print(\"a\\nb\");\nfn f(r: Num) -> Solid { sphere(r) }\npart größe = f(-1);",
    )]);
    let ran = folder.cagd(&["build", "a.cagd", "--message-format", "json"]);
    let lines: Vec<Value> = ran.stderr.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(
        (lines.len(), &lines[0]["severity"], &lines[0]["message"]),
        (2, &json!("info"), &json!("a\nb"))
    );
    let fields =
        ["severity", "file", "line", "column", "end_line", "end_column"].map(|name| lines[1][name].clone());
    assert_eq!(json!(fields), json!(["error", "a.cagd", 2, 32, 2, 33]));
    assert_eq!((&lines[1]["trace"][0]["line"], &lines[1]["trace"][0]["column"]), (&json!(3), &json!(14)));
}

#[test]
fn params_are_listed_without_running_the_scene() {
    let folder = Folder::with(&[("a.cagd", &format!("{BLOCK}assert(false);"))]);
    let listed = String::from_utf8(folder.ok(&["params", "a.cagd"]).stdout).unwrap();
    assert!(listed.starts_with(
        "width: Num = 2 in 1..=100\n    Along X,\n    in millimetres.\nlabel: Str = \"a\" in ["
    ));
    let params = &folder.json(&["params", "a.cagd", "--json"])["params"];
    assert_eq!(
        params[0],
        json!({"name": "width", "type": "Num", "value": 2.0, "min": 1.0, "max": 100.0, "choices": null, "doc": "Along X,\nin millimetres."})
    );
    assert_eq!(
        json!([params[1]["choices"], params[2]["value"], params[3]["value"]]),
        json!([["a", "\"b"], "0deg", [[0.0, 0.0]]])
    );
}

#[test]
fn names_stay_text_in_obj_and_ply() {
    let scene = "part p = group([box(1, 1, 1).named(\"x\\nv 9 9 9\\nend_header\\n零\\\\\").color(\"red\"), box(1, 1, 2).translate(x: 3)]);";
    let folder = Folder::with(&[("a.cagd", scene)]);
    folder.ok(&["build", "a.cagd", "-o", "a.obj", "-o", "a.ply"]);
    folder.ok(&["build", "a.cagd", "-o", "b.ply", "--ascii"]);
    for file in ["a.obj", "a.ply", "b.ply"] {
        let info = folder.json(&["info", file, "--json"]);
        assert_eq!(
            json!([info["volume"], info["shells"], info["max"]]),
            json!([3.0, 2, [4.0, 1.0, 2.0]]),
            "{file}"
        );
    }
    let text = |name| String::from_utf8(folder.read(name)).unwrap();
    assert!(
        text("a.obj").starts_with("mtllib a.mtl\no p\ng p/x_v 9 9 9_end_header_零_\n")
            && text("a.mtl").contains("Kd 1 0 0")
    );
    assert!(text("b.ply").is_ascii() && text("b.ply").contains("\\u96f6"));
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(
            String::from_utf8(Folder::with(&[]).ok(&["completions", shell]).stdout)
                .unwrap()
                .contains("depfile")
        );
    }
}

#[test]
fn a_new_project_passes_its_test_and_replaces_nothing() {
    let folder = Folder::with(&[("old/Makefile", "mine")]);
    folder.ok(&["init", "new"]);
    assert!(folder.ok(&["test", "new", "--deny-warnings"]).stdout.ends_with(b"1 passed, 0 failed\n"));
    assert_eq!(folder.cagd(&["init", "old"]).code, 1);
    assert_eq!(
        (folder.read("old/Makefile"), folder.path("old/knob.cagd").exists()),
        (b"mine".to_vec(), false)
    );
}

#[cfg(target_os = "linux")]
mod interrupted {
    use std::os::unix::process::ExitStatusExt;
    use std::process::Command;

    use super::*;

    fn with_old_output() -> Folder {
        Folder::with(&[("a.cagd", "part p = sphere(20);"), ("a.stl", "old")])
    }

    #[test]
    fn a_full_disk_leaves_the_old_outputs() {
        let folder = with_old_output();
        let script = "ulimit -f 8; exec \"$0\" build a.cagd -o new/a.stl -o a.stl";
        let ran = run(
            Command::new("sh").current_dir(folder.path("")).args(["-c", script, env!("CARGO_BIN_EXE_cagd")]),
            "",
        );
        assert!(ran.code == 1 && ran.stderr.contains("cannot write"), "{}", ran.stderr);
        let ran = folder.cagd(&["build", "a.cagd", "-o", "a.stl", "-o", "/dev/full", "--format", "stl"]);
        assert!(ran.code == 1 && ran.stderr.contains("no space left"), "{}", ran.stderr);
        assert_eq!((folder.read("a.stl"), folder.names().len()), (b"old".to_vec(), 2));
    }

    #[test]
    fn a_signal_leaves_no_temporary_file() {
        for signal in [2, 15] {
            let folder = with_old_output();
            assert!(Command::new("mkfifo").arg(folder.path("pipe.stl")).status().unwrap().success());
            let mut child = cagd(&folder.path(""), &["build", "a.cagd", "-o", "a.stl", "-o", "pipe.stl"])
                .spawn()
                .unwrap();
            // This returns once cagd has opened the pipe, which it then fills and waits on.
            let _pipe = std::fs::File::open(folder.path("pipe.stl")).unwrap();
            assert_eq!(folder.names().len(), 4);
            Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap();
            assert_eq!(child.wait().unwrap().signal(), Some(signal));
            assert_eq!((folder.read("a.stl"), folder.names().len()), (b"old".to_vec(), 3));
        }
    }
}

#[test]
fn parameter_files_may_come_from_any_editor() {
    let scene = "param w = 1; param s = \"\"; assert(w == 2 and s == \"ö\\\"\u{a0}\");";
    for (name, text) in [
        ("p.toml", "# it's\nw\u{a0}=\u{a0}2\ns = 'ö\"\u{a0}'\n"),
        ("p.json", "{\n\u{a0}\"s\":\u{a0}\"ö\\\"\u{a0}\",\u{a0}\"w\": 2}\n"),
    ] {
        for bytes in crate::run::encodings(text) {
            let folder = Folder::with(&[("a.cagd", scene)]);
            folder.write(name, &bytes);
            folder.ok(&["check", "a.cagd", "--params", name]);
        }
    }
}
