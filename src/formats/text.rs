//! Reads text files as editors on any system save them.

use std::io::{self, Read};
use std::path::Path;

/// Reads UTF-8, or UTF-16 with its byte order mark. Other bytes are taken as Windows-1252.
pub fn read(path: &Path) -> io::Result<String> {
    decode(&super::read_bytes(path)?)
}

pub fn from_reader(reader: impl Read) -> io::Result<String> {
    decode(&super::read_limited(reader)?)
}

fn decode(bytes: &[u8]) -> io::Result<String> {
    let (text, encoding, malformed) = encoding_rs::UTF_8.decode(bytes);
    let text = if !malformed {
        text
    } else if encoding == encoding_rs::UTF_8 && encoding_rs::Encoding::for_bom(bytes).is_none() {
        encoding_rs::WINDOWS_1252.decode(bytes).0
    } else {
        return Err(io::Error::other(format!("it is marked as {} but is not", encoding.name())));
    };
    if text.contains('\0') {
        return Err(io::Error::other("it is not a text file in UTF-8"));
    }
    Ok(text.into_owned())
}

/// The lines of a text, whichever of the three usual ways they end.
pub fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.split('\n').flat_map(|line| line.strip_suffix('\r').unwrap_or(line).split('\r'))
}

/// An operating system's error without its number.
pub fn reason(error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::NotFound => "there is no such file".into(),
        _ => {
            let text = error.to_string();
            let text = text.split(" (os error").next().unwrap_or(&text);
            let mut letters = text.chars();
            letters.next().map_or(String::new(), |first| first.to_lowercase().chain(letters).collect())
        }
    }
}
