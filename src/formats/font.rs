//! Text as a region, shaped and kerned by the font's own tables.
//!
//! Each line is put in order by the Unicode bidirectional algorithm, and shaped in runs of one direction and one script.

use std::ops::Range;

use rayon::prelude::*;
use rustybuzz::ttf_parser::{GlyphId, OutlineBuilder};
use rustybuzz::{BufferFlags, Direction, UnicodeBuffer};
use unicode_bidi::ParagraphBidiInfo;
use unicode_script::{Script, UnicodeScript};

use crate::region::{Fill, Region};
use crate::space::{Affine, Vec3};
use crate::spline::{Impossible, NurbsCurve, construct};

const BLANK_BRAILLE: char = '\u{2800}';

pub enum Fault {
    NotAFont,
    Lacks(char),
    /// The font has it only as a picture in colour.
    Pictured(char),
    Outline(Impossible),
}

#[derive(Default)]
struct Pen {
    curves: Vec<NurbsCurve>,
    start: [f32; 2],
    at: [f32; 2],
}

impl Pen {
    fn draw(&mut self, points: &[[f32; 2]]) {
        if points.iter().any(|point| *point != self.at) {
            let controls = [self.at]
                .into_iter()
                .chain(points.iter().copied())
                .map(|[x, y]| Vec3::new(x.into(), y.into(), 0.0).push(1.0));
            self.curves.push(construct::bezier(controls.collect()));
            self.at = points[points.len() - 1];
        }
    }
}

impl OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.close();
        (self.start, self.at) = ([x, y], [x, y]);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.draw(&[[x, y]]);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.draw(&[[x1, y1], [x, y]]);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.draw(&[[x1, y1], [x2, y2], [x, y]]);
    }

    fn close(&mut self) {
        self.draw(&[self.start]);
    }
}

/// Whether it is one of the usual characters that only steer the shaping or the order of others.
fn is_ignorable(character: char) -> bool {
    matches!(character, '\u{ad}' | '\u{61c}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}'
        | '\u{2060}'..='\u{206f}' | '\u{fe00}'..='\u{fe0f}' | '\u{feff}' | '\u{e0000}'..='\u{e0fff}')
}

fn is_pictured(face: &rustybuzz::Face, glyph: GlyphId) -> bool {
    face.is_color_glyph(glyph)
        || face.glyph_raster_image(glyph, u16::MAX).is_some()
        || face.glyph_svg_image(glyph).is_some()
}

/// The runs of a line, from left to right.
fn runs(line: &str) -> Vec<(Range<usize>, Direction)> {
    if line.is_empty() {
        return Vec::new();
    }
    let (levels, level_runs) = ParagraphBidiInfo::new(line, None).visual_runs(0..line.len());
    let mut runs = Vec::new();
    for run in level_runs {
        let mut starts = vec![run.start];
        let mut current = None;
        for (at, character) in line[run.clone()].char_indices() {
            let script = match character.script() {
                Script::Common | Script::Inherited | Script::Unknown => continue,
                // Fonts kern these with each other.
                Script::Greek | Script::Cyrillic => Script::Latin,
                script => script,
            };
            if current.replace(script).is_some_and(|before| before != script) {
                starts.push(run.start + at);
            }
        }
        starts.push(run.end);
        let parts = starts.windows(2).map(|pair| pair[0]..pair[1]);
        if levels[run.start].is_rtl() {
            runs.extend(parts.rev().map(|part| (part, Direction::RightToLeft)));
        } else {
            runs.extend(parts.map(|part| (part, Direction::LeftToRight)));
        }
    }
    runs
}

/// `size` is the em.
pub fn lettering(font: Option<&[u8]>, text: &str, size: f64) -> Result<Region, Fault> {
    let face =
        rustybuzz::Face::from_slice(font.unwrap_or(dejavu::sans::regular()), 0).ok_or(Fault::NotAFont)?;
    let (unit, leading) =
        (size / f64::from(face.units_per_em()), f64::from(face.height()) + f64::from(face.line_gap()));
    let mut glyphs = Vec::new();
    for (row, line) in super::text::lines(text).map(|(_, line)| line).enumerate() {
        let mut origin = Vec3::y() * -(row as f64) * leading;
        for (run, direction) in runs(line) {
            let mut buffer = UnicodeBuffer::new();
            buffer.push_str(&line[run.clone()]);
            buffer.set_direction(direction);
            // Joiners and variation selectors do their work in shaping, and are not drawn.
            buffer.set_flags(BufferFlags::REMOVE_DEFAULT_IGNORABLES);
            let shaped = rustybuzz::shape(&face, &[], buffer);
            let all: Vec<_> = shaped.glyph_infos().iter().zip(shaped.glyph_positions()).collect();
            for cluster in all.chunk_by(|a, b| a.0.cluster == b.0.cluster) {
                let characters = || {
                    line[run.start + cluster[0].0.cluster as usize..].chars().filter(|c| !is_ignorable(*c))
                };
                let character = characters().next().unwrap_or(' ');
                let mut is_drawn = false;
                for (info, position) in cluster {
                    let (glyph, mut pen) = (GlyphId(info.glyph_id as u16), Pen::default());
                    let has_outline = face.outline_glyph(glyph, &mut pen).is_some();
                    if info.glyph_id == 0 {
                        return Err(Fault::Lacks(
                            characters().find(|c| face.glyph_index(*c).is_none()).unwrap_or(character),
                        ));
                    } else if !has_outline && is_pictured(&face, glyph) && !character.is_whitespace() {
                        return Err(Fault::Pictured(character));
                    }
                    is_drawn |= has_outline;
                    pen.close();
                    glyphs.push((
                        pen.curves,
                        origin + Vec3::new(position.x_offset.into(), position.y_offset.into(), 0.0),
                    ));
                    origin += Vec3::new(position.x_advance.into(), position.y_advance.into(), 0.0);
                }
                if !is_drawn && !character.is_whitespace() && character != BLANK_BRAILLE {
                    return Err(Fault::Lacks(character));
                }
            }
        }
    }
    let place = |(curves, origin): &(Vec<NurbsCurve>, Vec3)| {
        Ok(Region::filled(curves, Fill::NonZero)?
            .transformed(&Affine::scaling(Vec3::repeat(unit)).after(&Affine::translation(*origin))))
    };
    let regions: Vec<Region> = glyphs
        .par_iter()
        .map(place)
        .collect::<Vec<_>>()
        .into_iter()
        .collect::<Result<_, _>>()
        .map_err(Fault::Outline)?;
    Region::union(&regions.iter().collect::<Vec<_>>()).map_err(Fault::Outline)
}
