//! `cagd fmt`. The style itself is tested beside the formatter.

use crate::run::{Folder, cagd, encodings, run};

const MESSY: &str = "// Größe\nlet a=1;\npart p=box( a,2,3, );\n";
const TIDY: &str = "// Größe\nlet a = 1;\npart p = box(a, 2, 3);\n";

#[test]
fn check_names_the_place_and_changes_nothing() {
    let folder = Folder::with(&[("parts/a.cagd", MESSY), ("b.cagd", TIDY)]);
    let ran = folder.cagd(&["fmt", "--check", ".", "--message-format", "short"]);
    assert_eq!((ran.code, ran.stderr.lines().count()), (1, 1));
    assert!(ran.stderr.starts_with("parts/a.cagd:2:6: error: this file is not formatted"), "{}", ran.stderr);
    assert_eq!(folder.read("parts/a.cagd"), MESSY.as_bytes());
    folder.ok(&["fmt", "."]);
    assert_eq!(folder.read("parts/a.cagd"), TIDY.as_bytes());
    folder.ok(&["fmt", "--check", "."]);
    assert_eq!(run(&mut cagd(&folder.path(""), &["fmt", "-"]), MESSY).stdout, TIDY.as_bytes());
}

#[test]
fn a_file_keeps_its_encoding_and_line_ends() {
    for (messy, tidy) in encodings(MESSY).into_iter().zip(encodings(TIDY)).take(6) {
        let folder = Folder::with(&[]);
        folder.write("a.cagd", &messy);
        folder.ok(&["fmt", "a.cagd"]);
        assert_eq!(folder.read("a.cagd"), tidy);
        let mut piped = assert_cmd::Command::from_std(cagd(&folder.path(""), &["fmt", "-"]));
        assert_eq!(piped.write_stdin(messy).output().unwrap().stdout, tidy);
    }
}

#[test]
fn a_file_with_a_syntax_error_is_left_alone() {
    let broken = format!("{MESSY}let b = (1;\n");
    let folder = Folder::with(&[("a.cagd", &broken), ("b.cagd", MESSY)]);
    let ran = folder.cagd(&["fmt", "a.cagd", "b.cagd"]);
    assert!(ran.code == 1 && ran.stderr.contains("a.cagd:4:9"), "{}", ran.stderr);
    assert_eq!([folder.read("a.cagd"), folder.read("b.cagd")], [broken.as_bytes(), TIDY.as_bytes()]);
}
