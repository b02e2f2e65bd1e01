//! 3MF: a zip archive of XML documents, by the core specification with its production and materials extensions.

mod model;
mod package;
mod read;
mod slicers;
mod write;

pub use read::read;
pub use write::write;

const MODEL_PATH: &str = "3D/3dmodel.model";
/// Where PrusaSlicer keeps the parts of an object.
const VOLUMES_PATH: &str = "Metadata/Slic3r_PE_model.config";
