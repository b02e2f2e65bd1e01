//! Reads STL. Its length tells a binary file, whatever its header says.
//!
//! `stl_io`'s reader takes any file that starts with `solid` for text, and names no lines.

use crate::formats::{Parsed, Unreadable, text};
use crate::mesh::{Cage, MAX_TRIANGLES, Welder};
use crate::space::{Vec3, parallel};

const HEADER: usize = 84;
const RECORD: usize = 50;
/// The words that mean something between facets, or would show that one has been damaged.
const KEYWORDS: [&str; 4] = ["facet", "vertex", "endsolid", "end"];

pub fn parse(bytes: &[u8]) -> Parsed<Cage> {
    let promised =
        bytes.get(80..).and_then(<[u8]>::first_chunk).map(|count| u32::from_le_bytes(*count) as usize);
    if promised.is_none_or(|count| count.checked_mul(RECORD) != Some(bytes.len() - HEADER))
        && let Ok(content) = text::decode(bytes)
    {
        return ascii(&content);
    }
    let promised = promised.ok_or_else(|| Unreadable::new("it is cut short in its header"))?;
    let (records, rest) = bytes[HEADER..].as_chunks::<RECORD>();
    let is_padding =
        |records: &[[u8; RECORD]]| records.as_flattened().iter().all(|byte| matches!(byte, 0 | b' '));
    let records = match records.split_at_checked(promised) {
        // Programs that stream their output cannot go back to fill in the count.
        Some(_) if promised == 0 && rest.is_empty() => records,
        Some((promised_records, more)) if is_padding(more) => promised_records,
        found => {
            let fault = if found.is_none() { "it is cut short" } else { "it is longer than it should be" };
            let reason =
                format!("{fault}: its header promises {promised} triangles, but it holds {}", records.len());
            return Err(Unreadable::new(reason));
        }
    };
    if records.len() > MAX_TRIANGLES {
        return Err(super::too_many_triangles());
    }
    // Most corners are welded to others of their own batch, which is quick and can be done in parallel.
    let batches = parallel::batches(records.len(), &|range| {
        let (mut triangles, mut welder) =
            (Vec::with_capacity(range.len()), Welder::with_capacity(range.len()));
        for index in range {
            let numbers = records[index].as_chunks().0;
            let corner = |first: usize| {
                let [x, y, z] = [numbers[first], numbers[first + 1], numbers[first + 2]];
                Vec3::new(
                    f32::from_le_bytes(x).into(),
                    f32::from_le_bytes(y).into(),
                    f32::from_le_bytes(z).into(),
                )
            };
            let (a, b, c) = (corner(3), corner(6), corner(9));
            if !(a + b + c).sum().is_finite() {
                return Err(Unreadable::new(format!(
                    "triangle {} has a coordinate that is no number",
                    index + 1
                )));
            }
            triangles.push([welder.index(a), welder.index(b), welder.index(c)]);
        }
        Ok((welder.points, triangles))
    });
    let (mut cage, mut welder) = (Cage::default(), Welder::with_capacity(records.len() / 2));
    for batch in batches {
        let (points, triangles) = batch?;
        let new_index: Vec<u32> = points.into_iter().map(|point| welder.index(point)).collect();
        for [a, b, c] in triangles {
            cage.add_face([new_index[a as usize], new_index[b as usize], new_index[c as usize]]);
        }
    }
    cage.points = welder.points;
    Ok(cage)
}

fn ascii(content: &str) -> Parsed<Cage> {
    let (mut cage, mut welder) = (Cage::default(), Welder::default());
    let (mut in_solid, mut facet, mut last_line) = (false, None::<Vec<u32>>, 1);
    for (line, data) in text::lines(content) {
        let mut words = data.split_whitespace().peekable();
        while let Some(word) = words.next() {
            last_line = line;
            // A byte order mark is left where files were joined end to end.
            let is = |keyword: &str| word.trim_start_matches('\u{feff}').eq_ignore_ascii_case(keyword);
            match &mut facet {
                Some(corners) if is("vertex") => corners.push(welder.index(text::point(line, &mut words)?)),
                Some(_) if is("outer") || is("loop") || is("endloop") => {}
                // Normals are often wrong, or not even numbers. The order of the corners says the same.
                Some(_) if is("normal") => _ = words.nth(2),
                Some(corners) if is("endfacet") && corners.len() >= 3 => {
                    cage.add_face(corners.iter().copied());
                    facet = None;
                    // Some programs put a colour or a number after it.
                    let is_keyword =
                        |word: &str| KEYWORDS.iter().any(|keyword| word.eq_ignore_ascii_case(keyword));
                    while words.next_if(|word| !is_keyword(word)).is_some() {}
                }
                Some(_) => return Err(Unreadable::expected(line, "`vertex` and three numbers", word)),
                None if !in_solid && !is("solid") => return Err(Unreadable::expected(line, "`solid`", word)),
                None if is("facet") => facet = Some(Vec::with_capacity(3)),
                None if is("solid") || is("endsolid") || is("color") => {
                    in_solid = !is("endsolid");
                    break;
                }
                None if is("end") && words.next().is_some_and(|next| next.eq_ignore_ascii_case("solid")) => {
                    in_solid = false;
                    break;
                }
                None => return Err(Unreadable::expected(line, "`facet` or `endsolid`", word)),
            }
        }
    }
    if in_solid {
        return Err(Unreadable::at(last_line, "the file is cut short: it ends without `endsolid`"));
    }
    cage.points = welder.points;
    Ok(cage)
}
