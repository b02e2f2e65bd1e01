//! Tables, airfoils and scans, as spreadsheets and instruments write them.

use crate::run::{Folder, Ran, encodings};

const POINTS: &str = "[(1.5, -2, 3), (4, 5.25, 6), (7, 8, 900)]";

fn check(name: &str, content: &[u8], claim: &str) -> Ran {
    let folder = Folder::with(&[("scene.cagd", &format!("assert({claim});"))]);
    folder.write(name, content);
    folder.cagd(&["check", "scene.cagd", "--message-format", "short"])
}

#[track_caller]
fn holds(name: &str, content: &str, claim: &str) {
    let ran = check(name, content.as_bytes(), claim);
    assert!(ran.code == 0 && ran.stderr.is_empty(), "{content:?}: {}", ran.stderr);
}

#[test]
fn ordinary_tables_give_the_same_points() {
    for table in [
        "1.5,-2,3\n4,5.25,6\n7,8,900\n",
        "1.5, -2, 3,\n4, 5.25, 6,\n7, 8, 900,",
        "1.5;-2;3\n4;5.25;6\n7;8;900\n",
        "1,5;-2;3\n4;5,25;6\n7;8;900\n",
        "1,5\t-2\t3\n4\t5,25\t6\n7\t8\t900\n",
        "1,5 -2 3\n4 5,25 6\n7 8 900\n",
        "\"1,5\",-2,3\n4,\"5,25\",6\n7,8,900\n",
        "   1.5  -2    3\n   4     5.25 6\n\t7 \t  8  900\n",
        "1.5\t\t-2\t3\n4\t\t5.25\t6\n7\t\t8\t900\n",
        "1.5\u{a0}−2\u{a0}3\n4\u{a0}5.25\u{a0}6\n7\u{a0}8\u{a0}900\n",
        "+1.5 -2. 3e0\n4 .525E+001 6\n7 8 9.0D2\n",
        "x,y,z\n1.5,-2,3\n4,5.25,6\n7,8,900\n",
        "sep=;\nx;y;z\n1,5;-2;3\n4;5,25;6\n7;8;900\n",
        "\"X (mm)\",\"Y (mm)\",\"Z (mm)\"\n\"1.5\",\"-2\",\"3\"\n\"4\",\"5.25\",\"6\"\n\"7\",\"8\",\"900\"\n",
        "Probe 7, run 2 of 3\nDate: 2024-05-01\n\nx y z\nmm mm mm\n1.5 -2 3\n4 5.25 6\n7 8 900\n",
        "# x y z\n1.5 -2 3 # first\n\n% second\n4 5.25 6\n// third\n7 8 900\n",
        "x,y,z\n1.5,-2,3\n,,\n\n4,5.25,6\n7,8,900\n,,\n",
        "1.5,-2,3,0.1,left\n4,5.25,6,0.2,\"top, near\"\n7,8,900,0.3,\n",
        "id,x,y,z\n1,1.5,-2,3\n2,4,5.25,6\n3,7,8,900\n",
        ",x,y,z\n0,1.5,-2,3\n1,4,5.25,6\n2,7,8,900\n",
        "z,note,x,y\n3,a,1.5,-2\n6,b,4,5.25\n900,,7,8\n",
        "x,y,z\n-,mm,mm\n1.5,-2,3\n4,5.25,6\n7,8,900\n",
        "P1 1.5 -2 3\nP2 4 5.25 6\nP3 7 8 900\n",
        ",0,1,2\n0,1.5,-2,3\n1,4,5.25,6\n2,7,8,900\n",
        "Unnamed: 0,a,b,c\n0,1.5,-2,3\n1,4,5.25,6\n2,7,8,900\n",
        "name,\"x\n(mm)\",y,z\n\"a \"\"b\"\"\r\n1,2,3\n\",1.5,-2,3\nc,4,5.25,6\n\"d\ne\",7,8,900\n",
        "1.5,-2,3,\"\n4,5.25,6,\"\n7,8,900,2\" deep\n",
        "x in mm,y in mm,z in mm\n1.5,-2,3\n4,5.25,6\n7,8,900\n",
        "3\n1.5 -2 3\n4 5.25 6\n7 8 900\n",
        "1.5 -2 3\n4 5.25 6\n7 8 900\nEND\n",
    ] {
        holds("t.csv", table, &format!("read_points3(\"t.csv\") == {POINTS}"));
    }
    for table in ["1,5;-2\n4;5,25\n", "1.5,-2\n4,5.25", "1,5 -2\n4 5,25\n", "x,y,z\n1.5,-2,9\n4,5.25,9\n"] {
        holds("t.csv", table, "read_points2(\"t.csv\") == [(1.5, -2), (4, 5.25)]");
    }
    holds("t.csv", "1.234,5;1\n2;3\n", "read_points2(\"t.csv\") == [(1234.5, 1), (2, 3)]");
}

