//! Connected pieces.

use super::{Mesh, Triangle};
use crate::space::{Bounds, DisjointSets};

/// The size of one connected piece.
pub struct ShellSize {
    pub volume: f64,
    pub area: f64,
    pub bounds: Bounds,
}

impl ShellSize {
    /// About how wide it is across its length. A needle has next to none.
    pub fn width(&self) -> f64 {
        self.area / (2.0 * self.bounds.size().max()).max(f64::MIN_POSITIVE)
    }
}

impl Mesh {
    /// How many connected pieces there are, and which one each point is in.
    pub fn shell_labels(&self) -> (usize, Vec<u32>) {
        let mut sets = DisjointSets::new(self.points.len());
        for Triangle { corners: [a, b, c], .. } in &self.triangles {
            sets.join(*a, *b);
            sets.join(*a, *c);
        }
        sets.labels()
    }

    /// The connected pieces, each as its own mesh.
    pub fn shells(&self) -> Vec<Mesh> {
        let (count, labels) = self.shell_labels();
        let mut groups = vec![Vec::new(); count];
        self.triangles.iter().for_each(|t| groups[labels[t.corners[0] as usize] as usize].push(*t));
        groups.into_iter().filter(|group| !group.is_empty()).map(|group| self.subset(group)).collect()
    }

    pub fn into_shells(mut self) -> Vec<Mesh> {
        if self.shell_labels().0 > 1 || self.is_empty() {
            return self.shells();
        }
        self.compact();
        vec![self]
    }

    /// Drops the connected pieces that `keep` refuses.
    pub fn retain_shells(&mut self, keep: impl FnMut(&ShellSize) -> bool) {
        let (count, labels) = self.shell_labels();
        let shell = |triangle: &Triangle| labels[triangle.corners[0] as usize] as usize;
        let empty = || ShellSize { volume: 0.0, area: 0.0, bounds: Bounds::EMPTY };
        let mut sizes: Vec<ShellSize> = std::iter::repeat_with(empty).take(count).collect();
        for (point, label) in self.points.iter().zip(&labels) {
            let bounds = &mut sizes[*label as usize].bounds;
            *bounds = bounds.union(&Bounds { min: *point, max: *point });
        }
        for triangle in &self.triangles {
            let (size, normal) = (&mut sizes[shell(triangle)], self.area_vector(triangle));
            size.volume += normal.dot(&(self.points[triangle.corners[0] as usize] - size.bounds.min)) / 6.0;
            size.area += normal.norm() / 2.0;
        }
        let kept: Vec<bool> = sizes.iter().map(keep).collect();
        if kept.contains(&false) {
            self.triangles.retain(|triangle| kept[shell(triangle)]);
            self.compact();
        }
    }
}
