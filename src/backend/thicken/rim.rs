//! The rim of a thickened surface: a ruled wall from one side to the other along each boundary loop.

use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::backend::fault::{Fault, Meshed};
use crate::backend::tessellate::Rims;
use crate::mesh::{Face, Mesh};
use crate::space::{Vec3, direction, epsilon};

/// The share of the tolerance that the twist of a wall's strip may use.
const WALL_SHARE: f64 = 0.3;

/// A strip lies on a curved rim if its corners are within this share of the tolerance. At a mitre they may not be.
const ON_RIM: f64 = 0.1;

/// What stands for a vertex of the boundary.
pub struct Rung {
    /// Vertices of the front and of the back.
    pub ends: [u32; 2],
    pub foot: Vec3,
    /// Whether it reaches a centre of curvature. A curved rim then passes through itself, and has no one normal.
    pub folds: bool,
}

/// Joins the two layers along one boundary loop, in as many strips as its twist needs.
pub fn wall(solid: &mut Mesh, rungs: &[Rung], rims: &Rims, tolerance: f64) -> Meshed<()> {
    let ends: Vec<[Vec3; 2]> =
        rungs.iter().map(|rung| rung.ends.map(|vertex| solid.points[vertex as usize])).collect();
    let twist = |([a, b], [c, d]): (&[Vec3; 2], &[Vec3; 2])| {
        direction((d - a).cross(&(b - c))).map_or(0.0, |normal| (a + d - b - c).dot(&normal).abs() / 4.0)
    };
    let strips = (ends.iter().zip(ends.iter().cycle().skip(1)).map(twist).fold(0.0, f64::max)
        / (WALL_SHARE * tolerance))
        .ceil()
        .max(1.0);
    Fault::afford(2.0 * strips * rungs.len() as f64)?;
    let faces = faces(solid, rungs, &ends, rims, tolerance);
    let columns: Vec<Vec<u32>> = (rungs.iter().zip(&ends))
        .map(|(Rung { ends: [upper, lower], .. }, [top, bottom])| {
            let inner = (1..strips as usize).map(|k| solid.add_point(top.lerp(bottom, k as f64 / strips)));
            [*upper].into_iter().chain(inner).chain([*lower]).collect()
        })
        .collect();
    for ((from, to), face) in columns.iter().zip(columns.iter().cycle().skip(1)).zip(faces) {
        (0..strips as usize).for_each(|k| solid.add_polygon(&[to[k], from[k], from[k + 1], to[k + 1]], face));
    }
    Ok(())
}

/// Adds the faces of a loop, and gives that of the strip after each rung. All along one side of a patch they are exact, or none.
fn faces(solid: &mut Mesh, rungs: &[Rung], ends: &[[Vec3; 2]], rims: &Rims, tolerance: f64) -> Vec<u32> {
    let rim_after = |at: usize| {
        let next = (at + 1) % rungs.len();
        let ([a, b], [c, d]) = (ends[at], ends[next]);
        let (side, face) = rims.face_at(&((rungs[at].foot + rungs[next].foot) / 2.0), &(a - b + c - d))?;
        let mut face = face.clone();
        face.set_allowance(tolerance);
        let is_on = match face.exact() {
            Some(_) if rungs[at].folds => false,
            Some(surface) => [a, b, c, d].iter().all(|corner| {
                surface
                    .tangent_plane(corner)
                    .is_some_and(|plane| plane.distance(corner) <= ON_RIM * tolerance)
            }),
            None => {
                let normal = direction((d - a).cross(&(b - c))).unwrap_or_default();
                (a + d - b - c).dot(&normal).abs() <= epsilon::COPLANAR * a.amax().max(d.amax())
            }
        };
        Some((side, Some(face).filter(|_| is_on)))
    };
    let found: Vec<Option<(usize, Option<Face>)>> = (0..rungs.len()).into_par_iter().map(rim_after).collect();
    let material = solid.faces[0].material;
    let faceted = solid.add_face(Face { material, ..Face::faceted() });
    let mut by_side: BTreeMap<usize, u32> =
        found.iter().flatten().filter(|(_, face)| face.is_none()).map(|(side, _)| (*side, faceted)).collect();
    let index = |found: Option<(usize, Option<Face>)>| match found {
        Some((side, Some(face))) => {
            *by_side.entry(side).or_insert_with(|| solid.add_face(Face { material, ..face }))
        }
        _ => faceted,
    };
    found.into_iter().map(index).collect()
}
