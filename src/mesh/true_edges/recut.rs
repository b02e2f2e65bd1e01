//! Cuts two faces anew where their edge could not be moved: round a critical point of the gap between them
//! (`critical.rs`), or along a stretch of a thin wedge.
//!
//! The stray edges go, with the triangles of both faces beside them. The true cut is traced between the loose ends
//! (`gap.rs`), and the cavity in each face is filled up to it (`refill.rs`). If that fails, a wider cavity is tried.

use rustc_hash::FxHashSet;

use super::critical::{self, REACHES};
use super::gap::{CriticalPoint, Gap};
use super::refill::{Arc, Cavity};
use super::stretch::{beside, loose_ends, strays, stretch, widened};
use crate::mesh::{Editor, ExactSurface, Mesh, sorted};
use crate::space::Vec3;

/// Faces that are more allowances apart at a critical point are told apart by their facets.
const MAX_GAP: f64 = 2.0;
/// How many sound edges to each side of a stray one are replaced with it, in the order tried.
const MARGINS: [usize; 3] = [0, 1, 3];

/// The ends of each edge are in ascending order.
pub fn recut(editor: &mut Editor, surfaces: &[Option<ExactSurface>], edges: &[[u32; 2]]) {
    let mut given_up: FxHashSet<[u32; 2]> = FxHashSet::default();
    let count = editor.mesh().triangles.len() as u32;
    let mut of_faces = vec![Vec::new(); surfaces.len()];
    (0..count).for_each(|index| of_faces[editor.mesh().triangle(index).face as usize].push(index));
    for edge in edges {
        let gap = editor.sides(*edge).and_then(|sides| Gap::between(editor.mesh(), surfaces, sides));
        let Some(gap) = gap.filter(|gap| !given_up.contains(edge) && strays(editor, gap, *edge)) else {
            continue;
        };
        let chain = stretch(editor, &gap, *edge, 0);
        let point = critical_point_beside(editor.mesh(), &gap, &chain);
        let old = gap.sides.iter().flat_map(|side| &of_faces[side.face as usize]).copied();
        let candidates = old.chain(count..editor.mesh().triangles.len() as u32);
        let is_done = point
            .is_some_and(|point| critical::recut(editor, &gap, &point, (&chain, *edge), candidates))
            || is_crossing(editor.mesh(), &gap, *edge, &chain)
                && MARGINS.iter().any(|margin| along_stretch(editor, &gap, *edge, *margin).is_some());
        if !is_done {
            given_up.extend(chain.into_iter().map(sorted));
        }
    }
}

/// Whether the faces pass through each other along a chain with this edge. Those that only touch have no cut to trace.
fn is_crossing(mesh: &Mesh, gap: &Gap, edge: [u32; 2], chain: &[[u32; 2]]) -> bool {
    let chord = |edge: &[u32; 2]| edge.map(|end| mesh.point(end));
    !gap.runs_on(chord(&edge))
        && chain.iter().map(chord).any(|[from, to]| gap.crosses_near(&((from + to) / 2.0)))
}

fn critical_point_beside(mesh: &Mesh, gap: &Gap, chain: &[[u32; 2]]) -> Option<CriticalPoint> {
    let chords = || chain.iter().map(|edge| edge.map(|end| mesh.point(end)));
    let miss = |end: &Vec3| gap.miss_of(end).unwrap_or(0.0);
    let point = gap.critical_point_from(chords().flatten().max_by(|a, b| miss(a).total_cmp(&miss(b)))?)?;
    let is_near = chords().any(|chord| point.distance(chord) <= (REACHES[1] * gap.allowance).sqrt());
    Some(point).filter(|point| is_near && point.is_isolated() && point.gap.abs() <= MAX_GAP * gap.allowance)
}

fn along_stretch(editor: &mut Editor, gap: &Gap, edge: [u32; 2], margin: usize) -> Option<()> {
    let chain = stretch(editor, gap, edge, margin);
    let ends = [chain[0][0], chain[chain.len() - 1][1]];
    let places = ends.map(|end| editor.mesh().point(end));
    if loose_ends(&chain, 0).is_empty()
        || places.iter().any(|end| gap.miss_of(end).is_none_or(|miss| miss > gap.allowance))
    {
        return None;
    }
    let arc = Arc::of_cut(Some(ends), gap.traced(places)?);
    let triangles =
        (0..margin).fold(beside(editor, gap, &chain)?, |triangles, _| widened(editor, gap, &triangles));
    let center = editor.mesh().point(chain[chain.len() / 2][0]);
    Cavity { gap, sides: &gap.sides, center, triangles, cut: chain }.refill(editor, &[arc])
}
