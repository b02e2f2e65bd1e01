//! `--cache`: it meshes only what has changed, and never changes a byte.

use std::path::PathBuf;

use crate::run::{Folder, cagd};

/// Exact faces, spline faces with a chart, and a field that warns.
const SCENE: &str = "
    param width = 20;
    set tolerance = 0.05;
    part block = (box(width, 10, 10) - cylinder(3, 10).translate(5, 5)).edges().circular().fillet(1).color(\"red\");
    part bar = extrude(rect(6, 4, center: true), 12, twist: 60deg).translate(3, 5, 8) - sphere(4).translate(3, 5, 20);
    part blob = smooth_union(sphere(4), box(6, 6, 6), 2).translate(y: 30);
    part capped = implicit(|p| p.z, (-3, -3, -3), (3, 3, 3)).translate(y: 50);
    part sheet = bezier_patch([[(0, 0, 0), (0, 5, 2)], [(5, 0, 3), (5, 5, 0)]]).translate(y: -20);
";

fn entries(folder: &Folder) -> Vec<PathBuf> {
    folder.path("cache").read_dir().unwrap().map(|entry| entry.unwrap().path()).collect()
}

/// Builds with and without the cache, which must agree in files and warnings. Gives how many shapes it reused.
fn reused(folder: &Folder, output: &str, flags: &[&str]) -> usize {
    let build = [&["build", "scene.cagd", "-o", output, "--message-format", "short"], flags].concat();
    let (warnings, plain) = (folder.ok(&build).stderr, folder.read(output));
    let told = folder.ok(&[&build[..], &["--cache", "cache", "--stats"]].concat()).stderr;
    assert!(folder.read(output) == plain, "{output} {flags:?}");
    assert!(warnings.lines().all(|warning| told.contains(warning)), "{warnings}\n{told}");
    let line = told.lines().find(|line| line.ends_with("from the cache"));
    line.map_or(0, |line| line.split(' ').next().unwrap().parse().unwrap())
}

#[test]
fn only_what_has_changed_is_meshed_again_and_no_byte_changes() {
    let folder = Folder::with(&[("scene.cagd", SCENE)]);
    assert!(folder.ok(&["build", "scene.cagd"]).stderr.contains("warning"));
    assert_eq!(reused(&folder, "out.stl", &[]), 0);
    for output in ["out.stl", "out.glb", "out.glb", "out.3mf", "out.obj", "out.step"] {
        assert_eq!(reused(&folder, output, &[]), 5, "{output}");
    }
    assert_eq!(reused(&folder, "out.stl", &["-Dwidth=25"]), 4);
    assert_eq!(reused(&folder, "out.stl", &["--tolerance=0.1"]), 0);
    folder.write("scene.cagd", format!("// Every span moves.\n{SCENE}").as_bytes());
    assert_eq!(reused(&folder, "out.glb", &[]), 5);
    assert_eq!(folder.cagd(&["build", "scene.cagd", "--cache", "cache", "--deny-warnings"]).code, 1);
}

#[test]
fn a_file_that_was_read_counts_by_its_content() {
    let folder = Folder::with(&[("scene.cagd", "part p = read_solid(\"in.stl\") - sphere(2);")]);
    for side in [4, 5] {
        folder.write("in.cagd", format!("part p = box({side}, 4, 4);").as_bytes());
        folder.ok(&["build", "in.cagd"]);
        assert_eq!([(); 2].map(|()| reused(&folder, "out.stl", &[])), [0, 1]);
    }
}

#[test]
fn a_damaged_entry_is_made_again() {
    let folder = Folder::with(&[("scene.cagd", "part a = sphere(3); part b = torus(5, 1).translate(z: 9);")]);
    reused(&folder, "out.stl", &[]);
    let [first, second] = &entries(&folder)[..] else { panic!("each part has an entry") };
    let (whole, other) = (std::fs::read(first).unwrap(), std::fs::read(second).unwrap());
    let mut flipped = whole.clone();
    flipped[whole.len() / 3] ^= 1;
    for damaged in [flipped, whole[..whole.len() / 2].to_vec(), Vec::new(), other] {
        std::fs::write(first, damaged).unwrap();
        assert_eq!([(); 2].map(|()| reused(&folder, "out.stl", &[])), [1, 2]);
    }
}

#[test]
fn builds_at_once_keep_it_within_its_size_and_leave_other_files() {
    let folder =
        Folder::with(&[("scene.cagd", "param r = 20; part a = sphere(r);"), ("cache/notes.txt", "mine")]);
    let start = |radius: usize| {
        let (define, output) = (format!("-Dr={}", 20 + radius / 2), format!("{radius}.stl"));
        let arguments =
            ["build", "scene.cagd", &define, "-o", &output, "--cache", "cache", "--cache-size", "1"];
        cagd(&folder.path(""), &arguments).spawn().unwrap()
    };
    for mut build in (0..12).map(start).collect::<Vec<_>>() {
        assert!(build.wait().unwrap().success());
    }
    assert!((0..6).all(
        |pair| folder.read(&format!("{}.stl", 2 * pair)) == folder.read(&format!("{}.stl", 2 * pair + 1))
    ));
    let size: u64 = entries(&folder).iter().map(|entry| entry.metadata().unwrap().len()).sum();
    assert!((100_000..=1_000_004).contains(&size), "{size}");
    assert_eq!(folder.read("cache/notes.txt"), b"mine");
    let refused = folder.cagd(&["build", "scene.cagd", "--cache", "scene.cagd"]);
    assert!(refused.code == 1 && refused.stderr.contains("it is a file, not a folder"), "{}", refused.stderr);
}
