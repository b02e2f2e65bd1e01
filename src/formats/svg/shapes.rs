//! Walks the tree that `usvg` makes, and gathers the shapes that are visible and chosen.

use std::collections::BTreeSet;

use usvg::{ClipPath, FillRule, Group, Node, Paint};

use super::outline::{subpaths, widened};
use super::stroke;
use crate::formats::artwork::{Artwork, Ink, check_reach};
use crate::region::{Fill, Line, Linework, Region, RegionDistance, samples};
use crate::space::{Affine, Mat3, Vec3, deeper, epsilon};
use crate::spline::{Impossible, NurbsCurve};

/// A colour is white from this much red, green and blue.
const WHITE: u8 = 245;

pub type Rgb = [u8; 3];

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Strokes {
    /// The stroke of a shape without a fill is a line to cut along, and any other counts for nothing.
    #[default]
    Cut,
    Painted,
}

#[derive(Default)]
pub struct Reader<'a> {
    pub has_arcs: bool,
    pub strokes: Strokes,
    pub color: Option<Rgb>,
    /// The element that is wanted, until the walk is inside it.
    pub id: Option<&'a str>,
    pub has_found_id: bool,
    /// Those of all shapes that were looked at.
    pub colors: BTreeSet<Rgb>,
}

fn moved(outer: &Affine, inner: usvg::Transform) -> Affine {
    let [sx, kx, ky, sy, tx, ty] = [inner.sx, inner.kx, inner.ky, inner.sy, inner.tx, inner.ty].map(widened);
    let mut whole = outer.after(&Affine {
        linear: Mat3::new(sx, kx, 0.0, ky, sy, 0.0, 0.0, 0.0, 1.0),
        shift: Vec3::new(tx, ty, 0.0),
    });
    // A page in millimetres comes back from single-precision pixels as nearly itself.
    let settle = |value: &mut f64| {
        let short = format!("{value:.4e}").parse().unwrap_or(*value);
        if (short - *value).abs() <= 2.0 * epsilon::F32_STEP * value.abs() {
            *value = short;
        }
    };
    whole.linear.iter_mut().chain(&mut whole.shift).for_each(settle);
    whole
}

fn rgb(paint: &Paint) -> Option<Rgb> {
    if let Paint::Color(color) = paint { Some([color.red, color.green, color.blue]) } else { None }
}

fn ink(paint: &Paint) -> Ink {
    if rgb(paint).is_some_and(|rgb| rgb.iter().all(|channel| *channel >= WHITE)) {
        Ink::White
    } else {
        Ink::Other
    }
}

fn is_visible(paint: &Paint, opacity: usvg::Opacity) -> bool {
    let shows = |stops: &[usvg::Stop]| stops.iter().any(|stop| stop.opacity().get() > 0.0);
    opacity.get() > 0.0
        && match paint {
            Paint::LinearGradient(gradient) => shows(gradient.stops()),
            Paint::RadialGradient(gradient) => shows(gradient.stops()),
            Paint::Color(_) | Paint::Pattern(_) => true,
        }
}

fn placed(curves: &[NurbsCurve], placement: &Affine) -> Result<Vec<NurbsCurve>, Impossible> {
    let curves: Vec<NurbsCurve> = curves.iter().map(|curve| curve.transformed(placement)).collect();
    check_reach(&curves).map(|_| curves)
}

