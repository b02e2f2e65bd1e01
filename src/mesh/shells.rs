//! Connected pieces.

use super::{Mesh, Triangle};

/// Union-find. A set is named by its smallest member, so names do not depend on the order of joins.
pub struct DisjointSets(Vec<u32>);

impl DisjointSets {
    pub fn new(count: usize) -> Self {
        DisjointSets((0..count as u32).collect())
    }

    pub fn find(&mut self, mut item: u32) -> u32 {
        while self.0[item as usize] != item {
            let grandparent = self.0[self.0[item as usize] as usize];
            self.0[item as usize] = grandparent;
            item = grandparent;
        }
        item
    }

    pub fn join(&mut self, a: u32, b: u32) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b) as usize] = a.min(b);
    }

    /// How many sets there are, and the number of each item's set.
    pub fn labels(mut self) -> (usize, Vec<u32>) {
        let mut count = 0;
        for item in 0..self.0.len() {
            let parent = self.0[item] as usize;
            self.0[item] = if parent == item { count } else { self.0[parent] };
            count += u32::from(parent == item);
        }
        (count as usize, self.0)
    }
}

/// The size of one connected piece.
pub struct ShellSize {
    pub volume: f64,
    pub area: f64,
    pub bounds: crate::space::Bounds,
}

impl ShellSize {
    /// About how wide it is across its length. A needle has next to none.
    pub fn width(&self) -> f64 {
        self.area / (2.0 * self.bounds.size().max()).max(f64::MIN_POSITIVE)
    }
}

impl Mesh {
    /// How many connected pieces there are, and which one each point is in.
    fn shell_labels(&self) -> (usize, Vec<u32>) {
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

    /// Drops the connected pieces that `keep` refuses.
    pub fn retain_shells(&mut self, keep: impl FnMut(&ShellSize) -> bool) {
        let (count, labels) = self.shell_labels();
        let shell = |triangle: &Triangle| labels[triangle.corners[0] as usize] as usize;
        let empty = || ShellSize { volume: 0.0, area: 0.0, bounds: crate::space::Bounds::EMPTY };
        let mut sizes: Vec<ShellSize> = std::iter::repeat_with(empty).take(count).collect();
        for (point, label) in self.points.iter().zip(&labels) {
            let bounds = &mut sizes[*label as usize].bounds;
            *bounds = bounds.union(&crate::space::Bounds { min: *point, max: *point });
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
