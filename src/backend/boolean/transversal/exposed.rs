//! What is exposed of one solid: the parts of its triangles that lie in no other.
//!
//! A cut triangle keeps the stretches of its edges and segments along which the winding number is zero. Those join into
//! rings, which are triangulated. Where two segments cross, three solids meet in a triple point.

use smallvec::SmallVec;

use super::Pair;
use super::solid::{Place, Solid};
use super::winding::Windings;
use crate::backend::tessellate::fill_rings;
use crate::mesh::Triangle;
use crate::space::{Bounds, Bvh, Vec3};

/// Up to this many segments in a triangle are tried pair by pair.
const FEW_CUTS: usize = 32;

/// A solid and one of its triangles.
type TriangleId = [u32; 2];

/// Points are numbered as the crossings of all solids, then the vertices of this one, then its triple points.
pub struct Exposed {
    pub triangles: Vec<Triangle>,
    /// Each by its three triangles, in ascending order.
    pub triples: Vec<([TriangleId; 3], Vec3)>,
}

/// A segment as one of its triangles has it, with what is outside the other solid to its left.
struct Cut {
    triangle: u32,
    other: TriangleId,
    ends: [u32; 2],
    /// For an end that is on an edge of this triangle, the corner which that edge leaves.
    edges: [Option<u8>; 2],
}

/// A solid with all the segments that cut it.
pub struct Cuts<'a> {
    solids: &'a [Solid<'a>],
    solid: usize,
    crossings: &'a [Place],
    /// In the order of their triangles.
    cuts: Vec<Cut>,
    at_vertices: Vec<i32>,
    /// The crossings on its edges, each with the winding number of the solids that do not cross there.
    pub at_crossings: Vec<(u32, i32)>,
}

/// A crossing on an edge, and what the winding number gains there.
struct Step {
    crossing: u32,
    gain: i32,
}

/// A stretch that has what is exposed to its left.
struct Side {
    from: u32,
    to: u32,
    /// Where it starts, in the shifted solid.
    start: Vec3,
}

/// Where a segment passes through a triangle of a third solid.
struct Pass {
    cut: usize,
    share: f64,
    third: TriangleId,
    gain: i32,
}

