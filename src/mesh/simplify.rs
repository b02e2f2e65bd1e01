//! Makes a mesh of a known surface lighter, by sliding vertices into their neighbours.
//!
//! Vertices never leave the surface. Each one removed stays as a witness, and a collapse is allowed
//! only if every witness nearby remains within the allowance, no new triangle sags further or turns
//! from the surface's normals, and the topology holds. Cubes of space are worked on in parallel with their borders
//! held; then larger cubes take in those borders. The result does not depend on the threads.

use std::collections::BTreeMap;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Mesh, Triangle, closest_on_triangle};
use crate::space::Vec3;

/// The cosine of the most that a triangle may lean from the surface at its corners.
const UPRIGHT: f64 = 0.8;
/// Where a triangle is sounded: its centre, and the middle of each side.
const PLACES: [[f64; 3]; 4] = [[1.0 / 3.0; 3], [0.5, 0.5, 0.0], [0.5, 0.0, 0.5], [0.0, 0.5, 0.5]];
/// Neighbours tried for one vertex in one pass.
const TRIES: usize = 3;
const MENDED_RINGS: usize = 5;
/// Of the vertices removed from exactly flat places, one in this many is kept as a witness.
const FLAT_WITNESSES: u32 = 16;

/// The surface's unit normals at a vertex: one, two on a crease, or more at a corner.
pub type Normals = SmallVec<[Vec3; 1]>;
/// Points of the surface that a triangle answers for.
pub type Witnesses = SmallVec<[Vec3; 1]>;

pub struct Lightening<'a> {
    pub normals: &'a [Normals],
    /// How far a point near the surface is from it.
    pub distance: &'a (dyn Fn(&Vec3) -> f64 + Sync),
    pub allowance: f64,
    /// The size of the first cubes.
    pub cube: f64,
    /// Whether only vertices of leaning or folded triangles may go.
    pub only_mend: bool,
}

impl Lightening<'_> {
    /// Vertices keep their indices, and unused ones are left in place.
    pub fn apply(&self, mesh: &mut Mesh, witnesses: Vec<Witnesses>) {
        let (bounds, mut cube) = (mesh.bounds(), self.cube);
        let (is_free, mut all) = (self.free_vertices(mesh), Vec::new());
        for (triangle, witnesses) in std::mem::take(&mut mesh.triangles).into_iter().zip(witnesses) {
            match triangle.corners.iter().any(|corner| is_free[*corner as usize]) {
                true => all.push((triangle, witnesses)),
                false => mesh.triangles.push(triangle),
            }
        }
        let mut unsettled = vec![true; mesh.points.len()];
        loop {
            let origin = bounds.min.add_scalar(if cube > bounds.size().max() { 0.0 } else { -0.37 * cube });
            let mut cubes: BTreeMap<[u32; 3], Vec<(Triangle, Witnesses)>> = BTreeMap::new();
            let key = |(own, _): &(Triangle, Witnesses)| -> [u32; 3] {
                ((mesh.points[own.corners[0] as usize] - origin) / cube).map(|c| c as u32).into()
            };
            let (keys, mut items): (Vec<_>, _) = (all.par_iter().map(key).collect(), all.into_iter());
            for run in keys.chunk_by(|a, b| a == b) {
                cubes.entry(run[0]).or_default().extend(items.by_ref().take(run.len()));
            }
            drop((keys, items));
            let is_last = cubes.len() <= 1;
            let done: Vec<_> = cubes
                .into_values()
                .collect::<Vec<_>>()
                .into_par_iter()
                .map(|items| Piece::new(self, &mesh.points, items, &unsettled).run())
                .collect();
            unsettled.fill(false);
            all = Vec::with_capacity(done.iter().map(|(items, _)| items.len()).sum());
            for (items, held) in done {
                all.extend(items);
                held.into_iter().for_each(|vertex| unsettled[vertex as usize] = true);
            }
            if is_last {
                return mesh.triangles.extend(all.into_iter().map(|(triangle, _)| triangle));
            }
            cube *= 4.0;
        }
    }

    /// Mending keeps to a few rings around the triangles that lean.
    fn free_vertices(&self, mesh: &Mesh) -> Vec<bool> {
        let mut is_free = vec![!self.only_mend; mesh.points.len()];
        for ring in 0..if self.only_mend { MENDED_RINGS } else { 0 } {
            let is_near = |own: &&Triangle| match ring {
                0 => {
                    self.leaning(
                        own.corners.map(|v| (&mesh.points[v as usize], &self.normals[v as usize][..])),
                    )
                    .1 > 0.0
                }
                _ => own.corners.iter().any(|corner| is_free[*corner as usize]),
            };
            let near: Vec<&Triangle> = mesh.triangles.par_iter().filter(is_near).collect();
            near.iter().flat_map(|own| own.corners).for_each(|corner| is_free[corner as usize] = true);
        }
        is_free
    }

    /// A triangle's normal, and how much further it leans than it may, weighted by its size so that a fold can only shrink.
    #[inline(always)]
    fn leaning(&self, [(a, at_a), (b, at_b), (c, at_c)]: [(&Vec3, &[Vec3]); 3]) -> (Vec3, f64) {
        let (area, longest) = ((b - a).cross(&(c - a)), (b - a).norm_squared().max((c - a).norm_squared()));
        let normal = if area.norm_squared() > 1e-10 * longest * longest {
            area * area.norm().recip()
        } else {
            Vec3::zeros()
        };
        // A tip has more normals than are known, so it has a say only among other corners.
        let agreement = |normals: &[Vec3]| match normals {
            [only] => only.dot(&normal),
            _ if normals.len() > 2 && at_a.len().min(at_b.len()).min(at_c.len()) < 3 => 1.0,
            _ => normals.iter().map(|own| own.dot(&normal)).fold(-1.0, f64::max),
        };
        let excess = UPRIGHT - agreement(at_a).min(agreement(at_b)).min(agreement(at_c));
        let size = || area.norm() + longest.sqrt() * self.allowance + 1e-3 * self.allowance * self.allowance;
        (normal, if excess > 0.0 { excess * size() } else { 0.0 })
    }
}

