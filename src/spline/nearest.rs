//! Closest points (point projection), extremes and curve–curve intersection, by subdivision and
//! Newton's method.

use super::{Bezier, Impossible, NurbsCurve};
use crate::diagnostic::place;
use crate::space::{Bounds, Bvh, Vec3, distance_to_segment, epsilon};

/// Curves cut into gentle pieces, ready for searching.
#[derive(Debug)]
pub struct Pieces {
    pieces: Vec<Bezier>,
    /// The ends of each, and how far it may be from that chord.
    chords: Vec<([Vec3; 2], f64)>,
    bvh: Bvh,
}

impl Pieces {
    pub fn of<'a>(curves: impl IntoIterator<Item = &'a NurbsCurve>) -> Pieces {
        let pieces: Vec<Bezier> = curves.into_iter().flat_map(NurbsCurve::gentle_pieces).collect();
        let chords = pieces.iter().map(|piece| (piece.ends(), piece.thickness())).collect();
        Pieces { bvh: Bvh::new(pieces.iter().map(Bezier::bounds)), chords, pieces }
    }

    /// The nearest piece, the parameter on it, and the distance.
    fn nearest(&self, target: &Vec3) -> (&Bezier, f64, f64) {
        let query = Bounds::of([*target]);
        // A piece is as far as its chord, give or take its thickness.
        let distance = |index: usize, sign: f64| {
            let (chord, thickness) = self.chords[index];
            let distance = (distance_to_segment(target, chord) + sign * thickness).max(0.0);
            distance * distance * (1.0 + sign * epsilon::COPLANAR)
        };
        let most = self
            .bvh
            .nearest(&query, f64::INFINITY, |index| distance(index, 1.0))
            .map_or(f64::INFINITY, |(_, most)| most);
        let mut best = (0.0, f64::INFINITY);
        let found = self.bvh.nearest(&query, f64::INFINITY, |index| {
            if distance(index, -1.0) > most {
                return f64::INFINITY;
            }
            let piece = &self.pieces[index];
            let candidates = match piece.is_line() {
                true => smallvec::smallvec![piece.foot(target)],
                false if let Some(foot) = piece.only_foot(target) => smallvec::smallvec![foot],
                false => piece.minima(|point, velocity| (point - target).dot(&velocity)),
            };
            // Beside a minimum the distance is too flat to tell points apart, so a true turning point wins a tie.
            let rank = |s: f64| {
                (
                    s,
                    (piece.point(s) - target).norm_squared()
                        * if s == 0.0 || s == 1.0 { 1.0 + 1e-14 } else { 1.0 },
                )
            };
            best = candidates.into_iter().map(rank).fold(best, |a, b| if b.1 < a.1 { b } else { a });
            best.1
        });
        (&self.pieces[found.map_or(0, |(index, _)| index)], best.0, best.1.sqrt())
    }

    /// The parameter of the point nearest to `target`, and how far that is. There must be a curve.
    pub fn closest(&self, target: &Vec3) -> (f64, f64) {
        let (piece, s, distance) = self.nearest(target);
        (piece.parameter(s), distance)
    }

    /// The point nearest to `target`, and the direction of its curve there.
    pub fn foot(&self, target: &Vec3) -> (Vec3, Vec3) {
        let (piece, s, _) = self.nearest(target);
        (
            piece.point(s),
            crate::space::direction(piece.point_and_velocity(s.clamp(1e-12, 1.0 - 1e-12)).1)
                .unwrap_or_default(),
        )
    }
}

impl NurbsCurve {
    /// The smallest box around the curve.
    pub fn bounds(&self) -> Bounds {
        if self.degree() == 1 {
            return self.clamped().hull_bounds();
        }
        let extremes = self.gentle_pieces().into_iter().flat_map(|piece| {
            let ways = (0..3).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]);
            ways.flat_map(|(axis, sign)| piece.minima(|_, velocity| sign * velocity[axis]))
                .map(|s| piece.point(s))
                .collect::<Vec<_>>()
        });
        Bounds::of(extremes)
    }
}

/// Where two curves cross or touch, in order along the first.
pub fn intersections(a: &NurbsCurve, b: &NurbsCurve) -> Result<Vec<Vec3>, Impossible> {
    let all = a.hull_bounds().union(&b.hull_bounds());
    let gap = (epsilon::FIT * all.size().max()).max(epsilon::COINCIDENT * all.reach());
    let others = Pieces::of([b]);
    let mut found: Vec<(f64, Vec3, f64)> = Vec::new();
    for piece in a.gentle_pieces() {
        let mut near = Vec::new();
        others.bvh.meeting(&piece.bounds().grown(gap), |index| near.push(&others.pieces[index]));
        for other in near {
            let hits: Vec<(f64, Vec3, f64)> = [0.0, 0.25, 0.5, 0.75, 1.0]
                .into_iter()
                .map(|s| approach(&piece, other, s))
                .filter(|hit| hit.2 <= gap)
                .collect();
            let is_on_other =
                |s: f64| (other.point(other.foot(&piece.point(s))) - piece.point(s)).norm() <= gap;
            let apart =
                |x: &(f64, Vec3, f64), y: &(f64, Vec3, f64)| (x.1 - y.1).norm() > 1e-3 * all.size().max();
            if let [first, .., last] = hits[..]
                && apart(&first, &last)
                && [0.3, 0.6].iter().all(|share| is_on_other(first.0 + (last.0 - first.0) * share))
            {
                return Err(Impossible(format!(
                    "these curves run together from {} to {}",
                    place(first.1),
                    place(last.1)
                )));
            }
            found.extend(hits.into_iter().map(|(s, point, miss)| (piece.parameter(s), point, miss)));
        }
    }
    found.sort_by(|x, y| x.0.total_cmp(&y.0));
    // Two hits are one if the curves never part between them, as where they touch.
    let together = |x: &(f64, Vec3, f64), y: &(f64, Vec3, f64)| {
        (x.1 - y.1).norm() <= 1e-3 * all.size().max()
            && others.closest(&a.point((x.0 + y.0) / 2.0)).1 <= 2.0 * gap
    };
    let best = found
        .chunk_by(together)
        .filter_map(|run| run.iter().min_by(|x, y| x.2.total_cmp(&y.2)))
        .map(|hit| hit.1);
    let points: Vec<Vec3> = best.collect();
    Ok(crate::space::cluster(&points, 100.0 * gap).0)
}

/// Slides along `piece` from `s` toward `other`. Gives where it stopped, the point, and the distance left.
fn approach(piece: &Bezier, other: &Bezier, mut s: f64) -> (f64, Vec3, f64) {
    let mut best = (s, Vec3::zeros(), f64::INFINITY);
    for _ in 0..60 {
        let (point, velocity) = piece.point_and_velocity(s);
        let t = other.foot(&point);
        let (foot, along) = other.point_and_velocity(t);
        let miss = (foot - point).norm();
        if miss >= best.2 {
            break;
        }
        best = (s, point, miss);
        // Only motion across the other curve closes the gap, unless the nearest point is its end.
        let slides = 0.0 < t && t < 1.0 && along.norm_squared() > 0.0;
        let across =
            if slides { velocity - along * (velocity.dot(&along) / along.norm_squared()) } else { velocity };
        s = (s + (foot - point).dot(&across) / across.norm_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    }
    best
}
