//! The true surface to one side of an edge. Flat triangles share one face, so each of their planes is a side of its own.

use nalgebra::Matrix2;

use crate::mesh::{ExactSurface, Mesh, Plane};
use crate::space::{Vec2, Vec3, direction, epsilon};

#[derive(Clone, Copy)]
pub struct Side<'a> {
    /// An index into the mesh's faces.
    pub face: u32,
    pub support: Support<'a>,
}

#[derive(Clone, Copy)]
pub enum Support<'a> {
    Flat(Plane),
    Curved(&'a ExactSurface),
}

impl<'a> Side<'a> {
    /// That of a triangle, if its surface is known. `surfaces` has that of each curved face.
    #[inline]
    pub fn of(mesh: &Mesh, surfaces: &'a [Option<ExactSurface>], index: u32) -> Option<Side<'a>> {
        let triangle = mesh.triangle(index);
        let support = match &surfaces[triangle.face as usize] {
            Some(surface) => Support::Curved(surface),
            None if mesh.faces[triangle.face as usize].is_flat() => {
                let normal = direction(mesh.area_vector(triangle))?;
                Support::Flat(Plane { foot: mesh.point(triangle.corners[0]), normal })
            }
            None => return None,
        };
        Some(Side { face: triangle.face, support })
    }

    /// It is 0 for a plane.
    pub fn allowance(&self) -> f64 {
        match self.support {
            Support::Flat(_) => 0.0,
            Support::Curved(surface) => surface.allowance,
        }
    }

    pub fn is_free_form(&self) -> bool {
        matches!(self.support, Support::Curved(surface) if surface.is_free_form())
    }

    /// Whether a triangle is of it.
    pub fn holds(&self, mesh: &Mesh, index: u32) -> bool {
        let triangle = mesh.triangle(index);
        let is_in = |plane: &Plane| {
            let corners = mesh.corners(triangle);
            let noise = epsilon::JOINED * corners.iter().map(Vec3::amax).fold(0.0, f64::max);
            corners.iter().all(|corner| plane.distance(corner) <= noise)
        };
        self.face == triangle.face && !matches!(&self.support, Support::Flat(plane) if !is_in(plane))
    }

    #[inline]
    pub fn tangent_plane(&self, point: &Vec3) -> Option<Plane> {
        match self.support {
            Support::Flat(Plane { foot, normal }) => {
                Some(Plane { foot: point - normal * normal.dot(&(point - foot)), normal })
            }
            Support::Curved(surface) => surface.tangent_plane(point),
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
