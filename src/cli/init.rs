//! `cagd init`.

use std::path::{Path, PathBuf};

use super::Status;
use super::options::Common;
use super::report::to_standard_output;
use crate::compile::{Compilation, Input};
use crate::diagnostic::Diagnostic;
use crate::formats::{Format, Output, encode, write_all};
use crate::golden::golden_of;

const SCENE: (&str, &str) = ("knob.cagd", include_str!("template/knob.cagd"));
const FILES: [(&str, &str); 3] =
    [SCENE, ("Makefile", include_str!("template/Makefile")), (".gitignore", "/build/\n*.diff.*\n")];

#[derive(clap::Args)]
pub struct Init {
    /// The project's folder. It may exist, but no file in it is replaced
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl Init {
    pub fn run(&self) -> Status {
        Common::default().run(|reporter| {
            let mut compilation = Compilation::default();
            let golden = self.golden(&mut compilation);
            reporter.flush(&mut compilation).into_result()?;
            let texts = FILES.map(|(name, text)| Output::new(self.folder.join(name), text.into()));
            let (taken, files): (Vec<_>, Vec<_>) =
                texts.into_iter().chain(golden).partition(|file| file.path.symlink_metadata().is_ok());
            if let Some(file) = taken.iter().find(|file| !file.path.ends_with(".gitignore")) {
                let error = Diagnostic::unplaced(format!("`{}` is there already", file.path.display()));
                return Err(reporter.alone(error.hint("choose another folder; nothing was written")));
            }
            super::interrupt::clean_up_on_signals();
            let made: String = files.iter().map(|file| format!("wrote {}\n", file.path.display())).collect();
            write_all(files, &[]).map_err(|error| reporter.alone(error))?;
            to_standard_output((made + "In that folder, run `make` and `make test`.\n").as_bytes())
                .into_result()
        })
    }

    fn golden(&self, compilation: &mut Compilation) -> Option<Output> {
        let input = Input::Text { name: SCENE.0, text: SCENE.1, folder: Path::new("") };
        let mut scene = compilation.evaluate(input, &Default::default(), &mut |_| {})?;
        let assembly = compilation.mesh(&mut scene)?;
        let path = golden_of(&self.folder.join(SCENE.0), &scene.parts.shapes[0].name);
        Some(Output::new(path, compilation.report(encode(&assembly, Format::Stl))?))
    }
}
