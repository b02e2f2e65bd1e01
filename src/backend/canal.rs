//! Surface records for what a ball sweeps: a sphere, a cylinder, a torus, or a canal surface round any other path.

use std::sync::{Arc, OnceLock};

use super::flank::{self, Flank};
use crate::brep::Circle;
use crate::mesh::{Face, Generatrix, Plane, SurfaceRecord, TrueSurface};
use crate::space::{Affine, Bounds, Frame, Vec2, Vec3, direction, epsilon};
use crate::spline::{NurbsCurve, Pieces, Surface};

pub fn sphere(center: Vec3, radius: f64) -> Face {
    Face::curved(SurfaceRecord::Rounded { core: Bounds::of([center]), radius })
}

pub fn cylinder(origin: Vec3, axis: Vec3, radius: f64) -> Face {
    placed(SurfaceRecord::Extruded(Generatrix::Circle { center: Vec2::zeros(), radius }), origin, axis)
}

pub fn torus(spine: Circle, radius: f64) -> Face {
    let tube = Generatrix::Circle { center: Vec2::new(spine.radius, 0.0), radius };
    placed(SurfaceRecord::Revolved(tube), spine.center, spine.axis)
}

/// The spine is `lift` above both flanks.
pub fn around(spine: NurbsCurve, radius: f64, flanks: [Flank; 2], lift: f64) -> Face {
    Face::evaluated(Canal {
        spine: Arc::new(Spine { curve: spine, pieces: OnceLock::new(), flanks, lift }),
        radius,
    })
}

struct Spine {
    curve: NurbsCurve,
    pieces: OnceLock<Pieces>,
    flanks: [Flank; 2],
    lift: f64,
}

struct Canal {
    spine: Arc<Spine>,
    radius: f64,
}

impl TrueSurface for Canal {
    fn tangent_plane(&self, point: &Vec3) -> Option<Plane> {
        let Spine { curve, pieces, .. } = &*self.spine;
        let (center, along) = pieces.get_or_init(|| Pieces::of([curve])).foot(point);
        // Past an end it goes on straight.
        let center = center + along * along.dot(&(point - center));
        direction(point - center).map(|normal| Plane { foot: center + normal * self.radius, normal })
    }

    fn parametric(&self, over: &[Vec3]) -> Option<Arc<dyn Surface>> {
        let Spine { curve, flanks, lift, .. } = &*self.spine;
        Some(Arc::new(flank::canal(flanks, curve, *lift, self.radius, over)?))
    }

    fn parallel(&self, distance: f64) -> Option<Arc<dyn TrueSurface>> {
        let radius = Some(self.radius + distance).filter(|radius| *radius > epsilon::JOINED * self.radius)?;
        Some(Arc::new(Canal { spine: self.spine.clone(), radius }))
    }
}

/// A record with its Z along an axis.
pub fn placed(record: SurfaceRecord, origin: Vec3, axis: Vec3) -> Face {
    let mut face = Face::curved(record);
    face.transform(&Frame::upright(origin, axis).map_or(Affine::IDENTITY, |frame| frame.placement()));
    face
}
