//! `cagd render`, and the pictures of failed goldens.

use crate::run::{Folder, cagd, run};

struct Picture {
    size: [usize; 2],
    pixels: Vec<[u8; 3]>,
}

impl Picture {
    fn read(bytes: Vec<u8>) -> Picture {
        let mut reader = png::Decoder::new(std::io::Cursor::new(bytes)).read_info().unwrap();
        let mut data = vec![0; reader.output_buffer_size().unwrap()];
        let frame = reader.next_frame(&mut data).unwrap();
        Picture { size: [frame.width as usize, frame.height as usize], pixels: data.as_chunks().0.into() }
    }

    fn of(scene: &str, flags: &[&str]) -> Picture {
        let folder = Folder::with(&[("scene.cagd", scene)]);
        folder.ok(&[&["render", "scene.cagd", "--size", "300x200"], flags].concat());
        Picture::read(folder.read("scene.png"))
    }

    fn count(&self, chosen: impl Fn([u8; 3]) -> bool) -> f64 {
        self.pixels.iter().filter(|pixel| chosen(**pixel)).count() as f64
    }

    /// The first and last column, and row, of some pixels.
    fn extent(&self, chosen: impl Fn([u8; 3]) -> bool) -> [usize; 4] {
        let places = || (0..self.pixels.len()).filter(|at| chosen(self.pixels[*at]));
        let [columns, rows] =
            [|at, width| at % width, |at, width| at / width].map(|of: fn(usize, usize) -> usize| {
                places()
                    .map(|at| of(at, self.size[0]))
                    .fold([usize::MAX, 0], |[low, high], place| [low.min(place), high.max(place)])
            });
        [columns[0], columns[1], rows[0], rows[1]]
    }
}

fn is_red([red, green, blue]: [u8; 3]) -> bool {
    red / 2 > green.max(blue)
}

fn is_blue([red, green, blue]: [u8; 3]) -> bool {
    blue / 2 > red.max(green)
}

fn is_drawn(pixel: [u8; 3]) -> bool {
    pixel != [255; 3]
}

#[test]
fn each_named_view_shows_its_side_framed() {
    let scene = r#"part a = box(20, 20, 10).color("red"); part b = box(10, 10, 10).translate(20, 10, 10).color("blue");"#;
    // Whether the small box is to the right, and above.
    for (view, place) in [
        ("front", [true, true]),
        ("back", [false, true]),
        ("right", [true, true]),
        ("left", [false, true]),
        ("top", [true, true]),
        ("bottom", [true, false]),
        ("-180,0", [false, true]),
    ] {
        let picture = Picture::of(scene, &["--view", view]);
        let (red, blue, [left, right, top, bottom]) =
            (picture.extent(is_red), picture.extent(is_blue), picture.extent(is_drawn));
        assert_eq!(
            [blue[0] + blue[1] > red[0] + red[1], blue[2] + blue[3] < red[2] + red[3]],
            place,
            "{view}"
        );
        assert!(
            picture.size == [300, 200]
                && (left + right).abs_diff(299) <= 1
                && (top + bottom).abs_diff(199) <= 1
        );
        assert!((5..25).contains(&top), "{view}");
    }
}

#[test]
fn a_ball_is_round_smoothly_lit_and_anti_aliased() {
    let picture = Picture::of("part a = sphere(10);", &["--view", "front"]);
    let [left, right, ..] = picture.extent(is_drawn);
    let disc = std::f64::consts::FRAC_PI_4 * ((right + 1 - left) * (right + 1 - left)) as f64;
    assert!((picture.count(is_drawn) / disc - 1.0).abs() < 0.02);
    let row = &picture.pixels[100 * 300..][left + 12..right - 12];
    assert!(
        row.windows(2).all(|pair| pair[0][1].abs_diff(pair[1][1]) < 8)
            && row[10][1] > row[row.len() - 1][1] + 20
    );
    assert!(picture.count(|pixel| pixel.iter().all(|channel| (215..250).contains(channel))) > 50.0);
}

#[test]
fn edges_are_drawn_only_where_they_are_sharp_and_seen() {
    let dark = |flags: &[&str]| {
        let picture = Picture::of(
            r#"part a = cylinder(10, 10).color("white") - box(4, 4, 5).translate(-2, -2);"#,
            flags,
        );
        let across = (85..115).flat_map(|row| picture.pixels[row * 300..][120..180].windows(7));
        across.filter(|run| run[3][0] < run[0][0].min(run[6][0]).saturating_sub(25)).count()
    };
    assert_eq!([dark(&["--view", "front"]), dark(&["--view", "top"])], [0, 0]);
    assert!(dark(&["--view", "bottom"]) >= 50);
    let [plain, wired] = [&[][..], &["--wireframe"]].map(|flags| Picture::of("part a = sphere(3);", flags));
    assert!(
        plain.pixels.iter().zip(&wired.pixels).filter(|(a, b)| a[2] > b[2].saturating_add(20)).count() > 3000
    );
}

