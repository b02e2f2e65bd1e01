//! Text in more than one direction, and characters that are not drawn.

use crate::run::{Folder, Ran};

/// `same` says whether two regions agree but for a shift along x.
fn check(claim: &str, font: &[u8]) -> Ran {
    let scene = format!(
        "fn left(r: Region) -> Region {{ r.translate(x: -bounds(r).min.x) }}
         fn same(a: Region, b: Region) -> Bool {{ area(left(a) - left(b)) + area(left(b) - left(a)) < 1e-6 }}
         fn start(r: Region, like: Region) -> Region {{ left(r) & rect(bounds(like).size.x + 0.01, 40).translate(y: -20) }}
         assert({claim});"
    );
    let folder = Folder::with(&[("a.cagd", &scene)]);
    folder.write("f.ttf", font);
    folder.cagd(&["check", "a.cagd", "--message-format", "short"])
}

#[test]
fn each_run_has_its_own_direction() {
    // What is leftmost by the Unicode bidirectional algorithm.
    for (text, leftmost) in
        [("חדר 123", "123"), ("غرفة 123", "123"), ("room חדר", "room חדר"), ("חדר abc", "abc"), ("١٢٣", "١")]
    {
        let like = format!("text(\"{leftmost}\", 10)");
        let ran = check(&format!("same(start(text(\"{text}\", 10), {like}), {like})"), b"");
        assert_eq!(ran.code, 0, "{text}: {}", ran.stderr);
    }
    let last_letter = "text(\"ר\", 10)";
    let after_space = "text(\"A חדר\", 10) - rect(8, 40).translate(y: -20)";
    assert_eq!(check(&format!("same(start({after_space}, {last_letter}), {last_letter})"), b"").code, 0);
}

#[test]
fn joiners_and_selectors_are_not_drawn() {
    for (text, plain) in
        [("a\u{200d}b", "ab"), ("1\u{fe0f}", "1"), ("a\u{200e}\u{2060}b", "ab"), ("❤\u{fe0e}", "❤")]
    {
        let ran = check(&format!("same(text(\"{text}\", 10), text(\"{plain}\", 10))"), b"");
        assert_eq!(ran.code, 0, "{text:?}: {}", ran.stderr);
    }
    // A non-joiner keeps two Arabic letters apart.
    assert_eq!(
        check("len(outlines(text(\"ل\u{200c}ل\", 10))) == len(outlines(text(\"لل\", 10))) + 1", b"").code,
        0
    );
}

#[test]
fn a_symbol_without_an_outline_is_an_error() {
    // Like a font of coloured pictures, this one has every character and no outline.
    let mut font = dejavu::sans::regular().to_vec();
    let table = font.windows(4).position(|tag| tag == b"glyf").unwrap();
    font[table + 3] = b'g';
    let ran = check("area(text(\" ❤\", 10, \"f.ttf\")) >= 0", &font);
    assert!(ran.code == 1 && ran.stderr.contains("no outline for '❤'"), "{}", ran.stderr);
}
