//! The curves of one SVG path.
//!
//! `usvg` gives single precision, and cubics for arcs, which miss a circle by 0.03 % of its radius.
//! Those are told by their proportions and made conics again.

use usvg::tiny_skia_path::{Path, PathBuilder, PathSegment, Point};

use crate::space::{Bounds, Vec3, epsilon};
use crate::spline::{NurbsCurve, construct, weighted};

/// A gap or an edge this small, as a share of its outline's size, comes from rounding in the file.
const NEGLIGIBLE: f64 = 1e-4;

pub struct Subpath {
    /// They make a loop, with a line back to the start if need be.
    pub curves: Vec<NurbsCurve>,
    pub is_closed: bool,
    /// Whether the last curve is such a line, which no stroke follows.
    is_bridged: bool,
}

impl Subpath {
    pub fn drawn(&self) -> &[NurbsCurve] {
        &self.curves[..self.curves.len() - usize::from(self.is_bridged)]
    }

    /// Whether it lies along one straight line.
    pub fn is_flat(&self) -> bool {
        let start = self.curves[0].ends()[0];
        let offsets = || self.curves.iter().flat_map(NurbsCurve::control_points).map(|point| point - start);
        let longest = offsets().max_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap_or_default();
        let noise = 2.0 * epsilon::F32_STEP * (start.amax() + longest.amax());
        offsets().all(|offset| offset.cross(&longest).norm() <= noise * longest.norm())
    }
}

/// The shortest decimal that rounds to it, which is most often what the file has.
pub fn widened(value: f32) -> f64 {
    value.to_string().parse().unwrap_or(value.into())
}

fn place(point: Point) -> Vec3 {
    Vec3::new(widened(point.x), widened(point.y), 0.0)
}

/// The same path with each arc in so many cubics that single precision is the greater error.
pub fn with_true_arcs(path: &Path) -> Option<Path> {
    let mut builder = PathBuilder::new();
    for segment in path.segments() {
        match segment {
            PathSegment::MoveTo(to) => builder.move_to(to.x, to.y),
            PathSegment::LineTo(to) => builder.line_to(to.x, to.y),
            PathSegment::QuadTo(via, to) => builder.quad_to(via.x, via.y, to.x, to.y),
            PathSegment::Close => builder.close(),
            PathSegment::CubicTo(first, second, to) => {
                let cubic = [builder.last_point()?, first, second, to].map(place);
                let Some((apex, weight)) = arc(cubic, 2.0 * epsilon::F32_STEP * Bounds::of(cubic).reach())
                else {
                    builder.cubic_to(first.x, first.y, second.x, second.y, to.x, to.y);
                    continue;
                };
                for piece in conic([cubic[0], apex, cubic[3]], weight).gentle_pieces() {
                    let [(from, leaving), (to, arriving)] = [0.0, 1.0].map(|s| piece.point_and_velocity(s));
                    let [a, b, c] =
                        [from + leaving / 3.0, to - arriving / 3.0, to].map(|point| point.cast::<f32>());
                    builder.cubic_to(a.x, a.y, b.x, b.y, c.x, c.y);
                }
            }
        }
    }
    builder.finish()
}

fn conic([start, apex, end]: [Vec3; 3], weight: f64) -> NurbsCurve {
    construct::bezier(vec![weighted(&start, 1.0), weighted(&apex, weight), weighted(&end, 1.0)])
}

pub fn subpaths(path: &Path, has_arcs: bool) -> Vec<Subpath> {
    // The control points of each piece, and whether the path says that it is closed.
    let (mut chains, mut at) = (Vec::<(Vec<Vec<Vec3>>, bool)>::new(), Vec3::zeros());
    for segment in path.segments() {
        let more = match (segment, chains.last_mut()) {
            (PathSegment::MoveTo(point), _) => {
                at = place(point);
                chains.push((Vec::new(), false));
                continue;
            }
            (PathSegment::Close, last) => {
                last.into_iter().for_each(|(_, is_closed)| *is_closed = true);
                continue;
            }
            (PathSegment::LineTo(end), _) => vec![end],
            (PathSegment::QuadTo(control, end), _) => vec![control, end],
            (PathSegment::CubicTo(first, second, end), _) => vec![first, second, end],
        };
        let piece: Vec<Vec3> = [at].into_iter().chain(more.into_iter().map(place)).collect();
        at = piece[piece.len() - 1];
        chains.last_mut().into_iter().for_each(|(pieces, _)| pieces.push(piece.clone()));
    }
    chains.into_iter().filter_map(|(pieces, is_closed)| subpath(pieces, is_closed, has_arcs)).collect()
}

fn subpath(mut pieces: Vec<Vec<Vec3>>, is_closed: bool, has_arcs: bool) -> Option<Subpath> {
    let bounds = Bounds::of(pieces.iter().flatten().copied());
    let noise = 2.0 * epsilon::F32_STEP * bounds.reach();
    let has_length = |piece: &Vec<Vec3>| piece.iter().any(|point| (point - piece[0]).norm() > noise);
    pieces.retain(has_length);
    let (start, end) = (pieces.first()?[0], *pieces.last()?.last()?);
    let meets = (end - start).norm() <= noise.max(NEGLIGIBLE * bounds.size().max());
    if !meets {
        pieces.push(vec![end, start]);
    }
    let starts: Vec<Vec3> = pieces.iter().map(|piece| piece[0]).collect();
    let curve = |(mut piece, next): (Vec<Vec3>, &Vec3)| {
        let shoulder =
            <[Vec3; 4]>::try_from(&piece[..]).ok().filter(|_| has_arcs).and_then(|cubic| arc(cubic, noise));
        // A handle that lies on its end goes with it.
        let end = piece[piece.len() - 1];
        piece.iter_mut().skip(1).rev().take_while(|point| **point == end).for_each(|point| *point = *next);
        match shoulder {
            Some((apex, weight)) => conic([piece[0], apex, *next], weight),
            None => construct::bezier(piece.iter().map(|point| weighted(point, 1.0)).collect()),
        }
    };
    let curves = pieces.into_iter().zip(starts.iter().cycle().skip(1)).map(curve).collect();
    Some(Subpath { curves, is_closed: is_closed || meets, is_bridged: !meets })
}

/// The apex and weight of the elliptic arc that a cubic stands for, if it is such a cubic.
fn arc([a, b, c, d]: [Vec3; 4], noise: f64) -> Option<(Vec3, f64)> {
    let (out, back) = (b - a, c - d);
    let turn = out.cross(&back).z;
    let [first, second] = [back, out].map(|other| turn / (d - a).cross(&other).z);
    // Each handle reaches the same share of the way to the apex: 0.552 for a quarter turn, up to 2/3.
    let (share, doubt) = ((first + second) / 2.0, 4.0 * noise * (d - a).norm() / turn.abs());
    let is_arc =
        doubt < 0.01 && (first - second).abs() <= doubt && (0.54..2.0 / 3.0 - doubt).contains(&share);
    is_arc.then(|| ((a + out / share + d + back / share) / 2.0, 3.0 * share / (4.0 - 3.0 * share)))
}
