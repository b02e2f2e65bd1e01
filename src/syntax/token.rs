//! Lossless tokens: joined in order, their texts are the source again.

use std::ops::Range;

use logos::{Lexer, Logos};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    #[regex(r"\s+")]
    Space,
    #[regex(r"//[^\r\n]*", allow_greedy = true)]
    LineComment,
    #[token("/*", block_comment)]
    BlockComment,
    /// Digits with whatever letters touch them; the letters should be a unit.
    #[regex(r"[0-9]", number)]
    Number,
    #[token("\"", string)]
    String,
    #[regex(r"[\p{XID_Start}_]\p{XID_Continue}*")]
    Word,
    #[regex(r"[(\[{]")]
    Open,
    #[regex(r"[)\]}]")]
    Close,
    #[token(";")]
    Semicolon,
    #[regex(r"\.\.=?|->|[=!<>]=|[-+*/%^&<>=|,.:]")]
    Symbol,
    /// Text that is no token: a stray character, or a string or comment without its end.
    Invalid,
}

pub const KEYWORDS: [&str; 16] = [
    "and", "as", "else", "false", "fn", "for", "if", "import", "in", "let", "not", "or", "param", "part",
    "set", "true",
];

#[derive(Clone, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub start: usize,
}

impl Token<'_> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub fn range(&self) -> Range<usize> {
        self.start..self.end()
    }

    pub fn is_trivia(&self) -> bool {
        matches!(self.kind, Kind::Space | Kind::LineComment | Kind::BlockComment)
    }

    /// A word that may name something.
    pub fn is_name(&self) -> bool {
        self.kind == Kind::Word && !KEYWORDS.contains(&self.text)
    }

    /// A name that starts a statement when it is called.
    pub fn is_command(&self) -> bool {
        matches!(self.text, "assert" | "print")
    }
}

pub fn tokenize(text: &str) -> Vec<Token<'_>> {
    tokens(text).collect()
}

pub(super) fn tokens(text: &str) -> impl Iterator<Item = Token<'_>> {
    Kind::lexer(text).spanned().map(|(kind, range)| Token {
        kind: kind.unwrap_or(Kind::Invalid),
        start: range.start,
        text: &text[range],
    })
}

fn block_comment(lexer: &mut Lexer<Kind>) -> bool {
    let end = lexer.remainder().find("*/");
    lexer.bump(end.map_or(lexer.remainder().len(), |at| at + 2));
    end.is_some()
}

fn string(lexer: &mut Lexer<Kind>) -> bool {
    let rest = lexer.remainder();
    let mut escaped = false;
    for (at, c) in rest.char_indices() {
        match c {
            '\n' | '\r' => {
                lexer.bump(at);
                return false;
            }
            '"' if !escaped => {
                lexer.bump(at + 1);
                return true;
            }
            _ => escaped = c == '\\' && !escaped,
        }
    }
    lexer.bump(rest.len());
    false
}

fn number(lexer: &mut Lexer<Kind>) {
    let rest = lexer.remainder();
    let digits = numeral_length(rest);
    let suffix = rest[digits..].find(|c: char| !c.is_alphanumeric() && c != '_');
    lexer.bump(suffix.map_or(rest.len(), |length| digits + length));
}

/// How many leading bytes are digits, a fraction and an exponent.
pub fn numeral_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let digit_at = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_digit);
    let run =
        |from: usize| from + bytes[from..].iter().take_while(|b| b.is_ascii_digit() || **b == b'_').count();
    let mut end = run(0);
    if bytes.get(end) == Some(&b'.') && digit_at(end + 1) {
        end = run(end + 1);
    }
    if matches!(bytes.get(end), Some(b'e' | b'E')) {
        let first = end + 1 + usize::from(matches!(bytes.get(end + 1), Some(b'+' | b'-')));
        if digit_at(first) {
            end = run(first);
        }
    }
    end
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_needs_digits_on_both_sides() {
        let texts = |text| tokenize(text).iter().map(|token| token.text).collect::<Vec<_>>();
        assert_eq!(texts("0..=n"), ["0", "..=", "n"]);
        assert_eq!(texts("3.f(1_0.5e-3mm)"), ["3", ".", "f", "(", "1_0.5e-3mm", ")"]);
    }

    #[test]
    fn no_text_is_lost() {
        let text = "let größe = \"a\\\"b\" /* c */ § \"open\r\n/* never closed";
        assert_eq!(tokenize(text).iter().map(|token| token.text).collect::<String>(), text);
    }
}
