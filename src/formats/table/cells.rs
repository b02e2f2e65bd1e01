//! Cuts a line of a table into cells, and says what a cell holds.

use std::borrow::Cow;

use smallvec::SmallVec;

use crate::formats::text;

pub type Cells<'a> = SmallVec<[&'a str; 12]>;

/// In order of preference, where several fit. A space stands for any run of white space.
pub const DELIMITERS: [char; 5] = ['\t', ';', ',', '|', ' '];

/// What programs write where they have no number, besides a spreadsheet's errors.
const GAPS: [&str; 12] =
    ["", "na", "n/a", "nan", "inf", "infinity", "null", "none", "nil", "?", "*", "missing"];
const ERRORS: [&str; 7] = ["#N/A", "#NV", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?"];

/// A table with each row on one line. Line breaks in a quoted cell go to the end of its row, so that later lines keep
/// their numbers.
pub fn unbroken(content: &str) -> Cow<'_, str> {
    let is_border =
        |c: Option<char>| c.is_none_or(|c| matches!(c, '\n' | '\r') || DELIMITERS[..4].contains(&c));
    let mut joined = String::new();
    // How far the content has been copied and searched, and how many line breaks are owed to the row.
    let (mut copied, mut searched, mut owed) = (0, 0, 0);
    let copy = |joined: &mut String, part: &str, owed: &mut usize| {
        let (row, rest) = part.split_at(part.find(['\n', '\r']).unwrap_or(part.len()));
        joined.push_str(row);
        if !rest.is_empty() {
            joined.extend(std::iter::repeat_n('\n', std::mem::take(owed)));
        }
        joined.push_str(rest);
    };
    while let Some(open) = content[searched..].find('"').map(|at| searched + at) {
        searched = open + 1;
        if !is_border(content[..open].trim_end_matches(' ').chars().next_back()) {
            continue;
        }
        // Quotes inside a cell come in pairs.
        let mut close = searched;
        while let Some(at) = content[close..].find('"') {
            close += at + 1;
            if !content[close..].starts_with('"') {
                break;
            }
            close += 1;
        }
        let Some(cell) = content[searched..close].strip_suffix('"') else { continue };
        // A quote that stands alone in a column means "the same again".
        let is_ditto = is_border(cell.chars().next()) && is_border(cell.chars().next_back());
        if is_ditto || !is_border(content[close..].trim_start_matches(' ').chars().next()) {
            continue;
        } else if cell.contains(['\n', '\r']) {
            copy(&mut joined, &content[copied..searched], &mut owed);
            owed += cell.replace("\r\n", "\n").matches(['\n', '\r']).count();
            joined.push_str(&cell.replace(['\n', '\r'], " "));
            copied = close - 1;
        }
        searched = close;
    }
    if copied == 0 {
        return content.into();
    }
    copy(&mut joined, &content[copied..], &mut owed);
    joined.into()
}

/// Whether cells are 0, 1, 2 and so on, as pandas heads columns that have no names.
pub fn counts_up(cells: &[&str]) -> bool {
    cells.len() > 1 && cells.iter().enumerate().all(|(index, cell)| *cell == index.to_string())
}

/// A line without its comment, and the comment.
pub fn uncommented(line: &str) -> (&str, &str) {
    if let Some(comment) = ["//", "%", "!"].iter().find_map(|mark| line.trim_start().strip_prefix(mark)) {
        return ("", comment);
    }
    let is_comment = |at: &usize| {
        let (before, rest) = line.split_at(*at);
        // `1.#QNAN` is how Windows prints a number that is none.
        !before.ends_with('.')
            && before.matches('"').count() % 2 == 0
            && !ERRORS.iter().any(|error| rest.starts_with(error))
    };
    let start = line.match_indices('#').map(|(at, _)| at).take(8).find(is_comment);
    start.map_or((line, ""), |at| (&line[..at], &line[at + 1..]))
}

/// Without their quotes and the space around them.
pub fn split(line: &str, delimiter: char) -> Cells<'_> {
    let mut is_quoted = false;
    let ends_cell = |c: char| {
        is_quoted ^= c == '"';
        !is_quoted && (c == delimiter || delimiter == ' ' && c.is_whitespace())
    };
    let cells = line.split(ends_cell).filter(|cell| delimiter != ' ' || !cell.is_empty());
    cells.map(|cell| cell.trim_matches(|c: char| c.is_whitespace() || c == '"' || c == '\u{feff}')).collect()
}

pub fn is_gap(cell: &str) -> bool {
    let bare = cell.trim_matches(['-', '+', '.', '–', '—']);
    GAPS.iter().any(|gap| bare.eq_ignore_ascii_case(gap))
        || cell.contains('#') && !cell.starts_with(char::is_alphabetic)
}

/// Text that was not meant as a number.
pub fn is_word(cell: &str) -> bool {
    !is_gap(cell) && !cell.trim_start_matches(['-', '+', '.', '−']).starts_with(|c: char| c.is_ascii_digit())
}

/// How a number is written.
#[derive(Clone, Copy, PartialEq)]
pub enum Writing {
    Whole,
    /// With this decimal mark.
    Decimal(char),
    /// Like `1,250`, where the mark could also part thousands.
    Doubtful(char),
}

/// A number, with a doubtful mark taken as decimal.
pub fn number(cell: &str) -> Option<(f64, Writing)> {
    let is_mark = |c: char| matches!(c, '.' | ',' | '\'' | '’' | '\u{a0}' | '\u{202f}');
    let Some((before, after)) = cell.rsplit_once(is_mark) else {
        return Some((text::number(cell)?, Writing::Whole));
    };
    let mark = cell[before.len()..].chars().next()?;
    let is_group = |digits: &str, sizes: std::ops::RangeInclusive<usize>| {
        sizes.contains(&digits.len()) && digits.bytes().all(|digit| digit.is_ascii_digit())
    };
    let mut groups = before.trim_start_matches(['-', '+', '−']).split(is_mark);
    let leads = groups.next().is_some_and(|first| is_group(first, 1..=3) && !first.starts_with('0'));
    let is_decimal = matches!(mark, '.' | ',') && !before.contains(mark);
    if is_decimal && !before.contains(is_mark) {
        let writing =
            if leads && is_group(after, 3..=3) { Writing::Doubtful(mark) } else { Writing::Decimal(mark) };
        // A comma at either end parts cells.
        return text::number(cell)
            .filter(|_| mark == '.' || !after.is_empty() && !before.is_empty())
            .zip(Some(writing));
    }
    if !leads || !groups.all(|group| is_group(group, 3..=3)) {
        return None;
    }
    let whole = before.replace(is_mark, "");
    match is_decimal {
        true => Some((text::number(&format!("{whole}.{after}"))?, Writing::Decimal(mark))),
        false => text::number(&(whole + after)).filter(|_| is_group(after, 3..=3)).zip(Some(Writing::Whole)),
    }
}
