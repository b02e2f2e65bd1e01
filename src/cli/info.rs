//! `cagd info`.

use std::path::PathBuf;

use super::Status;
use super::options::SceneOptions;
use super::report::{json_to_standard_output, to_standard_output};
use super::subject::Subject;
use crate::diagnostic::{place, rounded};
use crate::mesh::Summary;
use crate::space::Vec3;

#[derive(clap::Args)]
pub struct Info {
    /// A scene, or a STEP, 3MF, glTF, STL, OBJ, PLY or OFF file
    file: PathBuf,
    /// Write one JSON object
    #[arg(long)]
    json: bool,
    /// Measure only this part of a scene
    #[arg(long = "part", value_name = "NAME")]
    parts: Vec<String>,
    #[command(flatten)]
    options: SceneOptions,
}

impl Info {
    pub fn run(&self) -> Status {
        self.options.common.run(|reporter| {
            let summary = Subject::load(&self.options.variant(&self.file, reporter)?, &self.parts, reporter)?
                .mesh
                .summary();
            if self.json {
                json_to_standard_output(&summary)
            } else {
                to_standard_output(table(&summary).as_bytes())
            }
            .into_result()
        })
    }
}

fn table(summary: &Summary) -> String {
    let Summary { triangles, shells, genus, closed, volume, area, min, max, centroid } = *summary;
    let size = (Vec3::from(max) - Vec3::from(min)).map(rounded);
    let noise = crate::space::epsilon::F32_STEP * Vec3::from(min).amax().max(Vec3::from(max).amax());
    let rows = [
        ("closed", if closed { "yes" } else { "no" }.into()),
        ("triangles", triangles.to_string()),
        ("shells", shells.to_string()),
        ("genus", genus.map_or("none".into(), |genus| genus.to_string())),
        ("volume", volume.map_or("none".into(), |volume| format!("{} mm³", rounded(volume)))),
        ("area", format!("{} mm²", rounded(area))),
        ("bounds", format!("{} to {}", place(min), place(max))),
        ("size", format!("{} × {} × {} mm", size[0], size[1], size[2])),
        ("centroid", place(centroid.map(|c| if c.abs() < noise { 0.0 } else { c }))),
    ];
    rows.map(|(name, value): (&str, String)| format!("{name:<10} {value}\n")).concat()
}
