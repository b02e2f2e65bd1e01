//! Where an edge ends square on a flat face, a rolling ball goes on up over the two edges beside it, until it rests on the corner.
//!
//! Its centre follows a quarter of an ellipse, so it leaves a scoop of a canal surface. That ellipse starts with a tighter bend than
//! the ball, so the scoop folds, and meets the fillet in a crease a little below the face. It is meshed in `carve.rs`.

mod carve;

use std::collections::BTreeMap;
use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use crate::brep::{Brep, Join};
use crate::exact::FIT;
use crate::mesh::{Plane, TrueSurface};
use crate::space::{Vec3, direction, epsilon};
use crate::spline::{Surface, fit, solve_rising};

/// The most steps of Newton's method, and the steps of a bisection.
const MAX_STEPS: usize = 40;
/// The step from one row to the next starts at this share of what the ellipse alone would allow.
const FIRST_STEP: f64 = 0.7;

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

    /// A place of the ball is the cosine of its angle on the ellipse: 1 at the start, and 0 on the corner.
    fn center(&self, place: f64) -> Vec3 {
        self.corner + self.axes[0] * place + self.axes[1] * (1.0 - place * place).sqrt()
    }

    /// With normals that point at the ball's centre.
    fn contacts(&self, place: f64) -> [Plane; 2] {
        let feet = self.setbacks.map(|setback| self.corner + setback * place);
        feet.map(|foot| Plane { foot, normal: (self.center(place) - foot).normalize() })
    }

    /// From the middle between the first contacts to the second of them.
    fn aside(&self) -> Vec3 {
        (self.setbacks[1] - self.setbacks[0]) / 2.0
    }

    /// On the arc between the contacts, at which `across` is -1 and 1.
    fn point(&self, place: f64, across: f64) -> Vec3 {
        let [out, up] = self.axes;
        let normal =
            out * (place / out.norm_squared()) + up * ((1.0 - place * place).sqrt() / up.norm_squared());
        let aside = self.aside() * (across * place);
        let spoke = aside - normal.normalize() * (up.norm_squared() - aside.norm_squared()).sqrt();
        self.center(place) + spoke * (self.radius / up.norm())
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
        let rows: Vec<[Plane; 2]> = (0..=steps)
            .map(|step| self.contacts(libm::cos(FRAC_PI_2 * step as f64 / steps as f64)))
            .collect();
        let on_top = |contact: Plane| Plane { normal: self.axes[1].normalize(), ..contact };
        let pairs = rows.array_windows().flat_map(|[from, to]| [0, 1].map(|side| (from[side], to[side])));
        pairs.flat_map(|(from, to)| [[on_top(from), from, to], [on_top(from), to, on_top(to)]]).collect()
    }

    /// The place at which the scoop comes out of the fillet, along a line that has a value of `across` for each place. By bisection.
    fn crease(&self, across: impl Fn(f64) -> f64) -> f64 {
        let (axis, up) = (self.center(1.0), self.axes[1].normalize());
        let is_hidden =
            |place: f64| (self.point(place, across(place)) - axis).cross(&up).norm() < self.radius;
        let halved = |[seen, hidden]: [f64; 2], _| {
            let middle = (seen + hidden) / 2.0;
            if is_hidden(middle) { [seen, middle] } else { [middle, hidden] }
        };
        (0..MAX_STEPS).fold([0.0, 1.0], halved)[1]
    }

    /// The same at a share of the way from the middle to a first contact.
    fn crease_at(&self, aside: f64) -> f64 {
        self.crease(|place| (aside / place).clamp(-1.0, 1.0))
    }

    /// The place of the ball that touches the surface near a point. Below the flat face it is the first root of a convex function,
    /// which Newton's method comes to from below.
    fn place_near(&self, point: &Vec3) -> f64 {
        let [out, up] = self.axes.map(|axis| axis.dot(&(point - self.corner)));
        let focal = self.setbacks[0].norm_squared();
        let excess = |cos: f64| {
            let sin = (1.0 - cos * cos).sqrt();
            (focal + up / sin - out / cos, up * cos / (sin * sin * sin) + out / (cos * cos))
        };
        let mut place = (out / focal).clamp(0.0, 1.0 - epsilon::ROUNDING);
        if up > 0.0 && out > 0.0 {
            return solve_rising([0.0, place], place / 2.0, excess);
        }
        for _ in 0..MAX_STEPS {
            let (value, slope) = excess(place);
            // Past the fold there is no root.
            if !(epsilon::ROUNDING..1.0 - place).contains(&(-value / slope)) {
                break;
            }
            place -= value / slope;
        }
        place
    }
}

impl TrueSurface for Scoop {
    fn tangent_plane(&self, point: &Vec3) -> Option<Plane> {
        let center = self.center(self.place_near(point));
        direction(point - center).map(|normal| Plane { foot: center + normal * self.radius, normal })
    }

    /// It starts at the crease, and so has no fold.
    fn parametric(&self, _: &[Vec3]) -> Option<Arc<dyn Surface>> {
        let rolled = Scoop { radius: self.axes[1].norm(), ..self.clone() };
        let point = |[across, left]: [f64; 2]| Ok(self.point(rolled.crease(|_| across) * left, across));
        Some(Arc::new(fit::modest_surface([vec![-1.0, 0.0, 1.0], vec![0.0, 1.0]], FIT, point).ok()?))
    }

    fn parallel(&self, distance: f64) -> Option<Arc<dyn TrueSurface>> {
        let radius = Some(self.radius + distance).filter(|radius| *radius > epsilon::JOINED * self.radius)?;
        Some(Arc::new(Scoop { radius, ..self.clone() }))
    }
}
