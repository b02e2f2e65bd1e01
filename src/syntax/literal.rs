//! The values of number and string literals.

use super::ast::ExprKind;
use super::token::numeral_length;
use crate::diagnostic::{Diagnostic, Result, Span, closest};

const UNITS: [&str; 8] = ["um", "mm", "cm", "m", "in", "deg", "rad", "turn"];

pub fn number(text: &str, span: Span) -> Result<ExprKind> {
    if let Some(plain) = text.parse().ok().filter(|plain: &f64| plain.is_finite()) {
        return Ok(ExprKind::Number(plain));
    }
    let (digits, unit) = text.split_at(numeral_length(text));
    let digits = digits.replace('_', "");
    let (mantissa, exponent) = digits.split_once(['e', 'E']).unwrap_or((&digits, "0"));
    let exponent =
        exponent.parse::<i32>().map_or(if exponent.starts_with('-') { -1 << 30 } else { 1 << 30 }, i64::from);
    // Metric units move the decimal point, so `0.07cm` is the very number that `0.7` is.
    let shifted =
        |places: i64| format!("{mantissa}e{}", exponent + places).parse::<f64>().unwrap_or(f64::INFINITY);
    let (value, make): (f64, fn(f64) -> ExprKind) = match unit {
        "" | "mm" => (shifted(0), ExprKind::Number),
        "um" => (shifted(-3), ExprKind::Number),
        "cm" => (shifted(1), ExprKind::Number),
        "m" => (shifted(3), ExprKind::Number),
        "in" => (shifted(3) * 254.0 / 10_000.0, ExprKind::Number),
        "deg" => (shifted(0), ExprKind::Angle),
        "rad" => (shifted(0) / std::f64::consts::PI * 180.0, ExprKind::Angle),
        "turn" => (shifted(0) * 360.0, ExprKind::Angle),
        _ => {
            let guess = closest(unit, UNITS)
                .or_else(|| UNITS.into_iter().find(|u| u.len() > 1 && unit.starts_with(u)));
            return Err(Diagnostic::error(span, format!("`{unit}` is not a unit"))
                .label("unknown unit")
                .hint(guess.map_or(format!("to multiply, write `{digits} * {unit}`"), |unit| {
                    format!("did you mean `{digits}{unit}`?")
                }))
                .note("lengths take um, mm, cm, m and in; angles take deg, rad and turn"));
        }
    };
    if value.is_finite() { Ok(make(value)) } else { Err(Diagnostic::error(span, "this number is too large")) }
}

/// `text` includes its quotes.
pub fn string(text: &str, span: Span) -> Result<String> {
    let mut value = String::new();
    let mut rest = &text[1..text.len() - 1];
    while let Some(at) = rest.find('\\') {
        value += &rest[..at];
        let Some((c, length)) = escape(&rest[at + 1..]) else {
            let start = span.end as usize - 1 - (rest.len() - at);
            let shown: String = rest[at..].chars().take(2).collect();
            return Err(Diagnostic::error(
                Span::new(span.source, start..start + shown.len()),
                format!("`{shown}` is not an escape"),
            )
            .hint("write `\\\\` for a backslash; in a path, `/` works on every system")
            .note("the escapes are \\n, \\r, \\t, \\\", \\\\ and \\u{...}"));
        };
        value.push(c);
        rest = &rest[at + 1 + length..];
    }
    Ok(value + rest)
}

/// The character that the text after a backslash stands for, and its length in bytes.
fn escape(text: &str) -> Option<(char, usize)> {
    match text.chars().next()? {
        'n' => Some(('\n', 1)),
        'r' => Some(('\r', 1)),
        't' => Some(('\t', 1)),
        c @ ('"' | '\\') => Some((c, 1)),
        _ => {
            let (hex, _) = text.strip_prefix("u{")?.split_once('}')?;
            Some((char::from_u32(u32::from_str_radix(hex, 16).ok()?)?, hex.len() + 3))
        }
    }
}
