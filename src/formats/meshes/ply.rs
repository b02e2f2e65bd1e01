//! Reads PLY, as text or in either byte order: vertices, their normals, and faces.

use crate::formats::{Parsed, Unreadable, text};
use crate::mesh::Cage;
use crate::space::Vec3;

#[derive(Clone, Copy)]
enum Number {
    Signed(usize),
    Unsigned(usize),
    Single,
    Double,
}

struct Property {
    name: String,
    /// The type of its length, if it is a list.
    length: Option<Number>,
    item: Number,
}

struct Element {
    name: String,
    count: u64,
    properties: Vec<Property>,
}

enum Body<'a> {
    Text {
        lines: Box<dyn Iterator<Item = (usize, &'a str)> + 'a>,
        line: usize,
        words: std::str::SplitWhitespace<'a>,
    },
    Binary {
        rest: &'a [u8],
        big_endian: bool,
    },
}

/// The mesh, and a normal for each point if the file has them.
pub fn parse(bytes: &[u8]) -> Parsed<(Cage, Vec<Vec3>)> {
    const END: &[u8] = b"end_header";
    let is_end = |window: &[u8]| matches!(window[0], b'\n' | b'\r') && window[1..] == *END;
    let header = bytes.windows(1 + END.len()).position(is_end).map(|at| bytes.split_at(at + 1 + END.len()));
    if let Some((header, body)) = header
        && let (Some(big_endian), elements) = elements(&mut text::lines(&text::decode(header)?))?
    {
        let body = &body[body.iter().take_while(|byte| **byte == b' ').count()..];
        // A line feed after a carriage return is data only if no other line has one.
        let ending = if body.starts_with(b"\r\n") && header.contains(&b'\n') { 2 } else { 1 };
        return read(&elements, Body::Binary { rest: body.get(ending..).unwrap_or(&[]), big_endian });
    }
    let content = text::decode(bytes).map_err(|_| Unreadable::new("it has no whole PLY header"))?;
    let mut lines = text::lines(&content);
    let (_, elements) = elements(&mut lines)?;
    let lines = Box::new(lines.filter(|(_, data)| !data.trim().is_empty()));
    read(&elements, Body::Text { lines, line: 1, words: "".split_whitespace() })
}

/// Whether it is big-endian, if it is binary, and what the header declares.
fn elements<'a>(lines: &mut impl Iterator<Item = (usize, &'a str)>) -> Parsed<(Option<bool>, Vec<Element>)> {
    let (mut big_endian, mut elements, mut has_begun) = (None, Vec::<Element>::new(), false);
    for (line, data) in lines {
        let number = |name: &str| match name {
            "char" | "int8" => Ok(Number::Signed(1)),
            "uchar" | "uint8" => Ok(Number::Unsigned(1)),
            "short" | "int16" => Ok(Number::Signed(2)),
            "ushort" | "uint16" => Ok(Number::Unsigned(2)),
            "int" | "int32" => Ok(Number::Signed(4)),
            "uint" | "uint32" => Ok(Number::Unsigned(4)),
            "int64" => Ok(Number::Signed(8)),
            "uint64" => Ok(Number::Unsigned(8)),
            "float" | "float32" => Ok(Number::Single),
            "double" | "float64" => Ok(Number::Double),
            _ => Err(Unreadable::expected(line, "a type such as `float`", name)),
        };
        match (&data.split_whitespace().collect::<Vec<_>>()[..], elements.last_mut()) {
            ([], _) => {}
            (["ply" | "PLY"], _) => has_begun = true,
            _ if !has_begun => return Err(Unreadable::expected(line, "`ply`", data)),
            (["comment" | "obj_info", ..] | ["format", "ascii", _], _) => {}
            (["format", "binary_little_endian", _], _) => big_endian = Some(false),
            (["format", "binary_big_endian", _], _) => big_endian = Some(true),
            (["element", name, count], _) => {
                let count = count.parse().map_err(|_| Unreadable::expected(line, "a count", count))?;
                elements.push(Element { name: name.to_string(), count, properties: Vec::new() });
            }
            (["property", "list", length, item, name], Some(element)) => element.properties.push(Property {
                name: name.to_string(),
                length: Some(number(length)?),
                item: number(item)?,
            }),
            (["property", item, name], Some(element)) => element.properties.push(Property {
                name: name.to_string(),
                length: None,
                item: number(item)?,
            }),
            (["end_header"], _) => return Ok((big_endian, elements)),
            _ => return Err(Unreadable::expected(line, "a line of a PLY header", data)),
        }
    }
    Err(Unreadable::new("it is cut short: its header has no `end_header`"))
}

