//! The NURBS form of a pipe surface: an exact arc, carried along a spine in frames that are fitted.
//!
//! The frames are rotation-minimizing at the spine's knots. Between those they are blended, which moves no point off the pipe.

use std::f64::consts::TAU;

use super::fit::{self, Unfit};
use super::{Limit, Net, NurbsCurve, NurbsSurface, Pieces, construct, projected, weighted};
use crate::space::{Angle, Vec3, direction, perpendiculars};

/// It reaches past the points by this many radians round the spine, and by this share of the radius along it.
const MARGIN: f64 = 0.15;

/// A spine that goes on straight past its ends.
struct Spine<'a> {
    curve: &'a NurbsCurve,
    /// Its knots, each with a normal.
    normals: Vec<(f64, Vec3)>,
}

impl<'a> Spine<'a> {
    fn new(curve: &'a NurbsCurve) -> Option<Spine<'a>> {
        let mut spine = Spine { curve, normals: Vec::new() };
        let [from, to] = curve.domain();
        let knots = curve.gentle_pieces().into_iter().map(|piece| piece.parameter(0.0)).chain([to]);
        let mut normal = perpendiculars(direction(spine.jet(from)[1])?).0;
        for knot in knots {
            let along = direction(spine.jet(knot)[1])?;
            normal = direction(normal - along * along.dot(&normal))?;
            spine.normals.push((knot, normal));
        }
        if curve.is_closed() {
            let (first, along) = (spine.normals[0].1, direction(spine.jet(from)[1])?);
            let twist = libm::atan2(normal.cross(&first).dot(&along), normal.dot(&first));
            for index in 0..spine.normals.len() {
                let (knot, normal) = spine.normals[index];
                let (sin, cos) = libm::sincos(twist * (knot - from) / (to - from));
                spine.normals[index].1 = normal * cos + direction(spine.jet(knot)[1])?.cross(&normal) * sin;
            }
        }
        Some(spine)
    }

    /// Its point and velocity.
    fn jet(&self, t: f64) -> [Vec3; 2] {
        let [from, to] = self.curve.domain();
        let within = t.clamp(from, to);
        let jet = self.curve.derivatives(within, 1, Limit::Right);
        [jet[0] + jet[1] * (t - within), jet[1]]
    }

    /// Its point, and two unit vectors across it.
    fn frame(&self, t: f64) -> Option<[Vec3; 3]> {
        let next = self.normals.partition_point(|(knot, _)| *knot <= t).clamp(1, self.normals.len() - 1);
        let [(from, first), (to, second)] = [self.normals[next - 1], self.normals[next]];
        let [point, velocity] = self.jet(t);
        let y = direction(velocity.cross(&first.lerp(&second, ((t - from) / (to - from)).clamp(0.0, 1.0))))?;
        Some([point, y.cross(&velocity).normalize(), y])
    }
}

/// As much of the pipe as is under some points. u follows the spine.
pub fn tube(curve: &NurbsCurve, radius: f64, over: &[Vec3], allowance: f64) -> Option<NurbsSurface> {
    let (spine, pieces) = (Spine::new(curve)?, Pieces::of([curve]));
    let (mut range, mut angles) = ([f64::INFINITY, f64::NEG_INFINITY], Vec::new());
    for point in over {
        let t = pieces.closest(point).0;
        let ([center, x, y], velocity) = (spine.frame(t)?, spine.jet(t)[1]);
        let (t, margin) = (
            t + velocity.dot(&(point - center)) / velocity.norm_squared(),
            MARGIN * radius / velocity.norm(),
        );
        range = [range[0].min(t - margin), range[1].max(t + margin)];
        angles.push(libm::atan2(y.dot(&(point - center)), x.dot(&(point - center))));
    }
    angles.sort_by(f64::total_cmp);
    let gaps = angles.iter().zip(angles[1..].iter().copied().chain([angles.first()? + TAU]));
    let (last, first) = gaps.max_by(|a, b| (a.1 - a.0).total_cmp(&(b.1 - b.0)))?;
    let sweep = TAU - (first - last) + 2.0 * MARGIN;
    let sweep = if sweep < TAU - 4.0 * MARGIN { sweep } else { TAU };
    let arc = construct::arc(1.0, Angle::radians(first - MARGIN), Angle::radians(first - MARGIN + sweep));
    let domain = curve.domain();
    let is_ring = curve.is_closed() && (range[0] < domain[0] || range[1] > domain[1]);
    let [from, to] = if is_ring { domain } else { range };
    let inner = spine.normals.iter().map(|(knot, _)| *knot).filter(|knot| from < *knot && *knot < to);
    let breaks: Vec<f64> = [from].into_iter().chain(inner).chain([to]).collect();
    let rails = |t: f64| {
        let [center, x, y] = spine.frame(t).ok_or(Unfit::Jump(t))?;
        Ok::<_, Unfit>([center, x * radius, y * radius].map(|vector| weighted(&vector, 1.0)).to_vec())
    };
    let rails = fit::curves(&breaks, fit::DEGREE, allowance / 2.0, rails).ok()?;
    let count = rails[0].points.len();
    let net = Net::from_fn([count, arc.points.len()], |i, j| {
        let [center, x, y] =
            [0, 1, 2].map(|rail| rails[rail].points[if is_ring { i % (count - 1) } else { i }].xyz());
        let spoke = projected(&arc.points[j]);
        weighted(&(center + x * spoke.x + y * spoke.y), arc.points[j].w)
    });
    Some(NurbsSurface::new([rails[0].knots.clone(), arc.knots], net))
}
