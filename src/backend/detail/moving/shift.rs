//! The new surface of a face that is offset or drafted.

use smallvec::smallvec;

use crate::brep::{Brep, Support, settle};
use crate::exact::{Geometry, mapped};
use crate::mesh::{Face, Generatrix, Plane, Shading, SurfaceRecord};
use crate::space::{Angle, Frame, Vec2, Vec3, epsilon};

/// A face cannot be drafted if the sine of its angle to the neutral plane is below this.
const LEAST_STEEPNESS: f64 = 1e-3;
/// The most points of a face that are looked at to tell whether it becomes a cone.
const SAMPLES: usize = 16;

#[derive(Clone, Copy, PartialEq)]
pub enum Shift {
    Kept,
    /// Outward.
    Offset(f64),
    Draft(Draft),
}

#[derive(Clone, Copy, PartialEq)]
pub struct Draft {
    /// The neutral plane.
    pub plane: Frame,
    pub angle: Angle,
}

impl Draft {
    /// The point of a surface in the neutral plane that is nearest to a point, and its outward normal within that plane.
    fn anchor(
        &self,
        point: &Vec3,
        precision: [f64; 2],
        surface: impl Fn(&Vec3) -> Option<Plane>,
    ) -> Option<Plane> {
        let neutral = Plane { foot: self.plane.origin, normal: self.plane.normal };
        let start = point - neutral.normal * neutral.normal.dot(&(point - neutral.foot));
        let foot =
            settle(&start, precision[0], precision[1], |point| Some(smallvec![neutral, surface(point)?]))?;
        let normal = surface(&foot)?.normal;
        Some(Plane {
            foot,
            normal: (normal - neutral.normal * neutral.normal.dot(&normal)).try_normalize(LEAST_STEEPNESS)?,
        })
    }

    fn leaning(&self, Plane { foot, normal }: Plane, point: &Vec3) -> Plane {
        let normal = normal * self.angle.cos() + self.plane.normal * self.angle.sin();
        Plane { foot: point - normal * normal.dot(&(point - foot)), normal }
    }

    /// The point of the leaning line through an anchor that is as far from the neutral plane as another.
    fn at_height_of(&self, Plane { foot, normal }: Plane, point: &Vec3) -> Vec3 {
        let slant = self.plane.normal - normal * self.angle.sin() / self.angle.cos();
        foot + slant * self.plane.normal.dot(&(point - foot))
    }

    /// If the face meets the neutral plane in a circle.
    fn cone(&self, anchors: &[Plane], gap: f64) -> Option<Face> {
        let first = anchors.first()?;
        let turn = |anchor: &&Plane| (anchor.normal - first.normal).norm();
        let other = anchors
            .iter()
            .max_by(|a, b| turn(a).total_cmp(&turn(b)))
            .filter(|other| turn(other) > epsilon::KINK)?;
        let radius = (other.foot - first.foot).dot(&(other.normal - first.normal))
            / (other.normal - first.normal).norm_squared();
        let center = first.foot - first.normal * radius;
        let slope = radius.signum() * self.angle.sin() / self.angle.cos();
        let slant = Generatrix::line([Vec2::new(radius.abs(), 0.0), Vec2::new(radius.abs() - slope, 1.0)]);
        let mut face = Face::curved(SurfaceRecord::Revolved(slant));
        face.transform(&Frame { origin: center, ..self.plane }.placement());
        Some(face).filter(|_| {
            anchors.iter().all(|anchor| (anchor.foot - anchor.normal * radius - center).norm() <= gap)
        })
    }
}

impl Shift {
    /// Of the new surface, near a point. Its normal points outward.
    pub fn tangent_plane(&self, brep: &Brep, face: u32, point: &Vec3) -> Option<Plane> {
        match self {
            Shift::Kept => brep.tangent_plane(face, point),
            Shift::Offset(distance) => {
                // A spline tells its nearest point well only from close by.
                let near = brep.tangent_plane(face, point)?.foot;
                let Plane { foot, normal } = brep.tangent_plane(face, &near)?;
                Some(Plane { foot: foot + normal * *distance, normal })
            }
            Shift::Draft(draft) => {
                let anchor = draft
                    .anchor(point, [brep.noise, brep.allowance], |point| brep.tangent_plane(face, point))?;
                Some(draft.leaning(anchor, point))
            }
        }
    }

    /// The record of the new surface, if it needs another.
    pub fn shading(&self, brep: &Brep, face: u32) -> Option<Shading> {
        let Support::Exact { surface, sense } = &brep.face(face).support else {
            let is_flat = brep.face(face).support.plane().is_some();
            return Some(if is_flat { Shading::Flat } else { Shading::ByAngle })
                .filter(|_| *self != Shift::Kept);
        };
        match *self {
            Shift::Kept => None,
            Shift::Offset(distance) => Some(Shading::Curved(surface.parallel(distance * sense))),
            Shift::Draft(draft) => {
                let (surface, sense, precision) = (surface.clone(), *sense, [brep.noise, brep.allowance]);
                let before = surface.clone();
                let old = move |point: &Vec3| {
                    surface.tangent_plane(point).map(|plane| Plane { normal: plane.normal * sense, ..plane })
                };
                let triangles = &brep.face(face).triangles;
                let samples = triangles
                    .iter()
                    .step_by(triangles.len().div_ceil(SAMPLES))
                    .flat_map(|index| brep.mesh.corners(brep.mesh.triangle(*index)));
                let anchors: Vec<Plane> =
                    samples.filter_map(|point| draft.anchor(&point, precision, &old)).collect();
                let anchor = move |point: &Vec3| draft.anchor(point, precision, &old);
                let also_anchor = anchor.clone();
                let plane = move |point: &Vec3| Some(draft.leaning(anchor(point)?, point));
                let nurbs = move |over: &[Vec3]| {
                    let image = |old: Plane| Some(draft.at_height_of(also_anchor(&old.foot)?, &old.foot));
                    mapped(&Geometry::of_record(&before, over, &[])?, over, image)
                };
                let face = draft
                    .cone(&anchors, epsilon::KINK * brep.allowance)
                    .unwrap_or_else(|| Face::evaluated(plane).with_parametric(nurbs));
                Some(face.shading)
            }
        }
    }
}
