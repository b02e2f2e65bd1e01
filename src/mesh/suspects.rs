//! Narrows the search for crossings in a mesh that follows a surface.
//!
//! Such a mesh can pass through itself only at a fold or a thin wall, and both put triangles that face
//! apart side by side. So space is halved until the triangles in a piece face alike or are few.
//! A dense mesh is first searched by runs of triangles that follow each other and face alike.

use std::ops::Range;

use rayon::prelude::*;

use super::Mesh;
use crate::space::{Vec3, parallel};

/// Triangles face apart if the squared distance between their normals is more than this: 60 degrees.
const APART: f32 = 1.0;
/// The same for the normals of one run, and its greatest length.
const ALIKE: f32 = 0.1;
const RUN: u32 = 24;
const FEW: usize = 48;
/// The fewest triangles that are worth a thread.
const BATCH: usize = 4096;

/// A box in single precision. A fourth coordinate fills a vector register.
#[derive(Clone, Copy)]
struct Extent {
    min: [f32; 4],
    max: [f32; 4],
}

impl Extent {
    fn new(min: Vec3, max: Vec3) -> Extent {
        let single = |own: Vec3| [own.x as f32, own.y as f32, own.z as f32, 0.0];
        Extent { min: single(min), max: single(max) }
    }

    fn union(mut self, other: &Extent) -> Extent {
        for axis in 0..4 {
            self.min[axis] = if other.min[axis] < self.min[axis] { other.min[axis] } else { self.min[axis] };
            self.max[axis] = if other.max[axis] > self.max[axis] { other.max[axis] } else { self.max[axis] };
        }
        self
    }

    fn meets(&self, other: &Extent) -> bool {
        (0..4).fold(true, |all, axis| {
            all & (self.min[axis] <= other.max[axis]) & (other.min[axis] <= self.max[axis])
        })
    }

    fn size_squared(&self) -> f32 {
        let [x, y, z] = [self.max[0] - self.min[0], self.max[1] - self.min[1], self.max[2] - self.min[2]];
        x * x + y * y + z * z
    }
}

/// Where some triangles are, from the mesh's centre, and how they face.
#[derive(Clone, Copy)]
struct Outline {
    place: Extent,
    normals: Extent,
}

impl Outline {
    #[inline(always)]
    fn of([a, b, c]: [Vec3; 3], center: &Vec3, margin: f32) -> Outline {
        let at = |point: Vec3| Extent::new(point, point);
        let (Extent { mut min, mut max }, area) =
            (at(a - center).union(&at(b - center)).union(&at(c - center)), (b - a).cross(&(c - a)));
        let margin = margin + 0.01 * ((max[0] - min[0]) + (max[1] - min[1]) + (max[2] - min[2]));
        (0..4).for_each(|axis| (min[axis], max[axis]) = (min[axis] - margin, max[axis] + margin));
        // One without area faces apart from all.
        let normal = if area.norm_squared() > 0.0 { area * area.norm().recip() } else { Vec3::repeat(2.0) };
        Outline { place: Extent { min, max }, normals: at(normal) }
    }
}

