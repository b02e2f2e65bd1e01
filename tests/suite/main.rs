//! Tests through the real binary. They are one crate so that it is linked once.

mod booleans;
mod builds;
mod cages;
mod clouds;
mod command_line;
mod editor;
mod exact_faces;
mod fields;
mod formatting;
mod gltf;
mod goldens;
mod judge;
mod language;
mod limits;
mod lofts;
mod manual;
mod mesh_files;
mod pictures;
mod run;
mod shapes;
mod sketches;
mod splines;
mod surfaces;
mod svg;
mod tables;
mod viewer;
