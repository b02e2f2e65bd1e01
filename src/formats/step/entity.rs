//! One entity of an exchange structure, parsed by recursive descent. Every error names it and its line.

use std::fmt::Display;

use logos::{Lexer, Logos};
use smallvec::SmallVec;

use super::exchange::Exchange;
use super::strings;
use crate::formats::{Parsed, Unreadable};

/// Lists inside lists, at most. The standard's own go three deep.
const MAX_DEPTH: usize = 16;

#[derive(Logos, Clone, Copy, PartialEq)]
#[logos(skip r"[ \t\x0c]+")]
enum Token {
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[token(",")]
    Comma,
    #[regex(r"[$*]")]
    Unset,
    #[regex(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([ED][+-]?[0-9]+)?")]
    Number,
    #[regex(r"#[0-9]+")]
    Reference,
    #[regex(r"'([^']|'')*'")]
    Text,
    #[regex(r#""[0-9A-F]*""#)]
    Binary,
    #[regex(r"\.[A-Z_][A-Z_0-9]*\.")]
    Enumeration,
    #[regex(r"!?[A-Z_][A-Z_0-9]*")]
    Keyword,
}

enum Value<'a> {
    Unset,
    Number(f64),
    Reference(u32),
    Text(&'a str),
    Enumeration(&'a str),
    List(Vec<Value<'a>>),
    /// Such as `LENGTH_MEASURE(1.)`.
    Typed(Vec<Value<'a>>),
}

/// A simple entity has one kind, with all its attributes. A complex one has each with those that it adds.
type Parts<'a> = SmallVec<[(&'a str, Vec<Value<'a>>); 1]>;

pub struct Entity<'a> {
    pub file: &'a Exchange,
    pub id: u32,
    parts: Parts<'a>,
}

/// An attribute, or an item of one.
#[derive(Clone, Copy)]
pub struct Field<'e, 'a> {
    owner: &'e Entity<'a>,
    value: &'e Value<'a>,
}

/// What follows an opening bracket. Nothing if the lexer has stopped at a fault.
fn list<'a>(lexer: &mut Lexer<'a, Token>, depth: usize) -> Option<Vec<Value<'a>>> {
    let mut items = Vec::new();
    loop {
        let (token, text) = (lexer.next()?.ok()?, lexer.slice());
        items.push(match token {
            Token::Close if items.is_empty() => return Some(items),
            Token::Unset | Token::Binary => Value::Unset,
            Token::Number => Value::Number(crate::formats::text::number(text)?),
            Token::Reference => Value::Reference(text[1..].parse().ok()?),
            Token::Text => Value::Text(&text[1..text.len() - 1]),
            Token::Enumeration => Value::Enumeration(&text[1..text.len() - 1]),
            Token::Open if depth < MAX_DEPTH => Value::List(list(lexer, depth + 1)?),
            Token::Keyword if depth < MAX_DEPTH && lexer.next()? == Ok(Token::Open) => {
                Value::Typed(list(lexer, depth + 1)?)
            }
            _ => return None,
        });
        match lexer.next()?.ok()? {
            Token::Comma => {}
            Token::Close => return Some(items),
            _ => return None,
        }
    }
}

fn parts<'a>(lexer: &mut Lexer<'a, Token>) -> Option<Parts<'a>> {
    let is_complex = lexer.source().starts_with('(') && lexer.next().is_some();
    let mut parts = SmallVec::new();
    while is_complex || parts.is_empty() {
        let (token, kind) = (lexer.next()?.ok()?, lexer.slice());
        match token {
            Token::Keyword if lexer.next()? == Ok(Token::Open) => parts.push((kind, list(lexer, 0)?)),
            Token::Close if !parts.is_empty() => break,
            _ => return None,
        }
    }
    lexer.next().is_none().then_some(parts)
}

