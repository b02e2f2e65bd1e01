//! Turns the mesh of a closed surface into a solid.
//!
//! Each shell is turned outward. A shell inside a body is its cavity, and the bodies are united.

use rayon::prelude::*;

use super::boolean;
use super::fault::{Fault, Meshed};
use super::kernel::Winding;
use crate::mesh::{Closure, Holes, Mesh, Repaired, Shell, closest_on_triangle};
use crate::space::{Bounds, Bvh, Vec3, epsilon};

/// A shell that passes through itself by more than `depth` is refused.
pub fn enclose(surface: Mesh, depth: f64) -> Meshed<Mesh> {
    if surface.unpaired_edge(Closure::Solid).is_some() {
        return Err(widest_gap(&surface));
    }
    if let Some(at) = surface.shells().iter().find_map(|shell| shell.self_intersection(depth)) {
        return Err(Fault::Crossed(at));
    }
    let nested = surface.nested();
    if nested.flat_triangles > 0 { Err(Fault::NoVolume) } else { assemble(nested.shells) }
}

/// The bodies and cavities of a triangle soup.
pub fn repaired(soup: Mesh, holes: Holes) -> Repaired {
    soup.repaired_solid(holes, &|shell| boolean::self_union_of_facets(shell.clone(), Winding::NonZero).ok())
}

/// The same as [`assemble`], by exact arithmetic. It is slower, but copes with any shells.
pub fn assemble_exactly(shells: &[Shell]) -> Meshed<Mesh> {
    let mut all = Mesh::default();
    for Shell { mesh, hollows, .. } in shells {
        let mut shell = mesh.clone();
        if !hollows.is_empty() {
            shell.flip();
        }
        (0..hollows.len().max(1)).for_each(|_| all.append(&shell));
    }
    boolean::self_union_of_facets(all, Winding::Positive)
}

pub fn assemble(mut shells: Vec<Shell>) -> Meshed<Mesh> {
    shells
        .par_iter_mut()
        .for_each(|shell| _ = shell.mesh.clean_solid(epsilon::COPLANAR * shell.mesh.bounds().reach()));
    let mut cavities = vec![Vec::new(); shells.len()];
    for shell in &shells {
        shell.hollows.iter().for_each(|body| cavities[*body].push(shell.mesh.clone()));
    }
    let bodies = shells.into_par_iter().zip(cavities).filter(|(shell, _)| shell.hollows.is_empty());
    let hollowed = |(body, cavities): (Shell, Vec<Mesh>)| {
        if cavities.is_empty() {
            Ok(body.mesh)
        } else {
            boolean::hollow(body.mesh, boolean::unite(cavities)?, None)
        }
    };
    let bodies: Vec<Meshed<Mesh>> = bodies.map(hollowed).collect();
    boolean::unite(bodies.into_iter().collect::<Meshed<_>>()?)
}

/// The place on the boundary that is furthest from the boundary across from it, which runs the other way.
pub fn widest_gap(surface: &Mesh) -> Fault {
    let boundary: Vec<[Vec3; 2]> =
        surface.boundary_edges().iter().map(|edge| edge.map(|end| surface.point(end))).collect();
    let bvh = Bvh::new(boundary.iter().map(|edge| Bounds::of(*edge)));
    let gaps = boundary.iter().step_by(boundary.len() / 2000 + 1).map(|[from, to]| {
        let at = (from + to) / 2.0;
        let along = (to - from).normalize();
        let across = bvh.nearest(&Bounds::of([at]), f64::INFINITY, |other| {
            let [a, b] = boundary[other];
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