impl<'a> Cuts<'a> {
    /// Nothing if the winding numbers do not add up.
    pub fn new(
        solids: &'a [Solid<'a>],
        solid: usize,
        pairs: &[&Pair],
        crossings: &'a [Place],
    ) -> Option<Self> {
        let mut cuts = Vec::with_capacity(pairs.iter().map(|pair| pair.loops.segments.len()).sum());
        for pair in pairs {
            let side = usize::from(pair.solids[1] == solid);
            cuts.extend(pair.loops.segments.iter().zip(0..).map(|(segment, index)| {
                let ends = [index, segment.next].map(|end| pair.first_crossing + end);
                let edges =
                    segment.edges.map(|edge| Some(edge.corner).filter(|_| usize::from(edge.solid) == side));
                Cut {
                    triangle: segment.triangles[side],
                    other: [pair.solids[1 - side] as u32, segment.triangles[1 - side]],
                    ends: [ends[side], ends[1 - side]],
                    edges: [edges[side], edges[1 - side]],
                }
            }));
        }
        cuts.sort_unstable_by_key(|cut| u64::from(cut.triangle) << 32 | u64::from(cut.ends[0]));
        let mut all =
            Cuts { solids, solid, crossings, cuts, at_vertices: Vec::new(), at_crossings: Vec::new() };
        let mut windings = Windings::new(solids[solid].mesh.points.len());
        for (triangle, cuts) in all.by_triangle() {
            let mut gains = [0; 3];
            for (edge, gain) in cuts.iter().flat_map(|cut| cut.edges.into_iter().zip([1, -1])) {
                edge.into_iter().for_each(|corner| gains[usize::from(corner)] += gain);
            }
            for (edge, gain) in triangle.edges().into_iter().zip(gains).filter(|([from, to], _)| from < to) {
                windings.join(edge, gain)?;
            }
        }
        let others = || pairs.iter().map(|pair| &solids[pair.solids[0] + pair.solids[1] - solid]);
        let measure =
            |vertex: u32| others().map(|other| other.winding_at(&solids[solid].point(vertex))).sum();
        all.at_vertices = windings.at_vertices(measure)?;
        let mut at_crossings = Vec::new();
        for cuts in all.cuts.chunk_by(|a, b| a.triangle == b.triangle) {
            let edges = solids[solid].mesh.triangle(cuts[0].triangle).edges();
            for (edge @ [from, _], corner) in edges.into_iter().zip(0..).filter(|([from, to], _)| from < to) {
                let mut winding = all.at_vertices[from as usize];
                for Step { crossing, gain } in all.steps(cuts, edge, corner) {
                    at_crossings.push((crossing, winding.min(winding + gain)));
                    winding += gain;
                }
            }
        }
        Some(Cuts { at_crossings, ..all })
    }

    fn by_triangle(&self) -> impl Iterator<Item = (&Triangle, &[Cut])> {
        let mut rest = &self.cuts[..];
        self.solids[self.solid].mesh.triangles.iter().zip(0..).map(move |(triangle, index)| {
            let cuts;
            (cuts, rest) = rest.split_at(rest.iter().take_while(|cut| cut.triangle == index).count());
            (triangle, cuts)
        })
    }

    fn shifted(&self, crossing: u32) -> Vec3 {
        self.crossings[crossing as usize].shifted
    }

    /// In order along an edge, which leaves this corner of the cuts' triangle.
    #[inline]
    fn steps(&self, cuts: &[Cut], [from, to]: [u32; 2], corner: u8) -> SmallVec<[Step; 8]> {
        let mut steps = SmallVec::<[Step; 8]>::new();
        for cut in cuts {
            for (end, gain) in [(0, 1), (1, -1)] {
                if cut.edges[end] == Some(corner) {
                    steps.push(Step { crossing: cut.ends[end], gain });
                }
            }
        }
        if steps.len() > 1 {
            // The triangles on both sides must find the same order.
            let [first, last] = [from.min(to), from.max(to)].map(|end| self.solids[self.solid].point(end));
            let along = |step: &Step| (self.shifted(step.crossing) - first).dot(&(last - first));
            steps.sort_unstable_by(|a, b| along(a).total_cmp(&along(b)).then(a.crossing.cmp(&b.crossing)));
            if to < from {
                steps.reverse();
            }
        }
        steps
    }

    /// `at_crossings` has the winding numbers at the crossings of all solids. Nothing if a ring does not close.
    pub fn exposed(self, at_crossings: &[i32]) -> Option<Exposed> {
        let solid = &self.solids[self.solid];
        let first_vertex = self.crossings.len() as u32;
        let triangles = Vec::with_capacity(solid.mesh.triangles.len());
        let mut exposed = Exposed { triangles, triples: Vec::new() };
        let (mut sides, mut passes) = (Vec::new(), Vec::new());
        for (triangle, cuts) in self.by_triangle() {
            if cuts.is_empty() {
                if self.at_vertices[triangle.corners[0] as usize] == 0 {
                    let corners = triangle.corners.map(|corner| first_vertex + corner);
                    exposed.triangles.push(Triangle { corners, ..*triangle });
                }
                continue;
            }
            self.add_edges(triangle, cuts, &mut sides);
            self.find_passes(cuts, &mut passes);
            self.add_segments(cuts, &passes, at_crossings, &mut sides, &mut exposed);
            if !sides.is_empty() {
                let add = |corners| exposed.triangles.push(Triangle { corners, ..*triangle });
                fill(&mut sides, solid.mesh.area_vector(triangle), add)?;
                sides.clear();
            }
        }
        Some(exposed)
    }

    fn add_edges(&self, triangle: &Triangle, cuts: &[Cut], sides: &mut Vec<Side>) {
        let first_vertex = self.crossings.len() as u32;
        for (edge @ [first, last], corner) in triangle.edges().into_iter().zip(0..) {
            let mut winding = self.at_vertices[first as usize];
            let (mut from, mut start) = (first_vertex + first, self.solids[self.solid].point(first));
            for Step { crossing, gain } in self.steps(cuts, edge, corner) {
                if winding == 0 {
                    sides.push(Side { from, to: crossing, start });
                }
                (from, start, winding) = (crossing, self.shifted(crossing), winding + gain);
            }
            if winding == 0 {
                sides.push(Side { from, to: first_vertex + last, start });
            }
        }
    }

    /// In order along each cut.
    fn find_passes(&self, cuts: &[Cut], passes: &mut Vec<Pass>) {
        passes.clear();
        if cuts.iter().all(|cut| cut.other[0] == cuts[0].other[0]) {
            return;
        }
        let bounds: SmallVec<[Bounds; 16]> = cuts
            .iter()
            .map(|cut| Bounds::of(cut.ends.map(|end| self.shifted(end))).grown(self.solids[0].snap))
            .collect();
        let pass = |cut: usize, third @ [solid, triangle]: TriangleId| {
            let facet = self.solids[solid as usize].facet(triangle);
            let [from, to] = cuts[cut].ends.map(|end| facet.height(&self.shifted(end)));
            let gain = i32::from(from > 0.0) - i32::from(to > 0.0);
            (gain != 0).then(|| Pass { cut, share: from / (from - to), third, gain })
        };
        let mut try_pair = |a: usize, b: usize| {
            if a < b
                && cuts[a].other[0] != cuts[b].other[0]
                && bounds[a].meets(&bounds[b])
                && let Some(first) = pass(a, cuts[b].other)
                && let Some(second) = pass(b, cuts[a].other)
            {
                passes.extend([first, second]);
            }
        };
        if cuts.len() <= FEW_CUTS {
            (0..cuts.len()).for_each(|b| (0..b).for_each(|a| try_pair(a, b)));
        } else {
            let bvh = Bvh::new(bounds.iter().copied());
            (0..cuts.len()).for_each(|b| bvh.meeting(&bounds[b], |a| try_pair(a, b)));
        }
        passes.sort_unstable_by(|a, b| a.cut.cmp(&b.cut).then(a.share.total_cmp(&b.share)));
    }

    fn add_segments(
        &self,
        cuts: &[Cut],
        mut passes: &[Pass],
        at_crossings: &[i32],
        sides: &mut Vec<Side>,
        exposed: &mut Exposed,
    ) {
        let first_triple = (self.crossings.len() + self.solids[self.solid].mesh.points.len()) as u32;
        let known = exposed.triples.len();
        for (index, cut) in cuts.iter().enumerate() {
            let [first, last] = cut.ends.map(|end| &self.crossings[end as usize]);
            let (mut from, mut start) = (cut.ends[0], first.shifted);
            let mut winding = at_crossings[from as usize];
            while let Some(pass) = passes.first().filter(|pass| pass.cut == index) {
                if winding == 0 || winding + pass.gain == 0 {
                    let place = first.lerp(last, pass.share);
                    let mut key = [[self.solid as u32, cut.triangle], cut.other, pass.third];
                    key.sort_unstable();
                    let triples = &mut exposed.triples;
                    let triple =
                        (known..triples.len()).find(|at| triples[*at].0 == key).unwrap_or_else(|| {
                            triples.push((key, place.unshifted));
                            triples.len() - 1
                        });
                    let to = first_triple + triple as u32;
                    if winding == 0 {
                        sides.push(Side { from, to, start });
                    }
                    (from, start) = (to, place.shifted);
                }
                (passes, winding) = (&passes[1..], winding + pass.gain);
            }
            if winding == 0 {
                sides.push(Side { from, to: cut.ends[1], start });
            }
        }
    }
}

