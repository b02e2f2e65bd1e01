//! Tessellation: meshes of primitives and spline surfaces, within a chord tolerance.

mod body;
mod cell;
mod circle;
mod grid;
mod patch;
mod planar;
mod polyline;
mod probe;
mod profile;
mod revolved;
mod rim;
mod rounded;
mod seams;
mod shading;
mod sheet;
mod side;
mod stitch;
mod trimmed;

pub use body::exact_body;
pub use circle::{arc_steps, circle_segments};
pub use patch::PlacedPatch;
pub use planar::fill_rings;
pub use polyline::{flatten, polylines, shared_parameters};
pub use profile::profile_allowance;
pub use rim::Rims;
pub use rounded::{core_of, octant_steps, plain_box};
pub use shading::face_of;
pub use sheet::{middle_sheet, sheet};

use super::fault::Meshed;
use super::tolerance::LocalTolerance;
use crate::mesh::Mesh;
use crate::region::Region;
use crate::scene::{Primitive, Stations};
use crate::space::Angle;

/// The share of the tolerance that closed forms may use. The rest is for rounding to f32.
pub const USABLE: f64 = 0.999;

pub fn primitive(primitive: &Primitive, tolerance: &LocalTolerance) -> Meshed<Mesh> {
    match *primitive {
        Primitive::Box { bounds, round: 0.0 } => Ok(plain_box(&bounds)),
        Primitive::Box { bounds, round } => {
            rounded::rounded_box(&bounds, round, USABLE * tolerance.allowance())
        }
        Primitive::Frustum { radii, heights } => {
            revolved::frustum(radii, heights, USABLE * tolerance.radial_allowance())
        }
        Primitive::Torus { major, minor } => revolved::torus(major, minor, USABLE * tolerance.allowance()),
    }
}

pub fn prism(
    region: &Region,
    heights: [f64; 2],
    stations: &Stations,
    tolerance: &LocalTolerance,
) -> Meshed<Mesh> {
    profile::prism(region, heights, stations, USABLE * tolerance.radial_allowance())
}

pub fn revolution(
    region: &Region,
    angle: Angle,
    stations: &Stations,
    tolerance: &LocalTolerance,
) -> Meshed<Mesh> {
    profile::revolution(region, angle, stations, USABLE * tolerance.allowance())
}
