//! Curved faces that lie on one surface or touch along a curve, but whose facets were not matched.
//!
//! Their facets cross each other, and a boolean leaves a skin between them, full of holes. It shows as knife edges
//! between two faces whose true surfaces agree. The cure is that of coplanar faces on a larger scale: one face is
//! pushed through the other by as much as their facets stray, and the boolean is done again.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::backend::kernel::KnifeEdge;
use crate::diagnostic::{Diagnostic, Span, place};
use crate::mesh::{ExactSurface, Face, Mesh, Triangle};
use crate::scene::Operation;
use crate::space::{DisjointSets, Mat3, Vec3, direction, epsilon};

/// The most knife edges between two faces at which their surfaces are compared.
const MAX_SAMPLES: usize = 16;
/// The share of those at which they must be in contact.
const MOSTLY: f64 = 0.75;
/// Surfaces agree if they are within this share of the allowance of each other.
const AGREEMENT: f64 = 1e-3;
/// What is left of a pushed face is only a ledge beside its neighbour if it is narrower than this many allowances.
const LEDGE: f64 = 2.0;
/// The damping of the least squares that move a vertex, for each unit of weight.
const DAMPING: f64 = 1e-3;
/// How much staying in a curved neighbour counts, against being pushed.
const NEIGHBOUR_WEIGHT: f64 = 0.1;

/// Faces that only touch have left tunnels or shards if their knife edges make at least this many separate chains.
const MANY_CHAINS: usize = 6;
/// They are pushed where they are within this many allowances of each other.
const TOUCHING: f64 = 3.0;
/// They touch, rather than cross, if the sine of the angle between them is below this.
const SIN_TOUCHING: f64 = 0.2;

/// A face of each operand, and a place where they coincide or touch.
#[derive(Clone, Copy, Debug)]
pub struct Coincidence {
    pub faces: [u32; 2],
    pub at: Vec3,
    contact: Contact,
}

#[derive(Clone, Copy, Debug)]
enum Contact {
    OverArea,
    AlongCurve,
    /// Over an area, but with facets that do not meet there.
    AcrossGap,
}

impl Coincidence {
    /// If the surfaces of these faces agree at a point.
    pub fn across_gap(faces: [u32; 2], surfaces: [&ExactSurface; 2], at: Vec3) -> Option<Coincidence> {
        let agree = |pair| Contact::AcrossGap.holds_at(pair, &at);
        Some(Coincidence { faces, at, contact: Contact::AcrossGap })
            .filter(|_| agree(surfaces) && agree([surfaces[1], surfaces[0]]))
    }

    pub fn is_along_curve(&self) -> bool {
        matches!(self.contact, Contact::AlongCurve)
    }
}

impl Contact {
    fn holds_at(self, [a, b]: [&ExactSurface; 2], point: &Vec3) -> bool {
        let Some(ours) = a.tangent_plane(point) else { return false };
        let allowance = a.allowance.min(b.allowance);
        b.tangent_plane(&ours.foot).is_some_and(|theirs| match self {
            Contact::OverArea | Contact::AcrossGap => theirs.distance(&ours.foot) <= AGREEMENT * allowance,
            Contact::AlongCurve => {
                (theirs.foot - ours.foot).norm() <= TOUCHING * allowance
                    && theirs.normal.cross(&ours.normal).norm() <= SIN_TOUCHING
            }
        })
    }
}

fn count_chains(edges: &[&KnifeEdge]) -> usize {
    let vertices: BTreeSet<u32> = edges.iter().flat_map(|edge| edge.ends).collect();
    let numbers: FxHashMap<u32, u32> = vertices.into_iter().zip(0..).collect();
    let mut sets = DisjointSets::new(numbers.len());
    edges.iter().for_each(|edge| sets.join(numbers[&edge.ends[0]], numbers[&edge.ends[1]]));
    sets.labels().0
}