#[test]
fn tables_may_have_any_encoding() {
    for bytes in encodings("Größe in µm\nx;y;z\n1,5;-2;3\n4;5,25;6\n7;8;900\n") {
        let ran = check("t.csv", &bytes, &format!("read_points3(\"t.csv\") == {POINTS}"));
        assert_eq!(ran.code, 0, "{bytes:?}: {}", ran.stderr);
    }
}

#[test]
fn a_missing_or_doubtful_number_is_an_error_at_its_line() {
    for (table, message) in [
        ("1,2,3\n4,,6\n7,8,9\n", "t.csv:2: expected a number for y, found nothing"),
        (",2,3\n4,5,6\n7,8,9\n", "t.csv:1: expected a number for x"),
        ("x,y,z\n1,2\n4,5,6\n7,8,9\n", "t.csv:2: expected a number for z"),
        ("1,2,3\r4,5,6\r7,8", "t.csv:3: expected a number for z"),
        ("1\t2\t3\n4\t\t6\n7\t8\t9\n", "t.csv:2: expected a number for y"),
        ("1 2 3 0\n4 6 0\n7 8 9 0\n", "t.csv:2: a number is missing"),
        ("1,2,3\n4,NaN,6\n7,8,9\n", "t.csv:2: expected a number for y, found `NaN`"),
        ("1;2;3\n4;5;6\n#N/A;#N/A;#N/A\n", "t.csv:3: expected a number for x"),
        ("1,2,3\n4,5,1e999\n", "t.csv:2: expected a number for z"),
        ("1,2,3\n4,5O,6\n7,8,9\n", "t.csv:2: expected a number for y, found `5O`"),
        ("1,2,3\nsecond run\n7,8,9\n", "t.csv:2: expected a number for x"),
        ("5\n1 2 3\n4 5 6\n", "5 does not match the 2 rows"),
        ("x,y,z\n1,5,2,5,3,5\n4,5,5,5,6,5\n", "t.csv:1: this names 3 columns, but the rows have 6"),
        ("1,250\t300\t2\n4\t5\t6\n", "t.csv:1: this comma could be decimal or could part thousands"),
        ("about 1,2,3\n4,5,6\n7,8,9\n", "t.csv:1: expected a number for x, found `about 1`"),
        ("１ 2 3\n4 5 6\n7 8 9\n", "t.csv:1: expected a number for x"),
        ("name,x,y,z\nA,1,2,3\nB,4,5,6\nTotal,5,7,9\n", "t.csv:4: this `Total` row is no point"),
        ("\"a\nb\",1,2,3\nc,4,,6\nd,7,8,9\n", "t.csv:3: expected a number for y"),
        ("x,y,z\n", "no rows of 3 numbers"),
        ("", "no rows of 3 numbers"),
    ] {
        let ran = check("t.csv", table.as_bytes(), "len(read_points3(\"t.csv\")) > 0");
        assert!(ran.code == 1 && ran.stderr.contains(message), "{table:?}: {}", ran.stderr);
    }
}

#[test]
fn what_may_be_no_table_of_decimals_is_not_read_in_silence() {
    let ran = check("t.csv", b"x,y\n\"1,250\",2\n3,4\n", "len(read_points2(\"t.csv\")) == 2");
    assert!(ran.code == 0 && ran.stderr.contains("may part thousands"), "{}", ran.stderr);
    let step = crate::run::build("part a = box(5, 5, 5);", "a.step", &[]);
    for claim in ["len(read_points3(\"a.step\")) > 0", "bounds(read_cloud(\"a.step\")).max.x > 0"] {
        let ran = check("a.step", &step, claim);
        assert!(ran.code == 1 && ran.stderr.contains("use `read_solid`"), "{}", ran.stderr);
    }
}

