//! Shells: the connected components of a mesh, found by union-find.

use super::{Mesh, Triangle};
use crate::space::{Bounds, DisjointSets, Vec3, parallel};

/// The size of one shell.
pub struct ShellSize {
    pub volume: f64,
    pub area: f64,
    pub bounds: Bounds,
}

impl ShellSize {
    fn at(point: Vec3) -> ShellSize {
        ShellSize { volume: 0.0, area: 0.0, bounds: Bounds::of([point]) }
    }

    fn add(&mut self, ShellSize { volume, area, bounds }: ShellSize) {
        self.volume += volume;
        self.area += area;
        self.bounds = self.bounds.union(&bounds);
    }

    pub fn is_thin(&self, length: f64) -> bool {
        self.volume.abs() <= length * self.area / 2.0 || self.width() <= length
    }

    /// About how wide it is across its length. A needle has next to none.
    pub fn width(&self) -> f64 {
        self.area / (2.0 * self.bounds.size().max()).max(f64::MIN_POSITIVE)
    }
}

impl Mesh {
    /// How many shells there are, and which one each point is in.
    pub fn shell_labels(&self) -> (usize, Vec<u32>) {
        DisjointSets::joining(self.points.len(), &self.triangles, |triangle| triangle.corners).labels()
    }

    /// The shells, each as its own mesh.
    pub fn shells(&self) -> Vec<Mesh> {
        let (count, labels) = self.shell_labels();
        let mut groups = vec![Vec::new(); count];
        for triangle in &self.triangles {
            groups[labels[triangle.corners[0] as usize] as usize].push(*triangle);
        }
        groups.into_iter().filter(|group| !group.is_empty()).map(|group| self.subset(group)).collect()
    }

    pub fn into_shells(mut self) -> Vec<Mesh> {
        if self.shell_labels().0 > 1 || self.is_empty() {
            return self.shells();
        }
        self.compact();
        vec![self]
    }

    /// The size of each shell, and which one each point is in.
    pub fn shell_sizes(&self) -> (Vec<ShellSize>, Vec<u32>) {
        let (count, labels) = self.shell_labels();
        let shell = |triangle: &Triangle| labels[triangle.corners[0] as usize] as usize;
        // Volumes are summed from a point of the shell, which keeps them accurate far from the origin.
        let mut tips = Vec::with_capacity(count);
        for (point, label) in self.points.iter().zip(&labels) {
            if *label as usize == tips.len() {
                tips.push(*point);
            }
        }
        let parts = parallel::batches(self.triangles.len(), &|range| {
            let mut parts = rustc_hash::FxHashMap::default();
            for run in self.triangles[range].chunk_by(|a, b| shell(a) == shell(b)) {
                let label = shell(&run[0]);
                let tip = tips[label];
                let mut size = ShellSize::at(tip);
                for corners @ [a, b, c] in run.iter().map(|triangle| self.corners(triangle)) {
                    let normal = (b - a).cross(&(c - a)) / 2.0;
                    size.add(ShellSize {
                        volume: normal.dot(&(a - tip)),
                        area: normal.norm(),
                        bounds: Bounds::of(corners),
                    });
                }
                size.volume /= 3.0;
                parts.entry(label).or_insert_with(|| ShellSize::at(tip)).add(size);
            }
            parts
        });
        let mut sizes: Vec<ShellSize> = tips.into_iter().map(ShellSize::at).collect();
        parts.into_iter().flatten().for_each(|(label, size)| sizes[label].add(size));
        (sizes, labels)
    }

    /// Drops the shells that `keep` refuses.
    pub fn retain_shells(&mut self, keep: impl FnMut(&ShellSize) -> bool) {
        let (sizes, labels) = self.shell_sizes();
        let shell = |triangle: &Triangle| labels[triangle.corners[0] as usize] as usize;
        let kept: Vec<bool> = sizes.iter().map(keep).collect();
        if kept.contains(&false) {
            let dropped = parallel::indices_where(&self.triangles, |triangle| !kept[shell(triangle)]);
            super::swap_remove_all(&mut self.triangles, &dropped);
            self.compact();
        }
    }
}
