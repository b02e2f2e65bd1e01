//! Meshes a recovered body again, compares each face's area and the whole volume with the first mesh's, and sorts its
//! shells into solids and voids.

use super::layout::Layout;
use super::{Attempt, Flaw};
use crate::backend::fault::Fault;
use crate::backend::tessellate::exact_body;
use crate::exact::ExactBody;
use crate::mesh::{Closure, Mesh};
use crate::space::{Bounds, Vec3};

/// The second mesh is so many times coarser.
const COARSER: f64 = 3.0;
/// A face's area may change by this share, and by a strip along its border that is this share of the stray wide.
const AREA_SHARE: f64 = 0.05;
const STRIP: f64 = 0.1;
/// A face is not truly there if it is left with this share of its area, and this share of the allowance as its width.
const NO_WIDTH: f64 = 0.01;
/// Edges may cross each other by so many of the body's gaps.
const OVERLAP: f64 = 4.0;

type Pieces = Vec<Vec<Vec<u32>>>;

pub fn pieces(body: &ExactBody, layout: &Layout) -> Attempt<Pieces> {
    let (first, precision) = (&layout.faces.mesh, layout.faces.precision);
    let anywhere = || vec![Flaw { at: first.tip(), faces: Vec::new() }];
    let (second, _) =
        exact_body(body, COARSER * precision.allowance, OVERLAP * body.gap).map_err(|fault| match fault {
            Fault::Unfilled(faces) => {
                faces.into_iter().map(|(origin, at)| layout.flaw(at, [origin])).collect()
            }
            _ => anywhere(),
        })?;
    let mut areas = vec![0.0; layout.regions.len()];
    for triangle in &second.triangles {
        areas[body.faces[triangle.face as usize].origin as usize] +=
            second.area_vector(triangle).norm() / 2.0;
    }
    let mut borders = vec![0.0; layout.regions.len()];
    for ((triangle, across), region) in
        first.triangles.iter().zip(&layout.faces.neighbours).zip(&layout.region_of)
    {
        let sides = triangle.edges().into_iter().zip(across);
        let outer = sides
            .filter(|(_, across)| across.is_none_or(|across| layout.region_of[across as usize] != *region));
        borders[*region as usize] +=
            outer.map(|([from, to], _)| (first.point(to) - first.point(from)).norm()).sum::<f64>();
    }
    let mut is_kept = vec![false; areas.len()];
    body.faces.iter().for_each(|face| is_kept[face.origin as usize] = true);
    let differs = |region: &u32| {
        let (before, after) = (layout.region(*region).area, areas[*region as usize]);
        let has_no_width = is_kept[*region as usize]
            && after < NO_WIDTH * before
            && after < precision.allowance * NO_WIDTH * borders[*region as usize];
        has_no_width
            || (after - before).abs()
                > AREA_SHARE * before + STRIP * precision.stray * borders[*region as usize]
    };
    let flaws: Vec<Flaw> =
        (0..areas.len() as u32).filter(differs).map(|region| layout.flaw_in(region)).collect();
    if !flaws.is_empty() {
        return Err(flaws);
    }
    let is_curved = |region: &&super::layout::Region| region.is_facet || region.geometry.as_plane().is_none();
    let curved: f64 = layout.regions.iter().filter(is_curved).map(|region| region.area).sum();
    let slack = (1.0 + COARSER) * precision.allowance * curved
        + (precision.noise + body.gap) * areas.iter().sum::<f64>();
    if layout.faces.closure == Closure::Solid && (second.volume() - first.volume()).abs() > slack {
        return Err(anywhere());
    }
    nested(body, &second, layout.faces.closure).ok_or_else(anywhere)
}

/// Nothing if the file's topology had to be mended to mesh it.
pub fn pieces_as_read(body: &ExactBody, closure: Closure, allowance: f64) -> Option<Pieces> {
    let (mesh, found) = exact_body(body, COARSER * allowance, OVERLAP * (allowance + body.gap)).ok()?;
    found
        .is_some_and(|found| found == Closure::Solid || found == closure)
        .then(|| nested(body, &mesh, closure))?
}

/// Nothing if a shell is inside out and in no other.
fn nested(body: &ExactBody, mesh: &Mesh, closure: Closure) -> Option<Pieces> {
    let shells = body.shells();
    if closure == Closure::Sheet {
        return Some(shells.into_iter().map(|shell| vec![shell]).collect());
    }
    let mut shell_of = vec![0; body.faces.len()];
    shells
        .iter()
        .enumerate()
        .for_each(|(shell, faces)| faces.iter().for_each(|face| shell_of[*face as usize] = shell));
    let mut triangles = vec![Vec::new(); shells.len()];
    mesh.triangles.iter().for_each(|triangle| triangles[shell_of[triangle.face as usize]].push(*triangle));
    let measured = |triangles: Vec<_>| {
        let mesh = mesh.subset(triangles);
        (mesh.volume(), mesh.bounds(), mesh)
    };
    let meshes: Vec<(f64, Bounds, Mesh)> = triangles.into_iter().map(measured).collect();
    let mut pieces: Pieces = shells
        .iter()
        .zip(&meshes)
        .map(|(shell, (volume, ..))| Vec::from_iter((*volume > 0.0).then(|| shell.clone())))
        .collect();
    for (void, (_, bounds, inner)) in
        shells.into_iter().zip(&meshes).filter(|(_, (volume, ..))| *volume <= 0.0)
    {
        // A void may touch its solid, but hardly at all of these.
        let probes: Vec<Vec3> = inner
            .triangles
            .iter()
            .step_by(inner.triangles.len().div_ceil(3).max(1))
            .map(|triangle| inner.centroid(triangle))
            .collect();
        let holds = |(_, (volume, outer_bounds, outer)): &(usize, &(f64, Bounds, Mesh))| {
            *volume > 0.0
                && outer_bounds.meets(bounds)
                && 2 * probes.iter().filter(|probe| outer.encloses(probe)).count() > probes.len()
        };
        let (host, _) = meshes.iter().enumerate().filter(holds).min_by(|a, b| a.1.0.total_cmp(&b.1.0))?;
        pieces[host].push(void);
    }
    pieces.retain(|piece| !piece.is_empty());
    Some(pieces)
}
