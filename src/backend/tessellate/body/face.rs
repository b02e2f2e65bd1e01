//! Fills one face of an exact body: a constrained Delaunay triangulation of its border and its grid, refined until
//! every triangle is within the allowance.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use spade::handles::{FixedUndirectedEdgeHandle, FixedVertexHandle};
use spade::{ConstrainedDelaunayTriangulation, HasPosition, Triangulation};

use super::cells::Cells;
use super::polygon::{Node, Polygons, Segment};
use super::samples::{Corner, Samples, Split};
use crate::backend::fault::{Fault, Meshed};
use crate::backend::tessellate::cell::off_chord;
use crate::backend::tessellate::grid::LIMIT;
use crate::backend::tessellate::trimmed::inside;
use crate::exact::{EdgeCurve, ExactFace, Geometry, Outline};
use crate::mesh::Plane;
use crate::space::{Vec2, Vec3, direction};

/// A grid point nearer to the border than this many cells would only make slivers.
const CLEARANCE: f64 = 0.35;
/// Within so many cells, two nodes of one corner are one, and a point lies on the border.
const SAME_CORNER: f64 = 1e-4;
const ON_BORDER: f64 = 1e-7;
/// A chord of the border may span so many cells of a spline.
const LONGEST_CHORD: f64 = 1.5;
const MAX_ROUNDS: usize = 30;
/// A face that needs so many times the points of its grid has a surface that folds back on itself.
const MAX_GROWTH: usize = 60;
/// A triangle that cannot be refined may stray by so many allowances, as beside an edge that is off its surface.
const WORST: f64 = 4.0;
/// A triangle stands on edge if the cosine of its angle to the surface is below this. It is split in the first
/// rounds, unless its sides are shorter than so many cells.
const UPRIGHT: f64 = 0.5;
const UPRIGHT_ROUNDS: usize = 6;
const SHORTEST_SIDE: f64 = 0.05;
/// How often nodes that touch another part of the border are moved away from it.
const RETREATS: usize = 3;
/// The fewest triangles that are worth a thread.
const BATCH: usize = 256;

type Cdt = ConstrainedDelaunayTriangulation<Node>;

#[derive(Default)]
pub struct Filled {
    pub inner: Vec<Vec3>,
    pub triangles: Vec<[Corner; 3]>,
}

pub enum Filling {
    Done(Filled),
    Wants(Vec<Split>),
}

/// What is done about a border that crosses itself.
#[derive(Clone, Copy, PartialEq)]
pub enum Remedy {
    /// Its chords are halved.
    Split,
    /// The nodes there are left out, each with a triangle of its own that is at most so high.
    CutEars(f64),
}

fn border(face: &ExactFace, samples: &Samples) -> Meshed<(Cells, Polygons)> {
    let outline = Outline::new(face, samples.body.gap, |edge| samples.points(edge)).nested(&face.geometry);
    let is_finite =
        |ring: &crate::exact::Ring| ring.nodes.iter().all(|node| node.uv.iter().all(|t| t.is_finite()));
    if !outline.rings.iter().all(|ring| ring.is_closed() && is_finite(ring)) {
        return Err(unfilled(face, samples));
    }
    let cells = Cells::new(&face.geometry, &outline, samples.allowance)?;
    let polygons = Polygons::new(face, &outline, samples, &cells);
    Ok((cells, polygons))
}

fn unfilled(face: &ExactFace, samples: &Samples) -> Fault {
    let at = face.coedges().next().map_or(Vec3::zeros(), |coedge| samples.points(coedge.edge)[0]);
    Fault::Unfilled(vec![(face.origin, at)])
}

/// A straight edge needs no samples of its own, but a twisted face beside it does.
pub fn long_segments(face: &ExactFace, samples: &Samples) -> Meshed<Vec<Split>> {
    if !matches!(face.geometry, Geometry::Spline(_)) {
        return Ok(Vec::new());
    }
    let (_, polygons) = border(face, samples)?;
    let split = |segment: Segment| {
        let [from, to] = polygons.ends(segment);
        let (edge, chord) = from.chord?;
        let length = (to.place - from.place).amax();
        // The chord is straight in space, and may be far from that in the parameters.
        let bow = off_chord(&face.geometry.point((from.uv + to.uv) / 2.0), &from.point, &to.point).norm();
        let bows = (bow - samples.body.gap).max(0.0) / samples.allowance;
        let pieces =
            if length > LONGEST_CHORD { length } else { 0.0 }.max(bows.sqrt()).ceil().min(1e4) as usize;
        (pieces > 1).then_some(Split { edge, chord, pieces })
    };
    Ok(polygons.segments().filter_map(split).collect())
}

