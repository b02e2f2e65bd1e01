//! Ways to look at a model: pictures drawn on the CPU, and a live page.

mod display;
mod highlight;
pub mod live;
mod render;
mod section;

pub use display::{Display, Exhibit, exhibits};
pub use render::{Look, View, render};
pub use section::Section;
