//! The broad phase of the search for self-intersections, for a mesh that follows a smooth surface.
//!
//! Such a mesh can pass through itself only at a fold or a thin wall, and both put triangles that face
//! apart side by side. So space is halved until the triangles in a cell face alike or are few, as in the
//! normal cone culling of Volino and Magnenat-Thalmann (1994). A dense mesh is first searched by runs of
//! triangles that follow each other and face alike.
//!
//! Two sheets that cross deeply, and face alike where they do, are not found.

use std::ops::Range;

use rayon::prelude::*;

use crate::mesh::Mesh;
use crate::space::{Bounds, Slabs, Vec3, parallel};

type PairTest<'a> = &'a (dyn Fn(u32, u32) -> bool + Sync);
/// Whether an item itself, and not only its box, may reach into a cell.
type CellTest<'a> = &'a (dyn Fn(u32, &Aabb) -> bool + Sync);

/// How triangles must face apart to be candidates.
#[derive(Clone, Copy)]
pub enum Apart<'a> {
    /// By 60 degrees, as at any fold.
    Folded,
    /// So that no direction sees them all from the front. That holds wherever two sheets touch or cross shallowly,
    /// and not along a crease. Two of them must also pass this test.
    Opposed(PairTest<'a>),
}

/// The squared distance between unit normals that are 60 degrees apart.
const FOLDED: f32 = 1.0;
/// The same for 96 degrees. If no direction sees some triangles from the front, two are at least 109 degrees apart.
const OPPOSED: f32 = 2.2;
/// The same for 80 degrees. The sides of a fin are opposed to each other, but only square to a wall that it touches.
const SQUARE: f32 = 1.65;
/// A direction sees a triangle from the front if the cosine of its angle to the normal is above this.
const COS_SEEN: f32 = 0.02;

/// The greatest squared distance between the normals of one run: 18 degrees.
const ALIKE: f32 = 0.1;
const MAX_RUN: u32 = 24;
/// Runs are worth forming if they hold more than this many triangles on average.
const WORTHWHILE_RUN: usize = 3;
/// Up to this many items are tested pair by pair. It must fit the bits of a `u64`.
const LEAF_ITEMS: usize = 48;
/// A triangle whose box is this many times as long as a cell may well miss the cell.
const LONG: f32 = 2.0;
/// The fewest triangles that are worth a thread.
const BATCH: usize = 4096;
/// A triangle's box is grown by these shares of the mesh's size, for rounding to f32, and of its own.
const MESH_MARGIN: f32 = 1e-6;
const TRIANGLE_MARGIN: f32 = 0.01;
/// A sliver's own size counts for at most this many sides of a square of its area, or it would meet all along its length.
const SLIVER_SIZE: f32 = 14.0;

/// A box in single precision. A fourth coordinate fills a vector register.
#[derive(Clone, Copy)]
struct Aabb {
    min: [f32; 4],
    max: [f32; 4],
}

impl Aabb {
    const EMPTY: Aabb = Aabb { min: [f32::MAX; 4], max: [f32::MIN; 4] };

    fn new(min: Vec3, max: Vec3) -> Aabb {
        let single = |point: Vec3| [point.x as f32, point.y as f32, point.z as f32, 0.0];
        Aabb { min: single(min), max: single(max) }
    }

    fn at(point: Vec3) -> Aabb {
        Aabb::new(point, point)
    }

    fn union(mut self, other: &Aabb) -> Aabb {
        for axis in 0..4 {
            self.min[axis] = if other.min[axis] < self.min[axis] { other.min[axis] } else { self.min[axis] };
            self.max[axis] = if other.max[axis] > self.max[axis] { other.max[axis] } else { self.max[axis] };
        }
        self
    }

    fn meets(&self, other: &Aabb) -> bool {
        (0..4).fold(true, |all, axis| {
            all & (self.min[axis] <= other.max[axis]) & (other.min[axis] <= self.max[axis])
        })
    }

    fn size(&self) -> [f32; 3] {
        [self.max[0] - self.min[0], self.max[1] - self.min[1], self.max[2] - self.min[2]]
    }

    fn length(&self) -> f32 {
        self.size().into_iter().fold(0.0, f32::max)
    }

    /// The least dot product of its points with a vector.
    fn least_along(&self, vector: &[f32; 3]) -> f32 {
        let least =
            |axis: usize| vector[axis] * if vector[axis] < 0.0 { self.max[axis] } else { self.min[axis] };
        least(0) + least(1) + least(2)
    }

