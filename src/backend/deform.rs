//! Bends, twists and free-form deformations, by moving a mesh.
//!
//! The mesh is cut into cells on which the map is nearly affine, and each face gets the image of its surface as its
//! record.

use std::f64::consts::{FRAC_PI_6, PI};
use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::fault::{Fault, Meshed};
use super::kernel::Winding;
use super::{boolean, canal};
use crate::brep::{Brep, Support};
use crate::exact::{Geometry, mapped};
use crate::mesh::{Closure, Face, Mesh, Plane, Shading, TrueSurface};
use crate::scene::Effect;
use crate::space::{Bounds, Vec3, direction, epsilon, parallel, perpendiculars};
use crate::spline::BezierVolume;

/// The shares of the allowance for the chords of an arc, and for the warp of a cell.
const SAG_SHARE: f64 = 0.5;
const WARP_SHARE: f64 = 0.5;
/// A solid that tapers to nothing may reach just past its bounds, where it is turned over by this share.
const SLIGHT_FOLD: f64 = 1e-3;

#[derive(Clone)]
pub enum Deformation {
    /// About Z, in radians for each millimetre of height.
    Twist(f64),
    /// X is wrapped round an axis along Z through this y.
    Bend(f64),
    Free(Arc<BezierVolume>),
}

fn turned(point: &Vec3, angle: f64) -> Vec3 {
    let (sine, cosine) = libm::sincos(angle);
    Vec3::new(cosine * point.x - sine * point.y, sine * point.x + cosine * point.y, point.z)
}

/// How far from its axis a solid reaches.
fn arm_of_twist(bounds: &Bounds) -> f64 {
    bounds.min.xy().abs().sup(&bounds.max.xy().abs()).norm()
}

fn arm_of_bend(radius: f64, bounds: &Bounds) -> f64 {
    (radius - bounds.min.y).abs().max((radius - bounds.max.y).abs())
}

impl Deformation {
    pub fn of(effect: &Effect) -> Option<Deformation> {
        match *effect {
            Effect::Twist(degrees) => Some(Deformation::Twist(degrees.to_radians())),
            Effect::Bend(radius) => Some(Deformation::Bend(radius)),
            _ => None,
        }
    }

    fn point(&self, point: &Vec3) -> Vec3 {
        match *self {
            Deformation::Free(ref volume) => volume.point(point),
            Deformation::Twist(rate) => turned(point, rate * point.z),
            Deformation::Bend(radius) => {
                turned(&Vec3::new(0.0, point.y - radius, point.z), point.x / radius) + Vec3::y() * radius
            }
        }
    }

    fn origin_of(&self, point: &Vec3) -> Vec3 {
        match *self {
            Deformation::Free(ref volume) => volume.origin_of(point),
            Deformation::Twist(rate) => turned(point, -rate * point.z),
            Deformation::Bend(radius) => {
                let (along, inward) = (point.x * radius.signum(), (radius - point.y) * radius.signum());
                let distance = libm::hypot(along, inward).copysign(radius);
                Vec3::new(radius * libm::atan2(along, inward), radius - distance, point.z)
            }
        }
    }

