//! Bends and twists a solid by moving its mesh.
//!
//! Both turn each slice of the solid by an angle that grows along one axis. The mesh is cut into cells on which that is
//! nearly affine, and each face gets the image of its surface as its record.

use std::f64::consts::{FRAC_PI_6, PI};

use rustc_hash::FxHashMap;

use super::fault::{Fault, Meshed};
use super::kernel::Winding;
use super::{boolean, canal};
use crate::brep::{Brep, Support};
use crate::exact::{Geometry, mapped};
use crate::mesh::{Face, Mesh, Plane, Shading, TrueSurface};
use crate::scene::Effect;
use crate::space::{Bounds, Vec3, direction, epsilon, parallel};

/// The shares of the allowance for the chords of an arc, and for the warp of a cell.
const SAG_SHARE: f64 = 0.5;
const WARP_SHARE: f64 = 0.5;

#[derive(Clone, Copy)]
pub enum Deformation {
    /// About Z, in radians for each millimetre of height.
    Twist(f64),
    /// X is wrapped round an axis along Z through this y.
    Bend(f64),
}

fn turned(point: &Vec3, angle: f64) -> Vec3 {
    let (sine, cosine) = libm::sincos(angle);
    Vec3::new(cosine * point.x - sine * point.y, sine * point.x + cosine * point.y, point.z)
}

impl Deformation {
    pub fn of(effect: &Effect) -> Option<Deformation> {
        match *effect {
            Effect::Twist(degrees) => Some(Deformation::Twist(degrees.to_radians())),
            Effect::Bend(radius) => Some(Deformation::Bend(radius)),
            _ => None,
        }
    }

    fn point(self, point: &Vec3) -> Vec3 {
        match self {
            Deformation::Twist(rate) => turned(point, rate * point.z),
            Deformation::Bend(radius) => {
                turned(&Vec3::new(0.0, point.y - radius, point.z), point.x / radius) + Vec3::y() * radius
            }
        }
    }

    fn origin_of(self, point: &Vec3) -> Vec3 {
        match self {
            Deformation::Twist(rate) => turned(point, -rate * point.z),
            Deformation::Bend(radius) => {
                let (along, inward) = (point.x * radius.signum(), (radius - point.y) * radius.signum());
                let distance = libm::hypot(along, inward).copysign(radius);
                Vec3::new(radius * libm::atan2(along, inward), radius - distance, point.z)
            }
        }
    }

    fn plane(self, Plane { foot, normal }: Plane) -> Option<Plane> {
        let normal = match self {
            Deformation::Twist(rate) => {
                let lean = rate * (foot.x * normal.y - foot.y * normal.x);
                turned(&(normal - Vec3::z() * lean), rate * foot.z)
            }
            Deformation::Bend(radius) => {
                let stretch = 1.0 - foot.y / radius;
                turned(&Vec3::new(normal.x, normal.y * stretch, normal.z * stretch), foot.x / radius)
            }
        };
        Some(Plane { foot: self.point(&foot), normal: direction(normal)? })
    }

    /// The radians that it turns for each millimetre, and how far from its axis a solid reaches.
    fn rate_and_arm(self, bounds: &Bounds) -> (f64, f64) {
        match self {
            Deformation::Twist(rate) => {
                (rate.abs(), bounds.min.xy().abs().sup(&bounds.max.xy().abs()).norm())
            }
            Deformation::Bend(radius) => {
                (1.0 / radius.abs(), (radius - bounds.min.y).abs().max((radius - bounds.max.y).abs()))
            }
        }
    }

    /// About the most that it lengthens anything within some bounds.
    pub fn stretch(self, bounds: &Bounds) -> f64 {
        let (rate, arm) = self.rate_and_arm(bounds);
        match self {
            Deformation::Twist(_) => libm::hypot(1.0, rate * arm),
            Deformation::Bend(_) => (rate * arm).max(1.0),
        }
    }