impl Mesh {
    /// The triangles that come near one that faces apart, in order.
    pub(super) fn suspects(&self) -> Vec<u32> {
        let whole = self.bounds();
        let (center, margin) = (whole.center(), 1e-6 * whole.size().max() as f32);
        let outline =
            |index: u32| Outline::of(self.corners(&self.triangles[index as usize]), &center, margin);
        let clashing = |outlines: Vec<Outline>| {
            let space = Extent::new(whole.min - center, whole.max - center);
            let mut found = search(&outlines, (0..outlines.len() as u32).collect(), space);
            found.par_sort_unstable();
            found.dedup();
            found
        };
        let runs_among = |range: Range<usize>| {
            let (mut starts, mut outlines) = (Vec::new(), Vec::<Outline>::new());
            for index in range.start as u32..range.end as u32 {
                let own = outline(index);
                match (starts.last(), outlines.last_mut()) {
                    (Some(start), Some(Outline { place, normals }))
                        if index - start < RUN
                            && place.meets(&own.place)
                            && normals.union(&own.normals).size_squared() <= ALIKE =>
                    {
                        (*place, *normals) = (place.union(&own.place), normals.union(&own.normals))
                    }
                    _ => {
                        starts.push(index);
                        outlines.push(own);
                    }
                }
            }
            (starts, outlines)
        };
        let (count, mut kept) = (self.triangles.len(), Vec::new());
        let trial = count / 2..count.min(count / 2 + BATCH);
        if 3 * runs_among(trial.clone()).0.len() < trial.len() {
            let batches = parallel::batches(count, &runs_among);
            let (runs, outlines): (Vec<_>, Vec<_>) = batches.into_iter().unzip();
            let starts = runs.concat();
            for run in clashing(parallel::joined(outlines)) {
                kept.extend(
                    starts[run as usize]..starts.get(run as usize + 1).map_or(count as u32, |next| *next),
                );
            }
        } else {
            kept.extend(0..count as u32);
        }
        let outlines = kept.par_iter().with_min_len(BATCH).map(|index| outline(*index)).collect();
        clashing(outlines).into_iter().map(|at| kept[at as usize]).collect()
    }
}

fn search(all: &[Outline], items: Vec<u32>, space @ Extent { min, max }: Extent) -> Vec<u32> {
    let mut normals = Extent { min: [f32::MAX; 4], max: [f32::MIN; 4] };
    let face_alike = items.iter().all(|item| {
        normals = normals.union(&all[*item as usize].normals);
        normals.size_squared() <= APART
    });
    if face_alike {
        return Vec::new();
    }
    if items.len() <= FEW {
        let (own, mut clashing): (Vec<Outline>, u64) =
            (items.iter().map(|item| all[*item as usize]).collect(), 0);
        for (i, a) in own.iter().enumerate() {
            let mut near =
                own[..i].iter().rev().fold(0u64, |bits, b| bits << 1 | u64::from(a.place.meets(&b.place)));
            while near != 0 {
                let j = near.trailing_zeros() as usize;
                let are_apart = u64::from(a.normals.union(&own[j].normals).size_squared() > APART);
                (clashing, near) = (clashing | are_apart << i | are_apart << j, near & (near - 1));
            }
        }
        return (0..items.len()).filter(|at| clashing >> at & 1 == 1).map(|at| items[at]).collect();
    }
    let axis = (0..3).max_by(|a, b| (max[*a] - min[*a]).total_cmp(&(max[*b] - min[*b]))).unwrap_or(0);
    let middle = (min[axis] + max[axis]) / 2.0;
    let (mut below, mut above, mut counts) = (vec![0; items.len()], vec![0; items.len()], [0, 0]);
    for item in &items {
        (below[counts[0]], above[counts[1]]) = (*item, *item);
        counts[0] += usize::from(all[*item as usize].place.min[axis] <= middle);
        counts[1] += usize::from(all[*item as usize].place.max[axis] >= middle);
    }
    // Where most triangles reach across, as in a fan, halving gains nothing.
    if 2 * (counts[0] + counts[1]) > 3 * items.len() || middle <= min[axis] || middle >= max[axis] {
        return items;
    }
    let is_large = { items }.len() > BATCH;
    let half = |mut items: Vec<u32>, side: usize| {
        let mut space = space;
        [&mut space.max, &mut space.min][side][axis] = middle;
        items.truncate(counts[side]);
        search(all, items, space)
    };
    let (mut first, second) = match is_large {
        true => rayon::join(|| half(below, 0), || half(above, 1)),
        false => (half(below, 0), half(above, 1)),
    };
    first.extend(second);
    first
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::Face;
    use crate::space::random;

    #[test]
    fn every_clash_of_a_crumpled_sheet_is_among_the_suspects() {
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
            let (all, suspects): (Vec<u32>, _) =
                ((0..mesh.triangles.len() as u32).collect(), mesh.suspects());
            let knots = mesh.knots(&all, 1e-6);
            assert!(!knots.is_empty() && suspects.len() < all.len() / 2);
            assert_eq!(mesh.knots(&suspects, 1e-6), knots);
        }
    }
}
