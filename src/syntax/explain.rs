//! Says in a user's words why a statement did not parse.

use super::Rule;
use super::token::{KEYWORDS, Kind, Token};
use crate::diagnostic::{Diagnostic, SourceId, Span, closest, listed};

const STATEMENTS: [&str; 9] = ["let", "part", "fn", "param", "set", "import", "type", "assert", "print"];

/// What to write in the place of a character that word processors put in.
pub fn lookalike_hint(text: &str) -> Option<&'static str> {
    match text.chars().next()? {
        '\'' | '“' | '”' | '„' | '‘' | '’' | '«' | '»' => {
            Some("a string goes between straight double quotes")
        }
        '−' | '–' | '—' | '‐' | '‑' => Some("write the minus sign as `-`"),
        _ => None,
    }
}

/// The error for text that is no token.
pub fn invalid(token: &Token, source: SourceId) -> Diagnostic {
    let span = Span::new(source, token.range());
    if token.text.starts_with("/*") {
        return Diagnostic::error(Span { end: span.start + 2, ..span }, "this comment is never closed")
            .label("no `*/` matches it");
    }
    if token.text.starts_with('"') {
        return Diagnostic::error(span, "this string is never closed")
            .label("the line ends before the closing `\"`");
    }
    let c = token.text.chars().next().unwrap_or_default();
    let hint = match c {
        '#' => Some("a comment starts with `//`, and a colour is a string: \"#d08030\""),
        '!' => Some("write `not` to negate a condition"),
        '$' => Some("for finer or coarser curves, use `set tolerance = 0.01;`"),
        '?' => Some("to choose between values, write `if condition { a } else { b }`"),
        '°' => Some("write degrees as `90deg`"),
        '×' | '·' => Some("multiply with `*`"),
        '\0' => Some("this does not look like a text file"),
        _ => lookalike_hint(token.text),
    };
    let shown = if c.is_ascii_graphic() || hint.is_some() && c != '\0' {
        format!("`{c}`")
    } else {
        format!("U+{:04X}", c as u32)
    };
    Diagnostic::error(span, format!("the character {shown} has no meaning here")).maybe_hint(hint)
}