#[test]
fn a_section_shows_what_is_inside() {
    let scene = r#"part a = (box(20, 20, 20, center: true) - sphere(8)).color("blue"); part b = sphere(5).color("red");"#;
    let is_core = |[red, _, blue]: [u8; 3]| red > blue.saturating_add(40);
    let share = |flags: &[&str]| {
        let picture = Picture::of(scene, &[&["--view", "top"], flags].concat());
        picture.count(is_core) / picture.count(is_drawn)
    };
    assert_eq!(share(&[]), 0.0);
    for (section, radius) in [("z", 5.0), ("z=-3", 4.0), ("z=-0.3cm", 4.0)] {
        assert!(
            (share(&["--section", section]) - std::f64::consts::PI * radius * radius / 400.0).abs() < 0.012
        );
    }
    let ran = Folder::with(&[("a.cagd", scene)]).cagd(&["render", "a.cagd", "--section", "x=11"]);
    assert!(ran.code == 1 && ran.stderr.contains("from -10 to 10"), "{}", ran.stderr);
}

#[test]
fn a_sheet_has_one_scale() {
    let picture = Picture::of(r#"part a = box(40, 20, 10).color("red");"#, &["--sheet"]);
    let sizes = [[0, 0], [0, 100], [150, 100]].map(|[x, y]| {
        let pixels = (y..y + 100).flat_map(|row| &picture.pixels[row * 300 + x..][..150]).copied().collect();
        let [left, right, top, bottom] = Picture { size: [150, 100], pixels }.extent(is_red);
        [right + 2 - left, bottom + 2 - top].map(|side| side as f64)
    });
    let scale = sizes[0][0] / 40.0;
    assert!(
        sizes
            .as_flattened()
            .iter()
            .zip([40.0, 20.0, 40.0, 10.0, 20.0, 10.0])
            .all(|(pixels, mm)| (pixels - scale * mm).abs() < 2.5),
        "{sizes:?}"
    );
}

#[test]
fn the_bytes_do_not_depend_on_threads_and_meshes_and_regions_are_drawn() {
    let folder = Folder::with(&[
        ("a.cagd", "part a = smooth_union(torus(9, 3), box(8, 8, 8), 2);"),
        ("b.cagd", r#"part b = circle(5).color("red");"#),
    ]);
    let draw = |file, threads, simd| {
        let arguments =
            ["render", file, "-o", "-", "--size", "120", "--tolerance", "0.2", "--cell", "1", "-j", threads];
        run(cagd(&folder.path(""), &arguments).env("CAGD_SIMD", simd), "").stdout
    };
    assert!(draw("a.cagd", "1", "off") == draw("a.cagd", "5", "on"));
    folder.ok(&["build", "a.cagd", "--tolerance", "0.2", "--cell", "1"]);
    let [scene, mesh] = ["a.cagd", "a.stl"].map(|file| Picture::read(draw(file, "2", "on")).count(is_drawn));
    assert!(scene > 3000.0 && (scene / mesh - 1.0).abs() < 0.01);
    assert!(Picture::read(draw("b.cagd", "2", "on")).count(is_red) > 3000.0);
    for flags in [["--size", "0x5"], ["--view", "above"], ["--section", "w"], ["-o", "a.jpg"]] {
        assert_eq!(folder.cagd(&[&["render", "a.cagd"], &flags[..]].concat()).code, 2);
    }
}

#[test]
fn a_failed_golden_leaves_a_picture_until_it_passes() {
    let plate = |x: u32| format!("part p = box(30, 20, 4) - cylinder(2, 4).translate({x}, 10);");
    let folder = Folder::with(&[("a.cagd", &plate(10))]);
    folder.ok(&["test", "--bless"]);
    folder.write("a.cagd", plate(20).as_bytes());
    assert!(String::from_utf8(folder.cagd(&["test"]).stdout).unwrap().contains("golden/a.p.diff.png"));
    let picture = Picture::read(folder.read("golden/a.p.diff.png"));
    let (is_warm, is_cold) = (
        |[red, _, blue]: [u8; 3]| red > blue.saturating_add(40),
        |[red, _, blue]: [u8; 3]| blue > red.saturating_add(40),
    );
    assert!(picture.count(is_warm) > 1000.0 && picture.count(is_cold) > 1000.0);
    folder.write("a.cagd", plate(10).as_bytes());
    folder.ok(&["test"]);
    assert!(!folder.path("golden/a.p.diff.png").exists());
}

#[test]
fn a_choice_is_drawn_on_its_solid() {
    let is_orange = |[red, green, blue]: [u8; 3]| red / 3 * 2 > green && red / 2 > blue;
    let shares = ["", ".edges().furthest((0, 0, 1))", ".faces().furthest((0, 0, 1))"].map(|choice| {
        let picture = Picture::of(&format!("part p = box(20, 20, 10){choice};"), &["--view", "top"]);
        picture.count(is_orange) / picture.count(is_drawn)
    });
    assert!(shares[0] == 0.0 && (0.005..0.2).contains(&shares[1]) && shares[2] > 0.8, "{shares:?}");
}
