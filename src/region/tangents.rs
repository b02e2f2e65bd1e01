//! Tangent lines and tangent arcs between two curves or points of the plane.
//!
//! The ends of a line are found by turns, each as the tangent from the other. The centre of an arc is where the
//! offsets of both curves meet.

use super::offset::sideways;
use crate::diagnostic::{rounded, rounded_down, rounded_up};
use crate::space::{Affine, Angle, Bounds, Vec3, direction, epsilon};
use crate::spline::{
    Bezier, Impossible, Limit, NurbsCurve, Pieces, arcs, construct, intersections, solve_rising,
};

/// Each turn squares the error of a tangent line.
const TURNS: usize = 8;
/// Radii that are tried in search of one that fits: each is this many times the one before, to both sides.
const SEARCH_FACTOR: f64 = 1.25;
const SEARCH_STEPS: i32 = 60;

/// What a line or an arc must touch.
pub enum Guide {
    Point(Vec3),
    Curve(NurbsCurve),
}

/// A circle that touches two curves.
pub(super) struct Ball {
    pub center: Vec3,
    /// The parameter at which it touches each.
    pub touches: [f64; 2],
}

/// Where the offsets of two curves meet. Each has the parameters of its curve.
pub(super) fn balls(offsets: [&NurbsCurve; 2], near: &Vec3) -> Vec<Ball> {
    let pieces = offsets.map(|offset| Pieces::of([offset]));
    // Offsets that run together, as between parallel lines, leave a choice.
    let nearest = || vec![pieces[0].foot(&pieces[1].foot(near).0).0];
    let centers = intersections(offsets[0], offsets[1]).unwrap_or_else(|_| nearest());
    centers
        .into_iter()
        .map(|center| Ball { center, touches: pieces.each_ref().map(|pieces| pieces.closest(&center).0) })
        .collect()
}

/// The largest size between one that `fits` and one that does not, or the smallest if the first is larger.
pub(super) fn limit([mut good, mut bad]: [f64; 2], fits: impl Fn(f64) -> bool) -> f64 {
    const HALVINGS: usize = 34;
    for _ in 0..HALVINGS {
        let middle = (good + bad) / 2.0;
        *(if fits(middle) { &mut good } else { &mut bad }) = middle;
    }
    good
}

/// A point, or a gentle piece of a curve.
enum Site {
    Point(Vec3),
    Piece(Bezier),
}

impl Site {
    /// Where a tangent from a point touches it, or else an end. Also the sine of the angle by which that misses.
    fn touched_from(&self, from: &Vec3) -> (Vec3, f64) {
        let piece = match self {
            Site::Point(point) => return (*point, 0.0),
            Site::Piece(piece) => piece,
        };
        let miss = |s: f64| {
            let (point, velocity) = piece.point_and_velocity(s);
            direction(point - from).zip(direction(velocity)).map_or(1.0, |(a, b)| a.cross(&b).z)
        };
        let (first, last) = (miss(0.0), miss(1.0));
        let s = if first * last < 0.0 {
            solve_rising([0.0, 1.0], first / (first - last), |s| {
                (miss(s) * last.signum(), (last - first).abs())
            })
        } else {
            f64::from(last.abs() < first.abs())
        };
        (piece.point(s), miss(s).abs())
    }
}

impl Guide {
    fn bounds(&self) -> Bounds {
        match self {
            Guide::Point(point) => Bounds::of([*point]),
            Guide::Curve(curve) => curve.hull_bounds(),
        }
    }

    fn sites(&self) -> Vec<Site> {
        match self {
            Guide::Point(point) => vec![Site::Point(*point)],
            Guide::Curve(curve) => {
                curve.gentle_pieces().into_iter().filter(|piece| !piece.is_line()).map(Site::Piece).collect()
            }
        }
    }

    /// The curves on which the centre of a circle may lie, each with what the circle then touches.
    fn offsets(&self, radius: f64) -> Vec<(NurbsCurve, Guide)> {
        match self {
            Guide::Point(point) => {
                let circle = construct::arc(radius, Angle::degrees(0.0), Angle::degrees(360.0));
                vec![(circle.transformed(&Affine::translation(*point)), Guide::Point(*point))]
            }
            Guide::Curve(curve) => {
                let beside = |part: NurbsCurve| {
                    let offsets = [radius, -radius].map(|distance| sideways(&part, distance).ok());
                    let has_length =
                        |offset: &NurbsCurve| offset.hull_bounds().size().max() > epsilon::JOINED * radius;
                    offsets
                        .into_iter()
                        .flatten()
                        .filter(has_length)
                        .map(move |offset| (offset, Guide::Curve(part.clone())))
                };
                curve.smooth_parts().into_iter().flat_map(beside).collect()
            }
        }
    }

