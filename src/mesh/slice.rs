//! Cuts every triangle of a mesh along parallel planes, which leaves its shape as it is.

use rustc_hash::FxHashMap;

use super::{Mesh, Triangle};

/// A plane this share of the spacing from a vertex is taken to pass through it.
const NEAR: f64 = 1e-3;

impl Mesh {
    /// About how many triangles [`Mesh::slice`] would leave.
    pub fn count_slices(&self, axis: usize, spacing: f64) -> f64 {
        let length = |[from, to]: [u32; 2]| (self.point(from)[axis] - self.point(to)[axis]).abs();
        self.triangles.len() as f64
            + self.triangles.iter().flat_map(Triangle::edges).map(length).sum::<f64>() / spacing
    }

    /// The planes stand across an axis, at the whole multiples of a spacing.
    pub fn slice(&mut self, axis: usize, spacing: f64) {
        let mut cuts: FxHashMap<[u32; 2], std::ops::Range<u32>> = FxHashMap::default();
        for triangle in std::mem::take(&mut self.triangles) {
            let level = |mesh: &Mesh, vertex: u32| mesh.point(vertex)[axis] / spacing;
            let mut rising = triangle.corners;
            rising.sort_by(|a, b| level(self, *a).total_cmp(&level(self, *b)).then(a.cmp(b)));
            let [low, middle, high] = rising;
            let [lower, upper, long] = [[low, middle], [middle, high], [low, high]].map(|edge| {
                let ([from, to], [start, end]) =
                    (edge.map(|end| self.point(end)), edge.map(|end| level(self, end)));
                let planes = (start + NEAR).ceil() as i64..=(end - NEAR).floor() as i64;
                if planes.is_empty() {
                    return 0..0;
                }
                let add = || {
                    let first = self.points.len() as u32;
                    self.points.extend(
                        planes.map(|plane| from + (to - from) * ((plane as f64 - start) / (end - start))),
                    );
                    first..self.points.len() as u32
                };
                cuts.entry(edge).or_insert_with(add).clone()
            });
            // The two sides are zipped together from below. Neither may reach the top before the other has left the bottom.
            let mut bent = lower.chain([middle]).chain(upper).peekable();
            let mut straight = long.peekable();
            let is_clockwise = !triangle.edges().contains(&[low, middle]);
            let add = |mesh: &mut Mesh, [a, b, c]: [u32; 3]| {
                mesh.triangles
                    .push(Triangle { corners: if is_clockwise { [a, c, b] } else { [a, b, c] }, ..triangle });
            };
            let (mut left, mut right) = (bent.next().unwrap_or(middle), straight.next().unwrap_or(high));
            add(self, [low, left, right]);
            if right == high {
                bent.for_each(|next| add(self, [std::mem::replace(&mut left, next), next, high]));
                continue;
            }
            loop {
                let is_bent_behind = match (bent.peek(), straight.peek()) {
                    (Some(a), Some(b)) => {
                        level(self, *a) + level(self, left) <= level(self, *b) + level(self, right)
                    }
                    (next, _) => next.is_some(),
                };
                let Some(next) = (if is_bent_behind { bent.next() } else { straight.next() }) else { break };
                add(self, [left, next, right]);
                *(if is_bent_behind { &mut left } else { &mut right }) = next;
            }
            add(self, [left, high, right]);
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::mesh::{Closure, fixtures};

    #[test]
    fn slices_keep_the_shape_and_lie_between_the_planes() {
        let mut mesh = fixtures::torus(12, 8);
        let (volume, area) = (mesh.volume(), mesh.area());
        for (axis, spacing) in [0.25, 0.1, 0.37].into_iter().enumerate() {
            mesh.slice(axis, spacing);
            let width = |corners: [crate::space::Vec3; 3]| crate::space::Bounds::of(corners).size()[axis];
            assert!(mesh.triangles.iter().all(|triangle| width(mesh.corners(triangle)) <= 1.01 * spacing));
        }
        assert!(mesh.unpaired_edge(Closure::Solid).is_none());
        assert!((mesh.volume() - volume).abs() < 1e-9 && (mesh.area() - area).abs() < 1e-9);
    }
}
