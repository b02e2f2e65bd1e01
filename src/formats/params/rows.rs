//! Reads named sets from a spreadsheet's CSV: a param in each column, and a set in each row.

use rustc_hash::FxHashSet;

use crate::diagnostic::{Diagnostic, Result, SourceId, Span, plural};
use crate::formats::table::{Writing, number};
use crate::syntax::{Cell, Datum, Override};

const DELIMITERS: [u8; 3] = *b",;\t";
/// A row that is put after the last. It is lost if a quotation is left open.
const SENTINEL: &str = "end";

struct Row {
    cells: Vec<String>,
    span: Span,
}

/// The name of a param, and the unit of the bare numbers below it.
struct Column<'a> {
    name: &'a str,
    unit: &'a str,
}

impl Column<'_> {
    fn of(heading: &str) -> Column<'_> {
        let heading = heading.trim();
        let parted = heading.strip_suffix([')', ']']).and_then(|rest| rest.rsplit_once(['(', '[']));
        let (name, unit) = parted.unwrap_or((heading, ""));
        Column { name: name.trim(), unit: unit.trim() }
    }
}

/// The rows that hold anything, and what parts their cells.
fn rows(text: &str, source: SourceId) -> Result<(Vec<Row>, u8)> {
    let first =
        text.lines().find(|line| !line.trim().is_empty() && !line.starts_with('#')).unwrap_or_default();
    let declared = first.trim_matches('"').strip_prefix("sep=").and_then(|rest| rest.bytes().next());
    let outside_quotes = || first.split('"').step_by(2).flat_map(str::bytes);
    // A single column has no delimiter, so a comma in it is a decimal one.
    let commonest =
        DELIMITERS.into_iter().max_by_key(|mark| outside_quotes().filter(|byte| byte == mark).count());
    let delimiter = declared.or(commonest).unwrap_or(b',');
    let padded = format!("{text}\n{SENTINEL}");
    let reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(padded.as_bytes());
    let mut rows = Vec::new();
    for record in reader.into_records() {
        let record = record.map_err(|error| {
            Diagnostic::error(Span::new(source, 0..0), format!("this is not valid CSV: {error}"))
        })?;
        let rest = text[record.position().map_or(0, |at| at.byte() as usize).min(text.len())..]
            .trim_start_matches('\n');
        let start = text.len() - rest.len();
        let span = Span::new(source, start..start + rest.find('\n').unwrap_or(rest.len()));
        rows.push(Row { cells: record.iter().map(String::from).collect(), span });
    }
    if let Some(last) = rows.pop().filter(|last| last.cells != [SENTINEL]) {
        return Err(Diagnostic::error(last.span, "a quotation in this row is never closed"));
    }
    rows.retain(|row| row.cells.iter().any(|cell| !cell.trim().is_empty()));
    // Notes above the headings have one cell.
    let is_note = |row: &&Row| {
        row.cells[0].starts_with('#') && row.cells[1..].iter().all(|cell| cell.trim().is_empty())
    };
    let above = rows.iter().take_while(is_note).count() + usize::from(declared.is_some());
    Ok((rows.split_off(above.min(rows.len())), delimiter))
}

/// A cell as an expression. A mark that could part thousands is left for the parser to refuse, unless it is `decimal`.
fn expression(cell: &str, unit: &str, decimal: char) -> String {
    let cell = cell.trim();
    let (digits, suffix) = cell
        .split_at(cell.trim_end_matches(|c: char| c.is_alphabetic() || matches!(c, '°' | '%' | '"')).len());
    match (number(digits.trim_end()), if suffix.is_empty() { unit } else { suffix }) {
        (Some((_, Writing::Doubtful(mark))), _) if mark != decimal => cell.replace(mark, ","),
        (Some((value, _)), "%") => format!("{value} / 100"),
        (Some((value, _)), "°") => format!("{value}deg"),
        (Some((value, _)), "\"") => format!("{value}in"),
        (Some((value, _)), unit) => format!("{value}{unit}"),
        (None, _) if !unit.is_empty() && !cell.contains(char::is_alphabetic) => format!("({cell}) * 1{unit}"),
        (None, _) => cell.into(),
    }
}

pub fn sets(text: &str, source: SourceId) -> Result<Vec<(String, Vec<Override>)>> {
    let (rows, delimiter) = rows(text, source)?;
    let Some((header, rows)) = rows.split_first().filter(|(_, rows)| !rows.is_empty()) else {
        let error = Diagnostic::error(Span::new(source, 0..0), "this table has no set");
        return Err(error.hint("name the params in the first row, and give each set a row of values"));
    };
    let columns: Vec<Column> = header.cells.iter().map(|heading| Column::of(heading)).collect();
    let mut seen = FxHashSet::default();
    if let Some(again) = columns.iter().find(|column| !column.name.is_empty() && !seen.insert(column.name)) {
        return Err(Diagnostic::error(header.span, format!("there are two columns called {:?}", again.name)));
    }
    let called = |name: &str| columns.iter().position(|column| column.name.eq_ignore_ascii_case(name));
    let naming = called("set").or(called("name")).or(columns[0].name.is_empty().then_some(0));
    let writes = |mark: char| {
        let mut cells = rows.iter().flat_map(|row| &row.cells);
        cells.any(|cell| number(cell.trim()).is_some_and(|(_, writing)| writing == Writing::Decimal(mark)))
    };
    let decimal = if writes(',') || delimiter == b';' && !writes('.') { ',' } else { '.' };
    let (mut sets, mut names) = (Vec::new(), FxHashSet::default());
    for (Row { cells, span }, count) in rows.iter().zip(1usize..) {
        let mut values = Vec::new();
        for (index, text) in cells.iter().enumerate().filter(|(_, text)| !text.trim().is_empty()) {
            let names_set = Some(index) == naming;
            match columns.get(index) {
                Some(Column { name, .. }) if name.starts_with('#') || names_set && *name != "name" => {}
                Some(Column { name, unit }) if !name.is_empty() => {
                    let cell = Cell {
                        text: text.trim().into(),
                        expression: expression(text, unit, decimal),
                        names_set,
                    };
                    values.push(Override {
                        name: (*name).into(),
                        value: Datum::Cell(cell),
                        written_at: Some(*span),
                    });
                }
                _ => {
                    let message = format!("{text:?} is in column {}, which has no heading", index + 1);
                    return Err(Diagnostic::error(*span, message)
                        .note(format!("the first row has {}", plural(columns.len(), "cell"))));
                }
            }
        }
        let given =
            naming.and_then(|index| cells.get(index)).map(|name| name.trim()).filter(|name| !name.is_empty());
        let name = given.map_or_else(|| count.to_string(), String::from);
        if !names.insert(name.clone()) {
            let error = Diagnostic::error(*span, format!("the set {name:?} is given twice"));
            return Err(error.hint("give each row a name of its own, in a column called `set`"));
        }
        sets.push((name, values));
    }
    Ok(sets)
}
