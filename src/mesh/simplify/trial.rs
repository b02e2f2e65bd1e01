//! A triangle that a collapse or a flip would make, and how far things are from it.

use smallvec::SmallVec;

use crate::mesh::closest_on_triangle;
use crate::space::{Vec3, greater};

/// Where a triangle is sounded: its centre, and the middle of each side.
const PLACES: [[f64; 3]; 4] = [[1.0 / 3.0; 3], [0.5, 0.5, 0.0], [0.5, 0.0, 0.5], [0.0, 0.5, 0.5]];

pub type Places = SmallVec<[Vec3; 16]>;

pub struct Trial {
    pub index: u32,
    pub corners: [Vec3; 3],
    pub normal: Vec3,
}

impl Trial {
    /// How far a point is above it, if it is above it.
    #[inline(always)]
    pub fn height(&self, point: &Vec3) -> Option<f64> {
        let [a, b, c] = &self.corners;
        let across = (point - a).cross(&self.normal);
        let is_within = (across.dot(&(b - a)) >= 0.0) & (across.dot(&(c - a)) <= 0.0)
            && (c - b).cross(&(point - b)).dot(&self.normal) >= 0.0;
        is_within.then(|| (point - a).dot(&self.normal).abs())
    }

    pub fn distance(&self, point: &Vec3) -> f64 {
        let weighted = closest_on_triangle(point, &self.corners).into_iter().zip(self.corners);
        weighted.map(|(weight, corner)| (corner - point) * weight).sum::<Vec3>().norm()
    }

    /// Whether it lies too deep, which a narrow triangle can do between all witnesses. The normals
    /// at its corners tell, if they fit a quadric; otherwise the places to sound are added to `doubtful`.
    #[inline(always)]
    pub fn sags(&self, normals: [&[Vec3]; 3], allowance: f64, doubtful: &mut Places) -> bool {
        let Trial { corners, normal, .. } = self;
        let best = |k: usize| match normals[k] {
            [first, second] if second.dot(normal) > first.dot(normal) => second,
            [first] | [first, _] => first,
            _ => normal,
        };
        let normals = [best(0), best(1), best(2)];
        let side = |i: usize, j: usize| sag(&(corners[i] - corners[j]), normals[i], normals[j]);
        let ((ab, first), (bc, second), (ca, third)) = (side(0, 1), side(1, 2), side(2, 0));
        let depths = [(ab + bc + ca).abs() * (4.0 / 9.0), ab.abs(), ca.abs(), bc.abs()];
        let doubt = greater(greater(first, second), third);
        let deepest = greater(greater(depths[0], depths[1]), greater(depths[2], depths[3]));
        if deepest + doubt <= allowance || deepest - 2.0 * doubt > allowance {
            return deepest > allowance;
        }
        for ([a, b, c], _) in
            PLACES.iter().zip(depths).filter(|(_, depth)| depth + 2.0 * doubt > 0.9 * allowance)
        {
            doubtful.push(corners[0] * *a + corners[1] * *b + corners[2] * *c);
        }
        false
    }
}

/// How deep the middle of an edge lies by the normals at its head and its tail, and how far they disagree.
#[inline(always)]
pub fn sag(along: &Vec3, head: &Vec3, tail: &Vec3) -> (f64, f64) {
    let (from, to) = (head.dot(along), -tail.dot(along));
    ((from + to) / 8.0, (from - to).abs() / 8.0)
}
