//! Reads numbers in columns, as spreadsheets, instruments and people write them.
//!
//! Text may stand before the rows and after them. Among them, every line that is not blank or a
//! comment must have every number. A reader of CSV alone would not do: most such files are not CSV.

mod cells;
mod layout;
mod units;

pub use cells::{Writing, number, unbroken};
pub use layout::Layout;

use super::{Parsed, Remark, Remarked, Unreadable, text};
use crate::diagnostic;
use cells::{Cells, counts_up, is_word, split, uncommented};

const NAMES: [&str; 6] = ["x", "y", "z", "the normal's x", "the normal's y", "the normal's z"];
/// Labels of a row that a spreadsheet has worked out from the others.
const TOTALS: [&str; 7] = ["total", "totals", "grand total", "sum", "summe", "mean", "average"];

/// The points of a table that starts on line `first`.
pub fn rows<const N: usize>(content: &str, first: usize) -> Parsed<Vec<[f64; N]>> {
    let layout = Layout::of(content, first, N);
    layout.read(content, first, layout.coordinates::<N>())
}

/// The points of a whole file.
pub fn points<const N: usize>(content: &str) -> Parsed<Remarked<Vec<[f64; N]>>> {
    let content = unbroken(content);
    let layout = Layout::of(&content, 1, N);
    let columns = layout.coordinates::<N>();
    Ok((layout.read(&content, 1, columns)?, layout.doubt(&content, &columns)))
}

impl Layout<'_> {
    /// Why the numbers of these columns may not be what the user expects.
    pub fn doubt(&self, content: &str, columns: &[usize]) -> Option<Remark> {
        let writings = || {
            let cells =
                self.sample.iter().flat_map(|cells| columns.iter().filter_map(|column| cells.get(*column)));
            cells.filter_map(|cell| Some(number(cell)?.1))
        };
        if self.delimiter == ','
            && writings().any(|writing| writing == Writing::Doubtful(','))
            && !writings().any(|writing| matches!(writing, Writing::Decimal(_)))
        {
            return Some(Remark {
                what: "its quoted commas are read as decimal, but may part thousands".into(),
                hint: "save the table with decimal points, and without thousands",
            });
        }
        let Some((line, names)) = &self.header else {
            let (first, rest) = self.sample.split_first()?;
            let has_decimals = |cells: &Cells| cells.iter().all(|cell| cell.contains('.'));
            let is_likely = self.delimiter == ','
                && counts_up(first)
                && !rest.is_empty()
                && rest.iter().all(has_decimals);
            return is_likely.then(|| Remark {
                what: "its first row is read as a point, but may be the numbers of the columns".into(),
                hint: "name the columns x, y and z, or write the first point with decimals",
            });
        };
        // Units may have a line of their own, or be cut off from their names by a space.
        let lines =
            text::lines(content).skip(line - 1).take(2).map(|(_, whole)| split(whole, self.delimiter));
        let rows: Vec<Cells> =
            lines.filter(|cells| cells.iter().all(|cell| number(cell).is_none())).collect();
        let headings = columns.iter().flat_map(|column| {
            rows.iter().filter_map(|cells| cells.get(*column).copied()).chain(names.get(*column).copied())
        });
        let unit = headings.filter_map(units::named_in).next()?;
        Some(Remark {
            what: format!(
                "its numbers are read as millimetres, but its header says {}, which are {} mm",
                unit.name,
                diagnostic::number(unit.millimetres)
            ),
            hint: "scale the points, and take the unit out of the header to end this warning",
        })
    }

    /// The columns that hold a point.
    pub fn coordinates<const N: usize>(&self) -> [usize; N] {
        let first = |columns: Vec<usize>| columns.first_chunk().copied();
        first(self.axes(false)).or_else(|| first(self.columns(N))).unwrap_or(std::array::from_fn(|k| k))
    }

    pub fn read<const N: usize>(
        &self,
        content: &str,
        first: usize,
        columns: [usize; N],
    ) -> Parsed<Vec<[f64; N]>> {
        if let (',', Some((line, _)), (rows, Some(names))) = (self.delimiter, &self.header, self.widths())
            && rows > names
        {
            let reason =
                format!("this names {names} columns, but the rows have {rows}; are their commas decimal?");
            return Err(Unreadable::at(*line, reason + " Save the table with semicolons or decimal points"));
        }
        let (mut rows, mut marks) = (Vec::new(), Marks::default());
        // A lone number before the rows, and the fault of the first line of text after them.
        let (mut count, mut footer) = (None, None);
        for (line, whole) in text::lines(content).skip(first - 1) {
            let cells = split(uncommented(whole).0, self.delimiter);
            let is_header = self.header.as_ref().is_some_and(|(_, header)| *header == cells);
            if is_header || cells.iter().all(|cell| cell.is_empty()) {
                continue;
            }
            let chosen = columns.map(|column| cells.get(column).copied().unwrap_or(""));
            let read = chosen.map(number);
            let Some(missing) = read.iter().position(Option::is_none) else {
                if let Some(fault) = footer {
                    return Err(fault);
                }
                self.check_width(line, &cells)?;
                if TOTALS.iter().any(|word| cells[0].trim_end_matches(':').eq_ignore_ascii_case(word)) {
                    return Err(Unreadable::at(
                        line,
                        format!("this `{}` row is no point; remove it", cells[0]),
                    ));
                }
                read.iter()
                    .flatten()
                    .enumerate()
                    .for_each(|(k, read)| marks.note(line, rows.len() * N + k, *read));
                rows.push(read.map(|read| read.map_or(0.0, |(value, _)| value)));
                continue;
            };
            let fault =
                Unreadable::expected(line, &format!("a number for {}", NAMES[missing]), chosen[missing]);
            match (&cells[..], rows.is_empty()) {
                ([lone], true) if count.is_none() && lone.parse::<usize>().is_ok() => {
                    count = Some((*lone, fault))
                }
                (_, true) if self.is_title(line, &cells, &chosen) => {}
                (_, false) if read.iter().all(Option::is_none) && is_text(&cells, &chosen) => {
                    _ = footer.get_or_insert(fault)
                }
                _ => return Err(footer.unwrap_or(fault)),
            }
        }
        if rows.is_empty() {
            return Err(Unreadable::new(format!("it has no rows of {N} numbers")));
        }
        if let Some((count, mut fault)) = count.filter(|(count, _)| count.parse() != Ok(rows.len())) {
            fault.reason +=
                &format!("; as a count, {count} does not match the {} rows that follow", rows.len());
            return Err(fault);
        }
        marks.settle(self.delimiter, rows.as_flattened_mut())?;
        Ok(rows)
    }

    /// Where spaces part the columns, nothing shows which number a short row lacks.
    fn check_width(&self, line: usize, cells: &Cells) -> Parsed<()> {
        if self.delimiter != ' ' || cells.len() >= self.numbers {
            return Ok(());
        }
        let reason =
            format!("a number is missing: this row has {}, and the others {}", cells.len(), self.numbers);
        Err(Unreadable::at(line, reason))
    }

    fn is_title(&self, line: usize, cells: &Cells, chosen: &[&str]) -> bool {
        let has_number = chosen.iter().any(|cell| number(cell).is_some());
        match &self.header {
            Some((header, _)) if line < *header => cells.iter().any(|cell| is_word(cell)) || !has_number,
            Some((header, _)) => {
                let is_units = line == header + 1 && cells.iter().all(|cell| *cell == "-" || is_word(cell));
                let is_rule = cells.iter().all(|cell| cell.starts_with("--"));
                !has_number
                    && (is_text(cells, chosen)
                        || is_rule
                        || is_units && cells.iter().any(|cell| *cell != "-"))
            }
            // It looks like the other rows, but for a spoilt first number.
            None if cells.len() == self.widths().0
                && chosen[1..].iter().all(|cell| number(cell).is_some())
                && (chosen[0].contains(char::is_numeric) || self.delimiter != ' ' && chosen.len() > 2) =>
            {
                false
            }
            None => {
                is_text(cells, chosen)
                    || cells.iter().filter(|cell| is_word(cell)).count() > 1 && self.delimiter == ' '
                    || !has_number
                        && cells.iter().any(|cell| cell.contains(char::is_alphabetic) && !cells::is_gap(cell))
                    || chosen[0].starts_with("--")
            }
        }
    }
}

