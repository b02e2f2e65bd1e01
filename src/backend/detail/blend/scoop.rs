//! Where an edge ends square on a flat face, a rolling ball goes on up over the two edges beside it, until it rests on the corner.
//!
//! Its centre follows a quarter of an ellipse, so it leaves a scoop of a canal surface. That ellipse starts with a tighter bend than
//! the ball, so the scoop folds, and meets the fillet in a crease a little below the face.

use std::collections::BTreeMap;
use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use crate::brep::{Brep, Join};
use crate::exact::FIT;
use crate::mesh::{Face, Material, Mesh, Plane, Triangle, TrueSurface};
use crate::space::{Vec2, Vec3, angle_between, direction, epsilon};
use crate::spline::{Surface, fit, skin, weighted};

/// The most steps of Newton's method, and the steps of a ternary search.
const MAX_STEPS: usize = 40;
/// The step from one row to the next starts at this share of what the ellipse alone would allow. It is tried so often, a third shorter
/// each time.
const FIRST_STEP: f64 = 0.7;
const TRIES: usize = 4;
/// A triangle is upright if the cosine of its angle to the surface is above this.
const COS_UPRIGHT: f64 = 0.7;

/// By their vertices.
pub type Scoops = BTreeMap<u32, Scoop>;

#[derive(Clone)]
pub struct Scoop {
    vertex: u32,
    corner: Vec3,
    /// From the corner to the ball's centre at the start and at the end, and to its two first contacts.
    axes: [Vec3; 2],
    setbacks: [Vec3; 2],
    /// Of its surface. That of an offset is not the ball's.
    radius: f64,
}

impl Scoop {
    /// At an end of an edge, if only three flat faces meet there, and the third is square to the edge.
    pub fn new(brep: &Brep, edge: u32, vertex: u32, radius: f64) -> Option<Scoop> {
        let (border, around) = (brep.border(edge), brep.borders_at(vertex));
        let mut faces = around.iter().flat_map(|other| brep.border(*other).faces);
        let cap = faces.find(|face| !border.faces.contains(face))?;
        let toward_ball = |face: u32| {
            let plane = brep.face(face).support.plane().filter(|_| brep.slack(face) == 0.0)?;
            Some(plane.normal * -border.join.sense())
        };
        let (up, walls) = (toward_ball(cap)?, [toward_ball(border.faces[0])?, toward_ball(border.faces[1])?]);
        let is_other_kind = |other: &&u32| ![border.join, Join::Tangent].contains(&brep.border(**other).join);
        let is_square = walls.iter().all(|wall| wall.dot(&up).abs() <= epsilon::COPLANAR);
        let center = (walls[0] + walls[1]) * (radius / (1.0 + walls[0].dot(&walls[1])));
        (is_square && around.len() == 3 && around.iter().filter(is_other_kind).count() == 2).then(|| Scoop {
            vertex,
            corner: brep.mesh.point(vertex),
            axes: [center, up * radius],
            setbacks: walls.map(|wall| center - wall * radius),
            radius,
        })
    }

    /// After the ball has gone through an angle.
    fn center(&self, angle: f64) -> Vec3 {
        let (sin, cos) = libm::sincos(angle);
        self.corner + self.axes[0] * cos + self.axes[1] * sin
    }

    /// With normals that point at the ball's centre.
    fn contacts(&self, angle: f64) -> [Plane; 2] {
        let center = self.center(angle);
        let feet = self.setbacks.map(|setback| self.corner + setback * libm::cos(angle));
        feet.map(|foot| Plane { foot, normal: (center - foot).normalize() })
    }

    /// At a share of the arc between the contacts.
    fn point(&self, angle: f64, share: f64) -> Vec3 {
        let [a, b] = self.contacts(angle).map(|contact| contact.normal);
        let arc = angle_between(&a, &b);
        let normal = direction(a * libm::sin(arc * (1.0 - share)) + b * libm::sin(arc * share));
        self.center(angle) - normal.unwrap_or(a) * self.radius
    }

    /// The nearest point of an edge at the corner over which the ball rolls freely.
    pub fn clear_of_corner(&self, point: Vec3, along: &Vec3) -> Vec3 {
        let on_edge = self.setbacks.iter().max_by(|a, b| a.dot(along).total_cmp(&b.dot(along)));
        on_edge
            .filter(|setback| (point - self.corner).norm() < setback.norm())
            .map_or(point, |setback| self.corner + setback)
    }