struct Vertex<'a> {
    index: u32,
    point: Vec3,
    normals: &'a Normals,
    star: SmallVec<[u32; 8]>,
    /// Whether some of its triangles are in other cubes.
    held: bool,
    unsettled: bool,
}

struct Piece<'a> {
    job: &'a Lightening<'a>,
    vertices: Vec<Vertex<'a>>,
    triangles: Vec<(Triangle, Witnesses)>,
    /// How much too far each triangle leans.
    leanings: Vec<f64>,
    /// The witnesses of a trial collapse, each with the triangle that would take it.
    moved: Vec<(Vec3, u32)>,
}

/// A triangle that a collapse would make.
struct Trial {
    index: u32,
    corners: [Vec3; 3],
    normal: Vec3,
}

impl Trial {
    /// How far a point is above it, if it is above it.
    fn height(&self, point: &Vec3) -> Option<f64> {
        let is_over = (0..3).all(|k| {
            (self.corners[(k + 1) % 3] - self.corners[k]).cross(&(point - self.corners[k])).dot(&self.normal)
                >= 0.0
        });
        is_over.then(|| (point - self.corners[0]).dot(&self.normal).abs())
    }

    fn distance(&self, point: &Vec3) -> f64 {
        closest_on_triangle(point, &self.corners)
            .iter()
            .zip(self.corners)
            .map(|(weight, corner)| (corner - point) * *weight)
            .sum::<Vec3>()
            .norm()
    }
}

