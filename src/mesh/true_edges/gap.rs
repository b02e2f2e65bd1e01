//! The gap between two faces that graze each other. They truly meet where it is zero.
//!
//! At a critical point of the gap the faces are parallel, and it changes with the square of the distance. If it is small there,
//! facets that stray by the tolerance move the cut by the square root of that. At a saddle they may join its four branches the
//! wrong way, and round an extremum they may break up its loop. Both are found by Newton's method.

use nalgebra::{Matrix2, SymmetricEigen};

use super::locus::MAX_OFFSET;
use crate::mesh::{ExactSurface, Mesh, Plane};
use crate::space::{Vec2, Vec3, direction, distance_to_segment, epsilon, perpendiculars};

const MAX_STEPS: usize = 24;
/// A step shorter than this share of the allowance is the last.
const LAST_STEP: f64 = 1e-4;
/// A gap below this share of the allowance is closed.
const CLOSED: f64 = 1e-3;
/// Faces run on from one into the other if the cosine of their facets' angle is above this, and their surfaces meet
/// at less than so many radians.
const COS_RUNS_ON: f64 = 0.9;
const TANGENT: f64 = 2e-2;
/// Faces cross if the gap turns into at least this share of its opposite.
const CROSSING: f64 = 0.05;
/// At a critical point the gap bends every way, by at least this share of the way it bends most.
const LEAST_BEND: f64 = 0.002;
/// The share of the allowance by which a chord of the cut may stray, and how often one is halved.
const MAX_SAG: f64 = 0.5;
const MAX_HALVINGS: usize = 8;

#[derive(Clone, Copy)]
pub enum Side<'a> {
    Flat(Plane),
    Curved(&'a ExactSurface),
}

pub struct Gap<'a> {
    pub sides: [Side<'a>; 2],
    /// Indices into the mesh's faces.
    pub faces: [u32; 2],
    /// That of each face of the mesh.
    pub surfaces: &'a [Option<ExactSurface>],
    pub allowance: f64,
    /// Whether the two facets face alike.
    is_smooth: bool,
}

pub struct CriticalPoint {
    pub at: Vec3,
    /// The gap there, with a sign.
    pub gap: f64,
    /// A step of `t` times one of these adds `t²` to the gap, with its sign.
    pub axes: [Vec3; 2],
    pub signs: [f64; 2],
}

impl Side<'_> {
    pub fn tangent_plane(&self, point: &Vec3) -> Option<Plane> {
        match *self {
            Side::Flat(Plane { foot, normal }) => {
                Some(Plane { foot: point - normal * normal.dot(&(point - foot)), normal })
            }
            Side::Curved(surface) => surface.tangent_plane(point),
        }
    }

    /// How its normal, taken to the side of `x × y`, changes along those two. It is measured over `step`.
    pub fn shape_operator(&self, point: &Vec3, [x, y]: [Vec3; 2], step: f64) -> Option<Matrix2<f64>> {
        let tilt = |at: Vec3| self.tilt(&at, [x, y]);
        let here = tilt(*point)?;
        let changes =
            Matrix2::from_columns(&[tilt(point + x * step)? - here, tilt(point + y * step)? - here]);
        Some((changes + changes.transpose()) / (2.0 * step))
    }

    fn tilt(&self, point: &Vec3, [x, y]: [Vec3; 2]) -> Option<Vec2> {
        let normal = self.tangent_plane(point)?.normal;
        Some(Vec2::new(normal.dot(&x), normal.dot(&y)) * normal.dot(&x.cross(&y)).signum())
    }
}

impl<'a> Gap<'a> {
    /// Between the faces of two triangles. Nothing if both are flat or of one face, or one has no known surface.
    pub fn between(
        mesh: &Mesh,
        surfaces: &'a [Option<ExactSurface>],
        triangles: [u32; 2],
    ) -> Option<Gap<'a>> {
        let triangles = triangles.map(|index| mesh.triangle(index));
        let faces = triangles.map(|triangle| triangle.face);
        let [a, b] = triangles.map(|triangle| match &surfaces[triangle.face as usize] {
            Some(surface) => Some(Side::Curved(surface)),
            None if mesh.faces[triangle.face as usize].is_flat() => {
                let normal = direction(mesh.area_vector(triangle))?;
                Some(Side::Flat(Plane { foot: mesh.point(triangle.corners[0]), normal }))
            }
            None => None,
        });
        let curved = faces.iter().filter_map(|face| surfaces[*face as usize].as_ref());
        let allowance = curved.map(|surface| surface.allowance).reduce(f64::max)?;
        let [left, right] = triangles.map(|triangle| mesh.area_vector(triangle));
        let is_smooth = left.dot(&right) > COS_RUNS_ON * left.norm() * right.norm();
        Some(Gap { sides: [a?, b?], faces, surfaces, allowance, is_smooth }).filter(|_| faces[0] != faces[1])
    }

    /// Which of the two faces a triangle is of.
    pub fn side_of(&self, mesh: &Mesh, index: u32) -> Option<usize> {
        let triangle = mesh.triangle(index);
        let is_in = |plane: &Plane| {
            let corners = mesh.corners(triangle);
            corners
                .iter()
                .all(|corner| plane.distance(corner) <= epsilon::JOINED * corner.amax().max(self.allowance))
        };
        (0..2).find(|side| {
            self.faces[*side] == triangle.face
                && !matches!(&self.sides[*side], Side::Flat(plane) if !is_in(plane))
        })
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
        self.is_smooth && self.at(&((a + b) / 2.0)).is_some_and(|(_, _, gradient)| gradient.norm() <= TANGENT)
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
            let hessian = first? - second?;
            let SymmetricEigen { eigenvalues: bends, eigenvectors } = hessian.symmetric_eigen();
            if bends.amin() <= (LEAST_BEND * bends.amax()).max(epsilon::PARALLEL / self.allowance) {
                return None;
            }
            let step = hessian.try_inverse()? * Vec2::new(gradient.dot(&x), gradient.dot(&y));
            point = foot - x * step.x - y * step.y;
            if step.norm() <= LAST_STEP * self.allowance {
                let axis = |k: usize| {
                    (x * eigenvectors[(0, k)] + y * eigenvectors[(1, k)]) * (2.0 / bends[k].abs()).sqrt()
                };
                return Some(CriticalPoint {
                    at: point,
                    gap,
                    axes: [0, 1].map(axis),
                    signs: bends.map(f64::signum).into(),
                });
            }
        }
        None
    }
}

impl CriticalPoint {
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
