//! Splits the edges of a marched mesh until it follows the field: at the creases that they cut
//! across, and in their middles where the surface bends away.
//!
//! Edges are judged by the normals at their ends, so a ridge between two alike ends is not seen.

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::atlas::{Atlas, Plane};
use super::crease::{CREASE, meeting};
use crate::backend::fault::{Fault, Meshed};
use crate::mesh::{Mesh, Normals, Triangle, Witnesses};
use crate::space::{Vec3, direction};

/// The share of the allowance by which an edge may sag. Its triangles then sag by a third more.
const SAG: f64 = 0.5;
const MAX_ROUNDS: usize = 12;
/// The cosine of the angle from which an edge surely cuts across a crease or corner: 45 degrees.
const SHARP: f64 = 0.7;
/// Rounds in which such edges wait for corners to be found, before they are simply halved.
const PATIENT_ROUNDS: usize = 2;

/// A point of the surface with its normals.
pub type Site = (Vec3, Normals);

pub struct Refiner<'a> {
    pub atlas: &'a Atlas,
    pub mesh: Mesh,
    pub normals: Vec<Normals>,
    pub cell: f64,
    pub allowance: f64,
}

impl<'a> Refiner<'a> {
    pub fn new(atlas: &'a Atlas, mut mesh: Mesh, cell: f64, allowance: f64) -> Self {
        let mut facets = vec![Vec3::zeros(); mesh.points.len()];
        mesh.triangles.iter().for_each(|t| {
            t.corners.iter().for_each(|corner| facets[*corner as usize] += mesh.area_vector(t))
        });
        // A last step of Newton's method puts flat faces where they are, to rounding. A polygon's centre
        // has further to go. Where the field jumps, its slope says nothing, and the triangles give the normal.
        let polish = |(point, facet): (&mut Vec3, Vec3)| {
            let facet = direction(facet).unwrap_or(Vec3::z());
            let on_surface =
                |point: &Vec3| atlas.plane(point).filter(|plane| (plane.foot - point).norm() <= 1e-4 * cell);
            let stepped =
                || on_surface(&atlas.plane(point).filter(|plane| (plane.foot - *point).norm() < cell)?.foot);
            let plane =
                on_surface(point).or_else(stepped).or_else(|| Some(atlas.project(point, &facet, cell)?.0));
            *point = plane.map_or(*point, |plane| plane.foot);
            smallvec![plane.map_or(facet, |plane| plane.normal)]
        };
        let normals = mesh.points.par_iter_mut().zip(facets).map(polish).collect();
        Refiner { atlas, mesh, normals, cell, allowance }
    }

    /// Refines a mesh fresh from marching.
    pub fn run(&mut self) -> Meshed<()> {
        self.close_tunnels();
        for _ in 0..PATIENT_ROUNDS {
            let edges = self.mesh.triangles.par_iter().flat_map_iter(Triangle::edges).filter(|[a, b]| a < b);
            let sharp = edges
                .map(|edge| (edge, self.pairs(edge)[0]))
                .filter(|(_, [first, second])| first.dot(second) < SHARP);
            let splits = sharp.filter_map(|(edge, pair)| Some((edge, self.crease(edge, pair)?))).collect();
            self.insert(splits, Vec::new())?;
            self.slide_into_corners();
        }
        self.refine_from(0)
    }