impl Reader<'_> {
    pub fn group(&mut self, group: &Group, outer: &Affine, artwork: &mut Artwork) -> Result<(), Impossible> {
        let placement = moved(outer, group.transform());
        let mut unclipped = Artwork::default();
        let target = if group.clip_path().is_some() { &mut unclipped } else { &mut *artwork };
        for child in group.children().iter().filter(|_| group.opacity().get() > 0.0) {
            let reached = self.id.take_if(|id| *id == child.id());
            self.has_found_id |= reached.is_some();
            match child {
                Node::Group(inner) => deeper(|| self.group(inner, &placement, target))?,
                Node::Path(path) if path.is_visible() && self.id.is_none() => {
                    self.path(path, &placement, target)?
                }
                _ => {}
            }
            self.id = self.id.or(reached);
        }
        match group.clip_path() {
            Some(clip) => add_clipped(unclipped, &self.clip(clip, &placement)?, artwork),
            None => Ok(()),
        }
    }

    fn clip(&self, clip: &ClipPath, placement: &Affine) -> Result<Region, Impossible> {
        let mut shapes = Artwork::default();
        let mut reader = Reader { has_arcs: self.has_arcs, ..Reader::default() };
        reader.group(clip.root(), &moved(placement, clip.transform()), &mut shapes)?;
        let region = Region::union(&shapes.fills.iter().map(|(fill, _)| fill).collect::<Vec<_>>())?;
        match clip.clip_path() {
            Some(outer) => Region::intersection(&[&region, &deeper(|| self.clip(outer, placement))?]),
            None => Ok(region),
        }
    }

    fn is_chosen(&mut self, paint: &Paint, opacity: usvg::Opacity) -> bool {
        if !is_visible(paint, opacity) {
            return false;
        }
        self.colors.extend(rgb(paint));
        self.color.is_none() || self.color == rgb(paint)
    }

    fn path(
        &mut self,
        path: &usvg::Path,
        placement: &Affine,
        artwork: &mut Artwork,
    ) -> Result<(), Impossible> {
        let stroke = path.stroke().filter(|stroke| self.is_chosen(stroke.paint(), stroke.opacity()));
        let mut subpaths = subpaths(path.data(), self.has_arcs);
        let has_area = subpaths.iter().any(|subpath| !subpath.is_flat());
        let fill = path.fill().filter(|fill| has_area && self.is_chosen(fill.paint(), fill.opacity()));
        if let Some(fill) = fill {
            let mut curves = Vec::new();
            for subpath in subpaths.extract_if(.., |subpath| !subpath.is_flat()) {
                curves.extend(placed(&subpath.curves, placement)?);
            }
            let rule = if fill.rule() == FillRule::NonZero { Fill::NonZero } else { Fill::EvenOdd };
            artwork.fill(Region::filled(&curves, rule)?, ink(fill.paint()));
        }
        let Some(stroke) = stroke else { return Ok(()) };
        if self.strokes == Strokes::Painted {
            let curves = placed(&stroke::painted(path.data(), stroke, self.has_arcs)?, placement)?;
            if !curves.is_empty() {
                artwork.fill(Region::filled(&curves, Fill::NonZero)?, ink(stroke.paint()));
            }
            return Ok(());
        }
        let pen = rgb(stroke.paint())
            .map_or(u32::MAX, |[red, green, blue]| u32::from_be_bytes([0, red, green, blue]));
        for subpath in subpaths {
            if subpath.is_closed && !subpath.is_flat() {
                artwork
                    .linework
                    .outlines
                    .push(Region::filled(&placed(&subpath.curves, placement)?, Fill::EvenOdd)?);
            } else {
                artwork.linework.lines.push(Line { curves: placed(subpath.drawn(), placement)?, pen });
            }
        }
        Ok(())
    }
}

/// Lines that are wholly inside stay lines, and may be joined to those of other groups.
fn add_clipped(shapes: Artwork, clip: &Region, artwork: &mut Artwork) -> Result<(), Impossible> {
    if clip.is_empty() {
        return Ok(());
    }
    for (fill, ink) in &shapes.fills {
        artwork.fill(Region::intersection(&[fill, clip])?, *ink);
    }
    let Linework { mut outlines, mut lines } = shapes.linework;
    if !lines.is_empty() {
        let distance = RegionDistance::new(clip);
        let noise = 4.0 * epsilon::F32_STEP * clip.hull_bounds().reach();
        if lines.iter().flat_map(|line| samples(&line.curves)).any(|point| distance.measure(&point).0 > noise)
        {
            let enclosed = Linework { outlines: outlines.clone(), lines: lines.clone() }.enclosed()?;
            if enclosed.loose.len() < lines.len() {
                outlines = vec![enclosed.region];
                lines.retain(|line| samples(&line.curves).any(|point| enclosed.loose.contains(&point)));
            }
        }
    }
    for outline in &outlines {
        artwork.linework.outlines.push(Region::intersection(&[outline, clip])?);
    }
    artwork.linework.lines.extend(lines);
    Ok(())
}
