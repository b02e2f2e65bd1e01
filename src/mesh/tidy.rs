//! Removes what a closed mesh does not need, without moving its surface by more than a given length:
//! edges and triangles thinner than that, and vertices inside flat faces and straight edges.

use rayon::prelude::*;
use smallvec::SmallVec;

use super::surgery::{Few, Surgery};
use super::{Mesh, Triangle};
use crate::space::{Vec3, greater, parallel};

/// Slivers can be flipped back and forth without end; what is left after this many passes stays.
const SLIVER_PASSES: usize = 12;
/// The cosine of the angle up to which two triangles are worth testing for lying in one plane.
const MAYBE_FLAT: f64 = 1.0 - 1e-8;
/// The fewest vertices that are worth a thread.
const BATCH: usize = 1024;

impl Mesh {
    #[inline]
    pub fn is_thin(&self, triangle: &Triangle, length: f64) -> bool {
        is_thin(self.corners(triangle), length)
    }

    fn slivers(&self, length: f64) -> Vec<usize> {
        let slivers = parallel::indices_where(&self.triangles, |own| is_sliver(self, own, length));
        slivers.into_iter().map(|index| index as usize).collect()
    }

    /// Removes only those thin triangles that have no short side.
    pub(super) fn flip_slivers(&mut self, length: f64) {
        let slivers = self.slivers(length);
        let is_long = |index: &usize| short_edge(self, &self.triangles[*index], length).is_none();
        if slivers.iter().any(is_long) {
            let mut surgery = Surgery::new(self);
            slivers.into_iter().for_each(|index| _ = flip_sliver(&mut surgery, index, length));
            surgery.finish();
        }
    }

    pub fn tidy(&mut self, length: f64) {
        self.pare(length);
        self.retain_shells(|shell| shell.volume.abs() > length * shell.area / 2.0 && shell.width() > length);
    }

    /// The same, but it drops no shell, and the mesh may be open.
    pub fn pare(&mut self, length: f64) {
        let mut surgery = Surgery::new(self);
        for _ in 0..SLIVER_PASSES {
            let slivers = surgery.mesh.slivers(length);
            let collapsed =
                slivers.iter().filter(|index| collapse_short_edge(&mut surgery, **index, length)).count();
            if collapsed + slivers.iter().filter(|index| flip_sliver(&mut surgery, **index, length)).count()
                == 0
            {
                break;
            }
        }
        let all = 0..surgery.mesh.points.len() as u32;
        let mut pending: Vec<u32> = all
            .into_par_iter()
            .with_min_len(BATCH)
            .filter(|vertex| may_be_redundant(&surgery, *vertex))
            .collect();
        // A vertex takes in one neighbour a pass, which keeps any from gathering a vast fan.
        while !pending.is_empty() {
            let (mut busy, mut again) = (rustc_hash::FxHashSet::default(), Vec::new());
            for vertex in pending {
                if busy.contains(&vertex) {
                    again.push(vertex);
                } else if may_be_redundant(&surgery, vertex) {
                    let neighbours = surgery.neighbours(vertex);
                    if let Some(kept) = dissolve(&mut surgery, vertex, neighbours.clone(), length) {
                        busy.insert(kept);
                        again.extend(neighbours);
                    }
                }
            }
            again.sort_unstable();
            again.dedup();
            pending = again;
        }
        surgery.finish();
    }
}

#[inline]
pub(super) fn is_thin([a, b, c]: [Vec3; 3], length: f64) -> bool {
    let longest = greater(greater((b - a).norm_squared(), (c - b).norm_squared()), (a - c).norm_squared());
    (b - a).cross(&(c - a)).norm_squared() <= length * length * longest
}

#[inline]
fn is_sliver(mesh: &Mesh, triangle: &Triangle, length: f64) -> bool {
    !triangle.repeats_a_corner() && mesh.is_thin(triangle, length)
}

fn short_edge(mesh: &Mesh, triangle: &Triangle, length: f64) -> Option<[u32; 2]> {
    triangle
        .edges()
        .into_iter()
        .find(|[a, b]| (mesh.points[*a as usize] - mesh.points[*b as usize]).norm() <= 2.0 * length)
}

