//! Flat patches, which need no more than their outline.

use std::collections::BTreeMap;

use super::cell::off_chord;
use super::probe::Probe;
use super::side::Side;
use super::stitch::Rim;
use crate::backend::kernel;
use crate::space::{Vec2, Vec3, direction, perpendiculars};
use crate::spline::NurbsSurface;

/// The normal of a patch that lies in a plane and does not fold over in it.
pub fn flat_normal(surface: &NurbsSurface, probe: &Probe) -> Option<Vec3> {
    let normal = direction(probe.each_cell().map(|(_, cell)| cell.area_vector()).sum())?;
    let origin = probe.samples[[0, 0]];
    let is_flat =
        surface.control_points().all(|point| (point - origin).dot(&normal).abs() <= probe.noise / 100.0);
    let slack = probe.noise * surface.bounds().size().max();
    (is_flat && probe.each_cell().all(|(_, cell)| cell.area_vector().dot(&normal) >= -slack))
        .then_some(normal)
}

/// The grid's lines, without those that fall on a straight part of the side.
pub fn bends_only(side: &Side, lines: &[f64], noise: f64) -> Vec<f64> {
    let mut kept = vec![lines[0]];
    let mut last = side.point(lines[0]);
    for pair in lines[1..].windows(2) {
        let (here, next) = (side.point(pair[0]), side.point(pair[1]));
        let beyond = side.point((pair[0] + pair[1]) / 2.0);
        if [here, beyond].iter().any(|point| off_chord(point, &last, &next).norm() > noise) {
            kept.push(pair[0]);
            last = here;
        }
    }
    kept.push(lines[lines.len() - 1]);
    kept
}

/// Triangles that fill the four rims. Poles and the patch's own seams are no part of its outline.
pub fn fill(rims: &[Rim], points: &[Vec3], normal: Vec3) -> Vec<[u32; 3]> {
    let mut onward: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
    for (number, rim) in rims.iter().enumerate() {
        for pair in rim.vertices.windows(2).filter(|pair| pair[0] != pair[1]) {
            let (from, to) = if number < 2 { (pair[0], pair[1]) } else { (pair[1], pair[0]) };
            let back = onward.entry(to).or_default();
            match back.iter().position(|vertex| *vertex == from) {
                Some(at) => _ = back.remove(at),
                None => onward.entry(from).or_default().push(to),
            }
        }
    }
    let (x, y) = perpendiculars(normal);
    let mut outlines = Vec::new();
    for start in onward.keys().copied().collect::<Vec<_>>() {
        let (mut outline, mut at) = (Vec::new(), start);
        while let Some(next) = onward.get_mut(&at).and_then(Vec::pop) {
            outline.push((Vec2::new(points[at as usize].dot(&x), points[at as usize].dot(&y)), at));
            at = next;
        }
        outlines.extend((outline.len() >= 3).then_some(outline));
    }
    kernel::triangulate(&outlines)
}
