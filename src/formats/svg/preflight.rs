//! Looks through an SVG document for what `usvg` would drop without a word.

use rustc_hash::FxHashSet;
use svgtypes::{PathParser, PathSegment};
use usvg::roxmltree::{Document, Node};

use super::{Options, Strokes};
use crate::formats::{Parsed, Remark, Unreadable, some_of};

const INKSCAPE: &str = "http://www.inkscape.org/namespaces/inkscape";

#[derive(Default)]
pub struct Preflight {
    pub has_arcs: bool,
    pub has_markers: bool,
    pub remarks: Vec<Remark>,
}

/// What is not read, how it is known, and what to do about it.
type Unread = (&'static str, fn(&Node) -> bool, &'static str);

const TO_PATHS: &str = "convert it to paths in the drawing program";
const UNREAD: [Unread; 9] = [
    ("text", |node| is(node, "text"), "convert it to paths in the drawing program, or use `text`"),
    ("flowed text", |node| is(node, "flowRoot") && has_words(node), TO_PATHS),
    ("picture", |node| is(node, "image"), "trace it to paths in the drawing program"),
    ("mask", |node| is(node, "mask"), "use a clip path, or a boolean in the scene"),
    ("filter", |node| uses(node, "filter"), "remove it; the shape is read as it is without it"),
    ("marker", |node| uses(node, "marker"), TO_PATHS),
    (
        "embedded page",
        |node| is(node, "foreignObject") && !node.ancestors().any(|up| is(&up, "switch")),
        TO_PATHS,
    ),
    ("CSS transform", has_css_transform, "write it as a `transform` attribute, without units"),
    (
        "`use` of another file",
        |node| reference(node).is_some_and(|to| !to.starts_with('#')),
        "copy the shape in",
    ),
];
const UNSCALED: Unread = (
    "`non-scaling-stroke`",
    |node| properties(node).any(|(_, value)| value == "non-scaling-stroke"),
    "remove it; the stroke is scaled with its shape",
);

fn is(node: &Node, name: &str) -> bool {
    node.tag_name().name() == name
}

fn has_words(node: &Node) -> bool {
    node.descendants()
        .any(|inner| inner.is_text() && inner.text().is_some_and(|text| !text.trim().is_empty()))
}

fn reference<'a>(node: &Node<'a, '_>) -> Option<&'a str> {
    let href = is(node, "use").then(|| node.attributes().find(|attribute| attribute.name() == "href"))??;
    Some(href.value().trim())
}

/// The CSS declarations in its `style` attribute or, for a style sheet, in its text.
fn declarations<'a>(node: &Node<'a, '_>) -> impl Iterator<Item = (&'a str, &'a str)> {
    let sheet = node.children().filter(|_| is(node, "style")).filter_map(|text| text.text());
    let all = node.attribute("style").into_iter().chain(sheet).flat_map(|css| css.split([';', '{', '}']));
    all.filter_map(|one| one.split_once(':')).map(|(name, value)| (name.trim(), value.trim()))
}

/// Those, and its attributes.
fn properties<'a>(node: &Node<'a, 'a>) -> impl Iterator<Item = (&'a str, &'a str)> {
    node.attributes().map(|attribute| (attribute.name(), attribute.value())).chain(declarations(node))
}

/// Whether a property whose name starts so refers to anything.
fn uses(node: &Node, start: &str) -> bool {
    properties(node).any(|(name, value)| name.starts_with(start) && value.starts_with("url("))
}

fn has_css_transform(node: &Node) -> bool {
    declarations(node).any(|(name, value)| match name {
        _ if value == "none" => false,
        "transform" => value.parse::<svgtypes::Transform>().is_err(),
        "transform-box" => value != "view-box",
        _ => matches!(name, "translate" | "rotate" | "scale"),
    })
}

/// The element with this id or, in Inkscape, this label.
pub fn element_named<'a>(document: &'a Document, name: &str) -> Parsed<Node<'a, 'a>> {
    let label =
        |node: &Node<'a, 'a>| node.attribute((INKSCAPE, "label")).filter(|_| node.has_attribute("id"));
    let by_id = document.descendants().find(|node| node.attribute("id") == Some(name));
    by_id.or_else(|| document.descendants().find(|node| label(node) == Some(name))).ok_or_else(|| {
        let is_drawn = |node: &Node| {
            node.ancestors().filter(Node::is_element).skip(1).all(|up| is(&up, "g") || is(&up, "svg"))
                && !["svg", "defs", "metadata", "namedview", "style", "title"]
                    .iter()
                    .any(|other| is(node, other))
        };
        let names =
            document.descendants().filter(is_drawn).filter_map(|node| label(&node).or(node.attribute("id")));
        Unreadable::new(format!("it has no element {name:?}; it has {}", some_of(names.map(String::from))))
    })
}

