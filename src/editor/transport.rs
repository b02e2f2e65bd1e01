//! The base protocol: messages of JSON, each after a header that gives its length.
//!
//! The reader of `lsp-server` ends at the first message that it cannot parse. This one finds the next header.

use std::io::{BufRead, Read, Write};
use std::sync::mpsc::{Receiver, channel};

use lsp_server::{ErrorCode, Message};
use serde_json::{Value, json};

/// Each message from the editor, or the reply that one deserves which makes no sense.
pub fn incoming() -> Receiver<Result<Message, Value>> {
    let (sender, receiver) = channel();
    std::thread::spawn(move || {
        let mut input = std::io::stdin().lock();
        std::iter::from_fn(|| body(&mut input)).try_for_each(|bytes| sender.send(parse(&bytes)).ok())
    });
    receiver
}

/// If the editor has gone, its input ends too, and that is where it is noticed.
pub fn send(message: impl serde::Serialize) {
    let mut value = json!(message);
    value["jsonrpc"] = "2.0".into();
    let text = value.to_string();
    let mut output = std::io::stdout().lock();
    _ = write!(output, "Content-Length: {}\r\n\r\n{text}", text.len()).and_then(|_| output.flush());
}

/// Nothing at the end of the input.
fn body(input: &mut impl BufRead) -> Option<Vec<u8>> {
    let mut length = None;
    loop {
        let mut line = Vec::new();
        input.read_until(b'\n', &mut line).ok().filter(|count| *count > 0)?;
        let line = String::from_utf8_lossy(&line).to_lowercase();
        // What is left of a message that was longer than it said stands before the next header.
        if let Some((_, number)) = line.rsplit_once("content-length:") {
            length = number.trim().parse().ok();
        } else if let Some(length) = length.filter(|_| line.trim().is_empty()) {
            let mut bytes = Vec::new();
            return input.take(length).read_to_end(&mut bytes).ok().map(|_| bytes);
        }
    }
}

fn parse(bytes: &[u8]) -> Result<Message, Value> {
    let refusal = |id: &Value, code: ErrorCode, message: String| json!({ "id": id, "error": { "code": code as i32, "message": message } });
    let value: Value = serde_json::from_str(&without_lone_surrogates(&String::from_utf8_lossy(bytes)))
        .map_err(|error| refusal(&Value::Null, ErrorCode::ParseError, error.to_string()))?;
    let id = value.get("id").cloned();
    match serde_json::from_value(value) {
        Ok(Message::Notification(_)) | Err(_) if id.as_ref().is_some_and(|id| !id.is_null()) => {
            Err(refusal(&id.into(), ErrorCode::InvalidRequest, "this is no request".into()))
        }
        outcome => {
            outcome.map_err(|_| refusal(&Value::Null, ErrorCode::InvalidRequest, "this is no message".into()))
        }
    }
}

/// Editors hold text in UTF-16, and may send half a pair. U+FFFD in its place keeps every position.
fn without_lone_surrogates(json: &str) -> String {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let (mut mended, mut rest) = (String::with_capacity(json.len()), json);
    while let Some(at) = rest.find('\\') {
        mended += &rest[..at];
        rest = &rest[at..];
        let (length, is_lone) = match (unit(rest), rest.get(6..).and_then(unit)) {
            (Some(0xd800..0xdc00), Some(0xdc00..0xe000)) => (12, false),
            (Some(0xd800..0xe000), _) => (6, true),
            _ => (if rest.starts_with("\\\\") { 2 } else { 1 }, false),
        };
        mended += if is_lone { "\\ufffd" } else { &rest[..length] };
        rest = &rest[length..];
    }
    mended + rest
}
