//! Times `cagd build` on each scene in `benches/scenes`: `cargo bench [NAME]...`.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

const RUNS: usize = 3;

fn main() -> std::io::Result<()> {
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/scenes");
    let mut scenes =
        folder.read_dir()?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>()?;
    scenes.sort();
    let scratch = tempfile::tempdir()?;
    let output = scratch.path().join("out.stl");
    println!("| scene | triangles | seconds (median of {RUNS}) |\n|---|--:|--:|");
    for scene in scenes {
        let name = scene.file_stem().unwrap_or_default().to_string_lossy();
        if !wanted.is_empty() && !wanted.iter().any(|wanted| *wanted == name) {
            continue;
        }
        let mut seconds = Vec::new();
        for _ in 0..RUNS {
            let start = Instant::now();
            let ran = Command::new(env!("CARGO_BIN_EXE_cagd"))
                .arg("build")
                .arg(&scene)
                .arg("-o")
                .arg(&output)
                .output()?;
            seconds.push(start.elapsed().as_secs_f64());
            assert!(ran.status.success(), "{}", String::from_utf8_lossy(&ran.stderr));
        }
        seconds.sort_by(f64::total_cmp);
        println!("| {name} | {} | {:.2} |", (output.metadata()?.len() - 84) / 50, seconds[RUNS / 2]);
    }
    Ok(())
}
