//! What the server answers. No path of a request ever names a file.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use serde_json::{Value, json};

use super::Live;
use super::http::{Request, Response};
use super::state::Shown;
use crate::compile::{on_threads, surviving};
use crate::diagnostic::{Sources, Span, line_starts};
use crate::formats::{Format, encode, url_path};
use crate::preview::Guide;
use crate::syntax::ast::{Expr, ExprKind};
use crate::syntax::{Datum, parse_expression};

const SCRIPT: &str = "text/javascript; charset=utf-8";
const BYTES: &str = "application/octet-stream";
const ASSETS: [(&str, &str, &str); 10] = [
    ("/", "text/html; charset=utf-8", include_str!("page/index.html")),
    ("/page.css", "text/css; charset=utf-8", include_str!("page/page.css")),
    ("/icon.svg", "image/svg+xml", include_str!("page/icon.svg")),
    ("/main.js", SCRIPT, include_str!("page/main.js")),
    ("/camera.js", SCRIPT, include_str!("page/camera.js")),
    ("/controls.js", SCRIPT, include_str!("page/controls.js")),
    ("/model.js", SCRIPT, include_str!("page/model.js")),
    ("/pointing.js", SCRIPT, include_str!("page/pointing.js")),
    ("/shaders.js", SCRIPT, include_str!("page/shaders.js")),
    ("/stage.js", SCRIPT, include_str!("page/stage.js")),
];
/// How long a question for news waits for some.
const LONG_POLL: Duration = Duration::from_secs(20);

impl Live<'_> {
    pub(super) fn route(&self, Request { method, target, body }: Request) -> Response {
        let (path, query) = target.split_once('?').unwrap_or((&target, ""));
        let found = match (method.as_str(), path) {
            ("POST", "/params") => Some(self.choose(&body)),
            ("POST", "/point") => Some(self.point(&body)),
            ("GET", "/controls") => Some(self.guides(Guide::Controls)),
            ("GET", "/combs") => Some(self.guides(Guide::Combs)),
            ("GET", "/state") => {
                Some(self.state(query.strip_prefix("after=").and_then(|seen| seen.parse().ok())))
            }
            ("GET", "/model") => {
                let body = self.shared.get().model.as_ref().map(|model| model.bytes.clone());
                body.map(|body| Response { status: "200 OK", kind: BYTES, body })
            }
            ("GET", _) => match path.strip_prefix("/download.") {
                Some(extension) => self.download(extension),
                None => ASSETS
                    .iter()
                    .find(|asset| asset.0 == path)
                    .map(|(_, kind, text)| Response::ok(kind, *text)),
            },
            _ => None,
        };
        found.unwrap_or_else(|| Response::refusal("404 Not Found", "there is nothing here"))
    }

    fn state(&self, seen: Option<u64>) -> Response {
        let state = self.shared.when(LONG_POLL, |state| Some(state.version) != seen);
        let mut json = json!(*state);
        json["name"] = self.viewer.scene.file_stem().unwrap_or_default().to_string_lossy().into();
        Response::ok("application/json", json.to_string())
    }

    fn download(&self, extension: &str) -> Option<Response> {
        let (format, shown) = (Format::from_extension(extension)?, self.shared.get().shown.clone()?);
        Some(match on_threads(self.viewer.threads, || encode(&shown.target.assembly, format)).flatten() {
            Ok(bytes) => Response::ok(BYTES, bytes),
            Err(error) => Response::refusal("422 Unprocessable Content", &error.message),
        })
    }

    fn guides(&self, guide: Guide) -> Response {
        let shown = self.shared.get().shown.clone();
        let marks = shown.as_ref().map(|shown| guide.marks(&shown.target.parts)).unwrap_or_default();
        Response::ok("application/json", json!(marks).to_string())
    }

    /// Gives `null` if there is nothing at the point.
    fn point(&self, body: &[u8]) -> Response {
        let Ok(question) = serde_json::from_slice(body) else {
            return Response::refusal("400 Bad Request", "the body must give a part, a point and a reach");
        };
        let shown = self.shared.get().shown.clone();
        let answer = || {
            let shown = shown.as_ref()?;
            let answer = shown.target.answer(&question)?;
            let mut json = json!(answer);
            json["source"] = answer.origin.and_then(|span| self.source(shown, span)).into();
            Some(json)
        };
        match surviving(|| on_threads(self.viewer.threads, answer)).flatten() {
            Ok(answer) => Response::ok("application/json", json!(answer).to_string()),
            Err(error) => Response::refusal("422 Unprocessable Content", &error.message),
        }
    }

    fn source(&self, Shown { sources, stand_in, .. }: &Shown, span: Span) -> Option<Value> {
        let source = Some(sources.get(span.source)).filter(|_| Some(span.source) != *stand_in)?;
        let ((line, column), name) = (source.position(span.start), Path::new(&source.name).file_name()?);
        let link = (self.viewer.editor_link.replace("{line}", &line.to_string()))
            .replace("{column}", &column.to_string())
            .replace("{path}", &url_path(&source.folder.as_ref()?.join(name)));
        let text = source.text[line_starts(&source.text)[line - 1]..].split(['\r', '\n']).next()?.trim();
        Some(json!({ "place": format!("{}:{line}:{column}", name.display()), "link": link, "line": text }))
    }

    /// The body gives values by name. `null` goes back to the scene's own.
    fn choose(&self, body: &[u8]) -> Response {
        let defaults = self.shared.get().defaults.clone();
        let checked = |(name, value): (String, Value)| {
            let declared = &defaults
                .iter()
                .find(|param| param.name == name)
                .ok_or("the scene has no such param")?
                .declared;
            let plain = || {
                datum(&value, declared == "Str").ok_or("write a plain value, such as 12, 30deg or (1, 2, 3)")
            };
            Ok((name, if value.is_null() { None } else { Some(plain()?) }))
        };
        let values = serde_json::from_slice::<BTreeMap<String, Value>>(body)
            .map_err(|_| "the body must be a JSON object");
        match values.and_then(|values| values.into_iter().map(checked).collect::<Result<Vec<_>, _>>()) {
            Err(reason) => Response::refusal("400 Bad Request", reason),
            Ok(values) => {
                self.shared.update(|state| {
                    for (name, value) in values {
                        _ = match value {
                            Some(value) => state.chosen.insert(name, value),
                            None => state.chosen.remove(&name),
                        };
                    }
                    state.outdate();
                });
                Response::ok("application/json", "{}")
            }
        }
    }
}

/// Only literals pass: a call could read any file.
fn datum(value: &Value, is_text: bool) -> Option<Datum> {
    match value {
        Value::Number(number) => number.as_f64().map(Datum::Number),
        Value::Bool(truth) => Some(Datum::Bool(*truth)),
        Value::String(text) => {
            let parsed =
                || crate::space::deeper(|| parse_expression(text, Sources::default().add("", None, "")));
            (is_text || parsed().is_ok_and(|expr| is_literal(&expr))).then(|| Datum::Text(text.clone()))
        }
        _ => None,
    }
}

fn is_literal(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Number(_) | ExprKind::Angle(_) | ExprKind::Bool(_) | ExprKind::Str(_) => true,
        ExprKind::Unary(_, operand) => is_literal(operand),
        ExprKind::Vector(items) | ExprKind::List(items) => items.iter().all(is_literal),
        _ => false,
    }
}
