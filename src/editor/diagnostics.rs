//! Tells the editor of mistakes: those of syntax and types at once, and those of running the scene when
//! that is done. An edit cancels the run.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};

use lsp_server::{Message, Notification};
use serde_json::{Value, json};

use super::document::{Document, Lines, uri};
use crate::backend::{MeshCache, Progress, SharedState};
use crate::compile::{Compilation, Request, on_threads, surviving};
use crate::diagnostic::{Diagnostic, SourceId, Span, foremost};

type Send = Box<dyn Fn(Message) + std::marker::Send>;

/// It is emptied at the end, so that a run that is still going does not hold the connection open.
#[derive(Clone)]
struct Outlet(Arc<Mutex<Option<Send>>>);

pub struct Publisher {
    outlet: Outlet,
    runs: Sender<(Document, Request)>,
    shared: SharedState,
}

impl Outlet {
    /// Does some work on a document, and shows a panic as a mistake at its start.
    fn guard<T>(&self, document: &Document, progress: &Progress, work: impl FnOnce() -> T) -> Option<T> {
        let tell = |fault: Diagnostic| {
            let range = Lines::new("").range(0..0);
            let mistake =
                json!({ "range": range, "severity": 1, "source": "cagd", "message": fault.message });
            self.send(document, vec![mistake], progress);
        };
        surviving(work).map_err(tell).ok()
    }

    fn send(&self, document: &Document, diagnostics: Vec<Value>, progress: &Progress) {
        let params = json!({ "uri": document.uri, "version": document.version, "diagnostics": diagnostics });
        if let Some(send) = self
            .0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .as_ref()
            .filter(|_| !progress.is_cancelled())
        {
            send(Notification::new("textDocument/publishDiagnostics".into(), params).into());
        }
    }
}

impl Publisher {
    pub fn new(send: impl Fn(Message) + std::marker::Send + 'static) -> Publisher {
        let (outlet, (runs, waiting)) =
            (Outlet(Arc::new(Mutex::new(Some(Box::new(send))))), channel::<(Document, Request)>());
        let worker_outlet = outlet.clone();
        std::thread::spawn(move || {
            waiting.iter().for_each(|(document, request)| run(&document, &request, &worker_outlet))
        });
        Publisher {
            outlet,
            runs,
            shared: SharedState { cache: Arc::new(MeshCache::with_operands()), progress: Arc::default() },
        }
    }

    /// Cancels the runs so far.
    pub fn restart(&mut self) {
        std::mem::take(&mut self.shared.progress).cancel();
    }

    pub fn clear(&mut self, document: &Document) {
        self.restart();
        self.outlet.send(document, Vec::new(), &self.shared.progress);
    }

    pub fn refresh(&mut self, documents: &BTreeMap<String, Document>, request: &Request) {
        self.restart();
        for document in documents.values() {
            let mut compilation = Compilation::default();
            let check = || compilation.check(document.input(&document.text), request, None);
            let Some((source, program)) = self.outlet.guard(document, &self.shared.progress, check).flatten()
            else {
                continue;
            };
            self.outlet.send(document, listed(document, source, &compilation), &self.shared.progress);
            if program.is_some() {
                _ = self.runs.send((
                    document.clone(),
                    Request { shared: Some(self.shared.clone()), ..request.clone() },
                ));
            }
        }
    }
}

impl Drop for Publisher {
    fn drop(&mut self) {
        self.restart();
        self.outlet.0.lock().unwrap_or_else(PoisonError::into_inner).take();
    }
}

fn run(document: &Document, request: &Request, outlet: &Outlet) {
    let Some(SharedState { progress, .. }) =
        request.shared.as_ref().filter(|shared| !shared.progress.is_cancelled())
    else {
        return;
    };
    let work = || {
        let mut compilation = Compilation::default();
        let Some((source, Some(program))) = compilation.check(document.input(&document.text), request, None)
        else {
            return;
        };
        let known = compilation.diagnostics.len();
        compilation.run(source, &program, request, &mut |_| {});
        if compilation.diagnostics.len() > known {
            outlet.send(document, listed(document, source, &compilation), progress);
        }
    };
    outlet.guard(document, progress, || on_threads(None, work));
}

/// A mistake in another file is shown at the call that led there, or else at the import.
fn listed(
    document: &Document,
    source: SourceId,
    Compilation { sources, diagnostics, .. }: &Compilation,
) -> Vec<Value> {
    let lines = Lines::new(&document.text);
    let location = |span: Span| {
        let file = Some(sources.get(span.source)).filter(|file| file.folder.is_some())?;
        let uri = if span.source == source { document.uri.clone() } else { uri(Path::new(&file.name)) };
        Some(json!({ "uri": uri, "range": Lines::new(&file.text).range(span.range()) }))
    };
    let described = |diagnostic: &Diagnostic| {
        let imports = std::iter::successors(diagnostic.span, |span| sources.get(span.source).imported_at);
        let mut spans =
            diagnostic.span.into_iter().chain(diagnostic.trace.iter().map(|call| call.span)).chain(imports);
        let range = spans.find(|span| span.source == source).map(Span::range);
        let elsewhere = diagnostic.span.filter(|span| span.source != source);
        let prefix = elsewhere.map_or(String::new(), |span| format!("{}: ", sources.location(span)));
        let more: String =
            diagnostic.hints.iter().chain(&diagnostic.notes).map(|line| format!("\n{line}")).collect();
        let related = elsewhere.map(|span| (span, diagnostic.message.clone())).into_iter();
        let related = related.chain(diagnostic.related.iter().map(|label| (label.span, label.text.clone())));
        let related = related.chain(
            diagnostic.trace.iter().take(8).map(|call| (call.span, format!("in {}, called here", call.text))),
        );
        let related = related
            .filter_map(|(span, message)| Some(json!({ "location": location(span)?, "message": message })));
        json!({
            "range": lines.range(range.unwrap_or(0..0)),
            "severity": if diagnostic.is_error() { 1 } else { 2 },
            "source": "cagd",
            "message": format!("{prefix}{}{more}", diagnostic.message),
            "relatedInformation": related.collect::<Value>(),
        })
    };
    let is_told = |diagnostic: &&Diagnostic| {
        diagnostic.is_error() || diagnostic.span.is_none_or(|span| span.source == source)
    };
    foremost(diagnostics).into_iter().filter(is_told).map(described).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_on_a_worker_is_shown_in_the_document() {
        let (sender, sent) = channel();
        let publisher = Publisher::new(move |message| _ = sender.send(json!(message)));
        let document = Document::new("untitled:1", "", &Value::Null);
        let work = || on_threads(Some(1), || assert!(document.path.is_some(), "on purpose"));
        assert!(publisher.outlet.guard(&document, &Progress::default(), work).is_none());
        let message = &sent.recv().unwrap()["params"]["diagnostics"][0]["message"];
        assert_eq!(message, "cagd failed on this scene: on purpose");
    }
}
