//! Reads OFF: counts, then a vertex or a face on each line. A face may run on over further lines.
//! Colours and normals are passed over.

use crate::formats::{Parsed, Unreadable, text};
use crate::mesh::Cage;

pub fn parse(content: &str) -> Parsed<Cage> {
    let (mut lines, mut last) = (text::data_lines(content), 1);
    let mut next = |what: &str| {
        let found = lines.next().inspect(|(line, _)| last = *line);
        found.ok_or_else(|| Unreadable::at(last, format!("the file is cut short: expected {what}")))
    };
    let (mut line, mut counts) = next("`OFF`")?;
    // The keyword may be missing, or have the counts on its own line, even without a space.
    if let Some(at) = counts.to_ascii_uppercase().find("OFF") {
        if !counts[..at].chars().all(|c| "STCN".contains(c)) {
            return Err(Unreadable::expected(line, "`OFF` in three dimensions", counts));
        }
        (line, counts) = if counts.len() == at + 3 { next("the counts")? } else { (line, &counts[at + 3..]) };
    }
    let numbers: Vec<u32> = counts.split_whitespace().map_while(|word| word.parse().ok()).collect();
    let [vertices, faces, ..] = numbers[..] else {
        return Err(Unreadable::expected(line, "the counts of vertices and faces", counts));
    };
    let mut cage = Cage::default();
    for _ in 0..vertices {
        let (line, data) = next("another vertex")?;
        cage.points.push(text::point(line, &mut data.split_whitespace())?);
    }
    for _ in 0..faces {
        let (line, data) = next("another face")?;
        let mut numbers = data.split_whitespace().map_while(|word| word.parse::<u32>().ok());
        let count = numbers.next().unwrap_or(0) as usize;
        let mut corners: Vec<u32> = numbers.take(count).collect();
        let mut is_whole = data.split_whitespace().count() == corners.len() + 1;
        while is_whole && corners.len() < count {
            let more: Vec<&str> =
                next("the rest of a face")?.1.split_whitespace().take(count - corners.len()).collect();
            let known = corners.len();
            corners.extend(more.iter().map_while(|word| word.parse::<u32>().ok()));
            is_whole = corners.len() == known + more.len();
        }
        if corners.len() < count.max(3) {
            return Err(Unreadable::expected(line, "a count of 3 or more and as many vertex numbers", data));
        }
        if let Some(corner) = corners.iter().find(|corner| **corner >= vertices) {
            return Err(Unreadable::at(
                line,
                format!("there is no vertex {corner}: the file has {vertices}, from 0"),
            ));
        }
        cage.add_face(corners);
    }
    match lines.next() {
        Some((line, _)) => {
            Err(Unreadable::at(line, format!("the file goes on after the {faces} faces it promised")))
        }
        None => Ok(cage),
    }
}
