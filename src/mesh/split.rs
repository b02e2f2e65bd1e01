//! Cuts triangles at vertices that lie along their sides.

use super::{Mesh, Triangle};

impl Mesh {
    /// `stops` gives the vertices along side `3 * triangle + k`, in order from corner `k`. The result
    /// is the old triangle that each new one is a part of.
    pub(super) fn split_sides(&mut self, stops: impl Fn(usize) -> Vec<u32>) -> Vec<u32> {
        let (mut origins, mut pending) = (Vec::with_capacity(self.triangles.len()), Vec::new());
        let old = std::mem::replace(&mut self.triangles, Vec::with_capacity(origins.capacity()));
        for (index, Triangle { corners, face }) in old.into_iter().enumerate() {
            pending.push((corners, [0, 1, 2].map(|k| stops(3 * index + k))));
            while let Some((mut corners, mut sides)) = pending.pop() {
                let fullest = (0..3).max_by_key(|k| sides[*k].len()).unwrap_or(0);
                if sides[fullest].is_empty() {
                    let triangle = Triangle { corners, face };
                    self.triangles.extend((!triangle.repeats_a_corner()).then_some(triangle));
                    continue;
                }
                corners.rotate_left(fullest);
                sides.rotate_left(fullest);
                let ([a, b, c], [mut before, bc, ca]) = (corners, sides);
                let mut after = before.split_off(before.len() / 2);
                let middle = after.remove(0);
                pending.push(([a, middle, c], [before, Vec::new(), ca]));
                pending.push(([middle, b, c], [after, bc, Vec::new()]));
            }
            origins.resize(self.triangles.len(), index as u32);
        }
        origins
    }
}
