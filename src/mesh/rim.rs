//! The open edges of a mesh, and its outlines in a plane.

use std::collections::BTreeMap;

use super::Mesh;
use super::surgery::Stars;
use crate::space::Vec3;

/// Chains directed edges into loops of three vertices or more. An edge and its reverse cancel.
pub fn loops(edges: impl IntoIterator<Item = [u32; 2]>) -> Vec<Vec<u32>> {
    let mut onward: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
    for [from, to] in edges.into_iter().filter(|[from, to]| from != to) {
        let back = onward.entry(to).or_default();
        match back.iter().position(|vertex| *vertex == from) {
            Some(at) => _ = back.remove(at),
            None => onward.entry(from).or_default().push(to),
        }
    }
    let mut loops = Vec::new();
    for start in onward.keys().copied().collect::<Vec<_>>() {
        let (mut ring, mut at) = (Vec::new(), start);
        while let Some(next) = onward.get_mut(&at).and_then(Vec::pop) {
            ring.push(std::mem::replace(&mut at, next));
            if at == start && ring.len() >= 3 {
                loops.push(std::mem::take(&mut ring));
            }
        }
    }
    loops
}

impl Mesh {
    /// The directed edges that have no partner, each with its triangle.
    pub fn rim(&self) -> Vec<([u32; 2], usize)> {
        let stars = Stars::new(self);
        let edges = self
            .triangles
            .iter()
            .enumerate()
            .flat_map(|(index, triangle)| triangle.edges().map(|edge| (edge, index)));
        edges.filter(|(edge, _)| stars.across(self, *edge).is_none()).collect()
    }

    /// Segments at z = 0 that wind round the shadow of a closed mesh, once for each layer of it.
    pub fn silhouette(&self) -> Vec<[Vec3; 2]> {
        let upper =
            self.subset(self.triangles.iter().copied().filter(|triangle| self.area_vector(triangle).z > 0.0));
        upper
            .rim()
            .iter()
            .map(|(edge, _)| edge.map(|vertex| upper.points[vertex as usize].xy().push(0.0)))
            .collect()
    }

    /// Segments at z = 0 that wind round where a closed mesh meets a level. A face within `noise`
    /// of the level counts as part of the solid, whichever way it looks.
    pub fn section(&self, z: f64, noise: f64) -> Vec<[Vec3; 2]> {
        let is_at_level = |point: &Vec3| (point.z - z).abs() <= noise;
        let sides: &[bool] = if self.points.iter().any(is_at_level) { &[false, true] } else { &[false] };
        let mut segments = Vec::new();
        for (level_is_below, corners) in sides
            .iter()
            .flat_map(|side| self.triangles.iter().map(move |triangle| (*side, self.corners(triangle))))
        {
            let is_below =
                |i: usize| if is_at_level(&corners[i % 3]) { level_is_below } else { corners[i % 3].z < z };
            let meeting = |low: Vec3, high: Vec3| {
                [low, high]
                    .into_iter()
                    .find(is_at_level)
                    .unwrap_or_else(|| low + (high - low) * ((z - low.z) / (high.z - low.z)))
                    .xy()
                    .push(0.0)
            };
            let falling = (0..3)
                .find(|i| !is_below(*i) && is_below(i + 1))
                .map(|i| meeting(corners[(i + 1) % 3], corners[i]));
            let rising = (0..3)
                .find(|i| is_below(*i) && !is_below(i + 1))
                .map(|i| meeting(corners[i], corners[(i + 1) % 3]));
            segments.extend(falling.zip(rising).map(<[Vec3; 2]>::from));
        }
        segments
    }
}
