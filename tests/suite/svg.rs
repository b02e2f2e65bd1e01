//! Outlines from drawing programs.

use std::f64::consts::PI;

use crate::judge::assert_near;
use crate::run::{Folder, Ran, encodings};

const MILLIMETRES: &str = r#"width="100mm" height="100mm" viewBox="0 0 100 100""#;

fn drawing(page: &str, shapes: &str) -> String {
    format!("<svg xmlns=\"http://www.w3.org/2000/svg\" {page}>\n{shapes}\n</svg>\n")
}

fn read(content: &[u8]) -> Ran {
    read_with(content, "")
}

fn read_with(content: &[u8], options: &str) -> Ran {
    let scene = format!(
        "let r = read_region(\"a.svg\", {options}); print(area(r), bounds(r).min.x, bounds(r).min.y);"
    );
    let folder = Folder::with(&[("scene.cagd", &scene)]);
    folder.write("a.svg", content);
    folder.cagd(&["check", "scene.cagd", "--message-format", "short"])
}

/// `said` is part of the one warning, or empty if there must be none.
#[track_caller]
fn covers(shapes: &str, options: &str, area: f64, said: &str) {
    let content = if shapes.contains("<svg") { shapes.into() } else { drawing(MILLIMETRES, shapes) };
    let ran = read_with(content.as_bytes(), options);
    let lines = 1 + usize::from(!said.is_empty());
    assert!(
        ran.code == 0 && ran.stderr.contains(said) && ran.stderr.lines().count() == lines,
        "{shapes}: {}",
        ran.stderr
    );
    assert_near(
        ran.stderr.split(' ').next().unwrap().parse().unwrap(),
        area,
        if options.contains("strokes") { 2e-4 } else { 2e-5 } * area,
    );
}

