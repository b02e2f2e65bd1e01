//! Exact NURBS surfaces from curves: surfaces of revolution, ruled surfaces and Coons patches.

use super::compatible::same_basis;
use super::{Impossible, KnotVector, Net, NurbsCurve, NurbsSurface, construct, projected, weighted};
use crate::diagnostic::{place, rounded};
use crate::space::{Angle, Vec3};

/// About Z, with the profile's x as radius and y as height. u turns and v follows the profile.
pub fn revolved(profile: &NurbsCurve, angle: Angle) -> NurbsSurface {
    turned_by(profile, angle, |spoke, at| Vec3::new(spoke.x * at.x, spoke.y * at.x, at.y))
}

/// A curve of space turned all round Z, with the same parameters.
pub fn turned(curve: &NurbsCurve) -> NurbsSurface {
    turned_by(curve, Angle::degrees(360.0), |spoke, at| {
        spoke * at.x + Vec3::z().cross(&spoke) * at.y + Vec3::z() * at.z
    })
}

/// `place` is given a control point of the unit circle and one of the profile.
fn turned_by(profile: &NurbsCurve, angle: Angle, place: fn(Vec3, Vec3) -> Vec3) -> NurbsSurface {
    let arc = construct::arc(1.0, Angle::degrees(0.0), angle);
    let net = Net::from_fn([arc.points.len(), profile.points.len()], |i, j| {
        let (spoke, at) = (projected(&arc.points[i]), projected(&profile.points[j]));
        weighted(&place(spoke, at), arc.points[i].w * profile.points[j].w)
    });
    NurbsSurface::new([arc.knots, profile.knots.clone()], net)
}

/// u follows the curves, and v goes straight from `a` to `b`.
pub fn ruled(a: &NurbsCurve, b: &NurbsCurve) -> Result<NurbsSurface, Impossible> {
    let both = same_basis(&[a, b])?;
    let net = Net::from_fn([both[0].points.len(), 2], |i, j| both[j].points[i]);
    Ok(NurbsSurface::new([both[0].knots.clone(), KnotVector::clamped_uniform(1, 2)?], net))
}

/// u follows the curve, and v moves it along a vector.
pub fn translated(curve: &NurbsCurve, by: Vec3) -> NurbsSurface {
    let moved = |i: usize, j: usize| curve.points[i] + (by * (j as f64 * curve.points[i].w)).push(0.0);
    let straight = KnotVector::from_breaks(1, [(0.0, 0), (1.0, 0)]);
    NurbsSurface::new([curve.knots.clone(), straight], Net::from_fn([curve.points.len(), 2], moved))
}

/// u follows curves that share their knots, and v the Bézier curves that their control points make.
pub fn through_rails(rails: &[NurbsCurve]) -> NurbsSurface {
    let across = KnotVector::from_breaks(rails.len() - 1, [(0.0, 0), (1.0, 0)]);
    NurbsSurface::new(
        [rails[0].knots.clone(), across],
        Net::from_fn([rails[0].points.len(), rails.len()], |i, j| rails[j].points[i]),
    )
}

/// The bilinearly blended Coons patch of four curves that make a loop, in any order and direction.
/// The first is its edge v = 0.
pub fn coons(curves: &[NurbsCurve]) -> Result<NurbsSurface, Impossible> {
    let gap = curves.iter().map(NurbsCurve::joining_gap).fold(0.0, f64::max);
    let (mut around, mut rest) = (vec![curves[0].clone()], curves[1..].to_vec());
    while around.len() <= 4 {
        let reached = around[around.len() - 1].ends()[1];
        rest.extend((around.len() == 4).then(|| curves[0].clone()));
        let gaps = rest
            .iter()
            .enumerate()
            .flat_map(|(index, curve)| [0, 1].map(|end| ((curve.ends()[end] - reached).norm(), index, end)));
        let (width, index, end) = gaps.fold((f64::INFINITY, 0, 0), |a, b| if b.0 < a.0 { b } else { a });
        if width > gap || around.len() == 4 && end == 1 {
            return Err(Impossible(format!(
                "the four curves must make a loop, but there is a gap {} mm wide at {}",
                rounded(width),
                place(reached)
            )));
        }
        let next = rest.remove(index);
        around.push(if end == 0 { next } else { next.reversed() });
    }
    // The blending function rides along as a third curve, and so gets the same basis.
    let ramp = construct::line(Vec3::zeros(), Vec3::x());
    let along_u = same_basis(&[&around[0], &around[2].reversed(), &ramp])?;
    let along_v = same_basis(&[&around[3].reversed(), &around[1], &ramp])?;
    let ([p00, p10], [p01, p11]) = (along_u[0].ends(), along_u[1].ends());
    let net = Net::from_fn([along_u[0].points.len(), along_v[0].points.len()], |i, j| {
        let [bottom, top, u] = [0, 1, 2].map(|k| projected(&along_u[k].points[i]));
        let [left, right, v] = [0, 1, 2].map(|k| projected(&along_v[k].points[j]));
        let corners = p00.lerp(&p10, u.x).lerp(&p01.lerp(&p11, u.x), v.x);
        weighted(
            &(bottom.lerp(&top, v.x) + (left.lerp(&right, u.x) - corners)),
            along_u[0].points[i].w * along_v[0].points[j].w,
        )
    });
    Ok(NurbsSurface::new([along_u[0].knots.clone(), along_v[0].knots.clone()], net))
}
