//! The correspondence between two sections of a loft, by dynamic programming as in the shape blending of Sederberg
//! and Greenwood (1992).
//!
//! A step takes one part of each section, or collapses a part of one to a node of the other, as an arc does to the
//! corner that it replaces. Only the pairs of nodes that all the cheapest paths share are kept, so a symmetry of both
//! sections is one of the result. Between those the sections go by arc length.

use std::mem::discriminant;

use super::chain::{Chain, Node, Nodes};
use super::columns::Columns;
use super::section::Section;
use crate::space::{Affine, Mat3, Vec3, direction, epsilon};

/// What a step costs for each share of length that it takes, beside the difference of the unit tangents: if it
/// collapses a part, if it matches parts of different kinds, and for each mean radius between its ends.
const COLLAPSE: f64 = 1.0;
const UNLIKE: f64 = 0.75;
const DISTANCE: f64 = 0.5;
/// Sections whose parts are of the same kinds are matched one to one, unless that costs this many times the best.
const ONE_TO_ONE: f64 = 1.5;
/// Sections that are not alike go by arc length if their features would twist them this much more than that.
const MORE_TWIST: f64 = 0.15;
/// The nodes of the second section that are tried as the partner of the first one's start, at most.
const STARTS: usize = 12;
/// With more pairs of parts than this, sections are matched by arc length alone.
const MAX_PAIRS: usize = 1 << 20;
/// Parts replace a corner if they turn by as much, to within this share.
const SAME_TURN: f64 = 0.35;
/// Parts that replace no corner may still collapse, if they are below this share of each neighbour's length.
const SHORT: f64 = 0.25;

/// A node of each chain. The second index goes on round a closed chain.
type Pair = [usize; 2];

/// What is done if a twist to the left is as good as one to the right.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tie {
    /// Neither is taken.
    Symmetric,
    /// The same, unless one section is a turned copy of the other. In a longer series that is a twist, and is meant.
    CopiesTwist,
}

pub fn correspondence(sections: [&Section; 2], tie: Tie) -> Columns {
    let rotation = rotation_between(sections);
    let chains = |kind: Nodes, [first, second]: &[Vec<Vec3>; 2]| {
        let second: Vec<Vec3> = second.iter().map(|way| rotation.tr_mul(way)).collect();
        Chains([
            Chain::new(sections[0], kind, first),
            Chain::new(sections[1], kind, &second).rotated(&rotation),
        ])
    };
    let [features, joints] =
        [Nodes::Features, Nodes::Joints].map(|kind| chains(kind, &[Vec::new(), Vec::new()]));
    // A line of one section may shrink to a point in the middle of an arc of the other, as at the end of a slot.
    let [first, second] = &features.0;
    let divided =
        chains(Nodes::Features, &[second.directions_beside(first), first.directions_beside(second)]);
    let best = divided.cheapest_paths();
    let collapses = |paths: &[Vec<Pair>]| {
        paths.iter().any(|path| path.windows(2).any(|step| is_collapse(step[0], step[1])))
    };
    let plain = [&joints, &features].into_iter().find_map(|chains| {
        let (starts @ [start, _], cost) = chains.one_to_one()?;
        let bias = if chains.are_alike(start) { ONE_TO_ONE } else { 1.0 };
        let is_beaten = best.as_ref().is_some_and(|(least, paths)| collapses(paths) && cost > bias * least);
        let twists = tie == Tie::CopiesTwist && chains.are_copies(start);
        Some(chains.between(if twists { [start; 2] } else { starts })).filter(|_| !is_beaten)
    });
    let anchors = || best.map(|(_, paths)| divided.anchors(&paths)).filter(|anchors| !anchors.is_empty());
    plain.unwrap_or_else(|| {
        let by_length = match features.0[0].is_closed {
            true => Columns { shares: vec![vec![0.0, sections[1].best_start(sections[0])]], is_closed: true },
            false => Columns { shares: vec![vec![0.0; 2], vec![1.0; 2]], is_closed: false },
        };
        let twist = |columns: &Columns| twist(sections, &rotation, columns);
        let is_upright = |columns: &Columns| twist(columns) <= twist(&by_length) + MORE_TWIST;
        anchors().map(|anchors| divided.columns(anchors)).filter(is_upright).unwrap_or(by_length)
    })
}

