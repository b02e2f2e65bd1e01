//! Splits the edges of a marched mesh until it follows the field: at the creases that they cut
//! across, and in their middles where the surface bends away.
//!
//! Edges are judged by the normals at their ends, so a ridge between two alike ends is not seen.

use rayon::prelude::*;
use smallvec::smallvec;

use super::atlas::{Atlas, Plane};
use super::crease::{CREASE, meeting};
use crate::backend::fault::Meshed;
use crate::mesh::{Mesh, Normals, Triangle};
use crate::space::{Vec3, direction, greater, lesser, parallel};

/// The share of the allowance by which an edge may sag. Its triangles then sag by a third more.
const SAG: f64 = 0.5;
/// The same for an edge that lies in one smooth face, where the normals tell it well.
const SMOOTH_SAG: f64 = 0.7;
const MAX_ROUNDS: usize = 12;
/// The cosine of an angle, 26 degrees, below which no corner or tip is looked for.
const CALM: f64 = 0.9;
/// The cosine of the angle from which an edge surely cuts across a crease or corner: 45 degrees.
const SHARP: f64 = 0.7;
/// Rounds in which such edges wait for corners to be found, before they are simply halved.
const PATIENT_ROUNDS: usize = 2;

/// A point of the surface with its normals.
pub type Site = (Vec3, Normals);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum State {
    /// It needs no splitting or mending, like most.
    Settled,
    Doubtful,
    /// It may lie across a sharp edge or a corner.
    Rough,
}

pub struct Refiner<'a> {
    pub atlas: &'a Atlas,
    pub mesh: Mesh,
    pub normals: Vec<Normals>,
    pub forms: Vec<u32>,
    /// For each vertex that marching made, the worst of its triangles. Later ones count as rough.
    pub states: Vec<State>,
    pub cell: f64,
    pub allowance: f64,
}

