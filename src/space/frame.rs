//! A plane with its own coordinates: a right-handed orthonormal frame.

use super::{Affine, Mat3, Vec3, direction, epsilon};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frame {
    pub origin: Vec3,
    pub x: Vec3,
    pub y: Vec3,
    pub normal: Vec3,
}

impl Frame {
    /// Its y is toward `up`. Nothing if that is along the normal, or either has no direction.
    pub fn new(origin: Vec3, normal: Vec3, up: Vec3) -> Option<Frame> {
        let normal = direction(normal)?;
        let x = direction(up)?.cross(&normal).try_normalize(epsilon::PARALLEL)?;
        // Adding zero leaves no negative zero to be printed.
        let [x, y, normal] = [x, normal.cross(&x), normal].map(|axis| axis.add_scalar(0.0));
        Some(Frame { origin, x, y, normal })
    }

    /// Its y is toward Z, or toward Y if it is level.
    pub fn upright(origin: Vec3, normal: Vec3) -> Option<Frame> {
        Frame::new(origin, normal, Vec3::z()).or_else(|| Frame::new(origin, normal, Vec3::y()))
    }

    /// From its coordinates to the world's.
    pub fn placement(&self) -> Affine {
        Affine { linear: Mat3::from_columns(&[self.x, self.y, self.normal]), shift: self.origin }
    }

    /// From the world's coordinates to its own.
    pub fn localization(&self) -> Affine {
        let linear = self.placement().linear.transpose();
        Affine { linear, shift: -(linear * self.origin) }
    }

    pub fn reflection(&self) -> Affine {
        Affine { shift: self.normal * (2.0 * self.normal.dot(&self.origin)), ..Affine::mirror(self.normal) }
    }

    /// The plane that holds the images of its points. Its y and the side that it faces are kept, so a mirror
    /// reverses its x.
    pub fn transformed(&self, transform: &Affine) -> Option<Frame> {
        let normal = transform.inverse()?.linear.tr_mul(&self.normal);
        Frame::new(transform.point(&self.origin), normal, transform.linear * self.y)
    }
}
