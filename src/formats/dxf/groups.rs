//! The groups of a DXF file, as text or binary: each is a code and a value. A record starts at each code 0.

use std::borrow::Cow;

use encoding_rs::Encoding;

use crate::formats::{Parsed, Unreadable, text};
use crate::space::Vec3;

const SENTINEL: &[u8] = b"AutoCAD Binary DXF\r\n\x1a\0";
const COMMENT: u16 = 999;

pub enum Value<'a> {
    Text(Cow<'a, str>),
    Number(f64),
}

pub struct Group<'a> {
    pub code: u16,
    /// That of its value, or 0 in a binary file.
    line: u32,
    value: Value<'a>,
}

/// Groups that start with a code 0, or any run of those that follow it.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    head: &'a Group<'a>,
    pub groups: &'a [Group<'a>],
}

pub enum Content<'a> {
    Text(Cow<'a, str>),
    Binary(&'a [u8]),
}

/// Before release 2007 the header names a code page, and since then text is UTF-8.
fn code_page(bytes: &[u8]) -> Option<&'static Encoding> {
    const MARK: &[u8] = b"ANSI_";
    let at = bytes.windows(MARK.len()).take(1 << 12).position(|window| window.eq_ignore_ascii_case(MARK))?;
    let digits = bytes[at + MARK.len()..].iter().take_while(|byte| byte.is_ascii_digit());
    match digits.map(|digit| char::from(*digit)).collect::<String>().as_str() {
        "932" => Some(encoding_rs::SHIFT_JIS),
        "936" => Some(encoding_rs::GBK),
        "949" => Some(encoding_rs::EUC_KR),
        "950" => Some(encoding_rs::BIG5),
        page => Encoding::for_label(format!("windows-{page}").as_bytes()),
    }
}

impl<'a> Content<'a> {
    pub fn of(bytes: &'a [u8]) -> Parsed<Content<'a>> {
        if let Some(rest) = bytes.strip_prefix(SENTINEL) {
            return Ok(Content::Binary(rest));
        } else if bytes.starts_with(b"AC1") {
            return Err(Unreadable::new("it is DWG; save it as DXF"));
        }
        Ok(Content::Text(match code_page(bytes).filter(|_| str::from_utf8(bytes).is_err()) {
            Some(page) => page.decode(bytes).0,
            None => text::decode(bytes)?,
        }))
    }

    /// Up to the end of the file, or its `EOF`.
    pub fn groups(&self) -> Parsed<Vec<Group<'_>>> {
        match self {
            Content::Text(content) => of_text(content),
            Content::Binary(bytes) => of_binary(bytes),
        }
    }
}

fn of_text(content: &str) -> Parsed<Vec<Group<'_>>> {
    let mut groups = Vec::new();
    let mut lines = text::lines(content);
    while let Some((line, word)) = lines.find(|(_, word)| !word.trim().is_empty()) {
        let code =
            word.trim().parse().map_err(|_| Unreadable::expected(line, "a group code of DXF", word))?;
        let Some((line, value)) = lines.next() else { break };
        let group = Group { code, line: line as u32, value: Value::Text(value.trim().into()) };
        if group.is_end() {
            break;
        }
        groups.extend(Some(group).filter(|_| code != COMMENT));
    }
    Ok(groups)
}

fn of_binary(mut rest: &[u8]) -> Parsed<Vec<Group<'_>>> {
    // Release 12 has one byte for most codes. The file starts with a code 0 and a word.
    let has_short_codes = rest.get(1) != Some(&0);
    let page = code_page(rest).unwrap_or(encoding_rs::WINDOWS_1252);
    let mut groups = Vec::new();
    while let Some(group) = binary_group(&mut rest, has_short_codes, page).filter(|group| !group.is_end()) {
        groups.push(group);
    }
    Ok(groups)
}

/// Nothing at the end of the bytes.
fn binary_group<'a>(
    rest: &mut &'a [u8],
    has_short_codes: bool,
    page: &'static Encoding,
) -> Option<Group<'a>> {
    fn take<const N: usize>(rest: &mut &[u8]) -> Option<[u8; N]> {
        rest.split_off(..N)?.try_into().ok()
    }
    let code = match if has_short_codes { take::<1>(rest)? } else { [u8::MAX] } {
        [u8::MAX] => u16::from_le_bytes(take(rest)?),
        [code] => code.into(),
    };
    let value = match code {
        10..=59 | 110..=149 | 210..=239 | 460..=469 | 1010..=1059 => {
            Value::Number(f64::from_le_bytes(take(rest)?))
        }
        60..=79 | 170..=179 | 270..=289 | 370..=389 | 400..=409 | 1060..=1070 => {
            Value::Number(i16::from_le_bytes(take(rest)?).into())
        }
        90..=99 | 420..=429 | 440..=459 | 1071 => Value::Number(i32::from_le_bytes(take(rest)?).into()),
        160..=169 => Value::Number(i64::from_le_bytes(take(rest)?) as f64),
        290..=299 => Value::Number(take::<1>(rest)?[0].into()),
        310..=319 | 1004 => {
            let [length] = take(rest)?;
            rest.split_off(..usize::from(length))?;
            Value::Number(length.into())
        }
        _ => {
            let length = rest.iter().position(|byte| *byte == 0)?;
            let bytes = &rest.split_off(..=length)?[..length];
            Value::Text(
                str::from_utf8(bytes).map_or_else(|_| page.decode(bytes).0, |text| text.trim().into()),
            )
        }
    };
    Some(Group { code, line: 0, value })
}

