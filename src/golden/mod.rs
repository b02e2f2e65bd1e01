//! Golden tests: a scene's parts against meshes that were once approved.

mod compare;
mod junit;
mod picture;
mod search;
mod settings;
mod trial;

pub use compare::Comparison;
pub use junit::junit;
pub use picture::{drawing, picture};
pub use search::{Found, golden_of, search};
pub use trial::{Case, Mode, Trial, Verdict, stale};
