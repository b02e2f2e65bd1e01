//! Meshes patches as one surface, with no crack where they share an edge.

use std::sync::Arc;

use rayon::prelude::*;

use super::grid::{self, Grid};
use super::planar;
use super::probe::Probe;
use super::seams::Seams;
use super::shading::PatchNormals;
use super::side::Side;
use super::stitch::{Rim, stitch};
use crate::backend::fault::{Fault, Meshed};
use crate::backend::gauge::Gauge;
use crate::diagnostic::Span;
use crate::mesh::{DisjointSets, Face, Material, Mesh, Triangle};
use crate::space::{Affine, Vec3};
use crate::spline::NurbsSurface;

#[derive(Clone, Debug)]
pub struct Patch {
    pub surface: Arc<NurbsSurface>,
    pub placement: Affine,
    pub material: Option<Material>,
    /// Its own tolerance, as a multiple of the gauge's.
    pub fineness: f64,
    pub span: Span,
}

/// A patch where it will be measured, and what is known of it.
struct Surveyed {
    surface: NurbsSurface,
    tolerance: f64,
    probe: Probe,
    flat: Option<Vec3>,
}

pub fn sheet(patches: &[Patch], gauge: &Gauge) -> Meshed<Mesh> {
    let stretch = Affine::linear(gauge.stretch);
    let back = stretch.inverse().ok_or(Fault::NoArea)?;
    let mut mesh = stretched_sheet(patches, &stretch, gauge.tolerance).map_err(|fault| fault.moved(&back))?;
    mesh.transform(&back);
    Ok(mesh)
}

fn stretched_sheet(patches: &[Patch], stretch: &Affine, tolerance: f64) -> Meshed<Mesh> {
    let surveyed = for_each(patches, |_, patch| survey(patch, stretch, tolerance))?;
    let sides: Vec<Side> = surveyed
        .par_iter()
        .flat_map_iter(|patch| (0..4).map(|number| Side::new(&patch.surface, &patch.probe, number)))
        .collect();
    let noise = surveyed.iter().map(|patch| patch.probe.noise).fold(0.0, f64::max);
    let finest = surveyed.iter().map(|patch| patch.tolerance).fold(f64::INFINITY, f64::min);
    let seams = Seams::find(&sides, noise, finest / 2.0)?;
    let mirrored: Vec<bool> = patches.iter().map(|patch| stretch.after(&patch.placement).mirrors()).collect();
    let turned = seams.orient(&sides, &mirrored)?;

    let grids = for_each(patches, |index, _| {
        let patch = &surveyed[index];
        grid::choose(&patch.surface, &patch.probe, patch.tolerance - seams.widest.min(finest / 2.0))
    })?;
    Fault::afford(grids.iter().map(|grid| 2.0 * grid.diagonals.items().len() as f64).sum())?;
    let asked: Vec<Vec<f64>> = (sides.iter().enumerate())
        .map(|(index, side)| match (&grids[index / 4].lines[side.along], surveyed[index / 4].flat) {
            (lines, Some(_)) => planar::bends_only(side, lines, noise),
            (lines, None) => lines.clone(),
        })
        .collect();
    let mut mesh = Mesh { points: seams.corners.clone(), ..Mesh::default() };
    let rims = stitch(&seams, &sides, &asked, &mut mesh.points);

    let first_inner = mesh.points.len() as u32;
    let filled: Vec<(Vec<Vec3>, Vec<[u32; 3]>)> = (surveyed.par_iter().zip(&grids).zip(rims.par_chunks(4)))
        .map(|((patch, grid), rims)| match patch.flat {
            Some(normal) => (Vec::new(), planar::fill(rims, &mesh.points, normal)),
            None => fill(&patch.surface, grid, rims, first_inner),
        })
        .collect();
    for (index, ((inner, triangles), grid)) in filled.into_iter().zip(grids).enumerate() {
        let shading = match surveyed[index].flat {
            Some(_) => Face::default(),
            None => Face::curved(PatchNormals::new(surveyed[index].surface.clone(), grid)),
        };
        let face = mesh.add_face(Face { material: patches[index].material, ..shading });
        let shift = mesh.points.len() as u32 - first_inner;
        mesh.points.extend(inner);
        mesh.triangles.extend(triangles.into_iter().map(|corners| {
            let [a, b, c] = corners.map(|vertex| if vertex < first_inner { vertex } else { vertex + shift });
            Triangle { corners: if turned[index] { [a, c, b] } else { [a, b, c] }, face }
        }));
    }
    weld_collapsed(&mut mesh, noise);
    Ok(mesh)
}

/// Works on every patch in parallel. A fault is laid at the first patch that has one.
fn for_each<T: Send>(patches: &[Patch], work: impl Fn(usize, &Patch) -> Meshed<T> + Sync) -> Meshed<Vec<T>> {
    let results: Vec<Meshed<T>> =
        patches.par_iter().enumerate().map(|(index, patch)| work(index, patch)).collect();
    results
        .into_iter()
        .zip(patches)
        .map(|(result, patch)| result.map_err(|fault| Fault::Reported(fault.diagnose(patch.span))))
        .collect()
}

fn survey(patch: &Patch, stretch: &Affine, tolerance: f64) -> Meshed<Surveyed> {
    let (surface, tolerance) =
        (patch.surface.transformed(&stretch.after(&patch.placement)), tolerance * patch.fineness);
    let probe = Probe::new(&surface, tolerance)?;
    let area: f64 = probe.each_cell().map(|(_, cell)| cell.area_vector().norm()).sum();
    if area <= probe.noise * surface.bounds().size().max() {
        return Err(Fault::NoArea);
    }
    Ok(Surveyed { flat: planar::flat_normal(&surface, &probe), surface, tolerance, probe })
}

/// The inner points of a grid, numbered from `first_inner`, and its triangles.
fn fill(surface: &NurbsSurface, grid: &Grid, rims: &[Rim], first_inner: u32) -> (Vec<Vec3>, Vec<[u32; 3]>) {
    let [columns, rows] = grid.diagonals.size();
    let inner = surface.points(&grid.lines[0][1..columns], &grid.lines[1][1..rows]).items().to_vec();
    let on_side = |[i, j]: [usize; 2]| [(j == 0, i), (i == columns, j), (j == rows, i), (i == 0, j)];
    let vertex = |at: [usize; 2]| match on_side(at).iter().zip(rims).find(|((is_on, _), _)| *is_on) {
        Some(((_, line), rim)) => rim.vertices[rim.asked[*line]],
        None => first_inner + ((at[0] - 1) * (rows - 1) + at[1] - 1) as u32,
    };
    // What neighbours have added between two grid points.
    let extras = |from: [usize; 2], to: [usize; 2]| -> Vec<u32> {
        let (from, to) = (on_side(from), on_side(to));
        let Some(side) = (0..4).find(|side| from[*side].0 && to[*side].0) else { return Vec::new() };
        let (start, end) = (rims[side].asked[from[side].1], rims[side].asked[to[side].1]);
        let between = rims[side].vertices.get(start.min(end) + 1..start.max(end)).unwrap_or_default();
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
    let mut same = DisjointSets::new(mesh.points.len());
    for [a, b] in mesh.triangles.iter().flat_map(Triangle::edges) {
        if (mesh.points[a as usize] - mesh.points[b as usize]).norm_squared() <= noise * noise {
            same.join(a, b);
        }
    }
    mesh.triangles
        .iter_mut()
        .for_each(|triangle| triangle.corners = triangle.corners.map(|corner| same.find(corner)));
    mesh.triangles.retain(|triangle| !triangle.repeats_a_corner());
    mesh.compact();
}
