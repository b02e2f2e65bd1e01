//! Many sets in one run: tables from spreadsheets, failures, and shards.

use crate::judge::{Stl, assert_near};
use crate::run::{Folder, encodings};

const SCENE: &str = r#"param width = 10 in 1..=2000; param tilt = 0deg; param solid = true; param label = "none";
print(width, tilt, solid, label); part p = box(width, 2, 3);"#;

fn build(table: &[u8], flags: &[&str]) -> (Folder, i32, String) {
    let folder = Folder::with(&[("a.cagd", SCENE)]);
    folder.write("sets.csv", table);
    let ran = folder.cagd(&[&["build", "a.cagd", "--params", "sets.csv"], flags].concat());
    (folder, ran.code, ran.stderr)
}

fn made(folder: &Folder) -> Vec<String> {
    folder.names().into_iter().filter(|name| name != "a.cagd" && name != "sets.csv").collect()
}

#[test]
fn tables_are_read_as_spreadsheets_save_them() {
    let tables = [
        "set,width,tilt,solid,label,\nsmall,12.5,30°,FALSE,\"é, \"\"b\"\"\",\n,,,,,\nlarge,2 in,,,007,\n",
        "sep=;\nSet;width;tilt (deg);solid;label;# note\nsmall;12,5;30;FALSCH;\"é, \"\"b\"\"\";\"two\nlines\"\nlarge;50,8;0;WAHR;007\n",
        "name\twidth [mm]\ttilt\tsolid\tlabel\nsmall\t1.25E+01\t30deg\t0\té, \"b\"\nlarge\t2\"\t\tyes\t007\n",
        "# Exported today\n# by hand,,\n,width,tilt,solid,label\nsmall,\"12,5\",30deg,False,\"é, \"\"b\"\"\"\nlarge,2in,,True,007\n",
    ];
    for table in tables.iter().flat_map(|table| encodings(table)) {
        let (folder, code, said) = build(&table, &[]);
        assert_eq!((code, &*said), (0, "12.5 30deg false é, \"b\"\n50.8 0deg true 007\n"));
        assert_near(Stl::read(&folder.read("a-large.stl")).volume(), 50.8 * 6.0, 1e-4);
    }
    assert!(build(b"width (in)\n1/2\n", &[]).2.starts_with("12.7 "));
    assert_eq!(made(&build(b"width\n1,5\n3\n", &[]).0), ["a-1.stl", "a-2.stl"]);
}

#[test]
fn a_fault_in_a_table_is_shown_at_its_row() {
    for (table, line, message) in [
        ("set,width\na,1\nb,2\na,3\n", 4, "the set \"a\" is given twice"),
        ("set,width\na,1,5\n", 2, "\"5\" is in column 3, which has no heading"),
        ("set,label\na,\"x\nb,y\n", 2, "a quotation in this row is never closed"),
        ("set,width\n\na,\"1,250\"\n", 3, "`1,250` is no value for the param `width`"),
        ("set,widht\na,1\n", 2, "did you mean `width`?"),
        ("set,width\na,#DIV/0!\n", 2, "is no value for the param `width`"),
        ("width,width\n1,2\n", 1, "two columns called \"width\""),
        ("set,width\n", 1, "this table has no set"),
    ] {
        let (folder, code, said) = build(table.as_bytes(), &["--message-format=short"]);
        assert!(code == 1 && said.contains(&format!("sets.csv:{line}:")) && said.contains(message), "{said}");
        assert!(made(&folder).is_empty());
    }
}

#[test]
fn one_failure_stops_everything_unless_told_to_keep_going() {
    let table = b"set,width\na,1\nb,-1\nc,3\nd,9999\n";
    let (folder, code, _) = build(table, &[]);
    assert!(code == 1 && made(&folder).is_empty());
    let (folder, code, said) = build(table, &["--keep-going", "--depfile", "a.d"]);
    assert_eq!((code, made(&folder)), (1, vec!["a-a.stl".to_string(), "a-c.stl".into()]));
    assert!(
        said.contains("(in the set \"d\")") && said.contains("2 of 4 sets failed: \"b\" and \"d\""),
        "{said}"
    );
    let (folder, code, said) = build(b"set,width\na/b,1\na:b,2\nc,3\n", &["--keep-going"]);
    assert!(code == 1 && said.contains("two outputs have that name"), "{said}");
    assert_near(Stl::read(&folder.read("a-a_b.stl")).volume(), 6.0, 1e-6);
}

#[test]
fn shards_share_out_sets_and_scenes() {
    let table = b"width\n1\n2\n3\n";
    let shards = ["1/2", "2/2", "4/4"].map(|shard| made(&build(table, &["--shard", shard]).0).join(" "));
    assert_eq!(shards, ["a-1.stl a-3.stl", "a-2.stl", ""]);
    assert_eq!(["4/4", "0/2", "3/2"].map(|shard| build(table, &["--shard", shard]).1), [0, 2, 2]);
    let folder = Folder::with(&["a.cagd", "b.cagd", "c.cagd"].map(|name| (name, "part p = box(1, 1, 1);")));
    folder.ok(&["test", "--bless", "--shard", "2/2"]);
    assert_eq!(["2/2", "1/2", "4/4"].map(|shard| folder.cagd(&["test", "--shard", shard]).code), [0, 1, 0]);
    assert!(folder.path("golden/b.p.stl").exists());
}