/// The error for a parse that stopped at byte `position`, where one of `rules` could have gone on.
pub fn unexpected(tokens: &[Token], position: usize, rules: &[Rule], source: SourceId) -> Diagnostic {
    let at = tokens.partition_point(|token| token.end() <= position);
    let span = |token: &Token| Span::new(source, token.range());
    let has = |rule: Rule| rules.contains(&rule);
    let text = |at: usize| tokens.get(at).map_or("", |token| token.text);
    let (found, previous) = (text(at), at.checked_sub(1).map_or("", text));

    if at == 0 && !(has(Rule::expression) || has(Rule::operand)) {
        return not_a_statement(tokens, source);
    }
    let wanted = wanted(
        rules,
        at > 0 && (previous == ":" || previous == "->" || previous == "[") && has(Rule::type_name),
    );
    let Some(token) = tokens.get(at) else {
        let last = tokens.last().map_or(Span::new(source, 0..0), span);
        return if has(Rule::semicolon) {
            Diagnostic::error(last, "expected `;` at the end of this statement").label("add `;` after this")
        } else {
            Diagnostic::error(last, format!("expected {wanted} after `{previous}`"))
                .label("the text ends here")
        };
    };
    if token.kind == Kind::Word && KEYWORDS.contains(&found) && has(Rule::name) && !has(Rule::operand) {
        return Diagnostic::error(span(token), format!("`{found}` is a keyword, so it cannot be a name"))
            .label("expected a name");
    }
    let shown: String = found.chars().take(40).collect();
    let hint = match (previous, found) {
        _ if has(Rule::kw_else) => Some("an `if` gives a value, so it needs an `else { ... }`".into()),
        _ if has(Rule::kw_as) => {
            Some(format!("give the module a name: `import {previous} as {};`", module_name(previous)))
        }
        _ if has(Rule::arrow) => {
            Some("a function declares what it gives: `fn f(x: Num) -> Num { ... }`".into())
        }
        (_, ":") if previous.starts_with('"') && is_in_braces(&tokens[..at]) => {
            Some(format!("a record's field is named without quotes: `{}: value`", previous.trim_matches('"')))
        }
        (_, ":") if at >= 3 && text(at - 2) == "(" && tokens[at - 3].kind != Kind::Word => {
            Some(format!("a record has braces: `{{ {previous}: value }}`"))
        }
        (_, ",") if at >= 2 && text(at - 2) == "{" && tokens[at - 1].kind == Kind::Word => {
            Some(format!("a record gives each field a value: `{{ {previous}: {previous}, ... }}`"))
        }
        (_, ":") if at >= 2 && text(at - 2) == "{" => Some(format!(
            "a block that gives a record has two pairs of braces: `{{ {{ {previous}: ... }} }}`"
        )),
        ("type", _) if text(at + 1) == "=" => Some("`type` belongs at the top level of a file".into()),
        (_, "=")
            if at >= 2
                && matches!(text(at - 2), "{" | ",")
                && is_in_braces(&tokens[..at])
                && is_record_like(&tokens[at..]) =>
        {
            Some(format!("a record's field has a colon: `{previous}: value`"))
        }
        (_, "," | ")") if has(Rule::colon) && !has(Rule::equals) => {
            Some(format!("declare its type: `{previous}: Num`"))
        }
        (_, "assert" | "print") => Some(format!("`{found}(...);` is a statement and gives no value")),
        (_, "fn" | "part" | "param" | "set" | "import") => {
            Some(format!("`{found}` belongs at the top level of a file"))
        }
        (_, ";") if has(Rule::close_brace) => Some("a block ends with its value, without a `;`".into()),
        (";" | "{", "}") => Some("a block ends with its value".into()),
        ("return", _) => Some("there is no `return`: a block's last expression is its value".into()),
        (_, "=") if has(Rule::close_paren) => {
            Some(format!("name an argument with a colon: `{previous}: value`"))
        }
        (_, "=") if has(Rule::close_brace) => Some(format!("define a name with `let {previous} = ...;`")),
        (_, "=") if has(Rule::infix) => Some("compare with `==`".into()),
        (_, "==") if has(Rule::equals) => Some("define with a single `=`".into()),
        (_, ":") if has(Rule::close_bracket) => {
            Some("write a range as `0..n` or `0..=n`, without brackets".into())
        }
        (_, ":") if matches!(text(0), "param" | "part") && at == 2 => {
            Some(format!("a `{}` takes its type from its value", text(0)))
        }
        ("&", "&") => Some("write `and` to join conditions".into()),
        (_, "|") if text(at + 1) == "|" => Some("write `or` to join conditions".into()),
        (_, "|") if has(Rule::infix) => Some("unite solids with `+`".into()),
        ("*", "*") => Some("raise to a power with `^`".into()),
        ("[", "for") => Some("the value comes first: `[f(i) for i in list]`".into()),
        (_, ".") if tokens.get(at + 1).is_some_and(|next| next.kind == Kind::Number) => {
            Some(format!("a decimal point needs digits on both sides: `0.{}`", text(at + 1)))
        }
        (".", _) if at >= 2 && tokens[at - 2].kind == Kind::Number => {
            Some(format!("a decimal point needs digits on both sides: `{}.0`", text(at - 2)))
        }
        (_, "um" | "mm" | "cm" | "m" | "in" | "deg" | "rad" | "turn")
            if at > 0 && tokens[at - 1].kind == Kind::Number =>
        {
            Some(format!("a unit touches its number: `{previous}{found}`"))
        }
        _ => None,
    };
    Diagnostic::error(span(token), format!("expected {wanted}, found `{shown}`"))
        .label(format!("expected {wanted}"))
        .maybe_hint(hint)
}

/// Whether the innermost bracket that these tokens leave open is a brace.
fn is_in_braces(before: &[Token]) -> bool {
    outside_brackets(before.iter().rev(), Kind::Close, Kind::Open).last() == Some("{")
}

/// Whether the rest of these braces holds no statement.
fn is_record_like(rest: &[Token]) -> bool {
    outside_brackets(rest.iter(), Kind::Open, Kind::Close).all(|text| text != ";")
}