/// No triangle gets a side that is `shunned`, unless that is on the border.
pub fn fill(
    face: &ExactFace,
    samples: &Samples,
    shunned: &FxHashSet<[Corner; 2]>,
    remedy: Remedy,
) -> Meshed<Filling> {
    if let Some(triangles) = shunned.is_empty().then(|| super::flat::fill(face, samples)).flatten() {
        return Ok(Filling::Done(Filled { inner: Vec::new(), triangles }));
    }
    let (cells, mut polygons) = border(face, samples)?;
    if let Some(triangles) =
        super::strip::fill(face, &polygons, samples.allowance).filter(|_| shunned.is_empty())
    {
        return Ok(Filling::Done(Filled { inner: Vec::new(), triangles }));
    }
    if let Some(filled) =
        shunned.is_empty().then(|| super::band::fill(face, &polygons, samples.allowance)).flatten()
    {
        return Ok(Filling::Done(filled));
    }
    let mut ears = Vec::new();
    for round in 0.. {
        if let Some(mut filler) = Filler::new(face, &cells, &mut polygons, samples) {
            let mut filled = filler.refined(&polygons, shunned)?;
            filled.triangles.extend(ears);
            filled.triangles.retain(|[a, b, c]| a != b && b != c && c != a);
            return Ok(Filling::Done(filled));
        }
        let crossings = polygons.crossings();
        if round < RETREATS && polygons.retreat(&crossings) {
            continue;
        }
        let Remedy::CutEars(highest) = remedy else {
            return Ok(Filling::Wants(halves(face, samples, &polygons, &crossings)));
        };
        let at = crossings.first().map(|pair| {
            let shorter = if polygons.length(pair[0]) < polygons.length(pair[1]) { pair[0] } else { pair[1] };
            polygons.ends(shorter)[0].point
        });
        let cut = cut_ears(&mut polygons, &crossings, highest);
        if cut.is_empty() {
            return Err(
                at.map_or_else(|| unfilled(face, samples), |at| Fault::Unfilled(vec![(face.origin, at)]))
            );
        }
        ears.extend(cut);
    }
    unreachable!("the loop ends only by returning")
}

/// The longer chord of each crossing. Without any, the chords of a thin face have changed sides, and all are halved.
fn halves(
    face: &ExactFace,
    samples: &Samples,
    polygons: &Polygons,
    crossings: &[[Segment; 2]],
) -> Vec<Split> {
    let halved = |segment: Segment| {
        let (edge, chord) = polygons.ends(segment)[0].chord?;
        let is_straight = matches!(samples.body.edge(edge).curve, EdgeCurve::Line(_))
            && !matches!(face.geometry, Geometry::Spline(_));
        (!is_straight).then_some(Split { edge, chord, pieces: 2 })
    };
    let longer = |[a, b]: &[Segment; 2]| {
        let [longer, shorter] = if polygons.length(*a) > polygons.length(*b) { [*a, *b] } else { [*b, *a] };
        halved(longer).or_else(|| halved(shorter))
    };
    if crossings.is_empty() {
        polygons.segments().filter_map(halved).collect()
    } else {
        crossings.iter().filter_map(longer).collect()
    }
}

/// Takes the node with the lowest ear out of each crossing, or out of the whole border if there is none.
fn cut_ears(polygons: &mut Polygons, crossings: &[[Segment; 2]], highest: f64) -> Vec<[Corner; 3]> {
    let ear = |polygons: &Polygons, [ring, node]: Segment| {
        let nodes = &polygons.rings[ring];
        [node + nodes.len() - 1, node, node + 1].map(|at| nodes[at % nodes.len()])
    };
    let lowest = |tips: &mut dyn Iterator<Item = Segment>| {
        let heights = tips.map(|tip| {
            let [before, node, after] = ear(polygons, tip).map(|node| node.point);
            let longest = (after - before).norm().max((node - before).norm()).max((after - node).norm());
            ((node - before).cross(&(after - before)).norm() / longest.max(f64::MIN_POSITIVE), tip)
        });
        heights
            .filter(|(height, _)| *height <= highest)
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, tip)| tip)
    };
    let ends = |[ring, node]: Segment| [[ring, node], [ring, (node + 1) % polygons.rings[ring].len()]];
    let mut tips: Vec<Segment> =
        crossings.iter().filter_map(|pair| lowest(&mut pair.iter().copied().flat_map(ends))).collect();
    if crossings.is_empty() {
        tips.extend(lowest(&mut polygons.segments()));
    }
    tips.sort_unstable_by(|a, b| b.cmp(a));
    // The ear of a node is another once its neighbour has gone.
    tips.dedup_by(|next, kept| next[0] == kept[0] && next[1] + 1 >= kept[1]);
    let mut ears = Vec::new();
    for tip @ [ring, node] in tips {
        if polygons.rings[ring].len() > 2 {
            ears.push(ear(polygons, tip).map(|node| node.corner.unwrap_or(Corner::Inner(0))));
            polygons.rings[ring].remove(node);
        }
    }
    ears
}

