//! A surface laid round the Z axis. Its x becomes length round a cylinder, starting toward −Y, its y height, and its z
//! distance out from that cylinder.

use super::{Breaks, Jet, NurbsSurface, Surface};
use crate::space::{Angle, Bounds, Digest, Digester, Vec3};

#[derive(Debug)]
pub struct Wrapped {
    pub flat: NurbsSurface,
    pub radius: f64,
}

impl Surface for Wrapped {
    fn domain(&self) -> [[f64; 2]; 2] {
        self.flat.domain()
    }

    fn breaks(&self, along: usize) -> Breaks {
        self.flat.breaks(along)
    }

    fn bounds(&self) -> Bounds {
        let Bounds { min, max } = self.flat.bounds();
        let outer = self.radius + max.z;
        Bounds { min: Vec3::new(-outer, -outer, min.y), max: Vec3::new(outer, outer, max.y) }
    }

    fn digest(&self) -> Digest {
        Digester::new("wrapped").digests([self.flat.digest()]).numbers([&self.radius]).finish()
    }

    /// Only meshing asks, and only for tangents.
    fn jet(&self, at: [f64; 2], order: usize) -> Jet {
        let Jet { point, tangents, .. } = self.flat.jet(at, order.min(1));
        let angle = Angle::radians(point.x / self.radius);
        let outward = Vec3::new(angle.sin(), -angle.cos(), 0.0);
        let distance = self.radius + point.z;
        let round = Vec3::z().cross(&outward) * (distance / self.radius);
        Jet {
            point: outward * distance + Vec3::z() * point.y,
            tangents: tangents.map(|tangent| round * tangent.x + Vec3::z() * tangent.y + outward * tangent.z),
            ..Jet::default()
        }
    }
}