fn cuts(shapes: &str) -> String {
    format!(r#"<g fill="none" stroke="red" stroke-width="0.1">{shapes}</g>"#)
}

/// The area, and the least x and y.
#[track_caller]
fn gives(content: impl AsRef<[u8]>, expected: [f64; 3]) {
    let ran = read(content.as_ref());
    let found: Vec<f64> = ran.stderr.split_whitespace().map_while(|word| word.parse().ok()).collect();
    assert!(ran.code == 0 && ran.stderr.lines().count() == 1 && found.len() == 3, "{}", ran.stderr);
    found
        .iter()
        .zip(expected)
        .for_each(|(found, wanted)| assert_near(*found, wanted, 1e-5 * wanted.abs().max(1.0)));
}

#[test]
fn units_become_millimetres_with_y_up() {
    let square = r#"<rect x="1" y="1" width="2" height="2"/>"#;
    for (size, unit) in
        [("10mm", 1.0), ("1cm", 1.0), ("10in", 25.4), ("72pt", 2.54), ("96px", 2.54), ("96", 2.54)]
    {
        let page = format!(r#"width="{size}" height="{size}" viewBox="0 0 10 10""#);
        gives(drawing(&page, square), [4.0 * unit * unit, unit, 7.0 * unit]);
    }
    let pixel = 25.4 / 96.0;
    gives(drawing(r#"viewBox="0 0 10 10""#, square), [4.0 * pixel * pixel, pixel, 7.0 * pixel]);
}

#[test]
fn shapes_have_their_areas() {
    for (shapes, expected) in [
        (r#"<circle cx="50" cy="40" r="30"/>"#, [900.0 * PI, 20.0, 30.0]),
        (r#"<ellipse rx="20" ry="10" transform="translate(50 50) rotate(90)"/>"#, [200.0 * PI, 40.0, 30.0]),
        (r#"<rect width="20" height="10" rx="2"/>"#, [184.0 + 4.0 * PI, 0.0, 90.0]),
        (r#"<polygon points="0,0 10,0 0,10" transform="matrix(2 0 0 -1 5 50)"/>"#, [100.0, 5.0, 50.0]),
        (r#"<path d="M10 50a20 20 0 1020-20v20z"/>"#, [300.0 * PI, 10.0, 30.0]),
        (r#"<path d="M0 0Q10 30 20 0z"/>"#, [200.0, 0.0, 85.0]),
        (r#"<path d="M0 0h9v9h-9zm3 3h3v3h-3z"/>"#, [81.0, 0.0, 91.0]),
        (r#"<path d="M0 0h9v9h-9zm3 3v3h3v-3z"/>"#, [72.0, 0.0, 91.0]),
        (r#"<path style="fill-rule:evenodd" d="M0 0h9v9h-9zm3 3h3v3h-3z"/>"#, [72.0, 0.0, 91.0]),
        (r#"<rect width="4" height="4"/><rect x="2" width="4" height="4" fill="red"/>"#, [24.0, 0.0, 96.0]),
        (
            r#"<g fill="none" stroke="red"><rect width="9" height="9"/><circle cx="4" cy="4" r="2"/></g>"#,
            [81.0 - 4.0 * PI, 0.0, 91.0],
        ),
        (
            r##"<defs><rect id="a" width="2" height="2"/></defs><use href="#a" x="5"/><use href="#a" x="9"/>"##,
            [8.0, 5.0, 98.0],
        ),
        (
            r#"<rect width="2" height="2"/><rect width="9" height="9" style="display:none"/>"#,
            [4.0, 0.0, 98.0],
        ),
        (
            r#"<clipPath id="c"><rect width="3" height="3"/></clipPath><circle r="2" clip-path="url(#c)"/>"#,
            [PI, 0.0, 98.0],
        ),
    ] {
        gives(drawing(MILLIMETRES, shapes), expected);
    }
}

#[test]
fn a_drawing_may_have_any_encoding() {
    let text = "<?xml version=\"1.0\"?>\n<!-- Größe -->\n".to_string()
        + &drawing(MILLIMETRES, r#"<rect width="2" height="3"/>"#);
    encodings(&text).into_iter().for_each(|bytes| gives(bytes, [6.0, 0.0, 97.0]));
    gives(format!("\n{text}"), [6.0, 0.0, 97.0]);
}

#[test]
fn nothing_is_left_out_in_silence() {
    for (shapes, code, message) in [
        ("<circle r=\"3\"/><text>A</text>", 0, "convert it to paths"),
        ("<circle r=\"3\"/><path d=\"M0 0L9 9 9 0\" fill=\"none\" stroke=\"red\"/>", 0, "left out 1 line"),
        ("<text>A</text>", 1, "no filled shape or closed outline"),
        ("<path d=\"M0 0h9v9h-9 L 1\"/>", 1, "a.svg:2: this `path` has data that cannot be read"),
        ("<rect width=\"2,5\" height=\"3\"/>", 1, "a.svg:2: this `rect`"),
        ("<g>", 1, "a.svg:3: this is not well-formed XML"),
    ] {
        let ran = read(drawing(MILLIMETRES, shapes).as_bytes());
        assert!(ran.code == code && ran.stderr.contains(message), "{shapes}: {}", ran.stderr);
    }
}

#[test]
fn a_drawing_that_cagd_writes_reads_back() {
    let folder = Folder::with(&[("a.cagd", "part p = rect(30, 20) - circle(4).translate(9, 9);")]);
    folder.ok(&["build", "a.cagd", "-o", "a.svg", "--tolerance", "0.0001"]);
    let ran = read(&folder.read("a.svg"));
    assert_near(ran.stderr.split(' ').next().unwrap().parse().unwrap(), 600.0 - 16.0 * PI, 0.01);
}

#[test]
fn what_cannot_be_seen_counts_for_nothing() {
    for unseen in [
        r#"<rect width="90" height="90" fill-opacity="0"/>"#,
        r#"<rect width="90" height="90" fill="transparent" stroke="red" stroke-opacity="0"/>"#,
        r##"<linearGradient id="g"><stop stop-opacity="0"/><stop offset="1" stop-opacity="0"/></linearGradient>
            <rect width="90" height="90" fill="url(#g)"/>"##,
    ] {
        covers(&format!(r#"{unseen}<rect width="2" height="3"/>"#), "", 6.0, "");
    }
    let marked = r##"<marker id="m" overflow="visible"><rect width="9" height="9"/></marker>
        <path d="M5 5h2v3h-2z" style="marker-mid: url(#m)"/>"##;
    covers(marked, "", 6.0, "the marker on line 3 is not read");
}

#[test]
fn lines_are_joined_as_a_cutter_would() {
    let square = r#"<rect width="40" height="40"/>"#;
    let sides =
        r#"<path d="M0 0H40"/><line x1="40" x2="40" y2="40"/><path d="M0 40H40"/><path d="M0 40V0"/>"#;
    let hole = r#"<path d="M15 20a5 5 0 0 0 10 0"/><path d="M15 20a5 5 0 0 1 10 0"/>"#;
    let pierced = 1600.0 - 25.0 * PI;
    for (shapes, area, said) in [
        (format!("{square}{square}{hole}"), pierced, ""),
        (format!(r#"{square}<path d="M40 40V20V0H0V40z"/>{hole}{hole}"#), pierced, ""),
        (format!("{sides}{hole}"), pierced, ""),
        (format!("{sides}{sides}{square}"), 1600.0, ""),
        (format!(r#"{square}<path d="M0 0H30"/>"#), 1600.0, ""),
        (sides.replace("M0 0H40", "M0 0H39.99"), 1600.0, ""),
        (format!(r#"{sides}<path d="M0 0L9 3"/><path d="M9 3L3 9"/><path d="M0 0L3 9"/>"#), 1564.0, ""),
        (format!(r#"{square}<path d="M10 40v9h20v-9"/>"#), 1780.0, ""),
        (
            format!(r#"{square}<path d="M0 40v20h40v-20"/><rect x="5" y="45" width="5" height="5"/>"#),
            2375.0,
            "",
        ),
        (
            format!(r#"{sides}{hole}<path d="M0 9H40"/><path d="M9 0V40"/>"#),
            pierced,
            "2 lines with the same on both sides",
        ),
        (
            format!(r#"{sides}<path d="M40 0L60 0 60 9"/>"#),
            1600.0,
            "1 line that nothing closes or fills, as at (60, 91)",
        ),
        (
            r#"<path d="M0 0H42"/><path d="M40 0V42"/><path d="M40 40H0V0"/>"#.into(),
            1600.0,
            "left out 2 lines",
        ),
    ] {
        covers(&cuts(&shapes), "", area, said);
    }
    // These have a fill, by default, but no area for it.
    covers(&format!(r#"<g stroke="red">{sides}</g>"#), "", 1600.0, "");
    let clipped = r#"<clipPath id="c"><rect width="10" height="90"/></clipPath><g clip-path="url(#c)">"#;
    covers(&format!("{clipped}{}</g>", cuts(sides)), "", 400.0, "");
}

#[test]
fn what_vanishes_is_named() {
    for (shapes, said) in [
        (r#"<line x1="5" x2="9" stroke="red"/>"#, "add `strokes: true`"),
        (r##"<use href="other.svg#a"/>"##, "`use` of another file on line 2"),
        (r##"<use href="#a"/>"##, "an id that the file lacks"),
        (
            "<flowRoot><flowRegion><rect width='9' height='9'/></flowRegion><flowPara>A</flowPara></flowRoot>",
            "flowed text",
        ),
        (r#"<g style="transform: rotate(45deg)"/>"#, "CSS transform"),
        ("<style>g { translate: 5px }</style>", "CSS transform"),
    ] {
        covers(&format!(r#"<rect width="2" height="3"/>{shapes}"#), "", 6.0, said);
    }
}

#[test]
fn a_doubtful_default_names_its_option() {
    let layers = r##"<rect width="40" height="40"/><rect x="10" y="10" width="20" height="20" fill="#fff"/>
        <rect x="15" y="15" width="5" height="5" fill="red"/>"##;
    covers(layers, "", 1600.0, "add `white: \"cut\"`");
    covers(layers, "white: \"solid\"", 1600.0, "");
    covers(layers, "white: \"cut\"", 1225.0, "");
    covers(layers, "color: \"#f00\"", 25.0, "");

    let engraved = cuts(r#"<rect id="edge" width="40" height="40"/>"#)
        + r#"<g id="marks"><circle cx="9" cy="9" r="2"/></g>"#;
    covers(&engraved, "", 1600.0, "`color:` or `id:`");
    covers(&engraved, "color: \"red\"", 1600.0, "");
    covers(&engraved, "id: \"edge\"", 1600.0, "");
    covers(&engraved, "id: \"marks\"", 4.0 * PI, "");
    covers(&(cuts(r#"<circle r="2"/>"#) + r#"<circle r="2"/>"#), "", 4.0 * PI, "");

    let inkscape = |version: &str, page: &str| {
        let page = format!(
            r#"xmlns:inkscape="http://www.inkscape.org/namespaces/inkscape" inkscape:version="{version}" {page}"#
        );
        drawing(&page, r#"<g id="g1" inkscape:label="Cut"><rect width="90" height="90"/></g>"#)
    };
    let square = |dpi: f64| (90.0 * 25.4 / dpi) * (90.0 * 25.4 / dpi);
    covers(&inkscape("0.48.4 r9939", r#"width="210mm" height="297mm""#), "", square(96.0), "add `dpi: 90`");
    covers(&inkscape("0.91", r#"width="210mm" height="297mm""#), "dpi: 90, id: \"Cut\"", square(90.0), "");
    covers(&inkscape("0.91", MILLIMETRES), "", 8100.0, "");
    covers(&inkscape("0.92.4", r#"width="99" height="99""#), "", square(96.0), "");
    let illustrator = "<!-- Generator: Adobe Illustrator 15.0.0 -->".to_string()
        + &drawing(r#"width="99px" height="99px""#, r#"<rect width="90" height="90"/>"#);
    covers(&illustrator, "", square(96.0), "add `dpi: 72`");
    covers(&illustrator, "dpi: 72", square(72.0), "");

    for (options, message) in [
        ("id: \"mark\"", "no element \"mark\"; it has \"edge\" and \"marks\""),
        ("color: \"blue\"", "it has \"#000000\" and \"#ff0000\""),
        ("layer: \"a\"", "is for DXF"),
        ("dpi: 0", "must be from"),
    ] {
        let ran = read_with(drawing(MILLIMETRES, &engraved).as_bytes(), options);
        assert!(ran.code == 1 && ran.stderr.contains(message), "{}", ran.stderr);
    }
}

#[test]
fn strokes_count_at_their_width_when_asked() {
    for (shape, area) in [
        (r#"path d="M10 10h40""#, 160.0),
        (r#"path d="M10 10h40" stroke-linecap="round""#, 160.0 + 4.0 * PI),
        (r#"path d="M10 10h40" stroke-linecap="square" transform="scale(1 2)""#, 352.0),
        (r#"path d="M10 10h40" stroke-dasharray="6 4""#, 96.0),
        (r#"path d="M10 10h20v20""#, 160.0),
        (r#"path d="M10 10h20v20" stroke-linejoin="bevel""#, 158.0),
        (r#"circle cx="50" cy="50" r="30""#, 240.0 * PI),
    ] {
        covers(
            &format!(r#"<{shape} fill="none" stroke="red" stroke-width="4"/>"#),
            "strokes: true",
            area,
            "",
        );
    }
    covers(
        r#"<circle cx="50" cy="50" r="30" stroke="red" stroke-width="4"/>"#,
        "strokes: true",
        1024.0 * PI,
        "",
    );
}
