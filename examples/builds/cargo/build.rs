use std::path::Path;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let model = cagd::Compiler::new().param("height", 12).compile_file("../spacer.cagd")?;
    for path in model.dependencies() {
        println!("cargo::rerun-if-changed={}", path.display());
    }
    for warning in model.warnings() {
        println!("cargo::warning={}", warning.message());
    }
    model.write(Path::new(&std::env::var("OUT_DIR")?).join("spacer.stl"))?;
    Ok(())
}
