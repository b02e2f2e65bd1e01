//! Reads Bézier patches in the two forms that the Utah teaset is found in.
//!
//! A `.bpt` file has an optional count, then for each patch its two degrees and its points, one to a
//! line. Newell's form has a count, a line of 16 point numbers (from 1) for each bicubic patch, a
//! count, and the points. Numbers are parted by spaces or commas, and `#` starts a comment.

use super::{Parsed, Unreadable, text};
use crate::diagnostic::plural;
use crate::space::Vec3;
use crate::spline::{KnotVector, Net, NurbsSurface, weighted};

struct Rows<'a> {
    rows: Vec<(usize, Vec<&'a str>)>,
    next: usize,
}

pub fn read(content: &str) -> Parsed<Vec<NurbsSurface>> {
    let parts = |c: char| c.is_whitespace() || c == ',';
    let rows = text::data_lines(content)
        .map(|(line, data)| (line, data.split(parts).filter(|word| !word.is_empty()).collect()))
        .collect();
    let mut rows = Rows { rows, next: 0 };
    let count =
        if rows.width() == Some(1) { Some(rows.take::<1>("the number of patches")?[0]) } else { None };
    let nets = if rows.width() == Some(16) { indexed(&mut rows)? } else { listed(&mut rows)? };
    if let Some(count) = count.filter(|count| *count != nets.len()) {
        let message = format!("this promises {count} patches, but the file has {}", nets.len());
        return Err(Unreadable::at(rows.rows[0].0, message));
    }
    if nets.is_empty() {
        return Err(Unreadable::at(1, "there are no patches"));
    }
    let bezier =
        |points: usize| KnotVector::clamped_uniform(points - 1, points).expect("the degree was checked");
    Ok(nets
        .iter()
        .map(|net| NurbsSurface::new(net.size().map(bezier), net.map(|point| weighted(point, 1.0))))
        .collect())
}

fn listed(rows: &mut Rows) -> Parsed<Vec<Net<Vec3>>> {
    let mut nets = Vec::new();
    while rows.width().is_some() {
        let degrees = rows.take::<2>("a patch's two degrees")?;
        if degrees.iter().any(|degree| !(1..=KnotVector::MAX_DEGREE).contains(degree)) {
            return Err(rows.fault(format!("degrees must be from 1 to {}", KnotVector::MAX_DEGREE)));
        }
        let size = degrees.map(|degree| degree + 1);
        let points = rows.points(size[0] * size[1])?;
        nets.push(Net::from_fn(size, |u, v| points[u * size[1] + v]));
    }
    Ok(nets)
}

fn indexed(rows: &mut Rows) -> Parsed<Vec<Net<Vec3>>> {
    let mut patches = Vec::new();
    while rows.width().is_some_and(|width| width > 1) {
        patches.push((rows.take::<16>("a patch's 16 point numbers")?, rows.line()));
    }
    let [count] = rows.take::<1>("the number of points")?;
    let points = rows.points(count)?;
    if rows.width().is_some() {
        rows.next += 1;
        return Err(rows.fault(format!("the file goes on after the {} it promised", plural(count, "point"))));
    }
    let net = |(numbers, line): ([usize; 16], usize)| match numbers
        .iter()
        .find(|number| !(1..=count).contains(number))
    {
        Some(number) => {
            Err(Unreadable::at(line, format!("there is no point {number}: they run from 1 to {count}")))
        }
        None => Ok(Net::from_fn([4, 4], |u, v| points[numbers[4 * u + v] - 1])),
    };
    patches.into_iter().map(net).collect()
}

impl Rows<'_> {
    /// How many words the next row has.
    fn width(&self) -> Option<usize> {
        self.rows.get(self.next).map(|(_, words)| words.len())
    }

    /// The line of the row taken last.
    fn line(&self) -> usize {
        self.rows[..self.next].last().map_or(1, |(line, _)| *line)
    }

    fn fault(&self, message: String) -> Unreadable {
        Unreadable::at(self.line(), message)
    }

    fn take<const N: usize>(&mut self, what: &str) -> Parsed<[usize; N]> {
        self.take_by(what, |word| word.parse().ok())
    }

    fn take_by<const N: usize, T>(&mut self, what: &str, read: fn(&str) -> Option<T>) -> Parsed<[T; N]> {
        let Some((_, words)) = self.rows.get(self.next) else {
            return Err(self.fault(format!("expected {what}, but the file ends")));
        };
        self.next += 1;
        let numbers: Option<Vec<T>> = words.iter().map(|word| read(word)).collect();
        numbers.and_then(|numbers| numbers.try_into().ok()).ok_or_else(|| {
            self.fault(format!(
                "expected {what}, found `{}`",
                words.join(" ").chars().take(60).collect::<String>()
            ))
        })
    }

    fn points(&mut self, count: usize) -> Parsed<Vec<Vec3>> {
        (0..count)
            .map(|_| self.take_by("a point's three coordinates", text::number).map(Vec3::from))
            .collect()
    }
}