pub fn records<'a>(groups: &'a [Group<'a>]) -> impl Iterator<Item = Record<'a>> {
    let runs = groups.chunk_by(|_, next| next.code != 0).filter(|run| run[0].code == 0);
    runs.map(|run| Record { head: &run[0], groups: &run[1..] })
}

impl Group<'_> {
    fn is_end(&self) -> bool {
        self.code == 0 && self.text().eq_ignore_ascii_case("EOF")
    }

    pub fn text(&self) -> &str {
        if let Value::Text(text) = &self.value { text } else { "" }
    }

    fn fault(&self, reason: String) -> Unreadable {
        Unreadable { line: (self.line > 0).then_some(self.line as usize), reason }
    }

    pub fn number(&self) -> Parsed<f64> {
        let what = || format!("a number for group {}", self.code);
        match &self.value {
            Value::Number(number) if number.is_finite() => Ok(*number),
            Value::Number(number) => Err(self.fault(format!("expected {}, found {number}", what()))),
            Value::Text(word) => {
                text::number(word).ok_or_else(|| Unreadable::expected(self.line as usize, &what(), word))
            }
        }
    }
}

impl<'a> Record<'a> {
    pub fn kind(&self) -> Cow<'a, str> {
        let kind = self.head.text();
        if kind.contains(char::is_lowercase) { kind.to_uppercase().into() } else { kind.into() }
    }

    /// `reason` follows the kind of the record.
    pub fn fault(&self, reason: impl std::fmt::Display) -> Unreadable {
        self.head.fault(format!("this {:.40} {reason}", self.kind().escape_debug().to_string()))
    }

    /// For a message, if the file has lines.
    pub fn whereabouts(&self) -> String {
        if self.head.line > 0 { format!(", as on line {}", self.head.line) } else { String::new() }
    }

    pub fn with(&self, groups: &'a [Group<'a>]) -> Record<'a> {
        Record { head: self.head, groups }
    }

    /// The runs of groups that start at each group with this code.
    pub fn runs(&self, code: u16) -> impl Iterator<Item = Record<'a>> + use<'a> {
        let head = self.head;
        let runs = self.groups.chunk_by(move |_, next| next.code != code);
        runs.filter(move |run| run[0].code == code).map(move |groups| Record { head, groups })
    }

    /// What comes before the first group with one of these codes.
    pub fn before(&self, codes: &[u16]) -> Record<'a> {
        let end = self.groups.iter().position(|group| codes.contains(&group.code));
        self.with(&self.groups[..end.unwrap_or(self.groups.len())])
    }

    pub fn group(&self, code: u16) -> Option<&'a Group<'a>> {
        self.groups.iter().find(|group| group.code == code)
    }

    /// With its `\U+` escapes undone.
    pub fn name(&self, code: u16) -> Option<String> {
        let mut parts = self.group(code)?.text().split("\\U+");
        let mut units: Vec<u16> = parts.next()?.encode_utf16().collect();
        for part in parts {
            match part
                .split_at_checked(4)
                .and_then(|(hex, rest)| Some((u16::from_str_radix(hex, 16).ok()?, rest)))
            {
                Some((unit, rest)) => units.extend([unit].into_iter().chain(rest.encode_utf16())),
                None => units.extend("\\U+".encode_utf16().chain(part.encode_utf16())),
            }
        }
        Some(String::from_utf16_lossy(&units))
    }

    pub fn number_or(&self, code: u16, default: f64) -> Parsed<f64> {
        self.group(code).map_or(Ok(default), Group::number)
    }

    pub fn number(&self, code: u16) -> Parsed<f64> {
        self.group(code).ok_or_else(|| self.fault(format_args!("lacks group {code}")))?.number()
    }

    pub fn numbers(&self, code: u16) -> Parsed<Vec<f64>> {
        self.groups.iter().filter(|group| group.code == code).map(Group::number).collect()
    }

    /// Whether any of these bits is set in a group of flags.
    pub fn has(&self, code: u16, bits: u32) -> Parsed<bool> {
        Ok(self.number_or(code, 0.0)? as u32 & bits != 0)
    }

    /// Its y and z have the codes 10 and 20 higher.
    pub fn point(&self, code: u16) -> Parsed<Vec3> {
        Ok(Vec3::new(self.number(code)?, self.number(code + 10)?, self.number_or(code + 20, 0.0)?))
    }

    pub fn point_or(&self, code: u16, default: Vec3) -> Parsed<Vec3> {
        let part = |axis: usize| self.number_or(code + 10 * axis as u16, default[axis]);
        Ok(Vec3::new(part(0)?, part(1)?, part(2)?))
    }

    pub fn points(&self, code: u16) -> Parsed<Vec<Vec3>> {
        self.runs(code).map(|run| run.point(code)).collect()
    }
}