/// The root mean square of the distances between the points that go together, in the units of a [`Node`].
fn twist(sections: [&Section; 2], rotation: &Mat3, columns: &Columns) -> f64 {
    const SAMPLES: usize = 64;
    let (mean, stops) = (columns.mean_stops(), [0, 1].map(|side| columns.stops(side)));
    let squared = |sample: usize| {
        let along = (sample as f64 + 0.5) / SAMPLES as f64;
        let next = mean.partition_point(|stop| *stop <= along).clamp(1, mean.len() - 1);
        let part = (along - mean[next - 1]) / (mean[next] - mean[next - 1]);
        let [a, b] = [0, 1].map(|side| {
            let [from, to] = [next - 1, next].map(|stop| stops[side][stop]);
            let section = sections[side];
            (section.at((columns.start(side) + from + (to - from) * part).fract()) - section.center)
                / section.radius()
        });
        (a - rotation * b).norm_squared()
    };
    ((0..SAMPLES).map(squared).sum::<f64>() / SAMPLES as f64).sqrt()
}

/// The least rotation that lays the second section parallel to the first, if they are closed.
fn rotation_between(sections: [&Section; 2]) -> Mat3 {
    let [Some(first), Some(second)] = sections.map(|section| direction(section.area_vector())) else {
        return Mat3::identity();
    };
    match (first + second).try_normalize(epsilon::KINK).filter(|_| sections[0].curve.is_closed()) {
        Some(between) => Affine::mirror(first).linear * Affine::mirror(between).linear,
        None => Mat3::identity(),
    }
}

fn is_collapse(from: Pair, to: Pair) -> bool {
    from[0] == to[0] || from[1] == to[1]
}

/// How far a direction is from those that a corner turns through.
fn outside_corner(tangent: &Vec3, Node { tangents: [arriving, leaving], .. }: &Node) -> f64 {
    let between = arriving + leaving;
    if tangent.dot(&between) >= arriving.dot(&between) {
        0.0
    } else {
        (tangent - arriving).norm().min((tangent - leaving).norm())
    }
}

struct Chains([Chain; 2]);

impl Chains {
    fn distance(&self, [i, j]: Pair) -> f64 {
        (self.0[0].node(i).point - self.0[1].node(j).point).norm()
    }

    /// Of the step from a pair that advances by so much.
    fn cost(&self, from: Pair, step: Pair) -> f64 {
        let distance =
            DISTANCE * (self.distance(from) + self.distance([from[0] + step[0], from[1] + step[1]])) / 2.0;
        let parts = [0, 1].map(|side| self.0[side].part(from[side]));
        if step == [1, 1] {
            let twist: f64 =
                parts[0].tangents.iter().zip(&parts[1].tangents).map(|(a, b)| (a - b).norm() / 3.0).sum();
            let unlike =
                if discriminant(&parts[0].feature) == discriminant(&parts[1].feature) { 0.0 } else { UNLIKE };
            return (parts[0].length + parts[1].length) * (twist + unlike + distance);
        }
        parts[step[1]].length * (self.twist_of_collapse(from, step[1]) + COLLAPSE + distance)
    }

    /// How far the part of one side that starts at a pair runs outside the directions of the other's corner.
    fn twist_of_collapse(&self, from: Pair, side: usize) -> f64 {
        let corner = self.0[1 - side].node(from[1 - side]);
        self.0[side]
            .part(from[side])
            .tangents
            .iter()
            .map(|tangent| outside_corner(tangent, corner) / 3.0)
            .sum()
    }

    fn starts(&self) -> std::ops::Range<usize> {
        0..if self.0[1].is_closed { self.0[1].nodes.len() } else { 1 }
    }

    fn are_alike(&self, start: usize) -> bool {
        let kind = |side: usize, part: usize| discriminant(&self.0[side].part(part).feature);
        (0..self.0[0].parts.len()).all(|part| kind(0, part) == kind(1, part + start))
    }

