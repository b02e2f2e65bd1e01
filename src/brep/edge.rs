//! The true curve of an edge: a line, a circle, or what its points trace.

use super::{Border, Brep};
use crate::space::{Affine, Angle, Mat3, Vec3, circumcenter, direction, distance_to_segment};
use crate::spline::{End, Interpolation, NurbsCurve, Spacing, construct};

/// Points lie on a line or a circle if they are within this many times the noise of it.
const FIT: f64 = 10.0;
/// On a mesh that has no surfaces, they may miss it by this share of the reach, and a circle has at least so many.
const FILE_FIT: f64 = 1e-5;
const LEAST_ON_CIRCLE: usize = 4;
/// Into how many steps each segment of a free curve is cut.
const STEPS: usize = 3;

#[derive(Clone, Copy, Debug)]
pub enum Form {
    Line,
    Circle(Circle),
    Free,
}

/// Points run counter-clockwise about its axis, which is a unit vector.
#[derive(Clone, Copy, Debug)]
pub struct Circle {
    pub center: Vec3,
    pub axis: Vec3,
    pub radius: f64,
}

impl Form {
    /// Of three points or more, in order.
    pub fn through(points: &[Vec3], gap: f64) -> Form {
        let (first, last) = (points[0], points[points.len() - 1]);
        let is_on = |along: Vec3| points.iter().all(|point| (point - first).cross(&along).norm() <= gap);
        if (last - first).norm() > gap && direction(last - first).is_some_and(is_on) {
            return Form::Line;
        }
        let count = points.len() - usize::from((last - first).norm() <= gap);
        let three @ [a, b, c] = [0, 1, 2].map(|third| points[third * count / 3]);
        let Some(axis) = direction((b - a).cross(&(c - b))) else { return Form::Free };
        let center = circumcenter(three);
        let radius = (three[0] - center).norm();
        let is_on = |point: &Vec3| {
            ((point - center).norm() - radius).abs().max((point - center).dot(&axis).abs()) <= gap
        };
        if points.iter().all(is_on) { Form::Circle(Circle { center, axis, radius }) } else { Form::Free }
    }

    pub(super) fn of(brep: &Brep, faces: [u32; 2], points: &[Vec3]) -> Form {
        let supports = faces.map(|face| &brep.face(face).support);
        if supports.iter().all(|support| support.plane().is_some()) {
            return Form::Line;
        } else if supports.iter().any(|support| support.is_faceted()) {
            let gap = FILE_FIT * points.iter().map(Vec3::amax).fold(0.0, f64::max);
            return match Form::through(points, gap) {
                Form::Circle(_) if points.len() < LEAST_ON_CIRCLE => Form::Free,
                form => form,
            };
        }
        let steps = if points.len() < LEAST_ON_CIRCLE { STEPS } else { 1 };
        Form::through(&finer(brep, faces, points, steps), FIT * brep.noise)
    }
}

/// With each segment cut into steps, on the true surfaces.
fn finer(brep: &Brep, faces: [u32; 2], points: &[Vec3], steps: usize) -> Vec<Vec3> {
    let inner = |pair: &[Vec3], step: usize| {
        let point = pair[0].lerp(&pair[1], step as f64 / steps as f64);
        if step == 0 { point } else { brep.meeting(&faces, &point).unwrap_or(point) }
    };
    let segments = points.windows(2).filter(|pair| (pair[1] - pair[0]).norm() > FIT * brep.noise);
    segments
        .flat_map(|pair| (0..steps).map(move |step| inner(pair, step)))
        .chain(points.last().copied())
        .collect()
}

impl Border {
    /// From its chords.
    pub fn distance(&self, point: &Vec3) -> f64 {
        let to_chord = |pair: &[Vec3]| distance_to_segment(point, [pair[0], pair[1]]);
        self.points.windows(2).map(to_chord).fold(f64::INFINITY, f64::min)
    }

    /// The point at a share of the length of its chords, with the index of that chord.
    pub fn at(&self, share: f64) -> (Vec3, usize) {
        let lengths = || self.points.windows(2).map(|pair| (pair[1] - pair[0]).norm());
        let mut left = share * lengths().sum::<f64>();
        for (index, length) in lengths().enumerate() {
            if left < length {
                return (self.points[index].lerp(&self.points[index + 1], left / length), index);
            }
            left -= length;
        }
        (self.points[self.points.len() - 1], self.points.len() - 2)
    }

    /// From its first point to its last.
    pub fn chord(&self) -> Vec3 {
        self.points[self.points.len() - 1] - self.points[0]
    }
}

impl Brep {
    /// A line or an arc if it is one, or else a cubic spline through points on it. Between facets it is a polyline.
    pub fn curve(&self, edge: u32) -> NurbsCurve {
        let border @ Border { points, faces, .. } = self.border(edge);
        let ends = [points[0], points[0] + border.chord()];
        let line = || construct::line(ends[0], ends[1]);
        match border.form {
            Form::Line => line(),
            Form::Circle(Circle { center, axis, radius }) => {
                let turn = |pair: &[Vec3]| {
                    let (a, b) = (pair[0] - center, pair[1] - center);
                    libm::atan2(a.cross(&b).dot(&axis), a.dot(&b))
                };
                let sweep = if border.is_closed() {
                    Angle::degrees(360.0)
                } else {
                    Angle::radians(points.windows(2).map(turn).sum())
                };
                let x = (ends[0] - center).normalize();
                let placement =
                    Affine { linear: Mat3::from_columns(&[x, axis.cross(&x), axis]), shift: center };
                construct::arc(radius, Angle::degrees(0.0), sweep).transformed(&placement).with_ends(ends)
            }
            Form::Free => {
                let is_faceted = faces.iter().any(|face| self.face(*face).support.is_faceted());
                let (degree, steps) = if is_faceted { (1, 1) } else { (3, STEPS) };
                let through = Interpolation {
                    degree,
                    spacing: Spacing::Chord,
                    ends: [End::Averaged; 2],
                    closed: false,
                };
                through.curve(&finer(self, *faces, points, steps)).unwrap_or_else(|_| line())
            }
        }
    }
}
