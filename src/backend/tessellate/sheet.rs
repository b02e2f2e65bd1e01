//! Meshes patches as one surface, watertight where they share an edge: no crack or T-junction opens there.

use rayon::prelude::*;

use super::grid::{self, Grid};
use super::patch::{PlacedPatch, PreparedPatch, prepare};
use super::rim::Rims;
use super::seams::Seams;
use super::side::Side;
use super::stitch::{Boundary, stitch};
use super::{planar, shading, trimmed};
use crate::backend::fault::{Fault, Meshed};
use crate::backend::tolerance::LocalTolerance;
use crate::diagnostic::Span;
use crate::mesh::{Mesh, Triangle};
use crate::space::{Affine, DisjointSets, Vec3, parallel};
use crate::spline::Surface;

pub fn sheet(patches: &[PlacedPatch], tolerance: &LocalTolerance) -> Meshed<Mesh> {
    let stretch = Affine::linear(tolerance.stretch);
    let back = stretch.inverse().ok_or(Fault::NoArea)?;
    let prepared =
        for_each(patches, |patch| patch.span, |_, patch| prepare(patch, &stretch, tolerance.distance, None))?;
    let prepared: Vec<PreparedPatch> = prepared.into_iter().flatten().collect();
    let mut mesh = sewn(&prepared, &sides(&prepared)).map_err(|fault| fault.moved(&back))?;
    mesh.transform(&back);
    Ok(mesh)
}

/// A mesh that is still within tolerance when its vertices are moved along their normals by either height.
pub fn middle_sheet(patches: &[PlacedPatch], tolerance: f64, heights: [f64; 2]) -> Meshed<(Mesh, Rims)> {
    let prepared = for_each(
        patches,
        |patch| patch.span,
        |_, patch| prepare(patch, &Affine::IDENTITY, tolerance, Some(heights)),
    )?;
    let prepared: Vec<PreparedPatch> = prepared.into_iter().flatten().collect();
    let sides = sides(&prepared);
    Ok((sewn(&prepared, &sides)?, Rims::new(sides.iter().map(Side::to_edge).collect(), heights)))
}

fn sides(patches: &[PreparedPatch]) -> Vec<Side<'_>> {
    patches.par_iter().enumerate().flat_map_iter(|(index, patch)| Side::all(patch, index)).collect()
}

fn sewn(patches: &[PreparedPatch], sides: &[Side]) -> Meshed<Mesh> {
    let sides_of = |patch: usize| {
        sides.partition_point(|side| side.patch < patch)..sides.partition_point(|side| side.patch <= patch)
    };
    let noise = patches.iter().map(|patch| patch.probe.noise).fold(0.0, f64::max);
    let finest = patches.iter().map(|patch| patch.tolerance).fold(f64::INFINITY, f64::min);
    let seams = Seams::find(sides, noise, finest / 2.0)?;
    let turned = seams.orient(sides, &patches.iter().map(|patch| patch.turned).collect::<Vec<_>>())?;

    let (grids, asked): (Vec<Grid>, Vec<Vec<Vec<f64>>>) = for_each(
        patches,
        |patch| patch.span,
        |index, patch| {
            let tolerance = patch.tolerance - seams.widest.min(finest / 2.0);
            let grid = grid::choose(&patch.layers, &patch.probe, tolerance)?;
            let asked = sides[sides_of(index)]
                .iter()
                .map(|side| side.asked(&grid, tolerance))
                .collect::<Meshed<_>>()?;
            Ok((grid, asked))
        },
    )?
    .into_iter()
    .unzip();
    Fault::afford(grids.iter().map(|grid| 2.0 * grid.diagonals.items().len() as f64).sum())?;
    let mut mesh = Mesh { points: seams.corners.clone(), ..Mesh::default() };
    let boundaries = stitch(&seams, sides, &asked.concat(), &mut mesh.points);

    let first_inner = mesh.points.len() as u32;
    let filled = for_each(
        patches,
        |patch| patch.span,
        |index, patch| {
            let (sides, boundaries) = (&sides[sides_of(index)], &boundaries[sides_of(index)]);
            match (patch.flat, &patch.trim) {
                (Some(normal), _) => Ok((Vec::new(), planar::fill(sides, boundaries, &mesh.points, normal))),
                (None, Some(_)) => trimmed::fill(patch, &grids[index], sides, boundaries, &mesh.points),
                (None, None) => Ok(fill(&*patch.layers[0], &grids[index], boundaries, first_inner)),
            }
        },
    )?;
    mesh.faces = patches.iter().zip(grids).map(|(patch, grid)| shading::face(patch, grid)).collect();
    let (inner, triangles) =
        (filled.iter().map(|(points, _)| points.len()), filled.iter().map(|(_, triangles)| triangles.len()));
    let shifts: Vec<u32> =
        inner.clone().scan(0, |sum, count| Some(std::mem::replace(sum, *sum + count as u32))).collect();
    mesh.points
        .par_extend(rayon::iter::repeat_n(Vec3::zeros(), inner.clone().sum()).with_min_len(parallel::BATCH));
    mesh.triangles = parallel::filled(Triangle { corners: [0; 3], face: 0 }, triangles.clone().sum());
    let inner = parallel::divided(&mut mesh.points[first_inner as usize..], inner);
    let places = (inner, parallel::divided(&mut mesh.triangles, triangles), filled).into_par_iter();
    places.enumerate().for_each(|(patch, (points, triangles, (patch_points, patch_triangles)))| {
        points.copy_from_slice(&patch_points);
        for (triangle, corners) in triangles.iter_mut().zip(patch_triangles) {
            let [a, b, c] =
                corners.map(|vertex| if vertex < first_inner { vertex } else { vertex + shifts[patch] });
            *triangle =
                Triangle { corners: if turned[patch] { [a, c, b] } else { [a, b, c] }, face: patch as u32 };
        }
    });
    weld_collapsed(&mut mesh, noise);
    Ok(mesh)
}