impl Refiner<'_> {
    /// The triangles with a corner that is no better than this.
    pub(super) fn at_least(&self, state: State) -> Vec<u32> {
        let of = |corner: u32| self.states.get(corner as usize).map_or(State::Rough, |own| *own);
        let is_chosen =
            |&Triangle { corners: [a, b, c], .. }: &Triangle| of(a).max(of(b)).max(of(c)) >= state;
        parallel::indices_where(&self.mesh.triangles, is_chosen)
    }

    pub(super) fn triangle(&self, index: &u32) -> &Triangle {
        &self.mesh.triangles[*index as usize]
    }

    /// Refines a mesh fresh from marching.
    pub fn run(&mut self) -> Meshed<()> {
        for round in 0..PATIENT_ROUNDS {
            let mut rough = self.at_least(State::Rough);
            if round == 0 {
                self.close_tunnels(&rough);
            }
            let edges =
                rough.par_iter().flat_map_iter(|index| self.triangle(index).edges()).filter(|[a, b]| a < b);
            let sharp = edges
                .map(|edge| (edge, self.pair(edge)))
                .filter(|(_, [first, second])| first.dot(second) < SHARP);
            let splits = sharp.filter_map(|(edge, pair)| Some((edge, self.crease(edge, pair)?))).collect();
            self.insert_among(splits, Vec::new(), &mut rough)?;
            self.slide_into_corners(&rough);
        }
        self.refine(self.at_least(State::Doubtful), 0)
    }

    /// Of a triangle whose corners have one normal each. It is settled only if `split` would leave its edges alone.
    #[inline(always)]
    pub(super) fn state(&self, &Triangle { corners: [a, b, c], .. }: &Triangle) -> State {
        let (normal, form) = (|at: u32| &self.normals[at as usize][0], |at: u32| self.forms[at as usize]);
        let (at_a, at_b, at_c) = (normal(a), normal(b), normal(c));
        let (ab, bc, ca) =
            (self.point(b) - self.point(a), self.point(c) - self.point(b), self.point(a) - self.point(c));
        let turn = lesser(lesser(at_a.dot(at_b), at_b.dot(at_c)), at_c.dot(at_a));
        let rise = |along: &Vec3, from: &Vec3, to: &Vec3| greater(from.dot(along).abs(), to.dot(along).abs());
        let sag = greater(greater(rise(&ab, at_a, at_b), rise(&bc, at_b, at_c)), rise(&ca, at_c, at_a)) / 4.0;
        let area = ca.cross(&ab);
        let height = lesser(lesser(area.dot(at_a), area.dot(at_b)), area.dot(at_c));
        let size = ab.norm_squared() + ca.norm_squared();
        let is_upright = height * height.abs() > CALM * CALM * area.norm_squared() + 1e-10 * size * size;
        let is_smooth = (form(a) == form(b)) & (form(b) == form(c));
        let is_fine = (sag <= SAG * self.allowance) & (turn >= CREASE)
            | is_smooth & (sag <= SMOOTH_SAG * self.allowance);
        match (turn < CALM, is_fine & is_upright) {
            (true, _) => State::Rough,
            (false, false) => State::Doubtful,
            (false, true) => State::Settled,
        }
    }

    /// Refines among the `fresh` triangles, around the vertices from `first_new` on.
    fn refine(&mut self, mut fresh: Vec<u32>, mut first_new: u32) -> Meshed<()> {
        for _ in 0..MAX_ROUNDS {
            let triangles = &self.mesh.triangles;
            let is_new = |index: &u32| self.triangle(index).corners.iter().any(|corner| *corner >= first_new);
            fresh =
                parallel::indices_where(&fresh, is_new).into_iter().map(|at| fresh[at as usize]).collect();
            let edges = fresh.par_iter().flat_map_iter(|index| triangles[*index as usize].edges());
            let edges = edges.filter(|[a, b]| a < b && *b >= first_new);
            let splits: Vec<_> = edges.filter_map(|edge| Some((edge, self.split(edge, false)?))).collect();
            let corner = |index: &u32| Some((*index as usize, self.corner(&triangles[*index as usize])?));
            let corners: Vec<_> = fresh.par_iter().filter_map(corner).collect();
            if splits.is_empty() && corners.is_empty() {
                break;
            }
            first_new = self.insert_among(splits, corners, &mut fresh)?;
        }
        Ok(())
    }

    /// Splits the longest side of each of these triangles, whatever its normals say, and refines from there.
    pub fn force(&mut self, triangles: &[usize]) -> Meshed<()> {
        let longest = |index: &usize| {
            let triangle = &self.mesh.triangles[*index];
            let [a, b] = triangle.others(self.mesh.facing_longest(triangle));
            [a.min(b), a.max(b)]
        };
        let edges: std::collections::BTreeSet<[u32; 2]> = triangles.iter().map(longest).collect();
        let splits = edges
            .into_iter()
            .collect::<Vec<_>>()
            .into_par_iter()
            .filter_map(|edge| Some((edge, self.split(edge, true)?)))
            .collect();
        self.insert(splits).and_then(|(first_new, all)| self.refine(all, first_new))
    }

    pub(super) fn point(&self, vertex: u32) -> Vec3 {
        self.mesh.points[vertex as usize]
    }

    /// The normals at the ends of an edge that best describe one face.
    #[inline(always)]
    pub(super) fn pair(&self, edge: [u32; 2]) -> [Vec3; 2] {
        match [&self.normals[edge[0] as usize][..], &self.normals[edge[1] as usize][..]] {
            [[first], [second]] => [*first, *second],
            _ => self.pairs(edge)[0],
        }
    }

    /// All such pairs, the best first.
    fn pairs(&self, [a, b]: [u32; 2]) -> smallvec::SmallVec<[[Vec3; 2]; 4]> {
        let mut pairs: smallvec::SmallVec<_> = self.normals[a as usize]
            .iter()
            .flat_map(|x| self.normals[b as usize].iter().map(move |y| [*x, *y]))
            .collect();
        // A corner lies in every face whose plane passes through it.
        for (corner, other) in
            [(a, b), (b, a)].into_iter().filter(|(corner, _)| self.normals[*corner as usize].len() > 2)
        {
            let along = self.point(corner) - self.point(other);
            pairs.extend(
                self.normals[other as usize]
                    .iter()
                    .filter(|normal| normal.dot(&along).abs() < 1e-3 * along.norm())
                    .map(|normal| [*normal; 2]),
            );
        }
        pairs.sort_by(|[p, q]: &[Vec3; 2], [r, s]| r.dot(s).total_cmp(&p.dot(q)));
        pairs
    }

    /// Where the surface is above the middle of an edge, by the normals at its ends, and how far that may be at most.
    #[inline]
    pub(super) fn sag(&self, [a, b]: [u32; 2], [first, second]: &[Vec3; 2]) -> (f64, f64) {
        let along = self.point(b) - self.point(a);
        let (from, to) = (-first.dot(&along), second.dot(&along));
        ((from + to) / 8.0, greater(from.abs(), to.abs()) / 4.0)
    }

    pub(super) fn is_smooth(&self, edge: [u32; 2]) -> bool {
        let [a, b] = edge.map(|end| end as usize);
        self.forms[a] == self.forms[b] && self.normals[a].len() == 1 && self.normals[b].len() == 1
    }

    /// The point of the crease that an edge cuts across, if it does.
    fn crease(&self, edge: [u32; 2], [first, second]: [Vec3; 2]) -> Option<Site> {
        if first.dot(&second) >= CREASE || first.dot(&second) >= SHARP && self.is_smooth(edge) {
            return None;
        }
        let [a, b] = edge.map(|end| self.point(end));
        let length = (b - a).norm();
        if self.sag(edge, &[first, second]).1 <= 1e-6 * self.allowance || length <= self.allowance / 20.0 {
            return None;
        }
        let faces = [Plane { foot: a, normal: first }, Plane { foot: b, normal: second }];
        let is_new = |(point, _): &Site| {
            edge.iter().all(|end| {
                self.normals[*end as usize].len() == 1 || (point - self.point(*end)).norm() > length / 50.0
            })
        };
        meeting(self.atlas, &faces, &((a + b) / 2.0), 3.0 * length + 2.0 * self.cell, self.allowance)
            .filter(is_new)
    }

    fn split(&self, edge: [u32; 2], anyway: bool) -> Option<Site> {
        let pair @ [first, second] = self.pair(edge);
        let (sag, mean) = (self.sag(edge, &pair).1, |[x, y]: &[Vec3; 2]| direction(x + y));
        if let Some(found) = self.crease(edge, pair) {
            return Some(found);
        }
        let is_plain = edge.iter().any(|end| self.normals[*end as usize].len() == 1);
        let share = if first.dot(&second) >= SHARP && self.is_smooth(edge) { SMOOTH_SAG } else { SAG };
        if is_plain && sag <= share * self.allowance && !anyway {
            return None;
        }
        let (pairs, [a, b]) = (self.pairs(edge), edge.map(|end| self.point(end)));
        let (middle, length) = ((a + b) / 2.0, (b - a).norm());
        // Along a crease both faces count, and the new point must be on both.
        let other =
            pairs.iter().find(|[x, y]| *x != first && *y != second && x.dot(y) > x.dot(&first).max(0.7));
        let sag = other.map_or(sag, |other| sag.max(self.sag(edge, other).1));
        if sag <= SAG * self.allowance && !anyway || length <= self.allowance / 2.0 {
            return None;
        }
        let on_crease = other.and_then(|other| {
            let (normals, line) = ([mean(&pairs[0])?, mean(other)?], (b - a) / length);
            let faces = |side: f64| {
                [0, 1].map(|k| Plane {
                    foot: middle + line.cross(&normals[k]) * (side * length * [0.5, -0.5][k]),
                    normal: normals[k],
                })
            };
            [1.0, -1.0]
                .into_iter()
                .find_map(|side| meeting(self.atlas, &faces(side), &middle, length, self.allowance))
        });
        on_crease.or_else(|| {
            let (plane, has_slope) = self.atlas.project(&middle, &mean(&pairs[0])?, length)?;
            // Without true normals the new edges would look no better, and the splitting never end.
            (has_slope || anyway).then(|| (plane.foot, smallvec![plane.normal]))
        })
    }
}