pub fn coincidences(operands: [&Mesh; 2], knife_edges: &[KnifeEdge]) -> Vec<Coincidence> {
    let mut by_faces: BTreeMap<[u32; 2], Vec<&KnifeEdge>> = BTreeMap::new();
    knife_edges.iter().for_each(|edge| by_faces.entry(edge.faces).or_default().push(edge));
    let coincidence = |(faces, edges): ([u32; 2], Vec<&KnifeEdge>)| {
        let [a, b] = [0, 1].map(|side| operands[side].faces[faces[side] as usize].exact());
        let (a, b) = (a?, b?);
        let samples = || edges.iter().step_by(edges.len().div_ceil(MAX_SAMPLES)).map(|edge| edge.beside);
        // Surfaces that cross agree on a knife edge, but not beside it.
        let mostly = |contact: Contact| {
            let holding: Vec<Vec3> = samples().filter(|point| contact.holds_at([&a, &b], point)).collect();
            let at = *holding.first()?;
            if holding.len() as f64 > MOSTLY * samples().count() as f64 {
                Some(Coincidence { faces, at, contact })
            } else {
                None
            }
        };
        mostly(Contact::OverArea)
            .or_else(|| mostly(Contact::AlongCurve).filter(|_| count_chains(&edges) >= MANY_CHAINS))
    };
    by_faces.into_iter().filter_map(coincidence).collect()
}

/// The triangles of one operand that lie on a surface of the other, and how far they stray from it outward
/// and inward.
struct Overlap {
    triangles: BTreeSet<usize>,
    outward: f64,
    inward: f64,
}

fn samples(mesh: &Mesh, triangle: &Triangle) -> [Vec3; 7] {
    let [a, b, c] = mesh.corners(triangle);
    [mesh.centroid(triangle), a, b, c, (a + b) / 2.0, (b + c) / 2.0, (c + a) / 2.0]
}

impl Overlap {
    fn new(operands: [&Mesh; 2], side: usize, coincidences: &[Coincidence]) -> Overlap {
        let mut partners: FxHashMap<u32, Vec<(Contact, [ExactSurface; 2])>> = FxHashMap::default();
        for Coincidence { faces, contact, .. } in coincidences {
            let [ours, theirs] =
                [side, 1 - side].map(|side| operands[side].faces[faces[side] as usize].exact());
            partners
                .entry(faces[side])
                .or_default()
                .extend(ours.zip(theirs).map(|(ours, theirs)| (*contact, [ours, theirs])));
        }
        let mesh = operands[side];
        let heights = |(index, triangle): (usize, &Triangle)| {
            let samples = samples(mesh, triangle);
            let is_shared = |(contact, [ours, theirs]): &&(Contact, [ExactSurface; 2])| {
                samples.iter().any(|point| contact.holds_at([ours, theirs], point))
            };
            let (_, [surface, _]) = partners.get(&triangle.face)?.iter().find(is_shared)?;
            let outward = mesh.area_vector(triangle);
            let height = |point: Vec3| {
                surface.tangent_plane(&point).map_or(0.0, |plane| plane.height(&point, &outward))
            };
            Some((index, samples.map(height)))
        };
        let found: Vec<(usize, [f64; 7])> =
            mesh.triangles.par_iter().enumerate().filter_map(heights).collect();
        let all_heights = || found.iter().flat_map(|(_, heights)| *heights);
        Overlap {
            triangles: found.iter().map(|(index, _)| *index).collect(),
            outward: all_heights().fold(0.0, f64::max),
            inward: -all_heights().fold(0.0, f64::min),
        }
    }
}

/// One operand, with its coinciding faces pushed through the other's by `margin` times what their facets stray.
pub fn pushed(
    operands: [&Mesh; 2],
    operation: Operation,
    side: usize,
    coincidences: &[Coincidence],
    margin: f64,
) -> Mesh {
    let ours = Overlap::new(operands, side, coincidences);
    let theirs = Overlap::new(operands, 1 - side, coincidences);
    // The faces of a difference face alike, and the others face each other.
    let distance = match (operation, side) {
        (Operation::Difference, 1) => ours.inward + theirs.outward,
        (Operation::Difference, _) => -(ours.outward + theirs.inward),
        (Operation::Union, _) => ours.inward + theirs.inward,
        (Operation::Intersection, _) => -(ours.outward + theirs.outward),
    };
    // A face that is narrower than the other's facets holds none of the points at which those are measured.
    let across_gaps = coincidences.iter().filter(|found| matches!(found.contact, Contact::AcrossGap));
    let allowances = across_gaps
        .flat_map(|found| [0, 1].map(|side| operands[side].faces[found.faces[side] as usize].exact()));
    let gap = allowances.flatten().map(|surface| surface.allowance).fold(0.0, f64::max);
    let distance = distance.abs().max(gap).copysign(distance);
    let mesh = operands[side];
    let corners = ours.triangles.iter().flat_map(|index| mesh.triangles[*index].corners);
    let mut by_vertex: FxHashMap<u32, Constraints> =
        corners.map(|vertex| (vertex, Constraints::default())).collect();
    for (index, triangle) in mesh.triangles.iter().enumerate() {
        for corner in triangle.corners {
            let Some(constraints) = by_vertex.get_mut(&corner) else { continue };
            let Some(normal) = direction(mesh.area_vector(triangle)) else { continue };
            if ours.triangles.contains(&index) {
                constraints.pushed.push(normal);
            } else if mesh.faces[triangle.face as usize].is_flat() {
                constraints.planes.push(normal);
            } else {
                constraints.neighbours.push(normal);
            }
        }
    }
    let mut result = mesh.clone();
    for (vertex, constraints) in by_vertex {
        result.points[vertex as usize] += constraints.unit_move() * (margin * distance);
    }
    result
}

