//! Chains of edges between the two faces of a gap. Each edge has the first face to its left.

use super::gap::Gap;
use crate::mesh::Editor;
use crate::space::distinct;

/// The most edges that are replaced at once.
pub const MAX_EDGES: usize = 400;

/// Whether an edge is further than the allowance from the true cut.
pub fn strays(editor: &Editor, gap: &Gap, edge: [u32; 2]) -> bool {
    gap.is_missed_by(edge.map(|end| editor.mesh().point(end)))
}

/// Whether an edge has the first face to its left and the second to its right.
pub fn is_of_cut(editor: &Editor, gap: &Gap, edge: [u32; 2]) -> bool {
    editor
        .sides(edge)
        .is_some_and(|sides| sides.map(|index| gap.side_of(editor.mesh(), index)) == [Some(0), Some(1)])
}

/// The edges that run on from one end of an edge, as far as they stray, and then some more.
pub fn beyond(editor: &Editor, gap: &Gap, edge: [u32; 2], end: usize, margin: usize) -> Vec<[u32; 2]> {
    let (mut chain, mut last, mut left) = (Vec::new(), edge, margin);
    while chain.len() < MAX_EDGES {
        let onward = |other: u32| if end == 0 { [other, last[0]] } else { [last[1], other] };
        let mut candidates =
            editor.neighbours(last[end]).into_iter().map(onward).filter(|next| is_of_cut(editor, gap, *next));
        let (Some(next), None) = (candidates.next(), candidates.next()) else { break };
        let is_inner =
            editor.star(last[end]).iter().all(|index| gap.side_of(editor.mesh(), *index).is_some());
        let is_stray = strays(editor, gap, next);
        if next == edge || !is_inner || left == 0 && !is_stray {
            break;
        }
        left -= usize::from(!is_stray);
        chain.push(next);
        last = next;
    }
    chain
}

/// With those to both sides, in order.
pub fn stretch(editor: &Editor, gap: &Gap, edge: [u32; 2], margin: usize) -> Vec<[u32; 2]> {
    let [before, after] = [0, 1].map(|end| beyond(editor, gap, edge, end, margin));
    before.into_iter().rev().chain([edge]).chain(after).collect()
}

/// The vertices at which chains of edges start, if `end` is 0, or else end.
pub fn loose_ends(cut: &[[u32; 2]], end: usize) -> Vec<u32> {
    cut.iter()
        .map(|edge| edge[end])
        .filter(|vertex| cut.iter().all(|edge| edge[1 - end] != *vertex))
        .collect()
}

/// The triangles beside chains of edges, and at their inner vertices. Nothing if one is of a third face.
pub fn beside(editor: &Editor, gap: &Gap, cut: &[[u32; 2]]) -> Option<Vec<u32>> {
    let starts = loose_ends(cut, 0);
    let inner =
        cut.iter().filter(|[from, _]| !starts.contains(from)).flat_map(|[from, _]| editor.star(*from));
    let triangles =
        distinct(inner.copied().chain(cut.iter().filter_map(|edge| editor.sides(*edge)).flatten()));
    triangles.iter().all(|index| gap.side_of(editor.mesh(), *index).is_some()).then_some(triangles)
}

/// Some triangles, and those of the two faces that share a vertex with one.
pub fn widened(editor: &Editor, gap: &Gap, triangles: &[u32]) -> Vec<u32> {
    let corners = triangles.iter().flat_map(|index| editor.mesh().triangle(*index).corners);
    let around = corners.flat_map(|corner| editor.star(corner)).copied();
    distinct(around.filter(|index| gap.side_of(editor.mesh(), *index).is_some()))
}