    fn steps(&self, allowance: f64) -> usize {
        (FRAC_PI_2 / (FIRST_STEP * (8.0 * allowance / self.axes[0].norm()).sqrt())).ceil() as usize
    }

    /// Triangles of all the places at which the ball touches the two edges beside the scoop.
    pub fn swept_contacts(&self, allowance: f64) -> Vec<[Plane; 3]> {
        let steps = self.steps(allowance);
        let rows: Vec<[Plane; 2]> =
            (0..=steps).map(|step| self.contacts(FRAC_PI_2 * step as f64 / steps as f64)).collect();
        let on_top = |contact: Plane| Plane { normal: self.axes[1].normalize(), ..contact };
        let pairs = rows.array_windows().flat_map(|[from, to]| [0, 1].map(|side| (from[side], to[side])));
        pairs.flat_map(|(from, to)| [[on_top(from), from, to], [on_top(from), to, on_top(to)]]).collect()
    }

    /// The angle and the share at which the scoop comes out of the fillet, under a point of the arc in which that would end.
    fn crease_under(&self, point: &Vec3) -> (f64, f64) {
        let up = self.axes[1].normalize();
        let height = |angle: f64| {
            let to_center = self.center(angle) - point;
            let rise = to_center.dot(&up);
            rise - (self.radius * self.radius - to_center.norm_squared() + rise * rise).max(0.0).sqrt()
        };
        let last = libm::acos((point - self.corner).dot(&self.axes[0]) / self.setbacks[0].norm_squared());
        let [angle, _] = (0..MAX_STEPS).fold([0.0, last], |[low, high], _| {
            let [early, late] = [1.0, 2.0].map(|thirds| low + (high - low) * thirds / 3.0);
            if height(early) < height(late) { [low, late] } else { [early, high] }
        });
        let [a, b] = self.contacts(angle).map(|contact| contact.normal);
        let normal = self.center(angle) - point - up * height(angle);
        (angle, angle_between(&a, &normal) / angle_between(&a, &b))
    }

    /// Adds it to a solid whose fillet ends in this rim, and is so long. Gives what then takes the rim's place round the flat face.
    pub fn carve(
        &self,
        solid: &mut Mesh,
        rim: &[u32],
        length: f64,
        material: Option<Material>,
        allowance: f64,
    ) -> Option<Vec<u32>> {
        let last = rim.len() - 1;
        let starts_at_first = (solid.point(rim[0]) - self.corner - self.setbacks[0]).norm() < allowance;
        let start = |(index, vertex): (usize, &u32)| match index {
            0 => (0.0, f64::from(!starts_at_first)),
            _ if index == last => (0.0, f64::from(starts_at_first)),
            _ => self.crease_under(&solid.point(*vertex)),
        };
        let starts: Vec<(f64, f64)> = rim.iter().enumerate().map(start).collect();
        for (vertex, (angle, share)) in rim.iter().zip(&starts).take(last).skip(1) {
            let on_crease = self.point(*angle, *share);
            let is_on_fillet = (on_crease - solid.point(*vertex)).norm() < length / 2.0;
            solid.points[*vertex as usize] = Some(on_crease).filter(|_| is_on_fillet)?;
        }
        let mut face = Face { material, ..Face::evaluated(self.clone()) };
        face.set_allowance(allowance);
        let face = solid.add_face(face);
        let counts =
            std::iter::successors(Some(self.steps(allowance)), |steps| Some((3 * steps).div_ceil(2)));
        counts.take(TRIES).find_map(|steps| self.fill(solid, rim, &starts, steps, face, allowance))
    }

