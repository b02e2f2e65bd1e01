//! Runs the scenes in `tests/language`, which state their own expected messages.
//!
//! A line `// ---` starts a new scene. A comment `//~ error: text` (or `warning:`) expects a message
//! on its line that contains the text; any other message fails. Scenes with a `part` are built, the
//! rest only checked, and a first line `// flags: ...` adds to the command.

use crate::run::{Folder, cagd, encodings, repository, run};

/// The faults of one scene, whose text is padded to keep its line numbers.
fn faults(scene: &str) -> Vec<String> {
    let output = Folder::with(&[]);
    let target = output.path("out.stl");
    let mut arguments = match scene.lines().any(|line| line.starts_with("part ")) {
        true => vec!["build", "-", "-o", target.to_str().unwrap()],
        false => vec!["check", "-"],
    };
    arguments.extend(["--message-format", "short"]);
    arguments.extend(
        scene
            .trim_start()
            .lines()
            .next()
            .and_then(|line| line.strip_prefix("// flags:"))
            .unwrap_or("")
            .split_whitespace(),
    );
    let ran = run(&mut cagd(&repository("tests/language"), &arguments), scene);

    let mut found: Vec<&str> = ran.stderr.lines().collect();
    let mut faults = Vec::new();
    for (line, text) in (1..).zip(scene.lines()) {
        for (severity, words) in
            text.split("//~").skip(1).map(|expected| expected.trim().split_once(": ").unwrap())
        {
            let is_it = |message: &&str| {
                message.starts_with(&format!("<stdin>:{line}:"))
                    && message.contains(&format!(": {severity}: "))
                    && message.contains(words)
            };
            match found.iter().position(is_it) {
                Some(at) => _ = found.remove(at),
                None => faults.push(format!("line {line} lacks {severity}: {words}")),
            }
        }
    }
    faults.extend(found.iter().map(|message| format!("unexpected: {message}")));
    let fails = scene.contains("//~ error");
    if ran.code != i32::from(fails) || fails && target.exists() {
        faults.push(format!("the status is {} for: {}", ran.code, scene.trim().lines().next().unwrap_or("")));
    }
    faults
}

#[test]
fn scenes_give_the_messages_that_they_state() {
    let (mut all, mut scenes) = (Vec::new(), 0);
    for path in repository("tests/language")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_file())
    {
        let mut lines_before = 0;
        for scene in std::fs::read_to_string(&path).unwrap().split("// ---\n") {
            let padded = "\n".repeat(lines_before) + scene;
            all.extend(faults(&padded).iter().map(|fault| format!("{}: {fault}", path.display())));
            lines_before += scene.lines().count() + 1;
            scenes += 1;
        }
    }
    assert!(scenes > 50 && all.is_empty(), "{}", all.join("\n"));
}

/// Such a file is parsed in batches, and its statements have the same form.
#[test]
fn a_long_scene_keeps_its_values_order_and_positions() {
    let step = |k: usize| format!("let v{k} = v{}{:pad$}+ {k};", k - 1, "", pad = k % 3);
    let mut lines: Vec<String> = ["let v0 = 0;".into()].into_iter().chain((1..2000).map(step)).collect();
    lines.push("assert(v1999 == 1999 * 2000 / 2); part p = box(1, 1, 1);".into());
    assert_eq!(faults(&lines.join("\n")), [""; 0]);

    lines[3] = "let v3 = v1900 + v2;".into();
    lines[512] = "let v512 = v511 + ;".into();
    lines[1500] = "/* ö */ let v1500 = v1499 + 1x;".into();
    lines[1700] = "let v1700 = 12345 + true;".into();
    for bytes in encodings(&lines.join("\n")) {
        let folder = Folder::with(&[]);
        folder.write("a.cagd", &bytes);
        let messages = folder.cagd(&["check", "a.cagd", "--message-format", "short"]).stderr;
        let errors = messages.lines().filter_map(|line| line.split_once(": error: "));
        let places: Vec<&str> = errors.map(|(place, _)| place).collect();
        assert_eq!(places, ["a.cagd:4:10", "a.cagd:513:19", "a.cagd:1501:29", "a.cagd:1701:19"]);
        assert!(messages.contains("`v1900` is used before it is defined"), "{messages}");
    }
}

#[test]
fn no_input_overflows_the_stack() {
    let deep = |open: &str, core: &str, close: &str| {
        format!("let _a = {}{core}{};", open.repeat(50_000), close.repeat(50_000))
    };
    for scene in [
        deep("(", "1", ")"),
        deep("[", "1", "]"),
        deep("-", "1", ""),
        deep("2^", "1", ""),
        deep("", "1", "+1"),
        deep("", "1", ".abs()"),
        deep("|x: Num, y: Num| ", "1", ""),
        deep("|x: [Num], y: [Num]| ", "1", ""),
        deep("|x,| ", "1", ""),
        deep("if true { 1 } else ", "{ 2 }", ""),
        deep("if ", "true", " { true } else { false }"),
        deep("{ let b = ", "1", "; b }"),
        format!("let _a: {} Num = 1;", "fn(Num) -> ".repeat(50_000)),
    ] {
        let ran = run(&mut cagd(&repository(""), &["check", "-"]), &scene);
        assert!(ran.code == 1 && ran.stderr.len() < 2000, "{}: {}", &scene[..40], ran.stderr);
    }
}

#[test]
fn messages_show_the_source_hints_and_calls() {
    let messages = |scene: &str| Folder::with(&[("scene.cagd", scene)]).cagd(&["build", "scene.cagd"]).stderr;
    insta::assert_snapshot!(
        "types",
        messages(
            "let größe = box(1, 1, heigth: 2).rotate_z(90);\nlet b = spere(4) + 1;\nfn f(r: Num) -> Solid { r * 2 }\nlet c = 1 + ;\n"
        )
    );
    insta::assert_snapshot!(
        "calls",
        messages(
            "fn peg(r: Num) -> Solid { cylinder(r - 2, 5) }\nfn row(n: Num) -> Solid { union([peg(i) for i in 1..n]) }\npart p = row(4);\n"
        )
    );
}
