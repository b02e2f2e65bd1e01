//! What the page is shown, and what it has asked for.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};

use serde::Serialize;

use crate::backend::Progress;
use crate::diagnostic::{SourceId, Sources};
use crate::eval::ParamReport;
use crate::preview::display::Display;
use crate::preview::pointing::Target;
use crate::syntax::Datum;

#[derive(Clone, Copy, Default, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    #[default]
    Building,
    Ready,
    Failed,
}

#[derive(Serialize)]
pub struct Message {
    pub severity: &'static str,
    pub text: String,
}

/// The last model that was built, which may be a coarse one.
#[derive(Clone, Serialize)]
pub struct Model {
    /// It counts the models.
    pub id: u64,
    pub coarse: bool,
    /// How many shapes were meshed for it, and not remembered.
    pub meshed: usize,
    pub seconds: f64,
    #[serde(skip)]
    pub bytes: Arc<Vec<u8>>,
}

/// What the last good model was made from.
pub struct Shown {
    pub target: Target,
    pub sources: Sources,
    /// The source that the user has never seen.
    pub stand_in: Option<SourceId>,
}

#[derive(Default, Serialize)]
pub struct State {
    /// It counts the changes.
    pub version: u64,
    pub status: Status,
    pub params: Vec<ParamReport>,
    /// The values from the page's controls.
    pub chosen: BTreeMap<String, Datum>,
    pub messages: Vec<Message>,
    pub model: Option<Model>,
    /// The extensions that can be downloaded.
    pub formats: Vec<&'static str>,
    #[serde(skip)]
    pub shown: Option<Arc<Shown>>,
    /// The last model that was not coarse.
    #[serde(skip)]
    pub good: Option<Model>,
    /// When the newest build was asked for.
    #[serde(skip)]
    pub asked_at: Option<SystemTime>,
    /// The params as the files last gave them.
    #[serde(skip)]
    pub defaults: Vec<ParamReport>,
    /// The newest build, until a builder takes it up.
    #[serde(skip)]
    pub waiting: Option<Arc<Progress>>,
    #[serde(skip)]
    running: Vec<Arc<Progress>>,
}

impl State {
    /// Cancels what is being built, and asks for a new build.
    pub fn outdate(&mut self) {
        self.running.drain(..).for_each(|progress| progress.cancel());
        self.asked_at = Some(SystemTime::now());
        (self.waiting, self.status) = (Some(self.start()), Status::Building);
    }

    /// The progress of work that the next change cancels.
    pub fn start(&mut self) -> Arc<Progress> {
        self.running.push(Arc::default());
        self.running[self.running.len() - 1].clone()
    }
}

#[derive(Default)]
pub struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

impl Shared {
    pub fn get(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn update(&self, change: impl FnOnce(&mut State)) {
        let mut state = self.get();
        change(&mut state);
        state.version += 1;
        self.changed.notify_all();
    }

    /// Waits until something holds, but no longer than `patience`.
    pub fn when(&self, patience: Duration, holds: impl Fn(&State) -> bool) -> MutexGuard<'_, State> {
        let waited = self.changed.wait_timeout_while(self.get(), patience, |state| !holds(state));
        waited.unwrap_or_else(PoisonError::into_inner).0
    }
}

impl Display {
    /// Little-endian: the length of a JSON header, the header, 28 bytes for each vertex, then the indices of
    /// the triangles and of the edges.
    pub(super) fn packed(&self) -> Vec<u8> {
        let bounds = self.bounds();
        let [min, max]: [[f64; 3]; 2] = [bounds.min.into(), bounds.max.into()];
        let header = serde_json::json!({
            "vertices": self.vertices.len(), "triangles": self.triangles.len(), "pieces": self.groups, "min": min, "max": max, "extent": <[f64; 3]>::from(self.size),
        });
        let mut header = header.to_string().into_bytes();
        header.resize(header.len().next_multiple_of(4), b' ');
        let mut bytes = [&(header.len() as u32).to_le_bytes()[..], &header].concat();
        for vertex in &self.vertices {
            bytes.extend([vertex.point, vertex.normal].as_flattened().iter().flat_map(|c| c.to_le_bytes()));
            bytes.extend(vertex.color);
        }
        let indices = self.triangles.as_flattened().iter().chain(self.edges.as_flattened());
        bytes.extend(indices.flat_map(|index| index.to_le_bytes()));
        bytes
    }
}
