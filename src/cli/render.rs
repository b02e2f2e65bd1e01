//! `cagd render`.

use std::io::IsTerminal;
use std::path::PathBuf;

use super::Status;
use super::options::{SceneOptions, is_standard_stream, millimetres};
use super::report::{Reporter, to_standard_output};
use super::subject::Subject;
use crate::diagnostic::Diagnostic;
use crate::formats::{Output, write_all};
use crate::preview::{Display, Exhibit, Guide, Look, Mark, Section, View, exhibits, render};

const SIDES: std::ops::RangeInclusive<usize> = 16..=8192;

type Drawn = (Vec<Exhibit>, Vec<Mark>);

#[derive(clap::Args)]
pub struct Render {
    /// A scene, or a STEP, 3MF, glTF, STL, OBJ, PLY or OFF file
    file: PathBuf,
    /// The PNG to write, or - for standard output [default: the file's name with .png]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// In pixels
    #[arg(long, value_name = "WIDTHxHEIGHT", value_parser = size, default_value = "1200x900")]
    size: [usize; 2],
    /// corner, front, right, back, left, top, bottom, or two angles in degrees: round from the front, and up
    #[arg(long, value_name = "NAME|ROUND,UP", value_parser = view, default_value = "corner", allow_hyphen_values = true)]
    view: View,
    /// Add the top, front and right views, at one scale and with their sizes
    #[arg(long)]
    sheet: bool,
    /// Cut the model open across x, y or z: through the middle, or at a place such as z=5
    #[arg(long, value_name = "AXIS[=MM]", value_parser = section)]
    section: Option<Section>,
    /// Also draw the sides of all triangles
    #[arg(long)]
    wireframe: bool,
    /// Also draw the control polygons, control nets and knots of curves and patches
    #[arg(long)]
    controls: bool,
    /// Also draw the curvature combs of curves
    #[arg(long)]
    combs: bool,
    /// Draw only this part of a scene
    #[arg(long = "part", value_name = "NAME")]
    parts: Vec<String>,
    #[command(flatten)]
    options: SceneOptions,
}

fn size(text: &str) -> Result<[usize; 2], String> {
    let (width, height) = text.split_once(['x', 'X', '×']).unwrap_or((text, text));
    let side = |text: &str| text.trim().parse().ok().filter(|side| SIDES.contains(side));
    let fault = || format!("write it as 800x600, with each side from {} to {}", SIDES.start(), SIDES.end());
    side(width).zip(side(height)).map(Into::into).ok_or_else(fault)
}

fn degrees(text: &str) -> Option<f64> {
    text.trim().trim_end_matches("deg").parse().ok().filter(|number: &f64| number.is_finite())
}

fn view(text: &str) -> Result<View, String> {
    let angles = |(round, up)| Some(View { azimuth: degrees(round)?, elevation: degrees(up)? });
    let names = View::NAMED.map(|(name, _)| name).join(", ");
    let fault = || format!("choose from {names}, or give two angles such as 30,20");
    View::named(text).or_else(|| text.split_once(',').and_then(angles)).ok_or_else(fault)
}

fn section(text: &str) -> Result<Section, &'static str> {
    const FAULT: &str = "write it as x, y or z, or with its place as z=5";
    let (name, at) = text.split_once('=').map_or((text, None), |(name, at)| (name, Some(at)));
    let axis = ["x", "y", "z"].iter().position(|axis| axis.eq_ignore_ascii_case(name.trim())).ok_or(FAULT)?;
    Ok(Section { axis, at: at.map(|at| millimetres(at).ok_or(FAULT)).transpose()? })
}

impl Render {
    pub fn run(&self) -> Status {
        self.options.common.run(|reporter| {
            let path = self.path().map_err(|error| reporter.usage(error))?;
            let ((mut exhibits, marks), inputs) = self.load(reporter)?;
            if let Some(section) = self.section {
                exhibits = section.apply(exhibits, self.view.eye()).map_err(|error| reporter.alone(error))?;
            }
            let look =
                Look { size: self.size, view: self.view, is_sheet: self.sheet, is_wireframe: self.wireframe };
            let bytes = render(&Display { marks, ..Display::new(&exhibits) }, &look);
            if is_standard_stream(&path) {
                return to_standard_output(&bytes).into_result();
            }
            super::interrupt::clean_up_on_signals();
            let wrote = format!("wrote {}", path.display());
            write_all([Output::new(path, bytes)], &inputs).map_err(|error| reporter.alone(error))?;
            if std::io::stderr().is_terminal() {
                reporter.info(&wrote);
            }
            Ok(())
        })
    }

    fn path(&self) -> Result<PathBuf, Diagnostic> {
        let refuse = |message| Err(Diagnostic::unplaced(message).hint("name a .png file with `-o`"));
        match &self.output {
            None if is_standard_stream(&self.file) => refuse("a scene on standard input needs an output"),
            None => Ok(self.file.with_extension("png")),
            Some(path) if is_standard_stream(path) && std::io::stdout().is_terminal() => {
                refuse("a picture is not text, and standard output is a terminal")
            }
            Some(path)
                if is_standard_stream(path)
                    || path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png")) =>
            {
                Ok(path.clone())
            }
            Some(_) => refuse("`cagd render` writes only PNG"),
        }
    }

    fn load(&self, reporter: &Reporter) -> Result<(Drawn, Vec<PathBuf>), Status> {
        let variant = self.options.variant(&self.file, reporter)?;
        if Subject::is_mesh(&self.file) {
            let Subject { mesh, inputs, .. } = Subject::load(&variant, &self.parts, reporter)?;
            if mesh.is_empty() {
                return Err(reporter.alone(Diagnostic::unplaced(format!(
                    "`{}` has no triangle to draw",
                    self.file.display()
                ))));
            }
            return Ok(((vec![Exhibit::of(mesh)], Vec::new()), inputs));
        }
        variant.compile(reporter, |compilation| {
            let (mut scene, assembly) = variant.mesh(&self.parts, compilation, reporter)?;
            let guides = [self.combs.then_some(Guide::Combs), self.controls.then_some(Guide::Controls)];
            let marks = guides
                .into_iter()
                .flatten()
                .flat_map(|guide| guide.marks(&scene.parts))
                .flat_map(|(_, marks)| marks)
                .collect();
            Some((compilation.report_output(&assembly, exhibits(&mut scene, &assembly))?, marks))
        })
    }
}