    fn diagonal_squared(&self) -> f32 {
        let [x, y, z] = self.size();
        x * x + y * y + z * z
    }
}

/// Boxes round the points of some triangles, taken from the mesh's centre, and round their unit normals.
#[derive(Clone, Copy)]
struct Proxy {
    points: Aabb,
    normals: Aabb,
}

impl Proxy {
    #[inline(always)]
    fn of([a, b, c]: [Vec3; 3], center: &Vec3, margin: f32) -> Proxy {
        let mut points = Aabb::at(a - center).union(&Aabb::at(b - center)).union(&Aabb::at(c - center));
        let [x, y, z] = points.size();
        let area = (b - a).cross(&(c - a));
        let twice_area = area.norm();
        let margin =
            margin + TRIANGLE_MARGIN * (x + y + z).min(SLIVER_SIZE * (twice_area as f32 / 2.0).sqrt());
        for axis in 0..4 {
            points.min[axis] -= margin;
            points.max[axis] += margin;
        }
        // A degenerate triangle gets a normal that faces apart from all others.
        let normal = if twice_area > 0.0 { area * twice_area.recip() } else { Vec3::repeat(2.0) };
        Proxy { points, normals: Aabb::at(normal) }
    }

    fn union(self, other: &Proxy) -> Proxy {
        Proxy { points: self.points.union(&other.points), normals: self.normals.union(&other.normals) }
    }

    /// The squared distance between the normals of both, at most.
    fn spread_with(&self, other: &Proxy) -> f32 {
        self.normals.union(&other.normals).diagonal_squared()
    }
}

impl Mesh {
    /// Those of some triangles that come near one that faces apart. Both lists are in ascending order.
    pub(in crate::mesh) fn intersection_candidates(&self, triangles: &[u32], apart: Apart) -> Vec<u32> {
        let bounds = self.bounds();
        let center = bounds.center();
        let margin = MESH_MARGIN * bounds.size().max() as f32;
        let proxy_of = |index: &u32| Proxy::of(self.corners(self.triangle(*index)), &center, margin);
        let proxy = |at: u32| proxy_of(&triangles[at as usize]);
        let near_opposites = |proxies: Vec<Proxy>, may_meet: PairTest, reaches: CellTest| {
            let cell = Aabb::new(bounds.min - center, bounds.max - center);
            let apart = match apart {
                Apart::Folded => Apart::Folded,
                Apart::Opposed(_) => Apart::Opposed(may_meet),
            };
            parallel::distinct(search(&proxies, (0..proxies.len() as u32).collect(), cell, apart, reaches))
        };
        let count = triangles.len();
        let trial = count / 2..count.min(count / 2 + BATCH);
        let mut kept = Vec::new();
        if WORTHWHILE_RUN * runs(trial.clone(), proxy).0.len() < trial.len() {
            let batches = parallel::batches(count, &|range| runs(range, proxy));
            let (starts, proxies): (Vec<_>, Vec<_>) = batches.into_iter().unzip();
            let mut starts = starts.concat();
            starts.push(count as u32);
            for run in near_opposites(parallel::joined(proxies), &|_, _| true, &|_, _| true) {
                kept.extend(&triangles[starts[run as usize] as usize..starts[run as usize + 1] as usize]);
            }
        } else {
            kept.extend(triangles);
        }
        let proxies = kept.par_iter().with_min_len(BATCH).map(proxy_of).collect();
        let may_meet = |a: u32, b: u32| match apart {
            Apart::Folded => true,
            Apart::Opposed(test) => test(kept[a as usize], kept[b as usize]),
        };
        let reaches = |at: u32, cell: &Aabb| {
            let [min, max] =
                [cell.min, cell.max].map(|corner| center + Vec3::from_fn(|axis, _| corner[axis].into()));
            let margin = margin + TRIANGLE_MARGIN * cell.length();
            matches!(apart, Apart::Folded)
                || Slabs::round(&self.corners(self.triangle(kept[at as usize])), margin.into())
                    .meet(&Bounds { min, max })
        };
        near_opposites(proxies, &may_meet, &reaches).into_iter().map(|at| kept[at as usize]).collect()
    }
}