    /// Refines around the vertices from `first_new` on.
    fn refine_from(&mut self, mut first_new: u32) -> Meshed<()> {
        for _ in 0..MAX_ROUNDS {
            let fresh = || {
                self.mesh
                    .triangles
                    .par_iter()
                    .enumerate()
                    .filter(|(_, triangle)| triangle.corners.iter().any(|corner| *corner >= first_new))
            };
            let edges = fresh()
                .flat_map_iter(|(_, triangle)| triangle.edges())
                .filter(|[a, b]| a < b && *b >= first_new);
            let splits: Vec<_> = edges.filter_map(|edge| Some((edge, self.split(edge, false)?))).collect();
            let corners: Vec<_> =
                fresh().filter_map(|(index, triangle)| Some((index, self.corner(triangle)?))).collect();
            if splits.is_empty() && corners.is_empty() {
                break;
            }
            first_new = self.insert(splits, corners)?;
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
        self.insert(splits, Vec::new()).and_then(|first_new| self.refine_from(first_new))
    }

    /// Adds vertices on edges and inside triangles, and gives the index of the first.
    pub(super) fn insert(
        &mut self,
        splits: Vec<([u32; 2], Site)>,
        corners: Vec<(usize, Site)>,
    ) -> Meshed<u32> {
        Fault::afford((self.mesh.triangles.len() + 2 * splits.len()) as f64)?;
        let first_new = self.mesh.points.len() as u32;
        let mut is_end = vec![false; self.mesh.points.len() + splits.len() + corners.len()];
        splits.iter().flat_map(|(edge, _)| *edge).for_each(|end| is_end[end as usize] = true);
        let middles: FxHashMap<[u32; 2], u32> =
            splits.into_iter().map(|(edge, vertex)| (edge, self.add(vertex))).collect();
        for (index, vertex) in corners {
            let (Triangle { corners: [a, b, c], face }, tip) = (self.mesh.triangles[index], self.add(vertex));
            self.mesh.triangles[index].corners = [a, b, tip];
            self.mesh.triangles.extend([[b, c, tip], [c, a, tip]].map(|corners| Triangle { corners, face }));
        }
        for index in 0..self.mesh.triangles.len() {
            if self.mesh.triangles[index].corners.iter().filter(|corner| is_end[**corner as usize]).count()
                < 2
            {
                continue;
            }
            let middle = |[a, b]: [u32; 2]| {
                (is_end[a as usize] && is_end[b as usize])
                    .then(|| middles.get(&[a.min(b), a.max(b)]).copied())
                    .flatten()
            };
            self.divide(index, self.mesh.triangles[index].edges().map(middle));
        }
        Ok(first_new)
    }

    pub(super) fn add(&mut self, (point, normals): Site) -> u32 {
        self.normals.push(normals);
        self.mesh.add_point(point)
    }

    fn divide(&mut self, index: usize, middles: [Option<u32>; 3]) {
        let Some(turn) = (0..3)
            .find(|k| middles[*k].is_some() && (middles[(k + 2) % 3].is_none() || !middles.contains(&None)))
        else {
            return;
        };
        let Triangle { corners, face } = self.mesh.triangles[index];
        let ([a, b, c], length) = ([0, 1, 2].map(|k| corners[(turn + k) % 3]), |p: u32, q: u32| {
            (self.point(p) - self.point(q)).norm()
        });
        let pieces: smallvec::SmallVec<[[u32; 3]; 4]> = match [0, 1, 2].map(|k| middles[(turn + k) % 3]) {
            [Some(ab), Some(bc), Some(ca)] => smallvec![[a, ab, ca], [ab, b, bc], [bc, c, ca], [ab, bc, ca]],
            [Some(ab), Some(bc), _] if length(a, bc) < length(c, ab) => {
                smallvec![[ab, b, bc], [a, ab, bc], [a, bc, c]]
            }
            [Some(ab), Some(bc), _] => smallvec![[ab, b, bc], [a, ab, c], [ab, bc, c]],
            [ab, ..] => ab.into_iter().flat_map(|ab| [[a, ab, c], [ab, b, c]]).collect(),
        };
        self.mesh.triangles[index].corners = pieces[0];
        self.mesh.triangles.extend(pieces[1..].iter().map(|corners| Triangle { corners: *corners, face }));
    }

    pub(super) fn point(&self, vertex: u32) -> Vec3 {
        self.mesh.points[vertex as usize]
    }

    /// The pairs of normals at the ends of an edge, those that best describe one face first.
    pub(super) fn pairs(&self, [a, b]: [u32; 2]) -> smallvec::SmallVec<[[Vec3; 2]; 4]> {
        if let ([first], [second]) = (&self.normals[a as usize][..], &self.normals[b as usize][..]) {
            return smallvec![[*first, *second]];
        }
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
    fn sag(&self, [a, b]: [u32; 2], [first, second]: &[Vec3; 2]) -> (f64, f64) {
        let along = self.point(b) - self.point(a);
        let (from, to) = (-first.dot(&along), second.dot(&along));
        ((from + to) / 8.0, from.abs().max(to.abs()) / 4.0)
    }

    /// The point of the crease that an edge cuts across, if it does.
    fn crease(&self, edge: [u32; 2], [first, second]: [Vec3; 2]) -> Option<Site> {
        let [a, b] = edge.map(|end| self.point(end));
        let length = (b - a).norm();
        if first.dot(&second) >= CREASE
            || self.sag(edge, &[first, second]).1 <= 1e-6 * self.allowance
            || length <= self.allowance / 20.0
        {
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
        let (pairs, [a, b]) = (self.pairs(edge), edge.map(|end| self.point(end)));
        let ([first, second], middle, length) = (pairs[0], (a + b) / 2.0, (b - a).norm());
        let (sag, mean) = (self.sag(edge, &pairs[0]).1, |[x, y]: &[Vec3; 2]| direction(x + y));
        if let Some(found) = self.crease(edge, pairs[0]) {
            return Some(found);
        }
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

    /// For each triangle that sags, the point of the surface over its centre.
    pub fn witnesses(&self) -> Vec<Witnesses> {
        let over = |triangle: &Triangle| {
            let sags = triangle
                .edges()
                .map(|edge| (self.pairs(edge)[0], edge))
                .map(|(pair, edge)| pair[0] * self.sag(edge, &pair).0);
            let lift = sags.iter().sum::<Vec3>() * (4.0 / 9.0);
            let is_worthwhile = (0.15 * self.allowance..self.allowance).contains(&lift.norm());
            is_worthwhile
                .then(|| self.mesh.corners(triangle).iter().sum::<Vec3>() / 3.0 + lift)
                .into_iter()
                .collect()
        };
        self.mesh.triangles.par_iter().map(over).collect()
    }
}
