//! The faces of a mesh as plain data, which can be written to a file.
//!
//! A surface that is only known through its answers is code, so it is [`Opaque`]: it stays outside, and is named by number.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::{
    Chart, Curved, ExactSurface, Face, Generatrix, Mapping, Material, Mesh, Shading, SurfaceRecord,
    TrueSurface,
};
use crate::space::{Affine, Bounds, Mat3, Vec2, Vec3};
use crate::spline::{KnotVector, NurbsCurve};

#[derive(Default, Serialize, Deserialize)]
pub struct StoredFaces {
    faces: Vec<StoredFace>,
    /// Each refers only to those before it.
    records: Vec<Record>,
}

#[derive(Clone, Default)]
pub struct Opaque {
    pub surfaces: Vec<Arc<dyn TrueSurface>>,
    pub mappings: Vec<Arc<dyn Mapping>>,
}

type Placement = ([[f64; 3]; 3], [f64; 3]);

#[derive(Serialize, Deserialize)]
struct StoredFace {
    material: Option<([u8; 4], f32, f32)>,
    shading: StoredShading,
    chart: Option<(usize, Placement)>,
    may_touch: bool,
    may_cross: bool,
    mismatch: Option<[f64; 3]>,
}

#[derive(Serialize, Deserialize)]
enum StoredShading {
    Flat,
    ByAngle,
    Curved { record: usize, placement: Placement, allowance: Option<f64> },
}

#[derive(Serialize, Deserialize)]
enum Record {
    Rounded { min: [f64; 3], max: [f64; 3], radius: f64 },
    Extruded(Curve),
    Revolved(Curve),
    Offset(Middle, f64),
    Parallel(Middle, f64),
    Opaque(usize),
}

#[derive(Serialize, Deserialize)]
struct Middle {
    record: usize,
    placement: Placement,
    allowance: f64,
}

#[derive(Serialize, Deserialize)]
enum Curve {
    Line { point: [f64; 2], normal: [f64; 2] },
    Circle { center: [f64; 2], radius: f64 },
    Spline { degree: usize, knots: Vec<f64>, points: Vec<[f64; 4]> },
}

fn stored(affine: &Affine) -> Placement {
    (affine.linear.into(), affine.shift.into())
}

fn restored((linear, shift): &Placement) -> Affine {
    Affine { linear: Mat3::from(*linear), shift: Vec3::from(*shift) }
}

impl Curve {
    fn of(curve: &Generatrix) -> Curve {
        match curve {
            Generatrix::Line { point, normal } => {
                Curve::Line { point: (*point).into(), normal: (*normal).into() }
            }
            Generatrix::Circle { center, radius } => {
                Curve::Circle { center: (*center).into(), radius: *radius }
            }
            Generatrix::Spline(curve, _) => Curve::Spline {
                degree: curve.degree(),
                knots: curve.knots().knots().to_vec(),
                points: curve.homogeneous_points().iter().map(|point| (*point).into()).collect(),
            },
        }
    }

    fn restored(&self) -> Option<Generatrix> {
        Some(match self {
            Curve::Line { point, normal } => {
                Generatrix::Line { point: Vec2::from(*point), normal: Vec2::from(*normal) }
            }
            Curve::Circle { center, radius } => {
                Generatrix::Circle { center: Vec2::from(*center), radius: *radius }
            }
            Curve::Spline { degree, knots, points } => {
                let knots = KnotVector::new(*degree, points.len(), knots.clone()).ok()?;
                let curve = NurbsCurve::new(knots, points.iter().map(|point| (*point).into()).collect());
                Generatrix::Spline(curve, Default::default())
            }
        })
    }
}

/// Numbers what faces share, so that they share it again when they are restored.
#[derive(Default)]
struct Storing {
    records: Vec<Record>,
    opaque: Opaque,
    record_at: FxHashMap<*const SurfaceRecord, usize>,
    mapping_at: FxHashMap<*const (), usize>,
}

impl Storing {
    fn record(&mut self, record: &SurfaceRecord) -> usize {
        if let Some(known) = self.record_at.get(&std::ptr::from_ref(record)) {
            return *known;
        }
        let data = match record {
            SurfaceRecord::Rounded { core, radius } => {
                Record::Rounded { min: core.min.into(), max: core.max.into(), radius: *radius }
            }
            SurfaceRecord::Extruded(curve) => Record::Extruded(Curve::of(curve)),
            SurfaceRecord::Revolved(curve) => Record::Revolved(Curve::of(curve)),
            SurfaceRecord::Offset { middle, distance } => Record::Offset(self.middle(middle), *distance),
            SurfaceRecord::Parallel { middle, distance } => Record::Parallel(self.middle(middle), *distance),
            SurfaceRecord::Evaluated(surface) => {
                self.opaque.surfaces.push(surface.clone());
                Record::Opaque(self.opaque.surfaces.len() - 1)
            }
        };
        self.record_at.insert(record, self.records.len());
        self.records.push(data);
        self.records.len() - 1
    }

