//! Token trees: tokens with their comments, nested by their brackets.

use crate::syntax::token::{Kind, Token, tokenize};

pub struct Comment<'a> {
    pub text: &'a str,
    pub follows_blank: bool,
}

/// A token that is no trivia.
pub struct Word<'a> {
    pub token: Token<'a>,
    pub starts_line: bool,
    pub follows_blank: bool,
    /// Comments on lines of their own.
    pub above: Vec<Comment<'a>>,
    /// Comments inside the line.
    pub before: Vec<&'a str>,
    pub after: Vec<&'a str>,
    /// Comments that end the line.
    pub trailing: Vec<&'a str>,
}

impl Word<'_> {
    pub fn has_comments(&self) -> bool {
        !(self.above.is_empty()
            && self.before.is_empty()
            && self.after.is_empty()
            && self.trailing.is_empty())
    }
}

/// Also gives the comments below the last.
pub fn words(text: &str) -> (Vec<Word<'_>>, Vec<Comment<'_>>) {
    let tokens = tokenize(text);
    let (mut words, mut above, mut before) = (Vec::<Word>::new(), Vec::new(), Vec::new());
    // The line ends since the last token or comment, and whether there was one since the last word.
    let (mut breaks, mut starts_line) = (0, true);
    for run in tokens.split_inclusive(|token| !token.is_trivia()) {
        let breaks_in =
            |Token { text, .. }: &Token| text.matches(['\n', '\r']).count() - text.matches("\r\n").count();
        let next = run.last().filter(|token| !token.is_trivia());
        let last_break = run.iter().rposition(|token| token.is_trivia() && breaks_in(token) > 0);
        for (at, token) in run.iter().enumerate() {
            let is_inside = next.is_some() && last_break.is_none_or(|last| at > last);
            let ends_item = next.is_some_and(|next| matches!(next.text, "," | ";" | ")" | "]" | "}"));
            let comment = token.text.trim_end();
            match (token.kind, words.last_mut().filter(|_| !starts_line)) {
                (Kind::Space, _) => {
                    breaks += breaks_in(token);
                    starts_line |= breaks > 0;
                }
                _ if !token.is_trivia() => words.push(Word {
                    token: token.clone(),
                    starts_line: std::mem::take(&mut starts_line),
                    follows_blank: std::mem::take(&mut breaks) > 1,
                    above: std::mem::take(&mut above),
                    before: std::mem::take(&mut before),
                    after: Vec::new(),
                    trailing: Vec::new(),
                }),
                (_, Some(last)) if !is_inside || ends_item && !last.trailing.is_empty() => {
                    last.trailing.push(comment)
                }
                (_, Some(last)) if ends_item => last.after.push(comment),
                _ if is_inside && !ends_item => before.push(comment),
                _ => above.push(Comment { text: comment, follows_blank: std::mem::take(&mut breaks) > 1 }),
            }
        }
    }
    (words, above)
}

/// What a word or a pair of brackets does where it stands.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Value,
    Prefix,
    Infix,
    /// Arguments or an index.
    Postfix,
    Dot,
    Keyword,
    /// `for`, and the `if` that may follow it.
    Clause,
    /// `=`, `:` and a lambda's parameters, which a value follows.
    Lead,
}

/// A word, or an opening bracket with all that it encloses.
pub struct TokenTree<'a> {
    pub word: &'a Word<'a>,
    pub role: Role,
    pub is_spaced: bool,
    /// What follows, if the word opens a bracket.
    pub group: Option<Group<'a>>,
    /// Its width on one line, if it may be on one.
    pub width: Option<usize>,
}

pub struct Group<'a> {
    pub items: Vec<Item<'a>>,
    pub close: &'a Word<'a>,
    /// Whether it is a list whose items were on several lines.
    pub has_rows: bool,
}

#[derive(Default)]
pub struct Item<'a> {
    pub trees: Vec<TokenTree<'a>>,
    /// Its `,` or `;`.
    pub end: Option<&'a Word<'a>>,
}

impl TokenTree<'_> {
    pub fn text(&self) -> &str {
        self.word.token.text
    }

    pub fn last_word(&self) -> &Word<'_> {
        self.group.as_ref().map_or(self.word, |group| group.close)
    }
}

