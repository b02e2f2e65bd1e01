//! Removes inner walls, and whatever else keeps the triangles at a non-manifold edge from pairing up.
//!
//! Patches that meet at such edges are settled together. If they make a closed surface when each is counted once, or as
//! often as the file has it, they are left to the winding number. Otherwise sorting them round each edge gives the
//! cells of space between them, and the patches that part a solid cell from an empty one are kept. The last resort is in
//! `residue.rs`.

use super::soup::{Origin, Patches, Soup};
use crate::space::{DisjointSets, Vec3};

/// A cell is a cavity if this share of the area round it faces into it.
const CAVITY: f64 = 2.0 / 3.0;
/// A patch is flat, and no body by itself, if it has at most this many times the area that it spans.
const MEMBRANE: f64 = 2.0;
/// A patch is counted at most this often.
const MOST_COPIES: usize = 8;

/// What is summed over the triangles of a patch.
#[derive(Clone, Copy, Default)]
struct Sums {
    /// Of the cones from one point of the mesh.
    volume: f64,
    area_vector: Vec3,
    /// The area that the file has not at all, once, twice and so on.
    by_surplus: [f64; MOST_COPIES + 1],
}

#[derive(Clone, Copy, Default)]
struct Cell {
    volume: f64,
    /// The area round it that faces into it, and away.
    facing: [f64; 2],
    borders_outside: bool,
    borders_inside: bool,
}

impl Soup {
    pub(super) fn remove_walls(&mut self) {
        let topology = &self.topology;
        let branching: Vec<usize> =
            topology.edges().filter(|edge| topology.halfedges_of_edge(*edge).len() > 2).collect();
        if branching.is_empty() {
            return;
        }
        let patches = self.patches();
        let sums = self.sums(&patches);
        let patch_of = |halfedge: usize| patches.of_triangle[topology.face(halfedge)] as usize;
        let mut sets = DisjointSets::new(sums.len());
        for edge in &branching {
            let first = patch_of(topology.first_halfedge(*edge)) as u32;
            topology
                .halfedges_of_edge(*edge)
                .for_each(|halfedge| sets.join(first, patch_of(halfedge) as u32));
        }
        let (count, cluster_of) = sets.labels();
        let mut clusters = vec![(Vec::new(), Vec::new()); count];
        (0..sums.len()).for_each(|patch| clusters[cluster_of[patch] as usize].0.push(patch));
        for edge in branching {
            clusters[cluster_of[patch_of(topology.first_halfedge(edge))] as usize].1.push(edge);
        }
        // How often each patch is kept. It is reversed if that is negative.
        let mut weights = vec![1; sums.len()];
        let copies: Vec<i32> = sums.iter().map(Sums::usual_surplus).collect();
        for (members, edges) in &clusters {
            let closes = |weight: &&dyn Fn(usize) -> i32| {
                let flow = |halfedge: usize| weight(patch_of(halfedge)) * self.way(halfedge);
                members.iter().any(|patch| weight(*patch) > 0)
                    && edges.iter().all(|edge| topology.halfedges_of_edge(*edge).map(flow).sum::<i32>() == 0)
            };
            let ways: [&dyn Fn(usize) -> i32; 3] =
                [&|_| 1, &|patch| copies[patch].min(1), &|patch| copies[patch]];
            let settled = match ways.into_iter().find(closes) {
                Some(weight) => members.iter().map(|patch| weight(*patch)).collect(),
                None => self.by_cells(members, edges, &patches, &sums).unwrap_or_else(|| {
                    self.by_least_flow(members, edges, &patches, |patch| {
                        sums[patch].is_flat(patches.areas[patch])
                    })
                }),
            };
            members.iter().zip(settled).for_each(|(patch, weight)| weights[*patch] = weight);
        }
        if weights.iter().any(|weight| *weight != 1) {
            let weight = |triangle: usize| weights[patches.of_triangle[triangle] as usize];
            self.topology
                .faces()
                .filter(|triangle| weight(*triangle) < 0)
                .for_each(|triangle| self.reverse(triangle));
            self.repeat(|triangle| weight(triangle).unsigned_abs() as usize);
        }
        self.fill_residue();
    }

