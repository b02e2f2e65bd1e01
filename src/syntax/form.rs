//! What pest finds in some tokens, apart from their names, numbers, strings and spacing.
//!
//! A long scene is mostly written by a program, and repeats a few forms. Each is parsed once.

use std::sync::{Arc, Mutex, PoisonError};

use pest::Parser;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::token::{Kind, Token};
use super::{Grammar, Rule};

#[derive(Clone, Copy)]
struct Match {
    rule: Rule,
    /// Its first token, and the one after its last.
    tokens: [u32; 2],
    /// How many matches lie within it.
    inner: u32,
}

/// The matches that carry meaning, each followed by those within it.
#[derive(Clone)]
pub struct Form(Arc<[Match]>);

#[derive(Clone, Copy)]
pub struct Node<'a>(&'a [Match]);

/// The forms that one rule has matched so far.
pub struct Forms {
    rule: Rule,
    known: Mutex<FxHashMap<Box<[u8]>, Form>>,
}

type Parsed = Result<Form, Box<pest::error::Error<Rule>>>;

impl Forms {
    pub fn new(rule: Rule) -> Forms {
        Forms { rule, known: Mutex::default() }
    }

    /// There must be a token. `bare` is their source with spaces in the place of trivia.
    pub fn of(&self, tokens: &[Token], bare: &str) -> Parsed {
        let (key, known) = (key(tokens), || self.known.lock().unwrap_or_else(PoisonError::into_inner));
        if let Some(form) = known().get(&key[..]) {
            return Ok(form.clone());
        }
        parse(self.rule, tokens, bare)
            .inspect(|form| _ = known().insert(key.into_boxed_slice(), form.clone()))
    }
}

/// All that the grammar can tell of these tokens.
fn key(tokens: &[Token]) -> SmallVec<[u8; 256]> {
    let mut key = SmallVec::new();
    for token in tokens {
        // Beyond ASCII, pest and logos may disagree on where a word ends.
        let telling = match token.kind {
            Kind::String => "\"",
            Kind::Number if token.text.is_ascii() => "0",
            Kind::Word if token.is_command() || token.text == "type" => token.text,
            Kind::Word if token.text.is_ascii() && token.is_name() => "_",
            _ => token.text,
        };
        telling.bytes().chain([b' ']).for_each(|byte| key.push(byte));
    }
    key
}

fn parse(rule: Rule, tokens: &[Token], bare: &str) -> Parsed {
    let offset = tokens[0].start;
    let pairs = Grammar::parse(rule, &bare[offset..tokens[tokens.len() - 1].end()])?;
    let (mut matches, mut open, mut passed) = (Vec::new(), Vec::new(), 0);
    let mut tokens_before = |position: pest::Position| {
        passed += tokens[passed..].iter().take_while(|token| token.start < offset + position.pos()).count();
        passed as u32
    };
    for event in pairs.tokens() {
        match event {
            pest::Token::Start { rule, pos } if has_meaning(rule) => {
                open.push(matches.len());
                matches.push(Match { rule, tokens: [tokens_before(pos); 2], inner: 0 });
            }
            pest::Token::End { rule, pos } if has_meaning(rule) => {
                let at = open.pop().expect("what ends has started");
                matches[at].inner = (matches.len() - at - 1) as u32;
                matches[at].tokens[1] = tokens_before(pos);
            }
            _ => {}
        }
    }
    Ok(Form(matches.into()))
}

/// The others are rules only so that a failed parse can name them.
fn has_meaning(rule: Rule) -> bool {
    use Rule::*;
    !(matches!(rule, kw_import | kw_as | kw_param | kw_in | kw_set | kw_let | kw_part | kw_fn | kw_for)
        || matches!(rule, kw_if | kw_else | kw_type | semicolon | comma | colon | arrow | bar | equals | dot)
        || matches!(rule, open_brace | close_brace | close_paren | close_bracket | operand | EOI))
}

impl Form {
    pub fn root(&self) -> Node<'_> {
        Node(&self.0)
    }
}

impl<'a> Node<'a> {
    pub fn rule(self) -> Rule {
        self.0[0].rule
    }

    /// The indices of its first and last token.
    pub fn ends(self) -> [usize; 2] {
        let [first, after] = self.0[0].tokens;
        [first as usize, after as usize - 1]
    }

    pub fn children(self) -> impl Iterator<Item = Node<'a>> {
        let mut rest = &self.0[1..];
        std::iter::from_fn(move || rest.split_off(..=rest.first()?.inner as usize).map(Node))
    }
}
