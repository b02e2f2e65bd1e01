//! A solid as the cubes of a grid whose centres are inside it.

use std::collections::BTreeMap;

use super::fault::{Fault, Meshed};
use super::{boolean, tessellate};
use crate::mesh::Mesh;
use crate::space::{Bounds, Bvh, Vec3};

/// The most columns of cubes. Their union is the costly part.
const MAX_COLUMNS: f64 = 250_000.0;

/// The grid has a corner at the origin.
pub fn voxels(solid: &Mesh, size: f64) -> Meshed<Mesh> {
    let bounds = solid.bounds();
    let ([i0, j0], [i1, j1]) =
        ([0, 1].map(|d| (bounds.min[d] / size).floor()), [0, 1].map(|d| (bounds.max[d] / size).ceil()));
    if solid.is_empty() {
        return Ok(Mesh::default());
    } else if (i1 - i0) * (j1 - j0) > MAX_COLUMNS {
        return Err(Fault::TooManyVoxels(size * ((i1 - i0) * (j1 - j0) / MAX_COLUMNS).sqrt()));
    }
    let bvh = Bvh::new(solid.triangles.iter().map(|triangle| Bounds::of(solid.corners(triangle))));
    let mut bars = Vec::new();
    for j in j0 as i64..j1 as i64 {
        // Runs of cubes along Z, each with the column at which it began.
        let mut open: BTreeMap<[i64; 2], i64> = BTreeMap::new();
        for i in i0 as i64..=i1 as i64 {
            // Slightly off centre, so that no ray runs through an edge of a symmetric mesh.
            let ray = Vec3::new(i as f64 + 0.500_000_1, j as f64 + 0.500_000_037, 0.0) * size;
            let mut levels = Vec::new();
            bvh.meeting(
                &Bounds { min: ray.xy().push(bounds.min.z), max: ray.xy().push(bounds.max.z) },
                |index| {
                    let [a, b, c] = solid.corners(&solid.triangles[index]).map(|corner| corner - ray);
                    let shares = Vec3::new(b.cross(&c).z, c.cross(&a).z, a.cross(&b).z);
                    levels.extend((shares.min() > 0.0 || shares.max() < 0.0).then(|| {
                        (shares.dot(&Vec3::new(a.z, b.z, c.z)) / shares.sum() / size + 0.499_999_9).floor()
                            as i64
                    }));
                },
            );
            levels.sort_unstable();
            let runs: Vec<[i64; 2]> =
                levels.chunks_exact(2).filter(|run| run[0] < run[1]).map(|run| [run[0], run[1]]).collect();
            let corner = |i: i64, j: i64, k: i64| Vec3::new(i as f64, j as f64, k as f64) * size;
            for ([low, high], from) in open.extract_if(.., |run, _| !runs.contains(run)) {
                bars.push(tessellate::plain_box(&Bounds {
                    min: corner(from, j, low),
                    max: corner(i, j + 1, high),
                }));
            }
            runs.into_iter().for_each(|run| _ = open.entry(run).or_insert(i));
        }
    }
    let mut mesh = boolean::unite(bars)?;
    solid.faces[0].material.inspect(|material| mesh.paint(*material));
    Ok(mesh)
}