    /// In so many rows from the rim to the corner, each with fewer vertices as the arc between the contacts narrows. Nothing if a
    /// triangle sags.
    fn fill(
        &self,
        solid: &mut Mesh,
        rim: &[u32],
        starts: &[(f64, f64)],
        steps: usize,
        face: u32,
        allowance: f64,
    ) -> Option<Vec<u32>> {
        let chords = rim.len() - 1;
        let arc = |angle: f64| {
            let [a, b] = self.contacts(angle);
            angle_between(&a.normal, &b.normal)
        };
        let mut rows: Vec<Vec<u32>> = vec![rim.to_vec()];
        for way in (1..steps).map(|step| step as f64 / steps as f64) {
            let count = (chords as f64 * arc(way * FRAC_PI_2) / arc(0.0)).ceil() as usize;
            let point = |at: usize| {
                let place = (at * chords) as f64 / count as f64;
                let before = (place as usize).min(chords - 1);
                let [from, to] =
                    [before, before + 1].map(|index| Vec2::new(starts[index].0, starts[index].1));
                let start = from.lerp(&to, place - before as f64);
                solid.add_point(self.point(start.x + (FRAC_PI_2 - start.x) * way, start.y))
            };
            rows.push((0..=count).map(point).collect());
        }
        rows.push(vec![self.vertex]);
        let mut triangles = Vec::new();
        for [low, high] in rows.array_windows() {
            let (mut i, mut j) = (0, 0);
            let span = |i: usize, j: usize| (solid.point(low[i]) - solid.point(high[j])).norm_squared();
            while i + j + 2 < low.len() + high.len() {
                let goes_low = j + 1 == high.len() || i + 1 < low.len() && span(i + 1, j) < span(i, j + 1);
                triangles.push(Triangle {
                    corners: [low[i], if goes_low { low[i + 1] } else { high[j + 1] }, high[j]],
                    face,
                });
                (i, j) = if goes_low { (i + 1, j) } else { (i, j + 1) };
            }
        }
        let fits = |triangle: &Triangle| {
            let ([a, b, c], area) = (solid.corners(triangle), solid.area_vector(triangle));
            [(a + b + c) / 3.0, (a + b) / 2.0, (b + c) / 2.0, (c + a) / 2.0].iter().all(|point| {
                self.tangent_plane(point).is_some_and(|plane| {
                    plane.distance(point) <= allowance
                        && plane.normal.dot(&area).abs() > COS_UPRIGHT * area.norm()
                })
            })
        };
        triangles.iter().all(fits).then(|| {
            solid.triangles.extend(triangles);
            let back = rows.iter().rev().skip(1).map(|row| row[row.len() - 1]);
            rows.iter().map(|row| row[0]).chain(back).collect()
        })
    }
}

impl TrueSurface for Scoop {
    /// The cosine of the ball's angle is the first root of a convex function, so Newton's method comes to it from below.
    fn tangent_plane(&self, point: &Vec3) -> Option<Plane> {
        let [out, up] = self.axes.map(|axis| axis.dot(&(point - self.corner)));
        let (down, focal) = (-up.min(0.0), self.setbacks[0].norm_squared());
        let mut cos = (out / focal).clamp(-1.0, 1.0);
        for _ in 0..if 0.0 < cos && cos < 1.0 { MAX_STEPS } else { 0 } {
            let sin = (1.0 - cos * cos).sqrt();
            let step =
                (out / cos + down / sin - focal) / (out / (cos * cos) - down * cos / (sin * sin * sin));
            // Past the fold there is no root.
            if !(epsilon::ROUNDING..1.0 - cos).contains(&step) {
                break;
            }
            cos += step;
        }
        let center = self.corner + self.axes[0] * cos + self.axes[1] * (1.0 - cos * cos).sqrt();
        direction(point - center).map(|normal| Plane { foot: center + normal * self.radius, normal })
    }

    fn parametric(&self, _: &[Vec3]) -> Option<Arc<dyn Surface>> {
        let arc = |angle: f64| {
            let (center, [a, b]) =
                (self.center(angle), self.contacts(angle).map(|contact| contact.normal * -self.radius));
            let cosine = (a + b).norm() / (2.0 * self.radius);
            let middle = center + (a + b) / (2.0 * cosine * cosine);
            Ok::<_, fit::Unfit>(vec![
                weighted(&(center + a), 1.0),
                weighted(&middle, cosine),
                weighted(&(center + b), 1.0),
            ])
        };
        Some(Arc::new(skin::through_rails(&fit::curves(&[0.0, FRAC_PI_2], fit::DEGREE, FIT, arc).ok()?)))
    }

    fn parallel(&self, distance: f64) -> Option<Arc<dyn TrueSurface>> {
        let radius = Some(self.radius + distance).filter(|radius| *radius > epsilon::JOINED * self.radius)?;
        Some(Arc::new(Scoop { radius, ..self.clone() }))
    }
}
