//! STEP (ISO 10303), as the application protocols 203, 214 and 242 hold solids, surfaces and assemblies.

mod entity;
mod exchange;
mod read;
mod strings;
mod write;

pub use read::read;
pub use write::write;
