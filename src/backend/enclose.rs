//! Turns the mesh of a closed surface into a solid.
//!
//! Each shell is turned outward. A shell inside the solid so far is a cavity; any other is added.

use super::boolean;
use super::fault::{Fault, Meshed};
use crate::mesh::{Mesh, closest_on_triangle};
use crate::space::{Bounds, Bvh, Vec3, epsilon};

pub fn enclose(surface: &Mesh) -> Meshed<Mesh> {
    if surface.unpaired_edge(true).is_some() {
        return Err(widest_gap(surface));
    }
    let mut shells = Vec::new();
    for mut shell in surface.shells() {
        let volume = shell.volume();
        if volume.abs() <= epsilon::FLUSH * shell.bounds().reach() * shell.area() {
            return Err(Fault::NoVolume);
        }
        if volume < 0.0 {
            shell.flip();
        }
        shell.tidy(epsilon::FLUSH * shell.bounds().reach());
        shells.push((volume.abs(), shell));
    }
    shells.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut solid = Mesh::default();
    for (_, shell) in shells {
        let (outer, inner) = (solid.bounds(), shell.bounds());
        let is_cavity =
            outer.union(&inner) == outer && boolean::subtract(shell.clone(), vec![solid.clone()])?.is_empty();
        solid = if is_cavity {
            boolean::subtract(solid, vec![shell])?
        } else {
            boolean::unite(vec![solid, shell])?
        };
    }
    Ok(solid)
}

/// The place on the rim that is furthest from the rim across from it, which runs the other way.
pub fn widest_gap(surface: &Mesh) -> Fault {
    let rim: Vec<[Vec3; 2]> =
        surface.rim().iter().map(|(edge, _)| edge.map(|v| surface.points[v as usize])).collect();
    let bvh = Bvh::new(rim.iter().map(|edge| Bounds::of(*edge)));
    let gaps = rim.iter().step_by(rim.len() / 2000 + 1).map(|[from, to]| {
        let (at, along) = ((from + to) / 2.0, (to - from).normalize());
        let across = bvh.nearest(&Bounds::of([at]), f64::INFINITY, |other| {
            let [a, b] = rim[other];
            let share = closest_on_triangle(&at, &[a, b, b])[0];
            if (b - a).normalize().dot(&along) < -0.95 {
                (b.lerp(&a, share) - at).norm_squared()
            } else {
                f64::INFINITY
            }
        });
        (at, across.map(|(_, squared)| squared.sqrt()))
    });
    let widest = gaps.reduce(|widest, gap| if gap.1 > widest.1 { gap } else { widest });
    widest.map_or(Fault::NoVolume, |(at, width)| Fault::Open { at, width })
}