/// Triangulates what some sides enclose. Nothing unless they join into rings.
fn fill(sides: &mut [Side], normal: Vec3, mut add: impl FnMut([u32; 3])) -> Option<()> {
    sides.sort_unstable_by_key(|side| side.from);
    let mut is_used: SmallVec<[bool; 32]> = SmallVec::from_elem(false, sides.len());
    let mut order: SmallVec<[u32; 32]> = SmallVec::new();
    let mut lengths: SmallVec<[usize; 4]> = SmallVec::new();
    for first in 0..sides.len() {
        let (mut side, before) = (first, order.len());
        while !std::mem::replace(&mut is_used[side], true) {
            order.push(side as u32);
            side = sides.binary_search_by_key(&sides[side].to, |next| next.from).ok()?;
        }
        match order.len() - before {
            0 => {}
            3.. if side == first => lengths.push(order.len() - before),
            _ => return None,
        }
    }
    let mut rest = &order[..];
    let rings: SmallVec<[&[u32]; 4]> =
        lengths.iter().filter_map(|length| rest.split_off(..*length)).collect();
    let points: SmallVec<[Vec3; 16]> = sides.iter().map(|side| side.start - sides[0].start).collect();
    fill_rings(&rings, &points, normal, |corners| add(corners.map(|side| sides[side as usize].from)));
    Some(())
}
