//! Parts the corners round a vertex into sectors, each of which moves as one vertex.
//!
//! Corners whose directions differ by less than one step of a join share a sector, which is then mitred.

use std::ops::Range;

use smallvec::SmallVec;

use crate::space::{Vec3, epsilon};

pub struct Corner {
    /// The one that leaves the vertex in its triangle.
    pub halfedge: u32,
    pub goal: Vec3,
    /// From the vertex to the goal, of unit length.
    pub direction: Vec3,
    /// That of its patch, which is positive if that is flat.
    pub rank: f64,
}

pub struct Sector {
    pub corners: Range<usize>,
    pub goal: Vec3,
}

/// The corners run counter-clockwise, and are rotated to start a sector. `alike` is the cosine of the step.
pub fn sectors(corners: &mut [Corner], center: &Vec3, alike: f64) -> SmallVec<[Sector; 4]> {
    let count = corners.len();
    let cosine_before = |at: usize| corners[at].direction.dot(&corners[(at + count - 1) % count].direction);
    let sharpest = (0..count).min_by(|a, b| cosine_before(*a).total_cmp(&cosine_before(*b)));
    corners.rotate_left(sharpest.unwrap_or(0));
    let mut found = SmallVec::new();
    let mut start = 0;
    while start < count {
        // Most corners repeat the direction of the one before, and need no comparing.
        let mut directions: SmallVec<[Vec3; 8]> = SmallVec::new();
        let mut end = start;
        while let Some(Corner { direction, .. }) = corners.get(end) {
            if directions.last().is_none_or(|last| (last - direction).amax() > epsilon::KINK) {
                if directions.iter().any(|other| other.dot(direction) < alike) {
                    break;
                }
                directions.push(*direction);
            }
            end += 1;
        }
        found.push(Sector { corners: start..end, goal: goal(&corners[start..end], &directions, center) });
        start = end;
    }
    found
}

/// Midway between the two directions that are furthest apart, and on the plane of the leading corner if it has one.
fn goal(corners: &[Corner], directions: &[Vec3], center: &Vec3) -> Vec3 {
    let leader =
        corners.iter().fold(&corners[0], |best, next| if next.rank > best.rank { next } else { best });
    if directions.len() == 1 {
        return leader.goal;
    }
    let furthest = |from: Vec3| {
        directions.iter().fold(from, |far, next| if next.dot(&from) < far.dot(&from) { *next } else { far })
    };
    let first = furthest(leader.direction);
    let middle = (first + furthest(first)).normalize();
    let cosine = match leader.rank > 0.0 {
        true => middle.dot(&leader.direction),
        false => {
            directions.iter().map(|direction| middle.dot(direction)).sum::<f64>() / directions.len() as f64
        }
    };
    center + middle * ((leader.goal - center).norm() / cosine)
}
