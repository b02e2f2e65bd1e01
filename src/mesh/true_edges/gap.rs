//! The gap between two faces that graze each other. They truly meet where it is zero.
//!
//! At a critical point of the gap the faces are parallel, and it changes with the square of the distance. If it is small there,
//! facets that stray by the tolerance move the cut by the square root of that. At a saddle they may join its four branches the
//! wrong way, and round an extremum they may break up its loop. Both are found by Newton's method.

use nalgebra::SymmetricEigen;

use super::locus::MAX_OFFSET;
use super::side::Side;
use crate::mesh::{ExactSurface, Mesh, Plane};
use crate::space::{Vec3, direction, distance_to_segment, epsilon, perpendiculars};

const MAX_STEPS: usize = 24;
/// A step shorter than this share of the allowance is the last.
const LAST_STEP: f64 = 1e-4;
/// A gap below this share of the allowance is closed.
const CLOSED: f64 = 1e-3;
/// Faces run on from one into the other if the cosine of their facets' angle is above this, and their surfaces meet
/// at less than so many radians.
const COS_RUNS_ON: f64 = 0.9;
const TANGENT: f64 = 2e-2;
/// A free-form face touches another if it does to within this share of the allowance, as measured over so many allowances.
const FREE_FORM_PLAY: f64 = 0.1;
const PROBE: f64 = 4.0;
/// The sines of about the angle between the facets of one face, and of 30 degrees.
const FLATTEST_CREASE: f64 = 0.1;
const STEEP: f64 = 0.5;
/// Faces meet in a thin wedge if the cosine of the angle between their normals is below this.
pub const COS_WEDGE: f64 = -0.8;
/// Faces cross if the gap turns into at least this share of its opposite.
const CROSSING: f64 = 0.05;
/// At an isolated critical point the gap bends every way, by at least this share of the way it bends most.
const LEAST_BEND: f64 = 0.002;
/// The share of the allowance by which a chord of the cut may stray, and how often one is halved.
const MAX_SAG: f64 = 0.5;
const MAX_HALVINGS: usize = 8;

pub struct Gap<'a> {
    pub sides: [Side<'a>; 2],
    /// That of each face of the mesh.
    pub surfaces: &'a [Option<ExactSurface>],
    pub allowance: f64,
    /// Of the angle between the normals of the two facets.
    cosine: f64,
}

pub struct CriticalPoint {
    pub at: Vec3,
    /// The gap there, with a sign.
    pub gap: f64,
    /// A step of `t` times one of these adds `t²` to the gap, with its sign. Both are zero along a line of such points.
    pub axes: [Vec3; 2],
    pub signs: [f64; 2],
}

