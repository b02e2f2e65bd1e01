//! The exact test of whether two triangles of a mesh have a point in common, other than corners and an edge that
//! they share. It uses only Shewchuk's orientation predicates (1997), so touching counts.

use robust::{Coord, orient2d};

use crate::mesh::{Mesh, Triangle};
use crate::space::{Vec3, orientation};

/// Positive, zero or negative as a point is to one side of a triangle's plane, in it, or to the other.
fn side([a, b, c]: &[Vec3; 3], point: &Vec3) -> f64 {
    orientation([a, b, c, point])
}

/// The view along the coordinate axis from which a triangle looks largest, and runs counter-clockwise.
#[derive(Clone, Copy)]
struct View([usize; 2]);

impl View {
    fn of([a, b, c]: &[Vec3; 3]) -> View {
        let axis = (b - a).cross(&(c - a)).iamax();
        let view = View([(axis + 1) % 3, (axis + 2) % 3]);
        if view.turn(a, b, c) < 0.0 { View([view.0[1], view.0[0]]) } else { view }
    }

    /// Positive if the points run counter-clockwise.
    #[inline]
    fn turn(self, a: &Vec3, b: &Vec3, c: &Vec3) -> f64 {
        let coord = |p: &Vec3| Coord { x: p[self.0[0]], y: p[self.0[1]] };
        orient2d(coord(a), coord(b), coord(c))
    }
}

fn have_one_sign(values: [f64; 3]) -> bool {
    values.iter().all(|value| *value > 0.0) || values.iter().all(|value| *value < 0.0)
}

fn segment_meets_triangle([p, q]: [&Vec3; 2], triangle: &[Vec3; 3]) -> bool {
    let edges = [0, 1, 2].map(|k| (&triangle[k], &triangle[(k + 1) % 3]));
    let (p_side, q_side) = (side(triangle, p), side(triangle, q));
    if p_side == 0.0 && q_side == 0.0 {
        let view = View::of(triangle);
        let is_beyond_edge = edges.iter().any(|(a, b)| view.turn(a, b, p) < 0.0 && view.turn(a, b, q) < 0.0);
        return !is_beyond_edge && !have_one_sign(triangle.map(|corner| view.turn(p, q, &corner)));
    }
    if have_one_sign([p_side, q_side, q_side]) {
        return false;
    }
    let turns = edges.map(|(a, b)| side(&[*p, *q, *a], b));
    turns.iter().all(|turn| *turn >= 0.0) || turns.iter().all(|turn| *turn <= 0.0)
}

impl Mesh {
    /// Both triangles must have an area.
    pub(in crate::mesh) fn triangles_meet(&self, first: &Triangle, second: &Triangle) -> bool {
        let (a, b) = (self.corners(first), self.corners(second));
        if self.is_plainly_off_plane(first, second)
            || self.is_plainly_off_plane(second, first)
            || self.lies_beyond_an_edge(first, second)
            || self.lies_beyond_an_edge(second, first)
        {
            return false;
        }
        let meets = |[from, to]: [u32; 2], corners| {
            segment_meets_triangle([&self.point(from), &self.point(to)], corners)
        };
        let mut shared = first.corners.into_iter().filter(|corner| second.corners.contains(corner));
        match (shared.next(), shared.count()) {
            (None, _) => {
                !have_one_sign(b.map(|corner| side(&a, &corner)))
                    && !have_one_sign(a.map(|corner| side(&b, &corner)))
                    && (first.edges().into_iter().any(|edge| meets(edge, &b))
                        || second.edges().into_iter().any(|edge| meets(edge, &a)))
            }
            (Some(corner), 0) => {
                meets(first.opposite_edge(corner), &b) || meets(second.opposite_edge(corner), &a)
            }
            // Neither lies beyond the edge that they share, so in one plane they are folded onto each other.
            (Some(_), _) => b.iter().all(|corner| side(&a, corner) == 0.0),
        }
    }

    /// Whether floating point shows `guest` to be on one side of the plane of `host`, but for corners that they share.
    #[inline]
    fn is_plainly_off_plane(&self, host: &Triangle, guest: &Triangle) -> bool {
        /// Far more than the relative rounding error of a determinant.
        const DOUBT: f64 = 1e-13;
        let [a, b, c] = self.corners(host);
        let normal = (b - a).cross(&(c - a));
        let doubt = DOUBT * (b - a).abs().sum() * (c - a).abs().sum();
        let (mut all_above, mut all_below) = (true, true);
        for corner in guest.corners.into_iter().filter(|corner| !host.corners.contains(corner)) {
            let offset = self.point(corner) - a;
            let least = doubt * offset.abs().sum();
            all_above &= normal.dot(&offset) > least;
            all_below &= normal.dot(&offset) < -least;
        }
        all_above != all_below
    }

    /// Whether `guest` is seen clear of `host`, but for corners that they share.
    #[inline]
    fn lies_beyond_an_edge(&self, host: &Triangle, guest: &Triangle) -> bool {
        let view = View::of(&self.corners(host));
        host.edges().iter().any(|edge| {
            let [from, to] = edge.map(|end| self.point(end));
            let is_clear =
                |corner: &u32| edge.contains(corner) || view.turn(&from, &to, &self.point(*corner)) < 0.0;
            guest.corners.iter().all(is_clear)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether a triangle of these points, numbered after the three of a floor, meets that floor.
    fn meets_floor(points: &[[f64; 3]], corners: [u32; 3]) -> bool {
        let floor = [[0.0, 0.0, 0.0], [8.0, 0.0, 0.0], [0.0, 8.0, 0.0]];
        let mesh =
            Mesh { points: floor.iter().chain(points).map(|p| Vec3::from(*p)).collect(), ..Mesh::default() };
        let [a, b] = [[0, 1, 2], corners].map(|corners| Triangle { corners, face: 0 });
        assert_eq!(mesh.triangles_meet(&a, &b), mesh.triangles_meet(&b, &a));
        mesh.triangles_meet(&a, &b)
    }

    #[test]
    fn touching_counts_and_the_least_gap_does_not() {
        let standing =
            |height| meets_floor(&[[1.0, 1.0, height], [3.0, 1.0, 5.0], [1.0, 3.0, 5.0]], [3, 4, 5]);
        assert_eq!([-1.0, 0.0, 1e-300].map(standing), [true, true, false]);
        let across_edge = |y| meets_floor(&[[4.0, y, -1.0], [4.0, y, 1.0], [4.0, -5.0, 0.0]], [3, 4, 5]);
        assert_eq!([0.0, -1e-30].map(across_edge), [true, false]);
        assert!(meets_floor(&[[1.0, 1.0, 0.0], [2.0, 1.0, 0.0], [1.0, 2.0, 0.0]], [3, 4, 5]));
    }

    #[test]
    fn neighbours_meet_only_where_they_share_more_than_their_corners() {
        let on_edge = |apex| meets_floor(&[apex], [1, 0, 3]);
        assert_eq!([[4.0, -1.0, 0.0], [4.0, 1.0, 1e-9], [4.0, 1.0, 0.0]].map(on_edge), [false, false, true]);
        let at_corner = |height| meets_floor(&[[1.0, 1.0, height], [1.0, 1.0, 5.0]], [0, 3, 4]);
        assert_eq!([1e-9, 0.0, -1.0].map(at_corner), [false, true, true]);
    }
}
