//! Narrows the search for crossings in a mesh that follows a surface.
//!
//! Such a mesh can pass through itself only at a fold or a thin wall, and both put triangles that face
//! apart side by side. So space is halved until the triangles in a piece face alike or are few.

use rayon::prelude::*;

use super::Mesh;
use crate::space::{Bounds, Vec3, direction};

/// Triangles face apart if their normals are further from each other than this: 60 degrees.
const APART: f32 = 1.0;
const FEW: usize = 48;
/// The fewest triangles that are worth a thread.
const BATCH: usize = 4096;

/// A triangle's box from the mesh's centre, and its normal.
#[derive(Clone, Copy)]
struct Outline {
    min: [f32; 3],
    max: [f32; 3],
    normal: [f32; 3],
}

impl Mesh {
    /// The triangles that come near one that faces apart, in order.
    pub(super) fn suspects(&self) -> Vec<u32> {
        let whole = self.bounds();
        let outline = |triangle| {
            let own = Bounds::of(self.corners(triangle));
            let own = own.grown(0.02 * own.size().max() + 1e-6 * whole.size().max());
            let single = |vector: Vec3| vector.map(|c| c as f32).into();
            // One without area faces apart from all.
            let normal = direction(self.area_vector(triangle)).unwrap_or(Vec3::repeat(2.0));
            Outline {
                min: single(own.min - whole.center()),
                max: single(own.max - whole.center()),
                normal: single(normal),
            }
        };
        let outlines: Vec<Outline> = self.triangles.par_iter().map(outline).collect();
        let half = (whole.size() / 2.0).map(|c| c as f32);
        let mut found =
            search(&outlines, (0..outlines.len() as u32).collect(), [(-half).into(), half.into()]);
        found.par_sort_unstable();
        found.dedup();
        found
    }
}

fn squared(vector: impl Fn(usize) -> f32) -> f32 {
    (0..3).map(|axis| vector(axis) * vector(axis)).sum()
}

fn search(all: &[Outline], items: Vec<u32>, [min, max]: [[f32; 3]; 2]) -> Vec<u32> {
    let (mut low, mut high) = ([f32::MAX; 3], [f32::MIN; 3]);
    let face_alike = items.iter().all(|item| {
        for (axis, own) in all[*item as usize].normal.into_iter().enumerate() {
            (low[axis], high[axis]) = (low[axis].min(own), high[axis].max(own));
        }
        squared(|axis| high[axis] - low[axis]) <= APART
    });
    if face_alike {
        return Vec::new();
    }
    if items.len() <= FEW {
        let own: Vec<Outline> = items.iter().map(|item| all[*item as usize]).collect();
        let clash = |a: &Outline, b: &Outline| {
            squared(|axis| a.normal[axis] - b.normal[axis]) > APART
                && (0..3).all(|axis| a.min[axis] <= b.max[axis] && b.min[axis] <= a.max[axis])
        };
        return items
            .iter()
            .zip(&own)
            .filter(|(_, a)| own.iter().any(|b| clash(a, b)))
            .map(|(item, _)| *item)
            .collect();
    }
    let axis = (0..3).max_by(|a, b| (max[*a] - min[*a]).total_cmp(&(max[*b] - min[*b]))).unwrap_or(0);
    let middle = (min[axis] + max[axis]) / 2.0;
    let (mut below, mut above, mut counts) = (vec![0; items.len()], vec![0; items.len()], [0, 0]);
    for item in &items {
        (below[counts[0]], above[counts[1]]) = (*item, *item);
        counts[0] += usize::from(all[*item as usize].min[axis] <= middle);
        counts[1] += usize::from(all[*item as usize].max[axis] >= middle);
    }
    // Where most triangles reach across, as in a fan, halving gains nothing.
    if 2 * (counts[0] + counts[1]) > 3 * items.len() || middle <= min[axis] || middle >= max[axis] {
        return items;
    }
    let is_large = { items }.len() > BATCH;
    let half = |mut items: Vec<u32>, side: usize| {
        let mut bounds = [min, max];
        bounds[1 - side][axis] = middle;
        items.truncate(counts[side]);
        search(all, items, bounds)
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
