//! Where each vertex goes when faces move: to where the new surfaces of its faces meet.
//!
//! A face that is used up, such as a round that is offset past its centre, hands its vertices to the faces beside it.

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::shift::Shift;
use crate::backend::detail::{Misfit, Trouble};
use crate::brep::{Border, Brep, Join, settle};
use crate::mesh::{Plane, Stars, nearest_on_planes};
use crate::space::{Vec3, direction, distinct, epsilon};

/// A curved face is used up if this share of its triangles are.
const MOSTLY: f64 = 0.9;
/// A vertex may be off one of its surfaces by this many times what the facets of that stray.
const MAX_MISS: f64 = 1.5;
/// The most times that used-up flat faces are looked for.
const MAX_ROUNDS: usize = 4;

pub struct Places {
    /// Of each vertex.
    pub points: Vec<Vec3>,
    /// For each face that is used up, the faces that take its place.
    pub heirs: Vec<Option<Vec<u32>>>,
    /// A place at which a border has been turned round, so that the surface passes through itself.
    pub reversal: Option<Vec3>,
}

struct Solver<'a> {
    brep: &'a Brep,
    shifts: &'a [Shift],
    stars: Stars,
    /// The tangent borders through each vertex.
    seams: FxHashMap<u32, SmallVec<[&'a Border; 2]>>,
}

pub fn places(brep: &Brep, shifts: &[Shift]) -> Result<Places, Misfit> {
    let mut seams: FxHashMap<u32, SmallVec<[&Border; 2]>> = FxHashMap::default();
    for border in brep.borders.iter().filter(|border| border.join == Join::Tangent) {
        border.vertices.iter().for_each(|vertex| seams.entry(*vertex).or_default().push(border));
    }
    let solver = Solver { brep, shifts, stars: Stars::new(&brep.mesh), seams };
    let faces = 0..brep.faces.len() as u32;
    let mut direct: Vec<Option<Vec<u32>>> =
        faces.clone().into_par_iter().map(|face| solver.past_focus(face)).collect();
    let mut best = solver.solve(&direct)?;
    for _ in 0..MAX_ROUNDS {
        let place = |vertex: u32| best.points[vertex as usize];
        let inverted: Vec<u32> = faces
            .clone()
            .filter(|face| direct[*face as usize].is_none() && solver.is_inverted(*face, place))
            .collect();
        if inverted.is_empty() {
            break;
        }
        inverted.into_iter().for_each(|face| direct[face as usize] = Some(solver.beside(face, place)));
        match solver.solve(&direct) {
            Ok(places) => best = places,
            Err(misfit) => return Ok(Places { reversal: best.reversal.or(Some(misfit.at)), ..best }),
        }
    }
    Ok(best)
}