impl<'a> Gap<'a> {
    /// Between the faces of two triangles. Nothing if both are flat or of one face, or one has no known surface.
    pub fn between(
        mesh: &Mesh,
        surfaces: &'a [Option<ExactSurface>],
        triangles: [u32; 2],
    ) -> Option<Gap<'a>> {
        let sides = [Side::of(mesh, surfaces, triangles[0])?, Side::of(mesh, surfaces, triangles[1])?];
        let allowance = sides[0].allowance().max(sides[1].allowance());
        let [left, right] = triangles.map(|index| mesh.area_vector(mesh.triangle(index)));
        let cosine = left.dot(&right) / (left.norm() * right.norm());
        Some(Gap { sides, surfaces, allowance, cosine })
            .filter(|_| allowance > 0.0 && sides[0].face != sides[1].face)
    }

    /// Which of the two faces a triangle is of.
    pub fn side_of(&self, mesh: &Mesh, index: u32) -> Option<usize> {
        self.sides.iter().position(|side| side.holds(mesh, index))
    }

    /// The tangent plane of the first face near a point, the gap above that, and the gradient of the gap.
    fn at(&self, point: &Vec3) -> Option<(Plane, f64, Vec3)> {
        let first = self.sides[0].tangent_plane(point)?;
        let second = self.sides[1].tangent_plane(&first.foot)?;
        let normal = second.normal * second.normal.dot(&first.normal).signum();
        let gradient = first.normal * first.normal.dot(&normal) - normal;
        Some((first, -second.height(&first.foot, &first.normal), gradient))
    }

    /// Of the angle between the faces.
    pub fn sine_at(&self, point: &Vec3) -> Option<f64> {
        Some(self.at(point)?.2.norm())
    }

    pub fn width_at(&self, point: &Vec3) -> Option<f64> {
        Some(self.at(point)?.1.abs())
    }

    /// How far a point is from the cut, to first order. Nothing if it is not near both faces, as where one has been pushed off its
    /// surface.
    pub fn miss_of(&self, point: &Vec3) -> Option<f64> {
        let (first, gap, gradient) = self.at(point)?;
        let height = (point - first.foot).dot(&first.normal);
        let squared_sine = gradient.norm_squared();
        let is_near =
            height.abs() <= MAX_OFFSET * self.allowance && gap.abs() <= 2.0 * MAX_OFFSET * self.allowance;
        let squared = if gap.abs() <= CLOSED * self.allowance {
            0.0
        } else {
            gap * gap / squared_sine.max(CLOSED * CLOSED)
        };
        is_near.then(|| (squared + height * height).sqrt())
    }

    /// Whether the middle of a chord, or an end, is further than the allowance from the cut.
    pub fn is_missed_by(&self, [a, b]: [Vec3; 2]) -> bool {
        [(a + b) / 2.0, a, b]
            .iter()
            .any(|point| self.miss_of(point).is_some_and(|miss| miss > self.allowance))
    }

    /// Whether the faces run into each other smoothly along a chord, and so have no edge.
    pub fn runs_on(&self, [a, b]: [Vec3; 2]) -> bool {
        let Some((first, gap, gradient)) =
            (self.cosine > COS_RUNS_ON).then(|| self.at(&((a + b) / 2.0))).flatten()
        else {
            return false;
        };
        // The border of a fillet wanders beside the line at which it touches its face. Across that line the gap is a parabola.
        let extremum = || {
            let (way, step) = (direction(gradient)?, PROBE * self.allowance);
            let bend = (gradient - self.at(&(first.foot - way * step))?.2).dot(&way) / step;
            Some(gap - gradient.norm_squared() / (2.0 * bend))
        };
        gradient.norm() <= TANGENT
            || self.sides.iter().any(Side::is_free_form)
                && extremum().is_some_and(|extremum| extremum.abs() <= FREE_FORM_PLAY * self.allowance)
    }

    /// Whether it matters where their edge is. At a steep angle it is as true as the faces are, and beside a crease that is flatter
    /// than their facets the surface is true wherever that runs.
    pub fn grazes_at(&self, point: &Vec3) -> bool {
        let least = if self.cosine < COS_WEDGE { 0.0 } else { FLATTEST_CREASE };
        self.sine_at(point).is_some_and(|sine| (least..STEEP).contains(&sine))
    }

    /// Whether the faces pass through each other near a point, and do not just touch. A parabola has two roots if it changes
    /// sign within twice the step of Newton's method.
    pub fn crosses_near(&self, point: &Vec3) -> bool {
        let beyond = |(first, gap, gradient): (Plane, f64, Vec3)| {
            let past = self.at(&(first.foot - gradient * (2.0 * gap / gradient.norm_squared())))?.1;
            Some(past * gap.signum() < -CROSSING * gap.abs())
        };
        self.at(point).and_then(beyond).unwrap_or(false)
    }

    /// The point of the cut that the gradient leads to, in steps of at most `reach`.
    pub fn closed_from(&self, mut point: Vec3, reach: f64) -> Option<Vec3> {
        for _ in 0..MAX_STEPS {
            let (first, gap, gradient) = self.at(&point)?;
            let step = gap / gradient.norm();
            point = first.foot - direction(gradient)? * step.clamp(-reach, reach);
            if step.abs() <= LAST_STEP * self.allowance {
                return Some(point);
            }
        }
        None
    }

    /// The points of the cut between two that are near it, for chords that are well within the allowance.
    pub fn traced(&self, [from, to]: [Vec3; 2]) -> Option<Vec<Vec3>> {
        let mut points = Vec::new();
        let onto = |end: Vec3| {
            self.closed_from(end, self.allowance)
                .filter(|on| (on - end).norm() <= self.allowance)
                .unwrap_or(end)
        };
        self.trace([onto(from), onto(to)], MAX_HALVINGS, &mut points)?;
        Some(points)
    }

    fn trace(&self, [from, to]: [Vec3; 2], halvings: usize, points: &mut Vec<Vec3>) -> Option<()> {
        let reach = (to - from).norm() / 4.0;
        if reach <= MAX_SAG * self.allowance / 2.0 {
            return Some(());
        }
        let [early, middle, late] =
            [0.25, 0.5, 0.75].map(|share| self.closed_from(from.lerp(&to, share), reach));
        let strays = |point: &Vec3| distance_to_segment(point, [from, to]) > MAX_SAG * self.allowance;
        let middle = middle?;
        if [early?, middle, late?].iter().any(strays) {
            self.trace([from, middle], halvings.checked_sub(1)?, points)?;
            points.push(middle);
            self.trace([middle, to], halvings - 1, points)?;
        }
        Some(())
    }

    pub fn critical_point_from(&self, mut point: Vec3) -> Option<CriticalPoint> {
        for _ in 0..MAX_STEPS {
            let (Plane { foot, normal }, gap, gradient) = self.at(&point)?;
            let (x, y) = perpendiculars(normal);
            let [first, second] = self.sides.map(|side| side.shape_operator(&foot, [x, y], self.allowance));
            let SymmetricEigen { eigenvalues: bends, eigenvectors } = (first? - second?).symmetric_eigen();
            let least = (LEAST_BEND * bends.amax()).max(epsilon::PARALLEL / self.allowance);
            let signs = [0, 1].map(|k| if bends[k].abs() > least { bends[k].signum() } else { 0.0 });
            let axes = [0, 1].map(|k| {
                let length = if signs[k] == 0.0 { 0.0 } else { (2.0 / bends[k].abs()).sqrt() };
                (x * eigenvectors[(0, k)] + y * eigenvectors[(1, k)]) * length
            });
            let step: Vec3 = (0..2).map(|k| axes[k] * (signs[k] * axes[k].dot(&gradient) / 2.0)).sum();
            point = foot - step;
            if step.norm() <= LAST_STEP * self.allowance {
                return Some(CriticalPoint { at: point, gap, axes, signs });
            }
        }
        None
    }
}

impl CriticalPoint {
    pub fn is_isolated(&self) -> bool {
        !self.signs.contains(&0.0)
    }

    pub fn is_saddle(&self) -> bool {
        self.signs[0] != self.signs[1]
    }

    /// The step along an axis at which the gap closes, if it does.
    pub fn waist(&self, axis: usize) -> Option<Vec3> {
        Some(self.axes[axis] * self.gap.abs().sqrt()).filter(|_| self.gap * self.signs[axis] < 0.0)
    }

    /// A point in its axes. The third is its height, in the shorter of their units.
    pub fn local(&self, point: &Vec3) -> Vec3 {
        let [x, y] = self.axes;
        let z = x.cross(&y) / x.norm().max(y.norm());
        Vec3::from([x, y, z].map(|axis| axis.dot(&(point - self.at)) / axis.norm_squared()))
    }

    /// The distance of a chord from it, in its axes.
    pub fn distance(&self, chord: [Vec3; 2]) -> f64 {
        distance_to_segment(&Vec3::zeros(), chord.map(|end| self.local(&end)))
    }
}
