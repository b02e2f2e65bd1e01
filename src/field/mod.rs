//! Implicit functions of a point, such as signed distance fields: their expressions, their compiled tape,
//! and ways to evaluate it.

mod batch;
mod dual;
mod gradient;
mod interval;
mod op;
mod polynomial;
mod prune;
mod rewrite;
mod scalar;
mod series;
mod tape;
mod writer;

pub use batch::Batch;
pub use gradient::Sample;
pub use op::{Binary, Unary};
pub use prune::Prune;
pub use scalar::Scalar;
pub use tape::{Externals, Outside, Tape};
pub use writer::Writer;
