//! The border of a face as polygons in units of cells: where they cross, and what lies inside them.

use robust::{Coord, orient2d};
use spade::{HasPosition, Point2};

use super::cells::Cells;
use super::samples::{Corner, Samples};
use crate::backend::tessellate::cell::off_chord;
use crate::exact::{ExactFace, Geometry, Outline};
use crate::space::{Bounds, Bvh, Vec2, Vec3};

/// As shares of its shorter segment: a node this near another touches it, and then moves so far.
const TOUCH: f64 = 1e-6;
const RETREAT: f64 = 5e-5;
/// Rows of inner nodes are shifted against each other by multiples of this many cells.
const SHEAR: f64 = 1e-12;

#[derive(Clone, Copy)]
pub struct Node {
    pub place: Vec2,
    pub uv: Vec2,
    /// Nothing inside the face.
    pub corner: Option<Corner>,
    /// Of the mesh.
    pub point: Vec3,
    /// The edge and the index of its chord that lead to the next node. Along a pole there is none.
    pub chord: Option<(u32, usize)>,
}

impl HasPosition for Node {
    type Scalar = f64;
    fn position(&self) -> Point2<f64> {
        // The corners of a cell lie on one circle, which only slow exact arithmetic can confirm.
        let x = if self.corner.is_some() { self.place.x } else { self.place.x + SHEAR * self.place.y };
        let [x, y] =
            [x, self.place.y].map(|value| if value.abs() < spade::MIN_ALLOWED_VALUE { 0.0 } else { value });
        Point2::new(x, y)
    }
}

/// Each has the face to its left.
pub struct Polygons {
    pub rings: Vec<Vec<Node>>,
}

/// A ring, and the node of it at which a segment starts.
pub type Segment = [usize; 2];

impl Polygons {
    pub fn new(face: &ExactFace, outline: &Outline, samples: &Samples, cells: &Cells) -> Polygons {
        // A mirror image puts the face to the left whichever its sense.
        let place = |uv: Vec2| cells.place(uv).component_mul(&Vec2::new(1.0, face.sense));
        let polygon = |(ring, coedges): (&crate::exact::Ring, &Vec<crate::exact::Coedge>)| {
            let mut nodes = Vec::with_capacity(ring.nodes.len());
            for (node, [from, to]) in ring.nodes.iter().zip(ring.segments()) {
                let coedge = coedges[node.coedge];
                let (corner, point) = (
                    Some(samples.corner(coedge.edge, node.sample)),
                    samples.points(coedge.edge)[node.sample],
                );
                let chord = (!node.enters_pole).then(|| Samples::chord_after(coedge, node.sample));
                let here = Node { place: place(from), uv: from, corner, point, chord };
                nodes.push(here);
                // A pole gets a node at each grid line, so that every triangle at it is narrow. So does a stretch of
                // a spline's side that is one point.
                let may_halt = node.enters_pole || matches!(face.geometry, Geometry::Spline(_));
                for uv in cells.crossings(from, to).filter(|_| may_halt) {
                    let next =
                        chord.map(|_| if coedge.is_forward { node.sample + 1 } else { node.sample - 1 });
                    let is_at = |sample: &usize| {
                        let point = samples.points(coedge.edge)[*sample];
                        node.enters_pole
                            || (face.geometry.point(uv) - point).norm()
                                <= 2.0 * samples.body.gap + TOUCH * samples.allowance
                    };
                    if let Some(sample) = [node.sample].into_iter().chain(next).find(is_at) {
                        let (corner, point) =
                            (Some(samples.corner(coedge.edge, sample)), samples.points(coedge.edge)[sample]);
                        nodes.push(Node { place: place(uv), uv, corner, point, chord });
                    }
                }
            }
            nodes
        };
        Polygons { rings: outline.rings.iter().zip(&face.loops).map(polygon).collect() }
    }

    pub fn segments(&self) -> impl Iterator<Item = Segment> {
        self.rings.iter().enumerate().flat_map(|(ring, nodes)| (0..nodes.len()).map(move |node| [ring, node]))
    }

    pub fn ends(&self, [ring, node]: Segment) -> [&Node; 2] {
        let nodes = &self.rings[ring];
        [&nodes[node], &nodes[(node + 1) % nodes.len()]]
    }

    pub fn length(&self, segment: Segment) -> f64 {
        let [from, to] = self.ends(segment);
        (to.place - from.place).norm()
    }

    /// The pairs of segments that cross or touch, other than at a corner that they share.
    pub fn crossings(&self) -> Vec<[Segment; 2]> {
        let all: Vec<Segment> = self.segments().collect();
        let boxes: Vec<Bounds> = all
            .iter()
            .map(|segment| Bounds::of(self.ends(*segment).map(|node| node.place.push(0.0))))
            .collect();
        let bvh = Bvh::new(boxes.iter().copied());
        let mut pairs = Vec::new();
        for (index, bounds) in boxes.iter().enumerate() {
            bvh.meeting(bounds, |other| {
                if other > index && meet(self.ends(all[index]), self.ends(all[other])) {
                    pairs.push([all[index], all[other]]);
                }
            });
        }
        pairs.sort_unstable();
        pairs
    }

