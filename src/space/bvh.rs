//! A bounding volume hierarchy (BVH, or AABB tree) over any items that have boxes, split at the median of
//! the longest axis. The nearest item is found by branch and bound.

use super::{Bounds, Vec3};

const LEAF_ITEMS: usize = 4;

#[derive(Debug)]
pub struct Bvh {
    /// A complete binary tree: node `n` has the children `2n + 1` and `2n + 2`, and half its items each.
    nodes: Vec<Bounds>,
    items: Vec<(Bounds, u32)>,
}

impl Bvh {
    pub fn new(boxes: impl IntoIterator<Item = Bounds>) -> Bvh {
        Bvh::shared_out(boxes.into_iter().zip(0..).collect(), usize::MAX)
    }

    /// For boxes with their numbers. Under a lock this could deadlock, since a waiting thread takes on other work.
    pub fn in_parallel(items: impl IntoIterator<Item = (Bounds, u32)>) -> Bvh {
        Bvh::shared_out(items.into_iter().collect(), 4096)
    }

    fn shared_out(items: Vec<(Bounds, u32)>, alone: usize) -> Bvh {
        let mut nodes = vec![Bounds::EMPTY; 2 * items.len().div_ceil(LEAF_ITEMS).next_power_of_two()];
        let origin = items.first().map_or(Vec3::zeros(), |(bounds, _)| bounds.center());
        let centers =
            items.iter().zip(0..).map(|((bounds, _), index)| Center::new(bounds.center() - origin, index));
        let mut centers: Vec<Center> = centers.collect();
        arrange(&mut centers, alone);
        let items: Vec<(Bounds, u32)> = centers.iter().map(|center| items[center.index as usize]).collect();
        enclose(&mut nodes, 0, &items);
        Bvh { nodes, items }
    }

    /// Widens the box of an item, which must meet `added` already.
    pub fn widen(&mut self, item: usize, added: &Bounds) {
        widen(&mut self.nodes, 0, &mut self.items, item, added);
    }

    /// Calls `visit` with every item whose box meets `query`.
    pub fn meeting(&self, query: &Bounds, visit: impl FnMut(usize)) {
        self.search(|bounds| bounds.meets(query), visit);
    }

    /// Calls `visit` with every item whose box passes a test. All boxes that hold such a box must pass too.
    #[inline]
    pub fn search(&self, test: impl Fn(&Bounds) -> bool, mut visit: impl FnMut(usize)) {
        self.search_from(0, test, |position| visit(self.items[position].1 as usize));
    }

    /// How many batches [`Bvh::meeting_pairs`] has.
    pub fn batches(&self) -> usize {
        self.items.len().div_ceil(LEAF_ITEMS)
    }

    /// Calls `visit` with pairs of items whose boxes meet. Each such pair is in one batch, once.
    #[inline]
    pub fn meeting_pairs(&self, batch: usize, mut visit: impl FnMut([u32; 2])) {
        let start = batch * LEAF_ITEMS;
        let near = &self.items[start..self.items.len().min(start + LEAF_ITEMS)];
        let query = near.iter().fold(Bounds::EMPTY, |all, (bounds, _)| all.union(bounds));
        self.search_from(
            start as u32,
            |bounds| bounds.meets(&query),
            |position| {
                let (bounds, item) = &self.items[position];
                for (_, other) in
                    near.iter().take(position.saturating_sub(start)).filter(|(other, _)| other.meets(bounds))
                {
                    visit([*other, *item]);
                }
            },
        );
    }

    /// By positions in the order of the leaves, of which it may skip those below `least`.
    #[inline]
    fn search_from(&self, least: u32, test: impl Fn(&Bounds) -> bool, mut visit: impl FnMut(usize)) {
        // The right children that are still to come, each with its items.
        let mut pending = [(0u32, 0u32, 0u32); u32::BITS as usize];
        let (mut depth, mut node, mut first, mut count) = (0, 0, 0, self.items.len() as u32);
        loop {
            if first + count > least && test(&self.nodes[node as usize]) {
                if count as usize > LEAF_ITEMS {
                    pending[depth] = (2 * node + 2, first + count / 2, count - count / 2);
                    (depth, node, count) = (depth + 1, 2 * node + 1, count / 2);
                    continue;
                }
                let leaf = first as usize..(first + count) as usize;
                leaf.filter(|position| test(&self.items[*position].0)).for_each(&mut visit);
            }
            let Some(above) = depth.checked_sub(1) else { return };
            depth = above;
            (node, first, count) = pending[depth];
        }
    }

    pub fn meets(&self, query: &Bounds) -> bool {
        self.any(0, &self.items, query)
    }

