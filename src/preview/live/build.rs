//! Builds the scene for the page. If that takes long, a coarse build runs beside it.

use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use super::Live;
use super::state::{Message, Model, Shown, State, Status};
use crate::backend::{Progress, SharedState};
use crate::compile::{Compilation, Input, Request, Scene, on_threads, surviving};
use crate::diagnostic::{foremost, render};
use crate::eval::{Goal, ParamReport};
use crate::formats::{Format, held_parts};
use crate::preview::pointing::Target;
use crate::preview::{Display, exhibits};
use crate::syntax::Override;

/// A build that ends sooner needs no coarse one.
const PATIENCE: Duration = Duration::from_millis(250);
/// How far a file's time may be behind the clock.
const CLOCK_STEP: Duration = Duration::from_millis(20);
const MOST_PRINTED: usize = 200;

struct Built {
    shown: Shown,
    params: Vec<ParamReport>,
    model: Model,
}

impl State {
    fn show(&mut self, model: Model) {
        self.model = Some(Model { id: self.version, ..model });
        self.good = self.model.clone().filter(|model| !model.coarse).or(self.good.take());
    }
}

impl Live<'_> {
    pub(super) fn keep_building(&self) {
        loop {
            let waiting =
                self.shared.when(Duration::from_secs(3600), |state| state.waiting.is_some()).waiting.take();
            if let Some(progress) = waiting {
                let (mut compilation, mut printed) = (Compilation::default(), Vec::new());
                let build = || {
                    on_threads(self.viewer.threads, || self.fine(&mut compilation, &progress, &mut printed))
                };
                let built = surviving(build).flatten();
                let built = compilation.report(built).flatten();
                let built =
                    built.filter(|_| !self.viewer.deny_warnings || compilation.diagnostics.is_empty());
                self.publish(built, compilation, printed, &progress);
            }
        }
    }

    fn fine(
        &self,
        compilation: &mut Compilation,
        progress: &Arc<Progress>,
        printed: &mut Vec<String>,
    ) -> Option<Built> {
        let shared = SharedState { cache: self.cache.clone(), progress: progress.clone() };
        let mut request = Request { shared: Some(shared), ..(self.viewer.prepare)(compilation)? };
        let draft = self.settle_params(compilation, &mut request, progress)?;
        let (finished, waiting) = channel::<()>();
        std::thread::scope(|scope| {
            let (start, coarse) = (compilation.clone(), draft.clone());
            let request = &request;
            scope.spawn(move || {
                if waiting.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                    self.coarse(start, request, coarse);
                }
            });
            let keep = |line: &str| printed.extend((printed.len() < MOST_PRINTED).then(|| line.into()));
            let built = self.model(compilation, request, &mut { keep });
            self.shared.update(|_| draft.cancel());
            drop(finished);
            built
        })
    }

    /// Adds the page's values to the request, but drops those whose param the files have changed.
    /// Gives the progress for a coarse build, unless this one is cancelled.
    fn settle_params(
        &self,
        start: &Compilation,
        request: &mut Request,
        progress: &Progress,
    ) -> Option<Arc<Progress>> {
        let asked = Request { goal: Goal::Params, ..request.clone() };
        let defaults = self.evaluate(&mut start.clone(), &asked, &mut |_| {}).map(|scene| scene.parts.params);
        let mut state = Some(self.shared.get()).filter(|_| !progress.is_cancelled())?;
        if let Some(defaults) = defaults {
            let old = std::mem::replace(&mut state.defaults, defaults.clone());
            let is_unchanged = |param: &ParamReport| {
                old.iter().any(|before| {
                    (&before.declaration, &before.written) == (&param.declaration, &param.written)
                })
            };
            state
                .chosen
                .retain(|name, _| defaults.iter().any(|param| param.name == *name && is_unchanged(param)));
            if state.params.len() != defaults.len() || !defaults.iter().all(is_unchanged) {
                state.params = defaults;
            }
        }
        let chosen = state.chosen.iter().map(|(name, value)| Override {
            name: name.clone(),
            value: value.clone(),
            written_at: None,
        });
        request.overrides.extend(chosen);
        Some(state.start())
    }

    /// A file may have been saved between its first reading and now.
    fn watch_inputs(&self, compilation: &Compilation) {
        let written_at = self.watch.add(&compilation.inputs).map(|time| time + CLOCK_STEP);
        if written_at >= self.shared.get().asked_at {
            self.shared.update(State::outdate);
        }
    }

    fn evaluate(
        &self,
        compilation: &mut Compilation,
        request: &Request,
        print: &mut dyn FnMut(&str),
    ) -> Option<Scene> {
        let scene = compilation.evaluate(Input::File(self.viewer.scene), request, print);
        self.watch_inputs(compilation);
        scene
    }

    fn model(
        &self,
        compilation: &mut Compilation,
        request: &Request,
        print: &mut dyn FnMut(&str),
    ) -> Option<Built> {
        let start = Instant::now();
        let mut scene = self.evaluate(compilation, request, print)?;
        let assembly = compilation.mesh(&mut scene)?;
        let bytes = Arc::new(
            Display::new(&compilation.report_output(&assembly, exhibits(&mut scene, &assembly))?).packed(),
        );
        let (coarse, seconds) = (request.goal == Goal::Draft, start.elapsed().as_secs_f64());
        let model = Model { id: 0, coarse, meshed: scene.mesher.meshed, seconds, bytes };
        let params = std::mem::take(&mut scene.parts.params);
        let shared = SharedState { cache: self.cache.clone(), progress: Arc::default() };
        let target = Target::new(assembly, scene.parts, scene.mesher.settings, shared);
        let shown = Shown { target, sources: compilation.sources.clone(), stand_in: compilation.stand_in };
        Some(Built { shown, params, model })
    }

    /// What goes wrong here may be due to the coarseness, so it is not told.
    fn coarse(&self, mut compilation: Compilation, request: &Request, progress: Arc<Progress>) {
        let shared = SharedState { cache: self.cache.clone(), progress: progress.clone() };
        let request = Request { goal: Goal::Draft, shared: Some(shared), ..request.clone() };
        let build =
            || on_threads(self.viewer.threads, || self.model(&mut compilation, &request, &mut |_| {}));
        if let Ok(Some(built)) = surviving(build).flatten() {
            self.shared.update(|state| {
                if !progress.is_cancelled() {
                    state.messages.clear();
                    state.show(built.model);
                }
            });
        }
    }

    fn publish(
        &self,
        built: Option<Built>,
        mut compilation: Compilation,
        printed: Vec<String>,
        progress: &Progress,
    ) {
        self.watch_inputs(&compilation);
        let diagnostics = compilation.take_diagnostics();
        let told = foremost(&diagnostics).into_iter().map(|diagnostic| Message {
            severity: diagnostic.severity.word(),
            text: render::human(diagnostic, &compilation.sources, false),
        });
        let messages = told
            .chain((!printed.is_empty()).then(|| Message { severity: "info", text: printed.join("\n") }))
            .collect();
        let mut is_current = false;
        self.shared.update(|state| {
            is_current = !progress.is_cancelled();
            if is_current {
                (state.messages, state.status) =
                    (messages, if built.is_some() { Status::Ready } else { Status::Failed });
            }
            if let Some(Built { shown, params, model }) = built.filter(|_| is_current) {
                let suits = |format: &Format| !held_parts(&shown.target.assembly, *format).is_empty();
                state.formats = Format::EXTENSIONS
                    .iter()
                    .filter(|(name, format)| suits(format) && *name == format.extension())
                    .map(|(name, _)| *name)
                    .collect();
                (state.shown, state.params) = (Some(Arc::new(shown)), params);
                state.show(model);
            } else if is_current {
                state.model = state.good.clone();
            }
        });
        if is_current {
            (self.viewer.report)(&mut compilation);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::net::{Ipv4Addr, TcpListener};
    use std::sync::Mutex;
    use std::sync::atomic::{AtomicBool, Ordering};

    use super::*;
    use crate::preview::live::Viewer;

    #[test]
    fn a_panic_is_told_and_the_next_save_is_built() {
        let folder = tempfile::tempdir().unwrap();
        let scene = folder.path().join("a.cagd");
        std::fs::write(&scene, "part p = box(1, 1, 1);").unwrap();
        let (sender, reports) = channel();
        let watched = scene.clone();
        std::thread::spawn(move || {
            let (is_first, sender) = (AtomicBool::new(true), Mutex::new(sender));
            let viewer = Viewer {
                scene: &watched,
                editor_link: "",
                threads: Some(1),
                deny_warnings: false,
                prepare: &|_| {
                    assert!(!is_first.swap(false, Ordering::Relaxed), "on purpose");
                    Some(Request::default())
                },
                report: &|compilation| _ = sender.lock().unwrap().send(compilation.inputs.len()),
            };
            viewer.serve(&TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap())
        });
        let patience = Duration::from_secs(60);
        assert_eq!(reports.recv_timeout(patience), Ok(0));
        std::fs::write(&scene, "part p = box(2, 22, 2);").unwrap();
        assert_eq!(reports.recv_timeout(patience), Ok(1));
    }
}
