//! Reads the shapes of an SVG file as one region, in millimetres, with y up from the bottom of the page.
//!
//! Clip paths apply, and no other file is opened.

mod outline;
mod preflight;
mod shapes;
mod stroke;

use usvg::roxmltree::{Document, ParsingOptions};
use usvg::{ImageHrefResolver, Resolvers};

pub use shapes::Strokes;

use super::artwork::{Artwork, Drawing, Hints, White};
use super::{Parsed, Unreadable, some_of};
use crate::space::{Affine, Mat3, Vec3};
use outline::widened;
use shapes::{Reader, Rgb};

/// The pixels to the inch in CSS.
const DPI: f64 = 96.0;
/// Elements inside elements, at most.
const MAX_DEPTH: usize = 1000;
const HINTS: Hints = Hints {
    loose_lines: "join the ends, or add `strokes: true` to read strokes at their width",
    choosing: "choose what to read with `color:` or `id:`",
};

/// What is not said has its default, and a remark where that is likely to be wrong.
pub struct Options<'a> {
    pub dpi: Option<f64>,
    pub white: Option<White>,
    pub strokes: Strokes,
    pub color: Option<Rgb>,
    pub id: Option<&'a str>,
}

pub fn parse(content: &str, wanted: &Options) -> Parsed<Drawing> {
    check_depth(content)?;
    // Some editors save a blank line before the declaration, which XML forbids. Its place is kept for line numbers.
    let mut content = content.replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " ");
    let start = content.len() - content.trim_start().len();
    if start > 0 && content[start..].starts_with("<?xml") {
        content.replace_range(start..start + 5, "<?old");
    }
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    let document = Document::parse_with_options(&content, options).map_err(|error| {
        let (text, at) = (error.to_string(), error.pos());
        let reason = format!(
            "this is not well-formed XML: {}",
            text.trim_end_matches(&format!(" at {at}")).escape_debug()
        );
        if text.contains(&at.to_string()) {
            Unreadable::at(at.row as usize, reason)
        } else {
            Unreadable::new(reason)
        }
    })?;
    if document.root_element().tag_name().name() != "svg" {
        return Err(Unreadable::new("it is not SVG"));
    }
    let preflight::Preflight { has_arcs, has_markers, remarks } = preflight::preflight(&document, wanted)?;
    let dpi = wanted.dpi.unwrap_or(DPI);
    let style_sheet = has_markers.then(|| "* { marker: none !important }".into());
    let options = usvg::Options { dpi: dpi as f32, style_sheet, ..usvg::Options::default() };
    let image_href = ImageHrefResolver {
        resolve_data: Box::new(|_, _, _, _| None),
        resolve_string: Box::new(|_, _, _| None),
    };
    let tree = usvg::Tree::from_xmltree(&document, &options, &Resolvers { image_href })
        .map_err(|error| Unreadable::new(error.to_string()))?;
    let pixel = 25.4 / dpi;
    let page = Affine {
        linear: Mat3::from_diagonal(&Vec3::new(pixel, -pixel, 1.0)),
        shift: Vec3::y() * widened(tree.size().height()) * pixel,
    };
    let element = wanted.id.map(|name| preflight::element_named(&document, name)).transpose()?;
    let id = element
        .filter(|element| *element != document.root_element())
        .and_then(|element| element.attribute("id"));
    let mut reader =
        Reader { has_arcs, strokes: wanted.strokes, color: wanted.color, id, ..Reader::default() };
    let mut artwork = Artwork::default();
    reader.group(tree.root(), &page, &mut artwork)?;
    if let Some(id) = id.filter(|_| !reader.has_found_id) {
        return Err(Unreadable::new(format!("the element {id:?} is hidden, or is no shape that is drawn")));
    }
    let hex = |[red, green, blue]: &Rgb| format!("#{red:02x}{green:02x}{blue:02x}");
    if let Some(color) = wanted.color.filter(|color| !reader.colors.contains(color)) {
        let known = some_of(reader.colors.iter().map(hex));
        return Err(Unreadable::new(format!(
            "nothing in it has the colour {:?}; it has {known}",
            hex(&color)
        )));
    }
    artwork.drawing(wanted.white, &HINTS, remarks)
}

/// The XML parser recurses for each open element.
fn check_depth(content: &str) -> Parsed<()> {
    let mut depth = 0usize;
    for tag in content.split('<').skip(1).filter(|tag| !tag.starts_with(['!', '?'])) {
        let mut quote = None;
        let end = tag.find(|c: char| {
            if matches!(c, '"' | '\'') && quote.is_none_or(|open| open == c) {
                quote = quote.xor(Some(c));
            }
            c == '>' && quote.is_none()
        });
        let is_whole = end.is_some_and(|end| tag[..end].ends_with('/'));
        depth = if tag.starts_with('/') { depth.saturating_sub(1) } else { depth + usize::from(!is_whole) };
        if depth > MAX_DEPTH {
            return Err(Unreadable::new(format!("its elements are nested more than {MAX_DEPTH} deep")));
        }
    }
    Ok(())
}
