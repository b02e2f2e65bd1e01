//! Finds how a table is laid out, from its first lines: the delimiter, the header and the columns of numbers.

use std::collections::BTreeMap;

use super::cells::{Cells, DELIMITERS, counts_up, is_gap, is_word, number, split, uncommented};
use crate::formats::text;

/// How many rows of numbers are looked at, and among how many lines.
const SAMPLE_ROWS: usize = 400;
const SAMPLE_LINES: usize = 5000;
/// The columns that are looked at.
const MOST_COLUMNS: usize = 1000;
/// Headings of a column that only counts the rows.
const COUNTERS: [&str; 14] =
    ["", "id", "i", "idx", "index", "n", "no", "nr", "num", "number", "point", "pt", "row", "unnamed: 0"];

pub struct Layout<'a> {
    pub delimiter: char,
    /// Rows that have enough numbers.
    pub sample: Vec<Cells<'a>>,
    /// The line that names the columns, and its cells.
    pub header: Option<(usize, Cells<'a>)>,
    /// How many numbers most rows have.
    pub numbers: usize,
}

fn count_numbers(cells: &Cells) -> usize {
    cells.iter().filter(|cell| number(cell).is_some()).count()
}

/// The commonest value, and how many are not that. A tie goes to the greater.
fn commonest(values: impl Iterator<Item = usize>) -> (usize, usize) {
    let mut counts = BTreeMap::new();
    values.for_each(|value| *counts.entry(value).or_insert(0) += 1);
    let total: usize = counts.values().sum();
    counts.into_iter().max_by_key(|(_, count)| *count).map_or((0, 0), |(value, count)| (value, total - count))
}

impl<'a> Layout<'a> {
    /// For rows of at least `least` numbers, from line `first` on.
    pub fn of(content: &'a str, first: usize, least: usize) -> Layout<'a> {
        let lines = || text::lines(content).skip(first - 1).filter(|(_, line)| !line.trim().is_empty());
        let data =
            lines().map(|(line, whole)| (line, uncommented(whole).0)).filter(|(_, data)| !data.is_empty());
        let rows = |delimiter: char, least: usize| -> Vec<(usize, Cells)> {
            let all = data.clone().take(SAMPLE_LINES).map(|(line, data)| (line, split(data, delimiter)));
            all.filter(|(_, cells)| count_numbers(cells) >= least).take(SAMPLE_ROWS).collect()
        };
        let badness = |delimiter: &char| {
            let rows = rows(*delimiter, least.min(2));
            // A wrong delimiter leaves pieces of numbers stuck together.
            let is_garbled = |cell: &&&str| number(cell).is_none() && !is_gap(cell) && !is_word(cell);
            let garbled = rows.iter().flat_map(|(_, cells)| cells).filter(is_garbled).count();
            let is_clean =
                |(_, cells): &&(usize, Cells)| !cells.iter().take(least).any(|cell| is_garbled(&cell));
            let (clean, uneven) =
                (rows.iter().filter(is_clean).count(), commonest(rows.iter().map(|row| row.1.len())).1);
            (usize::MAX - clean, usize::MAX - rows.len(), garbled, uneven)
        };
        let delimiter = DELIMITERS.into_iter().min_by_key(badness).unwrap_or(' ');
        let mut found = rows(delimiter, least);
        let is_numbered = |(_, cells): &(usize, Cells)| cells[0].is_empty() && counts_up(&cells[1..]);
        let has_index = found.iter().skip(1).all(|(_, cells)| !cells[0].is_empty());
        let numbered = (has_index && found.first().is_some_and(is_numbered)).then(|| found.remove(0));
        let numbers = commonest(found.iter().map(|(_, cells)| count_numbers(cells))).0;
        let start =
            found.iter().find(|(_, cells)| count_numbers(cells) >= numbers).map_or(0, |(line, _)| *line);
        let width = commonest(found.iter().map(|(_, cells)| filled(cells))).0;
        let headings = lines().take_while(|(line, _)| *line < start).filter_map(|(line, whole)| {
            let (data, comment) = uncommented(whole);
            let mut cells = split(if data.trim().is_empty() { comment } else { data }, delimiter);
            cells.retain(|cell| delimiter != ' ' || !cell.starts_with(['(', '[']));
            (count_numbers(&cells) == 0 && filled(&cells) >= least).then_some((line, cells))
        });
        // A line of units may follow the names.
        let rank = |(_, cells): &(usize, Cells)| (filled(cells) == width, named(cells, "x", false).is_some());
        let header = numbered.or(headings.max_by_key(rank).filter(|header| rank(header) != (false, false)));
        Layout { delimiter, sample: found.into_iter().map(|(_, cells)| cells).collect(), header, numbers }
    }

    /// How many cells most rows have, and how many the header has.
    pub fn widths(&self) -> (usize, Option<usize>) {
        (commonest(self.sample.iter().map(filled)).0, self.header.as_ref().map(|(_, cells)| filled(cells)))
    }

    fn names(&self) -> &[&'a str] {
        let (rows, header) = self.widths();
        let fits = header == Some(rows) || self.delimiter != ' ' && header > Some(rows);
        self.header.as_ref().filter(|_| fits).map_or(&[], |(_, cells)| cells)
    }

    /// The columns headed x, y and z, as many as there are, or those of the normals.
    pub fn axes(&self, of_normals: bool) -> Vec<usize> {
        ["x", "y", "z"].iter().map_while(|axis| named(self.names(), axis, of_normals)).collect()
    }

    /// The columns that are meant for numbers, without one that counts the rows if `least` are left.
    pub fn columns(&self, least: usize) -> Vec<usize> {
        let column =
            |index: usize| self.sample.iter().map(move |cells| cells.get(index).copied().unwrap_or(""));
        let is_label = |index: usize| {
            2 * column(index).filter(|cell| !is_gap(cell) && number(cell).is_none()).count()
                > self.sample.len()
        };
        let is_blank = |index: usize| column(index).all(str::is_empty);
        let width = self.sample.iter().map(Cells::len).max().unwrap_or(0).min(MOST_COLUMNS);
        // Tabs are also used to line columns up.
        let all = (0..width).skip_while(|index| is_blank(*index));
        let mut columns: Vec<usize> =
            all.filter(|index| !(is_label(*index) || self.delimiter == '\t' && is_blank(*index))).collect();
        let heading = columns.first().and_then(|first| self.names().get(*first));
        let counts =
            |heading: &&str| COUNTERS.contains(&heading.trim_end_matches('.').to_lowercase().as_str());
        if columns.len() > least && heading.is_some_and(counts) {
            columns.remove(0);
        }
        columns
    }
}

/// Its length without the empty cells at its end.
fn filled(cells: &Cells) -> usize {
    cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}

/// The first heading that has the axis as a word, like `X (mm)` or `pos_x`; for a normal, `nx` or `normal_x`.
fn named(headings: &[&str], axis: &str, of_normal: bool) -> Option<usize> {
    headings.iter().position(|heading| {
        let heading = heading.to_lowercase();
        let has =
            |word: &str| heading.split(|c: char| !c.is_alphabetic()).any(|heading_word| heading_word == word);
        let is_normal = has("n") || has("normal") || has("normals");
        has(axis) && is_normal == of_normal || of_normal && has(&format!("n{axis}"))
    })
}