    /// Of a surface, which is also given as its geometry under some points.
    fn image(
        self,
        surface: impl TrueSurface + 'static,
        geometry: impl Fn(&[Vec3]) -> Option<Geometry> + Send + Sync + 'static,
    ) -> Shading {
        let plane = move |point: &Vec3| {
            let Plane { foot, normal } = self.plane(surface.tangent_plane(&self.origin_of(point))?)?;
            Some(Plane { foot: point - normal * normal.dot(&(point - foot)), normal })
        };
        let nurbs = move |over: &[Vec3]| {
            let before: Vec<Vec3> = over.iter().map(|point| self.origin_of(point)).collect();
            mapped(&geometry(&before)?, &before, |plane| Some(self.point(&plane.foot)))
        };
        Face::evaluated(plane).with_parametric(nurbs).shading
    }

    fn shading(self, support: &Support) -> Shading {
        match support {
            Support::Facets(_) => Shading::ByAngle,
            Support::Exact { surface, .. } => {
                let (first, second) = (surface.clone(), surface.clone());
                self.image(
                    move |point: &Vec3| first.tangent_plane(point),
                    move |over| Geometry::of_record(&second, over, &[]),
                )
            }
            &Support::Plane { plane: Plane { foot, normal }, .. } => {
                let axis = Some(normal.iamax())
                    .filter(|axis| normal.abs().sum() - normal[*axis].abs() <= epsilon::COPLANAR);
                match (self, axis) {
                    (_, Some(2)) | (Deformation::Bend(_), Some(0)) => Shading::Flat,
                    (Deformation::Bend(radius), Some(1)) => {
                        canal::cylinder(Vec3::y() * radius, Vec3::z(), (radius - foot.y).abs()).shading
                    }
                    _ => self.image(
                        move |point: &Vec3| {
                            Some(Plane { foot: point - normal * normal.dot(&(point - foot)), normal })
                        },
                        move |_| Geometry::plane(foot, normal),
                    ),
                }
            }
        }
    }
}

/// The solid's mesh has taken half of the allowance.
pub fn deformed(solid: Mesh, deformation: Deformation, allowance: f64) -> Meshed<Mesh> {
    let bounds = solid.bounds();
    let (rate, arm) = deformation.rate_and_arm(&bounds);
    if solid.is_empty() || rate == 0.0 {
        return Ok(solid);
    }
    let brep = Brep::new(solid, allowance / 2.0 / deformation.stretch(&bounds));
    let mut mesh = Mesh { faces: Vec::new(), ..brep.mesh.copy() };
    let mut known = FxHashMap::default();
    for (triangle, face) in mesh.triangles.iter_mut().zip(&brep.face_of) {
        let support = &brep.face(*face).support;
        let key = (triangle.face, Some(*face).filter(|_| !support.is_faceted()));
        let material = brep.mesh.faces[triangle.face as usize].material;
        triangle.face = *known.entry(key).or_insert_with(|| {
            mesh.faces.push(Face {
                material,
                shading: deformation.shading(support),
                may_touch: true,
                ..Face::default()
            });
            mesh.faces.len() as u32 - 1
        });
    }
    // Flat faces bring no error with them.
    let is_polyhedron = brep.faces.iter().all(|face| !face.support.is_exact());
    let left = if is_polyhedron { allowance } else { allowance / 2.0 };
    let angle = (8.0 * SAG_SHARE * left / arm).sqrt().min(FRAC_PI_6);
    let width = 4.0 * WARP_SHARE * left / angle;
    let cuts = match deformation {
        Deformation::Twist(_) => vec![(0, width), (1, width), (2, angle / rate)],
        Deformation::Bend(_) => vec![(1, width), (0, angle / rate)],
    };
    for (axis, spacing) in cuts {
        Fault::afford(mesh.count_slices(axis, spacing))?;
        mesh.slice(axis, spacing);
    }
    parallel::change(&mut mesh.points, |point| *point = deformation.point(point));
    mesh.set_allowance(allowance);
    mesh.merge_faces();
    mesh.clean_solid(epsilon::COPLANAR * mesh.bounds().reach());
    let closes = matches!(deformation, Deformation::Bend(_))
        && bounds.size().x * rate >= 2.0 * PI * (1.0 - epsilon::JOINED);
    if closes { boolean::self_union(mesh, Winding::Positive, allowance) } else { Ok(mesh) }
}
