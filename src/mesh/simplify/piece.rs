//! Collapses and flips the edges of one cube's triangles, with its border held.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::trial::{Places, Trial, sag};
use super::witnesses::{Carried, Witnesses};
use super::{Lightening, SEAM_RINGS, rings};
use crate::mesh::Triangle;
use crate::space::{Vec3, greater};

/// Neighbours tried for one vertex in one pass.
const TRIES: usize = 3;
/// Of the vertices removed from exactly flat places, one in this many is kept as a witness.
const FLAT_WITNESSES: u32 = 16;

struct Vertex<'a> {
    index: u32,
    point: Vec3,
    normals: &'a [Vec3],
    star: SmallVec<[u32; 12]>,
    /// Whether some of its triangles are in other cubes.
    held: bool,
    unsettled: bool,
}

pub struct Piece<'a> {
    job: &'a Lightening<'a>,
    vertices: Vec<Vertex<'a>>,
    triangles: Vec<Triangle>,
    witnesses: Witnesses,
    /// How much too far each triangle leans.
    leanings: Vec<f64>,
    /// The triangles of the collapse that was tried last.
    trials: Vec<Trial>,
    /// Its witnesses, each with the triangle that would take it. The vertex itself has no number yet.
    moved: Vec<(Option<u32>, u32)>,
}

/// What is left of one cube.
pub struct Simplified {
    pub finished: Vec<Triangle>,
    /// The triangles near its border.
    pub seam: Vec<(Triangle, Carried)>,
    /// The vertices there that another cube should look at again.
    pub again: Vec<u32>,
}

