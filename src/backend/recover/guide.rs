//! Gives parameters to the true curve along a border. Between two knots the curve is a graph over their chord.

use super::meeting::Meeting;
use super::network::Anchor;
use crate::space::{Vec3, direction, distance_to_segment};

/// A border may leave a chord by this share of its length, and at an angle with this cosine.
const BOW: f64 = 0.1;
const SLANT: f64 = 0.8;
/// Where the sine of the angle between its surfaces is below this, a vertex may be nearer to another branch of the
/// curve.
const UNSURE: f64 = 0.06;

pub struct Guide<'a> {
    meeting: &'a Meeting<'a>,
    /// Those of the mesh, but true at the knots.
    points: Vec<Vec3>,
    knots: Vec<usize>,
    /// The parameter at each knot, which is the length of the chords before it.
    pub breaks: Vec<f64>,
}

/// The point at a share of a polyline's length.
pub fn along(points: &[Vec3], share: f64) -> Vec3 {
    let lengths = || points.windows(2).map(|pair| (pair[1] - pair[0]).norm());
    let mut left = share * lengths().sum::<f64>();
    for (pair, length) in points.windows(2).zip(lengths()) {
        if left < length {
            return pair[0].lerp(&pair[1], left / length);
        }
        left -= length;
    }
    points[points.len() - 1]
}

impl<'a> Guide<'a> {
    /// `border` has the points of the mesh, and `ends` the true ends.
    pub fn new(
        meeting: &'a Meeting<'a>,
        anchor: Anchor,
        border: &[Vec3],
        ends: [Vec3; 2],
    ) -> Option<Guide<'a>> {
        let last = border.len() - 1;
        let moves = [(border[0] - ends[0]).norm(), (border[last] - ends[1]).norm()];
        // A corner may have moved past the first vertices.
        let is_passed = |point: &Vec3, end: usize| {
            let distance = (point - ends[end]).norm();
            distance <= 2.0 * moves[end] + meeting.precision.noise
                || anchor == Anchor::Crossing
                    && distance <= meeting.precision.stray
                    && meeting.sine([0, 1], point) < UNSURE
        };
        let mut inner = &border[1..last];
        inner = &inner[inner.iter().take_while(|point| is_passed(point, 0)).count()..];
        inner = &inner[..inner.len() - inner.iter().rev().take_while(|point| is_passed(point, 1)).count()];
        let mut guide = Guide {
            meeting,
            points: [&ends[..1], inner, &ends[1..]].concat(),
            knots: vec![0],
            breaks: vec![0.0],
        };
        let mut pending = vec![(guide.points.len() - 1, moves[1])];
        let mut moved = moves[0];
        while let Some(&(to, next_moved)) = pending.last() {
            let from = guide.knots[guide.knots.len() - 1];
            let knot = match anchor {
                Anchor::Vertices => Some(from + 1).filter(|next| *next < to),
                _ => guide.furthest([from, to], 2.0 * moved.max(next_moved)),
            };
            if let Some(knot) = knot {
                let (point, _) = meeting.near(&guide.points[knot], None)?;
                pending.push((knot, (point - std::mem::replace(&mut guide.points[knot], point)).norm()));
            } else {
                let length = Some((guide.points[to] - guide.points[from]).norm())
                    .filter(|length| *length > meeting.precision.noise)?;
                guide.breaks.push(guide.breaks[guide.breaks.len() - 1] + length);
                guide.knots.push(to);
                moved = next_moved;
                pending.pop();
            }
        }
        Some(guide)
    }

    /// The point that is furthest from a chord, unless that is good enough. Lengths below `blur` may come from the
    /// mesh.
    fn furthest(&self, [from, to]: [usize; 2], blur: f64) -> Option<usize> {
        let chord @ [start, end] = [self.points[from], self.points[to]];
        let bows = (from + 1..to).map(|at| (distance_to_segment(&self.points[at], chord), at));
        let (bow, at) = bows.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let along = direction(end - start).unwrap_or_default();
        let slants = |pair: &[Vec3]| {
            let step = pair[1] - pair[0];
            step.norm() > blur.max(self.meeting.precision.allowance) * 2.0
                && step.dot(&along) < SLANT * step.norm()
        };
        (bow > blur && (bow > BOW * (end - start).norm() || self.points[from..=to].windows(2).any(slants)))
            .then_some(at)
    }

    pub fn length(&self) -> f64 {
        self.breaks[self.breaks.len() - 1]
    }

    /// The parameter at a share of its length, or of the nearest knot if there are enough to keep the quarters apart.
    pub fn break_near(&self, share: f64) -> f64 {
        let last = self.breaks.len() - 1;
        if last >= 4 { self.breaks[(share * last as f64).round() as usize] } else { share * self.length() }
    }

    /// With how far it is from the surfaces.
    pub fn point(&self, t: f64) -> Option<(Vec3, f64)> {
        let next = self.breaks.partition_point(|at| *at < t).clamp(1, self.breaks.len() - 1);
        let points = &self.points[self.knots[next - 1]..=self.knots[next]];
        let (start, end) = (points[0], points[points.len() - 1]);
        if t <= self.breaks[next - 1] || t >= self.breaks[next] {
            return Some((if t >= self.breaks[next] { end } else { start }, 0.0));
        }
        let along = (end - start).normalize();
        let past = |point: &Vec3| (point - start).dot(&along) - (t - self.breaks[next - 1]);
        let after = points.iter().position(|point| past(point) >= 0.0).unwrap_or(points.len() - 1).max(1);
        let [from, to] = [points[after - 1], points[after]];
        self.meeting.near(&from.lerp(&to, past(&from) / (past(&from) - past(&to))), Some(along))
    }
}