    fn sums(&self, patches: &Patches) -> Vec<Sums> {
        let tip = self.mesh.bounds().center();
        let mut all = vec![Sums::default(); patches.areas.len()];
        for ((triangle, origin), patch) in
            self.mesh.triangles.iter().zip(&self.origins).zip(&patches.of_triangle)
        {
            let sums = &mut all[*patch as usize];
            let area = self.mesh.area_vector(triangle) / 2.0;
            sums.volume += area.dot(&(self.mesh.point(triangle.corners[0]) - tip)) / 3.0;
            sums.area_vector += area;
            if let Origin::Given { surplus, .. } = origin {
                sums.by_surplus[usize::from(*surplus).min(MOST_COPIES)] += area.norm();
            }
        }
        all
    }

    /// The weight of each of the `members`, which are in order and meet at these edges. Nothing if a body has the outside on
    /// both sides.
    fn by_cells(
        &self,
        members: &[usize],
        edges: &[usize],
        patches: &Patches,
        sums: &[Sums],
    ) -> Option<Vec<i32>> {
        // The front of member `m` is side `2m`, and its back the next.
        let side = |halfedge: usize, is_back: bool| {
            let patch = patches.of_triangle[self.topology.face(halfedge)] as usize;
            2 * members.partition_point(|member| *member < patch) as u32 + u32::from(is_back)
        };
        let mut sets = DisjointSets::new(2 * members.len());
        for edge in edges {
            let around = self.mesh.radial_order(&self.topology, *edge);
            for (before, after) in around.iter().zip(around.iter().cycle().skip(1)) {
                sets.join(side(before.halfedge, before.opens), side(after.halfedge, !after.opens));
            }
        }
        let (count, cell_of) = sets.labels();
        let beside = |member: usize| [0, 1].map(|side| cell_of[2 * member + side] as usize);
        let mut cells = vec![Cell::default(); count];
        for (member, patch) in members.iter().enumerate() {
            for (side, sign) in [(0, -1.0), (1, 1.0)] {
                let cell = &mut cells[beside(member)[side]];
                cell.volume += sign * sums[*patch].volume;
                cell.facing[side] += patches.areas[*patch];
            }
        }
        let outside = (0..count).min_by(|a, b| cells[*a].volume.total_cmp(&cells[*b].volume)).unwrap_or(0);
        for [front, back] in (0..members.len()).map(beside).filter(|[front, back]| front != back) {
            for (cell, other) in [(front, back), (back, front)] {
                cells[cell].borders_outside |= other == outside;
                cells[cell].borders_inside |= other != outside;
            }
        }
        // A cavity, or a body that is inside out, stays so.
        let is_inward = cells[outside].facing[1] > cells[outside].facing[0];
        let is_solid = |index: usize| {
            let Cell { facing, borders_outside, borders_inside, .. } = cells[index];
            let is_faced = facing[usize::from(is_inward)] > CAVITY * (facing[0] + facing[1]);
            index != outside && (!is_faced || borders_outside && !borders_inside)
        };
        let weight = |(member, patch): (usize, &usize)| {
            let [front, back] = beside(member);
            let weight = i32::from(is_solid(back)) - i32::from(is_solid(front));
            let is_sound = [front, back] != [outside; 2] || sums[*patch].is_flat(patches.areas[*patch]);
            is_sound.then_some(if is_inward { -weight } else { weight })
        };
        members.iter().enumerate().map(weight).collect()
    }
}

impl Sums {
    fn is_flat(&self, area: f64) -> bool {
        area <= MEMBRANE * self.area_vector.norm()
    }

    fn usual_surplus(&self) -> i32 {
        let area = |surplus: &usize| self.by_surplus[*surplus];
        (0..=MOST_COPIES).rev().max_by(|a, b| area(a).total_cmp(&area(b))).unwrap_or(1) as i32
    }
}
