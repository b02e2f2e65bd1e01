//! The region where a function of the plane is negative, by marching squares.
//!
//! Interval arithmetic over a quadtree finds the blocks that the outline may cross. Crossings are found on the true
//! function, corners are put where the tangents beside them meet, and the Douglas–Peucker algorithm drops the points
//! that the tolerance does not need.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::field::{Batch, Prune, Tape};
use crate::space::{Bounds, Vec3, direction, distance_to_segment};
use crate::spline::solve_rising;

/// The side of a square, and how far a chord may stray, as shares of the tolerance.
const CELL: f64 = 0.25;
const CHORD: f64 = 0.5;
/// The fewest squares across the box, and those along the side of a block.
const LEAST_CELLS: f64 = 256.0;
const BLOCK: i64 = 8;
const MAX_BLOCKS: usize = 2_000_000;
/// Normals whose angle has a smaller cosine are on two sides of a corner, which is within so many squares.
const CORNER: f64 = 0.98;
const CORNER_REACH: f64 = 100.0;
/// Keeps a tip at round coordinates clear of where its key changes.
const OFF_ROUND: f64 = 0.3719;

pub enum Uncontoured {
    /// The function has no value here.
    Undefined(Vec3),
    TooIntricate,
}

/// A node of the grid, and the axis along which a side starts from it.
type Side = ([i64; 2], usize);

/// Its nodes count from -1 to one more than the squares. Those two lie on the box too, but are always outside.
struct Grid<'a> {
    tape: &'a Tape,
    bounds: Bounds,
    counts: [i64; 2],
    cell: f64,
}

pub struct Contours {
    /// Closed, with the inside on their left. Some may overlap at sharp tips.
    pub polygons: Vec<Vec<Vec3>>,
    /// Other points of the true outline. One that is far from the polygons is on something too thin for the grid.
    pub witnesses: Vec<Vec3>,
}

pub fn contours(tape: &Tape, bounds: Bounds, tolerance: f64) -> Result<Contours, Uncontoured> {
    let cell = (CELL * tolerance).min(bounds.size().max() / LEAST_CELLS);
    let counts = [0, 1].map(|axis| (bounds.size()[axis] / cell).ceil().min(f64::from(u32::MAX)) as i64);
    let grid = Grid { tape, bounds, counts, cell };
    let blocks = grid.blocks()?;
    let links: Vec<Vec<[Side; 2]>> = blocks
        .par_iter()
        .map(|block| grid.links(*block))
        .collect::<Vec<_>>()
        .into_iter()
        .collect::<Result<_, _>>()?;
    let mut next: FxHashMap<Side, Side> = links.iter().flatten().map(|[from, to]| (*from, *to)).collect();
    let mut loops: Vec<Vec<Side>> = (links.iter().flatten())
        .map(|[start, _]| {
            std::iter::successors(next.remove(start), |side| next.remove(side)).collect::<Vec<_>>()
        })
        .filter(|sides| !sides.is_empty())
        .collect();
    loops.sort_by_key(|sides| std::cmp::Reverse(sides.len()));
    // Near a sharp tip the grid sees islands, which the tip of their mainland covers.
    let mut tips = FxHashSet::default();
    let mut polygons = Vec::new();
    for sides in loops {
        let (points, corners) = grid.outline(&sides);
        let keys: Vec<[i64; 2]> = corners
            .iter()
            .map(|at| [0, 1].map(|axis| (points[*at][axis] / cell + OFF_ROUND).floor() as i64))
            .collect();
        if sides.len() as f64 > 4.0 * CORNER_REACH || !keys.iter().any(|key| tips.contains(key)) {
            tips.extend(keys);
            polygons.push(simplified(&points, corners, (CHORD * tolerance).min(2.0 * cell)));
        }
    }
    let blank = blocks.par_iter().zip(&links).filter(|(_, links)| links.is_empty());
    let mut witnesses: Vec<Vec3> = blank.filter_map(|(block, _)| grid.witness(*block)).collect();
    witnesses.extend(polygons.extract_if(.., |polygon| polygon.len() < 3).flatten());
    Ok(Contours { polygons, witnesses })
}

