//! Where a vertex or an edge belongs: on all the true surfaces of the triangles that meet there.
//!
//! The nearest such point is found by Newton's method. Each step goes to where the tangent planes meet.

use smallvec::SmallVec;

use crate::mesh::{ExactSurface, Mesh, Plane, nearest_on_planes};
use crate::space::{Vec3, direction};

const MAX_STEPS: usize = 16;
/// Faces run on from one into the other if the cosine of their facets' angle is above this, and their surfaces meet
/// at less than so many radians.
const COS_RUNS_ON: f64 = 0.9;
const TANGENT: f64 = 2e-2;
/// A step shorter than this share of the allowance is the last.
const LAST_STEP: f64 = 1e-4;
/// A point whose first step is below this share of the allowance is within it.
const SURELY_NEAR: f64 = 0.95;
/// A point must start within this many allowances of each surface, and end within this many of its start.
const MAX_OFFSET: f64 = 2.0;
const MAX_TRAVEL: f64 = 300.0;

/// Planes and curved surfaces that meet.
pub struct Locus<'a> {
    planes: SmallVec<[Plane; 2]>,
    curved: SmallVec<[&'a ExactSurface; 2]>,
    pub allowance: f64,
    /// Whether the facets all face alike.
    is_smooth: bool,
}

impl<'a> Locus<'a> {
    /// `surfaces` has that of each face. Nothing if all these triangles are flat, or one has no known surface.
    pub fn of(mesh: &Mesh, surfaces: &'a [Option<ExactSurface>], triangles: &[u32]) -> Option<Locus<'a>> {
        let is_smooth = matches!(triangles, [a, b] if {
            let [a, b] = [a, b].map(|index| mesh.area_vector(mesh.triangle(*index)));
            a.dot(&b) > COS_RUNS_ON * a.norm() * b.norm()
        });
        let mut locus = Locus { planes: SmallVec::new(), curved: SmallVec::new(), allowance: 0.0, is_smooth };
        for triangle in triangles.iter().map(|index| mesh.triangle(*index)) {
            if mesh.faces[triangle.face as usize].is_flat() {
                let normal = direction(mesh.area_vector(triangle))?;
                locus.planes.push(Plane { foot: mesh.point(triangle.corners[0]), normal });
                continue;
            }
            let surface = surfaces[triangle.face as usize].as_ref()?;
            if !locus.curved.iter().any(|known| std::ptr::eq(*known, surface)) {
                locus.curved.push(surface);
                locus.allowance = locus.allowance.max(surface.allowance);
            }
        }
        if locus.curved.is_empty() { None } else { Some(locus) }
    }

    /// Only what lies in this plane as well.
    pub fn within(mut self, plane: Plane) -> Self {
        self.planes.insert(0, plane);
        self
    }

    /// Nothing for a point that is not near all the surfaces, as on a face that has been pushed off its own.
    pub fn nearest(&self, start: &Vec3) -> Option<Vec3> {
        self.approach(start, MAX_OFFSET, |_| false)
    }

    pub fn nearest_from_afar(&self, start: &Vec3) -> Option<Vec3> {
        self.approach(start, MAX_TRAVEL, |_| false)
    }

    fn approach(&self, start: &Vec3, max_offset: f64, gives_up: impl Fn(&[Plane]) -> bool) -> Option<Vec3> {
        let mut point = *start;
        for step in 0..MAX_STEPS {
            let mut planes: SmallVec<[Plane; 6]> = self.planes.iter().copied().collect();
            for surface in &self.curved {
                planes.push(surface.tangent_plane(&point)?);
            }
            let offset = |point: &Vec3| planes.iter().map(|plane| plane.distance(point)).fold(0.0, f64::max);
            if step == 0 && offset(&point) > max_offset * self.allowance || gives_up(&planes) {
                return None;
            }
            let next = nearest_on_planes(start, &planes);
            if (next - start).norm() > MAX_TRAVEL * self.allowance {
                return None;
            }
            if (next - point).norm() <= LAST_STEP * self.allowance {
                return Some(next).filter(|next| offset(next) <= LAST_STEP * self.allowance);
            }
            point = next;
        }
        None
    }

    /// How far a point is from where it belongs, if that can be found and is more than the allowance.
    pub fn miss_of(&self, point: &Vec3) -> Option<f64> {
        if self.is_surely_near(point) {
            return None;
        }
        let nearest = self.approach(point, MAX_OFFSET, |planes| self.runs_on(planes))?;
        Some((nearest - point).norm()).filter(|distance| *distance > self.allowance)
    }

    /// Whether the middle of a chord, or an end, is further than the allowance from where it belongs.
    pub fn is_missed_by(&self, [a, b]: [Vec3; 2]) -> bool {
        let middle = (a + b) / 2.0;
        let has_no_edge =
            self.is_smooth && self.two_planes(&middle).is_some_and(|planes| self.runs_on(&planes));
        !has_no_edge && [middle, a, b].iter().any(|point| self.miss_of(point).is_some())
    }

    /// The tangent planes near a point, if just two faces meet.
    fn two_planes(&self, point: &Vec3) -> Option<[Plane; 2]> {
        match (&self.planes[..], &self.curved[..]) {
            ([plane], [surface]) => Some([*plane, surface.tangent_plane(point)?]),
            ([], [first, second]) => Some([first.tangent_plane(point)?, second.tangent_plane(point)?]),
            _ => None,
        }
    }

    /// Whether the faces run into each other smoothly where they have these tangent planes, and so have no edge.
    fn runs_on(&self, planes: &[Plane]) -> bool {
        self.is_smooth && matches!(planes, [a, b] if a.normal.cross(&b.normal).norm() <= TANGENT)
    }

    /// A quick test for the common case: the distance to the line in which just two tangent planes meet.
    fn is_surely_near(&self, point: &Vec3) -> bool {
        self.two_planes(point).is_some_and(|[first, second]| {
            let [a, b] = [first, second].map(|plane| (point - plane.foot).dot(&plane.normal));
            let cosine = first.normal.dot(&second.normal);
            let limit = SURELY_NEAR * self.allowance;
            a * a + b * b - 2.0 * a * b * cosine < limit * limit * (1.0 - cosine * cosine)
        })
    }
}