#[test]
fn airfoils_come_in_seligs_order() {
    let claim = "read_airfoil(\"a.dat\") == [(1, 0.001), (0.5, 0.06), (0, 0), (0.5, -0.04), (1, -0.001)]";
    for foil in [
        "NACA 0012\n1 0.001\n0.5 0.06\n0 0\n0.5 -0.04\n1 -0.001\n",
        "4412\r\n 1.0000  .0010\r\n .5 .06\r\n 0. 0.\r\n .5 -.04\r\n 1.0 -.001",
        "1 0.001\n0.5 0.06\n0 0\n0.5 -0.04\n1 -0.001\n",
        "x,y\n1,0.001\n0.5,0.06\n0,0\n0.5,-0.04\n1,-0.001\n",
        "EPPLER 387 9.06\n1 -0.001\n0.5 -0.04\n0 0\n0.5 0.06\n1 0.001\n",
        "CLARK Y\n 3.0 3.0\n\n0 0\n0.5 0.06\n1 0.001\n\n0 0\n0.5 -.04\n1 -.001\n",
        "no counts\n0 0\n0.5 0.06\n1 0.001\n\n0 0\n0.5 -.04\n1 -.001\n",
        "dated\n1 0.001\n0.5 0.06\n0 0\n0.5 -0.04\n1 -0.001\n\n26/10/2001 smoothed\n",
        "noted\n1 0.001\n0.5 0.06\n0 0\n0.5 -0.04\n1 -0.001\nNotes\nThickness:\t11,5\t%\n12 3\n",
        "MSES\n-2 3 -2.5 3.5\n1 0.001\n0.5 0.06\n0 0\n0.5 -0.04\n1 -0.001\n",
    ] {
        holds("a.dat", foil, claim);
    }
    for damaged in ["0.5 -O.04\n1 -0.001\n", "0.5 ......\n0.7 -0.03\n0.9 -0.01\n1 -0.001\n"] {
        let ran = check("a.dat", format!("foil\n1 0.001\n0.5 0.06\n0 0\n{damaged}").as_bytes(), claim);
        assert!(ran.stderr.contains("a.dat:5: expected a number for y"), "{}", ran.stderr);
    }
    let short = check("a.dat", b"CLARK Y\n3. 3.\n0 0\n0.5 0.06\n1 0.001\n0 0\n0.5 -.04\n", claim);
    assert!(short.stderr.contains("a.dat:2: this promises 3 and 3 points"), "{}", short.stderr);
}

#[test]
fn scans_keep_normals_and_pass_over_colours() {
    // Normals along the axes could not come from fitting planes to points on a sphere.
    let row = |k: u32| {
        let (z, turn) = (f64::from(k) / 50.0 - 0.99, 2.4 * f64::from(k));
        let [x, y] = [libm::cos(turn), libm::sin(turn)].map(|c| c * (1.0 - z * z).sqrt());
        (format!("{x} {y} {z}"), format!("0 0 {}", z.signum()))
    };
    let table = |line: fn(String, String) -> String| -> String {
        (0..100).map(row).map(|(point, normal)| line(point, normal) + "\n").collect()
    };
    let header = "ply\nformat ascii 1.0\nelement vertex 100\n".to_string()
        + &["x", "y", "z", "nx", "ny", "nz"].map(|name| format!("property double {name}\n")).concat()
        + "end_header\n";
    for (name, content, has_normals) in [
        ("s.xyz", table(|point, normal| format!("{point} {normal}")), true),
        ("s.txt", table(|point, normal| format!("{point} 255 128 0 {normal}")), true),
        ("s.ply", header + &table(|point, normal| format!("{point} {normal}")), true),
        ("s.xyz", table(|point, _| point), false),
        ("s.xyz", table(|point, _| format!("{point} 1 0 0")), false),
        ("s.pts", "100\n".to_string() + &table(|point, _| format!("{point} -1200 20 30 40")), false),
    ] {
        let expected = if has_normals { "(0, 0, 1)" } else { "points(c)[70]" };
        let claim = format!("len(points(c)) == 100 and length(normals(c)[70] - {expected}) < 0.1");
        holds(name, &content, &format!("{{ let c = read_cloud(\"{name}\"); {claim} }}"));
    }
}

#[test]
fn a_unit_in_the_header_is_a_warning() {
    for (header, said) in [
        ("x (in),y (in),z (in)\n1,2,3", "inches, which are 25.4 mm"),
        ("x_cm;y_cm;z_cm\n1;2;3", "centimetres"),
        ("x y z\n[m] [m] [m]\n1 2 3", "says metres"),
        ("X [µm] Y [µm] Z [µm]\n1 2 3", "micrometres"),
        ("0,1,2\n1.0,2.0,3.0", "may be the numbers of the columns"),
    ] {
        for reading in ["read_points3(\"t.csv\")", "points(read_cloud(\"t.csv\"))"] {
            let ran =
                check("t.csv", header.as_bytes(), &format!("{reading}[len({reading}) - 1] == (1, 2, 3)"));
            assert!(ran.code == 0 && ran.stderr.contains(said), "{header}: {}", ran.stderr);
        }
    }
    holds("t.csv", "x,y,z,depth (m)\n1,2,3,4\n", "read_points3(\"t.csv\") == [(1, 2, 3)]");
}