impl Solver<'_> {
    /// How far a border runs in its old direction, once its vertices are in these places.
    fn advance(&self, border: &Border, place: impl Fn(u32) -> Vec3) -> f64 {
        let step = |pair: &[u32]| {
            let old = self.brep.mesh.point(pair[1]) - self.brep.mesh.point(pair[0]);
            (place(pair[1]) - place(pair[0])).dot(&direction(old).unwrap_or_default())
        };
        border.vertices.windows(2).map(step).sum()
    }

    /// The faces across those borders of a face that keep their direction.
    fn beside(&self, face: u32, place: impl Fn(u32) -> Vec3 + Copy) -> Vec<u32> {
        let borders = self.brep.face(face).borders.iter().map(|index| self.brep.border(*index));
        distinct(
            borders
                .filter(|border| self.advance(border, place) > epsilon::KINK * self.brep.allowance)
                .map(|border| border.across(face)),
        )
    }

    /// If a curved face is offset as far as its centre of curvature, the faces beside it.
    fn past_focus(&self, face: u32) -> Option<Vec<u32>> {
        let (brep, Shift::Offset(distance)) = (self.brep, self.shifts[face as usize]) else { return None };
        let place = |vertex: u32| {
            let point = brep.mesh.point(vertex);
            brep.tangent_plane(face, &point).map_or(point, |plane| plane.foot + plane.normal * distance)
        };
        let is_used_up = |index: &&u32| {
            let triangle = brep.mesh.triangle(**index);
            let (old, new @ [a, b, c]) = (brep.mesh.corners(triangle), triangle.corners.map(place));
            let area = brep.mesh.area_vector(triangle);
            (b - a).cross(&(c - a)).dot(&area) <= epsilon::JOINED * area.norm_squared()
                || (0..3).all(|k| (new[(k + 1) % 3] - new[k]).dot(&(old[(k + 1) % 3] - old[k])) < 0.0)
        };
        let triangles = &brep.face(face).triangles;
        let is_past = brep.face(face).support.plane().is_none()
            && triangles.iter().filter(is_used_up).count() as f64 >= MOSTLY * triangles.len() as f64;
        is_past.then(|| self.beside(face, place))
    }

    /// Whether a flat face has been turned over, or has shrunk to nothing.
    fn is_inverted(&self, face: u32, place: impl Fn(u32) -> Vec3 + Copy) -> bool {
        let brep = self.brep;
        let Some(Plane { normal, .. }) = brep.face(face).support.plane() else { return false };
        let area = |index: &u32| {
            let [a, b, c] = brep.mesh.triangle(*index).corners.map(place);
            (b - a).cross(&(c - a)).dot(&normal)
        };
        brep.face(face).triangles.iter().map(area).sum::<f64>() <= brep.noise * brep.allowance
            || self.beside(face, place).is_empty()
    }

    /// `direct` has the faces beside each that is used up, which may be used up themselves.
    fn solve(&self, direct: &[Option<Vec<u32>>]) -> Result<Places, Misfit> {
        let brep = self.brep;
        let alive = |face: u32| {
            direct[face as usize].iter().flatten().copied().filter(|other| direct[*other as usize].is_none())
        };
        let heirs_of = |face: u32| {
            let neighbours = brep.face(face).borders.iter().map(|index| brep.border(*index).across(face));
            // It shrinks to a corner and not to an edge, where the edges that its neighbours shrink to meet.
            if alive(face).count() >= 2 {
                alive(face).collect()
            } else {
                distinct(neighbours.chain([face]).flat_map(alive))
            }
        };
        let heirs: Vec<Option<Vec<u32>>> =
            direct.iter().zip(0..).map(|(beside, face)| beside.as_ref().map(|_| heirs_of(face))).collect();
        if let Some(lost) = heirs.iter().position(|heirs| heirs.as_ref().is_some_and(|heirs| heirs.len() < 2))
        {
            return Err(Misfit::at(brep.landmark_of_face(lost as u32)));
        }
        let vertices = (0..brep.mesh.points.len() as u32).into_par_iter();
        let points = vertices
            .map(|vertex| self.place(vertex, &heirs))
            .collect::<Vec<_>>()
            .into_iter()
            .collect::<Result<Vec<Vec3>, Misfit>>()?;
        let is_reversed = |border: &&Border| {
            self.advance(border, |vertex| points[vertex as usize])
                < -brep.noise.max(brep.slack(border.faces[0]).max(brep.slack(border.faces[1])))
        };
        let reversal = brep.borders.iter().find(is_reversed).map(|border| border.at(0.5).0);
        Ok(Places { points, heirs, reversal })
    }

    /// The tip of a cone has no normal, and goes where the surfaces round it meet.
    fn tip(&self, vertex: u32, faces: &[u32]) -> Option<Vec3> {
        let (brep, point) = (self.brep, self.brep.mesh.point(vertex));
        let [face] = *faces else { return None };
        if brep.tangent_plane(face, &point).is_some() {
            return None;
        }
        let star = self.stars.of(vertex);
        let plane = |third: usize| {
            self.shifts[face as usize].tangent_plane(
                brep,
                face,
                &brep.mesh.centroid(brep.mesh.triangle(star[third * star.len() / 3])),
            )
        };
        Some(nearest_on_planes(&point, &[plane(0)?, plane(1)?, plane(2)?]))
    }

    fn place(&self, vertex: u32, heirs: &[Option<Vec<u32>>]) -> Result<Vec3, Misfit> {
        let (brep, point) = (self.brep, self.brep.mesh.point(vertex));
        let old_faces = distinct(self.stars.of(vertex).iter().map(|index| brep.face_of[*index as usize]));
        let all = distinct(
            old_faces.iter().flat_map(|face| heirs[*face as usize].clone().unwrap_or_else(|| vec![*face])),
        );
        if all == old_faces && all.iter().all(|face| self.shifts[*face as usize] == Shift::Kept) {
            return Ok(point);
        }
        if let Some(tip) = self.tip(vertex, &all) {
            return Ok(tip);
        }
        // Of faces that are tangent here one stands for all, and their border keeps its line.
        let is_alive = |border: &&&Border| border.faces.iter().all(|face| heirs[*face as usize].is_none());
        let seams: Vec<&&Border> = self.seams.get(&vertex).into_iter().flatten().filter(is_alive).collect();
        let rank = |face: u32| (brep.face(face).support.plane().is_none(), face);
        let is_led = |face: &u32| {
            seams.iter().any(|seam| seam.faces.contains(face) && rank(seam.across(*face)) < rank(*face))
        };
        let leading: Vec<u32> = all.iter().copied().filter(|face| !is_led(face)).collect();
        let along_seam = |seam: &&&Border| {
            let last = seam.vertices.len() - 1;
            let inner = [(0, 1), (last, last - 1)]
                .into_iter()
                .find(|(end, _)| seam.vertices[*end] == vertex && !seam.is_closed())?
                .1;
            let normal = brep.tangent_plane(seam.faces[0], &point)?.normal;
            Some(Plane { foot: point, normal: direction(normal.cross(&(seam.points[inner] - point)))? })
        };
        let guide = seams.iter().find_map(along_seam).filter(|_| leading.len() == 2);
        let surface = |face: &u32, at: &Vec3| self.shifts[*face as usize].tangent_plane(brep, *face, at);
        let planes =
            |at: &Vec3| leading.iter().map(|face| surface(face, at)).chain(guide.map(Some)).collect();
        let found = settle(&point, brep.noise, brep.allowance, planes)
            .filter(|_| !leading.is_empty())
            .ok_or_else(|| Misfit::at(point))?;
        let roughness = all.iter().map(|face| brep.slack(*face)).fold(brep.noise, f64::max);
        let is_missed = |face: &&u32| {
            surface(face, &found).is_none_or(|plane| plane.distance(&found) > MAX_MISS * roughness)
        };
        let trouble = match all.iter().find(is_missed) {
            None => return Ok(found),
            Some(_) if all != old_faces => Trouble::Size,
            Some(_)
                if seams.iter().any(|seam| {
                    self.shifts[seam.faces[0] as usize] != self.shifts[seam.faces[1] as usize]
                }) =>
            {
                Trouble::Tangent
            }
            Some(_) if leading.len() > 3 => Trouble::Corner,
            Some(_) => Trouble::Size,
        };
        Err(Misfit { at: point, trouble })
    }
}
