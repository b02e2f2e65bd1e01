//! Faces: what the triangles that are cut from one surface have in common.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::surface::WithParametric;
use super::{Chart, Curved, ExactSurface, Mesh, Shading, SurfaceRecord, TrueSurface};
use crate::space::{Affine, Vec3};
use crate::spline::NurbsSurface;

/// A face follows its triangles through booleans.
#[derive(Clone, Debug, Default)]
pub struct Face {
    pub material: Option<Material>,
    pub shading: Shading,
    pub chart: Option<Chart>,
    /// Whether it has been through an operation that can leave the surface touching itself.
    pub may_touch: bool,
    /// Whether its triangles may also cross at any angle, so that each has to be tested.
    pub may_cross: bool,
    /// A place where it coincides with another face, and a boolean could not make the two agree.
    pub mismatch: Option<Vec3>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Material {
    /// sRGB and alpha.
    pub color: [u8; 4],
    pub metallic: f32,
    pub roughness: f32,
}

impl Material {
    /// For what the scene has not painted.
    pub const PLAIN: Material = Material { color: [204, 204, 204, 255], metallic: 0.0, roughness: 0.6 };

    /// A value that is the same for equal materials, and fit for hashing.
    pub fn key(self) -> ([u8; 4], u32, u32) {
        (self.color, self.metallic.to_bits(), self.roughness.to_bits())
    }
}

impl Face {
    pub fn curved(surface: SurfaceRecord) -> Face {
        let curved = Curved { surface: Arc::new(surface), placement: Affine::IDENTITY, allowance: None };
        Face { shading: Shading::Curved(curved), ..Face::default() }
    }

    /// Of a surface that only answers for points near it.
    pub fn evaluated(surface: impl TrueSurface + 'static) -> Face {
        Face::curved(SurfaceRecord::Evaluated(Arc::new(surface)))
    }

    /// Gives such a face a way to find its NURBS form under some points, which only STEP asks for.
    pub fn with_parametric(
        mut self,
        nurbs: impl Fn(&[Vec3]) -> Option<NurbsSurface> + Send + Sync + 'static,
    ) -> Face {
        if let Shading::Curved(curved) = &mut self.shading
            && let SurfaceRecord::Evaluated(surface) = &*curved.surface
        {
            curved.surface =
                Arc::new(SurfaceRecord::Evaluated(Arc::new(WithParametric(surface.clone(), nurbs))));
        }
        self
    }

    /// For triangles that are all that is known of their surface.
    pub fn faceted() -> Face {
        Face { shading: Shading::ByAngle, ..Face::default() }
    }

    /// The true normal near a point, up to sign, if the surface is known.
    pub fn normal(&self, point: &Vec3) -> Option<Vec3> {
        let Shading::Curved(curved) = &self.shading else { return None };
        curved.normal(&curved.placement.inverse()?, point)
    }

    pub fn is_flat(&self) -> bool {
        matches!(self.shading, Shading::Flat)
    }

    pub fn is_faceted(&self) -> bool {
        matches!(self.shading, Shading::ByAngle)
    }

    /// The allowance of a face whose facets follow a grid of its own, which no neighbour is matched to.
    pub fn free_form_allowance(&self) -> Option<f64> {
        let Shading::Curved(curved) = &self.shading else { return None };
        Some(curved.allowance.filter(|_| curved.surface.is_free_form())? * curved.stretch())
    }

    /// Whether both were cut from copies of one curved surface.
    pub fn shares_surface_with(&self, other: &Face) -> bool {
        matches!((&self.shading, &other.shading), (Shading::Curved(a), Shading::Curved(b)) if Arc::ptr_eq(&a.surface, &b.surface))
    }

    /// The curved surface that its triangles follow, if that is known.
    pub fn exact(&self) -> Option<ExactSurface> {
        let Shading::Curved(curved) = &self.shading else { return None };
        curved.exact()
    }

    pub fn set_allowance(&mut self, allowance: f64) {
        if let Shading::Curved(curved) = &mut self.shading {
            curved.allowance = Some(allowance / curved.stretch());
        }
    }

    pub fn transform(&mut self, transform: &Affine) {
        self.mismatch = self.mismatch.map(|place| transform.point(&place));
        if let Shading::Curved(curved) = &mut self.shading {
            curved.placement = transform.after(&curved.placement);
        }
        if let Some(chart) = &mut self.chart {
            chart.placement = transform.after(&chart.placement);
        }
    }
}

impl Mesh {
    pub fn paint(&mut self, material: Material) {
        self.faces.iter_mut().for_each(|face| face.material = Some(material));
    }

    /// Records how far the triangles of its curved faces may be from their surfaces.
    pub fn set_allowance(&mut self, allowance: f64) {
        self.faces.iter_mut().for_each(|face| face.set_allowance(allowance));
    }

    /// Records that its curved faces have moved off their surfaces by a distance, to either side.
    pub fn offset_surfaces(&mut self, distance: f64, allowance: f64) {
        self.set_allowance(allowance);
        for face in &mut self.faces {
            if let Some(middle) = face.exact() {
                face.shading = Face::curved(SurfaceRecord::Offset { middle, distance }).shading;
            }
        }
        self.set_allowance(allowance);
    }

    /// Leaves one faceted face for each material, for a mesh that no longer follows its surfaces.
    pub fn forget_surfaces(&mut self) {
        let mut new_index = Vec::with_capacity(self.faces.len());
        for Face { material, .. } in std::mem::take(&mut self.faces) {
            new_index.push(match self.faces.iter().position(|face| face.material == material) {
                Some(known) => known as u32,
                None => self.add_face(Face { material, ..Face::faceted() }),
            });
        }
        self.triangles.iter_mut().for_each(|triangle| triangle.face = new_index[triangle.face as usize]);
    }

    /// Gives one index to faces that are copies of each other.
    pub fn merge_faces(&mut self) {
        let placed = |address: *const (), placement: &Affine| {
            let mut numbers = placement.linear.iter().chain(&placement.shift).map(|c| c.to_bits());
            (address, std::array::from_fn::<_, 12, _>(|_| numbers.next()))
        };
        let mut known = FxHashMap::default();
        let first_copy =
            |(Face { material, shading, chart, may_touch, may_cross, mismatch }, index): (&Face, u32)| {
                let paint = material.map(Material::key);
                let surface = match shading {
                    Shading::Curved(curved) => {
                        Some(placed(Arc::as_ptr(&curved.surface).cast(), &curved.placement))
                    }
                    _ => None,
                };
                let chart =
                    chart.as_ref().map(|chart| placed(Arc::as_ptr(&chart.mapping).cast(), &chart.placement));
                *known
                    .entry((
                        paint,
                        std::mem::discriminant(shading),
                        surface,
                        chart,
                        [*may_touch, *may_cross],
                        mismatch.is_some(),
                    ))
                    .or_insert(index)
            };
        let new_index: Vec<u32> = self.faces.iter().zip(0..).map(first_copy).collect();
        self.triangles.iter_mut().for_each(|triangle| triangle.face = new_index[triangle.face as usize]);
    }
}
