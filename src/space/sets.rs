//! Disjoint sets by union-find with path halving, and greedy clustering of points that nearly coincide.

use rayon::prelude::*;

use super::{Bounds, Bvh, Vec3, parallel};

/// Union-find. A set is named by its smallest member, so names do not depend on the order of joins.
pub struct DisjointSets(Vec<u32>);

impl DisjointSets {
    pub fn new(count: usize) -> Self {
        DisjointSets((0..count as u32).collect())
    }

    /// With the three members of each item joined. Each thread takes a range of members.
    pub fn joining<T: Sync>(count: usize, items: &[T], members: impl Fn(&T) -> [u32; 3] + Sync) -> Self {
        let share = parallel::share(count);
        let within = |first: usize| {
            let (mut sets, mut across) = (DisjointSets::new(share.min(count - first)), Vec::new());
            let (first, count) = (first as u32, sets.0.len() as u32);
            for item in items {
                let all = members(item);
                let (a, b, c) =
                    (all[0].wrapping_sub(first), all[1].wrapping_sub(first), all[2].wrapping_sub(first));
                if a.max(b).max(c) < count {
                    let roots = [sets.find(a), sets.find(b), sets.find(c)];
                    let least = roots[0].min(roots[1]).min(roots[2]);
                    roots.iter().for_each(|root| sets.0[*root as usize] = least);
                } else if a < count {
                    across.push(all);
                }
            }
            sets.0.iter_mut().for_each(|parent| *parent += first);
            (sets.0, across)
        };
        let (parents, across): (Vec<_>, Vec<_>) =
            (0..count).into_par_iter().step_by(share).map(within).unzip();
        let mut sets = DisjointSets(parents.concat());
        for [a, b, c] in across.into_iter().flatten() {
            sets.join(a, b);
            sets.join(a, c);
        }
        sets
    }

    pub fn find(&mut self, mut item: u32) -> u32 {
        while self.0[item as usize] != item {
            let grandparent = self.0[self.0[item as usize] as usize];
            self.0[item as usize] = grandparent;
            item = grandparent;
        }
        item
    }

    #[inline]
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

/// The items in ascending order, each once.
pub fn distinct<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.into_iter().collect();
    items.sort_unstable();
    items.dedup();
    items
}

/// The distinct places among `points`, and which one each point is at.
pub fn cluster(points: &[Vec3], gap: f64) -> (Vec<Vec3>, Vec<u32>) {
    let bvh = Bvh::new(points.iter().map(|point| Bounds::of([*point])));
    let (mut places, mut place_of) = (Vec::new(), vec![u32::MAX; points.len()]);
    for (index, point) in points.iter().enumerate() {
        if place_of[index] == u32::MAX {
            bvh.meeting(&Bounds::of([*point]).grown(gap), |other| {
                if place_of[other] == u32::MAX && (points[other] - point).norm() <= gap {
                    place_of[other] = places.len() as u32;
                }
            });
            places.push(*point);
        }
    }
    (places, place_of)
}
