//! Reads the outline of an airfoil.
//!
//! Selig's form has a title, then points from the trailing edge over the top and back below.
//! Lednicer's has a title, the two surfaces' counts, and then each surface from the leading edge.
//! Any notes may follow the last point.

use super::{Parsed, Unreadable, table, text};
use crate::space::Vec2;

/// The points in Selig's order.
pub fn parse(content: &str) -> Parsed<Vec<Vec2>> {
    let numbers = |line: &str| {
        let words =
            line.split(|c: char| c.is_whitespace() || c == ';').map(|word| word.trim_end_matches(','));
        words
            .filter(|word| !word.is_empty())
            .map(text::number)
            .collect::<Option<Vec<f64>>>()
            .map(|all| all.len())
    };
    let head: Vec<(usize, &str)> = text::data_lines(content).take(3).collect();
    let first = match head[..] {
        // MSES puts the four limits of its grid after the title.
        [_, (_, limits), (line, row)] if numbers(limits) == Some(4) && numbers(row) == Some(2) => line,
        // A title may start with a number, or be nothing else.
        [(_, title), (line, _), ..]
            if table::rows::<2>(title, 1).is_err() && !title.starts_with(['0', '1']) =>
        {
            line
        }
        _ => 1,
    };
    let mut points: Vec<Vec2> =
        table::rows::<2>(without_notes(content, first), first)?.into_iter().map(Vec2::from).collect();
    let reach = |points: &[Vec2]| points.iter().map(|point| point.amax()).fold(0.0, f64::max);
    let (counts, rest) = (points[0], points.len() - 1);
    if counts.iter().all(|count| count.fract() == 0.0 && *count >= 2.0) {
        if counts.sum() == rest as f64 {
            points.remove(0);
            points[..counts.x as usize].reverse();
        } else if reach(&points[1..]) < 1.5 {
            let line =
                head.iter().find(|(_, data)| table::rows::<2>(data, 1).is_ok()).map_or(1, |(line, _)| *line);
            let reason =
                format!("this promises {} and {} points, but the file has {rest}", counts.x, counts.y);
            return Err(Unreadable::at(line, reason));
        }
    } else if let Some(upper) = second_start(&points) {
        points[..upper].reverse();
    }
    points.dedup();
    let area: f64 = points.iter().zip(points.iter().cycle().skip(1)).map(|(a, b)| a.perp(b)).sum();
    if points.len() < 3 || area == 0.0 {
        return Err(Unreadable::new("its points enclose no area"));
    } else if area < 0.0 {
        points.reverse();
    }
    Ok(points)
}

/// Notes start at the first line that is no pair of numbers, if the outline is back at its trailing edge by then and no
/// more points follow. Otherwise that line is a damaged point.
fn without_notes(content: &str, first: usize) -> &str {
    /// The trailing edge is this share of the chord from its greatest x, at most.
    const NEAR_THE_END: f64 = 0.02;
    /// So many pairs in a row are points, and not figures in the notes.
    const RUN: usize = 3;
    let x_of = |line: &str| {
        let words =
            line.split(|c: char| c.is_whitespace() || c == ';').map(|word| word.trim_end_matches(','));
        let numbers: Vec<f64> =
            words.filter(|word| !word.is_empty()).map(text::number).collect::<Option<_>>()?;
        (numbers.len() == 2).then(|| numbers[0])
    };
    let lines: Vec<(&str, Option<f64>)> = text::data_lines(content)
        .filter(|(line, _)| *line >= first)
        .map(|(_, data)| (data, x_of(data)))
        .collect();
    let runs: Vec<_> = lines.chunk_by(|a, b| a.1.is_some() == b.1.is_some()).collect();
    let is_points = |run: &&[(&str, Option<f64>)]| run[0].1.is_some() && run.len() >= RUN;
    let Some(at) = runs.iter().position(is_points).filter(|at| !runs[at + 1..].iter().any(is_points)) else {
        return content;
    };
    // The first pair may be Lednicer's counts.
    let xs: Vec<f64> = runs[at][1..].iter().filter_map(|(_, x)| *x).collect();
    let (least, most) =
        xs.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(a, b), x| (a.min(*x), b.max(*x)));
    match runs.get(at + 1) {
        Some(notes) if most - xs[xs.len() - 1] <= NEAR_THE_END * (most - least) => {
            &content[..notes[0].0.as_ptr().addr() - content.as_ptr().addr()]
        }
        _ => content,
    }
}

/// Where x falls back from the trailing edge, if the points are two runs from the leading edge.
fn second_start(points: &[Vec2]) -> Option<usize> {
    let mut runs = points.chunk_by(|a, b| a.x <= b.x);
    let (first, second) = (runs.next()?, runs.next()?);
    (first.len() > 2 && second.len() > 2 && runs.next().is_none()).then_some(first.len())
}
