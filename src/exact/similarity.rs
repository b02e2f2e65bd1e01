//! Turns, mirrors and resizes an exact body. Each face and edge stays the kind that it is.

use super::{EdgeCurve, Ellipse, ExactBody, Geometry, Meridian, reverse};
use crate::space::{Affine, Frame};

impl ExactBody {
    /// Nothing if the move does not keep angles.
    pub fn similar(&self, transform: &Affine) -> Option<ExactBody> {
        let scale = transform.uniform_scale()?;
        let hand = if transform.mirrors() { -1.0 } else { 1.0 };
        let mut body = self.clone();
        body.gap *= scale;
        body.vertices.iter_mut().for_each(|vertex| *vertex = transform.point(vertex));
        for edge in &mut body.edges {
            edge.curve = match &edge.curve {
                EdgeCurve::Line(ends) => EdgeCurve::Line(ends.map(|end| transform.point(&end))),
                EdgeCurve::Arc(Ellipse { center, axes }, range) => {
                    let axes = axes.map(|axis| transform.linear * axis);
                    EdgeCurve::Arc(Ellipse { center: transform.point(center), axes }, *range)
                }
                EdgeCurve::Spline(curve) => EdgeCurve::Spline(curve.transformed(transform)),
            };
        }
        // In a mirror a frame stays right-handed by running its y backward, so its normal keeps to its side.
        let moved = |Frame { origin, x, y, normal }: &Frame| {
            let [x, y, normal] = [*x, y * hand, *normal].map(|axis| (transform.linear * axis).normalize());
            Frame { origin: transform.point(origin), x, y, normal }
        };
        for face in &mut body.faces {
            face.geometry = match &face.geometry {
                Geometry::Plane(frame) => Geometry::Plane(moved(frame)),
                Geometry::Revolved(frame, Meridian::Line { radius, slope }) => {
                    Geometry::Revolved(moved(frame), Meridian::Line { radius: radius * scale, slope: *slope })
                }
                Geometry::Revolved(frame, Meridian::Circle { major, minor }) => Geometry::Revolved(
                    moved(frame),
                    Meridian::Circle { major: major * scale, minor: minor * scale },
                ),
                Geometry::Spline(patch) => {
                    face.sense *= hand;
                    Geometry::spline(patch.nurbs.transformed(transform))
                }
            };
            if transform.mirrors() {
                face.loops.iter_mut().for_each(|coedges| reverse(coedges));
            }
        }
        Some(body)
    }
}
