//! Follows the curve in which two patches cross, by a predictor along both tangent planes and Newton's corrector.
//!
//! A step that fails is halved, which brings the trace up to a border, a pole or a crease, where it ends.

use nalgebra::Matrix4;

use super::cells::{Parameters, Sheet, jacobian};
use super::strands::{Node, Strand};
use crate::diagnostic::place;
use crate::space::{Vec3, direction, epsilon};
use crate::spline::{Impossible, Jet};

const MAX_NEWTON_STEPS: usize = 8;
const MAX_NODES: usize = 1_000_000;
/// No step covers more than this share of a domain.
const MAX_SHARE: f64 = 1.0 / 32.0;

#[derive(Clone, Copy)]
pub struct Tracer<'a> {
    pub sheets: [&'a Sheet; 2],
    pub noise: f64,
    /// How far a chord may be from the curve.
    pub allowance: f64,
}

#[derive(Clone, Copy)]
struct Station {
    at: Parameters,
    node: Node,
}

impl Tracer<'_> {
    pub fn jets(&self, at: &Parameters) -> [Jet; 2] {
        [0, 1].map(|side| self.sheets[side].surface.jet([at[2 * side], at[2 * side + 1]], 1))
    }

    /// The cross product of the normals.
    pub fn crossing(&self, at: &Parameters) -> Vec3 {
        let normal = |side: usize| self.sheets[side].surface.normal([at[2 * side], at[2 * side + 1]]);
        normal(0).zip(normal(1)).map_or(Vec3::zeros(), |(a, b)| a.cross(&b))
    }

    fn outside(&self, at: &Parameters) -> [f64; 2] {
        [0, 1].map(|side| self.sheets[side].outside(at.fixed_rows::<2>(2 * side).into()))
    }

    pub fn keeps(&self, at: &Parameters) -> bool {
        self.outside(at).iter().all(|distance| *distance <= 0.0)
    }

    /// The curve through a common point, in the stretches that the trims keep and leave out.
    pub fn strands(&self, at: Parameters) -> Result<Vec<(bool, Strand)>, Impossible> {
        let node = Node { point: self.jets(&at)[0].point, tangent: self.crossing(&at).normalize() };
        let mut stations = self.follow(Station { at, node })?;
        if stations.len() == 1 || stations[stations.len() - 1].at != at {
            let back = self.follow(Station { at, node: node.reversed() })?;
            let back =
                back[1..].iter().rev().map(|station| Station { node: station.node.reversed(), ..*station });
            stations.splice(..0, back);
        }
        let marked: Vec<(bool, Node)> =
            stations.iter().map(|station| (self.keeps(&station.at), station.node)).collect();
        let runs = marked.chunk_by(|a, b| a.0 == b.0);
        Ok(runs.map(|run| (run[0].0, Strand::new(run.iter().map(|(_, node)| *node).collect()))).collect())
    }

    /// It ends with its start again if it comes round.
    fn follow(&self, start: Station) -> Result<Vec<Station>, Impossible> {
        let (mut stations, mut length) = (vec![start], 16.0 * self.allowance);
        while length > self.shortest() {
            let last = stations[stations.len() - 1];
            let ahead = (start.node.point - last.node.point).dot(&last.node.tangent);
            let is_home = stations.len() > 2
                && 0.0 < ahead
                && ahead <= 1.5 * length
                && self.step(&last, ahead).is_some_and(|next| {
                    (next.node.point - start.node.point).norm() <= self.allowance / 10.0
                        && next.node.tangent.dot(&start.node.tangent) > 0.9
                });
            if is_home {
                stations.push(start);
                break;
            } else if stations.len() == MAX_NODES {
                let at = place(last.node.point);
                return Err(Impossible(format!("the intersection is too intricate to follow near {at}")));
            }
            let next = self.step(&last, length);
            length *= if next.is_some() { 1.5 } else { 0.5 };
            stations.extend(next);
        }
        Ok(stations)
    }

    fn shortest(&self) -> f64 {
        100.0 * self.noise
    }

    fn step(&self, from: &Station, length: f64) -> Option<Station> {
        let [[u, v], [s, t]] = self.sheets.map(|sheet| sheet.surface.domain());
        let [low, high] = [0, 1].map(|end| Parameters::from([u, v, s, t].map(|range| range[end])));
        let (mut at, Node { point, tangent }) = (from.at, from.node);
        for _ in 0..MAX_NEWTON_STEPS {
            let jets @ [a, b] = self.jets(&at);
            let miss = (b.point - a.point).push(length - (a.point - point).dot(&tangent));
            if miss.norm() <= self.noise {
                let heading = direction(self.crossing(&at))?;
                let node = Node { point: a.point, tangent: heading * heading.dot(&tangent).signum() };
                let is_short = (at - from.at).component_div(&(high - low)).amax() <= MAX_SHARE;
                let next = Station { at, node };
                return (is_short
                    && from.node.leads_to(&node, self.allowance)
                    && self.sees_trims([from, &next], length))
                .then_some(next);
            }
            let mut system = Matrix4::zeros();
            system.fixed_rows_mut::<3>(0).copy_from(&jacobian(&jets));
            (system[(3, 0)], system[(3, 1)]) = (a.tangents[0].dot(&tangent), a.tangents[1].dot(&tangent));
            at = (at + system.lu().solve(&miss).filter(|step| step.sum().is_finite())?).sup(&low).inf(&high);
        }
        None
    }

    /// Whether a step passes over no part of a trim's border, unless it is so short that it finds that exactly.
    fn sees_trims(&self, [from, to]: [&Station; 2], length: f64) -> bool {
        let ([before, after], moved) = ([from, to].map(|station| self.outside(&station.at)), to.at - from.at);
        (0..2).all(|side| match (before[side] <= 0.0) == (after[side] <= 0.0) {
            true => {
                length <= 4.0 * self.allowance
                    || moved.fixed_rows::<2>(2 * side).norm() <= (before[side] + after[side]).abs()
            }
            false => length <= (epsilon::JOINED * self.allowance).max(10.0 * self.shortest()),
        })
    }
}