/// The tokens that are in no further brackets, up to the bracket that encloses them.
fn outside_brackets<'a>(
    tokens: impl Iterator<Item = &'a Token<'a>>,
    deeper: Kind,
    back: Kind,
) -> impl Iterator<Item = &'a str> {
    let depths = tokens.scan(0, move |depth: &mut i32, token| {
        let before = *depth;
        *depth += i32::from(token.kind == deeper) - i32::from(token.kind == back);
        if before < 0 { None } else { Some((before, token.text)) }
    });
    depths.filter(|(depth, _)| *depth == 0).map(|(_, text)| text)
}

/// The name that suits a quoted path.
pub fn module_name(path: &str) -> &str {
    let file = path.trim_matches('"').rsplit('/').next().unwrap_or_default();
    let stem = file.split(|c: char| !c.is_alphanumeric() && c != '_').next();
    stem.filter(|stem| stem.starts_with(char::is_alphabetic)).unwrap_or("name")
}

fn not_a_statement(tokens: &[Token], source: SourceId) -> Diagnostic {
    let first = tokens[0].text;
    let second = tokens.get(1).map_or("", |token| token.text);
    let hint = match (first, second) {
        (";", _) => "remove this `;`".into(),
        (_, "=") => format!("define a name with `let {first} = ...;`"),
        ("module" | "function" | "def", _) => {
            "define a function with `fn name(x: Num) -> Solid { ... }`".into()
        }
        ("include" | "use", _) => "use another file with `import \"file.cagd\" as name;`".into(),
        ("var" | "const", _) => "define a name with `let`".into(),
        ("for", _) => "repeat with a list: `union([shape(i) for i in 0..n])`".into(),
        ("echo", _) => "show values with `print(...);`".into(),
        _ => match closest(first, STATEMENTS) {
            Some(keyword) => format!("did you mean `{keyword}`?"),
            None => "to output a shape, write `part name = shape;`".into(),
        },
    };
    let starts: Vec<String> = STATEMENTS.iter().map(|word| format!("`{word}`")).collect();
    let shown: String = first.chars().take(40).collect();
    Diagnostic::error(Span::new(source, tokens[0].range()), format!("expected a statement, found `{shown}`"))
        .label("a statement cannot start with this")
        .hint(hint)
        .note(format!("a statement starts with {}", listed(&starts, "or")))
}

fn wanted(rules: &[Rule], is_type: bool) -> String {
    use Rule::*;
    if is_type {
        return "a type".into();
    }
    let is_value = rules.iter().any(|rule| matches!(rule, expression | operand | prefix | argument | number));
    let words = [
        (is_value, "a value"),
        (
            !is_value
                && rules.iter().any(|rule| {
                    matches!(rule, name | parameter | lambda_parameter | signature | field_type | field_value)
                }),
            "a name",
        ),
        (!is_value && rules.contains(&string), "a file name in quotes"),
        (rules.contains(&type_name), "a type"),
        (rules.contains(&kw_as), "`as`"),
        (rules.contains(&kw_in) && !rules.contains(&infix), "`in`"),
        (rules.contains(&kw_else), "`else`"),
        (rules.contains(&colon), "`:`"),
        (rules.contains(&equals), "`=`"),
        (rules.contains(&arrow), "`->`"),
        (rules.contains(&comma), "`,`"),
        (rules.contains(&semicolon), "`;`"),
        (rules.contains(&bar), "`|`"),
        (!is_value && (rules.contains(&open_brace) || rules.contains(&block)), "`{`"),
        (!is_value && rules.contains(&close_paren), "`)`"),
        (!is_value && rules.contains(&close_bracket), "`]`"),
        (rules.contains(&close_brace), "`}`"),
        (rules.contains(&arguments) && !rules.contains(&infix), "`(`"),
        (rules.contains(&infix), "an operator"),
    ];
    let words: Vec<String> =
        words.iter().filter(|(applies, _)| *applies).map(|(_, word)| word.to_string()).collect();
    match words.is_empty() {
        true if rules.contains(&EOI) => "the end of the statement".into(),
        true => "`(`".into(),
        false => listed(&words, "or"),
    }
}
