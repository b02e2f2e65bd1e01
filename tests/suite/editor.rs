//! `cagd lsp`, over its standard input and output. In the texts here, `§` marks the cursor.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Stdio};

use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};

use crate::run::{Folder, cagd};

struct Editor {
    folder: Folder,
    server: Child,
    output: BufReader<ChildStdout>,
    version: i32,
}

fn position(text: &str, at: usize) -> Value {
    let line = text[..at].rsplit('\n').next().unwrap();
    json!({ "line": text[..at].matches('\n').count(), "character": line.encode_utf16().count() })
}

fn range_of(text: &str, word: &str) -> Value {
    let at = text.find(word).unwrap();
    json!({ "start": position(text, at), "end": position(text, at + word.len()) })
}

impl Editor {
    fn start(files: &[(&str, &str)]) -> Editor {
        let folder = Folder::with(files);
        let mut server =
            cagd(&folder.path(""), &["lsp"]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut editor =
            Editor { output: BufReader::new(server.stdout.take().unwrap()), folder, server, version: 0 };
        assert_eq!(
            editor.request("initialize", json!({ "capabilities": {} }))["capabilities"]["hoverProvider"],
            true
        );
        editor.notify("initialized", json!({}));
        editor
    }

    fn uri(&self, name: &str) -> String {
        format!("file://{}", self.folder.path(name).display()).replace(' ', "%20").replace('ü', "%C3%BC")
    }

    fn send(&mut self, message: impl Into<Message>) {
        message.into().write(self.server.stdin.as_mut().unwrap()).unwrap();
    }

    fn notify(&mut self, method: &str, params: Value) {
        self.send(Notification::new(method.into(), params));
    }

    fn request(&mut self, method: &str, params: Value) -> Value {
        self.send(Request::new(1.into(), method.into(), params));
        loop {
            if let Message::Response(response) = Message::read(&mut self.output).unwrap().unwrap() {
                return response.response_result.unwrap_or_else(|error| error.code.into());
            }
        }
    }

    fn open(&mut self, name: &str, text: &str) {
        self.version += 1;
        let document =
            json!({ "uri": self.uri(name), "languageId": "cagd", "version": self.version, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
    }

    /// The next diagnostics of a file that has so many.
    fn diagnostics(&mut self, name: &str, count: usize) -> Value {
        loop {
            if let Message::Notification(Notification { params, .. }) =
                Message::read(&mut self.output).unwrap().unwrap()
                && params["uri"] == self.uri(name)
                && params["diagnostics"].as_array().unwrap().len() == count
            {
                return params["diagnostics"].clone();
            }
        }
    }

    fn ask(&mut self, method: &str, text: &str) -> Value {
        self.open("a.cagd", &text.replace('§', ""));
        let params = json!({ "textDocument": { "uri": self.uri("a.cagd") }, "position": position(text, text.find('§').unwrap_or(0)) });
        self.request(&format!("textDocument/{method}"), params)
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        if std::thread::panicking() {
            return drop(self.server.kill());
        }
        assert_eq!(self.request("shutdown", Value::Null), Value::Null);
        assert_eq!(self.request("textDocument/hover", json!({})), -32600);
        self.notify("exit", Value::Null);
        assert!(self.server.wait().unwrap().success());
    }
}

#[test]
fn diagnostics_follow_typing_and_count_in_utf_16() {
    let (mut editor, text) = (Editor::start(&[]), "// ü\r\n/* 🔩 größe */ part p = spere(-1);\r\n");
    editor.open("a.cagd", text);
    let found = editor.diagnostics("a.cagd", 1);
    assert_eq!((&found[0]["range"], &found[0]["severity"]), (&range_of(text, "spere"), &json!(1)));
    assert_eq!(found[0]["message"], "there is no function `spere`\ndid you mean `sphere`?");
    let change = json!({ "textDocument": { "uri": editor.uri("a.cagd"), "version": 9 }, "contentChanges": [{ "range": range_of(text, "spere"), "text": "sphere" }] });
    editor.notify("textDocument/didChange", change);
    editor.diagnostics("a.cagd", 0);
    assert_eq!(editor.diagnostics("a.cagd", 1)[0]["range"], range_of(&text.replace("spere", "sphere"), "-1"));
    assert_eq!(editor.request("textDocument/rename", json!({})), -32601);
}

#[test]
fn an_import_is_read_from_the_editor_if_it_is_open() {
    let mut editor = Editor::start(&[("für mich.cagd", "let k = 1;")]);
    let text = r#"/* "für mich.cagd"? */ import  "für mich.cagd" as m; part p = sphere(m.k);"#;
    editor.open("a.cagd", text);
    editor.diagnostics("a.cagd", 0);
    editor.open("unsaved.cagd", "let k = nothing;");
    editor.open("für mich.cagd", r#"import "unsaved.cagd" as u; let k = u.k;"#);
    let found = editor.diagnostics("a.cagd", 1);
    assert_eq!(found[0]["range"]["start"], position(text, text.rfind("\"für").unwrap()));
    assert_eq!(found[0]["relatedInformation"][0]["location"]["uri"], editor.uri("unsaved.cagd"));
}

#[test]
fn a_file_may_be_named_by_any_form_of_uri() {
    let mut editor = Editor::start(&[("lib.cagd", "/// The key.\nlet k = 1;")]);
    let text = "import \"lib.cagd\" as m; let a = m.k;";
    for start in ["file:", "file://localhost", "FILE://workstation"] {
        let uri = editor.uri("a.cagd").replace("file://", start);
        editor.notify(
            "textDocument/didOpen",
            json!({ "textDocument": { "uri": uri, "version": 1, "text": text } }),
        );
        let place = json!({ "textDocument": { "uri": uri }, "position": position(text, text.len() - 2) });
        assert!(editor.request("textDocument/hover", place).to_string().contains("The key."), "{start}");
    }
}

#[test]
fn a_bad_message_is_refused_and_the_next_is_served() {
    let mut editor = Editor::start(&[]);
    let framed = |body: &str| format!("Content-Length: {}\r\n\r\n{body}", body.len());
    for (message, code) in [
        (framed("{ not json"), -32700),
        (framed("[1, 2]"), -32600),
        (framed(r#"{"jsonrpc": "2.0", "id": 7, "method": 5}"#), -32600),
        ("no header\r\n\r\nContent-Length: 2\r\n\r\n{\"a\": 1}".into(), -32700),
    ] {
        editor.server.stdin.as_mut().unwrap().write_all(message.as_bytes()).unwrap();
        let mut header = String::new();
        while !header.ends_with("\r\n\r\n") {
            editor.output.read_line(&mut header).unwrap();
        }
        let length = header.trim().rsplit(' ').next().unwrap().parse().unwrap();
        let answer: Value = serde_json::from_reader(editor.output.by_ref().take(length)).unwrap();
        assert_eq!(answer["error"]["code"], code, "{message}");
    }
    let document = json!({ "uri": editor.uri("a.cagd"), "version": 1, "text": "/* HALF */ let a = b;" });
    let half_a_pair = json!({ "method": "textDocument/didOpen", "params": { "textDocument": document } });
    let message = framed(&half_a_pair.to_string().replace("HALF", "\\ud83d"));
    editor.server.stdin.as_mut().unwrap().write_all(message.as_bytes()).unwrap();
    assert_eq!(editor.diagnostics("a.cagd", 1)[0]["range"], range_of("/* ? */ let a = b;", "b"));
}

#[test]
fn hover_gives_types_and_docs() {
    let mut editor = Editor::start(&[]);
    for (text, wanted) in [
        ("/// How 🔩 wide.\nparam größe = 2deg;\nlet a = grö§ße;", "größe: Angle\n```\n\nHow 🔩 wide."),
        ("let a = [p§.x for p in [(1, 2)]];", "p: Vec2"),
        ("type Screw = { pitch: Num };\nfn f(s: Scr§ew) -> Num { s.pitch }", "{ pitch: Num }"),
        ("let a = { name: \"M3\" }.na§me;", "name: Str"),
        ("let a§ = |x: Num| [x];", "a: fn(Num) -> [Num]"),
        ("let = ;\nlet a = circle(1).ext§rude(2);", "fn extrude(region: Region, height: Num"),
        ("let a = box(1, 1, 1, cen§ter: true);", "center: Bool"),
        ("let a = 1 + sph§ere(", "fn sphere(radius: Num) -> Solid"),
        ("import \"std/patterns\" as p;\nlet a = p.li§near;", "`count` copies"),
    ] {
        let found = editor.ask("hover", text);
        assert!(
            found["contents"]["value"].as_str().is_some_and(|hover| hover.contains(wanted)),
            "{text}: {found}"
        );
    }
    assert_eq!(editor.ask("hover", "// sph§ere"), Value::Null);
}

#[test]
fn completion_after_a_dot_follows_the_type_in_unfinished_text() {
    let mut editor = Editor::start(&[]);
    for (text, present, absent) in [
        (
            "fn mine(s: Solid) -> Num { 1 }\nfn other(n: Num) -> Num { n }\nlet a = box(1, 1, 1).§",
            "mine translate volume",
            "other extrude sqrt x let",
        ),
        ("let é = circle(1);\npart p = é.ex§\nlet b = ;", "extrude area", "volume é"),
        ("let a = [p.§ for p in [(1, 2)]];", "x y length", "z volume"),
        ("let a = [(p.§ for p in [(1, 2, 3)]];", "z", "volume"),
        ("fn f(s: Solid) -> Num {\n    let b = bounds(s).§\n    1\n}", "min size", "x volume"),
        ("fn f(s: Solid) -> Num {\n    if s.§", "volume", "sqrt"),
        ("part p = implicit(|p| max(1, p.§", "x z length", "volume"),
        ("let a = sphere(1).tr§(1, 2, 3).color(\"red\");", "translate", "trim"),
        ("import \"std/patterns\" as p;\nlet a = p.§", "linear polar", "_counted box"),
        (
            "let wide = 1;\nlet a = cylinder(2, §);\nlet later = 1;",
            "wide height: center: pi sqrt if",
            "later radius:",
        ),
        ("fn f(s: §", "Solid Num", "box"),
        ("let m = { name: \"M3\", pitch: 0.5 };\nlet a = m.§", "name pitch", "x volume"),
        ("let a = plane(\"xy\").§", "origin normal translate", "volume"),
        ("type Screw = { pitch: Num };\nfn f(s: §", "Screw Plane", "box"),
        ("pa§", "part param", "Solid"),
        ("import \"std/§", "patterns", "box"),
        ("// box(1, 1, 1).§", "", "translate"),
    ] {
        let found = editor.ask("completion", text);
        let has = |label: &str| found.as_array().unwrap().iter().any(|item| item["label"] == label);
        assert!(present.split_whitespace().all(has) && !absent.split_whitespace().any(has), "{text}");
    }
}

#[test]
fn signature_help_marks_the_argument() {
    let mut editor = Editor::start(&[]);
    for (text, wanted) in [
        ("let a = cylinder(§", "radius: Num"),
        ("let a = cylinder(max(1, 2), §);", "height: Num"),
        ("let a = circle(1).extrude(2, center: §", "center: Bool = false"),
        ("let a = fold([1, 2], 0, |a, b| a + §", "function: fn("),
        ("fn größe(ä: Num, ö: Vec2) -> Num { 1 }\nlet a = größe(1, (2, §", "ö: Vec2"),
    ] {
        let found = editor.ask("signatureHelp", text);
        let index = |value: &Value| value.as_u64().unwrap_or_else(|| panic!("{text}: {found}")) as usize;
        let signature = &found["signatures"][index(&found["activeSignature"])];
        let ends = &signature["parameters"][index(&found["activeParameter"])]["label"];
        let label: Vec<u16> = signature["label"].as_str().unwrap().encode_utf16().collect();
        assert!(
            String::from_utf16_lossy(&label[index(&ends[0])..index(&ends[1])]).starts_with(wanted),
            "{text}: {found}"
        );
    }
}

#[test]
fn definitions_are_found_here_in_imports_and_in_the_library() {
    let library = "\n/* 🔩 */ fn peg(r: Num) -> Num { r }";
    let mut editor = Editor::start(&[("für mich.cagd", library)]);
    let text = "let x = 1;\nlet a = [/* 🔩 */ x§ for x in [x]];\nlet = ;";
    assert_eq!(
        editor.ask("definition", text)["range"]["start"],
        position(&text.replace('§', ""), text.find("x in").unwrap() - '§'.len_utf8())
    );
    let found = editor.ask("definition", "import \"für mich.cagd\" as m;\nlet a = m.p§eg(");
    assert_eq!(found, json!({ "uri": editor.uri("für mich.cagd"), "range": range_of(library, "peg") }));
    let found = editor.ask("definition", "import \"std/patterns\" as p;\nlet a = p.po§lar(sphere(1), 2);");
    let source = std::fs::read_to_string(&found["uri"].as_str().unwrap()["file://".len()..]).unwrap();
    assert!(
        source
            .lines()
            .nth(found["range"]["start"]["line"].as_u64().unwrap() as usize)
            .unwrap()
            .starts_with("fn polar(")
    );
}

#[test]
fn highlighting_and_formatting_work_beside_an_error() {
    let (mut editor, text) =
        (Editor::start(&[]), "/* a\r\n🔩 */ fn f(ö:Num)->Num{abs(ö)}\nlet  b = g(\"x\" 2;\nlet c=1;");
    let data: Vec<usize> =
        serde_json::from_value(editor.ask("semanticTokens/full", text)["data"].clone()).unwrap();
    let classes = [
        "comment",
        "string",
        "number",
        "keyword",
        "operator",
        "type",
        "namespace",
        "function",
        "parameter",
        "property",
        "variable",
    ];
    let (mut line, mut column, mut seen) = (0, 0, String::new());
    for [down, right, length, class, _] in data.as_chunks().0 {
        (line, column) = (line + down, if *down > 0 { *right } else { column + right });
        let units: Vec<u16> = text.lines().nth(line).unwrap().encode_utf16().collect();
        seen += &format!(
            "{}={} ",
            String::from_utf16(&units[column..column + length]).unwrap(),
            &classes[*class][..3]
        );
    }
    assert_eq!(
        seen,
        "/* a=com 🔩 */=com fn=key f=fun ö=par Num=typ ->=ope Num=typ abs=fun ö=par let=key b=var ==ope g=fun \"x\"=str 2=num let=key c=var ==ope 1=num "
    );
    let text = "let a=1;\nlet  b = (2;\nlet c=\"🔩\";";
    let edit =
        json!({ "range": range_of(text, text), "newText": "let a = 1;\nlet  b = (2;\nlet c = \"🔩\";\n" });
    assert_eq!(editor.ask("formatting", text), json!([edit]));
    assert_eq!(editor.ask("formatting", "\u{feff}let a=1;")[0]["range"]["start"]["character"], 1);
}