struct Filler<'a> {
    face: &'a ExactFace,
    cells: &'a Cells,
    allowance: f64,
    cdt: Cdt,
    border: FxHashSet<FixedUndirectedEdgeHandle>,
    /// For each triangle, until one is added.
    is_inside: Option<Vec<bool>>,
    /// Whether a corner has several nodes, as on a seam or at a pole.
    has_doubles: bool,
}

impl<'a> Filler<'a> {
    /// Nothing unless the border is simple, with the face to its left.
    fn new(
        face: &'a ExactFace,
        cells: &'a Cells,
        polygons: &mut Polygons,
        samples: &Samples,
    ) -> Option<Filler<'a>> {
        let mut nodes: Vec<Node> = Vec::with_capacity(polygons.rings.iter().map(Vec::len).sum());
        let mut known: FxHashMap<Option<Corner>, smallvec::SmallVec<[usize; 2]>> = FxHashMap::default();
        let mut sides: Vec<[usize; 2]> = Vec::new();
        polygons.rings.retain(|ring| ring.len() > 2);
        for ring in &mut polygons.rings {
            let number = |node: &mut Node| {
                let mut alone = smallvec::SmallVec::new();
                let may_recur = match node.corner {
                    Some(Corner::Sample { edge, .. }) => {
                        matches!(samples.faces_of(edge), [a, b] if a == b) || cells.lines.is_some()
                    }
                    _ => true,
                };
                let earlier = if may_recur { known.entry(node.corner).or_default() } else { &mut alone };
                let same = earlier
                    .iter()
                    .copied()
                    .find(|other| (nodes[*other].place - node.place).norm() <= SAME_CORNER);
                let index = same.unwrap_or_else(|| {
                    earlier.push(nodes.len());
                    nodes.push(*node);
                    nodes.len() - 1
                });
                node.place = nodes[index].place;
                index
            };
            let numbers: Vec<usize> = ring.iter_mut().map(number).collect();
            sides.extend(
                numbers
                    .iter()
                    .zip(numbers.iter().cycle().skip(1))
                    .filter(|(a, b)| a != b)
                    .map(|(a, b)| [*a, *b]),
            );
        }
        let has_doubles = known.into_values().any(|nodes| nodes.len() > 1);
        if let Some([us, vs]) = &cells.lines {
            let is_clear = polygons.clearance();
            let crossings = polygons.inner_crossings([us.len() - 1, vs.len() - 1], face.sense).into_iter();
            let clear =
                crossings.filter(|[i, j]| is_clear(Vec2::new(*i as f64, *j as f64 * face.sense), CLEARANCE));
            nodes.extend(clear.map(|[i, j]| inner_node(face, cells, Vec2::new(us[i], vs[j]))));
        }
        let (count, mut crosses) = (nodes.len(), false);
        let cdt = Cdt::try_bulk_load_cdt(nodes, sides.clone(), |_| crosses = true).ok();
        let cdt = cdt.filter(|cdt| !crosses && cdt.num_vertices() == count)?;
        let directed = |ends: &[usize; 2]| {
            let [from, to] = ends.map(FixedVertexHandle::from_index);
            cdt.get_edge_from_neighbors(from, to)
        };
        let sides: Vec<_> = sides.iter().map(directed).collect::<Option<_>>()?;
        let mut border = FxHashSet::default();
        sides
            .iter()
            .map(|side| side.fix().as_undirected())
            .for_each(|side| _ = border.insert(side) || border.remove(&side));
        let is_inside = inside(&cdt, &border);
        if !sides.iter().all(|side| is_inside[side.face().index()]) {
            return None;
        }
        Some(Filler {
            face,
            cells,
            allowance: samples.allowance,
            cdt,
            border,
            is_inside: Some(is_inside),
            has_doubles,
        })
    }

    fn triangles(&mut self) -> Vec<[FixedVertexHandle; 3]> {
        let is_inside = self.is_inside.take().unwrap_or_else(|| inside(&self.cdt, &self.border));
        self.cdt
            .inner_faces()
            .filter(|face| is_inside[face.index()])
            .map(|face| face.vertices().map(|vertex| vertex.fix()))
            .collect()
    }

    fn node(&self, handle: FixedVertexHandle) -> Node {
        *self.cdt.vertex(handle).data()
    }

    fn is_on_border(&self, [from, to]: [FixedVertexHandle; 2]) -> bool {
        self.node(from).corner.and(self.node(to).corner).is_some()
            && self.cdt.get_edge_from_neighbors(from, to).is_some_and(|edge| edge.is_constraint_edge())
    }

    fn refined(&mut self, polygons: &Polygons, shunned: &FxHashSet<[Corner; 2]>) -> Meshed<Filled> {
        let is_clear = polygons.clearance();
        let most = MAX_GROWTH * (self.cdt.num_vertices() + MAX_GROWTH);
        let mut settled: FxHashSet<[FixedVertexHandle; 3]> = FxHashSet::default();
        for round in 0.. {
            let triangles = self.triangles();
            let mut wanted: Vec<(Vec2, f64)> = Vec::new();
            if self.cells.lines.is_some() {
                let is_new = |corners: &&[FixedVertexHandle; 3]| {
                    let mut key = **corners;
                    key.sort_unstable();
                    settled.insert(key)
                };
                let new: Vec<&[FixedVertexHandle; 3]> = triangles.iter().filter(is_new).collect();
                let strays =
                    new.into_par_iter().with_min_len(BATCH).filter_map(|corners| self.worst_place(*corners));
                wanted = strays.collect();
                wanted.retain(|(_, error)| *error > 0.0 || round < UPRIGHT_ROUNDS);
            }
            if wanted.is_empty() {
                wanted.extend(self.doubled_sides(&triangles, shunned).into_iter().map(|uv| (uv, 0.0)));
            }
            let count = self.cdt.num_vertices();
            for (uv, error) in wanted {
                let node = inner_node(self.face, self.cells, uv);
                if round < MAX_ROUNDS && is_clear(node.place, ON_BORDER) {
                    _ = self.cdt.locate_vertex(node.position()).is_none() && self.cdt.insert(node).is_ok();
                } else if error > WORST * self.allowance {
                    return Err(Fault::Unfilled(vec![(self.face.origin, node.point)]));
                }
            }
            if self.cdt.num_vertices() == count {
                return Ok(self.numbered(&triangles));
            }
            Fault::afford(self.cdt.num_inner_faces() as f64)?;
            if self.cdt.num_vertices() > most {
                return Err(Fault::Unfilled(vec![(
                    self.face.origin,
                    self.node(FixedVertexHandle::from_index(count)).point,
                )]));
            }
        }
        unreachable!("the loop ends only by returning")
    }

    fn corner(&self, handle: FixedVertexHandle) -> Corner {
        self.node(handle).corner.unwrap_or(Corner::Inner(handle.index() as u32))
    }

    /// The middles of the sides that would be one with another side, in this face or the next.
    fn doubled_sides(
        &self,
        triangles: &[[FixedVertexHandle; 3]],
        shunned: &FxHashSet<[Corner; 2]>,
    ) -> Vec<Vec2> {
        if !self.has_doubles && shunned.is_empty() {
            return Vec::new();
        }
        let is_whole = |corners: &&[FixedVertexHandle; 3]| {
            let [a, b, c] = corners.map(|handle| self.corner(handle));
            a != b && b != c && c != a
        };
        let all = triangles.iter().filter(is_whole).flat_map(|[a, b, c]| [[*a, *b], [*b, *c], [*c, *a]]);
        let sides: Vec<[FixedVertexHandle; 2]> =
            all.filter(|side| side.iter().any(|end| self.node(*end).corner.is_some())).collect();
        let mut uses: FxHashMap<[Corner; 2], usize> = FxHashMap::default();
        sides.iter().for_each(|side| *uses.entry(side.map(|end| self.corner(end))).or_default() += 1);
        let is_doubled = |side: &[FixedVertexHandle; 2]| {
            let [from, to] = side.map(|end| self.corner(end));
            (uses[&[from, to]] > 1 || shunned.contains(&[from.min(to), from.max(to)]))
                && !self.is_on_border(*side)
        };
        sides
            .into_iter()
            .filter(is_doubled)
            .map(|[from, to]| (self.node(from).uv + self.node(to).uv) / 2.0)
            .collect()
    }

    /// Where a triangle that strays too far should get a point, and how far that is.
    ///
    /// Its height over the surface is nearly quadratic. So the heights at its corners and at the middles of its sides
    /// tell where that is greatest.
    fn worst_place(&self, corners: [FixedVertexHandle; 3]) -> Option<(Vec2, f64)> {
        let nodes = corners.map(|handle| self.node(handle));
        let geometry = &self.face.geometry;
        // The border may be off the surface by the body's gap, which no refinement mends.
        let points =
            nodes.map(|node| if node.corner.is_some() { geometry.point(node.uv) } else { node.point });
        let probe = |shares: Vec3| {
            let uv: Vec2 = (0..3).map(|k| nodes[k].uv * shares[k]).sum();
            let point: Vec3 = (0..3).map(|k| points[k] * shares[k]).sum();
            let plane = if let Geometry::Spline(patch) = geometry {
                patch.plane_at(uv)
            } else {
                geometry.tangent_plane(&point)
            };
            (
                uv,
                plane.map_or((0.0, Vec3::zeros()), |Plane { foot, normal }| {
                    (normal.dot(&(point - foot)), normal)
                }),
            )
        };
        let limit =
            self.allowance * if matches!(geometry, Geometry::Spline(_)) { LIMIT } else { 1.0 + ON_BORDER };
        let sides = [[1, 2], [2, 0], [0, 1]];
        let is_free = sides.map(|side| !self.is_on_border(side.map(|k| corners[k])));
        let middles = [0, 1, 2].map(|k| probe((Vec3::repeat(1.0) - Vec3::ith(k, 1.0)) / 2.0));
        let heights = Vec3::from(middles.map(|(_, (height, _))| height));
        let free = || (0..3).filter(|k| is_free[*k]);
        if let Some(worst) = free()
            .max_by(|a, b| heights[*a].abs().total_cmp(&heights[*b].abs()))
            .filter(|k| heights[*k].abs() > limit)
        {
            return Some((middles[worst].0, heights[worst].abs()));
        }
        let stationary = heights.map(|height| height * (heights.sum() - 2.0 * height));
        let shares =
            Some(stationary / stationary.sum()).filter(|shares| shares.iter().all(|share| *share > 0.0));
        let (uv, (height, normal)) = probe(shares.unwrap_or(Vec3::repeat(1.0 / 3.0)));
        if height.abs() > limit.max(heights.amax() / LIMIT * f64::from(heights.amax() > limit)) {
            return Some((uv, height.abs()));
        }
        let facet = direction((points[1] - points[0]).cross(&(points[2] - points[0])))?;
        let length = |k: &usize| (nodes[sides[*k][0]].place - nodes[sides[*k][1]].place).norm();
        let longest =
            free().max_by(|a, b| length(a).total_cmp(&length(b))).filter(|k| length(k) > SHORTEST_SIDE)?;
        let is_whole = sides.iter().all(|[a, b]| self.corner(corners[*a]) != self.corner(corners[*b]));
        (is_whole && facet.dot(&normal) * self.face.sense < UPRIGHT).then_some((middles[longest].0, 0.0))
    }

    fn numbered(&self, triangles: &[[FixedVertexHandle; 3]]) -> Filled {
        let mut inner = Vec::new();
        let mut corners: Vec<Option<Corner>> =
            self.cdt.vertices().map(|vertex| vertex.data().corner).collect();
        let mut number = |handle: FixedVertexHandle| {
            *corners[handle.index()].get_or_insert_with(|| {
                inner.push(self.node(handle).point);
                Corner::Inner(inner.len() as u32 - 1)
            })
        };
        let triangles = triangles.iter().map(|corners| corners.map(&mut number)).collect();
        Filled { inner, triangles }
    }
}

fn inner_node(face: &ExactFace, cells: &Cells, uv: Vec2) -> Node {
    let place = cells.place(uv).component_mul(&Vec2::new(1.0, face.sense));
    Node { place, uv, corner: None, point: face.geometry.point(uv), chord: None }
}
