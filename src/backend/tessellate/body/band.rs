//! Fills a face on a torus or a sphere that is bounded by parallels and meridians, as most fillets are.
//!
//! It gets a row of points at each sample of its meridians, and each two rows are merged by angle. Both are lines of curvature,
//! so a triangle strays by no more than the sags along the two add up to, and none has to be measured.

use super::face::Filled;
use super::polygon::{Node, Polygons};
use super::samples::Corner;
use crate::exact::{ExactFace, Geometry, Meridian};
use crate::space::Vec2;

/// In cells. Nodes that differ by no more lie on one parallel or meridian.
const ON_LINE: f64 = 1e-6;
/// A triangle may stray by this share more than the allowance, which has that to spare.
const SLACK: f64 = 1e-3;

/// A point of a row, with its angle round the axis.
type Station = (f64, Corner);

/// Nothing for any other face, or if a triangle would stray too far.
pub fn fill(face: &ExactFace, Polygons { rings }: &Polygons, allowance: f64) -> Option<Filled> {
    let (Geometry::Revolved(_, circle @ Meridian::Circle { minor, .. }), [ring]) =
        (&face.geometry, &rings[..])
    else {
        return None;
    };
    let [bottom, right, mut top, mut left] = sides(ring)?;
    top.reverse();
    left.reverse();
    let is_level = |(a, b): (&&Node, &&Node)| (a.place.y - b.place.y).abs() <= ON_LINE;
    if left.len() != right.len() || !left.iter().zip(&right).all(is_level) {
        return None;
    }
    let station = |node: &&Node| Some((node.uv.x, node.corner?));
    // At a pole all nodes are one, and tell nothing of the steps that the face needs.
    let count =
        |side: &[&Node]| if side[0].chord.is_none() || side[1].chord.is_none() { 0 } else { side.len() };
    let finer = if count(&bottom) >= count(&top) { &bottom } else { &top };
    let mut filled = Filled::default();
    let mut below: Vec<Station> = bottom.iter().map(station).collect::<Option<_>>()?;
    for level in 1..left.len() {
        let vs = [level - 1, level].map(|level| left[level].uv.y);
        let above: Vec<Station> = if level + 1 == left.len() {
            top.iter().map(station).collect::<Option<_>>()?
        } else {
            let inner = finer[1..finer.len() - 1].iter().map(|node| {
                filled.inner.push(face.geometry.point(Vec2::new(node.uv.x, vs[1])));
                (node.uv.x, Corner::Inner(filled.inner.len() as u32 - 1))
            });
            [station(&left[level])?].into_iter().chain(inner).chain([station(&right[level])?]).collect()
        };
        // A parallel's chords leave the surface only as far as that faces away from the axis.
        let bend = |v: f64| (circle.point(v).x * libm::cos(v)).abs();
        let most = [vs[0], (vs[0] + vs[1]) / 2.0, vs[1]].map(bend).into_iter().fold(0.0, f64::max);
        let widest = merge([&below, &above], &mut filled.triangles);
        let sag = |radius: f64, angle: f64| radius * (1.0 - libm::cos(angle / 2.0));
        if sag(most, widest) + sag(*minor, vs[1] - vs[0]) > (1.0 + SLACK) * allowance {
            return None;
        }
        below = above;
    }
    filled.triangles.retain(|[a, b, c]| a != b && b != c && c != a);
    Some(filled)
}

/// The nodes along each side of a rectangle, ends included, counter-clockwise from its lower left corner.
fn sides(ring: &[Node]) -> Option<[Vec<&Node>; 4]> {
    let reach = |index: &usize| ring[*index].place.sum();
    let first = (0..ring.len()).min_by(|a, b| reach(a).total_cmp(&reach(b)))?;
    let mut nodes = ring[first..].iter().chain(&ring[..=first]).peekable();
    let mut last = nodes.next()?;
    let sides = [Vec2::x(), Vec2::y(), -Vec2::x(), -Vec2::y()].map(|way| {
        let mut side = vec![last];
        while let Some(next) = nodes.next_if(|next| {
            way.perp(&(next.place - side[0].place)).abs() <= ON_LINE
                && way.dot(&(next.place - last.place)) > ON_LINE
        }) {
            side.push(next);
            last = next;
        }
        side
    });
    Some(sides).filter(|sides| nodes.next().is_none() && sides.iter().all(|side| side.len() > 1))
}

/// Adds the triangles between two rows, and gives the widest angle that one spans.
fn merge([below, above]: [&[Station]; 2], triangles: &mut Vec<[Corner; 3]>) -> f64 {
    let (mut low, mut high, mut widest) = (0, 0, 0.0f64);
    while low + 1 < below.len() || high + 1 < above.len() {
        let is_lower = above
            .get(high + 1)
            .is_none_or(|upper| below.get(low + 1).is_some_and(|lower| lower.0 <= upper.0));
        let (from, to, next) =
            (below[low], above[high], if is_lower { below[low + 1] } else { above[high + 1] });
        triangles.push([from.1, next.1, to.1]);
        widest = widest.max(next.0.max(from.0).max(to.0) - from.0.min(to.0));
        (low, high) = if is_lower { (low + 1, high) } else { (low, high + 1) };
    }
    widest
}
