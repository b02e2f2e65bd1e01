//! Ways to look at a model: pictures drawn on the CPU, and a live page.

mod display;
mod guides;
mod highlight;
pub mod live;
mod pointing;
mod render;
mod section;

pub use display::{Display, Exhibit, exhibits};
pub use guides::{Guide, Mark};
pub use render::{Look, View, render};
pub use section::Section;
