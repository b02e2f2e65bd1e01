//! The server of `cagd view`. Its page is tested in a browser by `.ci/view.js`.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};

use serde_json::{Value, json};

use crate::judge::Stl;
use crate::run::{Folder, cagd};

struct Viewer {
    folder: Folder,
    server: Child,
    host: String,
}

impl Drop for Viewer {
    fn drop(&mut self) {
        _ = self.server.kill().and_then(|_| self.server.wait());
    }
}

impl Viewer {
    fn start(files: &[(&str, &str)], flags: &[&str]) -> Viewer {
        let folder = Folder::with(files);
        let mut command = cagd(&folder.path(""), &[&["view", files[0].0, "--port", "0"], flags].concat());
        let (mut server, mut url) =
            (command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap(), String::new());
        BufReader::new(server.stdout.take().unwrap()).read_line(&mut url).unwrap();
        assert!(url.starts_with("http://127.0.0.1:"), "{url}");
        Viewer { folder, server, host: url["http://".len()..].trim_end_matches(['/', '\n']).into() }
    }

    fn exchange(&self, line: &str, headers: &str, body: &str) -> (u16, Vec<u8>) {
        let (mut stream, mut answer) = (TcpStream::connect(&self.host).unwrap(), Vec::new());
        write!(stream, "{line} HTTP/1.1\r\n{headers}\r\nContent-Length: {}\r\n\r\n{body}", body.len())
            .unwrap();
        stream.read_to_end(&mut answer).unwrap();
        let start = answer.windows(4).position(|window| window == b"\r\n\r\n").unwrap() + 4;
        (str::from_utf8(&answer[9..12]).unwrap().parse().unwrap(), answer.split_off(start))
    }

    fn ask(&self, line: &str, body: &str) -> (u16, Vec<u8>) {
        self.exchange(line, &format!("Host: {}", self.host), body)
    }

    /// The first state of which something holds. It fails when none comes and the server has gone quiet.
    fn when(&self, holds: impl Fn(&Value) -> bool) -> Value {
        let (mut state, mut quiet) = (Value::Null, 0);
        loop {
            let next: Value =
                serde_json::from_slice(&self.ask(&format!("GET /state?after={}", state["version"]), "").1)
                    .unwrap();
            if holds(&next) {
                return next;
            }
            quiet += usize::from(next == state);
            assert!(quiet < 3, "{state}");
            state = next;
        }
    }

    /// Makes a change, and gives the state once it has a new model.
    fn after(&self, change: impl FnOnce()) -> Value {
        let old = self.when(|state| state["status"] != "building")["model"]["id"].clone();
        change();
        self.when(|state| state["status"] == "ready" && state["model"]["id"] != old)
    }

    fn save_by_renaming(&self, name: &str, text: &str) {
        self.folder.write("next", text.as_bytes());
        std::fs::rename(self.folder.path("next"), self.folder.path(name)).unwrap();
    }

    /// One save may cause two builds, so the first model after it need not be the last.
    fn assert_volume(&self, volume: f64) {
        let is_it = || (Stl::read(&self.ask("GET /download.stl", "").1).volume() - volume).abs() < 1e-3;
        self.when(|state| state["status"] == "ready" && is_it());
    }
}

#[test]
fn it_follows_every_file_that_the_scene_reads() {
    let scene = r#"import "lib/size.cagd" as size; param h = 1; part a = extrude(polygon(read_points2("p.csv")), h * size.k);"#;
    let files = [("a.cagd", scene), ("p.csv", "0,0\n2,0\n0,2\n"), ("values.toml", "h = 2")];
    let viewer = Viewer::start(&files, &["--params", "values.toml"]);
    assert!(
        viewer.when(|state| state["status"] == "failed")["messages"][0]["text"]
            .as_str()
            .unwrap()
            .contains("cannot find")
    );
    viewer.after(|| viewer.folder.write("lib/size.cagd", b"let k = 3;"));
    viewer.assert_volume(12.0);
    for (name, text, volume) in [
        ("lib/size.cagd", "let k = 4;", 16.0),
        ("lib/size.cagd", "let k = 5;", 20.0),
        ("p.csv", "0,0\n4,0\n0,2\n", 40.0),
        ("values.toml", "h = 3", 60.0),
    ] {
        viewer.after(|| viewer.save_by_renaming(name, text));
        viewer.assert_volume(volume);
    }
}

