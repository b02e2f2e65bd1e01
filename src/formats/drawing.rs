//! Writes regions as SVG and DXF, in millimetres.
//!
//! Lines and circular arcs are exact in both, and so are quadratic and cubic splines in SVG.
//! Any other curve becomes lines within the tolerance.

use std::f64::consts::PI;
use std::fmt::Write;

use rustc_hash::FxHashSet;

use crate::backend::{Assembly, flatten};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::region::Outline;
use crate::space::{Affine, Angle, Bounds, Vec3};

const LAYER_LENGTH: usize = 31;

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
fn strokes(outline: &Outline, splines: bool, tolerance: f64, span: Span) -> Result<Vec<(Vec3, Stroke)>> {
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
    let bounds =
        assembly.figures.iter().fold(Bounds::EMPTY, |all, part| all.union(&part.shape.region.bounds()));
    let ([width, height], pair) =
        ([0, 1].map(|d| decimal(bounds.size()[d])), |p: &Vec3| format!("{} {}", decimal(p.x), decimal(-p.y)));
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
            let strokes = strokes(outline, true, assembly.tolerance, part.span)?;
            _ = write!(text, "\n    M {}", pair(&strokes[0].0));
            for ((_, stroke), (to, _)) in strokes.iter().zip(strokes.iter().cycle().skip(1)) {
                _ = match stroke {
                    Stroke::Line => write!(text, " L"),
                    Stroke::Arc { radius, sweep } => {
                        write!(text, " A {0} {0} 0 0 {1}", decimal(*radius), u8::from(*sweep < 0.0))
                    }
                    Stroke::Bezier(inner) => write!(
                        text,
                        " {} {}",
                        ["Q", "C"][inner.len() - 1],
                        inner.iter().map(pair).collect::<Vec<_>>().join(" ")
                    ),
                };
                _ = write!(text, " {}", pair(to));
            }
            text += " Z";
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

/// Release 12, which every cutter reads: a closed polyline for each outline, on a layer for each part.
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
    for part in &assembly.figures {
        let layer = layer_name(&part.name, &mut taken);
        if layer != part.name {
            let warning =
                Diagnostic::warning(part.span, format!("the part `{}` is on the layer `{layer}`", part.name));
            assembly.warn(warning.note(format!(
                "names in DXF release 12 have at most {LAYER_LENGTH} letters from A to Z, digits, `$`, `-` and `_`, and no case"
            )));
        }
        for outline in &part.shape.region.outlines {
            put(&[(0, "POLYLINE"), (8, &layer), (66, "1"), (10, "0"), (20, "0"), (30, "0"), (70, "1")]);
            for (point, stroke) in strokes(outline, false, assembly.tolerance, part.span)? {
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