/// Whether a line has words where a row's numbers would start.
fn is_text(cells: &Cells, chosen: &[&str]) -> bool {
    is_word(chosen[0]) || cells.len() == 1 && is_word(cells[0])
}

/// What a table's numbers show of its decimal mark.
#[derive(Default)]
struct Marks {
    /// Whether any is sure to have a decimal point, or a decimal comma.
    sure: [bool; 2],
    /// The first line with a doubtful point, and with a doubtful comma.
    doubtful: [Option<usize>; 2],
    /// Which numbers have a doubtful comma.
    commas: Vec<usize>,
    has_hundreds: bool,
}

impl Marks {
    fn note(&mut self, line: usize, index: usize, (value, writing): (f64, Writing)) {
        match writing {
            Writing::Whole => self.has_hundreds |= (100.0..1000.0).contains(&value.abs()),
            Writing::Decimal(mark) => self.sure[usize::from(mark == ',')] = true,
            Writing::Doubtful(mark) => {
                self.doubtful[usize::from(mark == ',')].get_or_insert(line);
                self.commas.extend((mark == ',').then_some(index));
            }
        }
    }

    fn settle(&self, delimiter: char, values: &mut [f64]) -> Parsed<()> {
        let unclear = |line: usize, mark: &str| {
            let reason = format!(
                "this {mark} could be decimal or could part thousands; save the table without thousands"
            );
            Err(Unreadable::at(line, reason))
        };
        match (self.sure, self.doubtful) {
            ([false, true], [Some(line), _]) => unclear(line, "point"),
            ([true, true], [_, Some(line)]) | ([false, false], [Some(_), Some(line)]) => {
                unclear(line, "comma")
            }
            ([false, false], [None, Some(line)]) if self.has_hundreds && delimiter != ';' => {
                unclear(line, "comma")
            }
            ([true, false], _) => {
                self.commas.iter().for_each(|index| values[*index] = (values[*index] * 1000.0).round());
                Ok(())
            }
            _ => Ok(()),
        }
    }
}
