//! Heights from pictures, and the solids under them.

use png::{BitDepth, ColorType};
use proptest::prelude::*;

use crate::judge::assert_near;
use crate::run::{Folder, quietly, seeded};

/// A picture of 2 by 2 pixels.
fn picture(color: ColorType, depth: BitDepth, data: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, 2, 2);
    encoder.set_color(color);
    encoder.set_depth(depth);
    if color == ColorType::Indexed {
        encoder.set_palette([0, 0, 0, 51, 51, 51, 255, 255, 255].as_slice());
    }
    encoder.write_header().unwrap().write_image_data(data).unwrap();
    bytes
}

#[test]
fn every_kind_of_png_gives_its_brightness() {
    let greys = "[[0, 0.2], [1, 1]]";
    for (color, depth, data, heights) in [
        (ColorType::Grayscale, BitDepth::Eight, &[0, 51, 255, 255][..], greys),
        (ColorType::Grayscale, BitDepth::Sixteen, &[0, 0, 51, 51, 255, 255, 255, 255], greys),
        (ColorType::Grayscale, BitDepth::One, &[0x40, 0xc0], "[[0, 1], [1, 1]]"),
        (ColorType::Indexed, BitDepth::Eight, &[0, 1, 2, 2], greys),
        (ColorType::GrayscaleAlpha, BitDepth::Eight, &[255, 0, 255, 51, 255, 255, 255, 255], greys),
        (
            ColorType::Rgb,
            BitDepth::Eight,
            &[255, 0, 0, 0, 0, 255, 51, 51, 51, 255, 255, 255],
            "[[0.2126, 0.0722], [0.2, 1]]",
        ),
    ] {
        let folder = Folder::with(&[("a.cagd", &format!("assert(read_heights(\"a.png\") == {heights});"))]);
        folder.write("a.png", &picture(color, depth, data));
        folder.ok(&["check", "a.cagd"]);
    }
}

#[test]
fn faults_are_named() {
    let whole = picture(ColorType::Grayscale, BitDepth::Eight, &[0; 4]);
    for (heights, content, message) in [
        ("read_heights(\"a.png\")", &whole[..whole.len() - 20], "damaged or cut short"),
        ("read_heights(\"a.png\")", b"\xff\xd8\xff", "not a PNG"),
        ("read_heights(\"a.png\")", &whole, "every height is 0"),
        ("[[1, 1]]", b"", "at least 2 rows"),
        ("[[1, 1], [1]]", b"", "row 1 has 1 height, but row 0 has 2"),
        ("[[1, 1], [-1, 1]]", b"", "height 0 of row 1 is below 0"),
    ] {
        let folder = Folder::with(&[("a.cagd", &format!("part p = terrain({heights}, (1, 1, 1));"))]);
        folder.write("a.png", content);
        let ran = folder.cagd(&["check", "a.cagd"]);
        assert!(ran.code == 1 && ran.stderr.contains(message), "{}", ran.stderr);
    }
}

#[test]
fn the_first_row_is_at_the_back() {
    let mesh = quietly("terrain([[1, 0.5], [0.5, 0.5]], (10, 20, 4))");
    assert!(mesh.points.iter().any(|point| point.as_slice() == [0.0, 20.0, 4.0]));
}

proptest! {
    #![proptest_config(seeded(40))]

    /// The trapezoidal rule is exact for bilinear patches.
    #[test]
    fn a_terrain_is_closed_and_has_the_bilinear_volume(
        rows in prop::collection::vec(prop::collection::vec(0..3u8, 5), 4),
        base in 0..2u8,
    ) {
        let rows: Vec<Vec<u8>> = rows.iter().map(|row| row.iter().map(|height| height + base).collect()).collect();
        let corners = |pair: &[Vec<u8>]| (0..4).map(|i| pair[0][i] + pair[0][i + 1] + pair[1][i] + pair[1][i + 1]).sum::<u8>();
        let volume: f64 = rows.windows(2).map(|pair| f64::from(corners(pair)) / 4.0 * 100.0 * 2.0).sum();
        prop_assume!(volume > 0.0);
        let mesh = quietly(&format!("terrain({rows:?}, (40, 30, 2))"));
        assert_near(mesh.volume(), volume, 1e-4 * volume);
        prop_assert_eq!(mesh.crossings(), 0);
    }
}
