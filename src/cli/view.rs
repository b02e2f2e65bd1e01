//! `cagd view`.

use std::io::IsTerminal;
use std::net::{Ipv4Addr, TcpListener};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use super::Status;
use super::options::SceneOptions;
use super::report::{Reporter, to_standard_output};
use crate::diagnostic::Diagnostic;
use crate::formats::Format;
use crate::formats::text::reason;
use crate::preview::live::Viewer;

/// The ports that are tried in turn. A page that is left open finds a server that comes back on its port.
const PORTS: std::ops::Range<u16> = 7321..7341;

#[derive(clap::Args)]
pub struct View {
    /// A scene, or a STEP, 3MF, glTF, STL, OBJ, PLY or OFF file
    scene: PathBuf,
    /// The port on 127.0.0.1, or 0 for any [default: the first free one from 7321]
    #[arg(long)]
    port: Option<u16>,
    /// Do not open a browser, as is done from a terminal
    #[arg(long)]
    no_open: bool,
    /// The link that opens a line of the scene in your editor
    #[arg(long, value_name = "URL", default_value = "vscode://file{path}:{line}:{column}")]
    editor_link: String,
    #[command(flatten)]
    options: SceneOptions,
}

impl View {
    pub fn run(&self) -> Status {
        self.serve(&self.options.common.reporter()).err().unwrap_or(Status::Success)
    }

    fn serve(&self, reporter: &Reporter) -> Result<(), Status> {
        let name = self.scene.display();
        if Format::from_path(&self.scene).is_some_and(Format::is_drawing) {
            let error = Diagnostic::unplaced(format!(
                "`cagd view` shows scenes and models, but `{name}` is a drawing"
            ));
            return Err(reporter.usage(error.hint("read it in a scene with `read_region`")));
        } else if !self.scene.is_file() {
            return Err(
                reporter.alone(Diagnostic::unplaced(format!("cannot read `{name}`: there is no such file")))
            );
        }
        self.options.variant(&self.scene, reporter)?;
        let bind = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port));
        let listener = self.port.map_or_else(
            || PORTS.into_iter().find_map(|port| bind(port).ok()).map_or_else(|| bind(0), Ok),
            bind,
        );
        let (address, listener) =
            listener.and_then(|listener| Ok((listener.local_addr()?, listener))).map_err(|error| {
                let message = format!("cannot listen on port {}: {}", self.port.unwrap_or(0), reason(&error));
                reporter.alone(Diagnostic::unplaced(message).hint("choose another with `--port`"))
            })?;
        let url = format!("http://{address}/");
        to_standard_output(format!("{url}\n").as_bytes());
        if std::io::stdout().is_terminal() {
            reporter.info(&format!("watching {name}; Ctrl-C stops"));
            if !self.no_open {
                open(url);
            }
        }
        let viewer = Viewer {
            scene: &self.scene,
            editor_link: &self.editor_link,
            threads: self.options.common.threads(),
            deny_warnings: self.options.common.deny_warnings,
            prepare: &|compilation| self.options.reread(compilation),
            report: &|compilation| _ = reporter.flush(compilation),
        };
        viewer.serve(&listener)
    }
}

/// If this fails, the address is there to click.
fn open(url: String) {
    let opener = if cfg!(windows) {
        "explorer"
    } else if cfg!(target_os = "macos") {
        "open"
    } else {
        "xdg-open"
    };
    std::thread::spawn(move || {
        Command::new(opener)
            .arg(url)
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .status()
    });
}
