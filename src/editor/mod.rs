//! The language server, on standard input and output.

mod analysis;
mod completion;
mod cursor;
mod diagnostics;
mod document;
mod highlight;
mod hover;
mod signatures;
mod transport;

use std::collections::BTreeMap;
use std::error::Error;
use std::path::PathBuf;
use std::sync::Arc;

use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use serde_json::{Value, json};

use crate::compile::{self, surviving};
use crate::diagnostic::Sources;
use analysis::Analysis;
use diagnostics::Publisher;
use document::{Document, Lines};

struct Server<'a> {
    include: &'a [PathBuf],
    /// By their URIs.
    documents: BTreeMap<String, Document>,
    publisher: Publisher,
    /// Where the standard library is put, so that an editor can open it.
    library: Option<tempfile::TempDir>,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Starting,
    Serving,
    ShutDown,
}

fn introduction() -> Value {
    let capabilities = json!({
        "positionEncoding": "utf-16",
        "textDocumentSync": { "openClose": true, "change": 2, "save": true },
        "hoverProvider": true,
        "definitionProvider": true,
        "completionProvider": { "triggerCharacters": ["."] },
        "signatureHelpProvider": { "triggerCharacters": ["(", ","] },
        "semanticTokensProvider": { "legend": highlight::legend(), "full": true },
        "documentFormattingProvider": true,
    });
    let about = json!({ "name": "cagd", "version": env!("CARGO_PKG_VERSION") });
    json!({ "capabilities": capabilities, "serverInfo": about })
}

pub fn serve(include: &[PathBuf]) -> Result<(), Box<dyn Error>> {
    let incoming = transport::incoming();
    let publisher = Publisher::new(transport::send);
    let mut server = Server { include, documents: BTreeMap::new(), publisher, library: None };
    let (mut phase, mut is_stale) = (Phase::Starting, false);
    loop {
        let waiting = incoming.try_recv().ok();
        // Any open file may import the one that changed.
        if waiting.is_none() && std::mem::take(&mut is_stale) && phase == Phase::Serving {
            server.publisher.refresh(&server.documents, &server.request());
        }
        match waiting.or_else(|| incoming.recv().ok()) {
            None => break,
            Some(Err(refusal)) => transport::send(refusal),
            Some(Ok(Message::Notification(notification))) if notification.method == "exit" => break,
            Some(Ok(Message::Notification(notification))) if phase == Phase::Serving => {
                is_stale |= server.notice(notification).is_some();
            }
            Some(Ok(Message::Request(request))) => {
                let id = request.id.clone();
                let refusal =
                    |code: ErrorCode, reason: &str| Response::new_err(id.clone(), code as i32, reason.into());
                transport::send(match (phase, request.method.as_str()) {
                    (Phase::Starting, "initialize") => {
                        phase = Phase::Serving;
                        Response::new_ok(request.id, introduction())
                    }
                    (Phase::Serving, "shutdown") => {
                        phase = Phase::ShutDown;
                        server.publisher.restart();
                        Response::new_ok(request.id, Value::Null)
                    }
                    (Phase::Starting, _) => {
                        refusal(ErrorCode::ServerNotInitialized, "`initialize` must come first")
                    }
                    (Phase::ShutDown, _) => {
                        refusal(ErrorCode::InvalidRequest, "the server has been shut down")
                    }
                    (Phase::Serving, _) => surviving(|| server.answer(request))
                        .unwrap_or_else(|fault| refusal(ErrorCode::InternalError, &fault.message)),
                });
            }
            Some(Ok(_)) => {}
        }
    }
    if phase == Phase::ShutDown {
        Ok(())
    } else {
        Err("the editor left without asking for a shutdown".into())
    }
}

impl Server<'_> {
    fn request(&self) -> compile::Request {
        let unsaved = self.documents.values().filter_map(|document| {
            Some((crate::imports::canonical(document.path.as_ref()?), document.text.clone()))
        });
        compile::Request {
            include: self.include.into(),
            unsaved: Arc::new(unsaved.collect()),
            ..Default::default()
        }
    }

    /// Gives something if diagnostics may have changed.
    fn notice(&mut self, Notification { method, params }: Notification) -> Option<()> {
        let (text_document, uri) = (&params["textDocument"], params["textDocument"]["uri"].as_str());
        match method.as_str() {
            "textDocument/didOpen" => {
                self.documents.insert(
                    uri?.into(),
                    Document::new(uri?, text_document["text"].as_str()?, &text_document["version"]),
                );
            }
            "textDocument/didChange" => self
                .documents
                .get_mut(uri?)?
                .change(params["contentChanges"].as_array()?, &text_document["version"]),
            "textDocument/didClose" => self.publisher.clear(&self.documents.remove(uri?)?),
            "textDocument/didSave" | "workspace/didChangeWatchedFiles" => {}
            _ => return None,
        }
        Some(())
    }

    fn answer(&mut self, Request { id, method, params }: Request) -> Response {
        let request = self.request();
        let document = params["textDocument"]["uri"].as_str().and_then(|uri| self.documents.get(uri));
        let place = document
            .and_then(|document| Some((document, Lines::new(&document.text).offset(&params["position"])?)));
        let result = match method.strip_prefix("textDocument/").unwrap_or_default() {
            "hover" => place.and_then(|(document, at)| hover::hover(document, at, &request)),
            "definition" => {
                place.and_then(|(document, at)| hover::definition(document, at, &request, &mut self.library))
            }
            "completion" => place.map(|(document, at)| completion::completions(document, at, &request)),
            "signatureHelp" => place.and_then(|(document, at)| signatures::help(document, at, &request)),
            "semanticTokens/full" => document.map(|document| {
                highlight::tokens(&document.text, &Analysis::new(document, &document.text, &request))
            }),
            "formatting" => document.map(|document| formatted(&document.text)),
            _ => {
                return Response::new_err(
                    id,
                    ErrorCode::MethodNotFound as i32,
                    format!("cagd does not serve {method}"),
                );
            }
        };
        Response::new_ok(id, result)
    }
}

fn formatted(whole: &str) -> Value {
    let text = whole.strip_prefix(document::MARK).unwrap_or(whole);
    let new = crate::syntax::format(text, Sources::default().add("", None, ""), &mut Vec::new());
    let range = Lines::new(whole).range(whole.len() - text.len()..whole.len());
    (new != text).then(|| json!({ "range": range, "newText": new })).into_iter().collect()
}