/// The normals of the triangles round a vertex.
#[derive(Default)]
struct Constraints {
    pushed: Vec<Vec3>,
    /// It must stay in these, since they may be flush with others.
    planes: Vec<Vec3>,
    /// It should stay near these.
    neighbours: Vec<Vec3>,
}

impl Constraints {
    fn unit_move(&self) -> Vec3 {
        let mut freedom = Mat3::identity();
        for normal in &self.planes {
            if let Some(barred) = (freedom * normal).try_normalize(epsilon::PARALLEL) {
                freedom -= barred * barred.transpose();
            }
        }
        let mean = |normals: &[Vec3]| {
            let outer = normals.iter().map(|normal| freedom * normal * (freedom * normal).transpose());
            outer.sum::<Mat3>() / normals.len().max(1) as f64
        };
        let matrix =
            mean(&self.pushed) + mean(&self.neighbours) * NEIGHBOUR_WEIGHT + Mat3::identity() * DAMPING;
        let target = freedom * self.pushed.iter().sum::<Vec3>() / self.pushed.len().max(1) as f64;
        matrix.try_inverse().unwrap_or_default() * target
    }
}

/// A result with the curved face that is nearest to a place marked, so that the scene can be warned.
pub fn mismatched(mut result: Mesh, at: Vec3) -> Mesh {
    let distance = |triangle: &&Triangle| (result.centroid(triangle) - at).norm_squared();
    let curved = result.triangles.iter().filter(|triangle| !result.faces[triangle.face as usize].is_flat());
    if let Some(face) =
        curved.min_by(|a, b| distance(a).total_cmp(&distance(b))).map(|triangle| triangle.face)
    {
        result.faces[face as usize].mismatch = Some(at);
    }
    result
}

/// Takes the marks off a mesh, and gives a warning if there was one.
pub fn mismatch_warning(mesh: &mut Mesh, span: Span) -> Option<Diagnostic> {
    let places: Vec<Vec3> = mesh.faces.iter_mut().filter_map(|face| face.mismatch.take()).collect();
    let message = format!(
        "curved faces coincide or touch at {}, and their facets could not be made to agree",
        place(*places.first()?)
    );
    let warning =
        Diagnostic::warning(span, message).note("the mesh may miss the tolerance there, or keep slivers");
    Some(warning.hint("let one solid reach a little way into the other"))
}

/// A place where what is left of the `pushed` faces is further from its surface than it may be.
pub fn stray_place(result: &Mesh, pushed: &[&Face]) -> Option<Vec3> {
    let surface =
        |face: &Face| face.exact().filter(|_| pushed.iter().any(|other| other.shares_surface_with(face)));
    let surfaces: Vec<Option<ExactSurface>> = result.faces.iter().map(surface).collect();
    result.triangles.par_iter().find_map_first(|triangle| {
        let surface = surfaces[triangle.face as usize].as_ref()?;
        let strays = |point: &Vec3| {
            surface.tangent_plane(point).is_some_and(|plane| plane.distance(point) > surface.allowance)
        };
        samples(result, triangle)
            .into_iter()
            .find(strays)
            .filter(|_| !result.is_thin(triangle, LEDGE * surface.allowance))
    })
}
