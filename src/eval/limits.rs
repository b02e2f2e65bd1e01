//! What keeps a scene from running forever or filling the memory. Work is counted, not timed, so a
//! scene that passes on one machine passes on all.

use std::sync::Arc;

use crate::backend::Progress;
use crate::diagnostic::{Diagnostic, Result, Span};

pub const MAX_STEPS: usize = 500_000_000;
const STEPS_BETWEEN_LOOKS: usize = 10_000;
pub const MAX_CALL_DEPTH: usize = 10_000;
/// Expressions inside expressions across all calls, which bounds the stack at about a gigabyte.
pub const MAX_NESTING: usize = 500_000;
/// The items of one list, and the bytes of one string.
pub const MAX_LENGTH: usize = 10_000_000;
/// The items of all the lists that exist at one time.
pub const MAX_LIVE_ITEMS: usize = 40_000_000;
/// What making a shape or a step of a field counts as. Both stay in memory.
pub const NODE_STEPS: usize = 50;
/// What one point or face of a cage or cloud counts as, each time it is copied.
pub const POINT_STEPS: usize = 2;
/// What printing a line, reading a file or measuring a shape counts as.
pub const OUTPUT_STEPS: usize = 500;

#[derive(Default)]
pub struct Limits {
    steps: usize,
    /// The count after which it next looks at the limit, and whether it is cancelled.
    next_look: usize,
    progress: Arc<Progress>,
    pub calls: usize,
    pub nesting: usize,
    /// How many field functions are being traced, one inside another.
    pub tracing: usize,
    /// How many `if`s that depend on the point are being followed both ways.
    pub undecided: usize,
    /// Set with an error that no choice of branch could avoid.
    pub fatal: bool,
}

impl Limits {
    pub fn watching(progress: Arc<Progress>) -> Limits {
        Limits { progress, ..Limits::default() }
    }

    /// Counts work. The limit is enforced wherever there is a place to blame.
    #[inline]
    pub fn spend(&mut self, steps: usize, span: Option<Span>) -> Result<()> {
        self.steps += steps;
        match span {
            Some(span) if self.steps > self.next_look => self.look(span),
            _ => Ok(()),
        }
    }

    #[cold]
    fn look(&mut self, span: Span) -> Result<()> {
        if self.progress.is_cancelled() {
            return Err(self.stop(Progress::cancellation(span)));
        } else if self.steps <= MAX_STEPS {
            self.next_look = (self.steps + STEPS_BETWEEN_LOOKS).min(MAX_STEPS);
            return Ok(());
        }
        Err(self
            .stop(Diagnostic::error(span, format!("the scene is still running after {MAX_STEPS} steps")))
            .label("it had got here")
            .hint("look for a recursion that branches, or loops inside loops"))
    }

    pub fn stop(&mut self, error: Diagnostic) -> Diagnostic {
        self.fatal = true;
        error
    }

    /// Allows a list of this length to be made.
    pub fn list(&mut self, length: f64, span: Span) -> Result<usize> {
        if length > MAX_LENGTH as f64 {
            return Err(self.stop(Diagnostic::error(
                span,
                format!("this list would have more than {MAX_LENGTH} items"),
            )));
        }
        if super::value::live_items() + length as usize > MAX_LIVE_ITEMS {
            return Err(self.stop(Diagnostic::error(
                span,
                format!("the scene's lists would hold more than {MAX_LIVE_ITEMS} items"),
            )));
        }
        self.spend(length as usize / 4, Some(span))?;
        Ok(length as usize)
    }
}