/// Groups triangles that follow each other, touch and face alike. Gives each run's first index and its proxy.
fn runs(triangles: Range<usize>, proxy: impl Fn(u32) -> Proxy) -> (Vec<u32>, Vec<Proxy>) {
    let mut starts = Vec::new();
    let mut proxies = Vec::<Proxy>::new();
    for index in triangles.start as u32..triangles.end as u32 {
        let next = proxy(index);
        if let Some((start, run)) = starts.last().zip(proxies.last_mut())
            && index - start < MAX_RUN
            && run.points.meets(&next.points)
            && run.spread_with(&next) <= ALIKE
        {
            *run = run.union(&next);
        } else {
            starts.push(index);
            proxies.push(next);
        }
    }
    (starts, proxies)
}

/// Those of the `items` in a cell that come near one that faces apart. Some may be given twice.
fn search(proxies: &[Proxy], mut items: Vec<u32>, cell: Aabb, apart: Apart, reaches: CellTest) -> Vec<u32> {
    let normals = items.iter().map(|item| &proxies[*item as usize].normals);
    let is_harmless = match apart {
        Apart::Folded => face_alike(normals),
        Apart::Opposed(_) => are_seen_from_the_front(normals),
    };
    if is_harmless {
        return Vec::new();
    }
    let halves = if items.len() > LEAF_ITEMS { halve(proxies, &items, &cell) } else { None };
    let Some([(below, lower_cell), (above, upper_cell)]) = halves else {
        let (count, long) = (items.len(), LONG * cell.length());
        items.retain(|item| proxies[*item as usize].points.length() <= long || reaches(*item, &cell));
        if items.len() < count {
            return search(
                proxies,
                items,
                cell,
                apart,
                if count > LEAF_ITEMS { reaches } else { &|_, _| true },
            );
        }
        let gathered = || items.iter().map(|item| proxies[*item as usize]).collect::<Vec<_>>();
        return match apart {
            Apart::Folded if items.len() > LEAF_ITEMS => items,
            Apart::Folded => folded_items(&gathered(), &items),
            Apart::Opposed(may_meet) => opposed_items(&gathered(), &items, may_meet),
        };
    };
    let is_large = items.len() > BATCH;
    drop(items);
    let search_below = || search(proxies, below, lower_cell, apart, reaches);
    let search_above = || search(proxies, above, upper_cell, apart, reaches);
    let (mut found, more) =
        if is_large { rayon::join(search_below, search_above) } else { (search_below(), search_above()) };
    found.extend(more);
    found
}

fn face_alike<'a>(mut normals: impl Iterator<Item = &'a Aabb>) -> bool {
    let mut all = Aabb::EMPTY;
    normals.all(|next| {
        all = all.union(next);
        all.diagonal_squared() <= FOLDED
    })
}

/// Whether all are seen from the direction of the centre of the box round their normals.
#[inline]
fn are_seen_from_the_front<'a>(mut normals: impl Iterator<Item = &'a Aabb> + Clone) -> bool {
    /// The squared diagonal of a box round most of a hemisphere.
    const TOO_WIDE: f32 = 7.0;
    let mut all = Aabb::EMPTY;
    let is_narrow = normals.clone().all(|next| {
        all = all.union(next);
        all.diagonal_squared() <= TOO_WIDE
    });
    let view = [0, 1, 2].map(|axis| all.min[axis] + all.max[axis]);
    let least = COS_SEEN * view.iter().map(|c| c * c).sum::<f32>().sqrt();
    is_narrow && normals.all(|next| next.least_along(&view) > least)
}

/// The items and the cell on each side of a plane through a cell's middle, across the longest axis that parts them.
/// Nothing where most reach across every such plane, as in a fan.
fn halve(proxies: &[Proxy], items: &[u32], cell: &Aabb) -> Option<[(Vec<u32>, Aabb); 2]> {
    let size = cell.size();
    let mut axes = [2, 1, 0];
    axes.sort_by(|a, b| size[*b].total_cmp(&size[*a]));
    axes.into_iter().find_map(|axis| {
        let middle = (cell.min[axis] + cell.max[axis]) / 2.0;
        let [below, above] = partition(proxies, items, axis, middle);
        let most_reach_across = 2 * (below.len() + above.len()) > 3 * items.len();
        if most_reach_across || middle <= cell.min[axis] || middle >= cell.max[axis] {
            return None;
        }
        let (mut lower_cell, mut upper_cell) = (*cell, *cell);
        lower_cell.max[axis] = middle;
        upper_cell.min[axis] = middle;
        Some([(below, lower_cell), (above, upper_cell)])
    })
}

