//! Where a vertex or an edge belongs: on all the true surfaces of the triangles that meet there.
//!
//! The nearest such point is found by Newton's method. Each step goes to where the tangent planes meet.

use smallvec::SmallVec;

use super::side::{Side, Support};
use crate::mesh::{ExactSurface, Mesh, Plane, nearest_on_planes};
use crate::space::Vec3;

const MAX_STEPS: usize = 16;
/// A step shorter than this share of the allowance is the last.
const LAST_STEP: f64 = 1e-4;
/// A point must start within this many allowances of each surface, and end within this many of its start.
pub(super) const MAX_OFFSET: f64 = 2.0;
const MAX_TRAVEL: f64 = 300.0;

/// Planes and curved surfaces that meet.
pub struct Locus<'a> {
    planes: SmallVec<[Plane; 2]>,
    curved: SmallVec<[&'a ExactSurface; 2]>,
    pub allowance: f64,
}

impl<'a> Locus<'a> {
    /// `surfaces` has that of each face. Nothing if all these triangles are flat, or one has no known surface.
    pub fn of(mesh: &Mesh, surfaces: &'a [Option<ExactSurface>], triangles: &[u32]) -> Option<Locus<'a>> {
        let mut locus = Locus { planes: SmallVec::new(), curved: SmallVec::new(), allowance: 0.0 };
        for index in triangles {
            match Side::of(mesh, surfaces, *index)?.support {
                Support::Flat(plane) => locus.planes.push(plane),
                Support::Curved(surface)
                    if locus.curved.iter().any(|known| std::ptr::eq(*known, surface)) => {}
                Support::Curved(surface) => {
                    locus.curved.push(surface);
                    locus.allowance = locus.allowance.max(surface.allowance);
                }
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
        self.approach(start, MAX_OFFSET)
    }

    pub fn nearest_from_afar(&self, start: &Vec3) -> Option<Vec3> {
        self.approach(start, MAX_TRAVEL)
    }

    fn approach(&self, start: &Vec3, max_offset: f64) -> Option<Vec3> {
        let mut point = *start;
        for step in 0..MAX_STEPS {
            let mut planes: SmallVec<[Plane; 6]> = self.planes.iter().copied().collect();
            for surface in &self.curved {
                planes.push(surface.tangent_plane(&point)?);
            }
            let offset = |point: &Vec3| planes.iter().map(|plane| plane.distance(point)).fold(0.0, f64::max);
            if step == 0 && offset(&point) > max_offset * self.allowance {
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
}