impl<'a> Entity<'a> {
    pub(super) fn parse(file: &'a Exchange, id: u32, text: &'a str) -> Parsed<Entity<'a>> {
        let mut lexer = Token::lexer(text);
        let parts = parts(&mut lexer).ok_or_else(|| {
            Unreadable::expected(
                file.line_of(id),
                &format!("more of #{id}"),
                text.get(lexer.span().start..).unwrap_or(""),
            )
        })?;
        Ok(Entity { file, id, parts })
    }

    /// The kind of a simple entity, or the first of a complex one.
    pub fn kind(&self) -> &'a str {
        self.parts[0].0
    }

    pub fn kinds(&self) -> impl Iterator<Item = &'a str> {
        self.parts.iter().map(|(kind, _)| *kind)
    }

    /// Supertypes of a simple entity do not count.
    pub fn is(&self, kind: &str) -> bool {
        self.kinds().any(|known| known == kind)
    }

    /// An attribute of a simple entity. One that is missing is unset.
    pub fn field(&self, index: usize) -> Field<'_, 'a> {
        Field { owner: self, value: self.parts[0].1.get(index).unwrap_or(&Value::Unset) }
    }

    /// One of the attributes that `kind` adds. In a simple entity, so many `inherited` ones come first.
    pub fn field_of(&self, kind: &str, inherited: usize, index: usize) -> Field<'_, 'a> {
        if self.parts.len() == 1 {
            return self.field(inherited + index);
        }
        let value =
            self.parts.iter().find(|(known, _)| *known == kind).and_then(|(_, values)| values.get(index));
        Field { owner: self, value: value.unwrap_or(&Value::Unset) }
    }

    /// `what` completes a sentence about it.
    pub fn fault(&self, what: impl Display) -> Unreadable {
        Unreadable::at(self.file.line_of(self.id), format!("{self} {what}"))
    }

    pub fn unsupported(&self, role: &str) -> Unreadable {
        self.fault(format_args!("is not {role} that can be read"))
    }
}

impl Display for Entity<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let kind =
            self.kinds().max_by_key(|kind| kind.len() * usize::from(!kind.ends_with("REPRESENTATION_ITEM")));
        write!(f, "#{} ({:.80})", self.id, kind.unwrap_or(""))
    }
}

impl<'e, 'a> Field<'e, 'a> {
    fn lacks(self, what: &str) -> Unreadable {
        self.owner.fault(format_args!("lacks {what} where one belongs"))
    }

    pub fn is_set(self) -> bool {
        !matches!(self.value, Value::Unset)
    }

    pub fn number(self) -> Parsed<f64> {
        match self.value {
            Value::Number(number) => Ok(*number),
            Value::Typed(values) if values.len() == 1 => Field { value: &values[0], ..self }.number(),
            _ => Err(self.lacks("a number")),
        }
    }

    pub fn count(self) -> Parsed<usize> {
        let number = self.number()?;
        if number >= 0.0 && number.fract() == 0.0 {
            Ok(number.min(f64::from(u32::MAX)) as usize)
        } else {
            Err(self.lacks("a whole number"))
        }
    }

    pub fn truth(self) -> Parsed<bool> {
        match self.word() {
            "T" | "TRUE" | "U" => Ok(true),
            "F" | "FALSE" => Ok(false),
            _ => Err(self.lacks("a `.T.` or `.F.`")),
        }
    }

    /// Empty unless it is an enumeration.
    pub fn word(self) -> &'a str {
        if let Value::Enumeration(word) = self.value { word } else { "" }
    }

    /// Empty unless it is a string.
    pub fn text(self) -> String {
        if let Value::Text(text) = self.value { strings::decode(text) } else { String::new() }
    }

    pub fn id(self) -> Parsed<u32> {
        if let Value::Reference(id) = self.value { Ok(*id) } else { Err(self.lacks("a reference")) }
    }

    /// The same, if there is such an entity.
    pub fn target(self) -> Parsed<u32> {
        let id = self.id()?;
        if self.owner.file.has(id) {
            Ok(id)
        } else {
            Err(self.owner.fault(format_args!("refers to #{id}, which is not in the file")))
        }
    }

    pub fn entity(self) -> Parsed<Entity<'a>> {
        self.owner.file.known(self.target()?)
    }

    pub fn items(self) -> Parsed<impl ExactSizeIterator<Item = Field<'e, 'a>> + Clone> {
        let Value::List(values) = self.value else { return Err(self.lacks("a list")) };
        Ok(values.iter().map(move |value| Field { value, ..self }))
    }

    pub fn list<T>(self, item: impl FnMut(Field<'e, 'a>) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.items()?.map(item).collect()
    }
}