/// The items that reach below a plane across an axis, and those that reach above it. The loop has no branch.
fn partition(proxies: &[Proxy], items: &[u32], axis: usize, middle: f32) -> [Vec<u32>; 2] {
    let (mut below, mut above) = (vec![0; items.len()], vec![0; items.len()]);
    let (mut below_count, mut above_count) = (0, 0);
    for item in items {
        let points = &proxies[*item as usize].points;
        below[below_count] = *item;
        above[above_count] = *item;
        below_count += usize::from(points.min[axis] <= middle);
        above_count += usize::from(points.max[axis] >= middle);
    }
    below.truncate(below_count);
    above.truncate(above_count);
    [below, above]
}

/// Tests every pair of a few items, whose proxies have been gathered. Sets of them are the bits of a word.
fn folded_items(gathered: &[Proxy], items: &[u32]) -> Vec<u32> {
    let mut found = 0u64;
    for (i, proxy) in gathered.iter().enumerate() {
        let earlier = gathered[..i].iter().rev();
        let mut near =
            earlier.fold(0u64, |bits, other| bits << 1 | u64::from(proxy.points.meets(&other.points)));
        while near != 0 {
            let j = near.trailing_zeros() as usize;
            let are_apart = u64::from(proxy.spread_with(&gathered[j]) > FOLDED);
            found |= are_apart << i | are_apart << j;
            near &= near - 1;
        }
    }
    (0..items.len()).filter(|at| found >> at & 1 == 1).map(|at| items[at]).collect()
}

/// Tests every pair of items, whose proxies have been gathered, unless all round one are seen from the front.
fn opposed_items(gathered: &[Proxy], items: &[u32], may_meet: PairTest) -> Vec<u32> {
    let mut is_found = vec![false; gathered.len()];
    let mut near = vec![0; gathered.len()];
    let gather = |near: &mut [usize], mut count: usize, of: usize, among: Range<usize>| {
        for other in among {
            near[count] = other;
            count += usize::from(gathered[of].points.meets(&gathered[other].points));
        }
        count
    };
    for (i, proxy) in gathered.iter().enumerate() {
        let earlier = gather(&mut near, 0, i, 0..i);
        let is_opposed = |j: &usize| proxy.spread_with(&gathered[*j]) > OPPOSED;
        if !near[..earlier].iter().any(is_opposed) {
            continue;
        }
        let count = gather(&mut near, earlier, i, i..gathered.len());
        if are_seen_from_the_front(near[..count].iter().map(|j| &gathered[*j].normals)) {
            continue;
        }
        let is_apart =
            |j: &usize| if is_opposed(j) { *j < i } else { proxy.spread_with(&gathered[*j]) > SQUARE };
        for j in near[..count].iter().copied().filter(is_apart) {
            if !(is_found[i] && is_found[j]) && i != j && may_meet(items[i], items[j]) {
                (is_found[i], is_found[j]) = (true, true);
            }
        }
    }
    items.iter().zip(is_found).filter(|(_, is_found)| *is_found).map(|(item, _)| *item).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::Face;
    use crate::space::random;

    #[test]
    fn every_self_intersection_of_a_crumpled_sheet_is_among_the_candidates() {
        const SIDE: u32 = 80;
        for seed in 0..8 {
            let mut mesh = Mesh { faces: vec![Face::default()], ..Mesh::default() };
            for index in 0..SIDE * SIDE {
                let [x, y] = [index % SIDE, index / SIDE].map(f64::from);
                let draw = |k: usize| random(f64::from(seed), 4 * u64::from(index) + k as u64);
                let stray =
                    Vec3::from_fn(|axis, _| draw(axis) - 0.5) * if draw(3) < 0.01 { 5.0 } else { 0.0 };
                mesh.add_point(Vec3::new(x, y, 4.0 * libm::sin(x / 9.0) * libm::cos(y / 7.0)) + stray);
                if x > 0.0 && y > 0.0 {
                    mesh.add_polygon(&[index - SIDE - 1, index - SIDE, index, index - 1], 0);
                }
            }
            let all: Vec<u32> = (0..mesh.triangles.len() as u32).collect();
            let candidates = mesh.intersection_candidates(&all, Apart::Folded);
            let in_contact = mesh.triangles_in_contact(&all, 1e-6);
            assert!(!in_contact.is_empty() && candidates.len() < all.len() / 2);
            assert_eq!(mesh.triangles_in_contact(&candidates, 1e-6), in_contact);
        }
    }
}
