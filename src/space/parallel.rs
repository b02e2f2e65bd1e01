//! Light passes over long lists, shared among threads. No result depends on how many there are.
//!
//! A thread that waits takes on other work, so none of these may run under a lock.

use std::ops::Range;

use rayon::prelude::*;

/// The fewest light items that are worth a thread.
pub const BATCH: usize = 1 << 13;
/// Memory cannot feed more threads than this, if each reads a whole list.
const MOST_READERS: usize = 8;

/// The stack of each worker. Recursion that the input can deepen without limit finds more by itself.
const STACK_BYTES: usize = 32 << 20;

/// With as many threads as there are cores, unless told.
pub fn thread_pool(threads: Option<usize>) -> Result<rayon::ThreadPool, rayon::ThreadPoolBuildError> {
    rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).stack_size(STACK_BYTES).build()
}

/// Runs parallel work under a lock. The caller sleeps meanwhile, and so takes on nothing that needs that lock.
pub fn on_own_threads<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let pool = thread_pool(Some(rayon::current_num_threads())).expect("threads can be started");
    let outcome = std::thread::scope(|scope| scope.spawn(|| pool.install(work)).join());
    outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// What `work` gives for each batch of the indices up to `count`, in order.
pub fn batches<T: Send>(count: usize, work: &(dyn Fn(Range<usize>) -> T + Sync)) -> Vec<T> {
    let batch = |at: usize| work(at * BATCH..count.min((at + 1) * BATCH));
    (0..count.div_ceil(BATCH)).into_par_iter().map(batch).collect()
}

pub fn indices_where<T: Sync>(items: &[T], test: impl Fn(&T) -> bool + Sync) -> Vec<u32> {
    let among = |range: Range<usize>| -> Vec<u32> {
        let mut found = Vec::new();
        for (at, item) in items[range.clone()].iter().enumerate() {
            if test(item) {
                found.push((range.start + at) as u32);
            }
        }
        found
    };
    batches(items.len(), &among).concat()
}

pub fn change<T: Send>(items: &mut [T], change: impl Fn(&mut T) + Sync) {
    let batch: &(dyn Fn(&mut [T]) + Sync) = &|batch| batch.iter_mut().for_each(&change);
    items.par_chunks_mut(BATCH).for_each(batch);
}

/// Most of the cost of a new list is in touching its memory.
pub fn filled<T: Clone + Send>(item: T, count: usize) -> Vec<T> {
    rayon::iter::repeat_n(item, count).with_min_len(BATCH).collect()
}

pub fn copied<T: Copy + Send + Sync>(items: &[T]) -> Vec<T> {
    items.par_iter().with_min_len(BATCH).copied().collect()
}

pub fn joined<T: Copy + Send + Sync>(lists: Vec<Vec<T>>) -> Vec<T> {
    let Some(any) = lists.iter().flatten().next() else { return Vec::new() };
    let mut all = filled(*any, lists.iter().map(Vec::len).sum());
    (divided(&mut all, lists.iter().map(Vec::len)), lists)
        .into_par_iter()
        .for_each(|(target, list)| target.copy_from_slice(&list));
    all
}

/// The items in ascending order, each once.
pub fn distinct<T: Ord + Send>(mut items: Vec<T>) -> Vec<T> {
    items.par_sort_unstable();
    items.dedup();
    items
}

/// A list cut into pieces of these lengths.
pub fn divided<T>(mut items: &mut [T], lengths: impl Iterator<Item = usize>) -> Vec<&mut [T]> {
    lengths.filter_map(|length| items.split_off_mut(..length)).collect()
}

/// How many of `count` keys a thread takes, where each reads a whole list and keeps what bears on its own keys.
pub fn share(count: usize) -> usize {
    count.div_ceil(rayon::current_num_threads().min(MOST_READERS)).max(2 * BATCH)
}

/// Numbers sorted by small keys, and otherwise in their order.
pub struct Grouped {
    starts: Vec<u32>,
    values: Vec<u32>,
}

impl Grouped {
    /// Each item, with its index, gives three keys below `keys`, each with a value.
    pub fn new<T: Sync>(
        keys: usize,
        items: &[T],
        entries: impl Fn(&T, u32) -> [(u32, u32); 3] + Sync,
    ) -> Self {
        let (mut starts, mut values, share) = (vec![0; keys + 1], vec![0; 3 * items.len()], share(keys));
        let count = |(part, cursors): (usize, &mut [u32])| {
            for (item, index) in items.iter().zip(0..) {
                for (key, _) in entries(item, index) {
                    if let Some(count) = cursors.get_mut((key as usize).wrapping_sub(part * share)) {
                        *count += 1;
                    }
                }
            }
            cursors.iter_mut().fold(0, |before, cursor| before + std::mem::replace(cursor, before)) as usize
        };
        let counts: Vec<usize> = starts[1..].par_chunks_mut(share).enumerate().map(count).collect();
        let parts = starts[1..].par_chunks_mut(share).zip(divided(&mut values, counts.iter().copied()));
        parts.enumerate().for_each(|(part, (cursors, values))| {
            for (item, index) in items.iter().zip(0..) {
                for (key, value) in entries(item, index) {
                    if let Some(cursor) = cursors.get_mut((key as usize).wrapping_sub(part * share)) {
                        values[*cursor as usize] = value;
                        *cursor += 1;
                    }
                }
            }
            let before = counts[..part].iter().sum::<usize>() as u32;
            cursors.iter_mut().for_each(|end| *end += before);
        });
        Grouped { starts, values }
    }

    /// Where the values of each key start, then their count; and all the values.
    pub fn into_parts(self) -> (Vec<u32>, Vec<u32>) {
        (self.starts, self.values)
    }

    pub fn of(&self, key: u32) -> &[u32] {
        &self.values[self.starts[key as usize] as usize..self.starts[key as usize + 1] as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::space::{DisjointSets, random};

    #[test]
    fn sharing_keys_among_threads_gives_what_a_plain_loop_does() {
        const KEYS: usize = 7 * BATCH + 1;
        let key = |draw: u64| (random(1.0, draw) * KEYS as f64) as u32;
        let items: Vec<[u32; 3]> =
            (0..KEYS as u64 / 4).map(|at| [0, 1, 2].map(|k| key(3 * at + k))).collect();
        let (mut lists, mut sets) = (vec![Vec::new(); KEYS], DisjointSets::new(KEYS));
        for (item, index) in items.iter().zip(0..) {
            item.iter().for_each(|key| lists[*key as usize].push(index));
            item.iter().for_each(|key| sets.join(item[0], *key));
        }
        let labels = sets.labels();
        for threads in [1, 2, 5] {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let grouped = Grouped::new(KEYS, &items, |item, index| item.map(|key| (key, index)));
                assert!(lists.iter().zip(0..).all(|(list, key)| grouped.of(key) == list));
                assert!(DisjointSets::joining(KEYS, &items, |item| *item).labels() == labels);
            });
        }
    }
}
