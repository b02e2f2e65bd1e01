//! What can be wrong with a mesh, judged as a reader of the file would.

use rayon::prelude::*;

use super::surgery::Stars;
use super::{Mesh, Triangle};
use crate::space::Vec3;

impl Mesh {
    /// A point on the first edge that is used twice in one direction, or has no partner when `closed`.
    pub fn unpaired_edge(&self, closed: bool) -> Option<Vec3> {
        let stars = Stars::new(self);
        (0..self.points.len() as u32).into_par_iter().with_min_len(1 << 12).find_map_first(|vertex| {
            let (mut leaving, mut arriving) =
                (smallvec::SmallVec::<[u32; 16]>::new(), smallvec::SmallVec::<[u32; 16]>::new());
            for triangle in stars.of(vertex) {
                let [next, previous] = self.triangles[*triangle as usize].others(vertex);
                leaving.push(next);
                arriving.push(previous);
            }
            leaving.sort_unstable();
            arriving.sort_unstable();
            let repeated = leaving.windows(2).find(|pair| pair[0] == pair[1]).map(|pair| pair[0]);
            let alone =
                || leaving.iter().zip(&arriving).find(|(a, b)| closed && a != b).map(|(a, b)| *a.min(b));
            repeated
                .or_else(alone)
                .map(|other| (self.points[vertex as usize] + self.points[other as usize]) / 2.0)
        })
    }

    pub(super) fn has_no_area(&self, triangle: &Triangle) -> bool {
        self.area_vector(triangle).norm_squared() == 0.0
    }

    /// Each set of two or more vertices at the same place. The points must be exact in f32.
    pub(super) fn coincident_vertices(&self) -> Vec<Vec<u32>> {
        let key = |point: &Vec3| {
            point.iter().fold(0u128, |key, c| key << 32 | u128::from((*c as f32 + 0.0).to_bits()))
        };
        let mut keyed: Vec<u128> =
            self.points.iter().zip(0u128..).map(|(point, index)| key(point) << 32 | index).collect();
        keyed.par_sort_unstable();
        let runs = keyed.chunk_by(|a, b| a >> 32 == b >> 32).filter(|run| run.len() > 1);
        runs.map(|run| run.iter().map(|entry| *entry as u32).collect()).collect()
    }
}
