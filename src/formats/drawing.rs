//! Writes regions and flat curves as SVG and DXF, in millimetres.
//!
//! Lines and circular arcs are exact in both, and so are quadratic and cubic splines in SVG.
//! Any other curve becomes lines within the tolerance.

use std::f64::consts::PI;
use std::fmt::Write;

use rustc_hash::FxHashSet;

use super::kinds::is_flat;
use crate::backend::{Assembly, flatten};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::region::Outline;
use crate::scene::Part;
use crate::space::{Affine, Angle, Bounds, Mat3, Vec3};
use crate::spline::Curve;

const LAYER_LENGTH: usize = 31;
/// The width of a curve in SVG, as a share of the size of all curves.
const PEN: f64 = 0.002;

/// A way to the next point of an outline.
enum Stroke {
    Line,
    /// Half a turn at most, counter-clockwise if positive.
    Arc {
        radius: f64,
        sweep: f64,
    },
    Bezier(Vec<Vec3>),
}

/// Each stroke with the point at which it starts.
type Strokes = Vec<(Vec3, Stroke)>;

fn strokes(outline: &Outline, splines: bool, tolerance: f64, span: Span) -> Result<Strokes> {
    let mut strokes = Vec::new();
    for curve in outline {
        if let Some(arc) = curve.circular() {
            // The centre of a half circle is badly settled by its ends, so the pieces are kept smaller.
            let count = (arc.sweep.abs() / (0.75 * PI)).ceil();
            let start = |k: usize| {
                arc.center
                    + Affine::rotation(Vec3::z(), Angle::radians(arc.sweep * k as f64 / count))
                        .point(&(curve.ends()[0] - arc.center))
            };
            strokes.extend(
                (0..count as usize)
                    .map(|k| (start(k), Stroke::Arc { radius: arc.radius, sweep: arc.sweep / count })),
            );
        } else if splines && !curve.is_rational() && matches!(curve.degree(), 2 | 3) {
            let inner = |span: &crate::spline::NurbsCurve| {
                span.control_points().skip(1).take(curve.degree() - 1).collect()
            };
            strokes.extend(curve.spans().iter().map(|span| (span.ends()[0], Stroke::Bezier(inner(span)))));
        } else {
            strokes.extend(
                flatten(curve, tolerance)
                    .map_err(|fault| fault.diagnose(span))?
                    .into_iter()
                    .map(|point| (point, Stroke::Line)),
            );
        }
    }
    Ok(strokes)
}

/// The strokes of a curve seen from above, and where they end unless it is closed.
fn path(curve: &Curve, splines: bool, tolerance: f64, span: Span) -> Result<(Strokes, Option<Vec3>)> {
    let flat = curve.nurbs.transformed(&Affine::linear(Mat3::from_diagonal(&Vec3::new(1.0, 1.0, 0.0))));
    Ok((
        strokes(&flat.smooth_parts(), splines, tolerance, span)?,
        (!flat.is_closed()).then(|| flat.ends()[1]),
    ))
}

fn flat_wires(assembly: &Assembly) -> impl Iterator<Item = &Part<Vec<Curve>>> {
    assembly.wires.iter().filter(|part| is_flat(part))
}

fn pair(point: &Vec3) -> String {
    format!("{} {}", decimal(point.x), decimal(-point.y))
}

/// Adds to the data of an SVG path. Without an end it is closed.
fn subpath(text: &mut String, strokes: &[(Vec3, Stroke)], end: Option<Vec3>) {
    _ = write!(text, "\n    M {}", pair(&strokes[0].0));
    let stops = strokes.iter().skip(1).map(|(point, _)| *point).chain([end.unwrap_or(strokes[0].0)]);
    for ((_, stroke), to) in strokes.iter().zip(stops) {
        _ = match stroke {
            Stroke::Line => write!(text, " L"),
            Stroke::Arc { radius, sweep } => {
                write!(text, " A {0} {0} 0 0 {1}", decimal(*radius), u8::from(*sweep < 0.0))
            }
            Stroke::Bezier(inner) => {
                write!(
                    text,
                    " {} {}",
                    ["Q", "C"][inner.len() - 1],
                    inner.iter().map(pair).collect::<Vec<_>>().join(" ")
                )
            }
        };
        _ = write!(text, " {}", pair(&to));
    }
    *text += if end.is_none() { " Z" } else { "" };
}

/// To nine decimals, without an exponent, which not every reader takes.
fn decimal(value: f64) -> String {
    let text = format!("{value:.9}");
    match text.trim_end_matches('0').trim_end_matches('.') {
        "-0" => "0".into(),
        short => short.into(),
    }
}