impl<'a> Piece<'a> {
    pub fn new(
        job: &'a Lightening,
        items: impl Iterator<Item = (Triangle, Carried)>,
        unsettled: &[bool],
    ) -> Piece<'a> {
        let mut witnesses = Witnesses::default();
        let take = |(triangle, own)| {
            witnesses.add_triangle(own);
            triangle
        };
        let mut triangles: Vec<Triangle> = items.map(take).collect();
        let (mut vertices, mut local) =
            (Vec::<Vertex>::with_capacity(triangles.len() * 2 / 3), FxHashMap::<u32, u32>::default());
        local.reserve(vertices.capacity());
        for (triangle, index) in triangles.iter_mut().zip(0..) {
            for corner in &mut triangle.corners {
                let at = *corner as usize;
                *corner = *local.entry(*corner).or_insert_with(|| {
                    vertices.push(Vertex {
                        index: at as u32,
                        point: job.points[at],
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
        // In a closed fan each neighbour comes once before the vertex and once after it, so their hashes cancel.
        let mut balances = vec![0u64; vertices.len()];
        for Triangle { corners, .. } in &triangles {
            let hashes = corners.map(|corner| {
                let mixed = (u64::from(corner) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
                (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9)
            });
            (0..3).for_each(|k| balances[corners[k] as usize] ^= hashes[(k + 1) % 3] ^ hashes[(k + 2) % 3]);
        }
        vertices.iter_mut().zip(balances).for_each(|(vertex, balance)| vertex.held = balance != 0);
        let mut piece = Piece {
            job,
            vertices,
            triangles,
            witnesses,
            leanings: Vec::new(),
            trials: Vec::new(),
            moved: Vec::new(),
        };
        piece.leanings = piece.triangles.iter().map(|triangle| piece.leaning(triangle.corners).1).collect();
        piece
    }

    pub fn run(mut self) -> Simplified {
        let is_put_off =
            |index: &u32| self.vertices[*index as usize].held && self.vertices[*index as usize].unsettled;
        let put_off: Vec<u32> = (0..self.vertices.len() as u32).filter(is_put_off).collect();
        loop {
            let mut order: Vec<u64> = Vec::new();
            for (vertex, index) in self.vertices.iter().zip(0..) {
                if vertex.unsettled && !vertex.held && !vertex.star.is_empty() {
                    let size: f64 = self.ring(index).map(|[next, _]| self.span(index, next)).sum();
                    order.push(u64::from((size as f32).to_bits()) << 32 | u64::from(index));
                }
            }
            if order.is_empty() {
                break;
            }
            order.sort_unstable();
            // A vertex takes in one neighbour a pass, so that triangles grow evenly.
            let mut busy = vec![false; self.vertices.len()];
            for vertex in order.into_iter().map(|key| key as u32) {
                if !busy[vertex as usize] {
                    self.vertices[vertex as usize].unsettled = false;
                    self.remove(vertex, &mut busy);
                }
            }
        }
        let mut again = vec![false; self.vertices.len()];
        for index in put_off {
            self.ring(index).flatten().chain([index]).for_each(|own| again[own as usize] = true);
        }
        let (indices, left): (Vec<u32>, Vec<Triangle>) =
            (0..).zip(self.triangles).filter(|(_, triangle)| !triangle.repeats_a_corner()).unzip();
        let near = rings(&left, again.clone(), SEAM_RINGS);
        let mut simplified = Simplified {
            finished: Vec::with_capacity(left.len() - near.len()),
            seam: Vec::with_capacity(near.len()),
            again: self
                .vertices
                .iter()
                .zip(again)
                .filter_map(|(own, again)| again.then_some(own.index))
                .collect(),
        };
        for ((mut triangle, index), at) in left.into_iter().zip(indices).zip(0..) {
            triangle.corners = triangle.corners.map(|corner| self.vertices[corner as usize].index);
            match near.get(simplified.seam.len()) == Some(&at) {
                true => simplified
                    .seam
                    .push((triangle, self.witnesses.of(index).map(|(_, point)| *point).collect())),
                false => simplified.finished.push(triangle),
            }
        }
        simplified
    }

    fn ring(&self, vertex: u32) -> impl Iterator<Item = [u32; 2]> + Clone {
        self.vertices[vertex as usize]
            .star
            .iter()
            .map(move |index| self.triangles[*index as usize].others(vertex))
    }

    fn span(&self, a: u32, b: u32) -> f64 {
        (self.vertices[a as usize].point - self.vertices[b as usize].point).norm_squared()
    }

    #[inline(always)]
    fn leaning(&self, corners: [u32; 3]) -> (Vec3, f64) {
        let corner = |k: usize| {
            (&self.vertices[corners[k] as usize].point, self.vertices[corners[k] as usize].normals)
        };
        self.job.leaning([corner(0), corner(1), corner(2)])
    }

    #[inline(always)]
    fn sags(&self, trial: &Trial, [a, b, c]: [u32; 3], doubtful: &mut Places) -> bool {
        let normals = |vertex: u32| self.vertices[vertex as usize].normals;
        trial.sags([normals(a), normals(b), normals(c)], self.job.allowance, doubtful)
    }

    /// Whether the normals at its ends put the middle of an edge well beyond the allowance. It is quick to tell,
    /// and rules out most collapses that would fail.
    fn is_hopeless(&self, a: u32, b: u32) -> bool {
        let (a, b) = (&self.vertices[a as usize], &self.vertices[b as usize]);
        let ([at_a], [at_b]) = (a.normals, b.normals) else { return false };
        let (depth, doubt) = sag(&(a.point - b.point), at_a, at_b);
        depth.abs() - 2.0 * doubt > self.job.allowance
    }

    /// Two triangles share the middle of a side, which is sounded once.
    fn is_too_deep(&self, places: &Places) -> bool {
        let mut new = places.iter().enumerate().filter(|(at, place)| !places[..*at].contains(place));
        new.any(|(_, place)| (self.job.distance)(place) > self.job.allowance)
    }

    fn remove(&mut self, vertex: u32, busy: &mut [bool]) {
        let own = &self.vertices[vertex as usize];
        let leaning: f64 = own.star.iter().map(|index| self.leanings[*index as usize]).sum();
        let ring: SmallVec<[[u32; 2]; 12]> = self.ring(vertex).collect();
        let face = |at: usize| self.triangles[own.star[at] as usize].face;
        let is_border = |at: &usize| {
            (0..ring.len()).any(|other| ring[other][1] == ring[*at][0] && face(other) != face(*at))
        };
        let is_plain = (1..ring.len()).all(|at| face(at) == face(0));
        let borders: SmallVec<[usize; 4]> = (0..ring.len()).filter(|at| !is_plain && is_border(at)).collect();
        if self.job.only_mend.is_some() && leaning == 0.0 || borders.len() > 2 {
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
                .fold(0.0, greater);
            bend + 1e-3 * self.span(vertex, target).sqrt()
        };
        let mut targets = SmallVec::<[(f64, u32); 12]>::new();
        (0..ring.len()).filter(suits).for_each(|at| targets.push((cost(ring[at][0]), ring[at][0])));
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
            self.collapse(vertex, target, leaning > 0.0);
            busy[target as usize] = true;
            ring.iter().for_each(|[next, _]| self.vertices[*next as usize].unsettled = true);
        } else if leaning > 0.0 {
            let mut sides = ring.iter().flat_map(|[next, previous]| [[vertex, *next], [*next, *previous]]);
            sides.any(|edge| self.flip(edge));
        }
    }

    fn allows(&mut self, vertex: u32, target: u32, ring: &[[u32; 2]], leaning: f64, is_flat: bool) -> bool {
        if leaning == 0.0 && ring.iter().fold(false, |any, [other, _]| any | self.is_hopeless(target, *other))
        {
            return false;
        }
        let (mut doubtful, mut new_leaning) = (Places::new(), 0.0);
        self.trials.clear();
        for (at, [a, b]) in ring.iter().enumerate().filter(|(_, [a, b])| (*a != target) & (*b != target)) {
            let point = |vertex: u32| self.vertices[vertex as usize].point;
            let ((normal, lean), index) =
                (self.leaning([target, *a, *b]), self.vertices[vertex as usize].star[at]);
            let trial = Trial { index, corners: [point(target), point(*a), point(*b)], normal };
            new_leaning += lean;
            if new_leaning > leaning || self.sags(&trial, [target, *a, *b], &mut doubtful) {
                return false;
            }
            self.trials.push(trial);
        }
        let (own, trials) = (&self.vertices[vertex as usize], &self.trials);
        let shared =
            self.ring(target).filter(|[theirs, _]| ring.iter().any(|[ours, _]| ours == theirs)).count();
        if shared != 2 || ring.len() + self.vertices[target as usize].star.len() <= 6 {
            return false;
        }
        self.moved.clear();
        let face = |index: u32| self.triangles[index as usize].face;
        let mut faces = SmallVec::<[u32; 4]>::new();
        for index in &own.star {
            faces.extend(Some(face(*index)).filter(|face| !faces.contains(face)));
        }
        // On a border between colours the vertex is a witness for each, which keeps the border in place.
        let is_kept =
            !is_flat || faces.len() > 1 || own.index.wrapping_mul(0x9e37_79b9) < u32::MAX / FLAT_WITNESSES;
        let mut last = 0;
        let mut is_taken = |witness: Option<u32>, point: &Vec3, own_face: u32| {
            let may_take =
                |k: &usize| faces.len() == 1 || leaning > 0.0 || face(trials[*k].index) == own_face;
            let from_last = || {
                (last..last + trials.len())
                    .map(|k| if k < trials.len() { k } else { k - trials.len() })
                    .filter(may_take)
            };
            let over = from_last().find_map(|k| Some((k, trials[k].height(point)? <= self.job.allowance)));
            let found = match over {
                Some((k, true)) => Some(k),
                Some((_, false)) if own.normals.len() == 1 && leaning == 0.0 => None,
                _ => from_last().find(|k| trials[*k].distance(point) <= self.job.allowance),
            };
            let Some(k) = found else { return false };
            self.moved.push((witness, trials[k].index));
            last = k;
            true
        };
        (!is_kept || faces.iter().all(|face| is_taken(None, &own.point, *face)))
            && own.star.iter().all(|index| {
                self.witnesses.of(*index).all(|(witness, point)| is_taken(Some(witness), point, face(*index)))
            })
            && !self.is_too_deep(&doubtful)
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
        let mut doubtful = Places::new();
        if !gains
            || made.iter().any(|(trial, corners, _)| self.sags(trial, *corners, &mut doubtful))
            || self.is_too_deep(&doubtful)
        {
            return false;
        }
        for ((trial, corners, leaning), (loser, winner)) in made.into_iter().zip([(b, d), (a, c)]) {
            (self.triangles[trial.index as usize].corners, self.leanings[trial.index as usize]) =
                (corners, leaning);
            self.vertices[loser as usize].star.retain(|own| *own != trial.index);
            self.vertices[winner as usize].star.push(trial.index);
        }
        [a, b, c, d].into_iter().for_each(|vertex| self.vertices[vertex as usize].unsettled = true);
        true
    }

    fn collapse(&mut self, vertex: u32, target: u32, leaned: bool) {
        for index in std::mem::take(&mut self.vertices[vertex as usize].star) {
            let triangle = &mut self.triangles[index as usize];
            self.witnesses.clear(index);
            if triangle.corners.contains(&target) {
                triangle
                    .others(vertex)
                    .into_iter()
                    .for_each(|other| self.vertices[other as usize].star.retain(|own| *own != index));
            } else {
                self.vertices[target as usize].star.push(index);
            }
            triangle.corners = triangle.corners.map(|corner| if corner == vertex { target } else { corner });
            // A collapse never adds to the leaning.
            if leaned {
                self.leanings[index as usize] = self.leaning(self.triangles[index as usize].corners).1;
            }
        }
        for (witness, index) in &self.moved {
            let witness = witness.unwrap_or_else(|| self.witnesses.add(self.vertices[vertex as usize].point));
            self.witnesses.give(witness, *index);
        }
    }
}
