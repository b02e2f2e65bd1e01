//! The examples and the manual are held to the binary.

use crate::judge::Stl;
use crate::run::{Folder, build, cagd, repository, run};

fn page(name: &str) -> String {
    std::fs::read_to_string(repository(name)).unwrap()
}

fn pages() -> Vec<String> {
    let names =
        repository("docs").read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names
        .filter(|name| name.ends_with(".md"))
        .map(|name| format!("docs/{name}"))
        .chain(["README.md".into()])
        .collect()
}

/// Whether a command takes a scene without a word. It runs beside the data files that the manual names.
fn passes(arguments: &[&str], scene: String) -> bool {
    let ran = run(&mut cagd(&repository("tests/language/data"), arguments), &scene);
    ran.code == 0 && ran.stderr.is_empty()
}

#[test]
fn the_examples_build_closed_and_without_crossings_or_warnings() {
    let examples = repository("examples").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let folder = Folder::with(&[]);
    for example in examples.filter(|path| path.extension().is_some_and(|extension| extension == "cagd")) {
        assert!(page("docs/gallery.md").contains(example.file_name().unwrap().to_str().unwrap()));
        folder.ok(&["build", example.to_str().unwrap(), "-o", "out.stl", "--deny-warnings"]);
        let mesh = Stl::read(&folder.read("out.stl"));
        assert!(mesh.is_closed(), "{}", example.display());
        assert_eq!(mesh.crossings(), 0, "{}", example.display());
    }
    assert_eq!(folder.names(), ["out.stl"]);
}

#[test]
fn the_reference_is_up_to_date() {
    for (name, arguments) in
        [("builtins", &["doc", "--markdown"][..]), ("library", &["doc", "std", "--markdown"])]
    {
        let fresh = run(&mut cagd(&repository(""), arguments), "").stdout;
        assert!(
            fresh == page(&format!("docs/{name}.md")).as_bytes(),
            "run `cagd {} > docs/{name}.md`",
            arguments.join(" ")
        );
    }
}

#[test]
fn doc_finds_built_ins_modules_and_their_functions() {
    let folder = Folder::with(&[]);
    for (name, wanted) in [
        ("sphere", "sphere(radius: Num)"),
        ("spur", "import \"std/gears\" as gears;"),
        ("gears.rack", "gears.rack(module: Num"),
        ("std/threads", "threads.rod("),
        ("std", "std/shapes: "),
        ("pi", "pi: Num\n    Half a turn in radians."),
    ] {
        assert!(String::from_utf8(folder.ok(&["doc", name]).stdout).unwrap().contains(wanted), "{name}");
    }
    assert!(folder.cagd(&["doc", "spurr"]).stderr.contains("did you mean `spur`?"));
}

fn doc(words: &[&str]) -> String {
    String::from_utf8(Folder::with(&[]).ok(&[&["doc"], words].concat()).stdout).unwrap()
}

/// The names of the entries that a search lists, in order.
fn found(words: &[&str]) -> Vec<String> {
    let text = doc(words);
    let synopses = text.lines().take_while(|line| !line.is_empty()).step_by(2);
    synopses.map(|synopsis| synopsis.split(['(', ':']).next().unwrap().into()).collect()
}

#[test]
fn doc_finds_operations_by_their_textbook_names() {
    for (phrase, name) in [
        ("knot insertion", "insert_knot"),
        ("degree elevation", "elevate"),
        ("de Casteljau", "split"),
        ("Bernstein basis", "bezier"),
        ("polar form", "blossom"),
        ("CSG union", "union"),
        ("signed distance field", "distance"),
        ("SDF", "implicit"),
        ("isosurface", "implicit"),
        ("decimation", "simplify"),
        ("Hausdorff distance", "simplify"),
        ("convex hull", "hull"),
        ("Frenet frame", "binormal"),
        ("Gaussian curvature", "gaussian_curvature"),
        ("barycentric", "bezier_triangle"),
        ("Coons patch", "coons"),
        ("Catmull-Clark", "subdivide"),
        ("self-intersection", "thicken"),
        ("Minkowski", "offset"),
        ("TPMS", "lattices.gyroid"),
    ] {
        assert!(found(&[phrase]).contains(&name.into()), "{phrase}");
    }
}