impl Grid<'_> {
    fn coordinate(&self, axis: usize, node: i64) -> f64 {
        let (Bounds { min, max }, count) = (self.bounds, self.counts[axis]);
        if node >= count {
            max[axis]
        } else {
            min[axis] + (max[axis] - min[axis]) * node.max(0) as f64 / count as f64
        }
    }

    fn point(&self, [i, j]: [i64; 2]) -> Vec3 {
        Vec3::new(self.coordinate(0, i), self.coordinate(1, j), 0.0)
    }

    fn is_beyond(&self, node: [i64; 2]) -> bool {
        (0..2).any(|axis| node[axis] < 0 || node[axis] > self.counts[axis])
    }

    /// The first node of each block that the outline may cross.
    fn blocks(&self) -> Result<Vec<[i64; 2]>, Uncontoured> {
        let mut size = ((self.counts[0].max(self.counts[1]) + 2) as u64).next_power_of_two() as i64;
        let mut blocks = vec![[-1, -1]];
        while size > BLOCK {
            size /= 2;
            let matters = |first: &[i64; 2]| {
                let last = first.map(|node| node + size);
                let range = self
                    .tape
                    .restrict(&Bounds::of([*first, last].map(|node| self.point(node))), Prune::NearSurface)
                    .0;
                (0..2).all(|axis| first[axis] <= self.counts[axis])
                    && (range.may_change_sign()
                        || range.high < 0.0 && (self.is_beyond(*first) || self.is_beyond(last)))
            };
            let quarters =
                |[i, j]: &[i64; 2]| [[*i, *j], [i + size, *j], [*i, j + size], [i + size, j + size]];
            blocks = blocks.par_iter().flat_map_iter(quarters).filter(matters).collect();
            let is_undefined = |point: &Vec3| self.tape.value(point).is_nan();
            if blocks.len() > MAX_BLOCKS {
                let undefined = blocks.iter().map(|first| self.point(*first)).find(is_undefined);
                return Err(undefined.map_or(Uncontoured::TooIntricate, Uncontoured::Undefined));
            }
        }
        Ok(blocks)
    }

    /// For each piece of outline in a block, the sides of its square by which it comes and goes.
    fn links(&self, first: [i64; 2]) -> Result<Vec<[Side; 2]>, Uncontoured> {
        const NODES: usize = BLOCK as usize + 1;
        let [xs, ys] = [0, 1].map(|axis| {
            std::array::from_fn::<_, NODES, _>(|k| self.coordinate(axis, first[axis] + k as i64))
        });
        let values = Batch::default().grid(self.tape, [&xs, &ys, &[0.0]]);
        if let Some(at) = values.iter().position(|value| value.is_nan()) {
            return Err(Uncontoured::Undefined(Vec3::new(xs[at / NODES], ys[at % NODES], 0.0)));
        }
        let is_inside = |node @ [i, j]: [i64; 2]| {
            !self.is_beyond(node) && values[(i - first[0]) as usize * NODES + (j - first[1]) as usize] < 0.0
        };
        let mut links = Vec::new();
        for [i, j] in (0..BLOCK * BLOCK).map(|at| [first[0] + at / BLOCK, first[1] + at % BLOCK]) {
            let corners = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]];
            let (inside, sides) =
                (corners.map(is_inside), [([i, j], 0), ([i + 1, j], 1), ([i, j + 1], 0), ([i, j], 1)]);
            for from in (0..4).filter(|side| inside[*side] && !inside[(side + 1) % 4]) {
                let enters = |side: &usize| !inside[*side] && inside[(side + 1) % 4];
                let is_parted = inside == [true, false, true, false] || inside == [false, true, false, true];
                let is_parted = is_parted
                    && self.tape.value(&self.point(corners[0]).lerp(&self.point(corners[2]), 0.5)) >= 0.0;
                let to = (if is_parted { 3 } else { 1 }..4).map(|step| (from + step) % 4).find(enters);
                links.extend(to.map(|to| [sides[from], sides[to]]));
            }
        }
        Ok(links)
    }

    /// A point in a block whose sign is not that of the block's nodes, if Newton's method leads to one.
    fn witness(&self, first: [i64; 2]) -> Option<Vec3> {
        const STEPS: usize = 12;
        const OVERSHOOT: f64 = 1.001;
        let block = Bounds::of([0, BLOCK].map(|step| self.point(first.map(|node| node + step))));
        let mut point = block.center();
        let is_inside = self.tape.value(&point) < 0.0;
        for _ in 0..STEPS {
            let (value, gradient) = self.tape.value_and_gradient(&point);
            if value != 0.0 && (value < 0.0) != is_inside {
                return Some(point);
            }
            point -= gradient * (OVERSHOOT * value / gradient.norm_squared());
            if block.clamp(&point) != point {
                break;
            }
        }
        None
    }

    /// Where the outline crosses a side, and its outward normal there.
    fn crossing(&self, (node, axis): Side) -> (Vec3, Option<Vec3>) {
        let mut other = node;
        other[axis] += 1;
        let [from, to] = [node, other].map(|node| self.point(node));
        if from == to {
            return (from, Some(Vec3::ith(axis, if self.is_beyond(node) { -1.0 } else { 1.0 })));
        }
        let sign = if self.tape.value(&from) < 0.0 { 1.0 } else { -1.0 };
        let share = solve_rising([0.0, 1.0], 0.5, |share| {
            let (value, gradient) = self.tape.value_and_gradient(&from.lerp(&to, share));
            (sign * value, sign * gradient.dot(&(to - from)))
        });
        let point = from.lerp(&to, share);
        (point, direction(self.tape.value_and_gradient(&point).1))
    }

    /// Its points, and which of them are corners.
    fn outline(&self, sides: &[Side]) -> (Vec<Vec3>, Vec<usize>) {
        let crossings: Vec<(Vec3, Option<Vec3>)> =
            sides.par_iter().map(|side| self.crossing(*side)).collect();
        let (mut points, mut corners) = (Vec::new(), Vec::new());
        for (from, to) in crossings.iter().zip(crossings.iter().cycle().skip(1)) {
            points.push(from.0);
            if let Some(corner) = self.corner(from, to) {
                corners.push(points.len());
                points.push(corner);
            }
        }
        (points, corners)
    }

    fn corner(&self, (a, before): &(Vec3, Option<Vec3>), (b, after): &(Vec3, Option<Vec3>)) -> Option<Vec3> {
        let (before, after) = before.zip(*after).filter(|(before, after)| before.dot(after) < CORNER)?;
        let [leaving, arriving] = [before, after].map(|normal| Vec3::z().cross(&normal));
        let ahead = (b - a).dot(&after) / leaving.dot(&after);
        let corner = a + leaving * ahead;
        let reach = -self.cell / CORNER_REACH..=self.cell * CORNER_REACH;
        let (value, gradient) = self.tape.value_and_gradient(&self.bounds.clamp(&corner));
        let is_on_outline = value.abs() <= self.cell * gradient.norm()
            || value < 0.0
                && (0..2).any(|axis| {
                    2.0 * (corner - self.bounds.center())[axis].abs() >= self.bounds.size()[axis] - self.cell
                });
        (reach.contains(&ahead) && reach.contains(&(b - corner).dot(&arriving)) && is_on_outline)
            .then(|| self.bounds.clamp(&corner))
    }
}

/// A closed polygon within `allowance` of another, which keeps some of its points.
fn simplified(points: &[Vec3], mut kept: Vec<usize>, allowance: f64) -> Vec<Vec3> {
    let point = |at: usize| points[at % points.len()];
    kept.extend(kept.is_empty().then_some(0));
    let ends = kept.iter().skip(1).copied().chain([kept[0] + points.len()]);
    let mut pending: Vec<(usize, usize)> = kept.iter().copied().zip(ends).collect();
    while let Some((from, to)) = pending.pop() {
        let distances =
            (from + 1..to).map(|at| (distance_to_segment(&point(at), [point(from), point(to)]), at));
        if let Some((_, at)) =
            distances.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|(most, _)| *most > allowance)
        {
            kept.push(at);
            pending.extend([(from, at), (at, to)]);
        }
    }
    kept.sort_unstable();
    let mut polygon: Vec<Vec3> = kept.into_iter().map(point).collect();
    polygon.dedup_by(|a, b| (*a - *b).norm() <= allowance / CORNER_REACH);
    polygon
}
