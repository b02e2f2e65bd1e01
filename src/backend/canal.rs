//! Surface records for what a ball sweeps: a sphere, a cylinder, a torus, or a canal surface round any other path.

use std::sync::OnceLock;

use super::flank::{self, Flank};
use crate::brep::Circle;
use crate::mesh::{Face, Generatrix, Plane, SurfaceRecord};
use crate::space::{Affine, Bounds, Frame, Vec2, Vec3, direction};
use crate::spline::{NurbsCurve, Pieces};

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
    let (pieces, path) = (OnceLock::new(), spine.clone());
    let plane = move |point: &Vec3| {
        let (center, along) = pieces.get_or_init(|| Pieces::of([&spine])).foot(point);
        // Past an end it goes on straight.
        let center = center + along * along.dot(&(point - center));
        direction(point - center).map(|normal| Plane { foot: center + normal * radius, normal })
    };
    Face::evaluated(plane).with_parametric(move |over| flank::canal(&flanks, &path, lift, radius, over))
}

/// A record with its Z along an axis.
pub fn placed(record: SurfaceRecord, origin: Vec3, axis: Vec3) -> Face {
    let mut face = Face::curved(record);
    face.transform(&Frame::upright(origin, axis).map_or(Affine::IDENTITY, |frame| frame.placement()));
    face
}