    fn are_copies(&self, start: usize) -> bool {
        let length = |side: usize, part: usize| self.0[side].part(part).length;
        (0..self.0[0].parts.len())
            .all(|part| (length(0, part) - length(1, part + start)).abs() <= epsilon::JOINED)
    }

    /// The columns that lie midway between those of two one-to-one matches.
    fn between(&self, [first, second]: [usize; 2]) -> Columns {
        let count = self.0[0].nodes.len();
        let [low, high] =
            if 2 * (second - first) > count { [second, first + count] } else { [first, second] };
        if high == low + 1 {
            // Each side goes to the corner that faces it, as in an antiprism.
            return self.columns((0..count).flat_map(|node| [[node, node + low], [node, node + high]]));
        }
        let partner = |node: usize| (self.0[1].share(node + low) + self.0[1].share(node + high)) / 2.0;
        let shares = (0..count).map(|node| vec![self.0[0].share(node), partner(node)]).collect();
        Columns { shares, is_closed: self.0[0].is_closed }
    }

    /// For equally many parts, the partner of the first node that twists least, and the cost. Parts of one kind come
    /// together if they can. The second partner is a later one that is as good, or else the same.
    fn one_to_one(&self) -> Option<([usize; 2], f64)> {
        let count =
            Some(self.0[0].parts.len()).filter(|count| *count > 0 && *count == self.0[1].parts.len())?;
        let twist = |start: usize| {
            (0..count).map(|i| self.distance([i, i + start])).map(|distance| distance * distance).sum::<f64>()
                / count as f64
        };
        let mut starts: Vec<usize> = self.starts().filter(|start| self.are_alike(*start)).collect();
        if starts.is_empty() {
            starts.extend(self.starts());
        }
        let twists: Vec<f64> = starts.iter().map(|start| twist(*start)).collect();
        let least = twists.iter().copied().reduce(f64::min)?;
        let mut best =
            starts.into_iter().zip(twists).filter(|(_, twist)| *twist <= least + epsilon::COINCIDENT);
        let (start, _) = best.next()?;
        Some((
            [start, best.next().map_or(start, |(other, _)| other)],
            (0..count).map(|i| self.cost([i, i + start], [1, 1])).sum(),
        ))
    }

    /// The least cost, and the outermost paths that have it.
    fn cheapest_paths(&self) -> Option<(f64, Vec<Vec<Pair>>)> {
        if !(1..=MAX_PAIRS).contains(&(self.0[0].parts.len() * self.0[1].parts.len())) {
            return None;
        }
        let mut starts: Vec<usize> = self.starts().collect();
        starts.sort_by(|a, b| self.distance([0, *a]).total_cmp(&self.distance([0, *b])));
        let solved: Vec<_> = starts.into_iter().take(STARTS).map(|start| self.cheapest_from(start)).collect();
        let least = solved.iter().map(|(cost, _)| *cost).reduce(f64::min)?;
        Some((
            least,
            solved
                .into_iter()
                .filter(|(cost, _)| *cost <= least + epsilon::JOINED)
                .flat_map(|(_, paths)| paths)
                .collect(),
        ))
    }

    fn cheapest_from(&self, start: usize) -> (f64, [Vec<Pair>; 2]) {
        const STEPS: [Pair; 3] = [[1, 0], [1, 1], [0, 1]];
        let [rows, columns] = self.0.each_ref().map(|chain| chain.parts.len() + 1);
        let mut costs = vec![0.0; rows * columns];
        let arriving = |costs: &[f64], [i, j]: Pair, step: Pair| {
            let (i, j) = (i.checked_sub(step[0])?, j.checked_sub(step[1])?);
            Some(costs[i * columns + j] + self.cost([i, j + start], step))
        };
        for at in 1..costs.len() {
            costs[at] = STEPS
                .iter()
                .filter_map(|step| arriving(&costs, [at / columns, at % columns], *step))
                .fold(f64::INFINITY, f64::min);
        }
        let path = |preferred: [Pair; 3]| {
            let before = |[i, j]: &Pair| {
                let is_cheapest = |step: &&Pair| {
                    arriving(&costs, [*i, *j], **step)
                        .is_some_and(|cost| cost <= costs[i * columns + j] + epsilon::COINCIDENT)
                };
                preferred.iter().find(is_cheapest).map(|step| [i - step[0], j - step[1]])
            };
            let backward: Vec<Pair> = std::iter::successors(Some([rows - 1, columns - 1]), before).collect();
            backward.into_iter().rev().map(|[i, j]| [i, j + start]).collect()
        };
        (costs[costs.len() - 1], [path(STEPS), path([STEPS[2], STEPS[1], STEPS[0]])])
    }

