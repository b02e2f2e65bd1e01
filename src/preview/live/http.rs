//! One HTTP request on one connection. Only the page itself, by a name for loopback, gets an answer.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::time::Duration;

/// The size of a whole request, at most.
const MAX_BYTES: u64 = 1 << 20;
const PATIENCE: Duration = Duration::from_secs(30);
const LOOPBACK: [&str; 3] = ["127.0.0.1", "localhost", "[::1]"];
const HEADERS: &str = "Connection: close\r\nCache-Control: no-store\r\nX-Content-Type-Options: nosniff\r\n\
    Cross-Origin-Resource-Policy: same-origin\r\n\
    Content-Security-Policy: default-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'\r\n";

pub struct Request {
    pub method: String,
    pub target: String,
    pub body: Vec<u8>,
}

pub struct Response {
    pub status: &'static str,
    pub kind: &'static str,
    pub body: Arc<Vec<u8>>,
}

impl Response {
    pub fn ok(kind: &'static str, body: impl Into<Vec<u8>>) -> Response {
        Response { status: "200 OK", kind, body: Arc::new(body.into()) }
    }

    pub fn refusal(status: &'static str, reason: &str) -> Response {
        Response { status, ..Response::ok("text/plain; charset=utf-8", reason) }
    }
}

pub fn answer(mut stream: &TcpStream, route: impl FnOnce(Request) -> Response) -> io::Result<()> {
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.set_write_timeout(Some(PATIENCE))?;
    let Response { status, kind, body } = read(stream)?.map_or_else(|refusal| refusal, route);
    let head = format!(
        "HTTP/1.1 {status}\r\nContent-Type: {kind}\r\nContent-Length: {}\r\n{HEADERS}\r\n",
        body.len()
    );
    stream.write_all(head.as_bytes())?;
    stream.write_all(&body)
}

fn read(stream: &TcpStream) -> io::Result<Result<Request, Response>> {
    let (mut reader, mut head) = (BufReader::new(stream.take(MAX_BYTES)), Vec::new());
    while reader.read_until(b'\n', &mut head)? > 2 {}
    let mut headers = [httparse::EMPTY_HEADER; 100];
    let mut parsed = httparse::Request::new(&mut headers);
    if !parsed.parse(&head).is_ok_and(|status| status.is_complete()) {
        return Ok(Err(Response::refusal("400 Bad Request", "this is no HTTP request")));
    }
    let header = |name: &str| {
        let found = parsed.headers.iter().find(|header| header.name.eq_ignore_ascii_case(name));
        found.map(|header| String::from_utf8_lossy(header.value).to_ascii_lowercase())
    };
    let mut body = Vec::new();
    reader
        .take(header("content-length").and_then(|length| length.parse().ok()).unwrap_or(0))
        .read_to_end(&mut body)?;

    // The port is free to differ, as it does through a tunnel.
    let host = header("host").unwrap_or_default();
    let name = host
        .rsplit_once(':')
        .filter(|(_, port)| port.parse::<u16>().is_ok())
        .map_or(&*host, |(name, _)| name);
    let (method, target) = (parsed.method.unwrap_or_default(), parsed.path.unwrap_or_default());
    let is_foreign = header("origin").is_some_and(|origin| origin != format!("http://{host}"))
        || target != "/"
            && header("sec-fetch-site").is_some_and(|site| site != "same-origin" && site != "none");
    Ok(if !LOOPBACK.contains(&name) || is_foreign {
        Err(Response::refusal("403 Forbidden", "cagd answers only its own page, on localhost"))
    } else {
        Ok(Request { method: method.into(), target: target.into(), body })
    })
}
