//! Joins shells that truly overlap, but by so little that their facets pass each other.
//!
//! Where facets of two shells come within their allowances, the true gap is found at its narrowest. If it has the other sign
//! there, the neck between the faces is opened (`critical.rs`).

use super::Miss;
use super::critical::open_neck;
use super::gap::{CriticalPoint, Gap};
use crate::mesh::{
    Editor, ExactSurface, Mesh, Triangle, closest_on_triangle, squared_distance_between_triangles,
};
use crate::space::{Bounds, Bvh, DisjointSets, Vec3, parallel};

/// Faces that overlap by less than this share of the allowance only touch.
const TOUCHING: f64 = 0.01;
/// The facets of faces that are parallel at a point are at an angle whose cosine is above this.
const COS_FACING: f64 = 0.8;

/// A triangle of each shell, and the point between them at which their faces overlap most.
struct Overlap {
    pair: [u32; 2],
    deepest: CriticalPoint,
}

impl Overlap {
    fn try_open(&self, editor: &mut Editor, surfaces: &[Option<ExactSurface>]) -> bool {
        let gap = Gap::between(editor.mesh(), surfaces, self.pair).filter(|_| self.deepest.is_isolated());
        let is_whole = self.pair.iter().all(|index| !editor.mesh().triangle(*index).repeats_a_corner());
        is_whole && gap.is_some_and(|gap| open_neck(editor, &gap, &self.deepest, self.pair))
    }
}

impl Mesh {
    /// Gives the place and the depth of an overlap at which two shells are left apart, if there is one.
    pub fn join_near_misses(&mut self) -> Option<Miss> {
        let surfaces: Vec<Option<ExactSurface>> = self.faces.iter().map(|face| face.exact()).collect();
        let allowance = surfaces.iter().flatten().map(|surface| surface.allowance).reduce(f64::max)?;
        let (count, labels) = self.shell_labels();
        if count < 2 {
            return None;
        }
        let shell = |triangle: &Triangle| labels[triangle.corners[0] as usize];
        let near = self.near_other_shells(count, &labels, allowance);
        let overlaps = self.overlaps(&near, &shell, &surfaces, allowance);
        if overlaps.is_empty() {
            return None;
        }
        let shells: Vec<[u32; 2]> =
            overlaps.iter().map(|overlap| overlap.pair.map(|index| shell(self.triangle(index)))).collect();
        let mut editor = Editor::new(self);
        editor.let_faces_touch();
        let mut joined = DisjointSets::new(count);
        for (overlap, [a, b]) in overlaps.iter().zip(&shells) {
            if joined.find(*a) != joined.find(*b) && overlap.try_open(&mut editor, &surfaces) {
                joined.join(*a, *b);
            }
        }
        editor.finish();
        let (Overlap { deepest, .. }, _) =
            overlaps.iter().zip(shells).find(|(_, [a, b])| joined.find(*a) != joined.find(*b))?;
        Some(Miss { at: deepest.at, distance: deepest.gap.abs() })
    }

    /// The triangles that come near the box of another shell, but for those of the shell with the largest box.
    fn near_other_shells(&self, count: usize, labels: &[u32], allowance: f64) -> Vec<u32> {
        let mut boxes = vec![Bounds::EMPTY; count];
        for (point, label) in self.points.iter().zip(labels) {
            boxes[*label as usize] = boxes[*label as usize].union(&Bounds::of([*point]));
        }
        let bvh = Bvh::new(boxes.iter().map(|bounds| bounds.grown(2.0 * allowance)));
        let meets_another = |shell: usize, bounds: &Bounds| {
            let mut found = false;
            bvh.meeting(bounds, |other| found |= other != shell);
            found
        };
        let largest = (0..count).max_by(|a, b| boxes[*a].size().norm().total_cmp(&boxes[*b].size().norm()));
        let is_searched: Vec<bool> =
            (0..count).map(|shell| Some(shell) != largest && meets_another(shell, &boxes[shell])).collect();
        parallel::indices_where(&self.triangles, |triangle| {
            let shell = labels[triangle.corners[0] as usize] as usize;
            is_searched[shell] && meets_another(shell, &Bounds::of(self.corners(triangle)))
        })
    }

    fn overlaps(
        &self,
        triangles: &[u32],
        shell: &(impl Fn(&Triangle) -> u32 + Sync),
        surfaces: &[Option<ExactSurface>],
        allowance: f64,
    ) -> Vec<Overlap> {
        if triangles.is_empty() {
            return Vec::new();
        }
        let bvh = self.bvh(triangles.iter().copied());
        let among = |range: std::ops::Range<usize>| {
            let mut overlaps = Vec::new();
            for (triangle, index) in self.triangles[range.clone()].iter().zip(range.start as u32..) {
                let first = overlaps.len();
                bvh.meeting(&Bounds::of(self.corners(triangle)).grown(2.0 * allowance), |other| {
                    if shell(&self.triangles[other]) != shell(triangle) && overlaps.len() == first {
                        overlaps.extend(self.overlap([index, other as u32], surfaces));
                    }
                });
            }
            overlaps
        };
        parallel::batches(self.triangles.len(), &among).into_iter().flatten().collect()
    }

    fn overlap(&self, pair: [u32; 2], surfaces: &[Option<ExactSurface>]) -> Option<Overlap> {
        let corners = pair.map(|index| self.corners(self.triangle(index)));
        let [ours, theirs] = pair.map(|index| self.area_vector(self.triangle(index)));
        if ours.dot(&theirs) >= -COS_FACING * ours.norm() * theirs.norm() {
            return None;
        }
        let gap = Gap::between(self, surfaces, pair)?;
        let reach = gap.sides[0].allowance() + gap.sides[1].allowance();
        if squared_distance_between_triangles(&corners[0], &corners[1]) > reach * reach {
            return None;
        }
        let nearest = |side: usize, point: &Vec3| {
            closest_on_triangle(point, &corners[side])
                .iter()
                .zip(&corners[side])
                .map(|(share, corner)| corner * *share)
                .sum::<Vec3>()
        };
        let start = nearest(0, &nearest(1, &self.centroid(self.triangle(pair[0]))));
        let deepest = gap.critical_point_from(start)?;
        let on_facets = [0, 1].map(|side| nearest(side, &deepest.at));
        let on_second = gap.sides[1].tangent_plane(&deepest.at)?.foot;
        let is_overlap = deepest.gap.abs() > TOUCHING * gap.allowance
            && on_facets.iter().all(|point| (point - deepest.at).norm() <= 2.0 * gap.allowance)
            && (on_facets[1] - on_facets[0]).dot(&(on_second - deepest.at)) < 0.0;
        is_overlap.then_some(Overlap { pair, deepest })
    }
}