    /// The pairs that every path keeps, in the order of the first.
    fn anchors(&self, paths: &[Vec<Pair>]) -> Vec<Pair> {
        let wrapped = |[i, j]: Pair| [i % self.0[0].nodes.len(), j % self.0[1].nodes.len()];
        let mut anchors = self.sound_pairs(&paths[0]);
        for path in &paths[1..] {
            let kept = crate::space::distinct(self.sound_pairs(path).into_iter().map(wrapped));
            anchors.retain(|pair| kept.binary_search(&wrapped(*pair)).is_ok());
        }
        anchors
    }

    /// The pairs of a path without those of collapses that nothing calls for.
    fn sound_pairs(&self, path: &[Pair]) -> Vec<Pair> {
        let (first, last) = (path[0], path[path.len() - 1]);
        let is_match = |step: &[Pair]| !is_collapse(step[0], step[1]);
        // A closed path is taken from the end of a match, so that no run of collapses is cut in two.
        let start = path.windows(2).position(is_match).filter(|_| self.0[0].is_closed).map_or(0, |at| at + 1);
        let next_turn = path[1..].iter().map(|pair| [0, 1].map(|side| pair[side] + last[side] - first[side]));
        let turned: Vec<Pair> = path.iter().copied().chain(next_turn).skip(start).take(path.len()).collect();
        let mut runs: Vec<&[Pair]> = turned.chunk_by(|from, to| is_collapse(*from, *to)).collect();
        if start > 0 {
            runs.pop();
        }
        let mut pairs = Vec::new();
        for run in runs {
            let ends = [run[0], run[run.len() - 1]];
            match (0..2).find(|side| ends[0][1 - side] == ends[1][1 - side]) {
                Some(side) if run.len() == 1 || self.is_one_corner(ends, side) => pairs.extend(ends),
                None if run.windows(2).all(|step| {
                    self.twist_of_collapse(step[0], step[1][1] - step[0][1]) <= epsilon::KINK
                }) =>
                {
                    pairs.extend(run)
                }
                None => pairs.extend(ends),
                Some(_) => {}
            }
        }
        if !self.0[0].is_closed {
            pairs.insert(0, first);
            pairs.push(last);
        }
        pairs.dedup();
        pairs.pop_if(|pair| self.0[0].is_closed && start == 0 && *pair == last);
        pairs
    }

    /// Whether the parts of one side between two pairs may collapse to the other's node: if they replace that
    /// corner, or are short.
    fn is_one_corner(&self, [from, to]: [Pair; 2], side: usize) -> bool {
        let (chain, parts) = (&self.0[side], from[side]..to[side]);
        let turns = || {
            (from[side]..=to[side])
                .map(|node| chain.node(node).turn)
                .chain(parts.clone().map(|part| chain.part(part).turn))
        };
        let corner = self.0[1 - side].node(from[1 - side]).turn;
        let (turn, turning) = (turns().sum::<f64>(), turns().map(f64::abs).sum::<f64>());
        let replaces_corner = (turn - corner).abs().max(turning - corner.abs())
            <= SAME_TURN * turning.max(corner.abs()) + epsilon::KINK;
        let length = chain.share(to[side]) - chain.share(from[side]);
        let neighbours = [from[side] + chain.parts.len() - 1, to[side]].map(|part| chain.part(part).length);
        replaces_corner || length <= SHORT * neighbours[0].min(neighbours[1])
    }

    fn columns(&self, pairs: impl IntoIterator<Item = Pair>) -> Columns {
        let shares = pairs.into_iter().map(|[i, j]| vec![self.0[0].share(i), self.0[1].share(j)]).collect();
        Columns { shares, is_closed: self.0[0].is_closed }
    }
}
