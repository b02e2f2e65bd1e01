//! Strings as ISO 10303-21 spells them: in printable ASCII, with control directives for all else.

use std::fmt::Write;

/// With its quotes.
pub fn encode(text: &str) -> String {
    let mut encoded = String::from("'");
    let width = |c: &char| if (' '..='~').contains(c) { 0 } else { 2 * c.len_utf16() };
    let letters: Vec<char> = text.chars().collect();
    for run in letters.chunk_by(|a, b| width(a) == width(b)) {
        let bytes = width(&run[0]);
        if bytes == 0 {
            encoded += &run.iter().collect::<String>().replace('\\', "\\\\").replace('\'', "''");
        } else {
            _ = write!(encoded, "\\X{bytes}\\");
            run.iter().for_each(|c| _ = write!(encoded, "{:01$X}", u32::from(*c), 2 * bytes));
            encoded += "\\X0\\";
        }
    }
    encoded + "'"
}

/// `text` is without its quotes. A backslash that starts no directive stays, as in a Windows path.
pub fn decode(text: &str) -> String {
    let text = text.replace("''", "'");
    let mut decoded = String::new();
    let mut rest = text.as_str();
    while let Some((plain, after)) = rest.split_once('\\') {
        let (meant, length) = directive(after).unwrap_or(("\\".into(), 0));
        decoded.extend([plain, &meant]);
        rest = &after[length..];
    }
    decoded + rest
}

/// What the text after a backslash stands for, and how long it is.
fn directive(text: &str) -> Option<(String, usize)> {
    let hexadecimal = |digits: &[u8]| u32::from_str_radix(str::from_utf8(digits).ok()?, 16).ok();
    match text.as_bytes() {
        [b'\\', ..] => Some(("\\".into(), 1)),
        [b'S', b'\\', low @ b' '..=b'~', ..] => Some((char::from(low + 128).into(), 3)),
        [b'P', b'A'..=b'I', b'\\', ..] => Some((String::new(), 3)),
        [b'X', b'\\', high, low, ..] => Some((char::from_u32(hexadecimal(&[*high, *low])?)?.into(), 4)),
        [b'X', bytes @ (b'2' | b'4'), b'\\', ..] => {
            let (digits, after) = text[3..].split_once('\\')?;
            let units: Vec<u32> = digits
                .as_bytes()
                .chunks(2 * usize::from(bytes - b'0'))
                .map(hexadecimal)
                .collect::<Option<_>>()?;
            let meant = match bytes {
                b'2' => String::from_utf16_lossy(&units.iter().map(|unit| *unit as u16).collect::<Vec<_>>()),
                _ => units.into_iter().map(char::from_u32).collect::<Option<_>>()?,
            };
            after.starts_with("X0\\").then_some((meant, digits.len() + 7))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spells_as_the_standard_does() {
        assert_eq!(encode("it's a\\b é😀\n"), r"'it''s a\\b \X2\00E9\X0\\X4\0001F600\X0\\X2\000A\X0\'");
        assert_eq!(decode(r"\S\Drger \X\A7 \X2\03B103B2\X0\ C:\dir\X2\D83DDE00\X0\"), "Ärger § αβ C:\\dir😀");
    }

    proptest::proptest! {
        #[test]
        fn any_text_comes_back(text in "(\\PC|['\\\\X024SP\n]){0,20}") {
            let encoded = encode(&text);
            assert!(encoded.is_ascii());
            assert_eq!(decode(&encoded[1..encoded.len() - 1]), text);
            decode(&text);
        }
    }
}
