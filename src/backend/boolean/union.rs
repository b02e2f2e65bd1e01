//! The union of many solids, by divide and conquer (a cascaded union).
//!
//! Solids whose boxes meet form clusters, which are simply laid side by side. A cluster that cannot be united in one pass
//! is halved along its longest axis and the halves united in parallel, so most booleans are small.

use rayon::prelude::*;

use super::separating_plane::are_separated;
use super::transversal::{self, United};
use super::{combine_pair, gaps, rectilinear};
use crate::backend::fault::Meshed;
use crate::mesh::Mesh;
use crate::scene::Operation;
use crate::space::{Bounds, Bvh, DisjointSets, epsilon};

/// A solid whose diagonal is more than this share of its cluster's reaches across the rest, like a base plate.
const WIDE: f64 = 0.7;

#[derive(Clone)]
struct Operand {
    bounds: Bounds,
    play: f64,
    mesh: Mesh,
}

/// The fewest solids that are united in one pass.
const MANY_SOLIDS: usize = 8;

/// What keeps two solids in different clusters.
#[derive(Clone, Copy, PartialEq)]
enum Separation {
    Boxes,
    BoxesOrPlane,
}

/// Whether one pass has been tried on a cluster that these solids were in.
#[derive(Clone, Copy, PartialEq)]
enum OnePass {
    Untried,
    Tried,
}

pub fn unite(solids: Vec<Mesh>) -> Meshed<Mesh> {
    let play = gaps::play(&solids);
    let operands = solids.into_iter().filter(|mesh| !mesh.is_empty()).map(|mesh| {
        let bounds = mesh.bounds();
        Operand { bounds: bounds.grown(epsilon::COPLANAR * bounds.reach() + play), play, mesh }
    });
    unite_clusters(operands.collect(), Separation::BoxesOrPlane, OnePass::Untried)
}

fn unite_clusters(operands: Vec<Operand>, separation: Separation, one_pass: OnePass) -> Meshed<Mesh> {
    let united: Vec<Meshed<Mesh>> = clusters(operands, separation)
        .into_par_iter()
        .map(|cluster| unite_cluster(cluster, one_pass))
        .collect();
    let mut united = united.into_iter();
    let mut all = united.next().transpose()?.unwrap_or_default();
    for cluster in united {
        all.append(&cluster?);
    }
    Ok(all)
}

fn clusters(operands: Vec<Operand>, separation: Separation) -> Vec<Vec<Operand>> {
    let bvh = Bvh::new(operands.iter().map(|operand| operand.bounds));
    let mut sets = DisjointSets::new(operands.len());
    for (Operand { bounds, play, mesh }, index) in operands.iter().zip(0..) {
        let gap = epsilon::CLEAR * epsilon::COPLANAR * bounds.reach() + play;
        bvh.meeting(bounds, |other| {
            if other >= index as usize || sets.find(index) == sets.find(other as u32) {
                return;
            }
            let a_to_b = operands[other].bounds.center() - bounds.center();
            if separation == Separation::Boxes
                || !are_separated(&mesh.points, &operands[other].mesh.points, a_to_b, gap)
            {
                sets.join(index, other as u32);
            }
        });
    }
    let (count, labels) = sets.labels();
    let mut clusters = vec![Vec::new(); count];
    operands.into_iter().zip(labels).for_each(|(operand, label)| clusters[label as usize].push(operand));
    clusters
}

fn unite_cluster(mut operands: Vec<Operand>, mut one_pass: OnePass) -> Meshed<Mesh> {
    if operands.len() == 1 {
        return Ok(operands.remove(0).mesh);
    }
    let meshes: Vec<&Mesh> = operands.iter().map(|operand| &operand.mesh).collect();
    if let Some(result) = rectilinear::combine(Operation::Union, &meshes) {
        return Ok(result);
    }
    // A few wide solids are better added last.
    let all = operands.iter().fold(Bounds::EMPTY, |all, operand| all.union(&operand.bounds));
    let is_wide = |operand: &Operand| operand.bounds.size().norm() > WIDE * all.size().norm();
    let wide = operands.iter().filter(|operand| is_wide(operand)).count();
    let (first, second) = if wide > 0 && 2 * wide < operands.len() {
        operands.into_iter().partition(is_wide)
    } else {
        // Spline faces may coincide without meeting, which only the general boolean finds.
        if one_pass == OnePass::Untried
            && operands.len() >= MANY_SOLIDS
            && gaps::play(meshes.iter().copied()) == 0.0
        {
            one_pass = OnePass::Tried;
            if let Some(United { mesh, is_left_out }) = transversal::unite(&meshes) {
                let rest = operands.into_iter().zip(is_left_out).filter(|(_, is_left_out)| *is_left_out);
                let rest =
                    unite_clusters(rest.map(|(operand, _)| operand).collect(), Separation::Boxes, one_pass)?;
                return if rest.is_empty() { Ok(mesh) } else { combine_pair(mesh, Operation::Union, rest) };
            }
        }
        halves(operands)
    };
    let (first, second) = rayon::join(
        || unite_clusters(first, Separation::Boxes, one_pass),
        || unite_clusters(second, Separation::Boxes, one_pass),
    );
    combine_pair(first?, Operation::Union, second?)
}

fn halves(mut operands: Vec<Operand>) -> (Vec<Operand>, Vec<Operand>) {
    let count = operands.len();
    let axis = Bounds::of(operands.iter().map(|operand| operand.bounds.center())).size().imax();
    let position = |operand: &Operand| operand.bounds.center()[axis];
    if count > 2 {
        operands.sort_by(|a, b| position(a).total_cmp(&position(b)));
    }
    // The less the halves' boxes overlap, the less goes to the kernel, so the cut is at a wide gap.
    let gap = |at: &usize| position(&operands[*at]) - position(&operands[at - 1]);
    let middle_third = count.div_ceil(3)..=count - count.div_ceil(3);
    let second = operands.split_off(middle_third.max_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or(1));
    (operands, second)
}