#[test]
fn doc_takes_a_phrase_in_any_quoting_case_accents_and_order() {
    let text = doc(&["knot", "insertion"]);
    assert!(text.starts_with("insert_knot(c: Curve, t: Num, times: Num = 1) -> Curve\n    Knot insertion: "));
    assert!(!text.contains("Example:"));
    for words in [&["knot insertion"][..], &["KNOT", "Insertion"], &["insertion", "knot"]] {
        assert_eq!(doc(words), text, "{words:?}");
    }
    assert_eq!(found(&["rational quadratic bezier"]), ["conic"]);
    for spelling in ["Bézier", "BÉZIER", "Be\u{301}zier"] {
        assert_eq!(doc(&[spelling]), doc(&["Bezier"]), "{spelling}");
    }
}

#[test]
fn doc_searches_names_and_topics_from_the_starts_of_words() {
    assert_eq!(found(&["iso", "v"])[0], "iso_v");
    assert_eq!(found(&["booleans"])[..3], ["union", "intersection", "cut"]);
    let rounds = found(&["Round"]);
    assert_eq!(rounds[..2], ["round", "round_edges"]);
    assert!(rounds.contains(&"smooth_difference".into()), "its edges are \"rounded\"");
    assert!(doc(&["bend"]).contains("around") && !rounds.contains(&"bend".into()));
}

#[test]
fn doc_follows_a_name_with_the_other_entries_that_mention_it() {
    let mentions = |name| {
        let text = doc(&[name]);
        assert!(text.starts_with(name) && text.contains("Example:"), "{text}");
        let names = text.lines().last().unwrap().strip_prefix("Mentioned in: ").unwrap_or_default();
        names.split_whitespace().map(String::from).collect::<Vec<_>>()
    };
    let rounds = mentions("round");
    assert!(rounds.contains(&"box".into()) && rounds.contains(&"fillet".into()));
    assert!(!rounds.contains(&"round".into()) && !rounds.contains(&"bend".into()));
    assert!(mentions("pi").is_empty(), "\"pitch\" is no mention of `pi`");
    let points = mentions("point");
    assert!(points.len() < 20 && points.last().unwrap() == "more");
}

#[test]
fn doc_fails_with_a_suggestion_when_nothing_matches() {
    let folder = Folder::with(&[]);
    for (words, hint) in [
        (&["cylindr"][..], "did you mean `cylinder`?"),
        (&["gears.spurr"], "did you mean `gears.spur`?"),
        (&["knot", "zebra"], "`cagd doc` lists them"),
        (&["sertion"], "there is no built-in or library function `sertion`"),
        (&[""], "`cagd doc` lists them"),
        (&["?"], "`cagd doc` lists them"),
    ] {
        let ran = folder.cagd(&[&["doc"], words].concat());
        assert!(ran.code == 1 && ran.stdout.is_empty() && ran.stderr.contains(hint), "{}", ran.stderr);
    }
    assert_eq!(folder.cagd(&["doc", "knot", "insertion", "--markdown"]).code, 2);
}

/// `cagd doc NAME` and an editor's hover show one entry without its neighbours.
#[test]
fn every_entry_stands_alone() {
    let openings = ["the same", "same", "like", "it", "its", "they", "their", "this", "these", "those", "as"];
    let back_references = [
        "also",
        "likewise",
        "ditto",
        "the same for",
        "the same with",
        "the same in the plane",
        "the same along",
        "such a file",
        "as above",
        "see above",
        "see below",
        "the previous",
        "like the next",
        "these three",
    ];
    let reference = page("docs/builtins.md") + &page("docs/library.md");
    let entries: Vec<&str> = reference.split("\n**`").skip(1).collect();
    assert!(entries.len() > 270);
    for entry in entries {
        let description = entry.lines().nth(1).unwrap().to_lowercase().replace([',', '.', ';', ':'], " ");
        let words = format!(" {} ", description.split_whitespace().collect::<Vec<_>>().join(" "));
        assert!(!openings.iter().any(|opening| words.starts_with(&format!(" {opening} "))), "{entry}");
        assert!(!back_references.iter().any(|phrase| words.contains(&format!(" {phrase} "))), "{entry}");
    }
}