    fn point(&self, t: f64) -> Vec3 {
        match self {
            Guide::Point(point) => *point,
            Guide::Curve(curve) => curve.point(t),
        }
    }
}

fn size(guides: [&Guide; 2]) -> f64 {
    guides[0].bounds().union(&guides[1].bounds()).size().max()
}

/// Of curves that are as near to a point, the shortest. Of an arc of more than half a turn only the middle half counts,
/// since its ends are near those of the short arc that is mostly meant.
fn nearest(curves: Vec<NurbsCurve>, near: &Vec3, size: f64) -> Option<NurbsCurve> {
    /// A curve counts as no longer than this many sizes, so that length only ever breaks a tie.
    const LONGEST: f64 = 10.0;
    let rank = |curve: &NurbsCurve| {
        let [from, to] = curve.domain();
        let is_major =
            curve.circular().is_some_and(|arc| arc.sweep.abs() > std::f64::consts::PI + epsilon::KINK);
        let margin = if is_major { (to - from) / 4.0 } else { 0.0 };
        Pieces::of([&curve.part([from + margin, to - margin])]).closest(near).1
            + epsilon::JOINED * curve.hull_bounds().size().sum().min(size * LONGEST)
    };
    curves
        .into_iter()
        .map(|curve| (rank(&curve), curve))
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, curve)| curve)
}

pub fn tangent_line(guides: [&Guide; 2], near: &Vec3) -> Result<NurbsCurve, Impossible> {
    let [starts, ends] = guides.map(Guide::sites);
    let mut lines = Vec::new();
    for (start, end) in starts.iter().flat_map(|start| ends.iter().map(move |end| (start, end))) {
        let mut to = match end {
            Site::Point(point) => *point,
            Site::Piece(piece) => piece.point(0.5),
        };
        for _ in 0..TURNS {
            let before = to;
            to = end.touched_from(&start.touched_from(&to).0).0;
            if to == before {
                break;
            }
        }
        let (from, miss) = start.touched_from(&to);
        if miss.max(end.touched_from(&from).1) <= epsilon::COINCIDENT
            && (to - from).norm() > epsilon::KINK * size(guides)
        {
            lines.push(construct::line(from, to));
        }
    }
    let why = match guides {
        [Guide::Point(_), Guide::Point(_)] => "these two points are the same",
        [Guide::Curve(_), Guide::Curve(_)] => {
            "no line is tangent to both curves: one may lie inside the other, be straight, or end too soon"
        }
        _ => {
            "no line from this point is tangent to the curve: the point may lie inside it, or the curve be straight or end too soon"
        }
    };
    nearest(lines, near, size(guides)).ok_or_else(|| Impossible(why.into()))
}

/// Both arcs of each circle of this radius that touches both guides.
fn tangent_arcs(guides: [&Guide; 2], radius: f64, near: &Vec3) -> Vec<NurbsCurve> {
    let [firsts, seconds] = guides.map(|guide| guide.offsets(radius));
    let mut found = Vec::new();
    for (first, second) in firsts.iter().flat_map(|first| seconds.iter().map(move |second| (first, second))) {
        for Ball { center, touches } in balls([&first.0, &second.0], near) {
            let (start, end) = (first.1.point(touches[0]), second.1.point(touches[1]));
            let heading = match &first.1 {
                Guide::Curve(curve) => curve.tangent(touches[0], Limit::Right),
                Guide::Point(_) => direction((start - center).cross(&Vec3::z())),
            };
            if let Some(heading) = heading.filter(|_| (end - start).norm() > epsilon::KINK * radius) {
                found.extend(
                    [heading, -heading]
                        .into_iter()
                        .filter_map(|heading| arcs::tangent(start, heading, end).ok()),
                );
            }
        }
    }
    found
}

pub fn tangent_arc(guides: [&Guide; 2], radius: f64, near: &Vec3) -> Result<NurbsCurve, Impossible> {
    if let Some(arc) = nearest(tangent_arcs(guides, radius, near), near, size(guides).max(radius)) {
        return Ok(arc);
    }
    let fits = |radius: f64| !tangent_arcs(guides, radius, near).is_empty();
    let mut others = (1..=SEARCH_STEPS)
        .flat_map(|step| [-step, step])
        .map(|step| radius * libm::pow(SEARCH_FACTOR, step.into()));
    let advice = match others.find(|other| fits(*other)).map(|other| limit([other, radius], fits)) {
        Some(largest) if largest < radius => {
            format!("the largest radius that fits is {}", rounded_down(largest))
        }
        Some(smallest) => format!("the smallest radius that fits is {}", rounded_up(smallest)),
        None => "between parallel lines it must be half their distance, and a curve may end too soon".into(),
    };
    Err(Impossible(format!("no arc of radius {} touches both; {advice}", rounded(radius))))
}