    fn any(&self, node: usize, items: &[(Bounds, u32)], query: &Bounds) -> bool {
        let (left, right) = items.split_at(items.len() / 2);
        self.nodes[node].meets(query)
            && match items.len() <= LEAF_ITEMS {
                true => items.iter().any(|(bounds, _)| bounds.meets(query)),
                false => self.any(2 * node + 1, left, query) || self.any(2 * node + 2, right, query),
            }
    }

    /// The item nearest to something inside `query`, with its squared distance, if that is below `limit`.
    pub fn nearest(
        &self,
        query: &Bounds,
        limit: f64,
        mut distance_squared: impl FnMut(usize) -> f64,
    ) -> Option<(usize, f64)> {
        let mut best = (usize::MAX, limit);
        self.descend(0, &self.items, query, &mut best, &mut distance_squared);
        (best.0 != usize::MAX).then_some(best)
    }

    fn descend(
        &self,
        node: usize,
        items: &[(Bounds, u32)],
        query: &Bounds,
        best: &mut (usize, f64),
        distance_squared: &mut impl FnMut(usize) -> f64,
    ) {
        if items.len() <= LEAF_ITEMS {
            for (bounds, item) in items {
                if bounds.distance_squared(query) < best.1 {
                    let found = distance_squared(*item as usize);
                    if found < best.1 {
                        *best = (*item as usize, found);
                    }
                }
            }
            return;
        }
        let (left, right) = items.split_at(items.len() / 2);
        let mut children = [(2 * node + 1, left), (2 * node + 2, right)]
            .map(|(child, items)| (self.nodes[child].distance_squared(query), child, items));
        if children[1].0 < children[0].0 {
            children.swap(0, 1);
        }
        for (gap, child, items) in children {
            if gap < best.1 {
                self.descend(child, items, query, best, distance_squared);
            }
        }
    }
}

/// The centre of an item's box. It is small, since arranging moves it many times.
struct Center {
    coordinates: [f32; 3],
    index: u32,
}

impl Center {
    fn new(point: Vec3, index: u32) -> Center {
        Center { coordinates: [point.x as f32, point.y as f32, point.z as f32], index }
    }

    /// In the order of a coordinate, and then of the index.
    #[inline]
    fn key(&self, axis: usize) -> i64 {
        let bits = self.coordinates[axis].to_bits() as i32;
        i64::from(bits ^ (bits >> 31 & i32::MAX)) << 32 | i64::from(self.index)
    }
}

/// One thread takes up to `alone` items.
fn arrange(items: &mut [Center], alone: usize) {
    if items.len() > LEAF_ITEMS {
        let (mut low, mut high) = (items[0].coordinates, items[0].coordinates);
        for Center { coordinates, .. } in items.iter() {
            for axis in 0..3 {
                low[axis] = if coordinates[axis] < low[axis] { coordinates[axis] } else { low[axis] };
                high[axis] = if coordinates[axis] > high[axis] { coordinates[axis] } else { high[axis] };
            }
        }
        let axis = Vec3::from_fn(|axis, _| (high[axis] - low[axis]).into()).imax();
        let middle = items.len() / 2;
        items.select_nth_unstable_by_key(middle, |item| item.key(axis));
        let (left, right) = items.split_at_mut(middle);
        if middle > alone {
            rayon::join(|| arrange(left, alone), || arrange(right, alone));
        } else {
            arrange(left, alone);
            arrange(right, alone);
        }
    }
}

fn enclose(nodes: &mut [Bounds], node: usize, items: &[(Bounds, u32)]) -> Bounds {
    nodes[node] = if items.len() > LEAF_ITEMS {
        let (left, right) = items.split_at(items.len() / 2);
        enclose(nodes, 2 * node + 1, left).union(&enclose(nodes, 2 * node + 2, right))
    } else {
        items.iter().fold(Bounds::EMPTY, |all, (bounds, _)| all.union(bounds))
    };
    nodes[node]
}

fn widen(
    nodes: &mut [Bounds],
    node: usize,
    items: &mut [(Bounds, u32)],
    item: usize,
    added: &Bounds,
) -> bool {
    let is_here = nodes[node].meets(added)
        && if items.len() <= LEAF_ITEMS {
            let entry = items.iter_mut().find(|(_, number)| *number as usize == item);
            entry.map(|(bounds, _)| *bounds = bounds.union(added)).is_some()
        } else {
            let (left, right) = items.split_at_mut(items.len() / 2);
            widen(nodes, 2 * node + 1, left, item, added) || widen(nodes, 2 * node + 2, right, item, added)
        };
    if is_here {
        nodes[node] = nodes[node].union(added);
    }
    is_here
}
