//! Text as a region, shaped and kerned by the font's own tables.

use rayon::prelude::*;
use rustybuzz::ttf_parser::{GlyphId, OutlineBuilder};

use crate::region::{Fill, Region};
use crate::space::{Affine, Vec3};
use crate::spline::{Impossible, NurbsCurve, construct};

pub enum Fault {
    NotAFont,
    Lacks(char),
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

/// Each line is shaped as one run, in the direction of its script. `size` is the em.
pub fn lettering(font: Option<&[u8]>, text: &str, size: f64) -> Result<Region, Fault> {
    let face =
        rustybuzz::Face::from_slice(font.unwrap_or(dejavu::sans::regular()), 0).ok_or(Fault::NotAFont)?;
    let (unit, leading) =
        (size / f64::from(face.units_per_em()), f64::from(face.height()) + f64::from(face.line_gap()));
    let mut glyphs = Vec::new();
    for (row, line) in super::text::lines(text).map(|(_, line)| line).enumerate() {
        let mut buffer = rustybuzz::UnicodeBuffer::new();
        buffer.push_str(line);
        let (shaped, mut origin) =
            (rustybuzz::shape(&face, &[], buffer), Vec3::y() * -(row as f64) * leading);
        for (info, position) in shaped.glyph_infos().iter().zip(shaped.glyph_positions()) {
            let (character, mut pen) =
                (line[info.cluster as usize..].chars().next().unwrap_or(' '), Pen::default());
            let is_blank = face.outline_glyph(GlyphId(info.glyph_id as u16), &mut pen).is_none();
            if info.glyph_id == 0 || is_blank && character.is_alphanumeric() {
                return Err(Fault::Lacks(character));
            }
            pen.close();
            glyphs.push((
                pen.curves,
                origin + Vec3::new(position.x_offset.into(), position.y_offset.into(), 0.0),
            ));
            origin += Vec3::new(position.x_advance.into(), position.y_advance.into(), 0.0);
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