#[test]
fn it_follows_a_folder_that_is_removed_and_made_again() {
    let viewer = Viewer::start(&[("parts/a.cagd", "part a = box(1, 1, 1);")], &[]);
    viewer.assert_volume(1.0);
    // The second time it is the folder that the server runs in.
    for (removed, height) in [("parts", 2), ("", 30)] {
        std::fs::remove_dir_all(viewer.folder.path(removed)).unwrap();
        viewer.when(|state| state["status"] == "failed");
        for height in [height, height + 1] {
            viewer.folder.write("parts/a.cagd", format!("part a = box(1, 1, {height});").as_bytes());
            viewer.assert_volume(height.into());
        }
    }
}

#[test]
fn params_hold_until_the_file_changes_them_and_unchanged_shapes_are_remembered() {
    let scene = |x: u32| {
        format!(
            "param x = {x} in 1..=9;\npart a = hull([box(1, 1, 1), box(1, 1, 2)]) + box(x, 1, 1).translate(y: 5);"
        )
    };
    let viewer = Viewer::start(&[("a.cagd", &scene(2))], &[]);
    assert_eq!(viewer.when(|state| state["status"] == "ready")["model"]["meshed"], 5);
    let state = viewer.after(|| assert_eq!(viewer.ask("POST /params", r#"{"x": 7}"#).0, 200));
    assert_eq!((&state["model"]["meshed"], &state["params"][0]["value"]), (&json!(2), &json!(7.0)));
    assert_eq!(
        viewer.after(|| viewer.save_by_renaming("a.cagd", &format!("// Only a comment.\n{}", scene(2))))["model"]
            ["meshed"],
        0
    );
    viewer.assert_volume(9.0);
    assert_eq!(viewer.after(|| viewer.save_by_renaming("a.cagd", &scene(3)))["chosen"], json!({}));
    viewer.assert_volume(5.0);
}

#[test]
fn a_heavy_scene_shows_a_coarse_model_first_and_an_edit_cancels_it() {
    // The assertion alone would run into the limit on steps, which is an error.
    assert_edits_cancel(
        "fn f(n: Num) -> Num { if n < 1 { 1 } else { f(n - 1) + f(n - 1) } } part a = sphere(9); assert(f(60) > 0);",
    );
}

#[test]
fn an_edit_cancels_meshing() {
    // Meshing for the assertion would take far longer than `when` waits.
    assert_edits_cancel(
        "set tolerance = 1; set cell = 0.1; part a = sphere(9);
        fn ball(r: Num) -> Solid { hull([implicit(|p| length(p) - r, (-10, -10, -10), (10, 10, 10))]) }
        assert(volume(union([ball(9 - k * 1e-4) for k in 0..5000])) > 0);",
    );
}

/// There are more edits than builders, so the last is built only if the others were stopped.
fn assert_edits_cancel(slow: &str) {
    let viewer = Viewer::start(&[("a.cagd", slow)], &[]);
    for round in 0..3 {
        let old = viewer.when(|state| state["model"]["coarse"] == true && state["status"] == "building")["model"]["id"].clone();
        viewer.save_by_renaming("a.cagd", &format!("{slow} // {round}"));
        assert_eq!(viewer.when(|state| state["model"]["id"] != old)["status"], "building");
    }
    assert_eq!(viewer.ask("GET /download.stl", "").0, 404);
    viewer.save_by_renaming("a.cagd", "part a = box(1, 2, 3);");
    assert_eq!(viewer.when(|state| state["status"] != "building")["messages"], json!([]));
    viewer.assert_volume(6.0);
}

/// Work enough for a coarse build to come first.
const SLOW: &str = "sum([sum([sin(j * 1deg) for j in 0..2000]) for _i in 0..3000])";

#[test]
fn a_save_during_the_first_reading_is_seen_and_a_failure_brings_the_good_model_back() {
    let scene =
        format!(r#"let p = read_points2("p.csv"); part a = box(p[0].x, 1, 1); assert({SLOW} < p[0].y);"#);
    let viewer = Viewer::start(&[("a.cagd", &scene), ("p.csv", "1,1e9\n")], &[]);
    // The coarse build reads the file too, so this must come before it.
    std::thread::sleep(std::time::Duration::from_millis(100));
    viewer.save_by_renaming("p.csv", "2,1e9\n");
    viewer.assert_volume(2.0);
    let good = viewer.ask("GET /model", "");
    viewer.save_by_renaming("p.csv", "50,-1e9\n");
    assert_eq!(viewer.when(|state| state["status"] == "failed")["model"]["coarse"], false);
    assert!(viewer.ask("GET /model", "") == good);
}

#[test]
fn an_edit_to_a_param_wins_over_the_page_and_warnings_can_be_denied() {
    let scene = |more: &str| format!("param n = {more}; part a = box(n, 1, 1);");
    let viewer = Viewer::start(&[("a.cagd", &scene("1"))], &["-Dn=5", "--deny-warnings"]);
    viewer.after(|| _ = viewer.ask("POST /params", r#"{"n": 4}"#));
    viewer.after(|| viewer.save_by_renaming("a.cagd", &scene("2")));
    viewer.assert_volume(5.0);
    viewer.save_by_renaming("a.cagd", &scene("2; let unused = 1"));
    viewer.when(|state| state["status"] == "failed");
}

#[test]
fn it_answers_only_its_own_page_and_serves_no_file() {
    let viewer = Viewer::start(&[("a.cagd", "param x = 1; part a = box(x, 1, 1);")], &[]);
    viewer.when(|state| state["status"] == "ready");
    let host = &viewer.host;
    for (headers, status) in [
        (format!("Host: {host}\r\nOrigin: http://{host}"), 200),
        ("Host: localhost:9".into(), 200),
        ("Host: example.com".into(), 403),
        ("Host: localhost.example.com:80".into(), 403),
        ("Accept: */*".into(), 403),
        (format!("Host: {host}\r\nOrigin: http://example.com"), 403),
        (format!("Host: {host}\r\nOrigin: http://127.0.0.1:1"), 403),
        (format!("Host: {host}\r\nOrigin: null"), 403),
        (format!("Host: {host}\r\nSec-Fetch-Site: cross-site"), 403),
    ] {
        for (line, body) in [("GET /state", ""), ("GET /download.stl", ""), ("POST /params", "{}")] {
            assert_eq!(viewer.exchange(line, &headers, body).0, status, "{line} {headers}");
        }
    }
    for path in ["/a.cagd", "/../a.cagd", "/download.stl/../a.cagd", "/download.cagd"] {
        assert_eq!(viewer.ask(&format!("GET {path}"), "").0, 404);
    }
    for body in [r#"{"x": "len(read_points2(\"a.cagd\"))"}"#, r#"{"y": 1}"#, "[1]"] {
        assert_eq!(viewer.ask("POST /params", body).0, 400);
    }
}

#[test]
fn pointing_tells_what_a_face_is_and_which_line_made_it() {
    let scene = "let plate = box(40, 30, 10);\nlet hole = cylinder(4, 20).translate(20, 15, -5);\n\
        let drilled = plate - hole;\npart p = drilled\n.edges().nearest((0, 0, 5)).fillet(0.5).translate(x: 100);\npart c = arc(7);";
    let viewer = Viewer::start(&[("a b.cagd", scene)], &["--editor-link", "edit:{path}#{line}"]);
    viewer.when(|state| state["status"] == "ready");
    let at = |part: &str, point: [f64; 3]| -> Value {
        let question = json!({ "part": part, "point": point, "reach": 0.05 }).to_string();
        serde_json::from_slice(&viewer.ask("POST /point", &question).1).unwrap()
    };
    let (bore, top, round) =
        (at("p", [124.0, 15.0, 5.0]), at("p", [105.0, 5.0, 10.0]), at("p", [100.146, 0.146, 5.0]));
    assert_eq!(
        [&bore["title"], &bore["facts"][0][1], &bore["facts"][3][1]],
        ["Cylinder", "4 mm", "(0, 0, 1)"]
    );
    assert_eq!([&top["title"], &round["facts"][0][1]], ["Plane", "0.5 mm"]);
    assert_eq!(top["facts"][1][1], "≈ 1150 mm²");
    for (face, line) in [(&bore, 2), (&top, 1), (&round, 5)] {
        assert!(face["source"]["link"].as_str().unwrap().ends_with(&format!("/a%20b.cagd#{line}")), "{face}");
    }
    let edge = at("p", [140.0, 12.0, 10.0]);
    assert_eq!([&edge["choice"], &edge["facts"][0][1]], [".edges().nearest((140, 15, 10))", "30 mm"]);
    assert_eq!(at("c", [0.0, 7.1, 0.0])["facts"][4][1], "7 mm");
    assert!(at("gone", [0.0; 3]).is_null() && viewer.ask("POST /point", "{}").0 == 400);
}

#[test]
fn a_mesh_is_shown_whether_it_is_closed_or_not() {
    let corners = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 2 3 4\n";
    for file in [corners.into(), format!("{corners}f 1 4 3\n")] {
        let viewer = Viewer::start(&[("a.obj", &file)], &[]);
        let state = viewer.when(|state| state["status"] != "building");
        assert_eq!((&state["status"], &state["messages"]), (&json!("ready"), &json!([])));
        let answer = viewer.ask("POST /point", r#"{"part": "model", "point": [0.3, 0.3, 0], "reach": 0}"#).1;
        let answer: Value = serde_json::from_slice(&answer).unwrap();
        assert!(answer["title"] == "Plane" && answer["source"].is_null(), "{answer}");
    }
}
