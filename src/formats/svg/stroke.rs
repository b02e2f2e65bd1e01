//! The area that a stroke paints, with its caps, joins and dashes, by the stroker of `tiny-skia`.

use usvg::tiny_skia_path::{Path, Transform};

use super::outline::{subpaths, with_true_arcs};
use crate::spline::{Impossible, NurbsCurve};

/// The stroker is true to a quarter of a unit, so a path is first scaled to reach about 2 to this power.
const REACH_BITS: i32 = 17;
/// The most dashes of one path, about.
const MOST_DASHES: f32 = 1e5;

/// Loops that wind round what is painted. They are in the path's own units.
pub fn painted(path: &Path, stroke: &usvg::Stroke, has_arcs: bool) -> Result<Vec<NurbsCurve>, Impossible> {
    let unstrokable =
        || Impossible("a stroke has too many dashes, or is out of all proportion to its path".into());
    let mut style = stroke.to_tiny_skia();
    let reach =
        path.points().iter().fold(0.0, |reach: f32, point| reach.max(point.x.abs()).max(point.y.abs()));
    // A power of two changes no digit.
    let scale = libm::ldexpf(1.0, REACH_BITS - libm::ilogbf(reach + style.width));
    let mut path = if has_arcs { with_true_arcs(path).ok_or_else(unstrokable)? } else { path.clone() };
    if let Some((dash, lengths)) = style.dash.take().zip(stroke.dasharray()) {
        let length: f32 = path.points().windows(2).map(|pair| pair[0].distance(pair[1])).sum();
        if length * lengths.len() as f32 > MOST_DASHES * lengths.iter().sum::<f32>() {
            return Err(unstrokable());
        }
        let Some(dashed) = path.dash(&dash, scale) else { return Ok(Vec::new()) };
        path = dashed;
    }
    style.width *= scale;
    let large = path.transform(Transform::from_scale(scale, scale)).ok_or_else(unstrokable)?;
    let Some(outline) = large.stroke(&style, 1.0) else { return Ok(Vec::new()) };
    let outline =
        outline.transform(Transform::from_scale(scale.recip(), scale.recip())).ok_or_else(unstrokable)?;
    Ok(subpaths(&outline, false).into_iter().flat_map(|subpath| subpath.curves).collect())
}
