//! Finds where a mesh passes through itself.

use rayon::prelude::*;

use super::tidy::is_thin;
use super::{Mesh, Triangle};
use crate::space::{Bounds, Bvh, Vec3, direction};

/// The cosine of the angle between normals from which two neighbours lie back to back.
const FOLDED: f64 = -0.999;

impl Mesh {
    pub(super) fn bvh(&self, triangles: impl IntoIterator<Item = u32>) -> Bvh {
        Bvh::in_parallel(
            triangles.into_iter().map(|at| (Bounds::of(self.corners(&self.triangles[at as usize])), at)),
        )
    }

    /// A point where two triangles cross, each reaching more than `depth` to both sides of the other.
    pub fn crossing(&self, depth: f64) -> Option<Vec3> {
        let bvh = self.bvh(0..self.triangles.len() as u32);
        self.triangles.par_iter().find_map_first(|own| {
            let (corners, mut found) = (self.corners(own), None);
            bvh.meeting(&Bounds::of(corners), |other| {
                if found.is_none() && own.shared_corners(&self.triangles[other]) < 2 {
                    found = cross(&corners, &self.corners(&self.triangles[other]), depth);
                }
            });
            found
        })
    }

    /// Those of the `suspects` that are in contact with a later one.
    pub(super) fn knots(&self, suspects: &[u32], depth: f64) -> Vec<u32> {
        let bvh = self.bvh(suspects.iter().copied());
        let clashes = |index: &u32| {
            let (own, mut found) = (self.facet(&self.triangles[*index as usize], depth), false);
            bvh.meeting(&own.bounds, |other| {
                found = found
                    || other > *index as usize
                        && own.contact(&self.facet(&self.triangles[other], depth)).is_some()
            });
            found
        };
        suspects.par_iter().copied().filter(clashes).collect()
    }

    pub(super) fn facet(&self, triangle: &Triangle, depth: f64) -> Facet {
        let (corners, area) = (self.corners(triangle), self.area_vector(triangle));
        Facet {
            bounds: Bounds::of(corners),
            triangle: *triangle,
            corners,
            area,
            depth,
            slack: depth * area.norm(),
        }
    }
}

/// A triangle that is ready to be tested against many.
pub(super) struct Facet {
    pub bounds: Bounds,
    triangle: Triangle,
    corners: [Vec3; 3],
    area: Vec3,
    /// What reaches no further than this does not count.
    depth: f64,
    /// The depth, on the scale of products with the area.
    slack: f64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Contact {
    /// A corner of one rests on the other, as a cone's tip may.
    Touch,
    /// They are folded onto each other over a shared edge, or cross, or one has a side lying on the other.
    Clash,
}

impl Facet {
    #[inline]
    pub fn contact(&self, other: &Facet) -> Option<Contact> {
        self.bounds.meets(&other.bounds).then(|| self.contact_nearby(other))?
    }

    fn contact_nearby(&self, other: &Facet) -> Option<Contact> {
        let (a, b, depth) = (&self.corners, &other.corners, self.depth);
        match self.triangle.shared_corners(&other.triangle) as u8 {
            shared @ (0 | 1) => {
                let (ours, theirs) = (self.sides(other), other.sides(self));
                let crosses =
                    [ours, theirs].iter().fold(true, |all, (below, above)| all & (below * above > 0));
                let [on_theirs, on_ours] = [ours, theirs].map(|(below, above)| below + above + shared < 3);
                if !(crosses | on_theirs | on_ours) || lies_beside(a, b) {
                    return None;
                }
                let crossing = (crosses && cross(a, b, depth).is_some()).then_some(Contact::Clash);
                let resting = |own, other, is_near: bool| is_near.then(|| lies_on(own, other, depth))?;
                crossing.or_else(|| resting(a, b, on_theirs).max(resting(b, a, on_ours)))
            }
            2 => {
                let agreement = self.area.dot(&other.area);
                let is_folded = agreement < 0.0
                    && agreement < FOLDED * self.area.norm() * other.area.norm()
                    && !is_thin(*a, depth)
                    && !is_thin(*b, depth);
                is_folded.then_some(Contact::Clash)
            }
            _ => None,
        }
    }

