//! Curves and surfaces as mathematics.

mod knots;
mod net;
mod surface;

pub use knots::KnotVector;
pub use net::Net;
pub use surface::NurbsSurface;

/// A control point times its weight, with the weight last.
pub type Homogeneous = nalgebra::Vector4<f64>;

pub fn weighted(point: &crate::space::Vec3, weight: f64) -> Homogeneous {
    (point * weight).push(weight)
}

pub fn projected(point: &Homogeneous) -> crate::space::Vec3 {
    point.xyz() / point.w
}