fn read(elements: &[Element], mut body: Body) -> Parsed<(Cage, Vec<Vec3>)> {
    let (mut cage, mut normals, mut corners) = (Cage::default(), Vec::new(), Vec::new());
    let vertices =
        elements.iter().find(|element| element.name == "vertex").map_or(0, |element| element.count);
    for Element { name, count, properties } in elements.iter().filter(|element| element.count > 0) {
        let slot = |wanted: &str| {
            properties.iter().position(|property| property.name == wanted && property.length.is_none())
        };
        let slots = |names: [&str; 3]| Some([slot(names[0])?, slot(names[1])?, slot(names[2])?]);
        let (position, normal) = (slots(["x", "y", "z"]), slots(["nx", "ny", "nz"]));
        let indices = properties
            .iter()
            .position(|property| property.name.starts_with("vertex_ind") && property.length.is_some());
        match name.as_str() {
            "vertex" if position.is_none() => return Err(Unreadable::new("its vertices have no x, y and z")),
            "face" if indices.is_none() => return Err(Unreadable::new("its faces have no `vertex_indices`")),
            "tristrips" => return Err(Unreadable::new("triangle strips are not read; export it with faces")),
            _ if properties.is_empty() => continue,
            _ => {}
        }
        let mut values = vec![0.0; properties.len()];
        for number in 1..=*count {
            let mut record = |body: &mut Body| {
                body.start_record()?;
                corners.clear();
                for (index, property) in properties.iter().enumerate() {
                    for _ in 0..property.length.map_or(Ok(1.0), |length| body.next(length))? as u64 {
                        values[index] = body.next(property.item)?;
                        corners.extend((Some(index) == indices).then_some(values[index]));
                    }
                }
                let vector = |slots: [usize; 3]| Vec3::from(slots.map(|slot| values[slot]));
                if let ("vertex", Some(point)) = (name.as_str(), position.map(vector)) {
                    if !point.iter().all(|c| c.is_finite()) {
                        return Err("has a coordinate that is no number".to_string());
                    }
                    cage.points.push(point);
                    normals.extend(normal.map(vector));
                } else if name == "face" {
                    let is_vertex =
                        |corner: f64| corner.fract() == 0.0 && (0.0..vertices as f64).contains(&corner);
                    if let Some(corner) = corners.iter().find(|corner| !is_vertex(**corner)) {
                        return Err(format!("uses vertex {corner}, but the file has {vertices}, from 0"));
                    } else if corners.len() < 3 {
                        return Err("has fewer than three corners".to_string());
                    }
                    cage.add_face(corners.iter().map(|corner| *corner as u32));
                }
                Ok(())
            };
            record(&mut body).map_err(|fault| Unreadable {
                line: if let Body::Text { line, .. } = body { Some(line) } else { None },
                reason: format!("{} {number} of {count} {fault}", name.escape_debug()),
            })?;
        }
    }
    if let Body::Text { mut lines, .. } = body
        && let Some((line, _)) = lines.next()
    {
        return Err(Unreadable::at(line, "the file goes on after all that its header promised"));
    }
    Ok((cage, normals))
}

const CUT_SHORT: &str = "is missing: the file is cut short";

impl Body<'_> {
    fn start_record(&mut self) -> Result<(), String> {
        if let Body::Text { lines, line, words } = self {
            let (number, data) = lines.next().ok_or(CUT_SHORT)?;
            (*line, *words) = (number, data.split_whitespace());
        }
        Ok(())
    }

    fn next(&mut self, kind: Number) -> Result<f64, String> {
        match self {
            Body::Text { words, .. } => {
                let word = words.next().ok_or("has too few numbers")?;
                let number = word.parse().ok().or_else(|| text::number(word));
                let number: f64 = number
                    .ok_or_else(|| format!("has `{:.40}` for a number", word.escape_debug().to_string()))?;
                Ok(if let Number::Single = kind { f64::from(number as f32) } else { number })
            }
            Body::Binary { rest, big_endian } => {
                let size = match kind {
                    Number::Signed(size) | Number::Unsigned(size) => size,
                    Number::Single => 4,
                    Number::Double => 8,
                };
                let bytes = rest.split_off(..size).ok_or(CUT_SHORT)?.iter();
                let append = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
                let bits = if *big_endian { bytes.fold(0, append) } else { bytes.rfold(0, append) };
                Ok(match kind {
                    Number::Signed(_) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
                    Number::Unsigned(_) => bits as f64,
                    Number::Single => f32::from_bits(bits as u32).into(),
                    Number::Double => f64::from_bits(bits),
                })
            }
        }
    }
}
