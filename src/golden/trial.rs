//! Tests one scene: runs it, and holds each part against its golden.

use std::path::{Path, PathBuf};

use super::search::{golden_of, goldens_of, owner};
use super::settings::settings;
use super::{Comparison, drawing, picture};
use crate::backend::part_tolerance;
use crate::compile::{Compilation, Input, Request};
use crate::diagnostic::Diagnostic;
use crate::formats::meshes::{self, MeshFormat};
use crate::formats::{Format, MAX_DATA_BYTES, Output, Unreadable, encode, gltf, read_bytes, write_all};
use crate::scene::Part;

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    /// With the distance allowed, if that is not left to each part's tolerance.
    Geometry(Option<f64>),
    Exact,
    Bless,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    Passed,
    Failed,
    Written,
    Removed,
}

pub struct Case {
    /// The scene, or a golden that has none.
    pub file: PathBuf,
    pub part: Option<String>,
    pub verdict: Verdict,
    pub details: Vec<String>,
}

pub struct Trial<'a> {
    pub scene: &'a Path,
    pub request: &'a Request,
    pub mode: Mode,
    pub deny_warnings: bool,
}

type Judgement = (Verdict, Vec<String>);

impl Trial<'_> {
    /// What is wrong with the scene itself is left in the compilation.
    pub fn run(&self, compilation: &mut Compilation, print: &mut dyn FnMut(&str)) -> Vec<Case> {
        let case = |part: Option<String>, (verdict, details): Judgement| Case {
            file: self.scene.into(),
            part,
            verdict,
            details,
        };
        let parts = self
            .parts(compilation, print)
            .filter(|_| !self.deny_warnings || compilation.diagnostics.is_empty());
        let Some(parts) = parts else {
            let lines = compilation.diagnostics.iter().take(10);
            let lines = lines.map(|diagnostic| {
                crate::diagnostic::render::short(diagnostic, &compilation.sources).trim_end().into()
            });
            return vec![case(None, (Verdict::Failed, lines.collect()))];
        };
        let goldens: Vec<PathBuf> = parts.iter().map(|(name, ..)| golden_of(self.scene, name)).collect();
        let mut cases: Vec<Case> = (parts.into_iter().zip(&goldens))
            .map(|((name, bytes, tolerance), golden)| {
                let judgement = self.judge(bytes, golden, tolerance, &compilation.inputs);
                case(
                    Some(name),
                    judgement.unwrap_or_else(|error| (Verdict::Failed, vec![error.message.clone()])),
                )
            })
            .collect();
        if cases.is_empty() {
            cases.push(case(None, (Verdict::Passed, Vec::new())));
        }
        cases.extend(
            goldens_of(self.scene)
                .into_iter()
                .filter(|stored| !goldens.contains(stored))
                .map(|stored| stale(stored, self.mode)),
        );
        cases
    }

    /// The name, STL and tolerance of each part. A region stands for a slab 1 mm thick.
    fn parts(
        &self,
        compilation: &mut Compilation,
        print: &mut dyn FnMut(&str),
    ) -> Option<Vec<(String, Vec<u8>, f64)>> {
        let flags = settings(self.scene, &mut compilation.sources);
        let request = Request { flags: compilation.report(flags)?, ..self.request.clone() };
        let mut scene = compilation.evaluate(Input::File(self.scene), &request, print)?;
        if scene.parts.is_empty() {
            return Some(Vec::new());
        }
        for figure in std::mem::take(&mut scene.parts.figures) {
            scene.parts.shapes.push(compilation.report(figure.slab([0.0, 1.0]))?);
        }
        for wire in std::mem::take(&mut scene.parts.wires) {
            scene.parts.shapes.push(compilation.report(wire.ribbons())?);
        }
        let assembly = compilation.mesh(&mut scene)?;
        let encoded = |part: &Part| {
            Some((
                part.name.clone(),
                compilation.report_output(&assembly, encode(&assembly.only(&part.name), Format::Stl))?,
                part_tolerance(&part.shape, assembly.tolerance),
            ))
        };
        scene.parts.shapes.iter().map(encoded).collect()
    }

    fn judge(
        &self,
        bytes: Vec<u8>,
        golden: &Path,
        tolerance: f64,
        inputs: &[PathBuf],
    ) -> Result<Judgement, Diagnostic> {
        let unreadable = |fault: Unreadable| Diagnostic::unplaced(fault.describe(golden));
        forget_pictures(golden);
        let stored = match read_bytes(golden, MAX_DATA_BYTES) {
            Ok(stored) if stored == bytes => return Ok((Verdict::Passed, Vec::new())),
            _ if self.mode == Mode::Bless => {
                write_all([Output::new(golden.into(), bytes)], inputs)?;
                return Ok((Verdict::Written, vec![golden.display().to_string()]));
            }
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => {
                let line =
                    format!("there is no golden `{}`; `cagd test --bless` writes it", golden.display());
                return Ok((Verdict::Failed, vec![line]));
            }
            stored => stored.map_err(|error| unreadable(error.into()))?,
        };
        let mesh = |bytes: &[u8]| {
            meshes::parse(bytes, MeshFormat::Stl).map(|cage| cage.triangulated()).map_err(unreadable)
        };
        let meshes = [&mesh(&bytes)?, &mesh(&stored)?];
        // Two meshes that are both true to a tolerance may be twice that apart.
        let allowed = if let Mode::Geometry(Some(allowed)) = self.mode { allowed } else { 2.0 * tolerance };
        let comparison = Comparison::new(meshes, allowed);
        let mut lines = comparison.differences(["the part", "its golden"]);
        if !lines.is_empty() {
            let [part, old] = picture(meshes, &comparison);
            let [drawn, model] = PICTURES.map(|extension| golden.with_extension(extension));
            let see = format!("see `{}` and `{}`", drawn.display(), model.display());
            let shown = [
                Output::new(model, gltf::shown(&[("part", &part), ("golden", &old)])?),
                Output::new(drawn, drawing([part, old], meshes[0], &comparison)),
            ];
            lines.push(write_all(shown, inputs).map_or_else(|error| error.message.clone(), |_| see));
        } else if self.mode == Mode::Exact {
            lines.push(format!(
                "the bytes differ from those of `{}`, though it is {}",
                golden.display(),
                comparison.agreement()
            ));
        }
        Ok((if lines.is_empty() { Verdict::Passed } else { Verdict::Failed }, lines))
    }
}

/// The extensions of what a failure leaves beside a golden.
const PICTURES: [&str; 2] = ["diff.png", "diff.glb"];

fn forget_pictures(golden: &Path) {
    PICTURES.iter().for_each(|extension| _ = std::fs::remove_file(golden.with_extension(extension)));
}

/// The case of a golden that no part owns. Blessing removes it, if its name is one that blessing gives.
pub fn stale(golden: PathBuf, mode: Mode) -> Case {
    let failure =
        |advice: &str| (Verdict::Failed, vec![format!("this golden is stale: no part has it; {advice}")]);
    let (verdict, details) = match owner(&golden) {
        None => failure("goldens are named SCENE.PART.stl, so rename or move it"),
        Some(_) if mode != Mode::Bless => failure("`cagd test --bless` removes it"),
        Some(_) => {
            forget_pictures(&golden);
            let removed = std::fs::remove_file(&golden).map(|_| (Verdict::Removed, Vec::new()));
            removed.unwrap_or_else(|error| {
                failure(&format!("cannot remove it: {}", crate::formats::text::reason(&error)))
            })
        }
    };
    Case { file: golden, part: None, verdict, details }
}
