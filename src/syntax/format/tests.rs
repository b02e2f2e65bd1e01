use std::path::Path;

use super::format;
use crate::diagnostic::Span;
use crate::space::random;
use crate::syntax::parse_file;
use crate::syntax::token::{Kind, tokenize};

fn formatted(text: &str) -> String {
    format(text, Span::nowhere().source, &mut Vec::new())
}

/// The syntax tree without its spans, and the comments.
fn meaning(text: &str) -> (String, Vec<&str>) {
    let tree = format!("{:?}", parse_file(text, Span::nowhere().source, &mut Vec::new()));
    let comments = tokenize(text).into_iter().filter(|token| token.is_trivia() && token.kind != Kind::Space);
    let tree =
        tree.split("Span {").map(|piece| piece.split_once('}').map_or(piece, |(_, rest)| rest)).collect();
    (tree, comments.map(|token| token.text.trim_end()).collect())
}

fn scenes() -> Vec<(String, String)> {
    let paths = ["examples", "stdlib", "tests", "benches", "src"]
        .map(|folder| Path::new(env!("CARGO_MANIFEST_DIR")).join(folder));
    let found = crate::golden::search(&paths).unwrap().scenes;
    assert!(found.len() > 30);
    found.iter().map(|path| (path.display().to_string(), std::fs::read_to_string(path).unwrap())).collect()
}

#[test]
fn every_scene_of_the_project_is_formatted() {
    scenes().iter().for_each(|(name, text)| assert!(formatted(text) == *text, "run `cagd fmt {name}`"));
}

#[test]
fn any_layout_keeps_its_tree_and_comments_and_settles_at_once() {
    const GAPS: [&str; 10] = [
        "\n",
        "\n\n\n",
        "\t",
        " // # \n",
        "\n// #\n",
        "\n\n/// #\n\n",
        " /* # */ ",
        "\n/* # */ ",
        " /* #\n */ ",
        " /* #\n */ /* #. */ ",
    ];
    let rounds = std::env::var("CAGD_CASES").map_or(6, |cases| cases.parse().unwrap());
    let mut faults = Vec::new();
    for (round, (name, text)) in
        (0..rounds).flat_map(|round| scenes().into_iter().map(move |scene| (round, scene)))
    {
        for statement in parse_file(&text, Span::nowhere().source, &mut Vec::new()) {
            if matches!(statement.kind, crate::syntax::ast::StatementKind::Broken(_)) {
                continue;
            }
            let mut shuffled = String::new();
            for token in tokenize(&text[statement.span.range()]).iter().filter(|token| !token.is_trivia()) {
                let draw = random(f64::from(round), u64::from(statement.span.start) + token.start as u64);
                let gap = GAPS.get((draw * [12.0, 60.0, 400.0][round as usize % 3]) as usize).unwrap_or(&" ");
                // Longer names make lines break in other places.
                let is_lengthened = token.is_name() && !token.is_command();
                let padding = "x".repeat(if is_lengthened { round as usize % 7 * 3 } else { 0 });
                shuffled += &format!("{}{padding}{}", token.text, gap.replace('#', &token.start.to_string()));
            }
            let once = formatted(&shuffled);
            let twice = formatted(&once);
            if meaning(&once) != meaning(&shuffled) || twice != once {
                faults.push(format!("{name}:\n{shuffled}\nbecame\n{once}\nand then\n{twice}"));
            }
        }
    }
    faults.sort_by_key(String::len);
    assert!(faults.is_empty(), "{} faults, as in {}", faults.len(), faults[..faults.len().min(4)].join("\n"));
}

#[test]
fn the_style() {
    let styled = r#"// A scene.
param tilt = -2deg in -10deg..=10deg; // leaning

fn f(x: Num, g: fn(Num) -> Num = |t| -t^2) -> Num { g(x) - -1 }
type Screw = { name: Str, pitch: Num };
let screw = { name: "M3", pitch: 0.5 };
fn twice(x: Num) -> Num {
    let y = x; /* kept */

    y * 2
}
let net = [
    [(0, 0, 0), (0, 1, 0)],
    // The far row.
    [(1, 0, 0), (1, 1, 1)],
];
let rows = interpolate([
    (0, 0), (1, 1),
    (2, 0), (3, 1),
], closed: true);
part long = (box(100000000, 200000000, 300000000) - cylinder(100000000, 200000000))
    .translate(100000000, 200000000, 300000000)
    .color("red");
part sum = box(100000000, 200000000, 300000000)
    + cylinder(100000000, 200000000) & sphere(100000000)
    - if not true { sphere(100000000) } else { sphere(200000000) };
"#;
    let squeezed = styled
        .replace(": ", " :")
        .replace(", ", ",")
        .replace(" = ", "=")
        .replace("\n    .", " . ")
        .replace("\n    +", "+")
        .replace("\n    -", "-")
        .replace("    ", "\t")
        .replace(",\n]", "]")
        .replace("\n\n", "\n\n\n")
        .replace("\"red\"", "\"red\",");
    assert_eq!(formatted(&squeezed), styled);
    assert_eq!(formatted(&squeezed.replace('\n', "\r\n")), styled.replace('\n', "\r\n"));
}

#[test]
fn a_broken_statement_stays_as_it_is() {
    assert_eq!(formatted("let a=1;\nlet  b = /* open\n"), "let a = 1;\nlet  b = /* open\n");
}

#[test]
fn a_long_row_of_a_net_stays_one_row() {
    let row = format!("    [{}],\n", ["(10.125, 20.125, 30.125)"; 8].join(", "));
    let net = format!("let net = [\n{row}{row}];\n");
    assert_eq!(formatted(&net), net);
}
