//! Runs `cagd` in a folder of its own.

use std::path::{Path, PathBuf};
use std::process::Command;

use proptest::test_runner::{Config, RngSeed};

use crate::judge::Stl;

pub struct Folder(tempfile::TempDir);

pub struct Ran {
    pub code: i32,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// `CAGD_CASES` and `CAGD_SEED` make a property test search longer or elsewhere.
pub fn seeded(cases: u32) -> Config {
    let given = |name| std::env::var(name).ok().and_then(|value| value.parse::<u32>().ok());
    let rng_seed = RngSeed::Fixed(given("CAGD_SEED").unwrap_or(1).into());
    Config {
        cases: given("CAGD_CASES").unwrap_or(cases),
        rng_seed,
        failure_persistence: None,
        max_shrink_iters: 1000,
        ..Config::default()
    }
}

pub fn run(command: &mut Command, input: &str) -> Ran {
    let mut command = assert_cmd::Command::from_std(std::mem::replace(command, Command::new("")));
    let output = command.write_stdin(input).output().unwrap();
    let stderr = String::from_utf8(output.stderr).unwrap();
    Ran {
        code: output.status.code().unwrap_or_else(|| panic!("cagd was killed: {stderr}")),
        stdout: output.stdout,
        stderr,
    }
}

pub fn cagd(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cagd"));
    command.current_dir(folder).args(arguments);
    command
}

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text.as_bytes()));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: &[u8]) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<_> = self
            .0
            .path()
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    pub fn cagd(&self, arguments: &[&str]) -> Ran {
        run(&mut cagd(self.0.path(), arguments), "")
    }

    pub fn json(&self, arguments: &[&str]) -> serde_json::Value {
        serde_json::from_slice(&self.ok(arguments).stdout).unwrap()
    }

    /// Runs a command that must succeed.
    pub fn ok(&self, arguments: &[&str]) -> Ran {
        let ran = self.cagd(arguments);
        assert_eq!(ran.code, 0, "{arguments:?}: {}", ran.stderr);
        ran
    }
}

/// The file that a scene builds.
pub fn build(scene: &str, output: &str, flags: &[&str]) -> Vec<u8> {
    let folder = Folder::with(&[("scene.cagd", scene)]);
    let ran = folder.cagd(&[&["build", "scene.cagd", "-o", output], flags].concat());
    assert_eq!(ran.code, 0, "{scene}\n{}", ran.stderr);
    folder.read(output)
}

pub fn stl(scene: &str) -> Stl {
    Stl::read(&build(scene, "out.stl", &[]))
}

/// The mesh of a scene, which must be closed.
pub fn solid(scene: &str) -> Stl {
    let mesh = stl(scene);
    assert!(mesh.is_closed(), "not closed: {scene}");
    mesh
}

/// A text whose letters are all in Latin-1, as different editors save it.
pub fn encodings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    vec![
        marked.clone().into_bytes(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.chars().map(|c| c as u8).collect(),
        text.replace('\n', "\r").into_bytes(),
        text.trim_end().into(),
    ]
}

/// The default.
pub const TOLERANCE: f64 = 0.01;

/// A closed mesh, which must be built without a warning.
pub fn quietly(solid: &str) -> Stl {
    let folder = Folder::with(&[("scene.cagd", &format!("part p = {solid};"))]);
    let ran = folder.ok(&["build", "scene.cagd", "-o", "out.stl"]);
    assert!(!ran.stderr.contains("warning"), "{solid}\n{}", ran.stderr);
    let mesh = Stl::read(&folder.read("out.stl"));
    assert!(mesh.is_closed(), "{solid}");
    mesh
}

/// The Euler characteristic is 2 for each shell, less 2 for each tunnel.
pub fn assert_solid(solid: &str, volume: f64, euler: i64) {
    let mesh = quietly(solid);
    assert_eq!(mesh.euler(), euler, "{solid}");
    assert!((mesh.volume() - volume).abs() <= TOLERANCE * mesh.area(), "{solid}: {}", mesh.volume());
}