    fn plane(&self, Plane { foot, normal }: Plane) -> Option<Plane> {
        let normal = match *self {
            Deformation::Free(ref volume) => volume.jacobian(&foot).try_inverse()?.tr_mul(&normal),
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

    /// About the most that it lengthens anything within some bounds.
    pub fn stretch(&self, bounds: &Bounds) -> f64 {
        match *self {
            Deformation::Free(ref volume) => volume.stretch(),
            Deformation::Twist(rate) => libm::hypot(1.0, rate * arm_of_twist(bounds)),
            Deformation::Bend(radius) => (arm_of_bend(radius, bounds) * (1.0 / radius.abs())).max(1.0),
        }
    }

    /// Axes, each with the spacing of the planes across it, between which it is affine to within `allowance`.
    fn cuts(&self, bounds: &Bounds, allowance: f64) -> Vec<(usize, f64)> {
        let angle_and_width = |arm: f64| {
            let angle = (8.0 * SAG_SHARE * allowance / arm).sqrt().min(FRAC_PI_6);
            (angle, 4.0 * WARP_SHARE * allowance / angle)
        };
        match *self {
            // A triangle in a cell strays by at most an eighth of the sum of each bending times its side squared.
            Deformation::Free(ref volume) => {
                let bending = volume.bending().into_iter().enumerate();
                let cuts = bending.map(|(axis, bending)| (axis, (8.0 / 3.0 * allowance / bending).sqrt()));
                cuts.filter(|(axis, spacing)| *spacing < bounds.size()[*axis]).collect()
            }
            Deformation::Twist(rate) => {
                let (angle, width) = angle_and_width(arm_of_twist(bounds));
                vec![(0, width), (1, width), (2, angle / rate.abs())]
            }
            Deformation::Bend(radius) => {
                let (angle, width) = angle_and_width(arm_of_bend(radius, bounds));
                vec![(1, width), (0, angle / (1.0 / radius.abs()))]
            }
        }
    }

    /// Of a surface, which is also given as its geometry under some points.
    fn image(
        &self,
        surface: impl TrueSurface + 'static,
        geometry: impl Fn(&[Vec3]) -> Option<Geometry> + Send + Sync + 'static,
    ) -> Shading {
        let (first, second) = (self.clone(), self.clone());
        let plane = move |point: &Vec3| {
            let Plane { foot, normal } = first.plane(surface.tangent_plane(&first.origin_of(point))?)?;
            Some(Plane { foot: point - normal * normal.dot(&(point - foot)), normal })
        };
        let nurbs = move |over: &[Vec3]| {
            let before: Vec<Vec3> = over.iter().map(|point| second.origin_of(point)).collect();
            mapped(&geometry(&before)?, &before, |plane| Some(second.point(&plane.foot)))
        };
        Face::evaluated(plane).with_parametric(nurbs).shading
    }

    fn shading(&self, support: &Support) -> Shading {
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
                    (Deformation::Twist(_), Some(2)) | (Deformation::Bend(_), Some(0 | 2)) => Shading::Flat,
                    (&Deformation::Bend(radius), Some(1)) => {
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

/// The mesh has taken half of the allowance.
pub fn deformed(given: Mesh, closure: Closure, deformation: &Deformation, allowance: f64) -> Meshed<Mesh> {
    let bounds = given.bounds();
    if given.is_empty() || matches!(deformation, Deformation::Twist(0.0)) {
        return Ok(given);
    }
    let (brep, _) = Brep::without_borders(given, allowance / 2.0 / deformation.stretch(&bounds));
    let mut mesh = Mesh { faces: Vec::new(), ..brep.mesh.copy() };
    let mut known = FxHashMap::default();
    for (triangle, face) in mesh.triangles.iter_mut().zip(&brep.face_of) {
        let support = &brep.face(*face).support;
        let key = (triangle.face, Some(*face).filter(|_| !support.is_faceted()));
        let material = brep.mesh.faces[triangle.face as usize].material;
        triangle.face = *known.entry(key).or_insert_with(|| {
            mesh.faces.push(Face {
                material,
                shading: match stays_flat(&brep, *face, deformation) {
                    true => Shading::Flat,
                    false => deformation.shading(support),
                },
                may_touch: true,
                ..Face::default()
            });
            mesh.faces.len() as u32 - 1
        });
    }
    // Flat faces bring no error with them. Only a free-form deformation may be given the facets of a field.
    let is_polyhedron = brep.faces.iter().all(|face| !face.support.is_exact());
    let has_free_form = matches!(deformation, Deformation::Free(_));
    let left = if is_polyhedron && !has_free_form { allowance } else { allowance / 2.0 };
    for (axis, spacing) in deformation.cuts(&bounds, left) {
        Fault::afford(mesh.count_slices(axis, spacing))?;
        mesh.slice(axis, spacing);
    }
    if let (Deformation::Free(volume), Closure::Solid) = (deformation, closure)
        && mirrors(volume, &mesh)?
    {
        mesh.flip();
    }
    parallel::change(&mut mesh.points, |point| *point = deformation.point(point));
    mesh.set_allowance(allowance);
    mesh.merge_faces();
    if closure == Closure::Sheet {
        return Ok(mesh);
    }
    let noise = epsilon::COPLANAR * mesh.bounds().reach();
    mesh.clean_solid(noise);
    let overlaps = match *deformation {
        Deformation::Bend(radius) => bounds.size().x / radius.abs() >= 2.0 * PI * (1.0 - epsilon::JOINED),
        Deformation::Twist(_) => false,
        Deformation::Free(_) => mesh.self_intersection(noise).is_some(),
    };
    if overlaps { boolean::self_union(mesh, Winding::Positive, allowance) } else { Ok(mesh) }
}

/// Whether a free-form deformation takes the plane of a face to a plane. A polynomial that is flat on a grid of more
/// points than its degree is flat everywhere.
fn stays_flat(brep: &Brep, face: u32, deformation: &Deformation) -> bool {
    let (Deformation::Free(volume), Some(plane)) = (deformation, brep.face(face).support.plane()) else {
        return false;
    };
    let corners = brep.mesh.corners(brep.mesh.triangle(brep.face(face).triangles[0]));
    let middle = Plane { foot: brep.landmark_of_face(face), ..plane };
    let (size, steps) = (volume.domain().size().max(), volume.degree());
    let (x, y) = perpendiculars(plane.normal);
    let offset = |step: usize| size * (step as f64 / steps as f64 - 0.5);
    let grid =
        (0..=steps).flat_map(|i| (0..=steps).map(move |j| middle.foot + x * offset(i) + y * offset(j)));
    deformation.plane(middle).is_some_and(|Plane { foot, normal }| {
        let noise = epsilon::COPLANAR * volume.bounds().reach();
        corners.into_iter().chain(grid).all(|point| (volume.point(&point) - foot).dot(&normal).abs() <= noise)
    })
}

/// Whether a volume turns a solid inside out. It must do so everywhere or nowhere.
fn mirrors(volume: &BezierVolume, solid: &Mesh) -> Meshed<bool> {
    let ratios: Vec<f64> =
        solid.points.par_iter().map(|point| volume.jacobian(point).determinant()).collect();
    let greatest =
        ratios.iter().fold(0.0, |most: f64, ratio| if ratio.abs() > most.abs() { *ratio } else { most });
    let is_flat = greatest.abs()
        <= epsilon::COINCIDENT * libm::pow(volume.bounds().size().max() / volume.domain().size().max(), 3.0);
    match ratios.iter().position(|ratio| is_flat || ratio / greatest < -SLIGHT_FOLD) {
        Some(at) => Err(Fault::Inverted(volume.point(&solid.points[at]))),
        None => Ok(greatest < 0.0),
    }
}