/// Illustrator has 72 pixels to the inch, and Inkscape had 90 before its version 0.92.
fn other_dpi(document: &Document) -> Option<Remark> {
    let root = document.root_element();
    let is_physical = |size: &str| {
        root.attribute(size)
            .is_some_and(|length| ["mm", "cm", "in", "pt", "pc"].iter().any(|unit| length.contains(unit)))
    };
    if root.has_attribute("viewBox") && is_physical("width") && is_physical("height") {
        return None;
    }
    let mut comments = document.descendants().filter(Node::is_comment).filter_map(|comment| comment.text());
    let (program, dpi, hint) =
        match root.attribute((INKSCAPE, "version")).map(|version| version.split_once('.')) {
            Some(Some(("0", minor))) if minor < "92" => {
                ("an old Inkscape", 90, "add `dpi: 90`, or `dpi: 96` to keep it so")
            }
            None if comments.any(|comment| comment.contains("Adobe Illustrator")) => {
                ("Illustrator", 72, "add `dpi: 72`, or `dpi: 96` to keep it so")
            }
            _ => return None,
        };
    Some(Remark { what: format!("it is read at 96 pixels to the inch, but {program} means {dpi}"), hint })
}

pub fn preflight(document: &Document, options: &Options) -> Parsed<Preflight> {
    let line = |node: &Node| document.text_pos_at(node.range().start).row as usize;
    let mut preflight = Preflight::default();
    let is_svg = |node: &Node| {
        node.is_element() && node.tag_name().namespace().is_none_or(|namespace| namespace.ends_with("/svg"))
    };
    for node in document.descendants().filter(is_svg) {
        let name = node.tag_name().name();
        let fault = |what: &str| Unreadable::at(line(&node), format!("this `{name}` has {what}"));
        preflight.has_arcs |=
            matches!(name, "circle" | "ellipse") || node.has_attribute("rx") || node.has_attribute("ry");
        for segment in PathParser::from(
            node.attribute("d").filter(|data| name == "path" && *data != "none").unwrap_or(""),
        ) {
            let segment = segment.map_err(|error| fault(&format!("data that cannot be read: {error}")))?;
            if let PathSegment::EllipticalArc { rx, ry, x, y, .. } = segment {
                preflight.has_arcs = true;
                // The cubics for an arc grow in number with its size.
                if ![rx, ry, x, y].iter().all(|size| size.abs() <= crate::space::epsilon::MAX_REACH) {
                    return Err(fault("an arc that is too large"));
                }
            }
        }
        if let Some(points) = node.attribute("points").filter(|_| name.starts_with("poly")) {
            let numbers: Result<Vec<f64>, _> = svgtypes::NumberListParser::from(points).collect();
            if !numbers.is_ok_and(|numbers| numbers.len() % 2 == 0) {
                return Err(fault("points that are not pairs of numbers"));
            }
        }
        if node
            .attribute("transform")
            .is_some_and(|transform| transform != "none" && transform.parse::<svgtypes::Transform>().is_err())
        {
            return Err(fault("a transform that cannot be read"));
        }
        let sizes = ["x", "y", "width", "height", "cx", "cy", "r", "rx", "ry"];
        let is_unreadable =
            |length: &str| length != "auto" && length.trim().parse::<svgtypes::Length>().is_err();
        let wrong = sizes.iter().find(|size| node.attribute(**size).is_some_and(is_unreadable));
        if let Some(size) = wrong.filter(|_| matches!(name, "svg" | "rect" | "circle" | "ellipse")) {
            return Err(fault(&format!("a `{size}` that is no length")));
        }
        preflight.has_markers |= name == "marker";
    }
    let ids: FxHashSet<&str> = document.descendants().filter_map(|node| node.attribute("id")).collect();
    let chosen = options.id.map_or(Ok(document.root_element()), |name| element_named(document, name))?;
    // Style sheets and definitions bear on what is chosen, wherever they stand.
    let matters = |node: &Node| {
        is(node, "style")
            || node.ancestors().any(|up| up == chosen || is(&up, "defs"))
            || chosen.ancestors().any(|up| up == *node)
    };
    let nodes = || document.descendants().filter(is_svg);
    let mut note = |what: &str, node: Option<Node>, hint: &'static str| {
        let what = node.map(|node| format!("the {what} on line {} is not read", line(&node)));
        preflight.remarks.extend(what.map(|what| Remark { what, hint }));
    };
    for (what, is_it, hint) in UNREAD.iter().chain((options.strokes == Strokes::Painted).then_some(&UNSCALED))
    {
        note(what, nodes().filter(is_it).find(matters), hint);
    }
    let dangles =
        |node: &Node| reference(node).and_then(|to| to.strip_prefix('#')).is_some_and(|id| !ids.contains(id));
    note("`use` of an id that the file lacks", nodes().filter(dangles).find(matters), "correct its `href`");
    preflight.remarks.extend(options.dpi.is_none().then(|| other_dpi(document)).flatten());
    Ok(preflight)
}
