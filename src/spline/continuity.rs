//! Parametric and geometric continuity where two curves, or two patches, meet.
//!
//! Patches are compared at samples along their common edge. Where they share tangent planes, one equal normal curvature
//! across the edge makes them curvature continuous (the linkage curve theorem of Pegna and Wolter).

use super::{Curve, Jet, Limit, Surface, solve_rising};
use crate::space::{Vec2, Vec3, direction, epsilon};

/// Samples along an edge for each of the lines that resolve its surface.
const SAMPLES_PER_LINE: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Continuity {
    C0,
    G1,
    C1,
    G2,
    C2,
}

impl Continuity {
    pub const NAMED: [(&str, Continuity); 5] = {
        use Continuity::*;
        [("C0", C0), ("G1", G1), ("C1", C1), ("G2", G2), ("C2", C2)]
    };
}

/// Whether each grade holds at a joint, in their order.
#[derive(Clone, Copy, Debug, Default)]
pub struct Smoothness([bool; 5]);

impl Smoothness {
    /// Of things that meet, by which of their directions, first derivatives, curvatures and second derivatives agree.
    fn of_meeting([heading, first, curvature, second]: [bool; 4]) -> Smoothness {
        let c2 = heading && first && second;
        Smoothness([true, heading, heading && first, c2 || heading && curvature, c2])
    }

    pub fn has(self, grade: Continuity) -> bool {
        self.0[grade as usize]
    }

    fn worse(self, other: Smoothness) -> Smoothness {
        Smoothness(std::array::from_fn(|grade| self.0[grade] && other.0[grade]))
    }
}

/// `scale` is a length that counts as large even where both vectors are small.
fn same(a: Option<Vec3>, b: Option<Vec3>, scale: f64) -> bool {
    a.zip(b).is_some_and(|(a, b)| (a - b).norm() <= epsilon::JOINED * a.norm().max(b.norm()).max(scale))
}

impl Curve {
    /// How smoothly this curve's end runs into the start of `next`.
    pub fn smoothness(&self, next: &Curve) -> Smoothness {
        let (end, start) = (self.domain()[1], next.domain()[0]);
        let (ours, theirs) =
            (self.derivatives(end, 2, Limit::Left), next.derivatives(start, 2, Limit::Right));
        if (ours[0] - theirs[0]).norm() > self.nurbs.joining_gap().max(next.nurbs.joining_gap()) {
            return Smoothness::default();
        }
        let size = self.nurbs.hull_bounds().union(&next.nurbs.hull_bounds()).size().max();
        Smoothness::of_meeting([
            same(self.tangent(end, Limit::Left), next.tangent(start, Limit::Right), 0.0),
            same(Some(ours[1]), Some(theirs[1]), 0.0),
            same(
                self.curvature_vector(end, Limit::Left),
                next.curvature_vector(start, Limit::Right),
                1.0 / size,
            ),
            same(Some(ours[2]), Some(theirs[2]), ours[1].norm_squared() / size),
        ])
    }
}

/// A side of a patch, which is straight in its parameters.
pub struct Rim<'a> {
    pub surface: &'a dyn Surface,
    pub ends: [Vec2; 2],
    /// The step in parameters by which derivatives across it are taken. It points into the patch.
    pub inward: Vec2,
}

/// The first and second derivative for a step in parameters.
fn along(jet: &Jet, step: Vec2) -> [Vec3; 2] {
    let [uu, uv, vv] = jet.second;
    [
        jet.tangents[0] * step.x + jet.tangents[1] * step.y,
        uu * (step.x * step.x) + uv * (2.0 * step.x * step.y) + vv * (step.y * step.y),
    ]
}

/// The normal curvature in a direction of the tangent plane, as a vector along the normal.
fn bend(jet: &Jet, heading: &Vec3) -> Option<Vec3> {
    let ([su, sv], normal) = (jet.tangents, jet.normal()?);
    let step =
        Vec2::new(heading.cross(&sv).dot(&normal), su.cross(heading).dot(&normal)) / su.cross(&sv).norm();
    Some(normal * normal.dot(&along(jet, step)[1]))
}

impl Rim<'_> {
    fn jet(&self, share: f64) -> Jet {
        self.surface.jet(self.ends[0].lerp(&self.ends[1], share).into(), 2)
    }

    fn step(&self) -> Vec2 {
        self.ends[1] - self.ends[0]
    }

    /// Shares of its length, none at an end, each with the point there.
    fn samples(&self) -> Vec<(f64, Vec3)> {
        let count = SAMPLES_PER_LINE * self.surface.breaks(self.step().iamax()).lines.len();
        let shares = (0..count).map(|index| (index as f64 + 0.5) / count as f64);
        shares.map(|share| (share, self.jet(share).point)).collect()
    }

    fn nearest(&self, samples: &[(f64, Vec3)], target: &Vec3) -> Jet {
        let distance = |(_, point): &&(f64, Vec3)| (point - target).norm();
        let start =
            samples.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).map_or(0.5, |near| near.0);
        let reach = 1.0 / samples.len() as f64;
        self.jet(solve_rising([(start - reach).max(0.0), (start + reach).min(1.0)], start, |share| {
            let jet = self.jet(share);
            let velocity = along(&jet, self.step())[0];
            ((jet.point - target).dot(&velocity), velocity.norm_squared())
        }))
    }

    /// At right angles to the side, into the patch.
    fn heading(&self, jet: &Jet) -> Option<Vec3> {
        let (side, across) = (direction(along(jet, self.step())[0])?, along(jet, self.inward)[0]);
        direction(across - side * side.dot(&across))
    }

    /// Nothing unless all of this side lies on the other.
    fn smoothness(&self, other: &Rim, size: f64, gap: f64) -> Option<Smoothness> {
        let (samples, theirs) = (self.samples(), other.samples());
        if samples.iter().all(|(_, point)| (point - samples[0].1).norm() <= gap) {
            return None;
        }
        let at = |(share, point): &(f64, Vec3)| {
            let (a, b) = (self.jet(*share), other.nearest(&theirs, point));
            let ([slope_a, bend_a], [slope_b, bend_b]) = (along(&a, self.inward), along(&b, other.inward));
            let heading = self.heading(&a);
            let curvatures = [&a, &b].map(|jet| bend(jet, &heading?));
            ((b.point - point).norm() <= gap).then(|| {
                Smoothness::of_meeting([
                    same(heading, other.heading(&b).map(|heading| -heading), 0.0),
                    same(Some(slope_a), Some(-slope_b), 0.0),
                    same(curvatures[0], curvatures[1], 1.0 / size),
                    same(Some(bend_a), Some(bend_b), slope_a.norm_squared() / size),
                ])
            })
        };
        samples.iter().try_fold(Smoothness([true; 5]), |worst, sample| Some(worst.worse(at(sample)?)))
    }
}

/// The worst along all edges that two patches share, where a side of one is all or part of a side of the other.
pub fn smoothness_of_patches(a: &[Rim], b: &[Rim]) -> Smoothness {
    let bounds = a[0].surface.bounds().union(&b[0].surface.bounds());
    let size = bounds.size().max();
    let gap = (epsilon::JOINED * size).max(epsilon::COINCIDENT * bounds.reach());
    let pairs = a.iter().flat_map(|a| b.iter().map(move |b| (a, b)));
    let shared = pairs.filter_map(|(a, b)| a.smoothness(b, size, gap).or_else(|| b.smoothness(a, size, gap)));
    shared.reduce(Smoothness::worse).unwrap_or_default()
}
