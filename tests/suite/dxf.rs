//! DXF drawings. Here their groups are parted by spaces. `.ci/drawings.py` reads those that ezdxf writes.

use std::f64::consts::PI;

use proptest::prelude::*;

use crate::judge::assert_near;
use crate::run::{Folder, Ran, encodings, seeded};

const SQUARE: &str = "0 LWPOLYLINE 8 Größe 70 1 10 0 20 0 10 10 20 0 10 10 20 10 10 0 20 10 ";
const SLOT: &str =
    "0 LINE 10 0 20 0 11 10 21 0 0 ARC 10 10 20 2 40 2 50 270 51 90 0 LINE 10 0 20 4 11 10 21 4
    0 ARC 10 0 20 2 40 2 50 90 51 270 ";
const HATCH: &str =
    "0 HATCH 10 0 20 0 91 2 92 1 93 2 72 2 10 0 20 0 40 5 50 180 51 360 73 0 72 1 10 5 20 0 11 -5 21 0 97 0
    92 2 72 1 73 1 93 2 10 -1 20 2 42 1 10 1 20 2 42 1 97 0 75 0 76 1 98 1 10 99 20 99 ";
const SPLINE: &str =
    "0 SPLINE 70 4 71 2 40 0 40 0 40 0 40 1 40 1 40 1 41 1 41 0.7071067811865476 41 1 10 4 20 0 10 4 20 4
    10 0 20 4 0 POLYLINE 66 1 0 VERTEX 10 0 20 4 0 VERTEX 10 0 20 0 0 VERTEX 10 4 20 0 0 SEQEND ";
const BLOCK: &str = "0 BLOCK 2 Peg 10 1 20 0 0 CIRCLE 8 0 10 1 20 0 40 1 0 ENDBLK";
const ARRAY: &str = "0 INSERT 2 PEG 8 pegs 10 30 20 0 41 2 50 90 70 3 44 10 ";

pub fn file(header: &str, blocks: &str, entities: &str) -> String {
    let layers = "0 LAYER 2 off 62 -7 0 LAYER 2 axes 6 CENTER2";
    let sections = [("HEADER", header), ("TABLES", layers), ("BLOCKS", blocks), ("ENTITIES", entities)];
    let groups =
        sections.map(|(name, groups)| format!("0 SECTION 2 {name} {groups} 0 ENDSEC ")).concat() + "0 EOF";
    groups.split_whitespace().map(|word| format!("{word}\n")).collect()
}

fn read(content: &[u8], options: &str) -> Ran {
    let scene = format!(
        "let r = read_region(\"a.DXF\", {options}); print(area(r), bounds(r).min.x, len(outlines(r)));"
    );
    let folder = Folder::with(&[("scene.cagd", &scene)]);
    folder.write("a.DXF", content);
    folder.cagd(&["check", "scene.cagd", "--message-format", "short"])
}

/// The area, which is exact, and the least x. `said` is part of the one warning, or empty if there must be none.
#[track_caller]
fn gives(content: impl AsRef<[u8]>, options: &str, expected: [f64; 2], said: &str) {
    let ran = read(content.as_ref(), options);
    let lines = 1 + usize::from(!said.is_empty());
    assert!(
        ran.code == 0 && ran.stderr.contains(said) && ran.stderr.lines().count() == lines,
        "{}",
        ran.stderr
    );
    for (found, wanted) in ran.stderr.split_whitespace().zip(expected) {
        assert_near(found.parse().unwrap(), wanted, 1e-9 * wanted.abs().max(1.0));
    }
}