/// The width of trees on one line. Comments take none, but one that needs a line end inside rules it out.
pub fn width(trees: &[TokenTree]) -> Option<usize> {
    let gap = |pair: &[TokenTree]| {
        (pair[0].last_word().trailing.is_empty() && pair[1].word.above.is_empty())
            .then_some(usize::from(pair[1].is_spaced))
    };
    trees.iter().map(|tree| tree.width).chain(trees.windows(2).map(gap)).sum()
}

impl Item<'_> {
    pub fn starts_line(&self) -> bool {
        self.trees[0].word.starts_line
    }

    /// Whether a comment needs a line end before or after it.
    pub fn is_commented(&self) -> bool {
        !self.trees[0].word.above.is_empty()
            || !self.trees[self.trees.len() - 1].last_word().trailing.is_empty()
            || self.end.is_some_and(|end| !end.above.is_empty() || !end.trailing.is_empty())
    }

    /// Whether it holds only numbers, names, vectors and lists.
    pub fn is_data(&self) -> bool {
        self.trees.iter().all(|tree| {
            matches!(tree.role, Role::Value | Role::Prefix | Role::Infix)
                && tree.group.as_ref().is_none_or(|group| group.items.iter().all(Item::is_data))
        })
    }
}

/// The words must be one sound statement.
pub fn statement<'a>(words: &'a [Word<'a>]) -> Item<'a> {
    item(&mut &words[..], "")
}

fn item<'a>(rest: &mut &'a [Word<'a>], closer: &str) -> Item<'a> {
    let mut trees: Vec<TokenTree> = Vec::new();
    while let Some(word) = rest.first().filter(|word| word.token.text != closer) {
        *rest = &rest[1..];
        let (text, previous) = (word.token.text, trees.last());
        if matches!(text, "," | ";") {
            return Item { trees, end: Some(word) };
        }
        let follows_value = previous.is_some_and(|last| matches!(last.role, Role::Value | Role::Postfix));
        let role = match text {
            "(" | "[" if follows_value || previous.is_some_and(|last| last.text() == "fn") => Role::Postfix,
            "for" | "if" if follows_value => Role::Clause,
            "-" if !follows_value => Role::Prefix,
            "=" | ":" | "|" => Role::Lead,
            "." => Role::Dot,
            "true" | "false" => Role::Value,
            "and" | "or" => Role::Infix,
            "->" => Role::Keyword,
            _ if word.token.kind == Kind::Symbol => Role::Infix,
            _ if word.token.kind == Kind::Word && !word.token.is_name() => Role::Keyword,
            _ => Role::Value,
        };
        let is_tight = |text: &str| matches!(text, "." | ".." | "..=" | "^");
        let is_spaced = previous.is_some_and(|last| last.role != Role::Prefix && !is_tight(last.text()))
            && !(role == Role::Postfix || text == ":" || is_tight(text));
        let closer = [("(", ")"), ("[", "]"), ("{", "}"), ("|", "|")].into_iter().find(|pair| pair.0 == text);
        let group = closer.map(|(_, closer)| group(rest, closer));
        let width = group.as_ref().map_or(Some(text.chars().count()), |group| group.width(word));
        trees.push(TokenTree { word, role, is_spaced, group, width });
    }
    Item { trees, end: None }
}

fn group<'a>(rest: &mut &'a [Word<'a>], closer: &str) -> Group<'a> {
    let mut items = Vec::new();
    while rest[0].token.text != closer {
        items.push(item(rest, closer));
    }
    let close = &rest[0];
    *rest = &rest[1..];
    Group { has_rows: closer == "]" && items.iter().skip(1).any(Item::starts_line), items, close }
}

impl Group<'_> {
    pub fn has_braces(&self) -> bool {
        self.close.token.text == "}"
    }

    /// A record has braces too, and starts with a name and a colon.
    pub fn is_block(&self) -> bool {
        self.has_braces()
            && self.items.first().and_then(|item| item.trees.get(1)).is_none_or(|second| second.text() != ":")
    }

    /// The width of its items side by side.
    pub fn inner_width(&self) -> Option<usize> {
        let items = self.items.iter().map(|item| width(&item.trees).filter(|_| !item.is_commented()));
        let is_free =
            !self.has_rows && self.close.above.is_empty() && !(self.is_block() && self.items.len() > 1);
        Some(items.sum::<Option<usize>>().filter(|_| is_free)? + 2 * self.items.len().saturating_sub(1))
    }

    fn width(&self, open: &Word) -> Option<usize> {
        Some(self.inner_width().filter(|_| open.trailing.is_empty())? + if self.has_braces() { 4 } else { 2 })
    }
}
