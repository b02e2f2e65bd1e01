//! Flat patches, which need no more than their outline.

use super::cell::off_chord;
use super::probe::Probe;
use super::side::Side;
use super::stitch::Rim;
use crate::backend::kernel;
use crate::mesh::loops;
use crate::space::{Vec3, direction};

/// The normal of a patch that lies in a plane and does not fold over in it.
pub fn flat_normal(probe: &Probe) -> Option<Vec3> {
    let areas = || probe.cells_of(0).map(|(_, cell)| cell.area_vector());
    let (normal, points) = (direction(areas().sum())?, probe.samples[0].items());
    let is_flat = points.iter().all(|point| (point - points[0]).dot(&normal).abs() <= probe.noise / 100.0);
    (is_flat && areas().all(|area| area.dot(&normal) >= -probe.noise * probe.size)).then_some(normal)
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

/// Triangles that fill the rims. Poles and the patch's own seams are no part of its outline.
pub fn fill(sides: &[Side], rims: &[Rim], points: &[Vec3], normal: Vec3) -> Vec<[u32; 3]> {
    let edges = sides.iter().zip(rims).flat_map(|(side, rim)| {
        rim.vertices.windows(2).map(|pair| if side.forward { [pair[0], pair[1]] } else { [pair[1], pair[0]] })
    });
    kernel::triangulate(&loops(edges).iter().map(Vec::as_slice).collect::<Vec<_>>(), points, normal)
}