    fn middle(&mut self, surface: &ExactSurface) -> Middle {
        let (record, placement) = surface.record();
        Middle { record: self.record(record), placement: stored(placement), allowance: surface.allowance }
    }

    fn face(
        &mut self,
        Face { material, shading, chart, may_touch, may_cross, mismatch }: &Face,
    ) -> StoredFace {
        let shading = match shading {
            Shading::Flat => StoredShading::Flat,
            Shading::ByAngle => StoredShading::ByAngle,
            Shading::Curved(Curved { surface, placement, allowance }) => StoredShading::Curved {
                record: self.record(surface),
                placement: stored(placement),
                allowance: *allowance,
            },
        };
        let chart = chart.as_ref().map(|Chart { mapping, placement }| {
            let number = self.mapping_at.entry(Arc::as_ptr(mapping).cast()).or_insert_with(|| {
                self.opaque.mappings.push(mapping.clone());
                self.opaque.mappings.len() - 1
            });
            (*number, stored(placement))
        });
        StoredFace {
            material: material.map(|Material { color, metallic, roughness }| (color, metallic, roughness)),
            shading,
            chart,
            may_touch: *may_touch,
            may_cross: *may_cross,
            mismatch: mismatch.map(Into::into),
        }
    }
}

impl StoredFaces {
    pub fn of(faces: &[Face]) -> (StoredFaces, Opaque) {
        let mut storing = Storing::default();
        let faces = faces.iter().map(|face| storing.face(face)).collect();
        (StoredFaces { faces, records: storing.records }, storing.opaque)
    }

    /// Faces that share no surface with any others. Nothing if the data is not what [`StoredFaces::of`] gives.
    pub fn restored(&self, opaque: &Opaque) -> Option<Vec<Face>> {
        let mut records: Vec<Arc<SurfaceRecord>> = Vec::new();
        for record in &self.records {
            let exact = |Middle { record, placement, allowance }: &Middle| {
                ExactSurface::new(records.get(*record)?.clone(), restored(placement), *allowance)
            };
            records.push(Arc::new(match record {
                Record::Rounded { min, max, radius } => SurfaceRecord::Rounded {
                    core: Bounds { min: Vec3::from(*min), max: Vec3::from(*max) },
                    radius: *radius,
                },
                Record::Extruded(curve) => SurfaceRecord::Extruded(curve.restored()?),
                Record::Revolved(curve) => SurfaceRecord::Revolved(curve.restored()?),
                Record::Offset(middle, distance) => {
                    SurfaceRecord::Offset { middle: exact(middle)?, distance: *distance }
                }
                Record::Parallel(middle, distance) => {
                    SurfaceRecord::Parallel { middle: exact(middle)?, distance: *distance }
                }
                Record::Opaque(number) => SurfaceRecord::Evaluated(opaque.surfaces.get(*number)?.clone()),
            }));
        }
        let mappings: Vec<Arc<dyn Mapping>> = opaque
            .mappings
            .iter()
            .map(|mapping| Arc::new(Unshared(mapping.clone())) as Arc<dyn Mapping>)
            .collect();
        let face = |StoredFace { material, shading, chart, may_touch, may_cross, mismatch }: &StoredFace| {
            let shading = match shading {
                StoredShading::Flat => Shading::Flat,
                StoredShading::ByAngle => Shading::ByAngle,
                StoredShading::Curved { record, placement, allowance } => Shading::Curved(Curved {
                    surface: records.get(*record)?.clone(),
                    placement: restored(placement),
                    allowance: *allowance,
                }),
            };
            let chart = match chart {
                Some((number, placement)) => {
                    Some(Chart { mapping: mappings.get(*number)?.clone(), placement: restored(placement) })
                }
                None => None,
            };
            Some(Face {
                material: material.map(|(color, metallic, roughness)| Material {
                    color,
                    metallic,
                    roughness,
                }),
                shading,
                chart,
                may_touch: *may_touch,
                may_cross: *may_cross,
                mismatch: mismatch.map(Vec3::from),
            })
        };
        self.faces.iter().map(face).collect()
    }
}

impl Mesh {
    /// Gives it copies of its surfaces, which it shares with no other mesh.
    pub fn unshare_surfaces(&mut self) {
        let (stored, opaque) = StoredFaces::of(&self.faces);
        if let Some(faces) = stored.restored(&opaque) {
            self.faces = faces;
        }
    }
}

/// A mapping at an address of its own.
struct Unshared(Arc<dyn Mapping>);

impl Mapping for Unshared {
    fn coordinates(&self, point: &Vec3, near: &Vec3) -> Option<Vec2> {
        self.0.coordinates(point, near)
    }

    fn may_be_seam(&self, coordinates: &Vec2) -> bool {
        self.0.may_be_seam(coordinates)
    }
}