#[test]
fn entities_have_their_exact_areas() {
    for (entities, expected) in [
        (SQUARE, [100.0, 0.0]),
        (SLOT, [40.0 + 4.0 * PI, -2.0]),
        (HATCH, [11.5 * PI, -5.0]),
        (SPLINE, [4.0 * PI, 0.0]),
        (ARRAY, [6.0 * PI, 29.0]),
        ("0 LWPOLYLINE 70 1 10 0 20 0 10 10 20 0 42 1 10 10 20 4 10 0 20 4 42 -1", [40.0, 0.0]),
        ("0 CIRCLE 10 5 20 0 40 2 210 0 220 0 230 -1", [4.0 * PI, -7.0]),
        ("0 ELLIPSE 10 0 20 0 11 0 21 4 40 0.5 41 0 42 6.283185", [8.0 * PI, -2.0]),
        (
            "0 ELLIPSE 10 0 20 0 11 0 21 4 40 0.5 41 0 42 3.141592653589793 0 LINE 10 0 20 -4 11 0 21 4",
            [4.0 * PI, -2.0],
        ),
        ("0 SOLID 10 0 20 0 11 4 21 0 12 0 22 3 13 4 23 3", [12.0, 0.0]),
        (
            &format!(
                "{SQUARE}{SQUARE}0 CIRCLE 10 5 20 5 40 1 0 CIRCLE 67 1 10 50 20 5 40 9 0 POINT 10 1 20 1"
            ),
            [100.0 - PI, 0.0],
        ),
    ] {
        gives(file("", BLOCK, entities), "", expected, "");
    }
}

#[test]
fn units_layers_and_what_is_left_out() {
    gives(file("9 $INSUNITS 70 1", "", SQUARE), "", [64516.0, 0.0], "");
    gives(file("9 $MEASUREMENT 70 0", "", SQUARE), "", [100.0, 0.0], "names no unit");
    let layered = file("", BLOCK, &format!("{SQUARE}{ARRAY}0 CIRCLE 8 OFF 10 -9 20 0 40 1"));
    gives(&layered, "", [100.0 + 6.0 * PI, 0.0], "hidden layer \"OFF\"");
    gives(&layered, "layer: \"Pegs\"", [6.0 * PI, 29.0], "");
    gives(&layered, "layer: \"off\"", [PI, -10.0], "");
    gives(layered.replace("Größe", "Gr\\U+00F6\\U+00DFe"), "layer: \"Größe\"", [100.0, 0.0], "");
    for (other, area, said) in [
        ("0 MTEXT 1 A", 100.0, "text is not read, as on line"),
        ("0 3DSOLID", 100.0, "3DSOLID entities are not read"),
        ("0 LINE 10 -5 20 5 11 15 21 5", 100.0, "1 line that nothing closes"),
        ("0 CIRCLE 8 axes 10 5 20 5 40 1", 100.0 - PI, "dashed lines"),
        ("0 SOLID 10 1 20 1 11 2 21 1 12 1 22 2", 100.0, "a filled mark"),
    ] {
        gives(file("", "", &format!("{SQUARE}{other}")), "", [area, 0.0], said);
    }
}

#[test]
fn a_drawing_may_have_any_encoding() {
    let text = file("", "", SQUARE);
    let spaced =
        [text.replace('\n', " \n  "), format!("\n999\nby hand\n{text}\n\nrest")].map(String::into_bytes);
    encodings(&text)
        .into_iter()
        .chain(spaced)
        .for_each(|bytes| gives(bytes, "layer: \"größe\"", [100.0, 0.0], ""));
    // "Слой" in Windows-1251.
    let russian =
        file("9 $DWGCODEPAGE 3 ANSI_1251", "", &SQUARE.replace("Größe", "\u{d1}\u{eb}\u{ee}\u{e9}"));
    gives(russian.chars().map(|c| c as u8).collect::<Vec<_>>(), "layer: \"Слой\"", [100.0, 0.0], "");
}