fn assert_examples_hold_or_build(reference: &str, least: usize) {
    let page = page(reference);
    let entries: Vec<&str> = page.split("\n**`").skip(1).collect();
    assert!(entries.len() > least);
    for entry in entries {
        let [declaration, doc, example, ..] = entry.lines().collect::<Vec<_>>()[..] else {
            panic!("{entry}")
        };
        let (name, example) = (declaration.split(['(', ':']).next().unwrap(), example.trim_matches('`'));
        let usage = if declaration.contains('(') { format!("{name}(") } else { name.into() };
        assert!(example.contains(&usage) && doc.ends_with(".\\"), "{entry}");
        let import = name
            .split_once('.')
            .map_or(String::new(), |(module, _)| format!("import \"std/{module}\" as {module};"));
        let builds = |format| {
            passes(&["build", "-", "-o", "-", "--format", format], format!("{import} part p = {example};"))
        };
        assert!(
            passes(&["check", "-"], format!("{import} assert({example});")) || builds("stl") || builds("svg"),
            "{example}"
        );
    }
}

#[test]
fn every_example_uses_its_built_in_and_holds_or_builds() {
    assert_examples_hold_or_build("docs/builtins.md", 200);
}

#[test]
fn every_example_uses_its_library_function_and_holds_or_builds() {
    assert_examples_hold_or_build("docs/library.md", 70);
}

#[test]
fn the_scenes_in_the_manual_are_formatted_and_build_without_warnings() {
    let text: String = pages().iter().map(|name| page(name)).collect();
    let scenes: Vec<&str> =
        text.split("```cagd\n").skip(1).filter_map(|rest| rest.split("```").next()).collect();
    /// The parts that are a curve or an open surface.
    const NO_SOLIDS: [&str; 2] = ["part finer", "part sheet"];
    assert!(scenes.len() >= 8);
    for scene in scenes {
        assert!(passes(&["fmt", "--check", "-"], scene.into()), "{scene}");
        if NO_SOLIDS.iter().any(|part| scene.contains(part)) {
            assert!(!build(scene, "out.glb", &["--deny-warnings"]).is_empty());
        } else {
            assert!(Stl::read(&build(scene, "out.stl", &["--deny-warnings"])).is_closed(), "{scene}");
        }
    }
}

#[test]
fn every_counterpart_to_openscad_runs() {
    let given = r#"import "std/shapes" as shapes; let a = box(4, 4, 4); let b = sphere(3); let r = rect(2, 2); let n = 3;"#;
    let page = page("docs/openscad.md");
    let cells = page.lines().filter_map(|row| row.strip_prefix("| `")?.split(" | ").nth(1));
    let snippets: Vec<&str> = cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).collect();
    assert!(snippets.len() > 30);
    for snippet in snippets {
        let is_statement = snippet.ends_with(';') || snippet.starts_with("fn ");
        let scene =
            if is_statement { format!("{given} {snippet}") } else { format!("{given} let _ = {snippet};") };
        let ran = run(&mut cagd(&repository("tests/language/data"), &["check", "-"]), &scene);
        assert_eq!(ran.code, 0, "{}", ran.stderr);
    }
}

#[test]
fn every_link_leads_to_a_file() {
    for name in pages() {
        let (text, path) = (page(&name), repository(&name));
        let links = text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for link in links.filter(|link| !link.starts_with("http")) {
            assert!(path.with_file_name(link).exists(), "{name}: {link}");
        }
    }
}

#[test]
fn each_name_in_the_index_of_algorithms_is_in_the_head_of_its_file() {
    let architecture = page("docs/architecture.md");
    let index = architecture.split("## Algorithms by name").nth(1).unwrap().split("\n## ").next().unwrap();
    let rows: Vec<Vec<&str>> = index
        .lines()
        .filter(|line| line.ends_with("` |"))
        .map(|line| line.split('|').map(str::trim).collect())
        .collect();
    assert!(rows.len() > 50);
    for row in &rows[1..] {
        let text = page(&format!("src/{}", row[3].trim_matches('`')));
        let head = text.lines().map_while(|line| line.strip_prefix("//!")).collect::<String>().to_lowercase();
        for name in row[2].split(", ") {
            assert!(head.contains(&name.to_lowercase()), "{name} in {}", row[3]);
        }
    }
}