/// Works on every patch in parallel. A fault is laid at the first patch that has one.
fn for_each<P: Sync, T: Send>(
    patches: &[P],
    span: fn(&P) -> Span,
    work: impl Fn(usize, &P) -> Meshed<T> + Sync,
) -> Meshed<Vec<T>> {
    let results: Vec<Meshed<T>> =
        patches.par_iter().enumerate().map(|(index, patch)| work(index, patch)).collect();
    results
        .into_iter()
        .zip(patches)
        .map(|(result, patch)| result.map_err(|fault| Fault::Reported(fault.diagnose(span(patch)))))
        .collect()
}

/// The inner points of a grid, numbered from `first_inner`, and its triangles.
fn fill(
    surface: &dyn Surface,
    grid: &Grid,
    boundaries: &[Boundary],
    first_inner: u32,
) -> (Vec<Vec3>, Vec<[u32; 3]>) {
    let [columns, rows] = grid.diagonals.size();
    let inner = surface.points(&grid.lines[0][1..columns], &grid.lines[1][1..rows]).items().to_vec();
    let on_side = |[i, j]: [usize; 2]| [(j == 0, i), (i == columns, j), (j == rows, i), (i == 0, j)];
    let vertex = |at: [usize; 2]| match on_side(at).iter().zip(boundaries).find(|((is_on, _), _)| *is_on) {
        Some(((_, line), boundary)) => boundary.vertices[boundary.asked[*line]],
        None => first_inner + ((at[0] - 1) * (rows - 1) + at[1] - 1) as u32,
    };
    // What neighbours have added between two grid points.
    let extras = |from: [usize; 2], to: [usize; 2]| -> Vec<u32> {
        let (from, to) = (on_side(from), on_side(to));
        let Some(side) = (0..4).find(|side| from[*side].0 && to[*side].0) else { return Vec::new() };
        let (start, end) = (boundaries[side].asked[from[side].1], boundaries[side].asked[to[side].1]);
        let between = boundaries[side].vertices.get(start.min(end) + 1..start.max(end)).unwrap_or_default();
        if start < end { between.to_vec() } else { between.iter().rev().copied().collect() }
    };
    let mut triangles = Vec::with_capacity(2 * columns * rows);
    for (i, j) in (0..columns).flat_map(|i| (0..rows).map(move |j| (i, j))) {
        for triangle in grid.diagonals[[i, j]].triangles() {
            // The third edge is the diagonal, so only the first two can lie on a side.
            let [a, b, c] = triangle.map(|[di, dj]| [i + di, j + dj]);
            let (mut from, apex) = (vertex(a), vertex(c));
            for next in extras(a, b) {
                triangles.push([from, next, apex]);
                from = next;
            }
            let mut previous = vertex(b);
            for next in extras(b, c).into_iter().chain([apex]) {
                triangles.push([from, previous, next]);
                previous = next;
            }
        }
    }
    (inner, triangles)
}

/// Joins the ends of edges without length, which a pole or a row of equal control points leaves.
fn weld_collapsed(mesh: &mut Mesh, noise: f64) {
    let is_short = |[a, b]: &[u32; 2]| {
        (mesh.points[*a as usize] - mesh.points[*b as usize]).norm_squared() <= noise * noise
    };
    let collapsed =
        parallel::indices_where(&mesh.triangles, |triangle| triangle.edges().iter().any(is_short));
    if !collapsed.is_empty() {
        let mut same = DisjointSets::new(mesh.points.len());
        let edges = collapsed.iter().flat_map(|index| mesh.triangles[*index as usize].edges());
        edges.filter(is_short).for_each(|[a, b]| same.join(a, b));
        let kept: Vec<u32> = (0..mesh.points.len() as u32).map(|vertex| same.find(vertex)).collect();
        mesh.renumber_vertices(&kept);
        mesh.drop_collapsed_triangles();
    }
    mesh.compact();
}