impl<'a> Piece<'a> {
    fn new(
        job: &'a Lightening,
        points: &[Vec3],
        mut triangles: Vec<(Triangle, Witnesses)>,
        unsettled: &[bool],
    ) -> Piece<'a> {
        let (mut vertices, mut local) = (Vec::<Vertex>::new(), FxHashMap::<u32, u32>::default());
        local.reserve(triangles.len() / 2);
        for ((triangle, _), index) in triangles.iter_mut().zip(0..) {
            for corner in &mut triangle.corners {
                let at = *corner as usize;
                *corner = *local.entry(*corner).or_insert_with(|| {
                    vertices.push(Vertex {
                        index: at as u32,
                        point: points[at],
                        normals: &job.normals[at],
                        star: SmallVec::new(),
                        held: false,
                        unsettled: unsettled[at],
                    });
                    vertices.len() as u32 - 1
                });
                vertices[*corner as usize].star.push(index);
            }
        }
        for (vertex, index) in vertices.iter_mut().zip(0..) {
            let ring: SmallVec<[[u32; 2]; 12]> =
                vertex.star.iter().map(|t| triangles[*t as usize].0.others(index)).collect();
            vertex.held = !ring.iter().all(|[next, _]| ring.iter().any(|[_, previous]| previous == next));
        }
        let mut piece = Piece { job, vertices, triangles, leanings: Vec::new(), moved: Vec::new() };
        piece.leanings =
            piece.triangles.iter().map(|(triangle, _)| piece.leaning(triangle.corners).1).collect();
        piece
    }

    /// The triangles that are left, and the vertices that a larger cube should look at again.
    fn run(mut self) -> (Vec<(Triangle, Witnesses)>, Vec<u32>) {
        let mut again = Vec::new();
        loop {
            let waiting = self
                .vertices
                .iter()
                .zip(0..)
                .filter(|(vertex, _)| vertex.unsettled && !vertex.held && !vertex.star.is_empty());
            let mut order: Vec<(f32, u32)> = waiting
                .map(|(_, v)| (self.ring(v).map(|[next, _]| self.span(v, next)).sum::<f64>() as f32, v))
                .collect();
            if order.is_empty() {
                break;
            }
            order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
            // A vertex takes in one neighbour a pass, so that triangles grow evenly.
            let mut busy = vec![false; self.vertices.len()];
            for (_, vertex) in order {
                if !busy[vertex as usize] {
                    self.vertices[vertex as usize].unsettled = false;
                    self.remove(vertex, &mut busy);
                }
            }
        }
        for (vertex, index) in self.vertices.iter().zip(0..).filter(|(vertex, _)| vertex.held) {
            again.extend(
                self.ring(index)
                    .flatten()
                    .map(|other| self.vertices[other as usize].index)
                    .chain([vertex.index]),
            );
        }
        self.triangles.retain(|(triangle, _)| !triangle.repeats_a_corner());
        self.triangles.iter_mut().for_each(|(triangle, _)| {
            triangle.corners = triangle.corners.map(|corner| self.vertices[corner as usize].index)
        });
        (self.triangles, again)
    }

    fn ring(&self, vertex: u32) -> impl Iterator<Item = [u32; 2]> + Clone {
        self.vertices[vertex as usize]
            .star
            .iter()
            .map(move |index| self.triangles[*index as usize].0.others(vertex))
    }

    fn span(&self, a: u32, b: u32) -> f64 {
        (self.vertices[a as usize].point - self.vertices[b as usize].point).norm_squared()
    }

    fn leaning(&self, corners: [u32; 3]) -> (Vec3, f64) {
        let corner = |k: usize| {
            (&self.vertices[corners[k] as usize].point, &self.vertices[corners[k] as usize].normals[..])
        };
        self.job.leaning([corner(0), corner(1), corner(2)])
    }

    /// Whether a triangle lies too deep, which a narrow one can do between all witnesses. The normals
    /// at its corners tell, if they fit a quadric; otherwise the surface itself is asked.
    fn sags(&self, Trial { corners, normal, .. }: &Trial, vertices: [u32; 3]) -> bool {
        let best = |vertex: u32| {
            self.vertices[vertex as usize]
                .normals
                .iter()
                .copied()
                .reduce(|a, b| if b.dot(normal) > a.dot(normal) { b } else { a })
        };
        let normals = vertices.map(|vertex| {
            best(vertex).filter(|_| self.vertices[vertex as usize].normals.len() < 3).unwrap_or(*normal)
        });
        let rises = [(0, 1), (1, 2), (2, 0)].map(|(i, j)| {
            [
                normals[i].dot(&(corners[i] - corners[j])) / 4.0,
                normals[j].dot(&(corners[j] - corners[i])) / 4.0,
            ]
        });
        let [ab, bc, ca] = rises.map(|[from, to]| (from + to) / 2.0);
        let depth = |[a, b, c]: &[f64; 3]| 4.0 * (ab * a * b + bc * b * c + ca * c * a).abs();
        let doubt = rises.iter().map(|[from, to]| (from - to).abs()).fold(0.0, f64::max) / 2.0;
        let deepest = PLACES.iter().map(depth).fold(0.0, f64::max);
        if deepest + doubt <= self.job.allowance || deepest - 2.0 * doubt > self.job.allowance {
            return deepest > self.job.allowance;
        }
        let is_doubtful = |shares: &&[f64; 3]| depth(shares) + 2.0 * doubt > 0.9 * self.job.allowance;
        PLACES.iter().filter(is_doubtful).any(|[a, b, c]| {
            (self.job.distance)(&(corners[0] * *a + corners[1] * *b + corners[2] * *c)) > self.job.allowance
        })
    }

    fn remove(&mut self, vertex: u32, busy: &mut [bool]) {
        let (ring, own): (SmallVec<[[u32; 2]; 12]>, _) =
            (self.ring(vertex).collect(), &self.vertices[vertex as usize]);
        let leaning: f64 = own.star.iter().map(|index| self.leanings[*index as usize]).sum();
        let face = |at: usize| self.triangles[own.star[at] as usize].0.face;
        let is_border = |at: &usize| {
            (0..ring.len()).any(|other| ring[other][1] == ring[*at][0] && face(other) != face(*at))
        };
        let is_plain = (1..ring.len()).all(|at| face(at) == face(0));
        let borders: SmallVec<[usize; 4]> = (0..ring.len()).filter(|at| !is_plain && is_border(at)).collect();
        if self.job.only_mend && leaning == 0.0 || borders.len() > 2 {
            return;
        }
        // A crease or a border between colours is followed; only to undo a fold may it be left.
        let suits = |at: &usize| {
            let target = &self.vertices[ring[*at][0] as usize];
            !target.held
                && (leaning > 0.0
                    || target.normals.len() >= own.normals.len().min(3)
                        && (borders.is_empty() || borders.contains(at)))
        };
        let cost = |target: u32| {
            let there = &self.vertices[target as usize];
            let bend = own
                .normals
                .iter()
                .map(|normal| normal.dot(&(there.point - own.point)).abs())
                .fold(0.0, f64::max);
            bend + 1e-3 * self.span(vertex, target).sqrt()
        };
        let mut targets: SmallVec<[(f64, u32); 12]> =
            (0..ring.len()).filter(suits).map(|at| (cost(ring[at][0]), ring[at][0])).collect();
        targets.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let is_flat = own.normals.len() == 1
            && ring.iter().all(|[next, _]| {
                own.normals[0].dot(&(self.vertices[*next as usize].point - own.point)).abs()
                    < 1e-4 * self.job.allowance
            });
        let tries = if leaning > 0.0 || is_flat { ring.len() } else { TRIES };
        if let Some((_, target)) = targets
            .into_iter()
            .take(tries)
            .find(|(_, target)| self.allows(vertex, *target, &ring, leaning, is_flat))
        {
            self.collapse(vertex, target);
            busy[target as usize] = true;
            ring.iter().for_each(|[next, _]| self.vertices[*next as usize].unsettled = true);
        } else if leaning > 0.0 {
            let mut sides = ring.iter().flat_map(|[next, previous]| [[vertex, *next], [*next, *previous]]);
            sides.any(|edge| self.flip(edge));
        }
    }

    fn allows(&mut self, vertex: u32, target: u32, ring: &[[u32; 2]], leaning: f64, is_flat: bool) -> bool {
        let (own, mut trials, mut new_leaning) =
            (&self.vertices[vertex as usize], SmallVec::<[Trial; 10]>::new(), 0.0);
        for (index, [a, b]) in own.star.iter().zip(ring).filter(|(_, others)| !others.contains(&target)) {
            let (normal, lean) = self.leaning([target, *a, *b]);
            new_leaning += lean;
            if new_leaning > leaning {
                return false;
            }
            trials.push(Trial {
                index: *index,
                corners: [target, *a, *b].map(|corner| self.vertices[corner as usize].point),
                normal,
            });
        }
        let shared =
            self.ring(target).filter(|[theirs, _]| ring.iter().any(|[ours, _]| ours == theirs)).count();
        if shared != 2 || ring.len() + self.vertices[target as usize].star.len() <= 6 {
            return false;
        }
        let star = || own.star.iter().zip(ring).filter(|(_, others)| !others.contains(&target));
        if trials.iter().zip(star()).any(|(trial, (_, [a, b]))| self.sags(trial, [target, *a, *b])) {
            return false;
        }
        self.moved.clear();
        let face = |index: u32| self.triangles[index as usize].0.face;
        let mut faces = SmallVec::<[u32; 4]>::new();
        for index in &own.star {
            faces.extend(Some(face(*index)).filter(|face| !faces.contains(face)));
        }
        // On a border between colours the vertex is a witness for each, which keeps the border in place.
        let is_kept =
            !is_flat || faces.len() > 1 || own.index.wrapping_mul(0x9e37_79b9) < u32::MAX / FLAT_WITNESSES;
        let witnesses = own
            .star
            .iter()
            .flat_map(|index| self.triangles[*index as usize].1.iter().map(|point| (point, face(*index))));
        let mut last = 0;
        for (point, own_face) in
            faces.iter().filter(|_| is_kept).map(|face| (&own.point, *face)).chain(witnesses)
        {
            let may_take =
                |k: &usize| faces.len() == 1 || leaning > 0.0 || face(trials[*k].index) == own_face;
            let from_last = || (last..trials.len()).chain(0..last).filter(may_take);
            let over = from_last().find_map(|k| Some((k, trials[k].height(point)? <= self.job.allowance)));
            let found = match over {
                Some((k, true)) => Some(k),
                Some((_, false)) if own.normals.len() == 1 && leaning == 0.0 => None,
                _ => from_last().find(|k| trials[*k].distance(point) <= self.job.allowance),
            };
            let Some(k) = found else { return false };
            self.moved.push((*point, trials[k].index));
            last = k;
        }
        true
    }

    /// Replaces an edge by the other diagonal of its two triangles, if they then lean clearly less.
    fn flip(&mut self, [a, b]: [u32; 2]) -> bool {
        let beside = |from: u32, to: u32| {
            self.vertices[from as usize]
                .star
                .iter()
                .copied()
                .zip(self.ring(from))
                .find(|(_, others)| others[0] == to)
        };
        let (Some((left, [_, c])), Some((right, [_, d]))) = (beside(a, b), beside(b, a)) else {
            return false;
        };
        if c == d || self.vertices[c as usize].held || self.ring(c).any(|[next, _]| next == d) {
            return false;
        }
        let made = [(left, [a, d, c]), (right, [b, c, d])].map(|(index, corners)| {
            let (normal, leaning) = self.leaning(corners);
            (
                Trial { index, corners: corners.map(|corner| self.vertices[corner as usize].point), normal },
                corners,
                leaning,
            )
        });
        let gains =
            made[0].2 + made[1].2 < 0.9 * (self.leanings[left as usize] + self.leanings[right as usize]);
        if !gains || made.iter().any(|(trial, corners, _)| self.sags(trial, *corners)) {
            return false;
        }
        for ((trial, corners, leaning), (loser, winner)) in made.into_iter().zip([(b, d), (a, c)]) {
            (self.triangles[trial.index as usize].0.corners, self.leanings[trial.index as usize]) =
                (corners, leaning);
            self.vertices[loser as usize].star.retain(|own| *own != trial.index);
            self.vertices[winner as usize].star.push(trial.index);
        }
        [a, b, c, d].into_iter().for_each(|vertex| self.vertices[vertex as usize].unsettled = true);
        true
    }

    fn collapse(&mut self, vertex: u32, target: u32) {
        for index in std::mem::take(&mut self.vertices[vertex as usize].star) {
            let (triangle, witnesses) = &mut self.triangles[index as usize];
            witnesses.clear();
            if triangle.corners.contains(&target) {
                triangle
                    .others(vertex)
                    .into_iter()
                    .for_each(|other| self.vertices[other as usize].star.retain(|own| *own != index));
            } else {
                self.vertices[target as usize].star.push(index);
            }
            triangle.corners = triangle.corners.map(|corner| if corner == vertex { target } else { corner });
            self.leanings[index as usize] = self.leaning(self.triangles[index as usize].0.corners).1;
        }
        self.moved.iter().for_each(|(point, index)| self.triangles[*index as usize].1.push(*point));
    }
}
