//! Reads the polygons of a Wavefront OBJ file. Materials, normals, lines and groups are passed over.

use crate::formats::{Parsed, Unreadable, text};
use crate::mesh::Cage;

pub fn parse(content: &str) -> Parsed<Cage> {
    let (mut cage, mut joined, mut corners) = (Cage::default(), String::new(), Vec::new());
    // A face may come before its vertices, so the highest number is judged at the end.
    let mut highest = (0, 0);
    for (line, data) in text::data_lines(content) {
        if let Some(start) = data.strip_suffix('\\') {
            joined.extend([start, " "]);
            continue;
        }
        let earlier = std::mem::take(&mut joined);
        let mut words = earlier.split_whitespace().chain(data.split_whitespace());
        match words.next().unwrap_or("").trim_start_matches('\u{feff}') {
            "v" | "V" => cage.points.push(text::point(line, &mut words)?),
            "f" | "F" | "fo" => {
                for word in words {
                    let written = word.split('/').next().and_then(|number| number.parse::<i32>().ok());
                    let number = match written.filter(|number| *number != 0) {
                        Some(back @ ..0) => i64::from(back) + 1 + cage.points.len() as i64,
                        Some(number) => number.into(),
                        None => return Err(Unreadable::expected(line, "a vertex number from 1 up", word)),
                    };
                    if number < 1 {
                        return Err(Unreadable::at(
                            line,
                            format!("`{word}` counts back past the first vertex"),
                        ));
                    }
                    if number as usize > highest.0 {
                        highest = (number as usize, line);
                    }
                    corners.push(number as u32 - 1);
                }
                if corners.len() < 3 {
                    return Err(Unreadable::at(line, "a face needs at least three corners"));
                }
                cage.add_face(corners.drain(..));
            }
            "surf" => {
                return Err(Unreadable::at(line, "free-form surfaces are not read; export them as polygons"));
            }
            _ => {}
        }
    }
    if !joined.is_empty() {
        return Err(Unreadable::new("it is cut short: its last line ends in `\\`"));
    }
    if highest.0 > cage.points.len() {
        let reason = format!("there is no vertex {}: the file has {}", highest.0, cage.points.len());
        return Err(Unreadable::at(highest.1, reason));
    }
    Ok(cage)
}