#[test]
fn binary_files_have_codes_of_one_byte_or_two() {
    for width in [1, 2] {
        let mut bytes = b"AutoCAD Binary DXF\r\n\x1a\0".to_vec();
        for group in file("9 $INSUNITS 70 5", "", SLOT).lines().collect::<Vec<_>>().chunks(2) {
            let code: u16 = group[0].parse().unwrap();
            bytes.extend(&code.to_le_bytes()[..width]);
            match code {
                0..10 => bytes.extend(group[1].bytes().chain([0])),
                10..60 => bytes.extend(group[1].parse::<f64>().unwrap().to_le_bytes()),
                _ => bytes.extend(group[1].parse::<i16>().unwrap().to_le_bytes()),
            }
        }
        gives(&bytes, "", [4000.0 + 400.0 * PI, -20.0], "");
        assert!(read(&bytes[..bytes.len() - 30], "").stderr.contains("cut short"));
    }
}

#[test]
fn a_fault_is_an_error_at_its_line() {
    let square = file("", "", SQUARE);
    for (content, options, message) in [
        (&square[..square.len() - 20], "", "a.DXF:32: this SECTION has no end: the file is cut short"),
        (
            &square.replacen("10\n0\n", "10\nO\n", 1),
            "",
            "a.DXF:42: expected a number for group 10, found `O`",
        ),
        (&file("", "", "0 CIRCLE 10 0 20 0"), "", "this CIRCLE lacks group 40"),
        (&file("", "", ARRAY), "", "places a block \"PEG\", which the file lacks"),
        (&file("", "0 BLOCK 2 a 0 INSERT 2 a 0 ENDBLK", "0 INSERT 2 a"), "", "places \"a\" in itself"),
        (&file("", "", &SPLINE.replacen("40 0 ", "", 1)), "", "this SPLINE is no spline"),
        (&square, "layer: \"cut\"", "nothing on a layer \"cut\"; it has \"Größe\""),
        (&square, "dpi: 72", "`dpi` is for SVG"),
        ("AC1027\0\0", "", "it is DWG"),
        ("<svg/>", "", "a.DXF:1: expected a group code"),
    ] {
        let ran = read(content.as_bytes(), options);
        assert!(ran.code == 1 && ran.stderr.contains(message), "{message}: {}", ran.stderr);
    }
}

#[test]
fn what_cagd_writes_keeps_to_release_12_and_reads_back() {
    let long = "a_name_that_is_longer_than_31_letters";
    let scene = format!(
        "part lid = rect(30, 20, round: 3) - circle(4).translate(9, 9); part LID = circle(1); part größe = circle(2);
         part {long} = circle(3); part {long}_too = circle(4);"
    );
    let folder = Folder::with(&[("a.cagd", &scene)]);
    assert!(folder.ok(&["build", "a.cagd", "-o", "a.dxf"]).stderr.contains("`LID` is on the layer `LID-2`"));
    let layers = ["lid", "LID-2", "gr$00F6$00DFe", &long[..31], &format!("{}-2", &long[..29])];
    for (layer, area) in layers.iter().zip([564.0 - 7.0 * PI, PI, 4.0 * PI, 9.0 * PI, 16.0 * PI]) {
        let ran = read(&folder.read("a.dxf"), &format!("layer: \"{layer}\""));
        assert_near(ran.stderr.split(' ').next().unwrap().parse().unwrap(), area, 1e-6);
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn a_damaged_file_gives_a_result_or_an_error(
        edits in prop::collection::vec(any::<[prop::sample::Index; 2]>(), 1..5),
    ) {
        const WORDS: [&str; 10] = ["0", "-1", "1e-300", "1e300", "3", "1e-7", "90", "4", "10", "1e11"];
        let whole = file("9 $INSUNITS 70 4", BLOCK, &[SQUARE, SLOT, HATCH, SPLINE, ARRAY].concat());
        let mut lines: Vec<&str> = whole.lines().collect();
        for [place, word] in edits {
            let at = place.index(lines.len() / 2);
            lines[2 * at + 1] = WORDS[word.index(WORDS.len())];
        }
        let ran = read(lines.join("\n").as_bytes(), "");
        prop_assert!(ran.code == 0 || ran.code == 1 && ran.stderr.contains("error"), "{}", ran.stderr);
    }
}