    /// Moves each node that only touches another segment a little into the narrower of its two angles, which parts
    /// them. Its point in the mesh stays. Says whether there was any.
    pub fn retreat(&mut self, crossings: &[[Segment; 2]]) -> bool {
        let mut moves = Vec::new();
        for [ours @ [ring, node], theirs] in crossings.iter().flat_map(|[a, b]| [[*a, *b], [*b, *a]]) {
            let (nodes, [from, to]) = (&self.rings[ring], self.ends(theirs));
            for tip in [node, node + 1] {
                let [before, at, after] =
                    [tip + nodes.len() - 1, tip, tip + 1].map(|at| nodes[at % nodes.len()]);
                let arms = [before, after].map(|end| end.place - at.place);
                let shortest = arms[0].norm().min(arms[1].norm());
                let distance =
                    off_chord(&at.place.push(0.0), &from.place.push(0.0), &to.place.push(0.0)).norm();
                let inward = (arms[0].normalize() + arms[1].normalize()).try_normalize(TOUCH);
                if distance < TOUCH * shortest.min(self.length(ours))
                    && at.corner != from.corner
                    && at.corner != to.corner
                {
                    moves.extend(
                        inward
                            .map(|inward| (ring, tip % nodes.len(), at.place + inward * RETREAT * shortest)),
                    );
                }
            }
        }
        moves.iter().for_each(|(ring, node, place)| self.rings[*ring][*node].place = *place);
        !moves.is_empty()
    }

    /// The crossings of a grid's lines that are inside, by the even-odd rule along each row.
    pub fn inner_crossings(&self, [columns, rows]: [usize; 2], sense: f64) -> Vec<[usize; 2]> {
        let mut crossings: Vec<Vec<f64>> = vec![Vec::new(); rows + 1];
        for segment in self.segments() {
            let [a, b] = self.ends(segment).map(|node| Vec2::new(node.place.x, node.place.y * sense));
            let passed =
                (a.y.min(b.y).ceil().max(1.0) as usize..rows).take_while(|row| (*row as f64) < a.y.max(b.y));
            passed.for_each(|row| crossings[row].push(a.x + (b.x - a.x) * (row as f64 - a.y) / (b.y - a.y)));
        }
        let mut inside = Vec::new();
        for (row, mut xs) in crossings.into_iter().enumerate() {
            xs.sort_by(f64::total_cmp);
            for [from, to] in xs.as_chunks::<2>().0 {
                inside.extend(
                    (from.ceil().max(1.0) as usize..columns)
                        .take_while(|column| (*column as f64) < *to)
                        .map(|column| [column, row]),
                );
            }
        }
        inside
    }

    /// Tells whether a place is further than a margin from the border.
    pub fn clearance(&self) -> impl Fn(Vec2, f64) -> bool {
        let prepared = std::cell::OnceCell::new();
        move |place, margin| {
            let (bvh, segments) = prepared.get_or_init(|| {
                let ends = |segment: Segment| self.ends(segment).map(|node| node.place.push(0.0));
                let segments: Vec<[Vec3; 2]> = self.segments().map(ends).collect();
                (Bvh::new(segments.iter().map(|ends| Bounds::of(*ends))), segments)
            });
            let point = place.push(0.0);
            let squared =
                |index: usize| off_chord(&point, &segments[index][0], &segments[index][1]).norm_squared();
            bvh.nearest(&Bounds::of([point]), margin * margin, squared).is_none()
        }
    }
}

/// For segments whose boxes meet.
fn meet(first: [&Node; 2], second: [&Node; 2]) -> bool {
    let side = |[a, b]: [&Node; 2], node: &Node| {
        let [a, b, c] = [a, b, node].map(|node| Coord { x: node.place.x, y: node.place.y });
        orient2d(a, b, c)
    };
    let is_shared = |a: &Node, b: &Node| a.corner == b.corner && a.place == b.place;
    match [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter().find(|(i, j)| is_shared(first[*i], second[*j])) {
        Some((i, j)) => {
            let (joint, ours, theirs) = (first[i], first[1 - i], second[1 - j]);
            !is_shared(ours, theirs)
                && side(first, theirs) == 0.0
                && (ours.place - joint.place).dot(&(theirs.place - joint.place)) > 0.0
        }
        None => [[first, second], [second, first]]
            .iter()
            .all(|[line, ends]| side(*line, ends[0]) * side(*line, ends[1]) <= 0.0),
    }
}