/// One path for each part. The page is the parts' bounds; y is negated, because SVG's points down.
pub fn svg(assembly: &Assembly) -> Result<Vec<u8>> {
    let curves = flat_wires(assembly).flat_map(|part| &part.shape).map(|curve| curve.nurbs.bounds());
    let lines = curves.fold(Bounds::EMPTY, |all, bounds| all.union(&bounds));
    let pen = if lines.is_empty() { 0.0 } else { PEN * lines.size().xy().max() };
    let regions = assembly.figures.iter().map(|part| part.shape.region.bounds());
    let bounds = regions
        .fold(if lines.is_empty() { lines } else { lines.grown(pen) }, |all, bounds| all.union(&bounds));
    let [width, height] = [0, 1].map(|d| decimal(bounds.size()[d]));
    let corner = pair(&Vec3::new(bounds.min.x, bounds.max.y, 0.0));
    let mut text = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}mm\" height=\"{height}mm\" viewBox=\"{corner} {width} {height}\">\n"
    );
    for part in &assembly.figures {
        let [red, green, blue, alpha] = part.shape.material.map_or([0, 0, 0, 255], |material| material.color);
        let opacity = if alpha == u8::MAX {
            String::new()
        } else {
            format!(" fill-opacity=\"{:.3}\"", f64::from(alpha) / 255.0)
        };
        _ = write!(
            text,
            "  <path id=\"{}\" fill=\"#{red:02x}{green:02x}{blue:02x}\"{opacity} fill-rule=\"evenodd\" d=\"",
            part.name
        );
        for outline in &part.shape.region.outlines {
            subpath(&mut text, &strokes(outline, true, assembly.tolerance, part.span)?, None);
        }
        text += "\"/>\n";
    }
    for part in flat_wires(assembly) {
        _ = write!(
            text,
            "  <path id=\"{}\" fill=\"none\" stroke=\"#000000\" stroke-width=\"{}\" d=\"",
            part.name,
            decimal(pen)
        );
        for curve in &part.shape {
            let (strokes, end) = path(curve, true, assembly.tolerance, part.span)?;
            subpath(&mut text, &strokes, end);
        }
        text += "\"/>\n";
    }
    Ok((text + "</svg>\n").into_bytes())
}

/// A name that release 12 allows, and that is not among the `taken` ones, which are in capitals.
fn layer_name(part: &str, taken: &mut FxHashSet<String>) -> String {
    let spelt =
        |c: char| if c.is_ascii_alphanumeric() || c == '_' { c.into() } else { format!("${:04X}", c as u32) };
    let whole: String = part.chars().map(spelt).collect();
    let numbered = |number: usize| {
        let suffix = if number == 1 { String::new() } else { format!("-{number}") };
        format!("{}{suffix}", &whole[..whole.len().min(LAYER_LENGTH - suffix.len())])
    };
    (1..).map(numbered).find(|name| taken.insert(name.to_uppercase())).unwrap_or_default()
}

/// Release 12, which every cutter reads: a polyline for each outline or curve, on a layer for each part.
pub fn dxf(assembly: &Assembly) -> Result<Vec<u8>> {
    let mut text = String::new();
    let mut put = |groups: &[(u32, &str)]| {
        groups.iter().for_each(|(code, value)| _ = writeln!(text, "{code:>3}\n{value}"))
    };
    put(&[
        (0, "SECTION"),
        (2, "HEADER"),
        (9, "$ACADVER"),
        (1, "AC1009"),
        (9, "$INSUNITS"),
        (70, "4"),
        (9, "$MEASUREMENT"),
        (70, "1"),
        (0, "ENDSEC"),
    ]);
    put(&[(0, "SECTION"), (2, "ENTITIES")]);
    let mut taken = FxHashSet::default();
    let regions = assembly.figures.iter().map(|part| {
        let closed = |outline| Ok((strokes(outline, false, assembly.tolerance, part.span)?, None));
        (part.label(), part.shape.region.outlines.iter().map(closed).collect::<Result<Vec<_>>>())
    });
    let wires = flat_wires(assembly).map(|part| {
        (
            part.label(),
            part.shape.iter().map(|curve| path(curve, false, assembly.tolerance, part.span)).collect(),
        )
    });
    for ((name, span), paths) in regions.chain(wires) {
        let layer = layer_name(name, &mut taken);
        if layer != name {
            let warning = Diagnostic::warning(span, format!("the part `{name}` is on the layer `{layer}`"));
            assembly.warn(warning.note(format!(
                "names in DXF release 12 have at most {LAYER_LENGTH} letters from A to Z, digits, `$`, `-` and `_`, and no case"
            )));
        }
        for (strokes, end) in paths? {
            let closed = if end.is_none() { "1" } else { "0" };
            put(&[(0, "POLYLINE"), (8, &layer), (66, "1"), (10, "0"), (20, "0"), (30, "0"), (70, closed)]);
            for (point, stroke) in strokes.into_iter().chain(end.map(|end| (end, Stroke::Line))) {
                put(&[
                    (0, "VERTEX"),
                    (8, &layer),
                    (10, &decimal(point.x)),
                    (20, &decimal(point.y)),
                    (30, "0"),
                ]);
                if let Stroke::Arc { sweep, .. } = stroke {
                    put(&[(42, &decimal(libm::tan(sweep / 4.0)))]);
                }
            }
            put(&[(0, "SEQEND"), (8, &layer)]);
        }
    }
    put(&[(0, "ENDSEC"), (0, "EOF")]);
    Ok(text.into_bytes())
}
