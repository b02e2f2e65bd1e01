//! The colours that styled items give to solids, shells and faces.

use rustc_hash::FxHashMap;

use super::super::entity::{Entity, Field};
use super::super::exchange::Exchange;
use crate::formats::Parsed;
use crate::mesh::Material;

/// From an assignment down to a colour there are six steps.
const MAX_DEPTH: usize = 8;
const NAMED: [(&str, [u8; 3]); 8] = [
    ("red", [255, 0, 0]),
    ("green", [0, 255, 0]),
    ("blue", [0, 0, 255]),
    ("yellow", [255, 255, 0]),
    ("magenta", [255, 0, 255]),
    ("cyan", [0, 255, 255]),
    ("black", [0, 0, 0]),
    ("white", [255, 255, 255]),
];

/// By the number of the entity that has it.
pub type Styles = FxHashMap<u32, Material>;

#[derive(Clone, Copy, Default)]
struct Paint {
    color: Option<[u8; 3]>,
    alpha: Option<u8>,
}

pub fn styles(file: &Exchange) -> Parsed<Styles> {
    let mut styles = Styles::default();
    let mut known = FxHashMap::default();
    for kind in ["STYLED_ITEM", "OVER_RIDING_STYLED_ITEM"] {
        for styled in file.all_of(&[kind]) {
            let styled = styled?;
            let paint = paint_of_all(styled.field_of("STYLED_ITEM", 1, 0), &mut known, 0)?;
            if let (Some([red, green, blue]), Ok(item)) =
                (paint.color, styled.field_of("STYLED_ITEM", 1, 1).id())
            {
                styles.insert(
                    item,
                    Material { color: [red, green, blue, paint.alpha.unwrap_or(255)], ..Material::PLAIN },
                );
            }
        }
    }
    Ok(styles)
}

/// Of a reference, or of those in a list. The first colour counts.
fn paint_of_all(field: Field, known: &mut FxHashMap<u32, Paint>, depth: usize) -> Parsed<Paint> {
    let mut all = Paint::default();
    for item in field.items().map_or(vec![field], Iterator::collect) {
        let Some(id) = item.id().ok().filter(|_| depth < MAX_DEPTH) else { continue };
        if !known.contains_key(&id) {
            let found = paint(&item.entity()?, known, depth + 1)?;
            known.insert(id, found);
        }
        all = Paint { color: all.color.or(known[&id].color), alpha: all.alpha.or(known[&id].alpha) };
    }
    Ok(all)
}

fn paint(style: &Entity, known: &mut FxHashMap<u32, Paint>, depth: usize) -> Parsed<Paint> {
    let byte = |index: usize| style.field(index).number().map(|share| (share * 255.0).round() as u8);
    let mut within = |index: usize| paint_of_all(style.field(index), known, depth);
    Ok(match style.kind() {
        "PRESENTATION_STYLE_ASSIGNMENT" | "SURFACE_STYLE_FILL_AREA" => within(0)?,
        "SURFACE_STYLE_USAGE"
        | "SURFACE_SIDE_STYLE"
        | "FILL_AREA_STYLE"
        | "FILL_AREA_STYLE_COLOUR"
        | "SURFACE_STYLE_RENDERING" => within(1)?,
        "SURFACE_STYLE_RENDERING_WITH_PROPERTIES" => {
            Paint { color: within(1)?.color, alpha: within(2)?.alpha }
        }
        "SURFACE_STYLE_TRANSPARENT" => Paint { color: None, alpha: Some(255 - byte(0)?) },
        "COLOUR_RGB" => Paint { color: Some([byte(1)?, byte(2)?, byte(3)?]), alpha: None },
        "DRAUGHTING_PRE_DEFINED_COLOUR" => {
            let name = style.field(0).text();
            Paint {
                color: NAMED
                    .iter()
                    .find(|(known, _)| known.eq_ignore_ascii_case(&name))
                    .map(|(_, color)| *color),
                alpha: None,
            }
        }
        _ => Paint::default(),
    })
}