    /// How many corners are clearly below the other's plane, and how many above.
    fn sides(&self, other: &Facet) -> (u8, u8) {
        self.corners.iter().fold((0, 0), |(below, above), corner| {
            let height = (corner - other.corners[0]).dot(&other.area);
            (below + u8::from(height < -other.slack), above + u8::from(height > other.slack))
        })
    }
}

/// Whether two triangles face much alike, and one is wholly beyond a side of the other. Most neighbours are.
fn lies_beside([a, b, c]: &[Vec3; 3], [p, q, r]: &[Vec3; 3]) -> bool {
    let (ours, theirs) = ((b - a).cross(&(c - a)), (q - p).cross(&(r - p)));
    let is_beyond = |from: &Vec3, to: &Vec3| {
        let inward = theirs.cross(&(to - from));
        (a - from).dot(&inward) <= 0.0 && (b - from).dot(&inward) <= 0.0 && (c - from).dot(&inward) <= 0.0
    };
    ours.dot(&theirs) * ours.dot(&theirs).abs() > 0.5 * ours.norm_squared() * theirs.norm_squared()
        && (is_beyond(p, q) || is_beyond(q, r) || is_beyond(r, p))
}

/// Whether a side or a corner of `own` lies on the inside of the other. Rounding would make them cross.
fn lies_on(own: &[Vec3; 3], other: &[Vec3; 3], depth: f64) -> Option<Contact> {
    let normal = (other[1] - other[0]).cross(&(other[2] - other[0]));
    let in_plane = own
        .map(|corner| (corner - other[0]).dot(&normal))
        .map(|height| height * height < depth * depth * normal.norm_squared());
    let runs_over = |ends: [usize; 2]| {
        let (mut from, mut to) = (0.0f64, 1.0f64);
        in_plane[ends[0]]
            && in_plane[ends[1]]
            && (0..3).all(|side| {
                let inward = normal.cross(&(other[(side + 1) % 3] - other[side]));
                let [first, last] =
                    ends.map(|end| (own[end] - other[side]).dot(&inward) - depth * inward.norm());
                match (first > 0.0, last > 0.0) {
                    (false, false) => return false,
                    (false, true) => from = from.max(first / (first - last)),
                    (true, false) => to = to.min(first / (first - last)),
                    (true, true) => {}
                }
                from < to
            })
    };
    let side = (0..3).any(|k| runs_over([k, (k + 1) % 3])).then_some(Contact::Clash);
    side.or_else(|| (0..3).any(|k| runs_over([k, k])).then_some(Contact::Touch))
}

pub(super) fn cross(a: &[Vec3; 3], b: &[Vec3; 3], depth: f64) -> Option<Vec3> {
    // Most pairs are told apart by one plane, without a square root.
    let straddled = |own: &[Vec3; 3], [p, q, r]: &[Vec3; 3]| {
        let normal = (q - p).cross(&(r - p));
        let heights = Vec3::from(own.map(|corner| (corner - p).dot(&normal)));
        let least = heights.max().min(-heights.min());
        (least > 0.0 && least * least > depth * depth * normal.norm_squared()).then(|| direction(normal))?
    };
    let (b_normal, a_normal) = (straddled(a, b)?, straddled(b, a)?);
    let line = a_normal.cross(&b_normal);
    // Where a triangle passes through the other's plane, in order along the line that both share.
    let through = |own: &[Vec3; 3], origin: &Vec3, normal: &Vec3| {
        let heights = Vec3::from(own.map(|corner| (corner - origin).dot(normal)));
        let edges =
            (0..3).map(|i| (i, (i + 1) % 3)).filter(|(i, j)| (heights[*i] < 0.0) != (heights[*j] < 0.0));
        let mut points = edges.map(|(i, j)| own[i].lerp(&own[j], heights[i] / (heights[i] - heights[j])));
        let (first, second) = points.next().zip(points.next())?;
        Some(if first.dot(&line) < second.dot(&line) { [first, second] } else { [second, first] })
    };
    let (ours, theirs) = (through(a, &b[0], &b_normal)?, through(b, &a[0], &a_normal)?);
    let start = if ours[0].dot(&line) > theirs[0].dot(&line) { ours[0] } else { theirs[0] };
    (start.dot(&line) + depth * line.norm() < ours[1].dot(&line).min(theirs[1].dot(&line))).then_some(start)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_corner_on_a_triangle_touches_it_and_a_side_clashes() {
        let contact = |[first, second]: [f64; 2]| {
            let floor = [[0.0, 0.0, 0.0], [9.0, 0.0, 0.0], [0.0, 9.0, 0.0]];
            let wall = [[1.0, 1.0, first], [3.0, 1.0, second], [2.0, 1.0, 5.0]];
            let mesh =
                Mesh { points: floor.into_iter().chain(wall).map(Vec3::from).collect(), ..Mesh::default() };
            let [a, b] =
                [[0, 1, 2], [3, 4, 5]].map(|corners| mesh.facet(&Triangle { corners, face: 0 }, 1e-6));
            assert!(a.contact(&b) == b.contact(&a));
            a.contact(&b)
        };
        assert!(contact([0.1, 1.0]).is_none());
        assert!(contact([-1e-7, 1.0]) == Some(Contact::Touch));
        assert!([[0.0, 0.0], [-0.1, 1.0]].map(contact) == [Some(Contact::Clash); 2]);
    }
}
