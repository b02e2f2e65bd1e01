//! A section as a chain of parts, such as lines and arcs, with a node where two meet.

use super::section::Section;
use crate::space::{Mat3, Vec3, direction, epsilon};
use crate::spline::parts::Feature;
use crate::spline::{Limit, NurbsCurve, Pieces};

/// The steps in which a part's turning is summed.
const TURNING_STEPS: usize = 12;

/// Which places are nodes.
#[derive(Clone, Copy, PartialEq)]
pub enum Nodes {
    /// Corners, and the ends of lines and arcs.
    Features,
    /// Also points that divide a straight side.
    Joints,
}

/// A closed chain has as many parts as nodes, and its indices go on round it. An open one has one node more.
pub struct Chain {
    pub nodes: Vec<Node>,
    pub parts: Vec<Part>,
    pub is_closed: bool,
}

pub struct Node {
    /// Of the section's length.
    pub share: f64,
    /// From the section's centre, in multiples of its mean radius.
    pub point: Vec3,
    /// The directions in which the section arrives and leaves.
    pub tangents: [Vec3; 2],
    /// In radians, and positive where the section is convex.
    pub turn: f64,
}

pub struct Part {
    pub feature: Feature,
    /// As a share of the section's.
    pub length: f64,
    /// In the middle of each third.
    pub tangents: [Vec3; 3],
    pub turn: f64,
}

/// The inner parameters at which an arc runs in one of the directions. Any other curve has none.
fn parallels(curve: &NurbsCurve, directions: &[Vec3]) -> Vec<f64> {
    let (false, Feature::Arc(center)) = (directions.is_empty(), curve.feature()) else { return Vec::new() };
    let [start, end] = curve.ends();
    let Some(heading) = curve.tangent(curve.domain()[0], Limit::Right) else { return Vec::new() };
    let pieces = Pieces::of([curve]);
    let near = epsilon::KINK * (start - center).norm();
    let parallel = |way: &Vec3| {
        let point = center + way.cross(&(start - center).cross(&heading));
        let (t, distance) = pieces.closest(&point);
        let is_inner =
            distance <= epsilon::KINK * near && (point - start).norm().min((point - end).norm()) > near;
        if is_inner { Some(curve.snapped(t, epsilon::JOINED)) } else { None }
    };
    directions.iter().filter_map(parallel).collect()
}

impl Chain {
    /// An arc also gets a node wherever it runs in one of the `directions`.
    pub fn new(section: &Section, kind: Nodes, directions: &[Vec3]) -> Chain {
        let curve = &section.curve;
        let normal = direction(section.area_vector()).unwrap_or(Vec3::z());
        let turn =
            |[a, b]: [Vec3; 2]| libm::atan2(a.cross(&b).norm(), a.dot(&b)).copysign(a.cross(&b).dot(&normal));
        let radius = section.radius();
        let plain = curve.joints();
        let mut cuts: Vec<f64> = plain
            .windows(2)
            .flat_map(|span| parallels(&curve.part([span[0], span[1]]), directions))
            .collect();
        cuts.sort_by(f64::total_cmp);
        cuts.dedup_by(|next, kept| *next - *kept <= epsilon::JOINED);
        let mut joints = [&plain[..], &cuts].concat();
        joints.sort_by(f64::total_cmp);
        let features: Vec<Feature> =
            joints.windows(2).map(|span| curve.part([span[0], span[1]]).feature()).collect();
        let is_closed = curve.is_closed();
        let mut found: Vec<(Node, Feature)> = Vec::new();
        for (index, t) in joints.iter().enumerate().take(joints.len() - usize::from(is_closed)) {
            let arrival = if index == 0 && is_closed { 1.0 } else { *t };
            let tangents = [curve.tangent(arrival, Limit::Left), curve.tangent(*t, Limit::Right)]
                .map(Option::unwrap_or_default);
            let [before, after] =
                [index + features.len() - 1, index].map(|index| features[index % features.len()]);
            let is_end = !is_closed && (index == 0 || index + 1 == joints.len());
            let runs_parallel = || {
                matches!(after, Feature::Arc(_))
                    && directions.iter().any(|way| (way - tangents[1]).norm() <= epsilon::KINK)
            };
            let divides_side = kind == Nodes::Joints && after == Feature::Line || runs_parallel();
            if is_end
                || divides_side
                || turn(tangents).abs() > epsilon::KINK
                || !before.runs_into(after, curve.joining_gap())
            {
                let point = (curve.point(*t) - section.center) / radius;
                found.push((
                    Node { share: section.share_at(*t), point, tangents, turn: turn(tangents) },
                    after,
                ));
            }
        }
        let (nodes, features): (Vec<Node>, Vec<Feature>) = found.into_iter().unzip();
        let mut chain = Chain { nodes, parts: Vec::new(), is_closed };
        for (index, feature) in
            features.into_iter().enumerate().take(chain.nodes.len() - usize::from(!is_closed))
        {
            let (from, to) = (chain.share(index), chain.share(index + 1));
            let tangent = |step: usize| match step {
                _ if step == 0 || feature == Feature::Line => chain.node(index).tangents[1],
                TURNING_STEPS => chain.node(index + 1).tangents[0],
                _ => {
                    let share = (from + (to - from) * step as f64 / TURNING_STEPS as f64).fract();
                    curve.tangent(section.parameter_at(share), Limit::Right).unwrap_or_default()
                }
            };
            let tangents: Vec<Vec3> = (0..=TURNING_STEPS).map(tangent).collect();
            chain.parts.push(Part {
                feature,
                length: to - from,
                tangents: [1, 3, 5].map(|sixth| tangents[sixth * TURNING_STEPS / 6]),
                turn: tangents.windows(2).map(|pair| turn([pair[0], pair[1]])).sum(),
            });
        }
        chain
    }

    /// The directions of its lines that no line of another chain has.
    pub fn directions_beside(&self, other: &Chain) -> Vec<Vec3> {
        let lines = |chain: &Chain| -> Vec<Vec3> {
            chain
                .parts
                .iter()
                .filter(|part| part.feature == Feature::Line)
                .map(|part| part.tangents[0])
                .collect()
        };
        let (mut ours, theirs) = (lines(self), lines(other));
        ours.retain(|way| theirs.iter().all(|other| (way - other).norm() > epsilon::KINK));
        ours
    }

    pub fn has_features(&self) -> bool {
        self.nodes.len() > if self.is_closed { 0 } else { 2 }
    }

    pub fn node(&self, index: usize) -> &Node {
        &self.nodes[index % self.nodes.len()]
    }

    /// The part that starts at a node.
    pub fn part(&self, index: usize) -> &Part {
        &self.parts[index % self.parts.len()]
    }

    /// It grows by 1 each time round.
    pub fn share(&self, index: usize) -> f64 {
        self.node(index).share + (index / self.nodes.len()) as f64
    }

    pub fn rotated(mut self, rotation: &Mat3) -> Chain {
        let of_nodes =
            self.nodes.iter_mut().flat_map(|node| node.tangents.iter_mut().chain([&mut node.point]));
        of_nodes
            .chain(self.parts.iter_mut().flat_map(|part| &mut part.tangents))
            .for_each(|vector| *vector = rotation * *vector);
        self
    }
}
