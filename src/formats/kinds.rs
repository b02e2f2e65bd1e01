//! Which parts a format can hold: shapes with a mesh, regions, or curves.

use super::Format;
use crate::backend::Assembly;
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::scene::Part;
use crate::space::{Bounds, epsilon};
use crate::spline::Curve;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Mesh,
    Region,
    FlatCurves,
    SpaceCurves,
}

impl Kind {
    fn suits(self, format: Format) -> bool {
        let has_lines = matches!(format, Format::Glb | Format::Gltf | Format::Obj | Format::Step);
        match self {
            Kind::Mesh => !format.is_drawing(),
            Kind::Region => format.is_drawing(),
            Kind::FlatCurves => has_lines || format.is_drawing(),
            Kind::SpaceCurves => has_lines,
        }
    }

    fn outputs(self) -> &'static str {
        match self {
            Kind::Mesh => ".stl or .glb",
            Kind::Region => ".svg or .dxf",
            Kind::FlatCurves => ".svg, .dxf, .glb, .obj or .step",
            Kind::SpaceCurves => ".glb, .obj or .step",
        }
    }
}

/// Whether each curve stays at one height, as nearly as a computed curve can.
pub(super) fn is_flat(part: &Part<Vec<Curve>>) -> bool {
    let is_level = |bounds: Bounds| bounds.size().z <= epsilon::JOINED * bounds.reach();
    part.shape.iter().all(|curve| is_level(curve.nurbs.hull_bounds()))
}

fn parts(assembly: &Assembly) -> impl Iterator<Item = (Kind, (&str, Span))> {
    let meshes =
        assembly.roots.iter().map(|root| (Kind::Mesh, (root.name.as_deref().unwrap_or(""), root.span)));
    let regions = assembly.figures.iter().map(|part| (Kind::Region, part.label()));
    let kind = |part| if is_flat(part) { Kind::FlatCurves } else { Kind::SpaceCurves };
    meshes.chain(regions).chain(assembly.wires.iter().map(move |part| (kind(part), part.label())))
}

/// The names of the parts that a format holds.
pub fn held_parts(assembly: &Assembly, format: Format) -> Vec<&str> {
    parts(assembly).filter(|(kind, _)| kind.suits(format)).map(|(_, (name, _))| name).collect()
}

/// Refuses a format that holds none of the parts.
pub(super) fn check_kinds(assembly: &Assembly, format: Format) -> Result<()> {
    let Some((kind, (name, span))) =
        parts(assembly).next().filter(|_| held_parts(assembly, format).is_empty())
    else {
        return Ok(());
    };
    let write = format!("write it to a {} file with `-o`", kind.outputs());
    let (message, hint) = match kind {
        Kind::Mesh => (
            "SVG and DXF hold regions, but no part is one".into(),
            "make a region of a solid with `section` or `project`".into(),
        ),
        Kind::Region => {
            (format!("the part `{name}` is a region, which has no mesh"), write + ", or `extrude` it")
        }
        _ if format.is_drawing() => {
            (format!("the part `{name}` has a curve that does not stay at one height"), write)
        }
        _ => (format!("the part `{name}` is a curve, which has no mesh"), write + ", or make a `pipe` of it"),
    };
    Err(Diagnostic::error(span, message).hint(hint))
}

/// A warning for each part that none of these formats can hold.
pub fn left_out(assembly: &Assembly, formats: &[Format]) -> Vec<Diagnostic> {
    let lost = parts(assembly).filter(|(kind, _)| !formats.iter().any(|format| kind.suits(*format)));
    lost.map(|(kind, (name, span))| {
        Diagnostic::warning(span, format!("the part `{name}` is not written"))
            .hint(format!("add a {} output", kind.outputs()))
    })
    .collect()
}