/// Where the edge is part of a loop round a neck with no thickness, the neck is cut first.
fn collapse_short_edge(surgery: &mut Surgery, index: usize, length: f64) -> bool {
    let triangle = surgery.mesh.triangles[index];
    let Some([a, b]) = short_edge(surgery.mesh, &triangle, length).filter(|_| !triangle.repeats_a_corner())
    else {
        return false;
    };
    if surgery.collapse(a.max(b), a.min(b)) {
        return true;
    }
    let wings = [surgery.beside(a, b), surgery.beside(b, a)].map(|wing| wing.map(|(_, corner)| corner));
    let theirs = surgery.neighbours(b);
    let third = surgery
        .neighbours(a)
        .into_iter()
        .find(|vertex| theirs.contains(vertex) && !wings.contains(&Some(*vertex)));
    third.is_some_and(|third| surgery.sever([a, b, third]))
}

/// Splits the triangle across a sliver's long side at the sliver's middle corner.
fn flip_sliver(surgery: &mut Surgery, index: usize, length: f64) -> bool {
    let triangle = surgery.mesh.triangles[index];
    if !is_sliver(surgery.mesh, &triangle, length) || short_edge(surgery.mesh, &triangle, length).is_some() {
        return false;
    }
    let middle = surgery.mesh.facing_longest(&triangle);
    let [from, to] = triangle.others(middle);
    let Some((across, opposite)) = surgery.beside(to, from) else { return false };
    let across = surgery.mesh.triangles[across as usize];
    // Between two slivers, only a flip that shortens the edge is progress.
    if is_sliver(surgery.mesh, &across, length) && surgery.mesh.facing_longest(&across) != opposite {
        return false;
    }
    surgery.flip(from, to) || surgery.collapse_if_three_sided(middle, from)
}

/// Whether the triangles round a vertex lie in no more than two planes, at a glance.
fn may_be_redundant(surgery: &Surgery, vertex: u32) -> bool {
    let mut normals = SmallVec::<[(Vec3, f64); 4]>::new();
    for (_, triangle) in surgery.star(vertex) {
        let normal = surgery.mesh.area_vector(&triangle);
        let squared = normal.norm_squared();
        let is_like = |(known, size): &(Vec3, f64)| {
            known.dot(&normal) * known.dot(&normal).abs() >= MAYBE_FLAT * MAYBE_FLAT * size * squared
        };
        if squared > 0.0 && !normals.iter().any(is_like) {
            normals.push((normal, squared));
        }
        if normals.len() > 2 {
            return false;
        }
    }
    !normals.is_empty()
}

/// Slides a vertex into the nearest neighbour that leaves every triangle in its plane and the
/// right way up, and every border between faces where it was.
fn dissolve(surgery: &mut Surgery, vertex: u32, mut targets: Few, length: f64) -> Option<u32> {
    let star: SmallVec<[(u32, [u32; 2]); 12]> =
        surgery.star(vertex).map(|(_, triangle)| (triangle.face, triangle.others(vertex))).collect();
    let points = &surgery.mesh.points;
    let (here, point) = (points[vertex as usize], |vertex: u32| points[vertex as usize]);
    let mut borders = Few::new();
    for (face, [next, previous]) in &star {
        let is_smooth = star.iter().any(|(other, [_, before])| before == next && other == face);
        let is_rim = star.iter().all(|(_, [after, _])| after != previous);
        borders.extend([(!is_smooth).then_some(*next), is_rim.then_some(*previous)].into_iter().flatten());
    }
    match borders[..] {
        [] => {}
        [a, b] if is_thin([point(a), here, point(b)], length) => targets = borders,
        _ => return None,
    }
    targets.retain(|target| {
        star.iter().filter(|(_, others)| !others.contains(target)).all(|(_, others)| {
            let ([a, b], there) = (others.map(point), point(*target));
            let (old, new) = ((a - here).cross(&(b - here)), (a - there).cross(&(b - there)));
            old.dot(&(there - here)).abs() <= length * old.norm().max(new.norm())
                && old.dot(&new) > 0.0
                && !is_thin([there, a, b], length)
        })
    });
    targets.sort_by(|a, b| (point(*a) - here).norm_squared().total_cmp(&(point(*b) - here).norm_squared()));
    targets.into_iter().find(|target| surgery.collapse(vertex, *target))
}
