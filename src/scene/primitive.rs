//! Solids given by a few numbers.

use crate::space::{Bounds, Digester, Vec3};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Primitive {
    /// A box with its edges rounded. Where it is twice the radius thick no flat part is left, so
    /// this is also the sphere and the capsule.
    Box { bounds: Bounds, round: f64 },
    /// About Z, with these radii at these heights. One radius may be zero.
    Frustum { radii: [f64; 2], heights: [f64; 2] },
    /// About Z and centred. The minor radius is the smaller.
    Torus { major: f64, minor: f64 },
}

impl Primitive {
    pub fn bounds(&self) -> Bounds {
        let about_z = |r: f64, [low, high]: [f64; 2]| Bounds {
            min: Vec3::new(-r, -r, low),
            max: Vec3::new(r, r, high),
        };
        match *self {
            Primitive::Box { bounds, .. } => bounds,
            Primitive::Frustum { radii, heights } => about_z(radii[0].max(radii[1]), heights),
            Primitive::Torus { major, minor } => about_z(major + minor, [-minor, minor]),
        }
    }

    pub(super) fn digester(&self) -> Digester {
        match self {
            Primitive::Box { bounds, round } => {
                Digester::new("box").numbers(&bounds.min).numbers(&bounds.max).numbers([round])
            }
            Primitive::Frustum { radii, heights } => Digester::new("frustum").numbers(radii).numbers(heights),
            Primitive::Torus { major, minor } => Digester::new("torus").numbers([major, minor]),
        }
    }
}
